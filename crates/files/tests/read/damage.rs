//! One bad byte costs a moment of sound, and neither the timing nor anyone's ears.

use velvet_dsp::level::peak;
use velvet_files::{Depth, Recording, write_wav};

use super::containers::read_whole;
use super::*;

fn read_recording(bytes: Vec<u8>) -> Result<Recording, ReadError> {
    Recording::read_bytes(bytes, Path::new("damaged"), Length::Any)
}

/// Checks that `bytes` are the file `name` apart from one gap, and that the warning says where.
fn assert_keeps_time(name: &str, bytes: Vec<u8>) {
    let (whole, read) = (read_whole(&tone(name)), read_recording(bytes).expect(name));
    assert_eq!(read.audio.frames(), whole.frames(), "{name}");
    let (Some(Warning::Silenced(damage)), [gap]) = (read.warning, &read.gaps[..]) else {
        panic!("{name}: {:?}", read.warning);
    };
    let rate_hz = f64::from(whole.sample_rate_hz());
    let said = [damage.start_s, damage.length_s].map(|time_s| (time_s * rate_hz).round() as usize);
    assert_eq!((said, damage.is_burst), ([gap.start, gap.len()], false));
    assert!(gap.len() < whole.frames() / 2, "{name}");
    // A lossy codec takes a while to settle. One frame early or late would give 0.033 or more.
    let settled = whole.frames() - 500;
    for part in [0..gap.start, settled..whole.frames()] {
        let pairs = whole.channel(0)[part.clone()]
            .iter()
            .zip(&read.audio.channel(0)[part]);
        let errors: Vec<f32> = pairs.map(|(a, b)| a - b).collect();
        assert!(errors.is_empty() || rms(&errors) < 0.01, "{name}: {gap:?}");
    }
}

fn starts(bytes: &[u8], marker: &[u8]) -> Vec<usize> {
    (0..bytes.len())
        .filter(|&at| bytes[at..].starts_with(marker))
        .collect()
}

#[test]
fn a_bad_page_of_ogg_is_a_gap_even_if_it_is_the_first() {
    for name in ["pages.ogg", "opus.opus"] {
        let pages = starts(&tone(name), b"OggS");
        // The first two hold the headers.
        for page in [2, 4] {
            let mut bytes = tone(name);
            bytes[pages[page].midpoint(pages[page + 1])] ^= 0xff;
            assert_keeps_time(name, bytes);
        }
    }
}

#[test]
fn a_bad_packet_is_a_gap() {
    for name in ["flac.flac", "flac.mka"] {
        let frames = starts(&tone(name), b"\xff\xf8");
        let mut bytes = tone(name);
        bytes[frames[1] + 40] ^= 0xff;
        assert_keeps_time(name, bytes);
    }
    for (name, header) in [("mp3.mp3", b"\xff\xe3"), ("aac.aac", b"\xff\xf1")] {
        let mut bytes = tone(name);
        let frames = starts(&bytes, header);
        bytes[frames[frames.len() / 2]] = 0;
        assert_keeps_time(name, bytes);
    }
    // The first three bits of an AAC packet now announce an element that is never used.
    let mut bytes = tone("aac.m4a");
    let sizes = bytes[find(&bytes, b"stsz") + 16..].as_chunks().0.iter();
    let before: u32 = sizes.take(5).copied().map(u32::from_be_bytes).sum();
    let start = find(&bytes, b"mdat") + 4 + before as usize;
    bytes[start] = 0x40;
    assert_keeps_time("aac.m4a", bytes);
}

#[test]
fn no_bad_byte_in_a_lossy_file_leaves_a_burst() {
    for name in ["aac.aac", "mp3.mp3"] {
        let (clean, mut bursts) = (tone(name), 0);
        // A packet's gain lies near its start.
        let frames = starts(&clean, &clean[..2]).into_iter().skip(2).take(8);
        for place in frames.flat_map(|start| start + 7..start + 15) {
            let mut bytes = clean.clone();
            bytes[place] ^= 0x5a;
            let read = read_recording(bytes).unwrap();
            let top = read
                .audio
                .channels()
                .iter()
                .map(|c| peak(c))
                .fold(0.0, f32::max);
            assert!(top < 3.5, "{name}, byte {place}: {top}");
            bursts += usize::from(matches!(read.warning, Some(Warning::Silenced(d)) if d.is_burst));
        }
        assert!(bursts > 0, "{name}");
    }
}

fn through_float_wav(samples: &[f32]) -> Recording {
    let file = tempfile::tempdir().unwrap();
    let path = file.path().join("float.wav");
    write_wav(&path, &Audio::mono(samples.into(), 8_000), Depth::Float32).unwrap();
    Recording::read(&path, Length::Any, &mut |_| true).unwrap()
}

#[test]
fn a_bad_float_is_bridged_and_its_place_is_given() {
    let clean: Vec<f32> = (0..8_000).map(|n| 0.1 * (0.05 * n as f32).sin()).collect();
    for spike in [3.0, -500.0, 1e30] {
        let mut spoilt = clean.clone();
        spoilt[4_000] = spike;
        let read = through_float_wav(&spoilt);
        assert!((read.audio.channel(0)[4_000] - clean[4_000]).abs() < 1e-3);
        let warning = read.warning.unwrap().to_string();
        assert!(
            warning.starts_with("damaged at 0.500 s: a burst"),
            "{warning}"
        );
    }
}

#[test]
fn floats_may_be_over_full_scale_by_right() {
    let noise = velvet_dsp::random::Random::new(1).noise(8_000);
    let shaped = |envelope: fn(f32) -> f32| -> Vec<f32> {
        let samples = noise.iter().enumerate();
        samples
            .map(|(n, x)| x * envelope(n as f32 - 1_000.0))
            .collect()
    };
    let shot = shaped(|n| {
        0.001
            + if n < 0.0 {
                0.0
            } else {
                30.0 * (-n / 20.0).exp()
            }
    });
    let mut response = shaped(|n| {
        if n < 0.0 {
            0.0
        } else {
            0.1 * (-n / 900.0).exp()
        }
    });
    response[1_000] = 40.0;
    for samples in [shaped(|_| 100.0), shaped(|_| 1.0), shot, response] {
        let read = through_float_wav(&samples);
        assert_eq!(read.warning, None);
        assert!(read.audio == Audio::mono(samples, 8_000));
    }
}
