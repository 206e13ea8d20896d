//! Random sessions with the plugin, against a plain model of what it must keep.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;

use nice_plug::prelude::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use velvet_dsp::audio::{Audio, Frames};
use velvet_dsp::live::{MOST_UNDOS, SLOTS};
use velvet_dsp::random::Random;
use velvet_dsp::sustain::Take;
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
    latch: bool,
    lock: bool,
}

impl Model {
    fn replace(&mut self, slot: usize, stack: Stack) {
        let old = std::mem::replace(&mut self.slots[slot], stack);
        if old.iter().any(|gone| !self.slots[slot].contains(gone)) {
            self.remember(slot, old);
        }
    }

    fn remember(&mut self, slot: usize, old: Stack) {
        self.undos.append(&mut self.redos);
        self.undos.push((slot, old));
        self.undos
            .drain(..self.undos.len().saturating_sub(MOST_UNDOS));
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
        match random.index(38) {
            0..=8 => {
                model.freeze ^= true;
                rig.automate("freeze", model.freeze.into());
                model.pedal &= model.freeze;
                model.latch &= model.freeze;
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
                // Once there is something to lose, a preset cannot start or stop the capturing.
                let rest = match model.slots.iter().any(|slot| !slot.is_empty()) {
                    true => r#", "auto": true, "play": "keys", "freeze": true, "slot": 4"#,
                    false => "",
                };
                std::fs::write(
                    &path,
                    preset.replace("SNAP", &format!("{}{rest}", self.snaps)),
                )
                .unwrap();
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
                (model.has_sounded, model.pedal, model.latch) = Default::default();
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
            30..=31 => self.save_or_open(),
            32..=34 => {
                rig.automate("capture", 1.0);
                model.latch = true;
                model.press();
                // With Snap it may wait a moment for a note that is about to start.
                (0..8).for_each(|_| self.play());
                self.rig.automate("capture", 0.0);
            }
            35..=36 => self.wrap(),
            _ => self.run_auto(),
        }
    }

    /// Freeze comes on where the host's loop wraps, which is no jump.
    fn wrap(&mut self) {
        let transport = self.player.transport();
        (transport.playing, transport.loop_range_samples) = (true, Some((0, 100_000)));
        *transport.pos_samples.get_or_insert(0) += 100_000;
        self.rig.automate("freeze", 0.0);
        let model = &mut self.model;
        (model.pedal, model.latch) = (model.pedal && !model.freeze, model.latch && !model.freeze);
        (model.freeze, model.frames_since_start) = (false, 0);
        (0..8).for_each(|_| self.play());

        self.player.transport().pos_samples = Some(0);
        self.rig.automate("freeze", 1.0);
        self.model.freeze = true;
        self.model.press();
        (0..4).for_each(|_| self.play());
    }

    /// However many notes Auto captures, they are one step of Undo.
    fn run_auto(&mut self) {
        (0..8).for_each(|_| self.play());
        let (state, slot) = (self.rig.view().state.clone(), self.model.slot);
        let takes = || {
            Vec::from_iter(
                state.shared().store().slots()[slot]
                    .iter()
                    .flatten()
                    .map(|stored| stored.capture.take.clone()),
            )
        };
        let before = takes();
        self.rig.automate("auto", 1.0);
        for block in 0..30 {
            self.play_at(if block % 10 < 3 { 0.0 } else { 1.0 });
        }
        self.rig.automate("auto", 0.0);
        if self.model.lock {
            return;
        }
        let (model, old) = (&mut self.model, takes().into_iter());
        let known = |take: Arc<Take>| match before.iter().position(|old| old.id() == take.id()) {
            Some(layer) => model.slots[slot][layer].clone(),
            None => Recording {
                source: Rc::new(RefCell::new(
                    take.excerpt(0..take.frames()).channel(1).into(),
                )),
                frames: take.frames(),
            },
        };
        let stack: Stack = old.map(known).collect();
        assert!(
            !model.slots[slot].contains(&stack[0]),
            "Auto captured nothing"
        );
        let old = std::mem::replace(&mut model.slots[slot], stack);
        if !old.is_empty() {
            model.remember(slot, old);
        }
        model.has_sounded[slot] = true;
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
                (self.model.has_sounded, self.model.frames_since_start) = Default::default();
            }
            None => {
                (0..8 * u8::from(self.snaps)).for_each(|_| self.play());
                self.saved = Some((params.serialize_fields(), self.model.slots.clone()));
            }
        }
    }

    fn play(&mut self) {
        self.play_at(1.0);
    }

    fn play_at(&mut self, gain: f32) {
        let (mut block, model) = (noise(&mut self.random, BLOCK_FRAMES), &mut self.model);
        block.iter_mut().for_each(|sample| *sample *= gain);
        self.player.process(&block);
        model.input.borrow_mut().extend(block);
        model.frames_since_start += BLOCK_FRAMES;
        model.has_sounded[model.slot] |= model.freeze || model.pedal || model.latch;
    }

    fn check(&mut self) {
        let store = self.rig.view().state.shared().store();
        for (slot, expected) in store.slots().iter().zip(&self.model.slots) {
            assert_eq!(slot.iter().flatten().count(), expected.len());
            for (stored, expected) in slot.iter().flatten().zip(expected) {
                let take = &stored.capture.take;
                let growth = take.frames().checked_sub(expected.frames).unwrap();
                assert!(growth <= usize::from(self.snaps) * 8 * BLOCK_FRAMES);
                let audio = take.excerpt(0..take.frames());
                let source = expected.source.borrow();
                assert!(source.starts_with(audio.channel(1)));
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
        for _ in 0..100 {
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
