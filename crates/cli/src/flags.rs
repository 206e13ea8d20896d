//! An engine's parameters as flags, over a preset.

use std::marker::PhantomData;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::{Arg, ArgMatches, Command, value_parser};
use velvet_dsp::parameter::{Parameter, Taper, Unit, Values};
use velvet_files::preset::{Plugin, Preset};

use crate::number::{time, within, written_time_s};

/// What sets a subcommand's flags apart from its engine's table.
pub trait Engine {
    const PLUGIN: Plugin;
    /// Parameters for which the subcommand has a flag of its own.
    const OWN: &[&Parameter] = &[];
    /// Flags that take a share from 0 to 1 in place of percent, or seconds in place of milliseconds.
    const UNSCALED: &[&Parameter] = &[];

    /// The settings with no preset and no flag. Unless a subcommand says, those of the first release.
    fn defaults() -> Values {
        Values::implied_by(Self::PLUGIN.parameters(), 1)
    }
}

/// `--preset`, and a flag for each parameter.
pub struct Flags<E> {
    preset: Option<PathBuf>,
    given: Vec<(&'static Parameter, f32)>,
    engine: PhantomData<fn() -> E>,
}

impl<E: Engine> Flags<E> {
    /// The preset, if one was named.
    pub fn preset(&self) -> Result<Option<Preset>> {
        let Some(path) = self.preset_file() else {
            return Ok(self.factory_preset());
        };
        let (shown, names) = (path.display(), factory_names(E::PLUGIN));
        ensure!(
            path.exists(),
            "preset {shown}: there is no such file, and the factory presets are {names}"
        );
        self.blame_preset(Preset::load(path, E::PLUGIN)).map(Some)
    }

    /// The preset's file, which must not be overwritten.
    pub fn preset_file(&self) -> Option<&Path> {
        self.preset
            .as_deref()
            .filter(|_| self.factory_preset().is_none())
    }

    /// The settings of `preset`, which may also hold `extras`, with the flags on top.
    pub fn values(&self, preset: Option<&Preset>, extras: &[&str]) -> Result<Values> {
        let stored = preset.map(|preset| preset.settings(extras)).transpose();
        Ok(self.over(self.blame_preset(stored)?.unwrap_or_else(E::defaults)))
    }

    /// `values`, with the flags on top.
    pub fn over(&self, values: Values) -> Values {
        (self.given.iter()).fold(values, |values, &(parameter, value)| {
            values.with(parameter, value)
        })
    }

    /// Whether the flag for `parameter` was given.
    pub fn has(&self, parameter: &Parameter) -> bool {
        self.given.iter().any(|(given, _)| *given == parameter)
    }

    /// Whether `--preset` was given.
    pub fn has_preset(&self) -> bool {
        self.preset.is_some()
    }

    /// Names the preset in an error.
    pub fn blame_preset<T, Error: Into<anyhow::Error>>(
        &self,
        result: Result<T, Error>,
    ) -> Result<T> {
        let path = self.preset.clone().unwrap_or_default();
        result
            .map_err(Into::into)
            .with_context(|| format!("preset {}", path.display()))
    }

    fn factory_preset(&self) -> Option<Preset> {
        E::PLUGIN.factory_preset(self.preset.as_ref()?.to_str()?)
    }

    fn parameters() -> impl Iterator<Item = &'static Parameter> {
        let all = E::PLUGIN.parameters().iter().copied();
        all.filter(|parameter| parameter.has_flag && !E::OWN.contains(parameter))
    }
}

fn factory_names(plugin: Plugin) -> String {
    let names: Vec<_> = plugin.factory_presets().map(|(name, _)| name).collect();
    names.join(", ")
}

fn flag(parameter: &'static Parameter, default: f32, is_unscaled: bool) -> Arg {
    let (value_name, scale) = match (parameter.taper, parameter.unit, is_unscaled) {
        (Taper::Switch | Taper::Choice(_), ..) | (_, Unit::Blend(_), _) => ("NAME", 1.0),
        (_, Unit::Percent, true) => ("SHARE", 100.0),
        (_, Unit::Percent, false) => ("PERCENT", 1.0),
        (_, Unit::Milliseconds, true) => ("S", 1e3),
        (_, Unit::Milliseconds, false) => ("MS", 1.0),
        (_, Unit::Seconds, _) => ("S", 1.0),
        (_, Unit::Decibels, _) => ("DB", 1.0),
        (_, Unit::Hertz, _) => ("HZ", 1.0),
        (_, Unit::Semitones, _) => ("SEMITONES", 1.0),
        (_, Unit::Cents, _) => ("CENTS", 1.0),
        (_, Unit::Times, _) => ("TIMES", 1.0),
        _ => ("N", 1.0),
    };
    let [min, max] = [parameter.min, parameter.max].map(|end| end / scale);
    let (range, default) = match value_name {
        "NAME" => (parameter.show_range(), parameter.show(default)),
        _ => (format!("{min} to {max}"), (default / scale).to_string()),
    };
    let (range, default) = (range.to_lowercase(), default.to_lowercase());
    let help = format!("{} [{range}; default: {default}]", parameter.help);
    let parse = move |text: &str| match parameter.taper {
        _ if value_name == "NAME" => (parameter.read(text))
            .filter(|value| (min..=max).contains(value))
            .ok_or_else(|| format!("expected {range}")),
        Taper::Whole => within(min as i32..=max as i32)(text).map(|whole| whole as f32),
        _ if parameter.unit == Unit::Milliseconds && written_time_s(text).is_some() => {
            let [min_s, max_s] = [parameter.min, parameter.max].map(|ms| f64::from(ms) / 1e3);
            time(min_s..=max_s)(text).map(|time_s| (1e3 * time_s) as f32)
        }
        _ if parameter.unit == Unit::Seconds && written_time_s(text).is_some() => {
            time(min.into()..=max.into())(text).map(|time_s| time_s as f32)
        }
        // Scaling in double precision lands on the number that a preset would hold.
        _ => within(min..=max)(text).map(|value| match text.trim().parse::<f64>() {
            Ok(exact) => (exact * f64::from(scale)) as f32,
            Err(_) => value * scale,
        }),
    };
    let flag = Arg::new(parameter.id).long(&*parameter.id.replace('_', "-").leak());
    let flag = flag.value_name(value_name).allow_negative_numbers(true);
    flag.value_parser(parse).help(help)
}

impl<E: Engine> clap::Args for Flags<E> {
    fn augment_args(command: Command) -> Command {
        let help = format!("{}, or a preset file", factory_names(E::PLUGIN));
        let preset = Arg::new("preset").long("preset").value_name("NAME|FILE");
        let preset = preset.value_parser(value_parser!(PathBuf)).help(help);
        let defaults = E::defaults();
        let flags = Self::parameters().map(|p| flag(p, defaults.get(p), E::UNSCALED.contains(&p)));
        let heading = "Parameters (each flag overrides the preset)";
        command.args(
            [preset]
                .into_iter()
                .chain(flags)
                .map(|arg| arg.help_heading(heading)),
        )
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl<E: Engine> clap::FromArgMatches for Flags<E> {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let given =
            |parameter: &'static Parameter| Some((parameter, *matches.get_one(parameter.id)?));
        Ok(Self {
            preset: matches.get_one("preset").cloned(),
            given: Self::parameters().filter_map(given).collect(),
            engine: PhantomData,
        })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|flags| *self = flags)
    }
}
