//! The editors in real windows on a virtual X screen, worked with `xdotool`.
//!
//! A plugin finds its screen through the environment, so the work is done in a child process:
//! the parent calls [`run_on_new_screen`], and the child finds [`bundles`] set.

mod drag;
mod editor;
mod guest;
mod picture;

use std::env;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use anyhow::{Context, Result, ensure};
pub use editor::{Desktop, Editor};
pub use guest::Guest;
pub use picture::Picture;
use tempfile::TempDir;

use crate::workspace;

const BUNDLES: &str = "VELVET_DESKTOP_BUNDLES";
/// The screen holds any editor at 200 %.
const SERVER_ARGUMENTS: &str = "-displayfd 1 -nolisten tcp -noreset -screen 0 2600x1600x24";

/// The folder of bundles to load, if this process was started by [`run_on_new_screen`].
pub fn bundles() -> Option<PathBuf> {
    env::var_os(BUNDLES).map(PathBuf::from)
}

/// Runs `command` on a screen of its own, with a home folder of its own, and returns what it printed.
pub fn run_on_new_screen(command: &mut Command, bundles: &Path) -> Result<String> {
    let mut server = Command::new("Xvfb");
    server.args(SERVER_ARGUMENTS.split(' '));
    let started = server.stdout(Stdio::piped()).stderr(Stdio::null()).spawn();
    let mut server =
        Server(started.context("could not start Xvfb: install xvfb, xdotool and libgl1-mesa-dri")?);
    let mut number = String::new();
    BufReader::new(server.0.stdout.as_mut().context("Xvfb has no output")?)
        .read_line(&mut number)?;
    ensure!(!number.is_empty(), "Xvfb ended before it had a screen");

    let home = TempDir::new()?;
    command
        .env("DISPLAY", format!(":{}", number.trim()))
        .env(BUNDLES, bundles);
    command
        .env("HOME", home.path())
        .env_remove("XDG_DATA_HOME")
        .env_remove("WAYLAND_DISPLAY");
    workspace::output_of(command)
}

struct Server(Child);

impl Drop for Server {
    fn drop(&mut self) {
        drop(self.0.kill().and_then(|()| self.0.wait()));
    }
}
