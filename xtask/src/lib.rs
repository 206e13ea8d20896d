//! The project's tasks. Those that play the plugins are handed to `velvet-testhost` or
//! `velvet-bench`, so that bundling and installing compile neither.

pub mod bundle;
pub mod dist;
pub mod install;
pub mod patches;
pub mod standalone;
pub mod suite;
pub mod workspace;

use std::path::PathBuf;

use bundle::Build;
use clap::{Parser, ValueEnum};

/// Builds, installs, demonstrates and measures Velvet.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
#[allow(missing_docs)]
pub enum Task {
    /// Write VST3 and CLAP bundles of all plugins to target/bundled
    Bundle(bundle::Options),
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
    Dist(bundle::Options),
    /// Patch the dependencies, and print the value of `--config` that makes Cargo use them
    Patch,
    /// Measure speed and memory against peers and baselines
    Bench {
        /// One benchmark instead of all
        name: Option<Benchmark>,
        /// Measure the build that the tests use, in place of a release build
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
    /// Rewrite the manual's parameter tables
    Manual,
    /// Make the manual's before-and-after sounds
    Sounds {
        /// Where to write them, in place of assets/sounds
        #[arg(long)]
        folder: Option<PathBuf>,
        #[arg(long, value_enum, default_value_t)]
        build: Build,
    },
    /// Draw the editors for the manual
    Screenshots {
        /// Where to write them, in place of assets/screenshots
        #[arg(long)]
        folder: Option<PathBuf>,
        #[arg(long, value_enum, default_value_t)]
        build: Build,
    },
}

/// The benchmarks.
#[derive(Clone, Copy, Debug, ValueEnum)]
#[value(rename_all = "lower")]
pub enum Benchmark {
    /// Velvet, LP and IFFT sustain
    Endless,
    /// Endless textures
    Texture,
    /// Variation of hits
    One2Many,
    /// The reverb
    Room,
    /// The `velvet` command
    Command,
}
