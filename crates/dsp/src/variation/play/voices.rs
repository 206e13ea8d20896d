//! The filters that are sounding.
//!
//! A change crossfades the filters' *inputs*. The new filter takes over smoothly, and the old one
//! rings out with what it has already been given.

use super::design::Design;
use super::kernel::{Kernel, Memory};
use super::leveller::{Energies, Leveller, Mix};
use crate::signal::line::Line;
use crate::signal::ramp::smooth_step;
use crate::signal::vector;
use crate::variation::{Draw, Recipe, SIDES, frames_in};
use crate::{CHUNK, Chunk};

/// The crossfade from one filter to the next.
pub(crate) const FADE_MS: f32 = 5.0;
/// With hits and automation at their fastest, the oldest of these is past its last pulse.
const VOICES: usize = 12;
/// A voice has rung out when its power is 100 dB below its loudest chunk's.
const RUNG_OUT: f32 = 1e-10;
/// Nearly all the energy of a bell's ringing comes within this time.
const BELL_RINGING_MS: f32 = 12.0;
/// To tell what a filter does to a steady sound, it is tried on this many times its own reach, …
const TRIAL_REACHES: usize = 4;
/// … and on no more than this.
pub(crate) const LONGEST_TRIAL_MS: f32 = 120.0;

/// What a voice is made from, apart from its draw.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Style {
    pub recipe: Recipe,
    pub level_match: bool,
}

/// Why a voice starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Cause {
    /// Nothing was sounding, so there is no fade.
    First,
    Hit,
    Restyle,
}

struct Voice {
    kernels: [Kernel; SIDES],
    /// For each channel.
    memories: Box<[Memory]>,
    leveller: Option<Leveller>,
    cause: Cause,
    /// Frames from the start of the fade to the start of the present chunk.
    age: i64,
    /// Of the present chunk.
    energies: [Energies; SIDES],
    loudest: f32,
    unfed_frames: usize,
}

pub(crate) struct Voices {
    sample_rate_hz: f32,
    fade_frames: i64,
    /// Newest first. Those past `sounding` are spare.
    #[allow(
        clippy::vec_box,
        reason = "the order changes at every hit, and a voice is large"
    )]
    voices: Vec<Box<Voice>>,
    sounding: usize,
    /// The start of the last hit, on each channel: the best guess at the next one.
    last_attack: Box<[Box<[f32]>]>,
    spare_memory: Memory,
}

impl Voices {
    /// `attack_frames` is how much of a hit has come in when its fade ends.
    pub fn new(sample_rate_hz: f32, channel_count: usize, attack_frames: usize) -> Self {
        let voice = |_| {
            Box::new(Voice {
                kernels: Default::default(),
                memories: (0..channel_count)
                    .map(|_| Memory::new(sample_rate_hz))
                    .collect(),
                leveller: None,
                cause: Cause::First,
                age: 0,
                energies: Default::default(),
                loudest: 0.0,
                unfed_frames: 0,
            })
        };
        let mut voices = Self {
            sample_rate_hz,
            fade_frames: frames_in(FADE_MS, sample_rate_hz).max(1) as i64,
            voices: (0..VOICES).map(voice).collect(),
            sounding: 0,
            last_attack: vec![vec![0.0; attack_frames].into(); channel_count].into(),
            spare_memory: Memory::new(sample_rate_hz),
        };
        voices.reset();
        voices
    }

    pub fn reset(&mut self) {
        self.sounding = 0;
        // Before any hit, the guess is a click.
        for attack in &mut self.last_attack {
            attack.fill(0.0);
            attack[0] = 1.0;
        }
    }

    /// Fades a new filter in from frame `offset` of the present chunk.
    pub fn start(
        &mut self,
        style: &Style,
        draw: &Draw,
        cause: Cause,
        offset: usize,
        inputs: &[Line],
    ) {
        self.sounding = (self.sounding + 1).min(VOICES);
        self.voices[..self.sounding].rotate_right(1);
        let (voice, rate_hz) = (&mut self.voices[0], self.sample_rate_hz);
        let width = if inputs.len() > 1 {
            style.recipe.width
        } else {
            0.0
        };
        let recipe = Recipe {
            width,
            ..style.recipe
        };
        let kernel = |side| Kernel::new(&Design::new(&recipe, draw, side, rate_hz));
        voice.kernels[0] = kernel(0);
        voice.kernels[1] = if width > 0.0 {
            kernel(1)
        } else {
            voice.kernels[0]
        };
        for (channel, memory) in voice.memories.iter_mut().enumerate() {
            memory.restart(&voice.kernels[channel % SIDES]);
        }
        voice.age = match cause {
            Cause::First => self.fade_frames,
            Cause::Hit | Cause::Restyle => -(offset as i64),
        };
        (voice.cause, voice.loudest, voice.unfed_frames) = (cause, 0.0, 0);
        self.voices[0].leveller = style.level_match.then(|| {
            let frames = TRIAL_REACHES * self.voices[0].kernels[0].reach();
            let guess = self.audition((cause == Cause::Restyle).then_some(inputs), frames);
            Leveller::new(guess, width, rate_hz)
        });
    }

    /// Takes from each of `changes` what the filters add to that channel of `inputs`. Where they
    /// add nothing, it stays exactly zero.
    pub fn render(&mut self, inputs: &[Chunk], changes: &mut [Chunk]) {
        let voices = &mut self.voices[..self.sounding];
        voices
            .iter_mut()
            .for_each(|voice| voice.energies = Default::default());
        let fade_frames = self.fade_frames;
        vector::run_loops(
            #[inline(always)]
            || {
                for (channel, (input, change)) in inputs.iter().zip(changes).enumerate() {
                    let mut unclaimed = *input;
                    for voice in voices.iter_mut() {
                        let fed = voice.claim(&mut unclaimed, fade_frames);
                        voice.render(channel, &fed, change);
                    }
                }
            },
        );
    }

    /// Moves on from a whole chunk. `inputs` have already done so.
    pub fn advance(&mut self, inputs: &[Line]) {
        let mut is_fed = true;
        for voice in &mut self.voices[..self.sounding] {
            voice.memories.iter_mut().for_each(Memory::advance);
            voice.loudest = voice.loudest.max(voice.output_energy());
            voice.unfed_frames = if is_fed {
                0
            } else {
                voice.unfed_frames + CHUNK
            };
            is_fed &= voice.age < self.fade_frames;
            voice.age += CHUNK as i64;
        }
        self.level(inputs);
        while self.sounding > 1 && self.voices[self.sounding - 1].has_rung_out() {
            self.sounding -= 1;
        }
    }

    /// Moves through `chunks` of a silence that has lasted a while.
    pub fn skip(&mut self, chunks: u64) {
        if let Some(leveller) = &mut self.voices[0].leveller {
            leveller.skip(chunks as f32);
        }
    }

    /// Corrects the newest voice's gain. When a hit's fade ends, its attack has come in but, with
    /// lookahead, not yet reached the filter. Trying the filter on it sets the gain in good time.
    fn level(&mut self, inputs: &[Line]) {
        let newest = &self.voices[0];
        let has_just_faded_in = (0..CHUNK as i64).contains(&(newest.age - self.fade_frames));
        let is_due = has_just_faded_in && newest.cause == Cause::Hit && newest.leveller.is_some();
        let attack = is_due.then(|| self.audition(Some(inputs), 0));
        if attack.is_some_and(|attack| attack.iter().any(|side| side.input > 0.0)) {
            for (attack, input) in self.last_attack.iter_mut().zip(inputs) {
                attack.copy_from_slice(latest(input, attack.len()));
            }
        }
        for (index, voice) in self.voices[..self.sounding].iter_mut().enumerate() {
            // In mid-sound, the old voice plays the echoes that the new one has yet to make.
            let echoes = usize::from(voice.cause == Cause::Restyle) * voice.kernels[0].reach();
            match &mut voice.leveller {
                Some(leveller) if index == 0 && voice.age >= self.fade_frames + echoes as i64 => {
                    if let Some(attack) = attack {
                        leveller.foresee(
                            attack,
                            voice.kernels[0].reach() as f32 / self.sample_rate_hz,
                        );
                    }
                    leveller.follow(voice.energies);
                }
                Some(leveller) => leveller.hold(),
                None => {}
            }
        }
    }

    /// What the newest filter does to the past of `inputs`, or else to the last attack. The past is
    /// as long as an attack, or `past_frames` if that is more.
    fn audition(&mut self, inputs: Option<&[Line]>, past_frames: usize) -> [Energies; SIDES] {
        let mut energies = [Energies::default(); SIDES];
        for (channel, attack) in self.last_attack.iter().enumerate() {
            let sound = inputs.map_or(&attack[..], |inputs| {
                latest(&inputs[channel], past_frames.max(attack.len()))
            });
            let kernel = &self.voices[0].kernels[channel % SIDES];
            let ringing =
                usize::from(kernel.has_bells()) * frames_in(BELL_RINGING_MS, self.sample_rate_hz);
            let frames = sound.len() + kernel.reach() + ringing;
            kernel.run(&mut self.spare_memory, sound, frames, |input, output| {
                energies[channel % SIDES].count(input, output);
            });
        }
        energies
    }
}

/// The last `frames` of the past, as far as the line reaches.
fn latest(line: &Line, frames: usize) -> &[f32] {
    &line.past()[line.past().len().saturating_sub(frames)..]
}

impl Voice {
    /// Takes this voice's share of what newer voices have left.
    #[inline(always)]
    fn claim(&self, unclaimed: &mut Chunk, fade_frames: i64) -> Chunk {
        if self.age >= fade_frames {
            return std::mem::replace(unclaimed, [0.0; CHUNK]);
        }
        let (first, step) = (self.age as i32 + 1, 1.0 / fade_frames as f32);
        let mut claimed = [0.0; CHUNK];
        for frame in 0..CHUNK {
            let progress = ((first + frame as i32) as f32 * step).clamp(0.0, 1.0);
            claimed[frame] = unclaimed[frame] * smooth_step(progress);
            unclaimed[frame] -= claimed[frame];
        }
        claimed
    }

    #[inline(always)]
    fn render(&mut self, channel: usize, fed: &Chunk, change: &mut Chunk) {
        let (side, mut filtered) = (channel % SIDES, *fed);
        self.kernels[side].render(&mut self.memories[channel], &mut filtered);
        self.energies[side].count(fed, &filtered);
        let leveller = self.leveller.as_ref();
        let mix = leveller.map_or(Mix::UNTOUCHED, |leveller| leveller.mix(side));
        for frame in 0..CHUNK {
            change[frame] += fed[frame] - mix.filtered.at(frame) * filtered[frame];
        }
        if mix.dry.steady() != Some(0.0) {
            for frame in 0..CHUNK {
                change[frame] -= mix.dry.at(frame) * fed[frame];
            }
        }
    }

    fn output_energy(&self) -> f32 {
        self.energies.iter().map(|side| side.output).sum()
    }

    fn has_rung_out(&self) -> bool {
        let reach = self.kernels[0].reach().max(self.kernels[1].reach());
        self.unfed_frames > reach + CHUNK && self.output_energy() <= RUNG_OUT * self.loudest
    }
}
