//! The preset and filter flags that `vary` and `humanize` share.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use velvet_dsp::variation::{Recipe, Settings};
use velvet_files::preset::{Plugin, Preset};
use velvet_files::variation::{factory, factory_names, settings_of};

use crate::number::within;

#[derive(clap::Args)]
#[command(next_help_heading = "Filter (each flag overrides the preset)")]
pub struct Flags {
    /// hihat, snare, tom, knock, kick, clap, shaker, footsteps, or a preset file
    #[arg(long, value_name = "NAME|FILE", default_value = "snare")]
    preset: PathBuf,
    /// Gain of the filtered path, from 0 (dry) to 1
    #[arg(long, value_name = "GAIN", value_parser = within(Recipe::AMOUNT))]
    amount: Option<f32>,
    /// Span of the pulses, from 0.5 to 50 ms
    #[arg(long, value_name = "MS", value_parser = within(Recipe::LENGTH_MS))]
    length: Option<f32>,
    /// Number of pulses, from 2 to 32
    #[arg(long, value_name = "N", value_parser = within(Recipe::PULSES))]
    pulses: Option<u32>,
    /// Fall of the pulses over their span, from 0 to 60 dB
    #[arg(long, value_name = "DB", value_parser = within(Recipe::DECAY_DB), allow_negative_numbers = true)]
    decay: Option<f32>,
    /// Frequency of the low shelf, from 20 to 5000 Hz
    #[arg(long, value_name = "HZ", value_parser = within(Recipe::SHELF_HZ))]
    shelf_freq: Option<f32>,
    /// Gain of the low shelf, from -40 to 6 dB
    #[arg(long, value_name = "DB", value_parser = within(Recipe::SHELF_DB), allow_negative_numbers = true)]
    shelf_gain: Option<f32>,
    /// How much the channels' filters differ, from 0 to 1
    #[arg(long, value_name = "SHARE", value_parser = within(Recipe::WIDTH))]
    width: Option<f32>,
    /// Picks the sequence of filters [default: 1]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
}

impl Flags {
    /// The preset's settings, with the flags on top.
    pub fn settings(&self) -> Result<Settings> {
        let in_preset = || format!("preset {}", self.preset.display());
        let settings = settings_of(&self.preset()?).with_context(in_preset)?;
        let preset = settings.recipe;
        let recipe = Recipe {
            amount: self.amount.unwrap_or(preset.amount),
            length_ms: self.length.unwrap_or(preset.length_ms),
            pulses: self.pulses.unwrap_or(preset.pulses),
            decay_db: self.decay.unwrap_or(preset.decay_db),
            shelf_hz: self.shelf_freq.unwrap_or(preset.shelf_hz),
            shelf_db: self.shelf_gain.unwrap_or(preset.shelf_db),
            width: self.width.unwrap_or(preset.width),
            depths: preset.depths,
        };
        let seed = self.seed.unwrap_or(settings.seed);
        Ok(Settings {
            recipe,
            seed,
            ..settings
        })
    }

    /// The files that must not be overwritten: `input`, and the preset if it is one.
    pub fn inputs<'a>(&'a self, input: &'a Path) -> Vec<&'a Path> {
        let preset = self.factory_preset().is_none().then_some(&*self.preset);
        preset.into_iter().chain([input]).collect()
    }

    fn factory_preset(&self) -> Option<Preset> {
        factory(self.preset.to_str()?)
    }

    fn preset(&self) -> Result<Preset> {
        if let Some(preset) = self.factory_preset() {
            return Ok(preset);
        }
        let (path, names) = (self.preset.display(), factory_names().join(", "));
        ensure!(
            self.preset.exists(),
            "preset {path}: there is no such file, and the factory presets are {names}"
        );
        Preset::load(&self.preset, Plugin::One2Many).with_context(|| format!("preset {path}"))
    }
}
