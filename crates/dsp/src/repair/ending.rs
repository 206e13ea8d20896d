//! How a recording ends: its partials, and how fast each is dying away.

use std::ops::Range;

use super::frames;
use crate::signal::audio::{Audio, Frames};
use crate::signal::level::{energy, peak, power_to_db};
use crate::signal::spectrum::{fast_size, for_each_frame};
use crate::texture::quantile;

/// Decay is measured over no more than this, since a note's early decay is faster than its late one.
const LONGEST_S: f32 = 1.0;
const SHORTEST_S: f32 = 0.1;
/// The last note began after the last block with this share of the final level's power, …
const BEFORE_NOTE_SHARE: f64 = 0.05;
const BLOCK_S: f32 = 0.04;
/// … and its attack lasts this long.
const ATTACK_S: f32 = 0.06;
/// Long enough to part the harmonics of a bass note.
const FRAME_S: f32 = 0.16;
/// What follows the last sample above this share of the final peak is padding, if it lasts a while.
const PADDING_SHARE: f32 = 1e-3;
const SHORTEST_PADDING_S: f32 = 0.002;

/// A partial is the highest bin within this share of its frequency, which covers a vibrato, …
const PARTIAL_WIDTH: f32 = 0.025;
const FEWEST_PARTIAL_BINS: usize = 2;
/// … and this many times above the lower quartile of the bins within reach.
const PARTIAL_CONTRAST: f32 = 20.0;
const PARTIAL_REACH: usize = 24;
/// Between partials, bands are a third of an octave wide.
const NOISE_BAND_WIDTH: f32 = 0.26;
const FEWEST_NOISE_BINS: usize = 8;

/// Bands' decays differ by about this much, so a less certain measurement counts for less.
const USUAL_SPREAD_DB_PER_S: f32 = 8.0;
/// A slower fall than this is no decay: it would take a minute to lose 60 dB.
const LEAST_DECAY_DB_PER_S: f32 = 1.0;

pub(super) struct Band {
    pub bins: Range<usize>,
    pub is_partial: bool,
    /// Negative if it is growing.
    pub decay_db_per_s: f32,
}

/// The last note of a recording, or the last second of anything else.
pub struct Ending {
    part: Range<usize>,
    pub(super) frame_size: usize,
    pub(super) bands: Vec<Band>,
    pub(super) decay_db_per_s: f32,
    is_decay_certain: bool,
}

impl Ending {
    /// Measures the end of `recording`.
    pub fn of(recording: &Audio) -> Self {
        let (rate_hz, end) = (recording.sample_rate_hz(), end_of_sound(recording));
        let part = last_note_start(recording, end)..end;
        let frame_size = fast_size(frames(FRAME_S, rate_hz).min(part.len() / 3));
        let hop_s = (frame_size / 4) as f32 / rate_hz as f32;
        let spectra = spectrogram(&recording.excerpt(part.clone()), frame_size);
        let trend = |bins: Range<usize>| {
            let level_db = |powers: &Vec<f32>| power_to_db(powers[bins.clone()].iter().sum());
            Trend::of(&spectra.iter().map(level_db).collect::<Vec<_>>(), hop_s)
        };
        let whole = trend(1..frame_size / 2);
        let is_decay_certain = whole.decay_db_per_s.abs() > 2.0 * whole.variance.sqrt();
        let usual = whole.drawn_towards(0.0);
        let sum = |bin: usize| spectra.iter().map(|powers| powers[bin]).sum();
        let band = |(bins, is_partial): (Range<usize>, bool)| Band {
            decay_db_per_s: trend(bins.clone()).drawn_towards(usual),
            bins,
            is_partial,
        };
        let bands = split(&(0..=frame_size / 2).map(sum).collect::<Vec<f32>>());
        Self {
            part,
            frame_size,
            bands: bands.into_iter().map(band).collect(),
            decay_db_per_s: whole.decay_db_per_s,
            is_decay_certain,
        }
    }

    /// Its frames in the recording. Only digital silence, such as a codec's padding, follows them.
    pub fn part(&self) -> Range<usize> {
        self.part.clone()
    }

    /// The time in which it falls by 60 dB; `None` if it is not dying away.
    pub fn decay_time_s(&self) -> Option<f32> {
        let is_dying = self.is_decay_certain && self.decay_db_per_s >= LEAST_DECAY_DB_PER_S;
        is_dying.then_some(60.0 / self.decay_db_per_s)
    }
}

fn end_of_sound(recording: &Audio) -> usize {
    let rate_hz = recording.sample_rate_hz();
    let after_last_above = |limit: f32| {
        let last = |channel: &Vec<f32>| channel.iter().rposition(|x| x.abs() > limit);
        (recording.channels().iter().filter_map(last).max()).map_or(0, |last| last + 1)
    };
    let end = after_last_above(0.0);
    let last_moment = end.saturating_sub(frames(SHORTEST_S, rate_hz))..end;
    let peaks = (recording.channels().iter()).map(|channel| peak(&channel[last_moment.clone()]));
    match after_last_above(PADDING_SHARE * peaks.fold(0.0, f32::max)) {
        end if end + frames(SHORTEST_PADDING_S, rate_hz) <= recording.frames() => end,
        _ => recording.frames(),
    }
}

fn last_note_start(recording: &Audio, end: usize) -> usize {
    let [block, attack, shortest, longest] = [BLOCK_S, ATTACK_S, SHORTEST_S, LONGEST_S]
        .map(|duration_s| frames(duration_s, recording.sample_rate_hz()).max(1));
    let energy_before = |edge: usize| -> f64 {
        let channels = recording.channels().iter();
        channels
            .map(|c| energy(&c[edge.saturating_sub(block)..edge]))
            .sum()
    };
    let (earliest, limit) = (
        end.saturating_sub(longest),
        BEFORE_NOTE_SHARE * energy_before(end),
    );
    let mut edges = (earliest.saturating_sub(attack)..end)
        .rev()
        .step_by(block.div_ceil(4));
    let onset = edges.find(|&edge| energy_before(edge) < limit).unwrap_or(0);
    (onset + attack)
        .min(end.saturating_sub(shortest))
        .max(earliest)
}

/// The power in each bin of each frame, summed over the channels.
fn spectrogram(audio: &Audio, size: usize) -> Vec<Vec<f32>> {
    let count = audio.frames().saturating_sub(size) / (size / 4) + 1;
    let mut spectra = vec![vec![0.0; size / 2 + 1]; count];
    for channel in audio.channels() {
        let mut sums = spectra.iter_mut();
        for_each_frame(channel, size, size / 4, |powers| {
            let pairs = sums.next().into_iter().flatten().zip(powers);
            pairs.for_each(|(sum, power)| *sum += power);
        });
    }
    spectra
}

/// Divides the bins into bands, and says which hold a partial. Edges lie half way between centres.
fn split(powers: &[f32]) -> Vec<(Range<usize>, bool)> {
    let around = |bin: usize, reach: usize| {
        powers[bin.saturating_sub(reach)..powers.len().min(bin + reach + 1)]
            .iter()
            .copied()
    };
    let is_partial = |&bin: &usize| {
        let width = FEWEST_PARTIAL_BINS.max((PARTIAL_WIDTH * bin as f32) as usize);
        around(bin, width).all(|power| power <= powers[bin])
            && powers[bin] > PARTIAL_CONTRAST * quantile(around(bin, PARTIAL_REACH), 0.25)
    };
    let partials: Vec<usize> = (1..powers.len()).filter(is_partial).collect();
    let spacing = |bin: usize| FEWEST_NOISE_BINS.max((NOISE_BAND_WIDTH * bin as f32) as usize);
    let noises = std::iter::successors(Some(0), |&bin| Some(bin + spacing(bin)))
        .take_while(|&bin| bin < powers.len())
        .filter(|&bin| partials.iter().all(|p| p.abs_diff(bin) >= spacing(bin)));
    let mut centres: Vec<_> = noises.map(|bin| (bin, false)).collect();
    centres.extend(partials.iter().map(|&bin| (bin, true)));
    centres.sort_unstable();
    let edge = |index: usize| match index {
        0 => 0,
        _ if index == centres.len() => powers.len(),
        _ => (centres[index - 1].0 + centres[index].0).div_ceil(2),
    };
    let band = |index: usize| (edge(index)..edge(index + 1), centres[index].1);
    (0..centres.len()).map(band).collect()
}

/// The straight line that best fits a level.
struct Trend {
    decay_db_per_s: f32,
    /// Of that rate.
    variance: f32,
}

impl Trend {
    fn of(levels_db: &[f32], step_s: f32) -> Self {
        /// Frames overlap, so that this many count as one measurement.
        const FRAMES_PER_READING: f32 = 3.0;
        let count = levels_db.len() as f32;
        let mean_db = levels_db.iter().sum::<f32>() / count;
        let time_s = |step: usize| (step as f32 - (count - 1.0) / 2.0) * step_s;
        let points = || (levels_db.iter().enumerate()).map(|(n, db)| (time_s(n), db - mean_db));
        let moment = points().map(|(t, _)| t * t).sum::<f32>() + f32::MIN_POSITIVE;
        let slope = points().map(|(t, db)| t * db).sum::<f32>() / moment;
        let misfit: f32 = points().map(|(t, db)| (db - slope * t).powi(2)).sum();
        Self {
            decay_db_per_s: -slope,
            variance: FRAMES_PER_READING * misfit / count / moment,
        }
    }

    /// The rate, or as much of its difference from `usual` as can be trusted.
    fn drawn_towards(&self, usual: f32) -> f32 {
        let trust = 1.0 / (1.0 + self.variance / USUAL_SPREAD_DB_PER_S.powi(2));
        usual + trust * (self.decay_db_per_s - usual)
    }
}
