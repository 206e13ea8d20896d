//! Measures bursts, swells and beats: what a texture keeps and sustaining loses.

use std::ops::Range;

use super::envelopes::{BANDS, Envelopes, STEP_S, mean};
use super::source::{Scale, Source, moving_mean, quantile};
use crate::Audio;
use crate::signal::audio::Frames;
use crate::signal::level::{dot, power_to_db};

const GROUP_BANDS: usize = 4;
/// A group of bands this far below the strongest band in power is not heard.
const HEARD_POWER: f32 = 1e-3;
/// Changes slower than this many steps either way are swells, and faster ones are bursts.
const SWELL_REACH: usize = 20;
/// A burst's size is how far the top this share of the steps stand out.
const BURST_SHARE: f32 = 0.02;
const PERIOD_S: Range<f32> = 0.05..2.0;
/// A beat is compared over lags this long, which span a join.
const LONG_PERIOD_S: Range<f32> = 0.5..2.0;
/// Chance gives a few seconds of any sound a lower regularity than this.
const LEAST_REGULARITY: f32 = 0.3;
const NEARLY_AS_REGULAR: f32 = 0.9;
/// An attack takes this many steps to rise this far above everything in as many steps before, …
const ATTACK_STEPS: usize = 2;
const ATTACK_DB: f32 = 6.0;
const BEFORE_ATTACK_STEPS: usize = 6;
/// … and comes this near to the loudest moment.
const ATTACK_RANGE_DB: f32 = 15.0;

/// How a result moves, beside its source. Each pair holds the source's figure and then the result's.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Likeness {
    /// How far the loudest 2 % of moments stand above their surroundings.
    pub bursts_db: [f32; 2],
    /// The lag in seconds at which the source's level repeats best, and the level's autocorrelation
    /// there. `None` if it has no beat.
    pub beat: Option<(f32, [f32; 2])>,
}

impl Likeness {
    /// Compares two sounds of one sample rate, in the bands that are heard in `source`.
    pub fn of(source: &Audio, result: &Audio) -> Self {
        let (before, after) = (movements(source), movements(result));
        let pairs = before.iter().zip(&after).map(|(a, b)| [a, b]);
        let heard: Vec<_> = pairs.filter(|[source, _]| source.is_heard).collect();
        let mean_burst_db = |side: usize| {
            let bursts_db: Vec<f32> = heard.iter().map(|pair| pair[side].burst_db).collect();
            mean(&bursts_db)
        };
        let beats = heard.iter().map(|pair| {
            let (lag, _) = strongest_period(&pair[0].fast_db, LONG_PERIOD_S);
            let regularities = pair.map(|movement| regularity(&movement.fast_db, lag));
            (lag as f32 * pair[0].step_s, regularities)
        });
        Self {
            bursts_db: [0, 1].map(mean_burst_db),
            beat: beats
                .filter(|&(period_s, [source, _])| period_s > 0.0 && source >= LEAST_REGULARITY)
                .max_by(|a, b| a.1[0].total_cmp(&b.1[0])),
        }
    }
}

/// The time after which the level of `source` repeats, from 0.05 to 2 s; `None` if it has no beat.
pub fn beat_s(source: &Audio) -> Option<f32> {
    let movements = movements(source);
    let beats = movements.iter().filter(|movement| movement.is_heard);
    let beats = beats.filter_map(|movement| movement.beat());
    beats.max_by(|a, b| a.1.total_cmp(&b.1)).map(|beat| beat.0)
}

/// How the level in one group of bands moves.
pub(super) struct Movement {
    pub is_heard: bool,
    pub burst_db: f32,
    pub swell_db: f32,
    /// The highest autocorrelation of the bursts, and its lag.
    pub periodicity: f32,
    pub period_s: f32,
    /// How many times the level leaps, as at a drum hit.
    pub attacks: usize,
    /// The level less its swells, at steps of `step_s`.
    fast_db: Vec<f32>,
    step_s: f32,
}

impl Movement {
    /// The shortest time after which the level repeats about as well as it ever does, and how well.
    pub fn beat(&self) -> Option<(f32, f32)> {
        let at = |lag: usize| regularity(&self.fast_db, lag);
        let peaks = peak_lags(self.fast_db.len(), PERIOD_S, at).map(|lag| (lag, at(lag)));
        let peaks: Vec<(usize, f32)> = peaks.filter(|peak| peak.1 >= LEAST_REGULARITY).collect();
        let best = peaks.iter().map(|peak| peak.1).fold(0.0, f32::max);
        let (lag, _) = peaks
            .iter()
            .find(|peak| peak.1 >= NEARLY_AS_REGULAR * best)?;
        Some((*lag as f32 * self.step_s, best))
    }
}

pub(super) fn movements(audio: &Audio) -> Vec<Movement> {
    let mut source = Source::new(audio, 0..audio.frames(), &|| false);
    // Steps keep their length in a short sound, so that any two can be compared.
    source.scale = Scale::new(usize::MAX, audio.sample_rate_hz());
    let envelopes = Envelopes::of(&source).expect("nothing cancels it");
    let step_s = envelopes.hop as f32 / audio.sample_rate_hz() as f32;
    let movement = |first: usize| {
        let powers = envelopes.power(first..first + GROUP_BANDS);
        let floor = HEARD_POWER * mean(&powers);
        let levels_db: Vec<f32> = powers.iter().map(|p| power_to_db(p + floor)).collect();
        let slow_db = moving_mean(&levels_db, SWELL_REACH);
        let fast_db: Vec<f32> = levels_db
            .iter()
            .zip(&slow_db)
            .map(|(x, slow)| x - slow)
            .collect();
        let mut sorted_db = fast_db.clone();
        sorted_db.sort_by(|a, b| b.total_cmp(a));
        sorted_db.truncate((BURST_SHARE * fast_db.len() as f32).ceil() as usize);
        let (lag, periodicity) = strongest_period(&fast_db, PERIOD_S);
        Movement {
            is_heard: mean(&powers) >= HEARD_POWER,
            burst_db: mean(&sorted_db),
            swell_db: rebound_db(&slow_db),
            periodicity,
            period_s: lag as f32 * step_s,
            attacks: attacks(&levels_db),
            fast_db,
            step_s,
        }
    };
    (0..BANDS).step_by(GROUP_BANDS).map(movement).collect()
}

fn attacks(levels_db: &[f32]) -> usize {
    let highest = |levels_db: &[f32]| levels_db.iter().copied().fold(f32::MIN, f32::max);
    let least_db = highest(levels_db) - ATTACK_RANGE_DB;
    let runs = levels_db
        .windows(BEFORE_ATTACK_STEPS + ATTACK_STEPS)
        .enumerate();
    let leaps = runs.filter(|(_, run)| {
        run[run.len() - 1] >= least_db.max(highest(&run[..BEFORE_ATTACK_STEPS]) + ATTACK_DB)
    });
    let mut steps: Vec<usize> = leaps.map(|(step, _)| step).collect();
    steps.dedup_by(|next, last| *next - *last < BEFORE_ATTACK_STEPS);
    steps.len()
}

/// How far a level climbs back from its lowest so far: nothing for a note that only dies away.
fn rebound_db(levels_db: &[f32]) -> f32 {
    let rebounds = levels_db.iter().scan(f32::MAX, |lowest, &level| {
        *lowest = level.min(*lowest);
        Some(level - *lowest)
    });
    quantile(rebounds, 1.0 - BURST_SHARE)
}

/// The lag of the highest peak in the autocorrelation, and its height.
fn strongest_period(values: &[f32], periods_s: Range<f32>) -> (usize, f32) {
    let energy = dot(values, values) + f32::MIN_POSITIVE;
    let at = |lag: usize| dot(values, &values[lag..]) / energy;
    let peaks = peak_lags(values.len(), periods_s, at).map(|lag| (lag, at(lag)));
    peaks.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default()
}

/// The lags within `periods_s`, and within half of `steps`, where `at` has a peak.
fn peak_lags(
    steps: usize,
    periods_s: Range<f32>,
    at: impl Fn(usize) -> f32,
) -> impl Iterator<Item = usize> {
    let [shortest, longest] = [periods_s.start, periods_s.end].map(|s| (s / STEP_S) as usize);
    (shortest..longest.min(steps / 2)).filter(move |&lag| at(lag) >= at(lag - 1).max(at(lag + 1)))
}

/// The autocorrelation at `lag`, whatever the length.
fn regularity(values: &[f32], lag: usize) -> f32 {
    let later = values.get(lag..).unwrap_or_default();
    let earlier = &values[..later.len()];
    dot(earlier, later) / (dot(earlier, earlier) * dot(later, later) + f32::MIN_POSITIVE).sqrt()
}
