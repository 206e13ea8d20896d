//! Steady partials, with a table of one chunk of each one's sine and cosine.

use std::f64::consts::TAU;

use super::partials::{Partial, Phases};
use crate::CHUNK;
use crate::signal::buffer::STEREO;
use crate::signal::spectrum::Complex;

/// The partials of one model, lowest first.
pub(crate) struct Tones {
    pub partials: Vec<Partial>,
    /// The power of all partials in each channel.
    pub powers: [f32; STEREO],
    pub sample_rate_hz: f64,
    pub phases: Phases,
    /// For each partial, a chunk of cosine and then a chunk of negated sine.
    pub table: Vec<f32>,
    /// How far each partial turns in a chunk.
    pub turns: Vec<Complex<f64>>,
}

impl Tones {
    pub fn new(partials: Vec<Partial>, sample_rate_hz: u32, phases: Phases) -> Self {
        let sample_rate_hz = f64::from(sample_rate_hz);
        let phasor = |partial: &Partial, frames: usize| {
            Complex::cis(TAU * partial.frequency_hz * frames as f64 / sample_rate_hz)
        };
        let mut table = Vec::with_capacity(partials.len() * 2 * CHUNK);
        for partial in &partials {
            table.extend((0..CHUNK).map(|frame| phasor(partial, frame).re as f32));
            table.extend((0..CHUNK).map(|frame| -phasor(partial, frame).im as f32));
        }
        let turns = partials
            .iter()
            .map(|partial| phasor(partial, CHUNK))
            .collect();
        let powers = [0, 1].map(|channel| {
            partials
                .iter()
                .map(|partial| partial.phasors[channel].norm_sqr() / 2.0)
                .sum()
        });
        Self {
            partials,
            powers,
            sample_rate_hz,
            phases,
            table,
            turns,
        }
    }

    /// The same partials, each moved to the nearest whole number of cycles in `period_s`.
    pub fn periodic(&self, period_s: f64) -> Self {
        let fit = |partial: &Partial| Partial {
            frequency_hz: (partial.frequency_hz * period_s).round().max(1.0) / period_s,
            ..*partial
        };
        Self::new(
            self.partials.iter().map(fit).collect(),
            self.sample_rate_hz as u32,
            self.phases,
        )
    }
}
