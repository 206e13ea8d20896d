//! A measured room as a light reverb that can be reshaped while it plays.
//!
//! After Holm-Rasmussen, Lehtonen and Välimäki, "A new reverberator based on variable sparsity
//! convolution" (DAFx 2013). The first 0.1 s of the response, and 0.2 s of its bass, are convolved
//! as measured. The rest is velvet noise: sparse taps on one delay line, grouped into frames,
//! coloured per frame and thickened by allpass filters.
//!
//! ```
//! use std::sync::Arc;
//! use velvet_dsp::room::{Design, Engine, FitOptions, Model, Response, Reverb, Settings};
//!
//! let response = Response::new(&Design::FACTORY[0].response())?;
//! let model = Model::fit(&response, &FitOptions::stereo(48_000));
//! let mut reverb = Reverb::new(48_000, 2);
//! reverb.change_room(Box::new(Engine::new(Arc::new(model))));
//!
//! // In the audio callback:
//! let (mut left, mut right) = ([0.0; 256], [0.0; 256]);
//! reverb.process(&Settings::default(), &mut [&mut left, &mut right]);
//! # Ok::<(), velvet_dsp::room::ResponseError>(())
//! ```

pub mod parameters;

mod allpass;
mod bands;
mod blend;
mod colour;
mod contour;
mod decay;
mod design;
mod early;
mod engine;
mod feedback;
mod fit;
mod line;
mod model;
mod response;
mod reverb;
mod settings;
mod tail;

#[cfg(test)]
mod tests;

pub use decay::{Decay, OCTAVES_HZ};
pub use design::Design;
pub use engine::Engine;
pub use fit::{Fit, FitOptions};
pub use model::Model;
pub use response::{Layout, Response, ResponseError};
pub use reverb::Reverb;
pub use settings::{Settings, Shaping};

/// The tail is cut into this many frames, each with its own colour and gain.
pub const FRAMES: usize = 20;

/// A room has one or two channels.
const MOST_CHANNELS: usize = 2;
