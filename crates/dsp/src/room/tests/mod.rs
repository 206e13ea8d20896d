//! The fit and the player together, on rooms whose decay is known.

mod exact;
mod fitting;
mod library;
mod playing;
mod recordings;

use std::f32::consts::SQRT_2;
use std::sync::{Arc, LazyLock};

use super::parameters::*;
use super::*;
use crate::parameter::Parameter;
use crate::signal::level::db_to_gain;
use crate::signal::random::Random;
use crate::signal::spectrum::{Transform, fast_size};
use crate::{Audio, Processor};

const RATE_HZ: u32 = 48_000;
const HALL_T30_S: [f32; 7] = [1.5, 1.4, 1.3, 1.2, 1.1, 0.9, 0.7];

/// A direct sound, then noise that decays in each octave's time. It shares no filter with the model.
fn synthetic(t30_s: [f32; 7], length_s: f32, rate: u32, seed: u64) -> Vec<f32> {
    const LEVEL: f32 = 0.05;
    let frames = (length_s * rate as f32) as usize;
    let mut transform = Transform::new(fast_size(frames));
    let size = transform.size();
    let spectrum = transform.of(Random::new(seed).noise(size)).to_vec();
    let bin = |hz: f32| ((hz / rate as f32 * size as f32) as usize).min(spectrum.len());
    let mut response = vec![0.0; frames];
    for (octave, centre_hz) in OCTAVES_HZ.into_iter().enumerate() {
        let low = if octave == 0 {
            0
        } else {
            bin(centre_hz / SQRT_2)
        };
        let high = bin(if octave == 6 { 2e4 } else { centre_hz * SQRT_2 });
        transform.bins.fill(Default::default());
        transform.bins[low..high].copy_from_slice(&spectrum[low..high]);
        let step = f64::from(-3.0 / (t30_s[octave] * rate as f32));
        let (mut gain, step) = (f64::from(LEVEL) / size as f64, 10f64.powf(step));
        for (sum, sample) in response.iter_mut().zip(transform.inverse()) {
            *sum += gain as f32 * *sample;
            gain *= step;
        }
    }
    response[0] = 1.0;
    response
}

fn with_noise(mut samples: Vec<f32>, level_db: f32) -> Vec<f32> {
    let noise = Random::new(99).noise(samples.len());
    (samples.iter_mut().zip(noise)).for_each(|(x, noise)| *x += db_to_gain(level_db) * noise);
    samples
}

fn fitted(recording: &Audio, options: &FitOptions) -> Arc<Model> {
    Arc::new(Model::fit(&Response::new(recording).unwrap(), options))
}

fn mono_options(rate: u32) -> FitOptions {
    FitOptions {
        channels: 1,
        ..FitOptions::stereo(rate)
    }
}

fn hall_recording() -> Audio {
    Audio::mono(synthetic(HALL_T30_S, 2.2, RATE_HZ, 1), RATE_HZ)
}

static HALL: LazyLock<Arc<Model>> =
    LazyLock::new(|| fitted(&hall_recording(), &FitOptions::stereo(RATE_HZ)));

type Changes<'a> = &'a [(&'a Parameter, f32)];

fn changed(mut controls: Controls, changes: Changes) -> Controls {
    for &(parameter, value) in changes {
        controls.values.set(parameter, value);
    }
    controls
}

/// The room alone, but for `changes`.
fn wet(changes: Changes) -> Controls {
    changed(changed(Controls::as_measured(), &[(MIX, 100.0)]), changes)
}

/// T30 in each octave of the engine's impulse response.
fn t30s(model: &Arc<Model>, changes: Changes) -> [f32; 7] {
    let response = model.impulse_response(changed(Controls::as_measured(), changes));
    let decay = Decay::of(response.channel(0), model.sample_rate_hz());
    decay.t30_s.map(Option::unwrap)
}

#[track_caller]
fn assert_close(actual: &[f32], expected: &[f32], tolerance: f32) {
    let is_close = |(actual, expected): (&f32, &f32)| (actual / expected - 1.0).abs() <= tolerance;
    assert!(
        actual.iter().zip(expected).all(is_close),
        "{actual:.3?} is not within {tolerance} of {expected:.3?}"
    );
}

fn measured(samples: &[f32], rate: u32) -> [f32; 7] {
    Decay::of(samples, rate).t30_s.map(Option::unwrap)
}

fn model_of(samples: Vec<f32>, rate: u32) -> Arc<Model> {
    fitted(&Audio::mono(samples, rate), &mono_options(rate))
}

fn between(samples: &[f32], from_s: f32, to_s: f32) -> &[f32] {
    &samples[(from_s * RATE_HZ as f32) as usize..(to_s * RATE_HZ as f32) as usize]
}
