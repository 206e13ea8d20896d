//! The moving-tap delay line: every pulse starts one more copy of the segment.

use super::pulses::PulseTrain;
use crate::signal::taps::{Tap, sum_taps};
use crate::sustain::analysis::partitions::HEAD_FRAMES;
use crate::sustain::method::{DENSITY_HZ, LENGTH_S};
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
    width: f32,
}

impl MovingTaps {
    pub fn new() -> Self {
        let capacity = MOST_LIVE_TAPS + 2 * MOST_LIVE_TAPS / RETIRED_DIVISOR;
        let taps = crate::signal::buffer::reserved(capacity, RESIDENT_TAPS, FILLER);
        Self {
            train: PulseTrain::new(0, 0, 0, 1.0, 0.0),
            taps,
            retired: 0,
            past_head: 0,
            cleared: 0,
            clock: 0,
            width: 0.0,
        }
    }

    /// Keeps room for segments of `length_s` alone.
    pub fn shrink_to(&mut self, length_s: f32) {
        let share = length_s / LENGTH_S.end();
        self.taps
            .shrink_to((share * self.taps.capacity() as f32) as usize);
    }

    /// Maps enough memory for any density and length.
    pub fn make_resident(&mut self) {
        self.taps = crate::signal::buffer::reserved(self.taps.capacity(), usize::MAX, FILLER);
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
        self.train.set_spacing(spacing_frames);
        self.start_taps(self.clock + CHUNK as i64, width);
        self.retire_taps(segment_frames);
    }

    /// Before the first chunk, starts the taps of `frames` more of the lead. Says whether all had been.
    pub fn fill(&mut self, frames: usize, width: f32) -> bool {
        let next = self.train.next_frame();
        self.start_taps((next + frames as i64).min(0), width);
        next >= 0
    }

    /// The first frame of the present chunk.
    pub fn frame(&self) -> i64 {
        self.clock
    }

    /// How many taps are on the segment.
    pub fn count(&self) -> usize {
        self.taps.len() - self.retired
    }

    /// The present chunk, read from a padded segment.
    pub fn sum(&self, padded: &[f32]) -> Chunk {
        let (mut output, live) = ([0.0; CHUNK], &self.taps[self.retired..]);
        sum_taps(padded, live, self.clock as u32, &mut output);
        output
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

    fn start_taps(&mut self, end: i64, width: f32) {
        self.width = width;
        // A local vector's length stays in a register.
        let mut taps = std::mem::take(&mut self.taps);
        self.train.run_until(end, width, |frame, weight| {
            if taps.len() < taps.capacity() {
                let position = (CHUNK as i64 - frame) as u32;
                taps.push(Tap { position, weight });
            }
        });
        self.taps = taps;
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
        let near = rest.iter().take(CHUNK).position(|tap| !has_passed(tap));
        known + near.unwrap_or_else(|| rest.partition_point(has_passed))
    }
}

/// Reads the pulses behind one channel's taps, a chunk at a time.
pub(super) struct Reader {
    frame: i64,
    /// How many pulses since the start have been read or passed over.
    count: usize,
    /// Draws the pulses that have started no taps yet. They are right while spacing and width keep still.
    future: Option<PulseTrain>,
}

impl Reader {
    /// `frame` starts a chunk, and is not later than the taps' present one.
    pub fn at(frame: i64) -> Self {
        Self {
            frame,
            count: 0,
            future: None,
        }
    }

    /// The first frame of the next chunk.
    pub fn frame(&self) -> i64 {
        self.frame
    }

    /// Adds the next chunk's pulses to `chunk`, but for some whose taps have retired.
    pub fn read(&mut self, taps: &MovingTaps, chunk: &mut Chunk) {
        if self.future.is_some() || self.frame > taps.clock {
            let future = self.future.get_or_insert_with(|| taps.train.clone());
            future.add_chunk(self.frame, taps.width, chunk);
        } else {
            let origin = (CHUNK as i64 - self.frame) as u32;
            self.count = self.count.max(taps.cleared);
            for tap in &taps.taps[self.count - taps.cleared..] {
                match usize::try_from(origin.wrapping_sub(tap.position) as i32) {
                    Ok(CHUNK..) => break,
                    Ok(at) => chunk[at] += tap.weight,
                    Err(_) => {}
                }
                self.count += 1;
            }
        }
        self.frame += CHUNK as i64;
    }
}
