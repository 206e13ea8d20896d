//! Sustains a recording without a loop, after Välimäki, Rämö and Esqueda, "Creating Endless
//! Sounds" (DAFx 2018), or extends it as a [`texture`](crate::texture).
//!
//! ```
//! use velvet_dsp::sustain::{Endless, parameters::*};
//! use velvet_dsp::{Processor, level::rms, random::Random};
//!
//! let mut endless = Endless::offline(48_000, 1);
//! endless.process(&mut [&mut Random::new(0).noise(48_000)]);
//! endless.set(DENSITY, 500.0);
//! endless.set(FREEZE, 1.0);
//! let mut block = vec![0.0; 48_000];
//! endless.process(&mut [&mut block]);
//! assert!(rms(&block) > 0.1, "the sound goes on when the input has stopped");
//! ```
//!
//! - [`Endless`] records, freezes and plays keys: all of the Endless plugins.
//! - [`Player`] plays one prepared recording in real time, as a game would.
//! - [`Renderer`] renders one offline, to any number of channels or as a seamless loop.

pub mod parameters;

mod settings;
mod take;

mod analysis;
mod play;

pub mod live;

#[cfg(test)]
mod tests;

use std::ops::{Add, Mul};

pub use analysis::key::root_key;
pub use analysis::lp;
pub use analysis::model::{Capture, Model};
pub use analysis::segment::taper;
pub use analysis::steadiest::{steadiest_part, steadiest_start};
pub use live::endless::Endless;
pub use play::player::Player;
pub use play::render::Renderer;
pub use settings::{
    DENSITY_HZ, LENGTH_S, Method, ORDER, PITCH_SEMITONES, Patch, Placement, Recipe, Settings,
};
pub use take::Take;

use crate::{CHUNK, Chunk};

/// Voices have at most two channels; more channels take more voices.
const STEREO: usize = 2;
/// A stored take may come from a project at a higher rate than the present one.
const HIGHEST_TAKE_RATE_HZ: u32 = 192_000;

/// An empty vector whose first `resident` places have been written once, so that using them later
/// costs the audio thread no page faults. The rest takes no memory until it is needed.
fn reserved<T: Clone>(capacity: usize, resident: usize, filler: T) -> Vec<T> {
    let mut items = Vec::with_capacity(capacity);
    items.resize(resident.min(capacity), filler);
    std::hint::black_box(&items);
    items.clear();
    items
}

/// Adds `input` to `output`, at a gain that moves between the two `gains`.
#[inline]
fn add_ramped(output: &mut Chunk, input: &Chunk, [from, to]: [f32; 2]) {
    let step = (to - from) / CHUNK as f32;
    for frame in 0..CHUNK {
        output[frame] += (from + step * (frame as i32 + 1) as f32) * input[frame];
    }
}

/// A table that is not empty, read between its entries; past its end the last one holds.
fn interpolate<T: Copy + Add<Output = T> + Mul<f32, Output = T>>(table: &[T], at: f32) -> T {
    let last = table.len() - 1;
    let index = (at as usize).min(last);
    let share = (at - index as f32).min(1.0);
    table[index] * (1.0 - share) + table[(index + 1).min(last)] * share
}
