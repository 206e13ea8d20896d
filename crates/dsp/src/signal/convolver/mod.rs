//! Convolution with long responses, with no latency and the same work in every chunk.
//!
//! A [`Layout`] cuts a response into partitions that grow along it, and [`Spectra`] holds them
//! transformed. A [`Convolver`] takes the chunk that has just passed and gives the next, so it
//! leaves out the response's head, of a chunk or more. Whoever needs the head plays it by taps.

mod gains;
mod layout;
mod memory;
mod spectra;
mod stage;
mod transform;

#[cfg(test)]
mod tests;

use std::ops::Range;

use pulp::{Simd, WithSimd};

use crate::signal::vector;
use crate::{CHUNK, Chunk};
pub(crate) use gains::FADE_FRAMES;
use gains::Gains;
pub(crate) use layout::Layout;
pub(crate) use memory::Memory;
pub(crate) use spectra::Spectra;
pub(crate) use stage::Path;
use stage::{Running, Shape};
use transform::Transform;

/// Plans every transform up to `longest_block` now, so that the audio thread never has to.
pub(crate) fn prepare(longest_block: usize) {
    for bits in CHUNK.ilog2()..=longest_block.max(CHUNK).ilog2() {
        Transform::of(1 << bits);
    }
}

/// A convolution with its own memory, and a gain for each partition. Only [`Convolver::new`] allocates.
pub(crate) struct Convolver {
    convolution: Convolution,
    memory: Memory,
    gains: Box<[Gains]>,
}

impl Convolver {
    /// Silent, with all gains at 1.
    pub fn new(layout: Layout, inputs: usize, outputs: usize, paths: usize) -> Self {
        prepare(layout.longest_block());
        let mut convolution = Convolution::new(layout, inputs, outputs);
        convolution.shape.sums_per_output = 2;
        Self {
            memory: Memory::new(convolution.memory(), usize::MAX),
            gains: (layout
                .stages()
                .iter()
                .map(|&stage| Gains::new(stage, paths)))
            .collect(),
            convolution,
        }
    }

    /// Forgets the input.
    pub fn clear(&mut self) {
        self.memory.fill(0.0);
        self.convolution.clock = 0;
        self.gains.iter_mut().for_each(Gains::jump);
    }

    /// Asks `gain` about each path, by its number, and each partition, by its frames. The gains
    /// glide there, or jump if nothing has been processed since the start or [`Convolver::clear`].
    pub fn set_gains(&mut self, mut gain: impl FnMut(usize, Range<usize>) -> f32) {
        for gains in &mut self.gains {
            gains.aim(&mut gain);
            if self.convolution.clock == 0 {
                gains.jump();
            }
        }
    }

    /// Takes the chunk of each input that has just passed, and adds the next to each output.
    /// Give the same `paths` every time.
    pub fn process(&mut self, inputs: &[Chunk], paths: &[Path], outputs: &mut [Chunk]) {
        vector::run_wide(Process {
            convolution: &mut self.convolution,
            memory: &mut self.memory,
            gains: &mut self.gains,
            inputs,
            paths,
            outputs,
        });
    }
}

/// A convolution in memory that it is lent, so that it can start on the audio thread.
///
/// The memory need not be silent. An output is right once the input has run for
/// [`Convolution::filling_frames`], and its paths have been given for [`Convolution::settling_frames`].
#[derive(Clone, Copy, Debug)]
pub(crate) struct Convolution {
    layout: Layout,
    shape: Shape,
    /// Chunks so far.
    clock: u64,
}

impl Convolution {
    /// Its transforms must have been [prepared](prepare).
    pub fn new(layout: Layout, inputs: usize, outputs: usize) -> Self {
        let shape = Shape {
            inputs,
            outputs,
            sums_per_output: 1,
        };
        Self {
            layout,
            shape,
            clock: 0,
        }
    }

    /// How many samples of memory it needs.
    pub fn memory(&self) -> usize {
        (self
            .layout
            .stages()
            .iter()
            .map(|stage| stage.memory(self.shape)))
        .sum()
    }

    /// How long the input must have run before nothing is left of what the memory held.
    pub fn filling_frames(&self) -> usize {
        self.layout.frames().end + self.layout.longest_block()
    }

    /// How long an output takes to follow a change of its paths, at most.
    pub fn settling_frames(&self) -> usize {
        2 * self.layout.longest_block()
    }

    /// As [`Convolver::process`], with the same `memory` every time. An output with no path costs nothing.
    pub fn process(
        &mut self,
        memory: &mut [f32],
        inputs: &[Chunk],
        paths: &[Path],
        outputs: &mut [Chunk],
    ) {
        vector::run_wide(Process {
            convolution: self,
            memory,
            gains: &mut [],
            inputs,
            paths,
            outputs,
        });
    }
}

struct Process<'a> {
    convolution: &'a mut Convolution,
    memory: &'a mut [f32],
    /// One for each stage, or none.
    gains: &'a mut [Gains],
    inputs: &'a [Chunk],
    paths: &'a [Path<'a>],
    outputs: &'a mut [Chunk],
}

impl WithSimd for Process<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Convolution {
            layout,
            shape,
            clock,
        } = self.convolution;
        debug_assert!(
            self.paths
                .iter()
                .all(|path| path.spectra.layout() == layout)
        );
        let (mut memory, mut gains) = (self.memory, self.gains.iter_mut());
        for &stage in layout.stages() {
            let own;
            (own, memory) = memory.split_at_mut(stage.memory(*shape));
            let mut running = Running::new(simd, stage, *shape, own, gains.next());
            running.process(*clock, self.inputs, self.paths, self.outputs);
        }
        *clock += 1;
    }
}
