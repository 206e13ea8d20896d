//! Velvet's signal processing. It knows no host, file or window.
//!
//! The engines are [`live::Endless`], [`variation::One2Many`] and Velvet Room in [`room`]. Each
//! is a [`Processor`], and has a table of [parameters](parameter).
//!
//! Every method has two halves. *Analysis* may allocate and take time, and returns an immutable
//! model. A *player* holds the running state, and never allocates, locks or waits. Output depends
//! on the input, the settings and the seed, never on block size.

// Each module imports only from those before it, which `tests/imports.rs` checks.
mod signal;

pub mod parameter;
pub mod processor;

pub mod variation;

pub mod texture;

pub mod sustain;

pub mod room;

pub mod live;
pub mod repair;

mod legacy;

#[cfg(test)]
mod testing;

pub use processor::Processor;
pub use signal::audio::{self, Audio};
pub use signal::{filter, level, random, spectrum, taps};

/// Players render this many frames at a time, whatever the caller's block size.
pub const CHUNK: usize = 64;

/// One chunk of one channel.
pub type Chunk = [f32; CHUNK];
