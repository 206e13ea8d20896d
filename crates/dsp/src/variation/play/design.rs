//! From a recipe and a draw to the description of one channel's filter.

use std::array;
use std::f32::consts::{FRAC_PI_4, TAU};

use super::bells::Bell;
use super::draw::{Draw, Pulse};
use super::shelf::Shelf;
use crate::signal::spectrum::Complex32;
use crate::variation::{BANDS, Bands, Depths, Recipe, frames_in};

/// Width adds a second set of pulses.
pub(crate) const MOST_PULSES: usize = 2 * *Recipe::PULSES.end() as usize;

/// The direct path plus (shelf → pulses), and then the band gains.
pub(crate) struct Design {
    pub sample_rate_hz: f32,
    pub shelf: Shelf,
    pub band_gains_db: Bands,
    /// The weights include the amount.
    pulses: [Pulse; MOST_PULSES],
    pulse_count: usize,
}

impl Design {
    /// The filter for the left (0) or right (1) `side`. Width adds the draw's partner to one side
    /// and takes it from the other, so it drops out of the mono sum.
    pub fn new(recipe: &Recipe, draw: &Draw, side: usize, sample_rate_hz: f32) -> Self {
        let (apart, shared) = (FRAC_PI_4 * recipe.width).sin_cos();
        let mut design = Self {
            sample_rate_hz,
            shelf: Shelf::new(recipe.shelf_hz, recipe.shelf_db, sample_rate_hz),
            band_gains_db: [0.0; BANDS],
            pulses: [Pulse {
                delay: 0,
                weight: 0.0,
            }; MOST_PULSES],
            pulse_count: 0,
        };
        if recipe.amount > 0.0 {
            design.add(recipe, draw, shared);
            if recipe.width > 0.0 {
                let share = if side == 0 { apart } else { -apart };
                design.add(recipe, &draw.partner(), share);
            }
        }
        design
    }

    fn add(&mut self, recipe: &Recipe, draw: &Draw, share: f32) {
        let amount = share * recipe.amount;
        for mut pulse in draw.pulses(recipe, self.sample_rate_hz) {
            pulse.weight *= amount;
            self.pulses[self.pulse_count] = pulse;
            self.pulse_count += 1;
        }
        if let Some(depths) = &recipe.depths {
            let most_db = *Depths::BAND_DB.end();
            self.band_gains_db = array::from_fn(|band| {
                let depth_db = depths.bands_db[band] * amount / depths.at_amount;
                let depth_db = depth_db.clamp(-most_db, most_db);
                (self.band_gains_db[band] + depth_db * draw.bands[band]).clamp(-most_db, most_db)
            });
        }
    }

    /// No pulse of any recipe this long is delayed further.
    pub fn longest_delay(length_ms: f32, sample_rate_hz: f32) -> usize {
        frames_in(length_ms, sample_rate_hz).max(*Recipe::PULSES.end() as usize)
    }

    pub fn pulses(&self) -> &[Pulse] {
        &self.pulses[..self.pulse_count]
    }

    /// The bands that have a gain, and that the sample rate has room for.
    pub fn bells(&self) -> impl Iterator<Item = (Bell, f32)> {
        let moved = |&(_, gain_db): &(usize, f32)| gain_db != 0.0;
        let gains = self.band_gains_db.into_iter().enumerate().filter(moved);
        gains.filter_map(|(band, gain_db)| Some((Bell::bark(band, self.sample_rate_hz)?, gain_db)))
    }

    /// The power gain at each frequency.
    pub fn powers(&self, frequencies_hz: &[f32]) -> Vec<f32> {
        let velvet = |hz: &f32| {
            let step = TAU * hz / self.sample_rate_hz;
            let turn =
                |pulse: &Pulse| Complex32::from_polar(pulse.weight, -step * pulse.delay as f32);
            let wet: Complex32 = self.pulses().iter().map(turn).sum();
            (1.0 + self.shelf.response(step) * wet).norm_sqr()
        };
        let mut powers: Vec<f32> = frequencies_hz.iter().map(velvet).collect();
        if self.bells().next().is_some() {
            let warped = Bell::warp_all(frequencies_hz, self.sample_rate_hz);
            for (bell, gain_db) in self.bells() {
                bell.scale_powers(gain_db, &warped, &mut powers);
            }
        }
        powers
    }
}
