//! Which notes are down, whether or not there is anything for them to play yet.

use crate::processor::NoteName;

const CHANNELS: usize = 16;

#[derive(Clone, Copy)]
pub(super) struct Note {
    /// Tells two notes on the same key apart.
    pub serial: u64,
    pub name: NoteName,
    pub velocity: f32,
    pub tuning_semitones: f32,
    /// False while only the pedal holds the note.
    is_down: bool,
}

pub(super) struct Keyboard {
    /// Oldest first.
    notes: Vec<Note>,
    most_notes: usize,
    notes_played: u64,
    bends_semitones: [f32; CHANNELS],
    pedal: bool,
}

impl Keyboard {
    pub fn new(most_notes: usize) -> Self {
        Self {
            most_notes,
            notes: Vec::with_capacity(most_notes),
            notes_played: 0,
            bends_semitones: [0.0; CHANNELS],
            pedal: false,
        }
    }

    pub fn clear(&mut self) {
        self.notes.clear();
        (self.bends_semitones, self.pedal) = ([0.0; CHANNELS], false);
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
            is_down: true,
        });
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
        self.notes.retain(|note| note.is_down || pedal);
    }

    pub fn matching(&mut self, name: &NoteName) -> impl Iterator<Item = &mut Note> {
        self.notes.iter_mut().filter(|note| note.name.matches(name))
    }

    pub fn bend(&mut self, channel: u8, semitones: f32) {
        self.bends_semitones[usize::from(channel) % CHANNELS] = semitones;
    }

    /// The note's pitch as a fractional MIDI note.
    pub fn pitch(&self, note: &Note, bend_scale: f32) -> f32 {
        let bend = self.bends_semitones[usize::from(note.name.channel.unwrap_or(0)) % CHANNELS];
        f32::from(note.name.key.unwrap_or(0)) + note.tuning_semitones + bend_scale * bend
    }
}
