//! Reads between samples, at speeds near 1.

use std::array;
use std::f32::consts::PI;

use pulp::{Simd, WithSimd};

use crate::signal::vector;
use crate::{CHUNK, Chunk};

/// A read uses this many samples on each side. That is flat to a third of the sample rate, and
/// within two semitones nothing folds down far enough to need a lowpass.
pub(crate) const RADIUS: usize = 8;
const TAPS: usize = 2 * RADIUS;
/// Fractional delays that are tabled; the rest are interpolated.
const PHASES: usize = 32;
/// Positions count in these parts of a phase.
const STEPS: u64 = 1 << 24;

/// A windowed sinc at each phase.
pub(crate) struct Resampler(Box<[[f32; TAPS]; PHASES + 1]>);

impl Resampler {
    pub fn new() -> Self {
        let weight = |phase: usize, tap: usize| {
            let angle = PI * ((tap + 1) as f32 - RADIUS as f32 - phase as f32 / PHASES as f32);
            let turn = angle / RADIUS as f32;
            let blackman = 0.42 + 0.5 * turn.cos() + 0.08 * (2.0 * turn).cos();
            blackman
                * if angle == 0.0 {
                    1.0
                } else {
                    angle.sin() / angle
                }
        };
        Self(Box::new(array::from_fn(|phase| {
            array::from_fn(|tap| weight(phase, tap))
        })))
    }

    /// A chunk from `position` on. Within [`RADIUS`] of either end of `samples` it is silent.
    pub fn read(&self, samples: &[f32], position: f64, speed: f64) -> Chunk {
        let in_steps = |frames: f64| (frames * (PHASES as u64 * STEPS) as f64) as u64;
        vector::run(Read {
            rows: &self.0,
            samples,
            position: in_steps(position),
            speed: in_steps(speed),
        })
    }
}

struct Read<'a> {
    rows: &'a [[f32; TAPS]; PHASES + 1],
    samples: &'a [f32],
    position: u64,
    speed: u64,
}

impl WithSimd for Read<'_> {
    type Output = Chunk;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Chunk {
        const { assert!(TAPS.is_multiple_of(S::F32_LANES)) };
        let (mut output, mut position) = ([0.0; CHUNK], self.position);
        for sample in &mut output {
            let phases = (position / STEPS) as usize;
            let blend = simd.splat_f32s((position % STEPS) as i32 as f32 / STEPS as f32);
            position = position.wrapping_add(self.speed);
            let first = (phases / PHASES).wrapping_sub(RADIUS - 1);
            let Some(run) = self
                .samples
                .get(first..)
                .and_then(<[f32]>::first_chunk::<TAPS>)
            else {
                continue;
            };
            let below = S::as_simd_f32s(&self.rows[phases % PHASES]).0;
            let above = S::as_simd_f32s(&self.rows[phases % PHASES + 1]).0;
            let (run, mut sum) = (S::as_simd_f32s(run).0, simd.splat_f32s(0.0));
            for part in 0..TAPS / S::F32_LANES {
                let slope = simd.sub_f32s(above[part], below[part]);
                let weights = simd.mul_add_e_f32s(blend, slope, below[part]);
                sum = simd.mul_add_e_f32s(weights, run[part], sum);
            }
            *sample = simd.reduce_sum_f32s(sum);
        }
        output
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::signal::level::gain_to_db;
    use crate::testing::{largest_difference, sine};

    #[test]
    fn a_tone_comes_out_pure_at_any_speed() {
        for (hz, speed) in [(50.0, 1.1), (3_000.0, 0.9), (14_000.0, 1.013)] {
            let read = Resampler::new().read(&sine(hz, 48_000, 0.01), 100.0 * speed, speed);
            let exact = &sine(hz * speed, 48_000, 0.01)[100..][..CHUNK];
            let error_db = gain_to_db(largest_difference(&read, exact));
            assert!(error_db < -60.0, "{error_db} dB at {hz} Hz");
        }
    }
}
