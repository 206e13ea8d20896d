//! Measures of how a response dies away. They work on energy per chunk.

use std::f32::consts::SQRT_2;

use crate::CHUNK;
use crate::room::bands;
use crate::signal::level::power_to_db;

/// The centres of the octaves that are measured.
pub const OCTAVES_HZ: [f32; 7] = [125.0, 250.0, 500.0, 1_000.0, 2_000.0, 4_000.0, 8_000.0];

/// The spans of the decay curve that give T30 and the early decay time.
const T30_SPAN_DB: [f32; 2] = [-5.0, -35.0];
const EARLY_SPAN_DB: [f32; 2] = [0.0, -10.0];
/// Late energy is what arrives after this.
pub(crate) const LATE_S: f32 = 0.1;

/// Levels are averaged over this long.
const SMOOTHING_S: f32 = 0.05;
/// A decay ends this far above the noise, and at most this far below its peak.
const NOISE_MARGIN_DB: f32 = 5.0;
const DEEPEST_DB: f32 = 90.0;

/// How one channel of a response decays.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Decay {
    /// Reverberation time in each of [`OCTAVES_HZ`], if the octave holds a decay.
    pub t30_s: [Option<f32>; OCTAVES_HZ.len()],
    /// The level over time, as power per sample.
    pub levels_db: Vec<f32>,
    /// The time from one level to the next.
    pub step_s: f32,
}

impl Decay {
    /// The most levels that are kept.
    const MOST_LEVELS: usize = 240;
    const SHORTEST_STEP_S: f32 = 0.005;

    /// Measures `response`, each octave down to where it meets its noise floor.
    pub fn of(response: &[f32], sample_rate_hz: u32) -> Self {
        let octaves = octave_energies(response, sample_rate_hz);
        let ends = octaves.iter().map(|o| usable_length(o, sample_rate_hz));
        Self::up_to(response, &ends.collect::<Vec<_>>(), sample_rate_hz)
    }

    /// Measures `response`, each octave up to its number of chunks in `ends`.
    pub(crate) fn up_to(response: &[f32], ends: &[usize], sample_rate_hz: u32) -> Self {
        let octaves = octave_energies(response, sample_rate_hz);
        let shortest = (Self::SHORTEST_STEP_S * sample_rate_hz as f32) as usize;
        let step = (response.len().div_ceil(Self::MOST_LEVELS)).max(shortest.max(1));
        let level_db = |run: &[f32]| power_to_db(crate::signal::level::rms(run).powi(2));
        Self {
            t30_s: std::array::from_fn(|octave| {
                Figures::of(&octaves[octave], ends[octave], sample_rate_hz).map(|f| f.t30_s)
            }),
            levels_db: response.chunks(step).map(level_db).collect(),
            step_s: step as f32 / sample_rate_hz as f32,
        }
    }
}

/// The standard figures of one band.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Figures {
    pub t30_s: f32,
    pub early_decay_s: f32,
    pub late_db: f32,
}

impl Figures {
    /// From the first `end` chunks; nothing if those hold no decay.
    pub fn of(energies: &[f32], end: usize, sample_rate_hz: u32) -> Option<Self> {
        let energies = &energies[..end.min(energies.len())];
        let curve = remaining_db(energies);
        let time_s = |[top_db, bottom_db]: [f32; 2]| {
            let from = curve.partition_point(|&db| db > top_db);
            let to = curve.partition_point(|&db| db >= bottom_db);
            let slope = slope(&curve[from..to.max(from)]) / chunk_s(sample_rate_hz);
            (slope < 0.0).then(|| -60.0 / slope)
        };
        let t30_s = time_s(T30_SPAN_DB)?;
        let late = energies.iter().skip(chunks(LATE_S, sample_rate_hz));
        Some(Self {
            t30_s,
            early_decay_s: time_s(EARLY_SPAN_DB).unwrap_or(t30_s),
            late_db: power_to_db(late.sum()),
        })
    }
}

pub(crate) fn chunk_s(sample_rate_hz: u32) -> f32 {
    CHUNK as f32 / sample_rate_hz as f32
}

pub(crate) fn chunks(duration_s: f32, sample_rate_hz: u32) -> usize {
    (duration_s / chunk_s(sample_rate_hz)).round() as usize
}

pub(crate) fn octave_energies(samples: &[f32], sample_rate_hz: u32) -> Vec<Vec<f32>> {
    let edges_hz = OCTAVES_HZ.map(|centre_hz| [centre_hz / SQRT_2, centre_hz * SQRT_2]);
    bands::energies(samples, &edges_hz, sample_rate_hz)
}

pub(crate) fn mean(values: &[f32]) -> f32 {
    (values.iter().map(|&x| f64::from(x)).sum::<f64>() / values.len().max(1) as f64) as f32
}

/// The least-squares change from one value to the next; 0 for fewer than two.
pub(crate) fn slope(values: &[f32]) -> f32 {
    let count = values.len() as f64;
    let moment =
        |(index, &value): (usize, &f32)| (index as f64 - (count - 1.0) / 2.0) * f64::from(value);
    let variance = count * (count * count - 1.0) / 12.0;
    (values.iter().enumerate().map(moment).sum::<f64>() / variance.max(f64::EPSILON)) as f32
}

/// The energy from each chunk on, and a final zero. Summing from the quiet end keeps it exact.
fn remaining(energies: &[f32]) -> Vec<f64> {
    let mut sums = vec![0.0; energies.len() + 1];
    for (index, &energy) in energies.iter().enumerate().rev() {
        sums[index] = sums[index + 1] + f64::from(energy);
    }
    sums
}

/// Schroeder's decay curve: the share of the energy that is still to come.
pub(crate) fn remaining_db(energies: &[f32]) -> Vec<f32> {
    let sums = remaining(energies);
    let total = sums[0].max(f64::MIN_POSITIVE);
    let share_db = |sum: &f64| power_to_db((sum / total) as f32);
    sums[..energies.len()].iter().map(share_db).collect()
}

/// The mean level around each chunk.
pub(crate) fn smoothed_db(energies: &[f32], sample_rate_hz: u32) -> Vec<f32> {
    let (sums, reach) = (
        remaining(energies),
        chunks(SMOOTHING_S / 2.0, sample_rate_hz),
    );
    let level_db = |index: usize| {
        let (from, to) = (index.saturating_sub(reach), index + reach + 1);
        let to = to.min(energies.len());
        power_to_db(((sums[from] - sums[to]) / (to - from) as f64) as f32)
    };
    (0..energies.len()).map(level_db).collect()
}

/// The index and value of the first maximum.
pub(crate) fn maximum(levels_db: &[f32]) -> (usize, f32) {
    let higher = |best: (usize, f32), next: (usize, f32)| if next.1 > best.1 { next } else { best };
    (levels_db.iter().copied().enumerate()).fold((0, f32::MIN), higher)
}

/// The level of the last tenth.
pub(crate) fn final_db(energies: &[f32]) -> f32 {
    power_to_db(mean(&energies[energies.len() - energies.len() / 10..]))
}

/// How many chunks pass before the decay meets the noise floor.
pub(crate) fn usable_length(energies: &[f32], sample_rate_hz: u32) -> usize {
    let levels_db = smoothed_db(energies, sample_rate_hz);
    let (peak, peak_db) = maximum(&levels_db);
    let meets = |floor_db: f32| {
        let is_noise = |&db: &f32| db < floor_db + NOISE_MARGIN_DB;
        peak + levels_db[peak..].iter().position(is_noise).unwrap_or(0)
    };
    let end = meets(final_db(energies).max(peak_db - DEEPEST_DB));
    faded_floor_db(&energies[..end], &levels_db[..end], sample_rate_hz).map_or(end, meets)
}

/// The level of a noise floor that was faded out or padded with silence, and so is not what the
/// recording ends at, if it holds enough energy to pass for reverberation.
pub(crate) fn faded_floor_db(
    energies: &[f32],
    levels_db: &[f32],
    sample_rate_hz: u32,
) -> Option<f32> {
    /// A floor lies at least this far below the peak,
    const DEPTH_DB: f32 = 30.0;
    /// lasts as long as the fall to that depth, and at least this long,
    const SHORTEST_S: f32 = 0.5;
    /// falls by less than this meanwhile,
    const FLAT_DB: f32 = 1.5;
    /// and holds at least this share of the energy.
    const HARMFUL_DB: f32 = -40.0;
    const STEPS_PER_LENGTH: usize = 8;

    let (peak, peak_db) = maximum(levels_db);
    let fall = (levels_db[peak..].iter()).position(|&db| db < peak_db - DEPTH_DB)?;
    let length = fall.max(chunks(SHORTEST_S, sample_rate_hz));
    let curve = remaining_db(energies);
    (peak + fall..levels_db.len().checked_sub(length)?)
        .step_by(length.div_ceil(STEPS_PER_LENGTH))
        .take_while(|&start| curve[start] > HARMFUL_DB)
        .find(|&start| slope(&levels_db[start..][..length]) * length as f32 > -FLAT_DB)
        .map(|start| power_to_db(mean(&energies[start..][..length])))
}
