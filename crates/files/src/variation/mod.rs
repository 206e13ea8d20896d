//! One2Many's presets, and the takes that it learns from.
//!
//! The six values of the paper's filter must be there. Any other that is left out has its default.

#[cfg(feature = "audio")]
mod takes;

use std::ops::RangeInclusive;

use velvet_dsp::parameter::Values;
use velvet_dsp::variation::parameters::*;
use velvet_dsp::variation::{BANDS, Bands, Depths, FilterFit, Octaves, Program, ProgramFit};

#[cfg(feature = "audio")]
pub use takes::{GatherError, Gathered, gather};

pub use crate::legacy::variation::*;
use crate::preset::{Plugin, Preset, PresetError};

const SPREAD_DB: RangeInclusive<f32> = 0.0..=200.0;

/// What learning adds to a preset, beyond the parameters.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Learned {
    /// What the engine plays.
    pub depths: Depths,
    /// The takes' spread, kept only to be shown. All 0 if the preset has none.
    pub real_db: Bands,
    /// The same for the fitted variants.
    pub fitted_db: Bands,
}

impl Learned {
    /// The IDs of its values.
    pub const IDS: [&str; 4] = ["band_depths", "band_amount", "real_spread", "fitted_spread"];

    /// `None` if the preset has no depths.
    pub fn read(preset: &Preset) -> Result<Option<Self>, PresetError> {
        let [depths, amount, real, fitted] = Self::IDS;
        if !Self::IDS.iter().any(|id| preset.values.contains_key(*id)) {
            return Ok(None);
        }
        let spread = |id| match preset.values.contains_key(id) {
            true => preset.numbers(id, SPREAD_DB),
            false => Ok([0.0; BANDS]),
        };
        Ok(Some(Self {
            depths: Depths {
                bands_db: preset.numbers(depths, Depths::BAND_DB)?,
                at_amount: preset.number(amount, Depths::AT_AMOUNT)?,
            },
            real_db: spread(real)?,
            fitted_db: spread(fitted)?,
        }))
    }

    /// Adds its values to `preset`.
    pub fn write(&self, preset: &mut Preset) {
        let [depths, amount, real, fitted] = Self::IDS;
        preset.set(depths, &self.depths.bands_db[..]);
        preset.set(amount, self.depths.at_amount);
        preset.set(real, &self.real_db[..]);
        preset.set(fitted, &self.fitted_db[..]);
    }
}

/// All that a preset or a project holds beyond the parameters.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Extras {
    /// The depth of each Bark band.
    pub learned: Option<Learned>,
    /// See [`Program::scatter_bands`].
    pub scatter_bands: Option<Octaves>,
}

impl Extras {
    /// The IDs of its values.
    pub const IDS: [&str; 5] = {
        let [depths, amount, real, fitted] = Learned::IDS;
        ["band_scatter", depths, amount, real, fitted]
    };

    /// Those that `preset` has.
    pub fn read(preset: &Preset) -> Result<Self, PresetError> {
        let [scatter, ..] = Self::IDS;
        let bands =
            (preset.values.contains_key(scatter)).then(|| preset.numbers(scatter, 0.0..=1.0));
        Ok(Self {
            learned: Learned::read(preset)?,
            scatter_bands: bands.transpose()?,
        })
    }

    /// Adds its values to `preset`.
    pub fn write(&self, preset: &mut Preset) {
        self.learned.inspect(|learned| learned.write(preset));
        (self.scatter_bands).inspect(|bands| preset.set(Self::IDS[0], &bands[..]));
    }

    /// What the engine plays of [`Extras::learned`].
    pub fn depths(&self) -> Option<Depths> {
        self.learned.map(|learned| learned.depths)
    }

    /// Together with the parameters.
    pub fn program(&self, values: &Values) -> Program {
        Program::from(values).with_bands(self.depths(), self.scatter_bands)
    }
}

/// The factory preset with this name, in any case.
pub fn factory(name: &str) -> Option<Preset> {
    Plugin::One2Many.factory_preset(name)
}

/// The preset that holds a learned filter.
pub fn preset_of(name: &str, filter: &FilterFit) -> Preset {
    let (recipe, mut preset) = (&filter.recipe, Preset::new(Plugin::One2Many, name));
    preset.set("amount", recipe.amount);
    preset.set("length", recipe.length_ms);
    preset.set("pulses", recipe.pulses as f32);
    preset.set("decay", recipe.decay_db);
    preset.set("shelf_freq", recipe.shelf_hz);
    preset.set("shelf_gain", recipe.shelf_db);
    // The filter was fitted with none.
    preset.write(SCATTER, 0.0);
    if let Some(depths) = recipe.depths {
        let hundredths = |bands_db: Bands| bands_db.map(|db| (db * 100.0).round() / 100.0);
        let learned = Learned {
            depths,
            real_db: hundredths(filter.real.spread_db),
            fitted_db: hundredths(filter.fitted.spread_db),
        };
        learned.write(&mut preset);
    }
    preset
}

/// The preset that holds all that was learned. It names the spreads only if there are any.
pub fn preset_of_fit(name: &str, fit: &ProgramFit) -> Preset {
    let (program, mut preset) = (&fit.program, preset_of(name, &fit.filter));
    preset.write(SCATTER, program.values.get(SCATTER));
    let extras = Extras {
        learned: None,
        scatter_bands: program.scatter_bands(),
    };
    extras.write(&mut preset);
    if program.spreads() != Default::default() {
        for spread in SPREADS {
            preset.write(spread, program.values.get(spread));
        }
    }
    preset
}

/// All that a preset holds. Names the first value that is unknown, missing or wrong.
pub fn program_of(preset: &Preset) -> Result<Program, PresetError> {
    let values = preset.settings(&Extras::IDS)?;
    let required = [AMOUNT, LENGTH, PULSES, DECAY, SHELF_FREQ, SHELF_GAIN].map(|line| line.id);
    match required.iter().find(|id| !preset.values.contains_key(**id)) {
        Some(id) => Err(PresetError::Missing(id.to_string())),
        None => Ok(Extras::read(preset)?.program(&values)),
    }
}

#[cfg(test)]
mod tests {
    use velvet_dsp::variation::{Profile, Recipe};

    use super::*;

    fn row(name: &str) -> (f32, f32, f32, u32, f32, f32) {
        let r = program_of(&factory(name).unwrap()).unwrap().recipe();
        (
            r.shelf_hz,
            r.shelf_db,
            r.length_ms,
            r.pulses,
            r.decay_db,
            r.amount,
        )
    }

    #[test]
    fn the_factory_presets_start_with_table_1() {
        assert_eq!(row("hihat"), (50.0, -20.0, 30.0, 8, 20.0, 0.5));
        assert_eq!(row("Snare"), (100.0, -5.0, 4.0, 8, 20.0, 0.2));
        assert_eq!(row("tom"), (75.0, -6.0, 2.0, 8, 20.0, 0.25));
        assert_eq!(row("knock"), (50.0, -25.0, 2.0, 8, 20.0, 0.4));
        assert_eq!(
            program_of(&factory("snare").unwrap()).unwrap(),
            Program::from(&Values::implied_by(ALL, 1))
        );
    }

    #[test]
    fn the_released_presets_have_no_scatter_or_spread_and_the_others_do() {
        for (name, preset) in Plugin::One2Many.factory_presets() {
            let program = program_of(&preset).unwrap();
            let is_plain =
                program.values.get(SCATTER) == 0.0 && program.spreads() == Default::default();
            let released = "hihat snare tom knock kick clap shaker footsteps";
            assert_eq!(
                is_plain,
                released.split(' ').any(|own| own == name),
                "{name}"
            );
        }
    }

    #[test]
    fn a_learned_filter_comes_back_from_its_text() {
        let bands_db = std::array::from_fn(|band| band as f32 / 4.0);
        let depths = Some(Depths {
            bands_db,
            at_amount: 0.07,
        });
        let recipe = Recipe {
            amount: 0.07,
            shelf_hz: 300.0,
            depths,
            ..Recipe::default()
        };
        let real = Profile {
            spread_db: bands_db,
            ..Profile::default()
        };
        let filter = FilterFit {
            recipe,
            real,
            fitted: Profile::default(),
        };
        let text = preset_of("Mine", &filter).to_json();
        let preset = Preset::parse(text.as_bytes(), Plugin::One2Many).unwrap();
        assert_eq!(program_of(&preset).unwrap().recipe(), recipe);
        assert_eq!(Learned::read(&preset).unwrap().unwrap().real_db, bands_db);
    }

    #[test]
    fn a_wrong_or_missing_value_is_named() {
        let refusal = |change: fn(&mut Preset)| {
            let mut preset = factory("tom").unwrap();
            change(&mut preset);
            program_of(&preset).unwrap_err().to_string()
        };
        assert_eq!(
            refusal(|p| drop(p.values.remove("decay"))),
            "\"decay\" is missing"
        );
        assert_eq!(
            refusal(|p| p.set("pulses", 8.5)),
            "\"pulses\" must be a whole number, not 8.5"
        );
        assert!(
            refusal(|p| p.set("amount", 20.0)).contains("\"amount\" must be a number from 0 to 1")
        );
        assert!(refusal(|p| p.set("trigger", "foot")).contains("audio, sidechain, midi"));
        assert!(refusal(|p| p.set("band_scatter", &[1.5; 8][..])).contains("from 0 to 1"));
        assert!(refusal(|p| p.set("lenght", 4.0)).contains("lenght"));
        assert!(refusal(|p| p.set("band_depths", &[1.0; 23][..])).contains("24 numbers"));
        assert_eq!(
            refusal(|p| p.set("band_depths", &[1.0; 24][..])),
            "\"band_amount\" is missing"
        );
    }
}
