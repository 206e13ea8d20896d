//! One event, with a pitch, length, level, colour and place of its own.

use std::f32::consts::TAU;

use crate::signal::level::{db_to_gain, sanitise};
use crate::signal::random::Random;
use crate::signal::resampler::{RADIUS, Resampler};
use crate::texture::fresh::equaliser::Hop;
use crate::texture::fresh::layers::Event;
use crate::texture::playhead::Playhead;
use crate::texture::splice::{Cut, Splice};
use crate::{CHUNK, Chunk};

/// Holds a chunk at the highest speed, and the resampler's reach.
const WINDOW: usize = 2 * CHUNK + 2 * RADIUS;
/// For each dB that the level may move, the two halves of the spectrum may part by this many.
const TILT: f32 = 2.0;
/// Through a phrase the pitch drifts by up to this share of its range in a second.
const DRIFT: f32 = 0.3;
/// A phrase aims to be longer or shorter by up to this share, and takes this share of the jumps that help.
const STRETCH: f32 = 0.4;
const JUMP_CHANCE: f32 = 0.5;
const NO_CUT: Cut = Cut {
    from: usize::MAX / 2,
    to: 0,
    half_fade: 0,
    correlation: 0.0,
    banded: false,
};

/// How a voice starts.
pub struct Start {
    /// Frames from the start of the next hop to the event's onset.
    pub onset: usize,
    pub gain_db: f32,
    pub fresh: f32,
    pub seed: u64,
}

#[derive(Clone)]
pub struct Voice {
    pub event: usize,
    random: Random,
    /// Frames of silence before it starts.
    delay: usize,
    playhead: Playhead,
    /// Frames that it still aims to add, or to leave out if negative.
    stretch: isize,
    /// The clip around the read position, which counts from the window's start.
    windows: [[f32; WINDOW]; 2],
    filled: usize,
    position: f64,
    semitones: f32,
    /// Per chunk, and its bound.
    drift: f32,
    most_semitones: f32,
    /// By channel: of what lies below the event's centre, and of what lies above.
    gains: [[f32; 2]; 2],
    lowpass_rate: f32,
    lows: [f32; 2],
}

impl Voice {
    pub fn new(index: usize, event: &Event, sample_rate_hz: u32, start: Start) -> Self {
        let Start {
            onset,
            gain_db,
            fresh,
            seed,
        } = start;
        let (habits, rate_hz, mut random) =
            (&event.habits, sample_rate_hz as f32, Random::new(seed));
        let mut draw = |most: f32| fresh * random.between(-most, most);
        let (semitones, drift) = (draw(habits.semitones), draw(DRIFT * habits.semitones));
        let [level_db, tilt_db, balance_db] =
            [habits.level_db, TILT * habits.level_db, habits.balance_db].map(&mut draw);
        let stretch = draw(STRETCH * event.clip.frames() as f32);
        // Each pair keeps its mean power.
        let parted = |db: f32| [db, -db].map(|db| (2.0 / (1.0 + db_to_gain(2.0 * db))).sqrt());
        let gain = db_to_gain(level_db + gain_db);
        let mut voice = Self {
            event: index,
            random,
            delay: onset.saturating_sub((event.lead as f32 / speed(semitones)) as usize),
            playhead: Playhead::default(),
            stretch: if habits.is_steady {
                0
            } else {
                stretch as isize
            },
            windows: [[0.0; WINDOW]; 2],
            filled: RADIUS,
            position: RADIUS as f64,
            semitones,
            drift: drift * CHUNK as f32 / rate_hz,
            most_semitones: habits.semitones,
            gains: parted(balance_db).map(|side| parted(tilt_db).map(|half| gain * side * half)),
            lowpass_rate: 1.0 / (1.0 + rate_hz / (TAU * event.centre_hz)),
            lows: [0.0; 2],
        };
        voice.land(event, (0, 0));
        voice
    }

    pub fn is_over(&self, event: &Event) -> bool {
        self.playhead.now >= event.clip.frames() + WINDOW
    }

    pub fn has_started(&self) -> bool {
        self.delay == 0
    }

    /// Adds a hop of the source's `channels`.
    pub fn add(
        &mut self,
        event: &Event,
        resampler: &Resampler,
        channels: [usize; 2],
        output: &mut [Hop],
    ) {
        let mut done = self.delay.min(output[0].len());
        self.delay -= done;
        while done < output[0].len() && !self.is_over(event) {
            let (frames, speed) = (
                CHUNK.min(output[0].len() - done),
                f64::from(speed(self.semitones)),
            );
            self.fill(event, &channels[..output.len()]);
            let mut chunks: [Chunk; 2] = [[0.0; CHUNK]; 2];
            for (chunk, window) in chunks.iter_mut().zip(&self.windows).take(output.len()) {
                *chunk = resampler.read(window, self.position, speed);
            }
            self.colour(&mut chunks, frames);
            for (hop, chunk) in output.iter_mut().zip(&chunks) {
                (hop[done..].iter_mut().zip(chunk)).for_each(|(sum, x)| *sum += x);
            }
            self.position += frames as f64 * speed;
            self.semitones =
                (self.semitones + self.drift).clamp(-self.most_semitones, self.most_semitones);
            done += frames;
        }
    }

    fn colour(&mut self, chunks: &mut [Chunk; 2], frames: usize) {
        let (mut lows, kept) = (self.lows, 1.0 - self.lowpass_rate);
        for frame in 0..frames {
            for ((chunk, low), [below, above]) in chunks.iter_mut().zip(&mut lows).zip(self.gains) {
                *low = kept * *low + self.lowpass_rate * chunk[frame];
                chunk[frame] = (below - above) * *low + above * chunk[frame];
            }
        }
        self.lows = lows.map(sanitise);
    }

    /// Slides the windows up to the read position, and reads on to their end.
    fn fill(&mut self, event: &Event, channels: &[usize]) {
        let spent = self.position as usize - RADIUS;
        self.windows
            .iter_mut()
            .for_each(|window| window.copy_within(spent.., 0));
        (self.filled, self.position) = (self.filled - spent, self.position - spent as f64);
        while self.filled < WINDOW {
            if let Some(landing) = self.playhead.landing() {
                self.land(event, landing);
            }
            let run = self.playhead.advance(WINDOW - self.filled);
            for (window, &channel) in self.windows.iter_mut().zip(channels) {
                let read = |start, samples: &mut [f32]| event.clip.read(channel, start, samples);
                run.play(read, &mut Splice::default(), 1, &mut window[self.filled..]);
            }
            self.filled += run.frames;
        }
    }

    fn land(&mut self, event: &Event, (entry, now): (usize, usize)) {
        let left = |cut: &Cut| self.stretch - (cut.from as isize - cut.to as isize);
        // Nothing is repeated twice, which would stutter.
        let earliest = now.max(self.playhead.now);
        let helps = |cut: &&Cut| cut.start() >= earliest && left(cut).abs() < self.stretch.abs();
        let cut = event
            .joins
            .iter()
            .filter(helps)
            .find(|_| self.random.unit() < JUMP_CHANCE);
        self.stretch = cut.map_or(0, left);
        self.playhead = Playhead {
            entry,
            now,
            cut: *cut.unwrap_or(&NO_CUT),
        };
    }
}

fn speed(semitones: f32) -> f32 {
    (semitones / 12.0).exp2()
}
