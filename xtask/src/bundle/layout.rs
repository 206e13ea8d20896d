//! Wraps a compiled library as one system's VST3 and CLAP bundles.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Mutex;
use std::{env, fs};

use anyhow::Result;

use super::Target;
use crate::suite::Library;
use crate::workspace;

/// The extensions of a library's two bundles.
pub(crate) const FORMATS: [&str; 2] = ["vst3", "clap"];

/// The first with Apple's processors. The editors call nothing newer without asking first.
const OLDEST_MACOS: &str = "11.0";

/// Writes `library`'s bundles to `home/bundled`, from a compiled file for each of `target`'s halves.
pub(super) fn wrap(
    library: Library,
    target: &Target,
    built: &[PathBuf],
    home: &Path,
) -> Result<()> {
    // The framework's bundler reads beside where it writes, in a folder named for a Cargo profile.
    const PROFILE: &str = "unbundled";
    let folders = target.cargo_folders().into_iter();
    let folders: Vec<_> = folders.map(|half| home.join(half).join(PROFILE)).collect();
    for (file, folder) in built.iter().zip(&folders) {
        workspace::copy(file, &folder.join(target.library_file(library.package)))?;
    }
    let arguments = [target.flags(), vec![format!("--profile={PROFILE}")]].concat();
    // It looks for `bundler.toml` in the current folder, which all threads share.
    static CURRENT_FOLDER: Mutex<()> = Mutex::new(());
    let _turn = CURRENT_FOLDER.lock();
    let previous = env::current_dir()?;
    env::set_current_dir(workspace::root())?;
    let result = nice_plug_xtask::bundle(home, library.package, &arguments, target.is_universal());
    env::set_current_dir(previous)?;
    folders.iter().try_for_each(fs::remove_dir_all)?;
    result?;

    // The bundler misspells the name by which hosts find the library for Windows on ARM.
    let contents = home.join(format!("bundled/{}.vst3/Contents", library.name));
    if contents.join("arm_64-win").exists() {
        let _ = fs::remove_dir_all(contents.join("arm64-win"));
        fs::rename(contents.join("arm_64-win"), contents.join("arm64-win"))?;
    }

    for format in FORMATS.into_iter().filter(|_| target.os == "macos") {
        let bundle = home.join(format!("bundled/{}.{format}", library.name));
        fs::write(
            bundle.join("Contents/Info.plist"),
            info_plist(library, format),
        )?;
        // The signature covers that file, and Apple's processors load nothing that fails it.
        if cfg!(target_os = "macos") {
            workspace::run(
                Command::new("codesign")
                    .args(["--force", "--sign", "-"])
                    .arg(bundle),
            )?;
        }
    }
    Ok(())
}

/// The bundler's own says version 1.0.0, and gives both formats one identifier, by which macOS
/// tells loaded bundles apart.
fn info_plist(Library { package, name }: Library, format: &str) -> String {
    let version = env!("CARGO_PKG_VERSION");
    let identifier = format!("velvet.{}.{format}", package.trim_start_matches("velvet-"));
    let entries = [
        ("Executable", name),
        ("Identifier", &identifier),
        ("InfoDictionaryVersion", "6.0"),
        ("Name", name),
        ("PackageType", "BNDL"),
        ("ShortVersionString", version),
        ("Signature", "????"),
        ("Version", version),
    ]
    .map(|(key, text)| format!("  <key>CFBundle{key}</key><string>{text}</string>\n"));
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<plist version=\"1.0\">\n<dict>\n{}  \
         <key>LSMinimumSystemVersion</key><string>{OLDEST_MACOS}</string>\n  \
         <key>NSHighResolutionCapable</key><true/>\n</dict>\n</plist>\n",
        entries.concat()
    )
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::suite::LIBRARIES;

    /// Every library's bundles for `triple`, around a stand-in that exports both entry points.
    fn bundled(triple: &str) -> Result<(tempfile::TempDir, Vec<PathBuf>)> {
        let home = tempfile::tempdir()?;
        fs::write(
            home.path().join("entries.c"),
            "int clap_entry, GetPluginFactory;",
        )?;
        workspace::run(
            Command::new("cc")
                .current_dir(&home)
                .args(["-shared", "entries.c"]),
        )?;
        for library in LIBRARIES {
            wrap(
                library,
                &triple.parse()?,
                &[home.path().join("a.out")],
                home.path(),
            )?;
        }
        let files = workspace::files_under(&home.path().join("bundled"))?;
        Ok((home, files))
    }

    #[test]
    fn each_system_gets_its_own_layout() -> Result<()> {
        for (triple, vst3, clap) in [
            ("aarch64-unknown-linux-gnu", "aarch64-linux/Endless.so", ""),
            ("x86_64-pc-windows-msvc", "x86_64-win/Endless.vst3", ""),
            ("aarch64-pc-windows-msvc", "arm64-win/Endless.vst3", ""),
            (
                "x86_64-apple-darwin",
                "MacOS/Endless",
                "/Contents/MacOS/Endless",
            ),
        ] {
            let (_, files) = bundled(triple)?;
            for file in [
                format!("Endless.vst3/Contents/{vst3}"),
                format!("Endless.clap{clap}"),
            ] {
                assert!(files.contains(&file.into()), "{files:?}");
            }
        }
        assert!("x86_64-unknown-freebsd".parse::<Target>().is_err());
        Ok(())
    }

    #[test]
    fn each_macos_bundle_has_its_own_identifier_and_the_real_version() -> Result<()> {
        let (home, files) = bundled("aarch64-apple-darwin")?;
        let mut identifiers = BTreeSet::new();
        for file in files.iter().filter(|file| file.ends_with("Info.plist")) {
            let plist = fs::read_to_string(home.path().join("bundled").join(file))?;
            let value = |key: &str| {
                let (_, rest) = plist.split_once(&format!("CFBundle{key}</key><string>"))?;
                rest.split('<').next()
            };
            assert_eq!(value("Version"), Some(env!("CARGO_PKG_VERSION")));
            assert_eq!(value("ShortVersionString"), value("Version"));
            assert!(plist.contains("LSMinimumSystemVersion</key><string>11.0<"));
            let binary = file
                .with_file_name("MacOS")
                .join(value("Executable").unwrap());
            assert!(files.contains(&binary));
            identifiers.extend(value("Identifier").map(str::to_owned));
        }
        assert_eq!(identifiers.len(), LIBRARIES.len() * FORMATS.len());
        Ok(())
    }
}
