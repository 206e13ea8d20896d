//! The editor, operated beside the running plugin.

use std::fs;
use std::path::PathBuf;

use egui::{Event, Key, pos2, vec2};
use velvet_dsp::Audio;
use velvet_dsp::level::{gain_to_db, rms};
use velvet_dsp::random::Random;
use velvet_dsp::room::{Decay, FRAMES};
use velvet_files::{Depth, write_wav};
use velvet_kit::ui::testing::{Player, Rig};

use super::RoomView;
use crate::VelvetRoom;

const RATE_HZ: u32 = Player::<VelvetRoom>::SAMPLE_RATE_HZ;
const SECOND: usize = RATE_HZ as usize;
const FILE_T30_S: f32 = 0.9;

struct Session {
    rig: Rig<RoomView>,
    player: Player<VelvetRoom>,
}

impl Session {
    fn open() -> Self {
        let player = Player::new(VelvetRoom::default());
        let rig = Rig::new(player.plugin.view());
        Self { rig, player }
    }

    /// What the plugin makes of an impulse, once any fit and crossfade are over.
    fn response(&mut self) -> Vec<f32> {
        self.rig.finish_jobs();
        let mut input = vec![0.0; 2 * SECOND];
        self.player
            .play(&mut self.rig, &input[..SECOND], usize::from(u8::MAX));
        nice_plug::prelude::Plugin::reset(&mut self.player.plugin);
        input[0] = 1.0;
        self.player
            .play(&mut self.rig, &input, usize::from(u8::MAX))
    }

    /// At 2 kHz.
    fn t30_s(&mut self) -> f32 {
        Decay::of(&self.response(), RATE_HZ).t30_s[4].unwrap()
    }

    fn gains_db(&mut self) -> [f32; FRAMES] {
        self.rig.view().params.frames.db()
    }

    fn write(&self, name: &str, samples: Vec<f32>) -> PathBuf {
        let path = self.rig.folder().join(name);
        write_wav(&path, &Audio::mono(samples, RATE_HZ), Depth::Float32).unwrap();
        path
    }

    /// A room with a noise floor.
    fn write_room(&self) -> PathBuf {
        let envelope = |n: usize| 0.1 * 1e-3f32.powf(n as f32 / SECOND as f32 / FILE_T30_S) + 1e-4;
        let noise = Random::new(1).noise(3 * SECOND / 2).into_iter().enumerate();
        self.write(
            "Stairwell.wav",
            noise.map(|(n, x)| x * envelope(n)).collect(),
        )
    }
}

#[track_caller]
fn assert_near(actual: f32, expected: f32) {
    assert!(
        (actual / expected - 1.0).abs() < 0.08,
        "{actual} is not {expected}"
    );
}

#[test]
fn a_room_is_shown_before_the_host_has_started_the_plugin_and_then_the_editor_rests() {
    let mut rig = Rig::new(VelvetRoom::default().view());
    rig.finish_jobs();
    rig.rest();
    assert_eq!(rig.value("Room"), "Concert Hall");
    assert!(rig.shows("125 Hz") && rig.shows("Drop an impulse response"));
    assert!(!rig.is_moving() && rig.gestures().is_empty());
    rig.picture("room-empty");
}

#[test]
fn a_good_file_becomes_the_room_and_bad_ones_leave_it() {
    let mut session = Session::open();
    let good = session.write_room();
    session.rig.answer("Load…", Some(vec![good.clone()]));
    assert_eq!(session.rig.status(), Ok("Loaded Stairwell.wav".into()));
    assert!(session.rig.take_change());
    fs::remove_file(good).unwrap();
    assert_near(session.t30_s(), FILE_T30_S);
    session.rig.picture("room-file");

    let silent = session.write("nothing.wav", vec![0.0; SECOND]);
    let letter = session.rig.folder().join("letter.wav");
    fs::write(&letter, "This is a letter, not a recording.").unwrap();
    for (path, cause) in [(letter, "not an audio file"), (silent, "silent")] {
        session.rig.drop_files(&[path]);
        assert!(session.rig.status().unwrap_err().contains(cause));
    }
    assert_eq!(session.rig.value("Room"), "Stairwell.wav");
    assert_near(session.t30_s(), FILE_T30_S);
}

#[test]
fn a_factory_room_and_a_typed_decay_are_heard_and_shown() {
    let mut session = Session::open();
    session.rig.pick("Room", "Drum Room");
    assert_near(session.t30_s(), 0.6);
    session.rig.enter("Decay value", "2x");
    assert_near(session.t30_s(), 1.2);
    let model = session.rig.view().params.room.model().unwrap();
    let shown_s = 2.0 * model.modelled().t30_s[4].unwrap();
    assert!(session.rig.shows(&format!("{shown_s:.2} s")));
}

#[test]
fn a_shape_button_sets_the_knob_in_one_gesture() {
    let mut session = Session::open();
    session.rig.click("Shape: Reversed");
    let gestures = session.rig.gestures();
    assert_eq!((gestures.len(), &*gestures[0].id), (1, "shape"));
    assert_eq!(session.rig.value("Shape value"), "Reversed");
    let response = session.response();
    assert!(rms(&response[24_000..26_000]) > 4.0 * rms(&response[4_000..6_000]));
    session.rig.picture("room-reversed");
}

#[test]
fn frames_are_drawn_heard_and_reset() {
    let mut session = Session::open();
    let natural = session.response();
    let area = session.rig.rect("Frames");
    let start = pos2(area.center().x + 2.0, area.center().y + area.height() / 4.0);
    session.rig.drag(start, vec2(area.width(), 0.0));
    assert_eq!(session.gains_db()[..], [[0.0; 10], [-12.0; 10]].concat());
    assert!(session.rig.take_change());
    let [natural, drawn] = [natural, session.response()].map(|x| rms(&x[SECOND..]));
    assert_near(gain_to_db(drawn / natural), -12.0);

    for pressed in [true, false, true, false] {
        session.rig.button(start, pressed);
    }
    assert_eq!(session.gains_db()[10..12], [0.0, -12.0]);
    session.rig.click("Flatten");
    session.rig.focus("Frames");
    for key in [Key::ArrowRight, Key::ArrowUp, Key::ArrowUp] {
        session.rig.press(key);
    }
    assert_eq!(session.gains_db()[..3], [0.0, 2.0, 0.0]);
    session.rig.press(Key::Delete);
    assert_eq!(session.gains_db(), [0.0; FRAMES]);
}

#[test]
fn a_preset_holds_the_frames_and_a_factory_room_but_leaves_a_file_in_place() {
    let mut session = Session::open();
    let area = session.rig.rect("Frames");
    session.rig.pick("Room", "Vocal Booth");
    session.rig.drag(area.center(), vec2(90.0, -30.0));
    let drawn_db = session.gains_db();
    session.rig.enter("Save", "Mine");

    let file = session.write_room();
    session.rig.finish_jobs();
    session.rig.drop_files(&[file]);
    session.rig.pick("Preset", "Default");
    assert_eq!(session.rig.value("Room"), "Stairwell.wav");
    assert_eq!(session.gains_db(), [0.0; FRAMES]);

    session.rig.pick("Preset", "Mine");
    assert_eq!(session.rig.value("Room"), "Vocal Booth");
    assert!(session.gains_db() == drawn_db && drawn_db[11] > 0.0);
    assert!(session.t30_s() < 0.4);
}

#[test]
fn factory_presets_load_and_the_meter_moves() {
    let mut session = Session::open();
    assert!(session.rig.load_factory_presets().len() >= 8);
    session.rig.pick("Preset", "Pulsing Hall");
    session.rig.finish_jobs();
    let noise: Vec<f32> = Random::new(1)
        .noise(SECOND / 2)
        .iter()
        .map(|x| 0.2 * x)
        .collect();
    session.player.play(&mut session.rig, &noise, 4);
    assert!(session.rig.is_moving());
    let pointer = session.rig.rect("Frames").center() + vec2(40.0, 0.0);
    session.rig.send(Event::PointerMoved(pointer));
    session.rig.picture("room-in-use");
}

#[test]
fn the_arrows_step_through_a_folder_and_a_file_stays_in_the_menu() {
    let mut session = Session::open();
    let room = session.write_room();
    session.write("Cabinet.wav", vec![0.5, 0.3, -0.2, 0.1]);
    session.rig.drop_files(&[room]);
    session.rig.click("Next room");
    session.rig.finish_jobs();
    assert_eq!(session.rig.value("Room"), "Cabinet.wav");
    assert!(session.rig.shows("no reverberation") && session.rig.is_dimmed("Decay"));
    session.rig.picture("room-cabinet");

    session.rig.pick("Room", "Plate");
    session.rig.finish_jobs();
    session.rig.pick("Room", "Stairwell.wav");
    assert_near(session.t30_s(), FILE_T30_S);
    session.rig.enter("Decay time", "1.8");
    assert_near(session.t30_s(), 1.8);
}

#[test]
fn a_preset_leaves_mix_alone_and_gets_its_star_from_another_room() {
    let mut session = Session::open();
    session.rig.automate("mix", 100.0);
    session.rig.pick("Preset", "Pulsing Hall");
    session.rig.finish_jobs();
    assert_eq!(session.rig.value("Mix value"), "100 %");
    assert_eq!(session.rig.value("Preset"), "Pulsing Hall");
    session.rig.pick("Room", "Plate");
    assert_eq!(session.rig.value("Preset"), "Pulsing Hall *");
}
