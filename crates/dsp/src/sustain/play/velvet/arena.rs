//! The memory that voices borrow for their tails.

use std::ops::Range;

use crate::signal::buffer::STEREO;
use crate::signal::convolver::{Convolution, Memory};
use crate::sustain::analysis::partitions::{FILTERS, Timing};

/// One block of memory, lent in runs. The lowest free run goes first, so little of it is ever mapped.
pub(crate) struct Arena {
    memory: Memory,
    /// In order.
    leases: Vec<Range<usize>>,
}

impl Arena {
    /// Room for `tails` on filters of `frames`, or for up to `voices` on shorter ones. Enough for
    /// one on `resident_frames` is mapped in advance.
    pub fn new(voices: usize, tails: usize, frames: usize, resident_frames: usize) -> Self {
        Self {
            memory: Memory::new(tails * tail_memory(frames), tail_memory(resident_frames)),
            leases: Vec::with_capacity(voices),
        }
    }

    /// Maps enough for `tails` on filters of `frames`, before any is lent.
    pub fn make_resident(&mut self, tails: usize, frames: usize) {
        let length = self.memory.len().min(tails * tail_memory(frames));
        std::hint::black_box(&mut self.memory[..length]).fill(0.0);
    }

    /// Lends nothing, so that moving taps play everything.
    pub fn empty() -> Self {
        Self::new(0, 0, 0, 0)
    }

    /// `None` if there is no room.
    pub(super) fn lend(&mut self, length: usize) -> Option<Range<usize>> {
        let starts = [0]
            .into_iter()
            .chain(self.leases.iter().map(|lease| lease.end));
        let ends = (self.leases.iter().map(|lease| lease.start)).chain([self.memory.len()]);
        let (index, (start, _)) = (starts.zip(ends).enumerate())
            .find(|(_, (start, end))| end - start >= length)
            .filter(|_| self.leases.len() < self.leases.capacity())?;
        self.leases.insert(index, start..start + length);
        Some(start..start + length)
    }

    pub(super) fn take_back(&mut self, lease: Range<usize>) {
        self.leases.retain(|other| *other != lease);
    }

    pub(super) fn memory(&mut self, lease: &Range<usize>) -> &mut [f32] {
        &mut self.memory[lease.clone()]
    }
}

/// The samples that a stereo tail borrows for a filter of `frames`.
fn tail_memory(frames: usize) -> usize {
    let memory = |timing: Timing| Convolution::new(timing.layout(frames), 1, FILTERS).memory();
    STEREO * memory(Timing::Following).max(memory(Timing::Leading))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lowest_gap_that_fits_is_lent() {
        let mut arena = Arena::new(4, 1, 2_000, 0);
        let all = tail_memory(2_000);
        let leases = [100, 200, 100].map(|length| arena.lend(length));
        assert_eq!(leases, [0..100, 100..300, 300..400].map(Some));
        arena.take_back(100..300);
        assert_eq!(arena.lend(all - 399), None);
        assert_eq!(arena.lend(201), Some(400..601));
        assert_eq!(arena.lend(150), Some(100..250));
        assert_eq!(arena.lend(1), None, "a fifth lease would allocate");
    }
}
