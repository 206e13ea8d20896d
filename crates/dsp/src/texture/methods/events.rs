//! Events (AudioTexture): units cut at the minima between prominent energy peaks.

use std::ops::{Range, RangeInclusive};

use super::exits::JOINS_PER_EXIT;
use crate::signal::level::{db_to_gain, sanitise};
use crate::texture::envelopes::{BANDS, Envelopes, STEP_S, Side, timbre_distance};
use crate::texture::graph::{Plan, Proposal};
use crate::texture::source::{Source, add_spaced, moving_mean};

const SHORTEST_EVENT_S: RangeInclusive<f32> = 0.02..=10.0;
/// The shortest event shrinks until the source has room for this many.
const FEWEST_EVENTS: usize = 5;
/// Averaging this many steps either way leaves what moves slower than about 20 Hz.
const PEAK_REACH: usize = 1;
/// A peak is prominent if the energy falls this far on both sides of it.
const PROMINENCE_DB: f32 = 6.0;
/// Where no peak is prominent, lesser ones still cut the source about this often.
const FALLBACK_SPACING_S: f32 = 1.0;
/// A crossfade takes a quarter of the shortest event, up to this.
const LONGEST_FADE_S: f32 = 0.25;
/// With many units, each needs fewer ways out.
const ENOUGH_JOINS: usize = 300;
const FEWEST_CHOICES: usize = 6;
/// The method's order is random, so matching timbres count for little: this much for each dB².
const TIMBRE_COST: f32 = 0.05;

pub fn plan(source: &Source, envelopes: &Envelopes, shortest_event_s: f32) -> Plan {
    let shortest_s =
        sanitise(shortest_event_s).clamp(*SHORTEST_EVENT_S.start(), *SHORTEST_EVENT_S.end());
    let shortest = (shortest_s * source.sample_rate_hz as f32) as usize / envelopes.hop;
    let shortest = shortest.min(envelopes.steps() / FEWEST_EVENTS).max(1);
    let half_fade = (shortest / 4)
        .min((LONGEST_FADE_S / STEP_S) as usize)
        .div_ceil(2)
        .max(1);

    let powers = envelopes.power(0..BANDS);
    let peaks = peaks(&moving_mean(&powers, PEAK_REACH), shortest);
    let cuts = minima(&moving_mean(&powers, half_fade), &peaks, half_fade);
    let [exits, entries]: [Vec<_>; 2] = [Side::Exit, Side::Entry].map(|side| {
        cuts.iter()
            .map(|&step| envelopes.context(side, step))
            .collect()
    });
    let boundaries: Vec<usize> = cuts.iter().map(|step| step * envelopes.hop).collect();

    let units = cuts.len().saturating_sub(1);
    let mut joins = Vec::new();
    for exit in 1..=units {
        // Neither the same unit again nor the source's own next one, if there is a choice.
        let others = (0..units).filter(|&unit| units <= 2 || (unit != exit && unit + 1 != exit));
        let every = units.div_ceil((ENOUGH_JOINS / units).clamp(FEWEST_CHOICES, JOINS_PER_EXIT));
        joins.extend(
            others
                .skip(exit % every)
                .step_by(every)
                .map(|unit| Proposal {
                    from: boundaries[exit],
                    to: boundaries[unit],
                    half_fade: half_fade * envelopes.hop,
                    cost: TIMBRE_COST * timbre_distance(&exits[exit], &entries[unit]),
                }),
        );
    }
    let run = half_fade * envelopes.hop;
    Plan {
        boundaries,
        joins,
        run: run..run,
        ..Plan::default()
    }
}

/// The steps of the highest peaks that are at least `spacing` apart, in order.
fn peaks(powers: &[f32], spacing: usize) -> Vec<usize> {
    let mut by_height: Vec<usize> = (0..powers.len()).collect();
    by_height.sort_by(|&a, &b| powers[b].total_cmp(&powers[a]));
    let fallback = ((FALLBACK_SPACING_S / STEP_S) as usize).min(powers.len() / FEWEST_EVENTS);
    let fallback = fallback.max(spacing);
    let is_prominent = |&step: &usize| {
        let valley = powers[step] * db_to_gain(-PROMINENCE_DB).powi(2);
        let falls = |side: &mut dyn Iterator<Item = &f32>| {
            let end = side
                .take(fallback)
                .find(|&&p| p < valley || p > powers[step]);
            end.is_some_and(|&power| power < valley)
        };
        falls(&mut powers[..step].iter().rev()) && falls(&mut powers[step..].iter())
    };
    let mut peaks = Vec::new();
    add_spaced(
        &mut peaks,
        by_height.iter().copied().filter(is_prominent),
        spacing,
    );
    add_spaced(&mut peaks, by_height, fallback);
    peaks
}

/// The quietest step before, between and after the `peaks`, with room for a fade around it.
fn minima(powers: &[f32], peaks: &[usize], half_fade: usize) -> Vec<usize> {
    let quietest = |steps: Range<usize>| steps.min_by(|&a, &b| powers[a].total_cmp(&powers[b]));
    let last = powers.len() - 1;
    let fences: Vec<usize> = [&[0], peaks, &[last]].concat();
    let between = |pair: &[usize]| {
        let roomy = quietest(pair[0] + half_fade..pair[1].saturating_sub(half_fade));
        // An event at the very edge of the source makes do with a short fade.
        roomy
            .or((pair[0] == 0).then_some(1))
            .unwrap_or(last.saturating_sub(1).min(pair[1]))
    };
    let mut cuts = Vec::new();
    add_spaced(&mut cuts, fences.windows(2).map(between), 2 * half_fade);
    cuts.retain(|&step| step < last);
    cuts
}
