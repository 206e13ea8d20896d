//! The chunks of a WAV file.

use super::pcm::Framing;
use super::{Depth, WavFormat};
use crate::Metadata;

pub const TAG_INTEGER: u16 = 1;
pub const TAG_FLOAT: u16 = 3;
pub const TAG_EXTENSIBLE: u16 = 0xfffe;
/// What follows the format tag in an extensible header's GUID.
const GUID_TAIL: [u8; 14] = [0, 0, 0, 0, 0x10, 0, 0x80, 0, 0, 0xaa, 0, 0x38, 0x9b, 0x71];

pub(super) fn framing(format: &WavFormat, metadata: &Metadata) -> Framing {
    let data_bytes = format.data_bytes() as u32;
    let mut trailer = vec![0; data_bytes as usize % 2];
    if format.looped && format.frames > 0 {
        trailer.extend(sampler_chunk(format, metadata));
    }
    let mut inside = [b"WAVE".to_vec(), format_chunk(format, metadata)].concat();
    if format.depth == Depth::Float32 {
        inside.extend(chunk(b"fact", &words(&[format.frames as u32])));
    }
    inside.extend(kept_chunks(metadata));
    inside.extend([*b"data", data_bytes.to_le_bytes()].as_flattened());
    let size = (inside.len() + trailer.len()) as u32 + data_bytes;
    Framing {
        header: [b"RIFF".to_vec(), words(&[size]), inside].concat(),
        trailer,
        big_endian: false,
    }
}

pub(super) fn kept_chunks(metadata: &Metadata) -> Vec<u8> {
    let chunks = metadata.chunks.iter();
    chunks.flat_map(|(id, body)| chunk(id, body)).collect()
}

fn format_chunk(format: &WavFormat, metadata: &Metadata) -> Vec<u8> {
    let tag = match format.depth {
        Depth::Float32 => TAG_FLOAT,
        _ => TAG_INTEGER,
    };
    let extensible = format.channel_count > 2;
    let (frame_bytes, bits) = (format.frame_bytes() as u16, 8 * format.depth.bytes() as u16);
    let outer_tag = if extensible { TAG_EXTENSIBLE } else { tag };
    let mut body = halves(&[outer_tag, format.channel_count as u16]);
    let rate_hz = format.sample_rate_hz;
    body.extend(words(&[rate_hz, rate_hz * u32::from(frame_bytes)]));
    body.extend(halves(&[frame_bytes, bits]));
    if extensible {
        // No speakers unless the input named them: the fourth channel need not be a subwoofer.
        let speakers = words(&[metadata.speakers]);
        let extension = [halves(&[bits]), speakers, halves(&[tag]), GUID_TAIL.into()].concat();
        body.extend(halves(&[extension.len() as u16]));
        body.extend(extension);
    } else if tag == TAG_FLOAT {
        body.extend(halves(&[0]));
    }
    chunk(b"fmt ", &body)
}

/// One forward loop over the whole file. The pitch is a key, and a share of a semitone above it.
fn sampler_chunk(format: &WavFormat, metadata: &Metadata) -> Vec<u8> {
    let (period_ns, loop_count) = (1_000_000_000 / format.sample_rate_hz, 1);
    let root = metadata.root_or_middle_c();
    let (key, fraction) = (
        root as u32,
        (f64::from(root.fract()) * 2f64.powi(32)) as u32,
    );
    let sampler = words(&[0, 0, period_ns, key, fraction, 0, 0, loop_count, 0]);
    let forward_loop = words(&[0, 0, 0, format.frames as u32 - 1, 0, 0]);
    chunk(b"smpl", &[sampler, forward_loop].concat())
}

fn halves(values: &[u16]) -> Vec<u8> {
    values.iter().flat_map(|x| x.to_le_bytes()).collect()
}

fn words(values: &[u32]) -> Vec<u8> {
    values.iter().flat_map(|x| x.to_le_bytes()).collect()
}

fn chunk(id: &[u8; 4], body: &[u8]) -> Vec<u8> {
    let padding = &[0][..body.len() % 2];
    [id, &(body.len() as u32).to_le_bytes(), body, padding].concat()
}
