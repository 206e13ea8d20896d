//! The editor, operated as a user would while the plugin plays.

use std::f32::consts::TAU;
use std::fs;
use std::path::PathBuf;

use egui::vec2;
use velvet_dsp::Audio;
use velvet_dsp::random::Random;
use velvet_dsp::variation::Settings;
use velvet_files::preset::{Plugin, Preset};
use velvet_files::variation::{factory, factory_names, settings_of};
use velvet_files::{Depth, write_wav};
use velvet_kit::ui::testing::{Player, Rig};

use super::One2ManyView;
use crate::One2Many;

const RATE_HZ: u32 = Player::<One2Many>::SAMPLE_RATE_HZ;
const HIT_FRAMES: usize = 9_000;

fn open() -> (Rig<One2ManyView>, Player<One2Many>) {
    let mut plugin = One2Many::default();
    (Rig::new(plugin.view().unwrap()), Player::new(plugin))
}

/// A drum whose noise and overtones depend on the `take`.
fn hit(take: u64) -> Vec<f32> {
    let mut random = Random::new(take);
    let modes = [190.0, 340.0, 720.0, 1_500.0, 3_400.0].map(|hz| {
        (
            hz * random.between(0.97, 1.03),
            random.between(12.0, 40.0) / hz,
        )
    });
    let sample = |(frame, noise): (usize, f32)| {
        let time_s = frame as f32 / RATE_HZ as f32;
        let tones: f32 = modes
            .iter()
            .map(|(hz, gain)| gain * (TAU * hz * time_s).sin())
            .sum();
        (tones + 0.06 * noise) * (-time_s / 0.03).exp()
    };
    random
        .noise(HIT_FRAMES)
        .into_iter()
        .enumerate()
        .map(sample)
        .collect()
}

fn pattern(count: usize) -> Vec<f32> {
    let (hit, accents) = (hit(1), [1.0, 0.45, 0.7, 0.45].into_iter().cycle());
    accents
        .take(count)
        .flat_map(|gain| hit.iter().map(move |sample| gain * sample))
        .collect()
}

fn takes(rig: &Rig<One2ManyView>, count: u64) -> Vec<PathBuf> {
    let write = |take| {
        let path = rig.folder().join(format!("take {take}.wav"));
        write_wav(&path, &Audio::mono(hit(take), RATE_HZ), Depth::Int24).unwrap();
        path
    };
    (1..=count).map(write).collect()
}

fn settings(rig: &mut Rig<One2ManyView>) -> Settings {
    rig.view().state.settings()
}

/// Parameters keep a value only as exactly as their 0 to 1 scale allows.
#[track_caller]
fn assert_alike(a: Settings, b: Settings) {
    assert_eq!(format!("{a:.2?}"), format!("{b:.2?}"));
}

#[test]
fn hits_are_marked_and_their_filters_shown_and_then_the_window_rests() {
    let (mut rig, mut player) = open();
    assert!(rig.shows("Waiting for sound"));
    rig.picture("one2many-empty");
    player.play(&mut rig, &pattern(15), 10);
    assert!(rig.shows("15 in the last 3 s") && !rig.shows("Waiting for sound"));
    let responses = rig.view().filters.responses();
    assert!(responses.len() == 7 && responses.windows(2).all(|pair| pair[0] != pair[1]));
    rig.picture("one2many-playing");

    rig.automate("pulses", 20.0);
    assert_eq!(rig.view().filters.responses()[3].pulses.len(), 20);
    player.play(&mut rig, &vec![0.0; 4 * RATE_HZ as usize], 40);
    (0..3).for_each(|_| rig.rest());
    assert!(rig.shows("Waiting for sound") && !rig.is_moving());
}

#[test]
fn controls_move_their_parameters_and_unused_ones_are_dimmed() {
    let (mut rig, mut player) = open();
    rig.enter("Shelf Freq value", "1,5 kHz");
    rig.drag(rig.rect("Length").center(), vec2(0.0, -40.0));
    ["Trigger: MIDI", "Lookahead", "Level Match"]
        .into_iter()
        .for_each(|name| rig.click(name));
    let moved: Vec<_> = rig
        .gestures()
        .into_iter()
        .map(|gesture| gesture.id)
        .collect();
    assert_eq!(
        moved,
        [
            "shelf_freq",
            "length",
            "trigger",
            "lookahead",
            "level_match"
        ]
    );
    let now = settings(&mut rig);
    assert!(
        (now.recipe.shelf_hz - 1_500.0).abs() < 0.1 && now.recipe.length_ms > 6.0 && !now.lookahead
    );
    assert!(
        rig.is_dimmed("Sensitivity") && !rig.is_dimmed("Decay") && rig.shows("Send MIDI notes")
    );

    rig.enter("Amount value", "0");
    assert!(rig.is_dimmed("Decay") && rig.shows("None while Amount is 0"));
    assert!(player.play(&mut rig, &pattern(2), 10) == pattern(2));
    assert!(rig.shows("None: send MIDI notes"));
    rig.picture("one2many-dry");
}

#[test]
fn factory_presets_mean_the_same_here_as_in_the_command() {
    let (mut rig, mut player) = open();
    assert_alike(settings(&mut rig), Settings::default());
    assert_eq!(rig.load_factory_presets().len(), factory_names().len() + 1);
    for preset in factory_names().into_iter().rev().filter_map(factory) {
        rig.pick("Preset", &preset.name);
        assert_alike(settings(&mut rig), settings_of(&preset).unwrap());
    }
    player.play(&mut rig, &pattern(17), 20);
}

#[test]
fn dropped_takes_are_learned_played_saved_and_forgotten() {
    let (mut rig, mut player) = open();
    rig.enter("Hold value", "70");
    rig.drop_files(&takes(&rig, 5));
    assert!(rig.status().unwrap().starts_with("Learned from 5 takes") && rig.shows("Error 0."));
    let learned = settings(&mut rig);
    assert!(learned.recipe.depths.is_some() && rig.value("Hold value") == "70.0 ms");
    player.play(&mut rig, &pattern(17), 20);
    assert_eq!(player.plugin.engine.settings(), learned);
    rig.picture("one2many-learned");

    rig.enter("Save", "My drum");
    let saved = Preset::load(&rig.folder().join("presets/My drum.json"), Plugin::One2Many).unwrap();
    assert_alike(settings_of(&saved).unwrap(), learned);
    rig.pick("Preset", "Tom");
    assert!(rig.shows("Learn from real takes"));
    rig.pick("Preset", "My drum");
    assert_alike(settings(&mut rig), learned);

    rig.gestures();
    rig.click("Forget");
    player.play(&mut rig, &pattern(1), 10);
    let depths = player.plugin.engine.settings().recipe.depths;
    assert_eq!((depths, rig.gestures().len()), (None, 1));
}

#[test]
fn takes_add_up_and_a_bad_file_changes_nothing() {
    let (mut rig, _) = open();
    let (takes, letter) = (takes(&rig, 3), rig.folder().join("letter.wav"));
    fs::write(&letter, "This is a letter, not a recording.").unwrap();
    rig.answer("Choose takes…", Some(takes[..2].to_vec()));
    assert!(rig.shows("2 of 3 takes"));
    rig.drop_files(&[&letter]);
    assert!(rig.status().unwrap_err().starts_with("letter.wav: ") && rig.shows("2 of 3 takes"));

    rig.drop_files(&takes[2..]);
    let learned = settings(&mut rig);
    assert!(learned.recipe.depths.is_some());

    let incomplete = rig.folder().join("incomplete.json");
    let mut preset = factory("tom").unwrap();
    preset.values.remove("decay");
    preset.save(&incomplete).unwrap();
    for (paths, cause) in [
        (vec![&takes[0], &letter, &takes[1]], "letter.wav"),
        (vec![&takes[0]; 3], "copies"),
        (vec![&incomplete], "\"decay\" is missing"),
    ] {
        rig.drop_files(&paths);
        assert!(rig.status().unwrap_err().contains(cause), "{cause}");
        assert_eq!(settings(&mut rig), learned);
    }
}
