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

/// A strum of MIDI `keys` on plucked strings, each a delay line that averages its own noise.
pub fn strum(keys: &[u8], sample_rate_hz: u32, duration_s: f64) -> Vec<f32> {
    const STRING_GAP_S: f64 = 0.012;
    const DAMPING_S: f32 = 0.02;
    let (mut mix, rate_hz) = (
        vec![0.0; frames(sample_rate_hz, duration_s)],
        sample_rate_hz as f32,
    );
    for (string, &key) in keys.iter().enumerate() {
        let period = rate_hz / (440.0 * ((f32::from(key) - 69.0) / 12.0).exp2());
        let mut line = Random::new(key.into()).noise((period + 1.0) as usize);
        let offset = line.iter().sum::<f32>() / line.len() as f32;
        let ringing = &mut mix[frames(sample_rate_hz, string as f64 * STRING_GAP_S)..];
        let length = ringing.len();
        for (frame, sum) in ringing.iter_mut().enumerate() {
            let (here, next) = (frame % line.len(), (frame + 1) % line.len());
            line[here] = 0.5 * (line[here] + line[next]);
            let damping = ((length - frame) as f32 / (DAMPING_S * rate_hz)).min(1.0);
            *sum += 0.1 * damping * (line[here] - offset) * (-(frame as f32) / rate_hz).exp();
        }
    }
    mix
}
