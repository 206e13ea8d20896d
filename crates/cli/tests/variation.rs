//! `velvet vary`, `learn` and `humanize`, as a user runs them.

use std::fs;
use std::process::Command;

use tempfile::TempDir;
use velvet_dsp::Audio;
use velvet_dsp::audio::Frames;
use velvet_dsp::level::{energy, gain_to_db, peak};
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
        (
            "learn hit.wav -o p.json",
            "hit.wav: learning needs at least 3 takes",
        ),
        (
            "learn *.flac -o p.json",
            "*.flac: no file has this name or matches it",
        ),
        ("vary hit.wav -o out --peak 1", "from -60 to 0"),
        ("learn -o hit.wav a.wav b.wav c.wav", "is a recording"),
        ("humanize hit.wav -o o.wav --onsets hit.wav", "input"),
        ("humanize hit.wav -o tom.json --preset tom.json", "input"),
    ] {
        desk.assert_refuses(line, cause);
    }
    assert!(desk.audio("hit.wav").channel(0) == hit(1) && desk.text("tom.json") == tom);
    assert_eq!(fs::read_dir(&desk.0).unwrap().count(), 3);
}

#[test]
fn learn_takes_a_folder_a_pattern_or_one_recording_and_says_what_it_left_out() {
    let desk = Desk::new();
    fs::create_dir(desk.0.path().join("takes")).unwrap();
    for seed in 1..=4 {
        desk.put(
            &format!("takes/{seed}.wav"),
            &Audio::mono(hit(seed), RATE_HZ),
        );
    }
    for name in ["notes.txt", ".hidden"] {
        fs::write(
            desk.0.path().join("takes").join(name),
            "Snare, played softly.",
        )
        .unwrap();
    }
    let printed = desk.run("learn takes -o folder.json").unwrap();
    assert!(
        printed.contains("Found 5 files, and kept 4") && printed.contains("notes.txt: "),
        "{printed}"
    );
    desk.run("learn takes/*.wav -o pattern.json").unwrap();
    assert_eq!(
        desk.text("folder.json").replace("folder", "pattern"),
        desk.text("pattern.json")
    );
    assert!(
        desk.text("folder.json").contains("band_scatter")
            && !desk.text("folder.json").contains("level_spread")
    );

    let stroke = |(seed, gain): (u64, f32)| hit(seed).into_iter().map(move |sample| gain * sample);
    let strokes = (1..).zip([1.0, 0.7, 0.1, 1.0, 0.7]).flat_map(stroke);
    desk.put("strokes.wav", &Audio::mono(strokes.collect(), RATE_HZ));
    let printed = desk
        .run("learn strokes.wav --spreads -o strokes.json")
        .unwrap();
    for line in [
        "Found 5 strokes, and kept 4",
        "Left out the stroke at 0.3",
        "softer than",
        "Level Spread: 1.",
        "Pitch Spread: the takes show none",
    ] {
        assert!(printed.contains(line), "{printed}");
    }
}

#[test]
fn peak_scales_the_whole_set_by_one_gain_and_nothing_clips() {
    let desk = Desk::new();
    let peaks = |options: &str| {
        let printed = desk
            .run(&format!(
                "vary hit.wav -o out --count 4 --level-spread 6 {options}"
            ))
            .unwrap();
        assert!(!printed.contains("clip"), "{printed}");
        [1, 2, 3, 4].map(|number| peak(desk.audio(&format!("out/hit_00{number}.wav")).channel(0)))
    };
    let plain = peaks("--scatter 0");
    for (options, peak_db) in [
        ("--peak -3", -3.0),
        ("--peak 0 --bits 16", 0.0),
        ("--peak 0 --bits 24", 0.0),
    ] {
        for (scaled, own) in peaks(options).into_iter().zip(plain) {
            assert!(
                (gain_to_db(scaled / own * peak(&plain)) - peak_db).abs() < 0.01,
                "{options}"
            );
        }
    }
}

#[test]
fn humanize_centres_a_timing_spread_on_the_input() {
    let desk = Desk::new();
    desk.put(
        "track.wav",
        &Audio::mono([vec![0.0; HIT_FRAMES], hit(1).repeat(32)].concat(), RATE_HZ),
    );
    desk.run("humanize track.wav -o loose.wav --amount 0 --timing-spread 10")
        .unwrap();
    let (output, lead) = (desk.audio("loose.wav"), HIT_FRAMES / 4);
    let lateness_ms =
        |hit: &[f32]| (hit.iter().position(|x| x.abs() > 0.1).unwrap() as f32 - lead as f32) / 44.1;
    let times_ms: Vec<f32> = output.channel(0)[HIT_FRAMES - lead..]
        .chunks_exact(HIT_FRAMES)
        .map(lateness_ms)
        .collect();
    let (mean_ms, spread_ms) = (
        times_ms.iter().sum::<f32>() / 32.0,
        velvet_dsp::level::rms(&times_ms),
    );
    assert!(
        mean_ms.abs() < 1.0 && (spread_ms - 10.0).abs() < 0.7,
        "{times_ms:?}"
    );
}
