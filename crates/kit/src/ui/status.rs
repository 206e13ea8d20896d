//! The line at the foot of the window.

use egui::{Align2, Rect, vec2};

use super::canvas::Canvas;
use super::layout::{REST, columns};
use super::theme;

const HINT: &str = "Drag a knob, with Shift for fine moves. Right-click it to reset it or type a value. Tab gives the keyboard to the controls.";
const BUTTON_WIDTH: f32 = 68.0;
const BUTTON_HEIGHT: f32 = 20.0;
const BAR_WIDTH: f32 = 180.0;
const BAR_HEIGHT: f32 = 4.0;

/// The last thing that the editor had to say.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) enum Status {
    #[default]
    Quiet,
    Note(String),
    Error(String),
}

impl Canvas<'_> {
    pub(super) fn status_line(&mut self, rect: Rect) {
        let rect = Rect::from_center_size(rect.center(), vec2(rect.width(), BUTTON_HEIGHT));
        let [words, bar, button] = columns(rect, [REST, BAR_WIDTH, BUTTON_WIDTH]);
        if let Some((label, share)) = self.jobs.current() {
            let label = format!("{label}…");
            self.text(
                words,
                Align2::LEFT_CENTER,
                &label,
                theme::body(),
                theme::TEXT,
            );
            let track = Rect::from_center_size(bar.center(), vec2(BAR_WIDTH, BAR_HEIGHT));
            let (done, _) = track.split_left_right_at_fraction(share);
            self.painter().rect_filled(track, BAR_HEIGHT, theme::RAISED);
            self.painter().rect_filled(done, BAR_HEIGHT, self.accent);
            if self.button(button, "Cancel", "Stop, and keep things as they were.") {
                self.jobs.cancel();
            }
            return;
        }
        match self.status.clone() {
            Status::Quiet => {
                self.text(
                    rect,
                    Align2::LEFT_CENTER,
                    HINT,
                    theme::small(),
                    theme::FAINT,
                );
            }
            Status::Note(message) => self.message(rect, &message, theme::MUTED),
            Status::Error(message) => {
                self.message(words.union(bar), &message, theme::ALARM);
                if self.button(button, "Dismiss", "Clear this message.") {
                    *self.status = Status::Quiet;
                }
            }
        }
    }

    /// Its tooltip has the whole of a message that is too long for the line.
    fn message(&mut self, rect: Rect, message: &str, colour: egui::Color32) {
        let place = self.text(rect, Align2::LEFT_CENTER, message, theme::body(), colour);
        self.sense(
            place,
            egui::Sense::hover(),
            egui::Role::Status,
            "Status",
            message,
        );
    }
}
