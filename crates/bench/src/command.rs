//! How the time of the `velvet` command grows with its input.

use std::path::Path;
use std::process::Command;
use std::time::Duration;

use anyhow::Result;
use velvet_dsp::Audio;
use velvet_files::{Depth, write_wav};

use super::{Report, Target, time};
use velvet_testhost::host::DEFAULT_RATE_HZ as RATE_HZ;
use velvet_testhost::{signal, workspace};

const RUNS: usize = 5;
/// Ten times the input may cost a fifth more than ten times the time.
const MOST_GROWTH: f64 = 12.0;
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
    Ok(())
}

fn best_time(velvet: &Path, line: &str, seconds: usize) -> Result<Duration> {
    let folder = tempfile::tempdir()?;
    let hits = (seconds as f64 / HIT_PERIOD_S) as usize;
    let input = Audio::mono(signal::hits(hits, RATE_HZ, HIT_PERIOD_S), RATE_HZ);
    write_wav(&folder.path().join("in.wav"), &input, Depth::default())?;
    let mut command = Command::new(velvet);
    command.args(line.split(' ')).current_dir(&folder);
    let mut best = Duration::MAX;
    for _ in 0..RUNS {
        let mut outcome = Ok(String::new());
        best = best.min(time(|| outcome = workspace::output_of(&mut command)));
        outcome?;
    }
    Ok(best)
}
