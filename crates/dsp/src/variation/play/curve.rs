//! Gains that are set once a chunk, and move without a corner.

use crate::CHUNK;
use crate::signal::ramp::Ramp;

/// The smoothing of a [`Glide`].
const GLIDE_S: f32 = 0.02;

/// A quadratic spline along its last three values. Straight lines between them would put a corner
/// in every chunk, and on a bass note those tick.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Curve([f32; 3]);

impl Curve {
    pub const fn flat(value: f32) -> Self {
        Self([value; 3])
    }

    /// Moves to the next chunk.
    pub fn push(&mut self, value: f32) {
        self.0 = [self.0[1], self.0[2], value];
    }

    pub fn last(&self) -> f32 {
        self.0[2]
    }

    /// The value, if it stands still over this chunk.
    pub fn steady(&self) -> Option<f32> {
        (self.0 == [self.last(); 3]).then_some(self.last())
    }

    /// A flat curve gives its value exactly.
    #[inline]
    pub fn at(&self, frame: usize) -> f32 {
        let ([old, middle, new], part) = (self.0, frame as i32 as f32 / CHUNK as f32);
        let (slope, bend) = (middle - old, 0.5 * ((new - middle) - (middle - old)));
        0.5 * (old + middle) + part * (slope + part * bend)
    }
}

/// A [`Curve`] that follows a parameter.
pub(crate) struct Glide {
    ramp: Ramp,
    pub curve: Curve,
}

impl Glide {
    pub fn new(sample_rate_hz: f32) -> Self {
        let ramp = Ramp::new(0.0, GLIDE_S, sample_rate_hz / CHUNK as f32);
        Self {
            ramp,
            curve: Curve::flat(0.0),
        }
    }

    /// Moves to the next chunk.
    pub fn step(&mut self, target: f32, jumps: bool) {
        if jumps {
            self.ramp.jump(target);
            self.curve = Curve::flat(target);
        }
        self.ramp.aim(target);
        self.curve.push(self.ramp.advance());
    }
}
