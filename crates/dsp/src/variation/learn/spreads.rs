//! How much takes differ as wholes: in level, pitch, decay and timing.

use crate::signal::audio::Frames;
use crate::signal::level::{dot, peak, power_to_db};
use crate::signal::spectrum::{Transform, fast_size};
use crate::variation::HitSpreads;
use crate::variation::parameters::TIMING_SPREAD;
use crate::variation::play::attack::Attack;
use crate::variation::play::envelope::Envelope;
use crate::{Audio, CHUNK};

/// The decay time is that between these two shares of the energy being still to come. Whatever is
/// 40 dB below the peak is left out, as it may be noise.
const DECAY_SHARES: [f32; 2] = [0.3, 0.01];
const NOISE_POWER_RATIO: f32 = 1e-4;
/// Spectra are compared from 30 Hz up, over 8 octaves, in steps of 5 cents.
const LOWEST_HZ: f32 = 30.0;
const STEP_CENTS: f32 = 5.0;
const STEPS: usize = 1_920;
const LARGEST_SHIFT_STEPS: usize = 80;
/// Each point counts by how far it stands above the mean of this many steps on either side.
const SURROUNDING_STEPS: usize = 80;
/// A match is in doubt by what it lacks of 1, over what it loses when shifted by this many steps.
/// Tuned drums and cymbals stay below the limit, and noise does not. Single takes may reach twice it.
const DOUBT_STEPS: usize = 10;
const MOST_DOUBT: f32 = 2.7;
/// Strokes have a steady pulse if this share of their gaps is within this share of the median.
const STEADY_GAPS: f32 = 0.75;
const GAP_TOLERANCE: f64 = 0.25;

/// What the spreads are measured from, for one take.
#[derive(Clone, Debug)]
pub(crate) struct Traits {
    /// The peak of the smoothed power, which a change of decay hardly moves.
    level_db: f32,
    decay_s: f32,
    /// Within its file.
    pub attack_s: f64,
    partials: Vec<f32>,
}

impl Traits {
    pub fn of(take: &Audio) -> Self {
        let (rate_hz, attack) = (take.sample_rate_hz() as f32, Attack::of(take));
        let powers = Envelope::of(take.channels(), rate_hz);
        Self {
            level_db: power_to_db(peak(&powers) / (rate_hz * take.channel_count() as f32)),
            decay_s: decay_chunks(&powers) * CHUNK as f32 / rate_hz,
            attack_s: attack.frame as f64 / f64::from(rate_hz),
            partials: partials(&attack.body(take, take.sample_rate_hz()), rate_hz),
        }
    }
}

/// The spreads of `takes`, with 0 for one that cannot be told. If they are `in_one_recording`,
/// their timing is that against their own pulse.
pub(crate) fn measure(takes: &[Traits], in_one_recording: bool) -> HitSpreads {
    let attacks_s: Vec<f64> = takes.iter().map(|take| take.attack_s).collect();
    let timing_ms = 1e3
        * match in_one_recording {
            true => unsteadiness_s(&attacks_s),
            false => deviation(attacks_s.iter().map(|&attack_s| attack_s as f32)),
        };
    let shifts: Vec<_> = takes
        .iter()
        .map(|take| best_shift(&takes[0].partials, &take.partials))
        .collect();
    let has_pitch = median(
        &mut shifts[1..]
            .iter()
            .map(|(_, doubt)| *doubt)
            .collect::<Vec<_>>(),
    ) <= MOST_DOUBT;
    let shifts_cents = shifts
        .iter()
        .filter(|(_, doubt)| *doubt <= 2.0 * MOST_DOUBT)
        .map(|(cents, _)| *cents);
    let spreads = HitSpreads {
        level_db: deviation(takes.iter().map(|take| take.level_db)),
        pitch_cents: f32::from(has_pitch) * deviation(shifts_cents),
        decay: deviation(takes.iter().map(|take| take.decay_s.ln())),
        // More than a player could be out is how the files were trimmed.
        timing_ms: f32::from(timing_ms <= TIMING_SPREAD.max) * timing_ms,
    };
    spreads.bounded()
}

/// Of one or more values, which are left in order.
pub(crate) fn median(values: &mut [f32]) -> f32 {
    values.sort_by(f32::total_cmp);
    values[values.len() / 2]
}

fn deviation(values: impl Iterator<Item = f32> + Clone) -> f32 {
    let count = values.clone().count() as f32;
    let mean = values.clone().sum::<f32>() / count.max(1.0);
    (values.map(|value| (value - mean).powi(2)).sum::<f32>() / (count - 1.0).max(1.0)).sqrt()
}

/// How far attacks stray from a steady pulse, or 0 if they have none.
fn unsteadiness_s(attacks_s: &[f64]) -> f32 {
    let mut gaps_s: Vec<f32> = attacks_s
        .windows(2)
        .map(|pair| (pair[1] - pair[0]) as f32)
        .collect();
    let (pulse_s, count) = (median(&mut gaps_s), gaps_s.len());
    gaps_s.retain(|gap_s| f64::from(gap_s / pulse_s - 1.0).abs() <= GAP_TOLERANCE);
    let is_steady = gaps_s.len() as f32 >= STEADY_GAPS * count as f32;
    // A gap has the variance of both its ends.
    f32::from(is_steady) * deviation(gaps_s.into_iter()) / std::f32::consts::SQRT_2
}

fn decay_chunks(powers: &[f32]) -> f32 {
    let least = NOISE_POWER_RATIO * peak(powers);
    let heard = || powers.iter().filter(move |&&power| power >= least);
    let total: f32 = heard().sum();
    let [early, late] = DECAY_SHARES.map(|share| {
        let mut left = (1.0 - share) * total;
        let part = |power: &f32| {
            let part = (left / power).clamp(0.0, 1.0);
            left -= power;
            part
        };
        heard().map(part).sum::<f32>()
    });
    late - early
}

/// The peaks of a body's spectrum, on a scale of cents, as a vector of length 1.
fn partials(body: &[f32], rate_hz: f32) -> Vec<f32> {
    // Padding resolves a low drum's pitch between its bins.
    let mut transform = Transform::new(fast_size(4 * body.len()));
    let bins_per_hz = transform.size() as f32 / rate_hz;
    let faded = (0..)
        .zip(body)
        .map(|(frame, sample)| sample * (1.0 - (frame as f32 / body.len() as f32).powi(2)));
    let bins = transform.of(faded);
    let magnitude = |step: usize| {
        let place = bins_per_hz * LOWEST_HZ * (step as f32 * STEP_CENTS / 1_200.0).exp2();
        let at = |bin: usize| bins.get(bin).map_or(0.0, |bin| bin.norm_sqr().sqrt());
        at(place as usize) + place.fract() * (at(place as usize + 1) - at(place as usize))
    };
    let magnitudes: Vec<f32> = (0..STEPS).map(magnitude).collect();
    let prominence = |step: usize| {
        let near = &magnitudes
            [step.saturating_sub(SURROUNDING_STEPS)..STEPS.min(step + SURROUNDING_STEPS + 1)];
        magnitudes[step] - near.iter().sum::<f32>() / near.len() as f32
    };
    let peaks: Vec<f32> = (0..STEPS).map(prominence).collect();
    let length = dot(&peaks, &peaks).sqrt().max(f32::MIN_POSITIVE);
    peaks.iter().map(|peak| peak / length).collect()
}

/// How many cents above `reference` the `partials` lie, and how much that is in doubt.
fn best_shift(reference: &[f32], partials: &[f32]) -> (f32, f32) {
    let padded = [&[0.0; LARGEST_SHIFT_STEPS], partials].concat();
    let matches: Vec<f32> = (0..=2 * LARGEST_SHIFT_STEPS)
        .map(|shift| dot(reference, &padded[shift..]))
        .collect();
    let inner = DOUBT_STEPS..=2 * LARGEST_SHIFT_STEPS - DOUBT_STEPS;
    let best = inner
        .max_by(|&a, &b| matches[a].total_cmp(&matches[b]))
        .unwrap_or(DOUBT_STEPS);
    let [before, top, after] = [best - 1, best, best + 1].map(|shift| matches[shift]);
    let vertex =
        (0.5 * (after - before) / (2.0 * top - before - after).max(f32::EPSILON)).clamp(-1.0, 1.0);
    let loss = top - matches[best - DOUBT_STEPS].midpoint(matches[best + DOUBT_STEPS]);
    let cents = STEP_CENTS * (best as f32 + vertex - LARGEST_SHIFT_STEPS as f32);
    (cents, (1.0 - top) / loss.max(f32::EPSILON))
}
