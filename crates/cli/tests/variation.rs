//! `velvet vary`, `learn` and `humanize`, as a user runs them.

use std::fs;
use std::process::Command;

use tempfile::TempDir;
use velvet_dsp::Audio;
use velvet_dsp::audio::Frames;
use velvet_dsp::level::energy;
use velvet_dsp::random::Random;
use velvet_files::{Depth, write_wav};

const RATE_HZ: u32 = 44_100;
const HIT_FRAMES: usize = 8_820;

/// A folder that holds `hit.wav`, and in which the command runs.
struct Desk(TempDir);

impl Desk {
    fn new() -> Self {
        let desk = Self(TempDir::new().unwrap());
        desk.put("hit.wav", &Audio::mono(hit(1), RATE_HZ));
        desk
    }

    fn put(&self, name: &str, audio: &Audio) {
        write_wav(&self.0.path().join(name), audio, Depth::Float32).unwrap();
    }

    fn audio(&self, name: &str) -> Audio {
        velvet_files::read(&self.0.path().join(name)).unwrap().audio
    }

    fn text(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    /// What it printed, as an error if it failed.
    fn run(&self, line: &str) -> Result<String, String> {
        let mut command = Command::new(env!("CARGO_BIN_EXE_velvet"));
        let output = command
            .current_dir(&self.0)
            .args(line.split(' '))
            .output()
            .unwrap();
        let printed = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        if output.status.success() {
            Ok(printed)
        } else {
            Err(printed)
        }
    }

    #[track_caller]
    fn assert_refuses(&self, line: &str, cause: &str) {
        let message = self.run(line).unwrap_err();
        assert!(
            message.contains(cause) && message.lines().count() == 1,
            "{message}"
        );
    }
}

fn hit(seed: u64) -> Vec<f32> {
    let noise = Random::new(seed).noise(HIT_FRAMES).into_iter().enumerate();
    noise
        .map(|(frame, noise)| 0.2 * noise * (-(frame as f32) / 900.0).exp())
        .collect()
}

#[test]
fn vary_writes_numbered_variants_with_the_sources_energy() {
    let desk = Desk::new();
    let mut seen = Vec::new();
    for method in ["one2many", "vnf", "geq"] {
        desk.run(&format!(
            "vary hit.wav -o new/{method} --count 2 --method {method}"
        ))
        .unwrap();
        assert_eq!(
            fs::read_dir(desk.0.path().join("new").join(method))
                .unwrap()
                .count(),
            2
        );
        for number in ["001", "002"] {
            let variant = desk.audio(&format!("new/{method}/hit_{number}.wav"));
            assert!((energy(variant.channel(0)) / energy(&hit(1)) - 1.0).abs() < 1e-3);
            assert!(!seen.contains(&variant));
            seen.push(variant);
        }
    }
}

#[test]
fn flags_a_factory_preset_and_its_windows_file_give_the_same_sound() {
    let desk = Desk::new();
    let text = format!(
        "\u{feff}{}",
        include_str!("../../../assets/presets/one2many/knock.json")
    );
    let utf16: Vec<u8> = text
        .replace('\n', "\r\n")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    fs::write(desk.0.path().join("mine.json"), utf16).unwrap();
    let vary = |options: &str| {
        desk.run(&format!("vary hit.wav -o out --count 1 {options}"))
            .unwrap();
        desk.audio("out/hit_001.wav")
    };
    let knock = vary("--preset knock");
    assert!(vary("--preset mine.json") == knock);
    assert!(
        vary(
            "--preset clap --amount 0.4 --length 2 --pulses 8 --decay 20 --shelf-freq 50 --shelf-gain -25"
        ) == knock
    );
    assert!(vary("--preset knock --seed 2") != knock);
}

#[test]
fn learn_takes_mixed_recordings_and_vary_plays_the_result() {
    let desk = Desk::new();
    desk.put(
        "late.wav",
        &Audio::mono([vec![0.0; 9_000], hit(2)].concat(), RATE_HZ),
    );
    desk.put(
        "stereo.wav",
        &Audio::new(vec![hit(3), hit(3)], RATE_HZ).resampled(48_000),
    );
    let printed = desk
        .run("learn hit.wav late.wav stereo.wav -o mine.json --plot fit.svg")
        .unwrap();
    let error_db: f32 = printed
        .split_whitespace()
        .nth_back(1)
        .unwrap()
        .parse()
        .unwrap();
    assert!(error_db < 0.7, "{printed}");
    assert!(
        desk.text("mine.json").contains("band_depths")
            && desk.text("fit.svg").contains("Real: 3 takes")
    );
    desk.run("vary hit.wav -o out --count 3 --preset mine.json --plot out/plot.svg")
        .unwrap();
    assert!(desk.text("out/plot.svg").contains("the 3 variants"));
}

#[test]
fn humanize_removes_its_latency_and_lists_each_change() {
    let desk = Desk::new();
    let track = Audio::new(
        vec![[vec![0.0; HIT_FRAMES], hit(1).repeat(5)].concat(); 3],
        RATE_HZ,
    );
    desk.put("track.wav", &track);
    desk.run("humanize track.wav -o dry.wav --amount 0")
        .unwrap();
    assert!(desk.audio("dry.wav") == track);

    desk.run("humanize track.wav -o wet.wav --onsets times.txt")
        .unwrap();
    assert!(desk.audio("wet.wav").frames() == track.frames() && desk.audio("wet.wav") != track);
    let times_s: Vec<f32> = desk
        .text("times.txt")
        .lines()
        .map(|line| line.parse().unwrap())
        .collect();
    assert_eq!(times_s.len(), 5);
    for (time_s, hit_s) in times_s.iter().zip([0.2, 0.4, 0.6, 0.8, 1.0]) {
        assert!((0.0..0.01).contains(&(hit_s - time_s)), "{times_s:?}");
    }
}

#[test]
fn mistakes_are_named_and_no_input_is_overwritten() {
    let desk = Desk::new();
    let tom = include_str!("../../../assets/presets/one2many/tom.json");
    fs::write(desk.0.path().join("bad.json"), tom.replace("0.25", "25")).unwrap();
    fs::write(desk.0.path().join("tom.json"), tom).unwrap();
    for (line, cause) in [
        ("vary hit.wav -o out --preset cowbell", "shaker, snare"),
        (
            "vary hit.wav -o out --preset bad.json",
            "bad.json: \"amount\" must be a number from 0 to 1",
        ),
        ("vary hit.wav -o out --count 0", "from 1 to 10000"),
        ("vary hit.wav -o hit.wav", "cannot make the folder hit.wav"),
        ("learn hit.wav hit.wav -o p.json", "at least 3 takes, not 2"),
        ("learn hit.wav hit.wav hit.wav -o p.json", "copies"),
        ("learn hit.wav tom.json hit.wav -o p.json", "tom.json"),
        ("learn hit.wav hit.wav hit.wav -o hit.wav", "input"),
        ("learn -o hit.wav a.wav b.wav c.wav", "is a recording"),
        ("humanize hit.wav -o o.wav --onsets hit.wav", "input"),
        ("humanize hit.wav -o tom.json --preset tom.json", "input"),
    ] {
        desk.assert_refuses(line, cause);
    }
    assert!(desk.audio("hit.wav").channel(0) == hit(1) && desk.text("tom.json") == tom);
    assert_eq!(fs::read_dir(&desk.0).unwrap().count(), 3);
}
