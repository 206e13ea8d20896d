//! Reads between samples, with a windowed sinc that is tabled at a number of fractional delays.

use std::f64::consts::PI;

use pulp::{Simd, WithSimd};

use super::convolver::Memory;
use super::vector;
use crate::{CHUNK, Chunk};

/// A [short](Resampler::short) read uses this many samples on each side. That is flat to a third of
/// the sample rate, and within two semitones nothing folds down far enough to need a lowpass.
pub(crate) const RADIUS: usize = 8;
const SHORT_PHASES: usize = 32;

/// With these three, a [lowpass](Resampler::lowpass) is flat to 0.79 of the Nyquist frequency and
/// 80 dB down at it.
pub const TAPS: usize = 48;
pub const CUTOFF: f64 = 0.892;
const KAISER_BETA: f64 = 8.0;
/// Fractional delays tabled per unstretched tap; the rest are interpolated.
const PHASES: f64 = 64.0;
/// Kernels are a multiple of this long, so that they fill whole vectors.
pub const LANES: usize = 16;

pub(crate) struct Resampler {
    pub length: usize,
    pub phases: usize,
    /// `phases + 1` rows of `length`.
    rows: Memory,
}

impl Resampler {
    fn new(length: usize, phases: usize, weight: impl Fn(usize, usize) -> f32) -> Self {
        let mut rows = Memory::new((phases + 1) * length, 0);
        (rows.iter_mut().enumerate()).for_each(|(at, tap)| *tap = weight(at / length, at % length));
        Self {
            length,
            phases,
            rows,
        }
    }

    /// For speeds near 1, with little delay.
    pub fn short() -> Self {
        Self::new(2 * RADIUS, SHORT_PHASES, |phase, tap| {
            let frames = (tap + 1) as f32 - RADIUS as f32 - phase as f32 / SHORT_PHASES as f32;
            let angle = PI as f32 * frames;
            let turn = angle / RADIUS as f32;
            let blackman = 0.42 + 0.5 * turn.cos() + 0.08 * (2.0 * turn).cos();
            blackman
                * if angle == 0.0 {
                    1.0
                } else {
                    angle.sin() / angle
                }
        })
    }

    /// For speeds up to `stretch`, with no aliasing.
    pub fn lowpass(stretch: f64) -> Self {
        let length = ((TAPS as f64 * stretch).ceil() as usize).next_multiple_of(LANES);
        let phases = (PHASES / stretch).ceil() as usize;
        let (cutoff, reach) = (CUTOFF / stretch, TAPS as f64 * stretch / 2.0);
        let scale = cutoff / bessel_i0(KAISER_BETA);
        Self::new(length, phases, |phase, tap| {
            let frames = (tap + 1) as f64 - (length / 2) as f64 - phase as f64 / phases as f64;
            let (angle, inside) = (PI * cutoff * frames, 1.0 - (frames / reach).powi(2));
            let sinc = if angle == 0.0 {
                1.0
            } else {
                angle.sin() / angle
            };
            match inside > 0.0 {
                true => (scale * sinc * bessel_i0(KAISER_BETA * inside.sqrt())) as f32,
                false => 0.0,
            }
        })
    }

    /// A chunk from `position` on, by a short kernel. Within [`RADIUS`] of either end of `samples`
    /// it is silent.
    pub fn read(&self, samples: &[f32], position: f64, speed: f64) -> Chunk {
        vector::run(Read(self, samples, [position, speed]))
    }

    /// The sum over each of `runs`, which are as long as the kernel, at a delay of `phase + blend`
    /// rows. It is gathered in `lanes` partial sums, which decides how it rounds.
    #[inline(always)]
    pub fn interpolate<S: Simd, const CHANNELS: usize>(
        &self,
        simd: S,
        runs: [&[f32]; CHANNELS],
        (phase, blend): (usize, f32),
        lanes: usize,
    ) -> [f32; CHANNELS] {
        let (length, blend) = (runs[0].len(), simd.splat_f32s(blend));
        let (below, above) = self.rows[phase * length..][..2 * length].split_at(length);
        let [below, above] = [below, above].map(|row| S::as_simd_f32s(row).0);
        let runs = runs.map(|run| S::as_simd_f32s(&run[..length]).0);
        let (width, mut sums) = (
            lanes / S::F32_LANES,
            [[simd.splat_f32s(0.0); LANES]; CHANNELS],
        );
        for group in 0..length / lanes {
            for (part, at) in (0..width).map(|part| (part, group * width + part)) {
                let tap =
                    simd.mul_add_e_f32s(blend, simd.sub_f32s(above[at], below[at]), below[at]);
                for channel in 0..CHANNELS {
                    let sum = &mut sums[channel][part];
                    *sum = simd.mul_add_e_f32s(tap, runs[channel][at], *sum);
                }
            }
        }
        let mut output = [0.0; CHANNELS];
        for (output, sums) in output.iter_mut().zip(&mut sums) {
            for part in 1..width {
                sums[0] = simd.add_f32s(sums[0], sums[part]);
            }
            *output = simd.reduce_sum_f32s(sums[0]);
        }
        output
    }
}

fn bessel_i0(x: f64) -> f64 {
    const TERMS: u32 = 18;
    (1..=TERMS)
        .rev()
        .fold(1.0, |sum, k| 1.0 + sum * x * x / f64::from(4 * k * k))
}

struct Read<'a>(&'a Resampler, &'a [f32], [f64; 2]);

impl WithSimd for Read<'_> {
    type Output = Chunk;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Chunk {
        /// Positions count in these parts of a phase.
        const STEPS: u64 = 1 << 24;
        let [mut position, speed] =
            (self.2).map(|x| (x * (SHORT_PHASES as u64 * STEPS) as f64) as u64);
        let mut output = [0.0; CHUNK];
        for sample in &mut output {
            let phases = (position / STEPS) as usize;
            let delay = (
                phases % SHORT_PHASES,
                (position % STEPS) as i32 as f32 / STEPS as f32,
            );
            position = position.wrapping_add(speed);
            let rest = self
                .1
                .get((phases / SHORT_PHASES).wrapping_sub(RADIUS - 1)..);
            if let Some(run) = rest.and_then(<[f32]>::first_chunk::<{ 2 * RADIUS }>) {
                [*sample] = self.0.interpolate(simd, [run], delay, S::F32_LANES);
            }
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
            let read = Resampler::short().read(&sine(hz, 48_000, 0.01), 100.0 * speed, speed);
            let exact = &sine(hz * speed, 48_000, 0.01)[100..][..CHUNK];
            let error_db = gain_to_db(largest_difference(&read, exact));
            assert!(error_db < -60.0, "{error_db} dB at {hz} Hz");
        }
    }
}
