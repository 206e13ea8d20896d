//! The player: finds hits in a live track, and gives each its own filter.

use super::curve::Glide;
use super::detector::{Detector, Reading};
use super::draw::DrawSequence;
use super::voices::{Cause, FADE_MS, LONGEST_TRIAL_MS, Style, Voices};
use crate::grid::{Grid, Run};
use crate::level::sanitise;
use crate::line::Line;
use crate::variation::{Draw, SIDES, Settings, Trigger, frames_in};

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

/// Gives every hit in a track a fresh timbre. Only [`Humanizer::new`] allocates.
pub struct Humanizer {
    sample_rate_hz: f32,
    lookahead_frames: usize,
    /// As they were at the start of the present chunk; `None` straight after a reset.
    settings: Option<Settings>,
    inputs: Box<[Line]>,
    sidechain: [Chunk; SIDES],
    /// The input, after the lookahead.
    dry: Box<[Chunk]>,
    changes: Box<[Chunk]>,
    /// Frames since the last reset.
    now: u64,
    /// The earliest frames for the next hit, and for the next change of style.
    hold_ends: u64,
    restyle_at: u64,
    quiet_frames: u64,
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
    delay: Glide,
    wet: Glide,
    gain: Glide,
}

impl Humanizer {
    /// With more than two channels, even ones count as left and odd ones as right.
    pub fn new(sample_rate_hz: u32, channel_count: usize) -> Self {
        let lookahead_frames = Self::latency_frames(sample_rate_hz, true);
        let (rate_hz, channel_count) = (sample_rate_hz.max(1) as f32, channel_count.max(1));
        let reach = frames_in(LONGEST_TRIAL_MS, rate_hz).max(1);
        Self {
            sample_rate_hz: rate_hz,
            lookahead_frames,
            settings: None,
            inputs: (0..channel_count).map(|_| Line::straight(reach)).collect(),
            sidechain: [[0.0; CHUNK]; SIDES],
            dry: vec![[0.0; CHUNK]; channel_count].into(),
            changes: vec![[0.0; CHUNK]; channel_count].into(),
            now: 0,
            hold_ends: 0,
            restyle_at: 0,
            quiet_frames: 0,
            is_hit_due: false,
            is_chunk_stale: false,
            detector: Detector::new(rate_hz, channel_count),
            draws: DrawSequence::new(0),
            sequence_seed: None,
            playing: None,
            voices: Voices::new(rate_hz, channel_count, lookahead_frames.max(1)),
            delay: Glide::new(rate_hz),
            wet: Glide::new(rate_hz),
            gain: Glide::new(rate_hz),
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
        (self.settings, self.sequence_seed, self.playing) = (None, None, None);
        (self.now, self.hold_ends, self.restyle_at, self.quiet_frames) = (0, 0, 0, 0);
        (self.is_hit_due, self.is_chunk_stale) = (false, false);
        self.inputs.iter_mut().for_each(Line::clear);
        self.detector.reset();
        self.voices.reset();
    }

    /// Goes back to the seed's first filter, without a click. In silence this is a full reset, so
    /// calling it when playback starts makes every pass the same.
    pub fn rewind(&mut self) {
        let since_reset = self.now - self.filled() as u64;
        let is_chunk_quiet = |input: &Line| peak(&input.read(0)[..self.filled()]) < QUIET_PEAK;
        let is_quiet = self.quiet_frames >= self.frames_in(QUIET_MS).min(since_reset)
            && self.inputs.iter().all(is_chunk_quiet);
        if is_quiet {
            return self.reset();
        }
        (self.sequence_seed, self.is_hit_due, self.hold_ends) = (None, false, 0);
        self.is_chunk_stale = self.filled() > 0;
        self.detector.reset();
    }

    /// Makes the next frame a hit, if the trigger is [`Trigger::Midi`] and the hold is over.
    pub fn note_on(&mut self, settings: &Settings) {
        self.is_hit_due |= settings.trigger == Trigger::Midi && self.now >= self.hold_ends;
    }

    /// Filters `channels` in place. A channel or sidechain that is missing or short counts as
    /// silence, and so do NaN and infinity.
    pub fn process(
        &mut self,
        settings: &Settings,
        channels: &mut [&mut [f32]],
        sidechain: &[&[f32]],
        report: &mut dyn FnMut(Event),
    ) {
        let frames = channels.iter().map(|channel| channel.len()).max();
        let settings = settings.bounded();
        for run in Grid::at(self.now).cut(0..frames.unwrap_or(0)) {
            if run.starts_chunk() {
                self.follow(&settings);
            }
            if std::mem::take(&mut self.is_hit_due) {
                self.start_hit(report);
            }
            self.take_in(channels, sidechain, run);
            self.render();
            self.give_out(channels, run);
            self.now += run.in_block().len() as u64;
            if self.filled() == 0 {
                self.listen(report);
                self.inputs.iter_mut().for_each(Line::advance);
                self.voices.advance(&self.inputs);
            }
        }
    }

    /// How much of the present chunk has come in.
    fn filled(&self) -> usize {
        (self.now % CHUNK as u64) as usize
    }

    fn frames_in(&self, duration_ms: f32) -> u64 {
        frames_in(duration_ms, self.sample_rate_hz) as u64
    }

    /// Takes up the settings, at the start of a chunk.
    fn follow(&mut self, settings: &Settings) {
        let is_first = self.settings.replace(*settings).is_none();
        let gain = if settings.bypass { 1.0 } else { settings.gain };
        self.gain.step(gain, is_first);
        self.wet.step(f32::from(!settings.bypass), is_first);
        self.delay.step(f32::from(settings.lookahead), is_first);
        if self.now < self.restyle_at {
            return;
        }
        let draw = match &self.playing {
            Some((playing, draw)) if self.sequence_seed == Some(settings.seed) => {
                if *playing == style(settings) {
                    return;
                }
                *draw
            }
            _ => self.restart_sequence(settings),
        };
        let cause = if is_first {
            Cause::First
        } else {
            Cause::Restyle
        };
        self.start_voice(style(settings), draw, cause);
    }

    /// Starts the seed's sequence, and returns the draw that comes before any hit.
    fn restart_sequence(&mut self, settings: &Settings) -> Draw {
        (self.draws, self.sequence_seed) = (DrawSequence::new(settings.seed), Some(settings.seed));
        self.draws.next(&settings.recipe)
    }

    fn start_hit(&mut self, report: &mut dyn FnMut(Event)) {
        let Some(settings) = self.settings else {
            return;
        };
        if self.sequence_seed != Some(settings.seed) {
            self.restart_sequence(&settings);
        }
        let draw = self.draws.next(&settings.recipe);
        self.start_voice(style(&settings), draw, Cause::Hit);
        self.hold_ends = self.now + self.frames_in(settings.hold_ms);
        let latency = u64::from(settings.lookahead) * self.lookahead_frames as u64;
        let frame = (self.now + self.frames_in(FADE_MS / 2.0)).saturating_sub(latency);
        report(Event::Hit { frame });
    }

    fn start_voice(&mut self, style: Style, draw: Draw, cause: Cause) {
        self.voices
            .start(&style, &draw, cause, self.filled(), &self.inputs);
        self.playing = Some((style, draw));
        let wait_ms = if cause == Cause::Hit {
            SETTLING_MS
        } else {
            RESTYLE_GAP_MS
        };
        self.restyle_at = self.restyle_at.max(self.now + self.frames_in(wait_ms));
    }

    fn is_keyed(&self) -> bool {
        self.settings
            .as_ref()
            .is_some_and(|settings| settings.trigger == Trigger::Sidechain)
    }

    fn take_in(&mut self, channels: &[&mut [f32]], sidechain: &[&[f32]], run: Run) {
        let start = run.in_block().start;
        for (index, input) in self.inputs.iter_mut().enumerate() {
            let channel = channels.get(index).map_or(&[][..], |channel| channel);
            copy_safely(channel, start, &mut input.present_mut()[run.in_chunk()]);
        }
        if self.is_keyed() {
            for (index, key) in self.sidechain.iter_mut().enumerate() {
                let channel = sidechain.get(index).copied().unwrap_or_default();
                copy_safely(channel, start, &mut key[run.in_chunk()]);
            }
        }
    }

    /// Renders the whole of the present chunk. What has not come in yet is stale, and cannot
    /// reach the frames before it.
    fn render(&mut self) {
        for (dry, input) in self.dry.iter_mut().zip(&self.inputs) {
            let (prompt, late) = (input.read(0), input.read(self.lookahead_frames));
            *dry = match self.delay.curve.steady() {
                Some(0.0) => *prompt,
                Some(1.0) => *late,
                _ => std::array::from_fn(|n| {
                    prompt[n] + self.delay.curve.at(n) * (late[n] - prompt[n])
                }),
            };
        }
        self.changes.fill([0.0; CHUNK]);
        self.voices.render(&self.dry, &mut self.changes);
    }

    fn give_out(&self, channels: &mut [&mut [f32]], run: Run) {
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
    }

    /// Runs the detector on a whole chunk.
    fn detect(&mut self) {
        if self.is_keyed() {
            self.detector.bands.hear(0, self.sidechain.each_ref());
        } else {
            for (pair, inputs) in self.inputs.chunks(SIDES).enumerate() {
                let (left, right) = (&inputs[0], &inputs[inputs.len() - 1]);
                self.detector
                    .bands
                    .hear(pair, [left.read(0), right.read(0)]);
            }
        }
        if let Some(settings) = &self.settings {
            let is_held = self.now < self.hold_ends || settings.trigger == Trigger::Midi;
            self.is_hit_due = self.detector.decide(settings.sensitivity, is_held);
        }
    }

    /// Takes stock of a whole chunk.
    fn listen(&mut self, report: &mut dyn FnMut(Event)) {
        if !std::mem::take(&mut self.is_chunk_stale) {
            self.detect();
        }
        let peaks = self.inputs.iter().map(|input| peak(input.read(0)));
        let (peak, reading) = (peaks.fold(0.0, f32::max), self.detector.reading());
        self.quiet_frames = if peak < QUIET_PEAK {
            self.quiet_frames + CHUNK as u64
        } else {
            0
        };
        report(Event::Heard { peak, reading });
    }
}

fn style(settings: &Settings) -> Style {
    Style {
        recipe: settings.recipe,
        level_match: settings.level_match,
    }
}

/// The largest magnitude. Magnitudes sort as their bits do, and integers compare faster.
#[inline]
fn peak(samples: &[f32]) -> f32 {
    let bits = samples.iter().map(|sample| sample.abs().to_bits() as i32);
    f32::from_bits(bits.fold(0, i32::max) as u32)
}

/// Copies from frame `start` of `source`. Samples within full scale keep their exact bits.
#[inline]
fn copy_safely(source: &[f32], start: usize, target: &mut [f32]) {
    let source = source.get(start..).unwrap_or_default();
    let (copied, missing) = target.split_at_mut(source.len().min(target.len()));
    copied.copy_from_slice(&source[..copied.len()]);
    missing.fill(0.0);
    if !copied
        .iter()
        .fold(true, |all, sample| all & (sample.abs() <= 1.0))
    {
        let wild = copied
            .iter_mut()
            .filter(|sample| !(-1.0..=1.0).contains(*sample));
        wild.for_each(|sample| *sample = sanitise(*sample));
    }
}
