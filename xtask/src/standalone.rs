//! Runs a plugin with no DAW.

use std::process::Command;

use anyhow::{Result, ensure};
use clap::ValueEnum;

use crate::{patches, workspace};

/// Each library that the apps need on Linux: its name for `pkg-config`, and its Debian package.
const LIBRARIES: [(&str, &str); 2] = [("alsa", "libasound2-dev"), ("jack", "libjack-jackd2-dev")];

/// The task's arguments.
#[derive(clap::Args)]
pub struct Options {
    plugin: App,
    /// Build without optimisation, which is quicker and may drop out
    #[arg(long)]
    debug: bool,
    /// For the app, after `--`: `--input-device NAME`, `--midi-input NAME`, `--help`
    #[arg(last = true)]
    arguments: Vec<String>,
}

#[derive(Clone, Copy, ValueEnum)]
enum App {
    Endless,
    #[value(name = "one2many")]
    One2Many,
    Room,
}

/// Runs the task.
pub fn run(options: &Options) -> Result<()> {
    if cfg!(target_os = "linux") {
        let missing = missing_packages(|argument| {
            workspace::output_of(Command::new("pkg-config").arg(argument)).is_ok()
        });
        ensure!(
            missing.is_empty(),
            "the standalone apps need more system packages. On Debian or Ubuntu:\n    sudo apt install {}",
            missing.join(" ")
        );
    }
    let name = match options.plugin {
        App::Endless => "endless",
        App::One2Many => "one2many",
        App::Room => "room",
    };
    let mut cargo = patches::cargo()?;
    cargo.args(["run", "--locked", "--package=velvet-apps"]);
    cargo.args([format!("--features={name}"), format!("--bin={name}-app")]);
    cargo.args((!options.debug).then_some("--release"));
    workspace::run(cargo.arg("--").args(&options.arguments))
}

/// `succeeds` says whether `pkg-config` does with this argument.
fn missing_packages(succeeds: impl Fn(&str) -> bool) -> Vec<&'static str> {
    let needs = [("--version", "pkg-config")].into_iter().chain(LIBRARIES);
    let missing = needs.filter(|(argument, _)| !succeeds(argument));
    missing.map(|(_, package)| package).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_missing_packages_are_named() {
        assert_eq!(
            missing_packages(|name| name != "jack"),
            ["libjack-jackd2-dev"]
        );
        assert_eq!(missing_packages(|_| false).len(), 3);
        assert!(missing_packages(|_| true).is_empty());
    }
}
