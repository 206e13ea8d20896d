//! `--intensity`: one value, or a curve through values at given times.

use velvet_dsp::sustain::parameters::INTENSITY;

use crate::number::{time, within};

/// Times in seconds, rising, each with its percentage. Never empty.
#[derive(Clone, Debug)]
pub struct Curve(Vec<(f64, f32)>);

impl Curve {
    pub fn parse(text: &str) -> Result<Self, String> {
        let percent = within(INTENSITY.min..=INTENSITY.max);
        let point = |text: &str| match text.split_once('=') {
            Some((at, value)) => Ok((time(0.0..=1e9)(at)?, percent(value)?)),
            None => Ok((0.0, percent(text)?)),
        };
        let points: Vec<_> = text.split(',').map(point).collect::<Result<_, String>>()?;
        match points.is_sorted_by(|a, b| a.0 < b.0) {
            true => Ok(Self(points)),
            false => Err("expected rising times, as in 0:00=-50,2:00=80".into()),
        }
    }

    pub fn moves(&self) -> bool {
        self.0.len() > 1
    }

    /// Straight between the points, and level before the first and after the last.
    pub fn at(&self, time_s: f64) -> f32 {
        let next = self.0.partition_point(|point| point.0 <= time_s);
        let [(from_s, from), (to_s, to)] =
            [next.saturating_sub(1), next.min(self.0.len() - 1)].map(|n| self.0[n]);
        match to_s > from_s {
            true => from + (to - from) * ((time_s - from_s) / (to_s - from_s)) as f32,
            false => from,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_curve_runs_straight_between_its_points_and_holds_beyond_them() {
        let curve = Curve::parse("10=-50,2:10=70").unwrap();
        assert_eq!(
            [0.0, 10.0, 70.0, 500.0].map(|s| curve.at(s)),
            [-50.0, -50.0, 10.0, 70.0]
        );
        assert_eq!(Curve::parse("-30").unwrap().at(9.0), -30.0);
        for text in [
            "", "101", "1,2", "5=1,5=2", "5=1,2=2", "=3", "1=nan", "1=2,",
        ] {
            assert!(Curve::parse(text).is_err(), "{text}");
        }
    }
}
