//! The four panels of controls.

use egui::{Align2, Rect};
use velvet_dsp::variation::Trigger;
use velvet_dsp::variation::parameters::*;
use velvet_kit::knobs::Knobs;
use velvet_kit::ui::{Canvas, REST, cells, columns, heading_of, rows, theme};

const TOGGLE_WIDTH: f32 = 108.0;
const METER_WIDTH: f32 = 28.0;

pub fn trigger(canvas: &mut Canvas, rect: Rect, knobs: &Knobs) {
    let [source, below] = rows(canvas.panel(rect, "Trigger"), [REST, theme::KNOB_HEIGHT]);
    let [dials, toggles] = columns(below, [REST, TOGGLE_WIDTH]);
    let [lookahead, level_match] = rows(toggles, [REST; 2]);
    let [sensitivity, hold] = cells(dials);
    canvas.control(source, &knobs[TRIGGER]);
    let mut detector = canvas.used(knobs.values().choice::<Trigger>(TRIGGER) != Trigger::Midi);
    detector.control(sensitivity, &knobs[SENSITIVITY]);
    canvas.control(hold, &knobs[HOLD]);
    canvas.control(lookahead, &knobs[LOOKAHEAD]);
    canvas
        .used(knobs[AMOUNT].value() > 0.0)
        .control(level_match, &knobs[LEVEL_MATCH]);
}

pub fn filter(canvas: &mut Canvas, rect: Rect, knobs: &Knobs) {
    let [amount, rest @ ..] = cells::<6>(canvas.panel(rect, "Filter"));
    canvas.control(amount, &knobs[AMOUNT]);
    let canvas = &mut canvas.used(knobs[AMOUNT].value() > 0.0);
    for (cell, parameter) in rest
        .into_iter()
        .zip([LENGTH, PULSES, DECAY, SHELF_FREQ, SHELF_GAIN])
    {
        canvas.control(cell, &knobs[parameter]);
    }
}

pub fn stroke(canvas: &mut Canvas, rect: Rect, knobs: &Knobs) {
    let has_lookahead = knobs[LOOKAHEAD].value() > 0.0;
    let cells = cells::<5>(canvas.panel(rect, "Stroke"));
    if !has_lookahead {
        canvas.text(
            heading_of(rect),
            Align2::RIGHT_CENTER,
            "Needs Lookahead",
            theme::small(),
            theme::MUTED,
        );
    }
    for (cell, parameter) in cells.into_iter().zip([SCATTER].into_iter().chain(SPREADS)) {
        canvas.used(has_lookahead).control(cell, &knobs[parameter]);
    }
}

pub fn output(canvas: &mut Canvas, rect: Rect, knobs: &Knobs, peaks: [f32; 2]) {
    let [dials, meter] = columns(canvas.panel(rect, "Output"), [REST, METER_WIDTH]);
    let [seed, width, gain] = cells(dials);
    canvas.control(seed, &knobs[SEED]);
    canvas
        .used(knobs[AMOUNT].value() > 0.0)
        .control(width, &knobs[WIDTH]);
    canvas.control(gain, &knobs[GAIN]);
    canvas.meter(meter, "Out", peaks);
}
