//! Pictures of the filters: the paper's Figures 3 and 4.

use std::array;

use crate::signal::level::power_to_db;
use crate::signal::spectrum::BARK_EDGES_HZ;
use crate::variation::play::design::Design;
use crate::variation::{BANDS, Draw, Recipe};

const POINTS_PER_BAND: usize = 4;
const POINTS: usize = BANDS * POINTS_PER_BAND + 1;
/// Each point is a mean power over one Bark. Longer filters have finer detail, and need more probes.
const FEWEST_PROBES_PER_POINT: usize = 4;
const PROBES_PER_POINT_AND_MS: f32 = 0.3;
/// Filters are alike at every rate, and this one has room for every band.
const RATE_HZ: f32 = 48_000.0;
const SPREAD_FILTERS: usize = 64;

/// One filter, as the left channel has it.
#[derive(Clone, Debug, PartialEq)]
pub struct Response {
    /// The time in milliseconds and the weight of each pulse. The direct path's weight is 1.
    pub pulses: Vec<(f32, f32)>,
    /// The Bark-smoothed gain at each of [`Response::frequencies_hz`].
    pub gains_db: [f32; POINTS],
}

impl Response {
    /// Evenly spaced on the Bark scale, from 20 Hz to 15.5 kHz.
    pub fn frequencies_hz() -> [f32; POINTS] {
        array::from_fn(|point| bark_to_hz(point as f32 / POINTS_PER_BAND as f32))
    }

    /// The filter that `draw` gives with `recipe`, before any level matching.
    pub fn of(recipe: &Recipe, draw: &Draw) -> Self {
        let recipe = recipe.bounded();
        let design = Design::new(&recipe, draw, 0, RATE_HZ);
        let per_point =
            FEWEST_PROBES_PER_POINT + (PROBES_PER_POINT_AND_MS * recipe.length_ms) as usize;
        let per_band = POINTS_PER_BAND * per_point;
        let probe_hz = |probe| bark_to_hz((probe as f32 + 0.5) / per_band as f32);
        let probes_hz: Vec<f32> = (0..BANDS * per_band).map(probe_hz).collect();
        let powers = design.powers(&probes_hz);
        let gains_db = array::from_fn(|point| {
            let (middle, half) = (point * per_point, per_band / 2);
            let near = &powers[middle.saturating_sub(half)..powers.len().min(middle + half)];
            power_to_db(near.iter().sum::<f32>() / near.len() as f32)
        });
        let pulses = design.pulses().iter();
        let pulses = pulses.map(|pulse| (1e3 * pulse.delay as f32 / RATE_HZ, pulse.weight));
        Self {
            pulses: pulses.collect(),
            gains_db,
        }
    }
}

/// The statistics of many of a recipe's filters, at each of [`Response::frequencies_hz`].
#[derive(Clone, Debug, PartialEq)]
pub struct Spread {
    /// The mean gain.
    pub mean_db: [f32; POINTS],
    /// Its standard deviation.
    pub deviation_db: [f32; POINTS],
    /// The lowest gain.
    pub lowest_db: [f32; POINTS],
    /// The highest gain.
    pub highest_db: [f32; POINTS],
}

impl Spread {
    /// Always from the same draws, so that it moves smoothly with the recipe.
    pub fn of(recipe: &Recipe) -> Self {
        let draws = Draw::sequence(&Recipe::default(), 0).take(SPREAD_FILTERS);
        let gains: Vec<_> = draws
            .map(|draw| Response::of(recipe, &draw).gains_db)
            .collect();
        let at = |point: usize| gains.iter().map(move |gains_db| gains_db[point]);
        let mean_db: [f32; POINTS] =
            array::from_fn(|point| at(point).sum::<f32>() / SPREAD_FILTERS as f32);
        let deviation = |point: usize| {
            let squares: f32 = at(point).map(|db| (db - mean_db[point]).powi(2)).sum();
            (squares / SPREAD_FILTERS as f32).sqrt()
        };
        Self {
            mean_db,
            deviation_db: array::from_fn(deviation),
            lowest_db: array::from_fn(|point| at(point).fold(f32::MAX, f32::min)),
            highest_db: array::from_fn(|point| at(point).fold(f32::MIN, f32::max)),
        }
    }

    /// The standard deviation at the point nearest to a frequency.
    pub(crate) fn deviation_near_db(&self, frequency_hz: f32) -> f32 {
        let point = Response::frequencies_hz().partition_point(|&hz| hz < frequency_hz);
        self.deviation_db[point.min(POINTS - 1)]
    }
}

fn bark_to_hz(bark: f32) -> f32 {
    let band = (bark as usize).min(BANDS - 1);
    let (low_hz, high_hz) = (BARK_EDGES_HZ[band], BARK_EDGES_HZ[band + 1]);
    low_hz + (high_hz - low_hz) * (bark - band as f32)
}
