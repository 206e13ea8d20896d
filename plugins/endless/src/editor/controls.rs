//! The knobs: six on the simple page, and all that apply to the method on the full one.

use egui::Rect;
use velvet_dsp::parameter::{Parameter, Taper};
use velvet_dsp::sustain::Method;
use velvet_dsp::sustain::parameters::*;
use velvet_dsp::texture;
use velvet_kit::knobs::Knobs;
use velvet_kit::ui::theme::{CONTROL_HEIGHT, GAP, KNOB_HEIGHT, MARGIN};
use velvet_kit::ui::{Canvas, REST, Until, columns, rows};

/// The strip that holds a panel's title and its switches.
const STRIP_HEIGHT: f32 = CONTROL_HEIGHT + 14.0;
pub const PANEL_HEIGHT: f32 = STRIP_HEIGHT + KNOB_HEIGHT + GAP;
const WIDTHS: [f32; 3] = [560.0, REST, 220.0];
const TITLE_WIDTH: f32 = 60.0;
const METHOD_WIDTH: f32 = 300.0;
const STRAYS_WIDTH: f32 = 130.0;
const TOGGLE_WIDTH: f32 = 80.0;
const WIDTH_PER_CHOICE: f32 = 62.0;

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
    METHODS[knobs[METHOD].value() as usize]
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

/// The full page's panels. Returns the room that is left for one more.
pub fn show_all(canvas: &mut Canvas, rect: Rect, knobs: &Knobs, is_effect: bool) -> Rect {
    let [[sound, colour, output], [play, capture, spare]] =
        rows(rect, [PANEL_HEIGHT; 2]).map(|row| columns(row, WIDTHS));
    let dials: &[_] = match method(knobs) {
        Method::Velvet => &[LENGTH, POSITION, MOTION, DENSITY, VIBRATO, WIDTH],
        Method::Lp => &[LENGTH, POSITION, MOTION, ORDER, VIBRATO, WIDTH],
        Method::Ifft => &[LENGTH, POSITION, MOTION, VIBRATO, WIDTH],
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
    let is_texture = method(knobs).is_texture();
    let switches: &[_] = if is_texture { &[] } else { &[PRECISE] };
    let strip = panel(canvas, sound, knobs, METHOD.name, switches, dials);
    choose_method(canvas, strip, knobs);
    if is_texture {
        choose_strays(
            canvas,
            strip.with_min_x(strip.right() - STRAYS_WIDTH),
            knobs,
        );
    }

    let dials = [ROOT, BEND_RANGE, PITCH, FORMANT, ATTACK, RELEASE];
    panel(canvas, play, knobs, "Play", &[PLAY], &dials);
    panel(
        canvas,
        colour,
        knobs,
        "Colour",
        &[],
        &[LOW_CUT, HIGH_CUT, SEED],
    );
    panel(
        canvas,
        capture,
        knobs,
        "Capture",
        &[SNAP, AUTO],
        &[THRESHOLD, GLIDE, LAYERS],
    );
    let dials: &[_] = if is_effect { &[DRY, GAIN] } else { &[GAIN] };
    panel(canvas, output, knobs, "Output", &[LIMIT], dials);
    spare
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
        Taper::Choice(choices) => WIDTH_PER_CHOICE * choices.len() as f32,
        _ => TOGGLE_WIDTH,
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
        canvas.control(place, &knobs[switch]);
        left = place.right() + GAP;
    }

    let (values, step) = (knobs.values(), below.width() / dials.len() as f32);
    for (index, &dial) in dials.iter().enumerate() {
        let left = below.left() + step * index as f32;
        let is_used = match dial {
            _ if [ROOT, BEND_RANGE].contains(&dial) => values.is_on(PLAY),
            _ if dial == THRESHOLD => values.is_on(AUTO),
            _ => true,
        };
        let place = Rect::from_x_y_ranges(left..=left + step, below.y_range());
        canvas.used(is_used).control(place, &knobs[dial]);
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

/// A menu, since Keep, Rare and Drop would not say by themselves what they are about.
fn choose_strays(canvas: &mut Canvas, rect: Rect, knobs: &Knobs) {
    let Taper::Choice(choices) = STRAYS.taper else {
        return;
    };
    let (current, mut picked) = (canvas.get(&knobs[STRAYS]) as usize, None);
    let shown = format!("{}: {}", STRAYS.name, choices[current].0);
    canvas.menu(rect, STRAYS.name, &shown, STRAYS.help, |menu| {
        for (place, (name, _)) in choices.iter().enumerate() {
            picked = picked.or(menu.item(name, place == current).then_some(place));
        }
    });
    canvas.context_menu(rect, &knobs[STRAYS]);
    if let Some(place) = picked {
        canvas.put(&knobs[STRAYS], place as f32, Until::Now);
    }
}
