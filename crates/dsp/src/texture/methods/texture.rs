//! Velvet's own method: jump to where rhythm, timbre and swell all carry on.
//!
//! Every exit is compared with every 10 ms of the source, on two time scales. The *pulse* is what
//! moves quickly in the band envelopes, and must line up for a second either way. The *timbre* is
//! what moves slowly, and must match at the join and be heading the same way.

use std::ops::Range;

use super::exits::{EXIT_SPACING_S, MOST_EXITS};
use super::shortlist::{Match, Shortlist};
use crate::signal::level::dot;
use crate::texture::diagonal::Diagonal;
use crate::texture::envelopes::{BANDS, Envelopes, STEP_S, Side, mean, timbre_distance};
use crate::texture::graph::{Plan, Proposal};
use crate::texture::source::{Source, add_spaced, moving_mean};

const RUN_S: Range<f32> = 0.4..1.7;
/// The units shown are at least this long.
const SHORTEST_UNIT_S: f32 = 0.6;
/// No jump is shorter than the first, and those shorter than the second cost up to `SKIP_COST`
/// more: they match well, but leave the source in its old order.
const SKIP_STEPS: Range<usize> = 25..120;
const SKIP_COST: f32 = 2.0;

/// The groups of bands whose pulses are followed.
const PULSE_BANDS: [Range<usize>; 8] =
    [0..BANDS, 0..3, 3..6, 6..9, 9..12, 12..15, 15..17, 17..BANDS];
/// The pulse is what is left of an envelope without its mean over this many steps either way.
const TREND_REACH: usize = 50;
/// Lags at which an envelope may repeat.
const PERIOD_STEPS: Range<usize> = 15..200;
/// How much a group counts even if nothing in it repeats.
const LEAST_PERIODICITY: f32 = 0.1;
/// A group this far below the strongest band in power counts half.
const FAINT_POWER: f32 = 1e-3;
/// Pulses are compared this many steps either way, so that the nearer ones count twice.
const PULSE_REACHES: [usize; 2] = [50, 130];
/// Near the ends less can be compared, and this many steps of unrelated pulses make up for it.
const DOUBT_STEPS: f32 = 15.0;
/// The cost of pulses that are unrelated rather than the same.
const PULSE_COST: f32 = 15.0;
/// The cost of unrelated pulses of usual strength in the fade itself, where they are heard double.
const CLASH_COST: f32 = 0.75;
const INCOHERENCE_COST: f32 = 1.0;

/// The cost of a change in timbre as large as the source's own usual one. Nothing costs more than
/// the second, so that no part of the source is ever cut off from the rest.
const TIMBRE_COST: f32 = 4.5;
const MOST_TIMBRE_COST: f32 = 25.0;
/// Even the steadiest source is taken to change by this much, in dB².
const LEAST_CHANGE: f32 = 0.1;
/// Timbres move slowly, so they are compared only every so many steps.
const TIMBRE_STRIDE: usize = 4;
/// A fade is short, to keep detail sharp, and grows with the step in timbre that it has to hide.
const HALF_FADE_S: Range<f32> = 0.025..0.15;
const HALF_FADE_S_PER_DB: f32 = 0.03;

type PulseDiagonal<'a> = Diagonal<'a, { PULSE_BANDS.len() }>;

/// Where joins can start and end.
struct Places {
    /// Exit `n` is at step `n * stride`.
    exits: Range<usize>,
    stride: usize,
    /// In steps.
    entries: Range<usize>,
}

impl Places {
    fn of(source: &Source, envelopes: &Envelopes) -> Self {
        let steps = envelopes.steps();
        let spacing = (EXIT_SPACING_S / STEP_S).round() as usize;
        let stride = spacing.max(steps.div_ceil(MOST_EXITS));
        let [margin, run] = [HALF_FADE_S.start, RUN_S.start]
            .map(|time_s| source.scale.frames(time_s).div_ceil(envelopes.hop));
        let last_exit = (steps - 1).saturating_sub(margin) / stride;
        Self {
            exits: 1..last_exit + 1,
            stride,
            entries: margin..(last_exit * stride).saturating_sub(run),
        }
    }
}

pub fn plan(source: &Source, envelopes: &Envelopes) -> Option<Plan> {
    let places = Places::of(source, envelopes);
    let timbres = Timbres::of(source, envelopes, &places)?;
    let pulses = pulses(envelopes);
    let mut diagonal = Diagonal::new(&pulses, places.stride);
    let reaches = PULSE_REACHES.map(|reach| reach.div_ceil(places.stride));

    let mut shortlist = Shortlist::new(places.exits.end, envelopes.steps());
    let is_tried =
        |lag: &isize| (lag.unsigned_abs() / PERIOD_STEPS.end).is_multiple_of(source.minutes());
    for lag in diagonal.lags(SKIP_STEPS.start).filter(is_tried) {
        source.go_on()?;
        let skip = SKIP_STEPS.end.saturating_sub(lag.unsigned_abs());
        let skip_cost = SKIP_COST * skip as f32 / SKIP_STEPS.len() as f32;
        for exit in diagonal.seek(lag) {
            let step = (exit * places.stride).wrapping_add_signed(lag);
            if places.exits.contains(&exit) && places.entries.contains(&step) {
                let cost =
                    skip_cost + timbres.cost(exit, step) + pulse_cost(&diagonal, exit, reaches);
                shortlist.offer(exit, step, cost);
            }
        }
    }

    let propose = |exit: usize, found: Match| {
        let own = exit * places.stride;
        let half_fade_s = HALF_FADE_S_PER_DB * timbres.distance(exit, found.step).sqrt();
        let half_fade_s = half_fade_s.clamp(HALF_FADE_S.start, HALF_FADE_S.end);
        Proposal {
            from: own * envelopes.hop,
            to: (diagonal.refine(own, found.step, PULSE_REACHES[1]) * envelopes.hop as f32)
                as usize,
            half_fade: source.scale.frames(half_fade_s),
            cost: found.cost,
        }
    };
    let mut joins = Vec::new();
    for exit in places.exits.clone() {
        joins.extend(
            shortlist
                .joins(exit)
                .into_iter()
                .map(|found| propose(exit, found)),
        );
    }
    Some(Plan {
        boundaries: easiest_exits(source, &joins),
        joins,
        run: source.scale.frames(RUN_S.start)..source.scale.frames(RUN_S.end),
        incoherence_cost: INCOHERENCE_COST,
        ..Plan::default()
    })
}

#[inline]
fn pulse_cost(diagonal: &PulseDiagonal, exit: usize, reaches: [usize; 2]) -> f32 {
    let [near, far] = reaches.map(|reach| diagonal.compare(exit, reach, reach));
    let (difference, energy) = (near.difference + far.difference, near.energy + far.energy);
    let doubt = 2.0 * DOUBT_STEPS;
    let fade = diagonal.compare(exit, 1, 1);
    PULSE_COST * (difference + doubt) / (energy + doubt)
        + CLASH_COST * fade.difference / (2 * fade.steps) as f32
}

/// The quick movement of each group's amplitude, weighted by how regularly it repeats. The squares
/// of a step sum to 1 on average.
fn pulses(envelopes: &Envelopes) -> Vec<[f32; PULSE_BANDS.len()]> {
    let groups = PULSE_BANDS.map(|bands| {
        let powers = envelopes.power(bands);
        let mut pulse: Vec<f32> = powers.iter().map(|power| power.sqrt()).collect();
        let trend = moving_mean(&pulse, TREND_REACH);
        pulse
            .iter_mut()
            .zip(trend)
            .for_each(|(x, trend)| *x -= trend);
        let energy = dot(&pulse, &pulse) + f32::MIN_POSITIVE;
        let lags = PERIOD_STEPS.start..PERIOD_STEPS.end.min(pulse.len());
        let repeats = lags.map(|lag| dot(&pulse, &pulse[lag..]) / energy);
        let periodicity = repeats.fold(LEAST_PERIODICITY, f32::max);
        let weight = periodicity.powi(2) * mean(&powers) / (mean(&powers) + FAINT_POWER);
        (pulse, energy, weight)
    });
    let total = groups.iter().map(|group| group.2).sum::<f32>() + f32::MIN_POSITIVE;
    let steps = envelopes.steps();
    let scales = (groups.each_ref())
        .map(|(_, energy, weight)| (steps as f32 * weight / total).sqrt() / energy.sqrt());
    let at = |step: usize| std::array::from_fn(|g| scales[g] * groups[g].0[step]);
    (0..steps).map(at).collect()
}

/// How far the timbre moves in a jump from each exit to every [`TIMBRE_STRIDE`]th step.
struct Timbres {
    distances: Vec<Vec<f32>>,
    /// The mean distance when there is no jump. A steady sound shows up a step that a lively one hides.
    usual: f32,
}

impl Timbres {
    fn of(source: &Source, envelopes: &Envelopes, places: &Places) -> Option<Self> {
        let steps = (0..envelopes.steps() + TIMBRE_STRIDE).step_by(TIMBRE_STRIDE);
        let entries: Vec<_> = steps
            .map(|step| envelopes.context(Side::Entry, step))
            .collect();
        let (mut distances, mut own) = (Vec::new(), Vec::new());
        for step in (0..places.exits.end).map(|exit| exit * places.stride) {
            source.go_on()?;
            let exit = envelopes.context(Side::Exit, step);
            distances.push(
                entries
                    .iter()
                    .map(|entry| timbre_distance(&exit, entry))
                    .collect(),
            );
            own.push(timbre_distance(
                &exit,
                &envelopes.context(Side::Entry, step),
            ));
        }
        let usual = mean(&own) + LEAST_CHANGE;
        Some(Self { distances, usual })
    }

    #[inline]
    fn distance(&self, exit: usize, step: usize) -> f32 {
        self.distances[exit][(step + TIMBRE_STRIDE / 2) / TIMBRE_STRIDE]
    }

    #[inline]
    fn cost(&self, exit: usize, step: usize) -> f32 {
        let distance = self.distance(exit, step);
        MOST_TIMBRE_COST * distance / (distance + self.usual * (MOST_TIMBRE_COST / TIMBRE_COST))
    }
}

/// The source's ends, and between them the exits with the cheapest joins.
fn easiest_exits(source: &Source, joins: &[Proposal]) -> Vec<usize> {
    let mut by_cost = joins.to_vec();
    by_cost.sort_by(|a, b| a.cost.total_cmp(&b.cost));
    let mut boundaries = vec![0, source.frames];
    let spacing = source.scale.frames(SHORTEST_UNIT_S);
    add_spaced(
        &mut boundaries,
        by_cost.iter().map(|join| join.from),
        spacing,
    );
    boundaries
}
