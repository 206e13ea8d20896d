//! What a view draws on.

use std::sync::Arc;
use std::time::Duration;

use egui::text::{LayoutJob, TextFormat, TextWrapping};
use egui::{
    Align2, Color32, FontId, Galley, Id, Painter, Rect, Response, Role, Sense, Ui, WidgetInfo, vec2,
};
use nice_plug::prelude::Param;

use super::gestures::{Gestures, Until};
use super::jobs::{Job, Jobs};
use super::parameter::Parameter;
use super::status::Status;
use super::theme::{self, GAP, HEADING_HEIGHT, PANEL_RADIUS};

/// The time between frames while something moves.
pub(super) const FRAME: Duration = Duration::from_millis(25);
/// What is said of a dimmed control.
pub(super) const UNUSED: &str = "Not used with the current settings.";
const DIMMED_OPACITY: f32 = 0.4;

/// One frame of an editor: its widgets, the way to the host, the status line and background work.
/// Every widget takes the rectangle that it is to fill or be centred in.
pub struct Canvas<'a> {
    /// For anything that the kit does not draw.
    pub ui: &'a mut Ui,
    /// The plugin's colour.
    pub accent: Color32,
    pub(super) gestures: &'a mut Gestures,
    pub(super) status: &'a mut Status,
    pub(super) jobs: &'a mut Jobs,
    pub(super) dimmed: bool,
}

impl Canvas<'_> {
    /// A canvas whose widgets are dimmed, though they still work, unless `used` holds.
    pub fn used(&mut self, used: bool) -> Canvas<'_> {
        Canvas {
            ui: self.ui,
            accent: self.accent,
            gestures: self.gestures,
            status: self.status,
            jobs: self.jobs,
            dimmed: self.dimmed || !used,
        }
    }

    /// A painter for the whole window, dimmed if this canvas is.
    pub fn painter(&self) -> Painter {
        let mut painter = self.ui.painter().clone();
        if self.dimmed {
            painter.multiply_opacity(DIMMED_OPACITY);
        }
        painter
    }

    /// Asks for another frame. Call it only while something moves.
    pub fn animate(&self) {
        // egui takes the time that it expects a frame to last off every delay.
        let expected = Duration::from_secs_f32(self.ui.input(|input| input.predicted_dt));
        self.ui.ctx().request_repaint_after(FRAME + expected);
    }

    /// Draws a titled panel, and returns the room for its controls.
    pub fn panel(&mut self, rect: Rect, title: &str) -> Rect {
        self.surface(rect, title, theme::PANEL)
    }

    /// Draws a titled, dark display, and returns the room for its plot.
    pub fn display(&mut self, rect: Rect, title: &str) -> Rect {
        self.surface(rect, title, theme::WELL)
    }

    fn surface(&mut self, rect: Rect, title: &str, fill: Color32) -> Rect {
        self.ui.painter().rect_filled(rect, PANEL_RADIUS, fill);
        let mut inside = rect.shrink(GAP);
        if !title.is_empty() {
            self.heading(heading_of(rect), title);
            inside.min.y = rect.top() + HEADING_HEIGHT;
        }
        inside
    }

    /// A title in small capitals, at the left of `rect`.
    pub fn heading(&mut self, rect: Rect, title: &str) {
        let format = TextFormat {
            extra_letter_spacing: 0.9,
            ..TextFormat::simple(theme::strong(10.0), theme::FAINT)
        };
        let job = LayoutJob::single_section(title.to_uppercase(), format);
        let galley = self.ui.painter().layout_job(job);
        let place = Align2::LEFT_CENTER.align_size_within_rect(galley.size(), rect);
        self.ui.painter().galley(place.min, galley, theme::FAINT);
    }

    /// One line of text, cut short with an ellipsis if `rect` is too narrow. Returns where it is.
    pub fn text(
        &mut self,
        rect: Rect,
        align: Align2,
        text: &str,
        font: FontId,
        colour: Color32,
    ) -> Rect {
        let place = write(&self.painter(), rect, align, text, font, colour);
        let response = self
            .ui
            .interact(place, self.ui.next_auto_id(), Sense::hover());
        self.ui.skip_ahead_auto_ids(1);
        response.widget_info(|| WidgetInfo::labeled(Role::Label, true, text));
        place
    }

    /// A title over lines of explanation, centred in `rect`: what an empty display says.
    pub fn notice(&mut self, rect: Rect, title: &str, lines: &[&str]) {
        const TITLE_HEIGHT: f32 = 28.0;
        const LINE_HEIGHT: f32 = 19.0;
        let height = TITLE_HEIGHT + LINE_HEIGHT * lines.len() as f32;
        let mut rest = Rect::from_center_size(rect.center(), vec2(rect.width(), height));
        self.text(
            rest,
            Align2::CENTER_TOP,
            title,
            theme::strong(15.0),
            theme::TEXT,
        );
        rest.min.y += TITLE_HEIGHT;
        for line in lines {
            self.text(rest, Align2::CENTER_TOP, line, theme::body(), theme::MUTED);
            rest.min.y += LINE_HEIGHT;
        }
    }

    /// Makes `rect` answer to clicks and drags, under a `name` that is unique in the window.
    /// It never takes the keyboard's focus.
    pub fn handle(&mut self, rect: Rect, name: &str, tip: &str) -> Response {
        self.sense(rect, Sense::CLICK | Sense::DRAG, Role::Button, name, tip)
    }

    /// The same for a control that Tab stops at. Read its keys with [`Canvas::presses`].
    pub fn focusable_handle(&mut self, rect: Rect, name: &str, tip: &str) -> Response {
        self.sense(rect, Sense::click_and_drag(), Role::Button, name, tip)
    }

    pub(super) fn sense(
        &mut self,
        rect: Rect,
        sense: Sense,
        role: Role,
        name: &str,
        tip: &str,
    ) -> Response {
        let response = self.ui.interact(rect, Id::unique((name, role)), sense);
        response.widget_info(|| WidgetInfo::labeled(role, true, name));
        let tip = match self.dimmed {
            true => format!("{tip} {UNUSED}"),
            false => tip.to_owned(),
        };
        let context = self.ui.ctx();
        context.accesskit_node_builder(response.id, |node| node.set_description(tip.as_str()));
        match tip.is_empty() {
            true => response,
            false => response.on_hover_text(tip),
        }
    }

    /// A parameter's value, with any move that the host has yet to apply.
    pub fn value<P: Param>(&self, param: &P) -> P::Plain {
        param.preview_plain(self.gestures.value(Parameter::of(param)))
    }

    /// Sets a parameter in one gesture.
    pub fn set<P: Param>(&mut self, param: &P, value: P::Plain) {
        self.send(param, value, Until::Now);
    }

    /// Moves a parameter in a gesture that lasts until the mouse button is released.
    pub fn drag<P: Param>(&mut self, param: &P, value: P::Plain) {
        self.send(param, value, Until::Release);
    }

    /// Holds a parameter at `value` until the mouse button is released, then sets it to its lowest.
    pub fn hold<P: Param>(&mut self, param: &P, value: P::Plain) {
        self.send(param, value, Until::ReleaseToZero);
    }

    fn send<P: Param>(&mut self, param: &P, value: P::Plain, until: Until) {
        let value = param.preview_normalized(value);
        self.gestures.set(Parameter::of(param), value, until);
    }

    /// Says something in the status line.
    pub fn say(&mut self, message: impl Into<String>) {
        *self.status = Status::Note(message.into());
    }

    /// Shows an error in the status line until it is dismissed or replaced.
    pub fn complain(&mut self, message: impl Into<String>) {
        *self.status = Status::Error(message.into());
    }

    /// Runs `job` in the background.
    pub fn start(&mut self, job: Job) {
        self.jobs.start(job);
    }

    /// Asks for one audio file, or `several`, and passes them to [`View::load`](super::View::load).
    pub fn choose_audio(&mut self, title: &str, several: bool) {
        self.jobs.choose_audio(title, several);
    }

    /// Asks where to save a WAV file, suggesting `stem` as its name, and then runs the job for it.
    pub fn save_audio(
        &mut self,
        stem: &str,
        job: impl FnOnce(std::path::PathBuf) -> Job + Send + 'static,
    ) {
        self.jobs.save_audio(stem, Box::new(job));
    }

    /// Tells the host that the project has changed in something that is no parameter.
    pub fn mark_changed(&mut self) {
        self.jobs.project_changed = true;
    }
}

/// The strip of a panel or display that holds its title, and at the right its legend or buttons.
pub fn heading_of(surface: Rect) -> Rect {
    let (strip, _) = surface.split_top_bottom_at_y(surface.top() + HEADING_HEIGHT + 2.0);
    strip.shrink2(vec2(theme::MARGIN, 0.0))
}

/// Paints one line of text inside `rect`, and returns where it is.
pub(super) fn write(
    painter: &Painter,
    rect: Rect,
    align: Align2,
    text: &str,
    font: FontId,
    colour: Color32,
) -> Rect {
    let galley = line(painter, text, font, rect.width());
    let place = align.align_size_within_rect(galley.size(), rect);
    painter.galley(place.min, galley, colour);
    place
}

/// Lays out one line of text, no wider than `width`.
pub(super) fn line(painter: &Painter, text: &str, font: FontId, width: f32) -> Arc<Galley> {
    let mut job = LayoutJob::simple_singleline(text.to_owned(), font, Color32::PLACEHOLDER);
    job.wrap = TextWrapping::truncate_at_width(width);
    painter.layout_job(job)
}
