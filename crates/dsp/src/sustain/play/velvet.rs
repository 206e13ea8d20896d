//! The moving-tap delay line: every pulse starts one more copy of the segment.

use super::pulses::PulseTrain;
use crate::sustain::settings::{DENSITY_HZ, LENGTH_S};
use crate::taps::{Tap, sum_taps};
use crate::{CHUNK, Chunk};

const MOST_LIVE_TAPS: usize = (*DENSITY_HZ.end() * *LENGTH_S.end()) as usize;
/// Retired taps are cleared away once they are this fraction of the list.
const RETIRED_DIVISOR: usize = 8;
/// Enough for the default settings.
const RESIDENT_TAPS: usize = 1_536;

/// The taps of one channel.
pub(crate) struct MovingTaps {
    train: PulseTrain,
    /// Oldest first. A tap's position plus the clock is where it reads the padded segment.
    taps: Vec<Tap>,
    /// How many taps at the front have passed the segment's end.
    retired: usize,
    /// How many taps have been cleared from the front.
    cleared: usize,
    /// The first frame of the present chunk.
    clock: i64,
}

impl MovingTaps {
    pub fn new() -> Self {
        let capacity = MOST_LIVE_TAPS + 2 * MOST_LIVE_TAPS / RETIRED_DIVISOR;
        let taps = crate::sustain::reserved(
            capacity,
            RESIDENT_TAPS,
            Tap {
                position: 1,
                weight: 1.0,
            },
        );
        Self {
            train: PulseTrain::new(0, 0, 0, 1.0, 0.0),
            taps,
            retired: 0,
            cleared: 0,
            clock: 0,
        }
    }

    /// Starts afresh. The train's lead fills the line, so the first chunk is at full level.
    pub fn start(&mut self, train: PulseTrain) {
        self.taps.clear();
        (self.train, self.retired, self.clock) = (train, 0, -(CHUNK as i64));
    }

    /// Moves on to the next chunk.
    pub fn advance(&mut self, segment_frames: usize, spacing_frames: f64, width: f32) {
        self.clock += CHUNK as i64;
        self.start_due_taps(spacing_frames, width);
        self.retire_taps(segment_frames);
    }

    /// The present chunk, read from a padded segment.
    pub fn sum(&self, padded: &[f32]) -> Chunk {
        let mut output = [0.0; CHUNK];
        sum_taps(
            padded,
            &self.taps[self.retired..],
            self.clock as u32,
            &mut output,
        );
        output
    }

    /// How far into the segment about `most` of the taps are. Those picked stay picked as they move.
    pub fn sample_places(&self, most: usize) -> impl Iterator<Item = usize> {
        let live = &self.taps[self.retired..];
        let stride = live.len().div_ceil(most.max(1)).next_power_of_two();
        let skipped = self.cleared.wrapping_add(self.retired).wrapping_neg() % stride;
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
        let has_passed = |tap: &&Tap| self.read_index(tap) >= CHUNK + segment_frames;
        self.retired += self.taps[self.retired..]
            .iter()
            .take_while(has_passed)
            .count();
        if self.retired > self.taps.len() / RETIRED_DIVISOR {
            self.taps.drain(..self.retired);
            self.cleared = self.cleared.wrapping_add(self.retired);
            self.retired = 0;
        }
    }
}
