//! Sustains a recording without a loop, after Välimäki, Rämö and Esqueda, "Creating Endless
//! Sounds" (DAFx 2018), or extends it as a [`texture`](crate::texture).
//!
//! - [`Player`] plays one prepared recording in real time, as a game would.
//! - [`Renderer`] renders one offline, to any number of channels or as a seamless loop.

pub mod parameters;

mod method;
pub(crate) mod recipe;
pub(crate) mod take;

pub(crate) mod analysis;
pub(crate) mod play;

#[cfg(test)]
mod tests;

use std::ops::{Add, Mul};

pub use analysis::key::root_key;
pub use analysis::lp;
pub use analysis::model::{Capture, Model};
pub use analysis::segment::taper;
pub use analysis::steadiest::{steadiest_part, steadiest_start};
pub use method::{DENSITY_HZ, LENGTH_S, Method, ORDER, PITCH_SEMITONES};
pub use play::beats::whole_beats;
pub use play::player::Player;
pub use play::render::Renderer;
pub use recipe::{Placement, Recipe};
pub use take::Take;

pub use crate::legacy::sustain::*;
use crate::{CHUNK, Chunk};

/// Voices have at most two channels; more channels take more voices.
pub(crate) const STEREO: usize = 2;
/// A stored take may come from a project at a higher rate than the present one.
pub(crate) const HIGHEST_TAKE_RATE_HZ: u32 = 192_000;

/// An empty vector whose first `resident` places have been written once, so that using them later
/// costs the audio thread no page faults. The rest takes no memory until it is needed.
pub(crate) fn reserved<T: Clone>(capacity: usize, resident: usize, filler: T) -> Vec<T> {
    let mut items = Vec::with_capacity(capacity);
    items.resize(resident.min(capacity), filler);
    std::hint::black_box(&items);
    items.clear();
    items
}

/// Adds `input` to `output`, at a gain that moves between the two `gains`.
#[inline]
pub(crate) fn add_ramped(output: &mut Chunk, input: &Chunk, [from, to]: [f32; 2]) {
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
