//! Cuts a host's blocks at the edges of an engine's own chunks.

use std::ops::Range;

use crate::CHUNK;

/// Where a stream stands in its present chunk.
#[derive(Clone, Copy, Debug, Default)]
pub struct Grid {
    filled: usize,
}

/// Frames of a block that lie within one chunk.
#[derive(Clone, Copy)]
pub struct Run {
    block_start: usize,
    chunk_start: usize,
    frames: usize,
}

impl Grid {
    /// For a stream that has run for `frame` frames.
    #[inline(always)]
    pub fn at(frame: u64) -> Self {
        let filled = (frame % CHUNK as u64) as usize;
        Self { filled }
    }

    /// The frames that are left of a chunk that has been begun.
    pub(crate) fn frames_left(&self) -> usize {
        (CHUNK - self.filled) % CHUNK
    }

    /// Moves past `frames` of a block, and returns them as runs.
    #[inline(always)]
    pub fn cut(&mut self, mut frames: Range<usize>) -> impl Iterator<Item = Run> + use<> {
        let mut filled = self.filled;
        self.filled = (filled + frames.len()) % CHUNK;
        std::iter::from_fn(move || {
            let run = Run {
                block_start: frames.start,
                chunk_start: filled,
                frames: frames.len().min(CHUNK - filled),
            };
            (frames.start, filled) = (frames.start + run.frames, 0);
            (run.frames > 0).then_some(run)
        })
    }
}

impl Run {
    #[inline(always)]
    pub fn in_block(self) -> Range<usize> {
        self.block_start..self.block_start + self.frames
    }

    #[inline(always)]
    pub fn in_chunk(self) -> Range<usize> {
        self.chunk_start..self.chunk_start + self.frames
    }

    #[inline(always)]
    pub fn starts_chunk(self) -> bool {
        self.chunk_start == 0
    }
}
