//! Circular loops of noise with the segment's spectrum, for the LP and IFFT methods.

use std::f32::consts::TAU;

use super::lp::{power_response, prediction_filter};
use super::segment::Segment;
use crate::signal::level::energy;
use crate::signal::random::Random;
use crate::signal::spectrum::{Complex32, Transform, fast_size};
use crate::{CHUNK, Chunk};

/// Random phases are drawn from this many, which spares a sine and a cosine per bin.
const PHASES: usize = 1_024;

/// One loop per channel, all driven by the same noise, so that together they keep the image.
pub(crate) type Loops = Vec<Vec<Chunk>>;

/// Renders loops of one length from one noise.
pub(crate) struct Prerenderer {
    transform: Transform,
    phasors: Vec<Complex32>,
    seed: u64,
}

impl Prerenderer {
    pub fn new(shortest_frames: usize, seed: u64) -> Self {
        let size = fast_size(shortest_frames.max(32 * CHUNK));
        let phasors = (0..PHASES)
            .map(|n| Complex32::cis(TAU * n as f32 / PHASES as f32))
            .collect();
        Self {
            transform: Transform::new(size),
            phasors,
            seed,
        }
    }

    /// Loops as loud as velvet noise through `segment`. With an `order`, their magnitudes are those
    /// of the linear-prediction model.
    pub fn render(
        &mut self,
        segment: &Segment,
        order: Option<usize>,
        cancelled: &dyn Fn() -> bool,
    ) -> Option<Loops> {
        let render_channel = |channel| {
            let samples = segment.samples(channel);
            self.transform.of(samples.iter().copied());
            if let Some(order) = order {
                self.replace_magnitudes(&prediction_filter(samples, order, cancelled)?);
            }
            let power = energy(samples) * f64::from(segment.gain(channel)).powi(2);
            (!cancelled()).then(|| self.excite(power))
        };
        (0..segment.channel_count()).map(render_channel).collect()
    }

    /// The phases stay, since the differences between the channels' phases are the image.
    fn replace_magnitudes(&mut self, filter: &[f64]) {
        let powers = power_response(filter, self.transform.size());
        let scale = 1.0 / crate::signal::level::peak(&powers);
        for (bin, power) in self.transform.bins.iter_mut().zip(powers) {
            let own = bin.norm_sqr();
            let phase = if own.is_normal() {
                *bin / own.sqrt()
            } else {
                Complex32::ONE
            };
            *bin = phase * (power * scale).sqrt();
        }
    }

    /// Multiplies the spectrum by that of white noise, and returns the sound at `power`.
    fn excite(&mut self, power: f64) -> Vec<Chunk> {
        let mut random = Random::new(self.seed);
        for bin in &mut self.transform.bins {
            *bin *= self.phasors[random.index(PHASES)];
        }
        self.transform.bins[0] = Complex32::ZERO;
        let samples = self.transform.inverse();
        let present = energy(samples) / samples.len() as f64;
        let gain = if present > 0.0 {
            (power / present).sqrt() as f32
        } else {
            0.0
        };
        samples
            .as_chunks()
            .0
            .iter()
            .map(|chunk: &Chunk| chunk.map(|x| gain * x))
            .collect()
    }
}
