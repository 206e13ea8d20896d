//! The player: predelay, a room, and the mix with the input.

use std::f32::consts::FRAC_PI_2;

use pulp::{Simd, WithSimd};

use super::blend::{Fader, GainRamp};
use super::engine::{Chunks, Engine, Parts, SILENCE};
use super::predelay::Predelay;
use crate::CHUNK;
use crate::parameter::amplitude;
use crate::room::MOST_CHANNELS;
use crate::room::analysis::model::Model;
use crate::room::parameters::{HIGH_CUT, LOW_CUT};
use crate::room::settings::Settings;
use crate::signal::cuts::Cuts;
use crate::signal::grid::{Grid, Run};
use crate::signal::level::{db_to_gain, peak, sanitise};
use crate::signal::ramp::Ramp;
use crate::signal::vector;

/// How long levels take to change.
const SMOOTHING_S: f32 = 0.03;

/// On a change of room the input moves across quickly, and the old tail is faded out slowly, which
/// gives the new one time to build up.
const INPUT_HANDOVER_S: f32 = 0.05;
const OLD_ROOM_FADE_S: f32 = 0.6;

/// The room rests once it has held no input, and has been under this level for this long.
const RESTING_DB: f32 = -120.0;
const QUIET_S: f32 = 0.3;

/// Plays a room with no latency. Nothing here allocates or frees, except [`Reverb::new`].
pub struct Reverb {
    sample_rate_hz: u32,
    channels: usize,
    room: Option<Box<Engine>>,
    old_room: Option<Box<Engine>>,
    /// The new room's share of the input, and the level of the old room.
    handover: Fader,
    old_level: Fader,
    /// As last given, and within range; nothing before the first chunk.
    settings: Option<(Settings, Settings)>,
    /// Dry, early, late and width.
    faders: [Fader; 4],
    predelay: Predelay,
    cuts: Cuts,
    cutoffs_hz: [f32; 2],
    /// The present chunk: its input so far, the room's output, and the ramps of `faders`.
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

impl Reverb {
    /// A reverb with no room yet, for one or two channels.
    pub fn new(sample_rate_hz: u32, channels: usize) -> Self {
        let channels = channels.clamp(1, MOST_CHANNELS);
        Self {
            sample_rate_hz,
            channels,
            room: None,
            old_room: None,
            handover: Fader::new(INPUT_HANDOVER_S, sample_rate_hz),
            old_level: Fader::new(OLD_ROOM_FADE_S, sample_rate_hz),
            settings: None,
            faders: [Fader::new(SMOOTHING_S, sample_rate_hz); 4],
            predelay: Predelay::new(sample_rate_hz, channels),
            cuts: Cuts::new(sample_rate_hz as f32),
            cutoffs_hz: [LOW_CUT.default, HIGH_CUT.default],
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

    /// Whether [`Reverb::change_room`] would cut no fade short.
    pub fn can_change_room(&self) -> bool {
        self.old_room.is_none()
    }

    /// Crossfades to `room`, which was fitted for this sample rate and channel count. Before any
    /// audio it takes over at once. Returns a room that was still fading out, for freeing.
    pub fn change_room(&mut self, room: Box<Engine>) -> Option<Box<Engine>> {
        self.silent_frames = 0;
        if self.settings.is_some() {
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

    /// Moves Low Cut and High Cut, which [`Settings`] lacks.
    pub(crate) fn set_cutoffs_hz(&mut self, cutoffs_hz: [f32; 2]) {
        if std::mem::replace(&mut self.cutoffs_hz, cutoffs_hz) != cutoffs_hz {
            self.cuts.steer(cutoffs_hz, Ramp::aim);
            self.silent_frames = 0;
        }
    }

    /// Falls silent and keeps the room. What follows sounds as it would from a new reverb.
    pub fn reset(&mut self) {
        self.room.iter_mut().for_each(|room| room.clear());
        self.predelay.clear();
        self.cuts.clear();
        self.end_crossfade();
        (self.settings, self.input, self.grid) = (None, SILENCE, Grid::default());
        self.silent_frames = 0;
    }

    /// Replaces the input in `channels`, which have equal length, with the output.
    pub fn process(&mut self, settings: &Settings, channels: &mut [&mut [f32]]) {
        vector::run(Process(self, settings, channels));
    }

    #[inline(always)]
    fn process_runs(&mut self, settings: &Settings, channels: &mut [&mut [f32]]) {
        let frames = channels.iter().map(|c| c.len()).min().unwrap_or(0);
        for run in self.grid.cut(0..frames) {
            if run.starts_chunk() {
                self.render_chunk(settings);
            }
            for (channel, input) in channels.iter().zip(&mut self.input) {
                let (samples, input) = (&channel[run.in_block()], &mut input[run.in_chunk()]);
                (input.iter_mut().zip(samples)).for_each(|(input, &x)| *input = sanitise(x));
            }
            if !self.is_resting() {
                self.add_heads(run);
                (self.cuts).process(self.wet.each_mut().map(|wet| &mut wet[run.in_chunk()]));
            }
            for ((channel, input), wet) in channels.iter_mut().zip(&self.input).zip(&self.wet) {
                let (samples, start) = (&mut channel[run.in_block()], run.in_chunk().start);
                let (input, wet) = (&input[run.in_chunk()], &wet[run.in_chunk()]);
                for n in 0..samples.len() {
                    samples[n] = self.ramps[0].at(start + n) * input[n] + wet[n];
                }
            }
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
    fn render_chunk(&mut self, settings: &Settings) {
        let settings = self.follow(settings);
        self.wet = SILENCE;
        if self.may_rest() {
            return;
        }
        let delay = (settings.predelay_s * self.sample_rate_hz as f32).round() as usize;
        let mut parts = Parts::SILENT;
        let mut input = self.predelay.process(delay, &self.input);
        self.play_rooms(&settings, &mut input, &mut parts);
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
        let memory_s = || Settings::PREDELAY_S.end() + self.model().map_or(0.0, Model::memory_s);
        self.is_resting =
            lasted(self.quiet_frames, QUIET_S) && lasted(self.silent_frames, memory_s());
        if self.is_resting {
            self.cuts.clear();
        }
        self.is_resting
    }

    /// Aims the faders, and returns the settings within their ranges.
    fn follow(&mut self, given: &Settings) -> Settings {
        if let Some((_, bounded)) = self.settings.as_ref().filter(|(last, _)| last == given) {
            return *bounded;
        }
        let settings = given.bounded();
        for (fader, level) in self.faders.iter_mut().zip(levels(&settings)) {
            match self.settings {
                Some(_) => fader.0.aim(level),
                None => fader.0.jump(level),
            }
        }
        if self.settings.is_none() {
            self.cuts.steer(self.cutoffs_hz, Ramp::jump);
        }
        self.silent_frames = 0;
        self.settings = Some((*given, settings));
        settings
    }

    #[inline(always)]
    fn play_rooms(&mut self, settings: &Settings, input: &mut Chunks, parts: &mut Parts) {
        self.crossfade =
            (!self.old_level.0.is_settled()).then(|| [self.handover.next(), self.old_level.next()]);
        if let Some([share, level]) = self.crossfade {
            let (mut old_input, mut old) = (*input, Parts::SILENT);
            for (new, old) in input.iter_mut().zip(&mut old_input) {
                share.crossfade(&[0.0; CHUNK], new);
                old.iter_mut().zip(new).for_each(|(old, new)| *old -= *new);
            }
            if let Some(room) = &mut self.old_room {
                room.render(&settings.shaping, &old_input, &mut old);
            }
            for channel in 0..self.channels {
                level.add(&old.early[channel], &mut parts.early[channel]);
                level.add(&old.late[channel], &mut parts.late[channel]);
            }
        }
        if let Some(room) = &mut self.room {
            room.render(&settings.shaping, input, parts);
        }
    }
}

#[inline(always)]
fn is_silent(chunks: &Chunks) -> bool {
    (chunks.as_flattened().iter()).fold(true, |is_silent, &x| is_silent & (x == 0.0))
}

/// What is inlined into this is compiled for the processor's widest vectors.
struct Process<'a, 'b>(&'a mut Reverb, &'a Settings, &'a mut [&'b mut [f32]]);

impl WithSimd for Process<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        self.0.process_runs(self.1, self.2);
    }
}

/// The gains of the input and the room, which sum to unit power.
pub(crate) fn mix_gains(mix: f32) -> [f32; 2] {
    [1.0 - mix, mix].map(|share| (FRAC_PI_2 * share).sin())
}

/// Where the faders go.
pub(crate) fn levels(settings: &Settings) -> [f32; 4] {
    if settings.bypass {
        return [1.0, 0.0, 0.0, settings.width];
    }
    let [dry, wet] = mix_gains(settings.mix).map(|share| share * amplitude(settings.gain_db));
    let [early, late] = [settings.early_db, settings.late_db].map(|db| wet * amplitude(db));
    [dry, early, late, settings.width]
}

#[inline(always)]
fn widen(width: GainRamp, [left, right]: &mut Chunks) {
    for n in 0..CHUNK {
        let change = (width.at(n) - 1.0) * (left[n] - right[n]) / 2.0;
        left[n] += change;
        right[n] -= change;
    }
}
