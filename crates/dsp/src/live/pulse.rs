//! Cuts the endless sound into grains that start on the host's grid.

use super::metronome::{Metronome, Spacing};
use crate::parameter::Values;
use crate::sustain::STEREO;
use crate::sustain::parameters::{LENGTH, PULSE};

/// A grain falls in a straight line from here, and so has the power of the steady sound.
const PEAK_GAIN: f32 = 1.732;
/// No edge is steeper than this, not even where the playhead jumps.
const EDGE_S: f32 = 0.003;

pub(super) struct Pulse {
    sample_rate_hz: f32,
    gain: f32,
}

impl Pulse {
    pub fn new(sample_rate_hz: u32) -> Self {
        Self {
            sample_rate_hz: sample_rate_hz as f32,
            gain: 1.0,
        }
    }

    /// Shapes the frames from `now` on.
    pub fn process(
        &mut self,
        [left, right]: [&mut [f32]; STEREO],
        values: &Values,
        metronome: &Metronome,
        now: u64,
    ) {
        let spacing = Spacing::of_pulse(values.choice(PULSE));
        if spacing.is_none() && self.gain == 1.0 {
            return;
        }
        let longest = values.seconds(LENGTH) * self.sample_rate_hz;
        let slope = PEAK_GAIN / (EDGE_S * self.sample_rate_hz);
        let mut step = 0..0;
        for ((left, right), frame) in left.iter_mut().zip(right).zip(now as i64..) {
            let target = spacing.map_or(1.0, |spacing| {
                if frame >= step.end {
                    step = metronome.step(spacing, frame as u64);
                }
                let length = longest.min((step.end - step.start) as f32);
                PEAK_GAIN * (1.0 - (frame - step.start) as f32 / length).max(0.0)
            });
            self.gain = target.clamp(self.gain - slope, self.gain + slope);
            (*left, *right) = (self.gain * *left, self.gain * *right);
        }
    }
}
