//! Finds the patch of time and frequency that each event covers.
//!
//! Whatever stands above the floor is flooded from its peaks down. Two peaks are one sound unless a
//! deep valley parts them. Patches that rise and fall together, as harmonics do, are then joined.

use std::ops::Range;

use super::floor::{BANDS, Spectrogram};
use crate::signal::level::dot;

/// An event peaks at least this far above the floor, and ends at the second.
const PEAK_DB: f32 = 6.5;
const EDGE_DB: f32 = 3.0;
/// A valley this far below the lower of two peaks parts them.
const VALLEY_DB: f32 = 12.0;
/// Patches are one sound if their envelopes correlate this well.
const TOGETHER: f32 = 0.6;
/// A patch that lies within the time of one this many times as salient is a part of it.
const PART_RATIO: f32 = 20.0;
/// Anything less salient is the bed's own grain. 10 dB in five bands for 10 ms is this much.
const LEAST_SALIENCE: f32 = 5.0;
/// So is the crest of a swell, which is this long and wide, and on the whole no higher than this.
const CREST_S: f32 = 0.08;
const CREST_BANDS: usize = 4;
const CREST_DB: f32 = 6.0;
/// And so is one pulse of a rotor or a trill: the next few, this far apart, have this share of its excess.
const PULSE_PERIOD_S: Range<f32> = 0.04..0.2;
const PULSES: isize = 3;
const PULSE_SHARE: f32 = 0.5;
/// Events together are at most this many times as long as the source, with this much for each one's tail.
const MOST_LENGTHS: f32 = 1.6;
const TAIL_S: f32 = 0.06;

#[derive(Clone, Default)]
pub struct Region {
    /// Each is a step times [`BANDS`], plus a band.
    pub cells: Vec<u32>,
    pub steps: Range<usize>,
    /// The squared excess in dB, summed over bands and seconds.
    pub salience: f32,
}

impl Region {
    pub fn new(cells: Vec<u32>, spectrogram: &Spectrogram) -> Self {
        let steps = || cells.iter().map(|&cell| cell as usize / BANDS);
        let excesses_db = spectrogram.excesses_db.as_flattened();
        let squares = cells.iter().map(|&cell| excesses_db[cell as usize].powi(2));
        Self {
            steps: steps().min().unwrap_or(0)..steps().max().map_or(0, |last| last + 1),
            salience: spectrogram.step_s * squares.sum::<f32>(),
            cells,
        }
    }

    /// The root of each band's share of the salience.
    pub fn shape(&self, spectrogram: &Spectrogram) -> [f32; BANDS] {
        let mut squares = [0.0; BANDS];
        for &cell in &self.cells {
            squares[cell as usize % BANDS] +=
                spectrogram.excesses_db.as_flattened()[cell as usize].powi(2);
        }
        squares.map(|square| (spectrogram.step_s * square / self.salience).sqrt())
    }

    fn is_crest(&self, spectrogram: &Spectrogram) -> bool {
        let (steps, cells) = (self.steps.len(), self.cells.len());
        steps as f32 * spectrogram.step_s > CREST_S
            && cells > CREST_BANDS * steps
            && self.salience < CREST_DB.powi(2) * spectrogram.step_s * cells as f32
    }

    fn is_pulse(&self, spectrogram: &Spectrogram) -> bool {
        let excesses_db = spectrogram.excesses_db.as_flattened();
        let excess_db = |steps: isize| -> f32 {
            let cells = self
                .cells
                .iter()
                .map(|&cell| (cell as usize).wrapping_add_signed(steps * BANDS as isize));
            cells.filter_map(|cell| excesses_db.get(cell)).sum()
        };
        let [shortest, longest] =
            [PULSE_PERIOD_S.start, PULSE_PERIOD_S.end].map(|s| (s / spectrogram.step_s) as isize);
        let least_db = PULSE_SHARE * excess_db(0);
        let mut periods = (shortest..longest).flat_map(|period| [period, -period]);
        (self.steps.len() as isize) < 2 * longest
            && periods.any(|period| {
                (1..=PULSES).all(|pulse| {
                    excess_db(pulse * period)
                        > least_db.max(excess_db(pulse * period - period / 2) + least_db / 2.0)
                })
            })
    }

    /// The excess at each of its steps, scaled so that the squares sum to 1.
    pub fn envelope(&self, spectrogram: &Spectrogram) -> Vec<f32> {
        let mut squares = vec![0.0; self.steps.len()];
        for &cell in &self.cells {
            let excess_db = spectrogram.excesses_db.as_flattened()[cell as usize];
            squares[cell as usize / BANDS - self.steps.start] += excess_db.powi(2);
        }
        let scale = spectrogram.step_s / self.salience;
        squares
            .iter()
            .map(|square| (scale * square).sqrt())
            .collect()
    }
}

pub fn find(spectrogram: &Spectrogram) -> Vec<Region> {
    let mut regions = join_simultaneous(flood(spectrogram), spectrogram);
    regions.retain(|region| {
        region.salience >= LEAST_SALIENCE
            && !region.is_crest(spectrogram)
            && !region.is_pulse(spectrogram)
    });
    regions
}

/// The most salient of `regions`, as many as there is memory for.
pub fn most_salient(mut regions: Vec<Region>, spectrogram: &Spectrogram) -> Vec<Region> {
    regions.sort_by(|a, b| b.salience.total_cmp(&a.salience));
    let mut room = MOST_LENGTHS * spectrogram.excesses_db.len() as f32;
    regions.retain(|region| {
        room -= region.steps.len() as f32 + TAIL_S / spectrogram.step_s;
        room >= 0.0
    });
    regions
}

fn flood(spectrogram: &Spectrogram) -> Vec<Region> {
    const DRY: u32 = u32::MAX;
    let excesses_db = spectrogram.excesses_db.as_flattened();
    let height = |cell: u32| excesses_db[cell as usize];
    let mut cells = Vec::from_iter((0..excesses_db.len() as u32).filter(|&c| height(c) > EDGE_DB));
    cells.sort_by_cached_key(|&cell| std::cmp::Reverse(height(cell).to_bits()));

    // Each cell points towards the peak of its patch.
    let mut parents = vec![DRY; excesses_db.len()];
    let peak_of = |parents: &mut [u32], mut cell: u32| {
        while parents[cell as usize] != cell {
            parents[cell as usize] = parents[parents[cell as usize] as usize];
            cell = parents[cell as usize];
        }
        cell
    };
    for &cell in &cells {
        let (bands, band) = (BANDS as u32, cell % BANDS as u32);
        let mut neighbours = [
            cell.checked_sub(bands),
            Some(cell + bands),
            (band > 0).then(|| cell - 1),
            (band + 1 < bands).then_some(cell + 1),
        ]
        .map(|other| other.filter(|&other| parents.get(other as usize).is_some_and(|&p| p != DRY)));
        neighbours
            .sort_by_key(|other| std::cmp::Reverse(other.map(|other| height(other).to_bits())));
        parents[cell as usize] = neighbours[0].unwrap_or(cell);
        for other in neighbours.into_iter().skip(1).flatten() {
            let (own, other) = (peak_of(&mut parents, cell), peak_of(&mut parents, other));
            let (low, high) = if height(own) < height(other) {
                (own, other)
            } else {
                (other, own)
            };
            if height(low) - height(cell) < VALLEY_DB {
                parents[low as usize] = high;
            }
        }
    }
    let mut by_peak = Vec::from_iter(
        cells
            .iter()
            .map(|&cell| (peak_of(&mut parents, cell), cell)),
    );
    by_peak.retain(|&(peak, _)| height(peak) >= PEAK_DB);
    by_peak.sort_unstable();
    let patches = by_peak.chunk_by(|a, b| a.0 == b.0);
    patches
        .map(|patch| Region::new(patch.iter().map(|pair| pair.1).collect(), spectrogram))
        .collect()
}

/// Gives each patch to the more salient one that it moves with best, if there is one.
fn join_simultaneous(mut patches: Vec<Region>, spectrogram: &Spectrogram) -> Vec<Region> {
    patches.sort_by(|a, b| b.salience.total_cmp(&a.salience));
    let envelopes = Vec::from_iter(patches.iter().map(|patch| patch.envelope(spectrogram)));
    let mut sounding = vec![Vec::new(); spectrogram.excesses_db.len()];
    let mut groups = vec![Vec::new(); patches.len()];
    let mut leaders = Vec::from_iter(0..patches.len());
    for (index, patch) in patches.iter().enumerate() {
        let likeness = |&other: &usize| {
            let start = patch.steps.start.max(patches[other].steps.start);
            let [own, theirs] =
                [index, other].map(|n| &envelopes[n][start - patches[n].steps.start..]);
            let (inner, outer) = (&patch.steps, &patches[other].steps);
            let is_part = patches[other].salience > PART_RATIO * patch.salience
                && outer.start <= inner.start + inner.len() / 4
                && inner.end <= outer.end + inner.len() / 4;
            (
                other,
                dot(own, theirs) + if is_part { TOGETHER } else { 0.0 },
            )
        };
        let others = sounding[(patch.steps.start + patch.steps.end) / 2]
            .iter()
            .map(likeness);
        let best = others.max_by(|a, b| a.1.total_cmp(&b.1));
        if let Some((other, _)) = best.filter(|best| best.1 >= TOGETHER) {
            leaders[index] = leaders[other];
        }
        groups[leaders[index]].extend(&patch.cells);
        (sounding[patch.steps.clone()].iter_mut()).for_each(|others| others.push(index));
    }
    let groups = groups.into_iter().filter(|cells| !cells.is_empty());
    groups
        .map(|cells| Region::new(cells, spectrogram))
        .collect()
}
