//! `cargo xtask`: the project's tasks.

use std::env;
use std::process::Command;

use anyhow::Result;
use clap::Parser;
use xtask::bundle::{self, Build};
use xtask::{Task, dist, install, patches, standalone, workspace};

const HOST: &str = "velvet-testhost";

fn main() -> Result<()> {
    match Task::parse() {
        Task::Bundle(options) => bundle::all(options).map(drop),
        Task::Install { build } => install::install(build),
        Task::Uninstall => install::uninstall(),
        Task::Dist(options) => dist::run(options),
        Task::Patch => patches::config().map(|config| println!("{config}")),
        Task::Standalone(options) => standalone::run(&options),
        Task::Demo { build, .. } => hand_to(HOST, build, &["--no-default-features"]),
        Task::Screenshots { build, .. } | Task::Sounds { build, .. } => hand_to(HOST, build, &[]),
        Task::Soak { .. } | Task::Manual => hand_to(HOST, Build::Checked, &[]),
        Task::Bench { as_built: true, .. } => hand_to("velvet-bench", Build::Checked, &[]),
        Task::Bench { .. } => hand_to("velvet-bench", Build::Release, &["--release"]),
    }
}

/// Runs `package` on our own arguments. It is compiled with `flags`, or as the tests have it.
fn hand_to(package: &str, build: Build, flags: &[&str]) -> Result<()> {
    if build == Build::Checked {
        workspace::run(bundle::cargo_build(build)?.args(["--bin", package]))?;
    } else {
        let arguments = ["build", "--locked", "--package", package];
        workspace::run(workspace::cargo().args(arguments).args(flags))?;
    }
    let is_release = flags.contains(&"--release");
    let folder = workspace::target_dir()?.join(if is_release { "release" } else { "debug" });
    workspace::run(Command::new(folder.join(package)).args(env::args_os().skip(1)))
}
