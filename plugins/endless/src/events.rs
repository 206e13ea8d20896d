//! The host's note and MIDI events, in the engine's terms.

use nice_plug::midi::{Channel, Key, VoiceID};
use nice_plug::prelude::NoteEvent;
use velvet_dsp::live::{Event, NoteName};
use velvet_dsp::sustain::parameters::BEND_RANGE;

const SUSTAIN_PEDAL: u8 = 64;
const ALL_SOUND_OFF: u8 = 120;
const RESET_CONTROLLERS: u8 = 121;
/// The mode changes that follow All Notes Off imply it.
const ALL_NOTES_OFF: std::ops::RangeInclusive<u8> = 123..=127;

/// At most two engine events for one of the host's.
pub fn translate(event: NoteEvent<()>) -> impl Iterator<Item = Event> {
    let name = |voice_id: VoiceID, channel: Channel, key: Key| NoteName {
        id: voice_id.id(),
        channel: channel.number(),
        key: key.number(),
    };
    let one = |event| [Some(event), None];
    let events = match event {
        NoteEvent::NoteOn {
            voice_id,
            channel,
            key,
            velocity,
            ..
        } => one(Event::NoteOn(name(voice_id, channel, key), velocity)),
        NoteEvent::NoteOff {
            voice_id,
            channel,
            key,
            ..
        } => one(Event::NoteOff(name(voice_id, channel, key))),
        NoteEvent::Choke {
            voice_id,
            channel,
            key,
            ..
        } => one(Event::Choke(name(voice_id, channel, key))),
        NoteEvent::PolyTuning {
            voice_id,
            channel,
            key,
            tuning,
            ..
        } => one(Event::Tuning(name(voice_id, channel, key), tuning)),
        NoteEvent::MidiPitchBend { channel, value, .. } => {
            one(Event::Bend(channel, bend_semitones(value)))
        }
        NoteEvent::MidiCC {
            channel, cc, value, ..
        } => match cc {
            SUSTAIN_PEDAL => one(Event::Pedal(value >= 0.5)),
            ALL_SOUND_OFF => [
                Some(Event::AllNotesOff),
                Some(Event::Choke(NoteName::default())),
            ],
            RESET_CONTROLLERS => [Some(Event::Pedal(false)), Some(Event::Bend(channel, 0.0))],
            _ if ALL_NOTES_OFF.contains(&cc) => one(Event::AllNotesOff),
            _ => [None; 2],
        },
        _ => [None; 2],
    };
    events.into_iter().flatten()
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
