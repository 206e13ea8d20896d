//! Signals with known structure, and ways to follow a player through them.

mod advice;
mod fresh;
mod methods;
mod playing;
mod strays;

use super::*;
use crate::Audio;
use crate::signal::audio::Frames;
use crate::signal::level::rms;
use crate::signal::random::Random;
use crate::{CHUNK, Chunk};

const RATE_HZ: u32 = 22_050;
const METHODS: [Method; 5] = [
    Method::Random,
    Method::Events,
    Method::Similar,
    Method::Montage,
    Method::Texture,
];

fn frames(duration_s: f32) -> usize {
    (duration_s * RATE_HZ as f32).round() as usize
}

fn seconds(frames: usize) -> f32 {
    frames as f32 / RATE_HZ as f32
}

/// Noise whose amplitude follows `envelope`, a function of time in seconds.
fn shaped_noise(duration_s: f32, envelope: impl Fn(f32) -> f32) -> Audio {
    let noise = Random::new(9).noise(frames(duration_s)).into_iter();
    let shaped = noise.enumerate().map(|(n, x)| x * envelope(seconds(n)));
    Audio::mono(shaped.collect(), RATE_HZ)
}

/// Bursts at `times_s` that die away with the time constant `decay_s`, over faint noise.
fn bursts(duration_s: f32, times_s: &[f32], decay_s: f32) -> Audio {
    shaped_noise(duration_s, |time_s| {
        let latest_s = times_s.iter().rfind(|&&start_s| start_s <= time_s);
        0.01 + latest_s.map_or(0.0, |start_s| ((start_s - time_s) / decay_s).exp())
    })
}

fn pulse_train(duration_s: f32, period_s: f32) -> Audio {
    let times_s: Vec<f32> = (0..(duration_s / period_s) as u32 + 1)
        .map(|pulse| 0.1 + pulse as f32 * period_s)
        .collect();
    bursts(duration_s, &times_s, 0.01)
}

fn analyse(source: &Audio, method: Method) -> Model {
    Model::analyse(source, method, DEFAULT_SHORTEST_EVENT_S, &|| false).unwrap()
}

/// What one channel of a player gave.
#[derive(Default, PartialEq)]
struct Take {
    samples: Vec<f32>,
    /// After each chunk.
    positions: Vec<usize>,
}

impl Take {
    fn of(source: &Audio, model: Option<&Model>, duration_s: f32) -> Self {
        Self::with(
            &mut Player::new(),
            source,
            model,
            DEFAULT_VARIETY,
            duration_s,
        )
    }

    fn with(
        player: &mut Player,
        source: &Audio,
        model: Option<&Model>,
        variety: f32,
        duration_s: f32,
    ) -> Self {
        let (mut take, mut output): (_, [Chunk; 1]) = (Self::default(), [[f32::NAN; CHUNK]]);
        for _ in 0..frames(duration_s) / CHUNK {
            player.render(source, 0..source.frames(), model, variety, &mut output);
            take.samples.extend(output[0]);
            take.positions.push(player.position());
        }
        take
    }

    /// From and to, in frames of the source, to within a chunk.
    fn jumps(&self) -> impl Iterator<Item = (usize, usize)> {
        let steps = self.positions.windows(2).map(|pair| (pair[0], pair[1]));
        steps.filter(|(from, to)| from + CHUNK != *to)
    }

    /// The lowest and highest RMS among windows of `window_s`.
    fn level_range(&self, window_s: f32) -> (f32, f32) {
        let windows = self.samples.windows(frames(window_s)).step_by(CHUNK);
        let levels = windows.map(rms);
        levels.fold((f32::MAX, 0.0), |(low, high), x| (low.min(x), high.max(x)))
    }

    /// The times at which a sample passes `level` after at least `rest_s` below it.
    fn onsets_s(&self, level: f32, rest_s: f32) -> Vec<f32> {
        let loud = (0..self.samples.len()).filter(|&n| self.samples[n].abs() > level);
        let loud: Vec<f32> = loud.map(seconds).collect();
        let after_rest = loud.windows(2).filter(|pair| pair[1] - pair[0] >= rest_s);
        after_rest.map(|pair| pair[1]).collect()
    }
}
