//! A sound's smoothed power, and the gain that changes how fast it decays.

use crate::CHUNK;
use crate::signal::level::dot;
use crate::signal::spectrum::hann;
use crate::variation::frames_in;

/// The shortest Hann window that leaves no ripple of a 50 Hz drum.
const WINDOW_MS: f32 = 20.0;
/// A decay is reshaped over its first 60 dB, and raised by 12 dB at most, which spares the noise.
const LEAST_POWER_RATIO: f32 = 1e-6;
const LARGEST_GAIN: f32 = 4.0;
const LEAST_POWER: f32 = 1e-20;

/// The energies of the last chunks.
pub(crate) struct Envelope {
    window: Box<[f32]>,
    /// Oldest first.
    energies: Box<[f32]>,
}

impl Envelope {
    pub fn new(sample_rate_hz: f32, reach: usize) -> Self {
        let window = hann(frames_in(WINDOW_MS, sample_rate_hz).div_ceil(CHUNK).max(1));
        Self {
            energies: vec![0.0; window.len() + reach / CHUNK].into(),
            window: window.into(),
        }
    }

    /// The power at the middle of each chunk of a whole sound.
    pub fn of(channels: &[Vec<f32>], sample_rate_hz: f32) -> Vec<f32> {
        let mut envelope = Self::new(sample_rate_hz, 0);
        let lag = envelope.lag_frames() / CHUNK;
        let power = |index: usize| {
            let chunks = channels
                .iter()
                .filter_map(|channel| channel.chunks(CHUNK).nth(index));
            envelope.push(chunks.map(|chunk| dot(chunk, chunk)).sum());
            envelope.power(0)
        };
        let mut powers: Vec<f32> = (0..channels[0].len().div_ceil(CHUNK) + lag)
            .map(power)
            .collect();
        powers.split_off(lag)
    }

    pub fn clear(&mut self) {
        self.energies.fill(0.0);
    }

    pub fn push(&mut self, energy: f32) {
        self.energies.copy_within(1.., 0);
        self.energies[self.energies.len() - 1] = energy;
    }

    /// The newest power is that of this many frames ago.
    pub fn lag_frames(&self) -> usize {
        self.window.len() * CHUNK / 2
    }

    /// As near to `frames_ago` as is known, on a scale of its own.
    pub fn power(&self, frames_ago: usize) -> f32 {
        let skipped = frames_ago.saturating_sub(self.lag_frames()) / CHUNK;
        let start = (self.energies.len() - self.window.len()).saturating_sub(skipped);
        dot(&self.energies[start..], &self.window) + LEAST_POWER
    }
}

/// Scales a hit's fall from its peak, in decibels, and so its decay time, whatever its shape.
#[derive(Clone, Copy)]
pub(crate) struct DecayShaper {
    exponent: f32,
    peak_power: f32,
}

impl DecayShaper {
    /// Makes the decay last `stretch` times as long.
    pub fn new(stretch: f32) -> Self {
        Self {
            exponent: (1.0 / stretch - 1.0) / 2.0,
            peak_power: LEAST_POWER,
        }
    }

    /// The gain for the hit's next `power`.
    pub fn gain(&mut self, power: f32) -> f32 {
        self.peak_power = self.peak_power.max(power);
        let fall = (power / self.peak_power).max(LEAST_POWER_RATIO);
        fall.powf(self.exponent).min(LARGEST_GAIN)
    }
}
