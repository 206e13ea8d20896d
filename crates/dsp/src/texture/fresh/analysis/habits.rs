//! Learns what each kind of event does: which are alike, how they differ, and when they come.

use std::ops::Range;

use super::separation::Found;
use crate::signal::level::dot;
use crate::texture::fresh::layers::{Habits, MOST_KIN};
use crate::texture::source::{Source, quantile};

/// An event is compared with this many before and after it.
const REACH: usize = 150;
/// Events are of one kind within a distance of 1, which any one of these differences makes.
const SHAPE_DIFFERENCE: f32 = 0.3;
const ENERGY_DB: f32 = 12.0;
const LENGTH_OCTAVES: f32 = 1.5;

/// A kind is steady if it has this many members, and nearly all its gaps lie between these shares of
/// the usual one. The long end allows for a missed beat.
const FEWEST_BEATS: usize = 8;
const EVEN_GAPS: Range<f32> = 0.6..2.2;
/// A few random events can seem steady, so they must make up this share of the source's salience.
const STEADY_SHARE: f32 = 0.25;
/// A steady event swaps only with one this near in energy, so that a tick does not stand in for a tock.
const ACCENT_DB: f32 = 2.0;

/// How far the pitch may move: for a steady kind, and for any other.
const STEADY_SEMITONES: Range<f32> = 0.1..0.4;
const SEMITONES: Range<f32> = 0.5..2.5;
/// A sound that is heard once tells nothing of its kind, and is given this much.
const UNKNOWN_SEMITONES: f32 = 2.0;
const LEVEL_DB: Range<f32> = 0.5..2.5;
const MOST_BALANCE_DB: f32 = 4.0;
/// A faint event may be a part of the bed, such as a whine that grows for a moment. One this salient
/// follows the swell half way, and has half of its kind's range of pitch.
const INDEPENDENT_SALIENCE: f32 = 50.0;

/// An event with no kin is a one-off, as far as it outweighs this share of all others within reach.
const ONE_OFF_SHARE: f32 = 0.2;
const ONE_OFF_REACH_S: f32 = 10.0;
const LEAST_CHANCE: f32 = 0.2;

pub fn learn(events: &mut [Found], strays: &[Range<usize>], source: &Source) {
    let kinds = Vec::from_iter((0..events.len()).map(|index| kind(events, index)));
    let gaps = Vec::from_iter(kinds.iter().map(|kind| gaps(events, kind)));
    let steadies = steadies(events, &kinds, &gaps);
    let mut saliences = Vec::from_iter(events.iter().map(|found| found.salience));
    saliences.sort_by(f32::total_cmp);
    let (rate_hz, balance_db) = (
        source.sample_rate_hz as f32,
        spread(events.iter().map(|f| f.balance_db)),
    );
    let closest = |index: usize| kinds[index].iter().copied().skip(1).take(MOST_KIN);
    for (index, kind) in kinds.iter().enumerate() {
        let (found, members) = (&events[index], || kind.iter().map(|&other| &events[other]));
        let is_steady = steadies[index];
        let (semitones, doubt) = match is_steady {
            true => (STEADY_SEMITONES, 0.0),
            false => (
                SEMITONES,
                UNKNOWN_SEMITONES / (kind.len() as f32).powf(0.25),
            ),
        };
        let is_kin = |&other: &usize| {
            let accent_db = (events[other].event.energy_db - found.event.energy_db).abs();
            closest(other).any(|n| n == index) && (!is_steady || accent_db < ACCENT_DB)
        };

        let following = 1.0 / (1.0 + found.salience / INDEPENDENT_SALIENCE);
        let reach = found.event.reach();
        let is_stray = strays.iter().any(|stray| {
            let shared = reach
                .end
                .min(stray.end)
                .saturating_sub(reach.start.max(stray.start));
            2 * shared > reach.len() && members().skip(1).all(|f| stray.contains(&f.event.onset()))
        });
        let near = events[index.saturating_sub(REACH)..].iter().take(2 * REACH);
        let near = near
            .filter(|f| (f.event.start.abs_diff(reach.start) as f32) < ONE_OFF_REACH_S * rate_hz);
        let others = near.map(|f| f.salience).sum::<f32>() - found.salience;
        events[index].event.habits = Habits {
            // Only mutual kin swap places, so that each is heard as often as in the source.
            kin: Vec::from_iter(closest(index).filter(is_kin).map(|o| o as u32)),
            semitones: spread(members().map(|f| 12.0 * f.event.centre_hz.log2()))
                .max(doubt)
                .clamp(semitones.start, semitones.end)
                * (1.0 - following),
            following,
            level_db: match (is_steady, kind.len()) {
                (true, _) => LEVEL_DB.start,
                (_, 1) => LEVEL_DB.end,
                _ => {
                    spread(members().map(|f| f.event.energy_db)).clamp(LEVEL_DB.start, LEVEL_DB.end)
                }
            },
            balance_db: match (source.channels.len(), is_steady) {
                (2, false) => balance_db.min(MOST_BALANCE_DB),
                _ => 0.0,
            },
            gap_s: match kind.len() {
                1 => source.frames as f32,
                _ => quantile(gaps[index].iter().copied(), 0.5),
            } / rate_hz,
            is_steady,
            rank: saliences.partition_point(|&s| s < found.salience) as f32
                / saliences.len() as f32,
            is_stray,
            chance: match (is_stray, kind.len()) {
                (true, _) => LEAST_CHANCE,
                (false, 1) => (ONE_OFF_SHARE * others / found.salience).clamp(LEAST_CHANCE, 1.0),
                _ => 1.0,
            },
        };
    }
}

/// The event at `index`, and then the others of its kind, the most alike first.
fn kind(events: &[Found], index: usize) -> Vec<usize> {
    let own = &events[index];
    let distance = |other: &Found| {
        let lengths = own.event.clip.frames() as f32 / other.event.clip.frames() as f32;
        (1.0 - dot(&own.shape, &other.shape)) / SHAPE_DIFFERENCE
            + ((own.event.energy_db - other.event.energy_db) / ENERGY_DB).powi(2)
            + (lengths.log2() / LENGTH_OCTAVES).powi(2)
    };
    let near =
        (index.saturating_sub(REACH)..events.len().min(index + REACH + 1)).filter(|&o| o != index);
    let mut near = Vec::from_iter(
        near.map(|o| (distance(&events[o]), o))
            .filter(|pair| pair.0 < 1.0),
    );
    near.sort_by(|a, b| a.0.total_cmp(&b.0));
    [index]
        .into_iter()
        .chain(near.into_iter().map(|pair| pair.1))
        .collect()
}

/// In frames, from each member of a kind to the next.
fn gaps(events: &[Found], kind: &[usize]) -> Vec<f32> {
    let mut onsets = Vec::from_iter(kind.iter().map(|&member| events[member].event.onset()));
    onsets.sort_unstable();
    onsets
        .windows(2)
        .map(|pair| (pair[1] - pair[0]) as f32)
        .collect()
}

/// Whether each event comes on a beat: whether most of its kind find their own kinds even.
fn steadies(events: &[Found], kinds: &[Vec<usize>], gaps: &[Vec<f32>]) -> Vec<bool> {
    let is_even = |gaps: &Vec<f32>| {
        let [short, usual, long] =
            [0.15, 0.5, 0.85].map(|share| quantile(gaps.iter().copied(), share));
        gaps.len() + 1 >= FEWEST_BEATS
            && EVEN_GAPS.start * usual < short
            && long < EVEN_GAPS.end * usual
    };
    let evens = Vec::from_iter(gaps.iter().map(is_even));
    let is_steady =
        |kind: &Vec<usize>| 2 * kind.iter().filter(|&&member| evens[member]).count() >= kind.len();
    let mut steadies = Vec::from_iter(kinds.iter().map(is_steady));
    let shares = events
        .iter()
        .zip(&steadies)
        .map(|(f, &is)| f.salience * (f32::from(is) - STEADY_SHARE));
    if shares.sum::<f32>() < 0.0 {
        steadies.fill(false);
    }
    steadies
}

/// Half the distance between the low and the high values, leaving out the odd one.
fn spread(values: impl Iterator<Item = f32> + Clone) -> f32 {
    (quantile(values.clone(), 0.85) - quantile(values, 0.15)) / 2.0
}
