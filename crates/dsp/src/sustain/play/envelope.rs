//! Attacks, releases and the two halves of a crossfade.

/// A rise whose square, added to that of its mirror image, is always 1.
pub(crate) fn equal_power(progress: f32) -> f32 {
    progress * (3.0 - 2.0 * progress).sqrt()
}

#[derive(Clone, Copy, PartialEq)]
enum Shape {
    Rise,
    /// The mirror image of a rise.
    Yield,
    /// Quick at first and slow at the end, like a natural decay, but finite.
    Release,
}

/// A gain that makes one move. It counts frames, so it is the same at any block size.
#[derive(Clone, Copy)]
pub(crate) struct Envelope {
    shape: Shape,
    /// The gain that a fall starts from.
    height: f32,
    elapsed: u32,
    frames: u32,
}

impl Envelope {
    /// Holds at 1.
    pub const OPEN: Self = Self {
        shape: Shape::Rise,
        height: 1.0,
        elapsed: 1,
        frames: 1,
    };

    /// From 0 to 1, where it holds.
    pub fn rise(frames: u32) -> Self {
        Self {
            elapsed: 0,
            frames: frames.max(1),
            ..Self::OPEN
        }
    }

    /// Falls as the outgoing half of a crossfade.
    pub fn give_way(&mut self, frames: u32) {
        self.fall(Shape::Yield, frames);
    }

    /// Falls as a released note.
    pub fn release(&mut self, frames: u32) {
        self.fall(Shape::Release, frames);
    }

    /// A fall that is under way is only ever shortened.
    fn fall(&mut self, shape: Shape, frames: u32) {
        if !self.is_falling() || frames < self.frames - self.elapsed {
            *self = Self {
                shape,
                height: self.gain(),
                elapsed: 0,
                frames: frames.max(1),
            };
        }
    }

    pub fn is_falling(&self) -> bool {
        self.shape != Shape::Rise
    }

    /// How long a fall has yet to go.
    pub fn frames_left(&self) -> Option<u32> {
        self.is_falling().then(|| self.frames - self.elapsed)
    }

    pub fn has_ended(&self) -> bool {
        self.is_falling() && self.elapsed == self.frames
    }

    pub fn gain(&self) -> f32 {
        self.gain_after(0)
    }

    /// Multiplies `gains` by the next stretch of the envelope.
    pub fn apply(&mut self, gains: &mut [f32]) {
        if self.is_falling() || self.elapsed < self.frames {
            for (offset, gain) in (1..).zip(gains.iter_mut()) {
                *gain *= self.gain_after(offset);
            }
            self.elapsed = self.frames.min(self.elapsed + gains.len() as u32);
        }
    }

    #[inline]
    fn gain_after(&self, frames: i32) -> f32 {
        let progress = ((self.elapsed as i32 + frames) as f32 / self.frames as f32).min(1.0);
        match self.shape {
            Shape::Rise => equal_power(progress),
            Shape::Yield => self.height * equal_power(1.0 - progress),
            Shape::Release => self.height * (1.0 - progress) * (1.0 - progress) * (1.0 - progress),
        }
    }
}
