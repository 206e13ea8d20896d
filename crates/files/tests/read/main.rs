//! Every format, whole, cut short and damaged.

mod containers;
mod damage;
mod ffmpeg;
mod mangled;
mod movies;

use std::f32::consts::TAU;
use std::fs;
use std::path::Path;

use velvet_dsp::audio::{Audio, Frames};
use velvet_dsp::level::rms;
use velvet_files::{Length, Loaded, ReadError, ReadFault, Warning, read, read_with};

/// Each file in `tones`, its frames, and the RMS error that its encoding allows.
const TONES: [(&str, usize, f32); 28] = [
    ("wav-pcmu8.wav", 200, 6e-3),
    ("wav-pcm16.wav", 200, 3e-5),
    ("wav-pcm24.wav", 200, 1e-6),
    ("wav-pcm32.wav", 200, 1e-6),
    ("wav-float.wav", 200, 1e-6),
    ("wav-double.wav", 200, 1e-6),
    ("wav-alaw.wav", 200, 1e-2),
    ("wav-ulaw.wav", 200, 1e-2),
    ("wav-adpcm.wav", 2_020, 8e-2),
    ("wavex-pcm24.wav", 200, 1e-6),
    ("rf64-pcm16.wav", 200, 3e-5),
    ("w64-pcm24.w64", 200, 1e-6),
    ("rifx-pcm16.wav", 200, 3e-5),
    ("aiff-pcms8.aif", 200, 6e-3),
    ("aiff-pcm24.aif", 200, 1e-6),
    ("aiff-sowt.aif", 200, 3e-5),
    ("aiff-float.aif", 200, 1e-6),
    ("aiff-double.aif", 200, 1e-6),
    ("aiff-alaw.aif", 200, 1e-2),
    ("aiff-ulaw.aif", 200, 1e-2),
    ("caf-pcm24.caf", 200, 1e-6),
    ("caf-little.caf", 200, 3e-5),
    ("caf-float.caf", 200, 1e-6),
    ("caf-ulaw.caf", 200, 1e-2),
    ("caf-alac.caf", 4_600, 3e-5),
    ("flac.flac", 12_000, 6e-3),
    ("vorbis.ogg", 48_000, 2e-2),
    ("mp3.mp3", 12_000, 3e-2),
];

// Where the fields are in `wav-pcm16.wav`.
const RIFF_SIZE: usize = 4;
const FORMAT_TAG: usize = 20;
const CHANNELS: usize = 22;
const RATE: usize = 24;
const DATA_SIZE: usize = 40;
const SAMPLES: usize = 44;

fn tone(name: &str) -> Vec<u8> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/tones");
    fs::read(folder.join(name)).unwrap()
}

fn find(bytes: &[u8], id: &[u8]) -> usize {
    bytes.windows(id.len()).position(|run| run == id).unwrap()
}

fn patched(name: &str, patches: &[(usize, &[u8])]) -> Vec<u8> {
    let mut bytes = tone(name);
    for (offset, patch) in patches {
        bytes[*offset..][..patch.len()].copy_from_slice(patch);
    }
    bytes
}

fn read_bytes_with(
    bytes: &[u8],
    length: Length,
    progress: &mut dyn FnMut(f32) -> bool,
) -> Result<Loaded, ReadError> {
    let folder = tempfile::tempdir().unwrap();
    let misleading = folder.path().join("Sää take.txt");
    fs::write(&misleading, bytes).unwrap();
    read_with(&misleading, length, progress)
}

fn read_bytes(bytes: &[u8]) -> Result<Loaded, ReadError> {
    read_bytes_with(bytes, Length::Any, &mut |_| true)
}

fn fault(bytes: &[u8]) -> String {
    read_bytes(bytes).unwrap_err().fault.to_string()
}

/// The RMS difference from a sine that starts with `samples`.
fn error_from_a_sine(samples: &[f32], rate_hz: u32, hz: usize, amplitude: f32) -> f32 {
    let turns = |n: usize| (n * hz % rate_hz as usize) as f32 / rate_hz as f32;
    let errors = (samples.iter().enumerate()).map(|(n, x)| x - amplitude * (TAU * turns(n)).sin());
    rms(&errors.collect::<Vec<_>>())
}

fn error_from_the_tone(audio: &Audio) -> f32 {
    assert_eq!(audio.channel_count(), 2);
    let error = |channel, hz, amplitude| {
        error_from_a_sine(
            audio.channel(channel),
            audio.sample_rate_hz(),
            hz,
            amplitude,
        )
    };
    error(0, 440, 0.8).max(error(1, 1_000, 0.4))
}

#[test]
fn every_format_is_read_by_its_content() {
    for (name, frames, tolerance) in TONES {
        let Loaded { audio, warning } = read_bytes(&tone(name)).expect(name);
        assert_eq!((audio.frames(), warning), (frames, None), "{name}");
        assert_eq!(audio.sample_rate_hz(), 8_000);
        let error = error_from_the_tone(&audio);
        assert!(error < tolerance, "{name}: {error}");
    }
}

#[test]
fn a_truncated_file_gives_what_it_holds_with_a_warning() {
    for (name, frames, tolerance) in TONES {
        let bytes = tone(name);
        let lost = if frames == 200 { 101 } else { bytes.len() / 10 };
        let Loaded { audio, warning } = read_bytes(&bytes[..bytes.len() - lost]).expect(name);
        assert!((frames / 4..frames).contains(&audio.frames()), "{name}");
        assert_eq!(
            warning,
            Some(Warning::Truncated(audio.duration_s())),
            "{name}"
        );
        assert!(error_from_the_tone(&audio) < 1.5 * tolerance, "{name}");
    }
}

#[test]
fn a_hole_in_a_compressed_file_is_reported() {
    for name in ["flac.flac", "vorbis.ogg", "mp3.mp3"] {
        let mut bytes = tone(name);
        let middle = bytes.len() * 7 / 10;
        bytes[middle..middle + 300].fill(0);
        assert!(read_bytes(&bytes).expect(name).warning.is_some(), "{name}");
    }
}

#[test]
fn an_mp3_that_states_no_length_is_read_to_its_end() {
    let mut bytes = tone("mp3.mp3");
    let tag = find(&bytes, b"Xing");
    bytes[tag..tag + 4].fill(0);
    let Loaded { audio, warning } = read_bytes(&bytes).unwrap();
    assert!((12_000..15_000).contains(&audio.frames()) && warning.is_none());
}

#[test]
fn ogg_files_joined_end_to_end_are_one_sound() {
    let Loaded { audio, warning } = read_bytes(&tone("vorbis.ogg").repeat(2)).unwrap();
    assert_eq!((audio.frames(), warning), (96_000, None));
}

#[test]
fn a_header_without_a_length_is_read_to_the_end() {
    let with_sizes = |size: [u8; 4]| {
        let bytes = patched("wav-pcm16.wav", &[(RIFF_SIZE, &size), (DATA_SIZE, &size)]);
        read_bytes(&bytes).map(|loaded| (loaded.audio.frames(), loaded.warning))
    };
    for placeholder in [u32::MAX, 0x7fff_f000, 0x7fff_0000, 0x7fff_ffff, 0x8000_0000] {
        assert_eq!(with_sizes(placeholder.to_le_bytes()).unwrap(), (200, None));
    }
    assert_eq!(
        with_sizes([0; 4]).unwrap(),
        (200, Some(Warning::Unfinished(0.025)))
    );
}

#[test]
fn tags_of_odd_length_are_stepped_over() {
    let bytes = tone("wav-pcm16.wav");
    let (tag, data) = (b"LIST\x05\0\0\0INFO?\0", DATA_SIZE - 4);
    let tagged = [&bytes[..data], tag, &bytes[data..], tag].concat();
    assert_eq!(
        read_bytes(&tagged).unwrap().audio,
        read_bytes(&bytes).unwrap().audio
    );
}

#[test]
fn twenty_four_bits_in_four_bytes_have_their_level_at_either_end() {
    const FRAME_BYTES: usize = 32;
    let (packed, plain) = (tone("wav-pcm24.wav"), tone("wav-pcm16.wav"));
    let expected = read_bytes(&packed).unwrap().audio;
    let layouts: [fn(i32) -> i32; 3] = [|top| top, |top| top >> 8, |top| top >> 8 & 0xff_ffff];
    for place in layouts {
        let mut bytes = plain[..SAMPLES].to_vec();
        bytes[FRAME_BYTES..][..4].copy_from_slice(&[8, 0, 24, 0]);
        bytes[DATA_SIZE..].copy_from_slice(&1_600_u32.to_le_bytes());
        for &[low, middle, high] in packed[find(&packed, b"data") + 8..].as_chunks().0 {
            bytes.extend(place(i32::from_le_bytes([0, low, middle, high])).to_le_bytes());
        }
        assert!(read_bytes(&bytes).unwrap().audio == expected);
    }
}

#[test]
fn each_refusal_names_its_cause() {
    let wav = |offset, patch: &[u8]| patched("wav-pcm16.wav", &[(offset, patch)]);
    let picture = [b"RIFF\x04\0\0\0WEBP".as_slice(), &tone("mp3.mp3")].concat();
    let noise = velvet_dsp::random::Random::new(1).noise(200_000);
    let noise: Vec<u8> = noise.iter().map(|x| (x.to_bits() >> 8) as u8).collect();
    // A format that nobody here knows, in which three MP3 headers line up by chance.
    let by_chance = [b"\xff\xfb\x10\x00".as_slice(), &noise[..100]].concat();
    let unknown = [&noise[..999], &by_chance.repeat(3), &noise[..9_999]].concat();
    let w64_size = find(&tone("w64-pcm24.w64"), b"data") + 16;
    let cases = [
        (Vec::new(), "empty"),
        (tone("wav-pcm16.wav")[..SAMPLES].to_vec(), "empty"),
        (wav(SAMPLES, &[0; 800]), "silent"),
        (b"Dear diary,\n".repeat(500), "not an audio file"),
        (picture, "not an audio file"),
        (noise, "not an audio file"),
        (tone("no-sound.mp4"), "no sound track"),
        (tone("no-sound.mp4")[..60].to_vec(), "index is missing"),
        (
            patched("w64-pcm24.w64", &[(w64_size + 5, &[1])]),
            "too large",
        ),
        (tone("wav-pcm16.wav")[..30].to_vec(), "header is cut short"),
        (wav(FORMAT_TAG, &[0x31, 0]), "unsupported encoding: GSM"),
        (wav(FORMAT_TAG, &[0x34, 0x12]), "format 0x1234"),
        (wav(SAMPLES, &b"\xff\x1f\0\xe8\xf1\x07".repeat(2)), "DTS"),
        (tone("refused.wv"), "WavPack"),
        (tone("refused.ac3"), "AC-3"),
        (tone("refused.wma"), "WMA"),
        (tone("ac3.mp4"), "AC-3"),
        (tone("ac3.mka"), "AC-3"),
        (
            [b"MAC \x96\x0f".as_slice(), &tone("mp3.mp3")].concat(),
            "Monkey's Audio",
        ),
        (unknown, "not an audio file"),
        (wav(CHANNELS, &[0, 0]), "channel count of 0"),
        (wav(CHANNELS, &[0xff, 0xff]), "channel count of 65535"),
        (wav(RATE, &[0; 4]), "sample rate of 0 Hz"),
        (wav(RATE, &[0xff; 4]), "sample rate of 4294967295 Hz"),
        (wav(DATA_SIZE, &[0xf0; 4]), "too large"),
        (patched("rf64-pcm16.wav", &[(28, &[0x7f; 8])]), "too large"),
        (patched("flac.flac", &[(22, &[0xff; 4])]), "too large"),
    ];
    for (bytes, cause) in cases {
        assert!(fault(&bytes).contains(cause), "{cause}: {}", fault(&bytes));
    }
}

#[test]
fn an_error_is_one_line_with_the_files_name() {
    let message = read(Path::new("two\nlines.wav")).unwrap_err().to_string();
    assert!(message.starts_with("two\\nlines.wav: ") && !message.contains("os error"));
    assert!(matches!(
        read(Path::new(".")).unwrap_err().fault,
        ReadFault::NotAFile
    ));
}

#[test]
fn a_caller_can_set_a_lower_limit() {
    for (name, limit_s) in [("flac.flac", 1.0), ("wav-pcm16.wav", 0.01)] {
        let with = |length| read_bytes_with(&tone(name), length, &mut |_| true);
        let refusal = with(Length::AtMost(limit_s)).unwrap_err().fault;
        assert!(matches!(refusal, ReadFault::TooLong(s) if s == limit_s));
        let start = with(Length::First(limit_s)).unwrap();
        assert_eq!(start.audio.duration_s(), limit_s);
        assert_eq!(start.warning, Some(Warning::Shortened(limit_s)));
        assert_eq!(with(Length::First(1.5)).unwrap().warning, None);
    }
}

#[test]
fn progress_rises_to_one_and_can_cancel() {
    let mut shares = Vec::new();
    let mut note = |share| {
        shares.push(share);
        true
    };
    read_bytes_with(&tone("flac.flac"), Length::Any, &mut note).unwrap();
    assert!(shares.len() > 1 && shares.is_sorted() && shares.last() == Some(&1.0));
    let cancelled = read_bytes_with(&tone("flac.flac"), Length::Any, &mut |_| false);
    assert!(matches!(cancelled.unwrap_err().fault, ReadFault::Cancelled));
}

#[test]
fn a_panic_while_decoding_becomes_an_error() {
    let outcome = read_bytes_with(&tone("mp3.mp3"), Length::Any, &mut |_| panic!("planted"));
    assert!(matches!(outcome.unwrap_err().fault, ReadFault::Damaged(_)));
}
