//! Convolution with the recording itself, true stereo, the cuts, and resting.

use super::*;
use crate::signal::audio::Frames;
use crate::signal::level::{gain_to_db, peak, rms};
use crate::signal::spectrum::band_energies;
use crate::testing::{assert_within_db, largest_difference};

const SECOND: usize = RATE_HZ as usize;

fn fitted_as(engine: EngineChoice, paths: Vec<Vec<f32>>) -> Arc<Model> {
    let layout = [Layout::Mono, Layout::Stereo, Layout::TrueStereo][paths.len() / 2];
    let response = Response::new(&Audio::new(paths, RATE_HZ)).unwrap();
    let (response, options) = (response.with_layout(layout), FitOptions::stereo(RATE_HZ));
    Arc::new(Model::fit_as(engine, &response.unwrap(), &options, &mut |_| true).unwrap())
}

fn wet_room(model: &Arc<Model>) -> Room {
    let mut room = Room::new(RATE_HZ, 2);
    room.load(Arc::clone(model));
    room.set(MIX, 100.0);
    room
}

fn play(room: &mut Room, [mut left, mut right]: [Vec<f32>; 2], block: usize) -> [Vec<f32>; 2] {
    for (left, right) in left.chunks_mut(block).zip(right.chunks_mut(block)) {
        room.process(&mut [left, right]);
    }
    [left, right]
}

fn noise(frames: usize) -> [Vec<f32>; 2] {
    [1, 2].map(|seed| Random::new(seed).noise(frames))
}

#[test]
fn four_exact_paths_are_plain_convolution_at_any_block_size() {
    let paths = [1, 2, 3, 4].map(|seed| synthetic([0.4; 7], 0.4, RATE_HZ, seed));
    let model = fitted_as(EngineChoice::Exact, paths.to_vec());
    let input = noise(SECOND / 2);
    let plain = |side: usize, frame: usize| -> f32 {
        let path = |from: usize| {
            let terms = input[from][..=frame]
                .iter()
                .rev()
                .zip(&paths[2 * from + side]);
            terms
                .map(|(&x, &h)| f64::from(x) * f64::from(h))
                .sum::<f64>()
        };
        (path(0) + path(1)) as f32 / model.measured_gain
    };
    let frames = (0..SECOND / 2).step_by(37);
    let wanted = [0, 1].map(|side| Vec::from_iter(frames.clone().map(|n| plain(side, n))));
    for block in [1, 61, 4_096] {
        let output = play(&mut wet_room(&model), input.clone(), block);
        for (output, wanted) in output.iter().zip(&wanted) {
            let got = Vec::from_iter(frames.clone().map(|n| output[n]));
            let error_db = gain_to_db(largest_difference(&got, wanted) / peak(wanted));
            assert!(error_db < -100.0, "{error_db} dB in blocks of {block}");
        }
    }
}

#[test]
fn the_model_keeps_the_level_of_each_of_four_paths() {
    let levels = [1.0, 0.5, 0.25, 0.9];
    let path = |(seed, level): (u64, f32)| {
        let room = synthetic([0.6; 7], 0.8, RATE_HZ, seed);
        room.into_iter().map(|x| level * x).collect()
    };
    let model = fitted_as(EngineChoice::Model, (1..).zip(levels).map(path).collect());
    let tails = [0, 1].map(|from| {
        let mut impulse = [vec![0.0; SECOND], vec![0.0; SECOND]];
        impulse[from][0] = 1.0;
        play(&mut wet_room(&model), impulse, 512).map(|side| rms(between(&side, 0.12, 0.5)))
    });
    for (tail, level) in tails.as_flattened().iter().zip(levels) {
        assert_within_db(tail / tails[0][0], level, 1.0);
    }
}

#[test]
fn the_decay_controls_work_on_an_exact_room() {
    let recording = synthetic([0.8; 7], 2.0, RATE_HZ, 5);
    let model = fitted_as(EngineChoice::Exact, vec![recording]);
    let natural = t30s(&model, &[]);
    for (decay, high_decay) in [(0.5, 1.0), (1.5, 1.0), (1.0, 0.5)] {
        let t30_s = t30s(&model, &[(DECAY, decay), (HIGH_DECAY, high_decay)]);
        let wanted = [decay * natural[2], decay * high_decay * natural[6]];
        assert_close(&[t30_s[2], t30_s[6]], &wanted, 0.12);
    }
}

#[test]
fn the_cuts_act_on_the_room_and_not_on_the_dry_sound() {
    let bands = |mix: f32, cuts_hz: [f32; 2]| {
        let mut room = wet_room(&HALL);
        for (parameter, value) in [(MIX, mix), (LOW_CUT, cuts_hz[0]), (HIGH_CUT, cuts_hz[1])] {
            room.set(parameter, value);
        }
        let [left, _] = play(&mut room, noise(SECOND), 512);
        band_energies(&left, RATE_HZ, &[90.0, 110.0, 1e3, 1.2e3, 11e3, 13e3])
    };
    let (off, on) = ([LOW_CUT.default, HIGH_CUT.default], [400.0, 3e3]);
    assert_eq!(bands(0.0, on), bands(0.0, off));
    let (cut, whole) = (bands(100.0, on), bands(100.0, off));
    let [low, middle, high] = [0, 2, 4].map(|band| gain_to_db((cut[band] / whole[band]).sqrt()));
    assert!(
        low < -20.0 && middle > -0.5 && high < -22.0,
        "{low}, {middle}, {high}"
    );
}

#[test]
fn a_room_rests_in_silence_and_wakes_as_if_it_had_not() {
    let exact = fitted_as(EngineChoice::Exact, hall_recording().into_channels());
    for model in [&*HALL, &exact] {
        let (mut room, fresh) = (
            wet_room(model),
            play(&mut wet_room(model), noise(SECOND), 500),
        );
        play(&mut room, noise(SECOND), 500);
        let silence = |frames| [vec![0.0; frames], vec![0.0; frames]];
        play(&mut room, silence(SECOND), 500);
        assert!(!room.is_resting(), "it still rings");
        play(&mut room, silence(6 * SECOND), 500);
        assert!(room.is_resting());
        let woken = play(&mut room, noise(SECOND), 500);
        assert!(!room.is_resting());
        assert!(largest_difference(&woken[0], &fresh[0]) < 1e-5 * peak(&fresh[0]));
    }
}

#[test]
fn a_rate_that_the_model_cannot_have_is_played_by_convolution() {
    let model = fitted(&hall_recording(), &mono_options(1_235));
    assert_eq!(model.mismatch(), Some(Mismatch::SampleRate));
    let response = model.impulse_response(wet(&[]));
    assert!(response.duration_s() > 1.0 && rms(response.channel(0)).is_normal());
}
