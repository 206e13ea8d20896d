//! `velvet room`, run as a user would.

use std::fs;
use std::process::Command;

use tempfile::TempDir;
use velvet_dsp::Audio;
use velvet_dsp::audio::Frames;
use velvet_dsp::level::{gain_to_db, rms};
use velvet_dsp::random::Random;
use velvet_dsp::room::Decay;
use velvet_files::{Depth, write_wav};

const RATE_HZ: u32 = 32_000;
const T30_S: f32 = 0.7;

/// A folder with `room.wav`, an impulse response, and `noise.wav`, which is none.
fn folder() -> TempDir {
    let noise = Random::new(1).noise(RATE_HZ as usize);
    let decay = |(n, x): (usize, &f32)| 0.02 * x * 1e-3f32.powf(n as f32 / RATE_HZ as f32 / T30_S);
    let mut room: Vec<f32> = noise.iter().enumerate().map(decay).collect();
    room[0] = 0.5;
    let (folder, noise) = (TempDir::new().unwrap(), noise.iter().map(|x| 0.1 * x));
    for (name, audio) in [
        ("room.wav", Audio::mono(room, RATE_HZ)),
        ("noise.wav", Audio::mono(noise.collect(), 22_050)),
    ] {
        write_wav(&folder.path().join(name), &audio, Depth::Float32).unwrap();
    }
    folder
}

/// What the command wrote and printed, or its error.
fn room(folder: &TempDir, arguments: &str) -> Result<(Audio, String), String> {
    let mut command = Command::new(env!("CARGO_BIN_EXE_velvet"));
    command
        .current_dir(folder)
        .arg("room")
        .args(arguments.split(' '));
    let result = command.args(["-o", "out.wav"]).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    match result.status.success() {
        true => Ok((read(folder, "out.wav"), text(result.stdout))),
        false => Err(text(result.stderr)),
    }
}

fn read(folder: &TempDir, name: &str) -> Audio {
    velvet_files::read(&folder.path().join(name)).unwrap().audio
}

/// At 2 kHz.
fn t30_s(response: &Audio) -> f32 {
    Decay::of(response.channel(0), response.sample_rate_hz()).t30_s[4].unwrap()
}

#[test]
fn both_fits_write_the_room_at_its_level_and_print_its_times() {
    let folder = folder();
    let measured = read(&folder, "room.wav");
    for fit in ["best", "paper"] {
        let (model, table) = room(&folder, &format!("room.wav --fit {fit}")).unwrap();
        assert_eq!(
            (model.channel_count(), model.sample_rate_hz()),
            (2, RATE_HZ)
        );
        assert!((model.channel(0)[0] - 0.5).abs() < 1e-4);
        let tail = |audio: &Audio| rms(&audio.channel(0)[3_200..16_000]);
        assert!(
            gain_to_db(tail(&model) / tail(&measured)).abs() < 1.5,
            "{fit}"
        );

        let row = table.lines().find(|line| line.contains("2000 Hz")).unwrap();
        let numbers: Vec<f32> = row.split(' ').filter_map(|x| x.parse().ok()).collect();
        assert!((numbers[1] - T30_S).abs() < 0.04, "{row}");
        assert!((numbers[2] - t30_s(&model)).abs() < 0.005, "{row}");
    }
}

#[test]
fn an_input_is_played_at_its_own_rate_with_a_tail() {
    let folder = folder();
    let dry = read(&folder, "noise.wav");
    let (wet, _) = room(&folder, "room.wav --input noise.wav --mix 100").unwrap();
    assert_eq!(wet.sample_rate_hz(), 22_050);
    assert!(gain_to_db(rms(&wet.channel(1)[9_000..32_000]) / rms(dry.channel(0))).abs() < 1.5);
    let tail = &wet.channel(0)[dry.frames()..];
    assert!(rms(&tail[..2_000]) > 0.01 && rms(&tail[tail.len() - 2_000..]) < 1e-5);

    let (same, _) = room(&folder, "room.wav --input noise.wav --mix 0 --channels 1").unwrap();
    assert!(same.excerpt(0..dry.frames()) == dry);
}

#[test]
fn flags_override_a_preset_which_may_name_the_room() {
    let folder = folder();
    let values = r#"{"room": "Drum Room", "decay": 2, "predelay": 20}"#;
    let preset = format!(r#"{{"format": 1, "plugin": "room", "name": "A", "values": {values}}}"#);
    fs::write(folder.path().join("a.json"), preset).unwrap();
    let render = |flags: &str| room(&folder, &format!("{flags} --channels 1")).unwrap().0;
    let long = render("--preset a.json");
    assert!(long == render("--factory drum-room --decay 2 --predelay 20"));
    let ratio = t30_s(&long) / t30_s(&render("--preset a.json --decay 1"));
    assert!((ratio - 2.0).abs() < 0.15, "{ratio}");
}

#[test]
fn a_pair_of_files_is_one_room_unless_a_layout_says_otherwise() {
    let folder = folder();
    for name in ["hall-L.wav", "hall-R.wav"] {
        fs::copy(folder.path().join("room.wav"), folder.path().join(name)).unwrap();
    }
    let said = |flags: &str| {
        room(&folder, &format!("hall-R.wav --engine exact{flags}"))
            .unwrap()
            .1
    };
    assert!(said("").starts_with("hall-L.wav + hall-R.wav: stereo"));
    assert!(said(" --layout mono").starts_with("hall-R.wav: mono"));
}

#[test]
fn what_is_no_room_is_played_exactly_and_decay_takes_seconds() {
    let folder = folder();
    let (_, said) = room(&folder, "noise.wav").unwrap();
    assert!(said.contains("does not decay as a room does"), "{said}");
    let (longer, said) = room(&folder, "room.wav --decay 1.4s").unwrap();
    assert!(said.contains("Decay time: 1.40 s"), "{said}");
    assert!((t30_s(&longer) - 1.4).abs() < 0.1);
}

#[test]
fn the_plot_names_both_rooms() {
    let folder = folder();
    room(
        &folder,
        "room.wav --channels 1 --early -6 --shape gated --plot fit.svg",
    )
    .unwrap();
    let plot = fs::read_to_string(folder.path().join("fit.svg")).unwrap();
    assert!(plot.contains("Measured") && plot.contains("Modelled"));
}

#[test]
fn mistakes_are_named_and_nothing_is_written() {
    let folder = folder();
    for (arguments, cause) in [
        ("room.wav --layout true-stereo", "needs 4 channels"),
        ("room.wav --decay 5", "from 0.25 to 4"),
        ("room.wav --channels 3", "from 1 to 2"),
        ("room.wav --shape loud", "gated"),
        ("room.wav --frames -3,0", "20 numbers"),
        ("room.wav --fit paper --low-decay 2", "no bands"),
        ("room.wav --preset noise.wav", "not a preset"),
        ("--factory attic", "concert-hall"),
    ] {
        let error = room(&folder, arguments).unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
    assert!(!folder.path().join("out.wav").exists());
}

#[test]
fn a_loop_keeps_its_length_and_sounds_as_it_would_once_it_had_gone_round() {
    let folder = folder();
    let bar = read(&folder, "noise.wav").excerpt(0..5_000);
    let repeated = Audio::mono(bar.channel(0).repeat(10), bar.sample_rate_hz());
    for (name, audio) in [("bar.wav", &bar), ("bars.wav", &repeated)] {
        write_wav(&folder.path().join(name), audio, Depth::Float32).unwrap();
    }
    let play = |input: &str| {
        let arguments = format!("room.wav --mix 100 --modulation 0 --input {input}");
        room(&folder, &arguments).unwrap().0
    };
    let (looped, last_round) = (
        play("bar.wav --loop"),
        play("bars.wav").excerpt(45_000..50_000),
    );
    assert_eq!(looped.frames(), 5_000);
    for (folded, played) in looped.channels().iter().zip(last_round.channels()) {
        let errors = Vec::from_iter(folded.iter().zip(played).map(|(a, b)| a - b));
        assert!(rms(&errors) < 1e-3 * rms(played));
    }
    assert!(
        room(&folder, "room.wav --loop")
            .unwrap_err()
            .contains("--input")
    );
}
