//! What Symphonia needs help with in MP4, M4A and MOV: it ignores edit lists, and reads video.

use std::ops::Range;

use super::ReadFault;
use super::codec::Trim;
use super::window::{Window, big_endian};

/// Real files have a few dozen at one level, apart from fragments, which come after the index.
const MOST_ATOMS: usize = 256;
/// Every field that matters lies this near the start of its atom.
const PEEK_BYTES: u64 = 64;

struct Atom {
    kind: [u8; 4],
    start: u64,
    body: Range<u64>,
    is_cut_short: bool,
}

/// The part of one track that is meant to be heard, without the encoder's delay and padding.
pub struct Edit {
    pub track_id: u32,
    start_s: f64,
    duration_s: Option<f64>,
}

/// What the atoms say. Other containers have the default.
#[derive(Default)]
pub struct Outline {
    pub edits: Vec<Edit>,
    pub is_cut_short: bool,
}

impl Edit {
    pub fn trim(&self, sample_rate_hz: u32) -> Trim {
        let frames = |time_s: f64| (time_s * f64::from(sample_rate_hz)).round() as u64;
        Trim {
            skip: frames(self.start_s),
            keep: self.duration_s.map(frames),
        }
    }
}

fn children(file: &Window, within: Range<u64>) -> Result<Vec<Atom>, ReadFault> {
    let (mut atoms, mut start) = (Vec::new(), within.start);
    while atoms.len() < MOST_ATOMS {
        let heading = file.peek(start..within.end, 16)?;
        let Some(&[a, b, c, d]) = heading.get(4..8) else {
            break;
        };
        let (heading_bytes, size) = match big_endian(&heading[..4]) {
            0 => (8, within.end - start),
            1 => (16, big_endian(&heading[8..])),
            size => (8, size),
        };
        if size < heading_bytes {
            break;
        }
        let end = start.saturating_add(size);
        atoms.push(Atom {
            kind: [a, b, c, d],
            start,
            body: start + heading_bytes..end.min(within.end),
            is_cut_short: end > within.end,
        });
        start = end;
    }
    Ok(atoms)
}

/// The first bytes of the atom at the end of `path`; none if it is missing.
fn peek(file: &Window, parent: &Atom, path: &[&[u8; 4]]) -> Result<Vec<u8>, ReadFault> {
    let Some((kind, rest)) = path.split_first() else {
        return Ok(file.peek(parent.body.clone(), PEEK_BYTES)?);
    };
    let atoms = children(file, parent.body.clone())?;
    let child = atoms.iter().find(|atom| atom.kind == **kind);
    child.map_or(Ok(Vec::new()), |child| peek(file, child, rest))
}

/// Times take four bytes in an atom of version 0, and eight in version 1.
fn time_bytes(body: &[u8]) -> usize {
    if body.first() == Some(&1) { 8 } else { 4 }
}

/// The field after the two dates: a movie's or a medium's ticks per second, or a track's ID.
fn after_dates(body: &[u8]) -> Option<u32> {
    let field = body.get(4 + 2 * time_bytes(body)..)?.first_chunk()?;
    Some(u32::from_be_bytes(*field))
}

/// The duration and the start of a list's one edit. An empty edit before it only delays the track.
fn only_edit(list: &[u8]) -> Option<(u64, u64)> {
    let (count, width) = (big_endian(list.get(4..8)?), time_bytes(list));
    let entries = list[8..].chunks_exact(2 * width + 4);
    let mut heard = entries.filter(|entry| entry[width] != 0xff);
    let entry = heard.next().filter(|_| count <= 2)?;
    let times = (
        big_endian(&entry[..width]),
        big_endian(&entry[width..][..width]),
    );
    heard.next().is_none().then_some(times)
}

/// Hides all but the sound tracks in `file`.
pub fn prepare(file: &mut Window) -> Result<Outline, ReadFault> {
    let top = children(file, 0..file.len())?;
    let find = |kind: &[u8; 4]| top.iter().find(|atom| atom.kind == *kind);
    let movie = find(b"moov").ok_or(match find(b"meta") {
        // Photographs use this container too.
        Some(_) => ReadFault::NotAudio,
        None => ReadFault::Damaged("its index is missing, as when a recording is cut off"),
    })?;
    // Symphonia would skip all the samples of a file that ends among them.
    if let Some(last) = top.last().filter(|a| a.is_cut_short && &a.kind == b"mdat") {
        let size = (file.len() - last.start).to_be_bytes();
        match last.body.start - last.start {
            8 => file.patch(last.start, &size[4..]),
            _ => file.patch(last.start + 8, &size),
        }
    }
    let movie_rate = after_dates(&peek(file, movie, &[b"mvhd"])?);
    let parts = children(file, movie.body.clone())?;
    // Fragments refer to every track, so none can be hidden.
    let is_fragmented = parts.iter().any(|atom| &atom.kind == b"mvex");

    let (mut edits, mut has_sound) = (Vec::new(), false);
    for part in &parts {
        let is_track = &part.kind == b"trak";
        if is_track && peek(file, part, &[b"mdia", b"hdlr"])?.get(8..12) == Some(b"soun") {
            has_sound = true;
            let track_id = after_dates(&peek(file, part, &[b"tkhd"])?);
            let media_rate = after_dates(&peek(file, part, &[b"mdia", b"mdhd"])?);
            let times = only_edit(&peek(file, part, &[b"edts", b"elst"])?);
            if let (Some(track_id), Some(movie_rate @ 1..), Some(media_rate @ 1..), Some(times)) =
                (track_id, movie_rate, media_rate, times)
            {
                let has_end = times.0 > 0 && !is_fragmented;
                edits.push(Edit {
                    track_id,
                    start_s: times.1 as f64 / f64::from(media_rate),
                    duration_s: has_end.then_some(times.0 as f64 / f64::from(movie_rate)),
                });
            }
        } else if (is_track && !is_fragmented) || matches!(&part.kind, b"udta" | b"meta") {
            file.patch(part.start + 4, b"free");
        }
    }
    let is_cut_short = top.last().is_some_and(|atom| atom.is_cut_short);
    let outline = Outline {
        edits,
        is_cut_short,
    };
    has_sound.then_some(outline).ok_or(ReadFault::NoSoundTrack)
}
