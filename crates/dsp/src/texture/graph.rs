//! The joins that a source allows. A join's two positions are the middle of its crossfade.

use std::ops::Range;

use super::align::Aligner;
use super::envelopes::{BANDS, Envelopes, mean};
use super::penalty::{CELLS, Salience, Tally};
use super::source::{Scale, Source, quantile};
use super::splice::Cut;
use crate::signal::level::peak;

/// A join is judged by where it leads, too: by the best way out after a short, middling or long run.
const SEQUELS: usize = 3;
/// How easy an exit is to leave by is the mean cost of this many of its best joins.
const EASIEST_JOINS: usize = 3;
/// Each step of this size above the usual timbre makes a place more salient, up to a limit.
const STRIKING_DB: f32 = 4.0;
const MOST_SALIENCE: f32 = 4.0;
/// A striking event is heard from this many steps away, through a crossfade.
const FADE_REACH: usize = 10;
/// Playing starts at places no quieter than this share of the source, and no louder than that.
const OPENING_SHARES: [f32; 2] = [0.5, 0.8];

/// A join that a method would like. It may still move a little, or lose some of its fade.
#[derive(Clone, Copy, Debug)]
pub struct Proposal {
    pub from: usize,
    pub to: usize,
    pub half_fade: usize,
    /// About 1 for a flaw that is just audible.
    pub cost: f32,
}

/// What a method makes of a source.
#[derive(Default)]
pub struct Plan {
    /// The edges of the units, rising.
    pub boundaries: Vec<usize>,
    /// In order of `from`.
    pub joins: Vec<Proposal>,
    /// From one join to the next. If no exit falls in this range, the next one is taken.
    pub run: Range<usize>,
    /// What a join costs more if its waveforms are unrelated, rather than the same.
    pub incoherence_cost: f32,
    /// Atoms of `atom_frames` that may be played from elsewhere, in order of `from` and of cost.
    pub swaps: Vec<Proposal>,
    pub atom_frames: usize,
    /// Whether high frequencies fade faster than low ones.
    pub banded: bool,
}

#[derive(Clone, Debug)]
pub struct Join {
    pub cut: Cut,
    pub cost: f32,
    /// Exits that can follow, each with its ease.
    pub sequels: [(u32, f32); SEQUELS],
}

/// A detour of one atom.
#[derive(Clone, Copy, Debug)]
pub struct Swap {
    pub away: Cut,
    pub back: Cut,
}

#[derive(Clone, Debug)]
pub struct Graph {
    pub frames: usize,
    pub scale: Scale,
    pub run: Range<usize>,
    /// In order of `cut.from`.
    pub joins: Vec<Join>,
    /// In order of `away.from`, and then best first.
    pub swaps: Vec<Swap>,
    /// Where playing can start at the source's usual level.
    pub openings: Vec<usize>,
    pub salience: Salience,
    /// The penalty for playing a stretch twice in a row.
    pub replay_penalty: Tally,
}

impl Graph {
    pub fn build(plan: Plan, source: &Source, envelopes: &Envelopes) -> Option<Self> {
        let mut aligner = Aligner::new(source);
        let (cells, frames, scale) = (salience(envelopes), source.frames, source.scale);
        let salience = Salience {
            cells,
            frames,
            scale,
        };
        let mut graph = Self {
            frames,
            scale,
            run: plan.run.clone(),
            joins: Vec::with_capacity(plan.joins.len()),
            swaps: Vec::with_capacity(plan.swaps.len()),
            openings: Vec::new(),
            replay_penalty: salience.replay_penalty(),
            salience,
        };
        for proposal in &plan.joins {
            source.go_on()?;
            graph.add_join(proposal, &plan, &mut aligner);
        }
        for proposal in &plan.swaps {
            source.go_on()?;
            graph.add_swap(proposal, &plan, &mut aligner);
        }
        graph.find_sequels();
        graph.find_openings(envelopes);
        Some(graph)
    }

    /// The same joins, taken after runs of `run_s`, and with no half of a fade over `half_fade_s`.
    pub fn with_runs(mut self, run_s: Range<f32>, half_fade_s: f32) -> Self {
        for join in &mut self.joins {
            join.cut.half_fade = join.cut.half_fade.min(self.scale.frames(half_fade_s));
        }
        self.run = self.scale.frames(run_s.start)..self.scale.frames(run_s.end);
        self.find_sequels();
        self
    }

    /// The joins that can end a run which began at `entry`, and whose fade starts at `now` or later.
    pub fn joins_after(&self, entry: usize, now: usize) -> impl Iterator<Item = &Join> {
        let earliest = entry + self.run.start;
        let first = self.joins.partition_point(|j| j.cut.from < earliest);
        let ahead = self.joins[first..].iter();
        let mut open = ahead.filter(move |j| j.cut.start() >= now).peekable();
        let nearest = open.peek().map_or(0, |join| join.cut.from);
        let latest = nearest.max(entry + self.run.end);
        open.take_while(move |join| join.cut.from <= latest)
    }

    fn add_join(&mut self, proposal: &Proposal, plan: &Plan, aligner: &mut Aligner) {
        let Proposal { from, to, .. } = *proposal;
        let room = |place: usize| place.min(self.frames.saturating_sub(place));
        let half_fade = proposal.half_fade.min(room(from)).min(room(to));
        let last_exit = plan.joins.last().map_or(0, |last| last.from);
        // Whoever enters must have time to leave again.
        let last_entry = last_exit.saturating_sub(plan.run.start.max(2 * half_fade));
        if half_fade == 0 || last_entry < half_fade || to > last_entry {
            return;
        }
        let to = aligner.align(from, to, half_fade..=last_entry);
        let cut = cut(from, to, half_fade, plan, aligner);
        self.joins.push(Join {
            cut,
            cost: proposal.cost + plan.incoherence_cost * (1.0 - cut.correlation),
            sequels: Default::default(),
        });
    }

    fn add_swap(&mut self, proposal: &Proposal, plan: &Plan, aligner: &mut Aligner) {
        let (from, half_fade, atom) = (proposal.from, proposal.half_fade, plan.atom_frames);
        let allowed = half_fade..=self.frames.saturating_sub(atom + half_fade);
        if allowed.contains(&from) && allowed.contains(&proposal.to) && atom >= 2 * half_fade {
            // The atom's middle is aligned, since one offset must serve both of its ends.
            let middles = allowed.start() + atom / 2..=allowed.end() + atom / 2;
            let to = aligner.align(from + atom / 2, proposal.to + atom / 2, middles) - atom / 2;
            let away = cut(from, to, half_fade, plan, aligner);
            let back = cut(to + atom, from + atom, half_fade, plan, aligner);
            if !away.cancels() && !back.cancels() {
                self.swaps.push(Swap { away, back });
            }
        }
    }

    fn find_sequels(&mut self) {
        let exit = |joins: &[Join]| {
            let mut costs: Vec<f32> = joins.iter().map(|join| join.cost).collect();
            costs.sort_by(f32::total_cmp);
            costs.truncate(EASIEST_JOINS);
            (joins[0].cut.from as u32, mean(&costs))
        };
        let by_exit = self.joins.chunk_by(|a, b| a.cut.from == b.cut.from);
        let exits: Vec<(u32, f32)> = by_exit.map(exit).collect();
        for join in &mut self.joins {
            let after = |run| exits.partition_point(|exit| (exit.0 as usize) < join.cut.to + run);
            let first = after(self.run.start).min(exits.len() - 1);
            let reached = &exits[first..after(self.run.end).max(first + 1)];
            join.sequels = std::array::from_fn(|part| {
                let start = part * reached.len() / SEQUELS;
                let end = ((part + 1) * reached.len() / SEQUELS).max(start + 1);
                let easier = |a: (u32, f32), b: &(u32, f32)| if b.1 < a.1 { *b } else { a };
                reached[start..end].iter().fold(reached[start], easier)
            });
        }
    }

    fn find_openings(&mut self, envelopes: &Envelopes) {
        let powers = envelopes.power(0..BANDS);
        let [low, high] = OPENING_SHARES.map(|share| quantile(powers.iter().copied(), share));
        // Sparse sounds are mostly quiet, and should start with one of their events.
        let low = low.max(mean(&powers) / 2.0);
        let places = || {
            let places = (0..powers.len()).map(|step| (step * envelopes.hop, powers[step]));
            places.filter(|&(place, _)| self.joins_after(place, place).next().is_some())
        };
        let within = |high: f32| -> Vec<usize> {
            let fitting = places().filter(|(_, power)| (low..=high).contains(power));
            fitting.map(|(place, _)| place).collect()
        };
        let choices = [within(high), within(f32::MAX), vec![0]];
        self.openings = choices
            .into_iter()
            .find(|c| !c.is_empty())
            .unwrap_or_default();
    }
}

fn cut(from: usize, to: usize, half_fade: usize, plan: &Plan, aligner: &Aligner) -> Cut {
    Cut {
        from,
        to,
        half_fade,
        correlation: aligner.correlation(from, to, half_fade),
        banded: plan.banded,
    }
}

fn salience(envelopes: &Envelopes) -> [f32; CELLS] {
    let prominence_db = envelopes.prominence_db();
    std::array::from_fn(|cell| {
        let [start, end] = [cell, cell + 1].map(|edge| edge * prominence_db.len() / CELLS);
        let near = start.saturating_sub(FADE_REACH)..prominence_db.len().min(end + FADE_REACH);
        (1.0 + peak(&prominence_db[near]) / STRIKING_DB).min(MOST_SALIENCE)
    })
}
