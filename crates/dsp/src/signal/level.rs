//! Decibels, power and safe sample values.

use crate::signal::vector;

/// The largest magnitude let in, +80 dBFS: sums of squares of such samples stay finite.
const LARGEST_SAMPLE: f32 = 1e4;
/// Anything smaller is flushed, so that no denormal reaches a filter's state.
const SMALLEST_SAMPLE: f32 = 1e-20;
/// Sums that are kept apart, so that they vectorise.
const LANES: usize = 16;

/// Turns NaN, infinity and denormals into silence, and bounds everything else.
#[inline]
pub fn sanitise(sample: f32) -> f32 {
    if (SMALLEST_SAMPLE..=f32::MAX).contains(&sample.abs()) {
        sample.clamp(-LARGEST_SAMPLE, LARGEST_SAMPLE)
    } else {
        0.0
    }
}

/// Decibels as an amplitude ratio; minus infinity gives 0.
#[inline]
pub fn db_to_gain(db: f32) -> f32 {
    10f32.powf(db / 20.0)
}

/// An amplitude ratio in decibels, no lower than -300.
#[inline]
pub fn gain_to_db(gain: f32) -> f32 {
    20.0 * gain.max(1e-15).log10()
}

/// A power ratio in decibels, no lower than -300.
#[inline]
pub fn power_to_db(power: f32) -> f32 {
    10.0 * power.max(1e-30).log10()
}

/// The sum of squares.
pub fn energy(samples: &[f32]) -> f64 {
    // Short f32 sums vectorise, and adding those in f64 keeps long recordings exact enough.
    samples
        .chunks(1024)
        .map(|run| f64::from(dot(run, run)))
        .sum()
}

/// The inner product, over the shorter of the two.
#[inline(always)]
pub fn dot(a: &[f32], b: &[f32]) -> f32 {
    let length = a.len().min(b.len());
    let ((a, a_rest), (b, b_rest)) = (
        a[..length].as_chunks::<LANES>(),
        b[..length].as_chunks::<LANES>(),
    );
    let mut sums = [0.0; LANES];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..LANES {
            sums[lane] += a[lane] * b[lane];
        }
    }
    sums.iter().sum::<f32>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f32>()
}

#[inline(always)]
pub(crate) fn sum(values: &[f32]) -> f32 {
    let (runs, rest) = values.as_chunks::<LANES>();
    let mut sums = [0.0; LANES];
    for run in runs {
        sums.iter_mut().zip(run).for_each(|(sum, x)| *sum += x);
    }
    sums.iter().chain(rest).sum()
}

/// The root mean square; 0 for no samples.
pub fn rms(samples: &[f32]) -> f32 {
    (energy(samples) / samples.len().max(1) as f64).sqrt() as f32
}

/// The largest magnitude. NaN counts as silence.
#[inline]
pub fn peak(samples: &[f32]) -> f32 {
    // Magnitudes sort as their bits do, and integers compare faster.
    let bits = |&x: &f32| {
        if x.is_nan() {
            0
        } else {
            x.abs().to_bits() as i32
        }
    };
    let largest = vector::run_loops(
        #[inline(always)]
        || samples.iter().map(bits).fold(0, i32::max),
    );
    f32::from_bits(largest as u32)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_within_db, sine};

    #[test]
    fn the_peak_is_the_largest_magnitude_that_is_a_number() {
        assert_eq!([peak(&[]), peak(&[-f32::NAN, -0.0])], [0.0; 2]);
        for largest in [1e-40, 0.5, f32::INFINITY] {
            for place in 0..100 {
                let mut samples = [f32::NAN, 1e-42, -1e-41, 0.0].repeat(25);
                samples[place] = -largest;
                assert_eq!(peak(&samples), largest);
            }
        }
    }

    #[test]
    fn only_ordinary_samples_pass_unchanged() {
        let input = [0.5, -100.0, f32::NAN, f32::NEG_INFINITY, 1e-40, -1e30];
        assert_eq!(input.map(sanitise), [0.5, -100.0, 0.0, 0.0, 0.0, -1e4]);
    }

    #[test]
    fn a_sine_is_three_decibels_below_its_peak() {
        let tone = sine(997.0, 44_100, 1.0);
        assert_within_db(rms(&tone), db_to_gain(-3.01) * peak(&tone), 0.01);
    }
}
