//! Ties the recorder, the segment pool and the voice pool to the controls.

use std::ops::Range;

use super::controls::{Controls, Play};
use super::keyboard::Keyboard;
use super::onsets::OnsetDetector;
use super::output::OutputStage;
use super::recorder::Recorder;
use super::segments::{Change, RECUT_S, SegmentPool};
use super::voices::{Context, STEAL_S, VoicePool};
use super::{AnalysisWorker, Captures, Event, NoteName};
use crate::audio::Frames;
use crate::grid::Grid;
use crate::level::{dot, sanitise};
use crate::ramp::Ramp;
use crate::sustain::play::varispeed;
use crate::sustain::{STEREO, Take};
use crate::{CHUNK, Chunk};

/// Per-note tuning is bounded as CLAP bounds it.
const WIDEST_TUNING_SEMITONES: f32 = 120.0;

/// All of Endless but its host. Only [`Engine::new`] allocates.
///
/// For each block: [`Engine::steer`], then [`Engine::process`] up to each event's frame in turn.
pub struct Engine {
    sample_rate_hz: u32,
    is_mono: bool,
    controls: Controls,
    recorder: Recorder,
    onsets: OnsetDetector,
    segments: SegmentPool,
    keyboard: Keyboard,
    voices: VoicePool,
    output: OutputStage,
    /// Frames since processing started. Housekeeping happens on every multiple of the chunk size.
    clock: u64,
    /// The input of the present chunk so far.
    heard: [Chunk; STEREO],
    /// The frame of the last capture, and the crossfade that it was given.
    last_capture: Option<(u64, f32)>,
    /// Whether Auto has captured something that it is still holding.
    is_auto_holding: bool,
    /// Whether the captures have been loaded to be heard, and have not been yet.
    spares_captures: bool,
    /// Captures to take up before anything more is processed.
    to_load: Option<Captures>,
}

/// Borrows what the voice pool reads, and leaves the pool itself free to be changed.
macro_rules! context {
    ($engine:ident) => {
        Context {
            segments: &$engine.segments,
            keyboard: &$engine.keyboard,
            controls: &$engine.controls,
            is_mono: $engine.is_mono,
        }
    };
}

impl Engine {
    /// An engine with no capture, for one or two channels.
    pub fn new(sample_rate_hz: u32, channel_count: usize) -> Self {
        varispeed::prepare();
        Self {
            sample_rate_hz,
            is_mono: channel_count < STEREO,
            controls: Controls::default(),
            recorder: Recorder::new(sample_rate_hz, channel_count.clamp(1, STEREO)),
            onsets: OnsetDetector::new(sample_rate_hz),
            segments: SegmentPool::new(sample_rate_hz),
            keyboard: Keyboard::new(),
            voices: VoicePool::new(sample_rate_hz),
            output: OutputStage::new(sample_rate_hz),
            clock: 0,
            heard: [[0.0; CHUNK]; STEREO],
            last_capture: None,
            is_auto_holding: false,
            spares_captures: false,
            to_load: Some(Captures::default()),
        }
    }

    /// Forgets everything but the captures. If Freeze is on when processing goes on, they sound.
    pub fn reset(&mut self) {
        self.to_load.get_or_insert_with(|| self.segments.captures());
        self.recorder.clear();
        self.onsets.clear();
        self.keyboard.clear();
        self.voices.clear();
        self.last_capture = None;
        self.output = OutputStage::new(self.sample_rate_hz);
        (self.clock, self.heard, self.is_auto_holding) = (0, [[0.0; CHUNK]; STEREO], false);
    }

    /// Replaces the captures at the next [`Engine::steer`]. Freeze being on then captures nothing.
    /// If it is off and they are `to_be_heard`, the next Freeze plays them instead of capturing.
    pub fn load(&mut self, captures: Captures, to_be_heard: bool) {
        (self.to_load, self.spares_captures) = (Some(captures), to_be_heard);
    }

    /// Takes up the controls, from the next frame on.
    pub fn steer(&mut self, controls: &Controls, worker: &mut impl AnalysisWorker) {
        let controls = controls.bounded();
        let before = std::mem::replace(&mut self.controls, controls);
        if controls == before && self.to_load.is_none() {
            return;
        }
        self.output.steer(
            &controls,
            if self.clock == 0 {
                Ramp::jump
            } else {
                Ramp::aim
            },
        );
        if controls.play != before.play {
            self.keyboard.clear();
        }
        if controls.auto != before.auto {
            self.onsets.clear();
        }
        self.is_auto_holding &= controls.auto && (controls.freeze || !before.freeze);
        match self.to_load.take() {
            Some(captures) => self.take_up(captures, worker),
            None if controls.freeze && !before.freeze => self.freeze(),
            None => {}
        }
        self.update_voices(controls.attack_s);
    }

    /// Acts on `event`, from the next frame on.
    pub fn handle(&mut self, event: Event) {
        let is_keys = self.controls.play == Play::Keys;
        let bounded = |semitones: f32| {
            sanitise(semitones).clamp(-WIDEST_TUNING_SEMITONES, WIDEST_TUNING_SEMITONES)
        };
        match event {
            Event::NoteOn(name, velocity) if is_keys && name.key.is_some() => self
                .keyboard
                .press(name, sanitise(velocity).clamp(0.0, 1.0)),
            Event::NoteOn(..) => {}
            Event::NoteOff(name) => self.keyboard.lift(&name),
            Event::Choke(name) => {
                self.keyboard.remove(&name);
                self.voices.fade_out(STEAL_S, |state| {
                    state.note.is_some_and(|note| note.name.matches(&name))
                });
            }
            Event::Tuning(name, semitones) => {
                self.keyboard
                    .matching(&name)
                    .for_each(|note| note.tuning_semitones = bounded(semitones));
                self.voices.retune(&name, bounded(semitones));
            }
            Event::Bend(channel, semitones) => self.keyboard.bend(channel, bounded(semitones)),
            Event::Pedal(is_down) => {
                if is_down && !self.keyboard.pedal && !is_keys {
                    self.freeze();
                }
                self.keyboard.set_pedal(is_down);
            }
            Event::AllNotesOff => {
                self.keyboard.remove(&NoteName::default());
                self.keyboard.set_pedal(false);
            }
        }
        self.update_voices(self.controls.attack_s);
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
        for run in Grid::at(self.clock).cut(frames) {
            if run.starts_chunk() {
                self.tick(worker);
            }
            let span = run.in_block();
            let input = sidechain.unwrap_or([&*main[0], &*main[main.len() - 1]]);
            let input = input.map(|channel| channel.get(span.start..).unwrap_or_default());
            self.record(input, run.in_chunk());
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
        self.segments
            .layers()
            .first()
            .is_some_and(|&buffer| self.voices.voice_on(buffer).is_some())
    }

    /// Whether nothing sounds, and nothing is about to.
    pub(super) fn is_idle(&self) -> bool {
        !self.segments.is_capturing()
            && !(0..super::segments::BUFFERS).any(|buffer| self.voices.uses(buffer))
    }

    /// Calls `each` with frames of the newest take that are being read: those of at
    /// most `most` of the moving taps, or the place that a texture has reached.
    pub fn read_places(&self, most: usize, each: impl FnMut(usize)) {
        let playing = |&buffer| {
            self.voices
                .voice_on(buffer)
                .zip(self.segments.sound(buffer))
        };
        if let Some((pooled, sound)) = self.segments.layers().first().and_then(playing) {
            pooled.voice.places(sound, most, each);
        }
    }

    fn freeze(&mut self) {
        if !self.controls.locked
            && !std::mem::take(&mut self.spares_captures)
            && let Some(take) = self.recorder.latest()
        {
            self.segments.offer(take, self.recorder.quiet_frames() > 0);
        }
    }

    fn take_up(&mut self, captures: Captures, worker: &mut impl AnalysisWorker) {
        self.voices.fade_out(RECUT_S, |_| true);
        if !self
            .segments
            .has_room_for(&captures, |buffer| self.voices.uses(buffer))
        {
            self.voices.keep_only_buffers(self.segments.layers());
        }
        self.segments
            .load(captures, &self.controls, self.clock, |buffer| {
                self.voices.uses(buffer)
            });
        self.segments.publish(worker);
        for layer in 0..self.segments.layers().len() {
            self.segments.collect(layer, self.clock, true, worker);
        }
    }

    /// Brings the voices into line with Freeze and the keyboard. New drones rise over `rise_s`.
    fn update_voices(&mut self, rise_s: f32) {
        let is_frozen = self.controls.freeze || self.keyboard.pedal || self.is_auto_holding;
        if self.controls.play != Play::Drone || !is_frozen {
            self.voices.release_drones(self.controls.release_s);
        } else if !self.segments.is_capturing() {
            self.voices.hold_drones(context!(self), rise_s);
            self.segments.are_layers_current = true;
        }
        self.voices.follow_keyboard(context!(self));
        self.spares_captures &= self.controls.play == Play::Drone && !is_frozen;
    }

    fn tick(&mut self, worker: &mut impl AnalysisWorker) {
        self.output.flush();
        self.listen();
        let (was_capturing, layer_count) =
            (self.segments.is_capturing(), self.segments.layers().len());
        let change = self.segments.advance(&self.controls, self.clock, |buffer| {
            self.voices.uses(buffer)
        });
        self.follow(change);
        if was_capturing || layer_count != self.segments.layers().len() {
            self.update_voices(match self.last_capture {
                Some((_, glide_s)) if self.voices.holds_drone() => glide_s,
                _ => self.controls.attack_s,
            });
        }
        self.segments.publish(worker);
        for layer in 0..self.segments.layers().len() {
            let change = self.segments.collect(layer, self.clock, false, worker);
            self.follow(change);
        }
    }

    fn follow(&mut self, change: Option<Change>) {
        match change {
            Some(Change::Captured { buffer }) => {
                // Crossfades that outlasted the gaps between them would never reach full level.
                let gap_s = self.last_capture.map_or(f32::MAX, |(frame, _)| {
                    (self.clock - frame) as f32 / self.sample_rate_hz as f32
                });
                let glide_s = self.controls.glide_s.min(gap_s.max(STEAL_S));
                self.last_capture = Some((self.clock, glide_s));
                self.voices.glide_notes(context!(self), buffer, glide_s);
            }
            Some(Change::Moved { from, to }) => {
                self.voices.move_buffer(context!(self), from, to, RECUT_S)
            }
            Some(Change::Crowded) => self.voices.free_a_buffer(self.segments.layers()),
            None => {}
        }
    }

    fn listen(&mut self) {
        let Controls {
            auto,
            threshold,
            sound,
            ..
        } = self.controls;
        let stretch = auto
            .then(|| {
                self.onsets
                    .hear(&self.heard, threshold, sound.placement.length_s)
            })
            .flatten()
            .filter(|_| !self.controls.locked);
        let take =
            stretch.and_then(|stretch| self.recorder.take(stretch.frames_ago, stretch.frames));
        // The end of a note can sound like an onset, but only quiet follows it.
        if let Some(take) = take.filter(|take| level(take) > threshold / 2.0) {
            self.segments.offer(take, false);
            self.is_auto_holding = true;
        }
    }

    fn record(&mut self, input: [&[f32]; STEREO], in_chunk: Range<usize>) {
        for (heard, input) in self.heard.iter_mut().zip(input) {
            let heard = &mut heard[in_chunk.clone()];
            heard.fill(0.0);
            heard
                .iter_mut()
                .zip(input)
                .for_each(|(heard, &sample)| *heard = sanitise(sample));
        }
        if self.is_mono {
            fold_to_mono(&mut self.heard, in_chunk.clone());
        }
        self.recorder
            .record(self.heard.each_ref().map(|heard| &heard[in_chunk.clone()]));
    }

    fn play(&mut self, main: &mut [&mut [f32]], span: Range<usize>) {
        let (mut wet, frames) = ([[0.0; CHUNK]; STEREO], span.len());
        self.voices.mix(context!(self), &mut wet, frames);
        if self.is_mono {
            fold_to_mono(&mut wet, 0..frames);
        }
        self.output
            .shape(wet.each_mut().map(|chunk| &mut chunk[..frames]));
        let dry = main.iter_mut().map(|channel| &mut channel[span.clone()]);
        self.output
            .mix(dry, wet.each_ref().map(|chunk| &chunk[..frames]));
    }
}

fn fold_to_mono([left, right]: &mut [Chunk; STEREO], frames: Range<usize>) {
    for frame in frames {
        left[frame] = 0.5 * (left[frame] + right[frame]);
        right[frame] = left[frame];
    }
}

/// The root mean square of the louder channel.
fn level(take: &Take) -> f32 {
    let energy = |channel| {
        let mut run = [0.0; 16 * CHUNK];
        let starts = (0..take.frames()).step_by(run.len());
        starts.fold(0.0, |sum, start| {
            take.read(channel, start, &mut run);
            sum + dot(&run, &run)
        })
    };
    (f32::max(energy(0), energy(1)) / take.frames() as f32).sqrt()
}
