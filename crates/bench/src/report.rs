//! The table that a benchmark prints, a row at a time.

use std::time::Duration;

/// What a figure should be.
#[derive(Clone, Copy, Debug)]
pub enum Target {
    /// This or more.
    AtLeast(f64),
    /// This or less.
    AtMost(f64),
    /// The figure is only shown.
    None,
}

/// One benchmark's table.
pub struct Report(());

impl Report {
    pub(super) fn titled(title: &str) -> Self {
        println!("\n{title}");
        Self(())
    }

    /// How many times as fast as `peer` we are.
    pub fn speedup(&mut self, name: &str, ours: Duration, peer: Duration, target: Target) {
        let figure = judged(peer.div_duration_f64(ours), "×", target);
        self.note(name, &format!("{figure}  ({ours:.2?} against {peer:.2?})"));
    }

    /// `spent` as a percentage of `available`, such as a block's deadline.
    pub fn share(&mut self, name: &str, spent: Duration, available: Duration, target: Target) {
        let figure = judged(100.0 * spent.div_duration_f64(available), "%", target);
        self.note(name, &format!("{figure}  ({spent:.2?} of {available:.2?})"));
    }

    /// Any other figure.
    pub fn figure(&mut self, name: &str, value: f64, unit: &str, target: Target) {
        self.note(name, &judged(value, unit, target));
    }

    /// A row of words, such as why a figure is missing.
    pub fn note(&mut self, name: &str, text: &str) {
        println!("  {name:<58} {}", text.trim_end());
    }
}

fn judged(value: f64, unit: &str, target: Target) -> String {
    let verdict = |met| if met { "met" } else { "MISSED" };
    let target = match target {
        Target::AtLeast(limit) => format!("≥ {limit:<4} {}", verdict(value >= limit)),
        Target::AtMost(limit) => format!("≤ {limit:<4} {}", verdict(value <= limit)),
        Target::None => String::new(),
    };
    format!("{value:>8.2} {unit:<4} {target:<13}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_figure_on_the_wrong_side_or_unmeasured_is_missed() {
        let missed = |value, target| judged(value, "×", target).contains("MISSED");
        assert!(!missed(4.0, Target::AtLeast(4.0)) && !missed(3.9, Target::AtMost(4.0)));
        assert!(missed(3.9, Target::AtLeast(4.0)) && missed(4.1, Target::AtMost(4.0)));
        assert!(missed(f64::NAN, Target::AtMost(4.0)));
    }
}
