//! Finds where a recording's spectrum ends. The tail's bands are too wide to follow such a cliff.

use crate::room::analysis::decay::{maximum, mean};
use crate::room::contour::TAIL_FROM_S;
use crate::room::dimensions::frames;
use crate::signal::level::power_to_db;
use crate::signal::spectrum::{Transform, fast_size, hann};

const STEP_HZ: f32 = 250.0;
/// Cliffs are looked for between these steps, 3 to 20 kHz.
const STEPS: std::ops::RangeInclusive<usize> = 12..=80;
/// The level before a cliff is taken over these steps below it.
const BELOW: std::ops::Range<usize> = 2..10;

/// How deep a cliff is. Within the top band, whose level stands for 16 to 19 kHz, less will do.
const DROP_DB: f32 = 20.0;
const TOP_DROP_DB: f32 = 12.0;
const TOP_HZ: f32 = 18_500.0;

/// The frequency above which the tail has nothing, if that is one that can be heard.
pub fn cliff_hz(samples: &[f32], rate: u32) -> Option<f32> {
    const HEARD_S: f32 = 0.3;
    const HIGHEST_HZ: f32 = 22_000.0;
    let tail = samples.get(frames(TAIL_FROM_S, rate)..)?;
    let length = tail.len().min(frames(HEARD_S, rate));
    let mut transform = Transform::new(fast_size(frames(HEARD_S, rate)));
    let bins_per_hz = transform.size() as f32 / rate as f32;
    let bins = transform.of(tail.iter().zip(hann(length)).map(|(x, w)| x * w));
    let powers: Vec<f32> = bins.iter().map(|bin| bin.norm_sqr()).collect();
    let bin = |step: usize| (step as f32 * STEP_HZ * bins_per_hz) as usize;
    let steps = 0..(HIGHEST_HZ / STEP_HZ) as usize;
    let levels: Vec<f32> = steps
        .map_while(|step| powers.get(bin(step)..bin(step + 1)).map(mean))
        .collect();
    let is_cliff = |&step: &usize| {
        let drop_db = if step as f32 * STEP_HZ < TOP_HZ {
            DROP_DB
        } else {
            TOP_DROP_DB
        };
        let before = mean(&levels[step - BELOW.end..step - BELOW.start]);
        power_to_db(maximum(&levels[step..]).1) < power_to_db(before) - drop_db
    };
    let step = STEPS
        .take_while(|step| step + BELOW.start < levels.len())
        .find(is_cliff)?;
    Some(step as f32 * STEP_HZ)
}
