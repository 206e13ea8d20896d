//! Writing a subcommand's results.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use anyhow::ensure;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use velvet_dsp::Audio;
use velvet_files::{AudioWriter, Container, Depth, Metadata, PendingFile, WavFormat};

use crate::console;
use crate::input::is_standard;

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
        let inputs = inputs
            .iter()
            .map(|input| behind(input.as_ref(), "/dev/stdin"));
        velvet_files::protect_inputs(behind(output, "/dev/stdout"), inputs)?;
        Container::of(output)?;
        if is_standard(output) {
            ensure!(
                !io::stdout().is_terminal(),
                "standard output is a terminal; pipe it, or name a file"
            );
            ensure!(places.insert(output.into()), "- is named as two outputs");
            console::leave_standard_output();
        // Opening a pipe and closing it again would end its reader.
        } else if output.is_file() || output.is_dir() || !output.exists() {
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

/// A standard stream may be redirected to a file, which its `device` then leads to.
fn behind<'a>(path: &'a Path, device: &'static str) -> &'a Path {
    if is_standard(path) {
        Path::new(device)
    } else {
        path
    }
}

/// What to call an output in a message.
pub fn shown(path: &Path) -> String {
    match is_standard(path) {
        true => "to standard output".into(),
        false => path.display().to_string(),
    }
}

/// Starts a file, or standard output.
pub fn create(path: &Path) -> anyhow::Result<PendingFile> {
    Ok(match is_standard(path) {
        true => PendingFile::standard_output()?,
        false => PendingFile::create(path)?,
    })
}

/// One spelling for a file that need not exist yet.
pub fn place(path: &Path) -> PathBuf {
    let through_folder = || {
        let path = std::path::absolute(path).ok()?;
        Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?))
    };
    let resolved = path.canonicalize().ok().or_else(through_folder);
    resolved.unwrap_or_else(|| path.into())
}

/// A bar that shows only on a terminal, and goes away when dropped.
pub fn progress_bar(verb: &'static str, steps: u64) -> ProgressBar {
    if console::is_one_of_many() {
        return ProgressBar::hidden();
    }
    let style = ProgressStyle::with_template("{msg} {wide_bar} {percent:>3} %  {eta} left");
    ProgressBar::new(steps)
        .with_style(style.expect("the template is valid"))
        .with_message(verb)
        .with_finish(ProgressFinish::AndClear)
}

/// Writes what the ending of `path` says, in constant memory. `render` fills one zeroed block after
/// another: a slice for each channel, of [`BLOCK_FRAMES`] or, at the end, fewer.
pub fn stream(
    path: &Path,
    format: WavFormat,
    metadata: &Metadata,
    render: impl FnMut(&mut [&mut [f32]]),
) -> anyhow::Result<()> {
    write(path, start(path, format, metadata)?, format, render)
}

/// Streams into a file that has been [started](start), and finishes it.
pub fn write(
    path: &Path,
    mut writer: AudioWriter,
    format: WavFormat,
    mut render: impl FnMut(&mut [&mut [f32]]),
) -> anyhow::Result<()> {
    for_each_block("Writing", format, |block| {
        render(block);
        Ok(writer.write(block)?)
    })?;
    finish(path, writer)
}

/// Calls `each` with the zeroed blocks that make up a result, under a progress bar.
pub fn for_each_block(
    verb: &'static str,
    format: WavFormat,
    mut each: impl FnMut(&mut [&mut [f32]]) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let bar = progress_bar(verb, format.frames as u64);
    let mut samples = vec![0.0; format.channel_count * BLOCK_FRAMES];
    for start in (0..format.frames).step_by(BLOCK_FRAMES) {
        let frames = BLOCK_FRAMES.min(format.frames - start);
        samples.fill(0.0);
        let channels = samples.chunks_mut(frames).take(format.channel_count);
        each(&mut channels.collect::<Vec<_>>())?;
        bar.inc(frames as u64);
    }
    Ok(())
}

/// Writes a recording that is already in memory.
pub fn save(path: &Path, audio: &Audio, depth: Depth, metadata: &Metadata) -> anyhow::Result<()> {
    let mut writer = start(path, WavFormat::of(audio, depth), metadata)?;
    writer.write(audio.channels())?;
    finish(path, writer)
}

/// Opens a result, and refuses one that its format cannot hold.
pub fn start(path: &Path, format: WavFormat, metadata: &Metadata) -> anyhow::Result<AudioWriter> {
    let container = Container::of(path)?;
    for lost in container.loses(metadata, format.channel_count) {
        warn!(
            "{}: this format cannot keep the input's {lost}; WAV can",
            path.display()
        );
    }
    Ok(AudioWriter::new(
        create(path)?,
        container,
        format,
        metadata,
    )?)
}

fn finish(path: &Path, writer: AudioWriter) -> anyhow::Result<()> {
    if let Some(clipping) = writer.finish()? {
        warn!("{}: {clipping}", path.display());
    }
    Ok(())
}
