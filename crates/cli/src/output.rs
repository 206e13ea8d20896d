//! Writing a subcommand's results.

use std::path::{Path, PathBuf};

use anyhow::ensure;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use velvet_dsp::Audio;
use velvet_files::{Clipping, Depth, PendingFile, WavFormat, WavWriter};

/// Frames in every block of [`stream`] but the last: a whole number of the engines' chunks.
pub const BLOCK_FRAMES: usize = 128 * velvet_dsp::CHUNK;

/// Refuses, before any work is done, an output that cannot be written, that is one of the inputs
/// or that is named twice.
pub fn check(
    outputs: impl IntoIterator<Item = impl AsRef<Path>>,
    inputs: &[impl AsRef<Path>],
) -> anyhow::Result<()> {
    let mut places = std::collections::HashSet::new();
    for output in outputs {
        let output = output.as_ref();
        velvet_files::protect_inputs(output, inputs)?;
        // Opening a pipe and closing it again would end its reader.
        if output.is_file() || output.is_dir() || !output.exists() {
            PendingFile::create(output)?;
            let name = output.display();
            ensure!(
                places.insert(place(output)),
                "{name} is named as two outputs"
            );
        }
    }
    Ok(())
}

/// One spelling for a file that need not exist yet.
fn place(path: &Path) -> PathBuf {
    let through_folder = || {
        let path = std::path::absolute(path).ok()?;
        Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?))
    };
    let resolved = path.canonicalize().ok().or_else(through_folder);
    resolved.unwrap_or_else(|| path.into())
}

/// A bar that shows only on a terminal, and goes away when dropped.
pub fn progress_bar(verb: &'static str, steps: u64) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg} {wide_bar} {percent:>3} %  {eta} left");
    ProgressBar::new(steps)
        .with_style(style.expect("the template is valid"))
        .with_message(verb)
        .with_finish(ProgressFinish::AndClear)
}

/// Writes a WAV file in constant memory, with a progress bar. `render` fills one zeroed block after
/// another: a slice for each channel, of [`BLOCK_FRAMES`] or, at the end, fewer.
pub fn stream(
    path: &Path,
    format: WavFormat,
    mut render: impl FnMut(&mut [&mut [f32]]),
) -> anyhow::Result<()> {
    let mut writer = WavWriter::create(path, format)?;
    let bar = progress_bar("Writing", format.frames as u64);
    let mut samples = vec![0.0; format.channel_count * BLOCK_FRAMES];
    for start in (0..format.frames).step_by(BLOCK_FRAMES) {
        let frames = BLOCK_FRAMES.min(format.frames - start);
        samples.fill(0.0);
        let channels = samples.chunks_mut(frames).take(format.channel_count);
        let mut block: Vec<_> = channels.collect();
        render(&mut block);
        writer.write(&block)?;
        bar.inc(frames as u64);
    }
    let clipping = writer.finish()?;
    drop(bar);
    report(path, clipping);
    Ok(())
}

/// Writes a recording that is already in memory.
pub fn save(path: &Path, audio: &Audio, depth: Depth) -> anyhow::Result<()> {
    report(path, velvet_files::write_wav(path, audio, depth)?);
    Ok(())
}

fn report(path: &Path, clipping: Option<Clipping>) {
    if let Some(clipping) = clipping {
        warn!("{}: {clipping}", path.display());
    }
}
