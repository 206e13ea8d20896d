//! Keeps a room from colouring held notes.
//!
//! A steady tone meets all of a response at once, and its reflections add up or cancel by chance.
//! Here each slice of the response has a gain that swings through zero at a rate of its own. The
//! slices then add up in power, as they do for noise.

use std::array::from_fn;
use std::f32::consts::{FRAC_PI_2, SQRT_2, TAU};

use crate::CHUNK;
use crate::room::dimensions::{Chunks, FRAMES};
use crate::room::tail::blend::GainRamp;
use crate::signal::convolver::FADE_FRAMES;
use crate::signal::level::dot;
use crate::signal::ramp::smooth_step;
use crate::signal::random::Random;

/// At this amount the gains swing in full. More only makes them faster.
const FULL_AMOUNT: f32 = 0.5;
/// There, the rates of two slices lie this far apart, so that they have parted within 5 s, …
const SPACING_HZ: f32 = 0.21;
/// … give or take this share of that, so that the pattern never comes round.
const RATE_SPREAD: f32 = 0.1;
/// The input is held while its power, over this long, is within 6 dB of a peak that falls with this time constant.
const LEVEL_S: f32 = 0.02;
const HELD_SHARE: f32 = 0.25;
const PEAK_S: f32 = 0.4;
/// The swing comes in between these times into a held sound, and goes as fast.
const ENTRY_S: [f32; 2] = [0.15, 0.5];
/// -120 dBFS.
const SILENT_POWER: f32 = 1e-12;
/// The convolver takes this many chunks to reach new gains.
const STEP_CHUNKS: usize = FADE_FRAMES / CHUNK;

/// A gain for each slice of the early part, and for each frame of the tail.
pub type SliceGains = [[f32; FRAMES]; 2];
const STILL: SliceGains = [[1.0; FRAMES]; 2];

pub struct Modulation {
    chunk_s: f32,
    power: f32,
    peak: f32,
    held_s: f32,
    /// Since the gains last stood still, at the pace of the amount.
    clock_s: f64,
    /// In cycles, at the start. An early slice and a frame share each, a quarter cycle apart.
    phases: [f32; FRAMES],
    rates_hz: [f32; FRAMES],
    /// At the start and the end of the present step, and the chunks left of it.
    gains: [SliceGains; 2],
    chunks_left: usize,
}

impl Modulation {
    pub fn new(sample_rate_hz: u32) -> Self {
        let mut random = Random::new(0);
        Self {
            chunk_s: CHUNK as f32 / sample_rate_hz as f32,
            power: 0.0,
            peak: 0.0,
            held_s: 0.0,
            clock_s: 0.0,
            phases: from_fn(|_| random.unit()),
            // The loudest slices come first, and move slowest.
            rates_hz: from_fn(|slice| {
                SPACING_HZ * (slice as f32 + 1.0 + random.between(-RATE_SPREAD, RATE_SPREAD))
            }),
            gains: [STILL; 2],
            chunks_left: 0,
        }
    }

    /// Hears a chunk, and says whether the [early gains](Modulation::early) have changed.
    #[inline(always)]
    pub fn advance(&mut self, input: &Chunks, amount: f32) -> bool {
        let power = dot(input.as_flattened(), input.as_flattened()) / CHUNK as f32;
        self.power += (self.chunk_s / LEVEL_S).min(1.0) * (power - self.power);
        self.peak = (self.peak * (1.0 - self.chunk_s / PEAK_S)).max(self.power);
        if self.power < SILENT_POWER {
            (self.power, self.peak) = (0.0, 0.0);
        }
        let step_s = if self.power > HELD_SHARE * self.peak {
            self.chunk_s
        } else {
            -self.chunk_s
        };
        self.held_s = (self.held_s + step_s).clamp(0.0, ENTRY_S[1]);

        self.chunks_left = self.chunks_left.saturating_sub(1);
        let entry = ((self.held_s - ENTRY_S[0]) / (ENTRY_S[1] - ENTRY_S[0])).max(0.0);
        let depth = smooth_step(entry) * (amount / FULL_AMOUNT).min(1.0);
        if self.chunks_left > 0 {
            return false;
        } else if depth == 0.0 && self.gains[1] == STILL {
            self.clock_s = 0.0;
            return false;
        }
        // The steady part and the swinging part always sum to the same mean power.
        let (swing, steady) = (FRAC_PI_2 * depth).sin_cos();
        let mut gains = STILL;
        self.clock_s += f64::from(STEP_CHUNKS as f32 * self.chunk_s * amount / FULL_AMOUNT);
        for (slice, (phase, rate_hz)) in self.phases.iter().zip(self.rates_hz).enumerate() {
            let phase = phase + (f64::from(rate_hz) * self.clock_s).fract() as f32;
            let (sin, cos) = (TAU * phase).sin_cos();
            [gains[0][slice], gains[1][slice]] =
                [cos, sin].map(|wave| steady + SQRT_2 * swing * wave);
        }
        (self.gains, self.chunks_left) = ([self.gains[1], gains], STEP_CHUNKS);
        true
    }

    /// The gain that a slice of the early part is to move to.
    pub fn early(&self, slice: usize) -> f32 {
        self.gains[1][0][slice % FRAMES]
    }

    /// The gains of the tail's frames in the present chunk, unless all are 1.
    #[inline(always)]
    pub fn frames(&self) -> Option<[GainRamp; FRAMES]> {
        let ([[_, starts], [_, ends]], done) = (&self.gains, STEP_CHUNKS - self.chunks_left);
        let ramp = |frame: usize| {
            let step = (ends[frame] - starts[frame]) / FADE_FRAMES as f32;
            GainRamp {
                start: starts[frame] + step * (done * CHUNK) as f32,
                step,
            }
        };
        (self.chunks_left > 0).then(|| from_fn(ramp))
    }
}
