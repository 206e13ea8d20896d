//! The player: finds hits in a live track, and gives each its own filter.

use super::curve::Glide;
use super::detector::{Detector, Reading};
use super::draw::DrawSequence;
use super::input::Input;
use super::playheads::Playheads;
use super::voices::{Cause, FADE_MS, LONGEST_TRIAL_MS, Style, Voices};
use crate::parameter::Values;
use crate::signal::grid::{Grid, Run};
use crate::signal::line::Line;
use crate::signal::vector;
use crate::variation::parameters::*;
use crate::variation::{Draw, Program, frames_in};
use crate::{CHUNK, Chunk};

/// Time to notice a hit, and then to fade its filter in.
const LOOKAHEAD_MS: u32 = 10;
/// While the recipe is moving, a new filter follows it this often.
const RESTYLE_GAP_MS: f32 = 20.0;
/// It also waits until a hit's level is set. No hold is this short, so its turn always comes.
const SETTLING_MS: f32 = 7.0;
/// After this long below -100 dBFS, nothing can be heard of a reset.
const QUIET_MS: f32 = 100.0;
const QUIET_PEAK: f32 = 1e-5;
/// The latest hit, the longest filter and its ringing all fit in this. Then silence costs nothing.
pub(crate) const TAIL_MS: f32 = 500.0;

/// What a [`Humanizer`] reports as it plays.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Event {
    /// A [`CHUNK`] of input has come in.
    Heard {
        /// Its largest magnitude.
        peak: f32,
        /// What the detector makes of it, or of the sidechain.
        reading: Reading,
    },
    /// A hit has a new filter.
    Hit {
        /// The input frame at the middle of the crossfade, counted from the last reset.
        frame: u64,
    },
}

/// Follows what a [`One2Many`](crate::variation::One2Many) does, for a display or a log. It is called within `process`.
pub trait Observer {
    /// A chunk or a hit has come in.
    fn note(&mut self, _event: Event) {}

    /// Some frames of the first channel have gone out. `input` has the same latency as `output`.
    fn played(&mut self, _input: &[f32], _output: &[f32]) {}
}

impl Observer for () {}

impl Observer for &mut dyn FnMut(Event) {
    fn note(&mut self, event: Event) {
        self(event);
    }
}

/// Gives every hit in a track a fresh timbre. Only [`Humanizer::new`] allocates. Drive it
/// through a [`One2Many`](crate::variation::One2Many).
pub struct Humanizer {
    sample_rate_hz: f32,
    lookahead_frames: usize,
    /// As it was at the start of the present chunk; `None` straight after a reset.
    program: Option<Program>,
    input: Input,
    /// The input after the lookahead, that input as the playheads play it, and what is to be taken
    /// from the first to give the output.
    dry: Box<[Chunk]>,
    reshaped: Box<[Chunk]>,
    changes: Box<[Chunk]>,
    /// Frames since the last reset.
    now: u64,
    /// The earliest frames for the next hit, and for the next change of style.
    hold_ends: u64,
    restyle_at: u64,
    /// The program may differ from the newest voice's style.
    is_restyle_due: bool,
    quiet_frames: u64,
    /// The frame from which there is nothing to do, unless a sound, a hit or a change comes first.
    rest_at: u64,
    is_hit_due: bool,
    /// The present chunk began before a rewind, so the detector skips it.
    is_chunk_stale: bool,
    detector: Detector,
    draws: DrawSequence,
    /// The seed that `draws` started from; `None` if it has to start again.
    sequence_seed: Option<u64>,
    /// What the newest voice was made from.
    playing: Option<(Style, Draw)>,
    voices: Voices,
    playheads: Playheads,
    /// The playheads run only while this is above 0.
    reshaping: Glide,
    delay: Glide,
    wet: Glide,
    gain: Glide,
    /// What `gain` glides to.
    wanted_gain: f32,
}

impl Humanizer {
    /// With more than two channels, even ones count as left and odd ones as right.
    pub fn new(sample_rate_hz: u32, channel_count: usize) -> Self {
        let lookahead_frames = Self::latency_frames(sample_rate_hz, true);
        let (rate_hz, channel_count) = (sample_rate_hz.max(1) as f32, channel_count.max(1));
        let playheads = Playheads::new(rate_hz, channel_count, lookahead_frames);
        let reach = frames_in(LONGEST_TRIAL_MS, rate_hz).max(playheads.scatter.input_reach());
        Self {
            sample_rate_hz: rate_hz,
            lookahead_frames,
            program: None,
            input: Input::new(channel_count, reach),
            dry: vec![[0.0; CHUNK]; channel_count].into(),
            reshaped: vec![[0.0; CHUNK]; channel_count].into(),
            changes: vec![[0.0; CHUNK]; channel_count].into(),
            now: 0,
            hold_ends: 0,
            restyle_at: 0,
            is_restyle_due: false,
            quiet_frames: 0,
            rest_at: u64::MAX,
            is_hit_due: false,
            is_chunk_stale: false,
            detector: Detector::new(rate_hz, channel_count),
            draws: DrawSequence::new(0),
            sequence_seed: None,
            playing: None,
            voices: Voices::new(rate_hz, channel_count, lookahead_frames.max(1)),
            playheads,
            reshaping: Glide::new(rate_hz),
            delay: Glide::new(rate_hz),
            wet: Glide::new(rate_hz),
            gain: Glide::new(rate_hz),
            wanted_gain: 1.0,
        }
    }

    /// How late the output is: at most 10 ms with lookahead, and otherwise not at all.
    pub fn latency_frames(sample_rate_hz: u32, lookahead: bool) -> usize {
        usize::from(lookahead) * (sample_rate_hz / (1_000 / LOOKAHEAD_MS)) as usize
    }

    /// With the recipe, this gives the newest filter. There is none straight after a reset.
    pub fn draw(&self) -> Option<&Draw> {
        self.playing.as_ref().map(|(_, draw)| draw)
    }

    /// Forgets everything, as if new.
    pub fn reset(&mut self) {
        (self.program, self.sequence_seed, self.playing) = (None, None, None);
        (self.now, self.hold_ends, self.restyle_at, self.quiet_frames) = (0, 0, 0, 0);
        (self.is_hit_due, self.is_chunk_stale) = (false, false);
        self.rest_at = u64::MAX;
        self.input.lines.iter_mut().for_each(Line::clear);
        self.detector.reset();
        self.voices.reset();
    }

    /// Goes back to the seed's first filter, without a click. In silence this is a full reset, so
    /// calling it when playback starts makes every pass the same.
    pub fn rewind(&mut self) {
        let since_reset = self.now - self.filled() as u64;
        let is_quiet = self.quiet_frames >= self.frames_in(QUIET_MS).min(since_reset)
            && self.input.peak(self.filled()) < QUIET_PEAK;
        if is_quiet {
            return self.reset();
        }
        (self.sequence_seed, self.is_hit_due, self.hold_ends) = (None, false, 0);
        self.is_restyle_due = true;
        self.is_chunk_stale = self.filled() > 0;
        self.detector.reset();
    }

    /// Makes the next frame a hit, if the trigger is [`Trigger::Midi`] and the hold is over.
    pub(crate) fn strike(&mut self, values: &Values) {
        self.is_hit_due |=
            values.choice::<Trigger>(TRIGGER) == Trigger::Midi && self.now >= self.hold_ends;
    }

    /// Filters `channels` in place. A channel or sidechain that is missing or short counts as
    /// silence, and so do NaN and infinity.
    pub(crate) fn play(
        &mut self,
        program: &Program,
        channels: &mut [&mut [f32]],
        sidechain: &[&[f32]],
        observer: &mut dyn Observer,
    ) {
        let frames = channels.iter().map(|channel| channel.len()).max();
        let mut is_new = self.program.as_ref() != Some(program);
        for run in Grid::at(self.now).cut(0..frames.unwrap_or(0)) {
            if run.starts_chunk() && std::mem::take(&mut is_new) {
                self.adopt(program);
            }
            self.input.take(channels, sidechain, run);
            if self.is_resting() && self.has_work(run) {
                self.stay_awake();
            }
            if self.is_resting() {
                self.rest(channels, run, observer);
                continue;
            }
            if run.starts_chunk() {
                self.follow();
            }
            if std::mem::take(&mut self.is_hit_due) {
                self.start_hit(observer);
            }
            vector::run_loops(
                #[inline(always)]
                || {
                    self.render();
                    self.give_out(channels, run, observer);
                },
            );
            self.now += run.in_block().len() as u64;
            if self.filled() == 0 {
                self.end_chunk(observer);
            }
        }
    }

    pub(crate) fn is_resting(&self) -> bool {
        self.now >= self.rest_at
    }

    pub(crate) fn lateness_frames(&self, program: &Program) -> usize {
        let lateness = self.playheads.lateness_frames(&program.spreads()).round() as usize;
        usize::from(self.reshapes_hits(program)) * lateness
    }

    /// Without the lookahead, an attack would be out before anything could be done to it.
    fn reshapes_hits(&self, program: &Program) -> bool {
        program.reshapes_hits()
            && program.values.is_on(LOOKAHEAD)
            && self.playheads.fit_in_lookahead()
    }

    fn is_reshaping(&self) -> bool {
        self.reshaping.curve.steady() != Some(0.0)
    }

    /// How much of the present chunk has come in.
    fn filled(&self) -> usize {
        (self.now % CHUNK as u64) as usize
    }

    fn frames_in(&self, duration_ms: f32) -> u64 {
        frames_in(duration_ms, self.sample_rate_hz) as u64
    }

    fn has_work(&self, run: Run) -> bool {
        self.is_hit_due || self.input.peak(run.in_chunk().end) > 0.0 || !self.input.is_key_silent()
    }

    /// Puts off the rest. If it had begun, moves what is still fading to where it would be by now.
    fn stay_awake(&mut self) {
        let chunk_start = self.now - self.filled() as u64;
        if self.is_resting() {
            let chunks = (chunk_start - self.rest_at) / CHUNK as u64;
            self.detector.skip(chunks);
            self.voices.skip(chunks);
        }
        self.rest_at = chunk_start + (self.frames_in(TAIL_MS) + 1).next_multiple_of(CHUNK as u64);
    }

    fn rest(&mut self, channels: &mut [&mut [f32]], run: Run, observer: &mut dyn Observer) {
        for channel in channels {
            let output = channel.get_mut(run.in_block().start..).unwrap_or_default();
            let frames = output.len().min(run.in_block().len());
            output[..frames].fill(0.0);
        }
        self.now += run.in_block().len() as u64;
        if self.filled() == 0 {
            let (peak, reading) = (0.0, self.detector.reading());
            observer.note(Event::Heard { peak, reading });
        }
    }

    /// Starts to play a new program, at the start of a chunk.
    fn adopt(&mut self, program: &Program) {
        self.stay_awake();
        (self.program, self.is_restyle_due) = (Some(*program), true);
        self.input.is_keyed = program.values.choice::<Trigger>(TRIGGER) == Trigger::Sidechain;
        self.wanted_gain = match program.values.is_on(BYPASS) {
            true => 1.0,
            false => program.values.amplitude(GAIN),
        };
        self.playheads.scatter.set_shares(&program.scatter_shares());
    }

    /// Moves towards the program, at the start of a chunk.
    fn follow(&mut self) {
        let Some(program) = &self.program else { return };
        let (values, is_first) = (&program.values, self.playing.is_none());
        let (reshapes, was_reshaping) = (self.reshapes_hits(program), self.is_reshaping());
        self.gain.step(self.wanted_gain, is_first);
        self.wet.step(f32::from(!values.is_on(BYPASS)), is_first);
        self.delay
            .step(f32::from(values.is_on(LOOKAHEAD)), is_first);
        self.reshaping.step(f32::from(reshapes), is_first);
        if reshapes && (is_first || !was_reshaping) {
            self.playheads.restart(&self.input.lines, values.seed(SEED));
        }
        if self.now >= self.restyle_at && std::mem::take(&mut self.is_restyle_due) {
            self.restyle(style(program), values.seed(SEED));
        }
    }

    fn restyle(&mut self, style: Style, seed: u64) {
        let draw = match &self.playing {
            Some((playing, draw)) if self.sequence_seed == Some(seed) => {
                if *playing == style {
                    return;
                }
                *draw
            }
            _ => self.restart_sequence(&style, seed),
        };
        let cause = self.playing.map_or(Cause::First, |_| Cause::Restyle);
        self.start_voice(style, draw, cause);
    }

    /// Starts the seed's sequence, and returns the draw that comes before any hit.
    fn restart_sequence(&mut self, style: &Style, seed: u64) -> Draw {
        (self.draws, self.sequence_seed) = (DrawSequence::new(seed), Some(seed));
        self.draws.next(&style.recipe)
    }

    fn start_hit(&mut self, observer: &mut dyn Observer) {
        let Some(program) = self.program else { return };
        let (values, style) = (&program.values, style(&program));
        if self.sequence_seed != Some(values.seed(SEED)) {
            self.restart_sequence(&style, values.seed(SEED));
        }
        let draw = self.draws.next(&style.recipe);
        self.start_voice(style, draw, Cause::Hit);
        if self.is_reshaping() {
            self.playheads
                .start_hit(&program.spreads(), &draw, self.filled());
        }
        self.stay_awake();
        self.hold_ends = self.now + self.frames_in(values.get(HOLD));
        let latency = u64::from(values.is_on(LOOKAHEAD)) * self.lookahead_frames as u64;
        let frame = (self.now + self.frames_in(FADE_MS / 2.0)).saturating_sub(latency);
        observer.note(Event::Hit { frame });
    }

    fn start_voice(&mut self, style: Style, draw: Draw, cause: Cause) {
        self.voices
            .start(&style, &draw, cause, self.filled(), &self.input.lines);
        self.playing = Some((style, draw));
        let wait_ms = if cause == Cause::Hit {
            SETTLING_MS
        } else {
            RESTYLE_GAP_MS
        };
        self.restyle_at = self.restyle_at.max(self.now + self.frames_in(wait_ms));
    }

    /// Renders the whole of the present chunk. What has not come in yet is stale, and cannot
    /// reach the frames before it.
    #[inline(always)]
    fn render(&mut self) {
        for (dry, input) in self.dry.iter_mut().zip(&self.input.lines) {
            let (prompt, late) = (input.read(0), input.read(self.lookahead_frames));
            *dry = match self.delay.curve.steady() {
                Some(0.0) => *prompt,
                Some(1.0) => *late,
                _ => std::array::from_fn(|n| {
                    prompt[n] + self.delay.curve.at(n) * (late[n] - prompt[n])
                }),
            };
        }
        if !self.is_reshaping() {
            self.changes.fill([0.0; CHUNK]);
            return self.voices.render(&self.dry, &mut self.changes);
        }
        self.playheads.render(&mut self.reshaped);
        let (share, outputs) = (
            self.reshaping.curve,
            self.reshaped.iter_mut().zip(&mut self.changes),
        );
        for (dry, (reshaped, change)) in self.dry.iter().zip(outputs) {
            if share.steady().is_none() {
                *reshaped = std::array::from_fn(|n| dry[n] + share.at(n) * (reshaped[n] - dry[n]));
            }
            *change = std::array::from_fn(|n| dry[n] - reshaped[n]);
        }
        self.voices.render(&self.reshaped, &mut self.changes);
    }

    #[inline(always)]
    fn give_out(&self, channels: &mut [&mut [f32]], run: Run, observer: &mut dyn Observer) {
        let first = run.in_chunk().start;
        for ((channel, dry), change) in channels.iter_mut().zip(&self.dry).zip(&self.changes) {
            let output = channel.get_mut(run.in_block().start..).unwrap_or_default();
            let frames = output.iter_mut().zip(&dry[first..]).zip(&change[first..]);
            match (self.gain.curve.steady(), self.wet.curve.steady()) {
                (Some(gain), Some(0.0)) => frames.for_each(|((out, dry), _)| *out = gain * dry),
                (Some(gain), Some(1.0)) => {
                    frames.for_each(|((out, dry), change)| *out = gain * (dry - change))
                }
                _ => (first..)
                    .zip(frames)
                    .for_each(|(frame, ((out, dry), change))| {
                        *out =
                            self.gain.curve.at(frame) * (dry - self.wet.curve.at(frame) * change);
                    }),
            }
        }
        if let Some(output) = channels.first().and_then(|first| first.get(run.in_block())) {
            observer.played(&self.dry[0][run.in_chunk()], output);
        }
    }

    /// Takes stock of a whole chunk, and moves on from it.
    fn end_chunk(&mut self, observer: &mut dyn Observer) {
        let is_stale = std::mem::take(&mut self.is_chunk_stale);
        if let Some(Program { values, .. }) = self.program.as_ref().filter(|_| !is_stale) {
            let is_held =
                self.now < self.hold_ends || values.choice::<Trigger>(TRIGGER) == Trigger::Midi;
            self.input.feed(&mut self.detector);
            self.is_hit_due = self.detector.decide(values.share(SENSITIVITY), is_held);
        }
        let (peak, reading) = (self.input.peak(CHUNK), self.detector.reading());
        self.quiet_frames = u64::from(peak < QUIET_PEAK) * (self.quiet_frames + CHUNK as u64);
        if peak > 0.0 || !self.input.is_key_silent() {
            self.stay_awake();
        }
        observer.note(Event::Heard { peak, reading });
        self.input.lines.iter_mut().for_each(Line::advance);
        self.voices.advance(&self.input.lines);
        if self.is_reshaping() {
            (self.playheads).advance(&self.input.lines, self.now / CHUNK as u64);
        }
    }
}

fn style(program: &Program) -> Style {
    Style {
        recipe: program.recipe(),
        level_match: program.values.is_on(LEVEL_MATCH),
    }
}
