//! `velvet extend`.

/// Not available yet
#[derive(clap::Args)]
pub struct Args {}

pub fn run(_: Args) -> anyhow::Result<()> {
    anyhow::bail!("extend is not available yet")
}
