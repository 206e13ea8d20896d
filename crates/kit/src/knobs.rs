//! The host's parameters, made from an engine's table.

use std::ops::Index;
use std::sync::Arc;

use nice_plug::context::remote_controls::{RemoteControlsPage, RemoteControlsSection};
use nice_plug::prelude::{BoolParam, FloatParam, FloatRange, IntParam, Param, ParamPtr, Params};
use velvet_dsp::Processor;
use velvet_dsp::parameter::{Parameter, Table, Taper, Values};

use crate::params;

/// One parameter, as the host has it.
pub struct Knob {
    /// Its line in the table.
    pub parameter: &'static Parameter,
    host: HostParam,
}

enum HostParam {
    Float(FloatParam),
    Whole(IntParam),
    Switch(BoolParam),
}

macro_rules! any {
    ($host:expr, $param:ident => $body:expr) => {
        match $host {
            HostParam::Float($param) => $body,
            HostParam::Whole($param) => $body,
            HostParam::Switch($param) => $body,
        }
    };
}

/// A value as the host stores it. The framework has no logarithmic range.
pub(crate) fn to_host(parameter: &Parameter, value: f32) -> f32 {
    match parameter.taper {
        Taper::Logarithmic => value.max(parameter.min).log10(),
        _ => value,
    }
}

/// The reverse of [`to_host`].
pub(crate) fn from_host(parameter: &Parameter, plain: f32) -> f32 {
    match parameter.taper {
        Taper::Logarithmic => 10f32.powf(plain),
        _ => plain,
    }
}

impl Knob {
    fn new(parameter: &'static Parameter) -> Self {
        let (name, unit) = (parameter.name, parameter.unit);
        let [min, max, default] =
            [parameter.min, parameter.max, parameter.default].map(|x| to_host(parameter, x));
        let float = |param: FloatParam| {
            let read = move |text: &str| Some(to_host(parameter, parameter.read(text)?));
            let param =
                param.with_value_to_string(Arc::new(|x| parameter.show(from_host(parameter, x))));
            HostParam::Float(param.with_string_to_value(Arc::new(read)))
        };
        let mut host = match parameter.taper {
            Taper::Linear => float(params::linear(name, default, min..=max, unit)),
            Taper::Skewed => float(params::wide(name, default, min..=max, unit)),
            Taper::Gain => float(params::gain(name, default, max)),
            Taper::Logarithmic => float(FloatParam::new(
                name,
                default,
                FloatRange::Linear { min, max },
            )),
            _ if parameter.id == "bypass" => HostParam::Switch(params::bypass()),
            Taper::Switch => HostParam::Switch(BoolParam::new(name, default != 0.0)),
            _ => {
                let read = |text: &str| Some(parameter.bound(parameter.read(text)?) as i32);
                let param = params::count(name, default as i32, min as i32..=max as i32)
                    .with_value_to_string(Arc::new(|x| parameter.show(x as f32)));
                HostParam::Whole(param.with_string_to_value(Arc::new(read)))
            }
        };
        if !parameter.is_automatable {
            host = match host {
                HostParam::Float(param) => HostParam::Float(param.non_automatable()),
                HostParam::Whole(param) => HostParam::Whole(param.non_automatable()),
                HostParam::Switch(param) => HostParam::Switch(param.non_automatable()),
            };
        }
        Self { parameter, host }
    }

    /// Its value, in the table's terms.
    pub fn value(&self) -> f32 {
        match &self.host {
            HostParam::Float(param) => from_host(self.parameter, param.value()),
            HostParam::Whole(param) => param.value() as f32,
            HostParam::Switch(param) => param.value().into(),
        }
    }

    pub(crate) fn pointer(&self) -> ParamPtr {
        any!(&self.host, param => param.as_ptr())
    }
}

/// A plugin's parameters: give its `Params` a `#[nested]` field of this type. `knobs[GAIN]` is one.
pub struct Knobs {
    table: Table,
    knobs: Box<[Knob]>,
    /// The table's parameters that this plugin does not offer, which stay at their defaults.
    hidden: Table,
}

impl Knobs {
    /// The host sees all of `table`, except for what is `hidden`.
    pub fn new(table: Table, hidden: Table) -> Self {
        let knobs = table.iter().copied().map(Knob::new).collect();
        Self {
            table,
            knobs,
            hidden,
        }
    }

    /// The present settings.
    pub fn values(&self) -> Values {
        let mut values = Values::new(self.table);
        for knob in &self.knobs {
            values.set(knob.parameter, knob.value());
        }
        values
    }

    /// Gives `engine` the present settings.
    pub fn apply_to(&self, engine: &mut impl Processor) {
        self.offered()
            .for_each(|knob| engine.set(knob.parameter, knob.value()));
    }

    /// Adds a page of up to eight parameters for a controller.
    pub fn add_page(
        &self,
        section: &mut impl RemoteControlsSection,
        name: &str,
        parameters: &[&Parameter],
    ) {
        section.add_page(name, |page| {
            for &parameter in parameters {
                any!(&self[parameter].host, param => page.add_param(param));
            }
        });
    }

    fn offered(&self) -> impl Iterator<Item = &Knob> {
        let is_hidden = |knob: &Knob| {
            self.hidden
                .iter()
                .any(|other| other.id == knob.parameter.id)
        };
        self.knobs.iter().filter(move |knob| !is_hidden(knob))
    }
}

impl Index<&Parameter> for Knobs {
    type Output = Knob;

    fn index(&self, parameter: &Parameter) -> &Knob {
        let knob = self
            .knobs
            .iter()
            .find(|knob| knob.parameter.id == parameter.id);
        knob.expect("a plugin asks only for its own table's parameters")
    }
}

#[expect(unsafe_code, reason = "the framework lists parameters as raw pointers")]
// SAFETY: the pointers lead into a boxed slice that never changes, so they last as long as `self`.
unsafe impl Params for Knobs {
    fn param_map(&self) -> Vec<(String, ParamPtr, String)> {
        let entry = |knob: &Knob| (knob.parameter.id.into(), knob.pointer(), String::new());
        self.offered().map(entry).collect()
    }
}

#[cfg(test)]
mod tests {
    use velvet_files::preset::Plugin;

    use super::*;

    #[test]
    fn every_default_and_every_text_survives_a_trip_through_the_host() {
        let tables = [Plugin::Endless, Plugin::One2Many, Plugin::Room].map(Plugin::parameters);
        for knob in tables.concat().into_iter().map(Knob::new) {
            let Parameter { id, default, .. } = *knob.parameter;
            assert!(
                (knob.value() - default).abs() <= 1e-6 * default.abs(),
                "{id}"
            );
            any!(&knob.host, param => for step in 0..=1_000 {
                let text = param.normalized_value_to_string(step as f32 / 1_000.0, true);
                let read = param.string_to_normalized_value(&text).unwrap();
                assert_eq!(param.normalized_value_to_string(read, true), text, "{id}");
            });
        }
    }
}
