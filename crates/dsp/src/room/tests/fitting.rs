//! How closely a model follows its room.

use super::*;
use crate::signal::audio::Frames;
use crate::signal::level::{energy, rms};
use crate::signal::spectrum::band_energies;
use crate::testing::{assert_within_db, correlation, largest_difference};

#[test]
fn t30_is_measured_as_it_was_made() {
    let t30_s = measured(&synthetic([3.0; 7], 4.5, RATE_HZ, 1), RATE_HZ);
    assert_close(&t30_s, &[3.0; 7], 0.05);
}

#[test]
fn each_octave_decays_in_its_own_time_at_any_rate() {
    for rate in [22_050, 44_100, 96_000, 192_000] {
        let room = synthetic(HALL_T30_S, 2.0, rate, rate.into());
        let t30_s = t30s(&model_of(room.clone(), rate), &[]);
        assert_close(&t30_s, &measured(&room, rate), 0.025);
        assert_close(&t30_s, &HALL_T30_S, 0.15);
    }
}

#[test]
fn a_booth_and_a_cathedral_both_fit() {
    for (t30_s, length_s, rate) in [(0.2, 0.3, RATE_HZ), (15.0, 17.0, 24_000)] {
        let room = synthetic([t30_s; 7], length_s, rate, 2);
        let model = model_of(room.clone(), rate);
        assert_close(&t30s(&model, &[]), &measured(&room, rate), 0.04);
    }
}

#[test]
fn leading_silence_and_a_noise_floor_stay_out_of_the_model() {
    let clean = synthetic(HALL_T30_S, 4.0, RATE_HZ, 3);
    let noisy = with_noise([vec![0.0; 20_000], clean.clone()].concat(), -76.0);
    let padded = [noisy.clone(), vec![0.0; 48_000]].concat();
    let very_noisy_padded = [with_noise(clean.clone(), -66.0), vec![0.0; 48_000]].concat();
    for (recording, tolerance) in [(noisy, 0.05), (padded, 0.08), (very_noisy_padded, 0.1)] {
        let model = model_of(recording, RATE_HZ);
        let t30_s = t30s(&model, &[]);
        assert_close(&t30_s, &measured(&clean, RATE_HZ), tolerance);
        let response = model
            .impulse_response(Controls::as_measured())
            .excerpt(0..192_000);
        assert!(response.channel(0)[48] > 0.9 || response.channel(0)[0] > 0.9);
        assert!(rms(between(response.channel(0), 3.0, 4.0)) < db_to_gain(-100.0));
    }
}

#[test]
fn a_double_slope_keeps_both_slopes() {
    let (fast, slow) = (
        synthetic([0.5; 7], 3.0, RATE_HZ, 4),
        synthetic([2.5; 7], 3.0, RATE_HZ, 5),
    );
    let room: Vec<f32> = fast.iter().zip(slow).map(|(a, b)| a + 0.08 * b).collect();
    let response = model_of(room.clone(), RATE_HZ).impulse_response(Controls::as_measured());
    for (from_s, to_s) in [(0.1, 0.2), (0.2, 0.4), (0.4, 0.8), (0.8, 1.5), (1.5, 2.2)] {
        let level = |samples| rms(between(samples, from_s, to_s));
        assert_within_db(level(response.channel(0)), level(&room), 1.2);
    }
}

#[test]
fn the_start_is_the_recording_and_the_tail_is_new_dense_noise_of_its_colour() {
    let (room, response) = (
        hall_recording(),
        HALL.impulse_response(Controls::as_measured()),
    );
    let (room, response) = (room.channel(0), response.channel(0));
    assert!(largest_difference(between(response, 0.0, 0.03), between(room, 0.0, 0.03)) < 1e-4);

    let (tail, real) = (between(response, 0.2, 0.6), between(room, 0.2, 0.6));
    assert!(correlation(tail, real).abs() < 0.1);
    let edges_hz = [180.0, 700.0, 1_400.0, 2_800.0, 5_600.0, 11_000.0, 16_000.0];
    let [got, wanted] = [tail, real].map(|x| band_energies(x, RATE_HZ, &edges_hz));
    assert_close(&got, &wanted, 0.2);
    let beyond = |run: &[f32]| {
        let level = rms(run);
        run.iter().filter(|x| x.abs() > level).count()
    };
    let share = tail.chunks(960).map(beyond).sum::<usize>() as f32 / tail.len() as f32;
    assert_close(&[share], &[0.3173], 0.06);
}

#[test]
fn the_report_is_what_the_engine_plays() {
    let reported = HALL.modelled().t30_s.map(Option::unwrap);
    assert_close(&reported, &t30s(&HALL, &[]), 0.005);
    let recorded = measured(hall_recording().channel(0), RATE_HZ);
    assert_close(&HALL.measured().t30_s.map(Option::unwrap), &recorded, 0.001);
}

#[test]
fn a_room_sounds_the_same_at_every_project_rate() {
    let figures = |rate: u32| {
        let model = fitted(&hall_recording(), &mono_options(rate));
        let response = model.impulse_response(wet(&[]));
        let gains = band_energies(response.channel(0), rate, &[200.0, 1_000.0, 8_000.0]);
        let level = |energy: &f32| energy * rate as f32 / model.measured_gain.powi(2);
        let played = |energy: &f32| energy * rate as f32;
        let levels: Vec<f32> = gains
            .iter()
            .map(level)
            .chain(gains.iter().map(played))
            .collect();
        (t30s(&model, &[]), levels)
    };
    let usual = figures(RATE_HZ);
    for other in [44_100, 96_000].map(figures) {
        assert_close(&other.0, &usual.0, 0.03);
        assert_close(&other.1, &usual.1, 0.08);
    }
}

#[test]
fn the_papers_fit_follows_a_hall_and_ends_with_its_frames() {
    let room = synthetic([1.8; 7], 2.5, RATE_HZ, 6);
    let options = FitOptions {
        fit: Fit::Paper,
        ..mono_options(RATE_HZ)
    };
    let model = fitted(&Audio::mono(room.clone(), RATE_HZ), &options);
    assert_close(&t30s(&model, &[])[2..], &[1.8; 5], 0.07);
    let response = model.impulse_response(Controls::as_measured());
    let late = |samples| energy(between(samples, 0.1, 2.0)).sqrt() as f32;
    assert_within_db(late(response.channel(0)), late(&room), 1.0);
    assert!(rms(between(response.channel(0), 2.4, 2.5)) < 0.01 * rms(between(&room, 2.4, 2.5)));
}

#[test]
fn the_seed_chooses_the_tail_and_a_fit_can_be_stopped() {
    let room = Audio::mono(synthetic([0.6; 7], 0.8, RATE_HZ, 7), RATE_HZ);
    let tail = |seed| {
        let options = FitOptions {
            seed,
            ..mono_options(RATE_HZ)
        };
        let response = fitted(&room, &options).impulse_response(wet(&[]));
        between(response.channel(0), 0.15, 0.5).to_vec()
    };
    assert_eq!(tail(1), tail(1));
    assert!(correlation(&tail(1), &tail(2)).abs() < 0.2);
    let (response, options) = (Response::new(&room).unwrap(), mono_options(RATE_HZ));
    assert!(Model::fit_while(&response, &options, &mut |share| share < 0.1).is_none());
}

#[test]
fn a_minute_of_decay_is_convolved_at_once_and_fitted_if_asked() {
    let room = Audio::mono(synthetic([60.0; 7], 60.0, 8_000, 1), 8_000);
    let (response, mut steps) = (Response::new(&room).unwrap(), 0);
    let options = FitOptions {
        channels: 1,
        ..FitOptions::stereo(8_000)
    };
    let mut count = |_| {
        steps += 1;
        true
    };
    let model = Model::fit_as(EngineChoice::Auto, &response, &options, &mut count).unwrap();
    assert_eq!((model.mismatch, steps), (Some(Mismatch::SlowDecay), 1));
    let model = Model::fit_as(EngineChoice::Model, &response, &options, &mut |_| true).unwrap();
    let t30_s = model.modelled.t30_s[3].unwrap();
    assert!((54.0..66.0).contains(&t30_s), "{t30_s}");
}
