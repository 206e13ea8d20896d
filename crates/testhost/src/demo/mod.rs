//! Plays sounds through the real CLAP bundles, and writes what went in and what came out.

mod endless;
mod one2many;
mod room;
#[cfg(feature = "trials")]
pub mod sounds;

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::Result;
use velvet_dsp::Audio;
use velvet_dsp::audio::Frames;
use velvet_files::Depth;

use velvet_testhost::bundle::{self, Build};
use velvet_testhost::host::{DEFAULT_RATE_HZ, Plugin};
use velvet_testhost::suite::Product;
use velvet_testhost::workspace;

/// Enough to hear each plugin at work, however long the recording.
const LONGEST_INPUT_S: usize = 30;

/// What each plugin's demo works with.
pub struct Demo {
    file: Option<(PathBuf, Audio)>,
    bundled: PathBuf,
    folder: PathBuf,
}

impl Demo {
    /// The rate of the input and of every plugin.
    pub const RATE_HZ: u32 = DEFAULT_RATE_HZ;

    /// The user's recording, if there is one: mono or stereo, and at most 30 s long.
    pub fn recording(&self) -> Option<&Audio> {
        self.file.as_ref().map(|(_, audio)| audio)
    }

    /// A fresh instance from the bundles.
    pub fn load(&self, product: Product) -> Result<Plugin> {
        Plugin::bundled(&self.bundled, product)
    }

    /// Writes `NAME.wav`, and lists it with `what` it is.
    pub fn write(&self, name: &str, what: &str, audio: &Audio) -> Result<()> {
        let path = self.folder.join(format!("{name}.wav"));
        velvet_files::protect_inputs(&path, self.file.iter().map(|(path, _)| path))?;
        velvet_files::write_wav(&path, audio, Depth::Float32)?;
        println!("{}: {what}", path.display());
        Ok(())
    }
}

/// Bundles the plugins and runs every demo.
pub fn run(file: Option<&Path>, build: Build) -> Result<()> {
    // A bad file is reported before the long build.
    let file = file
        .map(|path| read(path).map(|audio| (path.to_owned(), audio)))
        .transpose()?;
    let folder = workspace::target_dir()?.join("demo");
    let demo = Demo {
        file,
        bundled: bundle::all(build)?,
        folder,
    };
    fs::create_dir_all(&demo.folder)?;
    [endless::run, one2many::run, room::run]
        .iter()
        .try_for_each(|run| run(&demo))
}

fn read(path: &Path) -> Result<Audio> {
    let velvet_files::Loaded { audio, warning } = velvet_files::read(path)?;
    if let Some(warning) = warning {
        eprintln!("warning: {warning}");
    }
    let rate_hz = audio.sample_rate_hz();
    let frames = audio.frames().min(LONGEST_INPUT_S * rate_hz as usize);
    if frames < audio.frames() || audio.channel_count() > 2 {
        eprintln!("Using at most the first {LONGEST_INPUT_S} s of the first two channels");
    }
    let kept = audio
        .channels()
        .iter()
        .take(2)
        .map(|channel| channel[..frames].to_vec());
    Ok(Audio::new(kept.collect(), rate_hz).resampled(Demo::RATE_HZ))
}
