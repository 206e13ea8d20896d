//! A host that applies an editor's changes and holds it to the rules of gestures.

#![expect(unsafe_code, reason = "a host sets parameters by raw pointer")]

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use nice_plug::prelude::{GuiContextInner, ParamPtr, Params, PluginApi, PluginState};

use crate::ui::parameter::Parameter;

/// One move of one parameter, from its begin to its end.
#[derive(Clone, Debug, PartialEq)]
pub struct Gesture {
    /// The parameter's ID.
    pub id: String,
    /// The plain values sent, in order. A switch is 0 or 1, and a choice is its index.
    pub values: Vec<f32>,
}

pub(super) struct Host {
    params: Arc<dyn Params>,
    open: Mutex<HashMap<String, Vec<f32>>>,
    ended: Mutex<Vec<Gesture>>,
}

impl Host {
    pub fn new(params: Arc<dyn Params>) -> Self {
        Self {
            params,
            open: Mutex::default(),
            ended: Mutex::default(),
        }
    }

    pub fn take_gestures(&self) -> Vec<Gesture> {
        std::mem::take(&mut self.ended.lock().unwrap())
    }

    pub fn automate(&self, id: &str, plain: f32) {
        let found = Parameter::all(&*self.params).find(|(other, _)| other == id);
        let (_, parameter) = found.unwrap_or_else(|| panic!("no parameter has the ID {id:?}"));
        store(parameter, parameter.normalise(plain));
    }

    fn find(&self, pointer: ParamPtr) -> (String, Parameter<'_>) {
        let found = Parameter::all(&*self.params).find(|(_, other)| other.pointer() == pointer);
        found.expect("the parameter is the plugin's")
    }
}

fn store(parameter: Parameter, value: f32) {
    // SAFETY: `parameter` is alive, and tests never set one during `process`.
    unsafe { parameter.pointer()._internal_set_normalized_value(value) };
}

impl GuiContextInner for Host {
    fn plugin_api(&self) -> PluginApi {
        PluginApi::Clap
    }

    unsafe fn raw_begin_set_parameter(&self, pointer: ParamPtr) {
        let (id, _) = self.find(pointer);
        let earlier = self.open.lock().unwrap().insert(id.clone(), Vec::new());
        assert!(earlier.is_none(), "a gesture on {id} began inside another");
    }

    unsafe fn raw_set_parameter_normalized(&self, pointer: ParamPtr, value: f32) {
        let (id, parameter) = self.find(pointer);
        assert!((0.0..=1.0).contains(&value), "{id} was set to {value}");
        let mut open = self.open.lock().unwrap();
        open.get_mut(&id)
            .expect("a gesture has begun")
            .push(parameter.plain(value));
        store(parameter, value);
    }

    unsafe fn raw_end_set_parameter(&self, pointer: ParamPtr) {
        let (id, _) = self.find(pointer);
        let values = self
            .open
            .lock()
            .unwrap()
            .remove(&id)
            .expect("a gesture has begun");
        self.ended.lock().unwrap().push(Gesture { id, values });
    }

    fn get_state(&self) -> PluginState {
        panic!("an editor changes state only through gestures")
    }

    fn set_state(&self, _: PluginState) {
        panic!("an editor changes state only through gestures")
    }

    fn request_restart(&self) {}
}
