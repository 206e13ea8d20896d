//! What Tracking, Life, Drift, Tilt, Restore, the octaves and Fade add.

use std::f64::consts::TAU;

use super::super::parameters::*;
use super::precise::track;
use super::*;
use crate::Processor;
use crate::live::Endless;
use crate::parameter::Parameter;
use crate::signal::level::db_to_gain;
use crate::signal::shelves::loudness_weight;

const SECOND: usize = RATE_HZ as usize;

fn new() -> Values {
    Values::new(ALL)
}

/// After 0.2 s of silence, partials at these frequencies, each with its `amplitude` at each time.
fn note(partials_hz: &[f64], duration_s: f64, amplitude: impl Fn(usize, f64) -> f64) -> Audio {
    let sample = |frame: usize| {
        let time_s = frame as f64 / f64::from(RATE_HZ) - 0.2;
        let partial = |(index, hz): (usize, &f64)| {
            amplitude(index, time_s) * (TAU * hz * time_s + index as f64).sin()
        };
        (0.1 * (200.0 * time_s).clamp(0.0, 1.0)
            * partials_hz.iter().enumerate().map(partial).sum::<f64>()) as f32
    };
    Audio::mono(
        (0..((duration_s + 0.2) * f64::from(RATE_HZ)) as usize)
            .map(sample)
            .collect(),
        RATE_HZ,
    )
}

const STRING_HZ: [f64; 4] = [200.0, 600.0, 1_400.0, 3_400.0];
const STRING_DB_PER_S: [f64; 4] = [4.0, 8.0, 12.0, 22.0];

fn plucked() -> Audio {
    note(&STRING_HZ, 2.5, |index, time_s| {
        10f64.powf(-STRING_DB_PER_S[index] * time_s / 20.0)
    })
}

/// Five singers on one note, each a little off and with a wander of their own.
fn choir() -> Audio {
    let sample = |frame: usize| {
        let time_s = frame as f64 / f64::from(RATE_HZ);
        let singer = |n: f64| {
            let cycles =
                (218.3 + 0.83 * n) * time_s + 0.05 * (TAU * (3.1 + 0.67 * n) * time_s + n).sin();
            (1..=5)
                .map(|k| 0.03 * (TAU * f64::from(k) * cycles + n * n * f64::from(k * k)).sin())
                .sum::<f64>()
        };
        (0..5).map(f64::from).map(singer).sum::<f64>() as f32
    };
    Audio::mono((0..2 * SECOND).map(sample).collect(), RATE_HZ)
}

/// The last half second of `source`, held in stereo.
fn hold(source: &Audio, values: Values, seconds: usize, looped: bool) -> Vec<Vec<f32>> {
    let part = Part::new(
        source,
        source.frames() - SECOND / 2..source.frames(),
        &values,
    );
    Renderer::of_part(&part, values, 2, (seconds * SECOND) as u64, looped).into_channels()
}

/// A partial's level 400 times a second.
fn levels_db(samples: &[f32], hz: f64) -> Vec<f32> {
    let levels = track(samples, hz, 0.05, RATE_HZ).into_iter();
    levels.map(|z| gain_to_db(z.norm() as f32)).collect()
}

fn mean(values: &[f32]) -> f32 {
    values.iter().sum::<f32>() / values.len() as f32
}

fn movement_db(samples: &[f32], hz: f64) -> Vec<f32> {
    let levels = levels_db(samples, hz);
    let mean = mean(&levels);
    levels.iter().map(|level| level - mean).collect()
}

fn level_db(samples: &[f32], hz: f64) -> f32 {
    gain_to_db(rms(&Vec::from_iter(
        levels_db(samples, hz).into_iter().map(db_to_gain),
    )))
}

fn loudness_db(samples: &[f32]) -> f32 {
    let mut transform = Transform::new(fast_size(samples.len()));
    let hz_per_bin = RATE_HZ as f32 / transform.size() as f32;
    let bins = transform.of(samples.iter().copied()).iter().enumerate();
    let weighted = bins.map(|(bin, z)| z.norm_sqr() * loudness_weight(bin as f32 * hz_per_bin));
    power_to_db(weighted.sum::<f32>() * hz_per_bin / samples.len() as f32)
}

/// Freezes the end of `source`, and makes each change half a second after the one before.
fn perform(source: &Audio, values: Values, changes: &[(&Parameter, f32)]) -> Vec<f32> {
    let mut endless = Endless::offline(RATE_HZ, 1);
    endless.set_all(&values);
    endless.process(&mut [&mut source.channel(0).to_vec()]);
    let mut output = vec![0.0; (changes.len() + 1) * SECOND / 2];
    for (run, &(parameter, value)) in output
        .chunks_mut(SECOND / 2)
        .zip([(FREEZE, 1.0)].iter().chain(changes))
    {
        endless.set(parameter, value);
        endless.process(&mut [run]);
    }
    output
}

#[test]
fn a_choir_goes_on_beating_as_deeply_and_never_repeats() {
    let (source, harmonics_hz) = (choir(), [220.0, 440.0, 660.0, 880.0]);
    let held = &hold(&source, new(), 12, false)[0];
    let depth_db = |samples: &[f32]| mean(&harmonics_hz.map(|hz| rms(&movement_db(samples, hz))));
    let (own_db, held_db) = (depth_db(source.channel(0)), depth_db(held));
    assert!(
        own_db > 3.0 && (held_db - own_db).abs() < 1.0,
        "{held_db} against {own_db}"
    );
    let movement = harmonics_hz.map(|hz| movement_db(held, hz));
    for lag in (400..2_400).step_by(8) {
        let likeness = movement
            .each_ref()
            .map(|all| correlation(&all[lag..], &all[..all.len() - lag]));
        assert!(mean(&likeness) < 0.4, "{likeness:?} at {lag}");
    }
    for life in [50, 200] {
        assert_within_db(
            rms(&hold(&source, new().with(LIFE, life), 8, false)[0]),
            rms(held),
            1.0,
        );
    }
    for still in [new().with(MOTION, 0), new().with(LIFE, 0)] {
        assert!(depth_db(&hold(&source, still, 2, false)[0]) < 1.2);
    }
}

#[test]
fn partials_that_moved_together_still_do_at_their_rate() {
    let hz = [300.0, 710.0, 1_130.0];
    let rotary = note(&hz, 2.0, |index, time_s| {
        1.0 + [0.4, 0.4, -0.4][index] * (TAU * 6.0 * time_s).sin()
    });
    let held = &hold(&rotary, new(), 5, false)[0];
    let [first, second, third] = hz.map(|hz| movement_db(held, hz));
    assert!(correlation(&first, &second) > 0.95 && correlation(&first, &third) < -0.85);
    assert_within_db(
        rms(&first),
        rms(&movement_db(&rotary.channel(0)[SECOND / 2..], hz[0])),
        1.0,
    );
    let rises = first
        .windows(2)
        .filter(|pair| pair[0] < 0.0 && pair[1] >= 0.0)
        .count();
    assert!((26..=34).contains(&rises), "{rises}");
}

#[test]
fn attack_decay_and_earlier_notes_are_no_movement() {
    let arpeggio = note(&[200.0, 253.0, 1_400.0], 1.6, |index, time_s| {
        [1.0, 1.0, 0.1][index] * f64::from(time_s > 0.4 * index as f64)
    });
    let slurred = note(&[200.0, 600.0, 212.0, 636.0], 1.6, |index, time_s| {
        f64::from((time_s > 0.8) == (index < 2))
    });
    for (source, hz) in [
        (plucked(), [200.0, 600.0]),
        (arpeggio, [253.0, 1_400.0]),
        (slurred, [200.0, 600.0]),
    ] {
        let held = &hold(&source, new(), 3, false)[0];
        let depths_db = hz.map(|hz| rms(&movement_db(held, hz)));
        assert!(peak(&depths_db) < 0.4, "{depths_db:?} at {hz:?}");
    }
}

#[test]
fn vibrato_is_kept_from_a_bass_to_c7() {
    const RATE_HZ: u32 = 48_000;
    for hz in [82.0, 700.0, 1_661.0, 2_093.0] {
        let sample = |frame: u32| {
            let time_s = f64::from(frame) / f64::from(RATE_HZ);
            let phase = TAU * hz * time_s + 0.015 * hz / 6.0 * (TAU * 6.0 * time_s).sin();
            (1..=6)
                .map(f64::from)
                .map(|k| 0.2 / k * (k * phase).sin())
                .sum::<f64>() as f32
        };
        let source = Audio::mono((0..RATE_HZ / 2).map(sample).collect(), RATE_HZ);
        let held = Renderer::new(&source, new(), 1, 2 * 48_000, false).into_channels();
        let turns = |k: f64| {
            let track = track(&held[0], k * hz, (4.0 / hz).max(0.004), RATE_HZ);
            Vec::from_iter(
                track
                    .windows(2)
                    .map(|z| ((z[1] * z[0].conj()).arg() * 400.0 / TAU / hz / k) as f32),
            )
        };
        assert_within_db(rms(&turns(1.0)), 0.015 / 2f32.sqrt(), 1.5);
        assert!(correlation(&turns(1.0), &turns(3.0)) > 0.95, "{hz}");
    }
}

#[test]
fn the_root_of_a_dark_vowel_a_unison_and_a_soprano_over_hum_is_in_its_octave() {
    let of = |levels_db: &[(f64, f32)]| {
        let partials_hz = Vec::from_iter(levels_db.iter().map(|(number, _)| 220.0 * number));
        note(&partials_hz, 1.0, |index, _| {
            db_to_gain(levels_db[index].1).into()
        })
    };
    let dark = of(&[
        (1.0, -8.0),
        (2.0, 0.0),
        (3.0, -22.0),
        (4.0, -7.0),
        (13.0, -30.0),
        (15.0, -31.0),
    ]);
    let soprano = of(&[(0.5, -32.0), (1.0, 0.0), (2.0, -18.0)]);
    for source in [dark, choir(), soprano] {
        let root = root_key(&source).unwrap();
        assert!((root - 57.0).abs() < 0.2, "{root}");
    }
}

#[test]
fn a_beating_partial_takes_over_at_the_level_that_was_heard() {
    for phase in [0.0, 1.5, 3.0, 4.5] {
        let bell = note(&[310.0, 740.0], 1.0, |index, time_s| {
            1.0 + 0.6 * (TAU * 1.3 * time_s + phase + 2.0 * index as f64).sin()
        });
        let held = perform(&bell, new().with(MOTION, 0), &[(MOTION, 0.0)]);
        let levels = levels_db(&held, 310.0);
        // From the end of the handover until 0.3 s, against the moment before it.
        let steps = Vec::from_iter(levels[40..120].iter().map(|level| level - levels[26]));
        assert!(peak(&steps) < 1.0, "{} dB at {phase}", peak(&steps));
    }
}

#[test]
fn restore_gives_a_late_press_the_early_spectrum_at_the_same_loudness() {
    let source = plucked();
    let [late, restored] =
        [0, 100].map(|restore| hold(&source, new().with(RESTORE, restore), 1, false).remove(0));
    let early = &source.channel(0)[SECOND * 3 / 10..][..SECOND / 8];
    let fall_db = |samples: &[f32], hz| level_db(samples, hz) - level_db(samples, STRING_HZ[0]);
    assert!(fall_db(&late, 3_400.0) < -35.0);
    for hz in STRING_HZ {
        assert!(
            (fall_db(&restored, hz) - fall_db(early, hz)).abs() < 2.0,
            "{hz}: {}",
            fall_db(&restored, hz)
        );
    }
    assert!((loudness_db(&restored) - loudness_db(&late)).abs() < 0.5);
}

#[test]
fn restore_brings_back_a_partial_that_has_sunk_into_the_noise() {
    let clean = note(&[200.0, 2_600.0], 2.5, |index, time_s| {
        (-6.0 * index as f64 * time_s).exp()
    });
    let hiss = Random::new(1).noise(clean.frames());
    let source = Audio::mono(
        clean
            .channel(0)
            .iter()
            .zip(hiss)
            .map(|(x, n)| x + 1e-4 * n)
            .collect(),
        RATE_HZ,
    );
    let held = &hold(&source, new().with(RESTORE, 100), 1, false)[0];
    let fall_db = level_db(held, 2_600.0) - level_db(held, 200.0);
    assert!(
        (-12.0..-4.0).contains(&fall_db)
            && level_db(held, 2_300.0) < level_db(held, 2_600.0) - 40.0,
        "{fall_db}"
    );
}

#[test]
fn tilt_slopes_any_method_by_3_db_an_octave_at_the_same_loudness() {
    let (chord, noise) = (
        note(&[250.0, 1_000.0, 4_000.0], 1.0, |_, _| 1.0),
        Audio::mono(coloured_noise(1, 1.0), RATE_HZ),
    );
    for tilt_db in [-12.0, 12.0] {
        let held = &hold(&chord, new().with(TILT, tilt_db), 1, false)[0];
        let slope_db = level_db(held, 4_000.0) - level_db(held, 250.0);
        assert!((slope_db - tilt_db).abs() < 1.5, "{slope_db}");
        for (source, values) in [
            (&chord, new()),
            (&chord, new().with(PITCH, -12)),
            (&noise, published()),
        ] {
            let [flat, tilted] = [0.0, tilt_db]
                .map(|db| loudness_db(&hold(source, values.with(TILT, db), 2, false)[0]));
            assert!((tilted - flat).abs() < 1.0, "{}", tilted - flat);
        }
    }
}

#[test]
fn octaves_of_a_chord_are_clean_and_add_to_its_own_harmonics() {
    let chord = note(&[400.0, 504.0, 800.0], 1.0, |_, _| 1.0);
    let held = &hold(
        &chord,
        new().with(OCTAVE_UP, 0).with(OCTAVE_DOWN, -6),
        1,
        false,
    )[0];
    let own_db = level_db(held, 504.0);
    for (hz, wanted_db) in [
        (1_008.0, 0.0),
        (252.0, -6.0),
        (1_600.0, 0.0),
        (800.0, 3.0),
        (400.0, 1.0),
    ] {
        assert!(
            (level_db(held, hz) - own_db - wanted_db).abs() < 0.5,
            "{hz}"
        );
    }
    // A rectifier would put the sum of two notes here.
    assert!(level_db(held, 904.0) < own_db - 45.0);
}

#[test]
fn fade_takes_its_time_and_each_partial_its_own_share_of_it() {
    let source = plucked().excerpt(0..SECOND * 3 / 2);
    let held = &hold(&source, new().with(FADE, 2), 7, false)[0];
    let at = |time_s: f32| &held[(time_s * RATE_HZ as f32) as usize..][..SECOND / 15];
    assert!((loudness_db(at(0.0)) - loudness_db(at(2.0)) - 60.0).abs() < 3.0);
    let falls_db = STRING_HZ.map(|hz| level_db(at(0.05), hz) - level_db(at(0.35), hz));
    for (fall_db, own) in falls_db.iter().zip(STRING_DB_PER_S) {
        assert_within_db(
            fall_db / falls_db[0],
            (own / STRING_DB_PER_S[0]) as f32,
            1.0,
        );
    }
    assert_eq!(peak(&held[6 * SECOND + 200..]), 0.0);

    let organ = note(&STRING_HZ, 1.0, |_, _| 1.0);
    let held = &hold(&organ, new().with(FADE, 4), 1, false)[0][SECOND / 2..];
    assert!(
        level_db(held, 3_400.0) < level_db(held, 200.0) - 10.0,
        "a steady note loses its highs first too"
    );
}

#[test]
fn drift_moves_timbre_and_image_and_holds_loudness_and_the_mono_sum() {
    let held = hold(
        &plucked(),
        new().with(DRIFT, 100).with(DRIFT_TIME, 2),
        12,
        false,
    );
    let still_db = loudness_db(&hold(&plucked(), new(), 1, false)[0]);
    let (mut brightness_db, mut balances_db) = (Vec::new(), Vec::new());
    for (left, right) in held[0].chunks(SECOND / 4).zip(held[1].chunks(SECOND / 4)) {
        let mono = Vec::from_iter(left.iter().zip(right).map(|(l, r)| l.midpoint(*r)));
        let [left_db, right_db] = [left, right].map(loudness_db);
        let both_db = power_to_db(db_to_gain(2.0 * left_db).midpoint(db_to_gain(2.0 * right_db)));
        assert!((both_db - still_db).abs() < 0.8 && (loudness_db(&mono) - still_db).abs() < 0.8);
        brightness_db.push(level_db(&mono, 1_400.0) - level_db(&mono, 200.0));
        balances_db.push(left_db - right_db);
    }
    let range = |all: &[f32]| {
        all.iter().fold(f32::MIN, |a, &b| a.max(b)) - all.iter().fold(f32::MAX, |a, &b| a.min(b))
    };
    assert!(range(&brightness_db) > 12.0 && range(&balances_db) > 10.0);
    let centred = Vec::from_iter(brightness_db.iter().map(|db| db - mean(&brightness_db)));
    assert!(
        (6..20).all(|lag| correlation(&centred[lag..], &centred[..48 - lag]) < 0.7),
        "there is no cycle"
    );
}

/// The largest fourth difference over the peak. Low partials have next to none unless they click.
fn click_db(samples: &[f32]) -> f32 {
    let fourth = |w: &[f32]| w[4] - 4.0 * w[3] + 6.0 * w[2] - 4.0 * w[1] + w[0];
    gain_to_db(peak(&Vec::from_iter(samples.windows(5).map(fourth))) / peak(samples))
}

fn low_beating_note() -> Audio {
    note(&[110.0, 173.0], 1.5, |index, time_s| {
        (-(index as f64) * time_s).exp() * (1.0 + 0.4 * (TAU * (3.0 + index as f64) * time_s).sin())
    })
}

#[test]
fn no_jump_of_a_control_clicks() {
    let jumps = [
        (LIFE, 200.0),
        (LIFE, 0.0),
        (DRIFT, 100.0),
        (DRIFT_TIME, 1.0),
        (DRIFT, 0.0),
        (TILT, 12.0),
        (TILT, -12.0),
        (TILT, 0.0),
        (RESTORE, 100.0),
        (RESTORE, 0.0),
        (OCTAVE_UP, 0.0),
        (OCTAVE_UP, -80.0),
        (OCTAVE_DOWN, 0.0),
        (OCTAVE_DOWN, -80.0),
        (FADE, 0.5),
        (FADE, 60.0),
        (FADE, 0.0),
        (TRACKING, 0.0),
        (TRACKING, 1.0),
    ];
    let output = perform(&low_beating_note(), new(), &jumps);
    let level = peak(&output[..SECOND / 2]);
    for (index, (parameter, value)) in jumps.into_iter().enumerate() {
        let around = &output[(index + 1) * SECOND / 2 - 100..][..SECOND / 2];
        let click_db = click_db(around) + gain_to_db(peak(around) / level);
        // At its top, Tilt raises the corners of its own ramp by 20 dB against these low partials.
        let limit_db = if parameter == TILT { -48.0 } else { -55.0 };
        assert!(
            click_db < limit_db,
            "{} to {value}: {click_db}",
            parameter.id
        );
    }
}

#[test]
fn a_loop_with_everything_on_has_no_seam() {
    let all = new()
        .with(DRIFT, 100)
        .with(DRIFT_TIME, 2)
        .with(RESTORE, 50)
        .with(TILT, 3)
        .with(OCTAVE_UP, -6)
        .with(FADE, 1);
    for values in [new(), all, all.with(PITCH, 2.5)] {
        for channel in hold(&low_beating_note(), values, 2, true) {
            let seam = [&channel[channel.len() - 2_000..], &channel[..2_000]].concat();
            assert!(click_db(&seam) < -55.0, "{}", click_db(&seam));
            assert_within_db(rms(&channel[SECOND..]), rms(&channel[..SECOND]), 3.0);
        }
    }
}

#[test]
fn a_fade_goes_on_when_the_segment_is_cut_again() {
    let output = perform(
        &plucked(),
        new().with(FADE, 3),
        &[(FADE, 3.0), (LENGTH, 400.0)],
    );
    let fall_db =
        loudness_db(&output[SECOND / 4..SECOND / 2]) - loudness_db(&output[SECOND * 5 / 4..]);
    assert!((15.0..25.0).contains(&fall_db), "{fall_db}");
}

#[test]
fn keys_beat_at_the_pace_of_the_note() {
    let rotary = note(&[300.0, 710.0], 2.0, |_, time_s| {
        1.0 + 0.4 * (TAU * 6.0 * time_s).sin()
    });
    let movement = movement_db(&hold(&rotary, new().with(PITCH, 12), 5, false)[0], 600.0);
    let rises = movement
        .windows(2)
        .filter(|pair| pair[0] < 0.0 && pair[1] >= 0.0)
        .count();
    assert!((26..=34).contains(&rises), "{rises}");
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn any_scrap_of_sound_gives_finite_samples(
        frames in prop::sample::select(vec![0, 1, 500, 2_100, 5_000, 9_000, 20_000]),
        (from, to) in (0.0..1.0f32, 0.0..1.0f32),
        kind in 0..5usize,
        level in prop::sample::select(vec![1e-12, 1.0, 1e4]),
        rate_hz in prop::sample::select(vec![4_000, 22_050]),
    ) {
        let mut random = Random::new(1);
        let sample = |frame: usize| level * match kind {
            0 => 0.0,
            1 => random.sign(),
            2 => f32::from(frame % 4_000 == 7),
            3 => (0.1 * frame as f32 + 2.0 * (0.002 * frame as f32).sin()).sin() * f32::from(frame % 8_000 > 3_000),
            _ => (1e-5 * (frame * frame) as f32).sin(),
        };
        let source = Audio::new(vec![(0..frames).map(sample).collect(), Vec::new()], rate_hz);
        let values = new().with(LIFE, 200).with(DRIFT, 100).with(RESTORE, 100).with(TILT, 12).with(OCTAVE_UP, 0).with(FADE, 1);
        let [start, end] = [from * to, to].map(|share| (share * frames as f32) as usize);
        let held = Renderer::of_part(&Part::new(&source, start..end, &values), values, 2, 3_000, false).into_channels();
        prop_assert!(held.concat().iter().all(|x| x.abs() < 1e3 * level), "{}", peak(&held.concat()));
    }
}
