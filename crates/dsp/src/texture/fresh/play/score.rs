//! A silent walk through the source, at a tempo that wanders. It says how high the swell is, and
//! which events are due.

use super::steering::Steering;
use crate::signal::random::{Random, child_seed};
use crate::texture::fresh::equaliser::{HOP, Levels};
use crate::texture::fresh::layers::{Layers, Moment};
use crate::texture::graph::Graph;
use crate::texture::playhead::{Playhead, Run};
use crate::texture::splice::Cut;
use crate::texture::walk::Walk;

/// The tempo and the depth of the swell go this far either way, and take a new aim this often.
const TEMPO_OCTAVES: f32 = 0.6;
const DEPTH: f32 = 0.15;
const WANDER_S: [f32; 2] = [0.3, 1.2];
const SMOOTHING_S: f32 = 0.15;
/// For a source with no joins.
const HALF_FADE_S: f32 = 0.05;
/// More cuts than can fall between the scout and the playhead.
const TRAIL: usize = 16;

pub struct Score {
    walk: Walk,
    random: Random,
    /// Runs ahead and chooses the cuts, so that an event can start before its onset.
    scout: Playhead,
    /// The scout's landings, for `playhead` to follow; and how many each of the two has made.
    trail: [Playhead; TRAIL],
    landings: [usize; 2],
    playhead: Playhead,
    /// The tempo in octaves, and the depth less 1.
    wander: [f32; 2],
    aims: [f32; 2],
    next_aim_s: f32,
    /// What is left of the step in the swell at the last jump.
    step_db: Levels,
}

impl Score {
    pub fn new(seed: u64) -> Self {
        Self {
            walk: Walk::new(child_seed(seed, 0)),
            random: Random::new(child_seed(seed, 1)),
            scout: Playhead::default(),
            trail: [Playhead::default(); TRAIL],
            landings: [0; 2],
            playhead: Playhead::default(),
            wander: [0.0; 2],
            aims: [0.0; 2],
            next_aim_s: 0.0,
            step_db: Levels::default(),
        }
    }

    pub fn open(&mut self, graph: &Graph, steering: &Steering) {
        let start = self.walk.opening(graph);
        self.land(graph, (start, start), steering);
        (self.playhead, self.landings) = (self.scout, [0; 2]);
    }

    /// The frame of the source that has been reached.
    pub fn position(&self) -> usize {
        self.playhead.now
    }

    /// What the bed should be like now.
    pub fn moment(&self, layers: &Layers) -> Moment {
        let mut moment = *layers.bed.moment(self.playhead.now);
        for (db, step_db) in moment.swell_db.iter_mut().zip(self.step_db) {
            *db = (1.0 + self.wander[1]) * (*db + step_db);
        }
        moment
    }

    /// How many frames of the source the next hop of the output takes.
    pub fn pace(&mut self, layers: &Layers, fresh: f32) -> usize {
        self.drift(HOP as f32 / layers.sample_rate_hz as f32, fresh);
        match layers.keeps_time {
            true => HOP,
            false => (HOP as f32 * self.wander[0].exp2()) as usize,
        }
    }

    /// The scout's next run, of at most `frames`.
    pub fn scout(&mut self, graph: &Graph, steering: &Steering, frames: usize) -> Run {
        if let Some(landing) = self.scout.landing() {
            self.land(graph, landing, steering);
        }
        self.scout.advance(frames)
    }

    /// The next run that is heard, of at most `frames`. The scout must have passed it.
    pub fn advance(&mut self, layers: &Layers, frames: usize) -> Run {
        if self.playhead.landing().is_some() {
            let next = self.trail[self.landings[1] % TRAIL];
            let [before, after] =
                [self.playhead, next].map(|head| layers.bed.moment(head.now).swell_db);
            (0..before.len()).for_each(|band| self.step_db[band] += before[band] - after[band]);
            (self.playhead, self.landings[1]) = (next, self.landings[1] + 1);
        }
        self.playhead.advance(frames)
    }

    fn drift(&mut self, elapsed_s: f32, fresh: f32) {
        self.next_aim_s -= elapsed_s;
        if self.next_aim_s <= 0.0 {
            self.next_aim_s = self.random.between(WANDER_S[0], WANDER_S[1]);
            self.aims = [TEMPO_OCTAVES, DEPTH].map(|most| fresh * self.random.between(-most, most));
        }
        let share = (elapsed_s / SMOOTHING_S).min(1.0);
        let values = self.wander.iter_mut().chain(&mut self.step_db);
        for (value, aim) in values.zip(self.aims.into_iter().chain(std::iter::repeat(0.0))) {
            *value = crate::signal::level::sanitise(*value + share * (aim - *value));
        }
    }

    fn land(&mut self, graph: &Graph, (entry, now): (usize, usize), steering: &Steering) {
        self.walk.forgetfulness = steering.fresh;
        let cut = self
            .walk
            .next(graph, entry, now, steering.variety)
            .unwrap_or_else(|| {
                let half_fade = graph.scale.frames(HALF_FADE_S);
                Cut {
                    from: (now + half_fade).max(graph.frames.saturating_sub(half_fade)),
                    to: half_fade + self.random.index(graph.frames / 2),
                    half_fade,
                    ..Cut::default()
                }
            });
        self.scout = Playhead { entry, now, cut };
        self.trail[self.landings[0] % TRAIL] = self.scout;
        self.landings[0] += 1;
    }
}
