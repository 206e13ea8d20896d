//! The slots, Capture and presets, as a player uses them in the middle of a song.

use std::path::PathBuf;

use nice_plug::prelude::*;
use velvet_dsp::audio::{Audio, Frames};
use velvet_dsp::level::{gain_to_db, rms};
use velvet_dsp::random::Random;
use velvet_dsp::sustain::parameters::{AUTO, PLAY, SLOT};
use velvet_files::{Depth, read, write_wav};
use velvet_kit::ui::testing::{Player, Rig};

use super::EndlessView;
use crate::Endless;

const RATE_HZ: u32 = Player::<Endless>::SAMPLE_RATE_HZ;

struct Stage {
    rig: Rig<EndlessView>,
    player: Player<Endless>,
}

impl Stage {
    fn new() -> Self {
        let plugin = Endless::default();
        Self {
            rig: Rig::new(plugin.view()),
            player: Player::new(plugin),
        }
    }

    /// With noise at -20 dB held by Capture.
    fn holding() -> Self {
        let mut stage = Self::new();
        stage.play(0.1);
        let button = stage.rig.rect("Let go").center() - egui::vec2(80.0, 0.0);
        for is_down in [true, false] {
            stage.rig.button(button, is_down);
            stage.play(0.0);
        }
        stage
    }

    /// Plays 0.6 s of noise, and gives the level of the last third of the output.
    fn play(&mut self, level: f32) -> f32 {
        let output = self.player.play(&mut self.rig, &noise(level, 28_800), 24);
        gain_to_db(rms(&output[19_200..]))
    }

    /// The length of each slot's newest take.
    fn lengths(&mut self) -> [usize; 8] {
        let store = self.rig.view().state.shared().store();
        (store.slots().each_ref())
            .map(|slot| slot[0].as_ref().map_or(0, |own| own.capture.take.frames()))
    }

    fn file(&self, name: &str, frames: usize) -> PathBuf {
        let path = self.rig.folder().join(name);
        write_wav(
            &path,
            &Audio::mono(noise(0.1, frames), RATE_HZ),
            Depth::default(),
        )
        .unwrap();
        path
    }
}

fn noise(level: f32, frames: usize) -> Vec<f32> {
    Random::new(1)
        .noise(frames)
        .iter()
        .map(|x| level * x)
        .collect()
}

#[test]
fn a_preset_changes_the_sound_and_leaves_the_chord_held() {
    let mut stage = Stage::holding();
    let lengths = stage.lengths();
    for (name, advice) in [
        ("Guitar Sustainer", "Auto: On"),
        ("Steady Pad", "Play: Keys"),
        ("Voice Keys", "Play: Keys"),
    ] {
        stage.rig.pick("Preset", name);
        assert!(stage.rig.status().unwrap().contains(advice));
        stage.play(0.3);
        assert!(
            stage.play(0.0) > -35.0 && stage.rig.shows("Held by Capture"),
            "{name}"
        );
        assert_eq!(
            (stage.lengths(), stage.rig.value("Preset")),
            (lengths, name.into())
        );
    }
    stage.rig.click("Let go");
    assert!(stage.play(0.0) < -90.0);
}

#[test]
fn with_nothing_to_lose_a_preset_sets_auto_and_play_too() {
    let Stage { mut rig, .. } = Stage::new();
    for (name, parameter) in [("Guitar Sustainer", AUTO), ("Voice Keys", PLAY)] {
        rig.pick("Preset", name);
        assert!(rig.view().state.knobs.values().is_on(parameter));
    }
}

#[test]
fn a_slot_is_named_levelled_copied_dragged_cleared_and_saved() {
    let mut stage = Stage::holding();
    stage.rig.enter("Slot name", "Verse");
    stage.rig.enter("Slot level", "-12");
    assert!((stage.play(0.0) + 32.0).abs() < 1.0);
    stage.rig.click("Copy");
    let [from, to] = ["Slot: 2", "Slot: 5"].map(|name| stage.rig.rect(name).center());
    stage.rig.drag(from, to - from);
    stage.rig.picture("endless-slots");
    stage.rig.click("Clear");
    let is_full = |stage: &mut Stage| stage.lengths().map(|length| u8::from(length > 0));
    assert_eq!(is_full(&mut stage), [0, 0, 0, 0, 1, 0, 0, 0]);
    assert!(stage.play(0.0).max(-200.0) < -40.0 && stage.rig.shows("empty"));
    stage.rig.click("Undo");
    assert_eq!(is_full(&mut stage), [1, 0, 0, 0, 1, 0, 0, 0]);

    let reopened = Endless::default();
    (reopened.params()).deserialize_fields(&stage.player.plugin.params().serialize_fields());
    let label = reopened.view().state.labels.get(4);
    assert_eq!((label.name.as_str(), label.level_db), ("Verse", -12.0));
}

#[test]
fn files_go_to_the_slot_that_they_are_dropped_on_and_then_to_the_empty_ones() {
    let mut stage = Stage::new();
    let files = [5_000, 6_000, 7_000].map(|frames| stage.file(&format!("{frames}.wav"), frames));
    let eighth = stage.rig.rect("Slot: 8").center();
    stage.rig.drop_files(&files[..1]);
    stage.rig.send(egui::Event::PointerMoved(eighth));
    stage.rig.drop_files(&files[1..]);
    assert_eq!(stage.lengths(), [5_000, 7_000, 0, 0, 0, 0, 0, 6_000]);
    assert!(stage.rig.shows("7000"));

    stage.rig.send(egui::Event::PointerGone);
    stage
        .rig
        .drop_files(&[files[0].clone(), stage.rig.folder().join("missing.wav")]);
    assert!(stage.rig.status().is_err());
    stage.rig.drop_files(&files[..2]);
    assert_eq!(
        stage.lengths(),
        [5_000, 7_000, 5_000, 6_000, 0, 0, 0, 6_000]
    );
}

#[test]
fn position_shows_and_moves_the_chosen_slot_even_after_a_program_change() {
    let mut stage = Stage::new();
    stage.rig.click("More controls");
    stage
        .rig
        .drop_files(&[stage.file("a.wav", 48_000), stage.file("b.wav", 48_000)]);
    stage.rig.enter("Position value", "20");
    stage.play(0.0);
    stage.rig.automate("slot", 2.0);
    stage.rig.enter("Position value", "70");
    let shown = stage.rig.value("Position value");
    stage.play(0.0);
    let (timing, channel, program) = (0, 0, 0);
    stage.player.send(NoteEvent::MidiProgramChange {
        timing,
        channel,
        program,
    });
    stage.play(0.0);
    stage.rig.rest();
    assert_eq!(stage.rig.view().state.knobs[SLOT].value(), 1.0);
    assert_eq!(stage.rig.value("Position value"), shown.replace("70", "20"));
    stage.rig.picture("endless-slots-full");
    stage.rig.enter("Position value", "70");
    stage.rig.rest();
    assert_eq!(stage.rig.value("Position value"), shown);
}

#[test]
fn a_loop_of_bars_has_the_hosts_tempo_in_its_length_and_its_file() {
    let mut stage = Stage::holding();
    stage.rig.click("More controls");
    stage.rig.enter("Loop length", "2 bars");
    stage.rig.click("Export loop…");
    assert!(stage.rig.status().unwrap_err().contains("no tempo"));
    let transport = stage.player.transport();
    (
        transport.tempo,
        transport.time_sig_numerator,
        transport.time_sig_denominator,
    ) = (Some(150.0), Some(6), Some(8));
    stage.play(0.0);
    let path = stage.rig.folder().join("loop.wav");
    stage.rig.answer("Export loop…", Some(vec![path.clone()]));
    assert_eq!(read(&path).unwrap().audio.frames(), 115_200);
    let bytes = std::fs::read(path).unwrap();
    let chunk = &bytes[bytes.windows(4).position(|id| id == b"acid").unwrap() + 8..];
    assert_eq!(chunk[12..20], [6, 0, 0, 0, 8, 0, 6, 0]);
    assert_eq!(chunk[20..24], 150f32.to_le_bytes());
}
