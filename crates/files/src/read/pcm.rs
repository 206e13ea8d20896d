//! Uncompressed samples.

use std::io::Read;

use super::collector::{Collector, Shape};
use super::window::Window;
use super::{Loaded, ReadFault, Warning};
use crate::Depth;

const BLOCK_FRAMES: usize = 4_096;

/// What a sample's bits mean.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Coding {
    Signed,
    Unsigned,
    Float,
    ALaw,
    MuLaw,
}

/// How frames are stored.
#[derive(Clone, Copy, Debug)]
pub struct Format {
    pub shape: Shape,
    pub coding: Coding,
    pub sample_bytes: usize,
    pub big_endian: bool,
}

/// How long the header says that the samples are.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Extent {
    Bytes(u64),
    /// To the end of the file, as streaming encoders say.
    Open,
    /// The writer never came back to fill it in.
    Unfinished,
}

/// Where a file's samples are.
#[derive(Clone, Copy, Debug)]
pub struct Layout {
    pub format: Format,
    pub start: u64,
    pub extent: Extent,
}

impl Format {
    /// The smallest depth that can be written and holds these samples unchanged.
    pub fn depth(&self) -> Depth {
        match (self.coding, self.sample_bytes) {
            (Coding::Float, _) | (_, 4..) => Depth::Float32,
            (_, 3) => Depth::Int24,
            _ => Depth::Int16,
        }
    }

    fn is_supported(&self) -> bool {
        match self.coding {
            Coding::Signed | Coding::Unsigned => (1..=8).contains(&self.sample_bytes),
            Coding::Float => matches!(self.sample_bytes, 4 | 8),
            Coding::ALaw | Coding::MuLaw => self.sample_bytes == 1,
        }
    }

    fn sample(&self, bytes: &[u8]) -> f32 {
        // With the sample in the top bits, every integer width has the same full scale.
        let mut word = [0; 8];
        let bits = if self.big_endian {
            word[..bytes.len()].copy_from_slice(bytes);
            u64::from_be_bytes(word)
        } else {
            word[8 - bytes.len()..].copy_from_slice(bytes);
            u64::from_le_bytes(word)
        };
        let fraction = |bits: u64| bits as i64 as f32 / -(i64::MIN as f32);
        match self.coding {
            Coding::Signed => fraction(bits),
            Coding::Unsigned => fraction(bits ^ (1 << 63)),
            Coding::Float if bytes.len() == 4 => f32::from_bits((bits >> 32) as u32),
            Coding::Float => f64::from_bits(bits) as f32,
            Coding::ALaw => expand_a_law(bytes[0]),
            Coding::MuLaw => expand_mu_law(bytes[0]),
        }
    }
}

/// A G.711 byte is a sign, a three-bit exponent and a four-bit mantissa.
fn g711_fields(byte: u8) -> (f32, u8, u16) {
    let sign = if byte & 0x80 == 0 { -1.0 } else { 1.0 };
    (sign, (byte >> 4) & 7, u16::from(byte & 0xf))
}

/// G.711 A-law: 13 bits, stored with every other bit inverted.
fn expand_a_law(byte: u8) -> f32 {
    let (sign, exponent, mantissa) = g711_fields(byte ^ 0x55);
    let magnitude = match exponent {
        0 => 2 * mantissa + 1,
        _ => (2 * mantissa + 33) << (exponent - 1),
    };
    sign * f32::from(magnitude) / 4_096.0
}

/// G.711 µ-law: 14 bits, stored with the magnitude inverted.
fn expand_mu_law(byte: u8) -> f32 {
    let (sign, exponent, mantissa) = g711_fields(byte ^ 0x7f);
    sign * f32::from(((2 * mantissa + 33) << exponent) - 33) / 8_192.0
}

pub fn decode(file: Window, layout: Layout, mut collector: Collector) -> Result<Loaded, ReadFault> {
    let (format, mut file) = (layout.format, file.part(layout.start..u64::MAX));
    let frame_bytes =
        (format.sample_bytes as u64).saturating_mul(format.shape.channel_count as u64);
    let held_bytes = file.len();
    let claimed_bytes = match layout.extent {
        Extent::Bytes(bytes) => bytes,
        Extent::Open | Extent::Unfinished => held_bytes,
    };
    collector.expect(format.shape, claimed_bytes.checked_div(frame_bytes))?;
    if !format.is_supported() {
        return Err(ReadFault::Unsupported);
    }

    let frames = (claimed_bytes.min(held_bytes) / frame_bytes) as usize;
    let (mut bytes, mut samples) = (Vec::new(), Vec::new());
    for first in (0..frames).step_by(BLOCK_FRAMES) {
        bytes.resize(BLOCK_FRAMES.min(frames - first) * frame_bytes as usize, 0);
        file.read_exact(&mut bytes)?;
        let stored = bytes.chunks_exact(format.sample_bytes);
        samples.clear();
        samples.extend(stored.map(|bytes| format.sample(bytes)));
        if !collector.push(format.shape, &samples)? {
            break;
        }
    }

    collector.finish(|held_s| match layout.extent {
        Extent::Unfinished => Some(Warning::Unfinished(held_s)),
        _ => (claimed_bytes > held_bytes).then_some(Warning::Truncated(held_s)),
    })
}
