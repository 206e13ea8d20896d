//! Finds the frames of MP3, MP2 and raw AAC.
//!
//! Files are often joined end to end, tags and all, and each part has its own delay, padding and
//! channel mode. Symphonia would stop after the first, so it is given one frame at a time.

use std::io;

use symphonia::core::audio::Channels;
use symphonia::core::codecs::audio::AudioCodecParameters;
use symphonia::core::codecs::audio::well_known::{CODEC_ID_AAC, CODEC_ID_MP2, CODEC_ID_MP3};

use super::codec::{Decoder, Trim};
use super::collector::{Collector, Shape};
use super::window::{Scanner, Window, big_endian, untimed};
use super::{ReadFault, Recording, Warning, aac};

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
/// Any data holds a few headers in a row by chance, but not this many.
const CONVINCING_FRAMES: usize = 8;
/// They are looked for this far into a file.
const SEARCHED_BYTES: u64 = 1 << 20;

#[derive(Clone, Copy, PartialEq)]
enum Codec {
    Layer2,
    Layer3,
    /// With the first two bytes of its decoder's settings.
    Aac([u8; 2]),
}

#[derive(Clone, Copy, PartialEq)]
struct Encoding {
    codec: Codec,
    shape: Shape,
}

#[derive(Clone, Copy)]
struct Header {
    encoding: Encoding,
    bytes: usize,
    frames: u64,
    /// Where AAC's packet starts, or an MP3 encoder's summary would.
    body_offset: usize,
}

impl Header {
    fn parse(bytes: &[u8]) -> Option<Self> {
        Self::of_layer(bytes).or_else(|| Self::of_aac(bytes))
    }

    /// The header of ADTS, which can have a checksum after it.
    fn of_aac(bytes: &[u8]) -> Option<Self> {
        let word = big_endian(bytes.get(..7)?);
        let field = |shift: u32, bits: u32| (word >> shift & ((1 << bits) - 1)) as usize;
        let (object_type, rate_index, layout) = (field(38, 2) + 1, field(34, 4), field(30, 3));
        let settings = (object_type << 11 | rate_index << 7 | layout << 3) as u16;
        let header = Self {
            encoding: Encoding {
                codec: Codec::Aac(settings.to_be_bytes()),
                shape: Shape {
                    sample_rate_hz: *aac::SAMPLE_RATES_HZ.get(rate_index)?,
                    channel_count: layout,
                },
            },
            bytes: field(13, 13),
            frames: aac::PACKET_FRAMES as u64,
            body_offset: 9 - 2 * field(40, 1),
        };
        let holds_one_packet = field(0, 2) == 0 && header.bytes > header.body_offset;
        (field(44, 12) == 0xfff && field(41, 2) == 0 && holds_one_packet).then_some(header)
    }

    fn of_layer(bytes: &[u8]) -> Option<Self> {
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
            encoding: Encoding {
                codec: [Codec::Layer2, Codec::Layer3][usize::from(is_layer_3)],
                shape,
            },
            bytes: frames * bytes_per_s / shape.sample_rate_hz as usize + field(9, 1),
            frames: frames as u64,
            body_offset: 4 + side_bytes[shape.channel_count - 1],
        })
    }
}

impl Encoding {
    /// `packet` is the first.
    fn decoder(self, packet: &[u8]) -> Result<Decoder, ReadFault> {
        let codec = match self.codec {
            Codec::Layer2 => CODEC_ID_MP2,
            Codec::Layer3 => CODEC_ID_MP3,
            Codec::Aac(settings) => {
                return Decoder::with_settings(CODEC_ID_AAC, &aac::with_layout(settings, packet));
            }
        };
        Decoder::new(
            AudioCodecParameters::new()
                .for_codec(codec)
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
        let start = header.body_offset;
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
    scanner: Scanner,
    /// Of the last frame, until anything but a frame is met.
    in_step: Option<Encoding>,
    /// How many bytes that are neither frame nor tag lie just before the last frame.
    junk_bytes: u64,
    is_cut_off: bool,
}

impl Frames {
    fn new(file: Window) -> Self {
        Self {
            scanner: Scanner::new(file),
            in_step: None,
            junk_bytes: 0,
            is_cut_off: false,
        }
    }

    fn next(&mut self) -> io::Result<Option<(Header, Vec<u8>)>> {
        let (mut junk_bytes, mut met_tag) = (0, false);
        loop {
            let heading = self.scanner.peek(HEADING_BYTES)?;
            if heading.is_empty() {
                return Ok(None);
            }
            if let Some(header) = Header::parse(&heading) {
                let mut frame = self.scanner.peek(header.bytes + HEADING_BYTES)?;
                let is_expected = self.in_step == Some(header.encoding);
                let Some(after) = frame.get(header.bytes..) else {
                    if is_expected {
                        self.is_cut_off = true;
                        return Ok(None);
                    }
                    junk_bytes += 1;
                    self.scanner.skip(1)?;
                    continue;
                };
                // Any data holds headers by chance, but hardly two in a row.
                let rate_hz = |header: Header| header.encoding.shape.sample_rate_hz;
                if is_expected || Header::parse(after).map(rate_hz) == Some(rate_hz(header)) {
                    frame.truncate(header.bytes);
                    self.scanner.skip(header.bytes as u64)?;
                    self.in_step = Some(header.encoding);
                    self.junk_bytes = if met_tag { 0 } else { junk_bytes };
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
                    let starts = |byte: &&u8| matches!(byte, 0xff | b'I' | b'A');
                    let bytes = 1 + heading[1..].iter().take_while(|b| !starts(b)).count() as u64;
                    junk_bytes += bytes;
                    bytes
                }
            };
            self.scanner.skip(skipped)?;
        }
    }
}

/// Whether `file` is a stream of frames. These formats have no signature.
pub fn is_stream(file: &Window) -> io::Result<bool> {
    let mut frames = Frames::new(file.part(0..SEARCHED_BYTES));
    let (mut in_a_row, mut bytes) = (0, 0);
    while let Some((header, _)) = frames.next()? {
        in_a_row = if frames.junk_bytes > 0 {
            1
        } else {
            in_a_row + 1
        };
        bytes += header.bytes as u64;
        // A very short sound has fewer frames, and little else.
        if in_a_row == CONVINCING_FRAMES || 2 * bytes > file.len() {
            return Ok(true);
        }
    }
    Ok(false)
}

pub fn decode(file: Window, mut collector: Collector) -> Result<Recording, ReadFault> {
    collector.is_lossy = true;
    let (mut frames, mut part, mut playing) = (Frames::new(file), Summary::default(), None);
    let (mut is_first, mut packets, mut packet_bytes) = (true, 0, 0);
    while let Some((header, frame)) = frames.next()? {
        let encoding = header.encoding;
        let (summary, packet) = match encoding.codec {
            Codec::Aac(_) => (None, &frame[header.body_offset..]),
            _ => (Summary::parse(&frame, header), &frame[..]),
        };
        if std::mem::take(&mut is_first) {
            let decoder = encoding.decoder(packet)?;
            collector.expect(decoder.shape, summary.as_ref().and_then(|s| s.trim.keep))?;
            collector.metadata.speakers = decoder.speakers.unwrap_or_default();
        }
        if let Some(summary) = summary {
            (part, playing) = (summary, None);
            continue;
        }
        if part.packets == Some(0) {
            (part, playing) = (Summary::default(), None);
        }
        (packets, packet_bytes) = (packets + 1, packet_bytes + header.bytes as u64);
        // Junk within a stream is frames whose headers are spoilt, unless it is too small for one.
        let is_within = playing.is_some() || part.packets.is_some();
        let lost = match frames.junk_bytes * u64::from(is_within) {
            0 => None,
            bytes if bytes < HEADING_BYTES as u64 => Some(0),
            bytes => Some(((bytes * packets + packet_bytes / 2) / packet_bytes).max(1)),
        };
        part.packets = (part.packets).map(|left| left.saturating_sub(1 + lost.unwrap_or(0)));
        let (_, decoder) = match playing.take() {
            Some(same) if matches!(same, (known, _) if known == encoding) => playing.insert(same),
            _ => playing.insert((encoding, encoding.decoder(packet)?)),
        };
        if let Some(lost) = lost {
            collector.lose(decoder.shape, part.trim.count(lost * header.frames))?;
        }
        let wants_more = match decoder.decode(&untimed(packet)) {
            Some((shape, samples)) => collector.push(shape, part.trim.apply(samples, shape))?,
            None => collector.lose(decoder.shape, part.trim.count(header.frames))?,
        };
        if !wants_more {
            break;
        }
    }
    let truncated = frames.is_cut_off || part.trim.keep.is_some_and(|missing| missing > 0);
    collector.finish(|held_s| truncated.then_some(Warning::Truncated(held_s)))
}
