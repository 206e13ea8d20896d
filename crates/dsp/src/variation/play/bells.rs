//! A graphic equaliser: peaking filters in series, run side by side in vector lanes.
//!
//! In series, gains add in decibels and the phase is minimal, so attacks stay sharp. Expanding the
//! product into partial fractions gives the same response from resonators that do not wait for
//! each other.

use std::f32::consts::PI;

use pulp::Simd;

use crate::Chunk;
use crate::signal::level::db_to_gain;
use crate::signal::spectrum::{BARK_EDGES_HZ, Complex};
use crate::variation::{BANDS, Bands, band_centre_hz};

/// A Bark bell's width at half its gain, as a share of its band. Narrower bells would ring for
/// longer, and wider ones could not give a steady band a restless neighbour.
const BARK_WIDTH: f32 = 0.8;
/// Bells must be centred below this share of the sample rate.
const HIGHEST_CENTRE: f32 = 0.45;
/// Below 2, a pair of poles is complex. Those of different bells then never coincide.
const MOST_DAMPING: f32 = 1.9;

/// The place and width of one peaking filter.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bell {
    /// On the bilinear transform's frequency scale.
    centre: f32,
    /// 1 / Q, measured at half the gain in decibels.
    damping: f32,
}

impl Bell {
    pub fn new(centre_hz: f32, width_hz: f32, sample_rate_hz: f32) -> Option<Self> {
        let angle = 2.0 * PI * centre_hz / sample_rate_hz;
        (centre_hz < HIGHEST_CENTRE * sample_rate_hz).then(|| Self {
            centre: (angle / 2.0).tan(),
            // The transform squeezes high bells, so they start out wider.
            damping: width_hz / centre_hz * angle / angle.sin(),
        })
    }

    pub fn bark(band: usize, sample_rate_hz: f32) -> Option<Self> {
        let width_hz = BARK_WIDTH * (BARK_EDGES_HZ[band + 1] - BARK_EDGES_HZ[band]);
        Self::new(band_centre_hz(band), width_hz, sample_rate_hz)
    }

    /// Frequencies as [`Bell::scale_powers`] takes them.
    pub fn warp_all(frequencies_hz: &[f32], sample_rate_hz: f32) -> Vec<f32> {
        let warp = |hz: &f32| (PI * hz / sample_rate_hz).tan();
        frequencies_hz.iter().map(warp).collect()
    }

    /// Multiplies each power by the bell's power gain at that frequency.
    pub fn scale_powers(&self, gain_db: f32, warped: &[f32], powers: &mut [f32]) {
        let (zeros, poles) = self.dampings(gain_db);
        for (power, frequency) in powers.iter_mut().zip(warped) {
            let detuning = (frequency * frequency - self.centre * self.centre).powi(2);
            let width = (frequency * self.centre).powi(2);
            *power *= (detuning + zeros * zeros * width) / (detuning + poles * poles * width);
        }
    }

    /// Of the zeros and of the poles.
    fn dampings(&self, gain_db: f32) -> (f32, f32) {
        let gain = db_to_gain(gain_db);
        let poles = (self.damping / gain.sqrt()).min(MOST_DAMPING);
        (gain * poles, poles)
    }

    fn section(&self, gain_db: f32) -> Section {
        let (zeros, poles) = self.dampings(gain_db);
        let centre = f64::from(self.centre);
        let polynomial = |damping: f32| {
            let (even, odd) = (1.0 + centre * centre, f64::from(damping) * centre);
            [even + odd, 2.0 * (centre * centre - 1.0), even - odd]
        };
        let [first, middle, last] = polynomial(poles);
        let (real, size) = (-middle / (2.0 * first), last / first);
        Section {
            numerator: polynomial(zeros).map(|term| term / first),
            pole: Complex::new(real, (size - real * real).sqrt()),
        }
    }
}

/// A quadratic in *z*, over (*z* − pole)(*z* − conjugate).
#[derive(Clone, Copy, Default)]
struct Section {
    numerator: [f64; 3],
    pole: Complex<f64>,
}

/// Up to [`BANDS`] bells with their gains. Each lane is a pair of poles in coupled form, which
/// stays exact in `f32` where a biquad at 50 Hz does not.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Bank {
    direct: f32,
    pole_real: Bands,
    /// Minus the square of the imaginary part: scaling the hidden state by it saves a product.
    coupling: Bands,
    into_heard: Bands,
    into_hidden: Bands,
}

/// The state of one channel of a [`Bank`].
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Ringing {
    heard: Bands,
    hidden: Bands,
}

impl Bank {
    /// `None` if there are no bells.
    pub fn new(bells: impl Iterator<Item = (Bell, f32)>) -> Option<Self> {
        let mut sections = [Section::default(); BANDS];
        let slots = sections.iter_mut().zip(bells);
        let count = slots
            .map(|(slot, (bell, gain_db))| *slot = bell.section(gain_db))
            .count();
        let sections = &sections[..count];
        let mut bank = Self {
            direct: sections.iter().map(|s| s.numerator[0]).product::<f64>() as f32,
            ..Self::default()
        };
        for (lane, Section { pole, .. }) in sections.iter().enumerate() {
            let residue = 2.0 * residue(sections, lane);
            bank.pole_real[lane] = pole.re as f32;
            bank.coupling[lane] = -(pole.im * pole.im) as f32;
            bank.into_heard[lane] = residue.re as f32;
            bank.into_hidden[lane] = (residue.im / pole.im) as f32;
        }
        (count > 0).then_some(bank)
    }

    /// Filters in place, and returns the state after the chunk.
    #[inline(always)]
    pub fn render<S: Simd>(&self, simd: S, mut state: Ringing, samples: &mut Chunk) -> Ringing {
        const { assert!(BANDS.is_multiple_of(S::F32_LANES)) };
        let vectors = |bands| S::as_simd_f32s(bands).0;
        let (pole, coupling) = (vectors(&self.pole_real), vectors(&self.coupling));
        let (into_heard, into_hidden) = (vectors(&self.into_heard), vectors(&self.into_hidden));
        let heard = S::as_mut_simd_f32s(&mut state.heard).0;
        let hidden = S::as_mut_simd_f32s(&mut state.hidden).0;
        for sample in samples {
            let input = simd.splat_f32s(*sample);
            let mut sum = heard[0];
            for &more in &heard[1..] {
                sum = simd.add_f32s(sum, more);
            }
            for lane in 0..BANDS / S::F32_LANES {
                let (a, b) = (heard[lane], hidden[lane]);
                let fed =
                    simd.mul_add_e_f32s(pole[lane], a, simd.mul_f32s(into_heard[lane], input));
                heard[lane] = simd.mul_add_e_f32s(coupling[lane], b, fed);
                let fed = simd.mul_add_e_f32s(into_hidden[lane], input, a);
                hidden[lane] = simd.mul_add_e_f32s(pole[lane], b, fed);
            }
            *sample = self.direct * *sample + simd.reduce_sum_f32s(sum);
        }
        state
    }
}

impl Ringing {
    pub fn values(&mut self) -> impl Iterator<Item = &mut f32> {
        self.heard.iter_mut().chain(&mut self.hidden)
    }
}

/// The residue of the sections' product at the pole of section `index`.
fn residue(sections: &[Section], index: usize) -> Complex<f64> {
    let z = sections[index].pole;
    let (mut above, mut below) = (Complex::from(1.0), z - z.conj());
    for (other, Section { numerator, pole }) in sections.iter().enumerate() {
        above *= (z * numerator[0] + numerator[1]) * z + numerator[2];
        if other != index {
            below *= (z - pole) * (z - pole.conj());
        }
    }
    // Both can be near 1e-100, whose square a plain complex division would lose.
    above.fdiv(below)
}
