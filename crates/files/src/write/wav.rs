//! The chunks of a WAV file.

use super::pcm::Framing;
use super::{Depth, WavFormat};
use crate::Metadata;
use crate::metadata::{chunk, words};

pub const TAG_INTEGER: u16 = 1;
pub const TAG_FLOAT: u16 = 3;
pub const TAG_EXTENSIBLE: u16 = 0xfffe;
/// What follows the format tag in an extensible header's GUID, …
const GUID_TAIL: [u8; 14] = [0, 0, 0, 0, 0x10, 0, 0x80, 0, 0, 0xaa, 0, 0x38, 0x9b, 0x71];
/// … or, if the channels are ambisonic, this.
pub const B_FORMAT_GUID_TAIL: [u8; 14] = *b"\0\0\x21\x07\xd3\x11\x86\x44\xc8\xc1\xca\0\0\0";

pub(super) fn framing(format: &WavFormat, metadata: &Metadata) -> Framing {
    let data_bytes = format.data_bytes() as u32;
    let mut trailer = vec![0; data_bytes as usize % 2];
    // Samplers' chunks follow the samples, where simple readers do not trip over them.
    trailer.extend(chunks(metadata, is_for_samplers));
    let mut inside = [b"WAVE".to_vec(), format_chunk(format, metadata)].concat();
    if format.depth == Depth::Float32 {
        inside.extend(chunk(b"fact", &words(&[format.frames as u32])));
    }
    inside.extend(chunks(metadata, |id| !is_for_samplers(id)));
    inside.extend(metadata.new_info().unwrap_or_default());
    inside.extend([*b"data", data_bytes.to_le_bytes()].as_flattened());
    let size = (inside.len() + trailer.len()) as u32 + data_bytes;
    Framing {
        header: [b"RIFF".to_vec(), words(&[size]), inside].concat(),
        trailer,
        big_endian: false,
    }
}

pub(super) fn kept_chunks(metadata: &Metadata) -> Vec<u8> {
    let info = metadata.new_info().unwrap_or_default();
    [chunks(metadata, |_| true), info].concat()
}

fn is_for_samplers(id: &[u8; 4]) -> bool {
    matches!(id, b"smpl" | b"inst" | b"acid")
}

fn chunks(metadata: &Metadata, is_wanted: impl Fn(&[u8; 4]) -> bool) -> Vec<u8> {
    let wanted = metadata.chunks.iter().filter(|(id, _)| is_wanted(id));
    wanted.flat_map(|(id, body)| chunk(id, body)).collect()
}

fn format_chunk(format: &WavFormat, metadata: &Metadata) -> Vec<u8> {
    let tag = match format.depth {
        Depth::Float32 => TAG_FLOAT,
        _ => TAG_INTEGER,
    };
    let speakers = metadata.speakers;
    let extensible = !speakers.go_without_saying();
    let (frame_bytes, bits) = (format.frame_bytes() as u16, 8 * format.depth.bytes() as u16);
    let outer_tag = if extensible { TAG_EXTENSIBLE } else { tag };
    let mut body = halves(&[outer_tag, format.channel_count as u16]);
    let rate_hz = format.sample_rate_hz;
    body.extend(words(&[rate_hz, rate_hz * u32::from(frame_bytes)]));
    body.extend(halves(&[frame_bytes, bits]));
    if extensible {
        // No speakers unless the input named them: the fourth channel need not be a subwoofer.
        let mut extension = [halves(&[bits]), words(&[speakers.mask]), halves(&[tag])].concat();
        extension.extend([GUID_TAIL, B_FORMAT_GUID_TAIL][usize::from(speakers.is_b_format)]);
        body.extend(halves(&[extension.len() as u16]));
        body.extend(extension);
    } else if tag == TAG_FLOAT {
        body.extend(halves(&[0]));
    }
    chunk(b"fmt ", &body)
}

fn halves(values: &[u16]) -> Vec<u8> {
    values.iter().flat_map(|x| x.to_le_bytes()).collect()
}
