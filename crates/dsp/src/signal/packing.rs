//! Packs audio without loss, bit for bit. FLAC would, but it cannot hold floats.
//!
//! Each block's samples are cut to 24-bit integers at the scale of the loudest. Those are predicted
//! and Rice coded, and the bits that were cut off follow as they are, unless they are all zero, as
//! they are in audio from a converter. `docs/formats.md` gives the layout.

use crate::signal::audio::{Audio, Frames};

const BLOCK_FRAMES: usize = 1_024;
/// Bits in a float's significand, with the leading one that is not stored.
const PRECISION: u32 = f32::MANTISSA_DIGITS;
const FRACTION_MASK: u32 = (1 << (PRECISION - 1)) - 1;
/// The predictor of order n leaves the nth difference.
const HIGHEST_ORDER: usize = 4;
/// A Rice quotient this large is written as this many zeros, and then the value in 32 bits.
const ESCAPE: u32 = 24;

/// The two bits that open a block.
const SILENT: u32 = 0;
const SAME_AS_CHANNEL_BEFORE: u32 = 1;
const CODED: u32 = 2;

impl Audio {
    /// The samples in fewer bytes.
    pub fn pack(&self) -> Vec<u8> {
        let (mut bits, mut before) = (BitWriter::default(), &[][..]);
        for channel in self.channels() {
            let mut blocks_before = before.chunks(BLOCK_FRAMES);
            for block in channel.chunks(BLOCK_FRAMES) {
                let is_same = blocks_before.next() == Some(block);
                if block.iter().all(|&sample| sample == 0.0) {
                    bits.write(SILENT, 2);
                } else if is_same {
                    bits.write(SAME_AS_CHANNEL_BEFORE, 2);
                } else {
                    bits.write(CODED, 2);
                    pack_block(block, &mut bits);
                }
            }
            before = channel;
        }
        bits.finish()
    }

    /// Undoes [`Audio::pack`]; `None` unless the bytes hold just `frames` of each channel.
    pub fn unpack(
        bytes: &[u8],
        channel_count: usize,
        frames: usize,
        sample_rate_hz: u32,
    ) -> Option<Self> {
        let (mut bits, mut channels) = (BitReader { bytes, at: 0 }, Vec::<Vec<f32>>::new());
        for _ in 0..channel_count {
            let mut channel = Vec::new();
            for start in (0..frames).step_by(BLOCK_FRAMES) {
                channel.resize(frames.min(start + BLOCK_FRAMES), 0.0);
                let block = &mut channel[start..];
                match bits.read(2)? {
                    SILENT => {}
                    SAME_AS_CHANNEL_BEFORE => {
                        block.copy_from_slice(&channels.last()?[start..][..block.len()]);
                    }
                    CODED => unpack_block(block, &mut bits)?,
                    _ => return None,
                }
            }
            channels.push(channel);
        }
        let audio = Self::new(channels, sample_rate_hz);
        (audio.frames() > 0 && bits.at.div_ceil(8) == bytes.len()).then_some(audio)
    }
}

fn exponent(sample: f32) -> u32 {
    sample.to_bits() << 1 >> PRECISION
}

/// The sample as an integer at the scale of `top_exponent`, and what is left below that: some
/// bits and their count. If the integer is 0, that is the whole float.
fn split(sample: f32, top_exponent: u32) -> (i32, u32, u32) {
    let cut = top_exponent - exponent(sample);
    if exponent(sample) == 0 || cut >= PRECISION {
        return (0, sample.to_bits(), u32::BITS);
    }
    let significand = sample.to_bits() & FRACTION_MASK | (FRACTION_MASK + 1);
    let sign = if sample < 0.0 { -1 } else { 1 };
    let rest = significand & ((1 << cut) - 1);
    (sign * (significand >> cut) as i32, rest, cut)
}

fn pack_block(block: &[f32], bits: &mut BitWriter) {
    let top_exponent = block.iter().copied().map(exponent).max().unwrap_or(0);
    let parts: Vec<_> = block.iter().map(|&x| split(x, top_exponent)).collect();
    let has_rests = parts.iter().any(|(_, rest, _)| *rest != 0);
    let all = parts.iter().fold(0, |all, (integer, ..)| all | integer);
    let zero_bits = all.trailing_zeros().min(PRECISION);

    let integers: Vec<_> = parts.iter().map(|part| part.0 >> zero_bits).collect();
    let differences = std::iter::successors(Some(integers), |values| {
        let before = [0].iter().chain(values);
        let steps = values.iter().zip(before).map(|(x, y)| x.wrapping_sub(*y));
        Some(steps.collect())
    });
    // The first values have nothing before them, and would count against the higher orders.
    let size = |values: &[i32]| -> u64 {
        let settled = values.iter().skip(HIGHEST_ORDER);
        settled.map(|value| u64::from(value.unsigned_abs())).sum()
    };
    let orders = differences.take(HIGHEST_ORDER + 1).zip(0..);
    let (residuals, order) = (orders.min_by_key(|(values, _)| size(values))).unwrap_or_default();
    let rice_bits = (2 * size(&residuals) / block.len() as u64).max(1).ilog2();

    bits.write(top_exponent, 8);
    bits.write(has_rests.into(), 1);
    bits.write(zero_bits, 5);
    bits.write(order, 3);
    bits.write(rice_bits, 5);
    for (residual, (integer, rest, rest_bits)) in residuals.into_iter().zip(parts) {
        bits.write_rice(((residual << 1) ^ (residual >> 31)) as u32, rice_bits);
        if has_rests {
            if integer == 0 {
                bits.write((rest != 0).into(), 1);
            }
            if integer != 0 || rest != 0 {
                bits.write(rest, rest_bits);
            }
        }
    }
}

fn unpack_block(block: &mut [f32], bits: &mut BitReader) -> Option<()> {
    let (top_exponent, has_rests, zero_bits) = (bits.read(8)?, bits.read(1)? == 1, bits.read(5)?);
    let (order, rice_bits) = (bits.read(3)? as usize, bits.read(5)?);
    let mut sums = [0i32; HIGHEST_ORDER];
    let sums = sums.get_mut(..order)?;
    for sample in block {
        let folded = bits.read_rice(rice_bits)?;
        let residual = (folded >> 1) as i32 ^ -((folded & 1) as i32);
        let integer = sums.iter_mut().fold(residual, |step, sum| {
            *sum = sum.wrapping_add(step);
            *sum
        }) << zero_bits;
        *sample = f32::from_bits(if integer != 0 {
            let magnitude = integer.unsigned_abs();
            let cut = (PRECISION - 1).checked_sub(magnitude.ilog2())?;
            let rest = if has_rests { bits.read(cut)? } else { 0 };
            let (sign, exponent) = (u32::from(integer < 0), top_exponent.checked_sub(cut)?);
            sign << 31 | exponent << (PRECISION - 1) | (magnitude << cut | rest) & FRACTION_MASK
        } else if has_rests && bits.read(1)? == 1 {
            bits.read(u32::BITS)?
        } else {
            0
        });
    }
    Some(())
}

/// Fills each byte from its lowest bit.
#[derive(Default)]
struct BitWriter {
    bytes: Vec<u8>,
    pending: u64,
    pending_bits: u32,
}

impl BitWriter {
    /// `value` fits in `count` bits, which is 32 at most.
    fn write(&mut self, value: u32, count: u32) {
        self.pending |= u64::from(value) << self.pending_bits;
        self.pending_bits += count;
        if self.pending_bits >= u32::BITS {
            self.bytes.extend((self.pending as u32).to_le_bytes());
            (self.pending, self.pending_bits) = (self.pending >> 32, self.pending_bits - 32);
        }
    }

    fn write_rice(&mut self, value: u32, rice_bits: u32) {
        let quotient = value >> rice_bits;
        if quotient < ESCAPE {
            self.write(1 << quotient, quotient + 1);
            self.write(value - (quotient << rice_bits), rice_bits);
        } else {
            self.write(0, ESCAPE);
            self.write(value, u32::BITS);
        }
    }

    fn finish(mut self) -> Vec<u8> {
        let count = self.pending_bits.div_ceil(8) as usize;
        self.bytes.extend(&self.pending.to_le_bytes()[..count]);
        self.bytes
    }
}

struct BitReader<'a> {
    bytes: &'a [u8],
    /// In bits.
    at: usize,
}

impl BitReader<'_> {
    /// The next 32 bits, with zeros past the end.
    fn peek(&self) -> u32 {
        let rest = self.bytes.get(self.at / 8..).unwrap_or_default();
        let word = rest
            .first_chunk()
            .copied()
            .unwrap_or_else(|| std::array::from_fn(|index| rest.get(index).copied().unwrap_or(0)));
        (u64::from_le_bytes(word) >> (self.at % 8)) as u32
    }

    fn read(&mut self, count: u32) -> Option<u32> {
        let value = u64::from(self.peek()) & ((1 << count) - 1);
        self.at += count as usize;
        (self.at <= 8 * self.bytes.len()).then_some(value as u32)
    }

    fn read_rice(&mut self, rice_bits: u32) -> Option<u32> {
        let quotient = self.peek().trailing_zeros().min(ESCAPE);
        self.at += (quotient + 1).min(ESCAPE) as usize;
        match quotient {
            ESCAPE => self.read(u32::BITS),
            _ => Some(quotient << rice_bits | self.read(rice_bits)?),
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::signal::random::Random;
    use crate::testing::{seeded, sine};

    /// The packed size as a share of the raw one.
    fn round_trip(channels: Vec<Vec<f32>>) -> f32 {
        let audio = Audio::new(channels, 48_000);
        let (bytes, raw) = (audio.pack(), audio.to_le_bytes());
        let unpacked = Audio::unpack(&bytes, audio.channel_count(), audio.frames(), 48_000);
        assert!(unpacked.unwrap().to_le_bytes() == raw);
        bytes.len() as f32 / raw.len() as f32
    }

    #[test]
    fn silence_doubled_channels_and_converted_audio_take_little_room() {
        let noise = Random::new(1).noise(48_000);
        let note = sine(220.0, 48_000, 1.0).into_iter().zip(noise);
        let note: Vec<f32> = note.map(|(tone, hiss)| 0.5 * tone + 1e-3 * hiss).collect();
        let converted = note.iter().map(|x| (x * 32_768.0).round() / 32_768.0);
        assert!(round_trip(vec![vec![0.0; 48_000]]) < 1e-3);
        assert!(round_trip(vec![converted.collect()]) < 0.3);
        assert!(round_trip(vec![note.clone()]) < 0.65);
        assert!(round_trip(vec![note.clone(), note]) < 0.33);
    }

    proptest! {
        #![proptest_config(seeded(64))]

        #[test]
        fn any_samples_come_back_bit_for_bit(seed: u64, frames in 1..3_000usize, spread in 0.0..70.0f32) {
            let mut random = Random::new(seed);
            let mut sample = |_| match random.index(8) {
                0 => 0.0,
                _ => random.between(-1e3, 1e3) * (-spread * random.unit()).exp2(),
            };
            round_trip(vec![(0..frames).map(&mut sample).collect(), (0..frames).map(sample).collect()]);
        }

        #[test]
        fn damaged_bytes_never_panic_and_cut_ones_are_refused(seed: u64, at in 0..40usize, byte: u8) {
            let mut bytes = Audio::mono(Random::new(seed).noise(1_100), 48_000).pack();
            prop_assert!(Audio::unpack(&bytes[..bytes.len() - 1 - at], 1, 1_100, 48_000).is_none());
            bytes[at] = byte;
            Audio::unpack(&bytes, 1, 1_100, 48_000);
        }
    }
}
