//! Montage synthesis: segments in a new order, with atoms swapped for similar ones.

use std::ops::Range;

use super::shortlist::Shortlist;
use crate::texture::diagonal::{Comparison, Diagonal};
use crate::texture::envelopes::{BANDS, Envelopes, mean};
use crate::texture::graph::{Plan, Proposal};
use crate::texture::source::{Source, add_spaced};

/// 100 ms.
const ATOM_STEPS: usize = 10;
/// The lowest band's fade: four cycles of 50 Hz.
const HALF_FADE_S: f32 = 0.04;
/// Loudness grows about as this power of a band's power.
const LOUDNESS_EXPONENT: f32 = 0.3;
/// Loudnesses are compared in this many groups of bands.
const GROUPS: usize = BANDS / 2;
const RUN_S: Range<f32> = 0.8..2.4;
const SHORTEST_SEGMENT_ATOMS: usize = 3;
/// Segments are joined where this many atoms on either side match.
const CONTEXT_ATOMS: usize = 6;
/// Nothing is matched with what lies nearer than this.
const SHORTEST_JUMP_STEPS: usize = 3 * ATOM_STEPS;
/// In a long source, only so many lags either way are tried, in runs long enough to meet any beat.
const MOST_LAGS: usize = 1_600;
const LAG_RUN: usize = 100;
/// For each atom, unless that makes too many in all.
const STAND_INS: usize = 4;
const MOST_SWAPS: usize = 1_000;
/// An atom that differs more than this from all others is an event of its own, and stays.
const MOST_SWAP_DIFFERENCE: f32 = 0.03;
/// The cost of joining envelopes that have nothing in common.
const DIFFERENCE_COST: f32 = 150.0;

pub fn plan(source: &Source, envelopes: &Envelopes) -> Option<Plan> {
    let loudness = loudness(envelopes);
    let mut diagonal = Diagonal::new(&loudness, ATOM_STEPS);
    let (steps, atoms) = (loudness.len(), loudness.len() / ATOM_STEPS);
    let half_fade = source.scale.frames(HALF_FADE_S);
    let run = source.scale.frames(RUN_S.start)..source.scale.frames(RUN_S.end);
    let first_step = half_fade.div_ceil(envelopes.hop);
    let entries = first_step..steps.saturating_sub(run.start / envelopes.hop + 2 * ATOM_STEPS);
    let [mut sequels, mut stand_ins] = [(); 2].map(|()| Shortlist::new(atoms + 1, steps));

    let is_tried =
        |lag: &isize| (lag.unsigned_abs() / LAG_RUN).is_multiple_of(steps.div_ceil(MOST_LAGS));
    for lag in diagonal.lags(SHORTEST_JUMP_STEPS).filter(is_tried) {
        source.go_on()?;
        for atom in diagonal.seek(lag) {
            let step = (atom * ATOM_STEPS).wrapping_add_signed(lag);
            let own = diagonal.compare(atom, 0, 1);
            if own.steps > 0 && step >= first_step {
                stand_ins.offer(atom, step, difference(own));
            }
            let around = diagonal.compare(atom, CONTEXT_ATOMS, CONTEXT_ATOMS);
            if around.steps >= CONTEXT_ATOMS * ATOM_STEPS && entries.contains(&step) {
                sequels.offer(atom, step, difference(around));
            }
        }
    }

    let propose = |atom: usize, step: usize, cost: f32, reach_atoms: usize| {
        let own = atom * ATOM_STEPS;
        let place = diagonal.refine(own, step, reach_atoms * ATOM_STEPS);
        Proposal {
            from: own * envelopes.hop,
            to: (place * envelopes.hop as f32) as usize,
            half_fade,
            cost: DIFFERENCE_COST * cost,
        }
    };
    let edges = segment_edges(&sequels, atoms);
    let mut plan = Plan {
        boundaries: edges
            .iter()
            .map(|edge| edge * ATOM_STEPS * envelopes.hop)
            .collect(),
        run,
        atom_frames: ATOM_STEPS * envelopes.hop,
        banded: true,
        ..Plan::default()
    };
    for &edge in &edges[1..] {
        let found = sequels.joins(edge).into_iter();
        plan.joins
            .extend(found.map(|m| propose(edge, m.step, m.cost, CONTEXT_ATOMS)));
    }
    for atom in 0..atoms {
        let found = stand_ins
            .ranked(atom)
            .into_iter()
            .take(STAND_INS.min(MOST_SWAPS.div_ceil(atoms)));
        let alike = found.filter(|m| m.cost <= MOST_SWAP_DIFFERENCE);
        plan.swaps
            .extend(alike.map(|m| propose(atom, m.step, m.cost, 1)));
    }
    Some(plan)
}

fn loudness(envelopes: &Envelopes) -> Vec<[f32; GROUPS]> {
    let width = BANDS / GROUPS;
    let groups: [_; GROUPS] = std::array::from_fn(|g| envelopes.power(g * width..(g + 1) * width));
    let at = |step: usize| std::array::from_fn(|g| groups[g][step].powf(LOUDNESS_EXPONENT));
    (0..envelopes.steps()).map(at).collect()
}

/// From 0 for the same envelopes, or two silences, to 1 for those with nothing in common.
#[inline]
fn difference(comparison: Comparison) -> f32 {
    const SILENCE: f32 = 1e-3;
    comparison.difference / (comparison.energy + SILENCE)
}

/// Segments end where the source is most like some other part of itself.
fn segment_edges(sequels: &Shortlist, atoms: usize) -> Vec<usize> {
    let ease = |edge: usize| {
        let best = sequels.ranked(edge).into_iter().take(STAND_INS);
        mean(&best.map(|found| found.cost).collect::<Vec<_>>())
    };
    let mut by_ease: Vec<(f32, usize)> = (1..atoms).map(|edge| (ease(edge), edge)).collect();
    by_ease.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut edges = vec![0];
    let last = atoms.checked_sub(1);
    let candidates = last
        .into_iter()
        .chain(by_ease.into_iter().map(|(_, edge)| edge));
    add_spaced(&mut edges, candidates, SHORTEST_SEGMENT_ATOMS);
    edges
}
