//! Copies the bundles to the user's plugin folders, and removes them again.

use std::env;
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use crate::bundle::{self, Build};
use crate::suite::LIBRARIES;
use crate::workspace;

/// Bundles the plugins and installs them, replacing earlier versions.
pub fn install(build: Build) -> Result<()> {
    let places = places(env::consts::OS, |name| env::var_os(name))?;
    let bundled = bundle::all(build)?;
    for place in places {
        replace(&bundled.join(place.file_name().unwrap_or_default()), &place)
            .with_context(|| format!("could not install {}", place.display()))?;
        println!("Installed {}", place.display());
    }
    Ok(())
}

/// Removes the installed bundles. Presets stay.
pub fn uninstall() -> Result<()> {
    let mut installed = places(env::consts::OS, |name| env::var_os(name))?;
    installed.retain(|place| place.symlink_metadata().is_ok());
    if installed.is_empty() {
        println!("Nothing is installed");
    }
    for place in installed {
        remove(&place).with_context(|| format!("could not remove {}", place.display()))?;
        println!("Removed {}", place.display());
    }
    Ok(())
}

/// Where each bundle belongs on `os`, by the two formats' specifications.
fn places(os: &str, variable: impl Fn(&str) -> Option<OsString>) -> Result<Vec<PathBuf>> {
    let (home, vst3, clap) = match os {
        "macos" => (
            "HOME",
            "Library/Audio/Plug-Ins/VST3",
            "Library/Audio/Plug-Ins/CLAP",
        ),
        "windows" => (
            "LOCALAPPDATA",
            "Programs/Common/VST3",
            "Programs/Common/CLAP",
        ),
        _ => ("HOME", ".vst3", ".clap"),
    };
    let home: PathBuf = variable(home)
        .filter(|value| !value.is_empty())
        .with_context(|| format!("{home} is not set, so your plugin folders cannot be found"))?
        .into();
    let both = |name| {
        [(vst3, "vst3"), (clap, "clap")]
            .map(|(folder, format)| home.join(folder).join(format!("{name}.{format}")))
    };
    Ok(LIBRARIES
        .iter()
        .flat_map(|library| both(library.name))
        .collect())
}

/// Never writes into the installed library, which would crash a host that has it loaded, and keeps
/// it until the new one is whole.
fn replace(bundle: &Path, place: &Path) -> Result<()> {
    let folder = place.parent().unwrap_or(place);
    fs::create_dir_all(folder)?;
    let staging = tempfile::tempdir_in(folder)?;
    let (new, old) = (staging.path().join("new"), staging.path().join("old"));
    workspace::copy(bundle, &new)?;
    if place.symlink_metadata().is_ok() {
        fs::rename(place, old).context("close any host that is using it")?;
    }
    Ok(fs::rename(new, place)?)
}

fn remove(place: &Path) -> std::io::Result<()> {
    if place.is_dir() {
        fs::remove_dir_all(place)
    } else {
        fs::remove_file(place)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_system_has_its_own_folders() {
        for (os, expected) in [
            ("linux", "HOME/.clap/Velvet Room.clap"),
            ("macos", "HOME/Library/Audio/Plug-Ins/VST3/Endless.vst3"),
            ("windows", "LOCALAPPDATA/Programs/Common/CLAP/One2Many.clap"),
        ] {
            let places = places(os, |name| Some(name.into())).unwrap();
            assert!(places.contains(&expected.into()), "{places:?}");
        }
        assert!(places("linux", |_| Some("".into())).is_err());
    }

    #[test]
    fn an_installed_bundle_is_replaced_whole_or_not_at_all() {
        let folder = tempfile::tempdir().unwrap();
        let path = |name| folder.path().join(name);
        for file in ["built/new", "plugins/A.vst3/old"].map(path) {
            fs::create_dir_all(file.parent().unwrap()).unwrap();
            fs::write(file, "").unwrap();
        }
        let installed = || workspace::files_under(&path("plugins")).unwrap();

        assert!(replace(&path("missing"), &path("plugins/A.vst3")).is_err());
        assert_eq!(installed(), [Path::new("A.vst3/old")]);
        replace(&path("built"), &path("plugins/A.vst3")).unwrap();
        assert_eq!(installed(), [Path::new("A.vst3/new")]);
    }
}
