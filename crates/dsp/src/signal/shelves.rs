//! A smooth equaliser with a gain for each octave, which may change with every chunk.

use std::array::from_fn;
use std::f32::consts::{PI, SQRT_2};

use super::buffer::STEREO;
use crate::{CHUNK, Chunk};

/// The octaves from 62.5 Hz to 16 kHz. The outer two reach to the ends of the spectrum.
pub const BANDS: usize = 9;
const SHELVES: usize = BANDS - 1;
/// A first-order shelf that stepped further would only reach into its neighbours: 12 dB.
const STEEPEST_STEP: f32 = 4.0;

pub fn centre_hz(band: usize) -> f32 {
    62.5 * (1 << band) as f32
}

/// Where a band ends.
pub fn border_hz(band: usize) -> f32 {
    SQRT_2 * centre_hz(band)
}

pub fn band_of(frequency_hz: f32) -> usize {
    (0..SHELVES)
        .take_while(|&band| border_hz(band) < frequency_hz)
        .count()
}

/// The weight that loudness gives to power at a frequency, close to that of ITU-R BS.1770.
pub fn loudness_weight(frequency_hz: f32) -> f32 {
    let above = |corner_hz: f32| 1.0 / (1.0 + (corner_hz / frequency_hz.max(1.0)).powi(2));
    above(38.0).powi(2) * (1.0 + 1.5 * above(1_700.0))
}

/// What a sound holds in one band.
#[derive(Clone, Copy)]
pub struct Band {
    /// Under the [loudness weight](loudness_weight).
    pub power: f32,
    pub centroid_hz: f32,
}

pub type Spectrum = [Band; BANDS];

/// First-order high shelves in series, one at each border.
pub struct Shelves {
    /// The corners, prewarped.
    corners: [f32; SHELVES],
    states: [[f32; STEREO]; SHELVES],
    /// Each shelf's weight on its high-pass, and the overall gain, as the last chunk ended.
    settings: Option<([f32; SHELVES], f32)>,
}

impl Shelves {
    pub fn new(sample_rate_hz: f32) -> Self {
        Self {
            corners: from_fn(|shelf| (PI * (border_hz(shelf) / sample_rate_hz).min(0.45)).tan()),
            states: Default::default(),
            settings: None,
        }
    }

    /// Gives `chunks` the shape of `gains`, at the level that takes their `spectrum` to `power`.
    #[inline(always)]
    pub fn process(
        &mut self,
        chunks: &mut [Chunk; STEREO],
        gains: &[f32; BANDS],
        spectrum: &Spectrum,
        power: f32,
    ) {
        let steps: [f32; SHELVES] = from_fn(|shelf| {
            (gains[shelf + 1] / gains[shelf]).clamp(1.0 / STEEPEST_STEP, STEEPEST_STEP)
        });
        let mut powers = spectrum.map(|band| band.power);
        for (shelf, step) in steps.into_iter().enumerate() {
            for (power, band) in powers.iter_mut().zip(spectrum) {
                let place = (band.centroid_hz * (1.0 / border_hz(shelf))).powi(2);
                *power *= step * (1.0 + place * step) / (step + place);
            }
        }
        let gain = (power / powers.iter().sum::<f32>().max(f32::MIN_POSITIVE)).sqrt();
        // The pole and the zero lie equally far from the corner.
        let poles: [f32; SHELVES] = from_fn(|shelf| {
            let pole = self.corners[shelf] * steps[shelf].sqrt();
            pole / (1.0 + pole)
        });
        let ends = from_fn(|shelf| (steps[shelf] - 1.0) * (1.0 - poles[shelf]));
        let (starts, start_gain) = self.settings.replace((ends, gain)).unwrap_or((ends, gain));
        let slopes: [f32; SHELVES] = from_fn(|shelf| (ends[shelf] - starts[shelf]) / CHUNK as f32);
        let (rates, mut weights, mut states) = (poles.map(|pole| 2.0 * pole), starts, self.states);
        let [left, right] = chunks;
        for (frame, (left, right)) in (1..).zip(left.iter_mut().zip(right)) {
            let mut samples = [*left, *right];
            for shelf in 0..SHELVES {
                weights[shelf] += slopes[shelf];
                for (sample, state) in samples.iter_mut().zip(&mut states[shelf]) {
                    let high = *sample - *state;
                    *state += rates[shelf] * high;
                    *sample += weights[shelf] * high;
                }
            }
            let gain = start_gain + (gain - start_gain) * (frame as f32 / CHUNK as f32);
            (*left, *right) = (gain * samples[0], gain * samples[1]);
        }
        // Silence must not leave denormals behind.
        self.states = states.map(|pair| pair.map(|x| if x.abs() < 1e-20 { 0.0 } else { x }));
    }

    /// Whether the last chunk ended with every band alike.
    pub fn is_flat(&self) -> bool {
        (self.settings).is_none_or(|(weights, _)| weights == [0.0; SHELVES])
    }

    /// Stands for a chunk that has passed untouched, so that the next moves off from there.
    pub fn bypass(&mut self) {
        (self.states, self.settings) = (Default::default(), Some(([0.0; SHELVES], 1.0)));
    }

    /// Forgets the past, so that the next chunk starts at its own gains.
    pub fn clear(&mut self) {
        (self.states, self.settings) = Default::default();
    }
}
