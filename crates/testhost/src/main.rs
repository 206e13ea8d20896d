//! The tasks of `cargo xtask` that play the bundles.

mod demo;
#[cfg(feature = "trials")]
mod screenshots;

use clap::Parser;
use xtask::Task;

fn main() -> anyhow::Result<()> {
    match Task::parse() {
        Task::Demo { file, build } => demo::run(file.as_deref(), build),
        #[cfg(feature = "trials")]
        Task::Soak { filter } => velvet_testhost::abuse::soak(&filter),
        #[cfg(feature = "trials")]
        Task::Screenshots { folder, build } => screenshots::run(folder, build),
        #[cfg(feature = "trials")]
        Task::Sounds { folder, build } => demo::sounds::run(folder, build),
        Task::Manual => velvet_testhost::manual::rewrite(),
        _ => anyhow::bail!("run this task with `cargo xtask`"),
    }
}
