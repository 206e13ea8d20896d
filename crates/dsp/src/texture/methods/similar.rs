//! Similar grains (CSDC): a random walk among the grains nearest in six descriptors.

use std::array;

use super::exits::exits;
use super::random::{HALF_OVERLAP_S, RUN_S, grains};
use crate::signal::level::power_to_db;
use crate::signal::random::Random;
use crate::signal::spectrum::{Complex32, Transform, fast_size, hann};
use crate::texture::envelopes::mean;
use crate::texture::graph::{Plan, Proposal};
use crate::texture::source::{Source, quantile};

const FRAME_S: f32 = 0.023;
/// A grain starts up to this much early or late.
const JITTER_S: f32 = 0.2;
const NEIGHBOURS: usize = 6;
/// Every grain can be reached from this many of its nearest, even if it is near to none.
const WAYS_IN: usize = 3;
/// The cost of the usual distance from a grain to its nearest, and the most that any step costs.
const DISTANCE_COST: f32 = 3.0;
const MOST_COST: f32 = 15.0;
/// Distances well below this, in standard deviations, are all as good as none.
const NEGLIGIBLE_DISTANCE: f32 = 0.02;
/// Of the peaks in the autocorrelation, the first that comes this near the highest is the period.
const PERIOD_TOLERANCE: f32 = 0.9;
/// The spectral slope takes no notice of what lies this far below the whole frame.
const SLOPE_FLOOR: f32 = 1e-8;

/// Loudness (dB), fundamental (octaves), noisiness, centroid (octaves), spread (share of the
/// centroid) and slope (dB across the spectrum).
type Descriptors = [f32; 6];
/// Differences this small cannot be heard, so a steady descriptor's noise is not magnified past them.
const JUST_NOTICEABLE: Descriptors = [1.0, 0.1, 0.05, 0.1, 0.1, 3.0];

pub fn plan(source: &Source) -> Option<Plan> {
    let mut plan = grains(source);
    let descriptors = describe_grains(source, &plan.boundaries)?;
    let (half_fade, jitter) = (
        source.scale.frames(HALF_OVERLAP_S),
        source.scale.frames(JITTER_S),
    );
    let neighbours = neighbours(&descriptors);
    let nearest = neighbours.iter().filter_map(|list| Some(list.first()?.1));
    let usual = quantile(nearest, 0.5) + NEGLIGIBLE_DISTANCE;
    let mut random = Random::new(0);
    for from in exits(source, half_fade) {
        let heard = from.saturating_sub(source.scale.frames(RUN_S.start / 2.0));
        let own = plan.boundaries[1..].partition_point(|&end| end <= heard);
        for &(grain, distance) in &neighbours[own] {
            let start = (plan.boundaries[grain] + random.index(2 * jitter)).saturating_sub(jitter);
            let to = start + half_fade;
            // A shorter jump would overlap a sound with its own echo.
            if to.abs_diff(from) >= 2 * half_fade {
                let cost = (DISTANCE_COST * distance / usual).min(MOST_COST);
                plan.joins.push(Proposal {
                    from,
                    to,
                    half_fade,
                    cost,
                });
            }
        }
    }
    Some(plan)
}

/// For each grain, the nearest others with their distances, nearest first.
fn neighbours(descriptors: &[Descriptors]) -> Vec<Vec<(usize, f32)>> {
    let distance = |a: &Descriptors, b: &Descriptors| {
        let squares: Descriptors = array::from_fn(|d| (a[d] - b[d]).powi(2));
        mean(&squares).sqrt()
    };
    let nearest = |own: usize| {
        let others = (0..descriptors.len()).filter(|&grain| grain != own);
        let mut others: Vec<_> = others
            .map(|grain| (grain, distance(&descriptors[own], &descriptors[grain])))
            .collect();
        others.sort_by(|a, b| a.1.total_cmp(&b.1));
        others.truncate(NEIGHBOURS);
        others
    };
    let mut lists: Vec<_> = (0..descriptors.len()).map(nearest).collect();
    for (own, list) in lists.clone().into_iter().enumerate() {
        for (grain, distance) in list.into_iter().take(WAYS_IN) {
            if lists[grain].iter().all(|other| other.0 != own) {
                lists[grain].push((own, distance));
            }
        }
    }
    lists
}

/// Each grain's mean descriptors, in standard deviations over the grains.
fn describe_grains(source: &Source, boundaries: &[usize]) -> Option<Vec<Descriptors>> {
    let hop = source.scale.frames(FRAME_S);
    let mut describer = Describer::new(fast_size(hop));
    let mut frames = Vec::new();
    source.for_each_spectrum(fast_size(hop), hop, |bins| {
        frames.push(describer.describe(bins))
    })?;

    let column = |rows: &[Descriptors], d: usize| rows.iter().map(|r| r[d]).collect::<Vec<_>>();
    let average = |ends: &[usize]| -> Descriptors {
        array::from_fn(|d| mean(&column(&frames[ends[0] / hop..=ends[1] / hop], d)))
    };
    let mut grains: Vec<Descriptors> = boundaries.windows(2).map(average).collect();
    for (d, least) in JUST_NOTICEABLE.into_iter().enumerate() {
        let values = column(&grains, d);
        let centre = mean(&values);
        let squares: Vec<f32> = values.iter().map(|x| (x - centre).powi(2)).collect();
        let deviation = mean(&squares).sqrt().max(least);
        grains.iter_mut().for_each(|grain| grain[d] /= deviation);
    }
    Some(grains)
}

struct Describer {
    transform: Transform,
    /// The window's own autocorrelation, at the lags that are searched for a period.
    taper: Vec<f32>,
}

impl Describer {
    fn new(size: usize) -> Self {
        let window = hann(size);
        let at = |lag: usize| crate::signal::level::dot(&window, &window[lag..]);
        Self {
            transform: Transform::new(size),
            taper: (0..size / 3).map(|lag| at(lag) / at(0)).collect(),
        }
    }

    fn describe(&mut self, powers: &[f32]) -> Descriptors {
        let total = powers.iter().sum::<f32>() + f32::MIN_POSITIVE;
        let shares = || {
            (0..)
                .map(|bin| bin as f32)
                .zip(powers.iter().map(|p| p / total))
        };
        let centroid = shares()
            .map(|(bin, share)| bin * share)
            .sum::<f32>()
            .max(1.0);
        let variance: f32 = shares().map(|(bin, s)| (bin - centroid).powi(2) * s).sum();
        // The least-squares line through levels at evenly spaced frequencies.
        let count = powers.len() as f32;
        let tilt = |(bin, share): (f32, f32)| {
            ((bin + 0.5) / count - 0.5) * power_to_db(share + SLOPE_FLOOR)
        };
        let slope_db = 12.0 * shares().map(tilt).sum::<f32>() / count;
        let (period, periodicity) = self.period(powers, total);
        [
            power_to_db(total),
            -period.log2(),
            1.0 - periodicity,
            centroid.log2(),
            variance.sqrt() / centroid,
            slope_db,
        ]
    }

    /// In frames, with the share of the power that repeats.
    fn period(&mut self, powers: &[f32], total: f32) -> (f32, f32) {
        for (bin, power) in self.transform.bins.iter_mut().zip(powers) {
            *bin = Complex32::new(power / total, 0.0);
        }
        let products = self.transform.inverse();
        let at = |lag: usize| products[lag] / (products[0] * self.taper[lag]);
        let is_peak = |&lag: &usize| at(lag) > at(lag - 1) && at(lag) >= at(lag + 1);
        let mut peaks = (1..self.taper.len() - 1).filter(is_peak);
        let highest = peaks.clone().map(at).fold(0.0, f32::max);
        let period = peaks.find(|&lag| at(lag) >= PERIOD_TOLERANCE * highest);
        (period.unwrap_or(self.taper.len()) as f32, highest.min(1.0))
    }
}
