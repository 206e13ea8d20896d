//! The window: hits on top, what they get and what was learned in the middle, and the controls below.

mod controls;
mod filters;
mod hits;
mod learn;
mod overlay;
#[cfg(test)]
mod tests;

use std::path::PathBuf;
use std::sync::Arc;

use egui::{Rect, vec2};
use nice_plug::prelude::Params;
use velvet_dsp::variation::parameters::{TIMING_SPREAD, TRIGGER};
use velvet_files::preset::{Plugin, Preset, PresetError};
use velvet_files::variation::{Extras, program_of};
use velvet_kit::ui::{
    Canvas, Identity, Job, Peaks, REST, Until, View, Window, columns, rows, theme,
};

use crate::monitor::Feed;
use crate::state::State;

const HITS_HEIGHT: f32 = 176.0;
/// The right-hand column: trigger, learning and output.
const SIDE_WIDTH: f32 = 304.0;
const PULSES_WIDTH: f32 = 196.0;
const FILTER_WIDTH: f32 = 456.0;
const RESPONSE_WIDTH: f32 = 332.0;
/// Hits are late by up to this many times the Timing Spread: 2√3.
const LATEST_SPREADS: f32 = 3.5;

/// One2Many's part of its window.
pub struct One2ManyView {
    state: Arc<State>,
    feed: Feed,
    output: Arc<Peaks>,
    hits: hits::Hits,
    filters: filters::Filters,
    overlay: overlay::Overlay,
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
            overlay: overlay::Overlay::default(),
            learner: learn::Learner::default(),
        }
    }
}

impl View for One2ManyView {
    fn identity(&self) -> Identity {
        Identity {
            name: "One2Many",
            accent: theme::AMBER,
            size: vec2(1280.0, 620.0),
            drop_hint: "Drop takes of one instrument, their folder, or one recording of many strokes",
            presets: Plugin::One2Many,
            unstored: &[],
            logarithmic: &[],
            extras: &Extras::IDS,
        }
    }

    fn state(&self) -> (Arc<dyn Params>, Window) {
        (self.state.clone(), self.state.window.clone())
    }

    fn show(&mut self, canvas: &mut Canvas, rect: Rect) {
        for (parameter, value) in self.state.learned.hand_over() {
            canvas.put(&self.state.knobs[parameter], value, Until::Now);
        }
        let program = self.state.program();
        self.hits.take_in(&mut self.feed.columns);
        self.filters.take_in(&mut self.feed.draws, &program);
        self.overlay.take_in(&mut self.feed.traces);

        let [top, middle, bottom] = rows(rect, [HITS_HEIGHT, REST, theme::KNOB_PANEL_HEIGHT]);
        let [hits, trigger] = columns(top, [REST, SIDE_WIDTH]);
        let [pulses, response, overlay, learn] =
            columns(middle, [PULSES_WIDTH, RESPONSE_WIDTH, REST, SIDE_WIDTH]);
        let [filter, stroke, output] = columns(bottom, [FILTER_WIDTH, REST, SIDE_WIDTH]);
        self.hits.show(canvas, hits, program.values.choice(TRIGGER));
        self.filters.show_pulses(canvas, pulses);
        self.filters.show_response(canvas, response);
        self.overlay.show(
            canvas,
            overlay,
            LATEST_SPREADS * program.values.get(TIMING_SPREAD),
        );
        self.learner.show(canvas, learn, &self.state);
        controls::trigger(canvas, trigger, &self.state.knobs);
        controls::filter(canvas, filter, &self.state.knobs);
        controls::stroke(canvas, stroke, &self.state.knobs);
        controls::output(canvas, output, &self.state.knobs, self.output.take());
    }

    fn load(&mut self, paths: Vec<PathBuf>) -> Job {
        self.learner.job(paths, self.state.clone())
    }

    fn save_extras(&self, preset: &mut Preset) {
        self.state.learned.get().extras.write(preset);
    }

    fn load_extras(&mut self, preset: &Preset) -> Result<(), PresetError> {
        // "Default" has no values. Any other preset is held to the same rules as in the command.
        if !preset.values.is_empty() {
            program_of(preset)?;
        }
        self.state.learned.replace(Extras::read(preset)?);
        Ok(())
    }
}
