//! A delay line whose past is always one straight run.

use crate::{CHUNK, Chunk};

/// The past is moved back to the start no more often than this many frames.
const SHORTEST_LAP: usize = 16 * CHUNK;

/// The present chunk, with `reach` frames of the past just before it.
pub(super) struct Line {
    samples: Box<[f32]>,
    reach: usize,
    /// Where the present chunk starts.
    present: usize,
}

impl Line {
    /// Silent, and reaching as far back as it ever can.
    pub fn new(reach: usize) -> Self {
        Self {
            samples: vec![0.0; Self::span(reach) + CHUNK].into(),
            reach,
            present: reach,
        }
    }

    /// A short reach uses only the start of the buffer, which then stays in the cache.
    fn span(reach: usize) -> usize {
        reach + reach.max(SHORTEST_LAP)
    }

    /// Silences the past. `reach` is at most what the line was made with.
    pub fn restart(&mut self, reach: usize) {
        self.samples[..reach].fill(0.0);
        (self.reach, self.present) = (reach, reach);
    }

    #[inline]
    pub fn present_mut(&mut self) -> &mut Chunk {
        let chunk = self.samples[self.present..].first_chunk_mut();
        chunk.expect("a chunk fits after the span")
    }

    /// The present chunk, `delay` frames late.
    #[inline]
    pub fn delayed(&self, delay: usize) -> &Chunk {
        let chunk = self.samples[self.present - delay..].first_chunk();
        chunk.expect("a chunk fits after the span")
    }

    /// The last `frames` before the present chunk, as far as the line reaches.
    pub fn past(&self, frames: usize) -> &[f32] {
        &self.samples[self.present - frames.min(self.reach)..self.present]
    }

    pub fn silence(&mut self) {
        self.restart(self.reach);
    }

    /// All the samples, and where the present chunk starts among them.
    #[inline]
    pub fn table(&self) -> (&[f32], u32) {
        (&self.samples, self.present as u32)
    }

    /// Makes the present chunk part of the past.
    #[inline]
    pub fn advance(&mut self) {
        self.present += CHUNK;
        if self.present > Self::span(self.reach) {
            let past = self.present - self.reach..self.present;
            self.samples.copy_within(past, 0);
            self.present = self.reach;
        }
    }
}
