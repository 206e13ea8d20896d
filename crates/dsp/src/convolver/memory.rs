//! Samples that start on a cache line, so that no vector straddles two.

use std::ops::{Deref, DerefMut};

/// Samples in a cache line.
const LINE: usize = 16;

/// A run of samples, silent at first.
#[derive(Debug)]
pub(crate) struct Memory {
    samples: Box<[f32]>,
    start: usize,
}

impl Memory {
    /// The first `resident` samples are written once, so that using them later costs the audio
    /// thread no page faults. The rest takes no memory until it is needed.
    pub fn new(length: usize, resident: usize) -> Self {
        let mut samples = vec![0.0; length + LINE].into_boxed_slice();
        std::hint::black_box(&mut samples[..resident.min(length) + LINE]).fill(0.0);
        let start = samples.as_ptr().addr().wrapping_neg() / size_of::<f32>() % LINE;
        Self { samples, start }
    }
}

impl Clone for Memory {
    fn clone(&self) -> Self {
        let mut copy = Self::new(self.len(), 0);
        copy.copy_from_slice(self);
        copy
    }
}

impl Deref for Memory {
    type Target = [f32];

    #[inline(always)]
    fn deref(&self) -> &[f32] {
        &self.samples[self.start..][..self.samples.len() - LINE]
    }
}

impl DerefMut for Memory {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f32] {
        let length = self.len();
        &mut self.samples[self.start..][..length]
    }
}
