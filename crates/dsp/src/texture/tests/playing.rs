//! What every method promises.

use std::cell::Cell;

use proptest::prelude::*;

use super::*;
use crate::signal::level::peak;
use crate::testing::{assert_within_db, seeded, sine};

/// A click is a sample that a sine of `frequency_hz` would not have after the two before it.
fn largest_click(samples: &[f32], frequency_hz: f32) -> f32 {
    let feedback = 2.0 * (std::f32::consts::TAU * frequency_hz / RATE_HZ as f32).cos();
    let errors = samples.windows(3).map(|x| x[2] - feedback * x[1] + x[0]);
    peak(&errors.collect::<Vec<_>>())
}

#[test]
fn a_tone_neither_clicks_nor_dips_at_a_join() {
    for frequency_hz in [61.3, 443.0, 3_001.0] {
        let source = Audio::mono(sine(frequency_hz.into(), RATE_HZ, 4.0), RATE_HZ);
        for method in METHODS {
            let take = Take::of(&source, Some(&analyse(&source, method)), 15.0);
            assert!(take.jumps().count() >= 8, "{method:?}");
            let click = largest_click(&take.samples, frequency_hz);
            assert!(click < 0.01, "{method:?} at {frequency_hz} Hz: {click}");
            let (low, high) = take.level_range((0.03 * frequency_hz).round() / frequency_hz);
            assert_within_db(low, 0.5f32.sqrt(), 0.5);
            assert_within_db(high, 0.5f32.sqrt(), 0.5);
        }
    }
}

#[test]
fn noise_holds_its_level_from_the_first_sample_and_through_every_join() {
    let source = shaped_noise(5.0, |_| 1.0);
    let models = METHODS.map(|method| analyse(&source, method));
    for model in models.iter().map(Some).chain([None]) {
        let take = Take::of(&source, model, 20.0);
        let (low, high) = take.level_range(0.04);
        assert_within_db(low, 1.0, 1.0);
        assert_within_db(high, 1.0, 1.0);
        assert_within_db(rms(&take.samples[..CHUNK]), 1.0, 2.0);
    }
}

#[test]
fn silence_and_fades_at_the_ends_make_no_holes() {
    let late_and_fading =
        |time_s: f32| f32::from(time_s > 3.0) * ((9.0 - time_s) / 2.0).clamp(0.0, 1.0);
    let on_a_noise_floor = |time_s: f32| {
        if (6.0..7.5).contains(&time_s) {
            1.0
        } else {
            0.003
        }
    };
    for source in [
        shaped_noise(10.0, late_and_fading),
        shaped_noise(10.0, on_a_noise_floor),
    ] {
        for method in METHODS {
            let take = Take::of(&source, Some(&analyse(&source, method)), 30.0);
            assert_within_db(take.level_range(0.05).0, 1.0, 3.0);
        }
        assert!(rms(&Take::of(&source, None, 0.01).samples) > 0.2);
    }
}

#[test]
fn a_lull_at_an_end_is_part_of_the_sound() {
    let source = shaped_noise(8.0, |time_s| {
        if (3.0..5.0).contains(&time_s) {
            1.0
        } else {
            0.1
        }
    });
    assert_eq!(analyse(&source, Method::Texture).span, 0..source.frames());
}

#[test]
fn a_short_source_uses_shorter_units() {
    for duration_s in [0.02, 0.15, 1.0] {
        let source = shaped_noise(duration_s, |_| 1.0);
        for method in METHODS {
            let model = analyse(&source, method);
            assert!(model.units().len() >= 2, "{method:?} on {duration_s} s");
            let take = Take::of(&source, Some(&model), 3.0);
            assert_within_db(take.level_range(0.1).0, 1.0, 1.5);
        }
    }
}

#[test]
fn the_whole_source_is_used_and_a_striking_event_is_spaced_out() {
    let source = bursts(12.0, &[7.0], 0.08);
    for method in METHODS {
        let take = Take::of(&source, Some(&analyse(&source, method)), 240.0);
        let mut chunks_by_second = [0; 12];
        for position in &take.positions {
            chunks_by_second[(position / frames(1.0)).min(11)] += 1;
        }
        let fair_share = take.positions.len() / 12;
        assert!(
            chunks_by_second.iter().all(|&count| count > fair_share / 3),
            "{method:?}: {chunks_by_second:?}"
        );
        let calls_s = take.onsets_s(0.5, 0.3);
        assert!(
            (10..=22).contains(&calls_s.len()),
            "{method:?}: {calls_s:?}"
        );
        let sooner_than = |gap_s| calls_s.windows(2).filter(|p| p[1] - p[0] < gap_s).count();
        assert!(
            sooner_than(4.0) == 0 && sooner_than(6.0) <= 2,
            "{method:?}: {calls_s:?}"
        );
    }
}

#[test]
fn all_channels_are_cut_alike_even_if_they_cancel() {
    let left = pulse_train(4.0, 0.3).into_channels().remove(0);
    let scaled = |gain: f32| left.iter().map(|x| gain * x).collect();
    let source = Audio::new([1.0, -1.0, 0.5, -0.5].map(scaled).into(), RATE_HZ);
    let models = METHODS.map(|method| analyse(&source, method));
    for model in models.iter().map(Some).chain([None]) {
        let (mut players, mut output) = ([Player::new(), Player::new()], [[0.0; CHUNK]; 4]);
        players[0].start(5, 0);
        players[1].start(5, 2);
        for _ in 0..frames(5.0) / CHUNK {
            for (player, pair) in players.iter_mut().zip(output.chunks_mut(2)) {
                player.render(&source, 0..source.frames(), model, DEFAULT_VARIETY, pair);
            }
            assert_eq!(
                output,
                [1.0, -1.0, 0.5, -0.5].map(|g| output[0].map(|x| g * x))
            );
        }
    }
    let onsets_s = Take::of(&source, models.last(), 20.0).onsets_s(0.3, 0.03);
    assert!(
        onsets_s
            .windows(2)
            .all(|pair| (pair[1] - pair[0] - 0.3).abs() < 0.003)
    );
}

#[test]
fn the_seed_alone_decides_the_take() {
    let source = shaped_noise(4.0, |_| 1.0);
    for method in METHODS {
        let mut player = Player::new();
        let [first, other, again] = [1, 2, 1].map(|seed| {
            player.start(seed, 0);
            Take::with(
                &mut player,
                &source,
                Some(&analyse(&source, method)),
                0.0,
                4.0,
            )
        });
        assert!(first == again && first != other, "{method:?}");
    }
}

#[test]
fn a_late_model_is_taken_up_without_a_click() {
    let mut samples = sine(443.0, RATE_HZ, 5.0);
    let fade = frames(2.0);
    (samples.iter_mut().rev().zip(0..fade)).for_each(|(x, n)| *x *= n as f32 / fade as f32);
    let source = Audio::mono(samples, RATE_HZ);
    for method in METHODS {
        let model = analyse(&source, method);
        for seed in 0..12 {
            let mut player = Player::new();
            player.start(seed, 0);
            let early = Take::with(&mut player, &source, None, 0.5, 0.1 * seed as f32);
            let late = Take::with(&mut player, &source, Some(&model), 0.5, 3.0);
            let mut settled = late.positions[frames(0.5) / CHUNK..].iter();
            assert!(settled.all(|position| model.span.contains(position)));
            assert!(largest_click(&[early.samples, late.samples].concat(), 443.0) < 0.01);
        }
    }
}

#[test]
fn cancelling_stops_the_analysis_at_once() {
    let source = shaped_noise(3.0, |_| 1.0);
    for method in METHODS {
        let asked = Cell::new(0);
        let run = |patience: usize| {
            asked.set(0);
            Model::analyse(&source, method, 1.0, &|| {
                asked.replace(asked.get() + 1) >= patience
            })
        };
        assert!(run(usize::MAX).is_some());
        let questions = asked.get();
        for patience in [0, questions / 2, questions - 1] {
            assert!(run(patience).is_none() && asked.get() == patience + 1);
        }
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    /// The region lies between samples so large that any read outside it would show.
    #[test]
    fn any_source_plays_and_stays_inside_its_region(
        length in prop_oneof![0..200_usize, 200..6_000_usize],
        rate_hz in prop::sample::select(vec![4_000, 22_050, 48_000, 192_000]),
        levels in prop::collection::vec(prop::sample::select(vec![0.0, 1e-18, 0.01, 1.0]), 1..6),
        method in prop::sample::select(METHODS.to_vec()),
        setting in prop_oneof![-1.0..2.0_f32, Just(f32::NAN)],
        chunks_without_model in 0..20_usize,
    ) {
        const FENCE: [f32; 100] = [1e4; 100];
        let noise = Random::new(1).noise(length).into_iter().enumerate();
        let inside: Vec<f32> = noise.map(|(n, x)| x * levels[n * levels.len() / length]).collect();
        let source = Audio::mono([&FENCE, &inside[..], &FENCE].concat(), rate_hz);
        let region = FENCE.len()..FENCE.len() + length;
        let model = Model::analyse(&source.excerpt(region.clone()), method, setting, &|| false).unwrap();
        prop_assert!(model.units().iter().all(|unit| unit.start <= unit.end && unit.end <= length));

        let (mut player, mut output) = (Player::new(), [[f32::NAN; CHUNK]; 2]);
        for chunk in 0..300 {
            let model = (chunk >= chunks_without_model).then_some(&model);
            player.render(&source, region.clone(), model, setting, &mut output);
            prop_assert!(output.as_flattened().iter().all(|x| x.abs() < 10.0));
        }
    }
}

#[test]
fn a_model_of_another_source_does_no_harm() {
    let sources = [0.03, 6.0, 0.5].map(|duration_s| shaped_noise(duration_s, |_| 1.0));
    let models = sources.each_ref().map(|s| analyse(s, Method::Montage));
    let (mut player, mut random) = (Player::new(), Random::new(3));
    for _ in 0..200 {
        let (source, model) = (&sources[random.index(3)], models.get(random.index(4)));
        let take = Take::with(&mut player, source, model, 1.0, random.unit());
        assert!(take.samples.iter().all(|x| x.abs() < 10.0));
    }
}
