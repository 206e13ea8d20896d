//! Finds the frames of MP3 and MP2.
//!
//! Files are often joined end to end, tags and all, and each part has its own delay, padding and
//! channel mode. Symphonia would stop after the first, so it is given one frame at a time.

use std::io::{self, BufReader, Read};

use symphonia::core::audio::Channels;
use symphonia::core::codecs::audio::AudioCodecParameters;
use symphonia::core::codecs::audio::well_known::{CODEC_ID_MP2, CODEC_ID_MP3};
use symphonia::core::packet::Packet;

use super::codec::{Decoder, Trim};
use super::collector::{Collector, Shape};
use super::window::{Window, big_endian};
use super::{Loaded, ReadFault, Warning};

/// In units of 8 kbit/s, for the indices 1 to 14.
const MPEG_1_LAYER_2_BITRATES: [u8; 14] = [4, 6, 7, 8, 10, 12, 14, 16, 20, 24, 28, 32, 40, 48];
const MPEG_1_LAYER_3_BITRATES: [u8; 14] = [4, 5, 6, 7, 8, 10, 12, 14, 16, 20, 24, 28, 32, 40];
const MPEG_2_BITRATES: [u8; 14] = [1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 16, 18, 20];
/// MPEG 2 halves these, and MPEG 2.5 halves them again.
const SAMPLE_RATES_HZ: [u32; 3] = [44_100, 48_000, 32_000];
/// What the decoder's filters add to the encoder's delay.
const DECODER_DELAY: u64 = 529;
/// Enough to tell a frame or a tag, and how long it is.
pub const HEADING_BYTES: usize = 24;

#[derive(Clone, Copy, PartialEq)]
struct Encoding {
    is_layer_3: bool,
    shape: Shape,
}

#[derive(Clone, Copy)]
struct Header {
    encoding: Encoding,
    bytes: usize,
    frames: u64,
    /// Where an encoder's summary would start, after the side information.
    summary_offset: usize,
}

impl Header {
    fn parse(bytes: &[u8]) -> Option<Self> {
        let word = u32::from_be_bytes(*bytes.first_chunk()?);
        let field = |shift: u32, bits: u32| (word >> shift & ((1 << bits) - 1)) as usize;
        let halvings = [Some(2), None, Some(1), Some(0)][field(19, 2)]?;
        let is_layer_3 = [None, Some(true), Some(false), None][field(17, 2)]?;
        let (bitrates, frames, side_bytes) = match (halvings, is_layer_3) {
            (0, true) => (MPEG_1_LAYER_3_BITRATES, 1_152, [17, 32]),
            (0, false) => (MPEG_1_LAYER_2_BITRATES, 1_152, [0, 0]),
            (_, true) => (MPEG_2_BITRATES, 576, [9, 17]),
            (_, false) => (MPEG_2_BITRATES, 1_152, [0, 0]),
        };
        let bytes_per_s = 1_000 * usize::from(*bitrates.get(field(12, 4).checked_sub(1)?)?);
        let shape = Shape {
            sample_rate_hz: SAMPLE_RATES_HZ.get(field(10, 2))? >> halvings,
            channel_count: if field(6, 2) == 3 { 1 } else { 2 },
        };
        (field(21, 11) == 0x7ff).then_some(Self {
            encoding: Encoding { is_layer_3, shape },
            bytes: frames * bytes_per_s / shape.sample_rate_hz as usize + field(9, 1),
            frames: frames as u64,
            summary_offset: 4 + side_bytes[shape.channel_count - 1],
        })
    }
}

impl Encoding {
    fn decoder(self) -> Result<Decoder, ReadFault> {
        Decoder::new(
            AudioCodecParameters::new()
                .for_codec([CODEC_ID_MP2, CODEC_ID_MP3][usize::from(self.is_layer_3)])
                .with_sample_rate(self.shape.sample_rate_hz)
                .with_channels(Channels::Discrete(self.shape.channel_count as u16)),
        )
    }
}

/// What an encoder says of the frames that follow, in a first frame that holds no sound.
#[derive(Default)]
struct Summary {
    packets: Option<u64>,
    trim: Trim,
}

impl Summary {
    fn parse(frame: &[u8], header: Header) -> Option<Self> {
        let number = |at: usize, width: usize| frame.get(at..at + width).map(big_endian);
        let start = header.summary_offset;
        let (packets, [delay, padding]) = if frame.get(36..40) == Some(b"VBRI") {
            (number(50, 4), [0, 0])
        } else if matches!(frame.get(start..start + 4)?, b"Xing" | b"Info") {
            // Each flag announces a field: frames, bytes, a seek table and quality.
            let flags = number(start + 4, 4)?;
            let widths = [4, 4, 100, 4].into_iter().enumerate();
            let widths = widths.map(|(bit, width)| width * (flags >> bit & 1) as usize);
            let encoder = start + 8 + widths.sum::<usize>();
            let margins = match (frame.get(encoder..encoder + 4), number(encoder + 21, 3)) {
                (Some(b"LAME" | b"Lavf" | b"Lavc"), Some(both)) => [
                    (both >> 12) + DECODER_DELAY,
                    (both & 0xfff).saturating_sub(DECODER_DELAY),
                ],
                _ => [0, 0],
            };
            (number(start + 8, 4).filter(|_| flags & 1 != 0), margins)
        } else {
            return None;
        };
        // An encoder that writes to a pipe cannot come back to fill in the count.
        let packets = packets.filter(|&packets| packets > 0);
        let keep = packets.map(|count| (count * header.frames).saturating_sub(delay + padding));
        let trim = Trim { skip: delay, keep };
        Some(Self { packets, trim })
    }
}

/// The size of the ID3 or APE tag that starts with `heading`.
pub fn tag_bytes(heading: &[u8]) -> Option<u64> {
    match *heading {
        [b'I', b'D', b'3', 2..=4, _, flags, a, b, c, d, ..] if (a | b | c | d) < 0x80 => {
            let size = [a, b, c, d]
                .iter()
                .fold(0, |sum, &x| sum << 7 | u64::from(x));
            Some(size + if flags & 0x10 == 0 { 10 } else { 20 })
        }
        [b'T', b'A', b'G', ..] => Some(128),
        _ => {
            // APE's header counts the rest of the tag; its footer comes after what it counts.
            let fields = heading.strip_prefix(b"APETAGEX")?;
            let size = u32::from_le_bytes(*fields.get(4..)?.first_chunk()?);
            Some(32 + u64::from(size) * u64::from(fields.get(15)? & 0x20 != 0))
        }
    }
}

struct Frames {
    reader: BufReader<Window>,
    /// Of the last frame, until anything but a frame is met.
    in_step: Option<Encoding>,
    /// Whether bytes that are neither frame nor tag lie just before the last frame.
    follows_junk: bool,
    is_cut_off: bool,
}

impl Frames {
    fn peek(&mut self, count: usize) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::with_capacity(count);
        (self.reader.by_ref().take(count as u64)).read_to_end(&mut bytes)?;
        self.reader.seek_relative(-(bytes.len() as i64))?;
        Ok(bytes)
    }

    fn next(&mut self) -> io::Result<Option<(Header, Vec<u8>)>> {
        let (mut met_junk, mut met_tag) = (false, false);
        loop {
            let heading = self.peek(HEADING_BYTES)?;
            if heading.is_empty() {
                return Ok(None);
            }
            if let Some(header) = Header::parse(&heading) {
                let mut frame = self.peek(header.bytes + HEADING_BYTES)?;
                let is_expected = self.in_step == Some(header.encoding);
                let Some(after) = frame.get(header.bytes..) else {
                    self.is_cut_off = is_expected;
                    return Ok(None);
                };
                // Any data holds headers by chance, but hardly two in a row.
                let rate_hz = |header: Header| header.encoding.shape.sample_rate_hz;
                if is_expected || Header::parse(after).map(rate_hz) == Some(rate_hz(header)) {
                    frame.truncate(header.bytes);
                    self.reader.seek_relative(header.bytes as i64)?;
                    self.in_step = Some(header.encoding);
                    self.follows_junk = met_junk && !met_tag;
                    return Ok(Some((header, frame)));
                }
            }
            // Three letters also turn up by chance, so the short tag must follow a frame.
            let is_credible = self.in_step.take().is_some() || !heading.starts_with(b"TAG");
            let skipped = match tag_bytes(&heading).filter(|_| is_credible) {
                Some(bytes) => {
                    met_tag = true;
                    bytes
                }
                None => {
                    met_junk = true;
                    let starts = |byte: &&u8| matches!(byte, 0xff | b'I' | b'A');
                    1 + heading[1..].iter().take_while(|byte| !starts(byte)).count() as u64
                }
            };
            self.reader.seek_relative(skipped as i64)?;
        }
    }
}

pub fn decode(file: Window, mut collector: Collector) -> Result<Loaded, ReadFault> {
    let mut frames = Frames {
        reader: BufReader::with_capacity(1 << 16, file),
        in_step: None,
        follows_junk: false,
        is_cut_off: false,
    };
    let (mut part, mut playing) = (Summary::default(), None);
    let (mut damaged, mut is_first) = (false, true);
    while let Some((header, frame)) = frames.next()? {
        let (encoding, summary) = (header.encoding, Summary::parse(&frame, header));
        if std::mem::take(&mut is_first) {
            collector.expect(encoding.shape, summary.as_ref().and_then(|s| s.trim.keep))?;
        }
        if let Some(summary) = summary {
            (part, playing) = (summary, None);
            continue;
        }
        if part.packets == Some(0) {
            (part, playing) = (Summary::default(), None);
        }
        part.packets = part.packets.map(|left| left - 1);
        damaged |= frames.follows_junk && playing.is_some();
        let decoder = match playing.take() {
            Some((known, decoder)) if known == encoding => decoder,
            _ => encoding.decoder()?,
        };
        let (_, decoder) = playing.insert((encoding, decoder));
        let packet = Packet::new(0, Default::default(), Default::default(), frame);
        match decoder.decode(&packet) {
            Some((shape, samples)) => {
                if !collector.push(shape, part.trim.apply(samples, shape))? {
                    break;
                }
            }
            None => damaged = true,
        }
    }
    let truncated = frames.is_cut_off || part.trim.keep.is_some_and(|missing| missing > 0);
    collector.finish(|held_s| match damaged {
        true => Some(Warning::Damaged),
        false => truncated.then_some(Warning::Truncated(held_s)),
    })
}
