//! Finds hits, by how far eight bands rise above their own recent peaks.
//!
//! Only ratios count, so the input level does not matter. A peak is remembered for longer than the
//! cycle of any drum, so a hit's own ringing is never a rise. [`Wash`] adds the strokes that are too
//! soft for that.

use std::array;

use super::bandpass::{Bandpasses, LANES, Lanes};
use super::follower::{Fading, Follower, History, SILENCE, larger, steps_in};
use super::wash::{MASK_DELAY_S, Wash};
use crate::CHUNK;
use crate::signal::level::{db_to_gain, power_to_db};
use crate::signal::vector;

/// The time between decisions, as nearly as whole chunks allow.
const STEP_S: f32 = CHUNK as f32 / 48_000.0;

// Pairs are for the lowest and the highest band. Narrow bands waver more by chance, so they are
// smoothed for longer and trusted less.
const SMOOTHING_S: (f32, f32) = (0.006, 0.003);
const IGNORED_RISE_DB: (f32, f32) = (1.5, 0.9);
const WEIGHTS: (f32, f32) = (0.825, 1.175);

/// A band is compared with its peak over this long...
const MEMORY_S: f32 = 0.035;
/// ...ending this long ago, which gives a soft attack time to add up.
const ATTACK_S: f32 = 0.008;
const LARGEST_RISE_DB: f32 = 30.0;
/// The share of the largest rise that is left out: one band alone is often just two modes beating.
const LONE_BAND_DISCOUNT: f32 = 0.3;

/// Sound this far below the recent peak of all bands, or of its own band, is as good as silence.
const OVERALL_FLOOR: Fading = Fading {
    share: 1.6e-5,
    time_s: 1.0,
};
const BAND_FLOOR: Fading = Fading {
    share: 2.5e-3,
    time_s: 0.3,
};
/// The floors count no power above +20 dBFS, so that a blast does not deafen the detector for long.
const LOUDEST_FLOOR_POWER: f32 = 100.0;

/// The threshold at middle sensitivity, long after any hit.
const RESTING_THRESHOLD_DB: f32 = 0.35;
/// How far either end of the sensitivity range scales the threshold.
const SENSITIVITY_SPAN_DB: f32 = 18.0;
/// A rise lifts the threshold: briefly for its own rattles, and longer for the ripples in its tail.
const RATTLE_MASK: Fading = Fading {
    share: 0.1,
    time_s: 0.06,
};
const TAIL_MASK: Fading = Fading {
    share: 0.05,
    time_s: 1.0,
};
/// Out of silence any sound is a huge rise, which says nothing about the hits to come.
const LARGEST_TAIL_RISE_DB: f32 = 8.0;
/// After a hit, the rise must fall below this share of the threshold.
const REARMING_SHARE: f32 = 0.5;

/// What the detector last made of its input.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Reading {
    /// The mean rise of the bands.
    pub rise_db: f32,
    /// The rise that makes a hit.
    pub threshold_db: f32,
}

/// All of the detector that is not a buffer.
#[derive(Clone, Copy)]
struct Running {
    chunks_heard: usize,
    powers: Lanes,
    overall_floor: Follower,
    band_floors: [Follower; LANES],
    rattle_mask: Follower,
    tail_mask: Follower,
    is_armed: bool,
    reading: Reading,
}

pub(crate) struct Detector {
    /// Each chunk goes in here before [`Detector::decide`].
    pub bands: Bandpasses,
    smoothing: Lanes,
    ignored_rises: Lanes,
    chunks_per_step: usize,
    memory_steps: usize,
    /// A sensitivity, and what it multiplies the threshold by.
    strictness: (f32, f32),
    past_powers: History<Lanes>,
    past_masks_db: History<f32>,
    wash: Wash,
    running: Running,
    at_rest: Running,
}

impl Detector {
    pub fn new(sample_rate_hz: f32, channel_count: usize) -> Self {
        let chunk_s = CHUNK as f32 / sample_rate_hz;
        let chunks_per_step = (STEP_S / chunk_s).round().max(1.0);
        let step_s = chunks_per_step * chunk_s;
        let steps = |time_s: f32| steps_in(time_s, step_s);
        let at_rest = Running {
            chunks_heard: 0,
            powers: [SILENCE; LANES],
            overall_floor: Follower::new(OVERALL_FLOOR, step_s),
            band_floors: [Follower::new(BAND_FLOOR, step_s); LANES],
            rattle_mask: Follower::new(RATTLE_MASK, step_s),
            tail_mask: Follower::new(TAIL_MASK, step_s),
            is_armed: true,
            reading: Reading::default(),
        };
        Self {
            bands: Bandpasses::new(sample_rate_hz, channel_count),
            smoothing: across_bands(SMOOTHING_S).map(|time_s| 1.0 - (-step_s / time_s).exp()),
            ignored_rises: across_bands(IGNORED_RISE_DB).map(|db| db_to_gain(db).powi(2)),
            chunks_per_step: chunks_per_step as usize,
            memory_steps: steps(MEMORY_S),
            strictness: (0.5, 1.0),
            past_powers: History::new(steps(MEMORY_S) + steps(ATTACK_S) - 1, [SILENCE; LANES]),
            past_masks_db: History::new(steps(MASK_DELAY_S), 0.0),
            wash: Wash::new(step_s),
            running: at_rest,
            at_rest,
        }
    }

    pub fn reset(&mut self) {
        self.bands.reset();
        self.past_powers.fill([SILENCE; LANES]);
        self.past_masks_db.fill(0.0);
        self.wash.reset();
        self.running = self.at_rest;
    }

    /// Moves through `chunks` of a silence that has lasted a while.
    pub fn skip(&mut self, chunks: u64) {
        let (running, per_step) = (&mut self.running, self.chunks_per_step as u64);
        let chunks = chunks + running.chunks_heard as u64;
        let steps = (chunks / per_step) as f32;
        running.chunks_heard = (chunks % per_step) as usize;
        for floor in running
            .band_floors
            .iter_mut()
            .chain([&mut running.overall_floor])
        {
            floor.skip(steps);
        }
        let mask_db = running.rattle_mask.skip(steps) + running.tail_mask.skip(steps);
        self.past_masks_db.fill(mask_db);
        self.wash.skip(steps);
    }

    pub fn reading(&self) -> Reading {
        self.running.reading
    }

    /// Ends a chunk, and says whether a hit starts in it. While `is_held`, none does.
    pub fn decide(&mut self, sensitivity: f32, is_held: bool) -> bool {
        self.running.chunks_heard += 1;
        if self.running.chunks_heard < self.chunks_per_step {
            return false;
        }
        self.running.chunks_heard = 0;
        if sensitivity != self.strictness.0 {
            let strictness = db_to_gain(SENSITIVITY_SPAN_DB * (1.0 - 2.0 * sensitivity));
            self.strictness = (sensitivity, strictness);
        }
        let reading = vector::run_loops(
            #[inline(always)]
            || self.measure(),
        );
        let (
            running,
            Reading {
                rise_db,
                threshold_db,
            },
        ) = (&mut self.running, reading);
        let is_hit = running.is_armed && !is_held && rise_db > threshold_db;
        running.is_armed = !is_hit && (running.is_armed || rise_db < REARMING_SHARE * threshold_db);
        running.reading = reading;
        is_hit
    }

    #[inline(always)]
    fn measure(&mut self) -> Reading {
        let ((rises, floors), strictness) = (self.measure_bands(), self.strictness.1);
        let (mut sum_db, mut largest_db) = (0.0, 0.0);
        for (rise, weight) in rises.into_iter().zip(across_bands(WEIGHTS)) {
            if rise > 1.0 {
                let rise_db = weight * power_to_db(rise).min(LARGEST_RISE_DB);
                (sum_db, largest_db) = (sum_db + rise_db, larger(largest_db, rise_db));
            }
        }
        let rise_db = (sum_db - LONE_BAND_DISCOUNT * largest_db) / LANES as f32;
        let threshold_db = strictness * (RESTING_THRESHOLD_DB + self.mask_db(rise_db));
        // A wash's threshold starts nearer to its noise, so it is lowered half as far.
        let strictness = larger(strictness, strictness.sqrt());
        let strength = self.wash.follow(&self.running.powers, &floors, strictness);
        Reading {
            // On this scale the two thresholds coincide, and a wash's wavering reads as nothing.
            rise_db: larger(rise_db, threshold_db * (2.0 * strength - 1.0)),
            threshold_db,
        }
    }

    /// Each band's power as a multiple of its remembered peak, and its floor.
    #[inline(always)]
    fn measure_bands(&mut self) -> (Lanes, Lanes) {
        let (peaks, energies) = (self.remembered_peaks(), self.bands.take_energies());
        let per_frame = 1.0 / (CHUNK * self.chunks_per_step) as f32;
        let running = &mut self.running;
        for (lane, power) in running.powers.iter_mut().enumerate() {
            let heard = per_frame * energies[lane] + SILENCE;
            *power += self.smoothing[lane] * (heard - *power);
        }

        self.past_powers.push(running.powers);

        let power = running.powers.iter().sum::<f32>();
        let overall_floor = running.overall_floor.follow(power.min(LOUDEST_FLOOR_POWER));
        let (mut rises, mut floors) = ([0.0; LANES], [0.0; LANES]);
        for lane in 0..LANES {
            let band_floor = running.band_floors[lane].follow(peaks[lane].min(LOUDEST_FLOOR_POWER));
            floors[lane] = overall_floor + band_floor;
            let expected = (peaks[lane] + floors[lane]) * self.ignored_rises[lane];
            rises[lane] = (running.powers[lane] + floors[lane]) / expected;
        }
        (rises, floors)
    }

    #[inline(always)]
    fn remembered_peaks(&self) -> Lanes {
        let mut peaks = [0.0; LANES];
        for run in self.past_powers.first(self.memory_steps) {
            for powers in run {
                peaks = array::from_fn(|lane| larger(peaks[lane], powers[lane]));
            }
        }
        peaks
    }

    #[inline(always)]
    fn mask_db(&mut self, rise_db: f32) -> f32 {
        let running = &mut self.running;
        let mask_db = running.rattle_mask.follow(rise_db)
            + running.tail_mask.follow(rise_db.min(LARGEST_TAIL_RISE_DB));
        self.past_masks_db.push(mask_db)
    }
}

#[inline]
fn across_bands((lowest, highest): (f32, f32)) -> Lanes {
    array::from_fn(|lane| lowest + (highest - lowest) * lane as f32 / (LANES - 1) as f32)
}
