//! The player: predelay, a room, and the mix with the input.

use std::f32::consts::FRAC_PI_2;

use pulp::{Arch, Simd, WithSimd};

use super::blend::GainRamp;
use super::engine::{Chunks, Engine, Parts};
use super::flushed;
use crate::CHUNK;
use crate::grid::Grid;
use crate::level::sanitise;
use crate::line::Line;
use crate::parameter::amplitude;
use crate::ramp::Ramp;
use crate::room::MOST_CHANNELS;
use crate::room::analysis::model::Model;
use crate::room::settings::Settings;

/// How long levels and the predelay take to change.
const SMOOTHING_S: f32 = 0.03;

/// On a change of room the input moves across quickly, and the old tail is faded out slowly, which
/// gives the new one time to build up.
const INPUT_HANDOVER_S: f32 = 0.05;
const OLD_ROOM_FADE_S: f32 = 0.6;

const SILENCE: Chunks = [[0.0; CHUNK]; MOST_CHANNELS];

/// A gain that is smoothed a chunk at a time.
#[derive(Clone, Copy)]
struct Fader(Ramp);

impl Fader {
    fn new(duration_s: f32, sample_rate_hz: u32) -> Self {
        Self(Ramp::new(
            1.0,
            duration_s,
            sample_rate_hz as f32 / CHUNK as f32,
        ))
    }

    fn next(&mut self) -> GainRamp {
        GainRamp::between(self.0.value(), self.0.advance())
    }

    fn restart(&mut self, from: f32, to: f32) {
        self.0.jump(from);
        self.0.aim(to);
    }
}

/// Plays a room with no latency. Nothing here allocates or frees, except [`Reverb::new`].
pub struct Reverb {
    sample_rate_hz: u32,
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
    /// The present chunk: its input so far, the room's output, and the gain of the input.
    input: Chunks,
    wet: Chunks,
    dry: GainRamp,
    grid: Grid,
}

impl Reverb {
    /// A reverb with no room yet, for one or two channels.
    pub fn new(sample_rate_hz: u32, channels: usize) -> Self {
        Self {
            sample_rate_hz,
            room: None,
            old_room: None,
            handover: Fader::new(INPUT_HANDOVER_S, sample_rate_hz),
            old_level: Fader::new(OLD_ROOM_FADE_S, sample_rate_hz),
            settings: None,
            faders: [Fader::new(SMOOTHING_S, sample_rate_hz); 4],
            predelay: Predelay::new(sample_rate_hz, channels.clamp(1, MOST_CHANNELS)),
            input: SILENCE,
            wet: SILENCE,
            dry: GainRamp::between(1.0, 1.0),
            grid: Grid::default(),
        }
    }

    /// Whether [`Reverb::change_room`] would cut no fade short.
    pub fn can_change_room(&self) -> bool {
        self.old_room.is_none()
    }

    /// Crossfades to `room`, which was fitted for this sample rate and channel count. Before any
    /// audio it takes over at once. Returns a room that was still fading out, for freeing.
    pub fn change_room(&mut self, room: Box<Engine>) -> Option<Box<Engine>> {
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

    /// Falls silent and keeps the room. What follows sounds as it would from a new reverb.
    pub fn reset(&mut self) {
        self.room.iter_mut().for_each(|room| room.clear());
        self.predelay.lines.iter_mut().for_each(Line::clear);
        self.end_crossfade();
        (self.settings, self.input, self.grid) = (None, SILENCE, Grid::default());
    }

    /// Replaces the input in `channels`, which have equal length, with the output.
    pub fn process(&mut self, settings: &Settings, channels: &mut [&mut [f32]]) {
        Arch::new().dispatch(Process(self, settings, channels));
    }

    #[inline(always)]
    fn process_runs(&mut self, settings: &Settings, channels: &mut [&mut [f32]]) {
        let frames = channels.iter().map(|c| c.len()).min().unwrap_or(0);
        for run in self.grid.cut(0..frames) {
            if run.starts_chunk() {
                self.render_chunk(settings);
            }
            for ((channel, input), wet) in channels.iter_mut().zip(&mut self.input).zip(&self.wet) {
                let (samples, start) = (&mut channel[run.in_block()], run.in_chunk().start);
                let (input, wet) = (&mut input[run.in_chunk()], &wet[run.in_chunk()]);
                for n in 0..samples.len() {
                    input[n] = sanitise(samples[n]);
                    samples[n] = self.dry.at(start + n) * input[n] + wet[n];
                }
            }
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
        let delay = (settings.predelay_s * self.sample_rate_hz as f32).round() as usize;
        let (mut input, mut parts) = (SILENCE, Parts::SILENT);
        self.predelay.process(delay, &self.input, &mut input);
        self.play_rooms(&settings, &mut input, &mut parts);
        let [dry, early, late, width] = self.faders.each_mut().map(Fader::next);
        (self.dry, self.wet) = (dry, SILENCE);
        for channel in 0..self.predelay.lines.len() {
            early.add(&parts.early[channel], &mut self.wet[channel]);
            late.add(&parts.late[channel], &mut self.wet[channel]);
        }
        if self.predelay.lines.len() == MOST_CHANNELS {
            widen(width, &mut self.wet);
        }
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
            self.predelay.delay = None;
        }
        self.settings = Some((*given, settings));
        settings
    }

    #[inline(always)]
    fn play_rooms(&mut self, settings: &Settings, input: &mut Chunks, parts: &mut Parts) {
        if !self.old_level.0.is_settled() {
            let (share, level) = (self.handover.next(), self.old_level.next());
            let mut old_input = *input;
            for (new, old) in input.iter_mut().zip(&mut old_input) {
                share.crossfade(&[0.0; CHUNK], new);
                old.iter_mut().zip(new).for_each(|(old, new)| *old -= *new);
            }
            if let Some(room) = &mut self.old_room {
                room.render(&settings.shaping, &old_input, level, parts);
            }
        }
        if let Some(room) = &mut self.room {
            let level = GainRamp::between(1.0, 1.0);
            room.render(&settings.shaping, input, level, parts);
        }
    }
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
fn levels(settings: &Settings) -> [f32; 4] {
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

/// A delay that changes by crossfading, so that its pitch never bends.
struct Predelay {
    lines: Box<[Line]>,
    /// Nothing before the first chunk.
    delay: Option<usize>,
    old_delay: usize,
    share: Fader,
}

impl Predelay {
    fn new(sample_rate_hz: u32, channels: usize) -> Self {
        let longest = (Settings::PREDELAY_S.end() * sample_rate_hz as f32).ceil() as usize;
        Self {
            lines: vec![Line::new(longest + CHUNK); channels].into(),
            delay: None,
            old_delay: 0,
            share: Fader::new(SMOOTHING_S, sample_rate_hz),
        }
    }

    #[inline(always)]
    fn process(&mut self, wanted: usize, input: &Chunks, output: &mut Chunks) {
        let delay = match self.delay {
            None => {
                self.share.0.jump(1.0);
                wanted
            }
            Some(delay) if delay != wanted && self.share.0.is_settled() => {
                self.old_delay = delay;
                self.share.restart(0.0, 1.0);
                wanted
            }
            Some(delay) => delay,
        };
        self.delay = Some(delay);
        let share = (!self.share.0.is_settled()).then(|| self.share.next());

        for ((line, input), output) in self.lines.iter_mut().zip(input).zip(output) {
            line.push(&flushed(input));
            *output = *line.read(CHUNK + delay);
            if let Some(share) = share {
                share.crossfade(line.read(CHUNK + self.old_delay), output);
            }
        }
    }
}
