//! The window of Endless and Endless FX.

mod controls;
mod files;
mod freeze;
mod input;
mod keyboard;
mod region;
mod slots;
mod spectrum;
mod take;
#[cfg(test)]
mod tests;

use std::path::PathBuf;
use std::sync::Arc;

use egui::{Rect, vec2};
use nice_plug::prelude::Params;
use velvet_dsp::sustain::parameters::SOURCE;
use velvet_files::preset::Plugin;
use velvet_kit::ui::{Canvas, Identity, Job, REST, View, Window, cells, columns, rows, theme};

use crate::monitor::Monitor;
use crate::runner::Runner;
use crate::state::State;
use files::Files;
use input::Input;
use spectrum::Spectrum;
use take::TakeDisplay;

const SIDE_WIDTH: f32 = 188.0;
const METERS_WIDTH: f32 = 56.0;
const INPUT_WIDTH: f32 = 150.0;
const SPECTRUM_HEIGHT: f32 = 150.0;

/// What both plugins' editors show.
pub struct EndlessView {
    pub(crate) state: Arc<State>,
    monitor: Arc<Monitor>,
    /// Only Endless FX has these.
    is_effect: bool,
    input: Input,
    take: TakeDisplay,
    spectrum: Spectrum,
    files: Files,
}

impl EndlessView {
    pub(crate) fn new(runner: &Runner, is_effect: bool) -> Self {
        Self {
            state: runner.state.clone(),
            monitor: runner.feed.monitor.clone(),
            is_effect,
            input: Input::default(),
            take: TakeDisplay::default(),
            spectrum: Spectrum::default(),
            files: Files::new(runner.state.clone()),
        }
    }

    fn meters(&self, canvas: &mut Canvas, rect: Rect) {
        let [input, output] = cells(rect);
        canvas.meter(input, "In", self.monitor.input.peaks.take());
        canvas.meter(output, "Out", self.monitor.output.peaks.take());
    }
}

impl View for EndlessView {
    fn identity(&self) -> Identity {
        Identity {
            name: if self.is_effect {
                "Endless FX"
            } else {
                "Endless"
            },
            accent: theme::VIOLET,
            size: vec2(1000.0, 740.0),
            drop_hint: "Drop a recording to make it the take",
            presets: Plugin::Endless,
            unstored: &[],
            logarithmic: &[],
            extras: &[],
        }
    }

    fn state(&self) -> (Arc<dyn Params>, Window) {
        (self.state.clone(), self.state.window.clone())
    }

    fn show(&mut self, canvas: &mut Canvas, rect: Rect) {
        let [top, bottom] = rows(rect, [REST, controls::HEIGHT]);
        let [side, displays, meters] = columns(top, [SIDE_WIDTH, REST, METERS_WIDTH]);
        let [freeze, files] = rows(side, [REST, SPECTRUM_HEIGHT]);
        let [slots, waves, spectrum] = rows(displays, [slots::HEIGHT, REST, SPECTRUM_HEIGHT]);

        let (knobs, monitor, is_effect) = (&*self.state.knobs, &*self.monitor, self.is_effect);
        let controls = self.state.controls();
        let store = self.state.shared().store_under(&controls);
        let captures = store.layers(&controls);
        let newest = &captures[0];

        self.input.listen(canvas, monitor);
        if let Some(capture) = newest {
            let [take, input] = columns(waves, [REST, INPUT_WIDTH]);
            let layers = captures.iter().flatten().count();
            self.take
                .show(canvas, take, capture, layers, knobs, monitor);
            self.input.show_beside_take(canvas, input, &controls);
        } else {
            let is_sidechain = !is_effect || knobs.values().is_on(SOURCE);
            self.input
                .show_alone(canvas, waves, &controls, is_sidechain);
        }
        self.spectrum
            .show(canvas, spectrum, newest.as_ref(), &controls, monitor);
        freeze::show(canvas, freeze, &self.state, is_effect, monitor.held_by());
        slots::show(canvas, slots, &self.state, &store);
        self.files.show(canvas, files, &captures);
        controls::show(canvas, bottom, knobs, is_effect);
        self.meters(canvas, meters);
    }

    fn load(&mut self, paths: Vec<PathBuf>) -> Job {
        self.files.load(paths)
    }
}
