//! The parameters, and all else that a project stores.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use atomic_float::AtomicF32;
use nice_plug::params::persist::PersistentField;
use nice_plug::prelude::*;
use velvet_dsp::room::{FRAMES, Settings, Shaping};
use velvet_kit::params::{Unit, bypass, gain, linear, wide};
use velvet_kit::state::{self, Format};
use velvet_kit::ui::Window;

use crate::room::Room;
use crate::source::{Source, StoredSource};

const PERCENT: f32 = 100.0;
const MS_PER_S: f32 = 1e3;

#[derive(Params)]
pub struct RoomParams {
    #[id = "mix"]
    pub mix: FloatParam,
    #[id = "predelay"]
    pub predelay: FloatParam,
    #[id = "decay"]
    pub decay: FloatParam,
    #[id = "low_decay"]
    pub low_decay: FloatParam,
    #[id = "high_decay"]
    pub high_decay: FloatParam,
    #[id = "early"]
    pub early: FloatParam,
    #[id = "late"]
    pub late: FloatParam,
    #[id = "width"]
    pub width: FloatParam,
    #[id = "gain"]
    pub gain: FloatParam,
    #[id = "shape"]
    pub shape: FloatParam,
    #[id = "bypass"]
    pub bypass: BoolParam,

    #[persist = "format"]
    format: Format,
    #[persist = "frames"]
    pub frames: FrameGains,
    #[persist = "room"]
    pub room: Room,
    #[persist = "window"]
    pub window: Window,
}

impl RoomParams {
    pub fn new(room: Room) -> Self {
        let percent = |name, default: f32, most: f32| {
            linear(name, default * PERCENT, 0.0..=most * PERCENT, Unit::Percent)
        };
        let times = |name| wide(name, 1.0, Shaping::DECAY, Unit::Times);
        let level = |name| gain(name, 0.0, *Settings::LEVEL_DB.end());
        let predelay_ms = 0.0..=Settings::PREDELAY_S.end() * MS_PER_S;
        Self {
            mix: percent("Mix", Settings::default().mix, 1.0),
            predelay: wide("Predelay", 0.0, predelay_ms, Unit::Milliseconds),
            decay: times("Decay"),
            low_decay: times("Low Decay"),
            high_decay: times("High Decay"),
            early: level("Early"),
            late: level("Late"),
            width: percent("Width", 1.0, *Settings::WIDTH.end()),
            gain: level("Gain"),
            shape: linear("Shape", 0.0, Shaping::SHAPE, Unit::Count)
                .with_value_to_string(Arc::new(show_shape))
                .with_string_to_value(Arc::new(read_shape)),
            bypass: bypass(),
            format: Format,
            frames: FrameGains::default(),
            room,
            window: Window::default(),
        }
    }

    pub fn settings(&self) -> Settings {
        Settings {
            mix: self.mix.value() / PERCENT,
            predelay_s: self.predelay.value() / MS_PER_S,
            early_db: self.early.value(),
            late_db: self.late.value(),
            width: self.width.value() / PERCENT,
            gain_db: self.gain.value(),
            bypass: self.bypass.value(),
            shaping: Shaping {
                decay: self.decay.value(),
                low_decay: self.low_decay.value(),
                high_decay: self.high_decay.value(),
                shape: self.shape.value(),
                frame_gains_db: self.frames.db(),
            },
        }
    }

    /// Refuses a whole state if any part of it is damaged.
    pub fn filter(state: &mut PluginState) {
        state::refuse_unless(state, |state| {
            let frames = state::field::<[f32; FRAMES]>(state, "frames");
            let source = state::field::<StoredSource>(state, "room");
            frames.is_some_and(|all| all.iter().all(|db| Shaping::FRAME_GAIN_DB.contains(db)))
                && source.as_ref().and_then(Source::restore).is_some()
        });
    }
}

/// `Gated`, or `Gated 40 %` on the way there from the shape before.
fn show_shape(shape: f32) -> String {
    let steps = (shape * PERCENT).round() as usize;
    let names = Shaping::SHAPE_NAMES;
    let name = names[steps.div_ceil(PERCENT as usize).min(names.len() - 1)];
    match steps % PERCENT as usize {
        0 => name.into(),
        share => format!("{name} {share} %"),
    }
}

/// Reads what [`show_shape`] writes, the start of a name, or a number from 0 to 3.
fn read_shape(text: &str) -> Option<f32> {
    let text = text.trim().to_lowercase();
    let letters = text.find(|c: char| !c.is_alphabetic());
    let (word, share) = text.split_at(letters.unwrap_or(text.len()));
    if word.is_empty() {
        return Unit::Count.read(share);
    }
    let is_named = |name: &&str| name.to_lowercase().starts_with(word);
    let place = Shaping::SHAPE_NAMES.iter().position(is_named)? as f32;
    match share.trim() {
        "" => Some(place),
        share => Some(place - 1.0 + (Unit::Percent.read(share)? / PERCENT).clamp(0.0, 1.0)),
    }
}

/// The drawn gain of each frame of the tail.
#[derive(Default)]
pub struct FrameGains([AtomicF32; FRAMES]);

impl FrameGains {
    pub fn db(&self) -> [f32; FRAMES] {
        self.0.each_ref().map(|db| db.load(Ordering::Relaxed))
    }

    pub fn set_db(&self, gains_db: [f32; FRAMES]) {
        for (slot, db) in self.0.iter().zip(gains_db) {
            slot.store(db, Ordering::Relaxed);
        }
    }
}

impl PersistentField<'_, [f32; FRAMES]> for FrameGains {
    fn set(&self, gains_db: [f32; FRAMES]) {
        self.set_db(gains_db);
    }

    fn map<F: Fn(&[f32; FRAMES]) -> R, R>(&self, f: F) -> R {
        f(&self.db())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shapes_read_back_as_they_are_shown_or_typed() {
        for step in 0..=300 {
            let shape = step as f32 / PERCENT;
            assert!((read_shape(&show_shape(shape)).unwrap() - shape).abs() < 1e-4);
        }
        assert_eq!(show_shape(1.4), "Reversed 40 %");
        let typed = ["gate", " REV 50% ", "2,5", "nan", "loud", ""].map(read_shape);
        assert_eq!(typed, [Some(1.0), Some(1.5), Some(2.5), None, None, None]);
    }
}
