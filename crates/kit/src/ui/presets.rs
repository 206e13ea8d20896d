//! Between presets and parameters.

use nice_plug::prelude::{ParamPtr, Params};
use velvet_files::preset::{Preset, PresetError};

use super::Identity;
use super::parameter::Parameter;

/// Plain values survive the trip to a normalised value and back only this exactly.
const TOLERANCE: f32 = 1e-4;

fn is_stored(identity: &Identity, id: &str, parameter: Parameter) -> bool {
    !parameter.is_bypass() && !identity.unstored.contains(&id)
}

/// A choice goes by its name in lower case.
fn choice_id(parameter: Parameter, value: f32) -> String {
    parameter.format(value, false).to_lowercase()
}

/// The parameters as they stand.
pub(super) fn capture(params: &dyn Params, identity: &Identity, name: &str) -> Preset {
    let mut preset = Preset::new(identity.presets, name);
    for (id, parameter) in Parameter::all(params) {
        let value = parameter.value();
        match parameter.pointer() {
            _ if !is_stored(identity, &id, parameter) => {}
            ParamPtr::BoolParam(_) => preset.set(&id, value >= 0.5),
            ParamPtr::EnumParam(_) => preset.set(&id, choice_id(parameter, value).as_str()),
            _ => preset.set(&id, number(identity, &id, parameter.plain(value))),
        }
    }
    preset
}

/// What a preset holds for a plain value. Rounding turns 499.9997 back into the 500 that was typed.
fn number(identity: &Identity, id: &str, plain: f32) -> f32 {
    let value = if identity.logarithmic.contains(&id) {
        10f32.powf(plain)
    } else {
        plain
    };
    format!("{value:.4e}").parse().unwrap_or(value)
}

/// The value that `preset` gives each parameter that it governs: the default, if it names none.
pub(super) fn targets<'a>(
    params: &'a dyn Params,
    identity: &Identity,
    preset: &Preset,
) -> Result<Vec<(Parameter<'a>, f32)>, PresetError> {
    let all: Vec<_> = Parameter::all(params).collect();
    let ids = all.iter().map(|(id, _)| id.as_str());
    let others = identity.unstored.iter().chain(identity.extras).copied();
    preset.refuse_unknown(&ids.chain(others).collect::<Vec<_>>())?;

    let mut targets = Vec::new();
    for (id, parameter) in all {
        if preset.values.contains_key(&id) {
            targets.push((parameter, read(preset, identity, &id, parameter)?));
        } else if is_stored(identity, &id, parameter) {
            targets.push((parameter, parameter.default()));
        }
    }
    Ok(targets)
}

fn read(
    preset: &Preset,
    identity: &Identity,
    id: &str,
    parameter: Parameter,
) -> Result<f32, PresetError> {
    Ok(match parameter.pointer() {
        ParamPtr::BoolParam(_) => f32::from(preset.switch(id)?),
        ParamPtr::EnumParam(_) => {
            let choices = parameter.choices();
            let ids: Vec<_> = choices
                .iter()
                .map(|(value, _)| choice_id(parameter, *value))
                .collect();
            let ids: Vec<_> = ids.iter().map(String::as_str).collect();
            choices[preset.choice(id, &ids)?].0
        }
        _ => {
            let [low, high] = [0.0, 1.0].map(|end| number(identity, id, parameter.plain(end)));
            let value = preset.number(id, low..=high)?;
            parameter.normalise(if identity.logarithmic.contains(&id) {
                value.log10()
            } else {
                value
            })
        }
    })
}

/// Whether `parameter` stands at `value`, or as near to it as its steps allow.
pub(super) fn stands_at(parameter: Parameter, value: f32) -> bool {
    let reachable = parameter.normalise(parameter.plain(value));
    (parameter.value() - reachable).abs() <= TOLERANCE
}
