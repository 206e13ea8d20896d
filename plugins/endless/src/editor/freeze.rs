//! The Freeze button, with Capture and Let go beneath it.

use egui::{Align2, CursorIcon, Key, Rect, Stroke, Vec2};
use velvet_dsp::sustain::parameters::{CAPTURE, FREEZE};
use velvet_kit::knobs::Knob;
use velvet_kit::ui::{Canvas, REST, Until, columns, rows, theme};

use super::situation::Situation;
use crate::monitor::Monitor;
use crate::state::State;

/// The key of a window option: 1 if the button lets go with the mouse.
const MOMENTARY: &str = "momentary";
const LARGEST_DIAMETER: f32 = 148.0;
/// Between the ring and the button inside it.
const RING_GAP: f32 = 7.0;
const LINE_HEIGHT: f32 = 16.0;

/// The button, and under it what holds the sound or why there is none.
pub fn show(
    canvas: &mut Canvas,
    rect: Rect,
    state: &State,
    monitor: &Monitor,
    situation: &Situation,
) {
    let [rect, row] = rows(rect, [REST, theme::CONTROL_HEIGHT]);
    let [capture, let_go] = columns(row, [REST; 2]);
    capture_button(canvas, capture, &state.knobs[CAPTURE]);
    let tip = "Release the sound, whatever holds it. The capture stays.";
    if (canvas.used(situation.held_by.is_some())).button(let_go, "Let go", tip) {
        monitor.let_go();
    }
    let (face, words) = rect.split_top_bottom_at_y(rect.bottom() - 2.0 * LINE_HEIGHT);
    let diameter = (face.height() - RING_GAP).min(LARGEST_DIAMETER);
    let face = Rect::from_center_size(face.center(), Vec2::splat(diameter));
    let is_held = situation.held_by.is_some();
    button(
        canvas,
        face,
        &state.knobs[FREEZE],
        is_momentary(state),
        is_held,
    );

    let (standing, advice) = situation.in_words();
    let ink = if is_held { canvas.accent } else { theme::TEXT };
    canvas.text(words, Align2::CENTER_TOP, &standing, theme::body(), ink);
    canvas.text(
        words,
        Align2::CENTER_BOTTOM,
        advice,
        theme::small(),
        theme::MUTED,
    );
}

pub fn choose_mode(canvas: &mut Canvas, rect: Rect, state: &State) {
    let tips = [
        "A click turns Freeze on, and the next turns it off.",
        "Freeze is on while the mouse button is down.",
    ];
    let (labels, current) = (["Latch", "Momentary"], is_momentary(state).into());
    if let Some(index) = canvas.segments(rect, "Button", &labels, current, &tips) {
        state.window.set_option(MOMENTARY, index as u32);
    }
}

/// Like Freeze, it acts on the press.
fn capture_button(canvas: &mut Canvas, rect: Rect, capture: &Knob) {
    let is_clicked = canvas.button(rect, CAPTURE.name, CAPTURE.help);
    let is_under_pointer = canvas.ui.rect_contains_pointer(rect);
    let (is_pressed, is_released) = (canvas.ui).input(|input| {
        (
            input.pointer.primary_pressed(),
            input.pointer.primary_released(),
        )
    });
    if (is_under_pointer && is_pressed) || (is_clicked && !is_released) {
        canvas.put(capture, 1.0, Until::ReleaseToZero);
    }
    canvas.context_menu(rect, capture);
}

fn is_momentary(state: &State) -> bool {
    state.window.option(MOMENTARY) == Some(1)
}

/// The ring lights whenever a capture is held, be it by Freeze, the pedal, Auto or a key.
fn button(canvas: &mut Canvas, rect: Rect, freeze: &Knob, is_momentary: bool, is_held: bool) {
    let response = canvas.focusable_handle(rect, FREEZE.name, FREEZE.help);
    // The moment matters, so it acts on the press and not on the release.
    if response.contains_pointer() && canvas.ui.input(|input| input.pointer.primary_pressed()) {
        match is_momentary {
            true => canvas.put(freeze, 1.0, Until::ReleaseToZero),
            false => canvas.put(freeze, 1.0 - canvas.get(freeze), Until::Now),
        }
    }

    if canvas.presses(&response, Key::Enter) > 0 {
        canvas.put(freeze, 1.0 - canvas.get(freeze), Until::Now);
    }
    canvas.context_menu(rect, freeze);

    let (painter, centre, radius) = (canvas.painter(), rect.center(), rect.width() / 2.0);
    let (fill, ink) = match (canvas.get(freeze) == 1.0, response.hovered()) {
        (true, _) => (canvas.accent, theme::WELL),
        (false, true) => (theme::HOVERED, theme::TEXT),
        (false, false) => (theme::RAISED, theme::TEXT),
    };
    let ring = if is_held { canvas.accent } else { theme::WELL };
    painter.circle_stroke(centre, radius - 2.0, Stroke::new(3.0, ring));
    painter.circle_filled(centre, radius - RING_GAP, fill);
    let mark = centre - Vec2::Y * 0.24 * radius;
    snowflake(
        &painter,
        mark,
        0.25 * radius,
        if canvas.get(freeze) == 1.0 {
            ink
        } else {
            canvas.accent
        },
    );
    painter.text(
        centre + Vec2::Y * 0.3 * radius,
        Align2::CENTER_CENTER,
        "Freeze",
        theme::strong(16.0),
        ink,
    );
    response.on_hover_cursor(CursorIcon::PointingHand);
}

fn snowflake(painter: &egui::Painter, centre: egui::Pos2, radius: f32, colour: egui::Color32) {
    const SIXTH_TURN: f32 = std::f32::consts::FRAC_PI_3;
    let stroke = Stroke::new(1.6, colour);
    for arm in 0..6 {
        let towards = |sixths: f32| Vec2::angled((arm as f32 + 0.5 + sixths) * SIXTH_TURN) * radius;
        let fork = centre + 0.55 * towards(0.0);
        painter.line_segment([centre, centre + towards(0.0)], stroke);
        painter.line(
            vec![
                fork + 0.36 * towards(-0.8),
                fork,
                fork + 0.36 * towards(0.8),
            ],
            stroke,
        );
    }
}
