//! Crossfades that hold the level, whether their two sides are alike or unrelated.

use std::f32::consts::TAU;

use crate::{CHUNK, Chunk};

/// A banded fade is split here. Each band fades four times as fast as the one below, which gives
/// each about four cycles when the lowest takes 80 ms.
const CROSSOVERS_HZ: [f32; 3] = [100.0, 400.0, 1_600.0];
const BAND_SPEEDUP: f32 = 4.0;
/// The fastest band still takes this many frames, however short the fade.
const FEWEST_BAND_FRAMES: f32 = 32.0;
/// Below this correlation, making up for the loss would only amplify whatever does not cancel.
const LOWEST_CORRELATION: f32 = -0.5;

/// A jump from one frame to another, in the middle of a crossfade.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Cut {
    pub from: usize,
    pub to: usize,
    /// No more than `from` or `to`.
    pub half_fade: usize,
    /// Of the two waveforms.
    pub correlation: f32,
    /// Whether high frequencies fade faster than low ones.
    pub banded: bool,
}

impl Cut {
    /// Where the fade begins.
    pub fn start(&self) -> usize {
        self.from - self.half_fade
    }

    /// Whether no crossfade could hold the level.
    pub fn cancels(&self) -> bool {
        self.correlation < LOWEST_CORRELATION
    }

    /// The same cut in a recording that starts `frames` earlier.
    pub fn moved(self, frames: usize) -> Self {
        Self {
            from: self.from + frames,
            to: self.to + frames,
            ..self
        }
    }

    /// The outgoing and incoming gains from `done` frames into the fade, `speedup` times as steep.
    fn gains(&self, done: usize, speedup: f32) -> [Chunk; 2] {
        let frames = 2.0 * self.half_fade as f32;
        let step = (speedup / frames).min((1.0 / FEWEST_BAND_FRAMES).max(1.0 / frames));
        let first = 0.5 + step * (done as f32 + 0.5 - self.half_fade as f32);
        let overlap = 2.0 * self.correlation.max(LOWEST_CORRELATION);
        // Within 2 % of a quarter sine, and the division below makes the power exact.
        let rise = |share: f32| share * (1.5 - 0.5 * share * share);
        let [mut outgoing, mut incoming] = [[0.0; CHUNK]; 2];
        for frame in 0..CHUNK {
            let share = (first + step * frame as i32 as f32).clamp(0.0, 1.0);
            let (out, into) = (rise(1.0 - share), rise(share));
            let scale = 1.0 / (out * out + into * into + overlap * out * into).sqrt();
            (outgoing[frame], incoming[frame]) = (scale * out, scale * into);
        }
        [outgoing, incoming]
    }
}

/// One channel's crossover filters, for the outgoing and the incoming side.
#[derive(Clone, Copy, Debug, Default)]
pub struct Splice {
    lows: [[f32; 2]; CROSSOVERS_HZ.len()],
}

impl Splice {
    /// Fades `outgoing` into `incoming`, in place, from `done` frames into `cut`.
    pub fn mix(
        &mut self,
        cut: &Cut,
        done: usize,
        sample_rate_hz: u32,
        outgoing: &mut [f32],
        incoming: &[f32],
    ) {
        if !cut.banded {
            let [out, into] = cut.gains(done, 1.0);
            for (frame, (sample, incoming)) in outgoing.iter_mut().zip(incoming).enumerate() {
                *sample = out[frame] * *sample + into[frame] * incoming;
            }
            return;
        }
        if done == 0 {
            // The bands sum to the input whatever the state, and settle before they part ways.
            *self = Self::default();
        }
        let gains = [0, 1, 2, 3].map(|band| cut.gains(done, BAND_SPEEDUP.powi(band)));
        // First-order splits, since their halves sum to one in power as well as in amplitude.
        let rates = CROSSOVERS_HZ.map(|hz| 1.0 / (1.0 + sample_rate_hz as f32 / (TAU * hz)));
        for (frame, (sample, &incoming)) in outgoing.iter_mut().zip(incoming).enumerate() {
            let (mut rest, mut sum) = ([*sample, incoming], 0.0);
            for side in 0..2 {
                for band in 0..CROSSOVERS_HZ.len() {
                    let low = &mut self.lows[band][side];
                    *low += rates[band] * (rest[side] - *low);
                    rest[side] -= *low;
                    sum += gains[band][side][frame] * *low;
                }
                sum += gains[CROSSOVERS_HZ.len()][side][frame] * rest[side];
            }
            *sample = sum;
        }
        for low in self.lows.as_flattened_mut() {
            *low = crate::signal::level::sanitise(*low);
        }
    }
}
