//! The detector's ears: eight bandpass filters, one in each vector lane.

use std::array;
use std::f32::consts::TAU;

use pulp::{Simd, WithSimd};

use crate::signal::vector;
use crate::variation::SIDES;
use crate::{CHUNK, Chunk};

pub(crate) const LANES: usize = 8;
pub(crate) type Lanes = [f32; LANES];

const CENTRES_HZ: Lanes = [
    70.0, 200.0, 500.0, 1_100.0, 2_300.0, 4_500.0, 8_000.0, 13_000.0,
];
const Q: f32 = 1.2;
/// Centres are held between these shares of the sample rate.
const CENTRE_LIMITS: (f32, f32) = (2e-4, 0.45);
const SMALLEST_STATE: f32 = 1e-15;

/// The filters' memory of one channel, newest first.
#[derive(Clone, Copy, Default)]
struct Resonance {
    inputs: [f32; 2],
    outputs: [Lanes; 2],
}

pub(crate) struct Bandpasses {
    feedback: [Lanes; 2],
    /// The power gains that the loop leaves out.
    scales: Lanes,
    /// For each pair of channels.
    resonances: Box<[[Resonance; SIDES]]>,
    energies: Lanes,
}

impl Bandpasses {
    pub fn new(sample_rate_hz: f32, channel_count: usize) -> Self {
        let angles = CENTRES_HZ
            .map(|hz| TAU * (hz / sample_rate_hz).clamp(CENTRE_LIMITS.0, CENTRE_LIMITS.1));
        let widths = angles.map(|angle| angle.sin() / (2.0 * Q));
        Self {
            feedback: [
                array::from_fn(|lane| 2.0 * angles[lane].cos() / (1.0 + widths[lane])),
                widths.map(|width| (width - 1.0) / (1.0 + width)),
            ],
            scales: widths.map(|width| (width / (1.0 + width)).powi(2)),
            resonances: vec![Default::default(); channel_count.div_ceil(SIDES)].into(),
            energies: [0.0; LANES],
        }
    }

    pub fn reset(&mut self) {
        self.resonances.fill(Default::default());
        self.energies = [0.0; LANES];
    }

    /// Takes in a chunk of the `pair`th two channels. They are measured apart, so that nothing
    /// cancels.
    pub fn hear(&mut self, pair: usize, chunks: [&Chunk; SIDES]) {
        vector::run(Resonate {
            feedback: &self.feedback,
            resonances: &mut self.resonances[pair],
            chunks,
            energies: &mut self.energies,
        });
    }

    /// Each band's energy since the last call.
    pub fn take_energies(&mut self) -> Lanes {
        let energies = std::mem::take(&mut self.energies);
        array::from_fn(|lane| self.scales[lane] * energies[lane])
    }
}

/// Runs the bandpass filters of two channels together, so that each fills the other's waits.
struct Resonate<'a> {
    feedback: &'a [Lanes; 2],
    resonances: &'a mut [Resonance; SIDES],
    chunks: [&'a Chunk; SIDES],
    energies: &'a mut Lanes,
}

impl WithSimd for Resonate<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        const { assert!(LANES.is_multiple_of(S::F32_LANES)) };
        // The zeros, at 0 Hz and the Nyquist frequency, are the same for every band.
        let mut slopes = [[0.0; CHUNK]; SIDES];
        for (side, slopes) in slopes.iter_mut().enumerate() {
            let (chunk, inputs) = (self.chunks[side], &mut self.resonances[side].inputs);
            (slopes[0], slopes[1]) = (chunk[0] - inputs[1], chunk[1] - inputs[0]);
            for frame in 2..CHUNK {
                slopes[frame] = chunk[frame] - chunk[frame - 2];
            }
            *inputs = [chunk[CHUNK - 1], chunk[CHUNK - 2]];
        }
        for part in 0..LANES / S::F32_LANES {
            let load = |lanes: &Lanes| S::as_simd_f32s(lanes).0[part];
            let feedback = [load(&self.feedback[0]), load(&self.feedback[1])];
            let [left, right] = &self.resonances;
            let mut outputs = [
                [load(&left.outputs[0]), load(&left.outputs[1])],
                [load(&right.outputs[0]), load(&right.outputs[1])],
            ];
            let mut sums = [load(self.energies), simd.splat_f32s(0.0)];
            for frame in 0..CHUNK {
                for (side, slopes) in slopes.iter().enumerate() {
                    let [last, before] = outputs[side];
                    let fed =
                        simd.mul_add_e_f32s(feedback[1], before, simd.splat_f32s(slopes[frame]));
                    let output = simd.mul_add_e_f32s(feedback[0], last, fed);
                    outputs[side] = [output, last];
                    sums[side] = simd.mul_add_e_f32s(output, output, sums[side]);
                }
            }
            S::as_mut_simd_f32s(self.energies).0[part] = simd.add_f32s(sums[0], sums[1]);
            for (resonance, outputs) in self.resonances.iter_mut().zip(outputs) {
                for (lanes, output) in resonance.outputs.iter_mut().zip(outputs) {
                    // Zeroing what has died away keeps denormals out.
                    let is_live = simd
                        .greater_than_f32s(simd.abs_f32s(output), simd.splat_f32s(SMALLEST_STATE));
                    S::as_mut_simd_f32s(lanes).0[part] =
                        simd.select_f32s(is_live, output, simd.splat_f32s(0.0));
                }
            }
        }
    }
}
