//! Value parsers that refuse NaN, infinity and anything out of range, and say what is allowed.

use std::fmt::Display;
use std::ops::{Range, RangeInclusive};
use std::str::FromStr;

use velvet_dsp::parameter::Unit;
use velvet_files::Depth;

/// For any number type: `#[arg(value_parser = within(-24.0..=24.0_f32))]`.
pub fn within<T>(range: RangeInclusive<T>) -> impl Fn(&str) -> Result<T, String> + Clone
where
    T: FromStr + PartialOrd + Display + Clone,
{
    move |text| {
        let number = text.trim().parse().ok();
        number.filter(|x| range.contains(x)).ok_or_else(|| {
            let is_whole = "0.5".parse::<T>().is_err();
            let kind = if is_whole { "whole number" } else { "number" };
            format!(
                "expected a {kind} from {} to {}",
                range.start(),
                range.end()
            )
        })
    }
}

/// For `--bits`.
pub fn depth(text: &str) -> Result<Depth, String> {
    match text {
        "16" => Ok(Depth::Int16),
        "24" => Ok(Depth::Int24),
        "32" => Ok(Depth::Float32),
        _ => Err("expected 16, 24 or 32".into()),
    }
}

/// For `--rate`.
pub fn rate(text: &str) -> Result<u32, String> {
    let rate_hz = Unit::Hertz.read(text).map(|hz| hz.round() as u32);
    (rate_hz.filter(|hz| (8_000..=192_000).contains(hz)))
        .ok_or_else(|| "expected a rate from 8000 to 192000, as in 44100 or 48k".into())
}

/// In seconds, a time that is no bare number: `5:00`, `1:02:03`, `250ms`, `2.5s`, `10min` or `1h`.
pub fn written_time_s(text: &str) -> Option<f64> {
    let (text, number) = (text.trim(), |text| within(0.0..=1e9_f64)(text).ok());
    if text.contains(':') {
        let add = |sum: f64, field| Some(60.0 * sum + number(field)?);
        return text.split(':').try_fold(0.0, add);
    }
    if let Some(time_ms) = text.strip_suffix("ms") {
        return Some(number(time_ms)? / 1e3);
    }
    let mut units = [("s", 1.0), ("min", 60.0), ("h", 3_600.0)].into_iter();
    units.find_map(|(unit, unit_s)| Some(number(text.strip_suffix(unit)?)? * unit_s))
}

/// A time in seconds, bare or as [`written_time_s`] reads it.
pub fn time(range_s: RangeInclusive<f64>) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| {
        let time_s = written_time_s(text).or(text.trim().parse().ok());
        time_s.filter(|s| range_s.contains(s)).ok_or_else(|| {
            let (least, most) = (range_s.start(), range_s.end());
            format!("expected a time from {least} to {most} s, as in 2.5, 250ms or 1:30")
        })
    }
}

/// Two times with a dash between them, in seconds: `3.2-3.9`, `1:02-1:03.5` or `250ms-1s`.
pub fn stretch(text: &str) -> Result<Range<f64>, String> {
    let time_s = |text: &str| time(0.0..=1e9)(text).ok();
    match text
        .split_once('-')
        .map(|(from, to)| (time_s(from), time_s(to)))
    {
        Some((Some(from_s), Some(to_s))) if from_s < to_s => Ok(from_s..to_s),
        _ => Err("expected a time and a later one, as in 3.2-3.9 or 1:02-1:03.5".into()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stretch_is_two_times_in_order() {
        assert_eq!(stretch("3.25-1:02.5"), Ok(3.25..62.5));
        assert_eq!(stretch("0-1:00:01"), Ok(0.0..3_601.0));
        for text in ["3", "4-3", "-1-2", "1-nan", "1:-2", "room-2.wav"] {
            assert!(stretch(text).is_err(), "{text}");
        }
    }

    #[test]
    fn a_time_may_have_a_unit_or_be_read_off_a_clock() {
        let time = time(0.01..=86_400.0);
        let texts = [
            "2.5", "5:00", "1:02:03", "250ms", "250 ms", "2s", "10min", "1h",
        ];
        let times_s = [2.5, 300.0, 3_723.0, 0.25, 0.25, 2.0, 600.0, 3_600.0];
        assert_eq!(texts.map(&time), times_s.map(Ok));
        for text in [
            "5:", ":5", "5m", "1:-2", "-1s", "nans", "1ms", "25:00:00", "",
        ] {
            assert!(time(text).is_err(), "{text}");
        }
    }

    #[test]
    fn only_numbers_in_range_pass() {
        let pitch = within(-24.0..=24.0_f32);
        assert_eq!((pitch("-24"), pitch("+1e1")), (Ok(-24.0), Ok(10.0)));
        for text in ["NaN", "inf", "24.1", "", "up"] {
            assert_eq!(pitch(text), Err("expected a number from -24 to 24".into()));
        }
        let refusal = Err("expected a whole number from 1 to 16".into());
        assert_eq!(within(1..=16_usize)("2.5"), refusal);
    }
}
