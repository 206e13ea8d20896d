//! Runs a plugin with no DAW.

/// The task's arguments.
#[derive(clap::Args)]
pub struct Options {}

/// Runs the task.
pub fn run(_options: &Options) -> anyhow::Result<()> {
    anyhow::bail!("there is no editor yet")
}
