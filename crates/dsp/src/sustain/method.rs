//! The methods, and the ranges that they work in.

use std::ops::RangeInclusive;

use crate::texture;

/// Segment lengths.
pub const LENGTH_S: RangeInclusive<f32> = 0.02..=4.0;
/// Pulses per second.
pub const DENSITY_HZ: RangeInclusive<f32> = 1.0..=10_000.0;
/// Linear-prediction orders.
pub const ORDER: RangeInclusive<usize> = 10..=20_000;
/// Transpositions.
pub const PITCH_SEMITONES: RangeInclusive<f32> = -24.0..=24.0;

/// How a recording is made endless.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    /// Velvet noise through the segment.
    Velvet,
    /// White noise through a linear-prediction model of the segment.
    Lp,
    /// The segment's spectrum with random phase, as a circular loop.
    Ifft,
    /// Pieces of the region, rearranged.
    Texture(texture::Method),
}

impl Method {
    /// Whether the method rearranges a region, rather than sustaining a segment.
    pub fn is_texture(self) -> bool {
        matches!(self, Self::Texture(_))
    }
}
