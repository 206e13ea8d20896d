//! A plugin's parameters, by the names that hosts show.

use std::ffi::CString;
use std::mem;

use clack_extensions::params::{ParamInfoBuffer, ParamInfoFlags, PluginParams};
use clack_extensions::remote_controls::{PluginRemoteControls, RemoteControlsPageBuffer};
use clack_host::prelude::*;

use super::event::Resolved;
use super::{Edit, Event, Plugin, Score, Value};

/// What a plugin says about one parameter.
#[derive(Clone, Debug, PartialEq)]
pub struct Parameter {
    /// The number under which hosts store its automation.
    pub id: u32,
    /// The name that hosts show.
    pub name: String,
    /// The number of steps from the lowest value to the highest; `None` if it is continuous.
    pub steps: Option<u32>,
    /// Its default, from 0 to 1.
    pub default: f64,
    /// Whether it can be automated, is hidden, is the bypass, and so on.
    pub flags: ParamInfoFlags,
}

impl Parameter {
    /// The framework counts a stepped parameter in steps, and any other from 0 to 1.
    fn scale(&self) -> f64 {
        self.steps.unwrap_or(1).into()
    }
}

/// A page of a hardware controller's eight knobs.
#[derive(Clone, Debug, PartialEq)]
pub struct RemotePage {
    /// The page's name.
    pub name: String,
    /// The names of its parameters.
    pub parameters: Vec<String>,
}

impl Plugin {
    /// Every parameter, in the plugin's order.
    pub fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    /// The parameter called `name`.
    #[track_caller]
    pub fn parameter(&self, name: &str) -> &Parameter {
        let Some(parameter) = self
            .parameters
            .iter()
            .find(|parameter| parameter.name == name)
        else {
            let names: Vec<_> = self
                .parameters
                .iter()
                .map(|parameter| &parameter.name)
                .collect();
            panic!("there is no parameter {name:?} among {names:?}");
        };
        parameter
    }

    /// Sets a parameter now. Before the first render it starts there, with no smoothing.
    #[track_caller]
    pub fn set(&mut self, name: &str, value: impl Into<Value>) -> &mut Self {
        let mut events = EventBuffer::new();
        self.resolve_event(&Event::set(name, value))
            .push_to(&mut events, 0);
        self.flush(&events);
        self
    }

    /// A parameter's value from 0 to 1.
    #[track_caller]
    pub fn normalized(&mut self, name: &str) -> f64 {
        let (params, id, scale) = self.look_up(name);
        params
            .get_value(&self.instance.plugin_handle(), id)
            .expect("it has a value")
            / scale
    }

    /// A parameter's value as hosts show it.
    #[track_caller]
    pub fn text(&mut self, name: &str) -> String {
        let normalized = self.normalized(name);
        self.to_text(name, normalized)
    }

    /// How hosts would show a value from 0 to 1.
    #[track_caller]
    pub fn to_text(&mut self, name: &str, normalized: f64) -> String {
        let ((params, id, scale), mut buffer) = (self.look_up(name), [0; 256]);
        let plugin = self.instance.plugin_handle();
        let text = params.value_to_text(&plugin, id, normalized * scale, &mut buffer);
        String::from_utf8_lossy(text.expect("every value has a text")).into_owned()
    }

    /// The value from 0 to 1 that typing `text` gives, unless the plugin refuses it.
    #[track_caller]
    pub fn parse(&mut self, name: &str, text: &str) -> Option<f64> {
        let (params, id, scale) = self.look_up(name);
        let text = CString::new(text).ok()?;
        Some(params.text_to_value(&self.instance.plugin_handle(), id, &text)? / scale)
    }

    /// What the plugin's editor has done to its parameters since the last call.
    pub fn take_edits(&mut self) -> Vec<Edit> {
        mem::take(&mut self.edits)
    }

    /// The remote-control pages.
    pub fn remote_pages(&mut self) -> Vec<RemotePage> {
        let remote = self.extension::<PluginRemoteControls>();
        let (plugin, mut buffer) = (
            self.instance.plugin_handle(),
            RemoteControlsPageBuffer::new(),
        );
        let name_of = |id: ClapId| {
            let parameter = self
                .parameters
                .iter()
                .find(|parameter| parameter.id == id.get());
            parameter
                .expect("pages hold the plugin's own parameters")
                .name
                .clone()
        };
        let read = |index| {
            let page = remote.get(&plugin, index, &mut buffer)?;
            Some(RemotePage {
                name: String::from_utf8_lossy(page.page_name).into_owned(),
                parameters: page.param_ids.into_iter().flatten().map(name_of).collect(),
            })
        };
        (0..remote.count(&plugin)).filter_map(read).collect()
    }

    pub(super) fn read_parameters(&mut self) -> Vec<Parameter> {
        let params = self.extension::<PluginParams>();
        let (plugin, mut buffer) = (self.instance.plugin_handle(), ParamInfoBuffer::new());
        let read = |index| {
            let info = params.get_info(&plugin, index, &mut buffer)?;
            Some(Parameter {
                id: info.id.get(),
                name: String::from_utf8_lossy(info.name).into_owned(),
                steps: info
                    .flags
                    .contains(ParamInfoFlags::IS_STEPPED)
                    .then_some(info.max_value as u32),
                default: info.default_value / info.max_value,
                flags: info.flags,
            })
        };
        (0..params.count(&plugin)).filter_map(read).collect()
    }

    #[track_caller]
    pub(super) fn resolve(&mut self, score: &Score) -> Vec<(usize, Resolved)> {
        let mut events = Vec::new();
        for (frame, event) in score.timeline(self.sample_rate_hz) {
            events.push((frame, self.resolve_event(event)));
        }
        events
    }

    pub(super) fn flush(&mut self, sent: &EventBuffer) {
        let (params, mut received) = (self.extension::<PluginParams>(), EventBuffer::new());
        if let Some(engine) = &mut self.engine {
            engine.flush(params, sent, &mut received);
        } else {
            let plugin = self.instance.inactive_plugin_handle();
            let mut plugin = plugin.expect("during a render, parameters are set by the score");
            params.flush(&mut plugin, &sent.as_input(), &mut received.as_output());
        }
        self.edits.extend(Edit::all_in(&received));
    }

    #[track_caller]
    fn resolve_event(&mut self, event: &Event) -> Resolved {
        let Event::Set(name, value) = event else {
            return Resolved::Other(event.clone());
        };
        let normalized = match value {
            Value::Normalized(normalized) => *normalized,
            Value::Text(text) => match self.parse(name, text) {
                Some(normalized) => normalized,
                None => panic!("{name} does not take {text:?}"),
            },
        };
        let (_, id, scale) = self.look_up(name);
        Resolved::Parameter(id, normalized * scale)
    }

    #[track_caller]
    fn look_up(&self, name: &str) -> (PluginParams, ClapId, f64) {
        let parameter = self.parameter(name);
        (
            self.extension(),
            ClapId::new(parameter.id),
            parameter.scale(),
        )
    }
}
