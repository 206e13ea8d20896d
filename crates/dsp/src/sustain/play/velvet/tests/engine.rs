//! The same within the live engine.

use std::sync::Arc;

use super::*;
use crate::Processor;
use crate::live::{AnalysisWorker, Captures, InlineAnalysis, Urgency};
use crate::parameter::Parameter;
use crate::processor::{Event, NoteEvent, NoteName};
use crate::sustain::parameters::*;
use crate::sustain::{Endless, Model, Recipe};

type Changes<'a> = &'a [(&'a Parameter, f32)];

/// What stored projects of format 1 have.
const FORMAT_1: Changes = &[(PRECISE, 0.0), (VIBRATO, 0.0), (SNAP, 0.0), (WIDTH, 100.0)];

/// Builds models in line, but says that it plays live, and keeps its own page faults apart.
#[derive(Default)]
struct LiveAnalysis {
    inline: InlineAnalysis,
    models: Vec<Option<Arc<Model>>>,
    page_faults: u64,
}

impl AnalysisWorker for LiveAnalysis {
    fn publish(&mut self, captures: Captures) {
        self.inline.publish(captures);
    }

    fn fetch(&mut self, recipe: &Recipe, urgency: Urgency) -> Option<Arc<Model>> {
        let before = page_faults();
        let model = self.inline.fetch(recipe, urgency);
        self.models.push(model.clone());
        self.page_faults += page_faults() - before;
        model
    }
}

/// The minor page faults of this thread so far, on Linux.
fn page_faults() -> u64 {
    let stat = std::fs::read_to_string("/proc/thread-self/stat").unwrap_or_default();
    let fields = stat.rsplit(')').next().unwrap_or_default();
    (fields.split_whitespace().nth(7)).map_or(0, |count| count.parse().unwrap())
}

fn set(endless: &mut impl Processor, changes: Changes) {
    (changes.iter()).for_each(|&(parameter, value)| endless.set(parameter, value));
}

/// Plays `input` through in blocks, and returns one channel after the other.
fn play(endless: &mut impl Processor, input: &Audio, block: usize) -> Vec<f32> {
    let [mut left, mut right] = [0, 1].map(|channel| input.channel(channel).to_vec());
    for (left, right) in left.chunks_mut(block).zip(right.chunks_mut(block)) {
        endless.process(&mut [left, right]);
    }
    [left, right].concat()
}

#[test]
fn a_performance_sounds_as_it_would_by_moving_taps() {
    let moves: [Changes; 10] = [
        &[(FREEZE, 1.0)],
        &[(LENGTH, 1_400.0)],
        &[(POSITION, 40.0), (MOTION, 100.0)],
        &[(PITCH, 7.0)],
        &[(DENSITY, 20.0), (LENGTH, 300.0)],
        &[(DENSITY, 3_000.0), (PITCH, -5.0)],
        &[(MOTION, 0.0), (FREEZE, 0.0)],
        &[(FREEZE, 1.0), (DENSITY, 10_000.0), (LENGTH, 1_200.0)],
        &[(PLAY, 1.0), (MOTION, 50.0)],
        &[(PITCH, 0.0)],
    ];
    let (past, stretch) = (recording(STEREO, 2.0), recording(STEREO, 0.7));
    for format in [&[], FORMAT_1] {
        let perform = |mut endless: Endless, block| {
            set(&mut endless, format);
            set(
                &mut endless,
                &[(DRY, -100.0), (DENSITY, 10_000.0), (LAYERS, 2.0)],
            );
            play(&mut endless, &past, block);
            let mut output = Vec::new();
            for (key, changes) in (50..).step_by(3).zip(moves) {
                set(&mut endless, changes);
                let name = NoteName {
                    key: Some(key),
                    ..NoteName::default()
                };
                endless.handle(Event::Note(NoteEvent::NoteOn(name, 1.0)));
                output.extend(play(&mut endless, &stretch, block));
            }
            output
        };
        let engine = || Endless::offline(RATE_HZ, STEREO);
        let (output, direct) = (
            perform(engine(), 37),
            perform(engine().with_direct_taps(), 512),
        );
        assert_same_sound(&output, &direct);
        assert!(output != direct && output == perform(engine(), 1_000));
    }
}

#[test]
fn without_precise_dense_layers_warm_up_only_live() {
    fn presses(mut endless: impl Processor) -> [Vec<f32>; 3] {
        set(&mut endless, FORMAT_1);
        set(
            &mut endless,
            &[(DENSITY, 10_000.0), (LENGTH, 1_500.0), (LAYERS, 2.0)],
        );
        let (past, stretch) = (recording(STEREO, 2.0), recording(STEREO, 0.3));
        [(); 3].map(|()| {
            endless.set(FREEZE, 0.0);
            play(&mut endless, &past, 512);
            endless.set(FREEZE, 1.0);
            play(&mut endless, &stretch, 512)
        })
    }
    let bounce = presses(Endless::offline(RATE_HZ, STEREO));
    let live = presses(Endless::new(RATE_HZ, STEREO, LiveAnalysis::default()));
    assert!(live[0] != bounce[0]);
    assert_within_db(rms(&live[0]), rms(&bounce[0]), 3.0);
}

#[test]
#[cfg(target_os = "linux")]
fn the_first_freeze_takes_no_page_faults() {
    let densest: Changes = &[(DENSITY, 10_000.0), (LENGTH, 4_000.0), (SNAP, 0.0)];
    let input = recording(STEREO, 6.0);
    // The first run maps the code, and each engine is kept so that none inherits mapped memory.
    let runs = [densest, &[], densest, &[densest, FORMAT_1].concat()].map(|changes| {
        let mut endless = Endless::new(RATE_HZ, STEREO, LiveAnalysis::default());
        set(&mut endless, changes);
        let [mut left, mut right] = [0, 1].map(|channel| input.channel(channel).to_vec());
        let before = page_faults();
        let blocks = left
            .chunks_mut(RATE_HZ as usize)
            .zip(right.chunks_mut(RATE_HZ as usize));
        for (second, (left, right)) in blocks.enumerate() {
            endless.set(FREEZE, f32::from(second >= 5));
            endless.process(&mut [left, right]);
        }
        (page_faults() - before - endless.worker.page_faults, endless)
    });
    let before = page_faults();
    std::hint::black_box(vec![1u8; 64 << 20]);
    assert!(page_faults() - before >= 10, "page faults are not counted");
    let faults = runs.each_ref().map(|(faults, _)| *faults);
    // Code that runs for the first time may take a few. An untouched buffer would take fifty or more.
    assert!(faults[1..].iter().all(|&count| count < 10), "{faults:?}");
}
