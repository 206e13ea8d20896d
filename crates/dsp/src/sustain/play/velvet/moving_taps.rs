//! The moving-tap delay line: every pulse starts one more copy of the segment.

use super::partitions::HEAD_FRAMES;
use super::pulses::PulseTrain;
use crate::sustain::settings::{DENSITY_HZ, LENGTH_S};
use crate::taps::{Tap, sum_taps};
use crate::{CHUNK, Chunk};

const MOST_LIVE_TAPS: usize = (*DENSITY_HZ.end() * *LENGTH_S.end()) as usize;
/// Retired taps are cleared away once they are this fraction of the list.
const RETIRED_DIVISOR: usize = 8;
/// Enough for the default settings.
const RESIDENT_TAPS: usize = 1_536;
const FILLER: Tap = Tap {
    position: 1,
    weight: 1.0,
};

/// The taps of one channel.
pub(crate) struct MovingTaps {
    train: PulseTrain,
    /// Oldest first. A tap's position plus the clock is where it reads the padded segment.
    taps: Vec<Tap>,
    /// How many taps at the front have passed the segment's end.
    retired: usize,
    /// How many have passed the end of its head.
    past_head: usize,
    /// How many taps have been cleared from the front.
    cleared: usize,
    /// The first frame of the present chunk.
    clock: i64,
}

impl MovingTaps {
    pub fn new() -> Self {
        let capacity = MOST_LIVE_TAPS + 2 * MOST_LIVE_TAPS / RETIRED_DIVISOR;
        let taps = crate::sustain::reserved(capacity, RESIDENT_TAPS, FILLER);
        Self {
            train: PulseTrain::new(0, 0, 0, 1.0, 0.0),
            taps,
            retired: 0,
            past_head: 0,
            cleared: 0,
            clock: 0,
        }
    }

    /// Maps enough memory for any density and length.
    pub fn make_resident(&mut self) {
        self.taps = crate::sustain::reserved(self.taps.capacity(), usize::MAX, FILLER);
    }

    /// Starts afresh. The train's lead fills the line, so the first chunk is at full level.
    pub fn start(&mut self, train: PulseTrain) {
        self.taps.clear();
        (self.train, self.clock) = (train, -(CHUNK as i64));
        (self.retired, self.past_head, self.cleared) = (0, 0, 0);
    }

    /// Moves on to the next chunk.
    pub fn advance(&mut self, segment_frames: usize, spacing_frames: f64, width: f32) {
        self.clock += CHUNK as i64;
        self.start_due_taps(spacing_frames, width);
        self.retire_taps(segment_frames);
    }

    /// The first frame of the present chunk.
    pub fn frame(&self) -> i64 {
        self.clock
    }

    /// How many taps are on the segment.
    pub fn count(&self) -> usize {
        self.taps.len() - self.retired
    }

    /// Adds the present chunk, read from a padded segment.
    pub fn add(&self, padded: &[f32], output: &mut Chunk) {
        sum_taps(
            padded,
            &self.taps[self.retired..],
            self.clock as u32,
            output,
        );
    }

    /// Adds the present chunk, read from a segment's padded head.
    pub fn add_head(&self, padded: &[f32], output: &mut Chunk) {
        sum_taps(
            padded,
            &self.taps[self.past_head..],
            self.clock as u32,
            output,
        );
    }

    /// The pulses that started taps in the chunk from `frame` on, but for some that have retired.
    /// `number` counts the pulses since the start, and is moved past these.
    pub fn pulses(&self, frame: i64, number: &mut usize) -> Chunk {
        let (mut chunk, origin) = ([0.0; CHUNK], (CHUNK as i64 - frame) as u32);
        *number = self.cleared.max(*number);
        for tap in &self.taps[*number - self.cleared..] {
            match usize::try_from(origin.wrapping_sub(tap.position) as i32) {
                Ok(CHUNK..) => break,
                Ok(at) => chunk[at] += tap.weight,
                Err(_) => {}
            }
            *number += 1;
        }
        chunk
    }

    /// How far into the segment about `most` of the taps are. Those picked stay picked as they move.
    pub fn sample_places(&self, most: usize) -> impl Iterator<Item = usize> {
        let live = &self.taps[self.retired..];
        let stride = live.len().div_ceil(most.max(1)).next_power_of_two();
        let skipped = (self.cleared + self.retired).wrapping_neg() % stride;
        live.iter()
            .skip(skipped)
            .step_by(stride)
            .map(|tap| self.read_index(tap).saturating_sub(CHUNK))
    }

    fn read_index(&self, tap: &Tap) -> usize {
        tap.position.wrapping_add(self.clock as u32) as usize
    }

    fn start_due_taps(&mut self, spacing_frames: f64, width: f32) {
        self.train.set_spacing(spacing_frames);
        self.train
            .run_until(self.clock + CHUNK as i64, width, |frame, weight| {
                if self.taps.len() < self.taps.capacity() {
                    self.taps.push(Tap {
                        position: (CHUNK as i64 - frame) as u32,
                        weight,
                    });
                }
            });
    }

    fn retire_taps(&mut self, segment_frames: usize) {
        self.retired = self.passed(self.retired, segment_frames);
        self.past_head = self.passed(self.past_head, HEAD_FRAMES).max(self.retired);
        if self.retired > self.taps.len() / RETIRED_DIVISOR {
            self.taps.drain(..self.retired);
            self.cleared += self.retired;
            (self.past_head, self.retired) = (self.past_head - self.retired, 0);
        }
    }

    /// How many taps have passed `frames` of the segment, given that `known` have.
    fn passed(&self, known: usize, frames: usize) -> usize {
        let has_passed = |tap: &Tap| self.read_index(tap) >= CHUNK + frames;
        let rest = &self.taps[known..];
        // Few pass in each chunk, but in the first, nearly all have passed the head.
        let near = rest.len().min(CHUNK);
        let searched = if rest[..near].last().is_some_and(has_passed) {
            rest
        } else {
            &rest[..near]
        };
        known + searched.partition_point(has_passed)
    }
}
