//! What earlier releases offered, at its old paths. Nothing in the workspace calls any of it.

#![allow(deprecated)]

pub mod variation {
    use velvet_dsp::parameter::Values;
    use velvet_dsp::variation::{Patch, Settings, Study};

    use crate::preset::{Preset, PresetError};
    use crate::variation::{Extras, preset_of_fit, program_of};

    impl Extras {
        /// Together with the parameters.
        #[deprecated(since = "0.3.0", note = "use `Extras::program`")]
        pub fn patch(&self, values: &Values) -> Patch {
            Patch::from(&self.program(values))
        }
    }

    /// The names of the first release's factory presets, of which the first four are the paper's
    /// Table 1.
    #[deprecated(since = "0.3.0", note = "use `Plugin::factory_presets`")]
    pub fn factory_names() -> [&'static str; 8] {
        [
            "hihat",
            "snare",
            "tom",
            "knock",
            "kick",
            "clap",
            "shaker",
            "footsteps",
        ]
    }

    /// The preset that holds a study.
    #[deprecated(since = "0.3.0", note = "use `preset_of_fit`")]
    pub fn preset_of_study(name: &str, study: &Study) -> Preset {
        preset_of_fit(name, &study.into())
    }

    /// All that a preset holds.
    #[deprecated(since = "0.3.0", note = "use `program_of`")]
    pub fn patch_of(preset: &Preset) -> Result<Patch, PresetError> {
        Ok(Patch::from(&program_of(preset)?))
    }

    /// The part of [`patch_of`] that is neither scatter nor a spread.
    #[deprecated(since = "0.3.0", note = "use `program_of`")]
    pub fn settings_of(preset: &Preset) -> Result<Settings, PresetError> {
        Ok(patch_of(preset)?.settings)
    }
}
