//! Value parsers that refuse NaN, infinity and anything out of range, and say what is allowed.

use std::fmt::Display;
use std::ops::{Range, RangeInclusive};
use std::str::FromStr;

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

/// Two times with a dash between them, in seconds: `3.2-3.9`, `1:02-1:03.5` or `1:00:00-1:00:02`.
pub fn stretch(text: &str) -> Result<Range<f64>, String> {
    let time_s = |text: &str| {
        let mut fields = text.split(':').map(within(0.0..=1e6_f64));
        fields.try_fold(0.0, |sum, field| Some(60.0 * sum + field.ok()?))
    };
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
