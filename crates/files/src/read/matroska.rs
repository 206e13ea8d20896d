//! What Symphonia leaves out of Matroska and WebM: a codec's name, its delay and its padding.

use std::io;

use super::window::{Scanner, Window, big_endian};

// Elements that hold others. They are entered, and their ends need not be known.
const SEGMENT: u64 = 0x1853_8067;
const TRACKS: u64 = 0x1654_ae6b;
const TRACK_ENTRY: u64 = 0xae;
const CLUSTER: u64 = 0x1f43_b675;

const TRACK_NUMBER: u64 = 0xd7;
const CODEC_ID: u64 = 0x86;
const CODEC_DELAY: u64 = 0x56aa;
const SIMPLE_BLOCK: u64 = 0xa3;
const BLOCK_GROUP: u64 = 0xa0;
const BLOCK: u64 = 0xa1;
const DISCARD_PADDING: u64 = 0x75a2;
/// Every value that matters lies this near the start of its element.
const PEEK_BYTES: u64 = 32;

#[derive(Default)]
pub struct Entry {
    pub number: u64,
    pub codec: Vec<u8>,
    pub delay_s: f64,
}

struct Element {
    id: u64,
    /// With its heading.
    bytes: u64,
    body_bytes: u64,
    /// The start of its body.
    value: Vec<u8>,
}

/// Follows a file's blocks, in step with the packets that Symphonia gives.
pub struct Blocks {
    scanner: Scanner,
    pub entries: Vec<Entry>,
    /// The packets still to come from the present block, and its padding.
    packets_left: u64,
    padding_s: f64,
}

/// The length of the number that starts `bytes`, which its leading zeros give.
fn number_bytes(bytes: &[u8]) -> Option<usize> {
    Some(bytes.first()?.leading_zeros() as usize + 1).filter(|&count| count <= bytes.len().min(8))
}

/// That number without the bit that marks its length, and what follows it.
fn number(bytes: &[u8]) -> Option<(u64, &[u8])> {
    let (digits, rest) = bytes.split_at(number_bytes(bytes)?);
    Some((big_endian(digits) ^ 1 << (7 * digits.len()), rest))
}

impl Blocks {
    /// Reads up to the first cluster.
    pub fn new(file: Window) -> io::Result<Self> {
        let mut blocks = Self {
            scanner: Scanner::new(file),
            entries: Vec::new(),
            packets_left: 0,
            padding_s: 0.0,
        };
        while let Some(Element { id, value, .. }) = blocks.next()?.filter(|e| e.id != CLUSTER) {
            match (id, blocks.entries.last_mut()) {
                (TRACK_ENTRY, _) => blocks.entries.push(Entry::default()),
                (TRACK_NUMBER, Some(entry)) => entry.number = big_endian(&value),
                (CODEC_ID, Some(entry)) => entry.codec = value,
                (CODEC_DELAY, Some(entry)) => entry.delay_s = big_endian(&value) as f64 / 1e9,
                _ => {}
            }
        }
        Ok(blocks)
    }

    fn next(&mut self) -> io::Result<Option<Element>> {
        let head = self.scanner.peek(12 + PEEK_BYTES as usize)?;
        let parse = || {
            let (id, rest) = head.split_at(number_bytes(&head)?);
            let (id, (body_bytes, body)) = (big_endian(id), number(rest)?);
            let is_entered = matches!(id, SEGMENT | TRACKS | TRACK_ENTRY | CLUSTER | BLOCK_GROUP);
            Some(Element {
                id,
                bytes: (head.len() - body.len()) as u64 + if is_entered { 0 } else { body_bytes },
                body_bytes,
                value: body[..body.len().min(body_bytes.min(PEEK_BYTES) as usize)].into(),
            })
        };
        let element = parse();
        self.scanner.skip(element.as_ref().map_or(0, |e| e.bytes))?;
        Ok(element)
    }

    /// How much of the next packet of `track` is not sound: at its end, or if negative at its start.
    pub fn next_padding_s(&mut self, track: u32) -> io::Result<f64> {
        let is_first = self.packets_left == 0;
        while self.packets_left == 0 {
            let Some(element) = self.next()? else {
                return Ok(0.0);
            };
            self.padding_s = 0.0;
            match element.id {
                SIMPLE_BLOCK => self.packets_left = packets(&element.value, track),
                BLOCK_GROUP => self.read_group(element.body_bytes, track)?,
                _ => {}
            }
        }
        self.packets_left -= 1;
        let applies = if self.padding_s < 0.0 {
            is_first
        } else {
            self.packets_left == 0
        };
        Ok(if applies { self.padding_s } else { 0.0 })
    }

    fn read_group(&mut self, mut bytes_left: u64, track: u32) -> io::Result<()> {
        while bytes_left > 0
            && let Some(Element {
                id, bytes, value, ..
            }) = self.next()?
        {
            bytes_left = bytes_left.saturating_sub(bytes);
            match (id, value.len()) {
                (BLOCK, _) => self.packets_left = packets(&value, track),
                (DISCARD_PADDING, size @ 1..=8) => {
                    let spare_bits = 64 - 8 * size;
                    let padding_ns = (big_endian(&value) << spare_bits) as i64 >> spare_bits;
                    self.padding_s = padding_ns as f64 / 1e9;
                }
                _ => {}
            }
        }
        Ok(())
    }
}

/// How many packets of `track` are in the block that starts with `heading`.
fn packets(heading: &[u8], track: u32) -> u64 {
    const IS_LACED: u8 = 6;
    match number(heading) {
        Some((own, _)) if own != u64::from(track) => 0,
        Some((_, &[_, _, flags, more, ..])) if flags & IS_LACED != 0 => u64::from(more) + 1,
        other => other.is_some().into(),
    }
}
