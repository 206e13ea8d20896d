//! Seeded random streams. Saved projects rely on these exact sequences.

use rand::{Rng, SeedableRng};
use rand_xoshiro::{SplitMix64, Xoshiro128StarStar};

/// A seed for the `index`th independent part (channel, voice, hit) of whatever `seed` drives.
pub(crate) fn child_seed(seed: u64, index: u64) -> u64 {
    let scramble = |value| SplitMix64::seed_from_u64(value).next_u64();
    scramble(scramble(seed) ^ index)
}

/// One stream of random numbers.
#[derive(Clone, Debug)]
pub struct Random(Xoshiro128StarStar);

impl Random {
    /// The stream that belongs to `seed`.
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro128StarStar::seed_from_u64(seed))
    }

    /// Uniform in `0.0..1.0`.
    #[inline]
    pub fn unit(&mut self) -> f32 {
        (self.0.next_u32() >> 8) as f32 / (1 << 24) as f32
    }

    /// Uniform between `low` and `high`.
    #[inline]
    pub fn between(&mut self, low: f32, high: f32) -> f32 {
        low + (high - low) * self.unit()
    }

    /// Uniform in `0..count`, for counts below 2³²; 0 if `count` is 0.
    #[inline]
    pub fn index(&mut self, count: usize) -> usize {
        (u64::from(self.0.next_u32()).wrapping_mul(count as u64) >> 32) as usize
    }

    /// +1 or -1, equally often.
    #[inline]
    pub fn sign(&mut self) -> f32 {
        f32::from_bits(1f32.to_bits() | (self.0.next_u32() & (1 << 31)))
    }

    /// White noise with unit power.
    pub fn noise(&mut self, frames: usize) -> Vec<f32> {
        let bound = 3f32.sqrt();
        (0..frames).map(|_| self.between(-bound, bound)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::correlation;

    #[test]
    fn children_of_neighbouring_seeds_are_unrelated() {
        let noise = |seed, index| Random::new(child_seed(seed, index)).noise(40_000);
        assert_eq!(noise(0, 1), noise(0, 1));
        for other in [noise(1, 0), noise(0, 0), noise(1, 1)] {
            assert!(correlation(&noise(0, 1), &other).abs() < 0.02);
        }
    }
}
