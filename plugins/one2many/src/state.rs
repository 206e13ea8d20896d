//! Everything that a host saves with its project.

use std::sync::Arc;

use nice_plug::prelude::*;
use velvet_dsp::variation::Program;
use velvet_dsp::variation::parameters::ALL;
use velvet_kit::handoff::Sender;
use velvet_kit::knobs::Knobs;
use velvet_kit::state::{Format, refuse_unless, upgrade};
use velvet_kit::ui::Window;

use crate::learned::{self, LearnedField, Learning};

#[derive(Params)]
pub struct State {
    #[nested]
    pub knobs: Arc<Knobs>,
    #[persist = "format"]
    format: Format,
    #[persist = "window"]
    pub window: Window,
    #[persist = "learned"]
    pub learned: LearnedField,
}

impl State {
    /// What is learned goes to the audio thread through `sender`.
    pub fn new(sender: Sender<Learning>) -> Self {
        let knobs = Arc::new(Knobs::new(ALL, &[]));
        Self {
            learned: LearnedField::new(knobs.clone(), sender),
            knobs,
            format: Format,
            window: Window::default(),
        }
    }

    pub fn program(&self) -> Program {
        self.learned.get().extras.program(&self.knobs.values())
    }

    /// Refuses all of a state unless what was learned is whole.
    pub fn filter(state: &mut PluginState) {
        let is_whole = learned::settle(state).is_some();
        refuse_unless(state, |_| is_whole);
        upgrade(state, ALL);
    }
}
