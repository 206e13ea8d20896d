//! Carries a waveform on for a moment, by linear prediction.

use std::f32::consts::FRAC_PI_2;

use crate::signal::level::{peak, rms};
use crate::signal::random::Random;
use crate::signal::spectrum::hann;
use crate::sustain::lp::prediction_filter;

/// Noise at -70 dB is modelled too, so that nothing in an empty band is amplified further than that.
const MODEL_FLOOR: f32 = 3e-4;
/// A past that ends unlike it began can mislead the filter. No prediction exceeds its peak by more.
const MOST_OVERSHOOT: f32 = 1.5;
/// The filter is this many times shorter than the past that it is fitted to.
const FRAMES_PER_COEFFICIENT: usize = 8;

/// The `frames` that would most likely follow `past`. Partials ring on, and noise dies at once.
pub fn predict(past: &[f32], frames: usize) -> Vec<f32> {
    let (floor, limit) = (MODEL_FLOOR * rms(past), MOST_OVERSHOOT * peak(past));
    let noise = Random::new(0).noise(past.len());
    let modelled = past.iter().zip(noise).zip(hann(past.len()));
    let modelled: Vec<f32> = modelled.map(|((x, n), w)| w * (x + floor * n)).collect();
    let filter = prediction_filter(&modelled, past.len() / FRAMES_PER_COEFFICIENT, &|| false);
    let weights: Vec<f64> = filter
        .unwrap_or_default()
        .into_iter()
        .skip(1)
        .rev()
        .collect();

    let known = &past[past.len() - weights.len()..];
    let mut samples: Vec<f64> = known.iter().copied().map(f64::from).collect();
    for frame in 0..frames {
        let terms = weights.iter().zip(&samples[frame..]).map(|(w, x)| w * x);
        samples.push(-terms.sum::<f64>());
    }
    let predicted = samples[known.len()..].iter();
    predicted
        .map(|&x| (x as f32).clamp(-limit, limit))
        .collect()
}

/// What to add to the next `frames` of a made sound, so that they follow from the `real` past and
/// not from its own. It fades to nothing.
pub fn correction(real: &[f32], made: &[f32], frames: usize) -> Vec<f32> {
    let difference: Vec<f32> = real.iter().zip(made).map(|(a, b)| a - b).collect();
    let fade = |frame: usize| (FRAC_PI_2 * frame as f32 / frames as f32).cos().powi(2);
    let predicted = predict(&difference, frames).into_iter().enumerate();
    predicted.map(|(frame, x)| fade(frame) * x).collect()
}
