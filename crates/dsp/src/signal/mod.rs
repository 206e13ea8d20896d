//! Primitives that know no engine.

pub mod audio;
pub mod buffer;
pub mod convolver;
pub mod cuts;
pub(crate) mod ducker;
pub mod fast;
pub mod filter;
pub mod grid;
pub mod level;
pub mod line;
mod packing;
pub mod ramp;
pub mod random;
pub mod resampler;
pub mod shelves;
pub mod spectrum;
pub mod taps;
pub mod varispeed;
pub mod vector;
