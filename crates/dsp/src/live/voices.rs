//! Starts, crossfades, steals and mixes the voices.

use super::capacity::Capacity;
use super::controls::chosen_root;
use super::expression::Gains;
use super::keyboard::{Keyboard, Note};
use super::pooled_voice::{Part, PooledVoice, VoiceState};
use super::segments::{DEFAULT_ROOT, RECUT_S, SegmentPool};
use super::slide::{Cue, HANDOVER_S, Slide};
use crate::Chunk;
use crate::parameter::Values;

use crate::signal::random::child_seed;
use crate::sustain::STEREO;
use crate::sustain::analysis::variant;
use crate::sustain::parameters::{ATTACK, DENSITY, GLIDE, RELEASE, SEED};
use crate::sustain::play::envelope::Envelope;
use crate::sustain::play::formant::Designer;

use crate::sustain::play::velvet::Arena;
use crate::sustain::play::voice::Voicing;

/// The quickest fade that does not click.
pub(super) const STEAL_S: f32 = 0.005;
/// A Glide up to this only hides a join, so a release gives way as fast as the new drone rises.
const SHORT_GLIDE_S: f32 = 0.15;
/// A note overlaps at most this many taps. More would cost more, and sound no smoother.
const MOST_NOTE_TAPS: f32 = 2_000.0;

/// What the voice pool plays from.
#[derive(Clone, Copy)]
pub(super) struct Context<'a> {
    pub segments: &'a SegmentPool,
    pub keyboard: &'a Keyboard,
    pub values: &'a Values,
    pub is_mono: bool,
    /// Chunks since processing started.
    pub chunk: u64,
}

impl<'a> Context<'a> {
    fn read(self, state: &VoiceState) -> Option<Part<'a>> {
        let sound = self.segments.sound(state.buffer)?;
        let root = chosen_root(self.values)
            .or(self.segments.root(state.buffer))
            .unwrap_or(DEFAULT_ROOT);
        let interval = state.note.map_or(0.0, |note| {
            self.keyboard.pitch(&note, self.values) + note.portamento.semitones(self.chunk) - root
        });
        let channel_count = if self.is_mono {
            sound.segment.channel_count()
        } else {
            STEREO
        };
        let mut voicing = Voicing::new(self.values, interval, channel_count);
        if self.is_mono {
            voicing.drive.width = 0.0;
        }
        if state.note.is_some() {
            let length_s = sound.segment.frames() as f32 / sound.segment.sample_rate_hz() as f32;
            voicing.drive.density_hz = voicing
                .drive
                .density_hz
                .min(self.values.get(DENSITY))
                .min(MOST_NOTE_TAPS / length_s);
        }
        let touch = (state.note).map(|note| self.keyboard.touch(&note, self.values));
        let gains = Gains::new(self.segments.gain(state.buffer), touch.unwrap_or_default());
        Some(Part {
            sound,
            voicing,
            gains,
        })
    }
}

pub(super) struct VoicePool {
    capacity: Capacity,
    sample_rate_hz: f32,
    pool: Vec<PooledVoice>,
    designer: Designer,
    arena: Arena,
    slide: Slide,
    /// Numbers each voice's noise.
    voices_started: u64,
    /// The last chunk in which notes started, and how many did.
    note_starts: (u64, usize),
    pub has_waiting_notes: bool,
    pub is_offline: bool,
}

impl VoicePool {
    /// Memory is mapped in advance for `layers` of `length_s`, and for those that fade out under them.
    pub fn new(sample_rate_hz: u32, capacity: Capacity, layers: usize, length_s: f32) -> Self {
        let designer = Designer::new(sample_rate_hz);
        let voice = |_| {
            let mut pooled = PooledVoice::new(sample_rate_hz, &designer);
            (pooled.voice.source.noise.velvet).shrink_to(capacity.length_s);
            pooled
        };
        let mut pool: Vec<_> = (0..capacity.voices()).map(voice).collect();
        let resident = 2 * layers - 1;
        (pool[..resident].iter_mut())
            .for_each(|pooled| pooled.voice.source.noise.velvet.make_resident());
        let frames = |length_s: f32| (length_s * sample_rate_hz as f32) as usize;
        let (tails, longest) = (capacity.tails(), capacity.segment_frames(sample_rate_hz));
        let mut arena = Arena::new(pool.len(), tails, longest, frames(capacity.length_s));
        arena.make_resident(resident, frames(length_s));
        Self {
            capacity,
            sample_rate_hz: sample_rate_hz as f32,
            pool,
            designer,
            arena,
            slide: Slide::new(sample_rate_hz),
            voices_started: 0,
            note_starts: (0, 0),
            has_waiting_notes: false,
            is_offline: false,
        }
    }

    pub fn use_direct_taps(&mut self) {
        for pooled in &mut self.pool {
            pooled.voice.source.noise.velvet.release(&mut self.arena);
        }
        self.arena = Arena::empty();
    }

    pub fn clear(&mut self) {
        self.pool.iter_mut().for_each(|pooled| pooled.state = None);
        (self.voices_started, self.note_starts) = (0, (0, 0));
        self.slide.clear();
    }

    /// Cuts off whatever still lingers on buffers that `segments` no longer needs.
    pub fn cut_off_tails(&mut self, segments: &SegmentPool) {
        for pooled in &mut self.pool {
            pooled.state.take_if(|state| !segments.needs(state.buffer));
        }
    }

    pub fn uses(&self, buffer: usize) -> bool {
        self.states().any(|state| state.buffer == buffer)
    }

    /// How long the last voice has left; `None` while one is held.
    pub fn frames_left(&self) -> Option<u32> {
        let slide = self
            .slide
            .fall
            .frames_left()
            .filter(|_| self.slide.is_sounding());
        (self.states()).try_fold(slide.unwrap_or(0), |most, state| {
            Some(state.frames_left()?.max(most))
        })
    }

    pub fn holds_drone(&self) -> bool {
        self.states()
            .any(|state| state.note.is_none() && state.is_held())
    }

    /// The first held voice on `buffer`.
    pub fn voice_on(&self, buffer: usize) -> Option<&PooledVoice> {
        self.pool.iter().find(|pooled| {
            pooled
                .state
                .is_some_and(|state| state.buffer == buffer && state.is_held())
        })
    }

    /// Has Gliss take the drone that is no longer a layer to the newest layer, if both allow it.
    /// Call it at the start of a chunk.
    pub fn begin_slide(&mut self, context: Context, glide_s: f32) {
        let segments = context.segments;
        let leaves = |state: &VoiceState| {
            state.note.is_none() && state.is_held() && segments.layers().all(|b| b != state.buffer)
        };
        let old =
            (self.pool.iter()).filter_map(|pooled| Some((pooled, pooled.state.filter(leaves)?)));
        let old = old.max_by_key(|(_, state)| state.is_muted);
        let new = (segments.layers().next()).filter(|&buffer| self.voice_on(buffer).is_none());
        let Some(((old, state), buffer)) = old.zip(new) else {
            return;
        };
        let is_free = state.is_muted || !self.slide.is_sounding();
        if is_free
            && segments
                .sound(state.buffer)
                .is_some_and(|sound| self.slide.begin(old, sound, glide_s))
        {
            self.fade_out(HANDOVER_S, |other| {
                other.note.is_none() && other.buffer == state.buffer
            });
            let state = VoiceState {
                buffer,
                note: None,
                envelope: Envelope::OPEN,
                glide: Envelope::OPEN,
                fade: Envelope::OPEN,
                is_muted: true,
            };
            self.allocate(context, state);
        }
    }

    /// Once a chunk. A slide whose voice has been released, or has given way, does the same.
    pub fn advance_slide(&mut self, context: Context) {
        if !self.slide.is_sounding() {
            return;
        }
        let muted = || {
            (self.pool.iter())
                .filter_map(|pooled| Some((pooled, pooled.state.filter(|state| state.is_muted)?)))
        };
        let new = muted().find(|(_, state)| state.is_held());
        if new.is_none() && self.slide.is_held() {
            let falls = muted().filter_map(|(_, state)| state.frames_left());
            let frames = falls.max().unwrap_or(0).max(self.frames(STEAL_S));
            match muted().any(|(_, state)| state.envelope.is_falling()) {
                true => self.slide.fall.release(frames),
                false => self.slide.fall.give_way(frames),
            }
        }
        let new = new.and_then(|(pooled, state)| {
            Some((pooled, context.segments.sound(state.buffer)?, state.buffer))
        });
        if let Cue::Enter(frames) = self.slide.advance(new) {
            for state in self
                .states_mut()
                .filter(|state| state.is_muted && !state.envelope.is_falling())
            {
                (state.is_muted, state.glide) = (false, Envelope::rise(frames));
            }
        }
    }

    /// Gives every layer a drone, rising over `rise_s` while what was there before gives way.
    pub fn hold_drones(&mut self, context: Context, rise_s: f32) {
        let is_layer = |state: &VoiceState| context.segments.layers().any(|b| b == state.buffer);
        let (segments, glide_s) = (context.segments, context.values.seconds(GLIDE));
        let is_other_tail = |state: &VoiceState| {
            let is_same = |layer| segments.recording(layer) == segments.recording(state.buffer);
            glide_s > SHORT_GLIDE_S
                && state.envelope.is_falling()
                && !segments.layers().any(is_same)
        };
        for buffer in context.segments.layers() {
            if !self
                .states()
                .any(|state| state.buffer == buffer && state.note.is_none() && state.is_held())
            {
                self.fade_out(rise_s, |state| {
                    state.note.is_none()
                        && !(state.is_held() && is_layer(state))
                        && !is_other_tail(state)
                });
                self.fade_out(rise_s.max(glide_s), |state| {
                    state.note.is_none() && is_other_tail(state)
                });
                self.start(context, buffer, None, rise_s);
            }
        }
        self.release(context.values.seconds(RELEASE), |state| {
            state.note.is_none() && state.is_held() && !is_layer(state)
        });
    }

    pub fn release_drones(&mut self, release_s: f32) {
        self.release(release_s, |state| state.note.is_none());
    }

    /// Releases the notes that the keyboard has let go, and starts those that have no voice.
    pub fn follow_keyboard(&mut self, context: Context) {
        let (notes, keys) = (context.keyboard.notes(), context.segments.keys());
        let is_over = |state: &VoiceState| {
            state.note.is_some_and(|own| {
                keys.is_none() || notes.iter().all(|note| note.serial != own.serial)
            })
        };
        self.release(context.values.seconds(RELEASE), is_over);
        self.has_waiting_notes = false;
        if self.note_starts.0 != context.chunk {
            self.note_starts = (context.chunk, 0);
        }
        let Some(buffer) = keys else {
            return;
        };
        for note in notes {
            if !self
                .states()
                .any(|state| state.serial() == Some(note.serial) && state.is_held())
            {
                self.note_starts.1 += 1;
                if self.note_starts.1
                    > variant::chosen(context.values)
                        .timing()
                        .most_starts_per_chunk
                {
                    self.has_waiting_notes = true;
                    return;
                }
                self.make_room_for_a_note();
                self.start(context, buffer, Some(*note), context.values.seconds(ATTACK));
            }
        }
    }

    /// Crossfades each held note to the new capture in `buffer`.
    pub fn glide_notes(&mut self, context: Context, buffer: usize, glide_s: f32) {
        let successor = |state, glide| VoiceState {
            buffer,
            glide,
            fade: Envelope::OPEN,
            ..state
        };
        let fade_s = self.crossfade(context, glide_s, |state| state.note.is_some(), successor);
        self.fade_out(fade_s, |state| {
            state.note.is_some() && state.fade.is_falling()
        });
    }

    /// Crossfades each held voice that `picks` picks to a new voice on buffer `to`.
    pub fn move_to(&mut self, context: Context, to: usize, picks: impl Fn(&VoiceState) -> bool) {
        let successor = |state, fade| VoiceState {
            buffer: to,
            fade,
            ..state
        };
        self.crossfade(context, RECUT_S, picks, successor);
    }

    /// Fades out whichever buffer is quietest, of those that `segments` no longer needs.
    pub fn free_a_buffer(&mut self, segments: &SegmentPool) {
        let power = |buffer: &usize| -> f32 {
            let on_buffer = self.states().filter(|state| state.buffer == *buffer);
            on_buffer.map(|state| state.gain().powi(2)).sum()
        };
        let spent =
            (self.states().map(|state| state.buffer)).filter(|&buffer| !segments.needs(buffer));
        let quietest = spent.min_by(|a, b| power(a).total_cmp(&power(b)));
        self.fade_out(STEAL_S, |state| Some(state.buffer) == quietest);
    }

    pub fn fade_out(&mut self, fade_s: f32, picks: impl Fn(&VoiceState) -> bool) {
        let frames = self.frames(fade_s);
        self.states_mut()
            .filter(|state| picks(state))
            .for_each(|state| state.fade.give_way(frames));
    }

    /// The notes that the voices play, released ones too.
    pub fn notes_mut(&mut self) -> impl Iterator<Item = &mut Note> {
        self.states_mut().filter_map(|state| state.note.as_mut())
    }

    /// Adds the next `frames`, a chunk at most, to the start of `output`.
    pub fn mix(&mut self, context: Context, output: &mut [Chunk; STEREO], frames: usize) {
        if self.slide.is_sounding() {
            self.slide.mix(output, frames);
        }
        for pooled in &mut self.pool {
            let Some(part) = pooled.state.as_ref().and_then(|state| context.read(state)) else {
                pooled.voice.source.noise.velvet.release(&mut self.arena);
                continue;
            };
            pooled.mix(&part, &mut self.designer, &mut self.arena, output, frames);
        }
    }

    /// Gives each held voice that `moves` picks a `successor`, which is handed the rise to use.
    /// Returns how long the crossfade takes.
    fn crossfade(
        &mut self,
        context: Context,
        fade_s: f32,
        moves: impl Fn(&VoiceState) -> bool,
        successor: impl Fn(VoiceState, Envelope) -> VoiceState,
    ) -> f32 {
        let leaves = |state: &VoiceState| state.is_held() && moves(state);
        let leaving: [_; Capacity::FULL.voices()] =
            std::array::from_fn(|index| self.pool.get(index)?.state.filter(leaves));
        // If too few voices would be left for these to move again, they hurry.
        let is_crowded =
            self.states().count() + 2 * leaving.iter().flatten().count() > self.pool.len();
        let fade_s = if is_crowded { STEAL_S } else { fade_s };
        self.fade_out(fade_s, leaves);
        let fade_frames = self.frames(fade_s);
        for (old, state) in leaving.into_iter().enumerate() {
            let Some(state) = state else { continue };
            let new = self.allocate(context, successor(state, Envelope::rise(fade_frames)));
            if let Ok([new, old]) = self.pool.get_disjoint_mut([new, old]) {
                new.follow(old, context.segments, fade_frames);
            }
        }
        fade_s
    }

    fn release(&mut self, release_s: f32, picks: impl Fn(&VoiceState) -> bool) {
        let frames = self.frames(release_s);
        let held = self
            .states_mut()
            .filter(|state| !state.envelope.is_falling());
        held.filter(|state| picks(state))
            .for_each(|state| state.envelope.release(frames));
    }

    /// With every voice taken, the quietest released note goes.
    fn make_room_for_a_note(&mut self) {
        let frames = self.frames(STEAL_S);
        let takes_a_voice = |state: &VoiceState| state.note.is_some() && !state.fade.is_falling();
        if self.states().filter(|state| takes_a_voice(state)).count() >= self.capacity.notes {
            let released = self
                .states_mut()
                .filter(|state| takes_a_voice(state) && !state.is_held());
            if let Some(quietest) = released.min_by(|a, b| a.gain().total_cmp(&b.gain())) {
                quietest.fade.give_way(frames);
            }
        }
    }

    fn start(&mut self, context: Context, buffer: usize, note: Option<Note>, rise_s: f32) {
        let envelope = Envelope::rise(self.frames(rise_s));
        self.allocate(
            context,
            VoiceState {
                buffer,
                note,
                envelope,
                glide: Envelope::OPEN,
                fade: Envelope::OPEN,
                is_muted: false,
            },
        );
    }

    /// Returns the voice's place in the pool.
    fn allocate(&mut self, context: Context, state: VoiceState) -> usize {
        if self.states().count() >= self.pool.len() - self.capacity.layers {
            self.fade_out(STEAL_S, |state| state.fade.is_falling());
        }
        // An idle voice if there is one; else the quietest on its way out is cut short.
        let cost = |pooled: &PooledVoice| {
            pooled.state.map_or(-1.0, |state| {
                if state.is_held() {
                    f32::MAX
                } else {
                    state.gain()
                }
            })
        };
        let cheapest = (0..self.pool.len())
            .min_by(|&a, &b| cost(&self.pool[a]).total_cmp(&cost(&self.pool[b])));
        let index = cheapest.unwrap_or(0);
        if let Some(mut part) = context.read(&state) {
            // Live, dense taps would overrun the block. A bounce keeps the samples of format 1.
            part.voicing.may_warm_up |= !self.is_offline;
            self.voices_started += 1;
            self.pool[index].start(
                state,
                &part,
                child_seed(context.values.seed(SEED), self.voices_started),
            );
        }
        index
    }

    fn states(&self) -> impl Iterator<Item = &VoiceState> {
        self.pool.iter().filter_map(|pooled| pooled.state.as_ref())
    }

    fn states_mut(&mut self) -> impl Iterator<Item = &mut VoiceState> {
        self.pool
            .iter_mut()
            .filter_map(|pooled| pooled.state.as_mut())
    }

    fn frames(&self, seconds: f32) -> u32 {
        (seconds * self.sample_rate_hz) as u32
    }
}
