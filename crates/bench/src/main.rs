//! Speed and memory, as ratios to a peer or baseline measured in the same run.

mod command;
mod endless;
mod one2many;
mod report;
mod room;
mod texture;

use std::collections::BTreeMap;
use std::env::{self, consts::EXE_SUFFIX};
use std::hint::black_box;
use std::process::Command;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use clap::{Parser, ValueEnum};
use report::{Report, Target};
use velvet_testhost::abuse::resident_mb;
use xtask::bundle::{self, Build};
use xtask::{Benchmark as Name, Task, dist, workspace};

fn main() -> Result<()> {
    let Task::Bench { name: only, .. } = Task::parse() else {
        anyhow::bail!("run this task with `cargo xtask`");
    };
    let build = if cfg!(debug_assertions) {
        Build::Checked
    } else {
        Build::Release
    };
    for name in only.map_or(Name::value_variants().to_vec(), |name| vec![name]) {
        // What a benchmark needs is built before its title, so that the table stays in one piece.
        let report = || Report::titled(&format!("{name:?}"));
        match name {
            Name::Endless => endless::run(&bundle::all(build)?, &mut report()),
            Name::Texture => texture::run(&mut report()),
            Name::One2Many => one2many::run(&bundle::all(build)?, &mut report()),
            Name::Room => room::run(&mut report()),
            Name::Command => {
                let velvet = workspace::target_dir()?.join(format!("bench/velvet{EXE_SUFFIX}"));
                dist::build_command(build, &velvet)?;
                command::run(&velvet, &mut report())
            }
        }?;
    }
    Ok(())
}

/// How long one call of `work` takes.
pub fn time<T>(work: impl FnOnce() -> T) -> Duration {
    let start = Instant::now();
    black_box(work());
    start.elapsed()
}

/// The shortest of `runs` calls: other load on the machine only ever adds time.
pub fn best_of<T>(runs: usize, mut work: impl FnMut() -> T) -> Duration {
    (0..runs).map(|_| time(&mut work)).min().unwrap_or_default()
}

/// The slowest block of a repeatable render, given a function that times each block of one run.
/// Every block counts with its best time, so that the scheduler's interruptions do not.
pub fn slowest_block(runs: usize, mut block_times: impl FnMut() -> Vec<Duration>) -> Duration {
    let best = |a: Vec<Duration>, b: Vec<_>| a.into_iter().zip(b).map(|(a, b)| a.min(b)).collect();
    let times = (0..runs).map(|_| block_times()).reduce(best);
    times.into_iter().flatten().max().unwrap_or_default()
}

/// The resident megabytes that each of `count` live results of `make` adds. One more is made
/// first, so that code and shared tables do not count.
pub fn resident_mb_each<T>(count: usize, mut make: impl FnMut() -> T) -> f64 {
    let _first = black_box(make());
    let before_mb = resident_mb();
    // Each reading gives freed pages back, which the next one's untouched buffers would inherit.
    let each = |_| (make(), resident_mb());
    let _rest: Vec<_> = black_box((0..count).map(each).collect());
    (resident_mb() - before_mb) / count as f64
}

/// Runs `baselines/SCRIPT`, which prints a JSON object of names and seconds. Gives `None` if
/// neither `$PYTHON` nor a Python on the path has NumPy and SciPy.
pub fn scipy_baseline(
    script: &str,
    arguments: &[&str],
) -> Result<Option<BTreeMap<String, Duration>>> {
    let has_scipy = |python: &_| {
        workspace::output_of(Command::new(python).args(["-c", "import scipy"])).is_ok()
    };
    let candidates = env::var_os("PYTHON")
        .into_iter()
        .chain(["python3".into(), "python".into()]);
    let Some(python) = candidates.into_iter().find(has_scipy) else {
        return Ok(None);
    };
    let folder = workspace::root().join("crates/bench/baselines");
    let mut command = Command::new(python);
    command.arg(folder.join(script)).args(arguments);
    // One core against one core.
    command.envs([("OPENBLAS_NUM_THREADS", "1"), ("OMP_NUM_THREADS", "1")]);
    let seconds: BTreeMap<String, f64> = serde_json::from_str(&workspace::output_of(&mut command)?)
        .with_context(|| format!("{script} did not print names and seconds"))?;
    let timed = |(name, seconds)| Ok((name, Duration::try_from_secs_f64(seconds)?));
    seconds
        .into_iter()
        .map(timed)
        .collect::<Result<_>>()
        .map(Some)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_interruption_is_not_the_slowest_block() {
        let mut runs = [[1, 90, 5], [70, 2, 4]].into_iter();
        let slowest = slowest_block(2, || runs.next().unwrap().map(Duration::from_micros).into());
        assert_eq!(slowest, Duration::from_micros(4));
    }
}
