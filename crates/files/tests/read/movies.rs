//! MOV and MP4: uncompressed sound, edit lists, and iTunes' note of the padding.

use super::containers::read_whole;
use super::*;

fn atom(kind: &[u8; 4], body: &[u8]) -> Vec<u8> {
    [&(body.len() as u32 + 8).to_be_bytes(), kind, body].concat()
}

fn size_at(bytes: &[u8], start: usize) -> u32 {
    u32::from_be_bytes(*bytes[start..].first_chunk().unwrap())
}

/// The file `name` with a new index at its end, in which `new` replaces the last atom of `path`.
fn with_atom(mut bytes: Vec<u8>, path: &[&[u8; 4]], new: &[u8]) -> Vec<u8> {
    let start = find(&bytes, b"moov") - 4;
    let mut index = bytes[start..][..size_at(&bytes, start) as usize].to_vec();
    bytes[start + 4..][..4].copy_from_slice(b"free");
    let starts: Vec<usize> = path.iter().map(|kind| find(&index, *kind) - 4).collect();
    let (&last, parents) = starts.split_last().unwrap();
    let old_size = size_at(&index, last);
    index.splice(last..last + old_size as usize, new.iter().copied());
    for &parent in parents {
        let size = size_at(&index, parent) + new.len() as u32 - old_size;
        index[parent..][..4].copy_from_slice(&size.to_be_bytes());
    }
    [bytes, index].concat()
}

/// Each edit has its duration in milliseconds, and its first frame or -1.
fn edited(name: &str, edits: &[(i32, i32)]) -> Vec<u8> {
    let records = edits.iter().flat_map(|&(ms, start)| [ms, start, 1 << 16]);
    let list = [0, edits.len() as i32].into_iter().chain(records);
    let list: Vec<u8> = list.flat_map(i32::to_be_bytes).collect();
    with_atom(
        tone(name),
        &[b"moov", b"trak", b"edts", b"elst"],
        &atom(b"elst", &list),
    )
}

#[test]
fn uncompressed_sound_is_read_in_either_byte_order() {
    for name in ["s24be", "s24le", "s32be", "f32be", "f64le", "lpcm", "alac"] {
        let audio = read_whole(&tone(&format!("{name}.mov")));
        let expected = if name == "lpcm" {
            (96_000, 192)
        } else {
            (8_000, 200)
        };
        assert_eq!((audio.sample_rate_hz(), audio.frames()), expected, "{name}");
        assert!(error_from_the_tone(&audio) < 3e-5, "{name}");
    }
}

#[test]
fn several_edits_are_played_in_their_order() {
    for (name, delay, unit_ms) in [
        ("aac.m4a", 1_024, 100),
        ("alac.m4a", 0, 50),
        ("s24be.mov", 0, 2),
    ] {
        let (whole, unit) = (read_whole(&tone(name)), 8 * unit_ms);
        let edits = [
            (5, -1),
            (3 * unit_ms, delay + 7 * unit),
            (unit_ms, -1),
            (2 * unit_ms, delay + unit),
        ];
        let (audio, unit) = (read_whole(&edited(name, &edits)), unit as usize);
        let expected = |channel: &Vec<f32>| {
            [
                &channel[7 * unit..10 * unit],
                &vec![0.0; unit],
                &channel[unit..3 * unit],
            ]
            .concat()
        };
        let expected: Vec<_> = whole.channels().iter().map(expected).collect();
        assert!(audio.channels() == expected, "{name}");
    }
}

#[test]
fn the_delay_and_padding_that_itunes_notes_are_dropped() {
    let text = b"\0\0\0\x01\0\0\0\0 00000000 00000400 00000137 0000000000002EC9 00000000";
    let item = [
        atom(b"mean", b"\0\0\0\0com.apple.iTunes"),
        atom(b"name", b"\0\0\0\0iTunSMPB"),
        atom(b"data", text),
    ];
    let list = atom(b"ilst", &atom(b"----", &item.concat()));
    let mut unedited = tone("aac.m4a");
    let edits = find(&unedited, b"edts");
    unedited[edits..][..4].copy_from_slice(b"free");
    let tagged = with_atom(unedited, &[b"moov", b"udta", b"meta", b"ilst"], &list);
    assert!(read_whole(&tagged) == read_whole(&tone("aac.m4a")).excerpt(0..0x2ec9));
}
