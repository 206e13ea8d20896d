//! The recent past of a stream, as one unbroken slice.

use crate::{CHUNK, Chunk};

/// The last `depth` samples of one channel.
pub(crate) struct History {
    /// Twice the depth, so that samples are moved back to the front only now and then.
    samples: Vec<f32>,
    depth: usize,
}

impl History {
    /// Starts silent. `depth` is at least a chunk.
    pub fn new(depth: usize) -> Self {
        let mut history = Self {
            samples: crate::sustain::reserved(2 * depth + CHUNK, usize::MAX, 1.0),
            depth,
        };
        history.clear();
        history
    }

    pub fn clear(&mut self) {
        self.samples.clear();
        self.samples.resize(self.depth, 0.0);
    }

    pub fn push(&mut self, chunk: &Chunk) {
        if self.samples.len() + CHUNK > self.samples.capacity() {
            self.samples.drain(..self.samples.len() - self.depth);
        }
        self.samples.extend_from_slice(chunk);
    }

    /// Oldest first.
    pub fn recent(&self) -> &[f32] {
        &self.samples[self.samples.len() - self.depth..]
    }
}
