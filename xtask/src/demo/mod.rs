//! Plays sounds through the real CLAP bundles, and writes what went in and what came out.

mod endless;
mod one2many;
mod room;

use std::path::Path;

use anyhow::Result;

use crate::bundle::{self, Build};

/// What each plugin's demo works with.
pub struct Demo {}

/// Bundles the plugins and runs every demo.
pub fn run(_file: Option<&Path>, build: Build) -> Result<()> {
    bundle::all(build)?;
    [endless::run, one2many::run, room::run]
        .iter()
        .try_for_each(|run| run(&Demo {}))
}
