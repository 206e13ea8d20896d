//! The sizes that every room has.

use crate::{CHUNK, Chunk};

/// The tail is cut into this many frames, each with its own colour and gain.
pub const FRAMES: usize = 20;

/// A room has one or two channels.
pub const MOST_CHANNELS: usize = 2;

/// A chunk for each channel; a mono room uses the first.
pub type Chunks = [Chunk; MOST_CHANNELS];

pub const SILENCE: Chunks = [[0.0; CHUNK]; MOST_CHANNELS];

/// A chunk of the room's two parts.
pub struct Parts {
    pub early: Chunks,
    pub late: Chunks,
}

impl Parts {
    pub const SILENT: Self = Self {
        early: SILENCE,
        late: SILENCE,
    };
}

pub fn frames(duration_s: f32, sample_rate_hz: u32) -> usize {
    (duration_s * sample_rate_hz as f32).round() as usize
}

/// Samples under -240 dB become silence, so that no loop ever runs on denormals.
#[inline(always)]
pub fn flushed(chunk: &Chunk) -> Chunk {
    let flush = |x: f32| if x.abs() < 1e-12 { 0.0 } else { x };
    std::array::from_fn(|n| flush(chunk[n]))
}
