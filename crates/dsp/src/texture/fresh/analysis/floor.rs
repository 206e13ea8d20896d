//! The level of each band over time, and the floor that the bed alone would have.

use std::array;
use std::ops::Range;

use super::stft::{OVERLAP, Stft};
use crate::signal::level::power_to_db;
use crate::texture::envelopes::mean;
use crate::texture::fresh::bands::Bands;
use crate::texture::source::{Source, moving_mean, quantile};

pub const BANDS: usize = 28;
/// A frame is the next power of two: short enough for a click, and long enough to part two birds.
const FRAME_S: f32 = 0.02;
const SMALLEST_SIZE: usize = 256;
/// A narrow band is averaged over time until it holds this many bins, so that noise moves about as
/// little in every band.
const STEADY_BINS: f32 = 36.0;
/// Nothing this far below the strongest band's mean is an event.
const SILENCE: f32 = 1e-7;

/// The floor moves slowly, and is worked out once in this many steps.
const BLOCK_STEPS: usize = 8;
/// The lasting floor is the level that this share of the blocks within reach lie below.
const LASTING_SHARE: f32 = 0.3;
const LASTING_REACH_S: f32 = 8.0;
const LASTING_STRIDE: usize = 16;
/// What rises above it is a swell of the bed, such as a wave or a gust, if it is this wide either
/// way in time and in bands. Song is narrower, and speech has gaps.
const SWELL_REACH_S: f32 = 0.25;
const SWELL_REACH_BANDS: usize = 7;
/// Under a held sound that stands this far above it, a swell is only that sound's skirt.
const SKIRT_DB: Range<f32> = 12.0..20.0;
/// These rules find the troughs of the bed, whose middle lies at most this far above.
const MOST_TROUGH_DB: f32 = 2.5;

pub struct Spectrogram {
    pub size: usize,
    /// Frames per step. Step `n` is centred on frame `n * hop`.
    pub hop: usize,
    pub step_s: f32,
    pub bands: Bands<BANDS>,
    /// By step.
    pub floors_db: Vec<[f32; BANDS]>,
    /// How far the level is above the floor.
    pub excesses_db: Vec<[f32; BANDS]>,
}

impl Spectrogram {
    pub fn of(source: &Source) -> Option<Self> {
        let rate_hz = source.sample_rate_hz as f32;
        let size = ((FRAME_S * rate_hz) as usize)
            .next_power_of_two()
            .max(SMALLEST_SIZE);
        let (hop, bands) = (size / OVERLAP, Bands::new(size, source.sample_rate_hz));
        let mut stft = Stft::new(size, source.channels.len());
        let mut powers: [Vec<f32>; BANDS] = Default::default();
        for centre in (0..=source.frames).step_by(hop) {
            source.go_on()?;
            let sums = bands.sum(stft.load(&source.channels, centre));
            (powers.iter_mut().zip(sums)).for_each(|(band, sum)| band.push(sum));
        }
        let silence = SILENCE * powers.iter().map(|band| mean(band)).fold(1e-20, f32::max);
        let widths = bands.sum(&vec![1.0; size / 2 + 1]);
        for (band, width) in powers.iter_mut().zip(widths) {
            *band = moving_mean(band, (STEADY_BINS / width / 2.0).round() as usize);
            band.iter_mut().for_each(|power| *power += silence);
        }

        let step_s = hop as f32 / rate_hz;
        let blocks_db = floors_db(&powers, step_s * BLOCK_STEPS as f32);
        let floor_db = |step: usize| {
            let place = ((step as f32 + 0.5) / BLOCK_STEPS as f32 - 0.5).max(0.0);
            blocks_db.each_ref().map(|band| {
                let [before, after] =
                    [0, 1].map(|n| band[(place as usize + n).min(band.len() - 1)]);
                before + place.fract() * (after - before)
            })
        };
        let floors_db: Vec<_> = (0..powers[0].len()).map(floor_db).collect();
        let excess_db = |(step, floor_db): (usize, &[f32; BANDS])| {
            array::from_fn(|band| power_to_db(powers[band][step]) - floor_db[band])
        };
        Some(Self {
            size,
            hop,
            step_s,
            bands,
            excesses_db: floors_db.iter().enumerate().map(excess_db).collect(),
            floors_db,
        })
    }
}

/// By band and block.
fn floors_db(powers: &[Vec<f32>; BANDS], block_s: f32) -> [Vec<f32>; BANDS] {
    let levels_db = powers.each_ref().map(|band| {
        Vec::from_iter(
            band.chunks(BLOCK_STEPS)
                .map(|block| power_to_db(mean(block))),
        )
    });
    let [lasting_reach, swell_reach] =
        [LASTING_REACH_S, SWELL_REACH_S].map(|s| (s / block_s).round() as usize);
    let mut floors_db = levels_db
        .each_ref()
        .map(|band| lasting(band, lasting_reach));
    let wide_db = levels_db.each_ref().map(|band| opened(band, swell_reach));
    let swell = |block: usize| {
        let rises_db: [f32; BANDS] = array::from_fn(|b| wide_db[b][block] - floors_db[b][block]);
        let swell_db = opened(&moving_mean(&rises_db, 1), SWELL_REACH_BANDS);
        let above_db = rises_db
            .iter()
            .zip(&swell_db)
            .map(|(rise, swell)| rise - swell)
            .fold(0.0, f32::max);
        (
            swell_db,
            ((SKIRT_DB.end - above_db) / (SKIRT_DB.end - SKIRT_DB.start)).clamp(0.0, 1.0),
        )
    };
    let (swells_db, shares): (Vec<_>, Vec<_>) = (0..levels_db[0].len()).map(swell).unzip();
    for (block, (swell_db, share)) in swells_db
        .iter()
        .zip(moving_mean(&shares, swell_reach / 2))
        .enumerate()
    {
        for (band, db) in floors_db.iter_mut().zip(swell_db) {
            band[block] += db.min(share * db).max(-MOST_TROUGH_DB);
        }
    }
    for (floors_db, levels_db) in floors_db.iter_mut().zip(&levels_db) {
        let excesses_db = levels_db
            .iter()
            .zip(&*floors_db)
            .map(|(level, floor)| level - floor);
        let trough_db = quantile(excesses_db, 0.5).min(MOST_TROUGH_DB);
        floors_db.iter_mut().for_each(|db| *db += trough_db);
    }
    floors_db
}

fn lasting(levels_db: &[f32], reach: usize) -> Vec<f32> {
    let length = levels_db.len().min(2 * reach + 1);
    let starts = (0..levels_db.len()).step_by(LASTING_STRIDE);
    let floors_db = starts.flat_map(|at| {
        let near = &levels_db[at.saturating_sub(reach).min(levels_db.len() - length)..][..length];
        [quantile(near.iter().copied(), LASTING_SHARE); LASTING_STRIDE]
    });
    floors_db.take(levels_db.len()).collect()
}

/// `values` without the peaks that are narrower than `reach` either way. Edges stay as they are.
fn opened(values: &[f32], reach: usize) -> Vec<f32> {
    let extreme = |values: &[f32], pick: fn(f32, f32) -> f32| {
        let near = |at: usize| &values[at.saturating_sub(reach)..values.len().min(at + reach + 1)];
        Vec::from_iter((0..values.len()).map(|at| near(at).iter().copied().fold(values[at], pick)))
    };
    extreme(&extreme(values, f32::min), f32::max)
}
