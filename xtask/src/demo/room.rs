//! The `room` demo.

use super::Demo;

pub fn run(_demo: &Demo) -> anyhow::Result<()> {
    Ok(())
}
