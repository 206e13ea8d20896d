//! One sample that sounds different every time.

use std::collections::VecDeque;

use velvet_dsp::audio::{Audio, Frames};
use velvet_dsp::parameter::{Parameter, Value};
use velvet_dsp::processor::{Event, NoteEvent, NoteName};
use velvet_dsp::variation::parameters::{HOLD, TRIGGER};
use velvet_dsp::variation::{LONGEST_TAKE_S, One2Many, Program, Trigger};
use velvet_dsp::{CHUNK, Chunk, Processor};
use velvet_files::preset::Plugin;
use velvet_files::variation::program_of;

use crate::builder::Builder;
use crate::error::Error;
use crate::preset;
use crate::recording::Recording;
use crate::remote::Remote;
use crate::stream::{self, Cursor, Stream};

const SHORTEST_HIT_S: f64 = 0.001;
const USUAL_VOICES: usize = 16;
const MOST_VOICES: usize = 1_024;

/// Plays a hit with a fresh timbre each time: a sampler into One2Many.
///
/// ```
/// use velvet::OneShot;
/// # let hit = (0..9_000).map(|n| (0.03 * n as f32).sin() * (-0.001 * n as f32).exp()).collect();
/// # let hit = velvet::Recording::new(vec![hit], 44_100)?;
/// # let mut interleaved = [0.0; 4_096];
///
/// let mut step = OneShot::builder(&hit, 48_000).preset("footsteps").build()?;
/// step.trigger(0.8);
/// step.fill(&mut interleaved); // on the audio thread
/// # assert!(interleaved.iter().any(|sample| *sample > 0.3));
/// # Ok::<(), velvet::Error>(())
/// ```
///
/// A hit sounds 10 ms after its trigger, which is One2Many's lookahead. Silence before it in the
/// recording is skipped. Once it is built, no call allocates, locks or waits.
pub struct OneShot {
    sampler: Sampler,
    engine: Box<One2Many>,
    remote: Remote<Self>,
    cursor: Cursor,
}

impl OneShot {
    /// With the settings of a new One2Many, for a hit of up to 30 s.
    pub fn new(hit: &Recording, sample_rate_hz: u32) -> Result<Self, Error> {
        Self::builder(hit, sample_rate_hz).build()
    }

    /// For a preset, or for more voices.
    pub fn builder(hit: &Recording, sample_rate_hz: u32) -> Builder<'_, Self> {
        Builder::new(hit, sample_rate_hz)
    }

    /// Plays the hit, at a level from 0 to 1.
    pub fn trigger(&mut self, velocity: f32) {
        self.remote.trigger(velocity);
    }

    /// Moves one of the [`one2many`](crate::one2many) parameters, smoothly.
    pub fn set(&mut self, parameter: &Parameter, value: impl Value) {
        self.remote.set(parameter, value);
    }

    /// Writes the next frames, left and right in turn.
    pub fn fill(&mut self, interleaved: &mut [f32]) {
        stream::fill(self, interleaved);
    }
}

impl Remote<OneShot> {
    /// Plays the hit, at a level from 0 to 1.
    pub fn trigger(&self, velocity: f32) {
        if !self.is_stopped() {
            self.send_hit(velocity);
        }
    }
}

impl Builder<'_, OneShot> {
    /// How many hits ring together, from 1 to 1,024; the default is 16. One more fades out the oldest.
    pub fn voices(mut self, count: usize) -> Self {
        self.voice_count = Some(count.clamp(1, MOST_VOICES));
        self
    }

    /// Reserves all that it will need.
    pub fn build(self) -> Result<OneShot, Error> {
        let (sample_rate_hz, duration_s) = (self.sample_rate_hz()?, self.recording.duration_s());
        if duration_s > LONGEST_TAKE_S {
            let longest_s = LONGEST_TAKE_S;
            return Err(Error::TooLong {
                duration_s,
                longest_s,
            });
        }
        let mut program = match &self.preset {
            Some(name) => program_of(&preset::factory(Plugin::One2Many, name)?)?,
            None => Program::default(),
        };
        // Every trigger is a hit, so there are no flams to count as one.
        let triggered = program.with(TRIGGER, Trigger::Midi).with(HOLD, HOLD.min);
        program.values = self.changed(triggered.values);
        let mut engine = Box::new(One2Many::new(sample_rate_hz, 2));
        engine.set_program(program);
        let voice_count = self.voice_count.unwrap_or(USUAL_VOICES);
        Ok(OneShot {
            sampler: Sampler {
                hit: (self.recording).sounding(SHORTEST_HIT_S, LONGEST_TAKE_S, sample_rate_hz)?,
                voices: VecDeque::with_capacity(voice_count + 1),
                voice_count,
            },
            engine,
            remote: Remote::new(&program.values),
            cursor: Cursor::new(),
        })
    }
}

impl Iterator for OneShot {
    type Item = [f32; 2];

    #[inline]
    fn next(&mut self) -> Option<[f32; 2]> {
        self.cursor.next(|| {
            (self.remote).follow(|parameter, value| self.engine.set(parameter, value));
            if let Some(velocity) = self.remote.take_hit() {
                self.sampler.voices.push_back((0, velocity));
                let note = NoteEvent::NoteOn(NoteName::default(), velocity);
                self.engine.handle(Event::Note(note));
            }
            let is_silent = self.sampler.voices.is_empty() && self.engine.is_resting();
            if is_silent && self.remote.is_stopped() {
                return None;
            }
            let mut chunks = self.sampler.render();
            (self.engine).process(&mut chunks.each_mut().map(Chunk::as_mut_slice));
            Some(chunks)
        })
    }
}

impl Stream for OneShot {
    fn sample_rate_hz(&self) -> u32 {
        self.sampler.hit.sample_rate_hz()
    }

    fn remote(&self) -> Remote<Self> {
        self.remote.clone()
    }
}

struct Sampler {
    hit: Audio,
    /// The position and the level of each, oldest first. One past `voice_count` fades out in a chunk.
    voices: VecDeque<(usize, f32)>,
    voice_count: usize,
}

impl Sampler {
    fn render(&mut self) -> [Chunk; 2] {
        let (mut chunks, is_stealing) = ([[0.0; CHUNK]; 2], self.voices.len() > self.voice_count);
        for (index, (position, level)) in self.voices.iter_mut().enumerate() {
            let fall = f32::from(is_stealing && index == 0) * *level / CHUNK as f32;
            for (channel, chunk) in chunks.iter_mut().enumerate() {
                let run = chunk
                    .iter_mut()
                    .zip(&self.hit.channel(channel)[*position..]);
                for (frame, (sum, sample)) in run.enumerate() {
                    *sum += (*level - fall * frame as f32) * sample;
                }
            }
            *position += CHUNK;
        }
        // Voices start in different chunks, so they end one at a time.
        let has_ended = (self.voices.front()).is_some_and(|oldest| oldest.0 >= self.hit.frames());
        if is_stealing || has_ended {
            self.voices.pop_front();
        }
        chunks
    }
}
