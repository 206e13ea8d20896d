//! Gliss: a bank of sinusoids that takes over the old capture's partials, slides each to one of the
//! new capture's, and hands them over to its voice. That voice runs unheard meanwhile.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use super::pooled_voice::PooledVoice;
use crate::signal::buffer::STEREO;
use crate::signal::ramp::smooth_step;
use crate::signal::spectrum::Complex32;
use crate::sustain::analysis::partials::MOST_PARTIALS;
use crate::sustain::play::envelope::Envelope;
use crate::sustain::play::sound::Sound;
use crate::{CHUNK, Chunk};

/// The crossfade from the old voice to the bank, and from the bank to the new voice.
pub(super) const HANDOVER_S: f32 = 0.04;
/// The strongest this many of a capture's partials slide.
const MOST_SLIDING: usize = 48;
/// A sound with less of its power in partials has nothing to slide.
const LEAST_TONE_SHARE: f32 = 0.5;
/// A partial is paired within this of where the change of root would take it, …
const FURTHEST_OCTAVES: f64 = 1.05;
/// … and each factor of two in level counts as this much further.
const OCTAVES_PER_DOUBLING: f64 = 0.1;
/// Above this, a sinusoid could alias.
const HIGHEST_CYCLES: f64 = 0.45;
/// The bank waits this long for the new capture's partials.
const LONGEST_WAIT_S: f32 = 0.7;

/// A sinusoid, but for its phase.
#[derive(Clone, Copy, Default)]
struct Tone {
    /// Per frame.
    cycles: f64,
    /// In each channel, for a sound of unit power.
    amplitudes: [f32; STEREO],
    /// Of the right channel, against the left.
    angle: f32,
}

impl Tone {
    /// Evenly in hertz, so that harmonics stay harmonics.
    fn towards(&self, other: &Self, share: f32) -> Self {
        let power = |side: usize| {
            (1.0 - share) * self.amplitudes[side].powi(2) + share * other.amplitudes[side].powi(2)
        };
        Self {
            cycles: self.cycles + f64::from(share) * (other.cycles - self.cycles),
            amplitudes: [0, 1].map(|side| power(side).sqrt()),
            angle: self.angle + share * wrapped((other.angle - self.angle).into()) as f32,
        }
    }

    fn level(&self) -> f64 {
        f64::from(self.amplitudes[0].hypot(self.amplitudes[1]))
    }
}

#[derive(Clone, Copy, Default)]
struct Oscillator {
    from: Tone,
    to: Tone,
    /// The partial that it is to hand over to.
    partial: Option<usize>,
    /// Of the left channel.
    phase: f64,
    /// Each channel's weight at the end of the last chunk.
    weights: Option<[Complex32; STEREO]>,
}

/// What the voices must do after a chunk of the slide.
#[derive(PartialEq)]
pub(super) enum Cue {
    Wait,
    /// The new voice comes in over this many frames.
    Enter(u32),
}

pub(super) struct Slide {
    sample_rate_hz: f32,
    /// Empty while nothing slides.
    oscillators: Vec<Oscillator>,
    /// A voice's strongest partials, strongest first, each with its place in the model.
    found: Vec<(usize, Tone)>,
    /// The buffer that the oscillators aim at, and the root that they will have.
    target: Option<usize>,
    root: Option<f32>,
    /// The mean square at the start of the present leg, and at its end.
    powers: [f32; 2],
    /// A leg begins whenever the target changes, and lasts for the rest of the glide.
    chunks_done: u32,
    chunks: u32,
    chunks_waited: u32,
    rise: Envelope,
    pub fall: Envelope,
    chunk: [Chunk; STEREO],
    frames_played: usize,
}

impl Slide {
    pub fn new(sample_rate_hz: u32) -> Self {
        Self {
            sample_rate_hz: sample_rate_hz as f32,
            oscillators: Vec::with_capacity(3 * MOST_SLIDING),
            found: Vec::with_capacity(MOST_PARTIALS),
            target: None,
            root: None,
            powers: [0.0; 2],
            chunks_done: 0,
            chunks: 1,
            chunks_waited: 0,
            rise: Envelope::OPEN,
            fall: Envelope::OPEN,
            chunk: [[0.0; CHUNK]; STEREO],
            frames_played: 0,
        }
    }

    pub fn clear(&mut self) {
        self.oscillators.clear();
    }

    pub fn is_sounding(&self) -> bool {
        !self.oscillators.is_empty()
    }

    /// Whether it stands in for a drone.
    pub fn is_held(&self) -> bool {
        self.is_sounding() && !self.fall.is_falling()
    }

    /// Takes over from `old`, or from itself if that is yet unheard. Says whether it can.
    pub fn begin(&mut self, old: &PooledVoice, sound: Sound, glide_s: f32) -> bool {
        if self.is_held() {
            self.start_leg();
        } else if !self.is_sounding() && self.find_partials(old, sound) {
            let oscillator = |&(index, tone): &(usize, Tone)| Oscillator {
                from: tone,
                to: tone,
                phase: meeting_phase(old, sound, index).unwrap_or(0.0),
                ..Oscillator::default()
            };
            self.oscillators.extend(self.found.iter().map(oscillator));
            let gain = old.state.map_or(1.0, |state| state.gain());
            (self.root, self.powers) = (root(sound), [gain * gain * old.power(); 2]);
            (self.rise, self.fall) = (Envelope::rise(self.frames(HANDOVER_S)), Envelope::OPEN);
        } else {
            return false;
        }
        self.chunks = (self.frames(glide_s) / CHUNK as u32).max(1);
        (self.target, self.chunks_done, self.chunks_waited) = (None, 0, 0);
        true
    }

    /// Renders the next chunk, on its way to the `new` voice and its buffer.
    pub fn advance(&mut self, new: Option<(&PooledVoice, Sound, usize)>) -> Cue {
        let mut cue = Cue::Wait;
        if let Some((voice, sound, buffer)) = new.filter(|_| self.is_held()) {
            if self.target != Some(buffer) && self.find_partials(voice, sound) {
                self.start_leg();
                self.pair(root(sound));
                self.target = Some(buffer);
            }
            cue = self.step(voice, sound, buffer);
        }
        if let Cue::Enter(frames) = cue {
            self.fall.give_way(frames);
        }
        self.render();
        cue
    }

    /// Adds the next `frames` of the present chunk to the start of `output`.
    pub fn mix(&mut self, output: &mut [Chunk; STEREO], frames: usize) {
        let mut gains = [1.0; CHUNK];
        self.rise.apply(&mut gains[..frames]);
        self.fall.apply(&mut gains[..frames]);
        for (output, chunk) in output.iter_mut().zip(&self.chunk) {
            let samples = chunk[self.frames_played..].iter().zip(&gains[..frames]);
            (output.iter_mut().zip(samples))
                .for_each(|(sum, (sample, gain))| *sum += gain * sample);
        }
        self.frames_played += frames;
        if self.fall.has_ended() {
            self.clear();
        }
    }

    fn step(&mut self, voice: &PooledVoice, sound: Sound, buffer: usize) -> Cue {
        if self.target.is_none() {
            self.chunks_waited += 1;
            let is_late = self.chunks_waited * CHUNK as u32 > self.frames(LONGEST_WAIT_S);
            return match is_late || (sound.model().is_some() && !is_tonal(sound)) {
                true => Cue::Enter((self.chunks * CHUNK as u32).max(self.frames(HANDOVER_S))),
                false => Cue::Wait,
            };
        }
        if self.target == Some(buffer) {
            self.align_phases(voice, sound);
        }
        (self.powers[1], self.chunks_done) = (voice.power(), self.chunks_done + 1);
        match self.chunks_done >= self.chunks {
            true => Cue::Enter(self.frames(HANDOVER_S)),
            false => Cue::Wait,
        }
    }

    /// Spreads over the rest of the slide whatever turn each oscillator needs to meet its partial.
    fn align_phases(&mut self, voice: &PooledVoice, sound: Sound) {
        let (chunks, left) = (
            f64::from(self.chunks),
            f64::from(self.chunks - self.chunks_done),
        );
        // What is left of the area under one less the smooth step, which each chunk reads at its end.
        let progress = ((f64::from(self.chunks_done) + 0.5) / chunks).min(1.0);
        let lag_frames =
            (0.5 - progress + progress.powi(3) - progress.powi(4) / 2.0) * chunks * CHUNK as f64;
        for Oscillator {
            from,
            to,
            partial,
            phase,
            ..
        } in &mut self.oscillators
        {
            if let Some(wanted) = partial.and_then(|index| meeting_phase(voice, sound, index)) {
                let gained = TAU * (from.cycles - to.cycles) * lag_frames;
                *phase += wrapped(wanted - gained - *phase) / left;
            }
        }
    }

    /// Makes where the oscillators stand the start of the rest of the glide.
    fn start_leg(&mut self) {
        let share = self.share();
        (self.oscillators.iter_mut())
            .for_each(|own| (own.from, own.partial) = (own.from.towards(&own.to, share), None));
        self.oscillators
            .retain(|own| own.from.level() + own.to.level() > 0.0);
        self.powers = [self.power(); 2];
        (self.chunks, self.chunks_done) = ((self.chunks - self.chunks_done).max(1), 0);
    }

    /// Gives each partial that was found, strongest first, the free oscillator that suits it best.
    /// The rest fade in or out as they slide by the change of root.
    fn pair(&mut self, root: Option<f32>) {
        let semitones =
            (root.zip(std::mem::replace(&mut self.root, root))).map_or(0.0, |(new, old)| new - old);
        let by_root = (f64::from(semitones) / 12.0).exp2();
        // The root of a chord says little of where its notes go.
        let ratio = if self.misfit(by_root) < 0.5 * self.misfit(1.0) {
            by_root
        } else {
            1.0
        };
        let shifted = |tone: Tone, ratio: f64| Tone {
            cycles: (tone.cycles * ratio).min(HIGHEST_CYCLES),
            amplitudes: [0.0; STEREO],
            ..tone
        };
        let mut aims = [[0.0; 2]; 3 * MOST_SLIDING];
        for (aim, own) in aims.iter_mut().zip(&mut self.oscillators) {
            *aim = [
                (own.to.cycles * ratio).log2(),
                own.to.level().max(own.from.level()).log2(),
            ];
            own.to = shifted(own.to, ratio);
        }
        for &(index, tone) in &self.found {
            let [octave, level] = [tone.cycles.log2(), tone.level().log2()];
            let free = (self.oscillators.iter_mut().zip(aims)).filter(|(own, aim)| {
                own.partial.is_none() && (aim[0] - octave).abs() < FURTHEST_OCTAVES
            });
            let costs = free.map(|(own, aim)| {
                (
                    (aim[0] - octave).abs() + OCTAVES_PER_DOUBLING * (aim[1] - level).abs(),
                    own,
                )
            });
            if let Some((_, own)) = costs.min_by(|a, b| a.0.total_cmp(&b.0)) {
                (own.to, own.partial) = (tone, Some(index));
            } else if self.oscillators.len() < aims.len() {
                let (from, partial) = (shifted(tone, ratio.recip()), Some(index));
                self.oscillators.push(Oscillator {
                    from,
                    to: tone,
                    partial,
                    ..Oscillator::default()
                });
            }
        }
    }

    /// How far the strongest partials that were found lie from oscillators of their like, moved by `ratio`.
    fn misfit(&self, ratio: f64) -> f64 {
        const STRONGEST: usize = 8;
        let distance = |tone: &Tone| {
            let strongest = self
                .oscillators
                .iter()
                .filter(|own| own.to.level() > 0.25 * tone.level());
            let factors = strongest.map(|own| own.to.cycles * ratio / tone.cycles);
            factors
                .map(|factor| factor.max(factor.recip()))
                .fold(2.0, f64::min)
                .log2()
        };
        (self.found.iter().take(STRONGEST))
            .map(|(_, tone)| tone.level() * distance(tone))
            .sum()
    }

    fn find_partials(&mut self, voice: &PooledVoice, sound: Sound) -> bool {
        self.found.clear();
        let partials = sound
            .steady()
            .filter(|_| is_tonal(sound))
            .map_or(&[][..], |steady| &steady.tones.partials);
        for (index, partial) in partials.iter().enumerate().take(MOST_PARTIALS) {
            let Some((cycles, _)) = voice
                .partial(sound, index)
                .filter(|(cycles, _)| *cycles < HIGHEST_CYCLES)
            else {
                break;
            };
            let [left, right] = partial.phasors;
            let (amplitudes, angle) = ([left.norm(), right.norm()], right.arg() - left.arg());
            self.found.push((
                index,
                Tone {
                    cycles,
                    amplitudes,
                    angle,
                },
            ));
        }
        (self.found).sort_unstable_by(|a, b| b.1.level().total_cmp(&a.1.level()));
        self.found.truncate(MOST_SLIDING);
        let power: f64 = self
            .found
            .iter()
            .map(|(_, tone)| tone.level().powi(2) / 4.0)
            .sum();
        for (_, tone) in &mut self.found {
            tone.amplitudes = tone
                .amplitudes
                .map(|amplitude| amplitude / power.sqrt() as f32);
        }
        power.is_normal()
    }

    fn render(&mut self) {
        let (share, gain) = (self.share(), self.power().sqrt());
        (self.chunk, self.frames_played) = ([[0.0; CHUNK]; STEREO], 0);
        for own in &mut self.oscillators {
            let Tone {
                cycles,
                amplitudes,
                angle,
            } = own.from.towards(&own.to, share);
            let ends = [0, 1]
                .map(|side| Complex32::from_polar(gain * amplitudes[side], side as f32 * angle));
            let mut weights = own.weights.replace(ends).unwrap_or(ends);
            let steps = [0, 1].map(|side| (ends[side] - weights[side]) / CHUNK as f32);
            let (mut phasor, turn) = (
                Complex32::cis(own.phase as f32),
                Complex32::cis((TAU * cycles) as f32),
            );
            for frame in 0..CHUNK {
                for (side, chunk) in self.chunk.iter_mut().enumerate() {
                    weights[side] += steps[side];
                    chunk[frame] += (phasor * weights[side]).re;
                }
                phasor *= turn;
            }
            own.phase = wrapped(own.phase + TAU * cycles * CHUNK as f64);
        }
    }

    fn share(&self) -> f32 {
        smooth_step(self.chunks_done as f32 / self.chunks as f32)
    }

    fn power(&self) -> f32 {
        self.powers[0] + self.share() * (self.powers[1] - self.powers[0])
    }

    fn frames(&self, seconds: f32) -> u32 {
        (seconds * self.sample_rate_hz) as u32
    }
}

/// A quarter cycle from the voice's partial. In any other phase, a crossfade would swell or cancel.
fn meeting_phase(voice: &PooledVoice, sound: Sound, index: usize) -> Option<f64> {
    let own = sound.steady()?.tones.partials.get(index)?.phasors[0].arg();
    Some(voice.partial(sound, index)?.1 + f64::from(own) + FRAC_PI_2)
}

fn is_tonal(sound: Sound) -> bool {
    sound
        .steady()
        .is_some_and(|steady| steady.tone_share(0.0) > LEAST_TONE_SHARE)
}

fn root(sound: Sound) -> Option<f32> {
    sound.model()?.root()
}

fn wrapped(radians: f64) -> f64 {
    (radians + PI).rem_euclid(TAU) - PI
}
