//! What each container holds when it is read back.
#![cfg(feature = "encoders")]

use std::f32::consts::TAU;
use std::fs;
use std::path::Path;

use velvet_dsp::audio::{Audio, Frames};
use velvet_dsp::level::rms;
use velvet_files::{
    AudioWriter, Container, Depth, Length, Metadata, PendingFile, Recording, WavFormat, WriteError,
};

/// A sine of its own in each channel, in steps of 16 bits.
fn tones(channel_count: usize, rate_hz: u32) -> Audio {
    let sample = |hz: usize, n: usize| (TAU * (hz * n) as f32 / rate_hz as f32).sin();
    let tone = |hz| (0..5_001).map(move |n| (sample(hz, n) * 16_000.0).round() / 32_768.0);
    let pitches = [300, 500, 700, 60, 900]
        .into_iter()
        .cycle()
        .take(channel_count);
    Audio::new(pitches.map(|hz| tone(hz).collect()).collect(), rate_hz)
}

fn written(
    name: &str,
    audio: &Audio,
    format: WavFormat,
    metadata: &Metadata,
) -> Result<Vec<u8>, WriteError> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    let (container, file) = (Container::of(&path)?, PendingFile::create(&path)?);
    let mut writer = AudioWriter::new(file, container, format, metadata)?;
    writer.write(audio.channels())?;
    writer.finish()?;
    Ok(fs::read(path).unwrap())
}

fn read(bytes: &[u8]) -> Recording {
    let read = Recording::read_stream(bytes, Path::new("bytes"), Length::Any, &mut |_| true);
    read.inspect(|read| assert_eq!(read.warning, None)).unwrap()
}

fn after<'a>(bytes: &'a [u8], id: &[u8]) -> &'a [u8] {
    &bytes[bytes.windows(id.len()).position(|run| run == id).unwrap() + id.len()..]
}

#[test]
fn lossless_containers_give_back_every_bit_that_fits() {
    for (name, magic) in [("a.WAV", b"RIFF"), ("a.aif", b"FORM"), ("a.flac", b"fLaC")] {
        for (depth, channel_count) in [(Depth::Int16, 6), (Depth::Int24, 1), (Depth::Float32, 2)] {
            let audio = tones(channel_count, 44_100);
            let format = WavFormat::of(&audio, depth);
            let bytes = written(name, &audio, format, &Metadata::default()).unwrap();
            assert!(bytes.starts_with(magic), "{name}");
            assert!(read(&bytes).audio == audio, "{name}, {depth:?}");
        }
    }
}

#[test]
fn ogg_keeps_length_and_channels_at_any_rate_and_is_the_same_each_time() {
    for (channel_count, rate_hz) in [(1, 8_000), (2, 22_050), (6, 48_000), (2, 192_000)] {
        let audio = tones(channel_count, rate_hz);
        let format = WavFormat::of(&audio, Depth::Float32);
        let write = || written("a.ogg", &audio, format, &Metadata::default()).unwrap();
        assert!(write() == write());
        let back = read(&write()).audio;
        assert_eq!(
            (back.frames(), back.channel_count()),
            (5_001, channel_count)
        );
        for (back, sent) in back.channels().iter().zip(audio.channels()) {
            let errors: Vec<f32> = back.iter().zip(sent).map(|(a, b)| a - b).collect();
            assert!(rms(&errors) < 0.2 * rms(sent), "{rate_hz}");
        }
    }
}

#[test]
fn what_cannot_be_written_is_refused_by_name() {
    let refusal = |name, channel_count, rate_hz| {
        let audio = tones(channel_count, rate_hz);
        let format = WavFormat::of(&audio, Depth::Int16);
        let outcome = written(name, &audio, format, &Metadata::default());
        outcome
            .err()
            .map_or(String::new(), |error| error.to_string())
    };
    assert!(refusal("a.wma", 2, 48_000).contains(".wma is not written"));
    assert!(refusal("a.MP3", 2, 48_000).contains(".mp3 is not written"));
    assert!(refusal("a.flac", 9, 48_000).contains("9 channels"));
    assert!(refusal("a.ogg", 2, 384_000).contains("up to 200000 Hz"));
    assert_eq!(refusal("take.1", 36, 48_000), "");
}

#[test]
fn a_loop_carries_its_root() {
    let audio = tones(1, 44_100);
    let format = WavFormat {
        looped: true,
        ..WavFormat::of(&audio, Depth::Int16)
    };
    let write = |name| written(name, &audio, format, &Metadata::with_root(Some(45.75))).unwrap();
    let key_and_fraction = [45, 0, 0, 0, 0, 0, 0, 0xc0];
    assert_eq!(after(&write("a.wav"), b"smpl")[16..24], key_and_fraction);
    assert_eq!(after(&write("a.aif"), b"INST")[4..6], [46, 25]);
    assert_eq!(
        after(&write("a.aif"), b"MARK")[16..20],
        5_001_u32.to_be_bytes()
    );
    for name in ["a.flac", "a.ogg"] {
        assert!(after(&write(name), b"LOOPLENGTH=").starts_with(b"5001"));
    }
}

#[test]
fn timecode_and_speakers_pass_from_one_wav_to_the_next() {
    let audio = tones(6, 48_000);
    let format = WavFormat::of(&audio, Depth::Int24);
    let mut bytes = written("a.wav", &audio, format, &Metadata::default()).unwrap();
    assert!(!read(&bytes).metadata.has_timecode());
    bytes[40] = 0x3f;
    bytes.extend(b"bext\x04\0\0\0timeiXML\x07\0\0\0<BWFX/>\0");
    let metadata = read(&bytes).metadata;
    assert!(metadata.has_timecode() && metadata.depth == Some(Depth::Int24));

    let again = written("b.wav", &audio, format, &metadata).unwrap();
    assert!(after(&again, b"bext").starts_with(b"\x04\0\0\0timeiXML\x07\0\0\0<BWFX/>\0"));
    assert!(again[40] == 0x3f && read(&again).audio == audio);
}
