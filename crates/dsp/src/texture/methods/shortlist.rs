//! Keeps each exit's best match in every zone of the source, so that all of it stays within reach.

use super::exits::JOINS_PER_EXIT;

/// About half a second, unless that makes fewer zones than an exit has joins.
const ZONE_STEPS: usize = 50;

#[derive(Clone, Copy, Debug)]
pub struct Match {
    pub step: usize,
    pub cost: f32,
}

pub struct Shortlist {
    zones: usize,
    zone_steps: usize,
    /// By exit, and then by zone.
    best: Vec<Match>,
}

impl Shortlist {
    pub fn new(exits: usize, steps: usize) -> Self {
        let zone_steps = steps.div_ceil(JOINS_PER_EXIT).min(ZONE_STEPS);
        let zones = steps / zone_steps + 1;
        let none = Match {
            step: 0,
            cost: f32::INFINITY,
        };
        Self {
            zones,
            zone_steps,
            best: vec![none; exits * zones],
        }
    }

    #[inline]
    pub fn offer(&mut self, exit: usize, step: usize, cost: f32) {
        // Narrow division is much faster, and this is the innermost loop.
        let zone = (step as u32 / self.zone_steps as u32) as usize;
        let best = &mut self.best[exit * self.zones + zone];
        if cost < best.cost {
            *best = Match { step, cost };
        }
    }

    /// The matches for `exit`, best first.
    pub fn ranked(&self, exit: usize) -> Vec<Match> {
        let zones = self.best[exit * self.zones..][..self.zones].iter();
        let mut found: Vec<Match> = zones.copied().filter(|m| m.cost.is_finite()).collect();
        found.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        found
    }

    /// Half are the best of all. The rest are from all over, in zones that change from exit to exit.
    pub fn joins(&self, exit: usize) -> Vec<Match> {
        let mut best = self.ranked(exit);
        let mut rest = best.split_off(best.len().min(JOINS_PER_EXIT / 2));
        let every = rest.len().div_ceil(JOINS_PER_EXIT / 2).max(1);
        rest.retain(|other| (other.step / self.zone_steps + exit).is_multiple_of(every));
        [best, rest].concat()
    }
}
