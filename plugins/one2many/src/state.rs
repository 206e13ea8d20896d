//! Everything that a host saves with its project.

use nice_plug::prelude::*;
use velvet_dsp::variation::parameters::ALL;
use velvet_dsp::variation::{Depths, Settings};
use velvet_kit::handoff::Sender;
use velvet_kit::knobs::Knobs;
use velvet_kit::state::Format;
use velvet_kit::ui::Window;

use crate::learned::LearnedField;

#[derive(Params)]
pub struct State {
    #[nested]
    pub knobs: Knobs,
    #[persist = "format"]
    format: Format,
    #[persist = "window"]
    pub window: Window,
    #[persist = "learned"]
    pub learned: LearnedField,
}

impl State {
    /// Learned depths go to the audio thread through `sender`.
    pub fn new(sender: Sender<Option<Depths>>) -> Self {
        Self {
            knobs: Knobs::new(ALL, &[]),
            format: Format,
            window: Window::default(),
            learned: LearnedField::new(sender),
        }
    }

    pub fn settings(&self) -> Settings {
        let mut settings = Settings::from(&self.knobs.values());
        settings.recipe.depths = self.learned.get().map(|learned| learned.depths);
        settings
    }
}
