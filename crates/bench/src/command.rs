//! How the time of the `velvet` command grows with its input, and how fast it fills.

use std::f32::consts::TAU;
use std::path::Path;
use std::process::Command;
use std::time::Duration;

use anyhow::Result;
use velvet_dsp::Audio;
use velvet_dsp::random::Random;
use velvet_files::{Depth, write_wav};

use super::{Report, Target, time};
use velvet_testhost::host::DEFAULT_RATE_HZ as RATE_HZ;
use velvet_testhost::{signal, workspace};

const RUNS: usize = 5;
/// Ten times the input may cost a fifth more than ten times the time.
const MOST_GROWTH: f64 = 12.0;
const HOUR_S: usize = 3_600;
const HIT_PERIOD_S: f64 = 0.25;

/// A command line, and the seconds of its shorter input. The longer is ten times that.
const JOBS: [(&str, usize); 4] = [
    ("extend in.wav -o out.wav", 30),
    ("humanize in.wav -o out.wav", 30),
    ("room --factory plate --input in.wav -o out.wav", 30),
    ("vary in.wav -o out", 3),
];

pub fn run(velvet: &Path, report: &mut Report) -> Result<()> {
    for (line, seconds) in JOBS {
        let [short, long] = [1, 10].map(|times| best_time(velvet, line, times * seconds));
        let verb = line.split(' ').next().unwrap_or_default();
        report.figure(
            &format!("{verb}: {} s of input over {seconds} s", 10 * seconds),
            long?.div_duration_f64(short?),
            "×",
            Target::AtMost(MOST_GROWTH),
        );
    }
    let fill = run_on(velvet, "fill in.wav -o out.wav", &edited_take(), 1)?;
    report.figure(
        "fill: an hour of stereo with a hole every 2 s, against real time",
        HOUR_S as f64 / fill.as_secs_f64(),
        "×",
        Target::AtLeast(60.0),
    );
    Ok(())
}

/// Words of noise over a room with hum, and a third of a second cut out of every two.
fn edited_take() -> Audio {
    let rate = RATE_HZ as usize;
    let channel = |seed| {
        let mut samples = Random::new(seed).noise(HOUR_S * rate);
        for (frame, sample) in samples.iter_mut().enumerate() {
            let hum = (TAU * (50 * frame % rate) as f32 / rate as f32).sin();
            let level = if frame % (rate * 9 / 10) < rate * 6 / 10 {
                0.1
            } else {
                0.003
            };
            *sample = (level * *sample + 0.005 * hum) * f32::from(frame % (2 * rate) > rate / 3);
        }
        samples
    };
    Audio::new(vec![channel(1), channel(2)], RATE_HZ)
}

fn best_time(velvet: &Path, line: &str, seconds: usize) -> Result<Duration> {
    let hits = (seconds as f64 / HIT_PERIOD_S) as usize;
    let input = Audio::mono(signal::hits(hits, RATE_HZ, HIT_PERIOD_S), RATE_HZ);
    run_on(velvet, line, &input, RUNS)
}

/// The shortest of `runs`.
fn run_on(velvet: &Path, line: &str, input: &Audio, runs: usize) -> Result<Duration> {
    let folder = tempfile::tempdir()?;
    write_wav(&folder.path().join("in.wav"), input, Depth::default())?;
    let mut command = Command::new(velvet);
    command.args(line.split(' ')).current_dir(&folder);
    let mut best = Duration::MAX;
    for _ in 0..runs {
        let mut outcome = Ok(String::new());
        best = best.min(time(|| outcome = workspace::output_of(&mut command)));
        outcome?;
    }
    Ok(best)
}
