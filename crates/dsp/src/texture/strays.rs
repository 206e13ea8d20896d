//! Finds the sounds that are unlike the rest of a source, and what can be played in their place.
//!
//! Loud is not stray: a crackle or a tick has others like it. So each moment is compared with every
//! other, by how far it stands out in each band, and is judged by its nearest match.

use std::ops::Range;

use super::align::Aligner;
use super::envelopes::{BANDS, Envelopes};
use super::impulses::Impulses;
use super::source::{Source, moving_mean, quantile};
use super::splice::Cut;
use crate::CHUNK;
use crate::signal::level::power_to_db;
use crate::signal::taps::{Tap, sum_taps};

/// A source with more in a minute has no strays, only events.
const STRAYS_PER_MINUTE: usize = 8;
/// A player keeps track of no more.
pub const MOST_STRAYS: usize = 10 * STRAYS_PER_MINUTE;
/// Levels are averaged in dB over this many steps either way, which all but removes a click.
const SMOOTHING_REACH: usize = 6;
/// A moment is the levels at these steps from it. Moments are this many steps apart.
const TAPS: [isize; 3] = [-6, 0, 6];
const STRIDE: usize = 2;
/// Power this far below a band's own median, or below the strongest band's, makes no difference.
const OWN_FLOOR: f32 = 0.5;
const MASKED_FLOOR: f32 = 1e-4;
/// A match lies at least this many moments from the sound, and may be louder or softer: its excess in dB may
/// be scaled within this range.
const APART: usize = 40;
const MATCH_SCALES: Range<f32> = 0.5..1.5;
/// A sound goes on while it has this share of a moment's excess in dB, for up to this many moments.
const SAME_SOUND_SHARE: f32 = 0.7;
const LONGEST_SOUND: usize = 150;
/// For each of these in a source's length a sound needs one more match, so two squeaks in a long
/// recording do not excuse each other.
const MATCH_EVERY_S: f32 = 20.0;

/// A stray is this many times as far from its match as the usual moment, which is read at this
/// quantile and is at least this far.
const STRAY_RATIO: f32 = 2.8;
const USUAL_SHARE: f32 = 0.8;
const LEAST_USUAL_DB: f32 = 0.9;
/// It lasts for as long as it is this many times as far, and for this many steps before and after.
const EDGE_RATIO: f32 = 1.2;
const MARGIN_STEPS: [usize; 2] = [4, 8];
/// Strays take up no more than this share of a source.
const MOST_SHARE: f32 = 0.25;

/// A stand-in must match for this many steps on both sides, so that any beat goes on through it.
const CONTEXT_STEPS: usize = 60;
const HALF_FADE_S: f32 = 0.025;

/// What becomes of the sounds that are unlike the rest of a source.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Strays {
    /// They come round like everything else; with Fresh, a fifth as often.
    #[default]
    Keep,
    /// Each is heard about an eighth as often.
    Rare,
    /// They are never heard.
    Drop,
}

/// A detour round one stray. Both fades lie outside it.
#[derive(Clone, Copy, Debug)]
pub struct Stray {
    pub away: Cut,
    pub back: Cut,
}

impl Stray {
    /// The same in a recording that starts `frames` earlier.
    pub fn moved(self, frames: usize) -> Self {
        Self {
            away: self.away.moved(frames),
            back: self.back.moved(frames),
        }
    }

    /// The frames that the detour changes.
    pub fn reach(&self) -> Range<usize> {
        self.away.start()..self.back.to + self.back.half_fade
    }
}

/// The strays of `source`, in order. Their reaches do not overlap.
pub fn find(source: &Source, envelopes: &Envelopes) -> Option<Vec<Stray>> {
    let (excesses_db, minutes) = (excesses_db(envelopes), source.minutes());
    let duration_s = source.frames as f32 / source.sample_rate_hz as f32 / minutes as f32;
    let (mut distances, length) = (
        Vec::new(),
        envelopes.steps().div_ceil(minutes).next_multiple_of(STRIDE),
    );
    for start in (0..envelopes.steps()).step_by(length) {
        let minute = excesses_db
            .each_ref()
            .map(|band| &band[start..band.len().min(start + length)]);
        distances.extend(distances_db(
            source,
            minute,
            (duration_s / MATCH_EVERY_S) as usize,
        )?);
    }
    let half_fade = source.scale.frames(HALF_FADE_S);
    let fade_steps = 2 * half_fade.div_ceil(envelopes.hop);
    let impulses = Impulses::of(envelopes);
    let mut stretches = stretches(&distances, fade_steps, envelopes.steps());
    stretches.retain(|stretch| !impulses.explain(stretch));
    stretches.truncate(MOST_STRAYS.min(minutes * STRAYS_PER_MINUTE));
    stretches.sort_by_key(|stretch| stretch.start);
    let loudness = |step: usize| envelopes.powers.each_ref().map(|band| band[step].powf(0.3));
    let loudnesses = Vec::from_iter((0..envelopes.steps()).map(loudness));

    let (mut aligner, hop) = (Aligner::new(source), envelopes.hop);
    let mut strays = Vec::new();
    for stretch in &stretches {
        source.go_on()?;
        let Some(step) = stand_in(&loudnesses, length, stretch, &stretches) else {
            continue;
        };
        // At an end of the source there is no room for a fade, and no need of one.
        let (start, end) = (stretch.start * hop, (stretch.end * hop).min(source.frames));
        let first = half_fade * usize::from(stretch.start > 0);
        let last = half_fade * usize::from(stretch.end < envelopes.steps());
        let (from, to) = (start + first, end - last);
        let near = step * hop + first;
        let entry = aligner.align(from, near, near.saturating_sub(hop).max(first)..=near + hop);
        let cut = |from, to, half_fade| Cut {
            from,
            to,
            half_fade,
            correlation: aligner.correlation(from, to, half_fade),
            banded: false,
        };
        strays.push(Stray {
            away: cut(from, entry, first),
            back: cut(entry + to - from, to, last),
        });
    }
    Some(strays)
}

/// How far each band stands above its usual level, at each step.
fn excesses_db(envelopes: &Envelopes) -> [Vec<f32>; BANDS] {
    let median = |values: &Vec<f32>| quantile(values.iter().copied(), 0.5);
    let medians = envelopes.powers.each_ref().map(median);
    // The strongest band's mean is 1, and a sparse source's medians can all be 0.
    let strongest = medians.into_iter().fold(MASKED_FLOOR, f32::max);
    std::array::from_fn(|band| {
        let floor = OWN_FLOOR * medians[band] + MASKED_FLOOR * strongest;
        let levels_db = envelopes.powers[band]
            .iter()
            .map(|p| power_to_db(p + floor));
        let levels_db = moving_mean(&levels_db.collect::<Vec<_>>(), SMOOTHING_REACH);
        let usual_db = median(&levels_db);
        levels_db
            .iter()
            .map(|db| (db - usual_db).max(0.0))
            .collect()
    })
}

/// How far each moment is from its nearest match, once `ignored` matches are set aside. Excesses
/// are compared squared, so that a squeak in a few bands counts as much as a thump in all.
fn distances_db(source: &Source, excesses_db: [&[f32]; BANDS], ignored: usize) -> Option<Vec<f32>> {
    let steps = excesses_db[0].len();
    let count = steps.div_ceil(STRIDE);
    let length = count.next_multiple_of(CHUNK);
    // One row for each band at each tap, so that a moment meets 64 others in one sum of taps.
    let mut table = vec![0.0; BANDS * TAPS.len() * length];
    let mut energies = vec![f32::MIN_POSITIVE; count];
    for (index, row) in table.chunks_mut(length).enumerate() {
        let (band, tap) = (&excesses_db[index % BANDS], TAPS[index / BANDS]);
        for (moment, (value, energy)) in row.iter_mut().zip(&mut energies).enumerate() {
            *value = band[(STRIDE * moment).saturating_add_signed(tap).min(steps - 1)].powi(2);
            *energy += value.powi(2);
        }
    }
    let distance_db = |energy: f32| (energy / (BANDS * TAPS.len()) as f32).powf(0.25);
    let (mut distances_db, mut sums) = (Vec::with_capacity(count), vec![0.0; length]);
    for (index, own_energy) in energies.iter().enumerate() {
        source.go_on()?;
        // However near its match, such a moment is neither a stray's edge nor sets the usual distance.
        if distance_db(*own_energy) <= LEAST_USUAL_DB {
            distances_db.push(distance_db(*own_energy));
            continue;
        }
        let tap = |row: usize| Tap {
            position: row as u32,
            weight: table[row + index],
        };
        let taps = (0..table.len()).step_by(length).map(tap);
        let taps = Vec::from_iter(taps.filter(|tap| tap.weight > 0.0));
        sums.fill(0.0);
        for (chunk, offset) in sums.as_chunks_mut().0.iter_mut().zip((0..).step_by(CHUNK)) {
            sum_taps(&table, &taps, offset, chunk);
        }
        let misses = &mut sums[..count];
        for (shared, energy) in misses.iter_mut().zip(&energies) {
            let scale =
                (*shared / energy).clamp(MATCH_SCALES.start.powi(2), MATCH_SCALES.end.powi(2));
            *shared = (own_energy - scale * (2.0 * *shared - scale * energy)).max(0.0);
        }
        // Silence matches too, so that nothing is further from its match than from the usual level.
        let (mut taken, mut nearest) = (extent(&energies, index), *own_energy);
        for _ in 0..=ignored {
            let end = misses.len().min(taken.end + APART);
            misses[taken.start.saturating_sub(APART)..end].fill(*own_energy);
            // The bits of numbers that are not negative are in the same order, and compare faster.
            let least = |run: &[f32]| run.iter().map(|miss| miss.to_bits() as i32).min();
            let runs = misses.chunks(CHUNK).enumerate();
            if let Some((run, values)) = runs.min_by_key(|(_, values)| least(values)) {
                let places = (run * CHUNK..).zip(values);
                let (other, miss) = places
                    .min_by_key(|(_, miss)| miss.to_bits())
                    .unwrap_or((0, own_energy));
                (taken, nearest) = (other..other, *miss);
            }
        }
        distances_db.push(distance_db(nearest));
    }
    Some(distances_db)
}

/// The moments around `index` that belong to the same sound, so that a long one is not its own match.
fn extent(energies: &[f32], index: usize) -> Range<usize> {
    let goes_on = |energy: &&f32| **energy > SAME_SOUND_SHARE.powi(4) * energies[index];
    let before = energies[..index].iter().rev().take(LONGEST_SOUND);
    let after = energies[index..].iter().take(LONGEST_SOUND);
    index - before.take_while(goes_on).count()..index + after.take_while(goes_on).count()
}

/// The strays with their fades, in steps, the most striking first.
fn stretches(distances_db: &[f32], fade_steps: usize, steps: usize) -> Vec<Range<usize>> {
    let usual_db = quantile(distances_db.iter().copied(), USUAL_SHARE).max(LEAST_USUAL_DB);
    let (mut found, mut start): (Vec<(Range<usize>, f32)>, usize) = (Vec::new(), 0);
    for run in distances_db.split(|&db| db < EDGE_RATIO * usual_db) {
        let peak_db = crate::signal::level::peak(run);
        if peak_db >= STRAY_RATIO * usual_db {
            let from = (STRIDE * start).saturating_sub(MARGIN_STEPS[0] + fade_steps);
            let to = steps.min(STRIDE * (start + run.len()) + MARGIN_STEPS[1] + fade_steps);
            match found.last_mut() {
                Some((last, db)) if from <= last.end => (last.end, *db) = (to, db.max(peak_db)),
                _ => found.push((from..to, peak_db)),
            }
        }
        start += run.len() + 1;
    }
    found.sort_by(|a, b| b.1.total_cmp(&a.1));
    let mut room = (MOST_SHARE * steps as f32) as usize;
    let fits = |stretch: &Range<usize>| {
        room.checked_sub(stretch.len())
            .map(|left| room = left)
            .is_some()
    };
    found
        .into_iter()
        .map(|found| found.0)
        .filter(fits)
        .collect()
}

/// The first step of a stretch as long as `stray` that is clear of all `strays`, and whose
/// surroundings are most like its own. It is sought for `reach` steps either way.
fn stand_in(
    loudnesses: &[[f32; BANDS]],
    reach: usize,
    stray: &Range<usize>,
    strays: &[Range<usize>],
) -> Option<usize> {
    let (steps, length) = (loudnesses.len(), stray.len());
    let context = (stray.start.saturating_sub(CONTEXT_STEPS)..stray.start)
        .chain(stray.end..steps.min(stray.end + CONTEXT_STEPS));
    let mismatch = |start: usize| -> f32 {
        let difference = |step: usize| -> f32 {
            let other = (step + start).saturating_sub(stray.start).min(steps - 1);
            let pairs = loudnesses[step].iter().zip(&loudnesses[other]);
            pairs.map(|(a, b)| (a - b).powi(2)).sum()
        };
        context.clone().map(difference).sum()
    };
    // Two steps are kept spare at each end, for bringing the waveform into phase.
    let is_clear = |&start: &usize| {
        (strays.iter()).all(|other| start + length + 2 <= other.start || other.end + 2 <= start)
    };
    let end = steps.saturating_sub(length + 2).min(stray.start + reach);
    let starts = (stray.start.saturating_sub(reach)..end).filter(is_clear);
    let best = starts.map(|start| (start, mismatch(start)));
    best.min_by(|a, b| a.1.total_cmp(&b.1)).map(|best| best.0)
}
