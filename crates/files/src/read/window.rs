//! A part of a file that reads as if it were the whole.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom};
use std::ops::Range;
use std::sync::Arc;

use symphonia::core::io::MediaSource;

/// Clones share the file, and each keeps its own position.
#[derive(Clone)]
pub struct Window {
    file: Arc<File>,
    range: Range<u64>,
    position: u64,
    /// Bytes that read as other than they are, by their place in the file.
    patches: Vec<(u64, u8)>,
}

impl Window {
    pub fn whole(file: File) -> io::Result<Self> {
        Ok(Self {
            range: 0..file.metadata()?.len(),
            file: Arc::new(file),
            position: 0,
            patches: Vec::new(),
        })
    }

    pub fn len(&self) -> u64 {
        self.range.end - self.range.start
    }

    /// As much of `range` as there is.
    pub fn part(&self, range: Range<u64>) -> Self {
        let place = |offset: u64| self.range.start + offset.min(self.len());
        Self {
            range: place(range.start)..place(range.end.max(range.start)),
            position: 0,
            ..self.clone()
        }
    }

    /// Up to `most` bytes from the start of `range`.
    pub fn peek(&self, range: Range<u64>, most: u64) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.part(range).take(most).read_to_end(&mut bytes)?;
        Ok(bytes)
    }

    /// Makes `bytes` appear at `offset`. The file itself is never written.
    pub fn patch(&mut self, offset: u64, bytes: &[u8]) {
        let places = self.range.start + offset..;
        self.patches.extend(places.zip(bytes.iter().copied()));
    }

    /// How far through the file the last read by any clone went, from 0 to 1.
    pub fn share_read(&self) -> f32 {
        (&*self.file).stream_position().unwrap_or(0) as f32 / self.range.end as f32
    }
}

impl Read for Window {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let wanted = (self.len().saturating_sub(self.position)).min(buffer.len() as u64);
        if wanted == 0 {
            return Ok(0);
        }
        let (start, mut file) = (self.range.start + self.position, &*self.file);
        file.seek(SeekFrom::Start(start))?;
        let count = file.read(&mut buffer[..wanted as usize])?;
        for &(place, byte) in &self.patches {
            if (start..start + count as u64).contains(&place) {
                buffer[(place - start) as usize] = byte;
            }
        }
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for Window {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(offset) => self.len().checked_add_signed(offset),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
        };
        self.position = position.ok_or(ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}

impl MediaSource for Window {
    fn is_seekable(&self) -> bool {
        true
    }

    fn byte_len(&self) -> Option<u64> {
        Some(self.len())
    }
}

/// The unsigned number that `bytes` spell, most significant first.
pub fn big_endian(bytes: &[u8]) -> u64 {
    (bytes.iter()).fold(0, |sum, &byte| sum << 8 | u64::from(byte))
}
