//! Mends faults in dependencies without keeping a copy of them.
//!
//! `xtask/patches/CRATE/*.patch` are unified diffs against the locked source of `CRATE`, applied
//! in the order of their names. The text before a file's first `--- a/` line gives its reason.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};
use serde_json::Value;

use crate::workspace::{self, files_under};

/// A crate's files, by their path in it.
type Tree = BTreeMap<PathBuf, Vec<u8>>;

/// A Cargo command that builds with the patched crates. Add the subcommand and its arguments.
pub fn cargo() -> Result<Command> {
    let mut command = workspace::cargo();
    command.arg("--config").arg(config()?);
    Ok(command)
}

/// The value of Cargo's `--config` that puts the patched crates in place of the locked ones.
pub fn config() -> Result<String> {
    // A JSON list of strings is also a TOML one.
    let paths = serde_json::to_string(&write_patched_crates()?)?;
    Ok(format!("paths={paths}"))
}

fn write_patched_crates() -> Result<Vec<PathBuf>> {
    let _lock = workspace::lock("patches")?;
    let home = workspace::root().join("xtask/patches");
    let metadata = workspace::metadata(&["--locked", "--filter-platform=host-tuple"])?;
    let mut folders = Vec::new();
    for (name, patches) in patches_by_crate(&home)? {
        let mut tree = read_tree(locked_source(&metadata, &name)?)?;
        for path in patches {
            apply(&fs::read_to_string(&path)?, &mut tree)
                .with_context(|| format!("could not apply {}", path.display()))?;
        }
        let folder = workspace::target_dir()?.join("patched").join(name);
        write_changes(&tree, &folder)?;
        folders.push(folder);
    }
    Ok(folders)
}

fn patches_by_crate(home: &Path) -> Result<BTreeMap<String, Vec<PathBuf>>> {
    let mut crates = BTreeMap::<_, Vec<_>>::new();
    for file in files_under(home)? {
        if let Some(name) = file.parent()
            && file
                .extension()
                .is_some_and(|extension| extension == "patch")
        {
            crates
                .entry(name.display().to_string())
                .or_default()
                .push(home.join(&file));
        }
    }
    Ok(crates)
}

fn locked_source<'a>(metadata: &'a Value, name: &str) -> Result<&'a Path> {
    let mut packages = metadata["packages"].as_array().into_iter().flatten();
    packages
        .find(|package| package["name"] == name)
        .and_then(|package| Path::new(package["manifest_path"].as_str()?).parent())
        .with_context(|| format!("there are patches for {name}, which is not a dependency"))
}

fn read_tree(folder: &Path) -> Result<Tree> {
    let read = |file: PathBuf| Ok((file.clone(), fs::read(folder.join(file))?));
    files_under(folder)?.into_iter().map(read).collect()
}

fn apply(patch: &str, tree: &mut Tree) -> Result<()> {
    const FILE_HEADER: &str = "\n--- a/";
    let patch = format!("\n{}", patch.replace("\r\n", "\n"));
    let (_reason, diffs) = patch.split_once(FILE_HEADER).context("it holds no diff")?;
    for diff in diffs.split(FILE_HEADER) {
        let name = diff.split(['\t', '\n']).next().unwrap_or_default();
        let file = tree
            .get_mut(Path::new(name))
            .with_context(|| format!("there is no {name}"))?;
        let diff = format!("--- a/{}\n", diff.trim_end_matches('\n'));
        let source = str::from_utf8(file)?.replace("\r\n", "\n");
        *file = diffy::apply(&source, &diffy::Patch::from_str(&diff)?)
            .with_context(|| format!("{name} does not match"))?
            .into_bytes();
    }
    Ok(())
}

/// Leaves unchanged files alone, so that Cargo does not rebuild them.
fn write_changes(tree: &Tree, folder: &Path) -> Result<()> {
    for (file, content) in tree {
        let path = folder.join(file);
        if fs::read(&path).ok().as_ref() != Some(content) {
            fs::create_dir_all(path.parent().unwrap_or(folder))?;
            fs::write(path, content)?;
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    const PATCH: &str = "Why.\r\n\r\n--- a/one\r\n+++ b/one\r\n@@ -1,2 +1,2 @@\r\n a\r\n-b\r\n+c\r\n\
                         --- a/two\r\n+++ b/two\r\n@@ -1 +1 @@\r\n-x\r\n+y\r\n";

    fn tree(one: &str, two: &str) -> Tree {
        [("one".into(), one.into()), ("two".into(), two.into())].into()
    }

    #[test]
    fn a_patch_checked_out_on_windows_changes_each_file_that_it_names() {
        let mut files = tree("moved\na\nb\n", "x\n");
        apply(PATCH, &mut files).unwrap();
        assert_eq!(files, tree("moved\na\nc\n", "y\n"));
    }

    #[test]
    fn every_test_that_a_patch_cites_exists() -> Result<()> {
        let read_all = |folder: &str| -> Result<String> {
            let files = read_tree(&workspace::root().join(folder))?.into_values();
            Ok(files
                .filter_map(|file| String::from_utf8(file).ok())
                .collect())
        };
        let (patches, tests) = (
            read_all("xtask/patches")?,
            read_all("crates/testhost/tests")?,
        );
        let cited = patches
            .lines()
            .filter_map(|line| line.strip_prefix("Test: ")?.rsplit_once("::"));
        let names: Vec<_> = cited
            .filter_map(|(_, name)| name.split([',', ' ']).next())
            .collect();
        assert!(names.len() > 30);
        for name in names {
            assert!(tests.contains(&format!("fn {name}")), "{name}");
        }
        Ok(())
    }

    #[test]
    fn a_patch_for_other_source_names_the_file() {
        let error = apply(PATCH, &mut tree("a\nb\n", "z\n")).unwrap_err();
        assert_eq!(error.to_string(), "two does not match");
    }
}
