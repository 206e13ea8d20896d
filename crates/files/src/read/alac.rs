//! Apple Lossless in CAF. Symphonia decodes the packets, but trips over padding in the container.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;

use symphonia::core::codecs::audio::AudioCodecParameters;
use symphonia::core::codecs::audio::well_known::CODEC_ID_ALAC;
use symphonia::core::packet::Packet;

use super::collector::{Claim, Collector};
use super::{Loaded, ReadFault, Warning};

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
}

fn part(file: &mut File, range: Range<u64>) -> Result<Vec<u8>, ReadFault> {
    let mut bytes = Vec::new();
    file.seek(SeekFrom::Start(range.start))?;
    let length = (range.end - range.start).min(MOST_PART_BYTES);
    file.take(length).read_to_end(&mut bytes)?;
    Ok(bytes)
}

pub fn decode(
    mut file: File,
    layout: Layout,
    mut collector: Collector,
) -> Result<Loaded, ReadFault> {
    let mut codec = AudioCodecParameters::new();
    codec.for_codec(CODEC_ID_ALAC);
    codec.with_extra_data(part(&mut file, layout.settings)?.into());
    let mut decoder = symphonia::default::get_codecs()
        .make_audio_decoder(&codec, &Default::default())
        .map_err(|_| ReadFault::Damaged("its decoder settings are malformed"))?;
    let table = part(&mut file, layout.packet_table)?;
    let (counts, sizes) = (table.split_at_checked(TABLE_HEADER_BYTES))
        .ok_or(ReadFault::Damaged("its packet table is cut short"))?;
    let frames = counts[LENGTH_FIELD]
        .iter()
        .fold(0, |sum, &byte| sum << 8 | u64::from(byte));
    let spec = decoder.last_decoded().spec().clone();
    collector.expect(Claim {
        sample_rate_hz: spec.rate(),
        channel_count: spec.channels().count(),
        frames: Some(frames),
    })?;

    let (mut start, mut samples) = (layout.first_packet, Vec::new());
    // A size has seven bits to a byte, and the eighth is set in all bytes but its last.
    for digits in sizes.split_inclusive(|byte| byte & 0x80 == 0) {
        let size = digits
            .iter()
            .fold(0, |sum, byte| sum << 7 | u64::from(byte & 0x7f));
        let bytes = part(&mut file, start..start.saturating_add(size))?;
        if size == 0 || size != bytes.len() as u64 {
            break;
        }
        start += size;
        let Ok(block) = decoder.decode(&Packet::new(
            0,
            Default::default(),
            Default::default(),
            bytes,
        )) else {
            return collector.finish(Some(Warning::Damaged));
        };
        block.copy_to_vec_interleaved(&mut samples);
        if !collector.push(&samples)? {
            break;
        }
    }
    let truncated = (collector.frames() as u64) < frames;
    let flaw = truncated.then_some(Warning::Truncated(collector.duration_s()));
    collector.finish(flaw)
}
