//! What each container holds when it is read back.
#![cfg(feature = "encoders")]

use std::f32::consts::TAU;
use std::fs;
use std::path::Path;
use std::process::Command;

use velvet_dsp::audio::{Audio, Frames};
use velvet_dsp::level::rms;
use velvet_dsp::random::Random;
use velvet_files::{
    AudioWriter, Container, Depth, Length, Metadata, PendingFile, Recording, WavFormat, WriteError,
};

/// A sine of its own in each channel, in steps of 16 bits.
fn tones(channel_count: usize, rate_hz: u32) -> Audio {
    let sample = |hz: usize, n: usize| (TAU * (hz * n) as f32 / rate_hz as f32).sin();
    let tone = |hz| (0..5_001).map(move |n| (sample(hz, n) * 16_000.0).round() / 32_768.0);
    let pitches = [300, 500, 700, 1_100, 900]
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

fn riff(id: &[u8; 4], body: &[u8]) -> Vec<u8> {
    let padding = &[0][..body.len() % 2];
    [id, &(body.len() as u32).to_le_bytes(), body, padding].concat()
}

fn words(values: &[u32]) -> Vec<u8> {
    values.iter().flat_map(|x| x.to_le_bytes()).collect()
}

/// What a sampler and an editor leave in a WAV, if a second has this many thousand frames.
fn annotations(khz: u32) -> [Vec<u8>; 5] {
    let period_ns = 1_000_000 / khz;
    let sampler = words(&[
        0,
        0,
        period_ns,
        45,
        0,
        0,
        0,
        1,
        0,
        0,
        0,
        10 * khz,
        90 * khz - 1,
        0,
        0,
    ]);
    let cue = words(&[1, 1, 50 * khz, u32::from_le_bytes(*b"data"), 0, 0, 50 * khz]);
    [
        riff(b"smpl", &sampler),
        riff(b"cue ", &cue),
        riff(
            b"LIST",
            &[b"adtl", &riff(b"labl", b"\x01\0\0\0Hit\0")[..]].concat(),
        ),
        riff(b"inst", &[45, 0, 253, 40, 50, 1, 100]),
        riff(
            b"LIST",
            &[b"INFO", &riff(b"INAM", "Sää\0".as_bytes())[..]].concat(),
        ),
    ]
}

/// Which of the [`annotations`] at 48 kHz reach a WAV by way of the file `name`, changed by `change`.
fn survivors(name: &str, rate_hz: u32, change: fn(Metadata) -> Metadata) -> [bool; 5] {
    let write = |name, rate_hz, metadata: &Metadata| {
        let audio = tones(1, rate_hz);
        written(
            name,
            &audio,
            WavFormat::of(&audio, Depth::Float32),
            metadata,
        )
        .unwrap()
    };
    let source = [
        write("a.wav", 48_000, &Metadata::default()),
        annotations(48).concat(),
    ]
    .concat();
    let between = write(name, rate_hz, &change(read(&source).metadata));
    let result = write("c.wav", rate_hz, &read(&between).metadata);
    annotations(rate_hz / 1_000).map(|chunk| result.windows(chunk.len()).any(|run| run == chunk))
}

#[test]
fn loops_markers_and_tags_are_kept_where_they_are_still_true() {
    for rate_hz in [48_000, 32_000] {
        assert_eq!(survivors("b.wav", rate_hz, |same| same), [true; 5]);
        assert_eq!(survivors("b.aif", rate_hz, |same| same), [true; 5]);
    }
    let another_take = survivors("b.wav", 48_000, |all| all.of_another_take());
    assert_eq!(another_take, [false, false, false, true, true]);
    let tags_alone = [false, false, false, false, true];
    for name in ["b.wav", "b.aif", "b.flac", "b.ogg"] {
        assert_eq!(
            survivors(name, 48_000, |all| all.without_positions()),
            tags_alone,
            "{name}"
        );
    }
}

#[test]
fn a_loop_passes_through_flac_and_ogg() {
    let audio = tones(1, 48_000);
    let format = WavFormat::of(&audio, Depth::Int16);
    let plain = written("a.wav", &audio, format, &Metadata::default()).unwrap();
    let metadata = read(&[plain, annotations(48).concat()].concat()).metadata;
    assert_eq!(Container::Flac.loses(&metadata, 1), ["markers"]);
    for name in ["b.flac", "b.ogg"] {
        let between = written(name, &audio, format, &metadata).unwrap();
        assert!(after(&between, b"LOOPSTART=").starts_with(b"480"));
        let result = written("c.wav", &audio, format, &read(&between).metadata).unwrap();
        assert_eq!(after(&result, b"smpl")[48..56], words(&[480, 4_319]));
    }
}

/// Reads `bytes` as another program does, into interleaved samples.
fn read_by_ffmpeg(bytes: &[u8]) -> Vec<f32> {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, bytes).unwrap();
    let mut ffmpeg = Command::new("ffmpeg");
    ffmpeg.args(["-v", "error", "-i"]).arg(file.path());
    let output = ffmpeg.args(["-f", "f32le", "-"]).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    let samples = output.stdout.as_chunks().0.iter().copied();
    samples.map(f32::from_le_bytes).collect()
}

/// Writes every number of channels in every format and depth, with a seeded rate, length, sound and
/// set of speakers. `second_reader` gives what else reads the bytes, if anything does.
fn write_and_read_everything(counts: &[usize], second_reader: fn(&[u8]) -> Option<Vec<f32>>) {
    let mut random = Random::new(1);
    let depths = [Depth::Int16, Depth::Int24, Depth::Float32];
    let lossless = ["a.wav", "a.aif", "a.flac"].map(|name| depths.map(|depth| (name, depth)));
    for &(name, depth) in lossless
        .as_flattened()
        .iter()
        .chain(&[("a.ogg", Depth::Float32)])
    {
        let is_wide = matches!(name, "a.wav" | "a.aif");
        for &count in counts.iter().filter(|&&count| is_wide || count <= 8) {
            let rate_hz = [22_050, 44_100, 48_000, 96_000][random.index(4)];
            let frames = (3_000 + random.index(2_000)) / if is_wide { count } else { 1 };
            let full_scale = if depth == Depth::Int16 {
                32_768.0
            } else {
                8_388_608.0
            };
            let mut tone = |_| {
                let turn = TAU * random.between(300.0, 3_000.0) / rate_hz as f32;
                let step = move |n| (0.5 * (turn * n as f32).sin() * full_scale).round();
                (0..frames).map(|n| step(n) / full_scale).collect()
            };
            let audio = Audio::new((0..count).map(&mut tone).collect(), rate_hz);
            let mut mask = 0_u32;
            while (mask.count_ones() as usize) < count && (3..=18).contains(&count) {
                mask |= 1 << random.index(18);
            }
            let format = WavFormat::of(&audio, depth);
            let as_wav = |metadata: &Metadata| written("b.wav", &audio, format, metadata).unwrap();
            let mut source = as_wav(&Metadata::default());
            if count > 2 {
                source[40..44].copy_from_slice(&mask.to_le_bytes());
            }
            let case = format!("{name}, {depth:?}, {count} channels, {rate_hz} Hz, mask {mask:#x}");

            let bytes = written(name, &audio, format, &read(&source).metadata).unwrap();
            let magic = [
                ("a.wav", b"RIFF"),
                ("a.aif", b"FORM"),
                ("a.flac", b"fLaC"),
                ("a.ogg", b"OggS"),
            ];
            assert!(
                magic.contains(&(name, bytes.first_chunk().unwrap())),
                "{case}"
            );
            let back = read(&bytes);
            assert_eq!(
                (back.audio.frames(), back.audio.sample_rate_hz()),
                (frames, rate_hz),
                "{case}"
            );
            assert!(
                name == "a.ogg" || as_wav(&back.metadata) == source,
                "{case}"
            );
            let others = second_reader(&bytes).map(|all| {
                let channel = |index| all.iter().skip(index).step_by(count).copied().collect();
                (0..count).map(channel).collect()
            });
            for channels in others.into_iter().chain([back.audio.into_channels()]) {
                assert_eq!(channels.len(), count, "{case}");
                for (back, sent) in channels.iter().zip(audio.channels()) {
                    let errors: Vec<f32> = back.iter().zip(sent).map(|(a, b)| a - b).collect();
                    // ffmpeg misjudges the end of an Ogg file whose sound fits in one page.
                    let is_near = name == "a.ogg"
                        && back.len().abs_diff(frames) <= 1_024
                        && rms(&errors) < 0.03;
                    assert!(back == sent || is_near, "{case}: {}", rms(&errors));
                }
            }
        }
    }
}

#[test]
fn every_layout_and_depth_reads_back_alike() {
    write_and_read_everything(&(1..=64).collect::<Vec<_>>(), |_| None);
}

#[test]
#[ignore = "needs ffmpeg"]
fn ffmpeg_reads_every_layout_and_depth_alike() {
    let counts = [1, 2, 3, 4, 5, 6, 7, 8, 16, 24, 64];
    write_and_read_everything(&counts, |bytes| Some(read_by_ffmpeg(bytes)));
}
