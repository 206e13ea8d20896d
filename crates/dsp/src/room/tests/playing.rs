//! What the controls do to the sound.

use std::array::from_fn;

use proptest::prelude::*;

use super::*;
use crate::signal::audio::Frames;
use crate::signal::level::{gain_to_db, peak, rms};
use crate::signal::spectrum::{Complex32, band_energies};
use crate::testing::{assert_within_db, correlation, largest_difference, seeded, sine};

const SECOND: usize = RATE_HZ as usize;

type Stereo = [Vec<f32>; 2];

fn reverb(model: &Arc<Model>) -> Room {
    let mut reverb = Room::new(RATE_HZ, 2);
    reverb.load(Arc::clone(model));
    reverb
}

fn play(reverb: &mut Room, controls: &Controls, [mut left, mut right]: Stereo) -> Stereo {
    reverb.set_all(&controls.values);
    reverb.set_frame_gains_db(controls.frame_gains_db);
    reverb.process(&mut [&mut left, &mut right]);
    [left, right]
}

fn centred(samples: Vec<f32>) -> Stereo {
    [samples.clone(), samples]
}

fn noise(frames: usize) -> Stereo {
    centred(Random::new(1).noise(frames))
}

fn response(controls: Controls) -> Vec<f32> {
    let response = HALL.impulse_response(controls);
    response.excerpt(0..4 * SECOND).channel(0).to_vec()
}

fn level_db(samples: &[f32], from_s: f32, to_s: f32) -> f32 {
    let [from, to] = [from_s, to_s].map(|time_s| (time_s * SECOND as f32) as usize);
    gain_to_db(rms(&samples[from..to]))
}

fn stretch(parameter: &Parameter, value: f32) -> [f32; 7] {
    let [natural, shaped] = [&[][..], &[(parameter, value)]].map(|changes| t30s(&HALL, changes));
    from_fn(|octave| shaped[octave] / natural[octave])
}

#[test]
fn decay_multiplies_t30() {
    for (decay, tolerance) in [(2.0, 0.08), (4.0, 0.12), (0.5, 0.2)] {
        assert_close(&stretch(DECAY, decay), &[decay; 7], tolerance);
    }
    // The allpasses' own ringing sets a floor of about 0.4 s.
    assert_close(&stretch(DECAY, 0.25)[1..5], &[0.25; 4], 0.35);
}

#[test]
fn low_and_high_decay_act_on_their_own_ends() {
    for factor in [0.5, 2.0] {
        let low = stretch(LOW_DECAY, factor);
        assert_close(&low[..1], &[factor], 0.2);
        assert_close(&low[3..], &[1.0; 4], 0.05);
        let high = stretch(HIGH_DECAY, factor);
        assert_close(&high[6..], &[factor], 0.2);
        assert_close(&high[..4], &[1.0; 4], 0.05);
    }
}

#[test]
fn shapes_gate_reverse_and_swell_at_the_natural_loudness() {
    let [natural, gated, reversed, swelling] =
        [0.0, 1.0, 2.0, 3.0].map(|shape| response(wet(&[(SHAPE, shape)])));
    assert!((level_db(&gated, 0.02, 0.07) - level_db(&gated, 0.15, 0.22)).abs() < 2.0);
    assert!(level_db(&reversed, 0.3, 0.36) > level_db(&reversed, 0.0, 0.1) + 20.0);
    assert!(level_db(&swelling, 0.22, 0.32) > level_db(&swelling, 0.0, 0.06) + 15.0);
    assert!(level_db(&swelling, 0.22, 0.32) > level_db(&swelling, 0.48, 0.54) + 12.0);
    for shaped in [gated, reversed, swelling] {
        assert!(level_db(&shaped, 0.7, 4.0) < level_db(&natural, 0.7, 4.0) - 25.0);
        assert_within_db(rms(&shaped), rms(&natural), 2.0);
    }
}

#[test]
fn a_drawn_gain_moves_its_own_frames() {
    let borders_s = HALL.frame_borders_s();
    let mut controls = wet(&[]);
    controls.frame_gains_db[9..14].fill(12.0);
    let (natural, drawn) = (response(wet(&[])), response(controls));
    let rise_db = |from: usize, to: usize| {
        let level_db = |samples| level_db(samples, borders_s[from], borders_s[to]);
        level_db(&drawn) - level_db(&natural)
    };
    assert!((rise_db(10, 13) - 12.0).abs() < 1.0);
    assert!(rise_db(0, 5).abs() < 0.5 && rise_db(17, 20).abs() < 0.5);
}

#[test]
fn the_predicted_levels_are_those_that_are_rendered() {
    for (decay, shape) in [(1.0, 0.0), (3.0, 0.0), (0.5, 0.0), (2.0, 1.0), (2.0, 2.0)] {
        let controls = wet(&[(DECAY, decay), (SHAPE, shape)]);
        let rendered = response(controls);
        let scale_db = gain_to_db(HALL.measured_gain * SQRT_2);
        for time_s in [0.15, 0.3, 0.4] {
            let predicted_db = HALL.levels_db(controls, [time_s].into_iter())[0] + scale_db;
            let error_db = predicted_db - level_db(&rendered, time_s - 0.02, time_s + 0.02);
            assert!(error_db.abs() < 4.0, "{decay} {shape} {time_s}: {error_db}");
        }
    }
}

#[test]
fn predelay_shifts_the_room_and_early_and_late_are_its_two_parts() {
    let whole = response(wet(&[]));
    let delayed = response(wet(&[(PREDELAY, 250.0)]));
    assert!(largest_difference(&delayed[12_000..][..SECOND], &whole[..SECOND]) < 1e-5);
    let (early, late) = (
        response(wet(&[(LATE, -80.0)])),
        response(wet(&[(EARLY, -80.0)])),
    );
    assert!(peak(&early[SECOND / 4..]) == 0.0 && peak(&late[..SECOND / 40]) == 0.0);
    let sum: Vec<f32> = early.iter().zip(late).map(|(a, b)| a + b).collect();
    assert!(largest_difference(&sum, &whole) < 1e-6);
}

#[test]
fn mono_input_is_wide_and_sums_to_mono_and_panned_input_keeps_its_side() {
    let [left, right] = play(&mut reverb(&HALL), &wet(&[]), noise(SECOND));
    assert!(correlation(&left, &right).abs() < 0.3);
    assert_within_db(rms(&left), rms(&right), 0.5);
    let middle: Vec<f32> = left
        .iter()
        .zip(&right)
        .map(|(a, b)| (a + b) / 2.0)
        .collect();
    assert_within_db(rms(&middle), rms(&left) / SQRT_2, 1.2);
    let [left, right] = play(&mut reverb(&HALL), &wet(&[(WIDTH, 0.0)]), noise(SECOND));
    assert!(largest_difference(&left, &right) < 1e-5 && largest_difference(&left, &middle) < 1e-5);

    let panned = [Random::new(1).noise(SECOND), vec![0.0; SECOND]];
    let [left, right] = play(&mut reverb(&HALL), &wet(&[]), panned);
    assert!((6.0..20.0).contains(&gain_to_db(rms(&left) / rms(&right))));
}

#[test]
fn factory_rooms_fit_and_are_as_loud_as_their_input() {
    let mut transform = Transform::new(1 << 18);
    let bins = transform.of(Random::new(1).noise(1 << 18));
    for (index, bin) in bins.iter_mut().enumerate() {
        let hz = index as f32 * RATE_HZ as f32 / (1 << 18) as f32;
        *bin = if (90.0..8e3).contains(&hz) {
            *bin * 1e-4 / hz.sqrt()
        } else {
            Complex32::ZERO
        };
    }
    let pink = transform.inverse().to_vec();
    for design in Design::FACTORY {
        let model = fitted(&design.response(), &mono_options(RATE_HZ));
        let [measured, modelled] = [model.measured(), model.modelled()].map(|d| d.t30_s);
        assert_close(
            &modelled.map(Option::unwrap),
            &measured.map(Option::unwrap),
            0.03,
        );
        let (mut reverb, mut wet) = (Room::new(RATE_HZ, 1), pink.clone());
        reverb.load(model);
        reverb.set(MIX, 100.0);
        reverb.process(&mut [&mut wet]);
        assert_within_db(rms(&wet[2 * SECOND..]), rms(&pink), 1.0);
    }
}

#[test]
fn modulation_evens_out_a_held_chord_and_leaves_a_hit_as_measured() {
    let partials_hz = [
        131.0, 165.0, 196.0, 262.0, 330.0, 392.0, 494.0, 659.0, 784.0, 990.0,
    ];
    let tones = partials_hz.map(|hz| sine(hz, RATE_HZ, 7.0));
    let chord = Vec::from_iter(
        (0..7 * SECOND).map(|n| tones.iter().map(|tone| 0.05 * tone[n]).sum::<f32>()),
    );
    let range_db = |controls: Controls| {
        let output = play(&mut reverb(&HALL), &controls, centred(chord.clone()));
        let levels_db = partials_hz.map(|hz| {
            let edges_hz = [hz as f32 - 12.0, hz as f32 + 12.0];
            let energy =
                |side: &Vec<f32>| band_energies(&side[2 * SECOND..], RATE_HZ, &edges_hz)[0];
            gain_to_db(output.iter().map(energy).sum()) / 2.0
        });
        levels_db.into_iter().fold(f32::MIN, f32::max)
            - levels_db.into_iter().fold(f32::MAX, f32::min)
    };
    let (still, moving) = (wet(&[(MODULATION, 0.0)]), wet(&[]));
    assert!(
        range_db(still) > 6.0 && range_db(moving) < 3.5,
        "{}",
        range_db(moving)
    );
    assert_eq!(response(still), response(moving));
}

#[test]
fn a_dry_mix_and_bypass_pass_the_input_untouched() {
    let bypassed = wet(&[(BYPASS, 1.0), (GAIN, -9.0)]);
    for controls in [wet(&[(MIX, 0.0)]), bypassed] {
        assert!(play(&mut reverb(&HALL), &controls, noise(9_000)) == noise(9_000));
    }
}

/// The largest third difference over the peak. A low tone has next to none unless it clicks.
fn click_db(samples: &[f32]) -> f32 {
    let third = |w: &[f32]| w[3] - 3.0 * w[2] + 3.0 * w[1] - w[0];
    gain_to_db(peak(&samples.windows(4).map(third).collect::<Vec<_>>()) / peak(samples))
}

/// A tone that has filled the room, around the moment of a change.
fn tone_across(change: impl FnOnce(&mut Room) -> Controls) -> Vec<f32> {
    let (mut reverb, tone) = (reverb(&HALL), sine(200.0, RATE_HZ, 3.0));
    let (before, after) = tone.split_at(2 * SECOND + 77);
    let [before, _] = play(
        &mut reverb,
        &Controls::as_measured(),
        centred(before.to_vec()),
    );
    let controls = change(&mut reverb);
    let [after, _] = play(&mut reverb, &controls, centred(after.to_vec()));
    [&before[2 * SECOND..], &after[..]].concat()
}

#[test]
fn no_jump_of_a_control_clicks() {
    let measured = Controls::as_measured();
    let jumps = [
        (MIX, 0.0),
        (PREDELAY, 123.4),
        (EARLY, -80.0),
        (LATE, 12.0),
        (WIDTH, 0.0),
        (GAIN, -80.0),
        (BYPASS, 1.0),
        (DECAY, 0.25),
        (DECAY, 4.0),
        (LOW_DECAY, 4.0),
        (SHAPE, 2.0),
        (MODULATION, 0.0),
        (MODULATION, 100.0),
    ];
    let jumps = jumps.map(|jump| changed(measured, &[jump])).into_iter();
    let (drawn, still) = (
        Controls::new(measured.values, [-24.0; FRAMES]),
        tone_across(|_| measured),
    );
    for (index, controls) in jumps.chain([drawn]).enumerate() {
        let output = tone_across(|_| controls);
        assert!(click_db(&output) < -55.0, "{index}: {}", click_db(&output));
        assert!(largest_difference(&output, &still) > 0.01, "{index}");
    }
}

#[test]
fn rooms_change_with_no_click_or_hole() {
    let booth = Design::named("drum room").unwrap().response();
    let booth = fitted(&booth, &FitOptions::stereo(RATE_HZ));
    let change = |reverb: &mut Room| {
        assert!(reverb.change_room(|| Some(Box::new(Engine::new(Arc::clone(&booth))))));
        assert!(!reverb.can_change_room() && reverb.take_spent_room().is_none());
        Controls::as_measured()
    };
    assert!(click_db(&tone_across(change)) < -55.0);

    let mut reverb = reverb(&HALL);
    let [before, _] = play(&mut reverb, &wet(&[]), noise(SECOND));
    change(&mut reverb);
    let [after, _] = play(
        &mut reverb,
        &wet(&[]),
        centred(Random::new(2).noise(SECOND)),
    );
    let least = rms(&before[SECOND / 2..]).min(rms(&after[SECOND / 2..]));
    assert!(after.chunks(2_400).all(|run| rms(run) > 0.7 * least));
    assert!(reverb.take_spent_room().is_some() && reverb.can_change_room());
}

#[test]
fn the_tail_is_over_when_it_says_and_ends_in_true_silence() {
    let controls = wet(&[(DECAY, 2.0), (PREDELAY, 200.0)]);
    let tail = (HALL.tail_s(controls) * SECOND as f32) as usize;
    let mut reverb = reverb(&HALL);
    let mut bad = noise(SECOND);
    bad[0][100..103].copy_from_slice(&[f32::NAN, f32::INFINITY, 1e-40]);
    let [sound, _] = play(&mut reverb, &controls, bad);
    let [rest, _] = play(&mut reverb, &controls, centred(vec![0.0; 4 * tail]));
    let below_db = |from: usize| gain_to_db(rms(&rest[from..][..2_400]) / rms(&sound));
    assert!(below_db(tail) < -80.0 && below_db(tail / 2) > -80.0);
    assert_eq!(peak(&rest[rest.len() - SECOND..]), 0.0);
}

fn any_controls() -> impl Strategy<Value = Controls> {
    let of = |values: &[f32]| prop::sample::select(values.to_vec());
    let decays = prop::array::uniform3(of(&[0.25, 4.0, 1e9, f32::NAN]));
    let frames = prop::array::uniform20(of(&[-24.0, 24.0]));
    let shape = of(&[0.0, 0.01, 0.5, 1.0, 2.5, 3.0]);
    (decays, shape, frames, 0.0..250f32).prop_map(|([all, low, high], shape, frames, delay_ms)| {
        let decays = [(DECAY, all), (LOW_DECAY, low), (HIGH_DECAY, high)];
        let rest = [(MIX, 50.0), (SHAPE, shape), (PREDELAY, delay_ms)];
        Controls::new(changed(wet(&decays), &rest).values, frames)
    })
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn extreme_controls_stay_bounded_and_die_away(controls in any_controls()) {
        let mut reverb = reverb(&HALL);
        let [sound, _] = play(&mut reverb, &controls, noise(2 * SECOND));
        let [rest, _] = play(&mut reverb, &controls, centred(vec![0.0; 8 * SECOND]));
        prop_assert!(sound.iter().chain(&rest).all(|x| x.abs() < 200.0), "{}", peak(&sound));
        prop_assert!(rms(&rest[6 * SECOND..]) <= 0.7 * rms(&rest[..2 * SECOND]));
    }

    #[test]
    fn neither_block_size_nor_what_came_before_a_reset_matters(
        first in any_controls(),
        second in any_controls(),
        block in 1..700usize,
    ) {
        let render = |reverb: &mut Room, block: usize| {
            let mut output = Vec::new();
            for controls in [first, second] {
                for run in noise(9_001)[0].chunks(block) {
                    output.extend(&play(reverb, &controls, centred(run.to_vec()))[1]);
                }
            }
            output
        };
        let mut reverb = reverb(&HALL);
        let whole: Vec<f32> = render(&mut reverb, SECOND);
        reverb.reset();
        prop_assert!(render(&mut reverb, block) == whole);
    }
}

#[test]
fn trails_lets_the_tail_ring_through_bypass_and_feeds_it_nothing_more() {
    let [alone, fed] = [0.0, 1.0].map(|level| {
        let (mut room, mut controls) = (reverb(&HALL), wet(&[(TRAILS, 1.0)]));
        play(&mut room, &controls, noise(SECOND / 2));
        controls.values.set(BYPASS, true);
        play(&mut room, &controls, centred(vec![0.0; SECOND / 10]));
        let input = Vec::from_iter(noise(SECOND / 2)[0].iter().map(|x| level * x));
        let [output, _] = play(&mut room, &controls, centred(input.clone()));
        Vec::from_iter(
            output
                .iter()
                .zip(input)
                .map(|(output, input)| output - input),
        )
    });
    assert!(rms(&alone) > 0.01 && largest_difference(&alone, &fed) < 1e-5);
}

#[test]
fn duck_lowers_the_room_under_the_player_and_gives_its_tail_back() {
    let [plain, ducked] = [0.0, 12.0].map(|depth_db| {
        let input = [sine(440.0, RATE_HZ, 1.0), vec![0.0; 2 * SECOND]].concat();
        let [output, _] = play(
            &mut reverb(&HALL),
            &wet(&[(DUCK, depth_db)]),
            centred(input),
        );
        [level_db(&output, 0.5, 1.0), level_db(&output, 2.3, 2.6)]
    });
    assert!(
        (plain[0] - ducked[0] - 12.0).abs() < 2.0,
        "{plain:?} {ducked:?}"
    );
    assert!((plain[1] - ducked[1]).abs() < 1.0, "{plain:?} {ducked:?}");
}
