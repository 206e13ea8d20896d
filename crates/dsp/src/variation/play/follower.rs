//! How the detector remembers: fading peaks, and short histories.

/// The power of -150 dBFS.
pub(crate) const SILENCE: f32 = 1e-15;

/// A share of a peak, which dies away exponentially.
pub(crate) struct Fading {
    pub share: f32,
    pub time_s: f32,
}

/// Follows the peaks of a value for a [`Fading`].
#[derive(Clone, Copy)]
pub(crate) struct Follower {
    share: f32,
    kept: f32,
    value: f32,
}

impl Follower {
    pub fn new(fading: Fading, step_s: f32) -> Self {
        Self {
            share: fading.share,
            kept: (-step_s / fading.time_s).exp(),
            value: 0.0,
        }
    }

    #[inline(always)]
    pub fn follow(&mut self, value: f32) -> f32 {
        self.value = larger(larger(self.share * value, self.kept * self.value), SILENCE);
        self.value
    }

    /// Moves through `steps` of silence, and returns the value after them.
    pub fn skip(&mut self, steps: f32) -> f32 {
        self.value *= self.kept.powf(steps);
        self.value
    }
}

/// The values of the last few steps.
pub(crate) struct History<T> {
    values: Box<[T]>,
    oldest: usize,
}

impl<T: Copy> History<T> {
    pub fn new(steps: usize, value: T) -> Self {
        let values = vec![value; steps].into();
        Self { values, oldest: 0 }
    }

    pub fn fill(&mut self, value: T) {
        self.values.fill(value);
    }

    #[inline(always)]
    pub fn oldest(&self) -> T {
        self.values[self.oldest]
    }

    /// The oldest `count` values, in two runs.
    #[inline(always)]
    pub fn first(&self, count: usize) -> [&[T]; 2] {
        let (newer, older) = self.values.split_at(self.oldest);
        let older = &older[..older.len().min(count)];
        [older, &newer[..count - older.len()]]
    }

    /// Returns the value that `newest` replaces.
    #[inline(always)]
    pub fn push(&mut self, newest: T) -> T {
        let replaced = std::mem::replace(&mut self.values[self.oldest], newest);
        self.oldest += 1;
        if self.oldest == self.values.len() {
            self.oldest = 0;
        }
        replaced
    }
}

/// How many steps are nearest to `time_s`; at least one.
pub(crate) fn steps_in(time_s: f32, step_s: f32) -> usize {
    ((time_s / step_s).round() as usize).max(1)
}

/// One instruction, where `f32::max` takes several to look out for NaN.
#[inline(always)]
pub(crate) fn larger(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}
