//! How alike the two sides of a tail are. Microphones a hand apart hear the same bass.

use std::array::from_fn;
use std::f32::consts::{FRAC_PI_2, TAU};
use std::ops::Range;

use super::curves::trusted_length;
use crate::room::analysis::decay::chunks;
use crate::room::bands::{BANDS, centre_hz, heard_energies};
use crate::room::tail::colour::Coupling;

/// The tail alone is heard from here on.
const FROM_S: f32 = 0.2;

/// A mono recording gets the coherence of microphones this far apart.
const SPACING_M: f32 = 0.3;
const SOUND_M_PER_S: f32 = 343.0;

/// What a pair of sides measures in each band.
pub struct Coherence {
    /// The chunks that count.
    spans: [Range<usize>; BANDS],
    correlations: [f32; BANDS],
    /// The level of the left side over that of the right.
    balances: [f32; BANDS],
    rate: u32,
}

impl Coherence {
    /// Of two recorded sides.
    pub fn measured(sides: [&[f32]; 2], rate: u32) -> Self {
        let energies = heard_energies(sides[0], rate);
        let spans = from_fn(|band| {
            let end = trusted_length(&energies[band], band, &[], rate);
            chunks(FROM_S, rate).min(2 * end / 3)..end
        });
        Self::over(spans, sides, rate)
    }

    /// For both sides of a mono recording: that of a diffuse field, up to its first zero.
    pub fn diffuse(samples: &[f32], rate: u32) -> Self {
        let correlation = |band| {
            let phase = TAU * centre_hz(band) * SPACING_M / SOUND_M_PER_S;
            phase.min(TAU / 2.0).sin() / phase
        };
        Self {
            correlations: from_fn(correlation),
            ..Self::measured([samples; 2], rate)
        }
    }

    fn over(spans: [Range<usize>; BANDS], [left, right]: [&[f32]; 2], rate: u32) -> Self {
        const MOST_IMBALANCE: f32 = 10.0;
        let sum: Vec<f32> = left.iter().zip(right).map(|(a, b)| a + b).collect();
        let [left, right, sum]: [[f32; BANDS]; 3] = [left, right, &sum].map(|samples| {
            let energies = heard_energies(samples, rate);
            let within = |band: usize| {
                energies[band]
                    .iter()
                    .take(spans[band].end)
                    .skip(spans[band].start)
            };
            from_fn(|band| within(band).sum::<f32>().max(f32::MIN_POSITIVE))
        });
        let balances: [f32; BANDS] = from_fn(|b| left[b].sqrt() / right[b].sqrt());
        let is_known =
            |b: usize| left[b] > f32::MIN_POSITIVE && balances[b].ln().abs() < MOST_IMBALANCE.ln();
        let correlation =
            |b: usize| (sum[b] - left[b] - right[b]) / (2.0 * left[b].sqrt() * right[b].sqrt());
        Self {
            spans,
            correlations: from_fn(|b| {
                if is_known(b) {
                    correlation(b).clamp(-1.0, 1.0)
                } else {
                    0.0
                }
            }),
            balances: from_fn(|b| if is_known(b) { balances[b] } else { 1.0 }),
            rate,
        }
    }

    /// What would give this coherence to two tails that are quite unrelated.
    pub fn first_guess(&self) -> Coupling {
        Coupling {
            angles: self.correlations.map(|c| c.asin() / 2.0),
            balances: self.balances,
        }
    }

    /// Sparse noises are never quite unrelated, so the `rendered` sides are measured too.
    pub fn correct(&self, rendered: &[Vec<f32>], coupling: &mut Coupling) {
        let got = Self::over(self.spans.clone(), [&rendered[0], &rendered[1]], self.rate);
        for (band, angle) in coupling.angles.iter_mut().enumerate() {
            let error = got.correlations[band].asin() - self.correlations[band].asin();
            *angle = (*angle - error / 2.0).clamp(-FRAC_PI_2 / 2.0, FRAC_PI_2 / 2.0);
        }
    }

    /// The mean difference from `other` in the octaves up to 1 kHz.
    pub fn distance(&self, other: &Self) -> f32 {
        const LOW_BANDS: Range<usize> = 1..8;
        let difference = |band: usize| (self.correlations[band] - other.correlations[band]).abs();
        LOW_BANDS.map(difference).sum::<f32>() / LOW_BANDS.len() as f32
    }
}
