//! Velvet noise: one pulse of random sign, at a random place in each cell of a grid.

use crate::signal::random::{Random, child_seed};
use crate::{CHUNK, Chunk};

/// An endless train of pulses with unit power, for one channel.
#[derive(Clone, Debug)]
pub(crate) struct PulseTrain {
    /// Every channel of a voice draws the same numbers from this one.
    common: Random,
    /// A channel other than the first draws from this one too, and uses it as often as Width says.
    own: Option<Random>,
    /// Pulses before this frame have been given out.
    now: i64,
    cell_start: f64,
    spacing_frames: f64,
    /// Where the next pulse sits in its cell, and its sign.
    next: (f32, f32),
    /// Counts down to the cell that starts at frame 0.
    cells_before_start: i64,
}

impl PulseTrain {
    /// A train that has already run for `lead_frames` at frame 0.
    pub fn new(
        seed: u64,
        channel: usize,
        lead_frames: usize,
        spacing_frames: f64,
        width: f32,
    ) -> Self {
        let cells = (lead_frames as f64 / spacing_frames).ceil();
        let mut train = Self {
            common: Random::new(seed),
            own: (channel > 0).then(|| Random::new(child_seed(seed, channel as u64))),
            now: 0,
            cell_start: -cells * spacing_frames,
            spacing_frames,
            next: (0.0, 1.0),
            cells_before_start: cells as i64,
        };
        train.draw(width);
        train
    }

    /// Stretches the present cell about the present frame, so that the very next pulse follows.
    pub fn set_spacing(&mut self, spacing_frames: f64) {
        if spacing_frames != self.spacing_frames {
            let (now, stretch) = (self.now as f64, spacing_frames / self.spacing_frames);
            self.cell_start = now + (self.cell_start - now) * stretch;
            self.spacing_frames = spacing_frames;
        }
    }

    /// The frame of the next pulse.
    #[inline(always)]
    pub fn next_frame(&self) -> i64 {
        // Whole numbers this size are exact, and adding one makes a cast round down below zero too.
        const BIAS: i64 = 1 << 24;
        let time = self.cell_start + f64::from(self.next.0) * self.spacing_frames;
        (time + BIAS as f64) as i64 - BIAS
    }

    /// Calls `pulse` with the frame and weight of each pulse before frame `end`, in order.
    /// Weights are ±√spacing, so that power does not depend on density.
    #[inline]
    pub fn run_until(&mut self, end: i64, width: f32, mut pulse: impl FnMut(i64, f32)) {
        // A local copy stays in registers, which counts when a chord fills all its lines at once.
        let mut train = self.clone();
        let weight = train.spacing_frames.sqrt() as f32;
        loop {
            let (frame, sign) = (train.next_frame(), train.next.1);
            if frame >= end {
                break;
            }
            pulse(frame, sign * weight);
            train.cell_start += train.spacing_frames;
            train.cells_before_start -= 1;
            train.draw(width);
        }
        *self = Self { now: end, ..train };
    }

    /// Adds the pulses of the chunk from `start` on to `chunk`, and passes over any before it.
    #[inline]
    pub fn add_chunk(&mut self, start: i64, width: f32, chunk: &mut Chunk) {
        self.run_until(start + CHUNK as i64, width, |frame, weight| {
            if let Some(sample) = chunk.get_mut((frame - start) as usize) {
                *sample += weight;
            }
        });
    }

    #[inline(always)]
    fn draw(&mut self, width: f32) {
        let mut signed_place = self.common.between(-1.0, 1.0);
        if let Some(own) = &mut self.own
            && (width >= 1.0 || own.unit() < width)
        {
            signed_place = own.between(-1.0, 1.0);
        }
        // A pulse falls on frame 0, so that even the sparsest train sounds at once.
        let place = if self.cells_before_start == 0 {
            0.0
        } else {
            signed_place.abs()
        };
        self.next = (place, 1f32.copysign(signed_place));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn frames_until(train: &mut PulseTrain, end: i64) -> Vec<i64> {
        let mut frames = Vec::new();
        train.run_until(end, 1.0, |frame, _| frames.push(frame));
        frames
    }

    #[test]
    fn each_cell_holds_one_pulse() {
        let frames = frames_until(&mut PulseTrain::new(1, 1, 100, 20.0, 1.0), 2_000);
        let cells: Vec<_> = frames.iter().map(|frame| frame.div_euclid(20)).collect();
        assert_eq!(cells, Vec::from_iter(-5..100));
    }

    #[test]
    fn a_higher_density_does_not_wait_out_a_slow_cell() {
        let mut train = PulseTrain::new(1, 0, 0, 48_000.0, 1.0);
        assert_eq!(frames_until(&mut train, 64), [0]);
        train.set_spacing(10.0);
        assert!((64..84).contains(&frames_until(&mut train, 128)[0]));
    }
}
