//! A piano's keys, which show the root and the held notes, and can be played.

use std::ops::RangeInclusive;

use egui::{Align2, Key, Rect, pos2};
use velvet_dsp::live::chosen_root;
use velvet_dsp::parameter::Values;
use velvet_dsp::parameter::note_name;
use velvet_dsp::sustain::Capture;
use velvet_kit::ui::{Canvas, theme};

use crate::monitor::Monitor;

pub const HEIGHT: f32 = 68.0;
const WORDS_HEIGHT: f32 = 22.0;
/// C1 to C7.
const KEYS: RangeInclusive<i32> = 24..=96;
/// A black key's size, as shares of a white one's.
const BLACK_SIZE: egui::Vec2 = egui::vec2(0.62, 0.6);
const TIP: &str =
    "Click a key to play it. With the focus here, the arrows choose a key and Enter plays it.";
const BLACK_KEYS: [i32; 5] = [1, 3, 6, 8, 10];
const UNPITCHED_ROOT: i32 = 60;

/// The key that plays the capture as it is.
#[derive(Clone, Copy)]
pub enum Root {
    /// There is no capture, or its analysis has not finished.
    Unknown,
    Unpitched,
    /// A fractional MIDI note.
    Detected(f32),
    Chosen(i32),
}

impl Root {
    pub fn of(capture: Option<&Capture>, values: &Values) -> Self {
        match (
            chosen_root(values),
            capture.and_then(|capture| capture.model.as_ref()),
        ) {
            (Some(note), _) => Self::Chosen(note as i32),
            (None, Some(model)) => model.root().map_or(Self::Unpitched, Self::Detected),
            (None, None) => Self::Unknown,
        }
    }

    fn key(self) -> Option<i32> {
        match self {
            Self::Unknown => None,
            Self::Unpitched => Some(UNPITCHED_ROOT),
            Self::Detected(note) => Some(note.round() as i32),
            Self::Chosen(key) => Some(key),
        }
    }
}

fn is_black(key: i32) -> bool {
    BLACK_KEYS.contains(&key.rem_euclid(12))
}

fn is_held(held: u128, key: i32) -> bool {
    held >> key & 1 == 1
}

/// The root and the held notes, in words.
fn describe(held: u128, root: Root) -> String {
    let name = root.key().map(note_name).unwrap_or_default();
    let mut words = match root {
        Root::Unknown => String::new(),
        Root::Unpitched => format!("Unpitched, so the root is {name}"),
        Root::Detected(note) if (note - note.round()).abs() < 0.005 => format!("Root {name}"),
        Root::Detected(note) => format!(
            "Root {name} {:+} cents",
            (100.0 * (note - note.round())).round() as i32
        ),
        Root::Chosen(_) => format!("Root set to {name}"),
    };
    if held != 0 {
        let names: Vec<_> = (0..u128::BITS as i32)
            .filter(|&key| is_held(held, key))
            .map(note_name)
            .collect();
        words += &format!(
            "{}Playing {}",
            if words.is_empty() { "" } else { "   ·   " },
            names.join(" ")
        );
    }
    words
}

fn face(rect: Rect, key: i32) -> Rect {
    let whites = |keys: std::ops::Range<i32>| keys.filter(|&key| !is_black(key)).count() as f32;
    let width = rect.width() / whites(*KEYS.start()..KEYS.end() + 1);
    let left = rect.left() + width * whites(*KEYS.start()..key);
    let size = egui::vec2(width, rect.height());
    match is_black(key) {
        true => Rect::from_min_size(
            pos2(left - width * BLACK_SIZE.x / 2.0, rect.top()),
            size * BLACK_SIZE,
        ),
        false => Rect::from_min_size(pos2(left, rect.top()), size),
    }
}

#[derive(Default)]
pub struct Keyboard {
    /// The key that Enter plays, once an arrow has moved it from the root.
    chosen: Option<i32>,
}

impl Keyboard {
    pub fn show(
        &mut self,
        canvas: &mut Canvas,
        rect: Rect,
        monitor: &Monitor,
        root: Root,
        is_keys: bool,
    ) {
        let held = monitor.held_keys();
        let inside = canvas.panel(rect, "").with_min_y(rect.top());
        let (words, keys) = inside.split_top_bottom_at_y(rect.top() + WORDS_HEIGHT);
        canvas.text(
            words,
            Align2::LEFT_CENTER,
            &describe(held, root),
            theme::small(),
            theme::TEXT,
        );

        let canvas = &mut canvas.used(is_keys);
        let response = canvas.focusable_handle(keys, "Keyboard", TIP);
        let [down, up] =
            [Key::ArrowLeft, Key::ArrowRight].map(|key| canvas.presses(&response, key));
        let chosen = (self.chosen.or(root.key()).unwrap_or(UNPITCHED_ROOT) + up - down)
            .clamp(*KEYS.start(), *KEYS.end());
        self.chosen = (self.chosen.is_some() || up != down).then_some(chosen);

        // Black keys lie on top.
        let order = KEYS
            .filter(|&key| !is_black(key))
            .chain(KEYS.filter(|&key| is_black(key)));
        let pointer = response.interact_pointer_pos();
        let clicked =
            pointer.and_then(|at| order.clone().rfind(|&key| face(keys, key).contains(at)));
        let is_entered =
            response.has_focus() && canvas.ui.input(|input| input.key_down(Key::Enter));
        let pressed = clicked.or(is_entered.then_some(chosen));
        monitor.press(pressed.map(|key| key as u8));
        if pressed.is_some() {
            canvas.animate();
            if !is_keys {
                canvas.say("Choose Keys to play the capture from the keyboard");
            }
        }

        let painter = canvas.painter();
        for key in order {
            let fill = match key {
                _ if is_held(held, key) => canvas.accent,
                _ if response.has_focus() && key == chosen => theme::TEXT,
                _ if is_black(key) => theme::WELL,
                _ => theme::FAINT,
            };
            let face = face(keys, key).shrink2(egui::vec2(0.5, 0.0));
            painter.rect_filled(face, 1.5, fill);
            if root.key() == Some(key) {
                painter.circle_filled(
                    face.center_bottom() - egui::vec2(0.0, 5.0),
                    2.5,
                    theme::TEXT,
                );
            }
        }
    }
}
