//! Scatter and the spreads, live and in variants.

use super::learn::likeness::likeness;
use super::playing::click_db;
use super::*;
use crate::parameter::{Parameter, Values};
use crate::processor::{self, NoteEvent, NoteName};
use crate::signal::filter::{BUTTERWORTH_Q, Svf, Tuning};
use crate::signal::level::{energy, gain_to_db, peak, rms};
use crate::testing::{assert_within_db, correlation, largest_difference, sine};
use crate::{Audio, Processor};

type Changes<'a> = &'a [(&'a Parameter, f32)];

const PERIOD_S: f32 = 0.4;
/// Each hit is cut out from this long before its time.
const LEAD_S: f32 = 0.02;
const HITS: usize = 32;
const EVERYTHING: Changes = &[
    (SCATTER, 100.0),
    (LEVEL_SPREAD, 6.0),
    (PITCH_SPREAD, 100.0),
    (DECAY_SPREAD, 50.0),
    (TIMING_SPREAD, 20.0),
];

/// With no filter and no scatter, but for `changes`.
fn values(changes: Changes) -> Values {
    let mut values = Values::new(ALL);
    for &(parameter, value) in [(AMOUNT, 0.0), (SCATTER, 0.0)].iter().chain(changes) {
        values.set(parameter, value);
    }
    values
}

fn engine(changes: Changes, rate_hz: u32) -> One2Many {
    let mut engine = One2Many::new(rate_hz, 1);
    engine.set_all(&values(changes));
    engine
}

fn play(engine: &mut One2Many, input: &[f32]) -> Vec<f32> {
    let mut output = input.to_vec();
    engine.process(&mut [&mut output]);
    output
}

fn note() -> processor::Event {
    processor::Event::Note(NoteEvent::NoteOn(NoteName::default(), 1.0))
}

/// With a note at the start of every `period` frames.
fn play_notes(changes: Changes, input: &[f32], period: usize) -> Vec<f32> {
    let mut engine = engine(
        &[changes, &[(TRIGGER, 2.0), (HOLD, 10.0)]].concat(),
        RATE_HZ,
    );
    let part = |part| {
        engine.handle(note());
        play(&mut engine, part)
    };
    input.chunks(period).flat_map(part).collect()
}

/// The versions of `hit` that a track gives, and those that [`Variants`] gives, after [`LEAD_S`].
fn versions(hit: &[f32], changes: Changes, rate_hz: u32) -> [Vec<Vec<f32>>; 2] {
    let (period, lead) = (frames(PERIOD_S, rate_hz), frames(LEAD_S, rate_hz));
    let mut engine = engine(changes, rate_hz);
    let track = play(
        &mut engine,
        &pattern(&[hit[..hit.len().min(period - lead)].into()], HITS, period),
    );
    let first = period + engine.latency_frames() + engine.lateness_frames() - lead;
    let live = track[first..]
        .chunks_exact(period)
        .take(HITS)
        .map(Vec::from);
    let source = Audio::mono([&vec![0.0; lead], hit].concat(), rate_hz);
    let variants = Variants::of(&source, engine.program(), Method::One2Many).take(HITS);
    [
        live.collect(),
        variants.map(|variant| variant.channel(0).into()).collect(),
    ]
}

fn mean_and_deviation(values: impl Iterator<Item = f32>) -> (f32, f32) {
    let values: Vec<f32> = values.collect();
    let mean = values.iter().sum::<f32>() / values.len() as f32;
    (
        mean,
        rms(&values.iter().map(|value| value - mean).collect::<Vec<_>>()),
    )
}

/// A sine that falls by 8.7 dB in 40 ms.
fn ping(rate_hz: u32) -> Vec<f32> {
    let decay =
        |(frame, sample): (usize, f32)| sample * (frame as f32 / rate_hz as f32 / -0.04).exp();
    sine(440.0, rate_hz, 0.37)
        .into_iter()
        .enumerate()
        .map(decay)
        .collect()
}

/// The level in decibels, the pitch in cents, the log of the decay rate and the time in
/// milliseconds of a [`ping`], each from an origin of its own.
fn measure_ping(hit: &[f32], rate_hz: u32) -> [f32; 4] {
    let attack = hit.iter().position(|x| x.abs() > 0.3 * peak(hit)).unwrap();
    let part =
        |from_s, to_s| &hit[attack + frames(from_s, rate_hz)..attack + frames(to_s, rate_hz)];
    let rises =
        (part(0.0, 0.2).windows(2).enumerate()).filter(|(_, pair)| pair[0] <= 0.0 && pair[1] > 0.0);
    let rises: Vec<f32> = rises
        .map(|(n, pair)| n as f32 + pair[0] / (pair[0] - pair[1]))
        .collect();
    let cycle = (rises[rises.len() - 1] - rises[0]) / (rises.len() - 1) as f32;
    [
        gain_to_db(peak(hit)),
        -1_200.0 * cycle.log2(),
        (rms(part(0.025, 0.05)) / rms(part(0.1, 0.125))).ln().ln(),
        1e3 * attack as f32 / rate_hz as f32,
    ]
}

#[test]
fn each_spread_has_the_size_asked_for_and_moves_nothing_else() {
    let spreads = [
        (LEVEL_SPREAD, 3.0, 3.0),
        (PITCH_SPREAD, 30.0, 30.0),
        (DECAY_SPREAD, 20.0, 0.2),
        (TIMING_SPREAD, 5.0, 5.0),
    ];
    let negligible = [0.25, 1.0, 0.05, 0.1];
    for (which, ((parameter, value, wanted), rate_hz)) in
        spreads.into_iter().zip(RATES_HZ).enumerate()
    {
        for hits in versions(&ping(rate_hz), &[(parameter, value)], rate_hz) {
            let measures: Vec<_> = hits.iter().map(|hit| measure_ping(hit, rate_hz)).collect();
            for kind in 0..4 {
                let (_, size) = mean_and_deviation(measures.iter().map(|measures| measures[kind]));
                let is_right = match kind == which {
                    true => (size / wanted - 1.0).abs() < 0.08,
                    false => size < negligible[kind],
                };
                assert!(
                    is_right,
                    "{}: measure {kind} varies by {size}",
                    parameter.id
                );
            }
        }
    }
}

#[test]
fn hits_are_centred_on_the_stated_lateness_and_the_latency_stays() {
    let [hits, _] = versions(
        &ping(RATE_HZ),
        &[(TIMING_SPREAD, 8.0), (PITCH_SPREAD, 20.0)],
        RATE_HZ,
    );
    let (mean_ms, _) = mean_and_deviation(hits.iter().map(|hit| measure_ping(hit, RATE_HZ)[3]));
    assert!((mean_ms - 1e3 * LEAD_S).abs() < 0.8, "{mean_ms}");
    assert_eq!(engine(EVERYTHING, RATE_HZ).latency_frames(), 480);
    assert_eq!(
        engine(&[(TIMING_SPREAD, 0.8)], RATE_HZ).lateness_frames(),
        0
    );
}

/// The octave around `centre_hz`.
pub fn octave(samples: &[f32], centre_hz: f32, rate_hz: u32) -> Vec<f32> {
    let [low, high] =
        [0.7, 1.4].map(|ratio| Tuning::new(ratio * centre_hz, BUTTERWORTH_Q, rate_hz as f32));
    let mut filters = [Svf::default(); 2];
    let filter = |&x: &f32| {
        let above = filters[0].split(&low, x).high;
        filters[1].split(&high, above).low
    };
    samples.iter().map(filter).collect()
}

#[test]
fn scatter_parts_the_waveforms_and_keeps_the_attack_and_each_octaves_envelope() {
    for rate_hz in [22_050, 44_100, 96_000] {
        let (hit, lead) = (snare(rate_hz), frames(LEAD_S, rate_hz));
        let dry = [&vec![0.0; lead], &hit[..]].concat();
        for hits in versions(&hit, &[(SCATTER, 50.0)], rate_hz) {
            let bodies: Vec<_> = hits.iter().map(|hit| hit[lead..].to_vec()).collect();
            let alike = likeness(&bodies, rate_hz as f32);
            assert!(
                alike[0] > 0.9 && alike[5] < 0.4,
                "{alike:?} at {rate_hz} Hz"
            );

            let attack = ..lead + frames(0.003, rate_hz);
            for hit in &hits {
                assert!(correlation(&hit[attack], &dry[attack]) > 0.98);
                assert!(peak(&hit[..lead]) < 1e-3, "pre-echo at {rate_hz} Hz");
            }
            for centre_hz in [250.0, 1_000.0, 4_000.0] {
                let bands = [&dry, &hits[3]].map(|hit| octave(&hit[lead..], centre_hz, rate_hz));
                let [dry, wet] = bands
                    .each_ref()
                    .map(|band| band.chunks(frames(0.02, rate_hz)));
                for (dry, wet) in dry.zip(wet).take(8) {
                    assert_within_db(rms(wet), rms(dry), 2.0);
                }
            }
        }
    }
}

#[test]
fn scatter_leaves_a_kick_its_weight_and_a_bass_note_clean() {
    let hit = kick(RATE_HZ);
    for hit_out in &versions(&hit, &[(SCATTER, 100.0)], RATE_HZ)[0] {
        let played = &hit_out[frames(LEAD_S, RATE_HZ)..][..9_600];
        assert!(correlation(played, &hit[..9_600]) > 0.99);
        assert_within_db(rms(played), rms(&hit[..9_600]), 0.1);
    }
    let bass = sine(55.0, RATE_HZ, 0.5);
    let output = play_notes(&[(SCATTER, 100.0)], &bass, 5_000);
    let buzz_db = gain_to_db(largest_difference(
        &output[5_280..],
        &bass[4_800..bass.len() - 480],
    ));
    assert!(buzz_db < -42.0, "{buzz_db}");
}

#[test]
fn scatter_keeps_a_panned_sound_in_its_place() {
    let mut engine = One2Many::new(RATE_HZ, 2);
    engine.set_all(&values(EVERYTHING));
    let mut left = pattern(&[snare(RATE_HZ)], 3, 9_000);
    let mut right: Vec<f32> = left.iter().map(|x| x / 4.0).collect();
    engine.process(&mut [&mut left, &mut right]);
    let quarter: Vec<f32> = left.iter().map(|x| x / 4.0).collect();
    assert!(peak(&right) > 0.05 && largest_difference(&quarter, &right) < 1e-5);
}

#[test]
fn spreads_do_not_click_on_a_bass_note_however_fast_the_hits() {
    let bass = sine(55.0, RATE_HZ, 2.0);
    for period in [487, 2_999, 30_011] {
        let output = play_notes(&EVERYTHING[1..], &bass, period);
        // Against the loudest hit, which is 10 dB up.
        let click_db = click_db(&output) - gain_to_db(peak(&output));
        assert!(click_db < -60.0, "{click_db} dB every {period} frames");
    }
}

#[test]
fn a_late_or_sharp_hit_leaves_no_gap_in_the_tail_before_it() {
    let tail = Random::new(1).noise(96_000);
    let output = play_notes(
        &[(TIMING_SPREAD, 20.0), (PITCH_SPREAD, 100.0)],
        &tail,
        7_001,
    );
    for stretch in output[4_800..].chunks_exact(240) {
        assert_within_db(rms(stretch), 0.9, 3.5);
    }
}

#[test]
fn every_attack_is_heard_once_at_the_widest_spreads() {
    let click = hihat(RATE_HZ);
    let track = pattern(&[click], 40, 6_000);
    let output = play(
        &mut engine(&[(TIMING_SPREAD, 20.0), (PITCH_SPREAD, 100.0)], RATE_HZ),
        &track,
    );
    let least = 0.5 * peak(&track);
    let loud: Vec<usize> = (0..output.len())
        .filter(|&n| output[n].abs() > least)
        .collect();
    let attacks = 1 + loud
        .windows(2)
        .filter(|pair| pair[1] - pair[0] > 400)
        .count();
    assert_eq!(attacks, 40);
    assert_within_db(rms(&output), rms(&track), 0.7);
}

#[test]
fn switching_them_on_and_off_does_not_click_and_off_is_bit_exact() {
    let bass = sine(55.0, RATE_HZ, 1.0);
    for (off, value) in [(AMOUNT, 0.0), (LOOKAHEAD, 0.0), (BYPASS, 1.0)] {
        let (mut engine, mut output) = (engine(&[(TRIGGER, 2.0)], RATE_HZ), Vec::new());
        for (step, part) in bass.chunks(8_000).enumerate() {
            match step {
                1 => engine.set_all(&values(&[EVERYTHING, &[(TRIGGER, 2.0)]].concat())),
                2 => engine.handle(note()),
                3 if off == AMOUNT => engine.set_all(&values(&[])),
                3 => engine.set(off, value),
                _ => {}
            }
            output.extend(play(&mut engine, part));
        }
        let dry = |frames: std::ops::Range<usize>, latency: usize| {
            &bass[frames.start - latency..frames.end - latency]
        };
        assert!(largest_difference(&output[20_000..24_000], dry(20_000..24_000, 480)) > 0.1);
        assert!(
            output[28_000..] == *dry(28_000..48_000, engine.latency_frames()),
            "{}",
            off.id
        );
        assert!(
            click_db(&output) < -50.0,
            "{}: {}",
            off.id,
            click_db(&output)
        );
    }
}

#[test]
fn it_rests_in_silence_and_wakes_with_what_it_would_have_played() {
    // A swell, which the old filter plays until it is detected, and then some hits.
    let swell = (0..)
        .zip(sine(300.0, RATE_HZ, 0.1))
        .map(|(n, x)| x * 1e-6 * n as f32);
    let sound: Vec<f32> = swell.chain(pattern(&[snare(RATE_HZ)], 2, 9_000)).collect();
    for changes in [
        &[(AMOUNT, 0.5)],
        &[(AMOUNT, 0.5), (SCATTER, 50.0), (TIMING_SPREAD, 9.0)][..],
    ] {
        let [rested, awake] = [0.0, 1e-30].map(|silence| {
            let mut engine = engine(changes, RATE_HZ);
            play(&mut engine, &sound);
            let tail = engine.tail_frames().unwrap() + 2 * crate::CHUNK;
            play(&mut engine, &vec![silence; tail]);
            assert_eq!(engine.is_resting(), silence == 0.0);
            play(&mut engine, &vec![silence; 30_011]);
            let output = play(&mut engine, &sound);
            assert!(!engine.is_resting() && energy(&output) > 1.0);
            output
        });
        assert!(largest_difference(&rested, &awake) < 1e-4 * peak(&awake));
    }
}

#[test]
fn a_note_a_key_or_a_knob_wakes_it() {
    type Waker = fn(&mut One2Many);
    let wakers: [(f32, Waker); 3] = [
        (2.0, |engine| engine.handle(note())),
        (1.0, |engine| {
            engine.process_with_sidechain(&mut [&mut [0.0; 999]], &[&snare(RATE_HZ)])
        }),
        (0.0, |engine| engine.set(SEED, 5.0)),
    ];
    for (trigger, wake) in wakers {
        let mut engine = engine(&[(TRIGGER, trigger)], RATE_HZ);
        play(&mut engine, &[0.0; 30_001]);
        let (was_resting, draw) = (engine.is_resting(), *engine.draw().unwrap());
        wake(&mut engine);
        play(&mut engine, &[0.0; 100]);
        assert!(was_resting && !engine.is_resting() && *engine.draw().unwrap() != draw);
    }
}
