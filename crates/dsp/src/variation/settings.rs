//! What the user controls.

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
}

impl Recipe {
    /// The range of [`Recipe::amount`].
    pub const AMOUNT: RangeInclusive<f32> = 0.0..=1.0;
    /// The range of [`Recipe::length_ms`].
    pub const LENGTH_MS: RangeInclusive<f32> = 0.5..=50.0;
    /// The range of [`Recipe::pulses`].
    pub const PULSES: RangeInclusive<u32> = 2..=32;
    /// The range of [`Recipe::decay_db`].
    pub const DECAY_DB: RangeInclusive<f32> = 0.0..=60.0;
    /// The range of [`Recipe::shelf_hz`].
    pub const SHELF_HZ: RangeInclusive<f32> = 20.0..=5_000.0;
    /// The range of [`Recipe::shelf_db`].
    pub const SHELF_DB: RangeInclusive<f32> = -40.0..=6.0;
    /// The range of [`Recipe::width`].
    pub const WIDTH: RangeInclusive<f32> = 0.0..=1.0;

    pub(super) fn bounded(&self) -> Self {
        let bound_depths = |depths: Depths| Depths {
            bands_db: depths.bands_db.map(|db| bound(db, Depths::BAND_DB)),
            at_amount: bound(depths.at_amount, Depths::AT_AMOUNT),
        };
        Self {
            amount: AMOUNT.bound(self.amount),
            length_ms: LENGTH.bound(self.length_ms),
            pulses: PULSES.bound(self.pulses as f32) as u32,
            decay_db: DECAY.bound(self.decay_db),
            shelf_hz: SHELF_FREQ.bound(self.shelf_hz),
            shelf_db: SHELF_GAIN.bound(self.shelf_db),
            width: WIDTH.bound_in(100.0, self.width),
            depths: self.depths.map(bound_depths),
        }
    }
}

impl Default for Recipe {
    fn default() -> Self {
        Settings::default().recipe
    }
}

/// What counts as a hit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Trigger {
    /// A transient in the input.
    #[default]
    Audio,
    /// A transient in the sidechain.
    Sidechain,
    /// A call to [`Humanizer::note_on`](super::Humanizer::note_on).
    Midi,
}

/// The controls of a [`Humanizer`](super::Humanizer).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Settings {
    /// What the filters are like.
    pub recipe: Recipe,
    /// From 0, which finds only stark hits, to 1, which finds the faintest.
    pub sensitivity: f32,
    /// The shortest gap between hits.
    pub hold_ms: f32,
    /// What counts as a hit.
    pub trigger: Trigger,
    /// Delays the sound, so that each filter is in place before its attack.
    pub lookahead: bool,
    /// Holds each hit's energy to what came in.
    pub level_match: bool,
    /// The output gain, as an amplitude ratio.
    pub gain: f32,
    /// Picks the sequence of filters.
    pub seed: u64,
    /// Passes the input, with the same latency.
    pub bypass: bool,
}

impl Settings {
    /// The range of [`Settings::sensitivity`].
    pub const SENSITIVITY: RangeInclusive<f32> = 0.0..=1.0;
    /// The range of [`Settings::hold_ms`].
    pub const HOLD_MS: RangeInclusive<f32> = 10.0..=1_000.0;
    /// The range of [`Settings::gain`], which ends just past +12 dB.
    pub const GAIN: RangeInclusive<f32> = 0.0..=4.0;

    pub(super) fn bounded(&self) -> Self {
        Self {
            recipe: self.recipe.bounded(),
            sensitivity: SENSITIVITY.bound_in(100.0, self.sensitivity),
            hold_ms: HOLD.bound(self.hold_ms),
            gain: bound(self.gain, Self::GAIN),
            ..*self
        }
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self::from(&Values::new(ALL))
    }
}

impl From<&Values> for Settings {
    fn from(values: &Values) -> Self {
        Self {
            recipe: Recipe {
                amount: values.get(AMOUNT),
                length_ms: values.get(LENGTH),
                pulses: values.count(PULSES) as u32,
                decay_db: values.get(DECAY),
                shelf_hz: values.get(SHELF_FREQ),
                shelf_db: values.get(SHELF_GAIN),
                width: values.share(WIDTH),
                depths: None,
            },
            sensitivity: values.share(SENSITIVITY),
            hold_ms: values.get(HOLD),
            trigger: [Trigger::Audio, Trigger::Sidechain, Trigger::Midi][values.count(TRIGGER)],
            lookahead: values.is_on(LOOKAHEAD),
            level_match: values.is_on(LEVEL_MATCH),
            gain: values.amplitude(GAIN),
            seed: values.count(SEED) as u64,
            bypass: values.is_on(BYPASS),
        }
    }
}

/// Unlike `clamp`, this turns NaN into the start of the range.
pub(super) fn bound(value: f32, range: RangeInclusive<f32>) -> f32 {
    value.max(*range.start()).min(*range.end())
}
