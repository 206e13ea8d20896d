//! Which notes are down, whether or not there is anything for them to play yet.

use super::midi::{Channels, Touch};
use crate::parameter::Values;
use crate::processor::NoteName;
use crate::signal::ramp::smooth_step;

/// A note's slide from the key before. Times are in chunks.
#[derive(Clone, Copy, Default)]
pub(super) struct Portamento {
    from_semitones: f32,
    start: u64,
    length: f32,
}

impl Portamento {
    /// How far the note is from its own key.
    pub fn semitones(&self, chunk: u64) -> f32 {
        let progress = chunk.saturating_sub(self.start) as f32 / self.length.max(1.0);
        self.from_semitones * (1.0 - smooth_step(progress.min(1.0)))
    }
}

#[derive(Clone, Copy)]
pub(super) struct Note {
    /// Tells two notes on the same key apart.
    pub serial: u64,
    pub name: NoteName,
    pub velocity: f32,
    pub tuning_semitones: f32,
    pub touch: Touch,
    pub portamento: Portamento,
    /// False while only a pedal holds the note.
    is_down: bool,
    /// Whether its key was down when the sostenuto pedal was pressed.
    is_caught: bool,
}

pub(super) struct Keyboard {
    /// Oldest first.
    notes: Vec<Note>,
    most_notes: usize,
    notes_played: u64,
    /// The last key, the chunk in which it went down, and the key that it came from.
    last_key: Option<(u8, u64, Option<u8>)>,
    pub channels: Channels,
    pedal: bool,
    sostenuto: bool,
}

impl Keyboard {
    pub fn new(most_notes: usize) -> Self {
        Self {
            most_notes,
            notes: Vec::with_capacity(most_notes),
            notes_played: 0,
            last_key: None,
            channels: Channels::new(),
            pedal: false,
            sostenuto: false,
        }
    }

    pub fn clear(&mut self) {
        self.release_all();
        self.channels.centre_wheels();
        self.last_key = None;
    }

    /// The notes that should be sounding.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }

    /// Past the limit, the oldest note goes; one that only the pedal holds goes first.
    pub fn press(&mut self, name: NoteName, velocity: f32) {
        let same_key = NoteName { id: None, ..name };
        self.notes
            .retain(|note| note.is_down || !note.name.matches(&same_key));
        if self.notes.len() == self.most_notes {
            self.notes.remove(
                self.notes
                    .iter()
                    .position(|note| !note.is_down)
                    .unwrap_or(0),
            );
        }
        self.notes_played += 1;
        self.notes.push(Note {
            serial: self.notes_played,
            name,
            velocity,
            tuning_semitones: 0.0,
            touch: Touch::default(),
            portamento: Portamento::default(),
            is_down: true,
            is_caught: false,
        });
    }

    /// Has the note that was just pressed slide for `length` chunks from the key before. Notes within
    /// `chord` chunks of each other come from the same key.
    pub fn slide_last(&mut self, start: u64, length: Option<f32>, chord: u64) {
        let Some((key, note)) =
            (self.notes.last_mut()).and_then(|note| Some((note.name.key?, note)))
        else {
            return;
        };
        let from = match self.last_key {
            Some((_, at, from)) if start <= at + chord => from,
            Some((last, ..)) => Some(last),
            None => None,
        };
        self.last_key = Some((key, start, from));
        if let Some((length, from)) = length.zip(from) {
            let from_semitones = f32::from(from) - f32::from(key);
            note.portamento = Portamento {
                from_semitones,
                start,
                length,
            };
        }
    }

    pub fn lift(&mut self, name: &NoteName) {
        self.matching(name).for_each(|note| note.is_down = false);
        self.set_pedal(self.pedal);
    }

    pub fn remove(&mut self, name: &NoteName) {
        self.notes.retain(|note| !note.name.matches(name));
    }

    pub fn set_pedal(&mut self, pedal: bool) {
        self.pedal = pedal;
        self.notes
            .retain(|note| note.is_down || note.is_caught || pedal);
    }

    pub fn set_sostenuto(&mut self, is_down: bool) {
        if std::mem::replace(&mut self.sostenuto, is_down) != is_down {
            (self.notes.iter_mut()).for_each(|note| note.is_caught = is_down && note.is_down);
            self.set_pedal(self.pedal);
        }
    }

    /// Lets go of every note, and of both pedals.
    pub fn release_all(&mut self) {
        self.notes.clear();
        (self.pedal, self.sostenuto) = (false, false);
    }

    pub fn matching(&mut self, name: &NoteName) -> impl Iterator<Item = &mut Note> {
        self.notes.iter_mut().filter(|note| note.name.matches(name))
    }

    /// The note's pitch as a fractional MIDI note.
    pub fn pitch(&self, note: &Note, values: &Values) -> f32 {
        let bend = (self.channels).bend_semitones(note.name.channel.unwrap_or(0), values);
        f32::from(note.name.key.unwrap_or(0)) + note.tuning_semitones + bend
    }

    pub fn touch(&self, note: &Note, values: &Values) -> Touch {
        (self.channels).touch(note.name.channel.unwrap_or(0), note.touch, values)
    }
}
