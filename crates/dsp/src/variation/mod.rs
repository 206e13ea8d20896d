//! A fresh timbre for every hit, after Fagerström, Schlecht and Välimäki, "One-to-Many Conversion
//! for Percussive Samples" (DAFx 2021).
//!
//! Each hit goes through its own random filter: the direct path, plus a low shelf and a short,
//! decaying velvet-noise filter. A [`Recipe`] says what those filters are like, and [`Takes`] fits
//! one to real hits. A [`Program`] adds scatter, which changes a hit's fine structure, and spreads of
//! level, pitch, decay and timing. [`One2Many`] finds the hits in a live track;
//! [`Variants`] varies one sample.
//!
//! ```
//! use velvet_dsp::Processor;
//! use velvet_dsp::variation::{One2Many, parameters::AMOUNT};
//!
//! // The same drum, twice.
//! let drum = (0..12_000).map(|n| (0.03 * n as f32).sin() * (-0.002 * n as f32).exp());
//! let mut track: Vec<f32> = drum.clone().chain(drum).collect();
//! let mut one2many = One2Many::new(48_000, 1);
//! one2many.set(AMOUNT, 0.4);
//! one2many.process(&mut [&mut track]);
//! let (first, second) = track.split_at(12_000);
//! assert!(first.iter().zip(second).any(|(a, b)| (a - b).abs() > 0.05));
//! ```

pub mod parameters;

mod program;
pub(crate) mod recipe;

mod learn;
mod play;

pub use crate::legacy::variation::*;
pub use learn::profile::{Profile, Spectrum};
pub use learn::strokes::{Flaw, LONGEST_TAKE_S, MOST_TAKES, Strokes};
pub use learn::takes::{FEWEST_TAKES, FilterFit, LearnError, ProgramFit, Takes};
pub use parameters::Trigger;
pub use play::detector::Reading;
pub use play::draw::Draw;
pub use play::humanizer::{Event, Humanizer, Observer};
pub use play::one2many::One2Many;
pub use play::response::{Response, Spread};
pub use play::variants::{Method, Variants};
pub use program::{HitSpreads, Program};
pub use recipe::{Depths, Recipe};

use crate::signal::spectrum::BARK_EDGES_HZ;

/// How many Bark bands there are.
pub const BANDS: usize = BARK_EDGES_HZ.len() - 1;

/// One value for each Bark band, from low to high.
pub type Bands = [f32; BANDS];

/// The geometric centre of a Bark band, below [`BANDS`].
pub fn band_centre_hz(band: usize) -> f32 {
    (BARK_EDGES_HZ[band] * BARK_EDGES_HZ[band + 1]).sqrt()
}

/// How many octave bands scatter has, from 125 Hz to 16 kHz.
pub const OCTAVES: usize = 8;
const LOWEST_OCTAVE_HZ: f32 = 125.0;

/// One value for each octave band, from low to high.
pub type Octaves = [f32; OCTAVES];

/// Even channels are on the left, and odd ones on the right.
const SIDES: usize = 2;

fn frames_in(duration_ms: f32, sample_rate_hz: f32) -> usize {
    (duration_ms * sample_rate_hz / 1e3).round() as usize
}

#[cfg(test)]
mod tests;
