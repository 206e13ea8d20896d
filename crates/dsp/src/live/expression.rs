//! A voice's own level and brightness: its slot's level, and a key's pressure and timbre.

use std::f32::consts::TAU;

use super::midi::Touch;
use crate::signal::level::sanitise;
use crate::signal::ramp::Ramp;
use crate::sustain::STEREO;
use crate::{CHUNK, Chunk};

const SMOOTHING_S: f32 = 0.02;
/// Timbre raises or lowers what lies above this, …
const TREBLE_HZ: f32 = 1_500.0;
/// … by this factor at most.
const MOST_TREBLE: f32 = 4.0;

/// The gain of the whole voice, and the further gain of its treble.
#[derive(Clone, Copy)]
pub(super) struct Gains([f32; 2]);

impl Gains {
    /// Full pressure adds 6 dB.
    pub fn new(slot_gain: f32, touch: Touch) -> Self {
        let treble = if touch.timbre == 0.0 {
            1.0
        } else {
            MOST_TREBLE.powf(touch.timbre)
        };
        Self([slot_gain * (1.0 + touch.pressure), treble])
    }
}

pub(super) struct Expression {
    ramps: [Ramp; 2],
    lowpass_step: f32,
    lows: [f32; STEREO],
}

impl Expression {
    pub fn new(sample_rate_hz: u32) -> Self {
        let sample_rate_hz = sample_rate_hz as f32;
        Self {
            ramps: [Ramp::new(1.0, SMOOTHING_S, sample_rate_hz); 2],
            lowpass_step: 1.0 - (-TAU * TREBLE_HZ / sample_rate_hz).exp(),
            lows: [0.0; STEREO],
        }
    }

    pub fn start(&mut self, Gains(gains): Gains) {
        (self.ramps.iter_mut().zip(gains)).for_each(|(ramp, gain)| ramp.jump(gain));
        self.lows = [0.0; STEREO];
    }

    pub fn process(&mut self, chunks: &mut [Chunk; STEREO], Gains(gains): Gains) {
        (self.ramps.iter_mut().zip(gains)).for_each(|(ramp, gain)| ramp.aim(gain));
        let [levels, trebles] = self.ramps.each_mut().map(|ramp| {
            (!ramp.is_settled() || ramp.value() != 1.0).then(|| {
                let mut gains = [0.0; CHUNK];
                ramp.fill(&mut gains);
                gains
            })
        });
        for (chunk, low) in chunks.iter_mut().zip(&mut self.lows) {
            for (sample, treble) in chunk.iter_mut().zip(trebles.iter().flatten()) {
                *low = sanitise(*low + self.lowpass_step * (*sample - *low));
                *sample = *low + treble * (*sample - *low);
            }
            if let Some(levels) = &levels {
                (chunk.iter_mut().zip(levels)).for_each(|(sample, level)| *sample *= level);
            }
        }
    }
}
