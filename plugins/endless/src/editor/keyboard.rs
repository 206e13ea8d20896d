//! A piano's keys under the spectrum, each at its own frequency.

use std::ops::RangeInclusive;

use egui::{Rect, pos2};
use velvet_dsp::parameter::note_name;
use velvet_dsp::sustain::Capture;
use velvet_dsp::sustain::live::Controls;
use velvet_kit::ui::{Canvas, Plot, theme};

pub const HEIGHT: f32 = 16.0;
/// The keys that fit on the frequency axis.
const KEYS: RangeInclusive<i32> = 17..=127;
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
    pub fn of(capture: Option<&Capture>, controls: &Controls) -> Self {
        match (
            controls.root,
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
pub fn describe(held: u128, root: Root) -> String {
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
        let names: Vec<_> = (0..=*KEYS.end())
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

pub fn show(canvas: &mut Canvas, rect: Rect, spectrum: &Plot, held: u128, root: Root) {
    let painter = canvas.painter();
    let x = |note: f32| spectrum.x_of(440.0 * ((note - 69.0) / 12.0).exp2());
    let whites = KEYS.filter(|&key| !is_black(key));
    for key in whites.chain(KEYS.filter(|&key| is_black(key))) {
        // A white key reaches to the middle of a black neighbour.
        let reach = |side: i32| {
            if !is_black(key) && is_black(key + side) {
                1.0
            } else {
                0.5
            }
        };
        let across = x(key as f32 - reach(-1)) + 0.5..=x(key as f32 + reach(1)) - 0.5;
        let (depth, idle) = if is_black(key) {
            (0.6, theme::WELL)
        } else {
            (1.0, theme::HOVERED)
        };
        let face = Rect::from_x_y_ranges(
            across,
            rect.top() + 2.0..=rect.top() + depth * rect.height(),
        );
        painter.rect_filled(
            face,
            1.0,
            if is_held(held, key) {
                canvas.accent
            } else {
                idle
            },
        );
        if root.key() == Some(key) {
            painter.circle_filled(pos2(face.center().x, face.bottom() - 3.0), 2.0, theme::TEXT);
        }
    }
}
