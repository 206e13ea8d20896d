//! Where things are, and how to call Cargo.

use std::env;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;

use anyhow::{Context, Result, ensure};
use serde_json::Value;

/// The folder with the workspace's `Cargo.toml`.
pub fn root() -> PathBuf {
    let member = env::var_os("CARGO_MANIFEST_DIR").unwrap_or(env!("CARGO_MANIFEST_DIR").into());
    let mut folders = Path::new(&member).ancestors();
    let root = folders.find(|folder| folder.join("bundler.toml").exists());
    root.unwrap_or(member.as_ref()).to_owned()
}

/// Cargo's target folder, wherever the environment or a configuration file puts it.
pub fn target_dir() -> Result<&'static Path> {
    static FOUND: OnceLock<PathBuf> = OnceLock::new();
    if let Some(folder) = FOUND.get() {
        return Ok(folder);
    }
    let metadata = metadata(&["--no-deps"])?;
    let folder = metadata["target_directory"]
        .as_str()
        .context("Cargo named no target folder")?;
    Ok(FOUND.get_or_init(|| folder.into()))
}

/// The Cargo that started us, set to run in the workspace's root.
pub fn cargo() -> Command {
    let mut command = Command::new(env::var_os("CARGO").unwrap_or("cargo".into()));
    // These describe this crate. Build scripts that watch them would run again on every call.
    for (name, _) in env::vars_os() {
        let text = name.to_string_lossy();
        if text.starts_with("CARGO_PKG_") || text.starts_with("CARGO_MANIFEST_") {
            command.env_remove(&name);
        }
    }
    command.current_dir(root());
    command
}

/// What `cargo metadata` says with these further arguments.
pub fn metadata(arguments: &[&str]) -> Result<Value> {
    let json = output_of(
        cargo()
            .args(["metadata", "--format-version=1"])
            .args(arguments),
    )?;
    Ok(serde_json::from_str(&json)?)
}

/// Runs `command` on our own terminal, and fails if it does.
pub fn run(command: &mut Command) -> Result<()> {
    let program = command.get_program().display().to_string();
    let status = command
        .status()
        .with_context(|| format!("could not start {program}"))?;
    ensure!(status.success(), "{program} failed ({status})");
    Ok(())
}

/// What `command` prints. If it fails, the error holds its complaints.
pub fn output_of(command: &mut Command) -> Result<String> {
    let program = command.get_program().display().to_string();
    let output = command
        .output()
        .with_context(|| format!("could not start {program}"))?;
    let complaints = String::from_utf8_lossy(&output.stderr);
    ensure!(
        output.status.success(),
        "{program} failed ({}):\n{complaints}",
        output.status
    );
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

/// Waits until no other thread or process holds the lock called `name`, and holds it until the
/// file is dropped.
pub fn lock(name: &str) -> Result<File> {
    let folder = target_dir()?;
    fs::create_dir_all(folder)?;
    let file = File::create(folder.join(format!(".{name}.lock")))?;
    file.lock()?;
    Ok(file)
}

/// Every file under `folder`, as sorted paths relative to it.
pub fn files_under(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    let entries = fs::read_dir(folder);
    for entry in entries.with_context(|| format!("could not read {}", folder.display()))? {
        let path = entry?.path();
        let name = path.strip_prefix(folder)?;
        if path.is_dir() {
            files.extend(files_under(&path)?.iter().map(|file| name.join(file)));
        } else {
            files.push(name.to_owned());
        }
    }
    files.sort();
    Ok(files)
}

/// Copies a file, or a folder with all that it holds.
pub fn copy(from: &Path, to: &Path) -> Result<()> {
    if from.is_dir() {
        return files_under(from)?
            .iter()
            .try_for_each(|file| copy(&from.join(file), &to.join(file)));
    }
    fs::create_dir_all(to.parent().unwrap_or(to))?;
    fs::copy(from, to)
        .with_context(|| format!("could not copy {} to {}", from.display(), to.display()))?;
    Ok(())
}
