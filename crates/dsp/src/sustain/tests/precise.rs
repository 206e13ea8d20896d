//! What Precise and Vibrato add.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::super::analysis::segment::Segment;
use super::super::analysis::vibrato::Flattened;
use super::super::parameters::{ALL, DENSITY, MOTION, VIBRATO};
use super::super::play::formant::Designer;
use super::super::play::sound::Sound;
use super::super::play::velvet::Arena;
use super::super::play::voice::{Voice, Voicing};
use super::*;
use crate::parameter::{Parameter, Values};
use crate::signal::spectrum::Complex;

const NOTE_HZ: f64 = 220.0;

/// The settings of a new instance, but for `changes`.
fn patch(changes: &[(&Parameter, f32)]) -> Values {
    let mut values = Values::new(ALL);
    for &(parameter, value) in changes {
        values.set(parameter, value);
    }
    values
}

fn extend(source: &Audio, patch: Values, seconds: u64) -> Vec<Vec<f32>> {
    let frames = seconds * u64::from(source.sample_rate_hz());
    Renderer::new(source, patch, source.channel_count(), frames, false).into_channels()
}

/// Half a second of twelve harmonics, whose pitch swings by `cents` 5.5 times a second.
fn sung(cents: f64, rate_hz: u32) -> Audio {
    let swing = (cents / 1_200.0).exp2() - 1.0;
    let sample = |frame| {
        let time_s = f64::from(frame) / f64::from(rate_hz);
        let phase = TAU * NOTE_HZ * time_s + swing * NOTE_HZ / 5.5 * (TAU * 5.5 * time_s).sin();
        (1..=12)
            .map(f64::from)
            .map(|k| 0.2 / k * (k * phase).sin())
            .sum::<f64>() as f32
    };
    Audio::mono((0..rate_hz / 2).map(sample).collect(), rate_hz)
}

/// The amplitude and phase near `hz`, over `window_s` and every 2.5 ms.
pub(super) fn track(samples: &[f32], hz: f64, window_s: f64, rate_hz: u32) -> Vec<Complex<f64>> {
    let (rate, window) = (
        f64::from(rate_hz),
        hann((window_s * f64::from(rate_hz)) as usize),
    );
    let turn = |(n, &x): (usize, &f32)| f64::from(x) * Complex::cis(-TAU * hz * n as f64 / rate);
    let turned: Vec<_> = samples.iter().enumerate().map(turn).collect();
    let mean = |frame: &[Complex<f64>]| {
        let sum: Complex<f64> = frame
            .iter()
            .zip(&window)
            .map(|(z, &w)| z * f64::from(w))
            .sum();
        sum * 4.0 / window.len() as f64
    };
    turned
        .windows(window.len())
        .step_by(rate_hz as usize / 400)
        .map(mean)
        .collect()
}

/// The pitch of one harmonic over time.
fn cents(samples: &[f32], harmonic: f64, rate_hz: u32) -> Vec<f32> {
    let hz = harmonic * NOTE_HZ;
    let step = |z: &[Complex<f64>]| (z[1] * z[0].conj()).arg() * 400.0 / TAU / hz;
    let track = track(samples, hz, 0.02, rate_hz);
    track
        .windows(2)
        .map(|pair| 1_200.0 * (1.0 + step(pair)).log2() as f32)
        .collect()
}

fn range_db(levels: impl Iterator<Item = f32> + Clone) -> f32 {
    gain_to_db(levels.clone().fold(0.0, f32::max) / levels.fold(f32::MAX, f32::min))
}

#[test]
fn vibrato_is_as_deep_as_asked_and_moves_the_harmonics_together() {
    for (rate_hz, percent) in [(22_050, 100.0), (96_000, 100.0), (24_000, 200.0)] {
        let held = &extend(&sung(40.0, rate_hz), patch(&[(VIBRATO, percent)]), 3)[0];
        let [first, fifth] = [1.0, 5.0].map(|harmonic| cents(held, harmonic, rate_hz));
        assert_within_db(rms(&first), 0.4 * percent / 2f32.sqrt(), 1.0);
        assert!(correlation(&first, &fifth) > 0.98);
    }
}

#[test]
fn without_vibrato_a_sung_note_is_straight_in_tune_and_clean() {
    let held = &extend(
        &sung(60.0, RATE_HZ),
        patch(&[(VIBRATO, 0.0), (MOTION, 0.0)]),
        1,
    )[0];
    assert!(rms(&cents(held, 5.0, RATE_HZ)) < 2.0);
    let period = (f64::from(RATE_HZ) / NOTE_HZ).round() as usize;
    assert!(correlation(&held[period..], &held[..held.len() - period]) > 0.999);
}

#[test]
fn no_two_stretches_of_vibrato_are_alike() {
    let curve = cents(
        &extend(&sung(40.0, RATE_HZ), patch(&[]), 20)[0],
        2.0,
        RATE_HZ,
    );
    let likeness = |lag| correlation(&curve[..4_000], &curve[lag..][..4_000]);
    assert!((2_000..3_900).all(|lag| likeness(lag) < 0.8));
}

#[test]
fn a_loop_with_vibrato_runs_round_with_no_click() {
    let frames = 30_011;
    let held = &Renderer::new(&sung(40.0, RATE_HZ), patch(&[]), 1, frames, true).into_channels()[0];
    let twice = [&held[..], held].concat();
    let bends: Vec<f32> = twice.windows(3).map(|x| x[0] - 2.0 * x[1] + x[2]).collect();
    let (seam, inside) = (&bends[held.len() - 3..][..4], &bends[..held.len() - 3]);
    assert!(peak(seam) <= peak(inside));
    let pitch = cents(&twice, 3.0, RATE_HZ);
    assert!(peak(&pitch) < 50.0, "{}", peak(&pitch));
}

#[test]
fn chords_and_noise_are_not_flattened() {
    let beating = tones(
        [
            (196.0, 0.2),
            (197.5, 0.1),
            (246.9, 0.2),
            (293.7, 0.2),
            (392.0, 0.1),
        ],
        0.001,
    );
    let noise = Audio::mono(Random::new(1).noise(12_000), RATE_HZ);
    for source in [beating, noise] {
        assert!(Flattened::new(&Segment::new(&source, 0..source.frames())).is_none());
    }
}

#[test]
fn density_is_heard_from_a_smooth_drone_down_to_single_grains() {
    let swings_db = [2_000.0, 100.0, 10.0, 1.0].map(|density_hz| {
        let held = &extend(&sung(0.0, RATE_HZ), patch(&[(DENSITY, density_hz)]), 8)[0];
        range_db(held.chunks(RATE_HZ as usize / 5).map(rms))
    });
    assert!(swings_db[0] < 2.0 && swings_db[3] > 30.0, "{swings_db:?}");
    assert!(swings_db.is_sorted_by(|a, b| a + 1.0 < *b), "{swings_db:?}");
}

#[test]
fn partials_keep_their_phase_between_the_sides() {
    let left = sine(440.0, RATE_HZ, 0.6);
    for lag in [0, 9, 24] {
        let sides = [0, lag].map(|start| left[start..][..12_000].to_vec());
        let held = extend(
            &Audio::new(sides.to_vec(), RATE_HZ),
            patch(&[(MOTION, 0.0)]),
            1,
        );
        let [then, now] = [&sides[..], &held].map(|sides| correlation(&sides[0], &sides[1]));
        assert!((then - now).abs() < 0.02, "{then} became {now}");
    }
}

#[test]
fn the_close_partials_of_a_bell_all_stand_still() {
    let bell = tones(
        [
            (1_309.0, 0.2),
            (1_311.0, 0.1),
            (1_344.0, 0.05),
            (3_621.0, 0.3),
        ],
        0.001,
    );
    let held = &extend(&bell, patch(&[(MOTION, 0.0)]), 3)[0];
    for hz in [1_309.0, 1_344.0] {
        let levels = track(held, hz, 0.2, RATE_HZ);
        assert!(
            range_db(levels.iter().map(|z| z.norm() as f32)) < 0.5,
            "{hz} Hz"
        );
    }
}

/// One voice on `source`, whose model arrives after `waiting_s`.
fn take_over(source: &Audio, patch: Values, waiting_s: f32, seed: u64) -> Vec<f32> {
    let mut capture = Capture::new(Arc::new(Take::new(source)), (&patch).into(), patch);
    let segment = Segment::new(source, capture.recipe.region());
    let (mut designer, mut arena) = (Designer::new(RATE_HZ), Arena::empty());
    let (mut voice, voicing) = (Voice::new(RATE_HZ, &designer), Voicing::new(&patch, 0.0, 1));
    let mut output = Vec::new();
    while output.len() < RATE_HZ as usize {
        if capture.model.is_none() && output.len() as f32 >= waiting_s * RATE_HZ as f32 {
            capture.model = capture.analyse(&|| false).map(Arc::new);
        }
        let sound = Sound {
            capture: &capture,
            segment: &segment,
        };
        if output.is_empty() {
            voice.start(sound, &voicing, seed);
        }
        output.extend(voice.render(sound, &voicing, &mut designer, &mut arena)[0]);
    }
    output
}

#[test]
fn partials_carry_on_in_level_when_the_analysis_takes_over() {
    let chord = tones([(196.0, 0.2), (246.9, 0.1), (587.3, 0.2)], 0.001);
    for waiting_s in [0.03, 0.15, 0.25] {
        let held = take_over(&chord, patch(&[(MOTION, 0.0)]), waiting_s, 1);
        for hz in [196.0, 246.9, 587.3] {
            let levels = track(&held, hz, 0.08, RATE_HZ);
            assert!(
                range_db(levels.iter().map(|z| z.norm() as f32)) < 0.5,
                "{hz} Hz, {waiting_s} s"
            );
        }
    }
}

#[test]
fn the_stand_in_keeps_its_level_for_as_long_as_the_model_is_late() {
    let note = sung(0.0, RATE_HZ);
    for frames in [480, 2_400, 12_000] {
        let held = take_over(&note.excerpt(0..frames), patch(&[]), f32::MAX, 1);
        let swing_db = range_db(held.chunks_exact(1_200).map(rms));
        assert!(swing_db < 1.5, "{frames} frames: {swing_db}");
    }
}

#[test]
fn every_voice_starts_at_nearly_the_same_level() {
    let start = |seed| rms(&take_over(&sung(20.0, RATE_HZ), patch(&[]), 0.0, seed)[..4_800]);
    let levels: Vec<f32> = (0..12).map(start).collect();
    assert!(range_db(levels.iter().copied()) < 1.5, "{levels:?}");
}
