//! WAV output, checked with another reader, and the promise that no file is left half-written.

use std::fs;
use std::path::Path;

use velvet_dsp::Audio;
use velvet_dsp::level::rms;
use velvet_dsp::random::Random;
use velvet_files::{Depth, PendingFile, WavFormat, WavWriter, read, write_file, write_wav};
#[cfg(unix)]
use velvet_files::{WriteError, protect_inputs};

const STEP_16: f32 = 1.0 / 32_768.0;

fn noise(channel_count: u64, frames: usize) -> Audio {
    let channel = |seed| {
        Random::new(seed)
            .noise(frames)
            .iter()
            .map(|x| 0.5 * x)
            .collect()
    };
    Audio::new((0..channel_count).map(channel).collect(), 48_000)
}

fn names_in(folder: &Path) -> Vec<String> {
    let name =
        |entry: std::io::Result<fs::DirEntry>| entry.unwrap().file_name().into_string().unwrap();
    fs::read_dir(folder).unwrap().map(name).collect()
}

fn round_trip(samples: Vec<f32>, depth: Depth) -> (Vec<f32>, Option<String>) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out.wav");
    let clipping = write_wav(&path, &Audio::mono(samples, 48_000), depth).unwrap();
    let samples = read(&path).unwrap().audio.into_channels().remove(0);
    (samples, clipping.map(|clipping| clipping.to_string()))
}

#[test]
fn another_reader_gets_the_samples_back() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out.wav");
    for (depth, bits) in [(Depth::Int16, 16), (Depth::Int24, 24), (Depth::Float32, 32)] {
        for count in [1, 2, 3, 16] {
            let audio = noise(count, 1_501);
            assert_eq!(write_wav(&path, &audio, depth).unwrap(), None);
            let mut reader = hound::WavReader::open(&path).unwrap();
            let spec = reader.spec();
            assert_eq!(
                (spec.channels, spec.sample_rate, spec.bits_per_sample),
                (count as u16, 48_000, bits)
            );
            let step = 0.5f32.powi(i32::from(bits) - 1);
            let samples: Vec<f32> = match depth {
                Depth::Float32 => reader.samples().map(Result::unwrap).collect(),
                _ => (reader.samples::<i32>().map(|x| x.unwrap() as f32 * step)).collect(),
            };
            assert_eq!(samples.len(), 1_501 * count as usize);
            for (n, sample) in samples.iter().enumerate() {
                assert!((sample - audio.channel(n)[n / count as usize]).abs() <= 1.5 * step);
            }
        }
    }
}

#[test]
fn dither_keeps_what_is_smaller_than_a_step_and_silence_stays_silent() {
    for steps in [0.01, 0.25, 0.5] {
        let (samples, _) = round_trip(vec![steps * STEP_16; 40_000], Depth::Int16);
        let errors: Vec<f32> = samples.iter().map(|x| x / STEP_16 - steps).collect();
        assert!((errors.iter().sum::<f32>() / 40_000.0).abs() < 0.01);
        assert!((rms(&errors) - 0.5).abs() < 0.01);
    }
    let (samples, _) = round_trip([vec![0.5], vec![0.0; 99]].concat(), Depth::Int16);
    assert_eq!(samples[1..], [0.0; 99]);
}

#[test]
fn clipping_is_reported_and_never_wraps() {
    let loud = vec![1.0, -1.0, 2.0, -1.5];
    let (samples, warning) = round_trip(loud.clone(), Depth::Int16);
    assert_eq!(samples[2..], [1.0 - STEP_16, -1.0]);
    assert!(
        warning
            .unwrap()
            .starts_with("2 samples clipped, by up to 6.0 dB")
    );
    assert_eq!(round_trip(loud.clone(), Depth::Float32), (loud, None));
}

#[test]
fn a_loop_chunk_spans_the_file_whatever_the_blocks() {
    let (folder, audio) = (tempfile::tempdir().unwrap(), noise(1, 1_001));
    let format = WavFormat {
        looped: true,
        ..WavFormat::of(&audio, Depth::Int24)
    };
    let [bytes, in_one_block] = [7, 1_001].map(|block_frames| {
        let path = folder.path().join("loop.wav");
        let mut writer = WavWriter::create(&path, format).unwrap();
        for block in audio.channel(0).chunks(block_frames) {
            writer.write(&[block]).unwrap();
        }
        writer.finish().unwrap();
        fs::read(path).unwrap()
    });
    assert_eq!(bytes, in_one_block);
    let word = |at: usize| u32::from_le_bytes(bytes[at..at + 4].try_into().unwrap()) as usize;
    let sampler = 44 + 3 * 1_001 + 1;
    assert_eq!(
        (word(4) + 8, sampler + 8 + word(sampler + 4)),
        (bytes.len(), bytes.len())
    );
    assert_eq!(&bytes[sampler..sampler + 4], b"smpl");
    let [loops, first, last] = [36, 52, 56].map(|offset| word(sampler + offset));
    assert_eq!((loops, first, last), (1, 0, 1_000));
}

#[test]
fn what_wav_cannot_hold_is_refused_before_anything_is_written() {
    let folder = tempfile::tempdir().unwrap();
    let usual = WavFormat::of(&noise(2, 1), Depth::Float32);
    let cases = [
        (
            WavFormat {
                frames: 1 << 29,
                ..usual
            },
            "4 GB, which is 11184 s",
        ),
        (
            WavFormat {
                frames: usize::MAX,
                ..usual
            },
            "4 GB",
        ),
        (
            WavFormat {
                channel_count: 65,
                ..usual
            },
            "65 channels",
        ),
        (
            WavFormat {
                sample_rate_hz: 0,
                ..usual
            },
            "0 Hz",
        ),
    ];
    for (format, cause) in cases {
        let error = WavWriter::create(&folder.path().join("a.wav"), format)
            .err()
            .unwrap();
        assert!(error.to_string().contains(cause), "{error}");
    }
    assert!(names_in(folder.path()).is_empty());
}

#[test]
fn an_unfinished_file_leaves_the_old_one_and_nothing_else() {
    let (folder, audio) = (tempfile::tempdir().unwrap(), noise(1, 90_000));
    let path = folder.path().join("take.wav");
    write_file(&path, b"old").unwrap();
    let mut writer = WavWriter::create(&path, WavFormat::of(&audio, Depth::Float32)).unwrap();
    writer.write(&[&audio.channel(0)[1..]]).unwrap();
    assert!(writer.write(&[[0.0; 2]]).is_err());
    assert!(writer.finish().is_err());
    assert_eq!(fs::read(&path).unwrap(), b"old");
    assert_eq!(names_in(folder.path()), ["take.wav"]);
}

#[test]
fn folders_and_read_only_files_are_not_replaced() {
    let folder = tempfile::tempdir().unwrap();
    let locked = folder.path().join("locked.wav");
    fs::write(&locked, b"old").unwrap();
    let mut permissions = fs::metadata(&locked).unwrap().permissions();
    permissions.set_readonly(true);
    fs::set_permissions(&locked, permissions).unwrap();
    let refusal = |path: &Path| PendingFile::create(path).err().unwrap().to_string();
    assert!(refusal(&locked).ends_with("locked.wav: it is read-only"));
    assert!(refusal(folder.path()).ends_with("it is a folder"));
    assert!(
        refusal(&folder.path().join("absent/a.wav")).ends_with("a.wav: its folder does not exist")
    );
}

#[cfg(unix)]
#[test]
fn links_are_seen_through() {
    let folder = tempfile::tempdir().unwrap();
    let [input, soft, hard, other, respelled] =
        ["in", "soft", "hard", "other", "./in"].map(|name| folder.path().join(name));
    fs::write(&input, b"take").unwrap();
    fs::write(&other, b"take").unwrap();
    std::os::unix::fs::symlink(&input, &soft).unwrap();
    fs::hard_link(&input, &hard).unwrap();
    for output in [&input, &soft, &hard, &respelled] {
        assert!(matches!(
            protect_inputs(output, [&other, &input]),
            Err(WriteError::IsInput(_))
        ));
    }
    protect_inputs(&other, [&input]).unwrap();

    write_file(&soft, b"new").unwrap();
    assert!(soft.is_symlink() && fs::read(&input).unwrap() == b"new");
}

#[cfg(unix)]
#[test]
fn a_pipe_is_written_and_not_replaced() {
    let folder = tempfile::tempdir().unwrap();
    let pipe = folder.path().join("pipe");
    std::process::Command::new("mkfifo")
        .arg(&pipe)
        .status()
        .unwrap();
    std::thread::scope(|scope| {
        let reader = scope.spawn(|| fs::read(&pipe).unwrap());
        write_file(&pipe, b"through").unwrap();
        assert_eq!(reader.join().unwrap(), b"through");
    });
    assert!(pipe.exists() && !pipe.is_file());
}
