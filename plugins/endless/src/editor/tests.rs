//! The editors operated as a user would, with the plugin's own audio running.

use std::f32::consts::TAU;
use std::fs;
use std::path::PathBuf;

use egui::{Pos2, Vec2, pos2, vec2};
use nice_plug::midi::{Channel, Key, VoiceID};
use nice_plug::prelude::*;
use velvet_dsp::audio::{Audio, Frames};
use velvet_dsp::level::{gain_to_db, rms};
use velvet_dsp::random::Random;
use velvet_dsp::sustain::Capture;
use velvet_dsp::sustain::parameters::{ALL, FREEZE, METHODS};
use velvet_files::{Depth, read, write_wav};
use velvet_kit::ui::testing::{Player, Rig};

use super::EndlessView;
use crate::{Endless, EndlessFx};

const RATE_HZ: u32 = Player::<Endless>::SAMPLE_RATE_HZ;
/// A frame for every 400 ms of audio keeps the tests quick.
const BLOCKS_PER_FRAME: usize = 16;

type Editor = Rig<EndlessView>;

fn simple() -> (Editor, Player<Endless>) {
    let plugin = Endless::default();
    (Rig::new(plugin.view()), Player::new(plugin))
}

/// On the full page.
fn instrument() -> (Editor, Player<Endless>) {
    let (mut rig, player) = simple();
    rig.click("More controls");
    (rig, player)
}

fn frames(seconds: f32) -> usize {
    (seconds * RATE_HZ as f32) as usize
}

/// An A3 with a little breath, struck anew every second.
fn notes(seconds: f32) -> Vec<f32> {
    let mut random = Random::new(1);
    let sample = |frame: usize| {
        let time_s = (frame % RATE_HZ as usize) as f32 / RATE_HZ as f32;
        let partial =
            |n: f32| (TAU * 220.0 * n * time_s).sin() * (-time_s * (1.0 + 0.4 * n)).exp() / n;
        0.3 * (1..6).map(|n| partial(n as f32)).sum::<f32>() + random.between(-0.002, 0.002)
    };
    (0..frames(seconds)).map(sample).collect()
}

fn listen<P: Plugin>(rig: &mut Editor, player: &mut Player<P>, seconds: f32) -> f32 {
    let output = player.play(rig, &vec![0.0; frames(seconds)], BLOCKS_PER_FRAME);
    gain_to_db(rms(&output[output.len() / 2..]))
}

/// Loads four seconds of notes.
fn load(rig: &mut Editor) -> PathBuf {
    let path = rig.folder().join("notes.wav");
    write_wav(&path, &Audio::mono(notes(4.0), RATE_HZ), Depth::default()).unwrap();
    rig.drop_files(&[&path]);
    path
}

fn take_id(rig: &mut Editor) -> Option<u64> {
    newest(rig).map(|capture| capture.take.id())
}

fn newest(rig: &mut Editor) -> Option<Capture> {
    let state = &rig.view().state;
    let controls = state.knobs.values();
    state.shared().store_under(&controls).layers(controls)[0].clone()
}

/// Where a time of the four-second take is, and how wide a second is.
fn on_take(rig: &Editor, seconds: f32) -> (Pos2, Vec2) {
    let plot = rig.rect("Region").shrink2(vec2(7.0, 0.0));
    let second = vec2(plot.width() / 4.0, 0.0);
    (
        pos2(plot.left(), plot.center().y) + seconds * second,
        second,
    )
}

fn moved(rig: &Editor) -> Vec<String> {
    let mut ids: Vec<_> = rig
        .gestures()
        .into_iter()
        .map(|gesture| gesture.id)
        .collect();
    ids.sort();
    ids
}

#[track_caller]
fn assert_region(rig: &mut Editor, expected_s: [f32; 2]) {
    let region = newest(rig).unwrap().recipe.region();
    let actual_s = [region.start, region.end].map(|frame| frame as f32 / RATE_HZ as f32);
    assert!(
        (0..2).all(|end| (actual_s[end] - expected_s[end]).abs() < 0.01),
        "{actual_s:?}"
    );
}

#[test]
fn freeze_latches_and_the_sound_carries_on() {
    let (mut rig, mut player) = simple();
    assert!(rig.shows("sidechain input") && rig.shows("drop an audio file"));
    rig.picture("endless-empty");
    player.play(&mut rig, &notes(4.6), BLOCKS_PER_FRAME);
    assert!(!rig.shows("sidechain input"));
    rig.picture("endless-listening");

    rig.click("Freeze");
    assert_eq!(rig.gestures()[0].values, [1.0]);
    assert!(listen(&mut rig, &mut player, 1.5) > -30.0);
    assert!(rig.shows("Velvet ready") && rig.shows("Held by Freeze"));
    assert!(rig.view().monitor.places().count() > 10);
    rig.picture("endless-frozen");
    rig.click("More controls");
    listen(&mut rig, &mut player, 0.8);
    assert!(rig.shows("Root A3"));
    rig.picture("endless-full");

    rig.click("Freeze");
    assert!(listen(&mut rig, &mut player, 2.0) < -90.0);
}

#[test]
fn a_momentary_freeze_ends_with_the_press_or_the_window() {
    let (mut rig, _player) = instrument();
    let knobs = rig.view().state.knobs.clone();
    rig.click("Button: Momentary");
    let button = rig.rect("Freeze").center();
    rig.button(button, true);
    rig.rest();
    assert!(knobs.values().is_on(FREEZE));
    rig.button(button, false);
    assert_eq!(rig.gestures()[0].values, [1.0, 0.0]);
    rig.button(button, true);
    drop(rig);
    assert!(!knobs.values().is_on(FREEZE));
}

#[test]
fn the_segment_is_dragged_resized_and_fetched() {
    let (mut rig, _player) = instrument();
    load(&mut rig);
    rig.enter("Position value", "0");
    rig.gestures();
    let (middle, second) = on_take(&rig, 0.25);
    rig.drag(middle, second);
    assert_region(&mut rig, [1.0, 1.5]);
    assert_eq!(moved(&rig), ["position"]);

    rig.drag(on_take(&rig, 1.5).0, second);
    assert_region(&mut rig, [1.0, 2.5]);
    assert_eq!(moved(&rig), ["length", "position"]);
    rig.drag(on_take(&rig, 1.0).0, 3.0 * second);
    assert_region(&mut rig, [2.48, 2.5]);
    rig.drag(on_take(&rig, 0.5).0, Vec2::ZERO);
    assert_region(&mut rig, [0.49, 0.51]);
}

#[test]
fn a_texture_has_its_own_region_and_each_method_its_own_knobs() {
    let (mut rig, mut player) = instrument();
    load(&mut rig);
    let shown = |rig: &Editor| {
        ["Vibrato", "Density", "Order", "Variety", "Shortest Event"].map(|name| rig.shows(name))
    };
    assert_eq!(shown(&rig), [true, true, false, false, false]);
    rig.pick("Method", "LP: hum and room tone, smoothed");
    assert_eq!(shown(&rig), [true, false, true, false, false]);
    assert!(rig.shows("Rendering LP"));
    rig.pick("Method", "Events: drops, steps and calls, kept whole");
    assert_eq!(shown(&rig), [false, false, false, true, true]);

    let (start, second) = on_take(&rig, 0.0);
    rig.drag(start, 0.8 * second);
    assert_region(&mut rig, [0.8, 4.0]);
    rig.drag(on_take(&rig, 2.0).0, -0.3 * second);
    assert_region(&mut rig, [0.5, 3.7]);
    rig.automate("fresh", 0.0);
    rig.click("Freeze");
    listen(&mut rig, &mut player, 1.5);
    assert!(rig.shows("Events ready"));
    let place = rig.view().monitor.places().next().unwrap();
    assert!((frames(0.5)..frames(3.7)).contains(&place));
    rig.pick("Strays", "Drop");
    assert_eq!(rig.value("Strays"), "Strays: Drop");
    rig.picture("endless-texture");
}

#[test]
fn a_fresh_texture_shows_its_events_and_which_one_sounds() {
    let (mut rig, mut player) = instrument();
    let (path, mut random) = (rig.folder().join("drops.wav"), Random::new(2));
    let drops = [0.5, 1.1, 1.25, 2.6, 3.3, 4.8].map(frames);
    let sample = |frame: usize| {
        let latest = drops.iter().rfind(|&&start| start <= frame);
        let drop = latest.map_or(0.0, |start| (-((frame - start) as f32) / 2_000.0).exp());
        (0.05 + 0.6 * drop) * random.between(-1.0, 1.0)
    };
    let source = Audio::mono((0..frames(6.0)).map(sample).collect(), RATE_HZ);
    write_wav(&path, &source, Depth::default()).unwrap();
    rig.drop_files(&[&path]);
    rig.pick("Method", "Texture: rain, fire, crowds and engines");
    rig.click("Freeze");
    listen(&mut rig, &mut player, 1.5);
    assert!(rig.shows("Texture ready"));
    let place = (0..100).find_map(|_| {
        listen(&mut rig, &mut player, 0.1);
        rig.view().monitor.places().next()
    });
    assert!(
        drops
            .iter()
            .any(|start| start.abs_diff(place.unwrap()) < frames(0.1))
    );
    rig.picture("endless-fresh");
}

#[test]
fn a_good_file_is_played_and_a_bad_one_keeps_it() {
    let (mut rig, mut player) = instrument();
    let good = load(&mut rig);
    assert!(rig.status().unwrap().starts_with("Loaded notes.wav"));
    assert!(moved(&rig).contains(&"position".into()));
    let loaded = take_id(&mut rig);

    let bad = rig.folder().join("bad.wav");
    fs::write(&bad, "Not a recording.").unwrap();
    rig.answer("Load a recording…", Some(vec![bad]));
    assert!(
        rig.status()
            .unwrap_err()
            .starts_with("bad.wav: not an audio file")
    );
    assert_eq!(take_id(&mut rig), loaded);
    player.play(
        &mut rig,
        &Random::new(2).noise(frames(0.2)),
        BLOCKS_PER_FRAME,
    );
    rig.click("Freeze");
    assert!(listen(&mut rig, &mut player, 0.5) > -40.0);
    assert_eq!(take_id(&mut rig), loaded);
    rig.picture("endless-error");

    rig.answer("Export loop…", Some(vec![good.clone()]));
    assert!(rig.status().is_err());
    assert_eq!(read(&good).unwrap().audio.channel(0), notes(4.0));
}

#[test]
fn the_take_and_a_loop_of_the_typed_length_are_saved() {
    let (mut rig, _player) = instrument();
    rig.click("Export loop…");
    assert!(rig.status().unwrap_err().contains("nothing to save"));
    load(&mut rig);
    let [take, looped] = ["take.wav", "loop.wav"].map(|name| rig.folder().join(name));
    rig.answer("Save the take…", Some(vec![take.clone()]));
    assert_eq!(read(&take).unwrap().audio.channel(0), notes(4.0));

    rig.enter("Loop length", "9000");
    assert!(rig.status().unwrap_err().contains("0.5 to 120 s"));
    rig.enter("Loop length", "1,875");
    rig.answer("Export loop…", Some(vec![looped.clone()]));
    assert!(rig.status().unwrap().ends_with(looped.to_str().unwrap()));
    assert_eq!(read(&looped).unwrap().audio.frames(), frames(1.875));
    assert!(
        fs::read(&looped)
            .unwrap()
            .windows(4)
            .any(|tag| tag == b"smpl")
    );
}

#[test]
fn typed_values_come_back_with_a_preset_in_the_other_plugin() {
    let (mut rig, _player) = instrument();
    rig.enter("Density value", "35");
    rig.click("Precise");
    rig.click("Page: Stage");
    rig.enter("Root value", "f#2");
    rig.enter("Save", "Mine");
    let path = rig.folder().join("presets/Mine.json");
    assert!(
        fs::read_to_string(&path)
            .unwrap()
            .contains("\"density\": 35.0")
    );

    let mut effect = Rig::new(EndlessFx::default().view());
    effect.click("More controls");
    assert!(effect.load_factory_presets().len() > 4);
    effect.enter("Dry value", "-6db");
    effect.drop_files(&[path]);
    let shown = ["Preset", "Density value", "Dry value"].map(|name| effect.value(name));
    assert_eq!(shown, ["Mine", "35.0 /s", "-6.0 dB"]);
    effect.click("Page: Stage");
    assert_eq!(effect.value("Root value"), "F#2");
}

#[test]
fn held_notes_are_shown_and_a_silent_window_rests() {
    let plugin = EndlessFx::default();
    let (mut rig, mut player) = (Rig::new(plugin.view()), Player::new(plugin));
    rig.picture("fx-empty");
    rig.click("Play: Keys");
    rig.click("Auto");
    player.play(&mut rig, &notes(1.9), BLOCKS_PER_FRAME);
    for note in [57, 61, 64] {
        player.send(NoteEvent::NoteOn {
            timing: 0,
            voice_id: VoiceID::Wildcard,
            channel: Channel::Number(0),
            key: Key::Number(note),
            velocity: 0.8,
        });
    }
    listen(&mut rig, &mut player, 0.8);
    assert!(rig.shows("Playing A3 C#4 E4") && rig.is_moving());
    rig.picture("fx-keys");
    rig.click("More controls");
    rig.picture("fx-full");

    player.plugin.reset();
    listen(&mut rig, &mut player, 10.0);
    rig.rest();
    assert!(!rig.shows("Playing") && !rig.is_moving());
}

#[test]
fn the_simple_page_comes_first_and_every_parameter_is_on_a_page() {
    let mut rig = Rig::new(EndlessFx::default().view());
    let knobs = |rig: &Editor| {
        ALL.iter()
            .filter(|p| rig.shows(&format!("{} value", p.name)))
            .count()
    };
    assert!(rig.shows("Density value") && rig.shows("Gain value") && knobs(&rig) == 6);
    rig.click("More controls");
    assert!(rig.view().state.window.page() == 1 && rig.take_change());
    let mut missing = ALL.to_vec();
    for (page, _) in super::controls::PAGES {
        rig.click(&format!("Page: {page}"));
        for method in (0..METHODS.len()).rev() {
            rig.automate("method", method as f32);
            missing.retain(|parameter| !rig.shows(parameter.name));
        }
        rig.picture(&format!("fx-{}", page.to_lowercase()));
    }
    assert!(missing.is_empty(), "{missing:?}");
    assert!(
        super::PAGE_SIZES
            .iter()
            .all(|size| size.x <= 1_300.0 && size.y <= 660.0)
    );
}

#[test]
fn silence_is_explained() {
    let (mut rig, mut player) = simple();
    assert!(rig.shows("No sidechain signal"));
    assert!(Rig::new(EndlessFx::default().view()).shows("No input"));
    player.play(&mut rig, &notes(1.5), BLOCKS_PER_FRAME);
    assert!(rig.shows("Slot 1 is empty"));
    rig.click("Freeze");
    listen(&mut rig, &mut player, 0.5);
    for (id, value, words) in [
        ("gain", -80.0, "Gain is all the way down"),
        ("freeze", 0.0, "Freeze is off"),
        ("play", 1.0, "No key is down"),
        ("slot", 3.0, "Slot 3 is empty"),
        ("lock", 1.0, "Turn Lock off"),
    ] {
        rig.automate(id, value);
        listen(&mut rig, &mut player, 0.5);
        assert!(rig.shows(words), "{words}");
    }
}

#[test]
fn a_clicked_key_sounds_until_the_mouse_or_the_window_lets_go() {
    let (mut rig, mut player) = simple();
    load(&mut rig);
    rig.click("Play: Keys");
    // The middle of six octaves from C1.
    let middle_c = rig.rect("Keyboard").center_bottom() - vec2(0.0, 4.0);
    rig.button(middle_c, true);
    assert!(listen(&mut rig, &mut player, 0.8) > -40.0);
    assert!(rig.shows("Playing C4") && rig.shows("Held by keys"));
    rig.button(middle_c, false);
    rig.frame();
    assert!(listen(&mut rig, &mut player, 2.0) < -90.0);

    let mut feed = crate::monitor::Feed::default();
    feed.monitor.press(Some(60));
    assert_eq!(
        [true, true, false].map(|is_open| feed.key_events(is_open).count()),
        [1, 0, 1]
    );
}
