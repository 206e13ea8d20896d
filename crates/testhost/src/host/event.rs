//! What can happen to a plugin during a render.

use clack_host::events::Match;
use clack_host::events::event_types::{
    MidiEvent, NoteChokeEvent, NoteExpressionEvent, NoteExpressionType, NoteOffEvent, NoteOnEvent,
    ParamValueEvent,
};
use clack_host::prelude::*;

const CONTROL_CHANGE: u8 = 0xB0;
const PITCH_BEND: u8 = 0xE0;
const SUSTAIN_PEDAL: u8 = 64;
const ALL_NOTES_OFF: u8 = 123;
const BEND_CENTRE: f64 = 8_192.0;

/// A parameter's value. Text, numbers and `bool`s convert to it.
#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    /// As a user would type it: `"LP"`, `"-6 dB"`. A number is typed with no unit.
    Text(String),
    /// A place in the range, from 0 to 1.
    Normalized(f64),
}

impl From<bool> for Value {
    fn from(on: bool) -> Self {
        Self::Normalized(on.into())
    }
}

macro_rules! typed_in {
    ($($kind:ty),*) => {$(
        impl From<$kind> for Value {
            fn from(value: $kind) -> Self {
                Self::Text(value.to_string())
            }
        }
    )*};
}
typed_in!(&str, String, f32, f64, i32, u32);

/// Automation, a note or a MIDI message. Notes are on the first channel.
#[derive(Clone, Debug, PartialEq)]
pub enum Event {
    /// A parameter, by the name that hosts show, takes a value.
    Set(String, Value),
    /// A CLAP note starts: its key, and its velocity from 0 to 1.
    NoteOn(u8, f64),
    /// The CLAP note on this key is released.
    NoteOff(u8),
    /// The CLAP note on this key is cut off.
    Choke(u8),
    /// The CLAP note on this key takes an expression value.
    Expression(u8, NoteExpressionType, f64),
    /// Any three MIDI bytes.
    Midi([u8; 3]),
}

impl Event {
    /// The parameter called `name` takes `value`.
    pub fn set(name: &str, value: impl Into<Value>) -> Self {
        Self::Set(name.into(), value.into())
    }

    /// The CLAP note on `key` is retuned.
    pub fn tuning(key: u8, semitones: f64) -> Self {
        Self::Expression(key, NoteExpressionType::Tuning, semitones)
    }

    /// The sustain pedal goes down or up.
    pub fn pedal(down: bool) -> Self {
        Self::Midi([CONTROL_CHANGE, SUSTAIN_PEDAL, if down { 127 } else { 0 }])
    }

    /// The pitch wheel moves to `amount`, from -1 to 1.
    pub fn bend(amount: f64) -> Self {
        let steps = (BEND_CENTRE * (1.0 + amount))
            .round()
            .min(2.0 * BEND_CENTRE - 1.0) as u16;
        Self::Midi([PITCH_BEND, (steps & 0x7F) as u8, (steps >> 7) as u8])
    }

    /// MIDI's all-notes-off.
    pub fn all_notes_off() -> Self {
        Self::Midi([CONTROL_CHANGE, ALL_NOTES_OFF, 0])
    }
}

/// An event with its parameter looked up, ready for the audio thread.
pub(super) enum Resolved {
    Parameter(ClapId, f64),
    Other(Event),
}

impl Resolved {
    pub fn push_to(&self, events: &mut EventBuffer, time: u32) {
        let note = |key: u8| Pckn::new(0u16, 0u16, u16::from(key), Match::All);
        match *self {
            Self::Parameter(id, value) => {
                events.push(&ParamValueEvent::new(time, id, Pckn::match_all(), value));
            }
            Self::Other(Event::Set(..)) => unreachable!("parameters have been looked up"),
            Self::Other(Event::NoteOn(key, velocity)) => {
                events.push(&NoteOnEvent::new(time, note(key), velocity));
            }
            Self::Other(Event::NoteOff(key)) => {
                events.push(&NoteOffEvent::new(time, note(key), 0.0))
            }
            Self::Other(Event::Choke(key)) => events.push(&NoteChokeEvent::new(time, note(key))),
            Self::Other(Event::Expression(key, kind, value)) => {
                events.push(&NoteExpressionEvent::new(time, note(key), kind, value));
            }
            Self::Other(Event::Midi(bytes)) => events.push(&MidiEvent::new(time, 0, bytes)),
        }
    }
}
