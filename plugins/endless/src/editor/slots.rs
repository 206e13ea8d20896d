//! The slots with their names and levels, Lock, Undo and Redo.

use egui::{Align2, Id, LayerId, Order, Pos2, Rect, Stroke, StrokeKind, vec2};
use velvet_dsp::live::{CaptureStore, SLOTS, Slot, chosen_slot};
use velvet_dsp::parameter::Parameter;
use velvet_dsp::sustain::Placement;
use velvet_dsp::sustain::parameters::{GAIN, LOCK, POSITION, REGION_END, REGION_START, SLOT};
use velvet_kit::ui::theme::{self, CONTROL_HEIGHT, GAP};
use velvet_kit::ui::{Canvas, REST, Until, columns};

use crate::labels::Label;
use crate::state::State;

pub const HEIGHT: f32 = 2.0 * CONTROL_HEIGHT + NAMES_HEIGHT + 2.0 * GAP;
const NAMES_HEIGHT: f32 = 18.0;
const LABEL_WIDTH: f32 = 44.0;
const BUTTON_WIDTH: f32 = 64.0;
const WIDTHS: [f32; 5] = [LABEL_WIDTH, REST, BUTTON_WIDTH, BUTTON_WIDTH, BUTTON_WIDTH];
const LEVEL_DB_PER_POINT: f32 = 0.1;

/// The parameters of which each slot has a value of its own, and where it keeps each.
type Own = (&'static Parameter, fn(&mut Placement) -> &mut f32);
const OWN: [Own; 3] = [
    (POSITION, |placement| &mut placement.position),
    (REGION_START, |placement| &mut placement.region[0]),
    (REGION_END, |placement| &mut placement.region[1]),
];

#[derive(Default)]
pub struct Slots {
    /// The slot that the mouse went down on.
    dragged: Option<usize>,
    /// The slot that files are held over, or have just been dropped on.
    pub under_files: Option<usize>,
}

impl Slots {
    pub fn show(&mut self, canvas: &mut Canvas, rect: Rect, state: &State, store: &CaptureStore) {
        let inside = canvas.panel(rect, "");
        let (top, rest) = inside.split_top_bottom_at_y(inside.top() + CONTROL_HEIGHT);
        let (names, bottom) = rest.split_top_bottom_at_y(rest.top() + NAMES_HEIGHT);
        let [label, slots, lock, undo, redo] = columns(top, WIDTHS);
        canvas.heading(label, SLOT.name);
        let chosen = choose(canvas, slots, state, store);
        let places: [Rect; SLOTS] = std::array::from_fn(|slot| {
            let left = slots.left() + slots.width() * slot as f32 / SLOTS as f32;
            Rect::from_x_y_ranges(
                left..=left + slots.width() / SLOTS as f32,
                slots.top()..=names.bottom(),
            )
        });
        for (slot, place) in places.into_iter().enumerate() {
            describe(canvas, place, &state.labels.get(slot), &store.slots()[slot]);
        }
        self.follow_pointer(canvas, places, state, store);
        canvas.control(lock, &state.knobs[LOCK]);

        let tip = "Bring back the capture that was last replaced, in any slot.";
        if canvas.used(store.can_undo()).button(undo, "Undo", tip) {
            step(canvas, state, CaptureStore::undo, "undo", "earlier");
        }
        let tip = "Bring back what Undo took away.";
        if canvas.used(store.can_redo()).button(redo, "Redo", tip) {
            step(canvas, state, CaptureStore::redo, "redo", "later");
        }
        edit(canvas, bottom, state, store, chosen);
    }

    fn follow_pointer(
        &mut self,
        canvas: &mut Canvas,
        places: [Rect; SLOTS],
        state: &State,
        store: &CaptureStore,
    ) {
        let (pointer, copies, has_files) = canvas.ui.input(|input| {
            let has_files =
                !input.raw.hovered_files.is_empty() || !input.raw.dropped_files.is_empty();
            (
                input.pointer.clone(),
                input.modifiers.alt || input.modifiers.command,
                has_files,
            )
        });
        let slot_at = |at: Pos2| places.iter().position(|place| place.contains(at));
        let under = pointer.latest_pos().and_then(slot_at);
        self.under_files = under.filter(|_| has_files);
        if pointer.primary_pressed() {
            // An open menu may lie over the slots.
            self.dragged = under.filter(|&slot| {
                store.slots()[slot][0].is_some() && canvas.ui.rect_contains_pointer(places[slot])
            });
        }
        let route = self.dragged.zip(under).filter(|(from, to)| from != to);
        if let Some(slot) = self.under_files.or(route.map(|(_, to)| to)) {
            let layer = LayerId::new(Order::Tooltip, Id::unique("slot target"));
            let (painter, place) = (canvas.painter().with_layer_id(layer), places[slot]);
            let outline = Stroke::new(2.0, canvas.accent);
            painter.rect(
                place,
                theme::CONTROL_RADIUS,
                theme::RAISED,
                outline,
                StrokeKind::Inside,
            );
            painter.text(
                place.center(),
                Align2::CENTER_CENTER,
                slot + 1,
                theme::strong(15.0),
                theme::TEXT,
            );
        }
        if !pointer.primary_down() {
            self.dragged = None;
            match route {
                Some((from, to)) if copies => copy(canvas, state, from, to),
                Some((from, to)) => exchange(canvas, state, from, to),
                None => {}
            }
        }
    }
}

/// Has Position and the region show the values of the chosen slot while `draw` runs.
pub fn with_own_values(
    canvas: &mut Canvas,
    state: &State,
    store: &CaptureStore,
    draw: impl FnOnce(&mut Canvas),
) {
    /// Less than one step of a control, in percent.
    const ROUNDING: f32 = 0.004;
    let values = state.knobs.values();
    let slot = chosen_slot(&values);
    let Some(mut placement) = store.slots()[slot][0]
        .as_ref()
        .map(|newest| newest.placement)
    else {
        return draw(canvas);
    };
    for (parameter, field) in OWN {
        canvas.show_as(&state.knobs[parameter], 100.0 * *field(&mut placement));
    }
    draw(canvas);
    // A move to where the host's parameter stands already would never reach the slot.
    for (parameter, field) in OWN {
        let is_near =
            |percent: f32| (canvas.get(&state.knobs[parameter]) - percent).abs() < ROUNDING;
        let own = state.knobs[parameter].nearest(100.0 * *field(&mut placement));
        if is_near(values.get(parameter)) && !is_near(own) {
            let share = values.share(parameter);
            change(canvas, state, |store| {
                store.place(slot, |own| *field(own) = share)
            });
        }
    }
}

fn choose(canvas: &mut Canvas, rect: Rect, state: &State, store: &CaptureStore) -> usize {
    const DRAG: &str = "Drag it to another slot to exchange the two, or with Alt to copy it.";
    let labels: [_; SLOTS] = std::array::from_fn(|slot| (slot + 1).to_string());
    let tips = (store.slots().each_ref()).map(|slot| match slot.iter().flatten().count() {
        0 => format!("Empty. {}", SLOT.help),
        1 => format!("Holds a capture. {DRAG}"),
        count => format!("Holds {count} layers. {DRAG}"),
    });
    let [labels, tips] = [&labels, &tips].map(|texts| texts.each_ref().map(String::as_str));
    let chosen = canvas.get(&state.knobs[SLOT]).round() as usize - 1;
    if let Some(slot) = canvas.segments(rect, SLOT.name, &labels, chosen, &tips) {
        canvas.put(&state.knobs[SLOT], (slot + 1) as f32, Until::Now);
    }
    chosen
}

/// A lamp for every capture that the slot keeps, and its name.
fn describe(canvas: &mut Canvas, place: Rect, label: &Label, slot: &Slot) {
    let (cell, words) = place.split_top_bottom_at_y(place.top() + CONTROL_HEIGHT);
    let count = slot.iter().flatten().count();
    for layer in 0..count {
        let height = layer as f32 - (count - 1) as f32 / 2.0;
        let centre = cell.center() + vec2(12.0, 5.0 * height);
        let radius = if count == 1 { 3.0 } else { 2.0 };
        let colour = theme::TEXT.lerp_to_gamma(canvas.accent, 0.8);
        canvas.painter().circle_filled(centre, radius, colour);
    }
    let (text, ink) = match count {
        0 => ("empty", theme::FAINT),
        _ => (label.name.as_str(), theme::MUTED),
    };
    canvas.text(
        words.shrink(1.0),
        Align2::CENTER_CENTER,
        text,
        theme::small(),
        ink,
    );
}

/// The chosen slot's name and level, Copy and Clear.
fn edit(canvas: &mut Canvas, rect: Rect, state: &State, store: &CaptureStore, slot: usize) {
    let [heading, name, level, copy_button, clear] = columns(rect, WIDTHS);
    let before = state.labels.get(slot);
    let mut label = before.clone();
    canvas.heading(heading, "Name");
    let typed = canvas.field(name, "Slot name", &label.name, "Click to name this slot.");
    label.name = typed.unwrap_or(label.name);
    label.level_db = choose_level(canvas, level, label.level_db);
    if label != before {
        state.labels.put(slot, label);
        state.window.mark_changed();
    }

    let is_empty = |slot: &usize| store.slots()[*slot][0].is_none();
    let canvas = &mut canvas.used(!is_empty(&slot));
    let wants_copy = canvas.button(copy_button, "Copy", "Copy this slot to the next empty one.");
    let wants_clear = canvas.button(clear, "Clear", "Empty this slot. Undo brings it back.");
    if (wants_copy || wants_clear) && is_empty(&slot) {
        canvas.complain(format!("Slot {} is empty", slot + 1));
    } else if wants_copy {
        match starting_at(slot).find(is_empty) {
            Some(to) => copy(canvas, state, slot, to),
            None => canvas.complain("No slot is empty. Drag with Alt to copy over another"),
        }
    } else if wants_clear {
        change(canvas, state, |store| store.replace(slot, Slot::default()));
        canvas.say(format!("Cleared slot {}", slot + 1));
    }
}

fn choose_level(canvas: &mut Canvas, rect: Rect, level_db: f32) -> f32 {
    let tip = "This slot's level. Drag it, or click to type.";
    if let Some(text) = canvas.field(rect, "Slot level", &GAIN.show(level_db), tip) {
        return GAIN.read(&text).unwrap_or_else(|| {
            canvas.complain(format!("\"{text}\" is not a level in dB"));
            level_db
        });
    }
    let rise = canvas.ui.input(|input| {
        let is_grabbed = input
            .pointer
            .press_origin()
            .is_some_and(|at| rect.contains(at));
        let delta = input.pointer.delta();
        f32::from(is_grabbed && input.pointer.is_decidedly_dragging()) * (delta.x - delta.y)
    });
    level_db + LEVEL_DB_PER_POINT * rise
}

/// Every slot, from `first` on and round again.
pub fn starting_at(first: usize) -> impl Iterator<Item = usize> {
    (first..first + SLOTS).map(|slot| slot % SLOTS)
}

fn copy(canvas: &mut Canvas, state: &State, from: usize, to: usize) {
    change(canvas, state, |store| {
        store.replace(to, store.slots()[from].clone())
    });
    state.labels.put(to, state.labels.get(from));
    canvas.say(format!("Copied slot {} to slot {}", from + 1, to + 1));
}

fn exchange(canvas: &mut Canvas, state: &State, a: usize, b: usize) {
    change(canvas, state, |store| store.exchange(a, b));
    let labels = [b, a].map(|slot| state.labels.get(slot));
    ([a, b].into_iter().zip(labels)).for_each(|(slot, label)| state.labels.put(slot, label));
    canvas.say(format!("Exchanged slots {} and {}", a + 1, b + 1));
}

fn change(canvas: &mut Canvas, state: &State, edit: impl FnOnce(&mut CaptureStore)) {
    state.shared().edit(&state.knobs.values(), edit);
    canvas.mark_changed();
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
