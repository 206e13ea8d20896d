//! Plays each hit of a live track at its own level, pitch, decay and time.
//!
//! A playhead reads the scattered input at some delay and speed. Each hit gets a new one, which
//! fades in just before the attack reaches either, so no attack is lost or heard twice. A playhead
//! that catches up with the input, or falls far behind, is spliced to a like part of the tail.

use std::array;

use super::curve::Curve;
use super::draw::Deviation;
use super::envelope::{DecayShaper, Envelope};
use super::scatter::Scatter;
use super::voices::FADE_MS;
use crate::signal::level::dot;
use crate::signal::line::Line;
use crate::signal::resampler::{RADIUS, Resampler};
use crate::signal::taps::{Tap, sum_taps};
use crate::signal::vector;
use crate::variation::{Draw, HitSpreads, frames_in};
use crate::{CHUNK, Chunk};

/// The latest hit, its drift, a splice and the stretch that is matched all fit in this.
const REACH_MS: f32 = 170.0;
/// A sharp hit plays for this long before its first splice.
const UNSPLICED_MS: f32 = 50.0;
/// A splice comes this long before the input runs out: time for its own fade and a hit's.
const RESERVE_MS: f32 = 3.0 * FADE_MS;
/// A splice jumps by a whole number of cycles of any pitch from 38 Hz up.
const JUMPS_MS: (f32, f32) = (8.0, 26.0);
/// It compares this many samples, spread over this long.
const MATCHED_SAMPLES: usize = 128;
const MATCHED_MS: f32 = 12.0;
/// A splice keeps the level by a trim within these limits. The trim then wears off, so that a hit
/// that goes undetected does not inherit it.
const TRIM_LIMITS: (f32, f32) = (0.25, 2.0);
const TRIM_MS: f32 = 150.0;
/// One that is sounding, and a bridge and a playhead for each of two hits.
const MOST_PLAYHEADS: usize = 5;

#[derive(Clone, Copy)]
struct Playhead {
    /// Frames behind the input, at the start of the present chunk, and at the hit's attack.
    delay: f64,
    attack_delay: f64,
    speed: f64,
    /// Frames from the start of the fade to the start of the present chunk.
    age: i64,
    level: f32,
    trim: f32,
    decay: DecayShaper,
    gain: Curve,
}

impl Playhead {
    fn steady(delay: f64, level: f32, wait_frames: f64) -> Self {
        Self {
            delay,
            attack_delay: delay,
            speed: 1.0,
            age: -wait_frames as i64,
            level,
            trim: 1.0,
            decay: DecayShaper::new(1.0),
            gain: Curve::flat(level),
        }
    }
}

pub(crate) struct Playheads {
    pub scatter: Scatter,
    sample_rate_hz: f32,
    lookahead: f64,
    fade_frames: i64,
    envelope: Envelope,
    resampler: Resampler,
    /// Oldest first. Each fades in over those before it.
    playheads: Vec<Playhead>,
    frames_since_hit: f64,
}

impl Playheads {
    pub fn new(sample_rate_hz: f32, channel_count: usize, lookahead_frames: usize) -> Self {
        let reach = frames_in(REACH_MS, sample_rate_hz) + 2 * CHUNK;
        Self {
            scatter: Scatter::new(sample_rate_hz, channel_count, reach),
            sample_rate_hz,
            lookahead: lookahead_frames as f64,
            fade_frames: frames_in(FADE_MS, sample_rate_hz).max(1) as i64,
            envelope: Envelope::new(sample_rate_hz, reach),
            resampler: Resampler::short(),
            playheads: Vec::with_capacity(MOST_PLAYHEADS),
            frames_since_hit: 0.0,
        }
    }

    /// Below 14 kHz, the lookahead has no room for a frame of the scatter.
    pub fn fit_in_lookahead(&self) -> bool {
        self.least_delay() <= self.lookahead
    }

    /// How far behind the lookahead the mean hit is. No hit can come before its input, so wide
    /// spreads of timing and pitch are centred late.
    pub fn lateness_frames(&self, spreads: &HitSpreads) -> f64 {
        let most = Deviation::largest(spreads);
        let drift_ms = (most.speed as f32 - 1.0) * (UNSPLICED_MS + RESERVE_MS);
        (self.least_delay() + self.frames(most.delay_ms + drift_ms) - self.lookahead).max(0.0)
    }

    /// Starts by playing `inputs` as they are, after the lookahead.
    pub fn restart(&mut self, inputs: &[Line], seed: u64) {
        self.scatter.restart(inputs);
        self.scatter.reseed(seed);
        self.envelope.clear();
        self.playheads.clear();
        let fade = self.fade_frames as f64;
        (self.playheads).push(Playhead::steady(self.lookahead, 1.0, -fade));
        self.frames_since_hit = f64::INFINITY;
    }

    /// Plays the hit that was found at frame `offset` of the present chunk.
    pub fn start_hit(&mut self, spreads: &HitSpreads, draw: &Draw, offset: usize) {
        self.scatter.reseed(draw.scatter_seed());
        // A hit that comes before the last one has begun to sound moves with it, as in a flam.
        let has_room = self.playheads.len() + 2 <= MOST_PLAYHEADS;
        let Some(&old) = self.playheads.last().filter(|old| old.age >= 0 && has_room) else {
            return;
        };
        let deviation = draw.deviation(spreads);
        let wanted =
            self.lookahead + self.lateness_frames(spreads) + self.frames(deviation.delay_ms);
        // A longer jump would skip the last hit's attack, or play it again.
        let longest_jump = std::mem::take(&mut self.frames_since_hit) / 2.0;
        let jump = (wanted - old.delay).clamp(-longest_jump, longest_jump);
        let delay = (old.delay + jump)
            .max(self.reserved_delay(deviation.speed))
            .round();
        let wait = |delay: f64| offset as f64 + (delay - self.lookahead).max(0.0);
        if jump >= 1.0 {
            // While a late hit is awaited, the old tail goes on by playing its last stretch again.
            let before_attack = (self.envelope.lag_frames() + self.fade_frames as usize) as f64;
            let level = old.gain.last() * self.level_ratio(before_attack, jump).min(1.0);
            (self.playheads).push(Playhead::steady(delay, level, wait(old.delay)));
        }
        self.playheads.push(Playhead {
            delay: delay * deviation.speed,
            speed: deviation.speed,
            decay: DecayShaper::new(deviation.stretch),
            ..Playhead::steady(delay, deviation.gain, wait(delay))
        });
    }

    /// The present chunk of each channel, which depends on earlier chunks alone.
    pub fn render(&self, outputs: &mut [Chunk]) {
        let step = 1.0 / self.fade_frames as f32;
        let sounding = || {
            self.playheads
                .iter()
                .filter(|head| head.age > -(CHUNK as i64))
        };
        vector::run_loops(
            #[inline(always)]
            || {
                for (channel, output) in outputs.iter_mut().enumerate() {
                    for head in sounding() {
                        let (read, gain) = (self.read(head, channel), head.gain);
                        let played: Chunk = array::from_fn(|frame| gain.at(frame) * read[frame]);
                        if head.age >= self.fade_frames {
                            *output = played;
                            continue;
                        }
                        for frame in 0..CHUNK {
                            let progress = (head.age as i32 + frame as i32) as f32 * step;
                            output[frame] += fade(progress) * (played[frame] - output[frame]);
                        }
                    }
                }
            },
        );
    }

    /// Moves on from the stream's `index`th chunk. `inputs` have already done so.
    pub fn advance(&mut self, inputs: &[Line], index: u64) {
        self.scatter.advance(inputs, index);
        let energy = |input: &Line| dot(input.read(CHUNK), input.read(CHUNK));
        self.envelope.push(inputs.iter().map(energy).sum());
        self.frames_since_hit += CHUNK as f64;
        let recovery = (CHUNK as f64 / self.frames(TRIM_MS)) as f32;
        for head in &mut self.playheads {
            head.age += CHUNK as i64;
            head.delay -= CHUNK as f64 * (head.speed - 1.0);
            head.trim += recovery * (1.0 - head.trim);
            if head.age >= 0 {
                let decay = head.decay.gain(self.envelope.power(head.delay as usize));
                head.gain.push(head.level * head.trim * decay);
            }
        }
        let has_faded_in = |head: &Playhead| head.age >= self.fade_frames;
        let covered = self.playheads.iter().rposition(has_faded_in);
        self.playheads.drain(..covered.unwrap_or(0));
        if let [head] = self.playheads[..] {
            self.keep_in_reach(head);
        }
    }

    fn keep_in_reach(&mut self, head: Playhead) {
        let (shortest, longest) = (self.frames(JUMPS_MS.0), self.frames(JUMPS_MS.1));
        let jump = if head.speed > 1.0 && head.delay < self.reserved_delay(head.speed) {
            self.best_jump(head.delay, longest)
        } else if head.delay > head.attack_delay + longest {
            self.best_jump(head.delay, -shortest)
        } else {
            return;
        };
        let trim = head.trim * self.level_ratio(head.delay, jump);
        let mut next = Playhead {
            delay: head.delay + jump,
            age: 0,
            trim: trim.clamp(TRIM_LIMITS.0, TRIM_LIMITS.1),
            ..head
        };
        let decay = next.decay.gain(self.envelope.power(next.delay as usize));
        next.gain = Curve::flat(next.level * next.trim * decay);
        self.playheads.push(next);
    }

    /// The change of delay, up to `greatest`, at which the sound is most like that at `delay`.
    fn best_jump(&self, delay: f64, greatest: f64) -> f64 {
        let stride = self.frames(MATCHED_MS) as usize / MATCHED_SAMPLES + 1;
        let (end, greatest) = (self.position(delay) as usize, greatest.round());
        let start = end.saturating_sub(stride * MATCHED_SAMPLES);
        let mut best = (f32::MIN, greatest);
        for first in (0..self.frames(JUMPS_MS.1 - JUMPS_MS.0) as usize - CHUNK).step_by(CHUNK) {
            let mut likeness = [0.0; CHUNK];
            for past in self.scatter.outputs().map(Line::past) {
                let taps: [Tap; MATCHED_SAMPLES] = array::from_fn(|sample| Tap {
                    position: (start + stride * sample) as u32,
                    weight: past.get(start + stride * sample).copied().unwrap_or(0.0),
                });
                sum_taps(
                    past,
                    &taps,
                    (first as i32 - greatest as i32) as u32,
                    &mut likeness,
                );
            }
            for (shift, likeness) in (first..).zip(likeness) {
                if likeness > best.0 {
                    best = (likeness, greatest - shift as f64);
                }
            }
        }
        best.1
    }

    /// The amplitude at `delay`, over that at `jump` frames more.
    fn level_ratio(&self, delay: f64, jump: f64) -> f32 {
        let power = |delay: f64| self.envelope.power(delay as usize);
        (power(delay) / power(delay + jump)).sqrt()
    }

    #[inline(always)]
    fn read(&self, head: &Playhead, channel: usize) -> Chunk {
        let (past, position) = (
            self.scatter.output(channel).past(),
            self.position(head.delay),
        );
        match past.get(position as usize..).and_then(<[f32]>::first_chunk) {
            Some(chunk) if head.speed == 1.0 => *chunk,
            _ => self.resampler.read(past, position, head.speed),
        }
    }

    /// Where a delay lies in the past of the scatter's outputs.
    fn position(&self, delay: f64) -> f64 {
        let newest = self.scatter.output(0).past().len() - CHUNK;
        (newest + self.scatter.latency_frames()) as f64 - delay
    }

    /// Leaves room for the resampler, and for a chunk at the top speed.
    fn least_delay(&self) -> f64 {
        (self.scatter.latency_frames() + 2 * RADIUS) as f64
    }

    fn reserved_delay(&self, speed: f64) -> f64 {
        self.least_delay() + (speed - 1.0).abs() * self.frames(RESERVE_MS)
    }

    fn frames(&self, duration_ms: f32) -> f64 {
        f64::from(duration_ms * self.sample_rate_hz / 1e3)
    }
}

/// Two playheads may be in opposite phase, so the fade is smooth in its curvature too.
#[inline(always)]
fn fade(progress: f32) -> f32 {
    let x = progress.clamp(0.0, 1.0);
    x * x * x * (10.0 + x * (6.0 * x - 15.0))
}
