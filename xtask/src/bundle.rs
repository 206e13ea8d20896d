//! Builds the plugins with the framework's faults patched, and wraps them as VST3 and CLAP.

use std::collections::BTreeMap;
use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{Mutex, PoisonError};
use std::{env, fs};

use anyhow::{Result, anyhow};

use crate::suite::{LIBRARIES, Library, PROBE};
use crate::{patches, workspace};

/// The two architectures of a universal macOS build.
pub(crate) const MACOS_TARGETS: [&str; 2] = ["x86_64-apple-darwin", "aarch64-apple-darwin"];

/// An environment variable that names a folder of bundles for the tests to use as they are.
pub const PREBUILT: &str = "VELVET_BUNDLES";

/// How the plugins are compiled.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Build {
    /// Optimised, in target/bundled
    #[default]
    Release,
    /// Optimised for both Intel and Apple processors, in target/bundled (macOS only)
    Universal,
    /// As the tests use them, in target/checked/bundled: allocating on the audio thread aborts
    Checked,
}

/// `cargo build` with the patches, for the caller to name a target. The selected packages decide
/// the dependencies' features, so they are always the same, and little is compiled twice.
pub fn cargo_build(build: Build) -> Result<Command> {
    let mut cargo = patches::cargo()?;
    cargo.args(["build", "--locked"]);
    if build == Build::Checked {
        // With an example among the targets, features resolve as for `cargo test --workspace`.
        cargo.args(["--workspace", "--example=probe"]);
    } else {
        cargo
            .arg("--release")
            .args(shipped_packages().map(|name| format!("--package={name}")));
    }
    if build == Build::Universal {
        cargo.args(MACOS_TARGETS.map(|target| format!("--target={target}")));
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
pub fn all(build: Build) -> Result<PathBuf> {
    if build == Build::Checked {
        LIBRARIES
            .into_iter()
            .try_for_each(|library| checked(library).map(drop))?;
        return Ok(checked_home()?.join("bundled"));
    }
    let _lock = workspace::lock("bundle")?;
    let universal = build == Build::Universal;
    workspace::run(cargo_build(build)?.arg("--lib"))?;
    let target = workspace::target_dir()?;
    for library in LIBRARIES {
        wrap(target, library, &["--release".into()], universal)?;
    }
    Ok(target.join("bundled"))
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
    Ok(checked_home()?.join("bundled"))
}

fn checked_home() -> Result<PathBuf> {
    Ok(workspace::target_dir()?.join("checked"))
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

    let file = format!(
        "{DLL_PREFIX}{}{DLL_SUFFIX}",
        library.package.replace('-', "_")
    );
    let folder = if library == PROBE.library {
        "debug/examples"
    } else {
        "debug"
    };
    let built = workspace::target_dir()?.join(folder).join(&file);
    let staged = checked_home()?.join("debug").join(&file);
    // Another test process may be loading the bundle, so it is only replaced when it is stale.
    let stamp = staged.with_extension("bundled");
    let version = format!("{:?}", fs::metadata(&built)?.modified()?);
    if fs::read_to_string(&stamp).ok().as_ref() != Some(&version) {
        workspace::copy(&built, &staged)?;
        wrap(&checked_home()?, library, &[], false)?;
        fs::remove_file(staged)?;
        fs::write(stamp, version)?;
    }
    Ok(())
}

/// Turns a library under `target` into bundles in `target/bundled`.
fn wrap(target: &Path, library: Library, arguments: &[String], universal: bool) -> Result<()> {
    // The bundler looks for `bundler.toml` in the current folder.
    let previous = env::current_dir()?;
    env::set_current_dir(workspace::root())?;
    let result = nice_plug_xtask::bundle(target, library.package, arguments, universal);
    env::set_current_dir(previous)?;
    result
}
