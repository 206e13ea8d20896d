//! Joins the words of a sentence, or the notes of a song, so that they are played in order and in one voice.

use std::ops::Range;

use super::floor::Spectrogram;
use super::regions::Region;
use crate::signal::level::dot;

/// A syllable lasts this long, and takes this long over the middle of its rise, as a knock does not.
const SHORTEST_SYLLABLE_S: f32 = 0.07;
const SHORTEST_RISE_S: f32 = 0.01;
/// The next one starts within this long of its end.
const GAP_S: f32 = 0.15;
/// Their spectra correlate like this: less is another voice, and more is one call repeated.
const LIKENESS: Range<f32> = 0.3..0.93;
const LONGEST_PHRASE_S: f32 = 2.5;
/// A syllable is at most this many times as salient as its neighbour.
const SALIENCE_RATIO: f32 = 15.0;
/// A sound is a beat, and no syllable, if this many of its neighbours either way hold this many twins:
/// their spectra correlate this well, and their saliences are within this ratio.
const NEIGHBOURS: usize = 24;
const TWINS: usize = 5;
const TWIN_LIKENESS: f32 = 0.88;
const TWIN_RATIO: f32 = 1.6;

pub fn join(mut regions: Vec<Region>, spectrogram: &Spectrogram) -> Vec<Region> {
    let steps = |time_s: f32| (time_s / spectrogram.step_s).round() as usize;
    let is_syllable = |region: &Region| {
        let envelope = region.envelope(spectrogram);
        let height = envelope.iter().copied().fold(0.0, f32::max);
        let after = |share: f32| {
            envelope
                .iter()
                .position(|&x| x >= share * height)
                .unwrap_or(0)
        };
        envelope.len() >= steps(SHORTEST_SYLLABLE_S)
            && after(0.8) - after(0.4) >= steps(SHORTEST_RISE_S)
    };
    let ratio = |a: &Region, b: &Region| (a.salience / b.salience).max(b.salience / a.salience);
    let follows = |last: &Region, next: &Region| {
        last.steps.end.abs_diff(next.steps.start) <= steps(GAP_S)
            && next.steps.end > last.steps.end
            && ratio(last, next) < SALIENCE_RATIO
            && LIKENESS.contains(&dot(&last.shape(spectrogram), &next.shape(spectrogram)))
    };
    regions.sort_by_key(|region| region.steps.start);
    let shapes = Vec::from_iter(regions.iter().map(|region| region.shape(spectrogram)));
    let is_beat = |own: usize| {
        let near = own.saturating_sub(NEIGHBOURS)..regions.len().min(own + NEIGHBOURS);
        let is_twin = |&other: &usize| {
            ratio(&regions[own], &regions[other]) < TWIN_RATIO
                && dot(&shapes[own], &shapes[other]) > TWIN_LIKENESS
        };
        near.filter(is_twin).count() > TWINS
    };
    let joinable =
        Vec::from_iter((0..regions.len()).map(|n| is_syllable(&regions[n]) && !is_beat(n)));
    let mut others = Vec::new();
    let mut phrases: Vec<Vec<Region>> = Vec::new();
    for (next, is_joinable) in regions.into_iter().zip(joinable) {
        if !is_joinable {
            others.push(next);
            continue;
        }
        let is_open = |phrase: &&mut Vec<Region>| {
            phrase[0].steps.start + steps(LONGEST_PHRASE_S) >= next.steps.end
        };
        let mut open = phrases.iter_mut().rev().take_while(is_open);
        match open.find(|phrase| follows(&phrase[phrase.len() - 1], &next)) {
            Some(phrase) => phrase.push(next),
            None => phrases.push(vec![next]),
        }
    }
    let cells = |phrase: Vec<Region>| {
        phrase
            .into_iter()
            .flat_map(|syllable| syllable.cells)
            .collect()
    };
    others.extend(
        phrases
            .into_iter()
            .map(|phrase| Region::new(cells(phrase), spectrogram)),
    );
    others
}
