//! The vector kernel behind every sparse filter: a weighted sum of runs from one table.

use pulp::{Simd, WithSimd};

use crate::signal::vector;
pub use crate::signal::vector::vector_lanes;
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
    vector::run_wide(SumTaps {
        table,
        taps,
        offset,
        output,
    });
}

struct SumTaps<'a> {
    table: &'a [f32],
    taps: &'a [Tap],
    offset: u32,
    output: &'a mut Chunk,
}

impl WithSimd for SumTaps<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Some(last_start) = self.table.len().checked_sub(CHUNK) else {
            return;
        };
        // A local copy stays in registers while the taps go by.
        let mut sums = *self.output;
        for tap in self.taps {
            let start = tap.position.wrapping_add(self.offset) as usize;
            if start <= last_start {
                let weight = simd.splat_f32s(tap.weight);
                let (run, _) = S::as_simd_f32s(&self.table[start..][..CHUNK]);
                for (sum, &samples) in S::as_mut_simd_f32s(&mut sums).0.iter_mut().zip(run) {
                    *sum = simd.mul_add_e_f32s(weight, samples, *sum);
                }
            }
        }
        *self.output = sums;
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::signal::random::Random;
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
            vector::run(SumTaps { table: &table, taps: &taps, offset: offset as u32, output: &mut narrow });
            prop_assert_eq!(narrow, output);
        }
    }
}
