//! Starts, crossfades, steals and mixes the voices.

use super::MOST_LAYERS;
use super::NoteName;
use super::controls::Controls;
use super::deck::Deck;
use super::keyboard::{Keyboard, MOST_NOTES, Note};
use super::part::{Part, Role};
use crate::Chunk;
use crate::random::child_seed;
use crate::sustain::STEREO;
use crate::sustain::play::envelope::Envelope;
use crate::sustain::play::formant::Designer;
use crate::sustain::play::source::Sound;
use crate::sustain::play::voice::Voicing;

/// Every note and every layer in mid-crossfade, and room for every note to move once more.
const PARTS: usize = 3 * MOST_NOTES + 2 * MOST_LAYERS;
/// The quickest fade that does not click.
pub(super) const STEAL_S: f32 = 0.005;
/// The root of an unpitched capture: C4.
const DEFAULT_ROOT: f32 = 60.0;
/// A note overlaps at most this many taps. More would cost more, and sound no smoother.
const MOST_NOTE_TAPS: f32 = 2_000.0;

/// What the ensemble plays from.
#[derive(Clone, Copy)]
pub(super) struct Score<'a> {
    pub deck: &'a Deck,
    pub keyboard: &'a Keyboard,
    pub controls: &'a Controls,
    pub is_mono: bool,
}

impl<'a> Score<'a> {
    fn read(self, role: &Role) -> Option<(Sound<'a>, Voicing)> {
        let (sound, settings) = (self.deck.sound(role.slot)?, &self.controls.sound);
        let root = self
            .controls
            .root
            .or(self.deck.root(role.slot))
            .unwrap_or(DEFAULT_ROOT);
        let interval = role
            .note
            .map_or(0.0, |note| self.keyboard.pitch(&note) - root);
        let channel_count = if self.is_mono {
            sound.segment.channel_count()
        } else {
            STEREO
        };
        let mut voicing = Voicing::new(settings, interval, channel_count);
        if self.is_mono {
            voicing.drive.width = 0.0;
        }
        if role.note.is_some() {
            let length_s = sound.segment.frames() as f32 / sound.segment.sample_rate_hz() as f32;
            voicing.drive.density_hz = voicing
                .drive
                .density_hz
                .min(settings.density_hz)
                .min(MOST_NOTE_TAPS / length_s);
        }
        Some((sound, voicing))
    }
}

pub(super) struct Ensemble {
    sample_rate_hz: f32,
    parts: Vec<Part>,
    designer: Designer,
    /// Numbers each part's noise.
    parts_started: u64,
}

impl Ensemble {
    pub fn new(sample_rate_hz: u32) -> Self {
        let designer = Designer::new(sample_rate_hz);
        let parts = (0..PARTS)
            .map(|_| Part::new(sample_rate_hz, &designer))
            .collect();
        Self {
            sample_rate_hz: sample_rate_hz as f32,
            parts,
            designer,
            parts_started: 0,
        }
    }

    pub fn clear(&mut self) {
        self.parts.iter_mut().for_each(|part| part.role = None);
        self.parts_started = 0;
    }

    /// Cuts off whatever still lingers on other slots.
    pub fn keep_only_slots(&mut self, slots: &[usize]) {
        for part in &mut self.parts {
            part.role.take_if(|role| !slots.contains(&role.slot));
        }
    }

    pub fn uses(&self, slot: usize) -> bool {
        self.roles().any(|role| role.slot == slot)
    }

    pub fn holds_drone(&self) -> bool {
        self.roles()
            .any(|role| role.note.is_none() && role.is_held())
    }

    /// The first held part on `slot`.
    pub fn part_on(&self, slot: usize) -> Option<&Part> {
        self.parts.iter().find(|part| {
            part.role
                .is_some_and(|role| role.slot == slot && role.is_held())
        })
    }

    /// Gives every layer a drone, rising over `rise_s` while what was there before gives way.
    pub fn hold_drones(&mut self, score: Score, rise_s: f32) {
        let layers = score.deck.layers();
        for &slot in layers {
            if !self
                .roles()
                .any(|role| role.slot == slot && role.note.is_none() && role.is_held())
            {
                self.fade_out(rise_s, |role| {
                    role.note.is_none() && !(role.is_held() && layers.contains(&role.slot))
                });
                self.start(score, slot, None, rise_s);
            }
        }
        self.release(score.controls.release_s, |role| {
            role.note.is_none() && role.is_held() && !layers.contains(&role.slot)
        });
    }

    pub fn release_drones(&mut self, release_s: f32) {
        self.release(release_s, |role| role.note.is_none());
    }

    /// Releases the notes that the keyboard has let go, and starts those that have no voice.
    pub fn follow_keyboard(&mut self, score: Score) {
        let notes = score.keyboard.notes();
        let is_over = |role: &Role| {
            role.note
                .is_some_and(|own| notes.iter().all(|note| note.serial != own.serial))
        };
        self.release(score.controls.release_s, is_over);
        let Some(&slot) = score.deck.layers().first() else {
            return;
        };
        for note in notes {
            if !self
                .roles()
                .any(|role| role.serial() == Some(note.serial) && role.is_held())
            {
                self.make_room_for_a_note();
                self.start(score, slot, Some(*note), score.controls.attack_s);
            }
        }
    }

    /// Crossfades each held note to the new capture in `slot`.
    pub fn glide_notes(&mut self, score: Score, slot: usize, glide_s: f32) {
        let successor = |role, glide| Role {
            slot,
            glide,
            fade: Envelope::OPEN,
            ..role
        };
        let fade_s = self.crossfade(score, glide_s, |role| role.note.is_some(), successor);
        self.fade_out(fade_s, |role| role.note.is_some() && role.fade.is_falling());
    }

    /// Crossfades each held part on slot `from` to a new part on slot `to`.
    pub fn move_slot(&mut self, score: Score, from: usize, to: usize, fade_s: f32) {
        let successor = |role, fade| Role {
            slot: to,
            fade,
            ..role
        };
        self.crossfade(score, fade_s, |role| role.slot == from, successor);
    }

    /// Fades out whichever slot is quietest, of those that are no `layers`.
    pub fn free_a_slot(&mut self, layers: &[usize]) {
        let power = |slot: &usize| -> f32 {
            let on_slot = self.roles().filter(|role| role.slot == *slot);
            on_slot.map(|role| role.gain().powi(2)).sum()
        };
        let spent = (self.roles().map(|role| role.slot)).filter(|slot| !layers.contains(slot));
        let quietest = spent.min_by(|a, b| power(a).total_cmp(&power(b)));
        self.fade_out(STEAL_S, |role| Some(role.slot) == quietest);
    }

    pub fn fade_out(&mut self, fade_s: f32, picks: impl Fn(&Role) -> bool) {
        let frames = self.frames(fade_s);
        self.roles_mut()
            .filter(|role| picks(role))
            .for_each(|role| role.fade.give_way(frames));
    }

    pub fn retune(&mut self, name: &NoteName, semitones: f32) {
        let notes = self.roles_mut().filter_map(|role| role.note.as_mut());
        notes
            .filter(|note| note.name.matches(name))
            .for_each(|note| note.tuning_semitones = semitones);
    }

    /// Adds the next `frames`, a chunk at most, to the start of `output`.
    pub fn mix(&mut self, score: Score, output: &mut [Chunk; STEREO], frames: usize) {
        for part in &mut self.parts {
            let Some((sound, voicing)) = part.role.as_ref().and_then(|role| score.read(role))
            else {
                continue;
            };
            part.mix(sound, &voicing, &mut self.designer, output, frames);
        }
    }

    /// Gives each held part that `moves` picks a `successor`, which is handed the rise to use.
    /// Returns how long the crossfade takes.
    fn crossfade(
        &mut self,
        score: Score,
        fade_s: f32,
        moves: impl Fn(&Role) -> bool,
        successor: impl Fn(Role, Envelope) -> Role,
    ) -> f32 {
        let leaves = |role: &Role| role.is_held() && moves(role);
        let leaving: [_; PARTS] =
            std::array::from_fn(|index| self.parts[index].role.filter(leaves));
        // If too few parts would be left for these to move again, they hurry.
        let is_crowded = self.roles().count() + 2 * leaving.iter().flatten().count() > PARTS;
        let fade_s = if is_crowded { STEAL_S } else { fade_s };
        self.fade_out(fade_s, leaves);
        for role in leaving.into_iter().flatten() {
            self.cast(score, successor(role, Envelope::rise(self.frames(fade_s))));
        }
        fade_s
    }

    fn release(&mut self, release_s: f32, picks: impl Fn(&Role) -> bool) {
        let frames = self.frames(release_s);
        let held = self.roles_mut().filter(|role| !role.envelope.is_falling());
        held.filter(|role| picks(role))
            .for_each(|role| role.envelope.release(frames));
    }

    /// With every voice taken, the quietest released note goes.
    fn make_room_for_a_note(&mut self) {
        let frames = self.frames(STEAL_S);
        let takes_a_voice = |role: &Role| role.note.is_some() && !role.fade.is_falling();
        if self.roles().filter(|role| takes_a_voice(role)).count() >= MOST_NOTES {
            let released = self
                .roles_mut()
                .filter(|role| takes_a_voice(role) && !role.is_held());
            if let Some(quietest) = released.min_by(|a, b| a.gain().total_cmp(&b.gain())) {
                quietest.fade.give_way(frames);
            }
        }
    }

    fn start(&mut self, score: Score, slot: usize, note: Option<Note>, rise_s: f32) {
        let envelope = Envelope::rise(self.frames(rise_s));
        self.cast(
            score,
            Role {
                slot,
                note,
                envelope,
                glide: Envelope::OPEN,
                fade: Envelope::OPEN,
            },
        );
    }

    fn cast(&mut self, score: Score, role: Role) {
        if self.roles().count() >= PARTS - MOST_LAYERS {
            self.fade_out(STEAL_S, |role| role.fade.is_falling());
        }
        // An idle part if there is one; else the quietest on its way out is cut short.
        let cost = |part: &Part| {
            part.role.map_or(-1.0, |role| {
                if role.is_held() {
                    f32::MAX
                } else {
                    role.gain()
                }
            })
        };
        let part = self
            .parts
            .iter_mut()
            .min_by(|a, b| cost(a).total_cmp(&cost(b)));
        if let Some((part, (sound, voicing))) = part.zip(score.read(&role)) {
            self.parts_started += 1;
            part.start(
                role,
                sound,
                &voicing,
                child_seed(score.controls.sound.seed, self.parts_started),
            );
        }
    }

    fn roles(&self) -> impl Iterator<Item = &Role> {
        self.parts.iter().filter_map(|part| part.role.as_ref())
    }

    fn roles_mut(&mut self) -> impl Iterator<Item = &mut Role> {
        self.parts.iter_mut().filter_map(|part| part.role.as_mut())
    }

    fn frames(&self, seconds: f32) -> u32 {
        (seconds * self.sample_rate_hz) as u32
    }
}
