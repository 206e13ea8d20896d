//! Finds the note that a segment was cut from, and its spectrum from its attack to its end.

use std::ops::Range;

use crate::signal::audio::Frames;
use crate::signal::level::{dot, sum};
use crate::signal::spectrum::{Transform, fast_size, hann};

/// How much of a note is looked at, before its segment and after it.
pub(crate) const REACH_S: [f32; 2] = [10.0, 4.0];
/// Long enough to part the harmonics of a bass note. Frames overlap by half.
const FRAME_S: f32 = 0.085;
const HIGHEST_HZ: f32 = 20_000.0;
/// A note starts where this share of the magnitudes below this frequency has grown, …
const ONSET_SHARE: f32 = 0.22;
const ONSET_TOP_HZ: f32 = 5_000.0;
/// … by this factor, past the most that each had in this many frames: longer than a vibrato or a beat.
const GROWTH: f32 = 1.3;
const MEMORY_FRAMES: usize = 7;
/// A note is over at this share of its segment's power (-30 dB), and no longer steady at this one.
const OVER_SHARE: f32 = 1e-3;
const STEADY_SHARE: f32 = 0.2;

pub(super) struct Note {
    /// The power in each bin, for each frame from the attack's end on. The bins sum to a mean square.
    pub spectra: Vec<Vec<f32>>,
    pub hz_per_bin: f32,
    pub hop_s: f32,
    /// The spectra that lie in the segment: at least one.
    pub held: Range<usize>,
    /// The frames of the take from the attack's end until the note has begun to fall away.
    pub steady: Range<usize>,
}

impl Note {
    /// The note that sounds in the middle of `segment`.
    pub fn around(take: &impl Frames, segment: &Range<usize>) -> Self {
        let rate_hz = take.sample_rate_hz() as f32;
        let [before, after] = REACH_S.map(|reach_s| (reach_s * rate_hz) as usize);
        let reach = segment.start.saturating_sub(before)..take.frames().min(segment.end + after);
        let mut spectrogram = Spectrogram::new(take, reach.clone());
        let (hop, count) = (spectrogram.window.len() / 2, spectrogram.spectra.len());
        let centre = |index: usize| reach.start + (index + 1) * hop;
        let index_at = |frame: usize| {
            ((frame - reach.start) / hop)
                .saturating_sub(1)
                .min(count - 1)
        };
        let middle = index_at(segment.start.midpoint(segment.end));

        let onset = (1..middle).rev().find(|&index| spectrogram.is_onset(index));
        let first = onset.map_or(0, |onset| (onset + 2).min(middle));
        let held_power = sum(spectrogram.powers(middle));
        let mut ends = [count; 2];
        for index in middle + 1..count {
            let share = sum(spectrogram.powers(index)) / held_power;
            if share < STEADY_SHARE && centre(index) > segment.end || share < STEADY_SHARE.powi(2) {
                ends[0] = ends[0].min(index);
            }
            if share < OVER_SHARE || spectrogram.is_onset(index) {
                ends = [ends[0].min(index), index];
                break;
            }
        }
        let [steady_end, end] = ends;
        let held = (index_at(segment.start) + 1).clamp(first, middle)
            ..index_at(segment.end).clamp(middle + 1, end);
        Self {
            spectra: (first..end)
                .map(|index| spectrogram.powers(index).to_vec())
                .collect(),
            hz_per_bin: rate_hz / (2 * hop) as f32,
            hop_s: hop as f32 / rate_hz,
            held: held.start - first..held.end - first,
            steady: onset.map_or(reach.start, |onset| centre(onset + 1))
                ..match steady_end < count {
                    true => centre(steady_end),
                    false => reach.end,
                },
        }
    }

    /// The mean of some `spectra`.
    pub fn mean(&self, spectra: Range<usize>) -> Vec<f32> {
        let (mut mean, share) = (vec![0.0; self.spectra[0].len()], 1.0 / spectra.len() as f32);
        for spectrum in &self.spectra[spectra] {
            (mean.iter_mut().zip(spectrum)).for_each(|(mean, power)| *mean += share * power);
        }
        mean
    }
}

/// Works out each frame when it is first asked for, since most notes are far shorter than their take.
struct Spectrogram<'a, T> {
    take: &'a T,
    start: usize,
    window: Vec<f32>,
    transform: Transform,
    spectra: Vec<Vec<f32>>,
}

impl<'a, T: Frames> Spectrogram<'a, T> {
    fn new(take: &'a T, frames: Range<usize>) -> Self {
        let size = fast_size((FRAME_S * take.sample_rate_hz() as f32) as usize);
        Self {
            take,
            start: frames.start,
            window: hann(size),
            transform: Transform::new(size),
            spectra: vec![Vec::new(); frames.len().saturating_sub(size) / (size / 2) + 1],
        }
    }

    fn bins_below(&self, frequency_hz: f32) -> usize {
        let share = (frequency_hz / self.take.sample_rate_hz() as f32).min(0.5);
        ((share * self.window.len() as f32) as usize).max(1)
    }

    fn powers(&mut self, index: usize) -> &[f32] {
        if self.spectra[index].is_empty() {
            let (size, channels) = (self.window.len(), self.take.channel_count());
            let scale = 2.0 / (dot(&self.window, &self.window) * (size * channels) as f32);
            let mut powers = vec![0.0; self.bins_below(HIGHEST_HZ)];
            for channel in 0..channels {
                let samples = &mut self.transform.samples;
                self.take
                    .read(channel, self.start + index * size / 2, samples);
                (samples.iter_mut().zip(&self.window)).for_each(|(x, w)| *x *= w);
                // The first two bins hold any DC.
                let bins = powers.iter_mut().zip(self.transform.forward()).skip(2);
                bins.for_each(|(power, bin)| *power += scale * bin.norm_sqr());
            }
            self.spectra[index] = powers;
        }
        &self.spectra[index]
    }

    /// Whether the two frames after `index` hold much that those before it lack.
    fn is_onset(&mut self, index: usize) -> bool {
        let top = self.bins_below(ONSET_TOP_HZ);
        let mut fold = |frames: Range<usize>, start: f32, pick: fn(f32, f32) -> f32| {
            let mut folded = vec![start; top];
            for frame in frames {
                let powers = self.powers(frame.min(self.spectra.len() - 1));
                (folded.iter_mut().zip(powers)).for_each(|(x, &power)| *x = pick(*x, power));
            }
            folded.into_iter().map(f32::sqrt)
        };
        let before = fold(index.saturating_sub(MEMORY_FRAMES)..index, 0.0, f32::max);
        let after = fold(index + 1..index + 3, f32::MAX, f32::min);
        let (mut grown, mut total) = (0.0, 0.0);
        for (before, after) in before.zip(after) {
            (grown, total) = (grown + (after - GROWTH * before).max(0.0), total + after);
        }
        grown > ONSET_SHARE * total
    }
}
