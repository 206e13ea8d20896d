//! The knob.

use std::f32::consts::PI;

use egui::{
    Align2, Color32, CursorIcon, Event, Key, MouseWheelUnit, Painter, Pos2, Rect, Response, Role,
    Sense, Stroke, Vec2, vec2,
};
use nice_plug::prelude::Param;

use super::canvas::{Canvas, write};
use super::field::Entry;
use super::gestures::Until;
use super::parameter::Parameter;
use super::theme::{self, KNOB_HEIGHT};

/// The height of the name above the dial, and of the value below it.
const LINE_HEIGHT: f32 = 17.0;
const RADIUS: f32 = 20.0;
const ARC_WIDTH: f32 = 3.0;
const SWEEP_RADIANS: f32 = 1.5 * PI;
/// The drag that covers the whole range.
const TRAVEL_POINTS: f32 = 220.0;
/// How much slower Shift makes a move.
const FINE: f32 = 0.1;
/// The share of the range that a notch of the wheel, or an arrow key, covers.
const NOTCH: f32 = 0.02;
const NOTCHES_PER_PAGE: i32 = 5;
const POINTS_PER_NOTCH: f32 = 30.0;

impl Canvas<'_> {
    /// A knob with its parameter's name and value. `tip` is one sentence on what it does.
    pub fn knob(&mut self, rect: Rect, param: &impl Param, tip: &str) {
        self.knob_parameter(rect, Parameter::of(param), tip);
    }

    pub(super) fn knob_parameter(&mut self, rect: Rect, parameter: Parameter, tip: &str) {
        let rect = Rect::from_center_size(rect.center(), vec2(rect.width(), KNOB_HEIGHT));
        let (upper, readout) = rect.split_top_bottom_at_y(rect.bottom() - LINE_HEIGHT - 2.0);
        let (name, dial) = upper.split_top_bottom_at_y(upper.top() + LINE_HEIGHT);

        let sense = Sense::click_and_drag();
        let response = self.sense(rect, sense, Role::Slider, parameter.name(), tip);
        self.turn(parameter, &response);
        self.turn_by_keys(parameter, &response);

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
        // After the readout, so that the click or key that opens its field cannot close it too.
        if self.parameter_menu(rect, parameter, true) || self.presses(&response, Key::Enter) > 0 {
            self.open_entry(&field_name(parameter), self.shown(parameter));
        }
        response.on_hover_and_drag_cursor(CursorIcon::ResizeVertical);
    }

    fn turn(&mut self, parameter: Parameter, response: &Response) {
        if response.double_clicked() {
            self.gestures
                .set(parameter, parameter.default(), Until::Now);
        } else if response.dragged_by(egui::PointerButton::Primary) {
            let points = response.drag_delta().x - response.drag_delta().y;
            let moved = self.gestures.value(parameter) + self.speed() * points / TRAVEL_POINTS;
            self.gestures.set(parameter, moved, Until::Release);
        } else if response.hovered() {
            let notches: f32 = self.ui.input(|i| i.events.iter().map(wheel_notches).sum());
            self.nudge(parameter, notches);
        }
    }

    fn turn_by_keys(&mut self, parameter: Parameter, knob: &Response) {
        let pages = self.presses(knob, Key::PageUp) - self.presses(knob, Key::PageDown);
        let notches = self.arrows(knob).iter().sum::<i32>() + NOTCHES_PER_PAGE * pages;
        self.nudge(parameter, notches as f32);
        for (key, value) in [
            (Key::Home, 0.0),
            (Key::End, 1.0),
            (Key::Delete, parameter.default()),
            (Key::Backspace, parameter.default()),
        ] {
            if self.presses(knob, key) > 0 {
                self.gestures.set(parameter, value, Until::Now);
            }
        }
    }

    fn nudge(&mut self, parameter: Parameter, notches: f32) {
        if notches != 0.0 {
            let one_step = parameter.steps().map_or(0.0, |steps| 1.0 / steps as f32);
            let moved =
                self.gestures.value(parameter) + notches * one_step.max(self.speed() * NOTCH);
            self.gestures.set(parameter, moved, Until::Pause);
        }
    }

    fn speed(&self) -> f32 {
        let fine = self.ui.input(|input| input.modifiers.shift);
        if fine { FINE } else { 1.0 }
    }

    fn shown(&self, parameter: Parameter) -> String {
        parameter.format(parameter.snap(self.gestures.value(parameter)), true)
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
        let (name, shown) = (field_name(parameter), self.shown(parameter));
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
        // The knob has the focus for both.
        self.typed_value(rect, Sense::CLICK, &name, &shown, "Click to type a value.");
    }
}

fn field_name(parameter: Parameter) -> String {
    format!("{} value", parameter.name())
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
