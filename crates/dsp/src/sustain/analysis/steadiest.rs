//! Finds the stretch of a recording that best bears being sustained.

use crate::audio::{Audio, Frames};
use crate::level::power_to_db;
use crate::spectrum::{fast_size, for_each_frame, sum_bands};

const FRAME_S: f32 = 0.04;
const BAND_EDGES_HZ: [f32; 7] = [20.0, 200.0, 500.0, 1_200.0, 3_000.0, 7_000.0, 24_000.0];
const BANDS: usize = BAND_EDGES_HZ.len() - 1;
/// A stretch further below the loudest is a pause or a tail, however steady.
const AUDIBLE_RANGE_DB: f32 = 20.0;
/// A stretch may vary by this many dB more for each dB that it is louder, and still win.
const LOUDNESS_PREFERENCE: f32 = 0.08;
/// Bands further below their frame's total are not heard to move.
const BAND_FLOOR: f32 = 1e-3;

/// The first frame of the audible stretch of `frames` whose band levels vary least.
pub fn steadiest_start(audio: &Audio, frames: usize) -> usize {
    let latest = audio.frames().saturating_sub(frames);
    let size = fast_size((FRAME_S * audio.sample_rate_hz() as f32) as usize);
    let hop = size / 2;
    let powers = band_powers(audio, size, hop);
    let span = (frames / hop).max(3).min(powers.len());

    let totals: Vec<f32> = powers.iter().map(|bands| bands.iter().sum()).collect();
    let level = |(bands, total): (&[f32; BANDS], &f32)| {
        bands.map(|power| power_to_db(power + BAND_FLOOR * total))
    };
    let levels_db: Vec<_> = powers.iter().zip(&totals).map(level).collect();
    let loudness_db: Vec<f32> = totals
        .windows(span)
        .map(|run| power_to_db(run.iter().sum()))
        .collect();
    let loudest_db = loudness_db.iter().copied().fold(f32::MIN, f32::max);

    let stretches = levels_db.windows(span).zip(loudness_db).enumerate();
    let costs = stretches
        .filter(|(_, (_, db))| loudest_db - db <= AUDIBLE_RANGE_DB)
        .map(|(index, (levels, db))| {
            (
                index,
                spread_db(levels) + LOUDNESS_PREFERENCE * (loudest_db - db),
            )
        });
    costs
        .min_by(|a, b| a.1.total_cmp(&b.1))
        .map_or(0, |(index, _)| (index * hop + hop / 2).min(latest))
}

/// Summed over the channels, which a mixdown could cancel.
fn band_powers(audio: &Audio, size: usize, hop: usize) -> Vec<[f32; BANDS]> {
    let mut powers = vec![[0.0; BANDS]; audio.frames().saturating_sub(size) / hop + 1];
    for channel in audio.channels() {
        let mut frames = powers.iter_mut();
        for_each_frame(channel, size, hop, |bins| {
            let bands = sum_bands(bins, audio.sample_rate_hz(), &BAND_EDGES_HZ);
            frames
                .next()
                .into_iter()
                .flatten()
                .zip(bands)
                .for_each(|(sum, power)| *sum += power);
        });
    }
    powers
}

/// The root mean square of the bands' standard deviations.
fn spread_db(levels_db: &[[f32; BANDS]]) -> f32 {
    let variance = |band: usize| {
        let mean =
            levels_db.iter().map(|levels| levels[band]).sum::<f32>() / levels_db.len() as f32;
        levels_db
            .iter()
            .map(|levels| (levels[band] - mean).powi(2))
            .sum::<f32>()
            / levels_db.len() as f32
    };
    ((0..BANDS).map(variance).sum::<f32>() / BANDS as f32).sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;

    #[test]
    fn the_steady_stretch_beats_bursts_hiss_and_silence() {
        let level = |frame: usize| match frame / 22_050 {
            0 => 0.0,
            1 | 4 => f32::from(frame % 4_000 < 500),
            2 => 0.2,
            _ => 0.002,
        };
        let samples = Random::new(1)
            .noise(5 * 22_050)
            .into_iter()
            .enumerate()
            .map(|(n, x)| x * level(n));
        let start = steadiest_start(&Audio::mono(samples.collect(), 22_050), 11_025);
        assert!((44_100..=55_125).contains(&start), "{start}");
    }

    #[test]
    fn a_recording_shorter_than_the_stretch_is_used_from_its_start() {
        assert_eq!(
            steadiest_start(&Audio::mono(vec![0.1; 100], 48_000), 24_000),
            0
        );
    }
}
