//! Turns samples into the numbers that lossless formats store.

use std::fmt;
use std::fs::File;
use std::io::{self, Write};

use velvet_dsp::level::{gain_to_db, sanitise};
use velvet_dsp::random::Random;

use super::Encoder;

const BUFFER_BYTES: usize = 1 << 16;
const DITHER_SEED: u64 = 0;

/// How samples are stored.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Depth {
    /// 16-bit integers, dithered.
    Int16,
    /// 24-bit integers, dithered.
    Int24,
    /// 32-bit floats, which cannot clip.
    #[default]
    Float32,
}

impl Depth {
    pub(super) fn bytes(self) -> usize {
        match self {
            Self::Int16 => 2,
            Self::Int24 => 3,
            Self::Float32 => 4,
        }
    }
}

/// Samples that were too loud for an integer file. It prints as a warning for the user.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Clipping {
    /// How many were held at full scale.
    pub samples: u64,
    /// The largest magnitude among them.
    pub peak: f32,
}

impl fmt::Display for Clipping {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(
            formatter,
            "{} sample{} clipped, by up to {:.1} dB; 32-bit float does not clip",
            self.samples,
            if self.samples == 1 { "" } else { "s" },
            gain_to_db(self.peak)
        )
    }
}

pub(super) struct Quantiser {
    full_scale: f64,
    dither: Random,
    clipping: Clipping,
}

impl Quantiser {
    pub fn new(depth: Depth) -> Self {
        Self {
            full_scale: f64::from(1_u32 << (8 * depth.bytes() - 1)),
            dither: Random::new(DITHER_SEED),
            clipping: Clipping::default(),
        }
    }

    /// Rounds with triangular dither. A sample that needs no rounding has no error to hide, so
    /// silence stays silent, and the untouched parts of a repaired file keep their bits.
    pub fn quantise(&mut self, sample: f32) -> i32 {
        let sample = sanitise(sample);
        if sample == 0.0 {
            return 0;
        }
        if sample.abs() > 1.0 {
            self.clipping.samples += 1;
            self.clipping.peak = self.clipping.peak.max(sample.abs());
        }
        let dither = f64::from(self.dither.unit() - self.dither.unit());
        let exact = f64::from(sample) * self.full_scale;
        let steps = match exact == f64::from(exact as i32) {
            true => exact,
            false => (exact + dither).round(),
        };
        steps.clamp(-self.full_scale, self.full_scale - 1.0) as i32
    }

    pub fn clipping(&self) -> Option<Clipping> {
        (self.clipping.samples > 0).then_some(self.clipping)
    }
}

/// What an uncompressed container puts around its samples. The length is known at the start, so
/// nothing is ever rewritten, and a pipe will do.
pub(super) struct Framing {
    pub header: Vec<u8>,
    pub trailer: Vec<u8>,
    pub big_endian: bool,
}

pub(super) struct PcmEncoder {
    file: File,
    depth: Depth,
    quantiser: Quantiser,
    /// Its header doubles as the buffer.
    framing: Framing,
}

impl PcmEncoder {
    pub fn new(file: File, depth: Depth, framing: Framing) -> Self {
        Self {
            file,
            depth,
            quantiser: Quantiser::new(depth),
            framing,
        }
    }
}

impl Encoder for PcmEncoder {
    fn write(&mut self, channels: &[&[f32]]) -> io::Result<()> {
        let buffer = &mut self.framing.header;
        for frame in 0..channels[0].len() {
            for channel in channels {
                let mut bytes = match self.depth {
                    Depth::Float32 => sanitise(channel[frame]).to_le_bytes(),
                    _ => self.quantiser.quantise(channel[frame]).to_le_bytes(),
                };
                let stored = &mut bytes[..self.depth.bytes()];
                if self.framing.big_endian {
                    stored.reverse();
                }
                buffer.extend_from_slice(stored);
            }
        }
        if buffer.len() >= BUFFER_BYTES {
            self.file.write_all(buffer)?;
            buffer.clear();
        }
        Ok(())
    }

    fn finish(mut self: Box<Self>) -> io::Result<Option<Clipping>> {
        self.file.write_all(&self.framing.header)?;
        self.file.write_all(&self.framing.trailer)?;
        Ok(self.quantiser.clipping())
    }
}
