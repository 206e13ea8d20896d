//! Velvet's signal processing. It knows no host, file or window.
//!
//! The engines are [`sustain::Endless`], [`variation::One2Many`] and Velvet Room in [`room`]. Each
//! is a [`Processor`], and has a table of [parameters](parameter).
//!
//! Every method has two halves. *Analysis* may allocate and take time, and returns an immutable
//! model. A *player* holds the running state, and never allocates, locks or waits. Output depends
//! on the input, the settings and the seed, never on block size.

pub mod audio;
mod convolver;
mod cuts;
pub mod filter;
mod grid;
pub mod level;
mod line;
mod packing;
pub mod parameter;
pub mod processor;
mod ramp;
pub mod random;
pub mod repair;
pub mod room;
pub mod spectrum;
pub mod sustain;
pub mod taps;
pub mod texture;
pub mod variation;
mod vector;

#[cfg(test)]
mod testing;

pub use audio::Audio;
pub use processor::Processor;

/// Players render this many frames at a time, whatever the caller's block size.
pub const CHUNK: usize = 64;

/// One chunk of one channel.
pub type Chunk = [f32; CHUNK];
