//! The knobs: six on the simple page, and the rest on three named ones.

use egui::Rect;
use velvet_dsp::parameter::{Parameter, Taper, Values};
use velvet_dsp::sustain::Method;
use velvet_dsp::sustain::parameters::*;
use velvet_dsp::texture;
use velvet_kit::knobs::Knobs;
use velvet_kit::ui::theme::{CONTROL_HEIGHT, GAP, KNOB_HEIGHT, MARGIN};
use velvet_kit::ui::{Canvas, REST, Until, columns, rows};

/// The strip that holds a panel's title and its switches.
const STRIP_HEIGHT: f32 = CONTROL_HEIGHT + 14.0;
pub const PANEL_HEIGHT: f32 = STRIP_HEIGHT + KNOB_HEIGHT + GAP;
const OUTPUT_WIDTH: f32 = 290.0;
const CAPTURE_WIDTH: f32 = 420.0;
const LAST_WIDTH: f32 = 220.0;
const TITLE_WIDTH: f32 = 60.0;
const METHOD_WIDTH: f32 = 300.0;
const MENU_WIDTH: f32 = 130.0;
/// A toggle is this wide, or as wide as its light and its name need.
const TOGGLE_WIDTH: f32 = 80.0;
const WIDTH_PER_LETTER: f32 = 7.0;
const LIGHT_WIDTH: f32 = 36.0;
const WIDTH_PER_CHOICE: f32 = 62.0;

/// The names of the pages behind More controls, and what each has.
pub const PAGES: [(&str, &str); 3] = [
    ("Sound", "How the sound is made, its level, and files."),
    ("Tone", "Its pitch, its colour and how it moves."),
    ("Stage", "Keys, capturing, the pedal and the host's tempo."),
];

/// The menu's groups: each method's place among the choices, and what it is good for.
const METHOD_MENU: [(&str, &[(usize, &str)]); 2] = [
    (
        "For steady sound",
        &[
            (0, "notes and chords, down to grains"),
            (1, "hum and room tone, smoothed"),
            (2, "pads, with the exact colour"),
        ],
    ),
    (
        "For sound that changes",
        &[
            (7, "rain, fire, crowds and engines"),
            (4, "drops, steps and calls, kept whole"),
            (6, "clocks and machines, disguised"),
            (5, "wind, waves and birds"),
            (3, "an even wash, such as a stream"),
        ],
    ),
];

pub fn method(knobs: &Knobs) -> Method {
    knobs.values().choice(METHOD)
}

/// The simple page's one panel.
pub fn show_few(canvas: &mut Canvas, rect: Rect, knobs: &Knobs) {
    let [first, second, third] = match method(knobs) {
        Method::Velvet => [LENGTH, MOTION, DENSITY],
        Method::Lp => [LENGTH, MOTION, ORDER],
        Method::Ifft => [LENGTH, MOTION, WIDTH],
        Method::Texture(_) => [FRESH, INTENSITY, EVENTS],
    };
    let dials = [first, second, third, PITCH, RELEASE, GAIN];
    let strip = panel(canvas, rect, knobs, METHOD.name, &[AUTO, PLAY], &dials);
    choose_method(canvas, strip, knobs);
}

/// The panels of one of [`PAGES`]. The first leaves room for the files, which is returned.
pub fn show_page(
    canvas: &mut Canvas,
    rect: Rect,
    knobs: &Knobs,
    page: usize,
    is_effect: bool,
) -> Option<Rect> {
    match page {
        0 => return Some(sound_page(canvas, rect, knobs, is_effect)),
        1 => tone_page(canvas, rect, knobs),
        _ => play_page(canvas, rect, knobs),
    }
    None
}

fn sound_page(canvas: &mut Canvas, rect: Rect, knobs: &Knobs, is_effect: bool) -> Rect {
    let [sound, output, files] = columns(rect, [REST, OUTPUT_WIDTH, LAST_WIDTH]);
    let dials: &[_] = match method(knobs) {
        Method::Velvet => &[LENGTH, POSITION, MOTION, LIFE, DENSITY, VIBRATO, WIDTH],
        Method::Lp => &[LENGTH, POSITION, MOTION, LIFE, ORDER, VIBRATO, WIDTH],
        Method::Ifft => &[LENGTH, POSITION, MOTION, LIFE, VIBRATO, WIDTH],
        Method::Texture(texture::Method::Events) => &[
            REGION_START,
            REGION_END,
            FRESH,
            INTENSITY,
            EVENTS,
            VARIETY,
            SHORTEST_EVENT,
        ],
        Method::Texture(_) => &[REGION_START, REGION_END, FRESH, INTENSITY, EVENTS, VARIETY],
    };
    let switches: &[_] = match method(knobs).is_texture() {
        true => &[STRAYS],
        false => &[PRECISE, TRACKING],
    };
    let strip = panel(canvas, sound, knobs, METHOD.name, switches, dials);
    choose_method(canvas, strip, knobs);
    let (switches, dials): (&[_], &[_]) = match is_effect {
        true => (&[TRAILS, LIMIT], &[DRY, GAIN, DUCK]),
        false => (&[LIMIT], &[GAIN, DUCK]),
    };
    panel(canvas, output, knobs, "Output", switches, dials);
    files
}

fn tone_page(canvas: &mut Canvas, rect: Rect, knobs: &Knobs) {
    let [pitch, colour, movement] = columns(rect, [REST; 3]);
    panel(
        canvas,
        pitch,
        knobs,
        "Pitch",
        &[],
        &[PITCH, FORMANT, OCTAVE_DOWN, OCTAVE_UP],
    );
    panel(
        canvas,
        colour,
        knobs,
        "Colour",
        &[],
        &[TILT, RESTORE, LOW_CUT, HIGH_CUT],
    );
    panel(
        canvas,
        movement,
        knobs,
        "Movement",
        &[PULSE],
        &[DRIFT, DRIFT_TIME, FADE, SEED],
    );
}

fn play_page(canvas: &mut Canvas, rect: Rect, knobs: &Knobs) {
    let [play, capture, stage] = columns(rect, [REST, CAPTURE_WIDTH, LAST_WIDTH]);
    let dials = [ATTACK, RELEASE, ROOT, BEND_RANGE];
    panel(canvas, play, knobs, "Play", &[CONTROLLERS, PLAY], &dials);
    let dials = [THRESHOLD, GLIDE, LAYERS];
    panel(
        canvas,
        capture,
        knobs,
        "Capture",
        &[SNAP, AUTO, GLISS],
        &dials,
    );
    let places = rows(canvas.panel(stage, "Pedal and host"), [CONTROL_HEIGHT; 3]);
    for (place, switch) in places.into_iter().zip([PEDAL, SYNC, STOP_WITH_HOST]) {
        show(canvas, place, knobs, switch);
    }
}

/// Whether `parameter` does anything, as the others are set.
fn is_used(parameter: &Parameter, values: &Values) -> bool {
    let is_texture = values.choice::<Method>(METHOD).is_texture();
    let has_partials = !is_texture && (values.is_on(PRECISE) || values.is_on(VIBRATO));
    match parameter.id {
        "root" | "bend_range" => values.is_on(PLAY),
        "pedal" => !values.is_on(PLAY),
        "threshold" => values.is_on(AUTO),
        "density" => !values.is_on(PULSE),
        "life" | "tracking" => has_partials,
        "restore" | "octave_up" | "octave_down" | "drift" => !is_texture,
        "drift_time" => !is_texture && values.is_on(DRIFT),
        _ => true,
    }
}

/// More than two choices would not say by themselves what they are about, so they get a menu.
fn show(canvas: &mut Canvas, rect: Rect, knobs: &Knobs, parameter: &Parameter) {
    let canvas = &mut canvas.used(is_used(parameter, &knobs.values()));
    let knob = &knobs[parameter];
    let Taper::Choice(choices @ [_, _, _, ..]) = parameter.taper else {
        return canvas.control(rect, knob);
    };
    let (current, mut picked) = (canvas.get(knob) as usize, None);
    let shown = format!("{}: {}", parameter.name, choices[current].0);
    canvas.menu(rect, parameter.name, &shown, parameter.help, |menu| {
        for (place, (name, _)) in choices.iter().enumerate() {
            picked = picked.or(menu.item(name, place == current).then_some(place));
        }
    });
    canvas.context_menu(rect, knob);
    if let Some(place) = picked {
        canvas.put(knob, place as f32, Until::Now);
    }
}

/// Draws `switches` at the right of the title, over evenly spaced `dials`. Returns the room that is
/// left after the title.
fn panel(
    canvas: &mut Canvas,
    rect: Rect,
    knobs: &Knobs,
    title: &str,
    switches: &[&Parameter],
    dials: &[&Parameter],
) -> Rect {
    let inside = canvas.panel(rect, "");
    let (strip, below) = inside
        .with_min_y(rect.top())
        .split_top_bottom_at_y(rect.top() + STRIP_HEIGHT);
    canvas.heading(strip.with_min_x(rect.left() + MARGIN), title);
    let width = |switch: &&Parameter| match switch.taper {
        Taper::Choice([_, _]) => 2.0 * WIDTH_PER_CHOICE,
        Taper::Choice(_) => MENU_WIDTH,
        _ => TOGGLE_WIDTH.max(LIGHT_WIDTH + WIDTH_PER_LETTER * switch.name.len() as f32),
    };
    let mut left = strip.right() + GAP
        - switches
            .iter()
            .map(|switch| width(switch) + GAP)
            .sum::<f32>();
    let room = Rect::from_x_y_ranges(
        rect.left() + MARGIN + TITLE_WIDTH..=left - GAP,
        strip.y_range(),
    );
    for switch in switches {
        let place = Rect::from_x_y_ranges(left..=left + width(switch), strip.y_range());
        show(canvas, place, knobs, switch);
        left = place.right() + GAP;
    }

    let step = below.width() / dials.len() as f32;
    for (index, &dial) in dials.iter().enumerate() {
        let left = below.left() + step * index as f32;
        let place = Rect::from_x_y_ranges(left..=left + step, below.y_range());
        show(canvas, place, knobs, dial);
    }
    room
}

fn choose_method(canvas: &mut Canvas, room: Rect, knobs: &Knobs) {
    let Taper::Choice(choices) = METHOD.taper else {
        return;
    };
    let current = canvas.get(&knobs[METHOD]) as usize;
    let label = |&(place, purpose): &(usize, &str)| format!("{}: {purpose}", choices[place].0);
    let mut all = METHOD_MENU.iter().flat_map(|(_, methods)| *methods);
    let shown = all
        .find(|(place, _)| *place == current)
        .map(label)
        .unwrap_or_default();
    let (rect, mut picked) = (room.with_max_x(room.left() + METHOD_WIDTH), None);
    canvas.menu(rect, METHOD.name, &shown, choices[current].1, |menu| {
        for (title, methods) in METHOD_MENU {
            menu.heading(title);
            for method in methods {
                if menu.item(&label(method), method.0 == current) {
                    picked = Some(method.0);
                }
            }
        }
    });
    canvas.context_menu(rect, &knobs[METHOD]);
    if let Some(place) = picked {
        canvas.put(&knobs[METHOD], place as f32, Until::Now);
    }
}
