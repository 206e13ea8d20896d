//! Many versions of one sample.

use std::array;
use std::f32::consts::FRAC_1_SQRT_2;

use super::attack::Attack;
use super::bells::Bell;
use super::curve::Curve;
use super::design::Design;
use super::draw::{Deviation, DrawSequence, EVEN_REACH};
use super::envelope::{DecayShaper, Envelope};
use super::kernel::{Kernel, Memory};
use super::scatter::Scatter;
use crate::signal::audio::Frames;
use crate::signal::level::energy;
use crate::signal::resampler::{RADIUS, Resampler};
use crate::variation::parameters::{SCATTER, SEED};
use crate::variation::{Draw, HitSpreads, Program, Recipe, SIDES, Spread, frames_in};
use crate::{Audio, CHUNK};

/// Time for the shelf and the bells to ring out, after the last pulse.
const RINGING_MS: f32 = 40.0;
const GEQ_BANDS: usize = 10;
const LOWEST_GEQ_HZ: f32 = 31.25;

/// How variants are made.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Method {
    /// The direct path, plus the shelf and the pulses.
    #[default]
    One2Many,
    /// For comparison: the pulses alone, with no shelf and no direct path.
    Vnf,
    /// For comparison: ten octave bands with random cuts, which vary as much as the recipe does.
    Geq,
}

/// Endless variants of a sample. Each starts with it, has its energy, and is longer by the time
/// that a filter takes to ring out, unless [spreads](HitSpreads) move it.
pub struct Variants<'a> {
    source: &'a Audio,
    source_energy: f64,
    attack: usize,
    recipe: Recipe,
    method: Method,
    /// For [`Method::Geq`].
    deepest_cuts_db: [f32; GEQ_BANDS],
    draws: DrawSequence,
    memory: Memory,
    scatter: Option<Scatter>,
    spreads: HitSpreads,
}

impl<'a> Variants<'a> {
    /// The same source, recipe, method and seed give the same variants.
    pub fn new(source: &'a Audio, recipe: &Recipe, method: Method, seed: u64) -> Self {
        let plain = Program::default().with(SCATTER, 0.0);
        Self::of(source, plain.with_recipe(recipe).with_seed(seed), method)
    }

    /// With the recipe, seed, scatter and spreads of `program`.
    pub fn of(source: &'a Audio, program: impl Into<Program>, method: Method) -> Self {
        let (program, rate_hz): (Program, _) = (program.into(), source.sample_rate_hz() as f32);
        let (mut recipe, seed) = (program.recipe(), program.values.seed(SEED));
        let scatter = (program.values.get(SCATTER) > 0.0).then(|| {
            let mut scatter = Scatter::new(rate_hz, 1, CHUNK);
            scatter.set_shares(&program.scatter_shares());
            scatter
        });
        if source.channel_count() == 1 {
            recipe.width = 0.0;
        }
        let spread = (method == Method::Geq).then(|| Spread::of(&recipe));
        let deepest_cut_db = |octave| {
            spread.as_ref().map_or(0.0, |spread| {
                2.0 * EVEN_REACH * spread.deviation_near_db(octave_hz(octave))
            })
        };
        Self {
            source,
            attack: Attack::of(source).frame,
            source_energy: total_energy(source.channels()),
            recipe,
            method,
            deepest_cuts_db: array::from_fn(deepest_cut_db),
            draws: DrawSequence::new(seed),
            memory: Memory::new(rate_hz),
            scatter,
            spreads: program.spreads(),
        }
    }

    /// Filters `samples` with the next filter, into `output`, with no energy matching.
    pub fn filter_next(&mut self, samples: &[f32], output: &mut Vec<f32>) {
        let draw = self.draws.next(&self.recipe);
        self.filter(&draw, 0, samples, output);
    }

    fn filter(&mut self, draw: &Draw, side: usize, samples: &[f32], output: &mut Vec<f32>) {
        let rate_hz = self.source.sample_rate_hz() as f32;
        let tail =
            Design::longest_delay(self.recipe.length_ms, rate_hz) + frames_in(RINGING_MS, rate_hz);
        let frames = samples.len() + tail;
        output.clear();
        output.reserve(frames + CHUNK);
        let kernel = match self.method {
            Method::One2Many => Kernel::new(&Design::new(&self.recipe, draw, side, rate_hz)),
            Method::Geq => self.random_cuts(draw, rate_hz),
            Method::Vnf => {
                output.resize(frames, 0.0);
                return self.add_pulses(draw, rate_hz, samples, output);
            }
        };
        kernel.run(&mut self.memory, samples, frames, |_, chunk| {
            output.extend_from_slice(chunk)
        });
        output.truncate(frames);
    }

    fn random_cuts(&self, draw: &Draw, rate_hz: f32) -> Kernel {
        Kernel::equaliser((0..GEQ_BANDS).filter_map(|octave| {
            let bell = Bell::new(
                octave_hz(octave),
                FRAC_1_SQRT_2 * octave_hz(octave),
                rate_hz,
            )?;
            Some((
                bell,
                self.deepest_cuts_db[octave] * (draw.bands[octave] - 1.0) / 2.0,
            ))
        }))
    }

    /// Equation 7, with the first pulse moved to the start so that the variant lines up.
    fn add_pulses(&self, draw: &Draw, rate_hz: f32, samples: &[f32], output: &mut [f32]) {
        let mut first_delay = None;
        for pulse in draw.pulses(&self.recipe, rate_hz) {
            let delay = pulse.delay - *first_delay.get_or_insert(pulse.delay);
            for (sum, sample) in output[delay as usize..].iter_mut().zip(samples) {
                *sum += pulse.weight * sample;
            }
        }
    }
}

impl Iterator for Variants<'_> {
    type Item = Audio;

    fn next(&mut self) -> Option<Audio> {
        let (draw, source) = (self.draws.next(&self.recipe), self.source);
        let mut channels = vec![Vec::new(); source.channel_count()];
        for (channel, output) in channels.iter_mut().enumerate() {
            let samples = source.channel(channel);
            let scattered =
                (self.scatter.as_mut()).map(|scatter| scatter.run(samples, draw.scatter_seed()));
            self.filter(
                &draw,
                channel % SIDES,
                scattered.as_deref().unwrap_or(samples),
                output,
            );
        }
        let gain =
            (self.source_energy / total_energy(&channels).max(f64::MIN_POSITIVE)).sqrt() as f32;
        let (deviation, rate_hz) = (
            draw.deviation(&self.spreads),
            source.sample_rate_hz() as f32,
        );
        let gain = gain * deviation.gain;
        channels
            .iter_mut()
            .flatten()
            .for_each(|sample| *sample *= gain);
        if deviation.stretch != 1.0 {
            stretch_decay(&mut channels, deviation.stretch, rate_hz);
        }
        // The earliest possible variant starts at once.
        let delay = frames_in(
            deviation.delay_ms + Deviation::largest(&self.spreads).delay_ms,
            rate_hz,
        );
        for channel in &mut channels {
            if deviation.speed != 1.0 {
                *channel = transposed(channel, deviation.speed, self.attack);
            }
            channel.splice(..0, std::iter::repeat_n(0.0, delay));
        }
        Some(Audio::new(channels, source.sample_rate_hz()))
    }
}

fn stretch_decay(channels: &mut [Vec<f32>], stretch: f32, rate_hz: f32) {
    let powers = Envelope::of(channels, rate_hz);
    for channel in channels {
        let (mut shaper, mut gain) = (DecayShaper::new(stretch), Curve::flat(1.0));
        for (chunk, &power) in channel.chunks_mut(CHUNK).zip(&powers) {
            gain.push(shaper.gain(power));
            (0..)
                .zip(chunk)
                .for_each(|(frame, sample)| *sample *= gain.at(frame));
        }
    }
}

/// Plays `samples` at `speed`, as a sampler would, and leaves the `attack` frame where it is.
fn transposed(samples: &[f32], speed: f64, attack: usize) -> Vec<f32> {
    let lead = RADIUS + attack;
    let padded = [&vec![0.0; lead], samples, &[0.0; RADIUS]].concat();
    let (resampler, frames) = (
        Resampler::short(),
        attack + ((samples.len() - attack) as f64 / speed) as usize,
    );
    let position = |frame: usize| (lead + attack) as f64 + (frame as f64 - attack as f64) * speed;
    let chunk = |frame| resampler.read(&padded, position(frame), speed);
    (0..frames)
        .step_by(CHUNK)
        .flat_map(chunk)
        .take(frames)
        .collect()
}

fn octave_hz(octave: usize) -> f32 {
    LOWEST_GEQ_HZ * (octave as f32).exp2()
}

fn total_energy(channels: &[Vec<f32>]) -> f64 {
    channels.iter().map(|channel| energy(channel)).sum()
}
