//! Tells a slur to another note from vibrato, by the pitch alone. Times are in hops of about 5 ms.

use std::collections::VecDeque;

/// A little more than one cycle of slow vibrato.
const MEMORY_HOPS: usize = 48;
/// A note's pitch is the mean over at least this many hops.
const FEWEST_HOPS: usize = 10;
/// A consonant or a change of finger hides the pitch for no longer than this.
const LONGEST_GAP_HOPS: usize = 10;
/// Further than this from its mean, the pitch has left the note.
const DEPARTURE_SEMITONES: f32 = 0.55;
/// It has arrived when it moves less than this in the hops below.
const STILL_SEMITONES: f32 = 0.12;
const STILL_HOPS: usize = 3;
/// An arrival this far beyond all that the pitch has lately been is a new note at once, …
const BEYOND_SEMITONES: f32 = 0.35;
/// … and any other departure is one when it has outlasted half a cycle of vibrato.
const LONGEST_SWING_HOPS: usize = 22;

/// The pitch is away from the note.
#[derive(Clone, Copy)]
pub(super) struct Departure {
    /// Since it left.
    pub hops: usize,
    /// Since it stopped moving; 0 if it has not.
    pub hops_arrived: usize,
    is_sharp: bool,
}

pub(super) struct SlurDetector {
    /// Oldest first, each in the octave nearest to the mean.
    pitches: VecDeque<f32>,
    mean_semitones: f32,
    hops_in_mean: usize,
    gap_hops: usize,
    departure: Option<Departure>,
}

impl SlurDetector {
    pub fn new() -> Self {
        Self {
            pitches: VecDeque::with_capacity(MEMORY_HOPS),
            mean_semitones: 0.0,
            hops_in_mean: 0,
            gap_hops: 0,
            departure: None,
        }
    }

    pub fn clear(&mut self) {
        self.pitches.clear();
        (self.hops_in_mean, self.gap_hops, self.departure) = (0, 0, None);
    }

    /// Whether one pitch has been followed for a while, and still is.
    pub fn is_following(&self) -> bool {
        self.pitches.len() >= FEWEST_HOPS && self.gap_hops == 0
    }

    /// For how long the pitch has been away from the note.
    pub fn hops_away(&self) -> usize {
        self.departure.map_or(0, |departure| departure.hops)
    }

    /// Takes the next hop's pitch, and answers if that makes a departure a new note.
    pub fn hear(&mut self, pitch_semitones: Option<f32>) -> Option<Departure> {
        let Some(pitch) = pitch_semitones else {
            self.gap_hops += 1;
            if self.gap_hops > LONGEST_GAP_HOPS {
                self.clear();
            }
            return None;
        };
        let offset = (pitch - self.mean_semitones + 6.0).rem_euclid(12.0) - 6.0;
        let pitch = self.mean_semitones + offset;
        let hops = 1 + std::mem::take(&mut self.gap_hops);
        let is_away = self.hops_in_mean >= FEWEST_HOPS && offset.abs() > DEPARTURE_SEMITONES;
        self.departure = is_away.then(|| self.depart(pitch, offset > 0.0, hops));
        let slur = (self.departure).filter(|departure| self.is_slur(departure, pitch));
        if slur.is_some() {
            (self.hops_in_mean, self.departure) = (0, None);
        }
        self.hops_in_mean = (self.hops_in_mean + 1).min(2 * MEMORY_HOPS);
        self.mean_semitones += offset / self.hops_in_mean as f32;
        if self.pitches.len() == MEMORY_HOPS {
            self.pitches.pop_front();
        }
        self.pitches.push_back(pitch);
        slur
    }

    fn depart(&self, pitch: f32, is_sharp: bool, hops: usize) -> Departure {
        let so_far = self.departure.filter(|so_far| so_far.is_sharp == is_sharp);
        let (hops_before, arrived_before) = so_far.map_or((0, 0), |d| (d.hops, d.hops_arrived));
        let mut latest = self.pitches.iter().rev().take(STILL_HOPS);
        let is_still = latest.all(|earlier| (pitch - earlier).abs() < STILL_SEMITONES);
        Departure {
            hops: hops_before + hops,
            hops_arrived: if is_still { arrived_before + 1 } else { 0 },
            is_sharp,
        }
    }

    fn is_slur(&self, departure: &Departure, pitch: f32) -> bool {
        let sign = if departure.is_sharp { 1.0 } else { -1.0 };
        let mut before = self.pitches.iter().rev().skip(departure.hops + STILL_HOPS);
        let is_beyond = before.all(|earlier| sign * (pitch - earlier) > BEYOND_SEMITONES);
        (departure.hops_arrived > 0 && is_beyond) || departure.hops > LONGEST_SWING_HOPS
    }
}
