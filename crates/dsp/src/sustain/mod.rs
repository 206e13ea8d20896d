//! Sustains a recording without a loop, after Välimäki, Rämö and Esqueda, "Creating Endless
//! Sounds" (DAFx 2018), or extends it as a [`texture`](crate::texture).
//!
//! - [`Player`] plays one prepared recording in real time, as a game would.
//! - [`Renderer`] renders one offline, to any number of channels or as a seamless loop.

pub mod parameters;

mod method;
mod part;
pub(crate) mod recipe;
pub(crate) mod take;

pub(crate) mod analysis;
pub(crate) mod play;

#[cfg(test)]
mod tests;

pub use analysis::key::root_key;
pub use analysis::lp;
pub use analysis::model::{Capture, Model};
pub use analysis::segment::taper;
pub use analysis::steadiest::{steadiest_part, steadiest_start};
pub use method::{DENSITY_HZ, LENGTH_S, Method, ORDER, PITCH_SEMITONES};
pub use part::Part;
pub use play::beats::whole_beats;
pub use play::player::Player;
pub use play::render::Renderer;
pub use recipe::{Placement, Recipe, longest_texture_s};
pub(crate) use take::HIGHEST_TAKE_RATE_HZ;
pub use take::Take;

pub use crate::legacy::sustain::*;
pub(crate) use crate::signal::buffer::{STEREO, reserved};
