//! Everything that a host saves with its project.

use std::sync::Arc;

use nice_plug::prelude::{Params, PluginState};
use velvet_dsp::parameter::{Table, Values};
use velvet_dsp::sustain::parameters::ALL;
use velvet_kit::knobs::Knobs;
use velvet_kit::state::{Format, field, refuse_unless, upgrade};
use velvet_kit::ui::Window;
use velvet_kit::worker::{Owner, Report, SharedCaptures};

use crate::stored::{CapturesField, SavedCapture, is_whole};

#[derive(Params)]
pub struct State {
    #[nested]
    pub knobs: Arc<Knobs>,
    #[persist = "format"]
    format: Format,
    #[persist = "window"]
    pub window: Window,
    #[persist = "captures"]
    captures: CapturesField,
}

impl State {
    /// The host is not offered the parameters that are `hidden`.
    pub fn new(hidden: Table) -> Self {
        let knobs = Arc::new(Knobs::new(ALL, hidden));
        let captures = CapturesField::new(knobs.clone());
        Self {
            knobs,
            format: Format,
            window: Window::default(),
            captures,
        }
    }

    pub fn shared(&self) -> &SharedCaptures {
        &self.captures.shared
    }

    /// Refuses all of a state unless every capture in it is whole.
    pub fn filter(state: &mut PluginState, hidden: Table) {
        refuse_unless(state, |state| {
            field::<Vec<SavedCapture>>(state, "captures").is_some_and(|saved| is_whole(&saved))
        });
        upgrade(state, ALL);
        (state.params).retain(|id, _| hidden.iter().all(|parameter| parameter.id != id));
    }
}

impl Report for State {
    fn failure(&self, message: String) {
        self.window.complain(message);
    }
}

impl Owner for State {
    fn shared(&self) -> &SharedCaptures {
        self.shared()
    }

    fn values(&self) -> Values {
        self.knobs.values()
    }

    fn is_block_offline(&self) -> bool {
        self.window.is_block_offline()
    }

    fn captures_changed(&self, has_recorded: bool) {
        self.window.repaint();
        if has_recorded {
            self.window.mark_changed();
        }
    }
}
