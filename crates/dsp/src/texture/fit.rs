//! Finds where one sound occurs in another.

use super::source::Source;
use crate::signal::audio::{Audio, Frames};
use crate::signal::level::dot;
use crate::signal::spectrum::fast_size;

const FRAME_S: f32 = 0.023;
const STEP_S: f32 = 0.005;
const HIGHEST_HZ: f32 = 8_000.0;
/// Waveforms that correlate this well are the same sound, and are then fitted to the frame.
const SAME_WAVEFORM: f32 = 0.5;

/// The frame of `sound` from which it is most like `pattern`. The two have the same rate and channels.
pub(crate) fn best_fit(pattern: &Audio, sound: &Audio) -> usize {
    let rate_hz = sound.sample_rate_hz() as f32;
    let (size, hop) = (
        fast_size((FRAME_S * rate_hz) as usize),
        (STEP_S * rate_hz).ceil() as usize,
    );
    let bins = ((HIGHEST_HZ / rate_hz).min(0.5) * size as f32) as usize;
    let loudnesses = |audio: &Audio| {
        let mut values = Vec::new();
        Source::new(audio, 0..audio.frames(), &|| false).for_each_spectrum(size, hop, |powers| {
            values.extend(powers[..bins].iter().map(|power| power.sqrt().sqrt()));
        });
        values
    };
    let (wanted, offered) = (loudnesses(pattern), loudnesses(sound));
    let distances = offered.windows(wanted.len().max(1)).step_by(bins.max(1));
    let distances = distances.map(|run| dot(run, run) - 2.0 * dot(run, &wanted));
    let nearest = distances.enumerate().min_by(|a, b| a.1.total_cmp(&b.1));
    let latest = sound.frames().saturating_sub(pattern.frames());
    let near = nearest.map_or(0, |(step, _)| step * hop).min(latest);

    let correlation = |start: usize| {
        let pairs = pattern.channels().iter().zip(sound.channels());
        let pairs = pairs.map(|(a, b)| (a, &b[start..b.len().min(start + a.len())]));
        let sums = pairs.fold([0.0; 3], |[ab, aa, bb], (a, b)| {
            [ab + dot(a, b), aa + dot(a, a), bb + dot(b, b)]
        });
        sums[0] / (sums[1] * sums[2] + f32::MIN_POSITIVE).sqrt()
    };
    let starts = near.saturating_sub(hop)..=latest.min(near + hop);
    let best = starts.map(|start| (start, correlation(start)));
    let best = best.max_by(|a, b| a.1.total_cmp(&b.1));
    best.filter(|best| best.1 >= SAME_WAVEFORM)
        .map_or(near, |best| best.0)
}
