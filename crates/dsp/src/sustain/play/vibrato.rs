//! Puts a note's vibrato back, with every cycle a little different, so that it never repeats.

use std::f32::consts::TAU;

use crate::signal::ramp::{Ramp, smooth_step};
use crate::signal::random::Random;
use crate::sustain::analysis::vibrato::Vibrato;

/// How far a cycle's rate and depth stray from the note's own, as a singer's do.
const RATE_SPREAD: f32 = 0.08;
const DEPTH_SPREAD: f32 = 0.15;
const SMOOTHING_S: f32 = 0.05;

/// One voice's vibrato, stepped once a chunk.
pub(crate) struct Modulator {
    /// In a loop, every cycle is the same.
    pub is_regular: bool,
    chunk_rate_hz: f32,
    random: Random,
    /// In cycles. A loop's partials meet at its seam only if this gathers no rounding error.
    phase: f64,
    /// The factors on the rate and the depth at the present cycle's start and end.
    factors: [[f32; 2]; 2],
    amount: Ramp,
}

impl Modulator {
    pub fn new(chunk_rate_hz: f32) -> Self {
        Self {
            is_regular: false,
            chunk_rate_hz,
            random: Random::new(0),
            phase: 0.0,
            factors: [[1.0; 2]; 2],
            amount: Ramp::new(0.0, SMOOTHING_S, chunk_rate_hz),
        }
    }

    /// Starts on the note's own pitch.
    pub fn start(&mut self, amount: f32, seed: u64) {
        (self.random, self.phase, self.factors) = (Random::new(seed), 0.0, [[1.0; 2]; 2]);
        self.amount.jump(amount);
    }

    /// Goes on from where `other` is in its cycle.
    pub fn follow(&mut self, other: &Self) {
        (self.phase, self.factors) = (other.phase, other.factors);
    }

    /// The factor on the speed at the end of the next chunk.
    pub fn advance(&mut self, vibrato: Vibrato, amount: f32) -> f64 {
        let ([from, to], share) = (self.factors, smooth_step(self.phase as f32));
        let [rate, depth] = [0, 1].map(|which| from[which] + share * (to[which] - from[which]));
        self.phase += f64::from(rate * vibrato.rate_hz) / f64::from(self.chunk_rate_hz);
        if self.phase >= 1.0 {
            self.phase = self.phase.fract();
            if !self.is_regular {
                let draw = |spread: f32| 1.0 + self.random.between(-spread, spread);
                self.factors = [to, [RATE_SPREAD, DEPTH_SPREAD].map(draw)];
            }
        }
        self.amount.aim(amount);
        let depth = self.amount.advance() * depth * vibrato.depth;
        1.0 + f64::from(depth * (TAU * self.phase as f32).sin())
    }
}
