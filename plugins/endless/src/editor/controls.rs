//! The two rows of knobs.

use std::ops::Range;

use egui::Rect;
use velvet_dsp::parameter::Taper;
use velvet_dsp::sustain::Method;
use velvet_dsp::sustain::parameters::*;
use velvet_dsp::texture;
use velvet_kit::knobs::Knobs;
use velvet_kit::ui::theme::{CONTROL_HEIGHT, GAP, KNOB_HEIGHT, MARGIN};
use velvet_kit::ui::{Canvas, REST, Until, cells, columns, rows};

/// The strip that holds a panel's title and its switch.
const STRIP_HEIGHT: f32 = CONTROL_HEIGHT + 14.0;
const PANEL_HEIGHT: f32 = STRIP_HEIGHT + KNOB_HEIGHT + GAP;
pub const HEIGHT: f32 = 2.0 * PANEL_HEIGHT + GAP;
const WIDTHS: [f32; 3] = [380.0, REST, 236.0];

const FIRST_TEXTURE: usize = 3;

pub fn show(canvas: &mut Canvas, rect: Rect, knobs: &Knobs, is_effect: bool) {
    let [upper, lower] = rows(rect, [PANEL_HEIGHT; 2]).map(|row| columns(row, WIDTHS));
    sustain(canvas, upper[0], knobs);
    texture(canvas, upper[1], knobs);
    capture(canvas, upper[2], knobs);
    play(canvas, lower[0], knobs);
    colour(canvas, lower[1], knobs);
    output(canvas, lower[2], knobs, is_effect);
}

/// Draws a panel, and returns the room for a switch of this width and for the knobs.
fn panel(canvas: &mut Canvas, rect: Rect, title: &str, switch_width: f32) -> (Rect, Rect) {
    let inside = canvas.panel(rect, "");
    let (strip, _) = rect.split_top_bottom_at_y(rect.top() + STRIP_HEIGHT);
    canvas.heading(strip.with_min_x(strip.left() + MARGIN), title);
    let switch = Rect::from_x_y_ranges(
        inside.right() - switch_width..=inside.right(),
        strip.y_range(),
    );
    (switch, inside.with_min_y(strip.bottom()))
}

/// Some of Method's choices; the two panels share the one parameter.
fn methods(canvas: &mut Canvas, rect: Rect, knobs: &Knobs, among: Range<usize>) {
    let Taper::Choice(choices) = METHOD.taper else {
        return;
    };
    let current = (knobs[METHOD].value() as usize).wrapping_sub(among.start);
    let (labels, tips): (Vec<_>, Vec<_>) = choices[among.clone()].iter().copied().unzip();
    if let Some(index) = canvas.segments(rect, METHOD.name, &labels, current, &tips) {
        canvas.put(&knobs[METHOD], (among.start + index) as f32, Until::Now);
    }
}

pub fn method(knobs: &Knobs) -> Method {
    METHODS[knobs[METHOD].value() as usize]
}

fn sustain(canvas: &mut Canvas, rect: Rect, knobs: &Knobs) {
    let (switch, inside) = panel(canvas, rect, "Sustain", 180.0);
    methods(canvas, switch, knobs, 0..FIRST_TEXTURE);
    let [length, position, motion, density, order] = cells(inside);
    let (canvas, method) = (&mut canvas.used(!method(knobs).is_texture()), method(knobs));
    canvas.control(length, &knobs[LENGTH]);
    canvas.control(position, &knobs[POSITION]);
    canvas.control(motion, &knobs[MOTION]);
    canvas
        .used(method == Method::Velvet)
        .control(density, &knobs[DENSITY]);
    canvas
        .used(method == Method::Lp)
        .control(order, &knobs[ORDER]);
}

fn texture(canvas: &mut Canvas, rect: Rect, knobs: &Knobs) {
    let (switch, inside) = panel(canvas, rect, "Texture", 298.0);
    methods(canvas, switch, knobs, FIRST_TEXTURE..METHODS.len());
    let [start, end, variety, shortest] = cells(inside);
    let (canvas, method) = (&mut canvas.used(method(knobs).is_texture()), method(knobs));
    canvas.control(start, &knobs[REGION_START]);
    canvas.control(end, &knobs[REGION_END]);
    canvas.control(variety, &knobs[VARIETY]);
    canvas
        .used(method == Method::Texture(texture::Method::Events))
        .control(shortest, &knobs[SHORTEST_EVENT]);
}

fn capture(canvas: &mut Canvas, rect: Rect, knobs: &Knobs) {
    let (switch, inside) = panel(canvas, rect, "Capture", 140.0);
    let [snap, auto] = cells(switch);
    canvas.control(snap, &knobs[SNAP]);
    canvas.control(auto, &knobs[AUTO]);
    let [threshold, glide, layers] = cells(inside);
    canvas
        .used(knobs.values().is_on(AUTO))
        .control(threshold, &knobs[THRESHOLD]);
    canvas.control(glide, &knobs[GLIDE]);
    canvas.control(layers, &knobs[LAYERS]);
}

fn play(canvas: &mut Canvas, rect: Rect, knobs: &Knobs) {
    let (switch, inside) = panel(canvas, rect, "Play", 120.0);
    canvas.control(switch, &knobs[PLAY]);
    let [root, bend, pitch, formant, attack, release] = cells(inside);
    let keys = &mut canvas.used(knobs.values().is_on(PLAY));
    keys.control(root, &knobs[ROOT]);
    keys.control(bend, &knobs[BEND_RANGE]);
    canvas.control(pitch, &knobs[PITCH]);
    canvas.control(formant, &knobs[FORMANT]);
    canvas.control(attack, &knobs[ATTACK]);
    canvas.control(release, &knobs[RELEASE]);
}

fn colour(canvas: &mut Canvas, rect: Rect, knobs: &Knobs) {
    let [low_cut, high_cut, width, seed] = cells(panel(canvas, rect, "Colour", 0.0).1);
    canvas.control(low_cut, &knobs[LOW_CUT]);
    canvas.control(high_cut, &knobs[HIGH_CUT]);
    canvas
        .used(!method(knobs).is_texture())
        .control(width, &knobs[WIDTH]);
    canvas.control(seed, &knobs[SEED]);
}

fn output(canvas: &mut Canvas, rect: Rect, knobs: &Knobs, is_effect: bool) {
    let (switch, mut inside) = panel(canvas, rect, "Output", 68.0);
    canvas.control(switch, &knobs[LIMIT]);
    if is_effect {
        let dry;
        [dry, inside] = cells(inside);
        canvas.control(dry, &knobs[DRY]);
    }
    canvas.control(inside, &knobs[GAIN]);
}
