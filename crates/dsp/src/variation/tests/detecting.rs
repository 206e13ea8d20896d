//! Finding hits.

use super::*;
use crate::testing::sine;

/// Asserts one change for each hit of a [`pattern`], complete before the attack.
#[track_caller]
fn assert_found(track: &[f32], count: usize, period: usize, rate_hz: u32) {
    let hits = Run::of(&[track], rate_hz, plain()).hits;
    assert_eq!(hits.len(), count, "{hits:?} at {rate_hz} Hz");
    for (step, hit) in (1..).zip(hits) {
        let early_ms = 1e3 * ((step * period) as f32 - hit as f32) / rate_hz as f32;
        assert!(
            (2.5..=7.6).contains(&early_ms),
            "{early_ms} ms at {rate_hz} Hz"
        );
    }
}

#[test]
fn every_hit_is_found_in_time_at_any_rate_and_level() {
    for (rate_hz, gain) in RATES_HZ.into_iter().zip([1e-4, 1.0, 100.0, 0.01]) {
        let period = frames(0.1253, rate_hz);
        let track = pattern(&[kick(rate_hz), hihat(rate_hz), snare(rate_hz)], 9, period);
        assert_found(
            &track.iter().map(|x| gain * x).collect::<Vec<_>>(),
            9,
            period,
            rate_hz,
        );
    }
}

#[test]
fn a_low_drum_is_found_over_its_own_tail_and_only_once() {
    for pitch_hz in [32.0, 45.0, 70.0] {
        let tom = drum(pitch_hz, 0.3, 0.004, RATE_HZ);
        assert_found(
            &pattern(std::slice::from_ref(&tom), 8, 9_000),
            8,
            9_000,
            RATE_HZ,
        );
        assert_found(&pattern(&[tom], 1, 48_000), 1, 48_000, RATE_HZ);
    }
}

#[test]
fn silence_has_no_hits_and_a_steady_sound_only_its_start() {
    let count = |track: &[f32]| Run::of(&[track], RATE_HZ, plain()).hits.len();
    let saw: Vec<f32> = (0..200_000)
        .map(|frame| (frame % 1_165) as f32 / 1_165.0 - 0.5)
        .collect();
    assert_eq!(count(&[0.0; 20_000]), 0);
    for steady in [sine(30.0, RATE_HZ, 4.0), saw, vec![0.5; 48_000]] {
        assert_eq!(count(&steady), 1);
    }
    // In 20 s, noise now and then swells by chance.
    assert!(count(&Random::new(1).noise(960_000)) <= 4);
}

#[test]
fn channels_in_opposite_phase_do_not_hide_a_hit() {
    let left = pattern(&[snare(RATE_HZ)], 4, 6_000);
    let right: Vec<f32> = left.iter().map(|x| -x).collect();
    assert_eq!(Run::of(&[&left, &right], RATE_HZ, plain()).hits.len(), 4);
}

#[test]
fn hold_skips_close_hits_and_sensitivity_finds_faint_ones() {
    let count = |track: &[f32], program| Run::of(&[track], RATE_HZ, program).hits.len();
    let track = pattern(&[hihat(RATE_HZ)], 12, 4_800);
    assert_eq!(count(&track, plain().with(HOLD, 250.0)), 4);

    let floor = Random::new(2).noise(track.len());
    let buried: Vec<f32> = track
        .iter()
        .zip(floor)
        .map(|(hit, noise)| hit + 0.07 * noise)
        .collect();
    let found = |sensitivity| count(&buried, plain().with(SENSITIVITY, 100.0 * sensitivity));
    assert!(
        found(0.0) <= 1 && found(0.7) >= 12,
        "{} {}",
        found(0.0),
        found(0.7)
    );
}

#[test]
fn soft_strokes_are_found_in_the_wash_of_loud_ones() {
    for (rate_hz, ring_s) in [(44_100, 0.25), (48_000, 0.3), (96_000, 0.2)] {
        // A cymbal with no click of the stick, which takes 3 ms to speak.
        let noise = Random::new(3).noise(frames(2.0, rate_hz));
        let envelope = |frame: usize| {
            let time_s = frame as f32 / rate_hz as f32;
            (time_s / 0.003).min(1.0) * (-time_s / ring_s).exp()
        };
        let cymbal = |gain: f32| {
            (noise.windows(2).enumerate())
                .map(|(n, x)| gain * envelope(n) * (x[1] - 0.8 * x[0]))
                .collect()
        };
        let period = frames(0.131, rate_hz);
        let track = pattern(&[0.4, 0.25, 0.25, 0.25].map(cymbal), 32, period);
        let hits = Run::of(&[&track], rate_hz, plain()).hits;
        let is_in_time = |hit: &usize| {
            (period - hit % period) < frames(0.008, rate_hz)
                || hit % period < frames(0.006, rate_hz)
        };
        let in_time = hits.iter().copied().filter(is_in_time).count();
        // The bands' peaks alone give 24.
        assert!(
            in_time >= 30 && hits.len() <= 32,
            "{hits:?} at {rate_hz} Hz"
        );
    }
}
