//! Walks the tree of atoms.

use std::io;
use std::ops::Range;

use crate::read::window::{Window, big_endian};

/// Real files have a few dozen at one level, apart from fragments, which come after the index.
const MOST_ATOMS: usize = 256;
/// The largest tables are those of chunks, which have a few megabytes in hours of video.
const MOST_BODY_BYTES: u64 = 1 << 26;

#[derive(Clone)]
pub struct Atom {
    pub kind: [u8; 4],
    pub start: u64,
    pub body: Range<u64>,
    pub is_cut_short: bool,
}

pub fn children(file: &Window, within: Range<u64>) -> io::Result<Vec<Atom>> {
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

impl Atom {
    /// This atom without the `bytes` of fields that come before its children.
    pub fn after(&self, bytes: u64) -> Self {
        let body = self.body.start + bytes..self.body.end;
        Self { body, ..*self }
    }

    pub fn children(&self, file: &Window) -> io::Result<Vec<Self>> {
        children(file, self.body.clone())
    }

    /// The atom at the end of `path`.
    pub fn find(&self, file: &Window, path: &[&[u8; 4]]) -> io::Result<Option<Self>> {
        let Some((kind, rest)) = path.split_first() else {
            return Ok(Some(self.clone()));
        };
        let child = self
            .children(file)?
            .into_iter()
            .find(|atom| atom.kind == **kind);
        child.map_or(Ok(None), |child| child.find(file, rest))
    }

    /// The body of the atom at the end of `path`; empty if it is missing.
    pub fn read(&self, file: &Window, path: &[&[u8; 4]]) -> io::Result<Vec<u8>> {
        let atom = self.find(file, path)?;
        atom.map_or(Ok(Vec::new()), |atom| file.peek(atom.body, MOST_BODY_BYTES))
    }
}

/// The number at `offset`; 0 past the end.
pub fn number(body: &[u8], offset: usize, width: usize) -> u64 {
    body.get(offset..offset + width).map_or(0, big_endian)
}

/// Times take four bytes in an atom of version 0, and eight in version 1.
pub fn time_bytes(body: &[u8]) -> usize {
    if body.first() == Some(&1) { 8 } else { 4 }
}

/// The field after the two dates: a movie's or a medium's ticks per second, or a track's ID.
pub fn after_dates(body: &[u8]) -> u32 {
    number(body, 4 + 2 * time_bytes(body), 4) as u32
}

/// The records of a table, which follow its version and their count.
pub fn records(body: &[u8], record_bytes: usize) -> impl Iterator<Item = &[u8]> + Clone {
    let records = body.get(8..).unwrap_or_default().chunks_exact(record_bytes);
    records.take(number(body, 4, 4) as usize)
}
