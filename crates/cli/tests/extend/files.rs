//! Formats, pipes, folders, and the results that were once wrong.

use std::fs::{self, File};

use super::*;

fn after(folder: &TempDir, name: &str, id: &[u8; 4]) -> Vec<u8> {
    let bytes = fs::read(folder.path().join(name)).unwrap();
    bytes[bytes.windows(4).position(|run| run == id).expect(name) + 8..].into()
}

#[test]
fn the_ending_chooses_the_format_and_one_that_lies_is_refused() {
    let folder = folder(1.0);
    for (name, magic) in [("o.flac", b"fLaC"), ("o.AIFF", b"FORM"), ("o.ogg", b"OggS")] {
        extend(&folder, &format!("in.wav --seconds 0.5 -o {name}")).unwrap();
        assert!(
            fs::read(folder.path().join(name))
                .unwrap()
                .starts_with(magic)
        );
        assert_eq!(read(&folder, name).duration_s(), 0.5);
    }
    assert!(
        extend(&folder, "in.wav -o o.m4a")
            .unwrap_err()
            .contains(".m4a is not written")
    );
    assert!(!folder.path().join("o.m4a").exists());
}

#[test]
fn a_pipe_carries_the_same_bytes_as_a_file_and_no_message() {
    let folder = folder(1.0);
    extend(&folder, "in.wav --seconds 1 -o out.wav").unwrap();
    let piped = |line| {
        let input = File::open(folder.path().join("in.wav")).unwrap();
        command(&folder, line).stdin(input).output().unwrap()
    };
    let output = piped("extend - --seconds 1 -o -");
    assert!(output.stdout == fs::read(folder.path().join("out.wav")).unwrap());
    assert!(output.stderr.starts_with(b"Using --method"));
    #[cfg(unix)]
    assert!(!piped("extend - -o in.wav").status.success());
}

#[test]
fn many_inputs_go_into_a_folder_and_a_bad_one_stops_no_other() {
    let folder = folder(1.0);
    extend(&folder, "in.wav --seconds 1 -o in.aif").unwrap();
    fs::write(folder.path().join("bad.mp3"), "no audio").unwrap();
    fs::write(folder.path().join("notes.txt"), "no audio").unwrap();
    let errors = extend(&folder, ". --seconds 0.5 -o made --format flac").unwrap_err();
    assert!(
        errors.contains("bad.mp3: not an audio file") && errors.ends_with("1 of 3 files failed\n")
    );
    extend(&folder, "in.wav --seconds 0.5 -o alone.flac").unwrap();
    assert!(read(&folder, "made/in-2.flac") == read(&folder, "alone.flac"));
    assert_eq!(read(&folder, "made/in.flac").duration_s(), 0.5);

    for (line, cause) in [
        ("in.aif in.wav -o .", "would overwrite an input"),
        ("in.aif in.wav -o both.wav", "many inputs need a folder"),
        ("in.aif in.wav --plot p.png", "one input at a time"),
    ] {
        assert!(extend(&folder, line).unwrap_err().contains(cause), "{line}");
    }
}

#[test]
fn timecode_stays_where_the_result_lines_up() {
    let folder = folder(1.0);
    let path = folder.path().join("in.wav");
    fs::write(
        &path,
        [&fs::read(&path).unwrap()[..], b"bext\x04\0\0\0time"].concat(),
    )
    .unwrap();
    for line in ["humanize", "fill", "extend --continue --seconds 3"] {
        velvet(&folder, &format!("{line} in.wav -o out.wav")).unwrap();
        assert!(
            after(&folder, "out.wav", b"bext").starts_with(b"time"),
            "{line}"
        );
    }
    extend(&folder, "in.wav --seconds 0.1 -o out.wav").unwrap();
    assert!(
        !fs::read(folder.path().join("out.wav"))
            .unwrap()
            .windows(4)
            .any(|id| id == b"bext")
    );
}

#[test]
fn a_loop_carries_the_root_that_it_is_played_at() {
    let folder = folder(1.0);
    write(&folder, "note.wav", vec![tone(111.6, 2.0, 0.0)]);
    for (arguments, expected) in [
        ("note.wav", 45.25),
        ("note.wav --pitch 7", 52.25),
        ("in.wav", 60.0),
    ] {
        extend(
            &folder,
            &format!("{arguments} --loop --seconds 1 -o out.wav"),
        )
        .unwrap();
        let sampler = after(&folder, "out.wav", b"smpl");
        let root = f32::from(sampler[12]) + f32::from(sampler[19]) / 256.0;
        assert!((root - expected).abs() < 0.02, "{arguments}: {root}");
    }
}

#[test]
fn a_short_note_in_a_quiet_file_keeps_its_level() {
    let folder = folder(1.0);
    for note_s in [0.4, 0.7] {
        let (note, mut take) = (tone(110.0, note_s, 0.0), noise(5.0, 1e-3));
        take[frames(2.0)..]
            .iter_mut()
            .zip(&note)
            .for_each(|(x, note)| *x += note);
        write(&folder, "note.wav", vec![take]);
        extend(&folder, "note.wav --seconds 4 --motion 0 -o out.wav").unwrap();
        assert!(gain_to_db(rms(read(&folder, "out.wav").channel(0)) / rms(&note)).abs() < 1.0);
    }
}

#[test]
fn one_channel_is_the_first_that_sounds() {
    let folder = folder(1.0);
    write(
        &folder,
        "right.wav",
        vec![noise(3.0, 1e-4), noise(3.0, LEVEL)],
    );
    for method in ["velvet", "texture"] {
        extend(
            &folder,
            &format!("right.wav --method {method} --channels 1 --seconds 2 -o out.wav"),
        )
        .unwrap();
        assert!(gain_to_db(rms(read(&folder, "out.wav").channel(0)) / LEVEL).abs() < 1.0);
    }
}

#[test]
fn whole_beats_keep_time_across_the_seam() {
    let (folder, beat) = (folder(1.0), frames(0.43));
    let ticks = noise(5.0, 1.0).into_iter().enumerate();
    let ticks = ticks.map(|(n, x)| x * (0.003 + 0.3 * (-((n % beat) as f32) / 200.0).exp()));
    write(&folder, "clock.wav", vec![ticks.collect()]);
    extend(
        &folder,
        "clock.wav --loop --whole-beats --seconds 4 -o out.wav",
    )
    .unwrap();
    let length = read(&folder, "out.wav").frames();
    assert!(length.abs_diff(9 * beat) < frames(0.008), "{length}");
    extend(
        &folder,
        "in.wav --loop --whole-beats --seconds 4 -o out.wav",
    )
    .unwrap();
    assert_eq!(read(&folder, "out.wav").frames(), frames(4.0));
}

#[test]
fn every_channel_and_its_speaker_are_kept() {
    const MASK: std::ops::Range<usize> = 40..44;
    let folder = folder(1.0);
    let sound = Audio::new(vec![noise(0.6, LEVEL); 24], RATE_HZ);
    let path = folder.path().join("many.wav");
    velvet_files::write_wav(&path, &sound, velvet_files::Depth::Int16).unwrap();
    let mut bytes = fs::read(&path).unwrap();
    bytes[MASK].copy_from_slice(&[0x0f, 6, 0, 0]);
    fs::write(&path, &bytes).unwrap();
    for (flags, count, mask) in [("", 24, &bytes[MASK]), (" --channels 6", 6, &[0; 4])] {
        extend(
            &folder,
            &format!("many.wav --seconds 0.2 -o out.wav{flags}"),
        )
        .unwrap();
        assert_eq!(read(&folder, "out.wav").channel_count(), count);
        assert_eq!(
            &fs::read(folder.path().join("out.wav")).unwrap()[MASK],
            mask
        );
    }
}

#[test]
fn a_loop_is_kept_by_every_result_that_lines_up() {
    let folder = folder(1.0);
    extend(&folder, "in.wav --loop --seconds 1 -o loop.wav").unwrap();
    for (line, result) in [
        ("humanize loop.wav -o out.wav", "out.wav"),
        ("fill loop.wav -o out.wav", "out.wav"),
        ("vary loop.wav --count 1 -o takes", "takes/loop_001.wav"),
    ] {
        velvet(&folder, line).unwrap();
        assert_eq!(
            after(&folder, result, b"smpl"),
            after(&folder, "loop.wav", b"smpl"),
            "{line}"
        );
    }
}

#[test]
fn a_texture_does_not_repeat_the_gap_that_damage_left() {
    let folder = folder(1.0);
    extend(
        &folder,
        "in.wav --method velvet --seconds 4 --gain -6 -o whole.flac",
    )
    .unwrap();
    let mut bytes = fs::read(folder.path().join("whole.flac")).unwrap();
    let middle = bytes.len() / 2;
    bytes[middle] ^= 0xff;
    fs::write(folder.path().join("damaged.flac"), bytes).unwrap();
    extend(
        &folder,
        "damaged.flac --method montage --seconds 20 -o out.wav",
    )
    .unwrap();
    let result = read(&folder, "out.wav");
    let level = velvet_dsp::level::rms;
    let quietest = result
        .channel(0)
        .chunks_exact(1_000)
        .map(level)
        .fold(1.0, f32::min);
    assert!(quietest > 0.5 * level(result.channel(0)), "{quietest}");
}
