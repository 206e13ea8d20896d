//! Between presets and the host's parameters.

use nice_plug::prelude::Params;
use velvet_dsp::parameter::Table;
use velvet_files::preset::{Preset, PresetError};

use super::Identity;
use super::parameter::Parameter;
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

/// The normalised value that `preset` gives each parameter that it governs.
pub(super) fn targets<'a>(
    params: &'a dyn Params,
    table: Table,
    identity: &Identity,
    preset: &Preset,
) -> Result<Vec<(Parameter<'a>, f32)>, PresetError> {
    let settings = preset.read(table, identity.extras)?;
    let target = |(id, parameter): (String, Parameter<'a>)| {
        let &(line, value) = settings.iter().find(|(line, _)| line.id == id)?;
        Some((parameter, parameter.normalise(to_host(line, value))))
    };
    Ok(Parameter::all(params).filter_map(target).collect())
}

/// Whether `parameter` stands at `value`, or as near to it as its steps allow.
pub(super) fn stands_at(parameter: Parameter, value: f32) -> bool {
    let reachable = parameter.normalise(parameter.plain(value));
    (parameter.value() - reachable).abs() <= TOLERANCE
}
