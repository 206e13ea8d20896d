//! The fit as the paper prints it.

use std::array::from_fn;

use super::target::Target;
use crate::room::dimensions::{FRAMES, frames};
use crate::room::tail::colour::{PREDICTOR_ORDER, Predictor};
use crate::room::tail::network::{Colouring, TailModel, velvet};
use crate::signal::level::power_to_db;
use crate::signal::random::Random;

/// This much is convolved, with no fade.
pub const EARLY_S: f32 = 0.1;

/// The rate that the paper's sample counts are for.
const PAPER_RATE_HZ: f32 = 44_100.0;
const BORDERS: [u32; FRAMES + 1] = [
    4411, 5672, 7214, 9044, 11171, 13602, 16343, 19400, 22779, 26484, 30521, 34895, 39609, 44669,
    50077, 55837, 61954, 68431, 75271, 82477, 90053,
];
const ALLPASS_ORDERS: [f32; 7] = [1.0, 64.0, 140.0, 209.0, 442.0, 555.0, 630.0];
/// Pulses per second in the first frame and in the last.
const DENSITIES_HZ: [f32; 2] = [100.0, 40.0];
/// Makes up for the frame before the first, whose smear is missing.
const FIRST_FRAME_DB: f32 = 3.0;

pub fn borders_s() -> [f32; FRAMES + 1] {
    BORDERS.map(|border| border as f32 / PAPER_RATE_HZ)
}

pub fn fit(target: &Target, random: &mut Random) -> TailModel {
    let rate = target.sample_rate_hz;
    let borders = borders_s().map(|border_s| frames(border_s, rate));
    let allpass_delays = ALLPASS_ORDERS.map(|order| frames(order / PAPER_RATE_HZ, rate).max(1));
    let smear: usize = allpass_delays.iter().sum();
    let mut predictors = Box::new([Predictor::default(); FRAMES]);
    let pulses = from_fn(|frame| {
        let (start, end) = (borders[frame], borders[frame + 1]);
        let recorded = |at: usize| at.min(target.samples.len());
        let (predictor, residual) = predict(&target.samples[recorded(start)..recorded(end)]);
        predictors[frame] = predictor;
        // White noise with the residual's power comes out of the filter with the frame's.
        let level_db = power_to_db((residual / (end - start) as f64) as f32)
            + if frame == 0 { FIRST_FRAME_DB } else { 0.0 };
        let [first_hz, last_hz] = DENSITIES_HZ;
        let density_hz = first_hz + (last_hz - first_hz) * frame as f32 / (FRAMES - 1) as f32;
        let count = (density_hz * (end - start) as f32 / rate as f32).round() as usize;
        let mut pulses = velvet(start - smear..end - smear, count, random);
        pulses.iter_mut().for_each(|p| p.level_db += level_db);
        pulses
    });
    TailModel {
        sample_rate_hz: rate,
        frames: pulses,
        colouring: Colouring::AllPoles(predictors),
        allpass_delays: allpass_delays.into(),
        lowpass_hz: None,
        has_basic_loop: false,
    }
}

/// Linear prediction by Levinson's recursion: the predictor, and the energy that it leaves.
fn predict(samples: &[f32]) -> (Predictor, f64) {
    let correlation: [f64; PREDICTOR_ORDER + 1] = from_fn(|lag| {
        let pairs = samples.iter().zip(samples.iter().skip(lag));
        pairs.map(|(&a, &b)| f64::from(a) * f64::from(b)).sum()
    });
    let (mut predictor, mut residual) = (Predictor::default(), correlation[0]);
    for order in 0..PREDICTOR_ORDER {
        let predicted: f64 = (0..order)
            .map(|k| predictor[k] * correlation[order - k])
            .sum();
        let reflection = (correlation[order + 1] - predicted) / residual;
        if !(0.0..1.0).contains(&reflection.abs()) {
            break;
        }
        let last = predictor;
        (0..order).for_each(|k| predictor[k] -= reflection * last[order - 1 - k]);
        predictor[order] = reflection;
        residual *= 1.0 - reflection * reflection;
    }
    (predictor, residual)
}
