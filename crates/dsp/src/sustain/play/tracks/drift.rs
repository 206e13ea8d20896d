//! The slow, smooth random curves of Drift.

use super::walk::Cycle;
use crate::signal::ramp::smooth_step;
use crate::signal::random::{Random, child_seed};

/// Drift Time is about that from bright to dark and back, which takes this many turning points.
const POINTS_PER_TIME: f64 = 3.0;

/// Three curves between -1 and 1, which start from 0: one for the timbre, and two for the image.
#[derive(Clone)]
pub(super) struct Drift {
    seed: u64,
    /// Counted in turning points.
    place: f64,
    /// The last of them, and the values there and at the next.
    point: Option<i64>,
    ends: [[f32; 3]; 2],
    /// In a loop: how many there are, the time between two, and how far they reach.
    cycle: Option<(i64, f64, f32)>,
}

impl Drift {
    pub fn new(seed: u64) -> Self {
        Self {
            seed,
            place: 0.0,
            point: None,
            ends: Default::default(),
            cycle: None,
        }
    }

    /// Makes the curves come round with `cycle`. In one that is too short they keep their pace, and go less far.
    pub fn close(&mut self, cycle: Cycle, time_s: f32) {
        let wanted = cycle.period_s / f64::from(time_s) * POINTS_PER_TIME;
        let count = wanted.round().max(POINTS_PER_TIME);
        let gap_s = cycle.period_s / count;
        self.cycle = Some((count as i64, gap_s, (wanted / count).min(1.0) as f32));
        self.place = -cycle.left_s / gap_s;
    }

    pub fn advance(&mut self, step_s: f32, time_s: f32) -> [f32; 3] {
        let gap_s = self
            .cycle
            .map_or(f64::from(time_s) / POINTS_PER_TIME, |(_, gap_s, _)| gap_s);
        self.place += f64::from(step_s) / gap_s;
        let point = self.place.floor() as i64;
        if self.point.replace(point) != Some(point) {
            self.ends = [point, point + 1].map(|point| self.values_at(point));
        }
        let ([from, to], share) = (self.ends, smooth_step((self.place - point as f64) as f32));
        std::array::from_fn(|curve| from[curve] + share * (to[curve] - from[curve]))
    }

    fn values_at(&self, point: i64) -> [f32; 3] {
        let (point, reach) = self.cycle.map_or((point, 1.0), |(count, _, reach)| {
            (point.rem_euclid(count), reach)
        });
        let mut random = Random::new(child_seed(self.seed, point as u64));
        // The root favours the ends of the range, between which the curves pass the middle anyway.
        [(); 3].map(|()| f32::from(point != 0) * reach * random.sign() * random.unit().sqrt())
    }
}
