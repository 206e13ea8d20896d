//! The live engine, with a worker that builds each model when it is asked for.

mod auto;
mod changing;
mod gliss;
mod midi;
mod stage;
mod tempo;

use std::sync::Arc;

use proptest::prelude::*;

use super::*;
use crate::parameter::{SILENCE_DB, Values};
use crate::signal::audio::Frames;
use crate::signal::level::{gain_to_db, peak, rms};
use crate::signal::random::Random;
use crate::sustain::{Capture, Method, Model, Placement, Recipe, parameters::*};
use crate::testing::{assert_within_db, seeded, sine};

#[derive(Default)]
struct TestWorker {
    captures: Captures,
    is_starved: bool,
}

impl AnalysisWorker for TestWorker {
    fn publish(&mut self, captures: Captures) {
        self.captures = captures;
    }

    fn fetch(&mut self, recipe: &Recipe, _: Urgency) -> Option<Arc<Model>> {
        let capture = self
            .captures
            .iter()
            .flatten()
            .find(|capture| capture.recipe == *recipe)
            .expect("it was published");
        (!self.is_starved).then(|| Arc::new(capture.analyse(&|| false).unwrap()))
    }
}

struct Rig {
    engine: Engine,
    worker: TestWorker,
    values: Values,
    rate_hz: u32,
    block_frames: usize,
}

impl Rig {
    fn new(rate_hz: u32) -> Self {
        let values = Values::implied_by(ALL, 1)
            .with(ORDER, 200)
            .with(DRY, SILENCE_DB);
        Self {
            engine: Engine::new(rate_hz, 2),
            worker: TestWorker::default(),
            values,
            rate_hz,
            block_frames: 480,
        }
    }

    /// The left channel of the output for `input`.
    fn feed(&mut self, input: &[f32]) -> Vec<f32> {
        let (mut left, mut right) = (input.to_vec(), input.to_vec());
        for (left, right) in left
            .chunks_mut(self.block_frames)
            .zip(right.chunks_mut(self.block_frames))
        {
            self.engine.set_values(self.values, &mut self.worker);
            self.engine
                .process(&mut [left, right], None, 0..usize::MAX, &mut self.worker);
        }
        left
    }

    fn run(&mut self, duration_s: f32) -> Vec<f32> {
        self.feed(&vec![0.0; (duration_s * self.rate_hz as f32) as usize])
    }

    /// Plays `input`, and presses Freeze at its end.
    fn freeze(&mut self, input: &[f32]) {
        self.values.set(FREEZE, false);
        self.feed(input);
        self.values.set(FREEZE, true);
    }

    fn noise(&self, level: f32, duration_s: f32) -> Vec<f32> {
        Random::new(1)
            .noise((duration_s * self.rate_hz as f32) as usize)
            .iter()
            .map(|x| level * x)
            .collect()
    }

    fn newest_id(&self) -> Option<u64> {
        self.worker.captures[0]
            .as_ref()
            .map(|capture| capture.take.id())
    }
}

#[test]
fn a_freeze_is_at_full_level_within_ten_milliseconds() {
    for (rate_hz, length_s) in [(22_050, 4.0), (48_000, 0.02), (48_000, 4.0), (192_000, 1.0)] {
        let mut rig = Rig::new(rate_hz);
        rig.values.set(ATTACK, 1.0);
        rig.values.set(LENGTH, 1_000.0 * length_s);
        rig.freeze(&rig.noise(0.1, length_s + 0.0031));
        let output = rig.run(0.02);
        assert_within_db(rms(&output[output.len() / 2..]), 0.1, 1.0);
    }
}

#[test]
fn the_level_holds_through_every_handover_and_change() {
    let mut rig = Rig::new(22_050);
    rig.freeze(&rig.noise(0.1, 2.0));
    rig.run(0.05);
    let changes: [fn(Values) -> Values; 7] = [
        |values| values.with(METHOD, Method::Lp),
        |values| values.with(METHOD, Method::Ifft),
        |values| values.with(LENGTH, 1_500.0),
        |values| values.with(POSITION, 20.0),
        |values| values.with(SEED, 9),
        |values| values.with(METHOD, Method::Texture(crate::texture::Method::Texture)),
        |values| {
            values
                .with(METHOD, Method::Velvet)
                .with(LENGTH, 500.0)
                .with(PITCH, 12.0)
        },
    ];
    for (index, change) in changes.into_iter().enumerate() {
        rig.values = change(rig.values);
        rig.run(0.8)
            .chunks_exact(882)
            .for_each(|run| assert_within_db(rms(run), 0.1, 1.2));
        assert!(
            rig.worker.captures[0].as_ref().unwrap().model.is_some(),
            "change {index}"
        );
    }
}

#[test]
fn a_long_glide_holds_its_level_whatever_the_release() {
    let mut rig = Rig::new(22_050);
    rig.values.set(GLIDE, 1_000.0);
    rig.values.set(RELEASE, 5.0);
    rig.freeze(&rig.noise(0.1, 1.0));
    rig.feed(&rig.noise(0.1, 1.0));
    let first = rig.newest_id();
    rig.engine.handle(Event::Pedal(true));
    rig.run(1.2)
        .chunks_exact(882)
        .for_each(|run| assert_within_db(rms(run), 0.1, 1.0));
    assert_ne!(rig.newest_id(), first);
}

#[test]
fn the_level_holds_when_captures_come_faster_than_the_glide() {
    for (play, method, keys) in [
        (Play::Drone, Method::Velvet, 0..0),
        (Play::Keys, Method::Ifft, 0..1),
        (Play::Keys, Method::Ifft, 0..16),
    ] {
        let mut rig = Rig::new(22_050);
        rig.values.set(PLAY, play);
        rig.values.set(METHOD, method);
        rig.values.set(GLIDE, 3_000.0);
        let noise = rig.noise(0.1, 12.0);
        let (first, rest) = noise.split_at(22_050);
        rig.freeze(first);
        rig.feed(first);
        for id in keys {
            let name = NoteName {
                id: Some(id),
                channel: Some(id as u8),
                key: Some(60),
            };
            rig.engine.handle(Event::NoteOn(name, 1.0));
        }
        let steady = rms(&rig.feed(&rest[..66_150])[22_050..]);
        for gap in [19_845, 6_615].into_iter().chain([4_410; 14]) {
            rig.values.set(CAPTURE, false);
            rig.engine.set_values(rig.values, &mut rig.worker);
            rig.values.set(CAPTURE, true);
            (rig.feed(&rest[..gap]).chunks_exact(735))
                .for_each(|run| assert_within_db(rms(run), steady, 1.5));
        }
    }
}

#[test]
fn a_lack_of_buffers_takes_only_the_faintest_tail() {
    let mut rig = Rig::new(22_050);
    rig.values.set(PLAY, Play::Keys);
    rig.values.set(RELEASE, 20_000.0);
    rig.freeze(&rig.noise(0.1, 2.0));
    let mut before = 0.0;
    for step in 0..14 {
        rig.values.set(POSITION, 100.0 * step as f32 / 14.0);
        let tails = rms(&rig.run(0.2)[2_000..]);
        assert!(tails >= 0.8 * before, "{tails} after {before}");
        let name = NoteName {
            key: Some(60),
            ..NoteName::default()
        };
        rig.engine.handle(Event::NoteOn(name, 1.0));
        before = rms(&rig.run(0.1)[500..]);
        rig.engine.handle(Event::NoteOff(name));
    }
}

#[test]
fn velvet_carries_on_while_the_worker_is_starved() {
    let mut rig = Rig::new(22_050);
    rig.worker.is_starved = true;
    rig.values.set(METHOD, Method::Lp);
    rig.freeze(&rig.noise(0.1, 1.0));
    rig.run(0.05);
    let mut output = rig.run(2.0);
    rig.worker.is_starved = false;
    output.extend(rig.run(0.5));
    output
        .chunks_exact(882)
        .for_each(|run| assert_within_db(rms(run), 0.1, 1.0));
    assert!(rig.worker.captures[0].as_ref().unwrap().model.is_some());
}

#[test]
fn freezing_on_silence_keeps_the_capture_or_stays_silent() {
    let mut rig = Rig::new(22_050);
    rig.freeze(&[0.0; 5_000]);
    assert_eq!((peak(&rig.run(0.2)), rig.newest_id()), (0.0, None));
    rig.freeze(&rig.noise(0.1, 1.0));
    rig.run(0.2);
    let kept = rig.newest_id();
    rig.freeze(&[0.0; 30_000]);
    assert_within_db(rms(&rig.run(0.5)[2_000..]), 0.1, 0.5);
    assert_eq!(rig.newest_id(), kept);

    // A texture plays the whole take, so all of that must be silent. Dither counts as silence.
    rig.values
        .set(METHOD, Method::Texture(crate::texture::Method::Random));
    rig.freeze(&[0.0, 1.0 / 32_768.0, 0.0, 0.0].repeat(60_000));
    rig.run(0.2);
    assert_eq!(rig.newest_id(), kept);
}

#[test]
fn a_sound_is_captured_even_if_position_points_at_silence() {
    let mut rig = Rig::new(22_050);
    rig.freeze(&rig.noise(0.4, 1.0));
    rig.run(0.2);
    rig.values.set(POSITION, 50.0);
    rig.freeze(&[vec![0.0; 88_200], rig.noise(0.1, 1.0)].concat());
    rig.run(0.2);
    rig.values.set(POSITION, 100.0);
    assert_within_db(rms(&rig.run(0.5)[4_000..]), 0.1, 0.5);
}

#[test]
fn position_mends_a_late_press() {
    let mut rig = Rig::new(22_050);
    rig.freeze(&[rig.noise(0.1, 1.0), vec![0.0; 22_050]].concat());
    assert_eq!(peak(&rig.run(0.2)), 0.0);
    rig.values.set(POSITION, 20.0);
    assert_within_db(rms(&rig.run(0.5)[4_000..]), 0.1, 0.5);
}

#[test]
fn a_file_that_was_loaded_is_heard_before_it_is_replaced() {
    let mut rig = Rig::new(22_050);
    let take = crate::sustain::Take::new(&crate::Audio::mono(rig.noise(0.4, 1.0), 22_050));
    rig.engine.load(
        [
            Some(Capture::new(take.into(), Placement::default(), rig.values)),
            None,
            None,
            None,
        ],
        true,
    );
    for level in [0.4, 0.1] {
        rig.freeze(&rig.noise(0.1, 1.0));
        assert_within_db(rms(&rig.run(0.5)[2_000..]), level, 0.5);
    }
}

#[test]
fn layers_add_up_and_the_oldest_goes() {
    let mut rig = Rig::new(22_050);
    rig.values.set(LAYERS, 2);
    for (level, total) in [(0.4, 0.4), (0.3, 0.5), (0.1, 0.316)] {
        rig.freeze(&rig.noise(level, 0.6));
        assert_within_db(rms(&rig.run(0.5)[2_000..]), total, 0.4);
    }
    rig.values.set(LAYERS, 1);
    assert_within_db(rms(&rig.run(1.0)[12_000..]), 0.1, 0.4);
}

#[test]
fn auto_captures_each_pluck_after_its_attack_and_nothing_else() {
    let mut rig = Rig::new(44_100);
    rig.values.set(AUTO, true);
    // Each note rings on under the next, and the third repeats the second.
    let (notes_hz, mut input) = (
        [110.0, 146.8, 146.8, 155.6, 329.6],
        vec![0.0; 5 * 26_460 + 44_100],
    );
    for (index, root_hz) in notes_hz.into_iter().enumerate() {
        let note = &mut input[index * 26_460..];
        for number in 1..8 {
            let partial = sine(root_hz * f64::from(number), 44_100, 4.0)
                .into_iter()
                .enumerate();
            note.iter_mut().zip(partial).for_each(|(sum, (n, x))| {
                *sum +=
                    0.2 * x * (-(n as f32) * (3 + number) as f32 / 88_200.0).exp() / number as f32
            });
        }
        note.iter_mut()
            .zip(rig.noise(0.3, 0.015))
            .for_each(|(sum, pick)| *sum += pick);
    }
    let mut takes = Vec::new();
    for block in input.chunks(2_205) {
        rig.feed(block);
        let take = rig.worker.captures[0]
            .as_ref()
            .map(|capture| capture.take.clone());
        takes.extend(take.filter(|take| takes.last().is_none_or(|last| !Arc::ptr_eq(last, take))));
    }
    assert_eq!(takes.len(), notes_hz.len());
    for take in takes {
        let audio = take.excerpt(0..take.frames());
        assert!(
            audio
                .channel(0)
                .windows(2)
                .all(|pair| (pair[1] - pair[0]).abs() < 0.1)
        );
    }
    assert!(rms(&rig.run(1.0)) > 0.01);
}

#[test]
fn auto_takes_steady_noise_for_one_note_and_quiet_for_none() {
    let mut rig = Rig::new(48_000);
    rig.values.set(AUTO, true);
    rig.feed(&rig.noise(0.005, 1.0));
    assert_eq!(rig.newest_id(), None);
    let noise = rig.noise(0.1, 6.0);
    rig.feed(&noise[..24_000]);
    let first = rig.newest_id();
    rig.feed(&noise[24_000..]);
    rig.run(1.0);
    assert!(first.is_some() && rig.newest_id() == first);
}

#[test]
fn an_exported_loop_has_the_filters_and_the_gain_and_no_seam() {
    let mut rig = Rig::new(22_050);
    rig.freeze(&rig.noise(0.1, 1.0));
    rig.values.set(GAIN, gain_to_db(0.5));
    rig.values.set(HIGH_CUT, 1_000.0);
    let live = rig.run(2.0);
    let exported = render_loop(&rig.worker.captures, rig.values, 2.0).unwrap();
    assert_within_db(rms(exported.channel(0)), rms(&live[2_000..]), 0.5);
    let steepest = |samples: &[f32]| {
        samples
            .windows(2)
            .map(|x| (x[1] - x[0]).abs())
            .fold(0.0, f32::max)
    };
    assert_eq!(
        steepest(&exported.channel(0).repeat(2)),
        steepest(exported.channel(0))
    );
}

/// One random move of a control, or one random event.
fn meddle(rig: &mut Rig, random: &mut Random) {
    let (values, amount) = (rig.values, random.unit());
    let name = NoteName {
        id: None,
        channel: Some(0),
        key: Some(40 + random.index(40) as u8),
    };
    let (percent, level_db) = (100.0 * amount, gain_to_db(amount));
    match random.index(25) {
        0..=3 => rig.values = values.with(FREEZE, !values.is_on(FREEZE)),
        4 => rig.values = values.with(PLAY, amount < 0.5),
        5 => rig.values = values.with(METHOD, random.index(4)),
        6 => rig.values = values.with(LENGTH, 20.0 + 300.0 * amount),
        7 => rig.values = values.with(PITCH, 48.0 * amount - 24.0),
        8 => {
            rig.values = values
                .with(MOTION, percent)
                .with(FORMANT, percent)
                .with(WIDTH, percent)
        }
        9 => {
            rig.values = values
                .with(LAYERS, 1 + random.index(4))
                .with(AUTO, amount < 0.3)
        }
        10 => {
            let low_cut_hz = 10.0 + (amount - 0.5).max(0.0) * 900.0;
            rig.values = values
                .with(LOW_CUT, low_cut_hz)
                .with(GAIN, level_db)
                .with(DRY, level_db);
        }
        11 => rig.values = values.with(DENSITY, 10f32.powf(3.5 * amount)),
        12 => rig.engine.handle(Event::Pedal(amount < 0.5)),
        13 => rig.engine.handle(Event::NoteOff(NoteName::default())),
        14 => rig.engine.handle(Event::Bend(0, amount)),
        15 | 16 => {
            rig.values = values
                .with(CAPTURE, amount < 0.5)
                .with(PEDAL, random.index(2))
        }
        17 => {
            rig.values = values
                .with(DUCK, 24.0 * amount)
                .with(PULSE, random.index(7))
        }
        18 => {
            rig.values = values
                .with(SLOT, 1 + random.index(2))
                .with(SNAP, amount < 0.7)
                .with(GLISS, amount > 0.2)
        }
        19 => {
            rig.values.set(CONTROLLERS, true);
            rig.engine.handle_any(crate::processor::Event::Controller(
                0,
                [7, 66, 74][random.index(3)],
                amount,
            ));
        }
        _ => rig.engine.handle(Event::NoteOn(name, amount)),
    }
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn any_performance_is_the_same_at_any_block_size_and_ends_in_silence(seed: u64, block_frames in 1..700usize) {
        let [plain, other] = [8_192, block_frames].map(|block_frames| {
            let (mut rig, mut random) = (Rig { block_frames, ..Rig::new(22_050) }, Random::new(seed));
            let tone = sine(random.between(100.0, 900.0).into(), 22_050, 0.1);
            let mut output = Vec::new();
            for _ in 0..120 {
                meddle(&mut rig, &mut random);
                output.extend(rig.feed(&tone[..1 + random.index(1_000)]));
            }
            rig.values.set(FREEZE, false);
            rig.values.set(AUTO, false);
            rig.engine.set_values(rig.values, &mut rig.worker);
rig.engine.handle_any(crate::processor::Event::LetGo);
            output.extend(rig.run(2.0));
            output
        });
        prop_assert!(plain == other && peak(&plain) > 0.0);
        prop_assert_eq!(peak(&plain[plain.len() - 1_000..]), 0.0);
    }
}
