//! Which note a press holds, at the defaults, and how Auto and keys follow the input.

use std::f32::consts::TAU;

use velvet_testhost::measure::{cents, peak, rms, strongest_hz};

use super::*;

/// Five harmonics, with the fundamental's frequency and the level as functions of time.
fn voice(duration_s: f32, pitch_hz: impl Fn(f32) -> f32, level: impl Fn(f32) -> f32) -> Vec<f32> {
    let mut turns = 0.0f32;
    let sample = |frame| {
        let time_s = frame as f32 / RATE_HZ as f32;
        turns = (turns + pitch_hz(time_s) / RATE_HZ as f32).fract();
        let harmonic = |number: u8| (TAU * turns * f32::from(number)).sin() / f32::from(number);
        0.2 * level(time_s) * (1..=5).map(harmonic).sum::<f32>()
    };
    (0..(duration_s * RATE_HZ as f32) as usize)
        .map(sample)
        .collect()
}

/// A second of each note, plucked with a burst of noise.
fn plucks(notes_hz: &[f32]) -> Vec<f32> {
    let pluck = |&hz| {
        let mut note = voice(1.0, |_| hz, |time_s| (-1.5 * time_s).exp());
        (note.iter_mut().zip(&noise()[..500])).for_each(|(sum, pick)| *sum += 2.0 * pick);
        note
    };
    notes_hz.iter().flat_map(pluck).collect()
}

fn pressing(input: Vec<f32>, press_s: f64) -> Audio {
    let score = Score::seconds(press_s + 1.6).input(&[input]);
    endless().render(&score.at(press_s, Event::set("Freeze", true)))
}

/// The share of the power in `seconds` that is not in peaks at harmonics of `hz`.
fn stray_share(output: &Audio, seconds: std::ops::Range<f64>, hz: f32) -> f32 {
    let peaks = spectrum_peaks(during(output, 0, seconds), RATE_HZ);
    let power = |is_stray: bool| -> f32 {
        let off = |found_hz: f32| (found_hz - hz * (found_hz / hz).round().max(1.0)).abs();
        let own = peaks
            .iter()
            .filter(|p| (off(p.frequency_hz) > 0.03 * hz) == is_stray);
        own.map(|peak| 10f32.powf(peak.level_db / 10.0)).sum()
    };
    power(true) / (power(true) + power(false))
}

#[test]
fn an_early_a_punctual_and_a_late_press_all_hold_the_new_note_alone() {
    for press_s in [0.93, 0.97, 1.0, 1.02, 1.06, 1.15, 1.3, 1.85] {
        let output = pressing(plucks(&[196.0, 247.0, 175.0]), press_s);
        let share = stray_share(&output, press_s + 1.0..press_s + 1.6, 247.0);
        assert!(share < 1e-3, "{share} at {press_s} s");
        let at_once = rms(during(&output, 0, press_s + 0.02..press_s + 0.04));
        assert!(at_once > 0.01, "{at_once} at {press_s} s");
    }
}

#[test]
fn a_press_well_before_the_next_note_keeps_its_own() {
    let output = pressing(plucks(&[196.0, 247.0]), 0.88);
    assert!(stray_share(&output, 1.8..2.4, 196.0) < 1e-3);
}

#[test]
fn a_note_that_has_just_died_away_is_found() {
    let hiss = noise().into_iter().map(|x| 0.003 * x).collect();
    let input = [voice(0.7, |_| 220.0, |_| 1.0), hiss].concat();
    let output = pressing(input.clone(), 1.4);
    assert!(stray_share(&output, 2.0..3.0, 220.0) < 1e-3);
    assert!(rms(during(&output, 0, 2.0..3.0)) > 0.85 * rms(&input[..30_000]));
}

#[test]
fn a_position_left_from_before_does_not_spoil_a_press_but_moving_it_mends_one() {
    let mut plugin = endless();
    let score = Score::seconds(3.6).input(&[plucks(&[196.0, 247.0, 175.0])]);
    let output = (plugin.set("Position", 37)).render(&score.at(2.6, Event::set("Freeze", true)));
    assert_eq!(final_tones_hz(&output, 1), [175.0]);
    let mended = plugin.set("Position", 10).render(&Score::seconds(1.0));
    assert_eq!(final_tones_hz(&mended, 1), [196.0]);
}

/// Steps of one to four semitones, 0.5 s apart, each a slur of 60 ms with vibrato throughout.
const SLURRED_KEYS: [f32; 6] = [57.0, 59.0, 60.0, 64.0, 62.0, 61.0];

fn slurred() -> Vec<f32> {
    let pitch_hz = |time_s: f32| {
        let index = ((time_s / 0.5) as usize).min(SLURRED_KEYS.len() - 1);
        let (from, to) = (SLURRED_KEYS[index.saturating_sub(1)], SLURRED_KEYS[index]);
        let share = ((time_s - 0.5 * index as f32) / 0.06).min(1.0);
        key_hz(from + share * (to - from) + 0.15 * (TAU * 5.5 * time_s).sin())
    };
    voice(3.0, pitch_hz, |_| 1.0)
}

#[test]
fn auto_follows_every_slur_and_a_press_holds_its_end() {
    let score = Score::seconds(3.0).input(&[slurred()]);
    let output = endless().set("Auto", true).render(&score);
    for (index, key) in SLURRED_KEYS.into_iter().enumerate() {
        let start_s = 0.5 * index as f64;
        let found_hz = strongest_hz(during(&output, 0, start_s + 0.15..start_s + 0.25), RATE_HZ);
        assert!(
            cents(found_hz, key_hz(key)).abs() < 30.0,
            "{found_hz} Hz for key {key}"
        );
    }
    let held = pressing(slurred(), 1.17);
    assert!(cents(final_tones_hz(&held, 1)[0], key_hz(60.0)).abs() < 30.0);
}

#[test]
fn auto_sounds_a_plucked_note_within_an_eighth_of_a_second() {
    let score = Score::seconds(1.3).input(&[plucks(&[330.0, 494.0])]);
    let output = endless().set("Auto", true).render(&score);
    let found_hz = strongest_hz(during(&output, 0, 1.1..1.15), RATE_HZ);
    assert!(cents(found_hz, 494.0).abs() < 50.0, "{found_hz}");
}

#[test]
fn a_key_held_through_five_captures_never_leaves_its_pitch() {
    let input = plucks(&[196.0, 330.0, 147.0, 262.0, 523.0]);
    for (auto, snap) in [(true, true), (false, true), (true, false)] {
        let mut score = Score::seconds(5.3).input(std::slice::from_ref(&input));
        score = score.at(0.0, Event::NoteOn(69, 1.0));
        for (note, late_s) in (0..5).zip([0.4, -0.03, 0.02, 0.15, 0.3]).filter(|_| !auto) {
            let press_s = f64::from(note) + late_s;
            score = score.at(press_s, Event::set("Freeze", true));
            score = score.at(press_s + 0.05, Event::set("Freeze", false));
        }
        let mut plugin = endless();
        plugin
            .set("Play", "Keys")
            .set("Auto", auto)
            .set("Snap", snap);
        let output = plugin.render(&score);
        for (index, run) in output.channel(0).windows(2_400).step_by(600).enumerate() {
            let has_begun = peak(&run[..100]) > 0.0;
            assert!(has_begun || index < 48, "a gap at run {index}");
            let off = cents(strongest_hz(run, RATE_HZ), 440.0);
            // A crossfade can dip the fundamental below the second harmonic.
            let is_in_tune = (off - 1_200.0 * (off / 1_200.0).round()).abs() < 60.0;
            assert!(
                !has_begun || is_in_tune,
                "{off} cents at run {index}, auto {auto}"
            );
        }
        assert_eq!(final_tones_hz(&output, 1), [440.0]);
    }
}

#[test]
fn no_partial_dips_or_swells_as_the_segment_grows() {
    for (press_s, hz) in [(0.25, 196.0), (0.3, 233.0), (0.35, 311.0)] {
        let score = Score::seconds(1.6).input(&[voice(2.0, |_| hz, |_| 1.0)]);
        let output =
            (endless().set("Motion", 0)).render(&score.at(press_s, Event::set("Freeze", true)));
        let levels_db = |start_s: f64| {
            let mut peaks = spectrum_peaks(during(&output, 0, start_s..start_s + 0.05), RATE_HZ);
            peaks.truncate(5);
            Vec::from_iter(peaks.iter().map(|peak| peak.level_db))
        };
        let settled = levels_db(1.5);
        for start_s in (50..80).map(|step| f64::from(step) / 100.0) {
            let now = levels_db(start_s);
            let is_steady = now.iter().zip(&settled).all(|(a, b)| (a - b).abs() < 1.5);
            assert!(
                is_steady,
                "{hz} Hz at {start_s} s: {now:.1?}, then {settled:.1?}"
            );
        }
    }
}
