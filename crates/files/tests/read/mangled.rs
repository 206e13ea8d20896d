//! Every file, cut and corrupted at random.

use std::alloc::System;

use cap::Cap;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use super::containers::ENCODED;
use super::*;

/// Asking for more aborts these tests. Their files hold a few kilobytes each.
#[global_allocator]
static MEMORY: Cap<System> = Cap::new(System, 256 << 20);

fn names() -> Vec<&'static str> {
    let others = [
        "mono.mp3",
        "surround.ogg",
        "surround.opus",
        "surround.m4a",
        "surround.mov",
        "quad.aac",
        "lpcm.mov",
    ];
    [&TONES.map(|t| t.0)[..], &ENCODED.map(|t| t.0), &others].concat()
}

/// Most of what steers a reader lies near the start.
fn edit() -> impl Strategy<Value = (usize, Index, Vec<u8>)> {
    let byte = prop_oneof![Just(0), Just(0x7f), Just(0xff), any::<u8>()];
    let run = (byte, select(&[1, 1, 4, 8][..])).prop_map(|(byte, count)| vec![byte; count]);
    (select(&[110, 1_000, usize::MAX][..]), any::<Index>(), run)
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: std::env::var("PROPTEST_CASES").map_or(1_000, |cases| cases.parse().unwrap()),
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_mangled_file_gives_sound_or_one_line(
        name in select(names()),
        edits in prop::collection::vec(edit(), 1..6),
        end in prop::option::weighted(0.2, any::<Index>()),
        limit_s in prop_oneof![7 => Just(0.1), 1 => Just(10.0)],
    ) {
        let mut bytes = tone(name);
        for (reach, place, run) in edits {
            let start = place.index(reach.min(bytes.len() - run.len()));
            bytes[start..][..run.len()].copy_from_slice(&run);
        }
        bytes.truncate(end.map_or(usize::MAX, |end| end.index(bytes.len())));
        match read_bytes_with(&bytes, Length::First(limit_s), &mut |_| true) {
            Ok(loaded) => prop_assert!(loaded.audio.duration_s() <= limit_s + 1e-3),
            Err(error) => {
                let message = error.to_string();
                prop_assert_eq!(message.lines().count(), 1);
                // The uncompressed formats are parsed here, and must not need the safety net.
                let is_ours = TONES.iter().any(|tone| (tone.0, tone.1) == (name, 200));
                prop_assert!(!is_ours || !message.contains("decoder failed"));
            }
        }
    }
}

/// Found by the fuzzer: Symphonia takes the inner header for the file's, and overflows on its channels.
#[test]
fn a_header_inside_a_file_is_refused_in_one_line() {
    let bytes = include_bytes!("../fuzzed/riff-inside-rf64.wav");
    let error = read_bytes(bytes).unwrap_err().to_string();
    assert_eq!(error.lines().count(), 1, "{error}");
}
