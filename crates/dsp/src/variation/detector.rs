//! Finds hits, by how far eight bands rise above their own recent peaks.
//!
//! Only ratios count, so the input level does not matter. A peak is remembered for longer than the
//! cycle of any drum, so a hit's own ringing is never a rise.

use std::array;
use std::f32::consts::TAU;

use pulp::{Arch, Simd, WithSimd};

use super::SIDES;
use crate::level::{db_to_gain, power_to_db};
use crate::{CHUNK, Chunk};

const LANES: usize = 8;
type Lanes = [f32; LANES];

const CENTRES_HZ: Lanes = [
    70.0, 200.0, 500.0, 1_100.0, 2_300.0, 4_500.0, 8_000.0, 13_000.0,
];
const Q: f32 = 1.2;
/// Centres are held between these shares of the sample rate.
const CENTRE_LIMITS: (f32, f32) = (2e-4, 0.45);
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
/// The power of -150 dBFS.
const SILENCE: f32 = 1e-15;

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
/// The masks start this late, so that a rise does not mask itself.
const MASK_DELAY_S: f32 = 0.02;
/// After a hit, the rise must fall below this share of the threshold.
const REARMING_SHARE: f32 = 0.5;

/// A share of a peak, which dies away exponentially.
struct Fading {
    share: f32,
    time_s: f32,
}

/// What the detector last made of its input.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Reading {
    /// The mean rise of the bands.
    pub rise_db: f32,
    /// The rise that makes a hit.
    pub threshold_db: f32,
}

/// Follows the peaks of a value for a [`Fading`].
#[derive(Clone, Copy)]
struct Follower {
    share: f32,
    kept: f32,
    value: f32,
}

impl Follower {
    fn new(fading: Fading, step_s: f32) -> Self {
        Self {
            share: fading.share,
            kept: (-step_s / fading.time_s).exp(),
            value: 0.0,
        }
    }

    #[inline]
    fn follow(&mut self, value: f32) -> f32 {
        self.value = larger(larger(self.share * value, self.kept * self.value), SILENCE);
        self.value
    }
}

/// The bandpass filters' memory of one channel, newest first.
#[derive(Clone, Copy, Default)]
struct Resonance {
    inputs: [f32; 2],
    outputs: [Lanes; 2],
}

/// All of the detector that is not a buffer.
#[derive(Clone, Copy)]
struct Running {
    energies: Lanes,
    chunks_heard: usize,
    powers: Lanes,
    overall_floor: Follower,
    band_floors: [Follower; LANES],
    rattle_mask: Follower,
    tail_mask: Follower,
    /// The places of the oldest entries in the two histories.
    oldest: (usize, usize),
    is_armed: bool,
    reading: Reading,
}

pub(super) struct Detector {
    feedback: [Lanes; 2],
    /// From a step's summed squares to power.
    scales: Lanes,
    smoothing: Lanes,
    ignored_rises: Lanes,
    chunks_per_step: usize,
    memory_steps: usize,
    /// For each pair of channels.
    resonances: Box<[[Resonance; SIDES]]>,
    past_powers: Box<[Lanes]>,
    past_masks_db: Box<[f32]>,
    running: Running,
    at_rest: Running,
}

impl Detector {
    pub fn new(sample_rate_hz: f32, channel_count: usize) -> Self {
        let chunk_s = CHUNK as f32 / sample_rate_hz;
        let chunks_per_step = (STEP_S / chunk_s).round().max(1.0);
        let step_s = chunks_per_step * chunk_s;
        let steps = |time_s: f32| ((time_s / step_s).round() as usize).max(1);
        let angles = CENTRES_HZ
            .map(|hz| TAU * (hz / sample_rate_hz).clamp(CENTRE_LIMITS.0, CENTRE_LIMITS.1));
        let widths = angles.map(|angle| angle.sin() / (2.0 * Q));
        let at_rest = Running {
            energies: [0.0; LANES],
            chunks_heard: 0,
            powers: [SILENCE; LANES],
            overall_floor: Follower::new(OVERALL_FLOOR, step_s),
            band_floors: [Follower::new(BAND_FLOOR, step_s); LANES],
            rattle_mask: Follower::new(RATTLE_MASK, step_s),
            tail_mask: Follower::new(TAIL_MASK, step_s),
            oldest: (0, 0),
            is_armed: true,
            reading: Reading::default(),
        };
        Self {
            feedback: [
                array::from_fn(|lane| 2.0 * angles[lane].cos() / (1.0 + widths[lane])),
                widths.map(|width| (width - 1.0) / (1.0 + width)),
            ],
            scales: widths.map(|width| (width / (1.0 + width)).powi(2) / (step_s * sample_rate_hz)),
            smoothing: across_bands(SMOOTHING_S).map(|time_s| 1.0 - (-step_s / time_s).exp()),
            ignored_rises: across_bands(IGNORED_RISE_DB).map(|db| db_to_gain(db).powi(2)),
            chunks_per_step: chunks_per_step as usize,
            memory_steps: steps(MEMORY_S),
            resonances: vec![Default::default(); channel_count.div_ceil(SIDES)].into(),
            past_powers: vec![[SILENCE; LANES]; steps(MEMORY_S) + steps(ATTACK_S) - 1].into(),
            past_masks_db: vec![0.0; steps(MASK_DELAY_S)].into(),
            running: at_rest,
            at_rest,
        }
    }

    pub fn reset(&mut self) {
        self.resonances.fill(Default::default());
        self.past_powers.fill([SILENCE; LANES]);
        self.past_masks_db.fill(0.0);
        self.running = self.at_rest;
    }

    pub fn reading(&self) -> Reading {
        self.running.reading
    }

    /// Takes in a chunk of the `pair`th two channels. They are measured apart, so that nothing
    /// cancels.
    pub fn hear(&mut self, pair: usize, chunks: [&Chunk; SIDES]) {
        Arch::new().dispatch(Resonate {
            feedback: &self.feedback,
            resonances: &mut self.resonances[pair],
            chunks,
            energies: &mut self.running.energies,
        });
    }

    /// Ends a chunk, and says whether a hit starts in it. While `is_held`, none does.
    pub fn decide(&mut self, sensitivity: f32, is_held: bool) -> bool {
        self.running.chunks_heard += 1;
        if self.running.chunks_heard < self.chunks_per_step {
            return false;
        }
        self.running.chunks_heard = 0;
        let rise_db = self.measure_rise();
        let strictness = db_to_gain(SENSITIVITY_SPAN_DB * (1.0 - 2.0 * sensitivity));
        let threshold_db = strictness * (RESTING_THRESHOLD_DB + self.mask_db(rise_db));
        let running = &mut self.running;
        running.reading = Reading {
            rise_db,
            threshold_db,
        };
        let is_hit = running.is_armed && !is_held && rise_db > threshold_db;
        running.is_armed = !is_hit && (running.is_armed || rise_db < REARMING_SHARE * threshold_db);
        is_hit
    }

    fn measure_rise(&mut self) -> f32 {
        let peaks = self.remembered_peaks();
        let running = &mut self.running;
        for (lane, power) in running.powers.iter_mut().enumerate() {
            let heard = self.scales[lane] * running.energies[lane] + SILENCE;
            *power += self.smoothing[lane] * (heard - *power);
        }
        running.energies = [0.0; LANES];
        replace_oldest(&mut self.past_powers, &mut running.oldest.0, running.powers);

        let overall_floor = running.overall_floor.follow(running.powers.iter().sum());
        let rises: Lanes = array::from_fn(|lane| {
            let floor = overall_floor + running.band_floors[lane].follow(peaks[lane]);
            (running.powers[lane] + floor) / ((peaks[lane] + floor) * self.ignored_rises[lane])
        });
        let (mut sum_db, mut largest_db) = (0.0, 0.0);
        for (rise, weight) in rises.into_iter().zip(across_bands(WEIGHTS)) {
            if rise > 1.0 {
                let rise_db = weight * power_to_db(rise).min(LARGEST_RISE_DB);
                (sum_db, largest_db) = (sum_db + rise_db, larger(largest_db, rise_db));
            }
        }
        (sum_db - LONE_BAND_DISCOUNT * largest_db) / LANES as f32
    }

    fn remembered_peaks(&self) -> Lanes {
        let (newer, older) = self.past_powers.split_at(self.running.oldest.0);
        let older = &older[..older.len().min(self.memory_steps)];
        let newer = &newer[..self.memory_steps - older.len()];
        let raise =
            |peaks: Lanes, powers: &Lanes| array::from_fn(|lane| larger(peaks[lane], powers[lane]));
        older.iter().chain(newer).fold([0.0; LANES], raise)
    }

    fn mask_db(&mut self, rise_db: f32) -> f32 {
        let running = &mut self.running;
        let mask_db = running.rattle_mask.follow(rise_db)
            + running.tail_mask.follow(rise_db.min(LARGEST_TAIL_RISE_DB));
        replace_oldest(&mut self.past_masks_db, &mut running.oldest.1, mask_db)
    }
}

#[inline]
fn across_bands((lowest, highest): (f32, f32)) -> Lanes {
    array::from_fn(|lane| lowest + (highest - lowest) * lane as f32 / (LANES - 1) as f32)
}

/// One instruction, where `f32::max` takes several to look out for NaN.
#[inline]
fn larger(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

fn replace_oldest<T>(history: &mut [T], oldest: &mut usize, newest: T) -> T {
    let replaced = std::mem::replace(&mut history[*oldest], newest);
    *oldest = if *oldest + 1 < history.len() {
        *oldest + 1
    } else {
        0
    };
    replaced
}

/// Runs the bandpass filters of two channels together, so that each fills the other's waits.
struct Resonate<'a> {
    feedback: &'a [Lanes; 2],
    resonances: &'a mut [Resonance; SIDES],
    chunks: [&'a Chunk; SIDES],
    energies: &'a mut Lanes,
}

impl WithSimd for Resonate<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        const { assert!(LANES.is_multiple_of(S::F32_LANES)) };
        // The zeros, at 0 Hz and the Nyquist frequency, are the same for every band.
        let mut slopes = [[0.0; CHUNK]; SIDES];
        for side in 0..SIDES {
            let (chunk, inputs) = (self.chunks[side], &mut self.resonances[side].inputs);
            (slopes[side][0], slopes[side][1]) = (chunk[0] - inputs[1], chunk[1] - inputs[0]);
            for frame in 2..CHUNK {
                slopes[side][frame] = chunk[frame] - chunk[frame - 2];
            }
            *inputs = [chunk[CHUNK - 1], chunk[CHUNK - 2]];
        }
        for part in 0..LANES / S::F32_LANES {
            let load = |lanes: &Lanes| S::as_simd_f32s(lanes).0[part];
            let feedback = [load(&self.feedback[0]), load(&self.feedback[1])];
            let [left, right] = &self.resonances;
            let mut outputs = [
                [load(&left.outputs[0]), load(&left.outputs[1])],
                [load(&right.outputs[0]), load(&right.outputs[1])],
            ];
            let mut sums = [load(self.energies), simd.splat_f32s(0.0)];
            for frame in 0..CHUNK {
                for (side, slopes) in slopes.iter().enumerate() {
                    let [last, before] = outputs[side];
                    let fed =
                        simd.mul_add_e_f32s(feedback[1], before, simd.splat_f32s(slopes[frame]));
                    let output = simd.mul_add_e_f32s(feedback[0], last, fed);
                    outputs[side] = [output, last];
                    sums[side] = simd.mul_add_e_f32s(output, output, sums[side]);
                }
            }
            S::as_mut_simd_f32s(self.energies).0[part] = simd.add_f32s(sums[0], sums[1]);
            for (resonance, outputs) in self.resonances.iter_mut().zip(outputs) {
                for (lanes, output) in resonance.outputs.iter_mut().zip(outputs) {
                    // Zeroing what has died away keeps denormals out.
                    let is_live =
                        simd.greater_than_f32s(simd.abs_f32s(output), simd.splat_f32s(SILENCE));
                    S::as_mut_simd_f32s(lanes).0[part] =
                        simd.select_f32s(is_live, output, simd.splat_f32s(0.0));
                }
            }
        }
    }
}
