//! A moving gain for each band. Analysis takes the swell out of the bed with it, and the player puts
//! a new one in.

use super::bands::Bands;
use crate::signal::spectrum::{Transform, hann};

/// Frames from one set of gains to the next, and the equaliser's delay.
pub const HOP: usize = 512;
pub const SIZE: usize = 2 * HOP;
pub const BANDS: usize = 16;

pub type Hop = [f32; HOP];
/// A value for each band.
pub type Levels = [f32; BANDS];

/// What one channel carries from hop to hop.
pub struct Overlap {
    input: Hop,
    output: Hop,
}

impl Default for Overlap {
    fn default() -> Self {
        Self {
            input: [0.0; HOP],
            output: [0.0; HOP],
        }
    }
}

pub struct Equaliser {
    transform: Transform,
    window: Vec<f32>,
    gains: Vec<f32>,
}

impl Equaliser {
    pub fn new() -> Self {
        Self {
            transform: Transform::new(SIZE),
            window: hann(SIZE).into_iter().map(f32::sqrt).collect(),
            gains: vec![0.0; HOP + 1],
        }
    }

    /// Sets the gains at the start of the next hop that goes in. Only the `passed` bands come through,
    /// and with the other bands of an unrelated signal they make up the whole power.
    pub fn set(&mut self, bands: &Bands<BANDS>, gains_db: &Levels, passed: &[bool; BANDS]) {
        const NEPERS_PER_DB: f32 = std::f32::consts::LN_10 / 20.0;
        let gains = gains_db.map(|db| (NEPERS_PER_DB * db).exp() / SIZE as f32);
        bands.spread(&gains, &mut self.gains);
        if passed.contains(&false) {
            let shares = &mut self.transform.samples[..=HOP];
            bands.spread(&passed.map(f32::from), shares);
            (self.gains.iter_mut().zip(shares))
                .for_each(|(gain, share)| *gain *= share.max(0.0).sqrt());
        }
    }

    /// Replaces `hop` with the one before it, filtered.
    pub fn process(&mut self, overlap: &mut Overlap, hop: &mut Hop) {
        let (rise, fall) = self.window.split_at(HOP);
        let (earlier, later) = self.transform.samples.split_at_mut(HOP);
        for frame in 0..HOP {
            earlier[frame] = rise[frame] * overlap.input[frame];
            later[frame] = fall[frame] * hop[frame];
        }
        overlap.input = *hop;
        let bins = self.transform.forward();
        (bins.iter_mut().zip(&self.gains)).for_each(|(bin, gain)| *bin *= gain);
        let (earlier, later) = self.transform.inverse().split_at(HOP);
        for frame in 0..HOP {
            hop[frame] = overlap.output[frame] + rise[frame] * earlier[frame];
            overlap.output[frame] = fall[frame] * later[frame];
        }
    }
}
