//! Signals and helpers that this module's tests share.

mod detecting;
mod filtering;
mod learning;
mod playing;
mod reshaping;

use std::f32::consts::TAU;

use super::parameters::*;
use super::*;
use crate::signal::random::Random;

const RATE_HZ: u32 = 48_000;
const RATES_HZ: [u32; 4] = [22_050, 44_100, 96_000, 192_000];

fn hihat_recipe() -> Recipe {
    Recipe {
        amount: 0.5,
        length_ms: 30.0,
        shelf_hz: 50.0,
        shelf_db: -20.0,
        ..Recipe::default()
    }
}

fn knock_recipe() -> Recipe {
    Recipe {
        amount: 0.4,
        length_ms: 2.0,
        shelf_hz: 50.0,
        shelf_db: -25.0,
        ..Recipe::default()
    }
}

fn learned_recipe(depth_db: f32) -> Recipe {
    let depths = Depths {
        bands_db: [depth_db; BANDS],
        at_amount: 0.1,
    };
    Recipe {
        amount: 0.1,
        depths: Some(depths),
        ..Recipe::default()
    }
}

fn frames(duration_s: f32, rate_hz: u32) -> usize {
    (duration_s * rate_hz as f32).round() as usize
}

/// A falling tone and a burst of noise, which decay by 8.7 dB in `ring_s` and `noise_s`.
fn drum(pitch_hz: f32, ring_s: f32, noise_s: f32, rate_hz: u32) -> Vec<f32> {
    let noise = Random::new(7).noise(frames(12.0 * ring_s.max(noise_s), rate_hz));
    let sample = |(frame, noise): (usize, f32)| {
        let time_s = frame as f32 / rate_hz as f32;
        let cycles = pitch_hz * (time_s + 0.01 * (1.0 - (-time_s / 0.02).exp()));
        0.4 * (TAU * cycles).sin() * (-time_s / ring_s).exp()
            + 0.15 * noise * (-time_s / noise_s).exp()
    };
    noise.into_iter().enumerate().map(sample).collect()
}

fn kick(rate_hz: u32) -> Vec<f32> {
    drum(50.0, 0.06, 0.003, rate_hz)
}

fn snare(rate_hz: u32) -> Vec<f32> {
    drum(190.0, 0.02, 0.03, rate_hz)
}

fn hihat(rate_hz: u32) -> Vec<f32> {
    drum(5_000.0, 0.001, 0.015, rate_hz)
}

/// `count` hits in turn, one at the end of every `period` frames, with their tails overlapping.
fn pattern(hits: &[Vec<f32>], count: usize, period: usize) -> Vec<f32> {
    let mut track = vec![0.0; (count + 2) * period];
    for (step, hit) in (1..=count).zip(hits.iter().cycle()) {
        track[step * period..]
            .iter_mut()
            .zip(hit)
            .for_each(|(sum, sample)| *sum += sample);
    }
    track
}

/// A run of a [`Humanizer`].
struct Run {
    output: Vec<Vec<f32>>,
    hits: Vec<usize>,
}

impl Run {
    /// `before` is called at the start of each block, with its first frame.
    fn automated(
        input: &[&[f32]],
        rate_hz: u32,
        block: usize,
        mut program: Program,
        mut before: impl FnMut(usize, &mut Humanizer, &mut Program),
    ) -> Self {
        let mut humanizer = Humanizer::new(rate_hz, input.len());
        let mut output: Vec<_> = input.iter().map(|channel| channel.to_vec()).collect();
        let (mut hits, frames) = (Vec::new(), input[0].len());
        for start in (0..frames).step_by(block) {
            before(start, &mut humanizer, &mut program);
            let span = start..frames.min(start + block);
            let mut channels: Vec<_> = output
                .iter_mut()
                .map(|channel| &mut channel[span.clone()])
                .collect();
            let mut note: &mut dyn FnMut(Event) = &mut |event| {
                if let Event::Hit { frame } = event {
                    hits.push(frame as usize);
                }
            };
            humanizer.play(&program, &mut channels, &[], &mut note);
        }
        Self { output, hits }
    }

    /// With the latency removed.
    fn of(input: &[&[f32]], rate_hz: u32, program: Program) -> Self {
        let mut run = Self::automated(input, rate_hz, 512, program, |_, _, _| {});
        for channel in &mut run.output {
            channel.rotate_left(Humanizer::latency_frames(
                rate_hz,
                program.values.is_on(LOOKAHEAD),
            ));
        }
        run
    }
}

/// The filter alone, as in the paper.
fn plain() -> Program {
    Program::default().with(SCATTER, 0.0)
}

fn with(recipe: Recipe) -> Program {
    plain().with_recipe(&recipe)
}
