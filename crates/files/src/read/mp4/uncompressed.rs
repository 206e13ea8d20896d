//! Uncompressed sound, read a chunk at a time. Symphonia would make a packet of every frame.

use std::io;
use std::ops::Range;

use super::Sound;
use super::atoms::{Atom, number, records};
use super::edits::{Edit, heard_frames};
use crate::read::collector::Collector;
use crate::read::pcm::Format;
use crate::read::window::{Window, big_endian};
use crate::read::{ReadFault, Recording, Warning};

pub struct Track {
    file: Window,
    format: Format,
    sound: Sound,
    /// The bytes of each chunk.
    chunks: Vec<Range<u64>>,
}

/// Where the chunks of `table` lie; `None` if its samples differ in size.
pub fn chunks(file: &Window, table: &Atom, format: &Format) -> io::Result<Option<Vec<Range<u64>>>> {
    // QuickTime gives every frame a size of 1.
    let sample_bytes = match number(&table.read(file, &[b"stsz"])?, 4, 4) {
        0 => return Ok(None),
        bytes => bytes.max(format.frame_bytes()),
    };
    let (narrow, wide) = (table.read(file, &[b"stco"])?, table.read(file, &[b"co64"])?);
    let starts = records(&narrow, 4).chain(records(&wide, 8)).map(big_endian);
    // Each run names its first chunk, counting from 1, and the samples in each of its chunks.
    let runs = table.read(file, &[b"stsc"])?;
    let (mut runs, mut samples) = (records(&runs, 12).peekable(), 0);
    let chunk = |(start, index): (u64, u64)| {
        while let Some(run) = runs.next_if(|run| number(run, 0, 4) <= index) {
            samples = number(run, 4, 4);
        }
        start..start.saturating_add(samples.saturating_mul(sample_bytes))
    };
    Ok(Some(starts.zip(1..).map(chunk).collect()))
}

impl Track {
    pub fn new(file: Window, format: Format, sound: Sound, chunks: Vec<Range<u64>>) -> Self {
        Self {
            file,
            format,
            sound,
            chunks,
        }
    }

    pub fn decode(mut self, mut collector: Collector) -> Result<Recording, ReadFault> {
        self.format.check()?;
        let (shape, frame_bytes) = (self.format.shape, self.format.frame_bytes());
        let frames_in = |chunk: &Range<u64>| (chunk.end - chunk.start) / frame_bytes;
        let held = self
            .chunks
            .iter()
            .map(|chunk| self.file.part(chunk.clone()).len());
        if held.fold(0, u64::saturating_add) > self.file.len() {
            return Err(ReadFault::Damaged(
                "its index names the same samples over and over",
            ));
        }
        if self.sound.edits.is_empty() {
            self.sound.edits.push(Edit::starting(0.0));
        }
        let frames = self
            .chunks
            .iter()
            .map(frames_in)
            .fold(0, u64::saturating_add);
        let claimed = heard_frames(&self.sound.edits, frames, shape.sample_rate_hz);
        collector.expect(shape, Some(claimed))?;
        collector.metadata.depth = Some(self.format.depth());
        collector.metadata.speakers = self.sound.speakers.unwrap_or_default();

        'edits: for edit in &self.sound.edits {
            let mut trim = edit.trim(shape.sample_rate_hz);
            if edit.is_silence() {
                match collector.pause(shape, trim.keep.unwrap_or(0))? {
                    true => continue,
                    false => break,
                }
            }
            for chunk in &self.chunks {
                let kept = trim.advance(frames_in(chunk));
                let [start, end] = [kept.start, kept.end].map(|n| chunk.start + n * frame_bytes);
                if !self
                    .format
                    .copy(self.file.part(start..end), &mut collector)?
                {
                    break 'edits;
                }
            }
        }
        let truncated = (collector.frames() as u64) < claimed;
        collector.finish(|held_s| truncated.then_some(Warning::Truncated(held_s)))
    }
}
