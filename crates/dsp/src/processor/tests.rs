//! What holds for every [`Processor`], at any settings.

use std::sync::{Arc, LazyLock};

use nice_assert_no_alloc::{assert_no_alloc, permit_alloc};
use proptest::prelude::*;

use super::*;
use crate::live::{AnalysisWorker, Captures, InlineAnalysis, Urgency};
use crate::signal::level::peak;
use crate::signal::random::Random;
use crate::sustain::parameters::{AUTO, FREEZE, RELEASE};
use crate::testing::seeded;
use crate::{room, sustain, variation};

#[cfg(debug_assertions)]
#[global_allocator]
static ALLOCATOR: nice_assert_no_alloc::AllocDisabler = nice_assert_no_alloc::AllocDisabler;

const RATE_HZ: u32 = 22_050;
const PART_FRAMES: usize = 8_000;

/// Stands for the thread that may allocate, and keeps the models alive as that one does.
#[derive(Default)]
struct Worker(InlineAnalysis, Vec<Arc<sustain::Model>>);

impl AnalysisWorker for Worker {
    fn publish(&mut self, captures: Captures) {
        permit_alloc(|| self.0.publish(captures));
    }

    fn fetch(&mut self, recipe: &sustain::Recipe, urgency: Urgency) -> Option<Arc<sustain::Model>> {
        permit_alloc(|| (self.0.fetch(recipe, urgency)).inspect(|model| self.1.push(model.clone())))
    }
}

fn engine(kind: usize) -> Box<dyn Processor> {
    match kind {
        0 => Box::new(sustain::Endless::new(RATE_HZ, 2, Worker::default())),
        1 => Box::new(variation::One2Many::new(RATE_HZ, 2)),
        _ => {
            static MODEL: LazyLock<Arc<room::Model>> = LazyLock::new(|| {
                let response = room::Response::new(&room::Design::FACTORY[0].response()).unwrap();
                room::Model::fit(&response, &room::FitOptions::stereo(RATE_HZ)).into()
            });
            let mut room = room::Room::new(RATE_HZ, 2);
            room.load(MODEL.clone());
            Box::new(room)
        }
    }
}

/// Sets about a third of the parameters, some of them to what no host should send.
fn scramble(engine: &mut dyn Processor, random: &mut Random) {
    for (parameter, _) in engine.values().iter() {
        match random.unit() {
            ..0.03 => engine.set(parameter, f32::NAN),
            ..0.06 => engine.set(parameter, f32::NEG_INFINITY),
            ..0.33 => engine.set(parameter, random.between(parameter.min, parameter.max)),
            _ => {}
        }
    }
}

/// Plays three bursts of noise, each with new settings, in blocks of `block_frames`. With `poison`,
/// that value stands where the bursts otherwise have zeros.
fn perform(engine: &mut dyn Processor, seed: u64, block_frames: usize, poison: f32) -> Vec<f32> {
    let (mut random, mut output) = (Random::new(seed), Vec::new());
    for part in 0..3 {
        let mut sides = [(); 2].map(|()| random.noise(PART_FRAMES));
        for (frame, sample) in sides
            .iter_mut()
            .flat_map(|side| side.iter_mut().enumerate())
        {
            *sample *= 0.1 * 0.999f32.powi(frame as i32 % 4_000);
            *sample = if frame % 1_001 == 7 { poison } else { *sample };
        }
        let [left, right] = &mut sides;
        assert_no_alloc(|| {
            scramble(engine, &mut random);
            engine.set(FREEZE, part as f32);
            for (left, right) in left
                .chunks_mut(block_frames)
                .zip(right.chunks_mut(block_frames))
            {
                engine.process(&mut [left, right]);
            }
        });
        output.extend(sides.concat());
    }
    output
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn output_is_the_same_at_any_block_size(kind in 0..3usize, seed: u64, block_frames in 1..700usize) {
        let [whole, cut] = [PART_FRAMES, block_frames].map(|size| perform(&mut *engine(kind), seed, size, 0.0));
        prop_assert!(whole.iter().all(|sample| sample.is_finite()));
        prop_assert!(whole == cut);
    }

    #[test]
    fn what_is_not_a_number_counts_as_silence(kind in 0..3usize, seed: u64, is_nan: bool) {
        let poison = if is_nan { f32::NAN } else { f32::INFINITY };
        let [clean, poisoned] = [0.0, poison].map(|poison| perform(&mut *engine(kind), seed, 256, poison));
        prop_assert!(clean == poisoned);
    }

    #[test]
    fn there_is_silence_after_the_stated_tail(kind in 0..3usize, seed: u64) {
        let engine = &mut *engine(kind);
        perform(engine, seed, 256, 0.0);
        for (parameter, value) in [(FREEZE, 0.0), (AUTO, 0.0), (RELEASE, 50.0)] {
            engine.set(parameter, value);
        }
        let rest = |engine: &mut dyn Processor, frames: usize| {
            let [mut left, mut right] = [(); 2].map(|()| vec![0.0; frames]);
            engine.process(&mut [&mut left, &mut right]);
            peak(&left).max(peak(&right))
        };
        let tail_frames = (0..200).find_map(|_| {
            rest(engine, 4_096);
            engine.tail_frames()
        });
        let frames = tail_frames.expect("the tail ends") + engine.latency_frames();
        rest(engine, frames);
        prop_assert!(rest(engine, 4_096) < 1e-4);
    }
}
