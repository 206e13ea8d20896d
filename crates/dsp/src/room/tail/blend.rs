//! Straight lines across a run of samples, and the sums that use them.

use crate::signal::ramp::Ramp;
use crate::{CHUNK, Chunk};

/// A value that moves evenly from sample to sample.
#[derive(Clone, Copy, Debug)]
pub struct GainRamp {
    pub start: f32,
    pub step: f32,
}

impl GainRamp {
    /// Covers the way in one chunk.
    pub fn between(start: f32, end: f32) -> Self {
        let step = (end - start) / CHUNK as f32;
        Self { start, step }
    }

    #[inline(always)]
    pub fn at(self, frame: usize) -> f32 {
        // By way of i32, which has a vector conversion.
        self.start + self.step * frame as i32 as f32
    }

    /// Adds `input` times this value to `sum`.
    #[inline(always)]
    pub fn add(self, input: &Chunk, sum: &mut Chunk) {
        for frame in 0..CHUNK {
            sum[frame] += self.at(frame) * input[frame];
        }
    }

    /// Turns `new` into a mix with `old`, in which this value is the share of `new`.
    #[inline(always)]
    pub fn crossfade(self, old: &[f32], new: &mut [f32]) {
        for (frame, (new, old)) in new.iter_mut().zip(old).enumerate() {
            *new = old + self.at(frame) * (*new - old);
        }
    }
}

/// A set of gains, and the set that it is taking over from, if any.
pub struct Blend<'a, T: ?Sized> {
    pub new: &'a T,
    /// The ramp is the share of `new`.
    pub old: Option<(&'a T, GainRamp)>,
}

impl<'a, T: ?Sized> Blend<'a, T> {
    pub fn steady(new: &'a T) -> Self {
        Self { new, old: None }
    }

    /// The same blend of a part of each set.
    #[inline(always)]
    pub fn map<U: ?Sized>(&self, part: impl Fn(&'a T) -> &'a U) -> Blend<'a, U> {
        Blend {
            new: part(self.new),
            old: self.old.map(|(old, share)| (part(old), share)),
        }
    }

    /// The course of one gain over the next chunk.
    #[inline(always)]
    pub fn ramp(&self, gain: impl Fn(&T) -> f32) -> GainRamp {
        let new = gain(self.new);
        let (old, share) = match self.old {
            Some((old, share)) => (gain(old), share),
            None => (new, GainRamp::between(1.0, 1.0)),
        };
        GainRamp {
            start: old + (new - old) * share.start,
            step: (new - old) * share.step,
        }
    }
}

/// A gain that is smoothed a chunk at a time.
#[derive(Clone, Copy)]
pub struct Fader(pub Ramp);

impl Fader {
    pub fn new(duration_s: f32, sample_rate_hz: u32) -> Self {
        Self(Ramp::new(
            1.0,
            duration_s,
            sample_rate_hz as f32 / CHUNK as f32,
        ))
    }

    pub fn next(&mut self) -> GainRamp {
        GainRamp::between(self.0.value(), self.0.advance())
    }

    pub fn restart(&mut self, from: f32, to: f32) {
        self.0.jump(from);
        self.0.aim(to);
    }
}
