//! A player's memory of what it has played, as a toll on playing it again.
//!
//! The toll has two parts. *Heat* keeps what was just heard from coming back soon. *Excess* grows
//! for as long as a part is played more than the rest, so that in the end all get the same time,
//! and the output has the source's own balance of loud and quiet, bright and dull.

use std::ops::Range;

use super::graph::Graph;

/// The source is remembered in this many equal parts.
pub const CELLS: usize = 256;
/// Jumps are remembered between this many.
const ZONES: usize = 24;

/// Tolls for a second of an ordinary part that was just played, or played once more than the rest.
pub const HEAT_TOLL: f32 = 6.0;
const EXCESS_TOLL: f32 = 3.0;
/// The toll for a jump like one just made, which keeps the order of parts from settling.
const RUT_TOLL: f32 = 1.5;
/// Heat is gone once this share of the source's length has been played.
const COOLING_SHARE: f32 = 0.7;
/// Ruts fade over this many times the source's length.
const RUT_LENGTHS: f32 = 6.0;
/// A part that cannot be reached must not gather a debt without end.
const MOST_EXCESS: f32 = 8.0;

#[derive(Clone, Debug)]
pub struct Wear {
    heat: [f32; CELLS],
    excess: [f32; CELLS],
    ruts: [[f32; ZONES]; ZONES],
    /// The toll for playing from the source's start to each cell's.
    tolls: [f32; CELLS + 1],
    cells_per_frame: f32,
}

impl Wear {
    pub const FRESH: Self = Self {
        heat: [0.0; CELLS],
        excess: [0.0; CELLS],
        ruts: [[0.0; ZONES]; ZONES],
        tolls: [0.0; CELLS + 1],
        cells_per_frame: 0.0,
    };

    /// Notes that `played` is heard, and left by a jump to `next`.
    pub fn record(&mut self, graph: &Graph, played: Range<usize>, next: usize) {
        self.cells_per_frame = CELLS as f32 / graph.frames as f32;
        let [start, end] = [played.start, played.end].map(|f| f as f32 * self.cells_per_frame);
        let share = (end - start) / CELLS as f32;
        let cell_s = graph.scale.seconds(graph.frames) / CELLS as f32;
        for cell in 0..CELLS {
            let covered = (end.min(cell as f32 + 1.0) - start.max(cell as f32)).max(0.0);
            let heat = ((self.heat[cell] - share / COOLING_SHARE).max(0.0) + covered).min(1.0);
            let excess = (self.excess[cell] + covered - share).clamp(-MOST_EXCESS, MOST_EXCESS);
            (self.heat[cell], self.excess[cell]) = (heat, excess);
            let toll = graph.salience[cell] * (HEAT_TOLL * heat + EXCESS_TOLL * excess);
            self.tolls[cell + 1] = self.tolls[cell] + cell_s * toll;
        }
        // Only differences count, or a source that is warm all over would be cut into short runs.
        let mean_toll = self.tolls[CELLS] / CELLS as f32;
        for (cell, toll) in self.tolls.iter_mut().enumerate() {
            *toll -= cell as f32 * mean_toll;
        }
        for rut in self.ruts.as_flattened_mut() {
            *rut = (*rut - share / RUT_LENGTHS).max(0.0);
        }
        let (from, to) = (self.zone(played.end), self.zone(next));
        self.ruts[from][to] += 1.0;
    }

    /// The toll for playing from the source's start to `position`.
    #[inline]
    pub fn toll_until(&self, position: usize) -> f32 {
        let place = (position as f32 * self.cells_per_frame).min(CELLS as f32);
        let cell = (place as usize).min(CELLS - 1);
        self.tolls[cell] + (place - cell as f32) * (self.tolls[cell + 1] - self.tolls[cell])
    }

    #[inline]
    pub fn jump_toll(&self, from: usize, to: usize) -> f32 {
        RUT_TOLL * self.ruts[self.zone(from)][self.zone(to)]
    }

    #[inline]
    fn zone(&self, position: usize) -> usize {
        ((position as f32 * self.cells_per_frame) as usize).min(CELLS - 1) * ZONES / CELLS
    }
}
