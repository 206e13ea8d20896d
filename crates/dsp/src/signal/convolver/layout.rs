//! How a response is cut into partitions.

use std::ops::Range;

use crate::CHUNK;

const MOST_STAGES: usize = 8;
/// Measured: a transform, with the copying that goes with it, costs as much as this many partitions.
pub(super) const TRANSFORM_COST: usize = 6;

/// Partitions that grow along a response, in stages of one size each.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Layout {
    stages: [Stage; MOST_STAGES],
    stage_count: usize,
    lead_frames: usize,
}

/// A run of partitions of one size.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Stage {
    /// Frames per partition: a power of two, and at least a chunk.
    pub block: usize,
    /// Where the first partition starts in the response, in blocks.
    pub first: usize,
    pub count: usize,
}

impl Layout {
    /// The cheapest way to cover `head_frames..frames` with blocks of at most `longest_block`.
    /// The head is a whole number of chunks, and at least one.
    pub fn new(head_frames: usize, frames: usize, longest_block: usize) -> Self {
        Self::fine(head_frames, frames, longest_block, 2)
    }

    /// The same, but a partition longer than a chunk starts at least `fineness` times its length
    /// into the response. Two is the least: one block to gather the input, and one to work on it.
    pub fn fine(head_frames: usize, frames: usize, longest_block: usize, fineness: usize) -> Self {
        debug_assert!(head_frames > 0 && head_frames.is_multiple_of(CHUNK) && fineness >= 2);
        let fitting = (head_frames / fineness).min(longest_block).max(CHUNK);
        let block = 1 << fitting.ilog2().min(head_frames.trailing_zeros());
        Self::default().continued(block, head_frames..frames, longest_block, fineness)
    }

    /// All of a response of `frames`, head included, in partitions of `block`. That is the cheapest
    /// of all, but the input must come [early](Layout::lead_frames).
    pub fn ahead(frames: usize, block: usize) -> Self {
        let lead_frames = 2 * block;
        let layout = Self::new(lead_frames, lead_frames + frames, block);
        Self {
            lead_frames,
            ..layout
        }
    }

    /// How far the response is delayed: the frames that the other methods speak of include this.
    pub fn lead_frames(&self) -> usize {
        self.lead_frames
    }

    /// The cheapest layout that goes on with `block` and covers `rest`.
    fn continued(self, block: usize, rest: Range<usize>, longest: usize, fineness: usize) -> Self {
        if rest.is_empty() {
            return self;
        }
        let until = |end: usize| {
            let mut layout = self;
            layout.stages[self.stage_count] = Stage {
                block,
                first: rest.start / block,
                count: (end - rest.start).div_ceil(block),
            };
            layout.stage_count += 1;
            layout
        };
        let has_room = self.stage_count + 1 < MOST_STAGES;
        std::iter::successors(Some(2 * block), |next| Some(2 * next))
            .take_while(|&next| has_room && next <= longest && fineness * next < rest.end)
            .filter(|&next| fineness * next > rest.start)
            .map(|next| {
                let start = fineness * next;
                until(start).continued(next, start..rest.end, longest, fineness)
            })
            .chain([until(rest.end)])
            .min_by_key(|layout| layout.cost(1, 1))
            .unwrap_or(self)
    }

    /// The work for each frame, in partitions, with one path to each of `outputs`.
    pub fn cost(&self, inputs: usize, outputs: usize) -> usize {
        let cost = |stage: &Stage| (inputs + outputs) * TRANSFORM_COST + outputs * stage.count;
        self.stages().iter().map(cost).sum()
    }

    /// The frames of the response that each partition covers, in order.
    pub fn partitions(&self) -> impl Iterator<Item = Range<usize>> {
        self.stages().iter().flat_map(|stage| {
            (stage.first..stage.first + stage.count)
                .map(|index| index * stage.block..(index + 1) * stage.block)
        })
    }

    /// The frames that the partitions cover together.
    pub fn frames(&self) -> Range<usize> {
        let last = self.stages().last().copied().unwrap_or_default();
        self.stages[0].start()..last.start() + last.count * last.block
    }

    /// The length of the last partitions.
    pub fn longest_block(&self) -> usize {
        self.stages().last().map_or(0, |stage| stage.block)
    }

    pub(super) fn stages(&self) -> &[Stage] {
        &self.stages[..self.stage_count]
    }
}

impl Stage {
    /// The first frame of the response that the stage covers.
    pub fn start(&self) -> usize {
        self.first * self.block
    }
}
