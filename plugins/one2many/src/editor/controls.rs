//! The three panels of controls.

use egui::Rect;
use velvet_kit::ui::{Canvas, REST, cells, columns, rows, theme};

use crate::params::{Knobs, Trigger};

const TOGGLE_WIDTH: f32 = 108.0;
const METER_WIDTH: f32 = 28.0;

pub fn trigger(canvas: &mut Canvas, rect: Rect, knobs: &Knobs) {
    let [source, below] = rows(canvas.panel(rect, "Trigger"), [REST, theme::KNOB_HEIGHT]);
    let tips = [
        "Find hits in the sound on this track.",
        "Find hits in the sidechain, such as a drum's close microphone.",
        "Count every MIDI note as a hit.",
    ];
    canvas.choice(source, &knobs.trigger, &tips);
    let [dials, lookahead] = columns(below, [REST, TOGGLE_WIDTH]);
    let [sensitivity, hold] = cells(dials);
    let mut detector = canvas.used(knobs.trigger.value() != Trigger::Midi);
    detector.knob(
        sensitivity,
        &knobs.sensitivity,
        "Higher finds fainter hits.",
    );
    canvas.knob(hold, &knobs.hold, "The shortest gap between two hits.");
    let tip = "Delay the sound by 10 ms, so that each filter is in place before its attack.";
    canvas.toggle(lookahead, &knobs.lookahead, tip);
}

pub fn filter(canvas: &mut Canvas, rect: Rect, knobs: &Knobs) {
    let [amount, length, pulses, decay, freq, gain] = cells(canvas.panel(rect, "Filter"));
    canvas.knob(
        amount,
        &knobs.amount,
        "How much hits differ. At 0 the sound is untouched.",
    );
    let canvas = &mut canvas.used(knobs.amount.value() > 0.0);
    canvas.knob(
        length,
        &knobs.length,
        "Short filters shift broad colours; long ones add fine detail and soften the attack.",
    );
    canvas.knob(pulses, &knobs.pulses, "How many echoes the filter has.");
    canvas.knob(
        decay,
        &knobs.decay,
        "How much weaker the last echoes are than the first.",
    );
    canvas.knob(
        freq,
        &knobs.shelf_freq,
        "Below this frequency, Shelf Gain sets how much hits differ.",
    );
    canvas.knob(
        gain,
        &knobs.shelf_gain,
        "Lower keeps the low end steadier from hit to hit.",
    );
}

pub fn output(canvas: &mut Canvas, rect: Rect, knobs: &Knobs, peaks: [f32; 2]) {
    let inside = canvas.panel(rect, "Output");
    let [level_match, dials, meter] = columns(inside, [TOGGLE_WIDTH, REST, METER_WIDTH]);
    let [seed, width, gain] = cells(dials);
    let mut varying = canvas.used(knobs.amount.value() > 0.0);
    varying.toggle(
        level_match,
        &knobs.level_match,
        "Keep every hit as loud as it came in.",
    );
    varying.knob(
        seed,
        &knobs.seed,
        "Picks the sequence of filters. The same seed gives the same bounce.",
    );
    varying.knob(
        width,
        &knobs.width,
        "How much the left and right filters differ.",
    );
    canvas.knob(gain, &knobs.gain, "The output level.");
    canvas.meter(meter, "Out", peaks);
}
