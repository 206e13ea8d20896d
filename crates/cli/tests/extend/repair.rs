//! `--continue`, `--decay`, `--strays` and `velvet fill`.

use velvet_dsp::level::peak;

use super::*;

fn level_db(audio: &Audio, from_s: f32, to_s: f32) -> f32 {
    gain_to_db(rms(&audio.channel(0)[frames(from_s)..frames(to_s)]))
}

#[test]
fn a_continued_recording_keeps_its_bits_its_level_and_its_image() {
    let folder = folder(1.0);
    let mono = Audio::new(vec![noise(1.5, LEVEL); 2], RATE_HZ);
    velvet_files::write_wav(&folder.path().join("in.wav"), &mono, Depth::Int16).unwrap();
    extend(&folder, "in.wav --continue --seconds 3 -o out.flac").unwrap();
    let (before, after) = (read(&folder, "in.wav"), read(&folder, "out.flac"));
    assert!(after.duration_s() == 3.0 && after.excerpt(0..before.frames()) == before);
    for from_s in [1.5, 1.6, 2.9] {
        assert!((level_db(&after, from_s, from_s + 0.1) - gain_to_db(LEVEL)).abs() < 1.0);
    }
    let sides = after
        .channel(0)
        .iter()
        .zip(after.channel(1))
        .map(|(a, b)| a - b);
    assert!(rms(&sides.collect::<Vec<_>>()) < 0.01 * LEVEL);
}

#[test]
fn a_cut_note_rings_out_at_its_own_rate_or_a_given_one() {
    let folder = folder(1.0);
    write(&folder, "note.wav", vec![tone(220.0, 1.0, 20.0)]);
    for (flag, time_s) in [("--decay", 3.0), ("--continue --decay 1.5", 1.5)] {
        extend(&folder, &format!("note.wav {flag} -o out.wav")).unwrap();
        let result = read(&folder, "out.wav");
        assert!((result.duration_s() as f32 - 1.0 - time_s * 4.0 / 3.0).abs() < 0.1);
        let fall_db = level_db(&result, 1.0, 1.1) - level_db(&result, 2.0, 2.1);
        assert!((fall_db - 60.0 / time_s).abs() < 1.0, "{flag}: {fall_db}");
    }
}

#[test]
fn fill_lists_what_it_filled_and_changes_nothing_else() {
    let (folder, mut take) = (folder(1.0), noise(4.0, 0.01));
    take[frames(1.0)..frames(1.5)].fill(0.0);
    take[frames(3.0)..frames(3.2)].copy_from_slice(&noise(0.2, 0.3));
    write(&folder, "take.wav", vec![take.clone(); 20]);
    for (flags, [from_s, to_s], level) in [
        ("", [1.0, 1.5], 0.01),
        (" --at 3-0:03.2", [3.0, 3.2], 0.01),
        (" --from in.wav --from 1.1-1.9", [1.0, 1.5], LEVEL),
    ] {
        let said = velvet(&folder, &format!("fill take.wav -o out.wav{flags}")).unwrap();
        assert_eq!(
            said,
            format!("Filled from {from_s:.3} s to {to_s:.3} s\nWrote out.wav\n")
        );
        let result = read(&folder, "out.wav");
        assert!(
            (level_db(&result, from_s, to_s) - gain_to_db(level)).abs() < 1.0,
            "{flags}"
        );
        assert_eq!(result.channel_count(), 20);
        for kept in [0..frames(from_s), frames(to_s)..take.len()] {
            assert!(result.channel(19)[kept.clone()] == take[kept]);
        }
    }
}

#[test]
fn dithered_silence_is_filled_only_when_asked() {
    let (folder, mut take) = (folder(1.0), noise(3.0, 0.01));
    take[frames(1.0)..frames(1.5)].copy_from_slice(&noise(0.5, 2e-5));
    write(&folder, "take.wav", vec![take]);
    for (flags, is_filled) in [("", false), (" --below -80", true)] {
        velvet(&folder, &format!("fill take.wav -o out.wav{flags}")).unwrap();
        let hole = read(&folder, "out.wav").excerpt(frames(1.0)..frames(1.5));
        assert_eq!(peak(hole.channel(0)) > 0.01, is_filled);
    }
}

#[test]
fn a_stray_is_listed_and_dropped_only_when_asked() {
    let (folder, mut rain) = (folder(1.0), noise(5.0, 0.01));
    let squeak = rain[frames(3.0)..].iter_mut().zip(tone(1_500.0, 0.3, 0.0));
    squeak.for_each(|(x, squeak)| *x += squeak);
    write(&folder, "rain.wav", vec![rain]);
    for (flag, is_dropped) in [("", false), (" --strays drop", true)] {
        let line = format!("rain.wav --method texture --start 1 --seconds 20 -o out.wav{flag}");
        let said = extend(&folder, &line).unwrap();
        assert_eq!(
            said.starts_with("Found a stray from 2."),
            is_dropped,
            "{said}"
        );
        assert_eq!(peak(read(&folder, "out.wav").channel(0)) < 0.05, is_dropped);
    }
}

#[test]
fn what_cannot_be_repaired_is_named() {
    let folder = folder(1.0);
    for (line, cause) in [
        ("extend in.wav --decay", "not dying away"),
        (
            "extend in.wav --continue --seconds 2",
            "counts the recording too",
        ),
        ("extend in.wav --continue --pitch 2", "cannot be used with"),
        ("fill in.wav --at 5-6", "the recording lasts 2.000 s"),
        ("fill in.wav --at 1-2", "no room tone"),
        ("fill in.wav --at 2-1", "expected a time and a later one"),
        ("fill in.wav --from absent.wav", "absent.wav"),
    ] {
        assert!(velvet(&folder, line).unwrap_err().contains(cause), "{line}");
    }
}
