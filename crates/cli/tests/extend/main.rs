//! `velvet extend` and `velvet fill`, run as a user would.

mod defaults;
mod files;
mod fresh;
mod repair;

use std::path::Path;
use std::process::Command;

use tempfile::TempDir;
use velvet_dsp::audio::{Audio, Frames};
use velvet_dsp::level::{db_to_gain, gain_to_db, rms};
use velvet_dsp::random::Random;
use velvet_files::{AudioWriter, Container, Depth, PendingFile, WavFormat};

const RATE_HZ: u32 = 22_050;
const LEVEL: f32 = 0.1;

fn frames(duration_s: f32) -> usize {
    (duration_s * RATE_HZ as f32).round() as usize
}

fn noise(duration_s: f32, level: f32) -> Vec<f32> {
    let noise = Random::new(1).noise(frames(duration_s));
    noise.iter().map(|x| level * x).collect()
}

fn tone(hz: f32, duration_s: f32, decay_db_per_s: f32) -> Vec<f32> {
    let at = |time_s: f32| {
        db_to_gain(-decay_db_per_s * time_s) * (std::f32::consts::TAU * hz * time_s).sin()
    };
    (0..frames(duration_s))
        .map(|n| 0.5 * at(n as f32 / RATE_HZ as f32))
        .collect()
}

/// Writes 32-bit floats, of any number of channels.
fn write(folder: &TempDir, name: &str, channels: Vec<Vec<f32>>) {
    let (audio, file) = (
        Audio::new(channels, RATE_HZ),
        PendingFile::create(&folder.path().join(name)),
    );
    let format = WavFormat::of(&audio, Depth::Float32);
    let mut writer =
        AudioWriter::new(file.unwrap(), Container::Wav, format, &Default::default()).unwrap();
    writer.write(audio.channels()).unwrap();
    writer.finish().unwrap();
}

/// A folder whose `in.wav` holds a second of silence, then `sound_s` of noise.
fn folder(sound_s: f32) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    write(
        &folder,
        "in.wav",
        vec![[vec![0.0; frames(1.0)], noise(sound_s, LEVEL)].concat()],
    );
    folder
}

fn command(folder: &TempDir, line: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_velvet"));
    command.current_dir(folder).args(line.split(' '));
    command
}

fn extend(folder: &TempDir, arguments: &str) -> Result<String, String> {
    velvet(folder, &format!("extend {arguments}"))
}

/// What was printed: the results on success, and the errors otherwise.
fn velvet(folder: &TempDir, line: &str) -> Result<String, String> {
    let output = command(folder, line).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    if output.status.success() {
        Ok(text(output.stdout))
    } else {
        Err(text(output.stderr))
    }
}

fn read(folder: &TempDir, name: impl AsRef<Path>) -> Audio {
    velvet_files::read(&folder.path().join(name)).unwrap().audio
}

#[test]
fn every_method_is_at_full_level_from_first_sample_to_last() {
    let folder = folder(2.0);
    for method in [
        "velvet", "lp", "ifft", "random", "events", "similar", "montage", "texture",
    ] {
        extend(&folder, &format!("in.wav -o out.wav --method {method} --seconds 3 --channels 3 --pitch -2 --order 100")).unwrap();
        let output = read(&folder, "out.wav");
        assert_eq!(
            (
                output.channel_count(),
                output.frames(),
                output.sample_rate_hz()
            ),
            (3, 66_150, RATE_HZ)
        );
        for run in output.channel(2).chunks(441) {
            assert!(gain_to_db(rms(run) / LEVEL).abs() < 2.0, "{method}");
        }
    }
}

#[test]
fn it_says_which_stretch_and_which_method_it_picked() {
    let printed = extend(&folder(2.0), "in.wav --method auto --seconds 1").unwrap();
    assert!(
        printed.starts_with("Using --method velvet: it "),
        "{printed}"
    );
    assert!(printed.contains("steadiest stretch, from 1."), "{printed}");
}

#[test]
fn the_scripts_flags_work_and_the_default_name_replaces_nothing() {
    let folder = folder(1.0);
    extend(&folder, "--in_path in.wav --order 100 --sec 0.5").unwrap();
    extend(&folder, "--in_path in.wav --sec 1").unwrap();
    assert_eq!(
        ["in-endless.wav", "in-endless-2.wav"].map(|name| read(&folder, name).frames()),
        [11_025, 22_050]
    );
}

#[test]
fn the_seed_decides_the_samples() {
    let folder = folder(1.0);
    let [first, again, other] = [7, 7, 8].map(|seed| {
        extend(
            &folder,
            &format!("in.wav -o out.wav --seconds 1 --seed {seed}"),
        )
        .unwrap();
        read(&folder, "out.wav")
    });
    assert!(first == again && first != other);
}

#[test]
fn a_loop_has_its_exact_length_and_its_marker() {
    let folder = folder(1.0);
    extend(
        &folder,
        "in.wav -o out.wav --loop --seconds 1.234 --bits 24",
    )
    .unwrap();
    assert_eq!(read(&folder, "out.wav").frames(), 27_210);
    let bytes = std::fs::read(folder.path().join("out.wav")).unwrap();
    assert!(bytes.windows(4).any(|name| name == b"smpl"));
}

#[test]
fn a_plot_comes_with_the_differences() {
    let folder = folder(1.0);
    let printed = extend(
        &folder,
        "in.wav -o out.wav --seconds 4 --gain -6 --plot out.svg",
    )
    .unwrap();
    let figure = |label: &str| {
        printed
            .split(label)
            .nth(1)
            .unwrap()
            .split(' ')
            .next()
            .unwrap()
            .parse::<f32>()
            .unwrap()
    };
    assert!(
        (figure("Level difference: ") + 6.0).abs() < 0.2 && figure("level aside: ") < 1.0,
        "{printed}"
    );
    assert!(
        std::fs::read_to_string(folder.path().join("out.svg"))
            .unwrap()
            .contains("Result")
    );
    for length_s in [0.02, 1.0] {
        let flags = format!("--start 1 --length {length_s} --seconds {length_s}");
        let arguments = format!("in.wav -o out.wav --method texture {flags} --plot out.svg");
        assert!(extend(&folder, &arguments).unwrap().contains("Bursts: "));
    }
}

#[test]
fn a_bad_choice_of_stretch_is_named_in_one_line_and_writes_nothing() {
    let folder = folder(1.0);
    for (arguments, cause) in [
        (
            "-o out.wav --start 0 --length 0.5",
            "silent from 0.000 s to 0.500 s",
        ),
        ("-o out.wav --start 5", "the recording lasts 2.000 s"),
        ("-o out.wav --method lp --length 9", "up to 4 s"),
        ("-o in.wav", "in.wav"),
    ] {
        let error = extend(&folder, &format!("in.wav {arguments}")).unwrap_err();
        assert!(
            error.contains(cause) && error.lines().count() == 1,
            "{error}"
        );
    }
    assert_eq!(std::fs::read_dir(&folder).unwrap().count(), 1);
}

#[test]
fn a_preset_gives_what_its_flags_would_and_a_flag_overrides_it() {
    let folder = folder(2.0);
    let values = r#"{"method": "ifft", "length": 1000, "motion": 30, "high_cut": 500, "gain": -6}"#;
    let preset =
        format!(r#"{{"format": 1, "plugin": "endless", "name": "Dull", "values": {values}}}"#);
    std::fs::write(folder.path().join("dull.json"), preset).unwrap();
    let render = |flags: &str| {
        extend(&folder, &format!("in.wav -o out.wav --seconds 1 {flags}")).unwrap();
        let path = folder.path().join("out.wav");
        velvet_files::read(&path).unwrap().audio
    };
    let dull = render("--preset dull.json");
    assert!(dull == render("--method ifft --motion 0.3 --high-cut 500 --gain -6"));
    let bright = render("--preset dull.json --high-cut 20000");
    assert!(rms(&bright.channels()[0]) > 3.0 * rms(&dull.channels()[0]));
    assert!(render("--preset steady-pad") != render("--seed 1"));
    assert!(
        extend(&folder, "in.wav --preset pad")
            .unwrap_err()
            .contains("steady-pad")
    );
}
