//! Builds the plugins with the framework's faults patched, and wraps them as VST3 and CLAP.

mod layout;
mod target;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::process::Command;
use std::sync::{Mutex, PoisonError};
use std::{env, fs};

use anyhow::{Result, anyhow};
pub(crate) use layout::FORMATS;
pub use target::Target;

use crate::suite::{LIBRARIES, Library, PROBE};
use crate::{patches, workspace};

/// An environment variable that names a folder of bundles for the tests to use as they are.
pub const PREBUILT: &str = "VELVET_BUNDLES";

/// How the plugins are compiled.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Build {
    /// Optimised, in target/bundled
    #[default]
    Release,
    /// A release for --target universal-apple-darwin
    Universal,
    /// As the tests use them, in target/checked/bundled: allocating on the audio thread aborts
    Checked,
}

/// How, and for which system, to compile.
#[derive(Clone, Debug, clap::Args)]
pub struct Options {
    #[arg(long, value_enum, default_value_t)]
    pub(crate) build: Build,
    /// Another system: a Rust target such as x86_64-pc-windows-gnu, or universal-apple-darwin
    #[arg(long)]
    target: Option<Target>,
}

impl From<Build> for Options {
    fn from(build: Build) -> Self {
        let target = None;
        Self { build, target }
    }
}

impl Options {
    pub(crate) fn target(&self) -> Target {
        let implied = (self.build == Build::Universal).then(Target::universal);
        self.target.clone().or(implied).unwrap_or_default()
    }

    /// Where Cargo leaves `file`: in two places for a universal build.
    pub(crate) fn built(&self, file: &str) -> Result<Vec<PathBuf>> {
        let profile = match self.build {
            Build::Checked => "debug",
            _ => "release",
        };
        let (root, target) = (workspace::target_dir()?, self.target());
        let path = |half| root.join(half).join(profile).join(file);
        Ok(target.cargo_folders().into_iter().map(path).collect())
    }

    /// The folder that holds `bundled`.
    fn home(&self) -> Result<PathBuf> {
        let mut home = self.target().home()?;
        home.extend((self.build == Build::Checked).then_some("checked"));
        Ok(home)
    }
}

/// `cargo build` with the patches, for the caller to name what to build. The selected packages decide
/// the dependencies' features, so they are always the same, and little is compiled twice.
pub fn cargo_build(options: impl Into<Options>) -> Result<Command> {
    let (options, mut cargo) = (options.into(), patches::cargo()?);
    cargo
        .args(["build", "--locked"])
        .args(options.target().flags());
    if options.build == Build::Checked {
        // With an example among the targets, features resolve as for `cargo test --workspace`.
        cargo.args(["--workspace", "--example=probe"]);
    } else {
        cargo
            .arg("--release")
            .args(shipped_packages().map(|name| format!("--package={name}")));
    }
    Ok(cargo)
}

/// The packages of the plugins and the command.
pub(crate) fn shipped_packages() -> impl Iterator<Item = &'static str> {
    LIBRARIES
        .iter()
        .map(|library| library.package)
        .chain(["velvet-cli"])
}

/// Bundles every plugin, and returns the folder that holds the bundles.
pub fn all(options: impl Into<Options>) -> Result<PathBuf> {
    let options = options.into();
    let is_checked = options.build == Build::Checked;
    if is_checked && options.target.is_none() {
        for library in LIBRARIES {
            checked(library)?;
        }
    } else {
        let _lock = workspace::lock("bundle")?;
        workspace::run(cargo_build(options.clone())?.arg("--lib"))?;
        // Tests on another system cannot build the probe for themselves.
        for library in LIBRARIES
            .into_iter()
            .chain(is_checked.then_some(PROBE.library))
        {
            wrap(library, &options)?;
        }
    }
    Ok(options.home()?.join("bundled"))
}

/// The folder with the checked bundles of `library`, which is built once in each process.
pub fn checked(library: Library) -> Result<PathBuf> {
    static BUILT: Mutex<BTreeMap<Library, Result<(), String>>> = Mutex::new(BTreeMap::new());
    if let Some(folder) = env::var_os(PREBUILT) {
        return Ok(folder.into());
    }
    let mut built = BUILT.lock().unwrap_or_else(PoisonError::into_inner);
    let build = || build_checked(library).map_err(|error| format!("{error:#}"));
    built
        .entry(library)
        .or_insert_with(build)
        .clone()
        .map_err(|error| anyhow!(error))?;
    Ok(Options::from(Build::Checked).home()?.join("bundled"))
}

fn build_checked(library: Library) -> Result<()> {
    let _lock = workspace::lock("bundle")?;
    let mut cargo = cargo_build(Build::Checked)?;
    cargo.arg("--lib");
    // Leaving the other plugins out keeps their faults from failing this one's tests.
    for other in LIBRARIES.iter().filter(|other| **other != library) {
        cargo.args(["--exclude", other.package]);
    }
    workspace::output_of(&mut cargo)?;

    let options = Options::from(Build::Checked);
    // Another test process may be loading the bundle, so it is only replaced when it is stale.
    let stamp = options
        .home()?
        .join(library.package)
        .with_extension("bundled");
    let version = fs::metadata(&compiled(library, &options)?[0])?.modified()?;
    let version = format!("{version:?}");
    if fs::read_to_string(&stamp).ok().as_ref() != Some(&version) {
        wrap(library, &options)?;
        fs::write(stamp, version)?;
    }
    Ok(())
}

fn compiled(library: Library, options: &Options) -> Result<Vec<PathBuf>> {
    let file = options.target().library_file(library.package);
    match library == PROBE.library {
        true => options.built(&format!("examples/{file}")),
        false => options.built(&file),
    }
}

fn wrap(library: Library, options: &Options) -> Result<()> {
    let built = compiled(library, options)?;
    layout::wrap(library, &options.target(), &built, &options.home()?)
}
