//! A player's memory of what it has played, as a toll on playing it again.
//!
//! The toll has two parts. *Heat* keeps what was just heard from coming back soon. *Excess* grows
//! for as long as a part is played more than the rest, so that in the end all get the same time,
//! and the output has the source's own balance of loud and quiet, bright and dull.

use std::ops::Range;

use super::envelopes::mean;
use super::graph::Graph;
use super::source::Scale;
use super::splice::Cut;

/// The source is remembered in this many equal parts.
pub const CELLS: usize = 256;
/// Jumps are remembered between this many.
const ZONES: usize = 24;

/// Tolls for a second of an ordinary part that was just played, or played once more than the rest.
const HEAT_TOLL: f32 = 5.0;
const EXCESS_TOLL: f32 = 3.0;
/// The toll for a jump like one just made, which keeps the order of parts from settling.
const RUT_TOLL: f32 = 1.5;
/// Heat is gone once this share of the source's length has been played.
const COOLING_SHARE: f32 = 0.7;
/// Heat spreads this far past a fade, since half of an event is enough to recognise the rest by.
const SPREAD_S: f32 = 0.1;
/// Ruts fade over this many times the source's length.
const RUT_LENGTHS: f32 = 6.0;
/// A part that cannot be reached must not gather a debt without end.
const MOST_EXCESS: f32 = 8.0;

/// Playing a stretch twice in a row is a stutter, and costs this many times its heat.
const STUTTER: f32 = 2.0;

/// A toll that is spread over the source.
#[derive(Clone, Debug)]
pub struct Tally {
    /// From the source's start to each cell's.
    sums: [f32; CELLS + 1],
    cells_per_frame: f32,
}

impl Tally {
    fn new(tolls_per_s: [f32; CELLS], frames: usize, scale: Scale) -> Self {
        let (mut sums, cell_s) = ([0.0; CELLS + 1], scale.seconds(frames) / CELLS as f32);
        for (cell, toll) in tolls_per_s.into_iter().enumerate() {
            sums[cell + 1] = sums[cell] + cell_s * toll;
        }
        let cells_per_frame = CELLS as f32 / frames as f32;
        Self {
            sums,
            cells_per_frame,
        }
    }

    pub fn of_replays(salience: &[f32; CELLS], frames: usize, scale: Scale) -> Self {
        Self::new(salience.map(|s| STUTTER * heat_toll(s)), frames, scale)
    }

    /// The toll for playing `frames`; nothing if there are none.
    #[inline]
    pub fn over(&self, frames: Range<usize>) -> f32 {
        let until = |frame: usize| {
            let place = (frame as f32 * self.cells_per_frame).min(CELLS as f32);
            let cell = (place as usize).min(CELLS - 1);
            self.sums[cell] + (place - cell as f32) * (self.sums[cell + 1] - self.sums[cell])
        };
        match frames.is_empty() {
            true => 0.0,
            false => until(frames.end) - until(frames.start),
        }
    }
}

/// A striking event may be brief, and must still outweigh all that pulls a walk towards it.
fn heat_toll(salience: f32) -> f32 {
    HEAT_TOLL * salience * salience.sqrt()
}

#[derive(Clone, Debug)]
pub struct Wear {
    heat: [f32; CELLS],
    excess: [f32; CELLS],
    ruts: [[f32; ZONES]; ZONES],
    pub tolls: Tally,
}

impl Wear {
    pub const FRESH: Self = Self {
        heat: [0.0; CELLS],
        excess: [0.0; CELLS],
        ruts: [[0.0; ZONES]; ZONES],
        tolls: Tally {
            sums: [0.0; CELLS + 1],
            cells_per_frame: 0.0,
        },
    };

    /// Notes that the run from `entry` to `cut` is heard.
    pub fn record(&mut self, graph: &Graph, entry: usize, cut: &Cut) {
        let cells_per_frame = CELLS as f32 / graph.frames as f32;
        let [start, end, spread] = [
            entry,
            cut.from,
            cut.half_fade + graph.scale.frames(SPREAD_S),
        ]
        .map(|frames| frames as f32 * cells_per_frame);
        let share = (end - start) / CELLS as f32;
        let tolls: [f32; CELLS] = std::array::from_fn(|cell| {
            let cover = |start: f32, end: f32| {
                (end.min(cell as f32 + 1.0) - start.max(cell as f32)).max(0.0)
            };
            let (covered, warmed) = (cover(start, end), cover(start - spread, end + spread));
            let heat = (self.heat[cell] - share / COOLING_SHARE).max(warmed);
            let excess = (self.excess[cell] + covered - share).clamp(-MOST_EXCESS, MOST_EXCESS);
            (self.heat[cell], self.excess[cell]) = (heat, excess);
            let salience = graph.salience[cell];
            heat_toll(salience) * heat + EXCESS_TOLL * salience * excess
        });
        // Only differences count, or a source that is warm all over would be cut into short runs.
        let usual = mean(&tolls);
        self.tolls = Tally::new(tolls.map(|toll| toll - usual), graph.frames, graph.scale);

        for rut in self.ruts.as_flattened_mut() {
            *rut = (*rut - share / RUT_LENGTHS).max(0.0);
        }
        let (from, to) = (self.zone(cut.from), self.zone(cut.to));
        self.ruts[from][to] += 1.0;
    }

    #[inline]
    pub fn jump_toll(&self, from: usize, to: usize) -> f32 {
        RUT_TOLL * self.ruts[self.zone(from)][self.zone(to)]
    }

    #[inline]
    fn zone(&self, frame: usize) -> usize {
        ((frame as f32 * self.tolls.cells_per_frame) as usize).min(CELLS - 1) * ZONES / CELLS
    }
}
