//! Fresh, through the players that the plugins, the command and the library use.

use std::f32::consts::TAU;

use proptest::prelude::*;

use super::*;
use crate::parameter::Values;
use crate::signal::level::{dot, gain_to_db, peak};
use crate::signal::spectrum::{band_energies, hann};
use crate::sustain::parameters::{ALL, EVENTS, FRESH, INTENSITY, METHOD, STRAYS};
use crate::sustain::{self, Renderer};
use crate::testing::{correlation, largest_difference, seeded};

const DROPS_S: [f32; 10] = [0.4, 0.7, 1.9, 2.15, 2.5, 4.2, 5.6, 5.85, 6.2, 7.6];

fn values() -> Values {
    Values::new(ALL).with(METHOD, sustain::Method::Texture(Method::Texture))
}

fn stem(source: &Audio, values: Values, stem: Option<Stem>, duration_s: f32) -> Vec<Vec<f32>> {
    let (channels, frames) = (source.channel_count(), frames(duration_s) as u64);
    Renderer::of_stem(stem, source, values, channels, frames, false).into_channels()
}

fn play(source: &Audio, values: Values, duration_s: f32) -> Take {
    let samples = stem(source, values, None, duration_s).remove(0);
    Take {
        samples,
        ..Take::default()
    }
}

fn plus(source: &Audio, sound: impl Fn(f32) -> f32) -> Audio {
    let samples = source.channel(0).iter().enumerate();
    Audio::mono(
        samples.map(|(n, x)| x + sound(seconds(n))).collect(),
        RATE_HZ,
    )
}

/// A tone at `hz` under a Hann window of `length_s` from `start_s` on.
fn call(time_s: f32, start_s: f32, length_s: f32, hz: f32) -> f32 {
    let share = ((time_s - start_s) / length_s).clamp(0.0, 1.0);
    (0.5 - 0.5 * (TAU * share).cos()) * (TAU * hz * time_s).sin()
}

/// The share of the seconds whose level moves as that of some earlier second did.
fn recognised(take: &Take) -> f32 {
    const STEPS: usize = 50;
    let levels_db = Vec::from_iter(
        take.samples
            .chunks(frames(0.02))
            .map(|step| gain_to_db(rms(step))),
    );
    let changes_db = Vec::from_iter(levels_db.windows(2).map(|pair| pair[1] - pair[0]));
    let starts = (15 * STEPS..changes_db.len() - STEPS).step_by(STEPS);
    let is_known = |&start: &usize| {
        let mut earlier = changes_db[..start].windows(STEPS);
        earlier.any(|earlier| correlation(earlier, &changes_db[start..][..STEPS]) > 0.7)
    };
    starts.clone().filter(is_known).count() as f32 / starts.len() as f32
}

#[test]
fn no_second_comes_round_again_and_the_grain_is_kept() {
    let knots = Random::new(3).noise(200);
    let source = shaped_noise(6.0, |time_s| {
        let (knot, share) = ((25.0 * time_s) as usize, (25.0 * time_s).fract());
        (0.3 * (knots[knot] + share * (knots[knot + 1] - knots[knot]))).exp()
    });
    let [plain, fresh] = [0.0, 100.0].map(|fresh| play(&source, values().with(FRESH, fresh), 60.0));
    assert!(
        recognised(&plain) > 0.4 && recognised(&fresh) < 0.05,
        "{} {}",
        recognised(&plain),
        recognised(&fresh)
    );
    let movement_db = |samples: &[f32]| {
        let levels_db = samples
            .chunks(frames(0.02))
            .map(|step| gain_to_db(rms(step) / rms(samples)));
        rms(&Vec::from_iter(levels_db))
    };
    assert!((movement_db(&fresh.samples) - movement_db(source.channel(0))).abs() < 0.4);
    assert!(gain_to_db(rms(&fresh.samples) / rms(source.channel(0))).abs() < 0.5);
}

#[test]
fn events_are_found_and_come_as_often_as_asked_with_their_attacks() {
    let source = bursts(8.0, &DROPS_S, 0.01);
    let model = analyse(&source, Method::Texture)
        .with_layers(&source, &|| false)
        .unwrap();
    let found = Vec::from_iter(model.events().unwrap());
    assert_eq!(found.len(), DROPS_S.len());
    assert!(
        found
            .iter()
            .zip(DROPS_S)
            .all(|(event, time_s)| event.contains(&frames(time_s)))
    );
    for (events, expected) in [(0.0, 0..=0), (100.0, 85..=115), (200.0, 160..=220)] {
        let take = play(&source, values().with(EVENTS, events), 80.0);
        let onsets_s = take.onsets_s(0.3, 0.03);
        assert!(
            expected.contains(&onsets_s.len()),
            "{} at {events}",
            onsets_s.len()
        );
        let is_sharp =
            |&&at_s: &&f32| rms(&take.samples[frames(at_s - 0.008)..frames(at_s - 0.002)]) < 0.02;
        assert!(10 * onsets_s.iter().filter(is_sharp).count() >= 8 * onsets_s.len());
    }
}

#[test]
fn the_stems_sum_to_the_whole() {
    let source = bursts(8.0, &DROPS_S, 0.01);
    let [whole, bed, events] = [None, Some(Stem::Bed), Some(Stem::Events)]
        .map(|s| stem(&source, values(), s, 10.0).remove(0));
    let sum = Vec::from_iter(bed.iter().zip(&events).map(|(a, b)| a + b));
    assert!(largest_difference(&sum, &whole) < 1e-5);
    assert!(peak(&bed) < 0.1 && peak(&events) > 1.0);
}

#[test]
fn a_clock_neither_misses_nor_doubles_a_tick() {
    let ticks_s = play(&pulse_train(6.0, 0.437), values(), 120.0).onsets_s(0.4, 0.03);
    assert!(ticks_s.len() > 270);
    assert!(
        ticks_s
            .windows(2)
            .all(|t| (t[1] - t[0] - 0.437).abs() < 0.02),
        "{ticks_s:?}"
    );
}

#[test]
fn a_rotor_keeps_its_beat_in_the_bed() {
    let source = shaped_noise(5.0, |time_s| 1.0 + 0.7 * (TAU * 12.0 * time_s).sin());
    let take = play(&source, values().with(EVENTS, 0.0), 30.0);
    let powers = Vec::from_iter(take.samples.chunks(frames(1.0 / 120.0)).map(rms));
    let swings = Vec::from_iter(powers.iter().map(|power| power - 1.0));
    assert!(correlation(&swings[120..], &swings[..swings.len() - 120]) > 0.7);
}

#[test]
fn a_hum_stays_pure_and_level() {
    let hum = |time_s: f32| {
        [100.0, 317.0, 1_234.0]
            .iter()
            .map(|hz| 0.1 * (TAU * hz * time_s).sin())
            .sum()
    };
    let take = play(&plus(&shaped_noise(6.0, |_| 0.1), hum), values(), 20.0);
    let window = hann(frames(1.0));
    for second in take.samples.chunks_exact(window.len()) {
        let second = Vec::from_iter(second.iter().zip(&window).map(|(x, w)| x * w));
        for hz in [100.0, 317.0, 1_234.0] {
            let energy = band_energies(&second, RATE_HZ, &[hz - 3.0, hz + 3.0])[0];
            assert!(
                (energy / dot(&window, &window) / 0.005 - 1.0).abs() < 0.2,
                "{hz} Hz: {energy}"
            );
        }
    }
}

#[test]
fn a_call_is_played_whole_and_at_a_new_pitch_each_time() {
    let calls = |time_s: f32| {
        [1.0, 4.0, 5.5]
            .map(|start_s| call(time_s, start_s, 0.8, 2_000.0))
            .iter()
            .sum()
    };
    let source = plus(&shaped_noise(8.0, |_| 0.01), calls);
    let samples = stem(&source, values(), Some(Stem::Events), 90.0).remove(0);
    let steps = Vec::from_iter(samples.chunks(frames(0.01)));
    let calls = steps
        .split(|step| peak(step) < 0.05)
        .filter(|call| !call.is_empty());
    let calls = Vec::from_iter(calls.map(|call| call.concat()));
    let whole = &calls[1..calls.len() - 1];
    assert!(whole.len() > 15 && whole.iter().all(|call| call.len() > frames(0.55)));
    let hz = |call: &Vec<f32>| {
        call.windows(2)
            .filter(|x| x[0] < 0.0 && x[1] >= 0.0)
            .count() as f32
            / seconds(call.len())
    };
    let semitones = Vec::from_iter(whole.iter().map(|call| 12.0 * (hz(call) / 2_000.0).log2()));
    assert!(
        rms(&semitones) > 0.3 && peak(&semitones) < 2.5,
        "{semitones:?}"
    );
}

#[test]
fn the_notes_of_a_song_stay_one_event() {
    let note = |time_s: f32, start_s: f32, hz: f32| {
        call(time_s, start_s, 0.25, hz) + call(time_s, start_s, 0.25, 3_000.0)
    };
    let song = |time_s: f32| {
        [(2.0, 800.0), (2.32, 1_500.0), (2.64, 5_000.0)]
            .map(|(s, hz)| 0.1 * note(time_s, s, hz))
            .iter()
            .sum()
    };
    let source = plus(&shaped_noise(6.0, |_| 0.01), song);
    let model = analyse(&source, Method::Texture)
        .with_layers(&source, &|| false)
        .unwrap();
    let found = Vec::from_iter(
        model
            .events()
            .unwrap()
            .map(|e| (seconds(e.start), seconds(e.end))),
    );
    assert!(matches!(found[..], [(1.9..2.1, 2.8..3.1)]), "{found:?}");
}

#[test]
fn a_one_off_stays_rare_and_can_be_dropped() {
    let source = plus(&shaped_noise(6.0, |_| 0.01), |time_s| {
        call(time_s, 3.0, 0.3, 1_700.0)
    });
    let heard = |values: Values| play(&source, values, 300.0).onsets_s(0.2, 0.1).len();
    assert!(heard(values().with(FRESH, 0.0)) > 35);
    assert!((4..18).contains(&heard(values())));
    assert_eq!(heard(values().with(STRAYS, Strays::Drop)), 0);
}

#[test]
fn intensity_goes_past_the_calmest_and_the_busiest_and_changes_the_rate() {
    let drops = bursts(8.0, &DROPS_S, 0.01);
    let mut noise = Random::new(4).noise(frames(8.0)).into_iter();
    let swell = |n: usize| 0.01 * (1.0 - (TAU * seconds(n) / 4.0).cos());
    let samples = drops
        .channel(0)
        .iter()
        .enumerate()
        .map(|(n, x)| 4.0 * x + 4.0 * swell(n) * noise.next().unwrap());
    let source = Audio::mono(samples.collect(), RATE_HZ);
    let [calm, usual, busy] = [-100.0, 0.0, 100.0].map(|intensity| {
        let values = values().with(INTENSITY, intensity);
        let [bed, events] =
            [Stem::Bed, Stem::Events].map(|s| stem(&source, values, Some(s), 60.0).remove(0));
        (
            rms(&bed),
            Take {
                samples: events,
                ..Take::default()
            }
            .onsets_s(0.5, 0.03)
            .len(),
        )
    });
    assert!(
        calm.0 < 0.04 && busy.0 > 0.09 && (0.05..0.075).contains(&usual.0),
        "{calm:?} {usual:?} {busy:?}"
    );
    assert!(
        2 * calm.1 < usual.1 && 2 * usual.1 < busy.1,
        "{calm:?} {usual:?} {busy:?}"
    );
}

#[test]
fn every_channel_keeps_its_place_in_the_field() {
    let (near, far) = (
        bursts(8.0, &DROPS_S, 0.02),
        Random::new(5).noise(frames(8.0)),
    );
    let channel = |[a, b]: [f32; 2]| {
        let hum = |n: usize| 0.05 * (TAU * 220.0 * seconds(n)).sin();
        (near.channel(0).iter().zip(&far).enumerate())
            .map(|(n, (x, y))| a * x + b * (0.05 * y + hum(n)))
            .collect()
    };
    let source = Audio::new(
        [[0.7, 0.7], [0.5, -0.8], [-0.6, 0.0], [0.0, 1.0], [0.2, 0.9]]
            .map(channel)
            .into(),
        RATE_HZ,
    );
    let made = stem(&source, values(), None, 60.0);
    for (a, b) in (0..5).flat_map(|a| (0..a).map(move |b| (a, b))) {
        let error =
            correlation(&made[a], &made[b]) - correlation(source.channel(a), source.channel(b));
        // The drops are up to 1 dB weaker, partly since they reach above what the resampler passes.
        assert!(error.abs() < 0.15, "{a} and {b}: {error}");
    }
}

#[test]
fn layers_that_come_late_take_over_at_the_same_level() {
    let source = shaped_noise(4.0, |_| 1.0);
    let model = analyse(&source, Method::Texture)
        .with_layers(&source, &|| false)
        .unwrap();
    let (mut stream, mut take, mut output) = (Stream::new(), Take::default(), [[0.0; CHUNK]]);
    for chunk in 0..600 {
        let steering = sustain::recipe::steering(&values());
        stream.render(
            &source,
            0..source.frames(),
            (chunk > 200).then_some(&model),
            &steering,
            &mut output,
        );
        take.samples.extend(output[0]);
    }
    let (lowest, highest) = take.level_range(0.03);
    assert!(lowest > 0.8 && highest < 1.2, "{lowest}, {highest}");
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn any_source_plays_alike_at_any_block_size_without_allocating(
        octaves in 0.0..16.5f32,
        rate_hz in prop::sample::select(vec![8_000, 22_050, 48_000, 192_000]),
        gate in 1..20_000usize,
        gain in prop::sample::select(vec![0.0, 1e-12, 1.0, 1e4]),
        method in prop::sample::select(METHODS.to_vec()),
        (fresh, intensity, events) in (0.0..=100.0f32, -100.0..=100.0f32, 0.0..=200.0f32),
        block in 1..700usize,
    ) {
        let noise = Random::new(1).noise(octaves.exp2() as usize).into_iter().enumerate();
        let source = Audio::mono(noise.map(|(n, x)| gain * x * f32::from((n / gate).is_multiple_of(3))).collect(), rate_hz);
        let values = values().with(METHOD, sustain::Method::Texture(method));
        let values = values.with(FRESH, fresh).with(INTENSITY, intensity).with(EVENTS, events);
        let [whole, pieces] = [usize::MAX, block].map(|block| {
            let (mut player, mut samples) = (sustain::Player::new(&source, values, rate_hz), vec![0.0; 100_000]);
            nice_assert_no_alloc::assert_no_alloc(|| samples.chunks_mut(block).for_each(|run| player.render(values, &mut [run])));
            samples
        });
        prop_assert!(whole == pieces && whole.iter().all(|x| x.abs() <= 100.0 * gain));
    }
}
