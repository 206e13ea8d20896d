//! Signals for tests, demos and benchmarks.

use std::f64::consts::TAU;

use velvet_dsp::random::Random;

/// The amplitude of [`sine`], which leaves room for gain.
pub const SINE_AMPLITUDE: f32 = 0.25;
/// The RMS level of [`noise`].
pub const NOISE_RMS: f32 = 0.1;

fn frames(sample_rate_hz: u32, duration_s: f64) -> usize {
    (duration_s * f64::from(sample_rate_hz)).round() as usize
}

/// A sine that starts at zero phase.
pub fn sine(frequency_hz: f64, sample_rate_hz: u32, duration_s: f64) -> Vec<f32> {
    let step = TAU * frequency_hz / f64::from(sample_rate_hz);
    (0..frames(sample_rate_hz, duration_s))
        .map(|frame| SINE_AMPLITUDE * (step * frame as f64).sin() as f32)
        .collect()
}

/// White noise, the same for the same `seed`.
pub fn noise(seed: u64, sample_rate_hz: u32, duration_s: f64) -> Vec<f32> {
    let mut samples = Random::new(seed).noise(frames(sample_rate_hz, duration_s));
    samples.iter_mut().for_each(|sample| *sample *= NOISE_RMS);
    samples
}

/// Silence up to a unit impulse at `frame`.
pub fn impulse(frame: usize) -> Vec<f32> {
    let mut samples = vec![0.0; frame + 1];
    samples[frame] = 1.0;
    samples
}

/// `count` drum-like bursts of the same decaying noise, one every `period_s`.
pub fn hits(count: usize, sample_rate_hz: u32, period_s: f64) -> Vec<f32> {
    const DECAY_S: f32 = 0.02;
    const ATTACK_GAIN: f32 = 3.0;
    let mut hit = noise(0, sample_rate_hz, period_s);
    for (frame, sample) in hit.iter_mut().enumerate() {
        *sample *= ATTACK_GAIN * (-(frame as f32) / (DECAY_S * sample_rate_hz as f32)).exp();
    }
    hit.repeat(count)
}
