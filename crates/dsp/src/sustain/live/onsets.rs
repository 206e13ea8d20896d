//! Auto capture: hears each new note or chord, and says which stretch follows its attack.
//!
//! A note is new when the spectrum grows where it has not lately been, so it is found over a
//! ringing note of the same level too.

use crate::level::dot;
use crate::line::Line;
use crate::spectrum::{Transform, fast_size, hann};
use crate::sustain::STEREO;
use crate::{CHUNK, Chunk};

const WINDOW_S: f32 = 0.04;
const HOP_S: f32 = 0.005;
/// Each spectrum is compared with those at least this many hops older.
const LAG_HOPS: usize = 4;
/// How long a bin's level is remembered: longer than beats and vibrato take to come round.
const MEMORY_S: f32 = 0.25;
const TOP_HZ: f32 = 6_000.0;
/// A bin counts once it has grown past its memory by this factor.
const GROWTH: f32 = 1.25;
/// A note starts when this share of the spectrum is new, and its attack is over below the second.
const ONSET_NOVELTY: f32 = 0.16;
const SETTLED_NOVELTY: f32 = 0.08;
/// The level must fall this far below the threshold before crossing it counts as a note again.
const HYSTERESIS: f32 = 0.5;
/// Left out after an onset is heard, for the pick or the hammer.
const ATTACK_S: f32 = 0.045;
/// An onset is heard at most this long after it begins.
const LATENESS_S: f32 = 0.03;
/// Waiting any longer for the capture would feel like latency.
const LONGEST_CAPTURE_S: f32 = 0.25;
/// A note that the next one cuts shorter than this is let go.
const SHORTEST_CAPTURE_S: f32 = 0.04;

/// A stretch of the input that is worth capturing.
pub(super) struct Stretch {
    pub frames_ago: usize,
    pub frames: usize,
}

pub(super) struct OnsetDetector {
    sample_rate_hz: f32,
    histories: [Line; STEREO],
    window: Vec<f32>,
    transform: Transform,
    /// The last few magnitude spectra, as a ring.
    spectra: [Vec<f32>; LAG_HOPS],
    memory: Vec<f32>,
    forgetting: f32,
    hop_chunks: u64,
    chunks_heard: u64,
    is_loud: bool,
    in_attack: bool,
    /// Frames since the onset of a note that has not been captured yet.
    note_age: Option<usize>,
}

impl OnsetDetector {
    pub fn new(sample_rate_hz: u32) -> Self {
        let sample_rate_hz = sample_rate_hz as f32;
        let size = fast_size(((WINDOW_S * sample_rate_hz) as usize).max(CHUNK));
        let bins = ((TOP_HZ / sample_rate_hz * size as f32) as usize).min(size / 2);
        let hop_chunks = (HOP_S * sample_rate_hz / CHUNK as f32).ceil();
        Self {
            sample_rate_hz,
            histories: [(); STEREO].map(|()| Line::straight(size)),
            window: hann(size),
            transform: Transform::new(size),
            spectra: [(); LAG_HOPS].map(|()| vec![0.0; bins]),
            memory: vec![0.0; bins],
            forgetting: (-hop_chunks * CHUNK as f32 / (MEMORY_S * sample_rate_hz)).exp(),
            hop_chunks: hop_chunks as u64,
            chunks_heard: 0,
            is_loud: false,
            in_attack: false,
            note_age: None,
        }
    }

    pub fn clear(&mut self) {
        self.histories.iter_mut().for_each(Line::clear);
        self.spectra
            .iter_mut()
            .chain([&mut self.memory])
            .for_each(|bins| bins.fill(0.0));
        (
            self.chunks_heard,
            self.is_loud,
            self.in_attack,
            self.note_age,
        ) = (0, false, false, None);
    }

    /// Hears one more chunk. A capture is `length_s` long, if the note lasts and the wait is short.
    pub fn hear(
        &mut self,
        input: &[Chunk; STEREO],
        threshold: f32,
        length_s: f32,
    ) -> Option<Stretch> {
        self.histories
            .iter_mut()
            .zip(input)
            .for_each(|(history, chunk)| history.push(chunk));
        self.chunks_heard += 1;
        let is_onset =
            self.chunks_heard.is_multiple_of(self.hop_chunks) && self.is_onset(threshold);

        let frames = |seconds: f32| (seconds * self.sample_rate_hz) as usize;
        let age = self.note_age.map(|age| age + CHUNK);
        self.note_age = if is_onset { Some(0) } else { age };
        let sustained = age?.saturating_sub(frames(ATTACK_S));
        if is_onset {
            let frames_ago = frames(LATENESS_S);
            let before_onset = sustained.saturating_sub(frames_ago);
            return (before_onset >= frames(SHORTEST_CAPTURE_S)).then_some(Stretch {
                frames_ago,
                frames: before_onset,
            });
        }
        let is_complete = sustained >= frames(length_s.min(LONGEST_CAPTURE_S));
        self.note_age = self.note_age.filter(|_| !is_complete);
        is_complete.then_some(Stretch {
            frames_ago: 0,
            frames: sustained,
        })
    }

    fn is_onset(&mut self, threshold: f32) -> bool {
        let power = |history: &Line| dot(history.past(), history.past()) / self.window.len() as f32;
        let level = power(&self.histories[0])
            .max(power(&self.histories[1]))
            .sqrt();
        let novelty = self.novelty();
        let was_loud = self.is_loud;
        self.is_loud = level
            > if was_loud {
                HYSTERESIS * threshold
            } else {
                threshold
            };
        let is_onset =
            level > threshold && !self.in_attack && (novelty > ONSET_NOVELTY || !was_loud);
        self.in_attack = is_onset || (self.in_attack && novelty > SETTLED_NOVELTY);
        is_onset
    }

    /// The share of the newest magnitude spectrum that is new.
    fn novelty(&mut self) -> f32 {
        let spectrum = &mut self.spectra[(self.chunks_heard / self.hop_chunks) as usize % LAG_HOPS];
        for (memory, oldest) in self.memory.iter_mut().zip(spectrum.iter_mut()) {
            *memory = crate::level::sanitise(*memory * self.forgetting).max(std::mem::take(oldest));
        }
        for history in &self.histories {
            let bins =
                self.transform
                    .of(history.past().iter().zip(&self.window).map(|(x, w)| x * w));
            spectrum
                .iter_mut()
                .zip(bins)
                .for_each(|(sum, bin)| *sum += bin.norm_sqr().sqrt());
        }
        let new: f32 = spectrum
            .iter()
            .zip(&self.memory)
            .map(|(now, before)| (now - GROWTH * before).max(0.0))
            .sum();
        new / spectrum.iter().sum::<f32>().max(f32::MIN_POSITIVE)
    }
}
