//! Reading the recordings that a subcommand is given.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use velvet_dsp::Audio;
use velvet_dsp::audio::Frames;
use velvet_files::{EXTENSIONS, Length, Recording};

use crate::output::progress_bar;

const PROGRESS_STEPS: u64 = 1_000;

/// Whether `path` is `-`, which stands for standard input or output.
pub fn is_standard(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// `paths`, with each folder replaced by the audio files directly in it, in order of name.
pub fn expand(paths: &[PathBuf]) -> anyhow::Result<Vec<PathBuf>> {
    let is_audio = |path: &PathBuf| {
        let ending = path.extension().unwrap_or_default().to_ascii_lowercase();
        // macOS leaves hidden files with audio endings on other systems' disks.
        path.is_file() && !name(path).starts_with('.') && EXTENSIONS.iter().any(|e| ending == **e)
    };
    let mut files = Vec::new();
    for path in paths {
        if !path.is_dir() {
            files.push(path.clone());
            continue;
        }
        let entries = path
            .read_dir()
            .with_context(|| path.display().to_string())?;
        let mut found: Vec<_> = entries
            .flatten()
            .map(|e| e.path())
            .filter(is_audio)
            .collect();
        ensure!(
            !found.is_empty(),
            "{}: not a file, and no audio file is in it",
            path.display()
        );
        found.sort();
        files.extend(found);
    }
    Ok(files)
}

/// Reads a file and prints any warning. Refuses one that is empty, silent, shorter than
/// `shortest_s` or longer than `length` allows.
pub fn load(path: &Path, shortest_s: f64, length: Length) -> anyhow::Result<Audio> {
    Ok(load_recording(path, shortest_s, length)?.audio)
}

/// Like [`load`], for a result that lines up with the file and keeps its metadata.
pub fn load_recording(path: &Path, shortest_s: f64, length: Length) -> anyhow::Result<Recording> {
    let bar = progress_bar("Reading", PROGRESS_STEPS);
    let mut progress = |share| {
        bar.set_position((share * PROGRESS_STEPS as f32) as u64);
        true
    };
    let loaded = if is_standard(path) {
        ensure!(
            !io::stdin().is_terminal(),
            "standard input is a terminal; pipe audio into it"
        );
        Recording::read_stream(
            io::stdin(),
            Path::new("standard input"),
            length,
            &mut progress,
        )?
    } else {
        Recording::read(path, length, &mut progress)?
    };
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
    Ok(loaded)
}

/// Fills one block after another from `audio`, and with silence past its end.
pub fn reader(audio: &Audio) -> impl FnMut(&mut [&mut [f32]]) {
    let mut position = 0;
    move |block| {
        for (channel, samples) in block.iter_mut().enumerate() {
            audio.read(channel, position, samples);
        }
        position += block[0].len();
    }
}

/// The nearest whole number of `audio`'s frames.
pub fn frames(seconds: f64, audio: &Audio) -> usize {
    (seconds * f64::from(audio.sample_rate_hz())).round() as usize
}

/// The file's name without its folder, for titles.
pub fn name(path: &Path) -> String {
    let name = path.file_name().unwrap_or(path.as_os_str());
    name.to_string_lossy().into_owned()
}
