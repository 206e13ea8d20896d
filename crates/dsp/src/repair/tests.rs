//! Made takes and notes, whose right repair is known.

use std::f32::consts::TAU;
use std::ops::Range;

use proptest::prelude::*;

use super::*;
use crate::parameter::Values;
use crate::signal::audio::{Audio, Frames};
use crate::signal::level::{db_to_gain, peak, rms};
use crate::signal::random::Random;
use crate::signal::spectrum::band_energies;
use crate::sustain::Renderer;
use crate::sustain::parameters::{ALL, MOTION};
use crate::testing::{assert_within_db, correlation, seeded, sine};

const RATE_HZ: u32 = 22_050;
const ROOM: f32 = 0.01;

fn span(from_s: f32, to_s: f32) -> Range<usize> {
    frames(from_s, RATE_HZ)..frames(to_s, RATE_HZ)
}

fn mix(a: &[f32], b: &[f32], gain: f32) -> Vec<f32> {
    a.iter().zip(b).map(|(a, b)| a + gain * b).collect()
}

/// Twelve seconds of dull noise.
fn room(seed: u64) -> Vec<f32> {
    let noise = Random::new(seed).noise(span(0.0, 12.0).end + 1);
    noise
        .windows(2)
        .map(|x| ROOM * (0.8 * x[0] + 0.6 * x[1]))
        .collect()
}

/// Bright bursts 26 dB above the room, for three quarters of the time.
fn with_speech(room: &[f32]) -> Vec<f32> {
    let noise = Random::new(7).noise(room.len()).into_iter().enumerate();
    let words = noise.map(|(n, x)| x * f32::from(n % 20_000 < 15_000));
    mix(room, &words.collect::<Vec<_>>(), 20.0 * ROOM)
}

fn cut_and_fill(mut channels: Vec<Vec<f32>>, holes: &[Range<usize>]) -> Filled {
    for hole in holes {
        channels.iter_mut().for_each(|c| c[hole.clone()].fill(0.0));
    }
    let take = Audio::new(channels, RATE_HZ);
    assert_eq!(silences(&take, 0.0), holes);
    fill(take, holes, None, 1, &mut |_| {}).unwrap()
}

#[test]
fn holes_in_speech_get_the_rooms_colour_and_nothing_else_changes() {
    let (holes, take) = (
        [span(0.0, 0.2), span(5.0, 7.0), span(11.9, 12.0)],
        with_speech(&room(1)),
    );
    let Filled { audio, stretches } = cut_and_fill(vec![take.clone()], &holes);
    assert_eq!(stretches, holes);
    for kept in [span(0.2, 5.0), span(7.0, 11.9)] {
        assert!(audio.channel(0)[kept.clone()] == take[kept]);
    }
    let [made, real] = [audio.channel(0), &room(1)].map(|x| {
        band_energies(
            &x[holes[1].clone()],
            RATE_HZ,
            &[50.0, 400.0, 2e3, 8e3, 11e3],
        )
    });
    (made.iter().zip(real))
        .for_each(|(made, real)| assert_within_db(made.sqrt(), real.sqrt(), 1.0));
}

#[test]
fn channels_keep_their_levels_and_their_likeness() {
    let [a, b] = [1, 2].map(|seed| with_speech(&room(seed)));
    let half = mix(&a, &a, -0.5);
    let (silent, hole) = (vec![0.0; a.len()], span(5.0, 7.0));
    let filled = cut_and_fill(vec![a, half, b, silent], std::slice::from_ref(&hole));
    let made = filled.audio.excerpt(hole);
    assert!(correlation(made.channel(0), made.channel(1)) > 0.99);
    assert!(correlation(made.channel(0), made.channel(2)).abs() < 0.05);
    assert_within_db(rms(made.channel(1)), 0.5 * ROOM, 1.0);
    assert_eq!(peak(made.channel(3)), 0.0);
}

#[test]
fn hum_and_offset_go_through_a_hole_in_phase() {
    let (hum, hole) = (sine(50.3, RATE_HZ, 12.0), span(5.2, 6.2));
    let take = mix(&with_speech(&room(1)), &hum, 5.0 * ROOM);
    let take = take.iter().map(|x| x + 0.1).collect();
    let filled = cut_and_fill(vec![take], std::slice::from_ref(&hole));
    let rest = mix(
        &filled.audio.channel(0)[hole.clone()],
        &hum[hole],
        -5.0 * ROOM,
    );
    // The hum alone has 3.5 times the level of the noise.
    assert!(rms(&rest.iter().map(|x| x - 0.1).collect::<Vec<_>>()) < 1.5 * ROOM);
}

#[test]
fn a_hole_between_two_rooms_passes_from_one_to_the_other() {
    let (mut take, hole) = (with_speech(&room(1)), span(5.0, 7.0));
    take[hole.end..].iter_mut().for_each(|x| *x *= 4.0);
    let made = cut_and_fill(vec![take], &[hole]).audio;
    assert_within_db(rms(&made.channel(0)[span(5.02, 5.1)]), ROOM, 1.5);
    assert_within_db(rms(&made.channel(0)[span(6.8, 6.98)]), 4.0 * ROOM, 1.5);
}

#[test]
fn an_editors_fade_leaves_no_dip_and_a_cut_no_step() {
    let rumble = |x: &[f32]| x.iter().sum::<f32>() / 10.0;
    let (mut take, hole) = (
        room(1).windows(100).map(rumble).collect::<Vec<_>>(),
        span(5.0, 6.0),
    );
    let steps = |x: &[f32]| mix(&x[1..], x, -1.0);
    let usual = rms(&steps(&take));
    let fade = take[span(4.97, 5.0)].iter_mut().rev().enumerate();
    fade.for_each(|(n, x)| *x *= (n + 1) as f32 / span(4.97, 5.0).len() as f32);
    let Filled { audio, stretches } = cut_and_fill(vec![take], std::slice::from_ref(&hole));
    assert!(span(4.975, 4.992).contains(&stretches[0].start) && stretches[0].end == hole.end);
    assert_within_db(rms(&steps(&audio.channel(0)[span(4.99, 5.0)])), usual, 2.0);
    assert!(peak(&steps(&audio.channel(0)[span(5.99, 6.01)])) < 4.0 * usual);
}

#[test]
fn a_given_tone_is_used_at_any_rate_and_none_is_an_error() {
    let take = || Audio::new(vec![vec![0.0; 30_000]; 2], 48_000);
    let (holes, tone) = (silences(&take(), 0.0), Audio::mono(room(1), RATE_HZ));
    let filled = fill(take(), &holes, Some(&tone), 1, &mut |_| {}).unwrap();
    assert_within_db(rms(filled.audio.channel(1)), ROOM, 1.0);
    assert!(fill(take(), &holes, None, 1, &mut |_| {}).is_err());
}

/// Three partials, each falling by `decay_db_per_s` more than the one before.
fn note(duration_s: f32, rate_hz: u32, decay_db_per_s: f32) -> Vec<f32> {
    let at = |n: usize| {
        let time_s = n as f32 / rate_hz as f32;
        let partial = |(k, hz): (i32, f32)| {
            db_to_gain(-decay_db_per_s * k as f32 * time_s) * (TAU * hz * time_s + k as f32).sin()
        };
        (1..).zip([110.0, 331.0, 802.5]).map(partial).sum::<f32>()
    };
    (0..frames(duration_s, rate_hz)).map(at).collect()
}

fn continued(recording: &Audio, decay: Decay, count: usize, block: usize) -> Vec<f32> {
    let ending = Ending::of(recording);
    let segment = recording.excerpt(ending.part());
    let settings = Values::implied_by(ALL, 1).with(MOTION, 0.0);
    let renderer = Renderer::new(&segment, settings, 1, u64::MAX, false);
    let mut continuation =
        Continuation::new(recording, &ending, renderer, Some(segment.frames()), decay);
    let mut samples = vec![f32::NAN; count];
    samples
        .chunks_mut(block)
        .for_each(|block| continuation.render(&mut [block]));
    samples
}

#[test]
fn a_note_goes_on_in_phase_at_any_rate_and_block_size() {
    for rate_hz in [22_050, 192_000] {
        let (whole, end) = (note(1.5, rate_hz, 0.0), rate_hz as usize);
        let recording = Audio::mono(whole[..end].to_vec(), rate_hz);
        let made = continued(&recording, Decay::Held, end / 2, 4_096);
        assert!(rms(&mix(&made, &whole[end..], -1.0)) < 0.1 * rms(&whole));
        assert!((made[0] - whole[end]).abs() < 0.01);
        assert!(made == continued(&recording, Decay::Held, end / 2, 333));
    }
}

#[test]
fn a_dying_note_holds_or_rings_out_as_asked() {
    let whole = note(3.0, RATE_HZ, 6.0);
    let recording = Audio::mono([&whole[span(0.0, 1.0)], &[0.0; 900]].concat(), RATE_HZ);
    assert_eq!(Ending::of(&recording).part().end, span(0.0, 1.0).end);
    let partials = |x: &[f32]| band_energies(x, RATE_HZ, &[50.0, 200.0, 500.0, 1e3]);
    let later =
        |decay| partials(&continued(&recording, decay, span(0.0, 2.0).end, 512)[span(1.0, 1.2)]);
    for (decay, real, gain) in [
        (Decay::Measured, span(2.0, 2.2), 1.0),
        (Decay::Held, span(0.9, 1.1), 1.0),
        (Decay::Within(3.3), span(0.9, 1.1), 0.1),
    ] {
        for (made, real) in later(decay).iter().zip(partials(&whole[real])) {
            assert_within_db(made.sqrt(), gain * real.sqrt(), 1.5);
        }
    }
}

#[test]
fn only_a_dying_sound_has_a_decay_time() {
    let time_s = |samples| Ending::of(&Audio::mono(samples, RATE_HZ)).decay_time_s();
    assert_eq!(
        (time_s(note(2.0, RATE_HZ, 0.0)), time_s(room(1))),
        (None, None)
    );
    let dying = room(1).into_iter().enumerate().take(40_000);
    let dying = dying.map(|(n, x)| x * db_to_gain(-20.0 * n as f32 / RATE_HZ as f32));
    let measured_s = time_s([vec![0.0; 30_000], dying.take(12_000).collect()].concat());
    assert!((measured_s.unwrap() - 3.0).abs() < 0.3, "{measured_s:?}");
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn any_holes_in_any_take_are_filled_with_bounded_sound(
        length in 0..40_000_usize,
        rate_hz in prop::sample::select(&[4_000, 8_000, 44_100][..]),
        holes in prop::collection::vec((0..30_000_usize, prop_oneof![0..4_usize, 0..5_000_usize]), 0..6),
    ) {
        let take = Audio::mono(room(1)[..length].to_vec(), rate_hz);
        let holes: Vec<_> = holes.iter().map(|(start, frames)| *start..start + frames).collect();
        if let Ok(Filled { audio, stretches }) = fill(take.clone(), &holes, None, 1, &mut |_| {}) {
            prop_assert!(peak(audio.channel(0)) < 10.0 * ROOM);
            let is_filled = |frame: usize| stretches.iter().any(|stretch| stretch.contains(&frame));
            for (frame, (made, real)) in audio.channel(0).iter().zip(take.channel(0)).enumerate() {
                prop_assert_eq!(made != real, is_filled(frame));
            }
        }
    }

    #[test]
    fn any_ending_goes_on_with_bounded_sound(
        length in prop_oneof![1..200_usize, 200..9_000_usize],
        last in prop_oneof![Just(0.0), Just(1.0_f32)],
    ) {
        let recording = Audio::mono([&room(1)[..length], &[last]].concat(), 8_000);
        let made = continued(&recording, Decay::Measured, 8_000, 512);
        prop_assert!(made.iter().all(|x| x.abs() < 3.0));
    }
}

#[test]
fn silence_is_found_in_a_law_which_has_no_zero() {
    let (step, hole) = (1.0 / 4_096.0, span(1.0, 1.5));
    let coded = |x: &f32| (2.0 * (x / step / 2.0).floor() + 1.0) * step;
    let mut samples: Vec<f32> = room(1).iter().map(coded).collect();
    samples[hole.clone()].fill(step);
    // Dither makes it flicker between its two smallest values.
    samples[hole.start + 100] = -step;
    let found = silences(&Audio::mono(samples, RATE_HZ), 0.0);
    assert!(
        found.len() == 1 && found[0].len().abs_diff(hole.len()) < 5,
        "{found:?}"
    );
    let quiet = room(1).iter().map(|x| x / 1_000.0).collect();
    assert_eq!(silences(&Audio::mono(quiet, RATE_HZ), 0.0), []);
}
