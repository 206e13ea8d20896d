//! One2Many, through its CLAP bundle.

use serde_json::json;
use velvet_dsp::Audio;
use velvet_dsp::audio::Frames;
use velvet_testhost::host::{Event, Plugin, Score, state_from_json, state_to_json};
use velvet_testhost::measure::{
    assert_within_db, click_db, correlation, largest_difference, peak, rms,
};
use velvet_testhost::{signal, suite};

const RATE_HZ: u32 = 48_000;
const PERIOD: usize = 6_000;

fn plugin() -> Plugin {
    Plugin::checked(suite::ONE2MANY)
}

fn machine_gun(count: usize) -> Vec<f32> {
    [vec![0.0; PERIOD], signal::hits(count, RATE_HZ, 0.125)].concat()
}

fn score(input: &[f32]) -> Score {
    Score::frames(input.len() + PERIOD).input(&[input.to_vec()])
}

fn note() -> Event {
    Event::Midi([0x90, 38, 100])
}

fn first_difference(a: &Audio, b: &Audio) -> Option<usize> {
    a.channel(0)
        .iter()
        .zip(b.channel(0))
        .position(|(a, b)| a != b)
}

/// The plugin's state with these learned values.
fn state_with(plugin: &mut Plugin, learned: serde_json::Value) -> Vec<u8> {
    let mut state = state_to_json(&plugin.save_state());
    state["fields"]["learned"] = learned.to_string().into();
    state_from_json(&state)
}

#[test]
fn the_reported_latency_is_the_measured_one() {
    for (rate_hz, lookahead, bypass, latency) in [
        (22_050, true, false, 220),
        (44_100, true, true, 441),
        (192_000, true, false, 1_920),
        (48_000, false, false, 0),
        (48_000, false, true, 0),
    ] {
        let mut plugin = plugin();
        plugin
            .set_sample_rate(rate_hz)
            .set("Lookahead", lookahead)
            .set("Bypass", bypass);
        let output = plugin.render(&score(&signal::impulse(1_001)));
        let arrival = output.channel(1).iter().position(|&sample| sample != 0.0);
        assert_eq!(
            (plugin.latency_frames(), arrival),
            (latency, Some(1_001 + latency))
        );
    }
}

#[test]
fn switching_lookahead_tells_the_host() {
    let mut plugin = plugin();
    plugin.render(&Score::seconds(0.1).at(0.05, Event::set("Lookahead", false)));
    assert_eq!(plugin.latency_frames(), 0);
}

#[test]
fn no_amount_and_no_scatter_is_bit_exact_in_mono_and_stereo() {
    let input = machine_gun(4);
    for channels in [1, 2] {
        let mut plugin = plugin();
        let output = plugin
            .set_layout(channels, channels)
            .set("Amount", 0.0)
            .set("Scatter", 0.0)
            .render(&score(&input));
        assert_eq!(output.channel_count(), channels);
        assert!(output.channel(1)[480..][..input.len()] == input);
    }
}

#[test]
fn a_note_changes_the_filter_on_its_exact_sample() {
    // Loud and steady, so that even the first step of the fade shows.
    let input = vec![0.5; 8_000];
    let render = |lookahead: bool, events: &[(usize, Event)]| {
        let add =
            |score: Score, (frame, event): &(usize, Event)| score.at_frame(*frame, event.clone());
        let mut plugin = plugin();
        plugin
            .set("Trigger", "MIDI")
            .set("Lookahead", lookahead)
            .set("Scatter", 0.0)
            .set("Level Match", false);
        plugin.render(&events.iter().fold(score(&input), add))
    };
    for lookahead in [false, true] {
        let unplayed = render(lookahead, &[]);
        for frame in [2_047, 2_048, 3_333] {
            assert_eq!(
                first_difference(&render(lookahead, &[(frame, note())]), &unplayed),
                Some(frame)
            );
        }
        let released = render(lookahead, &[(2_000, Event::Midi([0x90, 38, 0]))]);
        assert_eq!(first_difference(&released, &unplayed), None);
    }
    let chord = render(true, &[(2_000, note()), (2_000, note()), (2_300, note())]);
    assert_eq!(chord, render(true, &[(2_000, note())]));
}

#[test]
fn a_machine_gun_comes_out_with_every_hit_different_and_its_level_held() {
    let input = machine_gun(24);
    for (amount, length) in [(0.2, "4 ms"), (0.5, "30 ms"), (0.4, "2 ms")] {
        let output = plugin()
            .set("Amount", amount)
            .set("Length", length)
            .render(&score(&input));
        let hits: Vec<_> = output.channel(0)[PERIOD + 480..]
            .chunks_exact(PERIOD)
            .collect();
        assert_eq!(hits.len(), 24);
        for (index, hit) in hits.iter().enumerate() {
            assert_within_db(rms(hit), rms(&input[PERIOD..2 * PERIOD]), 1.5);
            assert!(
                hits[..index]
                    .iter()
                    .all(|other| correlation(hit, other) < 0.98)
            );
        }
        assert!(output.channel(0) == output.channel(1));
    }
}

#[test]
fn the_sidechain_triggers_only_when_chosen() {
    let (input, key) = (signal::sine(220.0, RATE_HZ, 0.5), machine_gun(1));
    let first_change = |trigger: &str| {
        let render = |score: Score| plugin().set("Trigger", trigger).render(&score);
        first_difference(
            &render(score(&input).sidechain(std::slice::from_ref(&key))),
            &render(score(&input)),
        )
    };
    assert!(first_change("Sidechain").is_some_and(|frame| (PERIOD..PERIOD + 200).contains(&frame)));
    assert_eq!((first_change("Audio"), first_change("MIDI")), (None, None));
}

#[test]
fn every_bounce_with_a_seed_is_the_same_at_any_block_size() {
    let played = || {
        score(&machine_gun(4))
            .at_frame(9_001, Event::set("Length", "20 ms"))
            .at_frame(20_000, Event::set("Length", "4 ms"))
    };
    let mut plugin = plugin();
    let first = plugin.set("Length", "4 ms").render(&played());
    for blocks in [&[1][..], &[8_192], &[0, 37, 500]] {
        assert_eq!(
            largest_difference(&plugin.reset().render(&played().blocks(blocks)), &first),
            0.0
        );
    }
    assert!(largest_difference(&plugin.set("Seed", 2.0).reset().render(&played()), &first) > 0.05);
}

#[test]
fn notes_automation_and_bypass_do_not_click_on_a_bass_note() {
    let bass = signal::sine(55.0, RATE_HZ, 2.0);
    let mut played = Score::seconds(2.0)
        .input(&[bass])
        .sweep("Amount", 0.3..0.9, 0.2, 0.9)
        .sweep("Shelf Freq", 0.6..1.2, 0.0, 1.0);
    played = played
        .at(1.3, Event::set("Bypass", true))
        .at(1.5, Event::set("Bypass", false))
        .at(1.7, Event::set("Gain", "-12 dB"));
    let played = (2..20).fold(played, |score, step| {
        score.at(0.1007 * f64::from(step), note())
    });
    let output = plugin().set("Trigger", "MIDI").render(&played);
    let click_db = click_db(&output.channel(0)[4_800..]);
    assert!(click_db < -70.0, "{click_db}");
}

#[test]
fn learned_depths_are_played_and_saved_and_damaged_ones_refused() {
    let played = score(&machine_gun(4));
    let (mut taught, mut restored) = (plugin(), plugin());
    let plain = taught.render(&played);
    let state = state_with(
        &mut taught,
        json!({"band_depths": vec![9.0; 24], "band_amount": 0.2}),
    );
    taught.load_state(&state).unwrap();
    let learned = taught.reset().render(&played);
    assert!(largest_difference(&learned, &plain) > 0.1 * peak(plain.channel(0)));

    restored.load_state(&taught.save_state()).unwrap();
    for damaged in [
        json!({"band_depths": vec![9.0; 23], "band_amount": 0.2}),
        json!({"band_depths": vec![1e9; 24], "band_amount": 0.2}),
        json!({"band_depths": vec![9.0; 24], "band_amount": 0}),
        json!({"band_scatter": vec![2.0; 8]}),
        json!({"amount": 2.0}),
        json!({"bands": 1}),
        json!(null),
    ] {
        assert!(
            restored
                .load_state(&state_with(plugin().set("Amount", 1.0), damaged))
                .is_err()
        );
    }
    assert_eq!(largest_difference(&restored.render(&played), &learned), 0.0);

    restored.load_state(&plugin().save_state()).unwrap();
    assert_eq!(
        largest_difference(&restored.reset().render(&played), &plain),
        0.0
    );
}

#[test]
fn the_host_may_stop_calling_after_the_tail() {
    let (mut plugin, input) = (plugin(), machine_gun(4));
    plugin
        .set("Length", "50 ms")
        .set("Timing Spread", "20 ms")
        .set("Pitch Spread", "100 ct");
    let rendered = plugin.render_raw(&Score::seconds(2.0).input(std::slice::from_ref(&input)));
    let tail_frames = plugin.tail_frames().expect("the tail ends");
    assert!(!rendered.keeps_alive && tail_frames <= RATE_HZ as usize / 2);
    assert_eq!(
        peak(&rendered.channels[0][input.len() + tail_frames + 128..]),
        0.0
    );
}

#[test]
fn a_learned_value_that_no_window_has_set_comes_back_as_its_parameter() {
    let mut plugin = plugin();
    let state = state_with(
        &mut plugin,
        json!({"band_scatter": vec![1.0; 8], "scatter": 50.0, "pulses": 5}),
    );
    plugin.load_state(&state).unwrap();
    assert_eq!(
        [plugin.text("Scatter"), plugin.text("Pulses")],
        ["50 %", "5"]
    );
    let saved = state_to_json(&plugin.save_state())["fields"]["learned"].to_string();
    assert!(saved.contains("band_scatter") && !saved.contains("pulses"));
}
