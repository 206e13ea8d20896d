//! The chunks of an AIFF file.

use super::pcm::Framing;
use super::{Depth, WavFormat};
use crate::Metadata;
use crate::metadata::tags::AIFF_NAMES;

/// The one version of AIFC that there is.
const AIFC_VERSION: u32 = 0xa280_5140;

pub(super) fn framing(format: &WavFormat, metadata: &Metadata) -> Framing {
    let mut common = (format.channel_count as u16).to_be_bytes().to_vec();
    common.extend((format.frames as u32).to_be_bytes());
    common.extend((8 * format.depth.bytes() as u16).to_be_bytes());
    common.extend(extended_float(format.sample_rate_hz));
    let mut inside = b"AIFF".to_vec();
    if format.depth == Depth::Float32 {
        // The encoding, and an empty name for it.
        common.extend(b"fl32\0\0");
        inside = [
            b"AIFC".to_vec(),
            chunk(b"FVER", &AIFC_VERSION.to_be_bytes()),
        ]
        .concat();
    }
    inside.extend(chunk(b"COMM", &common));
    inside.extend(kept_chunks(metadata));
    let data_bytes = format.data_bytes() as u32;
    inside.extend([*b"SSND", (data_bytes + 8).to_be_bytes(), [0; 4], [0; 4]].as_flattened());
    let size = inside.len() as u32 + data_bytes.next_multiple_of(2);
    Framing {
        header: [b"FORM", &size.to_be_bytes(), &inside[..]].concat(),
        trailer: vec![0; data_bytes as usize % 2],
        big_endian: true,
    }
}

pub(super) fn kept_chunks(metadata: &Metadata) -> Vec<u8> {
    let mut chunks = Vec::new();
    if metadata.speakers.mask != 0 && !metadata.speakers.go_without_saying() {
        chunks.extend(chunk(b"CHAN", &metadata.speakers.core_audio_layout()));
    }
    for (name, id) in AIFF_NAMES {
        let tag = metadata.tags.iter().find(|(own, _)| own == name);
        chunks.extend(tag.map_or(Vec::new(), |(_, value)| chunk(id, value.as_bytes())));
    }
    if let Some(tag) = metadata.chunk(b"id3 ").or(metadata.chunk(b"ID3 ")) {
        chunks.extend(chunk(b"ID3 ", tag));
    }
    // A loop runs between two markers, which are the first two here.
    let sustain_loop = metadata.sustain_loop();
    let ends = sustain_loop.iter().flat_map(|ends| [ends.start, ends.end]);
    let ends = ends.map(|frame| (frame, String::new()));
    let markers: Vec<_> = ends.chain(metadata.markers()).collect();
    if !markers.is_empty() {
        chunks.extend(marker_chunk(&markers));
    }
    if metadata
        .chunk(b"smpl")
        .or(metadata.chunk(b"inst"))
        .is_some()
    {
        chunks.extend(instrument_chunk(metadata, sustain_loop.is_some()));
    }
    chunks
}

fn marker_chunk(markers: &[(u32, String)]) -> Vec<u8> {
    let mut body = (markers.len() as u16).to_be_bytes().to_vec();
    for (id, (frame, name)) in (1_u16..).zip(markers) {
        let name = &name[..name.floor_char_boundary(u8::MAX.into())];
        body.extend(id.to_be_bytes().into_iter().chain(frame.to_be_bytes()));
        body.extend([name.len() as u8].into_iter().chain(name.bytes()));
        body.resize(body.len().next_multiple_of(2), 0);
    }
    chunk(b"MARK", &body)
}

fn instrument_chunk(metadata: &Metadata, has_loop: bool) -> Vec<u8> {
    let root = metadata.root_or_middle_c();
    // This is the correction to play it with, so a sharp recording has a negative one.
    let detune_cents = (100.0 * (root.round() - root)).round() as i8;
    let stated = metadata.chunk(b"inst").and_then(<[u8]>::first_chunk);
    let [_, _, gain_db, ranges @ ..] = stated.copied().unwrap_or([0, 0, 0, 0, 127, 1, 127]);
    let mut body = vec![root.round() as u8, detune_cents as u8];
    body.extend(ranges);
    body.extend(i16::from(gain_db as i8).to_be_bytes());
    // The mode and the markers of the sustain loop, and of no release loop.
    let loops = [1, 1, 2, 0, 0, 0].map(|field| field * u16::from(has_loop));
    body.extend(loops.map(u16::to_be_bytes).as_flattened());
    chunk(b"INST", &body)
}

/// A biased exponent, and a 64-bit mantissa that starts with its first 1. `value` is not 0.
fn extended_float(value: u32) -> Vec<u8> {
    let exponent = 16_383 + value.ilog2() as u16;
    let mantissa = u64::from(value) << (63 - value.ilog2());
    [&exponent.to_be_bytes()[..], &mantissa.to_be_bytes()].concat()
}

fn chunk(id: &[u8; 4], body: &[u8]) -> Vec<u8> {
    let padding = &[0][..body.len() % 2];
    [id, &(body.len() as u32).to_be_bytes(), body, padding].concat()
}
