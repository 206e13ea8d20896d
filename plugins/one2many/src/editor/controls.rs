//! The three panels of controls.

use egui::Rect;
use velvet_dsp::variation::parameters::*;
use velvet_dsp::variation::{Settings, Trigger};
use velvet_kit::knobs::Knobs;
use velvet_kit::ui::{Canvas, REST, cells, columns, rows, theme};

const TOGGLE_WIDTH: f32 = 108.0;
const METER_WIDTH: f32 = 28.0;

pub fn trigger(canvas: &mut Canvas, rect: Rect, knobs: &Knobs) {
    let [source, below] = rows(canvas.panel(rect, "Trigger"), [REST, theme::KNOB_HEIGHT]);
    let [dials, lookahead] = columns(below, [REST, TOGGLE_WIDTH]);
    let [sensitivity, hold] = cells(dials);
    canvas.control(source, &knobs[TRIGGER]);
    let mut detector = canvas.used(Settings::from(&knobs.values()).trigger != Trigger::Midi);
    detector.control(sensitivity, &knobs[SENSITIVITY]);
    canvas.control(hold, &knobs[HOLD]);
    canvas.control(lookahead, &knobs[LOOKAHEAD]);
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

pub fn output(canvas: &mut Canvas, rect: Rect, knobs: &Knobs, peaks: [f32; 2]) {
    let inside = canvas.panel(rect, "Output");
    let [level_match, dials, meter] = columns(inside, [TOGGLE_WIDTH, REST, METER_WIDTH]);
    let [seed, width, gain] = cells(dials);
    let mut varying = canvas.used(knobs[AMOUNT].value() > 0.0);
    varying.control(level_match, &knobs[LEVEL_MATCH]);
    varying.control(seed, &knobs[SEED]);
    varying.control(width, &knobs[WIDTH]);
    canvas.control(gain, &knobs[GAIN]);
    canvas.meter(meter, "Out", peaks);
}
