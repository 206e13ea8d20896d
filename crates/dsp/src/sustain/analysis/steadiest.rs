//! Finds the stretch of a recording that best bears being sustained.

use std::ops::Range;

use crate::signal::audio::{Audio, Frames};
use crate::signal::level::{energy, power_to_db};
use crate::signal::spectrum::{fast_size, for_each_frame, sum_bands};

const FRAME_S: f32 = 0.04;
const BAND_EDGES_HZ: [f32; 7] = [20.0, 200.0, 500.0, 1_200.0, 3_000.0, 7_000.0, 24_000.0];
const BANDS: usize = BAND_EDGES_HZ.len() - 1;
/// A stretch further below the loudest is a pause or a tail, however steady.
const AUDIBLE_RANGE_DB: f32 = 20.0;
/// A stretch may vary by this many dB more for each dB that it is louder, and still win.
const LOUDNESS_PREFERENCE: f32 = 0.08;
/// Bands further below their frame's total are not heard to move.
const BAND_FLOOR: f32 = 1e-3;

/// Levels are followed in blocks this long. One with this share of the loudest one's energy, 22 dB
/// less, is not part of a note.
const BLOCK_S: f32 = 0.03;
const NOTE_SHARE: f64 = 0.006;
/// A stretch with more of such blocks than this would sound too quiet.
const MOST_EMPTY_SHARE: f32 = 0.15;
/// Anything shorter is a tick or a drop, and the quiet between those belongs to the sound.
const SHORTEST_NOTE_S: f32 = 0.15;

/// Like [`steadiest_start`]. But if much of that stretch is next to silent, as when the recording
/// holds only short notes, the steadiest part of the longest note, which may be shorter.
pub fn steadiest_part(audio: &Audio, frames: usize) -> Range<usize> {
    let audio = &*audio.without_offset();
    let start = steadiest_start(audio, frames);
    let usual = start..audio.frames().min(start + frames);
    let block = (BLOCK_S * audio.sample_rate_hz() as f32).ceil() as usize;
    let are_loud = |part: Range<usize>| -> Vec<bool> {
        let energy_at = |n: usize| -> f64 {
            let channels = audio.channels().iter();
            channels
                .map(|c| energy(&c[part.start + n * block..][..block]))
                .sum()
        };
        let energies: Vec<f64> = (0..part.len() / block).map(energy_at).collect();
        let limit = NOTE_SHARE * energies.iter().copied().fold(0.0, f64::max);
        energies.iter().map(|&energy| energy >= limit).collect()
    };
    let inside = are_loud(usual.clone());
    let empty = inside.iter().filter(|&&is_loud| !is_loud).count();
    if empty as f32 <= MOST_EMPTY_SHARE * inside.len() as f32 {
        return usual;
    }
    let (mut note, mut first) = (0..0, 0);
    for run in are_loud(0..audio.frames()).split(|&is_loud| !is_loud) {
        if run.len() * block > note.len() {
            note = first * block..(first + run.len()) * block;
        }
        first += run.len() + 1;
    }
    if (note.len() as f32) < SHORTEST_NOTE_S * audio.sample_rate_hz() as f32 {
        return usual;
    }
    // The note's first and last blocks hold its attack and its release.
    let frames = frames.min(note.len() - 2 * block);
    let start = note.start + steadiest_start(&audio.excerpt(note), frames);
    start..start + frames
}

/// The first frame of the audible stretch of `frames` whose band levels vary least.
pub fn steadiest_start(audio: &Audio, frames: usize) -> usize {
    let audio = &*audio.without_offset();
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
    use crate::signal::random::Random;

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
    fn only_a_short_note_shortens_the_stretch() {
        let part = |is_on: fn(usize) -> bool| {
            let noise = Random::new(1).noise(100_000).into_iter().enumerate();
            let samples = noise.map(|(n, x)| x * if is_on(n) { 1.0 } else { 0.01 });
            steadiest_part(&Audio::mono(samples.collect(), 22_050), 22_050)
        };
        let note = part(|n| (40_000..49_000).contains(&n));
        assert!(
            note.start > 39_300 && note.end < 49_700 && note.len() > 7_000,
            "{note:?}"
        );
        assert_eq!(part(|n| n > 40_000).len(), 22_050);
        assert_eq!(part(|n| n % 8_000 < 500).len(), 22_050);
    }

    #[test]
    fn an_offset_does_not_change_the_choice() {
        let part = |offset: f32| {
            let noise = Random::new(1).noise(100_000).into_iter().enumerate();
            let level = |n| {
                if (40_000..49_000).contains(&n) {
                    0.1
                } else {
                    1e-4
                }
            };
            let samples = noise.map(|(n, x)| offset + x * level(n));
            steadiest_part(&Audio::mono(samples.collect(), 22_050), 22_050)
        };
        for offset in [0.001, 0.01, -0.1, 0.5] {
            assert_eq!(part(offset), part(0.0), "{offset}");
        }
    }

    #[test]
    fn a_recording_shorter_than_the_stretch_is_used_from_its_start() {
        assert_eq!(
            steadiest_start(&Audio::mono(vec![0.1; 100], 48_000), 24_000),
            0
        );
    }
}
