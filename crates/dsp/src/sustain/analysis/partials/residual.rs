//! Decides how much of the spectrum around each partial stays noise.

use std::f32::consts::TAU;
use std::ops::Range;

use super::scale::Scale;
use crate::signal::random::Random;
use crate::signal::spectrum::Complex32;

/// Noise that strays this far above its mean, away from a partial, is still left alone.
const NOISE_SLACK: f32 = 2.0;
/// A real partial has sidebands, from breath, bow or beating. Low down they reach into the next
/// third octave and are part of the colour, so up to this share (-17 dB) stays as a halo, …
const HALO_SHARE: f32 = 0.02;
/// … and above this frequency, where they would only be heard as wobble, ever less.
const HALO_CORNER_HZ: f32 = 250.0;
/// The Hann window hides the sidebands that a partial's rise and decay make at the segment's ends.
const SIDEBAND_ALLOWANCE: f32 = 4.0;
/// No halo stays this close to a peak.
const CORE_LOBES: f32 = 2.0;
/// Noise within both this distance and this share of a partial's frequency is heard as its wobble.
const WOBBLE_REACH_HZ: f32 = 15.0;
const WOBBLE_REACH_SHARE: f32 = 0.08;
/// This share of a partial's power may stay there, which moves its level by about 0.5 dB.
const MOST_WOBBLE: f32 = 0.01;
/// The partial takes up the excess, but grows by no more than this share.
const MOST_GROWTH: f32 = 0.1;

/// The spectra that decide what the residual keeps, each summed over the channels.
pub struct Levels<'a> {
    /// Under the Hann window.
    pub windowed: &'a [f32],
    /// As the segment is played.
    pub plain: &'a [f32],
    pub noise: &'a [f32],
    pub scale: &'a Scale,
}

/// One bin's power, and the shares of it that the residual keeps.
struct Bin {
    index: usize,
    power: f32,
    noise: f32,
    halo: f32,
}

impl Bin {
    fn power_above_noise(&self) -> f32 {
        (1.0 - self.noise) * self.power
    }
}

impl Levels<'_> {
    /// Per bin, the gain that leaves the noise and a halo within the spans, and everything outside.
    pub fn residual_gains(&self, peaks: &[usize], spans: &[Range<usize>]) -> Vec<Complex32> {
        let (mut gains, mut random) = (vec![Complex32::ONE; self.plain.len()], Random::new(0));
        for (&peak, span) in peaks.iter().zip(spans) {
            let mut bins = self.keep_noise(peak, span.clone());
            self.keep_halo(peak, &mut bins);
            self.limit_wobble(peak, &mut bins);
            for bin in bins {
                // Skirts lie at the segment's ends, where the fades would take them. Random phase
                // spreads them over the whole transform, of which the segment is only a part.
                let halo = (bin.halo * self.scale.resolution).sqrt();
                gains[bin.index] =
                    bin.noise.sqrt() + Complex32::from_polar(halo, TAU * random.unit());
            }
        }
        gains
    }

    fn keep_noise(&self, peak: usize, span: Range<usize>) -> Vec<Bin> {
        let scale = self.scale;
        let cluster = scale.around(peak, scale.cluster(peak), span.end);
        // Around a very clean partial, what was read as noise is the window's own leakage.
        let false_noise =
            self.windowed[peak] * scale.hann_leakage(scale.neighbourhood(peak) as usize / 3);
        let bin = |index| {
            let slack = if cluster.contains(&index) {
                1.0
            } else {
                NOISE_SLACK
            };
            // A smooth gain rings briefly, so the residual still fits in the segment.
            let power = scale.smoothed(self.plain, index).max(f32::MIN_POSITIVE);
            let noise = (slack * (self.noise[index] - false_noise).max(0.0) / power).min(1.0);
            Bin {
                index,
                power,
                noise,
                halo: 0.0,
            }
        };
        span.map(bin).collect()
    }

    /// Keeps the skirts up to one ceiling, so that the far ones, which beat least, stay whole. A
    /// clean tone has skirts only from the segment's fades, and keeps none of them.
    fn keep_halo(&self, peak: usize, bins: &mut [Bin]) {
        let scale = self.scale;
        let sideband = |&Bin { index, .. }: &Bin| {
            let leakage = self.windowed[peak] * scale.hann_leakage(index.abs_diff(peak));
            (self.windowed[index] - self.noise[index] - leakage).max(0.0)
        };
        let sidebands = SIDEBAND_ALLOWANCE * bins.iter().map(sideband).sum::<f32>();
        let lowness = (HALO_CORNER_HZ / (peak as f32 * scale.hz_per_bin)).min(1.0);
        let most = HALO_SHARE * lowness * lowness * bins.iter().map(|bin| bin.power).sum::<f32>();
        let core = scale.around(peak, CORE_LOBES * scale.resolution, self.plain.len());
        let is_skirt = |bin: &Bin| !core.contains(&bin.index);
        let skirts = bins.iter().filter(|bin| is_skirt(bin));
        let ceiling = ceiling(
            skirts.map(Bin::power_above_noise).collect(),
            sidebands.min(most),
        );
        for bin in bins.iter_mut().filter(|bin| is_skirt(bin)) {
            bin.halo = bin.power_above_noise().min(ceiling) / bin.power;
        }
    }

    fn limit_wobble(&self, peak: usize, bins: &mut [Bin]) {
        let reach = (WOBBLE_REACH_HZ / self.scale.hz_per_bin).min(WOBBLE_REACH_SHARE * peak as f32);
        let is_near = |bin: &Bin| bin.index.abs_diff(peak) as f32 <= reach;
        let partial: f32 = bins.iter().map(Bin::power_above_noise).sum();
        let near = bins.iter().filter(|bin| is_near(bin));
        let wobble: f32 = near.map(|bin| (bin.noise + bin.halo) * bin.power).sum();
        let excess = (wobble - MOST_WOBBLE * partial).min(MOST_GROWTH * partial);
        if excess > 0.0 {
            for bin in bins.iter_mut().filter(|bin| is_near(bin)) {
                bin.noise *= 1.0 - excess / wobble;
                bin.halo *= 1.0 - excess / wobble;
            }
        }
    }
}

/// The level that `powers` must be cut to for their sum to be at most `budget`.
fn ceiling(mut powers: Vec<f32>, mut budget: f32) -> f32 {
    powers.sort_unstable_by(f32::total_cmp);
    for (whole, &power) in powers.iter().enumerate() {
        let even_share = budget.max(0.0) / (powers.len() - whole) as f32;
        if power > even_share {
            return even_share;
        }
        budget -= power;
    }
    f32::MAX
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ceiling_cuts_only_the_largest() {
        let powers = vec![9.0, 1.0, 5.0, 2.0];
        assert_eq!(ceiling(powers.clone(), 11.0), 4.0);
        assert_eq!(ceiling(powers.clone(), 0.0), 0.0);
        assert!(ceiling(powers, 20.0) >= 9.0);
    }
}
