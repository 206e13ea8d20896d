//! Gives each frame of the tail its own spectrum.

use std::array::from_fn;

use pulp::Simd;

use super::blend::GainRamp;
use crate::room::bands::{BANDS, Bank, Lanes, edges_hz, vectors, vectors_mut};
use crate::room::dimensions::FRAMES;
use crate::{CHUNK, Chunk};

/// One chunk of each frame's velvet noise.
pub type Paths = [Chunk; FRAMES];

/// The gain of each frame in each band.
pub type Matrix = [Lanes; FRAMES];

/// An odd order, since neighbouring bands then sum without a peak or a notch.
pub type Bands = Bank<3>;

/// Bands this much wider than their edges, in log frequency, give the flattest sum.
const OVERLAP: f32 = 1.06;

/// The order of the paper's all-pole filters.
pub const PREDICTOR_ORDER: usize = 10;

/// The coefficients on the last outputs, newest first.
pub type Predictor = [f64; PREDICTOR_ORDER];

/// The filters that all frames share. With equal gains their sum is flat.
pub fn bands(bass_split_hz: [f32; 2], sample_rate_hz: u32) -> Bands {
    let widened = |band| {
        let [low, high] = match (band, edges_hz(band)) {
            (0, [low, _]) => [low, bass_split_hz[0]],
            (1, [_, high]) => [bass_split_hz[1], high],
            (_, edges_hz) => edges_hz,
        };
        let margin = (high / low).powf((OVERLAP - 1.0) / 2.0);
        [low / margin, high * margin]
    };
    Bank::new((0..BANDS).map(widened), sample_rate_hz).alternated()
}

/// Mixes the paths into the input of each band.
#[inline(always)]
pub fn spread<S: Simd>(simd: S, paths: &Paths, matrix: &Matrix, output: &mut [Lanes; CHUNK]) {
    /// Enough independent sums to hide the latency of a multiply-add.
    const GROUP: usize = 4;
    for (group, output) in output.as_chunks_mut::<GROUP>().0.iter_mut().enumerate() {
        let mut sums = [Lanes::default(); GROUP];
        for (path, gains) in paths.iter().zip(matrix) {
            for (sum, &sample) in sums.iter_mut().zip(&path.as_chunks::<GROUP>().0[group]) {
                let sample = simd.splat_f32s(sample);
                for (sum, &gain) in vectors_mut::<S>(sum).iter_mut().zip(vectors::<S>(gains)) {
                    *sum = simd.mul_add_e_f32s(sample, gain, *sum);
                }
            }
        }
        *output = sums;
    }
}

/// [`GainRamp::crossfade`] for the inputs of the bands.
#[inline(always)]
pub fn crossfade(share: GainRamp, old: &[Lanes; CHUNK], new: &mut [Lanes; CHUNK]) {
    for (frame, (new, old)) in new.iter_mut().zip(old).enumerate() {
        for (new, old) in new.0.iter_mut().zip(old.0) {
            *new = old + share.at(frame) * (*new - old);
        }
    }
}

/// Gives each side some of the other in each band, which makes them coherent.
#[derive(Clone, Debug)]
pub struct Coupling {
    /// The correlation of the sides becomes the sine of twice this.
    pub angles: [f32; BANDS],
    /// The level of the left side over that of the right, which stays as it is.
    pub balances: [f32; BANDS],
}

impl Coupling {
    /// The gains of a side itself, into the left and into the right.
    pub fn gains(&self) -> [Lanes; 3] {
        let across = |power| from_fn(|b| self.angles[b].sin() * self.balances[b].powi(power));
        [self.angles.map(f32::cos), across(1), across(-1)].map(Lanes)
    }
}

/// Mixes the inputs of both sides' bands by [`Coupling::gains`].
#[inline(always)]
pub fn couple<S: Simd>(simd: S, gains: &[Lanes; 3], [left, right]: &mut [[Lanes; CHUNK]; 2]) {
    let [own, to_left, to_right] = gains.each_ref().map(vectors::<S>);
    for (left, right) in left.iter_mut().zip(right) {
        let pairs = vectors_mut::<S>(left)
            .iter_mut()
            .zip(vectors_mut::<S>(right));
        for (vector, (left, right)) in pairs.enumerate() {
            (*left, *right) = (
                simd.mul_add_e_f32s(to_left[vector], *right, simd.mul_f32s(own[vector], *left)),
                simd.mul_add_e_f32s(to_right[vector], *left, simd.mul_f32s(own[vector], *right)),
            );
        }
    }
}

/// The paper's colouring: an all-pole filter for each path, one path to a vector lane.
pub struct AllPoles {
    coefficients: [[f64; FRAMES]; PREDICTOR_ORDER],
    past: [[f64; FRAMES]; PREDICTOR_ORDER],
}

impl AllPoles {
    pub fn new(predictors: &[Predictor; FRAMES]) -> Self {
        Self {
            coefficients: from_fn(|lag| from_fn(|path| predictors[path][lag])),
            past: Default::default(),
        }
    }

    pub fn clear(&mut self) {
        self.past = Default::default();
    }

    /// Filters each path, and sums them.
    #[inline(always)]
    pub fn merge(&mut self, paths: &Paths) -> Chunk {
        /// An inaudible offset that keeps the filters clear of denormals.
        const BIAS: f64 = 1e-100;
        from_fn(|frame| {
            let mut outputs: [f64; FRAMES] = from_fn(|path| f64::from(paths[path][frame]) + BIAS);
            for (coefficients, past) in self.coefficients.iter().zip(&self.past) {
                (0..FRAMES).for_each(|path| outputs[path] += coefficients[path] * past[path]);
            }
            self.past.copy_within(..PREDICTOR_ORDER - 1, 1);
            self.past[0] = outputs;
            outputs.iter().sum::<f64>() as f32
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::signal::level::power_to_db;
    use crate::signal::spectrum::Transform;

    #[test]
    fn equal_gains_give_a_flat_spectrum() {
        let (mut bands, mut response) = (bands([edges_hz(0)[1]; 2], 48_000), Vec::new());
        let mut input = [Lanes::default(); CHUNK];
        input[0] = Lanes([1.0; BANDS]);
        while response.len() < 48_000 {
            response.extend(bands.merge(pulp::Scalar::new(), &input));
            input[0] = Lanes::default();
        }
        let mut transform = Transform::new(48_000);
        let bins = &transform.of(response)[250..8_000];
        let levels_db = bins.iter().map(|bin| power_to_db(bin.norm_sqr()));
        let ripple_db = levels_db.clone().fold(f32::MIN, f32::max) - levels_db.fold(99.0, f32::min);
        assert!(ripple_db < 1.0, "{ripple_db} dB");
    }
}
