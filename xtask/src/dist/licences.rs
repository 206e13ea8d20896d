//! The licences of the crates that are linked into what we ship.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use crate::workspace;

const INTRODUCTION: &str = "\
Velvet contains the Rust standard library (MIT OR Apache-2.0) and the crates below. Each crate's
source is published under its name and version in Rust's package registry. Velvet's changes to any
of them are in xtask/patches in Velvet's source. The licence texts follow the list.
";

/// The notice for everything that `packages` link on this platform.
pub fn of(packages: &[&str]) -> Result<String> {
    let linked = linked_crates(packages)?;
    let metadata = workspace::metadata(&["--locked", "--filter-platform=host-tuple"])?;
    let mut notice = format!("{INTRODUCTION}\n");
    let mut users_of_text = BTreeMap::<String, Vec<String>>::new();
    for package in metadata["packages"]
        .as_array()
        .context("Cargo listed no packages")?
    {
        let field = |name: &str| package[name].as_str().unwrap_or_default();
        let title = format!("{} v{}", field("name"), field("version"));
        // Our own crates have no source.
        if !linked.contains(&title) || field("source").is_empty() {
            continue;
        }
        let files = licence_files(package)?;
        ensure!(
            !files.is_empty() || !field("license").is_empty(),
            "{title} names no licence"
        );
        writeln!(
            notice,
            "{title}: {}",
            package["license"].as_str().unwrap_or("see its text")
        )?;
        let authors = package["authors"]
            .as_array()
            .into_iter()
            .flatten()
            .filter_map(Value::as_str);
        for line in authors.chain(package["repository"].as_str()) {
            writeln!(notice, "    {line}")?;
        }
        for file in files {
            let text = String::from_utf8_lossy(&fs::read(file)?)
                .trim()
                .replace("\r\n", "\n");
            users_of_text.entry(text).or_default().push(title.clone());
        }
    }
    let rule = "=".repeat(100);
    for (text, users) in users_of_text {
        writeln!(notice, "\n{rule}\n{}\n{rule}\n\n{text}", users.join("\n"))?;
    }
    Ok(notice)
}

/// Names and versions, as in `rtrb v0.4.0`. Macros and build scripts leave no code behind.
fn linked_crates(packages: &[&str]) -> Result<BTreeSet<String>> {
    let mut cargo = workspace::cargo();
    cargo.args([
        "tree",
        "--locked",
        "--edges=normal,no-proc-macro",
        "--prefix=none",
    ]);
    cargo.args(
        packages
            .iter()
            .map(|package| format!("--package={package}")),
    );
    let title = |line: &str| line.split(' ').take(2).collect::<Vec<_>>().join(" ");
    Ok(workspace::output_of(&mut cargo)?
        .lines()
        .map(title)
        .collect())
}

fn licence_files(package: &Value) -> Result<BTreeSet<PathBuf>> {
    let manifest = Path::new(
        package["manifest_path"]
            .as_str()
            .context("a crate has no manifest")?,
    );
    let folder = manifest.parent().unwrap_or(manifest);
    let found = workspace::files_under(folder)?
        .into_iter()
        .filter(|file| is_licence(file));
    let declared = package["license_file"].as_str().map(PathBuf::from);
    Ok(found
        .chain(declared)
        .map(|file| folder.join(file))
        .filter(|file| file.is_file())
        .collect())
}

fn is_licence(file: &Path) -> bool {
    let path = file.to_string_lossy().to_lowercase();
    let is_named = ["licen", "copying", "copyright", "notice"]
        .iter()
        .any(|word| path.contains(word));
    // Embedded typefaces keep their licences beside them, under any name.
    let is_beside_fonts = path.starts_with("fonts") && path.ends_with(".txt");
    (is_named || is_beside_fonts) && !path.ends_with(".rs")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_notice_covers_what_is_linked_and_no_more() {
        let notice = of(&["velvet-files"]).unwrap();
        assert!(notice.contains("\nsymphonia v") && notice.contains("Mozilla Public License"));
        assert!(!notice.contains("proptest") && !notice.contains("serde_derive"));
    }
}
