//! Uncompressed samples.

use std::io::{self, Read};

use super::collector::{Collector, Shape};
use super::window::Window;
use super::{ReadFault, Recording, Warning, signature};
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
    /// How many bits at the top of each integer are not in use.
    pub unused_top_bits: u32,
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
    pub fn new(shape: Shape, (coding, sample_bytes, big_endian): (Coding, usize, bool)) -> Self {
        Self {
            shape,
            coding,
            sample_bytes,
            big_endian,
            unused_top_bits: 0,
        }
    }

    /// The coding, the width and the byte order that AIFC and MOV mean by `name`.
    pub fn named(name: &[u8], stated_bytes: usize) -> Option<(Coding, usize, bool)> {
        Some(match name.to_ascii_lowercase().as_slice() {
            b"none" | b"twos" => (Coding::Signed, stated_bytes, true),
            b"sowt" => (Coding::Signed, stated_bytes, false),
            b"raw " => (Coding::Unsigned, stated_bytes, true),
            b"in24" => (Coding::Signed, 3, true),
            b"42ni" | b"42n1" => (Coding::Signed, 3, false),
            b"in32" => (Coding::Signed, 4, true),
            b"23ni" => (Coding::Signed, 4, false),
            b"fl32" => (Coding::Float, 4, true),
            b"fl64" => (Coding::Float, 8, true),
            b"alaw" => (Coding::ALaw, 1, true),
            b"ulaw" => (Coding::MuLaw, 1, true),
            _ => return None,
        })
    }

    pub fn frame_bytes(&self) -> u64 {
        (self.sample_bytes as u64).saturating_mul(self.shape.channel_count as u64)
    }

    /// The smallest depth that can be written and holds these samples unchanged.
    pub fn depth(&self) -> Depth {
        match (self.coding, self.sample_bytes) {
            _ if self.sample_bytes == 4 && self.unused_top_bits >= 8 => Depth::Int24,
            (Coding::Float, _) | (_, 4..) => Depth::Float32,
            (_, 3) => Depth::Int24,
            _ => Depth::Int16,
        }
    }

    pub fn check(&self) -> Result<(), ReadFault> {
        self.shape.check()?;
        let is_supported = match self.coding {
            Coding::Signed | Coding::Unsigned => (1..=8).contains(&self.sample_bytes),
            Coding::Float => matches!(self.sample_bytes, 4 | 8),
            Coding::ALaw | Coding::MuLaw => self.sample_bytes == 1,
        };
        is_supported.then_some(()).ok_or(ReadFault::Unsupported)
    }

    /// Samples of `stated_bits` belong at the top of a wider word, but ALSA's recorder leaves them at
    /// the bottom. No header tells the two apart, so this looks at which bits are in use.
    pub fn find_alignment(&mut self, stated_bits: usize, mut samples: Window) -> io::Result<()> {
        if self.coding != Coding::Signed
            || self.sample_bytes != 4
            || !(16..=24).contains(&stated_bits)
        {
            return Ok(());
        }
        let (spare_bits, mut uses_bottom) = (32 - stated_bits as u32, false);
        while samples.len() >= 4 {
            let block = samples.peek(0..u64::MAX, 4 * BLOCK_FRAMES as u64)?;
            for bytes in block.chunks_exact(4) {
                let word = (self.bits(bytes) >> 32) as i32;
                // The spare bits repeat the sign, or are zero.
                if word >> (stated_bits - 1) != -1 && word >> stated_bits != 0 {
                    return Ok(());
                }
                uses_bottom |= word.trailing_zeros() < spare_bits;
            }
            samples = samples.part(4 * BLOCK_FRAMES as u64..u64::MAX);
        }
        self.unused_top_bits = spare_bits * u32::from(uses_bottom);
        Ok(())
    }

    /// Replaces `samples` with the whole frames in `bytes`.
    pub fn decode(&self, bytes: &[u8], samples: &mut Vec<f32>) {
        let whole = &bytes[..bytes.len() - bytes.len() % self.frame_bytes() as usize];
        samples.clear();
        samples.extend(
            whole
                .chunks_exact(self.sample_bytes)
                .map(|x| self.sample(x)),
        );
    }

    /// Hands `collector` every whole frame in `file`, and returns whether more are wanted.
    pub fn copy(&self, mut file: Window, collector: &mut Collector) -> Result<bool, ReadFault> {
        let frames = (file.len() / self.frame_bytes()) as usize;
        let (mut bytes, mut samples) = (Vec::new(), Vec::new());
        for first in (0..frames).step_by(BLOCK_FRAMES) {
            bytes.resize(
                BLOCK_FRAMES.min(frames - first) * self.frame_bytes() as usize,
                0,
            );
            file.read_exact(&mut bytes)?;
            self.decode(&bytes, &mut samples);
            if !collector.push(self.shape, &samples)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// With the sample in the top bits, every integer width has the same full scale.
    fn bits(&self, bytes: &[u8]) -> u64 {
        let mut word = [0; 8];
        if self.big_endian {
            word[..bytes.len()].copy_from_slice(bytes);
            u64::from_be_bytes(word)
        } else {
            word[8 - bytes.len()..].copy_from_slice(bytes);
            u64::from_le_bytes(word)
        }
    }

    fn sample(&self, bytes: &[u8]) -> f32 {
        let bits = self.bits(bytes) << self.unused_top_bits;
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

pub fn decode(
    file: Window,
    layout: Layout,
    mut collector: Collector,
) -> Result<Recording, ReadFault> {
    let (format, file) = (layout.format, file.part(layout.start..u64::MAX));
    let held_bytes = file.len();
    let claimed_bytes = match layout.extent {
        Extent::Bytes(bytes) => bytes,
        Extent::Open | Extent::Unfinished => held_bytes,
    };
    collector.expect(
        format.shape,
        claimed_bytes.checked_div(format.frame_bytes()),
    )?;
    format.check()?;
    signature::refuse_bitstream(&file)?;
    collector.metadata.depth = Some(format.depth());
    format.copy(file.part(0..claimed_bytes), &mut collector)?;
    collector.finish(|held_s| match layout.extent {
        Extent::Unfinished => Some(Warning::Unfinished(held_s)),
        _ => (claimed_bytes > held_bytes).then_some(Warning::Truncated(held_s)),
    })
}
