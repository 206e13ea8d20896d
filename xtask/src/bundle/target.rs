//! The system that a build is for.

use std::env::consts::{ARCH, OS};
use std::path::PathBuf;
use std::str::FromStr;

use anyhow::{Error, Result, bail};

use crate::workspace;

/// Stands for both of macOS's processors in one file.
const UNIVERSAL: &str = "universal-apple-darwin";

/// This machine by default, or a Rust target such as `x86_64-pc-windows-gnu`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Target {
    triple: Option<String>,
    /// As `std::env::consts::OS` names it.
    pub(crate) os: &'static str,
}

impl Default for Target {
    fn default() -> Self {
        let (triple, os) = (None, OS);
        Self { triple, os }
    }
}

impl FromStr for Target {
    type Err = Error;

    fn from_str(triple: &str) -> Result<Self> {
        let os = match triple.split('-').collect::<Vec<_>>()[..] {
            ["x86_64" | "aarch64", "unknown", "linux", "gnu"] => "linux",
            ["x86_64" | "aarch64", "pc", "windows", "gnu" | "msvc"] => "windows",
            ["x86_64" | "aarch64" | "universal", "apple", "darwin"] => "macos",
            _ => bail!(
                "use x86_64- or aarch64-, then unknown-linux-gnu, pc-windows-gnu, pc-windows-msvc \
                 or apple-darwin; or use {UNIVERSAL}"
            ),
        };
        let triple = Some(triple.to_owned());
        Ok(Self { triple, os })
    }
}

impl Target {
    /// Intel and Apple processors in one file.
    pub(crate) fn universal() -> Self {
        let (triple, os) = (Some(UNIVERSAL.into()), "macos");
        Self { triple, os }
    }

    pub(crate) fn is_universal(&self) -> bool {
        self.triple.as_deref() == Some(UNIVERSAL)
    }

    /// The Rust targets to compile: none for this machine, and two for a universal build.
    pub(crate) fn triples(&self) -> Vec<&str> {
        match self.is_universal() {
            true => vec!["x86_64-apple-darwin", "aarch64-apple-darwin"],
            false => self.triple.as_deref().into_iter().collect(),
        }
    }

    /// What tells Cargo to compile them.
    pub(crate) fn flags(&self) -> Vec<String> {
        let flag = |triple| format!("--target={triple}");
        self.triples().into_iter().map(flag).collect()
    }

    /// Where Cargo puts what it compiles, within its target folder.
    pub(crate) fn cargo_folders(&self) -> Vec<&str> {
        match self.triple {
            Some(_) => self.triples(),
            None => vec![""],
        }
    }

    /// Where its bundles go: Cargo's target folder, or the target's own within that.
    pub(crate) fn home(&self) -> Result<PathBuf> {
        let mut home = workspace::target_dir()?.to_owned();
        home.extend(&self.triple);
        Ok(home)
    }

    /// As in `windows-x86_64`.
    pub(crate) fn platform(&self) -> String {
        let processor = self
            .triple
            .as_deref()
            .and_then(|name| name.split('-').next());
        format!("{}-{}", self.os, processor.unwrap_or(ARCH))
    }

    /// The file that a package's dynamic library is compiled to.
    pub(crate) fn library_file(&self, package: &str) -> String {
        let name = package.replace('-', "_");
        match self.os {
            "windows" => format!("{name}.dll"),
            "macos" => format!("lib{name}.dylib"),
            _ => format!("lib{name}.so"),
        }
    }

    /// The `velvet` command's file.
    pub(crate) fn command_file(&self) -> &'static str {
        match self.os {
            "windows" => "velvet.exe",
            _ => "velvet",
        }
    }
}
