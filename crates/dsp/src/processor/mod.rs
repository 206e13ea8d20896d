//! What every engine offers.

#[cfg(test)]
mod tests;

use crate::parameter::{Parameter, Values};

/// An engine that plays in real time, on the channels that it was built for. None of these calls
/// panics, and none allocates, locks or waits unless the engine was set to work offline.
pub trait Processor {
    /// The present settings.
    fn values(&self) -> &Values;

    /// Starts to move a parameter, smoothly, within a [`CHUNK`](crate::CHUNK). One that needs a new
    /// analysis is heard when that is done. A value that is out of range or not a number is made safe.
    fn set(&mut self, parameter: &Parameter, value: f32);

    /// Acts on `event` from the next frame on, if it means anything to this engine.
    fn handle(&mut self, event: Event);

    /// Replaces the input in `channels`, which have equal length, with the output. Whatever
    /// `sidechain` lacks counts as silence, and so do NaN and infinity.
    fn process_with_sidechain(&mut self, channels: &mut [&mut [f32]], sidechain: &[&[f32]]);

    /// Forgets the input and the notes so far, and keeps the settings and whatever was loaded or
    /// captured. So Endless sounds again if Freeze is on.
    fn reset(&mut self);

    /// How late the output is.
    fn latency_frames(&self) -> usize {
        0
    }

    /// How long the output goes on once the input is silent; `None` while it never ends.
    fn tail_frames(&self) -> Option<usize>;

    /// Processes with no sidechain.
    fn process(&mut self, channels: &mut [&mut [f32]]) {
        self.process_with_sidechain(channels, &[]);
    }

    /// Sets every parameter.
    fn set_all(&mut self, values: &Values) {
        for (parameter, value) in values.iter() {
            self.set(parameter, value);
        }
    }
}

/// Something that happens between two frames.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// A player has done something.
    Note(NoteEvent),
    /// The host's transport has started.
    Started,
    /// The host's loop has wrapped round.
    Looped,
    /// Where the host's transport stands on the next frame. Send it before each block.
    Transport(Transport),
    /// A MIDI controller moves: its channel from 0, its number, and its value from 0 to 1.
    Controller(u8, u8, f32),
    /// Notes are pressed this hard, from 0 to 1. A name with a channel alone is that channel's pressure.
    Pressure(NoteName, f32),
    /// Notes get this timbre, from 0 to 1, where 0.5 leaves them as they are.
    Timbre(NoteName, f32),
    /// A MIDI program change, from 0.
    Program(u8),
    /// Whatever is held is released.
    LetGo,
}

/// A host's transport. Beats are quarter notes, and `None` is what the host does not say.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Transport {
    /// Whether it moves.
    pub is_playing: bool,
    /// Beats per minute.
    pub tempo_bpm: Option<f64>,
    /// From the start of the song.
    pub position_beats: Option<f64>,
    /// The length of a bar: 3 in 6/8.
    pub bar_beats: Option<f64>,
    /// Where the present bar began.
    pub bar_start_beats: Option<f64>,
    /// How many bars came before it.
    pub bar_number: Option<i32>,
}

/// Which notes an event is for; `None` matches any.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct NoteName {
    /// The host's own number for the note.
    pub id: Option<i32>,
    /// The MIDI channel, from 0.
    pub channel: Option<u8>,
    /// The MIDI key.
    pub key: Option<u8>,
}

impl NoteName {
    pub(crate) fn matches(&self, other: &Self) -> bool {
        fn agree<T: PartialEq>(a: Option<T>, b: Option<T>) -> bool {
            a.is_none() || b.is_none() || a == b
        }
        agree(self.id, other.id) && agree(self.channel, other.channel) && agree(self.key, other.key)
    }
}

/// Something that a player does.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum NoteEvent {
    /// A key goes down, with a velocity from 0 to 1.
    NoteOn(NoteName, f32),
    /// Keys come up.
    NoteOff(NoteName),
    /// Notes stop at once, whatever the pedal and the release say.
    Choke(NoteName),
    /// Notes are retuned by this many semitones.
    Tuning(NoteName, f32),
    /// A channel's pitch wheel moves to this many semitones.
    Bend(u8, f32),
    /// The sustain pedal goes down or up. It freezes a drone, and holds keys.
    Pedal(bool),
    /// Every note is released, and the pedal with them.
    AllNotesOff,
}
