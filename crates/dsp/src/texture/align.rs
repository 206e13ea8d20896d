//! Lines up the waveforms at a join, so that tones and hums do not cancel in the crossfade.

use std::cmp::Reverse;
use std::ops::RangeInclusive;

use super::source::Source;
use crate::signal::level::{dot, energy, sum};
use crate::signal::spectrum::{Complex32, Transform, fast_size};
use crate::signal::vector;

/// Half a period of the lowest hum that can always be brought into phase, 45 Hz.
const REACH_S: f32 = 0.011;
/// In a short source, the reach is at most this nominal time.
const SCALED_REACH_S: f32 = 0.3;
/// The search covers about this many times the reach.
const SEARCH_REACHES: usize = 4;
/// Correlation that a move by the whole reach must gain, since every move bends the rhythm.
const INERTIA: f32 = 0.4;
/// Unrelated waveforms match a little somewhere by chance, so a poor match must gain this much more.
const DOUBT: f32 = 0.5;
const MOST_CHANNELS: usize = 2;

pub struct Aligner<'a> {
    /// The strongest channels.
    channels: Vec<&'a [f32]>,
    reach: usize,
    /// Frames compared on either side of a join.
    half_window: usize,
    transform: Transform,
    /// Where `exit_spectra` and `exit_energy` were taken.
    exit: Option<usize>,
    exit_spectra: Vec<Vec<Complex32>>,
    exit_energy: f32,
    cross_spectrum: Vec<Complex32>,
    /// The power of each frame of the searched stretch.
    powers: Vec<f32>,
    /// For each shift from minus the reach on.
    scores: Vec<f32>,
}

impl<'a> Aligner<'a> {
    pub fn new(source: &Source<'a>) -> Self {
        let mut channels = source.channels.clone();
        channels.sort_by_cached_key(|channel| Reverse(energy(channel).to_bits()));
        channels.truncate(MOST_CHANNELS);
        let reach = (REACH_S * source.sample_rate_hz as f32) as usize;
        let reach = reach.min(source.scale.frames(SCALED_REACH_S)).max(1);
        let size = fast_size(SEARCH_REACHES * reach);
        Self {
            channels,
            reach,
            half_window: size / 2 - reach,
            transform: Transform::new(size),
            exit: None,
            exit_spectra: Vec::new(),
            exit_energy: 0.0,
            cross_spectrum: vec![Complex32::ZERO; size / 2 + 1],
            powers: vec![0.0; size],
            scores: vec![0.0; 2 * reach],
        }
    }

    /// The place in `allowed` and near `to` whose waveform is most like that at `from`.
    pub fn align(&mut self, from: usize, to: usize, allowed: RangeInclusive<usize>) -> usize {
        let to = to.clamp(*allowed.start(), *allowed.end());
        self.take_exit(from);
        vector::run_loops(
            #[inline(always)]
            || {
                self.cross_correlate(to);
                self.score_shifts();
            },
        );
        let (mut score, mut place) = (f32::MIN, to);
        for (shift, &rival) in self.scores.iter().enumerate() {
            let shifted = (to + shift).wrapping_sub(self.reach);
            // Silence scores NaN, and so stays where it is.
            if rival > score && allowed.contains(&shifted) {
                (score, place) = (rival, shifted);
            }
        }
        let unmoved = self.scores[self.reach];
        match score - unmoved >= DOUBT * (1.0 - score) {
            true => place,
            false => to,
        }
    }

    /// The correlation in the middle half of a crossfade, where both sides are loud.
    pub fn correlation(&self, from: usize, to: usize, half_fade: usize) -> f32 {
        let reach = half_fade.div_ceil(2);
        let (mut shared, mut total) = (0.0, f32::MIN_POSITIVE);
        for channel in &self.channels {
            let [a, b] = [from, to].map(|centre| &channel[centre - reach..centre + reach]);
            vector::run_loops(
                #[inline(always)]
                || {
                    shared += 2.0 * dot(a, b);
                    total += dot(a, a) + dot(b, b);
                },
            );
        }
        shared / total
    }

    fn take_exit(&mut self, from: usize) {
        if self.exit.replace(from) == Some(from) {
            return;
        }
        self.exit_spectra.clear();
        self.exit_energy = 0.0;
        for channel in &self.channels {
            let samples = load(&mut self.transform, channel, from, self.half_window);
            self.exit_energy += dot(samples, samples);
            self.exit_spectra.push(self.transform.forward().to_vec());
        }
    }

    /// Turns each shift's product into its correlation, less the inertia.
    #[inline(always)]
    fn score_shifts(&mut self) {
        let (window, reach) = (2 * self.half_window, self.reach as f32);
        let (first, later) = self.powers.split_at(window);
        let mut energy = sum(first);
        // The floor stands above the rounding errors of the running sum.
        energy += 1e-4 * (energy + sum(later));
        for ((slot, leaving), entering) in self.scores.iter_mut().zip(&self.powers).zip(later) {
            *slot = energy;
            energy += entering - leaving;
        }
        // A loop with no running sum vectorises, square roots and all.
        let scale = 1.0 / (self.transform.size() as f32 * self.exit_energy.sqrt());
        let shifts = self.scores.iter_mut().zip(&self.transform.samples);
        for (shift, (slot, product)) in shifts.enumerate() {
            let distance = shift as i32 as f32 / reach - 1.0;
            *slot = scale * product / slot.sqrt() - INERTIA * distance * distance;
        }
    }

    /// Leaves the products for each shift in the transform's samples.
    #[inline(always)]
    fn cross_correlate(&mut self, to: usize) {
        self.cross_spectrum.fill(Complex32::ZERO);
        self.powers.fill(0.0);
        for (channel, exit) in self.channels.iter().zip(&self.exit_spectra) {
            let samples = load(
                &mut self.transform,
                channel,
                to,
                self.half_window + self.reach,
            );
            (self.powers.iter_mut().zip(samples)).for_each(|(power, x)| *power += x * x);
            let pairs = self.transform.forward().iter().zip(exit);
            for (sum, (entry, exit)) in self.cross_spectrum.iter_mut().zip(pairs) {
                *sum += entry * exit.conj();
            }
        }
        self.transform.bins.copy_from_slice(&self.cross_spectrum);
        self.transform.inverse();
    }
}

/// Puts the frames within `reach` of `centre` in the transform, with silence where there are none.
fn load<'t>(
    transform: &'t mut Transform,
    channel: &[f32],
    centre: usize,
    reach: usize,
) -> &'t [f32] {
    let held = &channel[centre.saturating_sub(reach)..channel.len().min(centre + reach)];
    transform.samples.fill(0.0);
    transform.samples[reach.saturating_sub(centre)..][..held.len()].copy_from_slice(held);
    &transform.samples
}
