//! The first-order low shelf, worked out eight samples at a time.

use std::array;
use std::f32::consts::PI;

use pulp::Simd;

use crate::Chunk;
use crate::signal::level::db_to_gain;
use crate::signal::spectrum::Complex32;

/// Sample by sample, a recursive filter mostly waits for its own last result. Unrolled over a
/// group, it waits once per group, and the rest is vector work.
const GROUP: usize = 8;
/// The cutoff is held below this share of the sample rate.
const HIGHEST_CUTOFF: f32 = 0.45;

/// `output = direct × input + state`, and then `state = pole × state + feed × input`.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Shelf {
    direct: f32,
    feed: f32,
    pole: f32,
    /// What each input of a group adds to the state at each of its samples.
    from_input: [[f32; GROUP]; GROUP],
    /// What is left of the group's first state at each of its samples.
    from_state: [f32; GROUP],
}

impl Shelf {
    pub fn new(cutoff_hz: f32, gain_db: f32, sample_rate_hz: f32) -> Self {
        let gain = db_to_gain(gain_db);
        let warped = (PI * (cutoff_hz / sample_rate_hz).min(HIGHEST_CUTOFF)).tan();
        let lowpass = warped / (warped + gain.sqrt());
        let pole = 1.0 - 2.0 * lowpass;
        let feed = (gain - 1.0) * lowpass * (1.0 + pole);
        let from_state: [f32; GROUP] = array::from_fn(|sample| pole.powi(sample as i32));
        let echo = |input: usize, sample: usize| match sample.checked_sub(input + 1) {
            Some(age) => feed * from_state[age],
            None => 0.0,
        };
        Self {
            direct: 1.0 + (gain - 1.0) * lowpass,
            feed,
            pole,
            from_input: array::from_fn(|input| array::from_fn(|sample| echo(input, sample))),
            from_state,
        }
    }

    /// The response at `step` radians per sample.
    pub fn response(&self, step: f32) -> Complex32 {
        self.direct + self.feed / (Complex32::cis(step) - self.pole)
    }

    /// Returns the state after the chunk.
    #[inline(always)]
    pub fn render<S: Simd>(
        &self,
        simd: S,
        mut state: f32,
        input: &Chunk,
        output: &mut Chunk,
    ) -> f32 {
        let group_pole = self.pole * self.from_state[GROUP - 1];
        let groups = input.as_chunks::<GROUP>().0.iter();
        for (input, output) in groups.zip(output.as_chunks_mut::<GROUP>().0) {
            let mut sums = [0.0; GROUP];
            for (&sample, echoes) in input[..GROUP - 1].iter().zip(&self.from_input) {
                add_scaled(simd, sample, echoes, &mut sums);
            }
            let gathered = self.pole * sums[GROUP - 1] + self.feed * input[GROUP - 1];
            add_scaled(simd, self.direct, input, &mut sums);
            add_scaled(simd, state, &self.from_state, &mut sums);
            *output = sums;
            state = group_pole * state + gathered;
        }
        state
    }
}

#[inline(always)]
fn add_scaled<S: Simd>(simd: S, scale: f32, values: &[f32; GROUP], sums: &mut [f32; GROUP]) {
    const { assert!(GROUP.is_multiple_of(S::F32_LANES)) };
    let (scale, values) = (simd.splat_f32s(scale), S::as_simd_f32s(values).0);
    for (sum, &value) in S::as_mut_simd_f32s(sums).0.iter_mut().zip(values) {
        *sum = simd.mul_add_e_f32s(scale, value, *sum);
    }
}
