//! Turns a wet sound down while the player plays, in the octaves that they use.

use std::f32::consts::SQRT_2;

use super::filter::{Svf, Tuning};
use super::level::{db_to_gain, power_to_db};
use super::ramp::Ramp;
use crate::{CHUNK, Chunk};

const BANDS: usize = 9;
const LOWEST_HZ: f32 = 55.0;
const OCTAVE_Q: f32 = SQRT_2;
/// Wider than an octave, so that a note between two bells is cut as deeply as one on either.
const BELL_Q: f32 = 1.0;
/// The share of a bell's cut, in decibels, that falls 0, 1 and 2 octaves from it.
const OVERLAPS: [f32; 3] = [1.0, 0.35, 0.09];
/// A band is in full use within this of the input's loudest, …
const UNDER_LOUDEST_DB: f32 = 6.0;
/// … and within this of the wet sound, so that a note which has all but died ducks nothing, …
const UNDER_WET_DB: f32 = 12.0;
/// … and above hum and hiss. It is out of use this far below any of the three.
const FLOOR_DB: f32 = -48.0;
const KNEE_DB: f32 = 12.0;
const DETECTION_S: f32 = 0.015;
const WET_LEVEL_S: f32 = 0.2;
const ATTACK_S: f32 = 0.02;
/// Longer than the gaps between notes, or the sound would pump.
const HOLD_S: f32 = 0.3;
const RELEASE_S: f32 = 0.3;
/// A smaller fall in a band's use does not start its hold.
const RIPPLE: f32 = 0.1;
const LEAST_USE: f32 = 1e-3;
const SMOOTHING_S: f32 = 0.05;

#[derive(Clone, Copy)]
struct Band {
    centre_hz: f32,
    detector: (Tuning, [Svf; 2]),
    power: f32,
    /// How much the player uses it, from 0 to 1.
    usage: f32,
    held_s: f32,
    bell: (Tuning, [Svf; 2]),
    /// The square root of the bell's gain at its centre.
    root_gain: f32,
    /// What is added of the bell's bandpass, at the two ends of the chunk.
    mix: [f32; 2],
}

/// At a depth of 0 it costs nothing, and leaves every sample as it is.
pub(crate) struct Ducker {
    sample_rate_hz: f32,
    depth_db: Ramp,
    bands: [Band; BANDS],
    is_active: bool,
    wet_power: f32,
    /// Of the present chunk so far.
    wet_energy: f32,
    frames_done: usize,
}

impl Ducker {
    pub fn new(sample_rate_hz: f32) -> Self {
        let band = |octave: usize| {
            let centre_hz = (LOWEST_HZ * (octave as f32).exp2()).min(0.42 * sample_rate_hz);
            let filter = (
                Tuning::new(centre_hz, OCTAVE_Q, sample_rate_hz),
                [Svf::default(); 2],
            );
            Band {
                centre_hz,
                detector: filter,
                power: 0.0,
                usage: 0.0,
                held_s: 0.0,
                bell: filter,
                root_gain: 1.0,
                mix: [0.0; 2],
            }
        };
        Self {
            sample_rate_hz,
            depth_db: Ramp::new(0.0, SMOOTHING_S, sample_rate_hz / CHUNK as f32),
            bands: std::array::from_fn(band),
            is_active: false,
            wet_power: 0.0,
            wet_energy: 0.0,
            frames_done: 0,
        }
    }

    pub fn clear(&mut self) {
        *self = Self::new(self.sample_rate_hz);
    }

    /// Once a chunk: sets the cuts of the next from the `input` of the last.
    pub fn listen(&mut self, input: &[Chunk; 2], depth_db: f32) {
        self.depth_db.aim(depth_db);
        if self.depth_db.value() == 0.0 && depth_db == 0.0 {
            if self.is_active {
                self.clear();
            }
            return;
        }
        let chunk_s = CHUNK as f32 / self.sample_rate_hz;
        let wet_power = std::mem::take(&mut self.wet_energy) / (2 * CHUNK) as f32;
        follow(&mut self.wet_power, wet_power, chunk_s / WET_LEVEL_S);
        (self.is_active, self.frames_done) = (true, 0);
        self.measure(input, chunk_s);

        let loudest = self
            .bands
            .iter()
            .fold(0.0, |most, band| band.power.max(most));
        let full_db = (power_to_db(loudest) - UNDER_LOUDEST_DB)
            .max(power_to_db(self.wet_power) - UNDER_WET_DB)
            .max(FLOOR_DB);
        for band in &mut self.bands {
            let usage = (1.0 + (power_to_db(band.power) - full_db) / KNEE_DB).clamp(0.0, 1.0);
            band.follow_usage(usage, chunk_s);
        }
        let depth_db = self.depth_db.advance();
        let cuts_db = without_overlap(self.bands.each_ref().map(|band| depth_db * band.usage));
        for (band, cut_db) in self.bands.iter_mut().zip(cuts_db) {
            band.cut(cut_db, self.sample_rate_hz);
        }
    }

    /// Ducks the next frames of the present chunk.
    pub fn process(&mut self, [left, right]: [&mut [f32]; 2]) {
        if !self.is_active {
            return;
        }
        for (left, right) in left.iter().zip(&*right) {
            self.wet_energy += left * left + right * right;
        }
        for band in self.bands.iter_mut().filter(|band| band.mix != [0.0; 2]) {
            let ([from, to], (tuning, states)) = (band.mix, &mut band.bell);
            for (frame, done) in left.iter_mut().zip(&mut *right).zip(self.frames_done + 1..) {
                let mix = from + (to - from) * done as f32 / CHUNK as f32;
                for (sample, state) in <[_; 2]>::from(frame).into_iter().zip(&mut *states) {
                    *sample += mix * state.split(tuning, *sample).band;
                }
            }
        }
        self.frames_done += left.len();
    }

    fn measure(&mut self, [left, right]: &[Chunk; 2], chunk_s: f32) {
        let mut energies = [0.0; BANDS];
        for (left, right) in left.iter().zip(right) {
            for (band, energy) in self.bands.iter_mut().zip(&mut energies) {
                let (tuning, [first, second]) = &mut band.detector;
                let once = first.split(tuning, 0.5 * (left + right)).band;
                *energy += second.split(tuning, once).band.powi(2);
            }
        }
        for (band, energy) in self.bands.iter_mut().zip(energies) {
            follow(
                &mut band.power,
                energy / CHUNK as f32,
                chunk_s / DETECTION_S,
            );
            (band.detector.1.iter_mut().chain(&mut band.bell.1)).for_each(Svf::flush);
        }
    }
}

impl Band {
    fn follow_usage(&mut self, usage: f32, chunk_s: f32) {
        self.held_s = if usage > self.usage - RIPPLE && usage > 0.0 {
            0.0
        } else {
            self.held_s + chunk_s
        };
        if usage > self.usage {
            follow(&mut self.usage, usage, chunk_s / ATTACK_S);
        } else if self.held_s > HOLD_S || self.held_s == 0.0 {
            follow(&mut self.usage, usage, chunk_s / RELEASE_S);
            self.usage *= f32::from(self.usage > LEAST_USE);
        }
    }

    fn cut(&mut self, cut_db: f32, sample_rate_hz: f32) {
        let root_gain = db_to_gain(-cut_db / 2.0);
        let before = std::mem::replace(&mut self.root_gain, root_gain);
        // The bandpass grows with its width, which must make no step in the output.
        self.mix = [
            self.mix[1] * root_gain / before,
            root_gain * root_gain - 1.0,
        ];
        if self.mix == [0.0; 2] {
            self.bell.1 = Default::default();
        } else {
            self.bell.0 = Tuning::new(self.centre_hz, BELL_Q * root_gain, sample_rate_hz);
        }
    }
}

fn follow(level: &mut f32, target: f32, step: f32) {
    *level += step.min(1.0) * (target - *level);
    *level *= f32::from(*level > 1e-20);
}

/// The cut for each bell, so that together they give about what is `wanted`.
fn without_overlap(wanted: [f32; BANDS]) -> [f32; BANDS] {
    const ROUNDS: usize = 4;
    const DAMPING: f32 = 0.6;
    (0..ROUNDS).fold(wanted, |cuts, _| {
        std::array::from_fn(|band| {
            let near = band.saturating_sub(2)..BANDS.min(band + 3);
            let sum: f32 = near
                .map(|other| OVERLAPS[other.abs_diff(band)] * cuts[other])
                .sum();
            (cuts[band] + DAMPING * (wanted[band] - sum)).max(0.0)
        })
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::signal::level::{gain_to_db, rms};
    use crate::signal::random::Random;
    use crate::testing::sine;

    const RATE_HZ: u32 = 48_000;

    /// The gain on a wet tone in each 50 ms.
    fn gains_db(input: &[f32], wet_hz: f64, depth_db: f32) -> Vec<f32> {
        let (mut ducker, tone) = (Ducker::new(RATE_HZ as f32), sine(wet_hz, RATE_HZ, 5.0));
        let mut wet: Vec<_> = tone.iter().map(|x| 0.1 * x).collect();
        let level = rms(&wet);
        let input = input
            .as_chunks()
            .0
            .iter()
            .chain(std::iter::repeat(&[0.0; CHUNK]));
        for (chunk, &input) in wet.chunks_mut(CHUNK).zip(input) {
            ducker.listen(&[input; 2], depth_db);
            ducker.process([&mut chunk.to_vec(), chunk]);
        }
        wet.chunks(2_400)
            .map(|run| gain_to_db(rms(run) / level))
            .collect()
    }

    #[test]
    fn it_cuts_by_its_depth_where_the_player_plays_and_leaves_the_rest() {
        for (hz, depth_db) in [
            (220.0, 24.0),
            (310.0, 24.0),
            (1_000.0, 12.0),
            (3_000.0, 6.0),
        ] {
            let note = sine(hz, RATE_HZ, 1.0);
            let cut_db = -gains_db(&note, hz, depth_db)[10];
            assert!(
                (cut_db - depth_db).abs() < 0.2 * depth_db,
                "{cut_db} at {hz}"
            );
            let far_hz = if hz < 500.0 { 16.0 * hz } else { hz / 16.0 };
            assert!(gains_db(&note, far_hz, depth_db)[10] > -1.5, "{hz}");
        }
        let noise: Vec<_> = Random::new(1)
            .noise(48_000)
            .iter()
            .map(|x| 0.3 * x)
            .collect();
        assert!((gains_db(&noise, 5_000.0, 12.0)[10] + 12.0).abs() < 2.5);
    }

    #[test]
    fn it_stays_down_between_notes_and_then_only_rises() {
        let notes = [sine(440.0, RATE_HZ, 0.15), vec![0.0; 9_600]]
            .concat()
            .repeat(5);
        let gains_db = gains_db(&notes, 440.0, 12.0);
        assert!(
            gains_db[3..35].iter().all(|db| (db + 12.0).abs() < 1.5),
            "{gains_db:?}"
        );
        assert!(
            gains_db[36..].is_sorted_by(|a, b| *a < b + 0.3) && gains_db[90].abs() < 0.01,
            "{gains_db:?}"
        );
    }

    #[test]
    fn hiss_ducks_nothing() {
        let hiss: Vec<_> = Random::new(1)
            .noise(48_000)
            .iter()
            .map(|x| 0.001 * x)
            .collect();
        assert!(
            gains_db(&hiss, 5_000.0, 24.0)
                .iter()
                .all(|db| db.abs() < 0.01)
        );
    }
}
