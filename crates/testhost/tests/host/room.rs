//! Velvet Room through its bundle.

use serde_json::{Value, json};
use velvet_dsp::Audio;
use velvet_dsp::audio::Frames;
use velvet_dsp::level::peak;
use velvet_dsp::room::{Decay, FRAMES};
use velvet_kit::stored::StoredAudio;
use velvet_testhost::host::{
    DEFAULT_RATE_HZ, Event, Plugin, Score, state_from_json, state_to_json,
};
use velvet_testhost::measure::{click_db, correlation, during, largest_difference, level_db};
use velvet_testhost::{signal, suite};

const FILE_T30_S: f32 = 0.6;

fn wet() -> Plugin {
    let mut plugin = Plugin::checked(suite::ROOM);
    plugin.set("Mix", 100);
    plugin
}

fn ping(seconds: f64) -> Score {
    Score::seconds(seconds).input(&[signal::impulse(0)])
}

fn noise(seconds: f64) -> Score {
    Score::seconds(seconds).input(&[signal::noise(1, DEFAULT_RATE_HZ, 0.3)])
}

/// At 2 kHz.
fn t30_s(response: &Audio) -> f32 {
    Decay::of(response.channel(0), response.sample_rate_hz()).t30_s[4].unwrap()
}

fn state_with(key: &str, field: &Value) -> Vec<u8> {
    let mut state = state_to_json(&wet().save_state());
    state["fields"][key] = json!(field.to_string());
    state_from_json(&state)
}

fn file_room(samples: Vec<f32>) -> Value {
    let audio = StoredAudio::encode(&Audio::mono(samples, 44_100));
    json!({"file": {"name": "studio.wav", "layout": "mono", "audio": audio}})
}

fn studio() -> Value {
    let decay = |(n, x): (usize, f32)| x * 1e-3f32.powf(n as f32 / 44_100.0 / FILE_T30_S);
    let noise = signal::noise(7, 44_100, 0.8).into_iter();
    file_room(noise.enumerate().map(decay).collect())
}

#[test]
fn it_has_no_latency_and_reports_a_tail_that_follows_decay() {
    let mut plugin = Plugin::checked(suite::ROOM);
    let response = plugin.render(&ping(0.1));
    assert!(plugin.latency_frames() == 0 && response.channel(0)[0] > 0.9);

    let natural = plugin.tail_frames().unwrap();
    let rest = plugin.render(&Score::frames(natural));
    assert!(level_db(&rest.channel(0)[natural - 4_800..]) < level_db(rest.channel(0)) - 70.0);
    plugin.set("Decay", 2).render(&Score::seconds(0.01));
    let ratio = plugin.tail_frames().unwrap() as f32 / natural as f32;
    assert!((1.8..2.05).contains(&ratio), "{ratio}");
}

#[test]
fn decay_at_two_doubles_t30() {
    let [natural, long] = [1, 2].map(|decay| t30_s(&wet().set("Decay", decay).render(&ping(5.0))));
    assert!((long / natural - 2.0).abs() < 0.1, "{natural} {long}");
}

#[test]
fn every_layout_plays_and_mono_input_gets_a_wide_room() {
    assert_eq!(wet().layouts(), [(2, 2), (1, 2), (1, 1)]);
    let stereo = wet().render(&noise(1.0));
    assert!(wet().set_layout(1, 2).render(&noise(1.0)) == stereo);
    assert!(correlation(stereo.channel(0), stereo.channel(1)).abs() < 0.2);
    let mono = wet().set_layout(1, 1).render(&noise(1.0));
    assert!((level_db(mono.channel(0)) - level_db(stereo.channel(0))).abs() < 1.0);
}

#[test]
fn block_size_does_not_matter_even_under_automation() {
    let score = || {
        (noise(0.8).sweep("Decay", 0.1..0.4, 0.2, 0.9))
            .sweep("Predelay", 0.2..0.5, 0.0, 0.7)
            .at(0.333, Event::set("Shape", "Reversed"))
            .at(0.6, Event::set("Bypass", true))
    };
    let expected = wet().render(&score());
    for blocks in [&[64][..], &[8_192], &[1, 0, 37, 700]] {
        assert!(
            wet().render(&score().blocks(blocks)) == expected,
            "{blocks:?}"
        );
    }
}

#[test]
fn automation_does_not_click() {
    let mut score = Score::seconds(2.5).input(&[signal::sine(220.0, DEFAULT_RATE_HZ, 2.5)]);
    for name in [
        "Mix",
        "Predelay",
        "Decay",
        "Low Decay",
        "Early",
        "Width",
        "Shape",
    ] {
        score = score
            .sweep(name, 1.5..1.9, 0.3, 1.0)
            .sweep(name, 1.9..2.0, 1.0, 0.0);
    }
    let click_db = click_db(during(&wet().render(&score), 0, 1.5..2.5));
    assert!(click_db < -55.0, "{click_db}");
}

#[test]
fn a_stored_room_plays_from_the_first_sample_and_bounces_match() {
    let mut first = Plugin::checked(suite::ROOM);
    first.load_state(&state_with("room", &studio())).unwrap();
    let expected = first.render(&ping(1.0));
    assert!((t30_s(&expected) / FILE_T30_S - 1.0).abs() < 0.06);
    assert!(first.reset().render(&ping(1.0)) == expected);
    assert!(first.deactivate().render(&ping(1.0)) == expected);

    let saved = first.save_state();
    for has_played in [false, true] {
        // Not every host says that it is bouncing.
        let mut reopened = Plugin::checked(suite::ROOM);
        reopened.set_offline(false).activate();
        if has_played {
            reopened.render(&noise(0.2));
        }
        reopened.load_state(&saved).unwrap();
        assert!(reopened.reset().render(&ping(1.0)) == expected);
        assert!(reopened.save_state() == saved);
    }
}

#[test]
fn a_stored_room_is_the_same_at_every_rate() {
    let mut plugin = Plugin::checked(suite::ROOM);
    plugin.load_state(&state_with("room", &studio())).unwrap();
    let [usual, others @ ..] = [48_000, 22_050, 192_000].map(|rate_hz| {
        let response = plugin.set_sample_rate(rate_hz).render(&ping(1.0));
        let band = velvet_dsp::spectrum::band_energies(response.channel(0), rate_hz, &[2e2, 8e3]);
        (t30_s(&response), band[0] * rate_hz as f32)
    });
    for (t30_s, gain) in others {
        assert!((t30_s / usual.0 - 1.0).abs() < 0.03 && (gain / usual.1 - 1.0).abs() < 0.1);
    }
}

#[test]
fn rooms_loaded_during_play_crossfade() {
    let tone = signal::sine(220.0, DEFAULT_RATE_HZ, 4.0);
    let mut parts = tone.chunks(tone.len() / 8).map(<[f32]>::to_vec);
    let mut play = |plugin: &mut Plugin| {
        let score = Score::seconds(0.5).input(&[parts.next().unwrap()]);
        plugin.render(&score).channel(0).to_vec()
    };
    let mut plugin = wet();
    let mut output = [(); 3].map(|()| play(&mut plugin))[2].clone();
    let booth = json!({"factory": "Vocal Booth"});
    for room in [&booth, &studio(), &booth, &studio(), &studio()] {
        plugin.load_state(&state_with("room", room)).unwrap();
        output.extend(play(&mut plugin));
    }
    assert!(click_db(&output[20_000..]) < -55.0);
    assert!((t30_s(&plugin.reset().render(&ping(1.0))) / FILE_T30_S - 1.0).abs() < 0.06);
}

#[test]
fn drawn_frames_are_stored_and_heard() {
    let mut plugin = wet();
    let natural = plugin.render(&ping(0.5));
    let state = state_with("frames", &json!(vec![-12.0; FRAMES]));
    plugin.load_state(&state).unwrap();
    let drawn = plugin.reset().render(&ping(0.5));
    let [natural_db, drawn_db] = [&natural, &drawn].map(|x| level_db(during(x, 0, 0.25..0.5)));
    assert!((natural_db - drawn_db - 12.0).abs() < 0.2);
    assert!(peak(during(&drawn, 0, 0.0..0.03)) == peak(during(&natural, 0, 0.0..0.03)));
}

#[test]
fn a_damaged_room_is_refused_and_the_present_one_stays() {
    let mut plugin = Plugin::checked(suite::ROOM);
    plugin.load_state(&state_with("room", &studio())).unwrap();
    let expected = plugin.render(&ping(0.3));
    let mut corrupt = studio();
    corrupt["file"]["audio"]["checksum"] = json!(1);
    for (key, field) in [
        ("room", corrupt),
        ("room", file_room(vec![0.0; 44_100])),
        ("room", json!({"factory": "Broom Cupboard"})),
        ("frames", json!(vec![99.0; FRAMES])),
        ("frames", json!([0.0])),
    ] {
        assert!(plugin.load_state(&state_with(key, &field)).is_err());
    }
    assert_eq!(
        largest_difference(&plugin.reset().render(&ping(0.3)), &expected),
        0.0
    );
}

#[test]
fn the_host_hears_when_the_tail_changes() {
    let mut plugin = wet();
    plugin.render(&noise(0.5));
    assert!(plugin.requests().take_tail_change());
    let short = plugin.tail_frames();
    plugin.render(&noise(0.1));
    assert!(!plugin.requests().take_tail_change());
    plugin.set("Decay", 2).render(&noise(0.1));
    assert!(plugin.requests().take_tail_change() && plugin.tail_frames() > short);
}
