//! The strongest partials, an octave up or down.

use crate::signal::spectrum::Complex32;
use crate::sustain::analysis::partials::{Partial, Phases};
use crate::sustain::analysis::tones::Tones;

/// The factors on the frequency: up, and down.
pub(crate) const RATIOS: [f32; 2] = [2.0, 0.5];
const LOWEST_HZ: f64 = 16.0;
/// Closer than this to one of the note's own partials, a new one would beat so slowly as to cancel it.
const UNISON_HZ: f64 = 0.5;

pub(crate) struct Octave {
    /// One for each track, silent if it is out of range.
    pub tones: Tones,
    /// The partial of the note that each is in unison with, a quarter cycle apart so that their powers add.
    pub unisons: Vec<Option<usize>>,
}

impl Octave {
    pub(super) fn new(
        partials: &[Partial],
        followed: &[usize],
        ratio: f32,
        sample_rate_hz: u32,
    ) -> Self {
        let transposed = |&index: &usize| {
            let mut partial = partials[index];
            partial.frequency_hz *= f64::from(ratio);
            let hz = partial.frequency_hz;
            let unison =
                (partials.iter()).position(|other| (other.frequency_hz - hz).abs() < UNISON_HZ);
            if let Some(other) = unison.map(|index| &partials[index]) {
                partial.frequency_hz = other.frequency_hz;
                for (own, other) in partial.phasors.iter_mut().zip(other.phasors) {
                    *own = Complex32::I * Complex32::from_polar(own.norm(), other.arg());
                }
            }
            if !(LOWEST_HZ..0.45 * f64::from(sample_rate_hz)).contains(&hz) {
                partial.phasors = Default::default();
            }
            (partial, unison)
        };
        let (partials, unisons) = followed.iter().map(transposed).unzip();
        let tones = Tones::new(partials, sample_rate_hz, Phases::Measured);
        Self { tones, unisons }
    }
}
