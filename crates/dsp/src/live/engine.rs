//! Ties the recorder, the store, the segment pool and the voice pool to the controls.

use std::ops::Range;

use super::capacity::Capacity;
use super::capturing::Capturer;
use super::controls::{as_played, chosen_root, chosen_slot, is_trailing, plays_keys};
use super::hold::HeldBy;
use super::keyboard::{Keyboard, Note};
use super::metronome::Metronome;
use super::midi::{Channels, RESET_CONTROLLERS, SOSTENUTO};
use super::output::OutputStage;
use super::pulse::Pulse;
use super::segments::{Change, Phase, RECUT_S, SegmentPool};
use super::store::{CaptureStore, Captures, StoredCapture};
use super::switches::Switches;
use super::voices::{Context, STEAL_S, VoicePool};
use super::worker::AnalysisWorker;
use crate::parameter::Values;
use crate::processor::{Event, NoteEvent, NoteName, Transport};
use crate::signal::ducker::Ducker;
use crate::signal::grid::Grid;
use crate::signal::level::sanitise;
use crate::signal::ramp::Ramp;
use crate::signal::varispeed;
use crate::sustain::parameters::*;
use crate::sustain::{Capture, STEREO};
use crate::{CHUNK, Chunk};

/// Keys that go down within this of each other are one chord.
const CHORD_S: f32 = 0.03;
/// Per-note tuning is bounded as CLAP bounds it.
const WIDEST_TUNING_SEMITONES: f32 = 120.0;

/// All of Endless but its host. Only [`Engine::new`] allocates.
///
/// For each block: [`Engine::set_values`], then [`Engine::process`] up to each event's frame in turn.
pub struct Engine {
    capacity: Capacity,
    sample_rate_hz: u32,
    is_mono: bool,
    /// As they were set.
    asked: Values,
    /// As they are played: a change of slot may be waiting for the grid.
    values: Values,
    slot_gains: [f32; SLOTS],
    switches: Switches,
    metronome: Metronome,
    capturer: Capturer,
    segments: SegmentPool,
    keyboard: Keyboard,
    voices: VoicePool,
    pulse: Pulse,
    ducker: Ducker,
    output: OutputStage,
    /// Frames since processing started. Housekeeping happens on every multiple of the chunk size.
    clock: u64,
    /// The frame on which the layers last changed, and the crossfade that they were given.
    last_glide: Option<(u64, f32)>,
}

/// Borrows what the voice pool reads, and leaves the pool itself free to be changed.
macro_rules! context {
    ($engine:ident) => {
        Context {
            segments: &$engine.segments,
            keyboard: &$engine.keyboard,
            values: &$engine.values,
            is_mono: $engine.is_mono,
            chunk: $engine.clock / crate::CHUNK as u64,
        }
    };
}

impl Engine {
    /// An engine with no capture, for one or two channels.
    pub fn new(sample_rate_hz: u32, channel_count: usize) -> Self {
        Self::with_capacity(
            sample_rate_hz,
            channel_count,
            &Values::new(ALL),
            Capacity::FULL,
        )
    }

    /// The same, with memory mapped in advance for the Layers and the Length of `values`.
    pub(super) fn with_capacity(
        sample_rate_hz: u32,
        channel_count: usize,
        values: &Values,
        capacity: Capacity,
    ) -> Self {
        let (capacity, values) = (capacity.bounded(), capacity.limit(*values));
        let (layers, length_s) = (values.count(LAYERS), values.seconds(LENGTH));
        varispeed::prepare();
        Self {
            capacity,
            sample_rate_hz,
            is_mono: channel_count < STEREO,
            asked: Values::implied_by(ALL, 1),
            values: Values::implied_by(ALL, 1),
            slot_gains: [1.0; SLOTS],
            switches: Switches::new(sample_rate_hz),
            metronome: Metronome::new(sample_rate_hz),
            pulse: Pulse::new(sample_rate_hz),
            ducker: Ducker::new(sample_rate_hz as f32),
            capturer: Capturer::new(sample_rate_hz, channel_count.clamp(1, STEREO), &capacity),
            segments: SegmentPool::new(sample_rate_hz, &capacity, layers, length_s),
            keyboard: Keyboard::new(capacity.notes),
            voices: VoicePool::new(sample_rate_hz, capacity, layers, length_s),
            output: OutputStage::new(sample_rate_hz),
            clock: 0,
            last_glide: None,
        }
    }

    pub(super) fn use_direct_taps(&mut self) {
        self.voices.use_direct_taps();
    }

    /// Forgets everything but the captures. If Freeze is on when processing goes on, they sound.
    pub fn reset(&mut self) {
        self.capturer.restart();
        self.keyboard.clear();
        self.keyboard.channels = Channels::new();
        self.voices.clear();
        self.ducker.clear();
        self.switches = Switches::new(self.sample_rate_hz);
        self.metronome = Metronome::new(self.sample_rate_hz);
        self.pulse = Pulse::new(self.sample_rate_hz);
        self.output = OutputStage::new(self.sample_rate_hz);
        (self.clock, self.last_glide, self.segments.phase) = (0, None, Phase::Opening);
    }

    /// Replaces the chosen slot's captures at the next [`Engine::set_values`]. Freeze being on then
    /// captures nothing. If it is off and they are `to_be_heard`, the next Freeze plays them
    /// instead of capturing.
    pub fn load(&mut self, captures: Captures, to_be_heard: bool) {
        let mut store = self.store().clone();
        let mut loaded = captures.into_iter().flatten().map(StoredCapture::from);
        store.replace(
            chosen_slot(&self.values),
            std::array::from_fn(|_| loaded.next()),
        );
        store.forget_controls();
        self.open(store);
        if to_be_heard {
            self.capturer.hold.load();
        }
    }

    /// Loads a project's captures at the next [`Engine::set_values`]. Freeze being on then captures
    /// nothing.
    pub fn open(&mut self, store: CaptureStore) {
        self.edit(store);
        self.segments.phase = Phase::Opening;
    }

    /// Loads a changed copy of [`Engine::store`], and glides to what then sounds.
    pub fn edit(&mut self, store: CaptureStore) {
        self.capturer.adopt(store);
    }

    /// Every capture.
    pub fn store(&self) -> &CaptureStore {
        self.capturer.store()
    }

    /// The host's transport has started or jumped, and a block of `block_frames` follows. A press
    /// within that block or 50 ms plays what is stored.
    pub fn locate(&mut self, block_frames: usize) {
        self.capturer.hold.start(self.clock, block_frames);
        self.switches.jumped_at = self.clock;
    }

    /// The host's loop has wrapped, and a block of `block_frames` follows. The music goes on, so
    /// a press records.
    pub fn wrap(&mut self, block_frames: usize) {
        self.capturer.wrap(self.clock, block_frames);
        self.switches.jumped_at = self.clock;
    }

    /// Sets each slot's level, as an amplitude ratio.
    pub fn set_slot_gains(&mut self, gains: [f32; SLOTS]) {
        self.slot_gains = gains.map(sanitise);
    }

    /// The slot that a program change has chosen in place of Slot, from 0.
    pub fn program(&self) -> Option<usize> {
        self.switches.program()
    }

    /// Follows `values`, from the next frame on.
    pub fn set_values(&mut self, values: impl Into<Values>, worker: &mut impl AnalysisWorker) {
        let asked = self.capacity.limit(values.into());
        let before = std::mem::replace(&mut self.asked, asked);
        let is_opening = self.segments.phase == Phase::Opening;
        self.voices.is_offline = worker.is_offline();
        self.switches.follow(&before, &asked);
        let mut slot = chosen_slot(&self.values);
        if is_opening {
            let commands = self.switches.open();
            slot = chosen_slot(&asked);
            self.capturer.obey(commands, &asked, self.clock);
        }
        // Position belongs to the slot that was chosen last, even before that sounds.
        let chosen = asked.with(SLOT, 1 + self.program().unwrap_or(chosen_slot(&asked)));
        self.capturer.set_values(&before, &chosen, is_opening);
        if asked == before && !is_opening {
            return;
        }
        self.values = as_played(&asked).with(SLOT, 1 + slot);
        self.follow_midi_settings(&before);
        self.set_output();
        if is_opening {
            if asked.is_on(STOP_WITH_HOST) && !self.metronome.is_playing {
                self.let_go();
            }
            self.load_layers(worker);
        }
        self.obey_switches();
        self.update_voices(asked.seconds(ATTACK));
    }

    /// Acts on `event`, from the next frame on.
    pub fn handle(&mut self, event: NoteEvent) {
        self.handle_any(Event::Note(event));
    }

    pub(super) fn handle_any(&mut self, event: Event) {
        let unit = |value: f32| sanitise(value).clamp(0.0, 1.0);
        match event {
            Event::Started => return self.locate(0),
            Event::Looped => return self.wrap(0),
            Event::Transport(transport) => return self.follow_transport(&transport),
            Event::Note(event) => self.handle_note(event),
            Event::LetGo => self.let_go(),
            _ if !self.values.is_on(CONTROLLERS) => return,
            Event::Controller(channel, number, value) => {
                if [SOSTENUTO, RESET_CONTROLLERS].contains(&number) {
                    self.keyboard
                        .set_sostenuto(number == SOSTENUTO && value >= 0.5);
                }
                self.keyboard.channels.control(channel, number, unit(value));
                self.set_output();
            }
            Event::Pressure(
                NoteName {
                    id: None,
                    key: None,
                    channel: Some(channel),
                },
                value,
            ) => {
                self.keyboard.channels.touch_mut(channel).pressure = unit(value);
            }
            Event::Pressure(name, value) => {
                self.change_notes(&name, |note| note.touch.pressure = unit(value))
            }
            Event::Timbre(name, value) => {
                self.change_notes(&name, |note| note.touch.set_timbre(unit(value)))
            }
            Event::Program(number) if usize::from(number) < self.capacity.slots => {
                self.switches.choose_program(number.into())
            }
            Event::Program(_) => {}
        }
        self.obey_switches();
        self.update_voices(self.values.seconds(ATTACK));
    }

    fn handle_note(&mut self, event: NoteEvent) {
        let is_keys = plays_keys(&self.values);
        let bounded = |semitones: f32| {
            sanitise(semitones).clamp(-WIDEST_TUNING_SEMITONES, WIDEST_TUNING_SEMITONES)
        };
        match event {
            NoteEvent::NoteOn(name, velocity) => {
                if is_keys && name.key.is_some() && !is_trailing(&self.values) {
                    self.keyboard
                        .press(name, sanitise(velocity).clamp(0.0, 1.0));
                    let chunks = |seconds| seconds * self.sample_rate_hz as f32 / CHUNK as f32;
                    let length =
                        (self.values.is_on(GLISS)).then(|| chunks(self.values.seconds(GLIDE)));
                    (self.keyboard).slide_last(
                        self.clock / CHUNK as u64,
                        length,
                        chunks(CHORD_S) as u64,
                    );
                }
            }
            NoteEvent::NoteOff(name) => self.keyboard.lift(&name),
            NoteEvent::Choke(name) => {
                self.keyboard.remove(&name);
                self.voices.fade_out(STEAL_S, |state| {
                    state.note.is_some_and(|note| note.name.matches(&name))
                });
            }
            NoteEvent::Tuning(name, semitones) => {
                self.change_notes(&name, |note| note.tuning_semitones = bounded(semitones))
            }
            NoteEvent::Bend(channel, semitones) => {
                self.keyboard.channels.bend(channel, bounded(semitones))
            }
            NoteEvent::Pedal(is_down) if is_keys => self.keyboard.set_pedal(is_down),
            NoteEvent::Pedal(is_down) => {
                if self.switches.set_pedal(is_down, &self.values, self.clock) {
                    self.capturer.take_back_press();
                }
            }
            NoteEvent::AllNotesOff => {
                self.keyboard.release_all();
                self.switches.set_pedal(false, &self.values, self.clock);
            }
        }
    }

    fn change_notes(&mut self, name: &NoteName, change: impl Fn(&mut Note)) {
        let sounding = self
            .voices
            .notes_mut()
            .filter(|note| note.name.matches(name));
        self.keyboard
            .matching(name)
            .chain(sounding)
            .for_each(change);
    }

    fn follow_midi_settings(&mut self, before: &Values) {
        let has_moved = |parameter| self.values.get(parameter) != before.get(parameter);
        if has_moved(PLAY) {
            self.keyboard.clear();
        }
        if has_moved(BEND_RANGE) {
            self.keyboard.channels.forget_ranges();
        }
        if has_moved(CONTROLLERS) {
            self.keyboard.channels = Channels::new();
            self.keyboard.set_sostenuto(false);
        }
        if is_trailing(&self.values) {
            self.keyboard.release_all();
        }
    }

    fn follow_transport(&mut self, transport: &Transport) {
        let was_playing = self.metronome.is_playing;
        self.metronome.follow(transport, self.clock);
        if self.values.is_on(STOP_WITH_HOST) && was_playing != transport.is_playing {
            if was_playing {
                self.let_go();
            } else if self.values.is_on(FREEZE) {
                self.capturer.hold.take(HeldBy::Freeze);
            }
            self.update_voices(self.values.seconds(ATTACK));
        }
    }

    fn let_go(&mut self) {
        self.switches.cancel_presses();
        self.keyboard.release_all();
        self.capturer.hold.release(HeldBy::Freeze);
    }

    /// Carries out the commands that are due, and says whether there were any.
    fn obey_switches(&mut self) -> bool {
        let is_due = self.frames_to_commands() == Some(0);
        if is_due {
            let mut commands = self.switches.take();
            commands
                .slot
                .take_if(|slot| !self.values.set(SLOT, 1 + *slot));
            self.capturer.obey(commands, &self.values, self.clock);
        }
        is_due
    }

    fn frames_to_commands(&self) -> Option<usize> {
        (self.switches).frames_left(&self.values, &self.metronome, self.clock)
    }

    fn set_output(&mut self) {
        let approach = if self.clock == 0 {
            Ramp::jump
        } else {
            Ramp::aim
        };
        (self.output).set_values(&self.values, self.keyboard.channels.gain(), approach);
    }

    /// Replaces `frames` of `main` by the dry signal plus the frozen sound. It records `sidechain`
    /// if there is one, and `main` otherwise. Whatever a sidechain channel lacks counts as silence.
    pub fn process(
        &mut self,
        main: &mut [&mut [f32]],
        sidechain: Option<[&[f32]; STEREO]>,
        mut frames: Range<usize>,
        worker: &mut impl AnalysisWorker,
    ) {
        frames.end = main
            .iter()
            .map(|channel| channel.len())
            .min()
            .unwrap_or(0)
            .min(frames.end);
        while !frames.is_empty() {
            if self.obey_switches() {
                self.update_voices(self.values.seconds(ATTACK));
            }
            let length = frames
                .len()
                .min(self.frames_to_commands().unwrap_or(usize::MAX));
            self.process_runs(main, sidechain, frames.start..frames.start + length, worker);
            frames.start += length;
        }
    }

    fn process_runs(
        &mut self,
        main: &mut [&mut [f32]],
        sidechain: Option<[&[f32]; STEREO]>,
        frames: Range<usize>,
        worker: &mut impl AnalysisWorker,
    ) {
        for run in Grid::at(self.clock).cut(frames) {
            if run.starts_chunk() {
                self.tick(worker);
                self.voices.advance_slide(context!(self));
            }
            let span = run.in_block();
            let input = sidechain.unwrap_or([&*main[0], &*main[main.len() - 1]]);
            let input = input.map(|channel| channel.get(span.start..).unwrap_or_default());
            (self.capturer).hear(input, run.in_chunk());
            self.play(main, run.in_block());
            self.clock += span.len() as u64;
        }
    }

    /// The keys that are sounding, one bit for each MIDI note.
    pub fn held_keys(&self) -> u128 {
        self.keyboard
            .notes()
            .iter()
            .filter_map(|note| note.name.key)
            .fold(0, |keys, key| keys | 1 << (key % 128))
    }

    /// Whether the newest capture is being held, as a drone or by a key.
    pub fn is_playing(&self) -> bool {
        self.held_by().is_some()
    }

    /// What keeps the newest capture sounding, if anything does.
    pub fn held_by(&self) -> Option<HeldBy> {
        self.voices.voice_on(self.newest_buffer()?)?;
        match self.values.choice(PLAY) {
            Play::Drone => self.capturer.hold.holder(),
            Play::Keys => Some(HeldBy::Keys),
        }
    }

    /// How long the output has yet to last; `None` while a sound is held, or is about to be.
    pub(super) fn tail_frames(&self) -> Option<usize> {
        let is_settled = self.has_layers_ready()
            && !self.capturer.hold.is_settling()
            && self.frames_to_commands().is_none();
        let frames = self.voices.frames_left().filter(|_| is_settled)?;
        Some(frames as usize + self.output.tail_frames())
    }

    /// Calls `each` with frames of the newest take that are being read: those of at
    /// most `most` of the moving taps, or the place that a texture has reached.
    pub fn read_places(&self, most: usize, each: impl FnMut(usize)) {
        let playing = |buffer| (self.voices.voice_on(buffer)).zip(self.segments.sound(buffer));
        if let Some((pooled, sound)) = self.newest_buffer().and_then(playing) {
            pooled.voice.places(sound, most, each);
        }
    }

    fn newest_buffer(&self) -> Option<usize> {
        match self.values.choice(PLAY) {
            Play::Drone => self.segments.layers().next(),
            Play::Keys => self.segments.keys(),
        }
    }

    fn has_layers_ready(&self) -> bool {
        self.segments.holds(self.store().sounding(&self.values))
    }

    fn load_layers(&mut self, worker: &mut impl AnalysisWorker) {
        self.voices.fade_out(RECUT_S, |_| true);
        self.segments.slot_gain = self.slot_gains[chosen_slot(&self.values)];
        let wanted = self.capturer.store().sounding(&self.values);
        let free_count = self.segments.unused_count(|b| self.voices.uses(b));
        if free_count < wanted.iter().flatten().count() {
            self.voices.cut_off_tails(&self.segments);
        }
        (self.segments).load(wanted, self.clock, |buffer| self.voices.uses(buffer));
        self.publish(worker);
        for layer in 0..MOST_LAYERS {
            self.segments.collect(layer, self.clock, true, worker);
        }
        self.segments
            .update_keys(chosen_root(&self.values).is_none());
    }

    /// Brings the voices into line with the hold and the keyboard. New drones rise over `rise_s`.
    fn update_voices(&mut self, rise_s: f32) {
        let is_held = self.capturer.hold.holder().is_some() && !is_trailing(&self.values);
        if plays_keys(&self.values) || !is_held {
            self.voices.release_drones(self.values.seconds(RELEASE));
        } else if self.has_layers_ready() {
            self.voices.hold_drones(context!(self), rise_s);
            self.capturer.has_sounded[chosen_slot(&self.values)] = true;
        }
        self.voices.follow_keyboard(context!(self));
    }

    fn tick(&mut self, worker: &mut impl AnalysisWorker) {
        self.output.flush();
        self.ducker
            .listen(&self.capturer.heard, self.values.get(DUCK));
        self.segments.slot_gain = self.slot_gains[chosen_slot(&self.values)];
        self.capturer.listen(&self.values, self.clock);

        if let Some(recording) = self.capturer.fresh_recording.take() {
            self.segments.fresh_recording = Some(recording);
        }
        let change = self.segments.tick(
            self.capturer.store().sounding(&self.values),
            plays_keys(&self.values) && chosen_root(&self.values).is_none(),
            self.clock,
            |buffer| self.voices.uses(buffer),
        );
        self.follow(change);
        self.swap_in_copies(worker);
        self.publish(worker);
        if self.voices.has_waiting_notes {
            self.voices.follow_keyboard(context!(self));
        }
        match self.segments.phase {
            Phase::Opening | Phase::Replacing => {}
            Phase::Replaced => {
                self.collect_models(worker);
                self.begin_glide();
                if self.values.is_on(GLISS) {
                    self.voices.begin_slide(context!(self), self.glide_s());
                }
                self.move_keys();
                self.update_voices(self.rise_s());
            }
            Phase::Playing => {
                self.collect_models(worker);
                if self.move_keys() {
                    self.update_voices(self.rise_s());
                }
            }
        }
    }

    fn collect_models(&mut self, worker: &mut impl AnalysisWorker) {
        for layer in 0..MOST_LAYERS {
            let change = self.segments.collect(layer, self.clock, false, worker);
            self.follow(change);
        }
    }

    fn rise_s(&self) -> f32 {
        match self.voices.holds_drone() {
            true => self.glide_s(),
            false => self.values.seconds(ATTACK),
        }
    }

    fn follow(&mut self, change: Option<Change>) {
        match change {
            Some(Change::Moved { from, to }) => self.voices.move_to(context!(self), to, |state| {
                state.buffer == from && state.note.is_none()
            }),
            Some(Change::Prerendered { buffer }) => {
                (self.voices).move_to(context!(self), buffer, |state| state.buffer == buffer)
            }
            Some(Change::Crowded) => self.voices.free_a_buffer(&self.segments),
            None => {}
        }
    }

    /// Limits Glide to the time since the last one, or fast playing would fade the sound out.
    fn begin_glide(&mut self) {
        let gap_s = self.last_glide.map_or(f32::MAX, |(frame, _)| {
            (self.clock - frame) as f32 / self.sample_rate_hz as f32
        });
        let glide_s = self.values.seconds(GLIDE).min(gap_s.max(STEAL_S));
        self.last_glide = Some((self.clock, glide_s));
    }

    fn glide_s(&self) -> f32 {
        (self.last_glide).map_or(self.values.seconds(GLIDE), |(_, glide_s)| glide_s)
    }

    /// Says whether keys have another buffer to play.
    fn move_keys(&mut self) -> bool {
        let before = self.segments.keys();
        let needs_root = chosen_root(&self.values).is_none();
        if !(needs_root && self.capturer.hold.is_provisional()) {
            self.segments.update_keys(needs_root);
        }
        let after = self.segments.keys();
        if let Some((from, to)) = before.zip(after).filter(|(from, to)| from != to) {
            if self.segments.recording(from) == self.segments.recording(to) {
                (self.voices).move_to(context!(self), to, |state| state.note.is_some());
            } else {
                self.voices.glide_notes(context!(self), to, self.glide_s());
            }
        }
        before != after
    }

    /// Frees the recorder's pages from takes that the worker has copied.
    fn swap_in_copies(&mut self, worker: &mut impl AnalysisWorker) {
        let mut swap_in = |capture: &mut Capture| {
            let copy = (capture.take.is_pooled()).then(|| worker.copy_of(&capture.take));
            copy.flatten().map(|copy| capture.take = copy).is_some()
        };
        let mut has_copies = false;
        self.capturer.change_store(|store| {
            (store.captures_mut()).for_each(|capture| has_copies |= swap_in(capture));
            has_copies
        });
        if has_copies {
            (self.segments.captures_mut()).for_each(|capture| _ = swap_in(capture));
        }
    }

    /// Tells the worker of any change. Layers that are still being cut are not worth its time.
    fn publish(&mut self, worker: &mut impl AnalysisWorker) {
        let has_news = self.segments.is_unpublished && self.has_layers_ready();
        if has_news || self.capturer.is_unpublished {
            let layers = self.segments.captures();
            self.capturer.publish(&layers, worker);
            if has_news {
                self.segments.is_unpublished = false;
                worker.publish(layers);
            }
        }
    }

    fn play(&mut self, main: &mut [&mut [f32]], span: Range<usize>) {
        let (mut wet, frames) = ([[0.0; CHUNK]; STEREO], span.len());
        self.voices.mix(context!(self), &mut wet, frames);
        if self.is_mono {
            fold_to_mono(&mut wet, frames);
        }
        let [left, right] = wet.each_mut().map(|chunk| &mut chunk[..frames]);
        self.output.shape([left, right]);
        self.ducker.process([left, right]);
        (self.pulse).process([left, right], &self.values, &self.metronome, self.clock);
        let wet = wet.each_ref().map(|chunk| &chunk[..frames]);
        self.output.mix(main, span, wet, self.values.is_on(LIMIT));
    }
}

fn fold_to_mono([left, right]: &mut [Chunk; STEREO], frames: usize) {
    for frame in 0..frames {
        left[frame] = 0.5 * (left[frame] + right[frame]);
        right[frame] = left[frame];
    }
}
