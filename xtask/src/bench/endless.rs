//! The `endless` benchmark.

use super::Report;

pub fn run(_report: &mut Report) -> anyhow::Result<()> {
    Ok(())
}
