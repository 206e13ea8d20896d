//! High-order linear prediction.

use std::f64::consts::TAU;

use pulp::{Simd, WithSimd};

use crate::signal::spectrum::{Complex, Complex32, Transform, fast_size};
use crate::signal::vector;

/// A noise floor at -100 dB keeps the recursion well conditioned on pure tones.
const NOISE_FLOOR: f64 = 1e-10;
/// Orders between two looks at whether the job is still wanted.
const CANCEL_INTERVAL: usize = 512;

/// The prediction-error filter `[1, a₁, … aₚ]` of `samples`, by the autocorrelation method.
///
/// Its inverse is always stable: silence gives `[1]`, and the order stops early if rounding would
/// push a reflection coefficient to 1. `None` if `cancelled` turns true.
pub fn prediction_filter(
    samples: &[f32],
    order: usize,
    cancelled: &dyn Fn() -> bool,
) -> Option<Vec<f64>> {
    let mut lags = autocorrelation(samples, order + 2);
    lags[0] *= 1.0 + NOISE_FLOOR;
    // The filter grows rightwards in `forward`, and its mirror image leftwards in `backward`.
    let (mut forward, mut backward) = (vec![0.0; order + 1], vec![0.0; order + 1]);
    (forward[0], backward[order]) = (1.0, 1.0);
    let (mut error, mut mismatch) = (lags[0], lags[1]);
    for next in 1..=order {
        let reflection = -mismatch / error;
        if reflection.is_nan() || reflection.abs() >= 1.0 {
            forward.truncate(next);
            break;
        }
        if next % CANCEL_INTERVAL == 0 && cancelled() {
            return None;
        }
        error *= 1.0 - reflection * reflection;
        mismatch = vector::run(LevinsonStep {
            forward: &mut forward[..=next],
            backward: &mut backward[order - next..],
            lags: &lags[1..=next + 1],
            reflection,
        });
    }
    Some(forward)
}

fn autocorrelation(samples: &[f32], lags: usize) -> Vec<f64> {
    let mut transform = Transform::<f64>::new(fast_size(samples.len() + lags));
    for bin in transform.of(samples.iter().map(|&x| f64::from(x))) {
        *bin = bin.norm_sqr().into();
    }
    transform.inverse()[..lags].to_vec()
}

/// Raises the order by one and finds the next order's mismatch, in a single pass over memory.
struct LevinsonStep<'a> {
    forward: &'a mut [f64],
    backward: &'a mut [f64],
    lags: &'a [f64],
    reflection: f64,
}

impl WithSimd for LevinsonStep<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let (forward, forward_rest) = S::as_mut_simd_f64s(self.forward);
        let (backward, backward_rest) = S::as_mut_simd_f64s(self.backward);
        let (lags, lags_rest) = S::as_simd_f64s(self.lags);
        let reflection = simd.splat_f64s(self.reflection);
        // Two sums in turn hide the latency of the additions.
        let mut sums = (simd.splat_f64s(0.0), simd.splat_f64s(0.0));
        for ((f, b), &lag) in forward.iter_mut().zip(backward).zip(lags) {
            (*f, *b) = (
                simd.mul_add_e_f64s(reflection, *b, *f),
                simd.mul_add_e_f64s(reflection, *f, *b),
            );
            sums = (sums.1, simd.mul_add_e_f64s(*b, lag, sums.0));
        }
        let mut mismatch = simd.reduce_sum_f64s(simd.add_f64s(sums.0, sums.1));
        for ((f, b), lag) in forward_rest.iter_mut().zip(backward_rest).zip(lags_rest) {
            (*f, *b) = (*f + self.reflection * *b, *b + self.reflection * *f);
            mismatch += *b * lag;
        }
        mismatch
    }
}

/// The power of `1 / filter` in each bin of a transform of `size`, a multiple of 64, up to a factor.
///
/// A tone's resonance can be narrower than a bin, so each value is the integral across its bin.
pub(crate) fn power_response(filter: &[f64], size: usize) -> Vec<f32> {
    let edges = response_between_bins(filter, size);
    let integral = |edge: &[Complex32]| {
        let [a, b] = [edge[0], edge[1]].map(|z| Complex::new(f64::from(z.re), f64::from(z.im)));
        // Along a straight line from a to b, the mean of 1/|z|² is the angle over the cross product.
        let turn = b * a.conj();
        let cross = turn.im.abs().max(f64::MIN_POSITIVE);
        let is_slight = cross < 0.05 * turn.re;
        (if is_slight {
            1.0 / turn.re
        } else {
            cross.atan2(turn.re) / cross
        })
        .min(1e30) as f32
    };
    std::iter::once(0.0)
        .chain(edges.windows(2).map(integral))
        .chain([0.0])
        .collect()
}

/// The filter's response at bins ½, 1½, … below the Nyquist frequency. Its range needs `f64`, and
/// interleaving small transforms takes a fraction of the memory of one large one.
fn response_between_bins(filter: &[f64], size: usize) -> Vec<Complex32> {
    let passes = [16, 8, 4, 2]
        .into_iter()
        .find(|passes| size / passes >= filter.len())
        .unwrap_or(1);
    let mut transform = Transform::<f64>::new(size / passes);
    let mut response = vec![Complex32::ZERO; size / 2];
    for pass in 0..passes {
        let rotation = Complex::cis(-TAU * (pass as f64 + 0.5) / size as f64);
        let phasors = std::iter::successors(Some(Complex::ONE), |phasor| Some(phasor * rotation));
        let shifted: Vec<Complex<f64>> =
            phasors.zip(filter).map(|(phasor, a)| phasor * a).collect();
        let real = transform.of(shifted.iter().map(|z| z.re)).to_vec();
        let imaginary = transform.of(shifted.iter().map(|z| z.im));
        for (slot, (re, im)) in response[pass..]
            .iter_mut()
            .step_by(passes)
            .zip(real.iter().zip(imaginary))
        {
            *slot = Complex32::new((re.re - im.im) as f32, (re.im + im.re) as f32);
        }
    }
    response
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::signal::random::Random;
    use crate::testing::{seeded, sine};

    proptest! {
        #![proptest_config(seeded(24))]

        #[test]
        fn the_filter_solves_the_normal_equations(order in 1..70usize, seed: u64) {
            let noise = Random::new(seed).noise(300);
            let lag = |k: usize| noise.iter().zip(&noise[k..]).map(|(&a, &b)| f64::from(a) * f64::from(b)).sum::<f64>();
            let filter = prediction_filter(&noise, order, &|| false).unwrap();
            for row in 1..=order {
                let residue: f64 = filter.iter().enumerate().map(|(k, a)| a * lag(row.abs_diff(k))).sum();
                prop_assert!(residue.abs() < 1e-8 * lag(0));
            }
        }
    }

    #[test]
    fn silence_gives_the_identity() {
        assert_eq!(
            prediction_filter(&[0.0; 100], 20, &|| false),
            Some(vec![1.0])
        );
    }

    #[test]
    fn the_impulse_response_of_a_pure_tone_dies_away() {
        let filter = prediction_filter(&sine(440.0, 8_000, 0.25), 500, &|| false).unwrap();
        let mut response = vec![1.0];
        for _ in 0..40_000 {
            response.push(
                -response
                    .iter()
                    .rev()
                    .zip(&filter[1..])
                    .map(|(y, a)| y * a)
                    .sum::<f64>(),
            );
        }
        let energy = |run: &[f64]| run.iter().map(|y| y * y).sum::<f64>();
        assert!(energy(&response[36_000..]) < 0.01 * energy(&response[..4_000]));
    }

    #[test]
    fn a_resonance_narrower_than_a_bin_keeps_its_power() {
        for angle in [1.0f64, 1.0003, 1.0007] {
            let (a1, a2) = (-2.0 * 0.9999 * angle.cos(), 0.9999f64.powi(2));
            let exact = (1.0 + a2) / ((1.0 - a2) * ((1.0 + a2).powi(2) - a1 * a1));
            let mean = power_response(&[1.0, a1, a2], 4_096).iter().sum::<f32>() / 2_048.0;
            assert!(
                (f64::from(mean) / exact - 1.0).abs() < 0.02,
                "{mean} against {exact}"
            );
        }
    }
}
