//! Tells a large crackle from a foreign sound: it has smaller ones of the same colour all around it.

use std::array;
use std::ops::Range;

use super::envelopes::{BANDS, Envelopes};
use super::source::quantile;
use crate::signal::level::{dot, power_to_db};

/// Power this far below the strongest band's mean makes no difference.
const MASKED_FLOOR: f32 = 1e-6;
/// An impulse stands this far above the usual levels, as an RMS over bands. This many steps before
/// and after, it has at most this share of that.
const LEAST_DB: f32 = 4.0;
const SIDE_STEPS: [usize; 2] = [3, 12];
const SIDE_SHARE: f32 = 0.6;
/// It belongs if this many others, and one in this many steps, have an excess that correlates this well.
const FEWEST_OTHERS: usize = 3;
const STEPS_PER_OTHER: usize = 400;
const LIKENESS: f32 = 0.75;

pub struct Impulses {
    /// Above each band's median, by step.
    excesses_db: Vec<[f32; BANDS]>,
    heights_db: Vec<f32>,
}

impl Impulses {
    pub fn of(envelopes: &Envelopes) -> Self {
        let usual = (envelopes.powers.each_ref())
            .map(|band| quantile(band.iter().copied(), 0.5) + MASKED_FLOOR);
        let excess_db = |step: usize| {
            array::from_fn(|b| power_to_db(envelopes.powers[b][step] / usual[b]).max(0.0))
        };
        let excesses_db: Vec<[f32; BANDS]> = (0..envelopes.steps()).map(excess_db).collect();
        let heights_db = excesses_db
            .iter()
            .map(|db| (dot(db, db) / BANDS as f32).sqrt())
            .collect();
        Self {
            excesses_db,
            heights_db,
        }
    }

    /// Whether what stands out in `steps` is one of the source's own impulses. It is judged in the
    /// band with the most excess, so that a drop beside a squeak does not excuse it.
    pub fn explain(&self, steps: &Range<usize>) -> bool {
        let (heights_db, inside) = (&self.heights_db, &self.excesses_db[steps.clone()]);
        let total = |band: usize| inside.iter().map(|db| db[band].powi(2)).sum::<f32>();
        let band = (0..BANDS)
            .max_by(|&a, &b| total(a).total_cmp(&total(b)))
            .unwrap_or(0);
        let at = |step: usize| self.excesses_db[step][band];
        let top = steps
            .clone()
            .max_by(|&a, &b| at(a).total_cmp(&at(b)))
            .unwrap_or(0);
        let rise = top.saturating_sub(SIDE_STEPS[0])..heights_db.len().min(top + 2);
        let is_high = |&step: &usize| at(step) >= SIDE_SHARE * at(top);
        let is_sudden =
            !is_high(&rise.start) && steps.clone().filter(is_high).count() <= SIDE_STEPS[1];
        let Some(own) = rise
            .into_iter()
            .find(|&step| is_sudden && self.is_impulse(step))
        else {
            return false;
        };
        let is_alike = |&other: &usize| {
            let least = LIKENESS * BANDS as f32 * heights_db[own] * heights_db[other];
            !steps.contains(&other)
                && self.is_impulse(other)
                && dot(&self.excesses_db[own], &self.excesses_db[other]) >= least
        };
        (0..heights_db.len()).filter(is_alike).count()
            >= FEWEST_OTHERS.max(heights_db.len() / STEPS_PER_OTHER)
    }

    fn is_impulse(&self, step: usize) -> bool {
        let height_db = self.heights_db[step];
        let before = &self.heights_db[step.saturating_sub(SIDE_STEPS[0])..step];
        let after = &self.heights_db[step + 1..self.heights_db.len().min(step + 1 + SIDE_STEPS[1])];
        let falls = |side: &[f32]| side.iter().any(|&db| db < SIDE_SHARE * height_db);
        let mut beside = before.last().into_iter().chain(after.first());
        height_db >= LEAST_DB && falls(before) && falls(after) && beside.all(|&db| db <= height_db)
    }
}
