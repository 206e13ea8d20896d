//! Between presets and the host's parameters.

use nice_plug::prelude::Params;
use velvet_dsp::parameter::Table;
use velvet_files::preset::{Preset, PresetError};

use super::parameter::Parameter;
use super::{Identity, View};
use crate::knobs::{from_host, to_host};

/// Plain values survive the trip to a normalised value and back only this exactly.
const TOLERANCE: f32 = 1e-4;

/// The parameters as they stand.
pub(super) fn capture(
    params: &dyn Params,
    table: Table,
    identity: &Identity,
    name: &str,
) -> Preset {
    let mut preset = Preset::new(identity.presets, name);
    for line in table.iter().filter(|line| line.is_in_presets) {
        if let Some(parameter) = Parameter::named(params, line.id) {
            let value = from_host(line, parameter.plain(parameter.value()));
            // Rounding turns 499.9997 back into the 500 that was typed.
            preset.write(line, format!("{value:.4e}").parse().unwrap_or(value));
        }
    }
    preset
}

/// The normalised value that `preset` gives each parameter that it may change now.
pub(super) fn targets<'a>(
    params: &'a dyn Params,
    view: &impl View,
    identity: &Identity,
    preset: &Preset,
) -> Result<Vec<(Parameter<'a>, f32)>, PresetError> {
    let (mut settings, kept) = (
        preset.read(view.parameters(), identity.extras)?,
        view.kept_from_presets(),
    );
    settings.retain(|(line, _)| !kept.contains(line));
    let target = |(id, parameter): (String, Parameter<'a>)| {
        let &(line, value) = settings.iter().find(|(line, _)| line.id == id)?;
        Some((parameter, parameter.normalise(to_host(line, value))))
    };
    Ok(Parameter::all(params).filter_map(target).collect())
}

/// Tells what `preset` would have set, and was not allowed to.
pub(super) fn advice(
    params: &dyn Params,
    view: &impl View,
    identity: &Identity,
    preset: &Preset,
) -> Option<String> {
    let (settings, kept) = (
        preset.read(view.parameters(), identity.extras).ok()?,
        view.kept_from_presets(),
    );
    let is_missed = |&(line, value): &(&_, f32)| {
        kept.contains(&line)
            && value != line.default
            && Parameter::named(params, line.id)
                .is_some_and(|own| !stands_at(own, own.normalise(to_host(line, value))))
    };
    let missed = settings.into_iter().filter(is_missed);
    let missed: Vec<_> = missed
        .map(|(line, value)| format!("{}: {}", line.name, line.show(value)))
        .collect();
    (!missed.is_empty()).then(|| {
        format!(
            "{} is made for {}. That was left, to keep your captures as they are",
            preset.name,
            missed.join(" and ")
        )
    })
}

/// Whether `parameter` stands at `value`, or as near to it as its steps allow.
pub(super) fn stands_at(parameter: Parameter, value: f32) -> bool {
    let reachable = parameter.normalise(parameter.plain(value));
    (parameter.value() - reachable).abs() <= TOLERANCE
}
