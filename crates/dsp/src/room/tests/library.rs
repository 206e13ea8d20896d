//! The kinds of response that a library holds, besides clean measurements of halls.

use super::*;
use crate::signal::audio::Frames;
use crate::signal::level::{dot, energy, gain_to_db, power_to_db, rms};
use crate::signal::spectrum::band_energies;
use crate::testing::{assert_within_db, correlation};

const SECOND: usize = RATE_HZ as usize;

/// `samples` with nothing outside `band_hz`.
fn within(samples: &[f32], band_hz: std::ops::Range<f32>) -> Vec<f32> {
    let mut transform = Transform::new(fast_size(2 * samples.len()));
    let size = transform.size() as f32;
    for (index, bin) in transform.of(samples.iter().copied()).iter_mut().enumerate() {
        *bin *= f32::from(band_hz.contains(&(index as f32 * RATE_HZ as f32 / size))) / size;
    }
    transform.inverse()[..samples.len()].to_vec()
}

/// What the light model makes of `recording`. It is a failure if convolution is needed.
#[track_caller]
fn modelled(recording: &[f32]) -> Vec<f32> {
    let model = model_of(recording.to_vec(), RATE_HZ);
    assert!(!model.is_exact(), "{}", model.summary());
    let response = model.impulse_response(Controls::as_measured());
    response.excerpt(0..recording.len()).channel(0).to_vec()
}

#[test]
fn a_gap_after_the_direct_sound_stays_empty() {
    let tail = &synthetic([1.0; 7], 1.3, RATE_HZ, 1)[1..];
    let recording = [&[1.0], &[0.0; SECOND / 5][..], tail].concat();
    let response = modelled(&recording);
    assert!(rms(between(&response, 0.02, 0.18)) < 1e-3 * rms(between(&response, 0.2, 0.3)));
    let [got, wanted] = [&response, &recording].map(|x| rms(between(x, 0.3, 0.8)));
    assert_within_db(got, wanted, 0.5);
}

#[test]
fn a_spectrum_that_ends_early_gains_no_hiss() {
    for end_hz in [9_000.0, 19_000.0] {
        let response = modelled(&within(&synthetic([1.0; 7], 1.3, RATE_HZ, 2), 0.0..end_hz));
        let edges_hz = [-2e3, -1e3, 1.5e3, 2.5e3].map(|hz| end_hz + hz);
        let energies = band_energies(between(&response, 0.2, 0.7), RATE_HZ, &edges_hz);
        let above_db = power_to_db(energies[2] / energies[0]);
        assert!(above_db < -25.0, "{above_db} dB above {end_hz} Hz");
    }
}

#[test]
fn the_low_octaves_decay_in_their_own_time() {
    for (seed, bass_s) in [(3, 0.4), (4, 0.7), (5, 1.1), (6, 1.8)] {
        let t30_s = [bass_s, bass_s, 0.7, 0.7, 0.6, 0.5, 0.4];
        let recording = synthetic(t30_s, 1.3 * bass_s.max(0.7), RATE_HZ, seed);
        let [got, wanted] = [&modelled(&recording), &recording].map(|x| measured(x, RATE_HZ));
        assert_close(&got[..2], &wanted[..2], 0.03);
    }
}

#[test]
fn a_clap_a_tiny_room_and_a_trimmed_file_keep_their_levels() {
    let mut clap = within(&synthetic([0.8; 7], 1.0, RATE_HZ, 7), 400.0..6_000.0);
    let burst = Random::new(8).noise(SECOND / 100);
    (clap.iter_mut().zip(burst)).for_each(|(x, burst)| *x += 0.2 * burst);
    let tiny = synthetic([0.08; 7], 0.12, RATE_HZ, 9);
    let trimmed = synthetic([1.5; 7], 0.35, RATE_HZ, 10);
    for recording in [clap, tiny, trimmed] {
        let model = model_of(recording.clone(), RATE_HZ);
        let response = model.impulse_response(Controls::as_measured());
        let fifths = |x: &[f32]| -> Vec<f32> { x.chunks(recording.len() / 5).map(rms).collect() };
        let pairs = fifths(response.channel(0))
            .into_iter()
            .zip(fifths(&recording));
        (pairs.take(3)).for_each(|(got, wanted)| assert_within_db(got, wanted, 1.0));
    }
}

#[test]
fn the_bass_is_as_coherent_as_the_recordings() {
    let [left, other] = [11, 12].map(|seed| synthetic([1.2; 7], 1.5, RATE_HZ, seed));
    let (bass, treble) = (within(&left, 0.0..350.0), within(&other, 350.0..2e4));
    let right = bass.iter().zip(treble).map(|(a, b)| a + b).collect();
    let recording = Audio::new(vec![left, right], RATE_HZ);
    let model = fitted(&recording, &FitOptions::stereo(RATE_HZ));
    assert!(!model.is_exact(), "{}", model.summary());
    let response = model.impulse_response(Controls::as_measured());
    let [low, high] = [90.0..250.0, 1e3..8e3].map(|band_hz| {
        let [left, right] = [0, 1].map(|side| within(response.channel(side), band_hz.clone()));
        correlation(between(&left, 0.45, 1.0), between(&right, 0.45, 1.0))
    });
    assert!(low > 0.8 && high.abs() < 0.15, "{low}, {high}");
}

#[test]
fn a_long_decay_does_not_repeat_itself() {
    let response = HALL.impulse_response(wet(&[(DECAY, 4.0)]));
    let tail = within(between(response.channel(0), 2.0, 3.0), 500.0..4e3);
    let (first, later) = (&tail[..SECOND / 5], &tail[SECOND / 50..]);
    let likeness =
        |run: &[f32]| dot(first, run).abs() / (energy(first) * energy(run)).sqrt() as f32;
    let runs = later.windows(first.len()).step_by(2);
    let most = runs.map(likeness).fold(0.0, f32::max);
    assert!(most < 0.25, "{most}");
}

#[test]
fn what_the_model_cannot_match_is_played_as_recorded() {
    let room = synthetic([0.6; 7], 0.8, RATE_HZ, 13);
    let noise = |frames| Random::new(14).noise(frames).into_iter().map(|x| 0.05 * x);
    let gate = [1.0].into_iter().chain(noise(SECOND / 3));
    let (mut echoes, mut spring) = (vec![0.0; SECOND], vec![0.0; SECOND]);
    for repeat in 0..15 {
        let (start, level) = (repeat * SECOND / 16, 0.7f32.powi(repeat as i32));
        echoes[start] = level;
        let chirp = (0..SECOND / 100).map(|n| level * (6e-4 * (n * n) as f32).cos());
        (spring[start..].iter_mut().zip(chirp)).for_each(|(x, chirp)| *x = chirp);
    }
    for (kind, recording) in [
        ("gate", gate.chain([0.0; SECOND / 4]).collect()),
        ("reversed", room[1..].iter().rev().copied().collect()),
        ("spring", spring),
        ("echoes", echoes),
        ("cabinet", synthetic([0.02; 7], 0.04, RATE_HZ, 15)),
    ] {
        let model = model_of(recording.clone(), RATE_HZ);
        assert!(model.is_exact() && model.mismatch().is_some(), "{kind}");
        let response = model.impulse_response(Controls::as_measured());
        let played = response.excerpt(0..recording.len());
        let errors = (played.channel(0).iter().zip(&recording)).map(|(a, b)| a - b);
        let error_db = gain_to_db(rms(&Vec::from_iter(errors)) / rms(&recording));
        assert!(error_db < -90.0, "{kind}: {error_db}");
    }
}
