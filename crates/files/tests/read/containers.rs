//! Phones', browsers' and cameras' formats, and files that were joined, tagged or wrapped.

use velvet_files::Recording;

use super::*;

/// Each file, its rate, its length, and the encoder's delay if the container does not state it.
pub const ENCODED: [(&str, u32, f64, usize); 15] = [
    ("aac.m4a", 8_000, 1.5, 0),
    ("aac.aac", 8_000, 1.5, 1_024),
    ("aac-fragments.m4a", 8_000, 1.5, 0),
    ("aac-video.mp4", 8_000, 1.5, 0),
    ("aac-video.mkv", 8_000, 1.5, 1_024),
    ("alac.m4a", 8_000, 0.6, 0),
    ("pcm-video.mov", 8_000, 0.2, 0),
    ("flac.mka", 8_000, 0.4, 0),
    ("opus.opus", 48_000, 0.5, 0),
    ("opus.webm", 48_000, 0.5, 0),
    ("opus-live.webm", 48_000, 0.5, 0),
    ("opus.mp4", 48_000, 0.5, 0),
    ("vorbis.webm", 8_000, 3.0, 0),
    ("mp3.mp4", 16_000, 0.5, 0),
    ("mp2.mp2", 16_000, 0.47, 481),
];
/// What the lossy codecs allow. One frame early or late at 48 kHz would give 0.037.
const LOSSY_ERROR: f32 = 0.03;

/// A tag whose text and picture hold what look like MPEG frames.
fn id3() -> Vec<u8> {
    let picture = [b"\xff\xfb\x10\x00".as_slice(), &[0; 100]]
        .concat()
        .repeat(2);
    [b"ID3\x03\0\0\0\0\x01\x52\xff\xfe", &picture[..]].concat()
}

pub fn read_whole(bytes: &[u8]) -> Audio {
    let Loaded { audio, warning } = read_bytes(bytes).unwrap();
    assert_eq!(warning, None);
    audio
}

#[test]
fn each_gives_its_sound_in_place() {
    for (name, rate_hz, duration_s, delay) in ENCODED {
        let Loaded { audio, warning } = read_bytes(&tone(name)).expect(name);
        assert_eq!((audio.sample_rate_hz(), warning), (rate_hz, None), "{name}");
        let end = delay + (duration_s * f64::from(rate_hz)) as usize;
        let states_its_end =
            name.starts_with("opus") || ["aac.m4a", "aac-video.mp4"].contains(&name);
        let padding = if states_its_end { 0 } else { 1_023 };
        let frames = audio.frames();
        assert!((end..=end + padding).contains(&frames), "{name}: {frames}");
        let error = error_from_the_tone(&audio.excerpt(delay..end));
        assert!(error < LOSSY_ERROR, "{name}: {error}");
    }
}

#[test]
fn each_gives_what_it_holds_when_cut_short() {
    for (name, ..) in ENCODED {
        let (bytes, whole) = (tone(name), read_whole(&tone(name)));
        let Loaded { audio, warning } = read_bytes(&bytes[..bytes.len() * 9 / 10]).expect(name);
        let held = Warning::Truncated(audio.duration_s());
        // A live recording has no length to fall short of.
        assert_eq!(
            warning,
            (name != "opus-live.webm").then_some(held),
            "{name}"
        );
        assert!(audio.frames() > whole.frames() / 2, "{name}");
        assert!(audio == whole.excerpt(0..audio.frames()), "{name}");
    }
}

#[test]
fn each_keeps_to_a_callers_limit() {
    for (name, ..) in ENCODED {
        let with = |length| read_bytes_with(&tone(name), length, &mut |_| true);
        let refusal = with(Length::AtMost(0.1)).unwrap_err().fault;
        assert!(matches!(refusal, ReadFault::TooLong(_)), "{name}");
        let start = with(Length::First(0.1)).unwrap();
        assert_eq!(start.warning, Some(Warning::Shortened(0.1)), "{name}");
    }
}

#[test]
fn surround_channels_come_in_the_order_of_wav() {
    let files = [
        ("surround.ogg", 6, 0.25, 0),
        ("surround.opus", 6, 0.25, 0),
        ("discrete.opus", 6, 0.1, 0),
        ("surround.mov", 6, 0.025, 0),
        ("surround.m4a", 6, 0.25, 0),
        ("quad.aac", 4, 0.512, 1_024),
    ];
    for (name, channel_count, duration_s, delay) in files {
        let audio = read_whole(&tone(name));
        let audio = audio.excerpt(delay..audio.frames());
        assert_eq!(
            (audio.channel_count(), audio.duration_s()),
            (channel_count, duration_s),
            "{name}"
        );
        for (samples, hz) in audio.channels().iter().zip([300, 500, 700, 60, 900, 1_100]) {
            let error = error_from_a_sine(samples, audio.sample_rate_hz(), hz, 0.4);
            assert!(error < 0.08, "{name}, {hz} Hz: {error}");
        }
    }
}

#[test]
fn joined_mp3s_have_no_gap_whatever_tags_lie_between() {
    let (one, short_tag) = (tone("mp3.mp3"), [b"TAG".as_slice(), &[0xff; 125]].concat());
    let joined = read_whole(&[id3(), one.clone(), short_tag].concat().repeat(3));
    let expected = read_whole(&one).into_channels();
    let expected = expected.iter().map(|channel| channel.repeat(3));
    assert!(joined == Audio::new(expected.collect(), 8_000));
}

#[test]
fn later_parts_take_the_rate_and_channels_of_the_first() {
    let (stereo, mono) = (tone("mp3.mp3"), tone("mono.mp3"));
    let audio = read_whole(&[stereo.clone(), mono.clone()].concat());
    assert_eq!((audio.channel_count(), audio.frames()), (2, 16_000));
    for channel in audio.channels() {
        assert!(error_from_a_sine(&channel[12_000..], 8_000, 440, 0.8) < 0.05);
    }
    let audio = read_whole(&[mono, stereo].concat());
    assert_eq!((audio.channel_count(), audio.frames()), (1, 32_000));
    let halved = |n: usize| 0.2 * (TAU * (n % 16) as f32 / 16.0).sin();
    let left = (audio.channel(0)[8_000..].iter().enumerate()).map(|(n, x)| x - halved(n));
    assert!(error_from_a_sine(&left.collect::<Vec<_>>(), 16_000, 440, 0.4) < LOSSY_ERROR);
}

#[test]
fn an_mp3_may_change_its_channel_mode_between_any_two_frames() {
    // MPEG 2 at 16 kHz and 8 kbit/s: 36 bytes, which are silence if all but the header are zeros.
    let silent_stereo = [b"\xff\xf3\x18\x00".as_slice(), &[0; 32]].concat();
    let mut mono = tone("mono.mp3");
    let summary = find(&mono, b"Info");
    mono[summary..summary + 4].fill(0);
    let (alone, frames) = (read_whole(&mono), 3 * 576);
    let mixed = read_whole(&[mono.clone(), silent_stereo.repeat(3), mono].concat());
    assert_eq!(mixed.frames(), 2 * alone.frames() + frames);
    assert!(mixed.excerpt(alone.frames() + frames..mixed.frames()) == alone);
}

#[test]
fn a_tag_in_front_hides_no_format() {
    for name in ["wav-pcm16.wav", "aiff-pcm24.aif", "flac.flac", "aac.aac"] {
        let tagged = read_whole(&[id3(), id3(), tone(name)].concat());
        assert!(tagged == read_whole(&tone(name)), "{name}");
    }
}

#[test]
fn vorbis_and_mp3_are_found_inside_wav() {
    for (name, tag) in [("vorbis.ogg", 0x674f_u16), ("mp3.mp3", 0x55)] {
        let inside = tone(name);
        let size = (inside.len() as u32).to_le_bytes();
        let patches = [(FORMAT_TAG, &tag.to_le_bytes()[..]), (DATA_SIZE, &size)];
        let header = &patched("wav-pcm16.wav", &patches)[..SAMPLES];
        assert!(read_whole(&[header, &inside].concat()) == read_whole(&inside));
    }
}

#[test]
fn high_efficiency_aac_gives_its_core_with_a_warning() {
    // Plain settings are followed by an extension whose last byte says that it is absent.
    let extension = find(&tone("aac.m4a"), b"\x56\xe5\x00");
    let loaded = read_bytes(&patched("aac.m4a", &[(extension + 2, &[0xc0])])).unwrap();
    assert_eq!(loaded.warning, Some(Warning::LowerBandOnly));
    assert!(loaded.audio == read_whole(&tone("aac.m4a")));
}

#[test]
fn a_stream_reads_as_its_file_does() {
    for name in ["wav-pcm16.wav", "aac-video.mp4"] {
        let (bytes, pipe) = (tone(name), Path::new("pipe"));
        let read = Recording::read_stream(&bytes[..], pipe, Length::Any, &mut |_| true);
        assert!(read.unwrap().audio == read_whole(&bytes));
    }
}
