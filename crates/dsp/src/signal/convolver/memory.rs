//! Samples in pages of their own.
//!
//! No vector straddles two cache lines, and what is never written takes no memory. The allocator
//! promises neither: in a process that has run for a while, it clears what it hands out.

use std::ops::{Deref, DerefMut};

use memmap2::MmapMut;
use pulp::bytemuck::{cast_slice, cast_slice_mut};

/// A run of samples, silent at first.
#[derive(Debug)]
pub(crate) struct Memory(MmapMut);

impl Memory {
    /// The first `resident` samples are written once, so that using them later costs the audio
    /// thread no page faults.
    pub fn new(length: usize, resident: usize) -> Self {
        let pages = MmapMut::map_anon(length.max(1) * size_of::<f32>());
        let mut memory = Self(pages.expect("the system has address space left"));
        std::hint::black_box(&mut memory[..resident.min(length)]).fill(0.0);
        memory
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
        cast_slice(&self.0)
    }
}

impl DerefMut for Memory {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f32] {
        cast_slice_mut(&mut self.0)
    }
}
