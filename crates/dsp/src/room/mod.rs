//! A measured room as a light reverb that can be reshaped while it plays.
//!
//! ```
//! use velvet_dsp::room::{Design, FitOptions, Model, Room, parameters::*};
//! use velvet_dsp::{Processor, level::rms, random::Random};
//!
//! let response = Design::FACTORY[0].room();
//! let mut room = Room::new(48_000, 2);
//! room.load(Model::fit(&response, &FitOptions::stereo(48_000)).into());
//! room.set(DECAY, 2.0);
//! let [mut left, mut right] = [1, 2].map(|seed| Random::new(seed).noise(48_000));
//! left[24_000..].fill(0.0);
//! room.process(&mut [&mut left, &mut right]);
//! assert!(rms(&left[24_000..]) > 0.05, "the room rings on");
//! ```
//!
//! After Holm-Rasmussen, Lehtonen and Välimäki, "A new reverberator based on variable sparsity
//! convolution" (DAFx 2013). The first 0.1 s of the response, and 0.2 s of its bass, are convolved
//! as measured. The rest is velvet noise: sparse taps on one delay line, grouped into frames,
//! coloured per frame and thickened by allpass filters. Each fit is checked against its recording,
//! and where it does not match, the recording itself is played.

mod dimensions;
pub mod parameters;

mod bands;
mod contour;
mod controls;
mod tail;

mod analysis;
mod play;

#[cfg(test)]
mod tests;

pub use analysis::character::Warning;
pub use analysis::check::Mismatch;
pub use analysis::decay::{Decay, OCTAVES_HZ};
pub use analysis::design::Design;
pub use analysis::fit::{Fit, FitOptions};
pub use analysis::model::{DecayTimeError, Model};
pub use analysis::response::{Layout, Response, ResponseError};
pub use controls::{Controls, EngineChoice};
pub use dimensions::FRAMES;
pub use play::{engine::Engine, room::Room};

pub use crate::legacy::room::*;
