//! Chooses a player's way through a graph, one cut at a time.

use super::graph::{Graph, Join};
use super::penalty::History;
use super::splice::Cut;
use crate::signal::random::Random;

/// At no Variety and at full: the weight of a join's cost, the most that luck adds to a join's
/// score, and the chance that an atom is swapped.
const STRICTNESS: [f32; 2] = [2.0, 0.05];
const LUCK: [f32; 2] = [0.5, 4.0];
const SWAP_CHANCE: [f32; 2] = [0.3, 1.0];
/// Long runs need fewer joins, so each second of one is worth this much.
const RUN_REWARD: f32 = 2.5;

#[derive(Clone, Debug)]
pub struct Walk {
    pub random: Random,
    /// At 1 a part may come back at any time, and only the balance of the parts is kept.
    pub forgetfulness: f32,
    history: History,
    /// The cut that ends the present run, while atoms are being swapped on the way there.
    destination: Option<Cut>,
    /// The cut that ends the present swap.
    way_back: Option<Cut>,
}

impl Walk {
    pub fn new(seed: u64) -> Self {
        Self {
            random: Random::new(seed),
            forgetfulness: 0.0,
            history: History::EMPTY,
            destination: None,
            way_back: None,
        }
    }

    pub fn opening(&mut self, graph: &Graph) -> usize {
        let index = self.random.index(graph.openings.len());
        graph.openings.get(index).copied().unwrap_or(0)
    }

    /// The next cut for a player that came in at `entry` and is at `now`, if the graph has one.
    pub fn next(&mut self, graph: &Graph, entry: usize, now: usize, variety: f32) -> Option<Cut> {
        if let Some(cut) = self.way_back.take().filter(|cut| cut.start() >= now) {
            return Some(cut);
        }
        let destination = match self.destination.take().filter(|cut| cut.start() >= now) {
            Some(cut) => cut,
            None => self.choose_join(graph, entry, now, variety)?,
        };
        let detour = self.choose_swap(graph, now, destination.start(), variety);
        self.destination = detour.and(Some(destination));
        detour.or(Some(destination))
    }

    fn choose_join(
        &mut self,
        graph: &Graph,
        entry: usize,
        now: usize,
        variety: f32,
    ) -> Option<Cut> {
        let strictness = STRICTNESS[0] * (STRICTNESS[1] / STRICTNESS[0]).powf(variety * variety);
        let luck = blend(LUCK, variety);
        let mut best = None;
        for join in graph.joins_after(entry, now) {
            let score = self.score(graph, entry, join, strictness) + luck * self.random.unit();
            if best.is_none_or(|(lowest, _)| score < lowest) {
                best = Some((score, join.cut));
            }
        }
        let (_, cut) = best?;
        self.history
            .record(&graph.salience, entry, &cut, self.forgetfulness);
        Some(cut)
    }

    /// The cost of playing on to `join`, taking it, and playing on from there to its best sequel.
    fn score(&self, graph: &Graph, entry: usize, join: &Join, strictness: f32) -> f32 {
        let Cut { from, to, .. } = join.cut;
        let run = |start: usize, end: usize| {
            let penalty = self.history.repeat_penalty.over(start..end);
            penalty - RUN_REWARD * graph.scale.seconds(end.saturating_sub(start))
        };
        let sequel = |(exit, ease): (u32, f32)| {
            // The run that is being planned is not in the history yet, but will be.
            let replay = graph
                .replay_penalty
                .over(entry.max(to)..from.min(exit as usize));
            run(to, exit as usize) + strictness * ease + replay
        };
        let onward = join
            .sequels
            .map(sequel)
            .into_iter()
            .fold(f32::MAX, f32::min);
        run(entry, from) + strictness * join.cost + self.history.jump_penalty(from, to) + onward
    }

    /// The first atom between `now` and `until` that chance replaces.
    fn choose_swap(
        &mut self,
        graph: &Graph,
        now: usize,
        until: usize,
        variety: f32,
    ) -> Option<Cut> {
        let first = graph.swaps.partition_point(|swap| swap.away.start() < now);
        let stand_ins = graph.swaps[first..]
            .chunk_by(|a, b| a.away.from == b.away.from)
            .take_while(|atom| atom[0].back.to + atom[0].back.half_fade <= until)
            .find(|_| self.random.unit() < blend(SWAP_CHANCE, variety))?;
        let choices = blend([1.0, stand_ins.len() as f32], variety).ceil() as usize;
        let swap = stand_ins.get(self.random.index(choices))?;
        self.way_back = Some(swap.back);
        Some(swap.away)
    }
}

fn blend([low, high]: [f32; 2], share: f32) -> f32 {
    low + share * (high - low)
}
