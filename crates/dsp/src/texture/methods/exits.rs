//! The places that the methods cut at.

use crate::texture::source::Source;

/// Places to leave by are this far apart, or further in a source that would have too many.
pub const EXIT_SPACING_S: f32 = 0.05;
pub const MOST_EXITS: usize = 500;
pub const JOINS_PER_EXIT: usize = 16;

/// Evenly spaced places, the last as late as a fade of `half_fade` allows.
pub fn exits(source: &Source, half_fade: usize) -> impl Iterator<Item = usize> + use<> {
    let spacing = (source.scale.frames(EXIT_SPACING_S)).max(source.frames / MOST_EXITS);
    let last = source.frames.saturating_sub(half_fade);
    (half_fade..=last)
        .rev()
        .step_by(spacing)
        .collect::<Vec<_>>()
        .into_iter()
        .rev()
}

/// The edges of equal grains of about `grain_s` that fill the source.
pub fn grain_boundaries(source: &Source, grain_s: f32) -> Vec<usize> {
    let count = ((source.scale.seconds(source.frames) / grain_s).round() as usize).max(1);
    (0..=count)
        .map(|edge| edge * source.frames / count)
        .collect()
}
