//! Finds where a phrase can skip or repeat a syllable: between two dips that sound alike.

use super::floor::{BANDS, Spectrogram};
use crate::signal::level::dot;
use crate::texture::source::moving_mean;
use crate::texture::splice::Cut;

/// A dip is the quietest moment for this long either way.
const DIP_REACH_S: f32 = 0.05;
/// Two dips are compared for this long either way, and must correlate this well.
const CONTEXT_S: f32 = 0.1;
const LEAST_LIKENESS: f32 = 0.85;
const LONGEST_JUMP_S: f32 = 1.0;
const HALF_FADE_S: f32 = 0.012;

/// `powers` are an event's by step and band. Its clip is `frames` long, and starts `origin` frames
/// after the first step.
pub fn joins(
    powers: &[[f32; BANDS]],
    origin: isize,
    frames: usize,
    spectrogram: &Spectrogram,
) -> Vec<Cut> {
    let steps = |time_s: f32| (time_s / spectrogram.step_s).round() as usize;
    let (reach, context, half_fade) = (steps(DIP_REACH_S), steps(CONTEXT_S), steps(HALF_FADE_S));
    let loudnesses = Vec::from_iter(powers.iter().map(|step| step.map(|power| power.powf(0.3))));
    let totals = moving_mean(
        &Vec::from_iter(powers.iter().map(|step| step.iter().sum())),
        half_fade,
    );
    let frame = |step: usize| (step * spectrogram.hop).saturating_add_signed(-origin);
    let half_fade = half_fade * spectrogram.hop;
    let is_dip = |&step: &usize| {
        (half_fade..frames.saturating_sub(half_fade)).contains(&frame(step))
            && totals[step - reach..step + reach]
                .iter()
                .all(|&total| total >= totals[step])
            && totals[step] > 0.0
    };
    let dips = Vec::from_iter((context..powers.len().saturating_sub(context)).filter(is_dip));
    let around = |step: usize| loudnesses[step - context..step + context].as_flattened();
    let mut joins = Vec::new();
    for &from in &dips {
        let is_alike = |&&to: &&usize| {
            let (a, b) = (around(from), around(to));
            (context..steps(LONGEST_JUMP_S)).contains(&from.abs_diff(to))
                && 2.0 * dot(a, b) > LEAST_LIKENESS * (dot(a, a) + dot(b, b))
        };
        joins.extend(dips.iter().filter(is_alike).map(|&to| Cut {
            from: frame(from),
            to: frame(to),
            half_fade,
            ..Cut::default()
        }));
    }
    joins
}
