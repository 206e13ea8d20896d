//! A state-variable filter, which stays quiet and stable while its cutoff moves.

use std::f32::consts::PI;

/// The Q of a flat second-order response.
pub const BUTTERWORTH_Q: f32 = std::f32::consts::FRAC_1_SQRT_2;

/// Where an [`Svf`] turns over, and how sharply.
#[derive(Clone, Copy, Debug)]
pub struct Tuning {
    warped: f32,
    damping: f32,
    scale: f32,
}

impl Tuning {
    /// A cutoff at or past the Nyquist frequency is held just below it.
    pub fn new(cutoff_hz: f32, q: f32, sample_rate_hz: f32) -> Self {
        let warped = (PI * (cutoff_hz / sample_rate_hz).min(0.495)).tan();
        let damping = 1.0 / q;
        Self {
            warped,
            damping,
            scale: 1.0 / (1.0 + warped * (warped + damping)),
        }
    }
}

/// The outputs of an [`Svf`]. They sum to its input.
#[derive(Clone, Copy, Debug)]
pub struct Split {
    /// Second-order lowpass.
    pub low: f32,
    /// Bandpass, with unit gain at the cutoff.
    pub band: f32,
    /// Second-order highpass.
    pub high: f32,
}

/// The two trapezoidal integrators of one channel.
#[derive(Clone, Copy, Debug, Default)]
pub struct Svf {
    band: f32,
    low: f32,
}

impl Svf {
    /// Filters one sample.
    #[inline]
    pub fn split(&mut self, tuning: &Tuning, input: f32) -> Split {
        let band = tuning.scale * (self.band + tuning.warped * (input - self.low));
        let low = self.low + tuning.warped * band;
        self.band = 2.0 * band - self.band;
        self.low = 2.0 * low - self.low;
        let band = tuning.damping * band;
        Split {
            low,
            band,
            high: input - band - low,
        }
    }

    /// Zeroes a state that has all but died away. Call it once a chunk to keep denormals out.
    #[inline]
    pub fn flush(&mut self) {
        if self.band.abs() + self.low.abs() < 1e-20 {
            *self = Self::default();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::signal::level::{db_to_gain, rms};
    use crate::testing::{assert_within_db, sine};

    #[test]
    fn responses_at_the_cutoff_match_a_butterworth_filter() {
        let tuning = Tuning::new(1_000.0, BUTTERWORTH_Q, 48_000.0);
        let (tone, mut filter) = (sine(1_000.0, 48_000, 1.0), Svf::default());
        let splits: Vec<_> = tone.iter().map(|&x| filter.split(&tuning, x)).collect();
        let gain = |pick: fn(&Split) -> f32| {
            rms(&splits.iter().map(pick).collect::<Vec<_>>()) / rms(&tone)
        };
        assert_within_db(gain(|s| s.low), db_to_gain(-3.01), 0.05);
        assert_within_db(gain(|s| s.band), 1.0, 0.05);
        assert_within_db(gain(|s| s.high), db_to_gain(-3.01), 0.05);
    }
}
