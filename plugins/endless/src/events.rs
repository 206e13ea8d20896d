//! The host's note and MIDI events, in the engine's terms.

use nice_plug::midi::Key;
use nice_plug::prelude::NoteEvent;
use velvet_dsp::processor::{Event, NoteEvent as Note, NoteName};
use velvet_dsp::sustain::parameters::BEND_RANGE;

const SUSTAIN_PEDAL: u8 = 64;
const ALL_SOUND_OFF: u8 = 120;
const RESET_CONTROLLERS: u8 = 121;
/// The mode changes that follow All Notes Off imply it.
const ALL_NOTES_OFF: std::ops::RangeInclusive<u8> = 123..=127;

/// At most three engine events for one of the host's.
pub fn translate(event: NoteEvent<()>) -> impl Iterator<Item = Event> {
    let name = NoteName {
        id: event.voice_id().and_then(|id| id.id()),
        channel: event.channel().and_then(|channel| channel.number()),
        key: key(&event).number(),
    };
    let one = |event| [Some(event), None, None];
    let note = |event| one(Event::Note(event));
    let events = match event {
        NoteEvent::NoteOn { velocity, .. } => note(Note::NoteOn(name, velocity)),
        NoteEvent::NoteOff { .. } => note(Note::NoteOff(name)),
        NoteEvent::Choke { .. } => note(Note::Choke(name)),
        NoteEvent::PolyTuning { tuning, .. } => note(Note::Tuning(name, tuning)),
        NoteEvent::PolyPressure { pressure, .. }
        | NoteEvent::MidiChannelPressure { pressure, .. } => one(Event::Pressure(name, pressure)),
        NoteEvent::PolyBrightness { brightness, .. } => one(Event::Timbre(name, brightness)),
        NoteEvent::MidiProgramChange { program, .. } => one(Event::Program(program)),
        NoteEvent::MidiPitchBend { channel, value, .. } => {
            note(Note::Bend(channel, bend_semitones(value)))
        }
        NoteEvent::MidiCC {
            channel, cc, value, ..
        } => {
            let [first, second] = notes_for(channel, cc, value).map(|note| note.map(Event::Note));
            [first, second, Some(Event::Controller(channel, cc, value))]
        }
        _ => [None; 3],
    };
    events.into_iter().flatten()
}

fn key(event: &NoteEvent<()>) -> Key {
    match *event {
        NoteEvent::NoteOn { key, .. }
        | NoteEvent::NoteOff { key, .. }
        | NoteEvent::Choke { key, .. }
        | NoteEvent::PolyTuning { key, .. }
        | NoteEvent::PolyPressure { key, .. }
        | NoteEvent::PolyBrightness { key, .. } => key,
        _ => Key::Wildcard,
    }
}

/// The controllers that act whatever Controllers says.
fn notes_for(channel: u8, cc: u8, value: f32) -> [Option<Note>; 2] {
    match cc {
        SUSTAIN_PEDAL => [Some(Note::Pedal(value >= 0.5)), None],
        ALL_SOUND_OFF => [Note::AllNotesOff, Note::Choke(NoteName::default())].map(Some),
        RESET_CONTROLLERS => [Note::Pedal(false), Note::Bend(channel, 0.0)].map(Some),
        _ => [
            ALL_NOTES_OFF.contains(&cc).then_some(Note::AllNotesOff),
            None,
        ],
    }
}

/// The wheel's 14 bits have no exact middle, so the steps next to it count as rest. The engine
/// scales this from the default Bend Range to the chosen one.
fn bend_semitones(wheel: f32) -> f32 {
    const STEP: f32 = 2.0 / 16_383.0;
    let throw = 2.0 * wheel - 1.0;
    if throw.abs() < STEP {
        0.0
    } else {
        BEND_RANGE.default * throw
    }
}
