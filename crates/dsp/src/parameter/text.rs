//! Values as text: shown with their unit, and read back however they are typed.

/// The bottom of a [gain](super::Parameter::gain) parameter, which stands for silence.
pub const SILENCE_DB: f32 = -80.0;

const NOTE_NAMES: [&str; 12] = [
    "C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B",
];

/// What a value measures.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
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
    /// `15 ct`
    Cents,
    /// `A4`, for MIDI note 69
    Note,
    /// `Gated`, or `Gated 40 %` on the way there from the name before
    Blend(&'static [&'static str]),
    /// `0.50 s`, `12.0 s`
    Seconds,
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
            Self::Seconds => format!("{short:.decimals$} s"),
            Self::Semitones if rounded(100.0) == 0.0 => "0.00 st".into(),
            Self::Semitones => format!("{:+.2} st", rounded(100.0)),
            Self::Times => format!("{:.2} x", rounded(100.0)),
            Self::PerSecond => format!("{short:.decimals$} /s"),
            Self::Count => format!("{}", rounded(1.0)),
            Self::Cents => format!("{} ct", rounded(10.0)),
            Self::Note => note_name(rounded(1.0) as i32),
            Self::Blend(names) => show_blend(names, value),
        }
    }

    /// Reads text such as `1,5 kHz`, `-6db` or `2,000`. A bare number is in the plain unit.
    pub fn read(self, text: &str) -> Option<f32> {
        let text: String = text
            .to_lowercase()
            .replace('−', "-")
            .split_whitespace()
            .collect();
        match self {
            Self::Decibels if text.starts_with("-inf") || text.starts_with("-∞") => {
                return Some(SILENCE_DB);
            }
            Self::Note => return read_note(&text).map(|note| note as f32),
            Self::Blend(names) if text.starts_with(char::is_alphabetic) => {
                return read_blend(names, &text);
            }
            _ => {}
        }
        let digits = text.find(|c| !matches!(c, '0'..='9' | '.' | ',' | '+' | '-'));
        let (number, suffix) = text.split_at(digits.unwrap_or(text.len()));
        let scale = self.scale(suffix)?;
        let value = read_number(number, scale == 1.0)? * scale;
        value.is_finite().then_some(value)
    }

    /// Whether a frequency would show as the same three digits as `named`, or a level as its tenth.
    pub(super) fn shows_alike(self, value: f32, named: f32) -> bool {
        match self {
            Self::Hertz => (0.9975..=1.005).contains(&(value / named)),
            _ => (value - named).abs() < 0.05,
        }
    }

    fn scale(self, suffix: &str) -> Option<f32> {
        match (self, suffix) {
            (_, "")
            | (Self::Percent, "%")
            | (Self::Decibels, "db" | "dbfs")
            | (Self::Hertz | Self::PerSecond, "hz")
            | (Self::Milliseconds, "ms")
            | (Self::Seconds, "s" | "sec")
            | (Self::Semitones, "st" | "semi" | "semitone" | "semitones")
            | (Self::Cents, "c" | "ct" | "cent" | "cents")
            | (Self::Times, "x" | "×")
            | (Self::PerSecond, "/s" | "p/s" | "pulses/s") => Some(1.0),
            (Self::Hertz | Self::PerSecond, "k" | "khz" | "k/s")
            | (Self::Count, "k")
            | (Self::Milliseconds, "s" | "sec") => Some(1e3),
            (Self::Semitones, "c" | "ct" | "cent" | "cents") | (Self::Times, "%") => Some(0.01),
            (Self::Seconds, "ms") => Some(1e-3),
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

/// The name of a MIDI note; 60 is C4.
pub fn note_name(note: i32) -> String {
    format!(
        "{}{}",
        NOTE_NAMES[note.rem_euclid(12) as usize],
        note.div_euclid(12) - 1
    )
}

/// Reads `a4`, `c#3`, `bb2`, a MIDI number, or a frequency such as `440 hz`.
fn read_note(text: &str) -> Option<i32> {
    if text.ends_with("hz") {
        return Some(
            (69.0 + 12.0 * (Unit::Hertz.read(text)?.max(1.0) / 440.0).log2()).round() as i32,
        );
    }
    let Some(step) = NOTE_NAMES.iter().position(|name| {
        text.get(..1)
            .is_some_and(|letter| name.eq_ignore_ascii_case(letter))
    }) else {
        return text.parse().ok();
    };
    let rest = &text[1..];
    let sharp = rest.strip_prefix(['#', '♯']).map(|octave| (1, octave));
    let flat = rest.strip_prefix(['b', '♭']).map(|octave| (-1, octave));
    let (accidental, octave) = sharp.or(flat).unwrap_or((0, rest));
    Some(12 * (i32::from(octave.trim().parse::<i8>().ok()?) + 1) + step as i32 + accidental)
}

fn show_blend(names: &[&str], value: f32) -> String {
    let steps = (value * 100.0).round() as usize;
    let name = names[steps.div_ceil(100).min(names.len() - 1)];
    match steps % 100 {
        0 => name.into(),
        share => format!("{name} {share} %"),
    }
}

/// The start of a name is enough.
fn read_blend(names: &[&str], text: &str) -> Option<f32> {
    let letters = text.find(|c: char| !c.is_alphabetic());
    let (word, share) = text.split_at(letters.unwrap_or(text.len()));
    let is_named = |name: &&str| name.to_lowercase().starts_with(word);
    let place = names.iter().position(is_named)? as f32;
    match share {
        "" => Some(place),
        share => Some(place - 1.0 + (Unit::Percent.read(share)? / 100.0).clamp(0.0, 1.0)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::room::parameters::SHAPE;
    use crate::sustain::parameters::ROOT;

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
    fn a_root_can_be_typed_as_a_note_a_number_or_a_frequency() {
        let typed = ["a4", "Bb2", "C♯3", "60", "220 Hz", "AUTO"];
        let shown = typed.map(|text| ROOT.show(ROOT.read(text).unwrap()));
        assert_eq!(shown, ["A4", "A#2", "C#3", "C4", "A3", "Auto"]);
        assert_eq!(["H4", "ä", "c", ""].map(|text| ROOT.read(text)), [None; 4]);
    }

    #[test]
    fn a_blend_can_be_typed_by_name_or_number() {
        assert_eq!(SHAPE.show(1.4), "Reversed 40 %");
        let typed = ["gate", " REV 50% ", "2,5", "nan", "loud", ""].map(|text| SHAPE.read(text));
        assert_eq!(typed, [Some(1.0), Some(1.5), Some(2.5), None, None, None]);
    }
}
