//! The two rows of knobs.

use std::ops::Range;

use egui::Rect;
use nice_plug::prelude::Enum;
use velvet_dsp::sustain;
use velvet_kit::ui::theme::{CONTROL_HEIGHT, GAP, KNOB_HEIGHT, MARGIN};
use velvet_kit::ui::{Canvas, REST, cells, columns, rows};

use crate::effect::EffectParams;
use crate::params::{Knobs, Method, Play};

/// The strip that holds a panel's title and its switch.
const STRIP_HEIGHT: f32 = CONTROL_HEIGHT + 14.0;
const PANEL_HEIGHT: f32 = STRIP_HEIGHT + KNOB_HEIGHT + GAP;
pub const HEIGHT: f32 = 2.0 * PANEL_HEIGHT + GAP;
const WIDTHS: [f32; 3] = [356.0, REST, 220.0];

const FIRST_TEXTURE: usize = Method::Random as usize;
const METHOD_TIPS: [&str; 8] = [
    "Velvet noise plays through the segment. It sounds at once, and Density thins it to grains.",
    "Noise plays through a model of the segment: the smoothest, and it never repeats.",
    "The segment's exact spectrum with random phase, as a long loop.",
    "Grains of the region in random order.",
    "The region cut between its events, such as drops or steps, and reordered.",
    "A walk among grains of the region that sound alike.",
    "Stretches of the region reordered, with small pieces swapped for similar ones.",
    "Joins chosen to keep rhythm and swells. The best choice for rain, fire, crowds and engines.",
];

pub fn show(canvas: &mut Canvas, rect: Rect, knobs: &Knobs, effect: Option<&EffectParams>) {
    let [upper, lower] = rows(rect, [PANEL_HEIGHT; 2]).map(|row| columns(row, WIDTHS));
    sustain(canvas, upper[0], knobs);
    texture(canvas, upper[1], knobs);
    capture(canvas, upper[2], knobs);
    play(canvas, lower[0], knobs);
    colour(canvas, lower[1], knobs);
    output(canvas, lower[2], knobs, effect);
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
    let current = knobs.method.value().to_index().wrapping_sub(among.start);
    let (labels, tips) = (
        &Method::variants()[among.clone()],
        &METHOD_TIPS[among.clone()],
    );
    if let Some(index) = canvas.segments(rect, "Method", labels, current, tips) {
        canvas.set(&knobs.method, Method::from_index(among.start + index));
    }
}

fn is_texture(knobs: &Knobs) -> bool {
    sustain::Method::from(knobs.method.value()).is_texture()
}

fn sustain(canvas: &mut Canvas, rect: Rect, knobs: &Knobs) {
    let (switch, inside) = panel(canvas, rect, "Sustain", 180.0);
    methods(canvas, switch, knobs, 0..FIRST_TEXTURE);
    let [length, position, motion, density, order] = cells(inside);
    let (canvas, method) = (&mut canvas.used(!is_texture(knobs)), knobs.method.value());
    canvas.knob(
        length,
        &knobs.length,
        "The length of the segment that is sustained.",
    );
    canvas.knob(
        position,
        &knobs.position,
        "Where the segment sits in the take. At 100 % it ends where Freeze was pressed.",
    );
    canvas.knob(
        motion,
        &knobs.motion,
        "How much the partials wander. At 0 % they stand still.",
    );
    canvas.used(method == Method::Velvet).knob(
        density,
        &knobs.density,
        "Copies of the segment started each second: few are grains, many a wash.",
    );
    canvas.used(method == Method::Lp).knob(
        order,
        &knobs.order,
        "The detail of the LP model: low keeps only the colour, high every partial.",
    );
}

fn texture(canvas: &mut Canvas, rect: Rect, knobs: &Knobs) {
    let (switch, inside) = panel(canvas, rect, "Texture", 298.0);
    methods(canvas, switch, knobs, FIRST_TEXTURE..METHOD_TIPS.len());
    let [start, end, variety, shortest] = cells(inside);
    let (canvas, method) = (&mut canvas.used(is_texture(knobs)), knobs.method.value());
    canvas.knob(
        start,
        &knobs.region_start,
        "Where the part of the take that is rearranged begins.",
    );
    canvas.knob(
        end,
        &knobs.region_end,
        "Where the part of the take that is rearranged ends.",
    );
    canvas.knob(
        variety,
        &knobs.variety,
        "From the best-matching joins to freer ones.",
    );
    canvas.used(method == Method::Events).knob(
        shortest,
        &knobs.shortest_event,
        "Events cuts no piece shorter than this.",
    );
}

fn capture(canvas: &mut Canvas, rect: Rect, knobs: &Knobs) {
    let (switch, inside) = panel(canvas, rect, "Capture", 68.0);
    canvas.toggle(
        switch,
        &knobs.auto,
        "Capture each new note or chord by itself, just after its attack.",
    );
    let [threshold, glide, layers] = cells(inside);
    canvas.used(knobs.auto.value()).knob(
        threshold,
        &knobs.threshold,
        "Auto ignores anything quieter than this.",
    );
    canvas.knob(
        glide,
        &knobs.glide,
        "The crossfade from one capture to the next.",
    );
    canvas.knob(
        layers,
        &knobs.layers,
        "How many of the latest captures sound together.",
    );
}

fn play(canvas: &mut Canvas, rect: Rect, knobs: &Knobs) {
    let (switch, inside) = panel(canvas, rect, "Play", 120.0);
    let tips = [
        "The capture sounds for as long as Freeze is on.",
        "Freeze only captures, and MIDI notes play the capture.",
    ];
    canvas.choice(switch, &knobs.play, &tips);
    let [root, pitch, formant, attack, release] = cells(inside);
    canvas.used(knobs.play.value() == Play::Keys).knob(
        root,
        &knobs.root,
        "The key that plays the capture at its own pitch. Auto detects it.",
    );
    canvas.knob(pitch, &knobs.pitch, "Transposes the sound, in semitones.");
    canvas.knob(
        formant,
        &knobs.formant,
        "How firmly the resonances stay in place as the pitch moves.",
    );
    canvas.knob(attack, &knobs.attack, "The fade-in.");
    canvas.knob(release, &knobs.release, "The fade-out.");
}

fn colour(canvas: &mut Canvas, rect: Rect, knobs: &Knobs) {
    let [low_cut, high_cut, width, seed] = cells(panel(canvas, rect, "Colour", 0.0).1);
    canvas.knob(
        low_cut,
        &knobs.low_cut,
        "Removes what lies below this frequency.",
    );
    canvas.knob(
        high_cut,
        &knobs.high_cut,
        "Removes what lies above this frequency.",
    );
    canvas.used(!is_texture(knobs)).knob(
        width,
        &knobs.width,
        "0 % keeps the source's stereo image; 100 % gives each side its own noise.",
    );
    canvas.knob(
        seed,
        &knobs.seed,
        "Picks the noise. The same seed gives the same bounce.",
    );
}

fn output(canvas: &mut Canvas, rect: Rect, knobs: &Knobs, effect: Option<&EffectParams>) {
    let (_, mut inside) = panel(canvas, rect, "Output", 0.0);
    if let Some(effect) = effect {
        let dry;
        [dry, inside] = cells(inside);
        canvas.knob(
            dry,
            &effect.dry,
            "The level of the input that passes through.",
        );
    }
    canvas.knob(
        inside,
        &knobs.gain,
        "The level of the endless sound. At 0 dB it is as loud as what was captured.",
    );
}
