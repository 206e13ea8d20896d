//! The chunks of an AIFF file.

use super::pcm::Framing;
use super::{Depth, WavFormat};
use crate::Metadata;

/// The one version of AIFC that there is.
const AIFC_VERSION: u32 = 0xa280_5140;

pub(super) fn framing(format: &WavFormat, metadata: &Metadata) -> Framing {
    let frames = (format.frames as u32).to_be_bytes();
    let mut common = (format.channel_count as u16).to_be_bytes().to_vec();
    common.extend(frames);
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
    if format.looped {
        // Two markers without names, and a forward sustain loop between them.
        let markers = [&[0, 2, 0, 1, 0, 0, 0, 0, 0, 0, 0, 2][..], &frames, &[0, 0]].concat();
        let root = metadata.root_or_middle_c();
        // This is the correction to play it with, so a sharp recording has a negative one.
        let detune_cents = (100.0 * (root.round() - root)).round() as i8;
        let playing = [root.round() as u8, detune_cents as u8, 0, 127, 1, 127, 0, 0];
        let loops = [0, 1, 0, 1, 0, 2, 0, 0, 0, 0, 0, 0];
        inside.extend(chunk(b"MARK", &markers));
        inside.extend(chunk(b"INST", &[&playing[..], &loops].concat()));
    }
    let data_bytes = format.data_bytes() as u32;
    inside.extend([*b"SSND", (data_bytes + 8).to_be_bytes(), [0; 4], [0; 4]].as_flattened());
    let size = inside.len() as u32 + data_bytes.next_multiple_of(2);
    Framing {
        header: [b"FORM", &size.to_be_bytes(), &inside[..]].concat(),
        trailer: vec![0; data_bytes as usize % 2],
        big_endian: true,
    }
}

/// A biased exponent, and a 64-bit mantissa that starts with its first 1. `value` is not 0.
fn extended_float(value: u32) -> Vec<u8> {
    let exponent = 16_383 + value.ilog2() as u16;
    let mantissa = u64::from(value) << (63 - value.ilog2());
    [&exponent.to_be_bytes()[..], &mantissa.to_be_bytes()].concat()
}

fn chunk(id: &[u8; 4], body: &[u8]) -> Vec<u8> {
    [id, &(body.len() as u32).to_be_bytes(), body].concat()
}
