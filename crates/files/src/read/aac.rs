//! AAC's settings, and streams of more than two channels.
//!
//! A packet is a row of elements, each with one channel or a pair. Symphonia takes only packets of
//! one element, so wider ones are cut up, and each element has a decoder of its own.

use std::ops::Range;

use symphonia::core::codecs::audio::well_known::CODEC_ID_AAC;
use symphonia::core::codecs::audio::{AudioCodecParameters, AudioDecoder};
use symphonia::core::errors::Error;

use super::ReadFault;
use super::collector::Shape;
use super::window::untimed;
use crate::metadata::speakers::{
    BACK_CENTRE, BACK_PAIR, CENTRE, FRONT_PAIR, INNER_FRONT_PAIR, SIDE_PAIR, SUBWOOFER, Speakers,
};

pub const PACKET_FRAMES: usize = 1_024;
pub const SAMPLE_RATES_HZ: [u32; 13] = [
    96_000, 88_200, 64_000, 48_000, 44_100, 32_000, 24_000, 22_050, 16_000, 12_000, 11_025, 8_000,
    7_350,
];

// Object types.
const LOW_COMPLEXITY: usize = 2;
const BAND_REPLICATION: usize = 5;
const PARAMETRIC_STEREO: usize = 29;

// The three bits that open an element.
const SINGLE: usize = 0;
const PAIR: usize = 1;
const LOW_FREQUENCY: usize = 3;
const DATA: usize = 4;
const PROGRAM: usize = 5;
const FILL: usize = 6;
/// Those bits, and the four of a channel's tag or a fill's length.
const HEADING_BITS: usize = 7;

const MALFORMED: ReadFault = ReadFault::Damaged("its AAC settings are malformed");

/// Reads from the highest bit of each byte.
#[derive(Clone)]
struct Bits<'a> {
    bytes: &'a [u8],
    at: usize,
}

impl Bits<'_> {
    fn read(&mut self, count: usize) -> Option<usize> {
        let bit = |at: usize| Some(usize::from(self.bytes.get(at / 8)? >> (7 - at % 8) & 1));
        let value = (self.at..self.at + count).try_fold(0, |sum, at| Some(sum << 1 | bit(at)?));
        self.at += count;
        value
    }

    /// `range` as a packet, after enough empty fills of seven bits to put its end on a byte's end.
    fn packet(&self, range: Range<usize>) -> Vec<u8> {
        let fills = range.len() % 8;
        let byte = |index: usize| self.bytes.get(index).copied().unwrap_or(0);
        let eight_before = |end: usize| {
            let pair = u16::from_be_bytes([byte((end / 8).wrapping_sub(1)), byte(end / 8)]);
            (pair >> (8 - end % 8)) as u8
        };
        // The fills and the odd bits at the start make up whole bytes.
        let odd = u64::from(eight_before(range.start + fills)) & ((1 << fills) - 1);
        let opening = (0..fills).fold(0, |sum, _| sum << HEADING_BITS | (FILL as u64) << 4);
        let mut packet = (opening << fills | odd).to_be_bytes()[8 - fills..].to_vec();
        packet.extend(
            (range.start + fills + 8..=range.end)
                .step_by(8)
                .map(eight_before),
        );
        packet
    }
}

#[derive(Clone, Copy)]
struct Element {
    kind: usize,
    /// Only a program names these. The numbered layouts go by order.
    tag: Option<usize>,
    speakers: u32,
}

impl Element {
    fn channel_count(&self) -> usize {
        1 + usize::from(self.kind == PAIR)
    }
}

/// What an `AudioSpecificConfig` says of the plain AAC in a stream.
pub struct Config {
    rate_index: usize,
    elements: Vec<Element>,
    pub is_high_efficiency: bool,
}

impl Config {
    pub fn parse(settings: &[u8]) -> Result<Self, ReadFault> {
        let mut bits = Bits {
            bytes: settings,
            at: 0,
        };
        let mut read = |count| bits.read(count).ok_or(MALFORMED);
        let (mut object_type, rate_index, layout) = (read(5)?, read(4)?, read(4)?);
        let is_extended = matches!(object_type, BAND_REPLICATION | PARAMETRIC_STEREO);
        if is_extended {
            (_, object_type) = (read(4)?, read(5)?);
        }
        let refused = match object_type {
            LOW_COMPLEXITY if rate_index >= SAMPLE_RATES_HZ.len() => Some("AAC at an odd rate"),
            LOW_COMPLEXITY => (read(3)? & 4 != 0).then_some("AAC in packets of 960 frames"),
            1 => Some("AAC Main"),
            4 => Some("AAC LTP"),
            23 => Some("AAC-LD"),
            31 => Some("xHE-AAC or AAC-ELD"),
            _ => Some("a rare profile of AAC"),
        };
        if let Some(name) = refused {
            return Err(ReadFault::NotDecoded(name.into()));
        }
        let elements = match layout {
            0 => program(&mut bits)
                .filter(|elements| !elements.is_empty())
                .ok_or(MALFORMED)?,
            _ => numbered(layout).ok_or(ReadFault::NotDecoded("this layout of AAC".into()))?,
        };
        // The extension can also follow: a marker, its type, and a bit that says it is in use.
        let follows =
            [11, 5, 1].map(|count| bits.read(count)) == [0x2b7, BAND_REPLICATION, 1].map(Some);
        Ok(Self {
            rate_index,
            elements,
            is_high_efficiency: is_extended || follows,
        })
    }

    /// Settings that Symphonia takes, if there is only one element.
    pub fn plain_settings(&self) -> Option<[u8; 2]> {
        match self.elements[..] {
            [only] if only.tag.is_none() => Some(self.settings_for(only)),
            _ => None,
        }
    }

    fn settings_for(&self, element: Element) -> [u8; 2] {
        let settings = LOW_COMPLEXITY << 11 | self.rate_index << 7 | element.channel_count() << 3;
        (settings as u16).to_be_bytes()
    }

    /// None are named unless every channel has a speaker of its own.
    pub fn speakers(&self) -> Speakers {
        let count = self.elements.iter().map(Element::channel_count).sum();
        let mask = self.elements.iter().fold(0, |mask, e| mask | e.speakers);
        Speakers::new(count, mask * u32::from(mask.count_ones() as usize == count))
    }
}

/// The elements of the standard's numbered layouts, in the order of a packet.
fn numbered(layout: usize) -> Option<Vec<Element>> {
    let speakers: &[u32] = match layout {
        1 => &[CENTRE],
        2 => &[FRONT_PAIR],
        3 => &[CENTRE, FRONT_PAIR],
        4 => &[CENTRE, FRONT_PAIR, BACK_CENTRE],
        5 => &[CENTRE, FRONT_PAIR, BACK_PAIR],
        6 => &[CENTRE, FRONT_PAIR, BACK_PAIR, SUBWOOFER],
        // The standard gives 7 five speakers in front, but encoders use it as they do 12.
        7 | 12 => &[CENTRE, FRONT_PAIR, SIDE_PAIR, BACK_PAIR, SUBWOOFER],
        11 => &[CENTRE, FRONT_PAIR, SIDE_PAIR, BACK_CENTRE, SUBWOOFER],
        _ => return None,
    };
    let element = |&speakers: &u32| Element {
        kind: if speakers.count_ones() == 2 {
            PAIR
        } else {
            SINGLE
        },
        tag: None,
        speakers,
    };
    Some(speakers.iter().map(element).collect())
}

/// Reads a program config element, which lists the elements in front, at the sides and behind.
fn program(bits: &mut Bits) -> Option<Vec<Element>> {
    bits.at += 10;
    let [front, side, back, low, data, coupling] = [4, 4, 4, 2, 3, 4].map(|count| bits.read(count));
    for mixdown_bits in [4, 4, 3] {
        bits.at += bits.clone().read(1)? * mixdown_bits + 1;
    }
    let mut elements = Vec::new();
    let rows = [
        (front?, CENTRE, FRONT_PAIR),
        (side?, 0, SIDE_PAIR),
        (back?, BACK_CENTRE, BACK_PAIR),
    ];
    for (count, single, pair) in rows {
        let first = elements.len();
        for _ in 0..count {
            let (kind, tag) = (bits.read(1)?, bits.read(4));
            let speakers = if kind == PAIR { pair } else { single };
            elements.push(Element {
                kind,
                tag,
                speakers,
            });
        }
        // A row is listed from the centre outwards, or from the front to the back.
        let mut pairs = elements[first..].iter_mut().filter(|e| e.kind == PAIR);
        if let (Some(nearer), Some(_)) = (pairs.next(), pairs.next()) {
            nearer.speakers = if pair == FRONT_PAIR {
                INNER_FRONT_PAIR
            } else {
                SIDE_PAIR
            };
        }
    }
    for _ in 0..low? {
        let (kind, tag, speakers) = (LOW_FREQUENCY, bits.read(4), SUBWOOFER);
        elements.push(Element {
            kind,
            tag,
            speakers,
        });
    }
    bits.at = (bits.at + 4 * data? + 5 * coupling?).next_multiple_of(8);
    let comment_bytes = bits.read(8).unwrap_or(0);
    bits.at += 8 * comment_bytes;
    Some(elements)
}

/// Completes the `settings` of raw AAC with the program, if any, that opens its first `packet`.
pub fn with_layout(settings: [u8; 2], packet: &[u8]) -> Vec<u8> {
    let mut bits = Bits {
        bytes: packet,
        at: 0,
    };
    let has_program = settings[1] >> 3 & 0xf == 0 && bits.read(3) == Some(PROGRAM);
    let end = if has_program { 8 * packet.len() - 5 } else { 3 };
    [&settings[..], &bits.packet(3..end)].concat()
}

struct Part {
    element: Element,
    first_channel: usize,
    decoder: Box<dyn AudioDecoder>,
    /// For finding the element's end, which would upset the other's overlap.
    prober: Box<dyn AudioDecoder>,
}

impl Part {
    /// Where the next channel's element starts, after the one at `bits`.
    ///
    /// Only decoding it can tell, and Symphonia does not say how far it read. But it runs out of
    /// bits if given too few, and objects if given a second channel's heading, so this bisects.
    fn end(&mut self, bits: &Bits) -> usize {
        let (mut too_few, mut enough) = (bits.at + HEADING_BITS, 8 * bits.bytes.len());
        while too_few + 1 < enough {
            let middle = too_few.midpoint(enough);
            match self.prober.decode(&untimed(bits.packet(bits.at..middle))) {
                Ok(_) | Err(Error::IoError(_)) => too_few = middle,
                Err(_) => enough = middle,
            }
        }
        enough.saturating_sub(HEADING_BITS).max(bits.at)
    }
}

pub struct Surround {
    pub shape: Shape,
    parts: Vec<Part>,
}

impl Surround {
    /// Its channels are in WAV's order if all have speakers, and otherwise as they are listed.
    pub fn new(config: &Config) -> Result<Self, ReadFault> {
        let Speakers {
            channel_count,
            mask,
            ..
        } = config.speakers();
        let sample_rate_hz = SAMPLE_RATES_HZ[config.rate_index];
        let (mut parts, mut listed_before) = (Vec::new(), 0);
        for &element in &config.elements {
            let mut parameters = AudioCodecParameters::new();
            (parameters.for_codec(CODEC_ID_AAC))
                .with_extra_data(config.settings_for(element).into());
            let codecs = symphonia::default::get_codecs();
            let decoder =
                || (codecs.make_audio_decoder(&parameters, &Default::default())).or(Err(MALFORMED));
            let first_channel = match mask {
                0 => listed_before,
                _ => (mask & ((1 << element.speakers.trailing_zeros()) - 1)).count_ones() as usize,
            };
            listed_before += element.channel_count();
            parts.push(Part {
                element,
                first_channel,
                decoder: decoder()?,
                prober: decoder()?,
            });
        }
        let shape = Shape {
            sample_rate_hz,
            channel_count,
        };
        Ok(Self { shape, parts })
    }

    /// Replaces `interleaved` with the frames of `packet`, or gives `None` if it is bad.
    pub fn decode(&mut self, packet: &[u8], interleaved: &mut Vec<f32>) -> Option<()> {
        let (count, part_count) = (self.shape.channel_count, self.parts.len());
        interleaved.clear();
        interleaved.resize(PACKET_FRAMES * count, 0.0);
        let (mut bits, mut samples) = (
            Bits {
                bytes: packet,
                at: 0,
            },
            Vec::<f32>::new(),
        );
        for index in 0..part_count {
            let (kind, tag) = next_channel(&mut bits)?;
            let is_named = |part: &Part| (part.element.kind, part.element.tag) == (kind, Some(tag));
            let named = self.parts.iter().position(is_named);
            let part = &mut self.parts[named.unwrap_or(index)];
            let end = if index + 1 < part_count {
                part.end(&bits)
            } else {
                8 * packet.len()
            };
            let block = part
                .decoder
                .decode(&untimed(bits.packet(bits.at..end)))
                .ok()?;
            block.copy_to_vec_interleaved(&mut samples);
            let width = part.element.channel_count();
            for (frame, own) in interleaved.chunks_mut(count).zip(samples.chunks(width)) {
                frame[part.first_channel..][..width].copy_from_slice(own);
            }
            bits.at = end;
        }
        Some(())
    }
}

/// Moves to the start of the next element with sound, and returns its kind and its tag.
fn next_channel(bits: &mut Bits) -> Option<(usize, usize)> {
    loop {
        let (start, kind) = (bits.at, bits.read(3)?);
        let skipped_bytes = match kind {
            SINGLE | PAIR | LOW_FREQUENCY => {
                let tag = bits.read(4)?;
                bits.at = start;
                return Some((kind, tag));
            }
            PROGRAM => program(bits).map(|_| 0)?,
            FILL => match bits.read(4)? {
                15 => 14 + bits.read(8)?,
                count => count,
            },
            DATA => {
                let (is_aligned, count) = (bits.read(5)? & 1 == 1, bits.read(8)?);
                let count = count + if count == 255 { bits.read(8)? } else { 0 };
                bits.at = bits.at.next_multiple_of(if is_aligned { 8 } else { 1 });
                count
            }
            _ => return None,
        };
        bits.at += 8 * skipped_bytes;
    }
}
