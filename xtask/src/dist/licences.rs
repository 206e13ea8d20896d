//! The licences of the crates that are linked into what we ship.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use serde_json::Value;
use spdx::{Expression, LicenseId, ParseMode};

use crate::bundle::Target;
use crate::workspace;

const INTRODUCTION: &str = "\
Velvet contains the Rust standard library (MIT OR Apache-2.0) and the crates below. Each crate's
source is published under its name and version in Rust's package registry. Velvet's changes to any
of them are in xtask/patches in Velvet's source. The licence texts follow the list.
";
const STANDARD_TEXT: &str = "\
These crates name this licence without including it, so its standard text follows. The copyright is
held by each crate's authors, whom the list above names or points to.";

/// The notice for everything that `packages` link on `target`. Fails if a licence's text is missing.
pub fn of(packages: &[&str], target: &Target) -> Result<String> {
    let linked = linked_crates(packages, target)?;
    let mut triples = target.triples();
    triples.extend(triples.is_empty().then_some("host-tuple"));
    let filters = triples
        .into_iter()
        .flat_map(|name| ["--filter-platform", name]);
    let metadata = workspace::metadata(&filters.chain(["--locked"]).collect::<Vec<_>>())?;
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
        let terms = package["license"].as_str();
        writeln!(notice, "{title}: {}", terms.unwrap_or("see its text"))?;
        let authors = package["authors"]
            .as_array()
            .into_iter()
            .flatten()
            .filter_map(Value::as_str);
        for line in authors.chain(package["repository"].as_str()) {
            writeln!(notice, "    {line}")?;
        }
        let mut texts = Vec::new();
        for file in licence_files(package)? {
            texts.push(String::from_utf8_lossy(&fs::read(file)?).replace("\r\n", "\n"));
        }
        let missing = standard_texts(terms, &texts)
            .with_context(|| format!("the licence of {title} is missing"))?;
        for text in texts.into_iter().chain(missing) {
            let users = users_of_text.entry(text.trim().to_owned()).or_default();
            users.push(title.clone());
        }
    }
    let rule = "=".repeat(100);
    for (text, users) in users_of_text {
        writeln!(notice, "\n{rule}\n{}\n{rule}\n\n{text}", users.join("\n"))?;
    }
    Ok(notice)
}

/// What a crate's `own` texts lack to meet its `terms`. Many crates are published with no text.
fn standard_texts(terms: Option<&str>, own: &[String]) -> Result<Vec<String>> {
    let Some(terms) = terms else {
        ensure!(!own.is_empty(), "it names none");
        return Ok(Vec::new());
    };
    let expression = Expression::parse_mode(terms, ParseMode::LAX)
        .map_err(|error| anyhow!("{terms:?} cannot be read: {}", error.reason))?;
    let named = expression
        .requirements()
        .filter_map(|term| term.req.license.id());
    let (held, mut missing): (Vec<_>, Vec<_>) =
        named.partition(|id| own.iter().any(|text| quotes(text, id.text())));
    let suffice = |added: &[LicenseId]| {
        let has_text = |id| held.contains(&id) || added.contains(&id);
        expression.evaluate(|term| term.license.id().is_some_and(has_text))
    };
    ensure!(suffice(&missing), "there is no standard text for {terms}");
    // Of alternatives, the first is kept.
    for index in (0..missing.len()).rev() {
        let id = missing.remove(index);
        if !suffice(&missing) {
            missing.insert(index, id);
        }
    }
    let text = |id: LicenseId| format!("{STANDARD_TEXT}\n\n{}", id.text());
    Ok(missing.into_iter().map(text).collect())
}

/// Whether `text` has most of `licence`'s runs of three words, however it is wrapped and signed.
fn quotes(text: &str, licence: &str) -> bool {
    let [text, licence] = [text, licence].map(str::to_lowercase);
    let [text, licence] = [&text, &licence].map(|whole| {
        let words = whole.split(|letter: char| !letter.is_ascii_alphabetic());
        words.filter(|word| !word.is_empty()).collect::<Vec<_>>()
    });
    let runs: HashSet<_> = text.windows(3).collect();
    let found = licence.windows(3).filter(|run| runs.contains(run)).count();
    4 * found >= 3 * licence.len()
}

/// Names and versions, as in `rtrb v0.4.0`. Macros and build scripts leave no code behind.
fn linked_crates(packages: &[&str], target: &Target) -> Result<BTreeSet<String>> {
    let mut cargo = workspace::cargo();
    cargo.args([
        "tree",
        "--locked",
        "--edges=normal,no-proc-macro",
        "--prefix=none",
    ]);
    cargo.args(target.flags()).args(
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
        let notice = of(&["velvet-files"], &Target::default()).unwrap();
        assert!(notice.contains("\nsymphonia v") && notice.contains("Mozilla Public License"));
        assert!(!notice.contains("proptest") && !notice.contains("serde_derive"));
    }

    #[test]
    fn the_frameworks_isc_licence_is_given() {
        let notice = of(&["velvet-kit"], &Target::default()).unwrap();
        let parts: Vec<_> = notice.split(&"=".repeat(100)).skip(1).collect();
        let is_it =
            |pair: &[&str]| pair[0].contains("nice-plug v") && pair[1].contains("ISC License");
        assert!(parts.chunks(2).any(is_it));
    }

    #[test]
    fn only_what_the_terms_need_is_added() {
        let mit = [include_str!("../../../LICENSE-MIT").to_owned()];
        assert!(
            standard_texts(Some("Apache-2.0/MIT"), &mit)
                .unwrap()
                .is_empty()
        );
        let added = standard_texts(Some("MIT AND (ISC OR Zlib)"), &mit).unwrap();
        assert!(matches!(&added[..], [text] if text.contains("ISC License")));
    }

    #[test]
    fn a_licence_that_cannot_be_had_fails() {
        for terms in [None, Some("LicenseRef-own"), Some("ask us")] {
            assert!(standard_texts(terms, &[]).is_err(), "{terms:?}");
        }
    }
}
