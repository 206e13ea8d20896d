//! The knob, and the field that values are typed into.

use std::f32::consts::PI;

use egui::text::{CCursor, CCursorRange};
use egui::{
    Align2, Color32, CursorIcon, Event, Frame, Id, Key, MouseWheelUnit, Painter, Pos2, Rect,
    Response, Role, Sense, Stroke, StrokeKind, TextEdit, UiBuilder, Vec2, vec2,
};
use nice_plug::prelude::Param;

use super::canvas::{Canvas, write};
use super::gestures::Until;
use super::parameter::Parameter;
use super::theme::{self, CONTROL_RADIUS, KNOB_HEIGHT};

/// The height of the name above the dial, and of the value below it.
const LINE_HEIGHT: f32 = 17.0;
const RADIUS: f32 = 20.0;
const ARC_WIDTH: f32 = 3.0;
const SWEEP_RADIANS: f32 = 1.5 * PI;
/// The drag that covers the whole range.
const TRAVEL_POINTS: f32 = 220.0;
/// How much slower Shift makes a move.
const FINE: f32 = 0.1;
/// The share of the range that a notch of the wheel covers.
const NOTCH: f32 = 0.02;
const POINTS_PER_NOTCH: f32 = 30.0;
const LONGEST_ENTRY: usize = 64;

/// The state of a text field.
pub(super) enum Entry {
    Closed,
    Open,
    Entered(String),
}

impl Canvas<'_> {
    /// A knob with its parameter's name and value. `tip` is one sentence on what it does.
    pub fn knob(&mut self, rect: Rect, param: &impl Param, tip: &str) {
        self.knob_parameter(rect, Parameter::of(param), tip);
    }

    pub(super) fn knob_parameter(&mut self, rect: Rect, parameter: Parameter, tip: &str) {
        let rect = Rect::from_center_size(rect.center(), vec2(rect.width(), KNOB_HEIGHT));
        let (upper, readout) = rect.split_top_bottom_at_y(rect.bottom() - LINE_HEIGHT - 2.0);
        let (name, dial) = upper.split_top_bottom_at_y(upper.top() + LINE_HEIGHT);

        let sense = Sense::CLICK | Sense::DRAG;
        let response = self.sense(rect, sense, Role::Slider, parameter.name(), tip);
        self.turn(parameter, &response);

        let painter = self.painter();
        let (font, colour) = (theme::body(), theme::MUTED);
        write(
            &painter,
            name,
            Align2::CENTER_TOP,
            parameter.name(),
            font,
            colour,
        );
        let lit = response.hovered() || response.dragged();
        self.paint_dial(&painter, dial.center() + vec2(0.0, 1.0), parameter, lit);
        self.readout(readout, parameter);
        response.on_hover_and_drag_cursor(CursorIcon::ResizeVertical);
    }

    fn turn(&mut self, parameter: Parameter, response: &Response) {
        let fine = self.ui.input(|input| input.modifiers.shift);
        let speed = if fine { FINE } else { 1.0 };
        let value = self.gestures.value(parameter);
        if response.double_clicked() {
            self.gestures
                .set(parameter, parameter.default(), Until::Now);
        } else if response.dragged_by(egui::PointerButton::Primary) {
            let points = response.drag_delta().x - response.drag_delta().y;
            let moved = value + speed * points / TRAVEL_POINTS;
            self.gestures.set(parameter, moved, Until::Release);
        } else if response.hovered() {
            let notches: f32 = self.ui.input(|i| i.events.iter().map(wheel_notches).sum());
            let one_step = parameter.steps().map_or(0.0, |steps| 1.0 / steps as f32);
            if notches != 0.0 {
                let moved = value + notches * one_step.max(speed * NOTCH);
                self.gestures.set(parameter, moved, Until::Pause);
            }
        }
    }

    fn paint_dial(&self, painter: &Painter, centre: Pos2, parameter: Parameter, lit: bool) {
        let value = parameter.snap(self.gestures.value(parameter));
        let at = |value: f32, radius: f32| {
            centre + radius * Vec2::angled((value - 0.5) * SWEEP_RADIANS - 0.5 * PI)
        };
        let arc = |from: f32, to: f32, colour: Color32| {
            let pieces = ((to - from).abs() * 48.0).ceil().max(1.0);
            let along = |piece| at(egui::lerp(from..=to, piece as f32 / pieces), RADIUS);
            let points = (0..=pieces as usize).map(along).collect();
            painter.line(points, Stroke::new(ARC_WIDTH, colour));
        };
        let accent = if self.dimmed {
            theme::MUTED
        } else {
            self.accent
        };
        arc(0.0, 1.0, theme::WELL);
        if (value - origin(parameter)).abs() > 1e-3 {
            arc(origin(parameter), value, accent);
        }
        if parameter.modulated() != parameter.value() {
            painter.circle_filled(at(parameter.modulated(), RADIUS), ARC_WIDTH, theme::TEXT);
        }

        let cap = RADIUS - 5.5;
        let fill = if lit { theme::HOVERED } else { theme::RAISED };
        painter.circle_filled(
            centre + vec2(0.0, 1.5),
            cap + 0.5,
            Color32::from_black_alpha(70),
        );
        painter.circle(centre, cap, fill, Stroke::new(1.0, theme::HOVERED));
        let pointer = [at(value, 0.35 * cap), at(value, cap - 1.5)];
        painter.line_segment(pointer, Stroke::new(2.0, theme::TEXT));
    }

    /// The value as text, which a click turns into a field.
    fn readout(&mut self, rect: Rect, parameter: Parameter) {
        let name = format!("{} value", parameter.name());
        let shown = parameter.format(parameter.snap(self.gestures.value(parameter)), true);
        match self.entry(rect, &name) {
            Entry::Open => return,
            Entry::Entered(text) if text != shown => match parameter.parse(text.trim()) {
                Some(value) if value.is_finite() => self.gestures.set(parameter, value, Until::Now),
                _ => self.complain(format!(
                    "{} cannot be \"{text}\". It runs from {} to {}.",
                    parameter.name(),
                    parameter.format(0.0, true),
                    parameter.format(1.0, true),
                )),
            },
            _ => {}
        }
        let tip = "Click to type a value.";
        self.typed_value(rect, &name, &shown, tip);
    }

    /// A closed field.
    fn typed_value(&mut self, rect: Rect, name: &str, shown: &str, tip: &str) {
        let response = self.sense(rect, Sense::CLICK, Role::Button, name, tip);
        let (painter, context) = (self.painter(), self.ui.ctx());
        context.accesskit_node_builder(response.id, |node| node.set_value(shown));
        if response.hovered() {
            painter.rect_filled(rect, CONTROL_RADIUS, theme::RAISED);
        }
        write(
            &painter,
            rect,
            Align2::CENTER_CENTER,
            shown,
            theme::body(),
            theme::TEXT,
        );
        if response.on_hover_cursor(CursorIcon::Text).clicked() {
            self.open_entry(name, shown.to_owned());
        }
    }

    /// A box that shows `shown` and can be typed into. Returns what was entered.
    pub fn field(&mut self, rect: Rect, name: &str, shown: &str, tip: &str) -> Option<String> {
        let entered = match self.entry(rect, name) {
            Entry::Open => return None,
            Entry::Entered(text) => Some(text),
            Entry::Closed => None,
        };
        self.painter()
            .rect_filled(rect, CONTROL_RADIUS, theme::WELL);
        self.typed_value(rect, name, shown, tip);
        entered
    }

    /// Opens the field called `name` with `text` selected in it.
    pub(super) fn open_entry(&mut self, name: &str, text: String) {
        let (id, context) = (entry_id(name), self.ui.ctx());
        let mut state = egui::text_edit::TextEditState::default();
        let all = CCursorRange::two(CCursor::new(0), CCursor::new(text.chars().count()));
        state.cursor.set_char_range(Some(all));
        state.store(context, id);
        context.data_mut(|data| data.insert_temp(id, (text, true)));
        context.request_repaint();
    }

    /// Shows the field called `name` if it is open. Enter or a click elsewhere enters its text;
    /// Escape, or leaving the window, drops it.
    pub(super) fn entry(&mut self, rect: Rect, name: &str) -> Entry {
        let id = entry_id(name);
        let Some((mut text, is_new)) = self.ui.data(|data| data.get_temp::<(String, bool)>(id))
        else {
            return Entry::Closed;
        };
        let (painter, outline) = (self.ui.painter(), Stroke::new(1.0, self.accent));
        painter.rect(
            rect,
            CONTROL_RADIUS,
            theme::WELL,
            outline,
            StrokeKind::Inside,
        );
        if is_new {
            self.ui.memory_mut(|memory| memory.request_focus(id));
        }
        let field = TextEdit::singleline(&mut text)
            .id(id)
            .frame(Frame::NONE)
            .char_limit(LONGEST_ENTRY)
            .min_size(rect.size())
            .align(Align2::CENTER_CENTER);
        let mut inside = self.ui.new_child(UiBuilder::new().max_rect(rect));
        let response = inside.add(field).accessible_name(name);
        if response.has_focus() {
            self.ui.data_mut(|data| data.insert_temp(id, (text, false)));
            return Entry::Open;
        }
        response.surrender_focus();
        self.ui.data_mut(|data| data.remove::<(String, bool)>(id));
        self.ui.ctx().request_repaint();
        match self.ui.input(|i| i.key_pressed(Key::Escape) || !i.focused) {
            true => Entry::Closed,
            false => Entry::Entered(text),
        }
    }
}

fn entry_id(name: &str) -> Id {
    Id::unique(("entry", name))
}

/// Where the lit arc starts: the middle for a range that is symmetric about its default.
fn origin(parameter: Parameter) -> f32 {
    let (low, high) = (parameter.plain(0.0), parameter.plain(1.0));
    let about_zero = low == -high;
    let about_one =
        (low * high - 1.0).abs() < 1e-3 && parameter.plain(parameter.default()).round() == 1.0;
    if about_zero || about_one { 0.5 } else { 0.0 }
}

fn wheel_notches(event: &Event) -> f32 {
    match event {
        // Some systems turn the wheel sideways while Shift is down.
        Event::MouseWheel {
            unit: MouseWheelUnit::Point,
            delta,
            ..
        } => (delta.x + delta.y) / POINTS_PER_NOTCH,
        Event::MouseWheel { delta, .. } => delta.x + delta.y,
        _ => 0.0,
    }
}
