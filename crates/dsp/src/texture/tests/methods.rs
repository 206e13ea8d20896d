//! What each method promises of its own.

use std::collections::HashSet;
use std::f32::consts::TAU;

use super::*;
use crate::signal::level::gain_to_db;
use crate::texture::envelopes::mean;

fn mean_jump_s(take: &Take) -> f32 {
    let lengths_s = take.jumps().map(|(from, to)| seconds(from.abs_diff(to)));
    mean(&lengths_s.collect::<Vec<_>>())
}

/// The share of the intervals between pulses that are within 3 ms of `period_s`.
fn share_on_the_beat(method: Method, period_s: f32) -> f32 {
    let source = pulse_train(6.0, period_s);
    let take = Take::of(&source, Some(&analyse(&source, method)), 40.0);
    assert!(take.jumps().count() > 15);
    let onsets_s = take.onsets_s(0.3, 0.03);
    let on_beat = |pair: &[f32]| f32::from((pair[1] - pair[0] - period_s).abs() < 0.003);
    mean(&onsets_s.windows(2).map(on_beat).collect::<Vec<_>>())
}

#[test]
fn random_grains_last_600_to_1000_ms_with_their_overlaps() {
    let source = shaped_noise(8.0, |_| 1.0);
    for model in [None, Some(&analyse(&source, Method::Random))] {
        let take = Take::of(&source, model, 40.0);
        let runs: Vec<_> = take.positions.chunk_by(|a, b| a + CHUNK == *b).collect();
        assert!(runs.len() > 45);
        for run in &runs[1..runs.len() - 1] {
            let grain_s = seconds(run.len() * CHUNK) + 0.2;
            assert!((0.595..1.005).contains(&grain_s), "{grain_s} s");
        }
    }
}

const PLANTED_S: [f32; 9] = [0.4, 1.1, 1.7, 2.8, 3.4, 4.3, 5.4, 6.0, 6.9];

#[test]
fn events_finds_the_planted_events_and_plays_them_whole() {
    let source = bursts(7.6, &PLANTED_S, 0.06);
    let model = Model::analyse(&source, Method::Events, 0.4, &|| false).unwrap();
    assert_eq!(model.units().len(), PLANTED_S.len());
    for (unit, start_s) in model.units().iter().zip(PLANTED_S) {
        assert!(unit.start < frames(start_s) && frames(start_s + 0.25) < unit.end);
    }
    let take = Take::of(&source, Some(&model), 30.0);
    assert!(take.jumps().count() > 25);
    let is_in_an_event = |at| {
        PLANTED_S
            .iter()
            .any(|&s| (s..s + 0.25).contains(&seconds(at)))
    };
    assert!(
        take.jumps()
            .all(|(from, to)| !is_in_an_event(from) && !is_in_an_event(to))
    );
}

#[test]
fn a_longer_shortest_event_merges_events() {
    let source = bursts(7.6, &PLANTED_S, 0.06);
    let model = Model::analyse(&source, Method::Events, 1.3, &|| false).unwrap();
    assert!((3..=5).contains(&model.units().len()));
}

#[test]
fn similar_walks_a_slow_sweep_in_small_steps() {
    // Three octaves in 20 s, so that a step in time is a step in pitch.
    let growth = 8f64.ln() / 20.0;
    let cycles = |n: usize| 200.0 * (growth * f64::from(seconds(n))).exp() / growth;
    let sweep = (0..frames(20.0)).map(|n| (TAU * cycles(n).fract() as f32).sin());
    let source = Audio::mono(sweep.collect(), RATE_HZ);
    let [similar, random] = [Method::Similar, Method::Random]
        .map(|method| Take::of(&source, Some(&analyse(&source, method)), 120.0));
    let [small_s, large_s] = [&similar, &random].map(mean_jump_s);
    assert!(
        small_s < 2.0 && large_s > 3.0 * small_s,
        "{small_s} and {large_s}"
    );
    let is_under_half_an_octave =
        |(from, to): (usize, usize)| f32::from(from.abs_diff(to) < frames(3.3));
    let share = mean(
        &similar
            .jumps()
            .map(is_under_half_an_octave)
            .collect::<Vec<_>>(),
    );
    assert!(share > 0.9, "{share}");
    let reached = || similar.positions.iter().copied();
    assert!(reached().max().unwrap() - reached().min().unwrap() > frames(17.0));
}

#[test]
fn montage_and_texture_keep_a_pulse_trains_period() {
    for period_s in [0.083, 0.237, 0.611] {
        for method in [Method::Montage, Method::Texture] {
            let share = share_on_the_beat(method, period_s);
            assert!(share > 0.98, "{method:?} at {period_s} s: {share}");
        }
    }
    assert!(share_on_the_beat(Method::Random, 0.611) < 0.5);
}

#[test]
fn the_longest_source_is_all_used_and_keeps_its_beat() {
    let source = pulse_train(LONGEST_SOURCE_S as f32, 0.437);
    for method in [Method::Montage, Method::Texture] {
        let take = Take::of(&source, Some(&analyse(&source, method)), 180.0);
        let seconds_heard: HashSet<_> = take.positions.iter().map(|p| p / frames(1.0)).collect();
        assert!(
            seconds_heard.len() >= 58,
            "{method:?}: {}",
            seconds_heard.len()
        );
        let onsets_s = take.onsets_s(0.3, 0.03);
        let is_on_the_beat = |pair: &[f32]| (pair[1] - pair[0] - 0.437).abs() < 0.005;
        assert!(onsets_s.windows(2).all(is_on_the_beat), "{method:?}");
    }
}

#[test]
fn montage_swaps_more_atoms_with_more_variety() {
    let source = shaped_noise(6.0, |_| 1.0);
    let model = analyse(&source, Method::Montage);
    let [few, many] = [0.0, 1.0].map(|variety| {
        let take = Take::with(&mut Player::new(), &source, Some(&model), variety, 20.0);
        let runs = take.positions.chunk_by(|a, b| a + CHUNK == *b);
        runs.filter(|run| (run.len() * CHUNK).abs_diff(frames(0.1)) <= CHUNK)
            .count()
    });
    assert!(few > 20 && many > 2 * few, "{few} and {many}");
}

#[test]
fn texture_follows_a_swell_and_variety_frees_it() {
    let level = |time_s: f32| (1.2 * (TAU * time_s / 4.3).sin()).exp();
    let source = shaped_noise(13.0, level);
    let mean_step_db = |method, variety| {
        let model = analyse(&source, method);
        let take = Take::with(&mut Player::new(), &source, Some(&model), variety, 90.0);
        let step_db = |(from, to)| gain_to_db(level(seconds(to)) / level(seconds(from))).abs();
        mean(&take.jumps().map(step_db).collect::<Vec<_>>())
    };
    let [strict, usual, free] =
        [0.0, DEFAULT_VARIETY, 1.0].map(|v| mean_step_db(Method::Texture, v));
    let random = mean_step_db(Method::Random, DEFAULT_VARIETY);
    assert!(usual < 2.0 && random > 3.0 * usual, "{usual} and {random}");
    assert!(free > 2.0 * strict, "{strict} and {free}");
}

#[test]
fn texture_neither_copies_nor_settles_into_a_loop() {
    let source = shaped_noise(10.0, |_| 1.0);
    let take = Take::of(&source, Some(&analyse(&source, Method::Texture)), 300.0);
    let mut runs = take.positions.chunk_by(|a, b| a + CHUNK == *b);
    assert!(runs.all(|run| run.len() * CHUNK < frames(1.75)));
    let coarse = |(from, to)| (from / frames(0.25), to / frames(0.25));
    let jumps: Vec<_> = take.jumps().map(coarse).collect();
    let routes: HashSet<_> = jumps.windows(3).collect();
    assert!(routes.len() as f32 > 0.97 * jumps.len() as f32);
}
