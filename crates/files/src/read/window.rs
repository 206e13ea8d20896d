//! A part of a file that reads as if it were the whole.

use std::fs::File;
use std::io::{self, BufReader, ErrorKind, Read, Seek, SeekFrom};
use std::ops::Range;
use std::sync::Arc;

use symphonia::core::io::MediaSource;
use symphonia::core::packet::Packet;

enum Source {
    File(File),
    Memory(Vec<u8>),
}

/// Clones share the file, and each keeps its own position.
#[derive(Clone)]
pub struct Window {
    source: Arc<Source>,
    range: Range<u64>,
    position: u64,
    /// Bytes that read as other than they are, by their place in the file.
    patches: Vec<(u64, u8)>,
}

impl Window {
    pub fn whole(file: File) -> io::Result<Self> {
        Ok(Self::of(file.metadata()?.len(), Source::File(file)))
    }

    pub fn of_bytes(bytes: Vec<u8>) -> Self {
        Self::of(bytes.len() as u64, Source::Memory(bytes))
    }

    fn of(size: u64, source: Source) -> Self {
        Self {
            source: Arc::new(source),
            range: 0..size,
            position: 0,
            patches: Vec::new(),
        }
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
        let Source::File(file) = &*self.source else {
            return 0.0;
        };
        (&*file).stream_position().unwrap_or(0) as f32 / self.range.end as f32
    }
}

impl Read for Window {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let wanted = (self.len().saturating_sub(self.position)).min(buffer.len() as u64);
        if wanted == 0 {
            return Ok(0);
        }
        let (start, buffer) = (
            self.range.start + self.position,
            &mut buffer[..wanted as usize],
        );
        let count = match &*self.source {
            Source::File(file) => {
                (&*file).seek(SeekFrom::Start(start))?;
                (&*file).read(buffer)?
            }
            Source::Memory(bytes) => (&bytes[start as usize..]).read(buffer)?,
        };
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

/// Goes through a file in small steps, looking ahead of each.
pub struct Scanner(BufReader<Window>);

impl Scanner {
    pub fn new(file: Window) -> Self {
        Self(BufReader::with_capacity(1 << 16, file))
    }

    /// The next `count` bytes, or as many as are left.
    pub fn peek(&mut self, count: usize) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::with_capacity(count);
        (self.0.by_ref().take(count as u64)).read_to_end(&mut bytes)?;
        self.0.seek_relative(-(bytes.len() as i64))?;
        Ok(bytes)
    }

    pub fn skip(&mut self, count: u64) -> io::Result<()> {
        let count = count.min(self.0.get_ref().len());
        self.0.seek_relative(count as i64)
    }
}

/// The unsigned number that `bytes` spell, most significant first.
pub fn big_endian(bytes: &[u8]) -> u64 {
    (bytes.iter()).fold(0, |sum, &byte| sum << 8 | u64::from(byte))
}

/// Where `marker` first occurs in `bytes`.
pub fn find(bytes: &[u8], marker: &[u8]) -> Option<usize> {
    bytes.windows(marker.len()).position(|run| run == marker)
}

/// `bytes` as a packet for a decoder that needs no timestamps.
pub fn untimed(bytes: impl Into<Box<[u8]>>) -> Packet {
    Packet::new(0, Default::default(), Default::default(), bytes)
}
