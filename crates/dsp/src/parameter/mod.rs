//! What a parameter is. Each engine declares its own once, in a table, and the host's parameters,
//! preset keys, the command's flags, tooltips and the manual all follow from that.
//!
//! A value is always in the unit that is shown: percent runs to 100, and gain is in dB. A switch is
//! set with a `bool` and a choice with its enum. As numbers, they are 0 or 1, and a place in the list.

mod text;
mod values;

use std::ops::RangeInclusive;

pub use text::{SILENCE_DB, Unit, note_name};
pub use values::{Choice, Value, Values};

use crate::signal::cuts::{HIGH_CUT_OFF_HZ, LOW_CUT_OFF_HZ};
use crate::signal::level::db_to_gain;

/// How a control's travel is spread over its range.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Taper {
    /// Even, in steps of a hundredth, so that 0 is exactly 0.
    Linear,
    /// The geometric mean lies at half travel, or a tenth of the top if the range starts at 0.
    Skewed,
    /// Equal ratios take equal travel. Hosts store the common logarithm.
    Logarithmic,
    /// Decibels, with most of the travel near the top.
    Gain,
    /// Whole numbers.
    Whole,
    /// Off or on.
    Switch,
    /// The name and help of each choice. Presets and flags use the name in lower case.
    Choice(&'static [(&'static str, &'static str)]),
}

/// One line of an engine's table.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Parameter {
    /// What projects, presets and flags call it.
    pub id: &'static str,
    /// What the screen calls it.
    pub name: &'static str,
    /// What it does, for the tooltip, `--help` and the manual.
    pub help: &'static str,
    /// What it measures.
    pub unit: Unit,
    /// How its control moves.
    pub taper: Taper,
    /// Its lowest value.
    pub min: f32,
    /// Its highest value.
    pub max: f32,
    /// Its value in a new instance.
    pub default: f32,
    /// A value that goes by a word, such as "Off".
    pub named: Option<(f32, &'static str)>,
    /// Whether presets save it. If not, it stays as it is unless a preset names it.
    pub is_in_presets: bool,
    /// Whether the command has a flag for it.
    pub has_flag: bool,
    /// Whether a host may automate it.
    pub is_automatable: bool,
    /// The value that stands for it up to and including a format, oldest format first.
    implied: &'static [(u32, f32)],
    /// Its place in its table.
    index: usize,
}

impl Parameter {
    /// A switch that is off, until another kind is chosen.
    pub const fn new(id: &'static str, name: &'static str) -> Self {
        Self {
            id,
            name,
            help: "",
            unit: Unit::Count,
            taper: Taper::Switch,
            min: 0.0,
            max: 1.0,
            default: 0.0,
            named: None,
            is_in_presets: true,
            has_flag: true,
            is_automatable: true,
            implied: &[],
            index: 0,
        }
    }

    /// A number. It starts at the bottom of its range unless it is given a default.
    pub const fn number(mut self, taper: Taper, range: RangeInclusive<f32>, unit: Unit) -> Self {
        (self.min, self.max, self.default) = (*range.start(), *range.end(), *range.start());
        (self.taper, self.unit) = (taper, unit);
        self
    }

    /// From 0 to `max` percent.
    pub const fn percent(self, max: f32) -> Self {
        self.number(Taper::Linear, 0.0..=max, Unit::Percent)
    }

    /// A level from silence to +12 dB, at 0 dB.
    pub const fn gain(self) -> Self {
        self.number(Taper::Gain, SILENCE_DB..=12.0, Unit::Decibels)
            .named(SILENCE_DB, "-inf dB")
            .default(0.0)
    }

    /// One of `choices`, at the first.
    pub const fn choice(self, choices: &'static [(&'static str, &'static str)]) -> Self {
        let last = (choices.len() - 1) as f32;
        self.number(Taper::Choice(choices), 0.0..=last, Unit::Count)
    }

    /// The seed of an engine's randomness.
    pub const fn seed() -> Self {
        Self::new("seed", "Seed")
            .number(Taper::Whole, 0.0..=9_999.0, Unit::Count)
            .default(1.0)
    }

    /// The switch that a host uses as its own bypass.
    pub const fn bypass() -> Self {
        Self::new("bypass", "Bypass").not_in_presets().no_flag()
    }

    /// The cutoff of a high-pass filter, which is off at the bottom.
    pub const fn low_cut() -> Self {
        Self::new("low_cut", "Low Cut").cutoff(LOW_CUT_OFF_HZ)
    }

    /// The cutoff of a low-pass filter, which is off at the top.
    pub const fn high_cut() -> Self {
        Self::new("high_cut", "High Cut").cutoff(HIGH_CUT_OFF_HZ)
    }

    const fn cutoff(self, off_hz: f32) -> Self {
        let cutoff = self.number(Taper::Skewed, LOW_CUT_OFF_HZ..=HIGH_CUT_OFF_HZ, Unit::Hertz);
        cutoff.named(off_hz, "Off").default(off_hz)
    }

    /// Sets its value in a new instance.
    pub const fn default(mut self, value: f32) -> Self {
        self.default = value;
        self
    }

    /// Gives one value a word.
    pub const fn named(mut self, value: f32, word: &'static str) -> Self {
        self.named = Some((value, word));
        self
    }

    /// `&[(1, 100.0)]`: a project or preset of format 1 that lacks it means 100, not the default.
    pub const fn implied(mut self, by_format: &'static [(u32, f32)]) -> Self {
        self.implied = by_format;
        self
    }

    /// For what belongs to the performance or the routing, such as Freeze.
    pub const fn not_in_presets(mut self) -> Self {
        self.is_in_presets = false;
        self
    }

    /// For what means nothing to a file.
    pub const fn no_flag(mut self) -> Self {
        self.has_flag = false;
        self
    }

    /// For what a host cannot follow while it plays, such as a change of latency.
    pub const fn not_automatable(mut self) -> Self {
        self.is_automatable = false;
        self
    }

    #[doc(hidden)]
    pub const fn listed(mut self, index: usize, help: &'static str) -> Self {
        (self.index, self.help) = (index, help.trim_ascii());
        self
    }

    /// Its value in a project or preset of `format` that lacks it.
    pub fn implied_by(&self, format: u32) -> f32 {
        let implied = self.implied.iter().find(|(last, _)| format <= *last);
        implied.map_or(self.default, |(_, value)| *value)
    }

    /// Whether it takes whole numbers only.
    pub fn is_stepped(&self) -> bool {
        matches!(self.taper, Taper::Whole | Taper::Switch | Taper::Choice(_))
    }

    /// The nearest value that it can take, or its default for NaN.
    pub fn bound(&self, value: f32) -> f32 {
        let value = self.bound_in(1.0, value);
        match self.named {
            _ if self.is_stepped() => value.round(),
            Some((named, _)) if self.unit.shows_alike(value, named) => named,
            _ => value,
        }
    }

    /// `value` as the screen shows it.
    pub fn show(&self, value: f32) -> String {
        let value = self.bound(value);
        match (self.taper, self.named) {
            (_, Some((named, word))) if value == named => word.into(),
            (Taper::Switch, _) => ["Off", "On"][value as usize].into(),
            (Taper::Choice(choices), _) => choices[value as usize].0.into(),
            _ => self.unit.show(value),
        }
    }

    /// Reads what [`Parameter::show`] writes, or anything like it. The value may be out of range.
    pub fn read(&self, text: &str) -> Option<f32> {
        let is = |word: &str| word.eq_ignore_ascii_case(text.trim());
        let place = |place: usize| place as f32;
        match (self.taper, self.named) {
            (_, Some((value, word))) if is(word) => Some(value),
            (Taper::Switch, _) => ["off", "on"].into_iter().position(is).map(place),
            (Taper::Choice(choices), _) => choices.iter().position(|(name, _)| is(name)).map(place),
            _ => self.unit.read(text),
        }
    }

    /// The values that it can take, in words.
    pub fn show_range(&self) -> String {
        if matches!(self.taper, Taper::Switch | Taper::Choice(_)) {
            let names = (0..=self.max as usize).map(|place| self.show(place as f32));
            return names.collect::<Vec<_>>().join(", ");
        }
        if let Unit::Blend(names) = self.unit {
            return format!("{}, or a blend from 0 to {}", names.join(", "), self.max);
        }
        format!("{} to {}", self.show(self.min), self.show(self.max))
    }

    /// Holds to its range a value whose unit is `scale` times its own, such as 100 for a share.
    pub(crate) fn bound_in(&self, scale: f32, value: f32) -> f32 {
        if value.is_nan() {
            self.default / scale
        } else {
            value.clamp(self.min / scale, self.max / scale)
        }
    }
}

/// The amplitude ratio of a gain parameter: exactly 0 at the bottom, and exactly 1 at 0 dB.
pub fn amplitude(db: f32) -> f32 {
    if db > SILENCE_DB { db_to_gain(db) } else { 0.0 }
}

/// Declares a constant for each parameter, with its doc comment as its help, and `ALL`, the table.
/// Hosts know parameters by their order too, so new ones go at the end.
#[macro_export]
macro_rules! parameters {
    ($($(#[doc = $help:literal])+ $name:ident = $parameter:expr;)+) => {
        #[allow(non_camel_case_types, clippy::upper_case_acronyms)]
        enum Index { $($name),+ }
        $(
            $(#[doc = $help])+
            pub const $name: &$crate::parameter::Parameter =
                &$parameter.listed(Index::$name as usize, concat!($($help),+));
        )+
        /// Every parameter, in the order that hosts see.
        pub const ALL: $crate::parameter::Table = &[$($name),+];
    };
}

/// An engine's parameters.
pub type Table = &'static [&'static Parameter];
