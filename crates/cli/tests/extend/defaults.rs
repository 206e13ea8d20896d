//! A line that names nothing gets the best sound, and any line the level and rate that it asks for.

use velvet_dsp::level::peak;
use velvet_dsp::parameter::Values;
use velvet_dsp::sustain::parameters::{ALL, LENGTH};
use velvet_dsp::sustain::{Part, Renderer};

use super::*;

fn note_folder() -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    write(&folder, "in.wav", vec![tone(330.0, 1.5, 3.0)]);
    folder
}

fn render(folder: &TempDir, flags: &str) -> Audio {
    extend(
        folder,
        format!("in.wav -o out.wav --seconds 0:02 {flags}").trim(),
    )
    .unwrap();
    read(folder, "out.wav")
}

#[test]
fn only_a_line_that_names_the_sound_starts_from_the_published_method() {
    let folder = note_folder();
    let by_library = |values: Values, length_s| {
        let source = Part::new(&read(&folder, "in.wav"), 0..frames(length_s), &values);
        Renderer::of_part(&source, values, 1, frames(2.0) as u64, false).into_channels()
    };
    let best = by_library(Values::new(ALL), 0.5);
    for flags in ["--start 0", "--start 0 --method auto", "--start 0 --seed 1"] {
        assert!(render(&folder, flags).channels() == best, "{flags}");
    }
    let published = by_library(Values::implied_by(ALL, 1).with(LENGTH, 1e3), 1.0);
    for flag in [
        "method velvet",
        "density 2000",
        "order 100",
        "motion 1",
        "precise off",
    ] {
        let output = render(&folder, &format!("--start 0 --{flag}"));
        assert!(output.channels() == published, "{flag}");
    }
}

#[test]
fn bursts_make_a_texture_even_after_minutes_of_silence() {
    let folder = tempfile::tempdir().unwrap();
    let mut random = Random::new(2);
    let drop = |_| [noise(0.03, 0.2), noise(random.between(0.1, 0.5), 0.005)].concat();
    let drops: Vec<f32> = (0..16).flat_map(drop).collect();
    write(
        &folder,
        "in.wav",
        vec![[vec![0.0; frames(65.0)], drops].concat()],
    );
    let printed = extend(&folder, "in.wav --seconds 1").unwrap();
    assert!(
        printed.starts_with("Using --method texture: it "),
        "{printed}"
    );
}

#[test]
fn a_result_that_would_clip_is_turned_down_unless_the_line_says_otherwise() {
    let folder = tempfile::tempdir().unwrap();
    let hiss = noise(1.0, 0.6).into_iter().map(|x| x.clamp(-1.0, 1.0));
    write(&folder, "in.wav", vec![hiss.collect()]);
    let printed = extend(&folder, "in.wav -o out.wav --seconds 2").unwrap();
    let (quiet, loud) = (read(&folder, "out.wav"), render(&folder, "--gain 0"));
    let down_db = gain_to_db(rms(loud.channel(0)) / rms(quiet.channel(0)));
    assert!((0.999..=1.0).contains(&peak(quiet.channel(0))) && down_db > 3.0);
    assert!(
        printed.contains(&format!("Turned down by {down_db:.2} dB")),
        "{printed}"
    );
    assert!(peak(render(&folder, "--method velvet").channel(0)) > 1.4);
    for name in ["out.flac", "out.aif --bits 16", "out.ogg"] {
        let output = command(&folder, &format!("extend in.wav --seconds 2 -o {name}")).output();
        assert_eq!(String::from_utf8_lossy(&output.unwrap().stderr), "");
        let written = read(&folder, name.split(' ').next().unwrap());
        assert!(peak(written.channel(0)) <= 1.0, "{name}");
    }
}

#[test]
fn peak_loudness_and_rate_hold_in_every_subcommand() {
    let folder = note_folder();
    write(&folder, "in.wav", vec![tone(997.0, 1.5, 0.0)]);
    for (line, result) in [
        ("extend in.wav --seconds 1500ms -o out.wav", "out.wav"),
        ("humanize in.wav --amount 0 -o out.wav", "out.wav"),
        ("vary in.wav --amount 0 --count 1 -o .", "in_001.wav"),
        (
            "room --factory vocal-booth --input in.wav --mix 0 --channels 1 -o out.wav",
            "out.wav",
        ),
    ] {
        let peak_db = |flags: &str| {
            velvet(&folder, &format!("{line} --rate 32k {flags}")).unwrap();
            let result = read(&folder, result);
            assert!(result.sample_rate_hz() == 32_000 && result.frames() >= 48_000);
            gain_to_db(peak(result.channel(0)))
        };
        assert!((peak_db("--peak -3") + 3.0).abs() < 0.01, "{line}");
        assert!(
            (peak_db("--loudness -10 --peak -12") + 12.0).abs() < 0.01,
            "{line}"
        );
        // A sine of 997 Hz at full scale in one channel is -3 LUFS.
        let error_db = peak_db("--loudness -23") + 20.0;
        assert!(error_db.abs() < 1.0, "{line}: {error_db}");
    }
    let error = extend(&folder, "in.wav --seconds 0.1 --loudness -23").unwrap_err();
    assert!(error.contains("needs 0.4 s"), "{error}");
}

#[test]
fn a_result_too_long_to_keep_is_levelled_alike() {
    let folder = note_folder();
    let flags = "--seconds 6:21 --channels 2 --method ifft --peak -6";
    extend(&folder, &format!("in.wav -o out.wav {flags}")).unwrap();
    let result = read(&folder, "out.wav");
    let highest = peak(result.channel(0)).max(peak(result.channel(1)));
    assert!(result.frames() * 2 > 1 << 24 && (gain_to_db(highest) + 6.0).abs() < 0.001);
}
