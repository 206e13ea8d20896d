//! The framework's parameters, with their tapers and units. [`Knobs`](crate::knobs::Knobs) makes all
//! of an engine's from its table.

use std::ops::RangeInclusive;
use std::sync::Arc;

use nice_plug::prelude::{BoolParam, FloatParam, FloatRange, IntParam, IntRange};
use velvet_dsp::parameter::{self, Parameter};

pub use parameter::SILENCE_DB;

/// The first eight of [`parameter::Unit`], which has more.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Unit {
    /// `50 %`
    Percent,
    /// `-6.0 dB`
    Decibels,
    /// `440 Hz`, `1.50 kHz`
    Hertz,
    /// `500 ms`, `1.50 s`
    Milliseconds,
    /// `+7.00 st`
    Semitones,
    /// `2.00 x`
    Times,
    /// `2000 /s`
    PerSecond,
    /// `8`
    Count,
}

impl From<Unit> for parameter::Unit {
    fn from(unit: Unit) -> Self {
        match unit {
            Unit::Percent => Self::Percent,
            Unit::Decibels => Self::Decibels,
            Unit::Hertz => Self::Hertz,
            Unit::Milliseconds => Self::Milliseconds,
            Unit::Semitones => Self::Semitones,
            Unit::Times => Self::Times,
            Unit::PerSecond => Self::PerSecond,
            Unit::Count => Self::Count,
        }
    }
}

impl Unit {
    /// The value with its unit.
    pub fn show(self, value: f32) -> String {
        parameter::Unit::from(self).show(value)
    }

    /// Reads text such as `1,5 kHz`.
    pub fn read(self, text: &str) -> Option<f32> {
        parameter::Unit::from(self).read(text)
    }
}

fn in_unit(
    name: &str,
    default: f32,
    range: FloatRange,
    unit: impl Into<parameter::Unit>,
) -> FloatParam {
    let unit = unit.into();
    FloatParam::new(name, default, range)
        .with_value_to_string(Arc::new(move |value| unit.show(value)))
        .with_string_to_value(Arc::new(move |text| unit.read(text)))
}

fn range_around(middle: f32, range: RangeInclusive<f32>) -> FloatRange {
    let (min, max) = range.into_inner();
    FloatRange::Skewed {
        min,
        max,
        factor: 0.5f32.log((middle - min) / (max - min)),
    }
}

/// A parameter with even travel. Values snap to hundredths, so that 0 is exactly 0.
pub fn linear(
    name: &str,
    default: f32,
    range: RangeInclusive<f32>,
    unit: impl Into<parameter::Unit>,
) -> FloatParam {
    let (min, max) = range.into_inner();
    in_unit(name, default, FloatRange::Linear { min, max }, unit).with_step_size(0.01)
}

/// A parameter for times, frequencies and ratios, with the geometric mean at half travel.
/// A range from 0 has a tenth of its top there.
pub fn wide(
    name: &str,
    default: f32,
    range: RangeInclusive<f32>,
    unit: impl Into<parameter::Unit>,
) -> FloatParam {
    let (min, max) = (*range.start(), *range.end());
    let middle = if min > 0.0 {
        (min * max).sqrt()
    } else {
        max / 10.0
    };
    in_unit(name, default, range_around(middle, range), unit)
}

/// A level in dB, from silence to `max_db`. Read it with [`gain_of`].
pub fn gain(name: &str, default_db: f32, max_db: f32) -> FloatParam {
    const HALF_TRAVEL_DB: f32 = 24.0;
    let range = range_around(max_db - HALF_TRAVEL_DB, SILENCE_DB..=max_db);
    let mut line = Parameter::new("", "").gain();
    line.max = max_db;
    let show = move |db| line.show(db);
    in_unit(name, default_db, range, Unit::Decibels)
        .with_step_size(0.01)
        .with_value_to_string(Arc::new(show))
}

/// The amplitude ratio of a [`gain`] parameter: exactly 0 at the bottom, and exactly 1 at 0 dB.
pub fn gain_of(param: &FloatParam) -> f32 {
    parameter::amplitude(param.value())
}

/// A whole number.
pub fn count(name: &str, default: i32, range: RangeInclusive<i32>) -> IntParam {
    let (min, max) = range.into_inner();
    IntParam::new(name, default, IntRange::Linear { min, max }).with_string_to_value(Arc::new(
        move |text| Some((Unit::Count.read(text)?.round() as i32).clamp(min, max)),
    ))
}

/// The Seed that every plugin has.
pub fn seed() -> IntParam {
    let seed = Parameter::seed();
    count(seed.name, seed.default as i32, 0..=seed.max as i32)
}

/// The switch that a host uses as its own bypass.
pub fn bypass() -> BoolParam {
    BoolParam::new("Bypass", false).make_bypass()
}

#[cfg(test)]
mod tests {
    use nice_plug::prelude::Param;

    use super::*;

    #[test]
    fn zero_decibels_survive_a_trip_through_the_host() {
        let param = gain("", 0.0, 12.0);
        assert_eq!(param.preview_plain(param.default_normalized_value()), 0.0);
        assert_eq!(gain_of(&param), 1.0);
    }
}
