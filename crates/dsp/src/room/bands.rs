//! Sixteen Butterworth bandpass filters side by side, one to a vector lane.

use std::array::from_fn;
use std::f64::consts::PI;

use pulp::{Simd, WithSimd};

use crate::signal::spectrum::Complex;
use crate::signal::vector;
use crate::{CHUNK, Chunk};

pub const BANDS: usize = 16;

/// Wide in the bass, then half octaves: air steepens a tail's spectrum by 20 dB an octave, which
/// whole octaves cannot follow. Every standard octave's edge is one of these.
const EDGES_HZ: [f32; BANDS + 1] = [
    30.0, 88.4, 176.8, 250.0, 353.6, 500.0, 707.1, 1_000.0, 1_414.2, 2_000.0, 2_828.4, 4_000.0,
    5_656.9, 8_000.0, 11_313.7, 16_000.0, 22_627.4,
];

/// Fits are judged between these.
pub const HEARD_HZ: [f32; 2] = [44.2, 19_000.0];

/// As shares of the sample rate: no band reaches past the first, or starts past the second.
const HIGHEST_EDGE: f32 = 0.49;
const HIGHEST_START: f32 = 0.45;

/// Steep enough to measure with, and the order that is usual for octave bands.
const ANALYSIS_ORDER: usize = 4;

/// Filter states below this are silence.
const FAINTEST_STATE: f32 = 1e-18;

/// One value for each band.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(align(64))]
pub struct Lanes(pub [f32; BANDS]);

/// The lower and upper edge of a band.
pub fn edges_hz(band: usize) -> [f32; 2] {
    [EDGES_HZ[band], EDGES_HZ[band + 1]]
}

pub fn centre_hz(band: usize) -> f32 {
    (EDGES_HZ[band] * EDGES_HZ[band + 1]).sqrt()
}

/// A resonator in position and velocity form, which stays accurate far below the sample rate.
#[derive(Clone, Copy, Default)]
struct Section {
    retention: Lanes,
    /// Negative.
    stiffness: Lanes,
    velocity: Lanes,
    position: Lanes,
}

/// The zeros at the Nyquist frequency are common to all bands, so they run once, on one signal.
pub struct Bank<const ORDER: usize> {
    sections: [Section; ORDER],
    /// Brings each passband to unit gain; zero for a band that the sample rate cannot hold.
    scale: Lanes,
    zero_states: [f32; ORDER],
}

impl<const ORDER: usize> Bank<ORDER> {
    pub fn new(edges_hz: impl IntoIterator<Item = [f32; 2]>, sample_rate_hz: u32) -> Self {
        let mut bank = Self {
            sections: [Section::default(); ORDER],
            scale: Lanes::default(),
            zero_states: [0.0; ORDER],
        };
        for (lane, edges_hz) in edges_hz.into_iter().enumerate() {
            let [low, high] = edges_hz.map(|hz| hz / sample_rate_hz as f32);
            if low < HIGHEST_START {
                bank.tune(lane, low, high.min(HIGHEST_EDGE));
            }
        }
        bank
    }

    /// The bilinear transform of the analogue filter, a pole pair to a section.
    fn tune(&mut self, lane: usize, low: f32, high: f32) {
        let [low, high] = [low, high].map(|edge| (PI * f64::from(edge)).tan());
        let (width, centre_squared) = (high - low, low * high);
        let pairs = (0..ORDER / 2).flat_map(|pole| {
            let angle = PI * (0.5 + (pole as f64 + 0.5) / ORDER as f64);
            let middle = Complex::from_polar(width / 2.0, angle);
            let spread = (middle * middle - centre_squared).sqrt();
            [middle + spread, middle - spread].map(|root| (-2.0 * root.re, root.norm_sqr()))
        });
        let real_pole = (ORDER % 2 == 1).then_some((width, centre_squared));
        let mut scale = 1.0;
        for (section, (linear, constant)) in self.sections.iter_mut().zip(pairs.chain(real_pole)) {
            let norm = 1.0 + linear + constant;
            section.retention.0[lane] = ((1.0 - linear + constant) / norm) as f32;
            section.stiffness.0[lane] = (-4.0 * constant / norm) as f32;
            scale *= width / norm;
        }
        self.scale.0[lane] = scale as f32;
    }

    /// Inverts every second band, so that neighbours add in phase.
    pub fn alternated(mut self) -> Self {
        (self.scale.0.iter_mut().step_by(2)).for_each(|scale| *scale = -*scale);
        self
    }

    pub fn clear(&mut self) {
        self.zero_states = [0.0; ORDER];
        for section in &mut self.sections {
            (section.velocity, section.position) = Default::default();
        }
    }

    /// Filters each lane of `input` through its band, and sums the bands.
    #[inline(always)]
    pub fn merge<S: Simd>(&mut self, simd: S, input: &[Lanes; CHUNK]) -> Chunk {
        let mut output = [0.0; CHUNK];
        // A local copy lets the states stay in registers.
        let mut sections = self.sections;
        for (output, input) in output.iter_mut().zip(input) {
            let mut sum = simd.splat_f32s(0.0);
            for (vector, &scale) in vectors::<S>(&self.scale).iter().enumerate() {
                let band = resonate(simd, &mut sections, vector, vectors::<S>(input)[vector]);
                sum = simd.mul_add_e_f32s(scale, band, sum);
            }
            *output = simd.reduce_sum_f32s(sum);
        }
        self.keep(sections);
        self.apply_zeros(&mut output);
        output
    }

    /// The energy that `input` brings to each band.
    #[inline(always)]
    fn measure<S: Simd>(&mut self, simd: S, mut input: Chunk) -> Lanes {
        self.apply_zeros(&mut input);
        let (mut sections, mut energies) = (self.sections, Lanes::default());
        for sample in input {
            for (vector, energy) in vectors_mut::<S>(&mut energies).iter_mut().enumerate() {
                let band = resonate(simd, &mut sections, vector, simd.splat_f32s(sample));
                let band = simd.mul_f32s(band, vectors::<S>(&self.scale)[vector]);
                *energy = simd.mul_add_e_f32s(band, band, *energy);
            }
        }
        self.keep(sections);
        energies
    }

    #[inline(always)]
    fn keep(&mut self, sections: [Section; ORDER]) {
        let flushed = |state: Lanes| {
            Lanes(from_fn(|lane| match state.0[lane] {
                value if value.abs() < FAINTEST_STATE => 0.0,
                value => value,
            }))
        };
        for (kept, section) in self.sections.iter_mut().zip(&sections) {
            (kept.velocity, kept.position) = (flushed(section.velocity), flushed(section.position));
        }
    }

    #[inline(always)]
    fn apply_zeros(&mut self, chunk: &mut Chunk) {
        for last in &mut self.zero_states {
            let mut delayed = [*last; CHUNK];
            delayed[1..].copy_from_slice(&chunk[..CHUNK - 1]);
            *last = chunk[CHUNK - 1];
            chunk.iter_mut().zip(delayed).for_each(|(x, y)| *x += y);
        }
    }
}

#[inline(always)]
pub fn vectors<S: Simd>(lanes: &Lanes) -> &[S::f32s] {
    S::as_simd_f32s(&lanes.0).0
}

#[inline(always)]
pub fn vectors_mut<S: Simd>(lanes: &mut Lanes) -> &mut [S::f32s] {
    S::as_mut_simd_f32s(&mut lanes.0).0
}

/// Runs one sample of one vector of lanes through the sections.
#[inline(always)]
fn resonate<S: Simd, const ORDER: usize>(
    simd: S,
    sections: &mut [Section; ORDER],
    vector: usize,
    mut signal: S::f32s,
) -> S::f32s {
    for section in sections {
        let velocity = &mut vectors_mut::<S>(&mut section.velocity)[vector];
        let position = &mut vectors_mut::<S>(&mut section.position)[vector];
        signal = simd.mul_add_e_f32s(vectors::<S>(&section.retention)[vector], *velocity, signal);
        signal = simd.mul_add_e_f32s(vectors::<S>(&section.stiffness)[vector], *position, signal);
        *velocity = signal;
        *position = simd.add_f32s(*position, signal);
    }
    signal
}

/// For each of up to [`BANDS`] pairs of edges, the energy in every chunk of `samples`.
pub fn energies(samples: &[f32], edges_hz: &[[f32; 2]], sample_rate_hz: u32) -> Vec<Vec<f32>> {
    struct Measure<'a>(Bank<ANALYSIS_ORDER>, &'a [f32], &'a mut Vec<Lanes>);
    impl WithSimd for Measure<'_> {
        type Output = ();
        #[inline(always)]
        fn with_simd<S: Simd>(mut self, simd: S) {
            for chunk in self.1.as_chunks().0 {
                self.2.push(self.0.measure(simd, *chunk));
            }
        }
    }
    let bank = Bank::new(edges_hz.iter().copied(), sample_rate_hz);
    let mut chunks = Vec::with_capacity(samples.len() / CHUNK);
    vector::run(Measure(bank, samples, &mut chunks));
    (0..edges_hz.len())
        .map(|band| chunks.iter().map(|lanes| lanes.0[band]).collect())
        .collect()
}

/// [`energies`] in the model's own bands.
pub fn model_energies(samples: &[f32], sample_rate_hz: u32) -> Vec<Vec<f32>> {
    energies(samples, &from_fn::<_, BANDS, _>(edges_hz), sample_rate_hz)
}

/// The same, but with nothing outside [`HEARD_HZ`], where rumble and dither may outweigh the room.
pub fn heard_energies(samples: &[f32], sample_rate_hz: u32) -> Vec<Vec<f32>> {
    let edges_hz = |band| edges_hz(band).map(|hz| hz.clamp(HEARD_HZ[0], HEARD_HZ[1]));
    energies(samples, &from_fn::<_, BANDS, _>(edges_hz), sample_rate_hz)
}

/// The share of white noise's power that lies in a band.
pub fn white_share(band: usize, sample_rate_hz: u32) -> f32 {
    let [low, high] = edges_hz(band).map(|hz| hz / sample_rate_hz as f32);
    2.0 * (high.min(HIGHEST_EDGE) - low.min(HIGHEST_START))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::signal::level::{energy, power_to_db};
    use crate::testing::sine;

    #[test]
    fn a_tone_is_measured_in_its_own_band_at_any_rate() {
        for (rate, band) in [(22_050, 12), (48_000, 6), (192_000, 0)] {
            let tone = sine(f64::from(centre_hz(band)), rate, 2.0);
            let level_db = |energies: &Vec<f32>| {
                power_to_db(energies.iter().sum::<f32>() / energy(&tone) as f32)
            };
            let levels_db: Vec<_> = model_energies(&tone, rate).iter().map(level_db).collect();
            assert!(levels_db[band].abs() < 0.2, "{levels_db:?}");
            assert!(levels_db[band + 1] < -15.0, "{levels_db:?}");
        }
    }
}
