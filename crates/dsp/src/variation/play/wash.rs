//! Finds soft strokes in a cymbal's wash.
//!
//! Such a stroke hardly tops the recent peaks, but it lifts all the upper bands over their recent
//! mean at once, by more than they have been wavering, and back to near the level of the last strokes.

use super::bandpass::{LANES, Lanes};
use super::follower::{Fading, Follower, History, larger, steps_in};

/// The masks start this late, so that a rise does not mask itself.
pub(crate) const MASK_DELAY_S: f32 = 0.02;
/// Wide bands waver less by chance, and count for more.
const WEIGHTS: Lanes = [0.0, 0.03, 0.07, 0.12, 0.17, 0.2, 0.2, 0.21];
/// The level is compared with its mean over this long, ending this long ago.
const MEAN_S: f32 = 0.012;
const ATTACK_S: f32 = 0.008;
/// A wash lies within this of the recent peak, and a stroke comes back to within this.
const DEEPEST_WASH_DB: f32 = 15.0;
const FAINTEST_STROKE_DB: f32 = 5.5;
const PEAK_FALL_DB_PER_S: f32 = 1.5;
/// The threshold is the largest of a constant, a multiple of the wavering and a share of recent lifts.
const LEAST_THRESHOLD_DB: f32 = 1.7;
const WAVERING_MARGIN: f32 = 2.5;
const STROKE_MASK: Fading = Fading {
    share: 0.25,
    time_s: 2.0,
};
const WAVERING_S: f32 = 0.25;
/// Anything larger is a stroke, and says no more about the wavering or the next stroke.
const LARGEST_WAVER_DB: f32 = 2.0;
const LARGEST_LIFT_DB: f32 = 12.0;
/// Out of near silence any sound is a large lift, so that counts for less.
const LARGEST_FIRST_LIFT_DB: f32 = 7.0;
/// A lift must also top those of this stretch before the masks by this much, or it may be just the
/// next cycle of a low note.
const CYCLES_S: f32 = 0.025;
const CYCLE_MARGIN: f32 = 1.3;
/// The step before must have come this near. So a stark hit is still found, and timed, by its peaks.
const CONFIRMING_SHARE: f32 = 0.7;
const SILENCE_DB: f32 = -150.0;
/// A blast above +20 dBFS counts as that, so that it is soon forgotten.
const LOUDEST_DB: f32 = 20.0;

#[derive(Clone, Copy)]
struct Moment {
    mean_db: f32,
    lift_db: f32,
    wavering_db: f32,
}

const SILENT: Moment = Moment {
    mean_db: SILENCE_DB,
    lift_db: 0.0,
    wavering_db: 0.0,
};

pub(crate) struct Wash {
    step_s: f32,
    means: Lanes,
    wavering_db: f32,
    peak_db: f32,
    last_strength: f32,
    mask: Follower,
    moments: History<Moment>,
    lifts_db: History<f32>,
    /// The peak and the mask, late so that a stroke does not count against itself.
    limits_db: History<(f32, f32)>,
}

impl Wash {
    pub fn new(step_s: f32) -> Self {
        Self {
            step_s,
            means: [0.0; LANES],
            wavering_db: 0.0,
            peak_db: SILENCE_DB,
            last_strength: 0.0,
            mask: Follower::new(STROKE_MASK, step_s),
            moments: History::new(steps_in(ATTACK_S, step_s), SILENT),
            lifts_db: History::new(steps_in(CYCLES_S + MASK_DELAY_S, step_s), 0.0),
            limits_db: History::new(steps_in(MASK_DELAY_S, step_s), (SILENCE_DB, 0.0)),
        }
    }

    pub fn reset(&mut self) {
        (self.means, self.wavering_db, self.peak_db) = ([0.0; LANES], 0.0, SILENCE_DB);
        (self.last_strength, self.mask) = (0.0, Follower::new(STROKE_MASK, self.step_s));
        self.moments.fill(SILENT);
        self.lifts_db.fill(0.0);
        self.limits_db.fill((SILENCE_DB, 0.0));
    }

    /// Moves through `steps` of a silence that has lasted a while.
    pub fn skip(&mut self, steps: f32) {
        self.wavering_db *= (-steps * self.step_s / WAVERING_S).exp();
        self.peak_db -= PEAK_FALL_DB_PER_S * steps * self.step_s;
        self.limits_db.fill((self.peak_db, self.mask.skip(steps)));
    }

    /// The present lift as a multiple of its threshold, or 0 if it cannot be a stroke in a wash.
    #[inline(always)]
    pub fn follow(&mut self, powers: &Lanes, floors: &Lanes, strictness: f32) -> f32 {
        let rate = (self.step_s / MEAN_S).min(1.0);
        for (mean, power) in self.means.iter_mut().zip(powers) {
            *mean += rate * (power - *mean);
        }
        let (level_db, before) = (level_db(powers, floors), self.moments.oldest());
        let lift_db = level_db - before.mean_db;
        // The offset keeps the wavering of silence from becoming denormal.
        let waver_db = (lift_db - before.lift_db).abs().min(LARGEST_WAVER_DB) + 1e-6;
        self.wavering_db += (self.step_s / WAVERING_S).min(1.0) * (waver_db - self.wavering_db);
        self.moments.push(Moment {
            mean_db: self::level_db(&self.means, floors),
            lift_db,
            wavering_db: self.wavering_db,
        });
        let fallen_db = self.peak_db - PEAK_FALL_DB_PER_S * self.step_s;
        self.peak_db = larger(level_db.min(LOUDEST_DB), fallen_db);
        let (peak_db, mask_db) = self.limits_db.oldest();
        // Silence is steady too, but it is no wash.
        let is_wash =
            before.mean_db > peak_db - DEEPEST_WASH_DB && peak_db > SILENCE_DB + DEEPEST_WASH_DB;
        let largest_db = if is_wash {
            LARGEST_LIFT_DB
        } else {
            LARGEST_FIRST_LIFT_DB
        };
        self.limits_db
            .push((self.peak_db, self.mask.follow(lift_db.min(largest_db))));
        self.lifts_db.push(lift_db);

        let mut threshold_db = larger(
            larger(WAVERING_MARGIN * before.wavering_db, mask_db),
            LEAST_THRESHOLD_DB,
        );
        if lift_db > 0.5 * strictness * threshold_db {
            let cycles = self.lifts_db.first(steps_in(CYCLES_S, self.step_s));
            threshold_db = cycles
                .into_iter()
                .flatten()
                .fold(threshold_db, |most, lift_db| {
                    larger(most, CYCLE_MARGIN * lift_db)
                });
        }
        let strength = lift_db / (strictness * threshold_db);
        let confirmed = std::mem::replace(&mut self.last_strength, strength) / CONFIRMING_SHARE;
        let is_loud = level_db > peak_db - FAINTEST_STROKE_DB;
        f32::from(is_wash && is_loud) * strength.min(confirmed)
    }
}

/// The weighted mean level of the bands. A float's bits are nearly its logarithm, and a parabola
/// brings them within 0.03 dB, in vector instructions.
#[inline(always)]
fn level_db(powers: &Lanes, floors: &Lanes) -> f32 {
    const ONE: i32 = 1 << 23;
    let mut octaves = [0.0; LANES];
    for lane in 0..LANES {
        let bits = (powers[lane] + floors[lane]).to_bits() as i32 - 127 * ONE;
        let fraction = (bits & (ONE - 1)) as f32 / ONE as f32;
        let log2 = bits as f32 / ONE as f32 + 0.347 * fraction * (1.0 - fraction);
        octaves[lane] = WEIGHTS[lane] * log2;
    }
    let [a, b, c, d]: [f32; 4] = std::array::from_fn(|lane| octaves[lane] + octaves[lane + 4]);
    10.0 * std::f32::consts::LOG10_2 * ((a + c) + (b + d))
}
