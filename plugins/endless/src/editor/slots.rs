//! The slots, Lock, Undo and Redo.

use egui::{Rect, vec2};
use velvet_dsp::live::{CaptureStore, SLOTS};
use velvet_dsp::sustain::parameters::{LOCK, SLOT};
use velvet_kit::ui::theme::{self, CONTROL_HEIGHT, GAP};
use velvet_kit::ui::{Canvas, REST, Until, cells, columns};

use crate::state::State;

pub const HEIGHT: f32 = CONTROL_HEIGHT + 2.0 * GAP;
const LABEL_WIDTH: f32 = 44.0;
const BUTTON_WIDTH: f32 = 64.0;

pub fn show(canvas: &mut Canvas, rect: Rect, state: &State, store: &CaptureStore) {
    let inside = canvas.panel(rect, "");
    let inside = Rect::from_center_size(rect.center(), vec2(inside.width(), CONTROL_HEIGHT));
    let widths = [LABEL_WIDTH, REST, BUTTON_WIDTH, BUTTON_WIDTH, BUTTON_WIDTH];
    let [label, slots, lock, undo, redo] = columns(inside, widths);
    canvas.heading(label, SLOT.name);
    choose(canvas, slots, state, store);
    canvas.control(lock, &state.knobs[LOCK]);

    let tip = "Bring back the capture that was last replaced, in any slot.";
    if canvas.used(store.can_undo()).button(undo, "Undo", tip) {
        step(canvas, state, CaptureStore::undo, "undo", "earlier");
    }
    let tip = "Bring back what Undo took away.";
    if canvas.used(store.can_redo()).button(redo, "Redo", tip) {
        step(canvas, state, CaptureStore::redo, "redo", "later");
    }
}

/// Each slot has a lamp for every capture that it keeps.
fn choose(canvas: &mut Canvas, rect: Rect, state: &State, store: &CaptureStore) {
    let counts = (store.slots().each_ref()).map(|slot| slot.iter().flatten().count());
    let labels: [_; SLOTS] = std::array::from_fn(|slot| (slot + 1).to_string());
    let tips = counts.map(|count| match count {
        0 => format!("Empty. {}", SLOT.help),
        1 => format!("Holds a capture. {}", SLOT.help),
        _ => format!("Holds {count} layers. {}", SLOT.help),
    });
    let [labels, tips] = [&labels, &tips].map(|texts| texts.each_ref().map(String::as_str));
    let chosen = canvas.get(&state.knobs[SLOT]).round() as usize - 1;
    if let Some(slot) = canvas.segments(rect, SLOT.name, &labels, chosen, &tips) {
        canvas.put(&state.knobs[SLOT], (slot + 1) as f32, Until::Now);
    }
    for (cell, count) in cells::<SLOTS>(rect).into_iter().zip(counts) {
        for layer in 0..count {
            let height = layer as f32 - (count - 1) as f32 / 2.0;
            let centre = cell.center() + vec2(12.0, 5.0 * height);
            let radius = if count == 1 { 3.0 } else { 2.0 };
            (canvas.painter()).circle_filled(
                centre,
                radius,
                theme::TEXT.lerp_to_gamma(canvas.accent, 0.8),
            );
        }
    }
}

fn step(
    canvas: &mut Canvas,
    state: &State,
    step: fn(&mut CaptureStore) -> Option<usize>,
    verb: &str,
    which: &str,
) {
    match state.shared().edit(&state.knobs.values(), step) {
        Some(slot) => {
            canvas.mark_changed();
            canvas.say(format!("Slot {} has its {which} capture back", slot + 1));
        }
        None => canvas.complain(format!("There is nothing to {verb}")),
    }
}
