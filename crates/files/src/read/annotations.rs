//! Reads tags, loops and markers. A malformed one is left out, and never costs the sound.

use std::io;

use super::window::{Window, big_endian};
use crate::Metadata;
use crate::metadata::MOST_KEPT_BYTES;
use crate::metadata::speakers::Speakers;
use crate::metadata::tags::{AIFF_NAMES, text};

/// Each with its ID.
pub type Chunks = Vec<([u8; 4], Vec<u8>)>;

/// What is still true of a result that lines up with the file. Peaks and checksums are not.
pub const WAV_CHUNKS: [&[u8; 4]; 14] = [
    b"bext", b"iXML", b"axml", b"chna", b"cart", b"_PMX", b"cue ", b"plst", b"LIST", b"smpl",
    b"inst", b"acid", b"id3 ", b"ID3 ",
];
pub const AIFF_CHUNKS: [&[u8; 4]; 8] = [
    b"CHAN", b"MARK", b"INST", b"NAME", b"AUTH", b"(c) ", b"ANNO", b"ID3 ",
];
/// A FLAC file has a few blocks before its sound.
const MOST_FLAC_BLOCKS: usize = 256;

pub fn of_wav(chunks: Chunks, metadata: &mut Metadata) {
    metadata.chunks = chunks;
    metadata.root_key = metadata.stated_root();
    metadata.read_info();
}

pub fn of_aiff(chunks: Chunks, metadata: &mut Metadata) {
    let find = |id: &[u8; 4]| Some(&chunks.iter().find(|(own, _)| own == id)?.1[..]);
    let tag = |(name, id): &(&str, &[u8; 4])| Some((name.to_string(), text(find(id)?)));
    metadata.tags = AIFF_NAMES.iter().filter_map(tag).collect();
    (metadata.chunks).extend(find(b"ID3 ").map(|tag| (*b"id3 ", tag.into())));

    let mut markers = aiff_markers(find(b"MARK").unwrap_or_default());
    if let Some(instrument) = find(b"INST").and_then(<[u8]>::first_chunk::<14>) {
        let [key, cents, low, high, soft, hard, _, gain_db, sustain @ ..] = *instrument;
        metadata.set_instrument([key, cents, gain_db, low, high, soft, hard]);
        let [mode, first, last] = [0, 2, 4].map(|at| big_endian(&sustain[at..at + 2]));
        let mut take = |wanted| {
            let index = markers
                .iter()
                .position(|(id, _)| mode != 0 && *id == wanted)?;
            Some(markers.remove(index).1.0)
        };
        let ends = take(first).zip(take(last));
        metadata.set_sampler(ends.map(|(start, end)| start..end));
    }
    metadata.set_markers(&markers.into_iter().map(|(_, m)| m).collect::<Vec<_>>());
}

/// The ID of each, with its frame and its name.
fn aiff_markers(body: &[u8]) -> Vec<(u64, (u32, String))> {
    let (count, mut rest) = body.split_at_checked(2).unwrap_or_default();
    let marker = || {
        let (fields, after) = rest.split_first_chunk::<7>()?;
        let name = after.get(..fields[6].into())?;
        // The name and its length are padded to an even size.
        rest = after.get(name.len() | 1..).unwrap_or_default();
        let frame = big_endian(&fields[2..6]) as u32;
        Some((big_endian(&fields[..2]), (frame, text(name))))
    };
    let markers = std::iter::from_fn(marker);
    markers.take(big_endian(count) as usize).collect()
}

pub fn of_flac(file: &Window, metadata: &mut Metadata) -> io::Result<()> {
    const STREAM_INFO: u8 = 0;
    const COMMENTS: u8 = 4;
    const IS_LAST: u8 = 0x80;
    let mut start = 4;
    for _ in 0..MOST_FLAC_BLOCKS {
        let [kind, a, b, c] = file.peek(start..u64::MAX, 4)?[..] else {
            break;
        };
        let block = start + 4..start + 4 + big_endian(&[a, b, c]);
        start = block.end;
        match kind & !IS_LAST {
            STREAM_INFO => read_stream_info(&file.peek(block, 18)?, metadata),
            COMMENTS => metadata.read_comments(&file.peek(block, MOST_KEPT_BYTES)?),
            _ => {}
        }
        if kind & IS_LAST != 0 {
            break;
        }
    }
    Ok(())
}

fn read_stream_info(block: &[u8], metadata: &mut Metadata) {
    // The rate has 20 bits, and the number of channels less one has the next three.
    let fields = block.get(10..13).map_or(0, big_endian);
    metadata.sample_rate_hz = (fields >> 4) as u32;
    metadata.speakers = Speakers::of_flac((fields >> 1 & 7) as usize + 1);
}
