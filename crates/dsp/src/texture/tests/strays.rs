use std::f32::consts::TAU;

use super::*;
use crate::signal::filter::{Svf, Tuning};
use crate::signal::level::peak;
use crate::signal::spectrum::hann;
use crate::testing::sine;

const SQUEAK_HZ: f32 = 1_700.0;
const CRACKLES_S: [f32; 7] = [0.5, 0.9, 1.6, 2.2, 4.35, 4.7, 5.6];

/// `source`, with a squeak of 0.3 s from `start_s` on.
fn squeaking(source: &Audio, start_s: f32, amplitude: f32) -> Audio {
    let (mut samples, window) = (source.channel(0).to_vec(), hann(frames(0.3)));
    for (n, (sample, w)) in samples[frames(start_s)..]
        .iter_mut()
        .zip(window)
        .enumerate()
    {
        *sample += amplitude * w * (TAU * SQUEAK_HZ * seconds(n)).sin();
    }
    Audio::mono(samples, RATE_HZ)
}

fn play(source: &Audio, model: &Model, strays: Strays, duration_s: f32) -> Take {
    let mut player = Player::new();
    player.set_strays(strays);
    Take::with(
        &mut player,
        source,
        Some(model),
        DEFAULT_VARIETY,
        duration_s,
    )
}

/// How often the squeak's pitch passes `level`.
fn squeaks(take: &Take, level: f32) -> usize {
    let (tuning, mut filter) = (Tuning::new(SQUEAK_HZ, 60.0, RATE_HZ as f32), Svf::default());
    let samples = [0.0, 2.0 * level]
        .into_iter()
        .chain(take.samples.iter().map(|&x| filter.split(&tuning, x).band));
    let band = Take {
        samples: samples.collect(),
        ..Take::default()
    };
    band.onsets_s(level, 0.05).len()
}

#[test]
fn a_squeak_is_a_stray_and_crackles_and_ticks_are_not() {
    for (source, amplitude) in [
        (bursts(6.0, &CRACKLES_S, 0.01), 0.2),
        (pulse_train(6.0, 0.5), 0.2),
        (shaped_noise(6.0, |_| 1.0), 4.0),
    ] {
        assert_eq!(analyse(&source, Method::Random).strays().count(), 0);
        let model = analyse(&squeaking(&source, 3.2, amplitude), Method::Random);
        let found: Vec<_> = model
            .strays()
            .map(|s| (seconds(s.start), seconds(s.end)))
            .collect();
        assert!(matches!(found[..], [(2.9..3.2, 3.5..3.9)]), "{found:?}");
    }
}

#[test]
fn one_large_crackle_among_small_ones_is_no_stray_and_alone_it_is() {
    let crackling = |small: f32| {
        shaped_noise(6.0, |time_s| {
            let crackle = |start_s: f32, decay_s: f32| {
                f32::from(time_s >= start_s) * (-(time_s - start_s).abs() / decay_s).exp()
            };
            let others = CRACKLES_S
                .iter()
                .map(|&start_s| small * crackle(start_s, 0.004));
            0.01 + others.sum::<f32>() + crackle(3.2, 0.03)
        })
    };
    let found =
        [0.06, 0.0].map(|small| analyse(&crackling(small), Method::Random).strays().count());
    assert_eq!(found, [0, 1]);
}

#[test]
fn a_long_horn_is_not_its_own_match_and_two_squeaks_are_each_others() {
    let mut samples = shaped_noise(14.0, |_| 1.0).into_channels().remove(0);
    let horn = samples[frames(5.0)..]
        .iter_mut()
        .zip(sine(400.0, RATE_HZ, 2.0));
    horn.for_each(|(x, horn)| *x += 3.0 * horn);
    let source = [1.0, 10.0]
        .iter()
        .fold(Audio::mono(samples, RATE_HZ), |source, &s| {
            squeaking(&source, s, 4.0)
        });
    let model = analyse(&source, Method::Random);
    let found: Vec<_> = model
        .strays()
        .map(|s| (seconds(s.start), seconds(s.end)))
        .collect();
    assert!(matches!(found[..], [(4.6..5.0, 7.0..7.4)]), "{found:?}");
}

#[test]
fn no_method_lets_a_dropped_stray_through_wherever_it_lies() {
    let mut heard = 0;
    for (method, start_s) in METHODS.into_iter().zip([0.0, 2.0, 4.7, 1.0, 3.0]) {
        let source = squeaking(&shaped_noise(5.0, |_| 1.0), start_s, 8.0);
        let model = analyse(&source, method);
        let [kept, dropped] = [Strays::Keep, Strays::Drop].map(|s| play(&source, &model, s, 60.0));
        heard += usize::from(squeaks(&kept, 1.0) > 0);
        assert_eq!(squeaks(&dropped, 1.0), 0, "{method:?}");
        let (lowest, highest) = dropped.level_range(0.05);
        assert!(
            lowest > 0.8 && highest < 1.2,
            "{method:?}: {lowest}, {highest}"
        );
    }
    // A walk among similar grains may itself shun the squeak.
    assert!(heard >= 4);
}

#[test]
fn a_rare_stray_still_comes_and_far_less_often() {
    let source = squeaking(&shaped_noise(5.0, |_| 1.0), 2.0, 8.0);
    let model = analyse(&source, Method::Texture);
    let [kept, rare] =
        [Strays::Keep, Strays::Rare].map(|s| squeaks(&play(&source, &model, s, 300.0), 1.0));
    assert!(
        (kept / 12..=kept / 5).contains(&rare) && rare > 0,
        "{rare} of {kept}"
    );
}

#[test]
fn a_clock_keeps_every_tick_when_a_stray_on_one_is_dropped() {
    let source = squeaking(&pulse_train(6.0, 0.5), 3.0, 0.2);
    let model = analyse(&source, Method::Texture);
    assert_eq!(model.strays().count(), 1);
    let ticks_s = play(&source, &model, Strays::Drop, 40.0).onsets_s(0.6, 0.1);
    assert!(ticks_s.len() > 75 && ticks_s.windows(2).all(|t| (t[1] - t[0] - 0.5).abs() < 0.02));
}

#[test]
fn switching_never_clicks() {
    let source = squeaking(&Audio::mono(sine(100.0, RATE_HZ, 4.0), RATE_HZ), 2.0, 1.0);
    let (model, mut player, mut samples) =
        (analyse(&source, Method::Random), Player::new(), Vec::new());
    assert_eq!(model.strays().count(), 1);
    for strays in [Strays::Keep, Strays::Drop].into_iter().cycle().take(600) {
        player.set_strays(strays);
        samples.extend(Take::with(&mut player, &source, Some(&model), 1.0, 0.1).samples);
    }
    // This cancels the squeak, and all but cancels the hum.
    let notch = 2.0 * (TAU * SQUEAK_HZ / RATE_HZ as f32).cos();
    let rest: Vec<f32> = samples
        .windows(3)
        .map(|x| x[0] - notch * x[1] + x[2])
        .collect();
    let bends: Vec<f32> = rest.windows(2).map(|x| x[1] - x[0]).collect();
    assert!(peak(&bends) < 0.02, "{}", peak(&bends));
}
