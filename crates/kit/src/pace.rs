//! Telling a bounce from live playing, since not every host says which it is doing.

use std::time::Instant;

/// No live host gets this far ahead of the wall clock in one burst.
const OFFLINE_LEAD_S: f64 = 0.25;
/// With this, the verdict outlasts a bounce by less than 4 s.
const LONGEST_LEAD_S: f64 = 1.0;
/// The lead drains unless rendering is at least this much faster than real time, so that a sound
/// card's clock drift never adds up to one.
const OFFLINE_SPEED: f64 = 1.2;

/// How far the sample clock has run ahead of the wall clock.
#[derive(Debug, Default)]
pub struct Pace {
    declared_offline: bool,
    lead_s: f64,
    /// When the latest block began, and how much audio it holds.
    block: Option<(Instant, f64)>,
}

impl Pace {
    /// Starts afresh, with what the host says of itself.
    pub fn new(declared_offline: bool) -> Self {
        Self {
            declared_offline,
            ..Self::default()
        }
    }

    /// Notes that a block of `duration_s` begins `now`.
    pub fn begin_block(&mut self, duration_s: f64, now: Instant) {
        if let Some((began, rendered_s)) = self.block {
            let spent_s = now.saturating_duration_since(began).as_secs_f64();
            self.lead_s =
                (self.lead_s + rendered_s - OFFLINE_SPEED * spent_s).clamp(0.0, LONGEST_LEAD_S);
        }
        self.block = Some((now, duration_s));
    }

    /// Leaves the time since the block began out of the count: it was spent waiting for the worker,
    /// and says nothing of the host.
    pub fn forgive_wait(&mut self, now: Instant) {
        if let Some((began, _)) = &mut self.block {
            *began = now;
        }
    }

    /// Whether the host said that it renders offline.
    pub fn is_declared_offline(&self) -> bool {
        self.declared_offline
    }

    /// Whether the audio thread may wait without causing a dropout.
    pub fn may_wait(&self) -> bool {
        self.declared_offline || self.lead_s > OFFLINE_LEAD_S
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    /// Renders `blocks` of 10 ms at `speed` times real time, and says whether waiting is allowed.
    fn may_wait_after(pace: &mut Pace, now: &mut Instant, blocks: u32, speed: f64) -> bool {
        for _ in 0..blocks {
            pace.begin_block(0.01, *now);
            *now += Duration::from_secs_f64(0.01 / speed);
        }
        pace.may_wait()
    }

    #[test]
    fn only_a_host_well_ahead_of_the_wall_clock_is_waited_for() {
        let (mut pace, mut now) = (Pace::new(false), Instant::now());
        assert!(!may_wait_after(&mut pace, &mut now, 100_000, 1.01));
        assert!(!may_wait_after(&mut pace, &mut now, 20, 100.0));
        assert!(may_wait_after(&mut pace, &mut now, 200, 5.0));
        assert!(!may_wait_after(&mut pace, &mut now, 400, 1.0));
    }
}
