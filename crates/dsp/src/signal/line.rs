//! The delay line of every engine.

use crate::signal::taps::{Tap, sum_taps};
use crate::{CHUNK, Chunk};

/// A short straight line has a ring of this many frames, so that few of its chunks are mirrored.
const SHORTEST_RING: usize = 16 * CHUNK;

/// The present chunk, and `reach` frames before it. Delays count back from the present chunk.
///
/// The samples are a ring, with a mirror of its end laid before its start. So a run that crosses
/// the ring's start is still one slice, and no step copies more than a chunk.
#[derive(Clone)]
pub(crate) struct Line {
    samples: Box<[f32]>,
    reach: usize,
    /// The lengths of the two parts, in whole chunks.
    mirror: usize,
    ring: usize,
    /// Where the present chunk starts in `samples`.
    present: usize,
}

/// The tap that [`Line::sum`] reads `delay` frames back.
pub(crate) fn tap(delay: usize, weight: f32) -> Tap {
    let position = (delay as u32).wrapping_neg();
    Tap { position, weight }
}

impl Line {
    /// A line that is read a chunk at a time.
    pub fn new(reach: usize) -> Self {
        Self::silent(reach, CHUNK, reach.next_multiple_of(CHUNK) + CHUNK)
    }

    /// A line whose whole [past](Line::past) is one slice, for twice the memory.
    pub fn straight(reach: usize) -> Self {
        let mirror = reach.next_multiple_of(CHUNK);
        Self::silent(reach, mirror, mirror.max(SHORTEST_RING))
    }

    fn silent(reach: usize, mirror: usize, ring: usize) -> Self {
        let mut samples: Box<[f32]> = vec![0.0; mirror + ring].into();
        // Writing to every page now spares the audio thread the page faults.
        std::hint::black_box(&mut samples).fill(0.0);
        Self {
            samples,
            reach,
            mirror,
            ring,
            present: mirror,
        }
    }

    /// Silences the past.
    pub fn clear(&mut self) {
        let is_straight = self.reach <= self.mirror;
        self.samples[..self.mirror + if is_straight { 0 } else { self.ring }].fill(0.0);
        self.present = self.mirror;
    }

    /// Silences a straight line, and gives it a `reach` no longer than it was made with. A short
    /// one uses only the start of the samples, which then stay in the cache.
    pub fn restart(&mut self, reach: usize) {
        (self.reach, self.mirror) = (reach, reach.next_multiple_of(CHUNK));
        self.ring = self.mirror.max(SHORTEST_RING);
        self.clear();
    }

    /// The present chunk, which holds stale samples until it is written.
    #[inline(always)]
    pub fn present_mut(&mut self) -> &mut Chunk {
        let chunk = self.samples[self.present..].first_chunk_mut();
        chunk.expect("the ring is whole chunks")
    }

    /// Makes the present chunk part of the past.
    #[inline(always)]
    pub fn advance(&mut self) {
        self.mirror_chunk(self.present);
        self.present += CHUNK;
        if self.present == self.mirror + self.ring {
            self.present = self.mirror;
        }
    }

    /// Writes the present chunk and advances, so that `chunk` is then [`CHUNK`] frames back.
    #[inline(always)]
    pub fn push(&mut self, chunk: &Chunk) {
        *self.present_mut() = *chunk;
        self.advance();
    }

    /// Overwrites what lies a whole number of chunks back.
    #[inline(always)]
    pub fn replace(&mut self, delay: usize, chunk: &Chunk) {
        let has_wrapped = self.present < self.mirror + delay;
        let start = self.present + usize::from(has_wrapped) * self.ring - delay;
        self.samples[start..][..CHUNK].copy_from_slice(chunk);
        self.mirror_chunk(start);
    }

    /// The chunk that starts `delay` frames back.
    #[inline(always)]
    pub fn read(&self, delay: usize) -> &Chunk {
        debug_assert!(delay <= self.reach);
        let wrapped = || (self.present + self.ring).saturating_sub(delay);
        let start = self.present.checked_sub(delay).unwrap_or_else(wrapped);
        self.samples[start..].first_chunk().unwrap_or(&[0.0; CHUNK])
    }

    /// All that a straight line reaches, oldest first.
    #[inline(always)]
    pub fn past(&self) -> &[f32] {
        &self.samples[self.present - self.reach..self.present]
    }

    /// Adds the chunks under `taps` to `output`. Unless the line is straight, the taps must be in
    /// order of delay.
    #[inline(always)]
    pub fn sum(&self, taps: &[Tap], output: &mut Chunk) {
        let is_near = |tap: &Tap| tap.position.wrapping_neg() as usize <= self.present;
        // The kernel skips taps that fall outside its table, so each counts in one pass only.
        if taps.first().is_some_and(is_near) {
            sum_taps(&self.samples, taps, self.present as u32, output);
        }
        if taps.last().is_some_and(|tap| !is_near(tap)) {
            let far = &self.samples[..self.ring + CHUNK - 1];
            sum_taps(far, taps, (self.present + self.ring) as u32, output);
        }
    }

    #[inline(always)]
    fn mirror_chunk(&mut self, start: usize) {
        if let Some(image) = start.checked_sub(self.ring) {
            self.samples.copy_within(start..start + CHUNK, image);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::signal::random::Random;
    use crate::testing::largest_difference;

    #[test]
    fn every_read_finds_the_past_at_every_position_in_the_ring() {
        const REACH: usize = 300;
        let delays = [0, 1, 63, 64, 65, 128, 191, REACH];
        let mut shortened = Line::straight(2_000);
        (0..40).for_each(|_| shortened.push(&[1.0; CHUNK]));
        shortened.restart(REACH);
        for (mut line, is_straight) in [(Line::new(REACH), false), (shortened, true)] {
            let mut stream = vec![0.0; REACH];
            for chunk in Random::new(1).noise(40 * CHUNK).as_chunks::<CHUNK>().0 {
                let now = stream.len();
                stream.extend(chunk);
                stream[now - 128..][..CHUNK].copy_from_slice(chunk);
                *line.present_mut() = *chunk;
                line.replace(128, chunk);
                let at = |frame: usize| delays.map(|delay| stream[now + frame - delay]);
                let expected: Chunk = std::array::from_fn(|frame| at(frame).iter().sum());
                let mut sum = [0.0; CHUNK];
                line.sum(&delays.map(|delay| tap(delay, 1.0)), &mut sum);
                assert!(largest_difference(&sum, &expected) < 1e-5);
                assert_eq!(
                    delays.map(|delay| line.read(delay)[CHUNK - 1]),
                    at(CHUNK - 1)
                );
                assert!(!is_straight || *line.past() == stream[now - REACH..now]);
                line.advance();
            }
            line.clear();
            assert_eq!(*line.read(REACH), [0.0; CHUNK]);
        }
    }
}
