//! The player: predelay, a room, and the mix with the input.

use std::cell::Cell;
use std::sync::Arc;

use pulp::{Simd, WithSimd};

use super::engine::Engine;
use super::predelay::Predelay;
use crate::parameter::{Parameter, Values};
use crate::processor::{Event, Processor};
use crate::room::analysis::model::Model;
use crate::room::controls::{Controls, Shaping};
use crate::room::dimensions::{Chunks, FRAMES, MOST_CHANNELS, Parts, SILENCE, frames};
use crate::room::parameters::{ALL, DUCK, HIGH_CUT, LOW_CUT, MODULATION, PREDELAY};
use crate::room::tail::blend::{Fader, GainRamp};
use crate::signal::cuts::Cuts;
use crate::signal::ducker::Ducker;
use crate::signal::grid::{Grid, Run};
use crate::signal::level::{db_to_gain, peak, sanitise};
use crate::signal::ramp::Ramp;
use crate::signal::vector;
use crate::{Audio, CHUNK};

/// How long levels take to change.
const SMOOTHING_S: f32 = 0.03;

/// On a change of room the input moves across quickly, and the old tail is faded out slowly, which
/// gives the new one time to build up.
const INPUT_HANDOVER_S: f32 = 0.05;
const OLD_ROOM_FADE_S: f32 = 0.6;

/// The room rests once it has held no input, and has been under this level for this long.
const RESTING_DB: f32 = -120.0;
const QUIET_S: f32 = 0.3;

/// Velvet Room, with no latency. The parameter Engine says how the next room is to be
/// [fitted](Model::fit_as), and does nothing to the one that is playing.
pub struct Room {
    sample_rate_hz: u32,
    channels: usize,
    room: Option<Box<Engine>>,
    old_room: Option<Box<Engine>>,
    /// The new room's share of the input, and the level of the old room.
    handover: Fader,
    old_level: Fader,
    controls: Controls,
    shaping: Shaping,
    /// Whether a chunk has been rendered, and whether the controls have moved since the last.
    has_started: bool,
    has_changed: bool,
    /// Nothing after a change that may have moved it.
    tail_frames: Cell<Option<usize>>,
    /// Dry, early, late and width.
    faders: [Fader; 4],
    /// The share of the input that reaches the room.
    send: Ramp,
    predelay: Predelay,
    cuts: Cuts,
    ducker: Ducker,
    /// The present chunk: its input so far, what is sent of that, the room's output, and the ramps
    /// of `faders`.
    dry: Chunks,
    input: Chunks,
    wet: Chunks,
    ramps: [GainRamp; 4],
    /// Its ramps of `handover` and `old_level`, while the old room sounds.
    crossfade: Option<[GainRamp; 2]>,
    grid: Grid,
    /// For how many frames nothing has come in or changed, and for how many the room has been quiet.
    silent_frames: usize,
    quiet_frames: usize,
    is_resting: bool,
}

impl Room {
    /// With no room yet, for one or two channels.
    pub fn new(sample_rate_hz: u32, channels: usize) -> Self {
        let channels = channels.clamp(1, MOST_CHANNELS);
        Self {
            sample_rate_hz,
            channels,
            room: None,
            old_room: None,
            handover: Fader::new(INPUT_HANDOVER_S, sample_rate_hz),
            old_level: Fader::new(OLD_ROOM_FADE_S, sample_rate_hz),
            controls: Controls::new(Values::new(ALL), [0.0; FRAMES]),
            shaping: Shaping::NATURAL,
            has_started: false,
            has_changed: true,
            tail_frames: Cell::new(None),
            faders: [Fader::new(SMOOTHING_S, sample_rate_hz); 4],
            predelay: Predelay::new(sample_rate_hz, channels),
            cuts: Cuts::new(sample_rate_hz as f32),
            ducker: Ducker::new(sample_rate_hz as f32),
            send: Ramp::new(1.0, SMOOTHING_S, sample_rate_hz as f32),
            dry: SILENCE,
            input: SILENCE,
            wet: SILENCE,
            ramps: [GainRamp::between(1.0, 1.0); 4],
            crossfade: None,
            grid: Grid::default(),
            silent_frames: 0,
            quiet_frames: 0,
            is_resting: false,
        }
    }

    /// Crossfades to a room that was fitted for this sample rate and channel count. This allocates:
    /// on the audio thread, use [`Room::change_room`].
    pub fn load(&mut self, model: Arc<Model>) {
        self.replace_room(Box::new(Engine::new(model)));
    }

    /// Once the last room has been [taken](Room::take_spent_room), asks for the `next`, and says
    /// whether there was one.
    pub fn change_room(&mut self, next: impl FnOnce() -> Option<Box<Engine>>) -> bool {
        let next = self.can_change_room().then(next).flatten();
        next.is_some_and(|room| self.replace_room(room).is_none())
    }

    pub(crate) fn can_change_room(&self) -> bool {
        self.old_room.is_none()
    }

    /// Before any audio `room` takes over at once. Returns one that was still fading out, for freeing.
    pub(crate) fn replace_room(&mut self, room: Box<Engine>) -> Option<Box<Engine>> {
        (self.silent_frames, self.tail_frames) = (0, Cell::new(None));
        if self.has_started {
            self.handover.restart(0.0, 1.0);
            self.old_level.restart(1.0, 0.0);
        } else {
            self.end_crossfade();
        }
        std::mem::replace(&mut self.old_room, self.room.replace(room))
    }

    /// The last room, once it has faded out, to be freed away from the audio thread.
    pub fn take_spent_room(&mut self) -> Option<Box<Engine>> {
        self.old_room.take_if(|_| self.old_level.0.is_settled())
    }

    /// The room that is playing.
    pub fn model(&self) -> Option<&Model> {
        self.room.as_ref().map(|room| &*room.model)
    }

    /// Whether the input and the room have fallen silent, so that processing costs next to nothing.
    pub fn is_resting(&self) -> bool {
        self.is_resting && self.silent_frames > 0 && is_silent(&self.input)
    }

    /// Sets the drawn gain of each frame of the tail.
    pub fn set_frame_gains_db(&mut self, gains_db: [f32; FRAMES]) {
        if std::mem::replace(&mut self.controls.frame_gains_db, gains_db) != gains_db {
            (self.has_changed, self.tail_frames) = (true, Cell::new(None));
        }
    }

    /// [`Model::impulse_response`] under these settings.
    pub fn into_impulse_response(self, model: &Arc<Model>) -> Audio {
        model.impulse_response(self.controls)
    }

    fn cutoffs_hz(&self) -> [f32; 2] {
        [LOW_CUT, HIGH_CUT].map(|cut| self.controls.values.get(cut))
    }

    #[inline(always)]
    fn process_runs(&mut self, channels: &mut [&mut [f32]]) {
        let frames = channels.iter().map(|c| c.len()).min().unwrap_or(0);
        for run in self.grid.cut(0..frames) {
            if run.starts_chunk() {
                self.render_chunk();
            }
            for (channel, input) in channels.iter().zip(&mut self.dry) {
                let (samples, input) = (&channel[run.in_block()], &mut input[run.in_chunk()]);
                (input.iter_mut().zip(samples)).for_each(|(input, &x)| *input = sanitise(x));
            }
            self.feed(run);
            if !self.is_resting() {
                self.add_heads(run);
                (self.cuts).process(self.wet.each_mut().map(|wet| &mut wet[run.in_chunk()]));
                (self.ducker).process(self.wet.each_mut().map(|wet| &mut wet[run.in_chunk()]));
            }
            for ((channel, input), wet) in channels.iter_mut().zip(&self.dry).zip(&self.wet) {
                let (samples, start) = (&mut channel[run.in_block()], run.in_chunk().start);
                let (input, wet) = (&input[run.in_chunk()], &wet[run.in_chunk()]);
                for n in 0..samples.len() {
                    samples[n] = self.ramps[0].at(start + n) * input[n] + wet[n];
                }
            }
        }
    }

    #[inline(always)]
    fn feed(&mut self, run: Run) {
        let mut gains = [0.0; CHUNK];
        self.send.fill(&mut gains[run.in_chunk()]);
        for (input, dry) in self.input.iter_mut().zip(&self.dry) {
            run.in_chunk().for_each(|n| input[n] = gains[n] * dry[n]);
        }
    }

    /// Adds what an exact room makes of the present chunk, which no partition could be in time for.
    #[inline(always)]
    fn add_heads(&mut self, run: Run) {
        let [new, old] = [&self.room, &self.old_room].map(|room| room.as_ref()?.head());
        if new.is_none() && old.and(self.crossfade).is_none() {
            return;
        }
        self.predelay.write(&self.input);
        let mut heads = self.predelay.read(|lines, delay| {
            let mut heads = new.map_or(SILENCE, |room| room.head(lines, delay));
            if let Some([share, _]) = self.crossfade {
                let old = old.map_or(SILENCE, |room| room.head(lines, delay));
                (old.iter().zip(&mut heads)).for_each(|(old, new)| share.crossfade(old, new));
            }
            heads
        });
        let [_, early, _, width] = self.ramps;
        if self.channels == MOST_CHANNELS {
            widen(width, &mut heads);
        }
        for (wet, head) in self.wet.iter_mut().zip(&heads) {
            run.in_chunk().for_each(|n| wet[n] += early.at(n) * head[n]);
        }
    }

    fn end_crossfade(&mut self) {
        self.handover.0.jump(1.0);
        self.old_level.0.jump(0.0);
    }

    /// Works out the room's next chunk from the input that has passed.
    #[inline(always)]
    fn render_chunk(&mut self) {
        if self.has_changed {
            self.apply_controls();
        }
        self.wet = SILENCE;
        let (sides, depth_db) = (
            &[self.dry[0], self.dry[self.channels - 1]],
            self.controls.values.get(DUCK),
        );
        self.ducker.listen(sides, depth_db);
        if self.may_rest() {
            return;
        }
        let delay = frames(self.controls.values.seconds(PREDELAY), self.sample_rate_hz);
        let mut parts = Parts::SILENT;
        let mut input = self.predelay.process(delay, &self.input);
        self.play_rooms(&mut input, &mut parts);
        let is_quiet = |part: &Chunks| peak(part.as_flattened()) < db_to_gain(RESTING_DB);
        self.quiet_frames =
            match self.silent_frames > 0 && is_quiet(&parts.early) && is_quiet(&parts.late) {
                true => self.quiet_frames + CHUNK,
                false => 0,
            };
        self.ramps = self.faders.each_mut().map(Fader::next);
        let [_, early, late, width] = self.ramps;
        for channel in 0..self.channels {
            early.add(&parts.early[channel], &mut self.wet[channel]);
            late.add(&parts.late[channel], &mut self.wet[channel]);
        }
        if self.channels == MOST_CHANNELS {
            widen(width, &mut self.wet);
        }
        self.cuts.flush();
    }

    /// A resting room stands still, and goes on from there when it wakes. It rests only once every
    /// line and spectrum holds silence and every ramp is over, so standing still changes nothing.
    #[inline(always)]
    fn may_rest(&mut self) -> bool {
        self.silent_frames = match is_silent(&self.input) && self.old_level.0.is_settled() {
            true => self.silent_frames.saturating_add(CHUNK),
            false => 0,
        };
        let lasted =
            |frames: usize, time_s: f32| frames as f32 > time_s * self.sample_rate_hz as f32;
        let memory_s = || PREDELAY.max / 1e3 + self.model().map_or(0.0, Model::memory_s);
        self.is_resting =
            lasted(self.quiet_frames, QUIET_S) && lasted(self.silent_frames, memory_s());
        if self.is_resting {
            self.cuts.clear();
        }
        self.is_resting
    }

    /// Aims the faders at the controls. The first chunk starts with them there.
    fn apply_controls(&mut self) {
        let approach = if self.has_started {
            Ramp::aim
        } else {
            Ramp::jump
        };
        for (fader, level) in self.faders.iter_mut().zip(self.controls.levels()) {
            approach(&mut fader.0, level);
        }
        approach(&mut self.send, f32::from(!self.controls.is_trailing()));
        if !self.has_started {
            self.cuts.set_cutoffs(self.cutoffs_hz(), approach);
        }
        (self.shaping, self.silent_frames) = (self.controls.shaping(), 0);
        (self.has_started, self.has_changed) = (true, false);
    }

    #[inline(always)]
    fn play_rooms(&mut self, input: &mut Chunks, parts: &mut Parts) {
        let modulation = self.controls.values.share(MODULATION);
        self.crossfade =
            (!self.old_level.0.is_settled()).then(|| [self.handover.next(), self.old_level.next()]);
        if let Some([share, level]) = self.crossfade {
            let (mut old_input, mut old) = (*input, Parts::SILENT);
            for (new, old) in input.iter_mut().zip(&mut old_input) {
                share.crossfade(&[0.0; CHUNK], new);
                old.iter_mut().zip(new).for_each(|(old, new)| *old -= *new);
            }
            if let Some(room) = &mut self.old_room {
                room.render(&self.shaping, modulation, &old_input, &mut old);
            }
            for channel in 0..self.channels {
                level.add(&old.early[channel], &mut parts.early[channel]);
                level.add(&old.late[channel], &mut parts.late[channel]);
            }
        }
        if let Some(room) = &mut self.room {
            room.render(&self.shaping, modulation, input, parts);
        }
    }
}

impl Processor for Room {
    fn values(&self) -> &Values {
        &self.controls.values
    }

    fn set(&mut self, parameter: &Parameter, value: f32) {
        if self.controls.values.set(parameter, value) {
            (self.has_changed, self.tail_frames) = (true, Cell::new(None));
            if [LOW_CUT.id, HIGH_CUT.id].contains(&parameter.id) {
                self.cuts.set_cutoffs(self.cutoffs_hz(), Ramp::aim);
                self.silent_frames = 0;
            }
        }
    }

    fn handle(&mut self, _: Event) {}

    fn process_with_sidechain(&mut self, channels: &mut [&mut [f32]], _: &[&[f32]]) {
        vector::run(Process(self, channels));
    }

    fn reset(&mut self) {
        self.room.iter_mut().for_each(|room| room.clear());
        self.predelay.clear();
        self.cuts.clear();
        self.ducker.clear();
        self.dry = SILENCE;
        self.end_crossfade();
        (self.input, self.grid, self.silent_frames) = (SILENCE, Grid::default(), 0);
        (self.has_started, self.has_changed) = (false, true);
    }

    fn tail_frames(&self) -> Option<usize> {
        let frames = |model: &Model| model.tail_s(self.controls) * model.sample_rate_hz as f32;
        let work_out = || Some(self.model().map_or(0.0, frames) as usize);
        (self.tail_frames).set(self.tail_frames.get().or_else(work_out));
        self.tail_frames.get()
    }
}

impl Model {
    /// What the real-time engine makes of an impulse in every channel, at the recording's level.
    /// The recording's direct sound stands in for the dry signal.
    pub fn impulse_response(self: &Arc<Self>, controls: impl Into<Controls>) -> Audio {
        let (controls, rate, count) = (controls.into(), self.sample_rate_hz, self.channel_count());
        let mut channels = vec![vec![0.0; frames(self.tail_s(controls), rate)]; count];
        channels.iter_mut().for_each(|channel| channel[0] = 1.0);
        let mut room = Room::new(rate, count);
        // An impulse is no playing to make room for.
        room.controls = controls;
        room.controls.values.set(DUCK, 0.0);
        room.load(Arc::clone(self));
        room.process(&mut Vec::from_iter(
            channels.iter_mut().map(Vec::as_mut_slice),
        ));
        let gain = self.measured_gain / Controls::as_measured().levels()[0];
        let dry = controls.levels()[0];
        for (output, samples) in channels.iter_mut().enumerate() {
            samples[0] -= dry;
            for path in self.paths.iter().skip(output).step_by(count) {
                (samples.iter_mut().zip(&path.direct)).for_each(|(x, direct)| *x += dry * direct);
            }
            samples.iter_mut().for_each(|x| *x *= gain);
        }
        Audio::new(channels, rate)
    }
}

#[inline(always)]
fn is_silent(chunks: &Chunks) -> bool {
    (chunks.as_flattened().iter()).fold(true, |is_silent, &x| is_silent & (x == 0.0))
}

/// What is inlined into this is compiled for the processor's widest vectors.
struct Process<'a, 'b>(&'a mut Room, &'a mut [&'b mut [f32]]);

impl WithSimd for Process<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        self.0.process_runs(self.1);
    }
}

#[inline(always)]
fn widen(width: GainRamp, [left, right]: &mut Chunks) {
    for n in 0..CHUNK {
        let change = (width.at(n) - 1.0) * (left[n] - right[n]) / 2.0;
        left[n] += change;
        right[n] -= change;
    }
}
