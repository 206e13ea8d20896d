//! `cargo xtask`: the project's tasks.

use std::path::PathBuf;

use anyhow::Result;
use clap::Parser;
use xtask::bundle::Build;
use xtask::{abuse, bench, bundle, demo, dist, install, screenshots, standalone};

/// Builds, installs, demonstrates and measures Velvet.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Write VST3 and CLAP bundles of all plugins to target/bundled
    Bundle {
        #[arg(long, value_enum, default_value_t)]
        build: Build,
    },
    /// Bundle the plugins and copy them to your plugin folders
    Install {
        #[arg(long, value_enum, default_value_t)]
        build: Build,
    },
    /// Remove the plugins from your plugin folders
    Uninstall,
    /// Play a sound through the bundles and write before and after WAVs to target/demo
    Demo {
        /// A recording to use in place of the synthesised sounds
        file: Option<PathBuf>,
        #[arg(long, value_enum, default_value_t)]
        build: Build,
    },
    /// Write an archive of the plugins, the command and the manual to target/dist
    Dist {
        #[arg(long, value_enum, default_value_t)]
        build: Build,
    },
    /// Measure speed and memory against peers and baselines
    Bench {
        /// One benchmark instead of all
        name: Option<bench::Name>,
        /// Measure this build of the code even if it is not a release build
        #[arg(long)]
        as_built: bool,
    },
    /// Run the abuse trials at length
    Soak {
        /// Only the trials whose name contains this, such as "room" or "storms"
        #[arg(default_value = "")]
        filter: String,
    },
    /// Run a plugin with no DAW
    Standalone(standalone::Options),
    /// Draw the editors for the manual
    Screenshots(screenshots::Options),
}

fn main() -> Result<()> {
    match Task::parse() {
        Task::Bundle { build } => bundle::all(build).map(drop),
        Task::Install { build } => install::install(build),
        Task::Uninstall => install::uninstall(),
        Task::Demo { file, build } => demo::run(file.as_deref(), build),
        Task::Dist { build } => dist::run(build),
        Task::Bench { name, as_built } => bench::run(name, as_built),
        Task::Soak { filter } => abuse::soak(&filter),
        Task::Standalone(options) => standalone::run(&options),
        Task::Screenshots(options) => screenshots::run(&options),
    }
}
