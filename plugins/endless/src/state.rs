//! Everything that a host saves with its project.

use std::collections::BTreeMap;
use std::ops::Deref;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering, fence};

use nice_plug::prelude::{ParamPtr, Params, PluginState};
use velvet_dsp::parameter::{Table, Values};
use velvet_dsp::sustain::parameters::ALL;
use velvet_kit::knobs::Knobs;
use velvet_kit::state::{Format, field, refuse_unless, upgrade};
use velvet_kit::ui::Window;
use velvet_kit::worker::{Owner, Report, SharedCaptures};

use crate::labels::{Label, Labels};
use crate::stored::{CapturesField, SavedCapture, is_whole};

pub struct State {
    saved: Saved,
    is_loading: AtomicBool,
}

#[derive(Params)]
pub struct Saved {
    #[nested]
    pub knobs: Arc<Knobs>,
    #[persist = "format"]
    format: Format,
    #[persist = "window"]
    pub window: Window,
    #[persist = "captures"]
    captures: CapturesField,
    #[persist = "slots"]
    pub labels: Labels,
}

impl State {
    /// The host is not offered the parameters that are `hidden`.
    pub fn new(hidden: Table) -> Self {
        let knobs = Arc::new(Knobs::new(ALL, hidden));
        let captures = CapturesField::new(knobs.clone());
        let saved = Saved {
            knobs,
            format: Format,
            window: Window::default(),
            captures,
            labels: Labels::default(),
        };
        Self {
            saved,
            is_loading: AtomicBool::new(false),
        }
    }

    /// Whether the parameters that were just read may be those of a project whose captures are
    /// still on their way. Wait-free.
    pub fn is_loading(&self) -> bool {
        fence(Ordering::SeqCst);
        self.is_loading.load(Ordering::SeqCst)
    }

    pub fn shared(&self) -> &SharedCaptures {
        &self.captures.shared
    }

    /// Refuses all of a state unless every capture in it is whole.
    pub fn filter(state: &mut PluginState, hidden: Table) {
        // What a project does not name goes back to its default.
        (state.fields.entry("slots".into())).or_insert_with(|| "[]".into());
        refuse_unless(state, |state| {
            field::<Vec<Label>>(state, "slots").is_some()
                && field::<Vec<SavedCapture>>(state, "captures")
                    .is_some_and(|saved| is_whole(&saved))
        });
        upgrade(state, ALL);
        (state.params).retain(|id, _| hidden.iter().all(|parameter| parameter.id != id));
    }
}

impl Deref for State {
    type Target = Saved;

    fn deref(&self) -> &Saved {
        &self.saved
    }
}

#[expect(unsafe_code, reason = "the framework lists parameters as raw pointers")]
// SAFETY: the pointers are those of `saved`, which lasts as long as `self`.
unsafe impl Params for State {
    fn param_map(&self) -> Vec<(String, ParamPtr, String)> {
        self.saved.param_map()
    }

    fn serialize_fields(&self) -> BTreeMap<String, String> {
        self.saved.serialize_fields()
    }

    /// The framework has just set the parameters. Decoding and analysing the captures takes a while.
    fn deserialize_fields(&self, fields: &BTreeMap<String, String>) {
        self.is_loading.store(true, Ordering::SeqCst);
        self.saved.deserialize_fields(fields);
        self.is_loading.store(false, Ordering::SeqCst);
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
