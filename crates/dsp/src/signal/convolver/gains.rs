//! A gain for each partition of each path, which moves without a click.

use std::ops::Range;

use super::layout::Stage;

/// New gains take over in this many frames, or in one block if that is longer.
pub(crate) const FADE_FRAMES: usize = 2_048;

/// The gains of one stage, path after path. They move once for each block of output.
pub(super) struct Gains {
    stage: Stage,
    target: Box<[f32]>,
    /// At the end of the block that is being worked out, and at its start.
    pub ends: [Box<[f32]>; 2],
    /// Whether the two differ, for even and for odd blocks.
    pub is_moving: [bool; 2],
    blocks_left: usize,
}

impl Gains {
    pub fn new(stage: Stage, path_count: usize) -> Self {
        let unity = || vec![1.0; path_count * stage.count].into_boxed_slice();
        Self {
            stage,
            target: unity(),
            ends: [unity(), unity()],
            is_moving: [false; 2],
            blocks_left: 0,
        }
    }

    pub fn aim(&mut self, gain: &mut impl FnMut(usize, Range<usize>) -> f32) {
        let Stage { block, count, .. } = self.stage;
        for (index, target) in self.target.iter_mut().enumerate() {
            let start = self.stage.start() + index % count * block;
            let wanted = gain(index / count, start..start + block);
            if std::mem::replace(target, wanted) != wanted {
                self.blocks_left = FADE_FRAMES.div_ceil(block);
            }
        }
    }

    /// Comes to rest on the target at once.
    pub fn jump(&mut self) {
        self.ends[0].copy_from_slice(&self.target);
        (self.is_moving, self.blocks_left) = ([false; 2], 0);
    }

    /// Moves on to a block of the given `parity`.
    pub fn advance(&mut self, parity: usize) {
        self.is_moving[parity] = self.blocks_left > 0;
        if self.is_moving[parity] {
            let share_left = 1.0 - 1.0 / self.blocks_left as f32;
            let [ends, starts] = &mut self.ends;
            starts.copy_from_slice(ends);
            for (end, target) in ends.iter_mut().zip(&self.target) {
                *end = target + share_left * (*end - target);
            }
            self.blocks_left -= 1;
        }
    }
}
