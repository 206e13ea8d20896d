//! The parameters, and everything else that a host saves with its project.

use nice_plug::prelude::*;
use velvet_dsp::variation::{self, Depths, Recipe, Settings};
use velvet_kit::handoff::Sender;
use velvet_kit::params::{Unit, bypass, count, gain, gain_of, linear, seed, wide};
use velvet_kit::state::Format;
use velvet_kit::ui::Window;

use crate::learned::LearnedField;

const LOUDEST_DB: f32 = 12.0;
const PERCENT: f32 = 100.0;

#[derive(Clone, Copy, Debug, Enum, PartialEq)]
pub enum Trigger {
    #[id = "audio"]
    Audio,
    #[id = "sidechain"]
    Sidechain,
    #[id = "midi"]
    #[name = "MIDI"]
    Midi,
}

#[derive(Params)]
pub struct Knobs {
    #[id = "amount"]
    pub amount: FloatParam,
    #[id = "length"]
    pub length: FloatParam,
    #[id = "pulses"]
    pub pulses: IntParam,
    #[id = "decay"]
    pub decay: FloatParam,
    #[id = "shelf_freq"]
    pub shelf_freq: FloatParam,
    #[id = "shelf_gain"]
    pub shelf_gain: FloatParam,
    #[id = "sensitivity"]
    pub sensitivity: FloatParam,
    #[id = "hold"]
    pub hold: FloatParam,
    #[id = "trigger"]
    pub trigger: EnumParam<Trigger>,
    #[id = "lookahead"]
    pub lookahead: BoolParam,
    #[id = "level_match"]
    pub level_match: BoolParam,
    #[id = "width"]
    pub width: FloatParam,
    #[id = "gain"]
    pub gain: FloatParam,
    #[id = "seed"]
    pub seed: IntParam,
    #[id = "bypass"]
    bypass: BoolParam,
    #[persist = "format"]
    format: Format,
    #[persist = "window"]
    pub window: Window,
    #[persist = "learned"]
    pub learned: LearnedField,
}

impl Knobs {
    /// Learned depths go to the audio thread through `sender`.
    pub fn new(sender: Sender<Option<Depths>>) -> Self {
        let usual = Settings::default();
        let recipe = usual.recipe;
        let percent =
            |name, share: f32| linear(name, PERCENT * share, 0.0..=PERCENT, Unit::Percent);
        let pulses = *Recipe::PULSES.start() as i32..=*Recipe::PULSES.end() as i32;
        Self {
            amount: wide("Amount", recipe.amount, Recipe::AMOUNT, Unit::Times),
            length: wide(
                "Length",
                recipe.length_ms,
                Recipe::LENGTH_MS,
                Unit::Milliseconds,
            ),
            pulses: count("Pulses", recipe.pulses as i32, pulses),
            decay: linear("Decay", recipe.decay_db, Recipe::DECAY_DB, Unit::Decibels),
            shelf_freq: wide("Shelf Freq", recipe.shelf_hz, Recipe::SHELF_HZ, Unit::Hertz),
            shelf_gain: linear(
                "Shelf Gain",
                recipe.shelf_db,
                Recipe::SHELF_DB,
                Unit::Decibels,
            ),
            sensitivity: percent("Sensitivity", usual.sensitivity),
            hold: wide("Hold", usual.hold_ms, Settings::HOLD_MS, Unit::Milliseconds),
            trigger: EnumParam::new("Trigger", Trigger::Audio),
            lookahead: BoolParam::new("Lookahead", usual.lookahead),
            level_match: BoolParam::new("Level Match", usual.level_match),
            width: percent("Width", recipe.width),
            gain: gain("Gain", 0.0, LOUDEST_DB),
            seed: seed(),
            bypass: bypass(),
            format: Format,
            window: Window::default(),
            learned: LearnedField::new(sender),
        }
    }

    pub fn settings(&self, depths: Option<Depths>) -> Settings {
        Settings {
            recipe: Recipe {
                amount: self.amount.value(),
                length_ms: self.length.value(),
                pulses: self.pulses.value() as u32,
                decay_db: self.decay.value(),
                shelf_hz: self.shelf_freq.value(),
                shelf_db: self.shelf_gain.value(),
                width: self.width.value() / PERCENT,
                depths,
            },
            sensitivity: self.sensitivity.value() / PERCENT,
            hold_ms: self.hold.value(),
            trigger: match self.trigger.value() {
                Trigger::Audio => variation::Trigger::Audio,
                Trigger::Sidechain => variation::Trigger::Sidechain,
                Trigger::Midi => variation::Trigger::Midi,
            },
            lookahead: self.lookahead.value(),
            level_match: self.level_match.value(),
            gain: gain_of(&self.gain),
            seed: self.seed.value() as u64,
            bypass: self.bypass.value(),
        }
    }

    pub fn remote_controls(&self, context: &mut impl RemoteControlsContext) {
        context.add_section("One2Many", |section| {
            section.add_page("Filter", |page| {
                page.add_param(&self.amount);
                page.add_param(&self.length);
                page.add_param(&self.pulses);
                page.add_param(&self.decay);
                page.add_param(&self.shelf_freq);
                page.add_param(&self.shelf_gain);
                page.add_param(&self.width);
                page.add_param(&self.gain);
            });
            section.add_page("Hits", |page| {
                page.add_param(&self.trigger);
                page.add_param(&self.sensitivity);
                page.add_param(&self.hold);
                page.add_param(&self.lookahead);
                page.add_param(&self.level_match);
                page.add_param(&self.seed);
            });
        });
    }
}
