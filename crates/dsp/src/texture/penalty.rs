//! A player's history, as a penalty for playing the same again.
//!
//! *Recency* keeps what was just heard from coming back soon. *Excess* grows for as long as a part is
//! played more than the rest, so that the output has the source's own balance of loud and quiet.

use std::ops::Range;

use super::envelopes::mean;
use super::source::Scale;
use super::splice::Cut;

/// The source is remembered in this many equal parts.
pub const CELLS: usize = 256;
/// Jumps are remembered between this many.
const ZONES: usize = 24;

/// Penalties for a second of an ordinary part that was just played, or played once more than the rest.
const RECENCY_PENALTY: f32 = 5.0;
const EXCESS_PENALTY: f32 = 3.0;
/// The penalty for a jump like one just made, which keeps the order of parts from settling.
const JUMP_PENALTY: f32 = 1.5;
/// Recency is gone once this share of the source's length has been played.
const RECENT_SHARE: f32 = 0.7;
/// Recency spreads this far past a fade, since half of an event is enough to recognise the rest by.
const SPREAD_S: f32 = 0.1;
/// A jump is forgotten over this many times the source's length.
const JUMP_LENGTHS: f32 = 6.0;
/// A part that cannot be reached must not gather excess without end.
const MOST_EXCESS: f32 = 8.0;

/// Playing a stretch twice in a row is a stutter, and costs this many times its recency.
const STUTTER: f32 = 2.0;

/// A penalty that is spread over the source.
#[derive(Clone, Debug)]
pub struct Tally {
    /// From the source's start to each cell's.
    sums: [f32; CELLS + 1],
    cells_per_frame: f32,
}

/// How noticeable it is when each part of a source returns; 1 for an ordinary part.
#[derive(Clone, Debug)]
pub struct Salience {
    pub cells: [f32; CELLS],
    pub frames: usize,
    pub scale: Scale,
}

impl Salience {
    fn tally(&self, penalties_per_s: [f32; CELLS]) -> Tally {
        let (mut sums, cell_s) = (
            [0.0; CELLS + 1],
            self.scale.seconds(self.frames) / CELLS as f32,
        );
        for (cell, penalty) in penalties_per_s.into_iter().enumerate() {
            sums[cell + 1] = sums[cell] + cell_s * penalty;
        }
        let cells_per_frame = CELLS as f32 / self.frames as f32;
        Tally {
            sums,
            cells_per_frame,
        }
    }

    pub fn replay_penalty(&self) -> Tally {
        self.tally(self.cells.map(|s| STUTTER * recency_penalty(s)))
    }
}

impl Tally {
    /// The penalty for playing `frames`; nothing if there are none.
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
fn recency_penalty(salience: f32) -> f32 {
    RECENCY_PENALTY * salience * salience.sqrt()
}

#[derive(Clone, Debug)]
pub struct History {
    recency: [f32; CELLS],
    excess: [f32; CELLS],
    jumps: [[f32; ZONES]; ZONES],
    pub repeat_penalty: Tally,
}

impl History {
    pub const EMPTY: Self = Self {
        recency: [0.0; CELLS],
        excess: [0.0; CELLS],
        jumps: [[0.0; ZONES]; ZONES],
        repeat_penalty: Tally {
            sums: [0.0; CELLS + 1],
            cells_per_frame: 0.0,
        },
    };

    /// Notes that the run from `entry` to `cut` is heard.
    pub fn record(&mut self, source: &Salience, entry: usize, cut: &Cut, forgetfulness: f32) {
        let cells_per_frame = CELLS as f32 / source.frames as f32;
        let [start, end, spread] = [
            entry,
            cut.from,
            cut.half_fade + source.scale.frames(SPREAD_S),
        ]
        .map(|frames| frames as f32 * cells_per_frame);
        let share = (end - start) / CELLS as f32;
        let penalties: [f32; CELLS] = std::array::from_fn(|cell| {
            let cover = |start: f32, end: f32| {
                (end.min(cell as f32 + 1.0) - start.max(cell as f32)).max(0.0)
            };
            let (covered, touched) = (cover(start, end), cover(start - spread, end + spread));
            let recency = (self.recency[cell] - share / RECENT_SHARE).max(touched);
            let excess = (self.excess[cell] + covered - share).clamp(-MOST_EXCESS, MOST_EXCESS);
            (self.recency[cell], self.excess[cell]) = (recency, excess);
            let salience = source.cells[cell];
            (1.0 - forgetfulness) * recency_penalty(salience) * recency
                + EXCESS_PENALTY * salience * excess
        });
        // Only differences count, or a source that is all recent would be cut into short runs.
        let usual = mean(&penalties);
        self.repeat_penalty = source.tally(penalties.map(|penalty| penalty - usual));

        for jump in self.jumps.as_flattened_mut() {
            *jump = (*jump - share / JUMP_LENGTHS).max(0.0);
        }
        let (from, to) = (self.zone(cut.from), self.zone(cut.to));
        self.jumps[from][to] += 1.0;
    }

    #[inline]
    pub fn jump_penalty(&self, from: usize, to: usize) -> f32 {
        JUMP_PENALTY * self.jumps[self.zone(from)][self.zone(to)]
    }

    #[inline]
    fn zone(&self, frame: usize) -> usize {
        ((frame as f32 * self.repeat_penalty.cells_per_frame) as usize).min(CELLS - 1) * ZONES
            / CELLS
    }
}
