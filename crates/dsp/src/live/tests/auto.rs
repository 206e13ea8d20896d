//! Auto on strums, and at the end of a phrase.

use std::f64::consts::{PI, TAU};

use super::stage::*;
use crate::signal::audio::Frames;
use crate::signal::random::Random;

/// Each string is struck anew from chord to chord, and rings until then.
const CHORDS: [[u8; 6]; 3] = [
    [43, 47, 50, 55, 59, 68],
    [41, 48, 53, 57, 60, 65],
    [40, 47, 52, 56, 59, 64],
];

fn hz(key: u8) -> f64 {
    440.0 * ((f64::from(key) - 69.0) / 12.0).exp2()
}

/// A string that is damped at the end.
fn pluck(key: u8, level: f32, duration_s: f64) -> Vec<f32> {
    let sample = |frame: usize| {
        let time_s = frame as f64 / f64::from(RATE_HZ);
        let partial = |n: f64| {
            let decay = (-time_s * (1.0 + n * hz(key) / 700.0)).exp();
            (0.18 * PI * n).sin() / n * decay * (TAU * n * hz(key) * time_s).sin()
        };
        let damping = ((duration_s - time_s) / 0.01).min(1.0);
        level * (damping * (1..12).map(|n| partial(n.into())).sum::<f64>()) as f32
    };
    (0..frames(duration_s)).map(sample).collect()
}

fn strums(gap_s: f64) -> Vec<f32> {
    let mut mix = vec![0.0; frames(3.5)];
    for (index, chord) in CHORDS.into_iter().enumerate() {
        for (string, key) in chord.into_iter().enumerate() {
            let from = &mut mix[frames(index as f64 + gap_s * string as f64)..];
            (from.iter_mut().zip(pluck(key, 0.1, 1.0))).for_each(|(sum, x)| *sum += x);
        }
    }
    mix
}

#[test]
fn a_strum_is_one_capture_with_nothing_of_the_chord_before() {
    for gap_s in [0.008, 0.018, 0.03, 0.05] {
        let (mut stage, input, mut played_s) = (Stage::new(), strums(gap_s), 0.0);
        stage.set(AUTO, true).set(LAYERS, 4);
        for chord in 0..CHORDS.len() {
            let last_string_s = chord as f64 + 5.0 * gap_s;
            for after_s in [0.11, 0.7] {
                stage.play(during(&input, played_s, last_string_s + after_s));
                played_s = last_string_s + after_s;
                let slot = &stage.endless.engine().store().slots()[0];
                let take = &slot[0].as_ref().unwrap().capture.take;
                let first = take.excerpt(0..16);
                let start = input
                    .windows(16)
                    .position(|run| run == first.channel(0))
                    .unwrap();
                // A slow strum's last string may add too little to be noticed.
                let early_s = last_string_s - start as f64 / f64::from(RATE_HZ);
                assert!(
                    early_s < if gap_s < 0.05 { 0.015 } else { gap_s },
                    "{early_s} s of chord {chord}, with strings {gap_s} s apart"
                );
                assert_eq!(
                    slot.iter().flatten().count(),
                    chord + 1,
                    "with strings {gap_s} s apart"
                );
            }
        }
    }
}

#[test]
fn the_sound_of_lifting_the_fingers_leaves_the_last_note_held() {
    let scrape = |duration_s| {
        Vec::from_iter(
            Random::new(1)
                .noise(frames(duration_s))
                .iter()
                .map(|x| 0.025 * x),
        )
    };
    let mut thump = pluck(33, 0.12, 0.3);
    (thump.iter_mut().zip(0..)).for_each(|(x, n)| *x *= (-n as f32 / frames(0.05) as f32).exp());
    for lift in [scrape(0.1), scrape(0.3), thump, pluck(52, 0.05, 0.11)] {
        let mut stage = Stage::new();
        stage.set(AUTO, true).play(&pluck(45, 0.4, 0.8));
        let [before] = stage.held([hz(45)]);
        stage.play(&[pluck(45, 0.4, 0.8), lift].concat());
        assert_within_db(stage.held([hz(45)])[0], before, 1.5);
    }
}

#[test]
fn a_soft_note_or_a_lasting_noise_after_a_loud_note_is_still_captured() {
    let mut stage = Stage::new();
    stage.set(AUTO, true).play(&pluck(45, 0.4, 0.8));
    let output = stage.play(&pluck(51, 0.06, 0.5));
    let [old, new] = [45, 51].map(|key| amplitude(during(&output, 0.26, 0.5), hz(key)));
    assert!(new > 10.0 * old, "{new} against {old}");

    stage.play(&pluck(45, 0.4, 0.8));
    let hiss = Vec::from_iter(Random::new(1).noise(frames(1.5)).iter().map(|x| 0.02 * x));
    assert_within_db(rms(during(&stage.play(&hiss), 1.1, 1.5)), 0.02, 2.0);
}

#[test]
fn a_whole_run_of_auto_is_one_step_of_undo() {
    for layers in [1, 4] {
        let mut stage = Stage::holding(300.0);
        stage.set(LAYERS, layers).set(AUTO, true);
        (50..62).for_each(|key| _ = stage.play(&pluck(key, 0.3, 0.25)));
        let mut store = stage.endless.engine().store().clone();
        assert!(store.recording_count() > 12 && store.undo().is_some() && !store.can_undo());
        stage.endless.edit(store);
        stage.rest(0.1);
        stage.assert_holds(300.0);
    }
}
