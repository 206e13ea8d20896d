//! The window of Endless and Endless FX.

mod controls;
mod files;
mod freeze;
mod input;
mod keyboard;
mod loading;
mod region;
mod situation;
mod slots;
mod spectrum;
#[cfg(test)]
mod stage_tests;
mod take;
#[cfg(test)]
mod tests;

use std::path::PathBuf;
use std::sync::Arc;

use egui::{Rect, Vec2, vec2};
use nice_plug::prelude::Params;
use velvet_dsp::live::{CaptureStore, PERFORMANCE};
use velvet_dsp::parameter::Table;
use velvet_dsp::sustain::parameters::{FREEZE, PLAY, SLOT, SOURCE};
use velvet_files::preset::Plugin;
use velvet_kit::ui::theme::CONTROL_HEIGHT;
use velvet_kit::ui::{
    Canvas, Identity, Job, REST, Until, View, Window, cells, columns, rows, theme,
};

use crate::monitor::Monitor;
use crate::runner::Runner;
use crate::state::State;
use files::Files;
use input::Input;
use keyboard::{Keyboard, Root};
use situation::Situation;
use slots::Slots;
use spectrum::Spectrum;
use take::TakeDisplay;

const SIDE_WIDTH: f32 = 188.0;
const METERS_WIDTH: f32 = 56.0;
const INPUT_WIDTH: f32 = 120.0;
const TABS_WIDTH: f32 = 300.0;
const SPECTRUM_WIDTH: f32 = 340.0;
/// The simple page and the named ones. With a host's frame, each fits a screen of 1366 × 768.
const PAGE_SIZES: [Vec2; 2] = [vec2(880.0, 524.0), vec2(1200.0, 660.0)];

/// What both plugins' editors show.
pub struct EndlessView {
    pub(crate) state: Arc<State>,
    monitor: Arc<Monitor>,
    /// Only Endless FX has these.
    is_effect: bool,
    input: Input,
    take: TakeDisplay,
    spectrum: Spectrum,
    keyboard: Keyboard,
    slots: Slots,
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
            keyboard: Keyboard::default(),
            slots: Slots::default(),
            files: Files::new(runner.state.clone(), runner.feed.monitor.clone()),
        }
    }

    fn page(&mut self, canvas: &mut Canvas, rect: Rect, store: &CaptureStore) {
        let (knobs, monitor) = (&*self.state.knobs, &*self.monitor);
        let values = knobs.values();
        let captures = store.layers(values);
        let newest = captures[0].as_ref();
        self.input.listen(canvas, monitor);
        let situation = Situation {
            values,
            held_by: monitor.held_by(),
            has_capture: newest.is_some(),
            has_input: !self.input.is_silent(),
            is_sidechain: !self.is_effect || values.is_on(SOURCE),
        };

        let is_full = self.state.window.page() > 0;
        let [mut top, bottom] = rows(rect, [REST, controls::PANEL_HEIGHT]);
        if is_full {
            let tabs;
            [top, tabs] = rows(top, [REST, CONTROL_HEIGHT]);
            self.tabs(canvas, tabs.with_max_x(tabs.left() + TABS_WIDTH));
        }
        let [side, displays, meters] = columns(top, [SIDE_WIDTH, REST, METERS_WIDTH]);
        let [slots, mut waves] = rows(displays, [slots::HEIGHT, REST]);
        self.side(canvas, side, &situation, is_full);
        self.slots.show(canvas, slots, &self.state, store);
        if is_full || values.is_on(PLAY) {
            let keys;
            [waves, keys] = rows(waves, [REST, keyboard::HEIGHT]);
            let root = Root::of(newest, &values);
            self.keyboard
                .show(canvas, keys, monitor, root, values.is_on(PLAY));
        }
        if is_full {
            let spectrum;
            [waves, spectrum] = columns(waves, [REST, SPECTRUM_WIDTH]);
            self.spectrum
                .show(canvas, spectrum, newest, &values, monitor);
            let page = self.state.window.page() - 1;
            if let Some(files) = controls::show_page(canvas, bottom, knobs, page, self.is_effect) {
                self.files.show(canvas, files, &captures);
            }
        } else {
            controls::show_few(canvas, bottom, knobs);
        }
        if let Some(capture) = newest {
            let [take, input] = columns(waves, [REST, INPUT_WIDTH]);
            let layers = captures.iter().flatten().count();
            self.take
                .show(canvas, take, capture, layers, knobs, monitor);
            self.input.show_beside_take(canvas, input, &values);
        } else {
            (self.input).show_alone(canvas, waves, &values, situation.is_sidechain);
        }
        self.meters(canvas, meters);
    }

    fn tabs(&self, canvas: &mut Canvas, rect: Rect) {
        let (names, tips) = (
            controls::PAGES.map(|page| page.0),
            controls::PAGES.map(|page| page.1),
        );
        let current = self.state.window.page() - 1;
        if let Some(page) = canvas.segments(rect, "Page", &names, current, &tips) {
            self.state.window.set_page(1 + page);
        }
    }

    /// Freeze, and the buttons beneath it.
    fn side(&self, canvas: &mut Canvas, rect: Rect, situation: &Situation, is_full: bool) {
        let inside = canvas.panel(rect, "");
        let [mut above, second, turn] = rows(inside, [REST, CONTROL_HEIGHT, CONTROL_HEIGHT]);
        let mut source = None;
        if is_full && self.is_effect {
            let [rest, row] = rows(above, [REST, CONTROL_HEIGHT]);
            (above, source) = (rest, Some(row));
        }
        freeze::show(canvas, above, &self.state, &self.monitor, situation);
        if let Some(source) = source {
            canvas.control(source, &self.state.knobs[SOURCE]);
        }
        let (label, tip) = if is_full {
            freeze::choose_mode(canvas, second, &self.state);
            (
                "Fewer controls",
                "Show only the main controls. The others keep their settings.",
            )
        } else {
            files::load_button(canvas, second);
            ("More controls", "Show every control, on three pages.")
        };
        if canvas.button(turn, label, tip) {
            self.state.window.set_page(usize::from(!is_full));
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
            size: PAGE_SIZES[0],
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

    fn page_sizes(&self) -> Vec<Vec2> {
        let [simple, named] = PAGE_SIZES;
        [vec![simple], vec![named; controls::PAGES.len()]].concat()
    }

    fn show(&mut self, canvas: &mut Canvas, rect: Rect) {
        let state = self.state.clone();
        if let Some(slot) = self.monitor.take_program() {
            canvas.put(&state.knobs[SLOT], (slot + 1) as f32, Until::Now);
        }
        let store = state.shared().store_under(&state.knobs.values());
        slots::with_own_values(canvas, &state, &store, |canvas| {
            self.page(canvas, rect, &store)
        });
    }

    fn load(&mut self, paths: Vec<PathBuf>) -> Job {
        self.files.load(paths, self.slots.under_files.take())
    }

    /// With nothing captured and nothing about to be, there is nothing to lose.
    fn kept_from_presets(&self) -> Table {
        let (store, values) = (self.state.shared().store(), self.state.knobs.values());
        let is_empty = store.slots().iter().all(|slot| slot[0].is_none()) && !store.can_undo();
        match is_empty && !values.is_on(FREEZE) {
            true => &[],
            false => PERFORMANCE,
        }
    }
}
