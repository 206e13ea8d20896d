//! A fresh timbre for every hit, after Fagerström, Schlecht and Välimäki, "One-to-Many Conversion
//! for Percussive Samples" (DAFx 2021).
//!
//! Each hit goes through its own random filter: the direct path, plus a low shelf and a short,
//! decaying velvet-noise filter. A [`Recipe`] says what those filters are like, and [`Takes`] fits
//! one to real hits. [`Humanizer`] finds the hits in a live track; [`Variants`] filters one sample.

pub mod parameters;

mod bandpass;
mod bells;
mod curve;
mod design;
mod detector;
mod draw;
mod fit;
mod humanizer;
mod kernel;
mod learn;
mod leveller;
mod profile;
mod response;
mod settings;
mod shelf;
mod variants;
mod voices;

pub use detector::Reading;
pub use draw::Draw;
pub use humanizer::{Event, Humanizer};
pub use learn::{FEWEST_TAKES, LONGEST_TAKE_S, LearnError, Lesson, MOST_TAKES, Takes};
pub use profile::{Profile, Spectrum};
pub use response::{Response, Spread};
pub use settings::{Depths, Recipe, Settings, Trigger};
pub use variants::{Method, Variants};

use crate::spectrum::BARK_EDGES_HZ;

/// How many Bark bands there are.
pub const BANDS: usize = BARK_EDGES_HZ.len() - 1;

/// One value for each Bark band, from low to high.
pub type Bands = [f32; BANDS];

/// The geometric centre of a Bark band, below [`BANDS`].
pub fn band_centre_hz(band: usize) -> f32 {
    (BARK_EDGES_HZ[band] * BARK_EDGES_HZ[band + 1]).sqrt()
}

/// Even channels are on the left, and odd ones on the right.
const SIDES: usize = 2;

fn frames_in(duration_ms: f32, sample_rate_hz: f32) -> usize {
    (duration_ms * sample_rate_hz / 1e3).round() as usize
}

#[cfg(test)]
mod tests;
