//! Parameters that show their unit, and read it back however it is typed.
//!
//! A parameter's plain value is in the unit that it shows: percent runs to 100, and gain is in dB.

use std::ops::RangeInclusive;
use std::sync::Arc;

use nice_plug::prelude::{BoolParam, FloatParam, FloatRange, IntParam, IntRange};
use velvet_dsp::level::db_to_gain;

/// The bottom of a [`gain`] parameter, which stands for silence.
pub const SILENCE_DB: f32 = -80.0;
const LARGEST_SEED: i32 = 9_999;

/// What a value measures.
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

impl Unit {
    /// The value with its unit.
    pub fn show(self, value: f32) -> String {
        // Adding zero turns -0 into 0.
        let rounded = |steps: f32| (value * steps).round() / steps + 0.0;
        let (short, decimals) = three_digits(value);
        let thousands = || {
            let (short, decimals) = three_digits(short / 1e3);
            format!("{short:.decimals$}")
        };
        match self {
            Self::Percent => format!("{} %", rounded(1.0)),
            Self::Decibels => format!("{:.1} dB", rounded(10.0)),
            Self::Hertz if short >= 1e3 => format!("{} kHz", thousands()),
            Self::Hertz => format!("{short:.decimals$} Hz"),
            Self::Milliseconds if short >= 1e3 => format!("{} s", thousands()),
            Self::Milliseconds => format!("{short:.decimals$} ms"),
            Self::Semitones if rounded(100.0) == 0.0 => "0.00 st".into(),
            Self::Semitones => format!("{:+.2} st", rounded(100.0)),
            Self::Times => format!("{:.2} x", rounded(100.0)),
            Self::PerSecond => format!("{short:.decimals$} /s"),
            Self::Count => format!("{}", rounded(1.0)),
        }
    }

    /// Reads text such as `1,5 kHz`, `-6db` or `2,000`. A bare number is in the plain unit.
    pub fn read(self, text: &str) -> Option<f32> {
        let text: String = text
            .to_lowercase()
            .replace('−', "-")
            .split_whitespace()
            .collect();
        if self == Self::Decibels && (text.starts_with("-inf") || text.starts_with("-∞")) {
            return Some(SILENCE_DB);
        }
        let digits = text.find(|c| !matches!(c, '0'..='9' | '.' | ',' | '+' | '-'));
        let (number, suffix) = text.split_at(digits.unwrap_or(text.len()));
        let scale = self.scale(suffix)?;
        let value = read_number(number, scale == 1.0)? * scale;
        value.is_finite().then_some(value)
    }

    fn scale(self, suffix: &str) -> Option<f32> {
        match (self, suffix) {
            (_, "")
            | (Self::Percent, "%")
            | (Self::Decibels, "db" | "dbfs")
            | (Self::Hertz | Self::PerSecond, "hz")
            | (Self::Milliseconds, "ms")
            | (Self::Semitones, "st" | "semi" | "semitone" | "semitones")
            | (Self::Times, "x" | "×")
            | (Self::PerSecond, "/s" | "p/s" | "pulses/s") => Some(1.0),
            (Self::Hertz | Self::PerSecond, "k" | "khz" | "k/s")
            | (Self::Count, "k")
            | (Self::Milliseconds, "s" | "sec") => Some(1e3),
            (Self::Semitones, "c" | "ct" | "cent" | "cents") | (Self::Times, "%") => Some(0.01),
            (Self::Semitones, "oct") => Some(12.0),
            _ => None,
        }
    }
}

/// `value` rounded to three significant digits, and the decimals that show them (two at most).
fn three_digits(value: f32) -> (f32, usize) {
    let decimals = |value: f32| 2 - value.abs().max(1.0).log10().floor() as i32;
    let steps = 10f64.powi(decimals(value));
    let short = ((f64::from(value) * steps).round() / steps) as f32;
    (short, decimals(short).max(0) as usize)
}

/// A comma is a decimal mark, unless `may_group` and it stands where thousands are grouped.
fn read_number(text: &str, may_group: bool) -> Option<f32> {
    let groups = text.split_once(',').is_some_and(|(whole, rest)| {
        let is_zero = whole.trim_start_matches(['+', '-', '0']).is_empty();
        may_group && !is_zero && rest.split('.').next().is_some_and(|group| group.len() == 3)
    });
    text.replace(',', if groups { "" } else { "." })
        .parse()
        .ok()
}

fn in_unit(name: &str, default: f32, range: FloatRange, unit: Unit) -> FloatParam {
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
pub fn linear(name: &str, default: f32, range: RangeInclusive<f32>, unit: Unit) -> FloatParam {
    let (min, max) = range.into_inner();
    in_unit(name, default, FloatRange::Linear { min, max }, unit).with_step_size(0.01)
}

/// A parameter for times, frequencies and ratios, with the geometric mean at half travel.
/// A range from 0 has a tenth of its top there.
pub fn wide(name: &str, default: f32, range: RangeInclusive<f32>, unit: Unit) -> FloatParam {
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
    let show = |db: f32| {
        if db < SILENCE_DB + 0.05 {
            "-inf dB".into()
        } else {
            Unit::Decibels.show(db)
        }
    };
    in_unit(name, default_db, range, Unit::Decibels)
        .with_step_size(0.01)
        .with_value_to_string(Arc::new(show))
}

/// The amplitude ratio of a [`gain`] parameter: exactly 0 at the bottom, and exactly 1 at 0 dB.
pub fn gain_of(param: &FloatParam) -> f32 {
    let db = param.value();
    if db > SILENCE_DB { db_to_gain(db) } else { 0.0 }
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
    count("Seed", 1, 0..=LARGEST_SEED)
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
    fn values_are_read_as_people_type_them() {
        for (unit, text, value) in [
            (Unit::Hertz, "1,5 kHz", Some(1_500.0)),
            (Unit::Hertz, "1,250k", Some(1_250.0)),
            (Unit::PerSecond, "2,000", Some(2_000.0)),
            (Unit::Times, "0,250", Some(0.25)),
            (Unit::Decibels, "−6db", Some(-6.0)),
            (Unit::Decibels, "-Inf dB", Some(SILENCE_DB)),
            (Unit::Milliseconds, " 1.5 S", Some(1_500.0)),
            (Unit::Semitones, "+50 cents", Some(0.5)),
            (Unit::Hertz, "3 dB", None),
            (Unit::Hertz, "nan", None),
            (Unit::Percent, "", None),
        ] {
            assert_eq!(unit.read(text), value, "{text}");
        }
    }

    #[test]
    fn text_round_trips_over_the_whole_travel() {
        for param in [
            gain("", 0.0, 12.0),
            wide("", 100.0, 10.0..=20_000.0, Unit::Hertz),
            wide("", 100.0, 0.0..=10_000.0, Unit::Milliseconds),
            wide("", 100.0, 1.0..=10_000.0, Unit::PerSecond),
            wide("", 1.0, 0.25..=4.0, Unit::Times),
            linear("", 0.0, -24.0..=24.0, Unit::Semitones),
            linear("", 0.0, -100.0..=100.0, Unit::Percent),
        ] {
            for step in 0..=5_000 {
                let text = param.normalized_value_to_string(step as f32 / 5_000.0, true);
                let read = param.string_to_normalized_value(&text).unwrap();
                assert_eq!(param.normalized_value_to_string(read, true), text);
            }
        }
    }

    #[test]
    fn zero_decibels_survive_a_trip_through_the_host() {
        let param = gain("", 0.0, 12.0);
        assert_eq!(param.preview_plain(param.default_normalized_value()), 0.0);
        assert_eq!(gain_of(&param), 1.0);
    }
}
