//! One archive of all that a user needs on this platform.

mod licences;

use std::env::consts::{ARCH, EXE_SUFFIX, OS};
use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::Result;

use crate::bundle::{self, Build, MACOS_TARGETS};
use crate::suite::LIBRARIES;
use crate::workspace::{self, copy};

/// The manual, with the pictures and presets that it links to.
const DOCUMENTS: [&str; 5] = [
    "README.md",
    "docs",
    "assets",
    "LICENSE-MIT",
    "LICENSE-APACHE",
];

/// Writes `target/dist/velvet-VERSION-PLATFORM.tar.gz`.
pub fn run(build: Build) -> Result<()> {
    let platform = match build {
        Build::Release => format!("{OS}-{ARCH}"),
        Build::Universal => format!("{OS}-universal"),
        Build::Checked => format!("{OS}-{ARCH}-checked"),
    };
    let name = format!("velvet-{}-{platform}", env!("CARGO_PKG_VERSION"));
    let home = workspace::target_dir()?.join("dist");
    fs::create_dir_all(&home)?;
    let staging = tempfile::tempdir_in(&home)?;
    let folder = staging.path().join(&name);

    let bundled = bundle::all(build)?;
    for library in LIBRARIES {
        for file in ["vst3", "clap"].map(|format| format!("{}.{format}", library.name)) {
            copy(&bundled.join(&file), &folder.join("plugins").join(file))?;
        }
    }
    build_command(build, &folder.join(format!("velvet{EXE_SUFFIX}")))?;
    for document in DOCUMENTS {
        copy(&workspace::root().join(document), &folder.join(document))?;
    }
    let packages: Vec<_> = bundle::shipped_packages().collect();
    fs::write(
        folder.join("THIRD-PARTY-LICENSES.txt"),
        licences::of(&packages)?,
    )?;

    // Linux, macOS and Windows all come with a `tar`.
    let archive = format!("{name}.tar.gz");
    workspace::run(
        Command::new("tar")
            .current_dir(&staging)
            .args(["-czf", &archive, &name]),
    )?;
    fs::rename(staging.path().join(&archive), home.join(&archive))?;
    println!("{}", home.join(archive).display());
    Ok(())
}

/// Builds the `velvet` command, and copies it to `destination`.
pub fn build_command(build: Build, destination: &Path) -> Result<()> {
    let (target, file) = (workspace::target_dir()?, format!("velvet{EXE_SUFFIX}"));
    workspace::run(bundle::cargo_build(build)?.arg("--bin=velvet"))?;
    match build {
        Build::Checked => copy(&target.join("debug").join(file), destination),
        Build::Release => copy(&target.join("release").join(file), destination),
        Build::Universal => {
            let halves = MACOS_TARGETS.map(|name| target.join(name).join("release").join(&file));
            workspace::run(
                Command::new("lipo")
                    .args(halves)
                    .args(["-create", "-output"])
                    .arg(destination),
            )
        }
    }
}
