//! The window: hits on top, the filters that they get in the middle, and the controls below.

mod controls;
mod filters;
mod hits;
mod learn;
#[cfg(test)]
mod tests;

use std::path::PathBuf;
use std::sync::Arc;

use egui::{Rect, vec2};
use nice_plug::prelude::Params;
use velvet_files::preset::{Plugin, Preset, PresetError};
use velvet_files::variation::{Learned, settings_of};
use velvet_kit::ui::{Canvas, Identity, Job, Peaks, REST, View, Window, columns, rows, theme};

use crate::monitor::Feed;
use crate::state::State;

const HITS_HEIGHT: f32 = 176.0;
/// The right-hand column: trigger, learning and output.
const SIDE_WIDTH: f32 = 288.0;
const PULSES_WIDTH: f32 = 216.0;
const FILTER_WIDTH: f32 = 504.0;

/// One2Many's part of its window.
pub struct One2ManyView {
    state: Arc<State>,
    feed: Feed,
    output: Arc<Peaks>,
    hits: hits::Hits,
    filters: filters::Filters,
    learner: learn::Learner,
}

impl One2ManyView {
    pub(crate) fn new(state: Arc<State>, feed: Feed, output: Arc<Peaks>) -> Self {
        Self {
            state,
            feed,
            output,
            hits: hits::Hits::default(),
            filters: filters::Filters::default(),
            learner: learn::Learner::default(),
        }
    }
}

impl View for One2ManyView {
    fn identity(&self) -> Identity {
        Identity {
            name: "One2Many",
            accent: theme::AMBER,
            size: vec2(960.0, 620.0),
            drop_hint: "Drop three or more takes of one instrument to learn from them",
            presets: Plugin::One2Many,
            unstored: &[],
            logarithmic: &[],
            extras: &Learned::IDS,
        }
    }

    fn state(&self) -> (Arc<dyn Params>, Window) {
        (self.state.clone(), self.state.window.clone())
    }

    fn show(&mut self, canvas: &mut Canvas, rect: Rect) {
        let learned = self.state.learned.get();
        let settings = self.state.settings();
        self.hits.take_in(&mut self.feed.columns);
        self.filters.take_in(&mut self.feed.draws, &settings);

        let [top, middle, bottom] = rows(rect, [HITS_HEIGHT, REST, theme::KNOB_PANEL_HEIGHT]);
        let [hits, trigger] = columns(top, [REST, SIDE_WIDTH]);
        let [pulses, response, learn] = columns(middle, [PULSES_WIDTH, REST, SIDE_WIDTH]);
        let [filter, output] = columns(bottom, [FILTER_WIDTH, REST]);
        self.hits.show(canvas, hits, settings.trigger);
        self.filters.show_pulses(canvas, pulses);
        self.filters.show_response(canvas, response);
        self.learner.show(canvas, learn, &self.state, learned);
        controls::trigger(canvas, trigger, &self.state.knobs);
        controls::filter(canvas, filter, &self.state.knobs);
        controls::output(canvas, output, &self.state.knobs, self.output.take());
    }

    fn load(&mut self, paths: Vec<PathBuf>) -> Job {
        self.learner.job(paths, self.state.clone())
    }

    fn save_extras(&self, preset: &mut Preset) {
        self.state
            .learned
            .get()
            .inspect(|learned| learned.write(preset));
    }

    fn load_extras(&mut self, preset: &Preset) -> Result<(), PresetError> {
        // "Default" has no values. Any other preset is held to the same rules as in the command.
        if !preset.values.is_empty() {
            settings_of(preset)?;
        }
        self.state.learned.replace(Learned::read(preset)?);
        Ok(())
    }
}
