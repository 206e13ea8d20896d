//! Random grains (RND): 600 to 1,000 ms long, with 200 ms equal-power overlaps.

use std::ops::Range;

use super::exits::{JOINS_PER_EXIT, exits, grain_boundaries};
use crate::signal::random::Random;
use crate::texture::graph::{Plan, Proposal};
use crate::texture::source::Source;

pub const HALF_OVERLAP_S: f32 = 0.1;
/// A grain without half of each overlap.
pub const RUN_S: Range<f32> = 0.4..0.8;
pub const MEAN_GRAIN_S: f32 = 0.8;

/// A plan with this method's grains and no joins yet.
pub fn grains(source: &Source) -> Plan {
    Plan {
        boundaries: grain_boundaries(source, MEAN_GRAIN_S),
        run: source.scale.frames(RUN_S.start)..source.scale.frames(RUN_S.end),
        ..Plan::default()
    }
}

/// The places are drawn beforehand, so that their waveforms can be aligned.
pub fn plan(source: &Source) -> Plan {
    let (mut plan, mut random) = (grains(source), Random::new(0));
    let half_fade = source.scale.frames(HALF_OVERLAP_S);
    let room = source.frames.saturating_sub(2 * half_fade + plan.run.start);
    for from in exits(source, half_fade) {
        plan.joins.extend((0..JOINS_PER_EXIT).map(|zone| Proposal {
            from,
            to: half_fade + (zone * room + random.index(room)) / JOINS_PER_EXIT,
            half_fade,
            cost: 0.0,
        }));
    }
    plan
}
