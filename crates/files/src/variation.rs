//! One2Many's presets.
//!
//! The six values of the paper's filter must be there. Any other that is left out has its default.

use std::ops::RangeInclusive;

use velvet_dsp::level::db_to_gain;
use velvet_dsp::variation::{BANDS, Bands, Depths, Lesson, Recipe, Settings, Trigger};

use crate::preset::{Plugin, Preset, PresetError};

macro_rules! factory {
    ($($name:literal),*) => {
        [$(($name, include_str!(concat!("../../../assets/presets/one2many/", $name, ".json")))),*]
    };
}

const FACTORY: [(&str, &str); 8] = factory!(
    "hihat",
    "snare",
    "tom",
    "knock",
    "kick",
    "clap",
    "shaker",
    "footsteps"
);

const PARAMETER_IDS: [&str; 15] = [
    "amount",
    "length",
    "pulses",
    "decay",
    "shelf_freq",
    "shelf_gain",
    "sensitivity",
    "hold",
    "trigger",
    "lookahead",
    "level_match",
    "width",
    "gain",
    "seed",
    "bypass",
];
const TRIGGERS: [(&str, Trigger); 3] = [
    ("audio", Trigger::Audio),
    ("sidechain", Trigger::Sidechain),
    ("midi", Trigger::Midi),
];
const PERCENT: RangeInclusive<f32> = 0.0..=100.0;
/// The bottom stands for silence.
const GAIN_DB: RangeInclusive<f32> = -80.0..=12.0;
const SEEDS: RangeInclusive<u32> = 0..=9_999;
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
        let spread = |id| optional(preset, id, [0.0; BANDS], |id| preset.numbers(id, SPREAD_DB));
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

/// The names of the factory presets. The first four are the paper's Table 1.
pub fn factory_names() -> [&'static str; 8] {
    FACTORY.map(|(name, _)| name)
}

/// The factory preset with this name, in any case.
pub fn factory(name: &str) -> Option<Preset> {
    let (_, json) = FACTORY
        .iter()
        .find(|(own, _)| own.eq_ignore_ascii_case(name))?;
    Preset::parse(json.as_bytes(), Plugin::One2Many).ok()
}

/// The preset that holds a lesson.
pub fn preset_of(name: &str, lesson: &Lesson) -> Preset {
    let (recipe, mut preset) = (&lesson.recipe, Preset::new(Plugin::One2Many, name));
    preset.set("amount", recipe.amount);
    preset.set("length", recipe.length_ms);
    preset.set("pulses", recipe.pulses as f32);
    preset.set("decay", recipe.decay_db);
    preset.set("shelf_freq", recipe.shelf_hz);
    preset.set("shelf_gain", recipe.shelf_db);
    if let Some(depths) = recipe.depths {
        let hundredths = |bands_db: Bands| bands_db.map(|db| (db * 100.0).round() / 100.0);
        let learned = Learned {
            depths,
            real_db: hundredths(lesson.real.spread_db),
            fitted_db: hundredths(lesson.fitted.spread_db),
        };
        learned.write(&mut preset);
    }
    preset
}

/// The settings that a preset holds. Names the first value that is unknown, missing or wrong.
pub fn settings_of(preset: &Preset) -> Result<Settings, PresetError> {
    preset.refuse_unknown(&[&PARAMETER_IDS[..], &Learned::IDS].concat())?;
    let usual = Settings::default();
    let share = |id, usual| {
        optional(preset, id, usual, |id| {
            Ok(preset.number(id, PERCENT)? / 100.0)
        })
    };
    let switch = |id, usual| optional(preset, id, usual, |id| preset.switch(id));
    let gain = |db: f32| {
        if db > *GAIN_DB.start() {
            db_to_gain(db)
        } else {
            0.0
        }
    };
    Ok(Settings {
        recipe: Recipe {
            amount: preset.number("amount", Recipe::AMOUNT)?,
            length_ms: preset.number("length", Recipe::LENGTH_MS)?,
            pulses: whole_number(preset, "pulses", Recipe::PULSES)?,
            decay_db: preset.number("decay", Recipe::DECAY_DB)?,
            shelf_hz: preset.number("shelf_freq", Recipe::SHELF_HZ)?,
            shelf_db: preset.number("shelf_gain", Recipe::SHELF_DB)?,
            width: share("width", usual.recipe.width)?,
            depths: Learned::read(preset)?.map(|learned| learned.depths),
        },
        sensitivity: share("sensitivity", usual.sensitivity)?,
        hold_ms: optional(preset, "hold", usual.hold_ms, |id| {
            preset.number(id, Settings::HOLD_MS)
        })?,
        trigger: optional(preset, "trigger", usual.trigger, |id| {
            Ok(TRIGGERS[preset.choice(id, &TRIGGERS.map(|(name, _)| name))?].1)
        })?,
        lookahead: switch("lookahead", usual.lookahead)?,
        level_match: switch("level_match", usual.level_match)?,
        gain: optional(preset, "gain", usual.gain, |id| {
            preset.number(id, GAIN_DB).map(gain)
        })?,
        seed: optional(preset, "seed", usual.seed, |id| {
            whole_number(preset, id, SEEDS).map(u64::from)
        })?,
        bypass: switch("bypass", usual.bypass)?,
    })
}

fn optional<T>(
    preset: &Preset,
    id: &str,
    usual: T,
    read: impl FnOnce(&str) -> Result<T, PresetError>,
) -> Result<T, PresetError> {
    match preset.values.contains_key(id) {
        true => read(id),
        false => Ok(usual),
    }
}

fn whole_number(preset: &Preset, id: &str, range: RangeInclusive<u32>) -> Result<u32, PresetError> {
    let number = preset.number(id, *range.start() as f32..=*range.end() as f32)?;
    let wrong = || PresetError::Wrong {
        id: id.into(),
        expected: "a whole number".into(),
        found: number.to_string(),
    };
    (number.fract() == 0.0)
        .then_some(number as u32)
        .ok_or_else(wrong)
}

#[cfg(test)]
mod tests {
    use velvet_dsp::variation::Profile;

    use super::*;

    fn row(name: &str) -> (f32, f32, f32, u32, f32, f32) {
        let r = settings_of(&factory(name).unwrap()).unwrap().recipe;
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
            settings_of(&factory("snare").unwrap()).unwrap(),
            Settings::default()
        );
    }

    #[test]
    fn every_preset_in_the_folder_is_offered_and_loads() {
        let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../../assets/presets/one2many");
        assert_eq!(std::fs::read_dir(folder).unwrap().count(), FACTORY.len());
        for name in factory_names() {
            assert!(row(name).5 > 0.0, "{name}");
        }
    }

    #[test]
    fn a_lesson_comes_back_from_its_text() {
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
        let lesson = Lesson {
            recipe,
            real,
            fitted: Profile::default(),
        };
        let text = preset_of("Mine", &lesson).to_json();
        let preset = Preset::parse(text.as_bytes(), Plugin::One2Many).unwrap();
        assert_eq!(settings_of(&preset).unwrap().recipe, recipe);
        assert_eq!(Learned::read(&preset).unwrap().unwrap().real_db, bands_db);
    }

    #[test]
    fn a_wrong_or_missing_value_is_named() {
        let refusal = |change: fn(&mut Preset)| {
            let mut preset = factory("tom").unwrap();
            change(&mut preset);
            settings_of(&preset).unwrap_err().to_string()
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
        assert!(refusal(|p| p.set("lenght", 4.0)).contains("lenght"));
        assert!(refusal(|p| p.set("band_depths", &[1.0; 23][..])).contains("24 numbers"));
        assert_eq!(
            refusal(|p| p.set("band_depths", &[1.0; 24][..])),
            "\"band_amount\" is missing"
        );
    }
}
