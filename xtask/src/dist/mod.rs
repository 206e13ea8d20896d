//! One archive of all that a user needs on one system.

mod imports;
mod licences;

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result};

use crate::bundle::{self, Build, FORMATS, Options};
use crate::suite::LIBRARIES;
use crate::workspace::{self, copy};

/// The manual, with the pictures and presets that it links to.
const DOCUMENTS: [&str; 6] = [
    "README.md",
    "CHANGELOG.md",
    "docs",
    "assets",
    "LICENSE-MIT",
    "LICENSE-APACHE",
];

/// Writes `target/dist/velvet-VERSION-PLATFORM.tar.gz`, or `.zip` for Windows.
pub fn run(options: impl Into<Options>) -> Result<()> {
    let options = options.into();
    let target = options.target();
    let mut name = format!("velvet-{}-{}", env!("CARGO_PKG_VERSION"), target.platform());
    name.extend((options.build == Build::Checked).then_some("-checked"));
    let home = workspace::target_dir()?.join("dist");
    fs::create_dir_all(&home)?;
    let staging = tempfile::tempdir_in(&home)?;
    let folder = staging.path().join(&name);

    for document in DOCUMENTS {
        copy(&workspace::root().join(document), &folder.join(document))?;
    }
    let packages: Vec<_> = bundle::shipped_packages().collect();
    let notice = licences::of(&packages, &target)?;
    fs::write(folder.join("THIRD-PARTY-LICENSES.txt"), notice)?;
    let bundled = bundle::all(options.clone())?;
    for library in LIBRARIES {
        for file in FORMATS.map(|format| format!("{}.{format}", library.name)) {
            copy(&bundled.join(&file), &folder.join("plugins").join(file))?;
        }
    }
    build_command(options, &folder.join(target.command_file()))?;

    let is_for_windows = target.os == "windows";
    if is_for_windows {
        imports::check(&folder)?;
    }
    let archive = format!("{name}.{}", if is_for_windows { "zip" } else { "tar.gz" });
    // Linux, macOS and Windows all come with a `tar`, but Linux's writes no zip.
    let (program, flags) = match is_for_windows && cfg!(target_os = "linux") {
        true => ("zip", "-qr"),
        false => ("tar", "-caf"),
    };
    let mut pack = Command::new(program);
    workspace::run(pack.current_dir(&staging).args([flags, &archive, &name]))?;
    fs::rename(staging.path().join(&archive), home.join(&archive))?;
    println!("{}", home.join(archive).display());
    Ok(())
}

/// Builds the `velvet` command, and copies it to `destination`.
pub fn build_command(options: impl Into<Options>, destination: &Path) -> Result<()> {
    let options = options.into();
    workspace::run(bundle::cargo_build(options.clone())?.arg("--bin=velvet"))?;
    match &options.built(options.target().command_file())?[..] {
        [whole] => copy(whole, destination),
        halves => {
            let mut lipo = Command::new("lipo");
            lipo.args(halves).args(["-create", "-output"]);
            workspace::run(lipo.arg(destination)).context("could not join the two commands")
        }
    }
}
