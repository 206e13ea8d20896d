//! Apple Lossless in CAF. Symphonia decodes the packets, but trips over padding in the container.

use std::ops::Range;

use super::codec::Decoder;
use super::collector::Collector;
use super::window::{Window, big_endian, untimed};
use super::{ReadFault, Recording, Warning};

/// Far more than any packet, or the table for three hours of them.
const MOST_PART_BYTES: u64 = 1 << 24;
/// The packet table starts with counts of packets and frames; the second is the length.
const LENGTH_FIELD: Range<usize> = 8..16;
const TABLE_HEADER_BYTES: usize = 24;

/// Where the parts are in the file.
pub struct Layout {
    pub settings: Range<u64>,
    pub packet_table: Range<u64>,
    pub first_packet: u64,
    pub packet_frames: u64,
}

pub fn decode(
    file: Window,
    layout: Layout,
    mut collector: Collector,
) -> Result<Recording, ReadFault> {
    let part = |range| file.peek(range, MOST_PART_BYTES);
    let mut decoder = Decoder::alac(&part(layout.settings)?)?;
    let table = part(layout.packet_table)?;
    let (counts, sizes) = (table.split_at_checked(TABLE_HEADER_BYTES))
        .ok_or(ReadFault::Damaged("its packet table is cut short"))?;
    let frames = big_endian(&counts[LENGTH_FIELD]);
    collector.expect(decoder.shape, Some(frames))?;

    let mut start = layout.first_packet;
    let mut missing_packets = big_endian(&counts[..LENGTH_FIELD.start]);
    // A size has seven bits to a byte, and the eighth is set in all bytes but its last.
    for digits in sizes.split_inclusive(|byte| byte & 0x80 == 0) {
        let size = digits
            .iter()
            .fold(0, |sum, byte| sum << 7 | u64::from(byte & 0x7f));
        let bytes = part(start..start.saturating_add(size))?;
        if size == 0 || size != bytes.len() as u64 {
            break;
        }
        start += size;
        missing_packets = missing_packets.saturating_sub(1);
        let wants_more = match decoder.decode(&untimed(bytes)) {
            Some((shape, samples)) => collector.push(shape, samples)?,
            None => {
                let left = frames.saturating_sub(collector.frames() as u64);
                collector.lose(decoder.shape, layout.packet_frames.min(left))?
            }
        };
        if !wants_more {
            break;
        }
    }
    // Some writers count the last packet as full, so only a missing packet is a fault.
    let truncated = (collector.frames() as u64) < frames && missing_packets > 0;
    collector.finish(|held_s| truncated.then_some(Warning::Truncated(held_s)))
}
