//! The editor, operated as a user would while the plugin plays.

use std::f32::consts::TAU;
use std::fs;
use std::path::PathBuf;

use egui::vec2;
use nice_plug::plugin::ParamValue;
use nice_plug::prelude::{Params, PluginState};
use velvet_dsp::Audio;
use velvet_dsp::parameter::Values;
use velvet_dsp::random::Random;
use velvet_dsp::variation::Program;
use velvet_dsp::variation::parameters::{ALL, LOOKAHEAD, SCATTER};
use velvet_files::preset::{Plugin, Preset};
use velvet_files::variation::{factory, program_of};
use velvet_files::{Depth, write_wav};
use velvet_kit::ui::testing::{Player, Rig};

use super::One2ManyView;
use crate::One2Many;
use crate::state::State;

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

fn program(rig: &mut Rig<One2ManyView>) -> Program {
    rig.view().state.program()
}

/// Parameters keep a value only as exactly as their 0 to 1 scale allows.
#[track_caller]
fn assert_alike(a: Program, b: Program) {
    let shown = |program: Program| {
        let values = program
            .values
            .iter()
            .map(|(parameter, value)| parameter.show(value));
        (
            Vec::from_iter(values),
            program.recipe().depths,
            program.scatter_bands(),
        )
    };
    assert_eq!(shown(a), shown(b));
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
    let now = program(&mut rig);
    assert!(
        (now.recipe().shelf_hz - 1_500.0).abs() < 0.1
            && now.recipe().length_ms > 6.0
            && !now.values.is_on(LOOKAHEAD)
    );
    assert!(
        rig.is_dimmed("Sensitivity") && !rig.is_dimmed("Decay") && rig.shows("Send MIDI notes")
    );
    assert!(rig.is_dimmed("Scatter") && rig.shows("Needs Lookahead"));

    rig.enter("Amount value", "0");
    assert!(rig.is_dimmed("Decay") && rig.shows("None while Amount is 0"));
    assert!(player.play(&mut rig, &pattern(2), 10) == pattern(2));
    assert!(rig.shows("None: send MIDI notes"));
    rig.picture("one2many-dry");
}

#[test]
fn factory_presets_mean_the_same_here_as_in_the_command() {
    let (mut rig, mut player) = open();
    assert_alike(program(&mut rig), Program::from(&Values::new(ALL)));
    assert_eq!(
        rig.load_factory_presets().len(),
        Plugin::One2Many.factory_presets().count() + 1
    );
    for (_, preset) in Plugin::One2Many.factory_presets() {
        rig.pick("Preset", &preset.name);
        assert_alike(program(&mut rig), program_of(&preset).unwrap());
    }
    player.play(&mut rig, &pattern(17), 20);
}

#[test]
fn dropped_takes_are_learned_played_saved_and_forgotten() {
    let (mut rig, mut player) = open();
    rig.enter("Hold value", "70");
    rig.drop_files(&takes(&rig, 5));
    assert!(rig.status().unwrap().starts_with("Learned from 5 takes") && rig.shows("Error 0."));
    let learned = program(&mut rig);
    assert!(learned.recipe().depths.is_some() && rig.value("Hold value") == "70.0 ms");
    player.play(&mut rig, &pattern(17), 20);
    assert_eq!(player.plugin.engine.program(), &learned);
    rig.picture("one2many-learned");

    rig.enter("Save", "My drum");
    let saved = Preset::load(&rig.folder().join("presets/My drum.json"), Plugin::One2Many).unwrap();
    assert_alike(program_of(&saved).unwrap(), learned);
    rig.pick("Preset", "Tom");
    assert!(rig.shows("Learn from real takes"));
    rig.pick("Preset", "My drum");
    assert_alike(program(&mut rig), learned);

    rig.gestures();
    rig.click("Forget");
    player.play(&mut rig, &pattern(1), 10);
    let depths = player.plugin.engine.program().recipe().depths;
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
    let learned = program(&mut rig);
    assert!(learned.recipe().depths.is_some());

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
        assert_eq!(program(&mut rig), learned);
    }
}

#[test]
fn the_overlay_shows_one_line_in_and_many_out() {
    let (mut rig, mut player) = open();
    assert!(rig.shows("No hits yet"));
    rig.pick("Preset", "Played snare");
    player.play(&mut rig, &pattern(9), 4);
    let lines = rig.view().overlay.lines(40.0);
    let distance = |lane: usize| {
        let pairs = lines[0][lane].iter().zip(&lines[1][lane]);
        pairs.map(|(a, b)| (a.1 - b.1).abs()).fold(0.0, f32::max)
    };
    assert!(lines.len() == 6 && lines[0][0].len() > 300);
    assert!(
        distance(0) < 0.01 && distance(1) > 0.1,
        "{} {}",
        distance(0),
        distance(1)
    );
    rig.picture("one2many-overlay");
}

#[test]
fn one_recording_or_a_folder_is_learned_and_the_switch_adds_the_spreads() {
    let (mut rig, _) = open();
    let stroke = |(take, gain): (u64, f32)| hit(take).into_iter().map(move |sample| gain * sample);
    let strokes = Audio::mono(
        (1..)
            .zip([1.0, 0.5, 1.0, 0.05, 0.5])
            .flat_map(stroke)
            .collect(),
        RATE_HZ,
    );
    let recording = rig.folder().join("strokes.wav");
    write_wav(&recording, &strokes, Depth::Int24).unwrap();
    rig.click("Spreads");
    rig.drop_files(&[&recording]);
    let status = rig.status().unwrap();
    assert!(
        status.starts_with("Learned from 4 of 5 strokes; left out the stroke at 0.5"),
        "{status}"
    );
    let spreads = program(&mut rig).spreads();
    assert!((2.0..6.0).contains(&spreads.level_db), "{spreads:?}");

    fs::remove_file(recording).unwrap();
    takes(&rig, 3);
    rig.click("Spreads");
    rig.drop_files(&[rig.folder().to_owned()]);
    assert_eq!(
        (rig.status().unwrap().as_str(), program(&mut rig).spreads()),
        ("Learned from 3 takes", spreads)
    );
}

#[test]
fn what_is_learned_with_the_window_closed_plays_and_is_saved() {
    // The rig's window belongs to another instance, so this one's is never drawn.
    let (mut rig, _) = open();
    let mut plugin = One2Many::default();
    let (view, mut player) = (plugin.view().unwrap(), Player::new(plugin));
    super::learn::learn(
        &takes(&rig, 4),
        &Default::default(),
        &view.state,
        &Default::default(),
    )
    .unwrap();
    player.play(&mut rig, &pattern(1), 10);
    let played = *player.plugin.engine.program();
    assert!(
        played.values.get(SCATTER) == 50.0
            && played.scatter_bands().is_some()
            && view.state.program().values.get(SCATTER) == 25.0
    );

    let mut saved = PluginState {
        version: String::new(),
        params: Default::default(),
        fields: view.state.serialize_fields(),
    };
    State::filter(&mut saved);
    let is_saved =
        |id: &str, value: f32| matches!(saved.params[id], ParamValue::F32(saved) if saved == value);
    assert!(is_saved("scatter", 50.0) && is_saved("amount", played.recipe().amount));

    let mut opened = Rig::new(view);
    assert_alike(program(&mut opened), played);
    opened.enter("Scatter value", "25");
    player.play(&mut opened, &pattern(1), 10);
    assert_eq!(player.plugin.engine.program().values.get(SCATTER), 25.0);
}
