//! A delay line that is written and read a chunk at a time.

use crate::taps::{Tap, sum_taps};
use crate::{CHUNK, Chunk};

/// Samples under -240 dB are stored as silence, so that no loop ever runs on denormals.
const FAINTEST: f32 = 1e-12;

/// Delays count back from the chunk that will be pushed next, so the shortest is [`CHUNK`].
#[derive(Clone)]
pub struct Line {
    /// The ring, then a copy of its start, so that every run of a chunk is contiguous.
    samples: Box<[f32]>,
    /// A whole number of chunks.
    ring: usize,
    head: usize,
}

/// The tap that [`Line::sum`] reads `delay` samples back.
pub fn tap(delay: usize, weight: f32) -> Tap {
    let position = (delay as u32).wrapping_neg();
    Tap { position, weight }
}

impl Line {
    pub fn new(longest_delay: usize) -> Self {
        let ring = longest_delay.max(1).next_multiple_of(CHUNK);
        Self {
            samples: vec![0.0; ring + CHUNK - 1].into(),
            ring,
            head: 0,
        }
    }

    pub fn clear(&mut self) {
        self.samples.fill(0.0);
    }

    #[inline(always)]
    pub fn push(&mut self, chunk: &Chunk) {
        self.store(self.head, chunk);
        self.head += CHUNK;
        if self.head == self.ring {
            self.head = 0;
        }
    }

    #[inline(always)]
    pub fn read(&self, delay: usize) -> &Chunk {
        (self.samples[self.index(delay)..].first_chunk()).unwrap_or(&[0.0; CHUNK])
    }

    /// Overwrites what lies a whole number of chunks back.
    #[inline(always)]
    pub fn replace(&mut self, delay: usize, chunk: &Chunk) {
        self.store(self.index(delay), chunk);
    }

    /// Adds the runs under `taps`, which are in order of delay, to `output`.
    #[inline(always)]
    pub fn sum(&self, taps: &[Tap], output: &mut Chunk) {
        let is_near = |tap: &Tap| tap.position.wrapping_neg() as usize <= self.head;
        // The kernel skips taps that fall outside the table, so each counts in one pass only.
        if taps.first().is_some_and(is_near) {
            sum_taps(&self.samples, taps, self.head as u32, output);
        }
        if taps.last().is_some_and(|tap| !is_near(tap)) {
            sum_taps(&self.samples, taps, (self.head + self.ring) as u32, output);
        }
    }

    #[inline(always)]
    fn index(&self, delay: usize) -> usize {
        debug_assert!((CHUNK..=self.ring).contains(&delay));
        (self.head.checked_sub(delay)).unwrap_or((self.head + self.ring).saturating_sub(delay))
    }

    #[inline(always)]
    fn store(&mut self, index: usize, chunk: &Chunk) {
        for (slot, &sample) in self.samples[index..][..CHUNK].iter_mut().zip(chunk) {
            *slot = if sample.abs() < FAINTEST { 0.0 } else { sample };
        }
        if index == 0 {
            self.samples.copy_within(..CHUNK - 1, self.ring);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;
    use crate::testing::largest_difference;

    #[test]
    fn taps_read_the_past_at_every_position_in_the_ring() {
        let delays = [64, 65, 128, 191, 300, 320];
        let (input, mut line) = (Random::new(1).noise(20 * CHUNK), Line::new(320));
        for (index, chunk) in input.as_chunks::<CHUNK>().0.iter().enumerate() {
            let past = |frame: usize, delay| {
                let at = (index * CHUNK + frame).checked_sub(delay);
                at.map_or(0.0, |at| input[at])
            };
            let expected: Chunk = std::array::from_fn(|n| delays.map(|d| past(n, d)).iter().sum());
            let mut sum = [0.0; CHUNK];
            line.sum(&delays.map(|delay| tap(delay, 1.0)), &mut sum);
            assert!(largest_difference(&sum, &expected) < 1e-5);
            assert_eq!(*line.read(191), std::array::from_fn(|n| past(n, 191)));
            line.push(chunk);
        }
    }
}
