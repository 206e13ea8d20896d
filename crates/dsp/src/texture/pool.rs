//! Makes several recordings of one place into one source.

use std::f32::consts::FRAC_PI_2;

use super::source::quantile;
use super::span::without_silent_ends;
use crate::signal::audio::{Audio, Frames};
use crate::signal::level::energy;

/// A recording's level is the median over blocks this long, so that its events do not count.
const BLOCK_S: f32 = 0.1;
/// Where a recording is mostly silence, its level is taken to be this share of its mean power.
const LEAST_SHARE: f32 = 1e-3;
const FADE_S: f32 = 0.3;

/// `recordings` one after another, without their silent ends, at the level and with the channels of
/// the first, and at the highest of their rates. If they last over `longest_s`, the longest are cut.
pub fn pool(recordings: &[Audio], longest_s: f64) -> Audio {
    let rate_hz = recordings
        .iter()
        .map(Audio::sample_rate_hz)
        .max()
        .unwrap_or(1);
    let spans = Vec::from_iter(recordings.iter().map(without_silent_ends));
    let seconds = |(audio, span): (&Audio, &std::ops::Range<usize>)| {
        span.len() as f64 / f64::from(audio.sample_rate_hz())
    };
    let each_s = fair_share_s(
        recordings.iter().zip(&spans).map(seconds).collect(),
        longest_s,
    );

    let mut channels = vec![Vec::new(); recordings.first().map_or(1, Audio::channel_count)];
    let mut first_power = None;
    for (recording, span) in recordings.iter().zip(spans) {
        let frames = span
            .len()
            .min((each_s * f64::from(recording.sample_rate_hz())) as usize);
        let part = recording
            .excerpt(span.start..span.start + frames)
            .resampled(rate_hz);
        let Some(power) = Some(usual_power(&part)).filter(|&power| power > 0.0) else {
            continue;
        };
        let gain = (*first_power.get_or_insert(power) / power).sqrt();
        let fade =
            ((FADE_S * rate_hz as f32) as usize).min(channels[0].len().min(part.frames()) / 4);
        for (index, channel) in channels.iter_mut().enumerate() {
            let (opening, rest) = part.channel(index).split_at(fade);
            for (frame, (sample, x)) in channel
                .iter_mut()
                .rev()
                .zip(opening.iter().rev())
                .enumerate()
            {
                let (fall, rise) = (FRAC_PI_2 * frame as f32 / fade as f32).sin_cos();
                *sample = fall * *sample + rise * gain * x;
            }
            channel.extend(rest.iter().map(|x| gain * x));
        }
    }
    Audio::new(channels, rate_hz)
}

/// The length to cut each of `lengths_s` to, so that they sum to no more than `total_s`.
fn fair_share_s(mut lengths_s: Vec<f64>, mut total_s: f64) -> f64 {
    lengths_s.sort_by(|a, b| b.total_cmp(a));
    while let Some(shortest_s) = lengths_s
        .last()
        .filter(|&&s| s * lengths_s.len() as f64 <= total_s)
    {
        total_s -= shortest_s;
        lengths_s.pop();
    }
    if lengths_s.is_empty() {
        f64::MAX
    } else {
        total_s / lengths_s.len() as f64
    }
}

fn usual_power(audio: &Audio) -> f32 {
    let block =
        ((BLOCK_S * audio.sample_rate_hz() as f32) as usize).clamp(1, audio.frames().max(1));
    let power = |start: usize| {
        audio
            .channels()
            .iter()
            .map(|c| energy(&c[start..start + block]))
            .sum::<f64>() as f32
            / block as f32
    };
    let powers = Vec::from_iter((0..audio.frames() / block).map(|index| power(index * block)));
    quantile(powers.iter().copied(), 0.5).max(LEAST_SHARE * super::envelopes::mean(&powers))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::signal::level::rms;
    use crate::signal::random::Random;

    #[test]
    fn levels_match_through_every_join_and_only_the_longest_are_cut() {
        let noise = |duration_s: usize, level: f32| {
            let noise = Random::new(duration_s as u64)
                .noise(8_000 * duration_s)
                .into_iter();
            Audio::mono(
                [vec![0.0; 4_000], noise.map(|x| level * x).collect()].concat(),
                8_000,
            )
        };
        let pooled = pool(&[noise(9, 0.1), noise(2, 0.8), noise(20, 0.01)], 12.0);
        assert!(
            (11.2..11.5).contains(&pooled.duration_s()),
            "{}",
            pooled.duration_s()
        );
        assert!(
            pooled
                .channel(0)
                .chunks_exact(800)
                .all(|run| (rms(run) / 0.1 - 1.0).abs() < 0.1)
        );
    }
}
