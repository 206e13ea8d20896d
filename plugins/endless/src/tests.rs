//! Random sessions with the plugin, against a plain model of what it must keep.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use nice_plug::prelude::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use velvet_dsp::audio::{Audio, Frames};
use velvet_dsp::live::{MOST_UNDOS, SLOTS};
use velvet_dsp::random::Random;
use velvet_files::{Depth, write_wav};
use velvet_kit::ui::testing::{Player, Rig};

use crate::Endless;
use crate::editor::EndlessView;

const RATE_HZ: u32 = Player::<Endless>::SAMPLE_RATE_HZ;
const BLOCK_FRAMES: usize = 1_200;
const STARTING_FRAMES: usize = 2_400;

/// The first `frames` of all that was played since a restart, or of a file.
#[derive(Clone)]
struct Recording {
    source: Rc<RefCell<Vec<f32>>>,
    frames: usize,
}

impl PartialEq for Recording {
    fn eq(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.source, &other.source) && self.frames == other.frames
    }
}

type Stack = Vec<Recording>;

#[derive(Default)]
struct Model {
    slots: [Stack; SLOTS],
    /// Both have the next to come back last.
    undos: Vec<(usize, Stack)>,
    redos: Vec<(usize, Stack)>,
    has_sounded: [bool; SLOTS],
    input: Rc<RefCell<Vec<f32>>>,
    frames_since_start: usize,
    slot: usize,
    layers: usize,
    freeze: bool,
    pedal: bool,
    lock: bool,
}

impl Model {
    fn replace(&mut self, slot: usize, stack: Stack) {
        let old = std::mem::replace(&mut self.slots[slot], stack);
        if old.iter().any(|gone| !self.slots[slot].contains(gone)) {
            self.undos.append(&mut self.redos);
            self.undos.push((slot, old));
            self.undos
                .drain(..self.undos.len().saturating_sub(MOST_UNDOS));
        }
    }

    fn press(&mut self) {
        let mut stack = self.slots[self.slot].clone();
        if self.lock || (self.frames_since_start <= STARTING_FRAMES && !stack.is_empty()) {
            return;
        }
        // A recording ends the start.
        self.frames_since_start += STARTING_FRAMES;
        if !self.has_sounded[self.slot] && self.layers > 1 {
            stack.clear();
        } else if stack.len() >= self.layers {
            stack.remove(self.layers - 1);
        }
        let (source, frames) = (self.input.clone(), self.input.borrow().len());
        stack.insert(0, Recording { source, frames });
        self.replace(self.slot, stack);
    }

    fn step_back(&mut self, is_undo: bool) {
        let (from, to) = match is_undo {
            true => (&mut self.undos, &mut self.redos),
            false => (&mut self.redos, &mut self.undos),
        };
        if let Some((slot, stack)) = from.pop() {
            to.push((slot, std::mem::replace(&mut self.slots[slot], stack)));
        }
    }
}

struct Session {
    rig: Rig<EndlessView>,
    player: Player<Endless>,
    model: Model,
    saved: Option<(BTreeMap<String, String>, [Stack; SLOTS])>,
    random: Random,
    snaps: bool,
}

impl Session {
    fn new(seed: u64, snaps: bool) -> Self {
        let plugin = Endless::default();
        let mut rig = Rig::new(plugin.view());
        rig.automate("snap", snaps.into());
        rig.automate("length", 60.0);
        Self {
            rig,
            player: Player::new(plugin),
            model: Model {
                layers: 1,
                ..Model::default()
            },
            saved: None,
            random: Random::new(seed),
            snaps,
        }
    }

    fn act(&mut self) {
        let Self {
            rig,
            player,
            model,
            random,
            ..
        } = self;
        match random.index(32) {
            0..=8 => {
                model.freeze ^= true;
                rig.automate("freeze", model.freeze.into());
                model.pedal &= model.freeze;
                if model.freeze {
                    model.press();
                }
            }
            9..=14 => {
                model.pedal ^= true;
                player.send(NoteEvent::MidiCC {
                    timing: 0,
                    channel: 0,
                    cc: 64,
                    value: model.pedal.into(),
                });
                if model.pedal {
                    model.press();
                }
            }
            15..=16 => {
                model.slot = [0, 1, SLOTS - 1][random.index(3)];
                rig.automate("slot", (model.slot + 1) as f32);
            }
            17..=19 => {
                model.lock = !model.lock && random.unit() < 0.3;
                rig.automate("lock", model.lock.into());
            }
            20 => {
                model.layers = 1 + random.index(4);
                rig.automate("layers", model.layers as f32);
            }
            21 => {
                let path = rig.folder().join("preset.json");
                let preset = r#"{"format": 2, "plugin": "endless", "name": "One layer", "values":
                    {"length": 60, "snap": SNAP}}"#;
                std::fs::write(&path, preset.replace("SNAP", &self.snaps.to_string())).unwrap();
                rig.drop_files(&[path]);
                model.layers = 1;
            }
            22 => {
                let (path, file) = (rig.folder().join("file.wav"), noise(random, 5_000));
                write_wav(&path, &Audio::mono(file.clone(), RATE_HZ), Depth::Float32).unwrap();
                rig.drop_files(&[path]);
                let (frames, source) = (file.len(), Rc::new(RefCell::new(file)));
                model.replace(model.slot, vec![Recording { source, frames }]);
                model.lock = true;
            }
            23..=24 => {
                if random.unit() < 0.5 {
                    player.plugin.reset();
                } else {
                    player.reactivate();
                }
                (model.input, model.frames_since_start) = Default::default();
                (model.has_sounded, model.pedal) = Default::default();
            }
            25 => {
                player.transport().playing = true;
                *player.transport().pos_samples.get_or_insert(0) += 100_000;
                model.frames_since_start = 0;
            }
            step @ 26..=29 => {
                rig.click(if step < 29 { "Undo" } else { "Redo" });
                model.step_back(step < 29);
            }
            _ => self.save_or_open(),
        }
    }

    /// Snap may lengthen a take after it was saved, and the two are then different takes.
    fn save_or_open(&mut self) {
        let params = self.player.plugin.params();
        match self.saved.take() {
            Some((fields, slots)) => {
                params.deserialize_fields(&fields);
                for (slot, stack) in slots.into_iter().enumerate() {
                    self.model.replace(slot, stack);
                }
                self.model.has_sounded = Default::default();
            }
            None => {
                (0..8 * u8::from(self.snaps)).for_each(|_| self.play());
                self.saved = Some((params.serialize_fields(), self.model.slots.clone()));
            }
        }
    }

    fn play(&mut self) {
        let (block, model) = (noise(&mut self.random, BLOCK_FRAMES), &mut self.model);
        self.player.process(&block);
        model.input.borrow_mut().extend(block);
        model.frames_since_start += BLOCK_FRAMES;
        model.has_sounded[model.slot] |= model.freeze || model.pedal;
    }

    fn check(&mut self) {
        let store = self.rig.view().state.shared().store();
        for (slot, expected) in store.slots().iter().zip(&self.model.slots) {
            assert_eq!(slot.iter().flatten().count(), expected.len());
            for (stored, expected) in slot.iter().flatten().zip(expected) {
                let take = &stored.capture.take;
                let growth = take.frames().checked_sub(expected.frames).unwrap();
                assert!(growth <= usize::from(self.snaps) * 5 * BLOCK_FRAMES);
                let audio = take.excerpt(0..take.frames());
                assert!(expected.source.borrow().starts_with(audio.channel(1)));
            }
        }
        assert_eq!(store.can_undo(), !self.model.undos.is_empty());
        assert_eq!(store.can_redo(), !self.model.redos.is_empty());
    }
}

fn noise(random: &mut Random, frames: usize) -> Vec<f32> {
    random.noise(frames).iter().map(|x| 0.1 * x).collect()
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 6,
        max_shrink_iters: 0,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn no_capture_goes_but_by_a_replacement_that_undo_reverses(seed: u64, snaps: bool) {
        let mut session = Session::new(seed, snaps);
        session.play();
        for _ in 0..120 {
            session.act();
            session.play();
            session.check();
        }
        while !session.model.undos.is_empty() {
            session.rig.click("Undo");
            session.model.step_back(true);
            session.check();
        }
    }
}
