//! Ends the tail's spectrum where the recording's ends.

use std::f32::consts::PI;

use crate::signal::line::{self, Line};
use crate::signal::taps::Tap;
use crate::{CHUNK, Chunk};

/// A windowed sinc with linear phase.
pub struct Lowpass {
    taps: Box<[Tap]>,
    line: Line,
}

impl Lowpass {
    /// Whole chunks, and long enough for a transition about 1 kHz wide.
    pub fn delay(sample_rate_hz: u32) -> usize {
        const DELAY_S: f32 = 0.0013;
        ((DELAY_S * sample_rate_hz as f32) as usize).next_multiple_of(CHUNK)
    }

    pub fn new(cutoff_hz: f32, sample_rate_hz: u32) -> Self {
        let (centre, width) = (
            Self::delay(sample_rate_hz),
            2.0 * cutoff_hz / sample_rate_hz as f32,
        );
        let tap = |delay: usize| {
            let phase = PI * (delay as f32 - centre as f32);
            let sinc = if delay == centre {
                width
            } else {
                (width * phase).sin() / phase
            };
            line::tap(delay, sinc * (phase / (2 * centre) as f32).cos().powi(2))
        };
        Self {
            taps: (1..2 * centre).map(tap).collect(),
            line: Line::straight(2 * centre),
        }
    }

    pub fn clear(&mut self) {
        self.line.clear();
    }

    #[inline(always)]
    pub fn process(&mut self, chunk: &mut Chunk) {
        *self.line.present_mut() =
            crate::room::dimensions::flushed(&std::mem::replace(chunk, [0.0; CHUNK]));
        self.line.sum(&self.taps, chunk);
        self.line.advance();
    }
}
