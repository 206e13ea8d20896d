//! Between presets and an engine's table of parameters.

use velvet_dsp::parameter::{Parameter, Table, Taper, Values};

use super::{Plugin, Preset, PresetError, wrong};

/// The plugin's ID, the file's stem and the text of each file in `assets/presets`.
const FACTORY: &[(&str, &str, &str)] = include!(concat!(env!("OUT_DIR"), "/factory_presets.rs"));

impl Plugin {
    /// Its parameters.
    pub fn parameters(self) -> Table {
        match self {
            Self::Endless => velvet_dsp::sustain::parameters::ALL,
            Self::One2Many => velvet_dsp::variation::parameters::ALL,
            Self::Room => velvet_dsp::room::parameters::ALL,
        }
    }

    /// The presets that ship with it, each with the name that the command knows it by.
    pub fn factory_presets(self) -> impl Iterator<Item = (&'static str, Preset)> {
        let own = FACTORY.iter().filter(move |(id, ..)| *id == self.id());
        own.map(move |(_, stem, text)| {
            let preset = Preset::parse(text.as_bytes(), self);
            (*stem, preset.expect("a test reads every factory preset"))
        })
    }

    /// The factory preset with this name, as the command or the menu has it, in any case.
    pub fn factory_preset(self, name: &str) -> Option<Preset> {
        let is = |own: &str| own.eq_ignore_ascii_case(name);
        let mut all = self.factory_presets();
        Some(all.find(|(stem, preset)| is(stem) || is(&preset.name))?.1)
    }
}

impl Preset {
    /// The value that it gives each parameter of `table` that it governs: the default, if it names
    /// none. Names the first value that is wrong, or is neither in the table nor among `extras`.
    pub fn read(
        &self,
        table: Table,
        extras: &[&str],
    ) -> Result<Vec<(&'static Parameter, f32)>, PresetError> {
        let ids = table.iter().map(|parameter| parameter.id);
        self.refuse_unknown(&ids.chain(extras.iter().copied()).collect::<Vec<_>>())?;
        let mut settings = Vec::new();
        for &parameter in table {
            if self.values.contains_key(parameter.id) {
                settings.push((parameter, self.read_one(parameter)?));
            } else if parameter.is_in_presets {
                settings.push((parameter, parameter.default));
            }
        }
        Ok(settings)
    }

    /// What [`Preset::read`] gives, on top of a new instance's settings.
    pub fn settings(&self, extras: &[&str]) -> Result<Values, PresetError> {
        let table = self.plugin.parameters();
        let mut values = Values::new(table);
        for (parameter, value) in self.read(table, extras)? {
            values.set(parameter, value);
        }
        Ok(values)
    }

    /// Adds or replaces a parameter's value.
    pub fn write(&mut self, parameter: &Parameter, value: f32) {
        match parameter.taper {
            Taper::Switch => self.set(parameter.id, value != 0.0),
            Taper::Choice(_) => self.set(parameter.id, &*parameter.show(value).to_lowercase()),
            _ => self.set(parameter.id, value),
        }
    }

    /// Spells out what an older `format` meant by leaving a parameter out.
    pub(super) fn upgrade(&mut self, format: u64) {
        for parameter in self.plugin.parameters() {
            let implied = parameter.implied_by(format as u32);
            let is_left_out = parameter.is_in_presets && !self.values.contains_key(parameter.id);
            if is_left_out && implied != parameter.default {
                self.write(parameter, implied);
            }
        }
    }

    fn read_one(&self, parameter: &Parameter) -> Result<f32, PresetError> {
        let id = parameter.id;
        match parameter.taper {
            Taper::Switch => Ok(self.switch(id)?.into()),
            Taper::Choice(choices) => {
                let names: Vec<_> = choices
                    .iter()
                    .map(|(name, _)| name.to_lowercase())
                    .collect();
                let names: Vec<_> = names.iter().map(String::as_str).collect();
                Ok(self.choice(id, &names)? as f32)
            }
            _ => match self.number(id, parameter.min..=parameter.max)? {
                number if parameter.is_stepped() && number.fract() != 0.0 => {
                    Err(wrong(id, "a whole number", &number))
                }
                number => Ok(number),
            },
        }
    }
}
