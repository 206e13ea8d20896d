//! A host for the bundles, and what tests need around it: signals, measures, windows and abuse.

#[cfg(feature = "trials")]
pub mod abuse;
#[cfg(feature = "trials")]
pub mod desktop;
pub mod host;
pub mod manual;
pub mod measure;
pub mod signal;
#[cfg(all(windows, feature = "trials"))]
pub mod win32;

pub use xtask::{bundle, suite, workspace};
