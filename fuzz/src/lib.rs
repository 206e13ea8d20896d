//! What the targets share. `run` starts one. Any panic ends it, even one that the reader would catch.

use std::alloc::System;
use std::path::Path;

use cap::Cap;
use velvet_dsp::audio::Frames;
use velvet_files::{AudioWriter, Container, Depth, Length, PendingFile, Recording, WavFormat};

/// Asking for more aborts. No input is larger than 16 kB.
#[global_allocator]
static MEMORY: Cap<System> = Cap::new(System, 256 << 20);

const LONGEST_S: f64 = 0.05;

/// Reads `bytes` if they start with one of `signatures`, and writes their metadata at another rate.
pub fn read_and_write(bytes: &[u8], signatures: &[&[u8]]) {
    if !signatures.iter().any(|start| bytes.starts_with(start)) {
        return;
    }
    let read = |bytes| Recording::read_bytes(bytes, Path::new("input"), Length::First(LONGEST_S));
    let recording = match read(bytes.into()) {
        Ok(recording) => recording,
        Err(error) => return assert_eq!(error.to_string().lines().count(), 1),
    };
    assert!(recording.audio.duration_s() <= LONGEST_S + 1e-3);
    let format = WavFormat {
        sample_rate_hz: 44_100,
        ..WavFormat::of(&recording.audio, Depth::Int16)
    };
    for container in [Container::Wav, Container::Aiff] {
        let nowhere = PendingFile::create(Path::new("/dev/null")).unwrap();
        AudioWriter::new(nowhere, container, format, &recording.metadata).unwrap();
    }
}
