//! A value for each parameter of a table.

use std::fmt;

use super::{Parameter, Table, amplitude};

const MOST_PARAMETERS: usize = 64;

/// What a parameter can be set to: a number, a `bool` for a switch, or a [`Choice`].
pub trait Value {
    /// The number that stands for it.
    fn number(self) -> f32;
}

/// The enum of a parameter that is a choice.
pub trait Choice: Copy + PartialEq + 'static {
    /// Every choice, in the order of the parameter's list.
    const ALL: &[Self];
}

impl<T: Choice> Value for T {
    fn number(self) -> f32 {
        let place = T::ALL.iter().position(|choice| *choice == self);
        place.map_or(f32::NAN, |place| place as f32)
    }
}

impl Value for bool {
    fn number(self) -> f32 {
        self.into()
    }
}

macro_rules! numbers {
    ($($number:ty),+) => {$(
        impl Value for $number {
            fn number(self) -> f32 {
                self as f32
            }
        }
    )+};
}
numbers!(f32, f64, i32, usize);

/// The settings of one engine. Every value is within its parameter's range.
#[derive(Clone, Copy)]
pub struct Values {
    table: Table,
    values: [f32; MOST_PARAMETERS],
    /// Stands in for Seed, whose own range is that of a knob.
    wide_seed: Option<u64>,
}

impl fmt::Debug for Values {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let entries = self.iter().map(|(parameter, value)| (parameter.id, value));
        let wide_seed = self.wide_seed.map(|seed| ("wide seed", seed));
        formatter
            .debug_map()
            .entries(entries)
            .entries(wide_seed)
            .finish()
    }
}

impl PartialEq for Values {
    fn eq(&self, other: &Self) -> bool {
        let own = |values: &Self| (values.table.len(), values.values, values.wide_seed);
        own(self) == own(other)
    }
}

impl From<&Values> for Values {
    fn from(values: &Values) -> Self {
        *values
    }
}

impl Values {
    /// The settings of a new instance.
    pub fn new(table: Table) -> Self {
        Self::implied_by(table, u32::MAX)
    }

    /// What a project or preset of `format` means when it names no value.
    pub fn implied_by(table: Table, format: u32) -> Self {
        let mut values = [0.0; MOST_PARAMETERS];
        for parameter in table {
            values[parameter.index] = parameter.implied_by(format);
        }
        Self {
            table,
            values,
            wide_seed: None,
        }
    }

    /// Takes the nearest allowed value, and says whether that is a change. Another table's
    /// parameter is ignored.
    pub fn set(&mut self, parameter: &Parameter, value: impl Value) -> bool {
        let value = value.number();
        match self.table.get(parameter.index) {
            Some(own) if self.values[own.index] != value && own.id == parameter.id => {
                let value = own.bound(value);
                let has_changed = std::mem::replace(&mut self.values[own.index], value) != value;
                (self.wide_seed).take_if(|_| has_changed && own.id == Parameter::seed().id);
                has_changed
            }
            _ => false,
        }
    }

    /// The same values, but for one.
    #[must_use]
    pub fn with(mut self, parameter: &Parameter, value: impl Value) -> Self {
        self.set(parameter, value);
        self
    }

    /// The same values with any seed, which stands in for the Seed parameter until that moves.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        let wide_seed = Some(seed);
        Self { wide_seed, ..self }
    }

    /// For the released structs, some of whose fields had no range.
    pub(crate) fn set_unbounded(&mut self, parameter: &Parameter, value: f32) {
        self.values[parameter.index] = value;
    }

    /// The value, in the unit that is shown.
    pub fn get(&self, parameter: &Parameter) -> f32 {
        self.values[parameter.index]
    }

    /// A percentage, with 100 % as 1.
    pub fn share(&self, parameter: &Parameter) -> f32 {
        self.get(parameter) / 100.0
    }

    /// A time, in seconds.
    pub fn seconds(&self, parameter: &Parameter) -> f32 {
        self.get(parameter) / 1e3
    }

    /// A gain, as an amplitude ratio.
    pub fn amplitude(&self, parameter: &Parameter) -> f32 {
        amplitude(self.get(parameter))
    }

    /// A whole number, or the place of a choice.
    pub fn count(&self, parameter: &Parameter) -> usize {
        self.get(parameter).round() as usize
    }

    /// A choice.
    pub fn choice<T: Choice>(&self, parameter: &Parameter) -> T {
        T::ALL[self.count(parameter).min(T::ALL.len() - 1)]
    }

    /// The seed: that of [`Values::with_seed`], or else the value of `parameter`.
    pub fn seed(&self, parameter: &Parameter) -> u64 {
        self.wide_seed.unwrap_or(self.count(parameter) as u64)
    }

    /// A switch.
    pub fn is_on(&self, parameter: &Parameter) -> bool {
        self.get(parameter) != 0.0
    }

    /// Each parameter with its value.
    pub fn iter(&self) -> impl Iterator<Item = (&'static Parameter, f32)> + use<> {
        self.table.iter().copied().zip(self.values)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::room::parameters::MIX;
    use crate::sustain::Method;
    use crate::sustain::parameters::*;

    #[test]
    fn whatever_is_set_becomes_a_value_that_the_parameter_can_take() {
        let mut values = Values::new(ALL);
        for (parameter, given, taken) in [
            (DENSITY, f32::INFINITY, 10_000.0),
            (DENSITY, -5.0, 1.0),
            (DENSITY, f32::NAN, 2_000.0),
            (LAYERS, 2.6, 3.0),
            (HIGH_CUT, 19_970.0, 20_000.0),
        ] {
            values.set(parameter, given);
            assert_eq!(values.get(parameter), taken, "{given}");
        }
        assert!(values.set(LOCK, true) && values.is_on(LOCK));
        assert!(values.set(METHOD, Method::Ifft) && values.get(METHOD) == 2.0);
        assert_eq!(values.choice::<Method>(METHOD), Method::Ifft);
        assert!(!values.set(MIX, 1.0) && !values.is_on(FREEZE));
    }
}
