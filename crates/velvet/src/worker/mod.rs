//! The thread that builds models while the audio thread plays, and the ways between the two.
//!
//! [`Freezer`](crate::Freezer) and the plugins run on these. A program needs them only to put an
//! engine of `velvet_dsp` behind a front end of its own.

mod analysis;
mod captures;
pub mod handoff;
mod thread;

pub use analysis::{Owner, ThreadedAnalysis};
pub use captures::SharedCaptures;
pub use thread::{Report, Work, Worker, catch_panic};
