//! The manual's parameter tables, written from the engines' own.

use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result};
use velvet_files::preset::Plugin;
use xtask::workspace;

const HEADER: &str = "| Name | ID | Range | Default | What it does |\n|---|---|---|---|---|\n";
const PLUGINS: [Plugin; 3] = [Plugin::Endless, Plugin::One2Many, Plugin::Room];

/// Rewrites the table on each plugin's page.
pub fn rewrite() -> Result<()> {
    PLUGINS
        .into_iter()
        .try_for_each(|plugin| Ok(fs::write(path(plugin), page(plugin)?)?))
}

fn path(plugin: Plugin) -> PathBuf {
    workspace::root().join(format!("docs/{}.md", plugin.id()))
}

/// The page as it should be.
fn page(plugin: Plugin) -> Result<String> {
    let text = fs::read_to_string(path(plugin))?;
    let (before, rest) = text
        .split_once(HEADER)
        .context("the page has no parameter table")?;
    let rows = plugin.parameters().iter().map(|parameter| {
        let (name, id, help) = (parameter.name, parameter.id, parameter.help);
        let (range, default) = (parameter.show_range(), parameter.show(parameter.default));
        format!("| {name} | `{id}` | {range} | {default} | {help} |\n")
    });
    let after = rest
        .split_inclusive('\n')
        .skip_while(|line| line.starts_with('|'));
    Ok(before.to_owned() + HEADER + &String::from_iter(rows) + &String::from_iter(after))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_manual_lists_the_parameters_as_they_are() {
        for plugin in PLUGINS {
            let is_current = fs::read_to_string(path(plugin)).unwrap() == page(plugin).unwrap();
            assert!(is_current, "{plugin:?} differs: run `cargo xtask manual`");
        }
    }
}
