//! A value for each parameter of a table.

use super::{Parameter, Table, amplitude};

const MOST_PARAMETERS: usize = 48;

/// The settings of one engine. Every value is within its parameter's range.
#[derive(Clone, Copy, Debug)]
pub struct Values {
    table: Table,
    values: [f32; MOST_PARAMETERS],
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
        Self { table, values }
    }

    /// Takes the nearest allowed value, and says whether that is a change. Another table's
    /// parameter is ignored.
    pub fn set(&mut self, parameter: &Parameter, value: f32) -> bool {
        match self.table.get(parameter.index) {
            Some(own) if self.values[own.index] != value && own.id == parameter.id => {
                let value = own.bound(value);
                std::mem::replace(&mut self.values[own.index], value) != value
            }
            _ => false,
        }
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
        assert!(!values.set(MIX, 1.0) && !values.is_on(FREEZE));
    }
}
