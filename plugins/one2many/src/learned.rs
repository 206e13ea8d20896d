//! What was learned from takes: kept in the host's project, and handed to the audio thread.
//!
//! Learning also chooses parameters, which only an open window can set. Until one has, those values
//! stand in for the knobs, both in the sound and in the saved project.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use nice_plug::params::persist::PersistentField;
use nice_plug::plugin::ParamValue;
use nice_plug::prelude::PluginState;
use velvet_dsp::parameter::{Parameter, Values};
use velvet_dsp::variation::parameters::ALL;
use velvet_files::preset::{Plugin, Preset, Value};
use velvet_files::variation::Extras;
use velvet_kit::handoff::{Sender, lock};
use velvet_kit::knobs::Knobs;

/// The same values as in a preset: the extras, and the parameters that have yet to be set.
type Stored = BTreeMap<String, Value>;

/// A learned value that stands in for its knob, for as long as that stays where it was.
#[derive(Clone, Copy)]
struct StandIn {
    value: f32,
    knob_value: f32,
}

#[derive(Clone, Copy, Default)]
pub struct Learning {
    pub extras: Extras,
    /// In the order of the table.
    stand_ins: [Option<StandIn>; ALL.len()],
    /// Whether the host has been asked to move the knobs.
    is_announced: bool,
}

impl Learning {
    pub fn stand_ins(&self, knobs: &Knobs) -> impl Iterator<Item = (&'static Parameter, f32)> {
        (ALL.iter().zip(&self.stand_ins)).filter_map(|(&parameter, stand_in)| {
            let stand_in = stand_in.filter(|own| own.knob_value == knobs[parameter].value())?;
            Some((parameter, stand_in.value))
        })
    }
}

/// The audio thread never touches this: it has the other end of the sender.
pub struct LearnedField {
    knobs: Arc<Knobs>,
    inner: Mutex<(Learning, Sender<Learning>)>,
}

impl LearnedField {
    pub fn new(knobs: Arc<Knobs>, sender: Sender<Learning>) -> Self {
        let inner = Mutex::new((Learning::default(), sender));
        Self { knobs, inner }
    }

    pub fn get(&self) -> Learning {
        lock(&self.inner).0
    }

    pub fn replace(&self, extras: Extras) {
        self.teach(extras, &Values::new(ALL), &[]);
    }

    /// Takes `extras`, and the `values` of the `chosen` parameters.
    pub fn teach(&self, extras: Extras, values: &Values, chosen: &[&Parameter]) {
        let stand_in = |index: usize| {
            let knob = &self.knobs[ALL[index]];
            let (value, knob_value) = (knob.nearest(values.get(knob.parameter)), knob.value());
            (chosen.contains(&knob.parameter) && value != knob_value)
                .then_some(StandIn { value, knob_value })
        };
        let (kept, sender) = &mut *lock(&self.inner);
        *kept = Learning {
            extras,
            stand_ins: std::array::from_fn(stand_in),
            is_announced: false,
        };
        sender.send(*kept);
    }

    /// For an open window, every frame: returns once the values to move the knobs to, and forgets
    /// each when its knob has moved.
    pub fn hand_over(&self) -> Vec<(&'static Parameter, f32)> {
        let (kept, sender) = &mut *lock(&self.inner);
        let mut has_moved = false;
        for (parameter, stand_in) in ALL.iter().zip(&mut kept.stand_ins) {
            has_moved |=
                (stand_in.take_if(|own| own.knob_value != self.knobs[parameter].value())).is_some();
        }
        if has_moved {
            sender.send(*kept);
        }
        let is_new = !std::mem::replace(&mut kept.is_announced, true);
        kept.stand_ins(&self.knobs).filter(|_| is_new).collect()
    }
}

impl PersistentField<'_, Stored> for LearnedField {
    fn set(&self, stored: Stored) {
        if let Ok(extras) = Extras::read(&as_preset(stored)) {
            self.replace(extras);
        }
    }

    fn map<F: Fn(&Stored) -> R, R>(&self, read: F) -> R {
        let (learning, mut preset) = (self.get(), as_preset(Stored::new()));
        learning.extras.write(&mut preset);
        (learning.stand_ins(&self.knobs))
            .for_each(|(parameter, value)| preset.write(parameter, value));
        read(&preset.values)
    }
}

/// Moves the stored stand-ins among the parameters, as text for [`upgrade`](velvet_kit::state::upgrade)
/// to read. `None` if the field is missing or damaged.
pub fn settle(state: &mut PluginState) -> Option<()> {
    let preset = as_preset(velvet_kit::state::field(state, "learned")?);
    Extras::read(&preset).ok()?;
    for (parameter, value) in preset.read(ALL, &Extras::IDS).ok()? {
        if preset.values.contains_key(parameter.id) {
            (state.params).insert(parameter.id.into(), ParamValue::String(value.to_string()));
        }
    }
    Some(())
}

fn as_preset(values: Stored) -> Preset {
    Preset {
        values,
        ..Preset::new(Plugin::One2Many, "")
    }
}
