//! The vector kernel behind every sparse filter: a weighted sum of runs from one table.

use pulp::{Arch, Simd, WithSimd};

use crate::{CHUNK, Chunk};

/// One weighted read from a table.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Tap {
    /// Where the run starts, before the shared offset is added.
    pub position: u32,
    /// What the run is multiplied by.
    pub weight: f32,
}

/// Adds `weight × table[position + offset..][..CHUNK]` to `output` for each tap.
///
/// The sum of position and offset wraps, so taps can be moved together by changing `offset` alone.
/// A tap whose run does not fit in the table adds nothing.
pub fn sum_taps(table: &[f32], taps: &[Tap], offset: u32, output: &mut Chunk) {
    let work = SumTaps {
        table,
        taps,
        offset,
        output,
    };
    #[cfg(target_arch = "x86_64")]
    if avx512::is_fast() {
        #[allow(unsafe_code)]
        // SAFETY: the processor has AVX-512.
        return unsafe { avx512::sum_taps(work) };
    }
    Arch::new().dispatch(work);
}

/// How many samples one instruction of [`sum_taps`] handles here; 1 means no vector unit was found.
pub fn vector_lanes() -> usize {
    struct Lanes;
    impl WithSimd for Lanes {
        type Output = usize;
        fn with_simd<S: Simd>(self, _: S) -> usize {
            size_of::<S::f32s>() / size_of::<f32>()
        }
    }
    #[cfg(target_arch = "x86_64")]
    if avx512::is_fast() {
        return avx512::LANES;
    }
    Arch::new().dispatch(Lanes)
}

struct SumTaps<'a> {
    table: &'a [f32],
    taps: &'a [Tap],
    offset: u32,
    output: &'a mut Chunk,
}

impl SumTaps<'_> {
    /// Walks the taps, and has `add` put each weighted run into the sums.
    #[inline(always)]
    fn walk(self, add: impl Fn(f32, &[f32], &mut Chunk)) {
        let Some(last_start) = self.table.len().checked_sub(CHUNK) else {
            return;
        };
        // A local copy stays in registers while the taps go by.
        let mut sums = *self.output;
        for tap in self.taps {
            let start = tap.position.wrapping_add(self.offset) as usize;
            if start <= last_start {
                add(tap.weight, &self.table[start..][..CHUNK], &mut sums);
            }
        }
        *self.output = sums;
    }
}

impl WithSimd for SumTaps<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        self.walk(
            #[inline(always)]
            |weight, run, sums| {
                let (weight, (run, _)) = (simd.splat_f32s(weight), S::as_simd_f32s(run));
                for (sum, &samples) in S::as_mut_simd_f32s(sums).0.iter_mut().zip(run) {
                    *sum = simd.mul_add_e_f32s(weight, samples, *sum);
                }
            },
        );
    }
}

/// The same samples as AVX2 gives, from half as many loads. `pulp` can widen only all kernels at
/// once, and the others are laid out for eight lanes.
#[cfg(target_arch = "x86_64")]
mod avx512 {
    pub const LANES: usize = 16;

    /// The first processors with AVX-512 slow their whole core down for it. They lack VBMI2.
    #[inline]
    pub fn is_fast() -> bool {
        is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512vbmi2")
    }

    #[target_feature(enable = "avx512f")]
    pub fn sum_taps(work: super::SumTaps) {
        work.walk(|weight, run, sums| {
            for (sum, &sample) in sums.iter_mut().zip(run) {
                *sum = weight.mul_add(sample, *sum);
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::random::Random;
    use crate::testing::{largest_difference, seeded};

    proptest! {
        #![proptest_config(seeded(64))]

        #[test]
        fn the_kernel_matches_a_plain_loop(
            taps in prop::collection::vec((0..600u32, -1.0..1.0f32), 0..50),
            offset in -100..100i32,
        ) {
            let table = Random::new(1).noise(500);
            let taps: Vec<_> = taps.into_iter().map(|(position, weight)| Tap { position, weight }).collect();
            let mut expected = [1.0; CHUNK];
            for tap in &taps {
                let start = tap.position.wrapping_add_signed(offset) as usize;
                for (sum, x) in expected.iter_mut().zip(table.get(start..start + CHUNK).unwrap_or_default()) {
                    *sum += tap.weight * x;
                }
            }
            let mut output = [1.0; CHUNK];
            sum_taps(&table, &taps, offset as u32, &mut output);
            prop_assert!(largest_difference(&output, &expected) < 1e-4);

            // A bounce does not change with the width of the processor's vectors.
            let mut narrow = [1.0; CHUNK];
            Arch::new().dispatch(SumTaps { table: &table, taps: &taps, offset: offset as u32, output: &mut narrow });
            prop_assert_eq!(narrow, output);
        }
    }
}
