//! Controls that take their kind, name and tooltip from an engine's table.

use egui::Rect;
use velvet_dsp::parameter::Taper;

use super::canvas::Canvas;
use super::gestures::Until;
use super::parameter::Parameter;
use crate::knobs::{Knob, from_host, to_host};

impl Canvas<'_> {
    /// A knob, a toggle or a row of choices, as suits the parameter.
    pub fn control(&mut self, rect: Rect, knob: &Knob) {
        let (parameter, help) = (Parameter::from(knob), knob.parameter.help);
        match knob.parameter.taper {
            Taper::Switch => self.toggle_parameter(rect, parameter, help),
            Taper::Choice(choices) => {
                let tips: Vec<_> = choices.iter().map(|(_, tip)| *tip).collect();
                self.choice_parameter(rect, parameter, &tips);
            }
            _ => self.knob_parameter(rect, parameter, help),
        }
    }

    /// A parameter's value, with any move that the host has yet to apply.
    pub fn get(&self, knob: &Knob) -> f32 {
        let parameter = Parameter::from(knob);
        from_host(
            knob.parameter,
            parameter.plain(self.gestures.value(parameter)),
        )
    }

    /// For the rest of this frame, shows `value` and moves from it, whatever the host's is.
    pub fn show_as(&mut self, knob: &Knob, value: f32) {
        let parameter = Parameter::from(knob);
        let value = parameter.normalise(to_host(knob.parameter, value));
        self.gestures.stand_ins.push((parameter.pointer(), value));
    }

    /// Moves a parameter in a gesture that lasts `until` its end.
    pub fn put(&mut self, knob: &Knob, value: f32, until: Until) {
        let parameter = Parameter::from(knob);
        let value = parameter.normalise(to_host(knob.parameter, value));
        self.gestures.set(parameter, value, until);
    }
}

impl Knob {
    /// The nearest value that a host can hold.
    pub fn nearest(&self, value: f32) -> f32 {
        let (line, parameter) = (self.parameter, Parameter::from(self));
        from_host(
            line,
            parameter.plain(parameter.normalise(to_host(line, value))),
        )
    }
}
