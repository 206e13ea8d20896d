//! Reading the recordings that a subcommand is given.

use std::path::Path;

use anyhow::ensure;
use velvet_dsp::Audio;
use velvet_dsp::audio::Frames;
use velvet_files::Length;

use crate::output::progress_bar;

const PROGRESS_STEPS: u64 = 1_000;

/// Reads a file and prints any warning. Refuses one that is empty, silent, shorter than
/// `shortest_s` or longer than `length` allows.
pub fn load(path: &Path, shortest_s: f64, length: Length) -> anyhow::Result<Audio> {
    let bar = progress_bar("Reading", PROGRESS_STEPS);
    let loaded = velvet_files::read_with(path, length, &mut |share| {
        bar.set_position((share * PROGRESS_STEPS as f32) as u64);
        true
    })?;
    drop(bar);
    let duration_s = loaded.audio.duration_s();
    ensure!(
        duration_s >= shortest_s,
        "{}: too short: it holds {:.1} ms, and at least {:.0} ms are needed",
        path.display(),
        1e3 * duration_s,
        1e3 * shortest_s
    );
    if let Some(warning) = loaded.warning {
        warn!("{}: {warning}", path.display());
    }
    Ok(loaded.audio)
}

/// The file's name without its folder, for titles.
pub fn name(path: &Path) -> String {
    let name = path.file_name().unwrap_or(path.as_os_str());
    name.to_string_lossy().into_owned()
}
