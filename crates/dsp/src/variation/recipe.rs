//! What the random filters are like.

use std::ops::RangeInclusive;

use super::Bands;
use super::parameters::*;
use crate::parameter::Values;

/// What the random filters are like. The default is the paper's snare.
///
/// A value outside its range is taken as the nearer end.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Recipe {
    /// The gain of the filtered path, *g*<sub>w</sub>. At 0 the sound is untouched.
    pub amount: f32,
    /// The span of the pulses, *L*<sub>s</sub>.
    pub length_ms: f32,
    /// How many pulses there are, *M*.
    pub pulses: u32,
    /// How far the pulses fall over the length, *L*<sub>dB</sub>.
    pub decay_db: f32,
    /// Where the shelf has half its gain in decibels, *F*<sub>c</sub>.
    pub shelf_hz: f32,
    /// The shelf's gain at 0 Hz, *G*<sub>lo</sub>.
    pub shelf_db: f32,
    /// From 0, where both channels share a filter, to 1, where their filters are unrelated.
    pub width: f32,
    /// What learning adds to the paper's filter.
    pub depths: Option<Depths>,
}

/// A random gain in each Bark band, new for every hit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Depths {
    /// Each band's gain lies evenly between plus and minus this.
    pub bands_db: Bands,
    /// The [`Recipe::amount`] at which that is so. The gains are in proportion to the amount.
    pub at_amount: f32,
}

impl Depths {
    /// The range of each of [`Depths::bands_db`]. No amount takes a band further.
    pub const BAND_DB: RangeInclusive<f32> = 0.0..=24.0;
    /// The range of [`Depths::at_amount`].
    pub const AT_AMOUNT: RangeInclusive<f32> = 0.01..=1.0;

    pub(super) fn bounded(self) -> Self {
        Self {
            bands_db: self.bands_db.map(|db| bound(db, Self::BAND_DB)),
            at_amount: bound(self.at_amount, Self::AT_AMOUNT),
        }
    }
}

impl Recipe {
    /// The range of [`Recipe::amount`].
    pub const AMOUNT: RangeInclusive<f32> = AMOUNT.min..=AMOUNT.max;
    /// The range of [`Recipe::length_ms`].
    pub const LENGTH_MS: RangeInclusive<f32> = LENGTH.min..=LENGTH.max;
    /// The range of [`Recipe::pulses`].
    pub const PULSES: RangeInclusive<u32> = PULSES.min as u32..=PULSES.max as u32;
    /// The range of [`Recipe::decay_db`].
    pub const DECAY_DB: RangeInclusive<f32> = DECAY.min..=DECAY.max;
    /// The range of [`Recipe::shelf_hz`].
    pub const SHELF_HZ: RangeInclusive<f32> = SHELF_FREQ.min..=SHELF_FREQ.max;
    /// The range of [`Recipe::shelf_db`].
    pub const SHELF_DB: RangeInclusive<f32> = SHELF_GAIN.min..=SHELF_GAIN.max;
    /// The range of [`Recipe::width`].
    pub const WIDTH: RangeInclusive<f32> = 0.0..=1.0;

    pub(super) fn bounded(&self) -> Self {
        Self {
            amount: AMOUNT.bound(self.amount),
            length_ms: LENGTH.bound(self.length_ms),
            pulses: PULSES.bound(self.pulses as f32) as u32,
            decay_db: DECAY.bound(self.decay_db),
            shelf_hz: SHELF_FREQ.bound(self.shelf_hz),
            shelf_db: SHELF_GAIN.bound(self.shelf_db),
            width: WIDTH.bound_in(100.0, self.width),
            depths: self.depths.map(Depths::bounded),
        }
    }
}

impl Default for Recipe {
    fn default() -> Self {
        Self::from(&Values::new(ALL))
    }
}

impl From<&Values> for Recipe {
    fn from(values: &Values) -> Self {
        Self {
            amount: values.get(AMOUNT),
            length_ms: values.get(LENGTH),
            pulses: values.count(PULSES) as u32,
            decay_db: values.get(DECAY),
            shelf_hz: values.get(SHELF_FREQ),
            shelf_db: values.get(SHELF_GAIN),
            width: values.share(WIDTH),
            depths: None,
        }
    }
}

/// Unlike `clamp`, this turns NaN into the start of the range.
pub(crate) fn bound(value: f32, range: RangeInclusive<f32>) -> f32 {
    value.max(*range.start()).min(*range.end())
}
