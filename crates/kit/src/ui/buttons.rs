//! Buttons, toggles and choices.

use egui::{
    Align2, Color32, Id, Painter, Pos2, Rect, Response, Role, Sense, Stroke, Vec2, WidgetInfo, vec2,
};
use nice_plug::prelude::{BoolParam, Param};

use super::canvas::{Canvas, line, write};
use super::gestures::Until;
use super::parameter::Parameter;
use super::theme::{self, CONTROL_HEIGHT, CONTROL_RADIUS};

/// The room for a lamp or chevron beside a label.
pub(super) const MARK_WIDTH: f32 = 20.0;

impl Canvas<'_> {
    /// A push button. Returns whether it was clicked.
    pub fn button(&mut self, rect: Rect, label: &str, tip: &str) -> bool {
        let response = self.key(rect, Role::Button, label, tip);
        let (rect, font) = (response.rect, theme::body());
        write(
            &self.painter(),
            rect,
            Align2::CENTER_CENTER,
            label,
            font,
            theme::TEXT,
        );
        response.clicked()
    }

    /// A button with a lamp, for a parameter that is on or off.
    pub fn toggle(&mut self, rect: Rect, param: &BoolParam, tip: &str) {
        self.toggle_parameter(rect, Parameter::of(param), tip);
    }

    pub(super) fn toggle_parameter(&mut self, rect: Rect, parameter: Parameter, tip: &str) {
        let on = self.gestures.value(parameter) >= 0.5;
        if self.switch(rect, parameter.name(), on, tip) {
            self.gestures.set(parameter, f32::from(!on), Until::Now);
        }
        self.parameter_menu(control(rect), parameter, false);
    }

    /// A button with a lamp, for something that is no parameter. Returns whether it was clicked.
    pub fn switch(&mut self, rect: Rect, label: &str, on: bool, tip: &str) -> bool {
        let response = self.key(rect, Role::CheckBox, label, tip);
        response.widget_info(|| WidgetInfo::selected(Role::CheckBox, true, on, label));
        let (rect, painter) = (response.rect, self.painter());
        let (lamp, words) = rect.split_left_right_at_x(rect.left() + MARK_WIDTH);
        let (light, ink) = match on {
            true => (self.accent, theme::TEXT),
            false => (theme::WELL, theme::MUTED),
        };
        painter.circle_filled(lamp.center() + vec2(2.0, 0.0), 3.5, light);
        let words = words.with_max_x(words.right() - 4.0);
        write(
            &painter,
            words,
            Align2::CENTER_CENTER,
            label,
            theme::body(),
            ink,
        );
        response.clicked()
    }

    /// Every choice of a stepped parameter side by side, with a tip for each or one for all.
    pub fn choice(&mut self, rect: Rect, param: &impl Param, tips: &[&str]) {
        self.choice_parameter(rect, Parameter::of(param), tips);
    }

    pub(super) fn choice_parameter(&mut self, rect: Rect, parameter: Parameter, tips: &[&str]) {
        let choices = parameter.choices();
        let labels: Vec<&str> = choices.iter().map(|(_, label)| label.as_str()).collect();
        let current = (self.gestures.value(parameter) * (labels.len() - 1) as f32).round();
        if let Some(index) = self.segments(rect, parameter.name(), &labels, current as usize, tips)
        {
            self.gestures.set(parameter, choices[index].0, Until::Now);
        }
        self.parameter_menu(control(rect), parameter, false);
    }

    /// The same for something that is no parameter. Returns the index of a newly chosen label.
    /// Each segment goes by the name `"{name}: {label}"`.
    pub fn segments(
        &mut self,
        rect: Rect,
        name: &str,
        labels: &[&str],
        current: usize,
        tips: &[&str],
    ) -> Option<usize> {
        let (rect, painter) = (control(rect), self.painter());
        painter.rect_filled(rect, CONTROL_RADIUS, theme::WELL);
        let text_width =
            |label: &&str| line(&painter, label, theme::body(), f32::INFINITY).size().x;
        let widths: Vec<f32> = labels.iter().map(text_width).collect();
        let padding = (rect.width() - widths.iter().sum::<f32>()) / labels.len() as f32;

        // A view may split one name's choices over several rows.
        let group = (self.ui).interact(rect, Id::unique((name, labels.first())), Sense::FOCUSABLE);
        group.widget_info(|| WidgetInfo::labeled(Role::RadioGroup, true, name));
        let steps = self.arrows(&group).iter().sum::<i32>() as isize;
        let stepped_to = current
            .saturating_add_signed(steps)
            .min(labels.len().saturating_sub(1));
        let (mut rest, mut clicked) = (
            rect,
            (steps != 0 && stepped_to != current).then_some(stepped_to),
        );
        for (index, label) in labels.iter().enumerate() {
            let cell;
            (cell, rest) = rest.split_left_right_at_x(rest.left() + widths[index] + padding);
            let (name, chosen) = (format!("{name}: {label}"), index == current);
            let tip = tips.get(index).or(tips.last()).unwrap_or(&"");
            let response = self.sense(cell, Sense::CLICK, Role::RadioButton, &name, tip);
            response.widget_info(|| WidgetInfo::selected(Role::RadioButton, true, chosen, &name));
            let (fill, ink) = match (chosen, response.hovered()) {
                (true, _) => (self.accent.gamma_multiply(0.22), self.accent),
                (false, true) => (theme::RAISED, theme::TEXT),
                (false, false) => (Color32::TRANSPARENT, theme::MUTED),
            };
            painter.rect_filled(cell.shrink(2.0), CONTROL_RADIUS - 1.0, fill);
            write(
                &painter,
                cell,
                Align2::CENTER_CENTER,
                label,
                theme::body(),
                ink,
            );
            if response.clicked() && !chosen {
                clicked = Some(index);
            }
        }
        clicked
    }

    /// A button with an arrowhead that points in `direction`. Returns whether it was clicked.
    pub fn arrow(&mut self, rect: Rect, name: &str, direction: Vec2) -> bool {
        let response = self.key(rect, Role::Button, name, name);
        chevron(&self.painter(), rect.center(), direction);
        response.clicked()
    }

    /// The blank face of a button.
    pub(super) fn key(&mut self, rect: Rect, role: Role, name: &str, tip: &str) -> Response {
        let response = self.sense(control(rect), Sense::click(), role, name, tip);
        let fill = match (response.is_pointer_button_down_on(), response.hovered()) {
            (true, _) => theme::LINE,
            (false, true) => theme::HOVERED,
            (false, false) => theme::RAISED,
        };
        self.painter()
            .rect_filled(response.rect, CONTROL_RADIUS, fill);
        response
    }
}

/// An arrowhead that points in `direction`.
pub(super) fn chevron(painter: &Painter, centre: Pos2, direction: Vec2) {
    let (along, across) = (2.0 * direction, 4.0 * direction.rot90());
    let points = vec![
        centre - along - across,
        centre + along,
        centre - along + across,
    ];
    painter.line(points, Stroke::new(1.5, theme::MUTED));
}

/// A strip of the common height across the middle of `rect`.
fn control(rect: Rect) -> Rect {
    Rect::from_center_size(
        rect.center(),
        vec2(rect.width(), CONTROL_HEIGHT.min(rect.height())),
    )
}
