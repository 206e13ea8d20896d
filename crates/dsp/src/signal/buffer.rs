//! Small operations on buffers.

use std::ops::{Add, Mul};

use crate::{CHUNK, Chunk};

/// Voices have at most two channels; more channels take more voices.
pub const STEREO: usize = 2;

/// An empty vector whose first `resident` places have been written once, so that using them later
/// costs the audio thread no page faults. The rest takes no memory until it is needed.
pub fn reserved<T: Clone>(capacity: usize, resident: usize, filler: T) -> Vec<T> {
    let mut items = Vec::with_capacity(capacity);
    items.resize(resident.min(capacity), filler);
    std::hint::black_box(&items);
    items.clear();
    items
}

/// Adds `input` to `output`, at a gain that moves between the two `gains`.
#[inline]
pub fn add_ramped(output: &mut Chunk, input: &Chunk, [from, to]: [f32; 2]) {
    let step = (to - from) / CHUNK as f32;
    for frame in 0..CHUNK {
        output[frame] += (from + step * (frame as i32 + 1) as f32) * input[frame];
    }
}

/// A table that is not empty, read between its entries; past its end the last one holds.
pub fn interpolate<T: Copy + Add<Output = T> + Mul<f32, Output = T>>(table: &[T], at: f32) -> T {
    let last = table.len() - 1;
    let index = (at as usize).min(last);
    let share = (at - index as f32).min(1.0);
    table[index] * (1.0 - share) + table[(index + 1).min(last)] * share
}
