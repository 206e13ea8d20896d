//! The filter itself, against the paper's equations and plain references.

use std::f64::consts::PI;

use proptest::prelude::*;

use super::play::bells::Bell;
use super::play::design::Design;
use super::play::kernel::{Kernel, Memory};
use super::play::shelf::Shelf;
use super::*;
use crate::Audio;
use crate::signal::audio::Frames;
use crate::signal::level::{db_to_gain, energy, peak};
use crate::signal::spectrum::Transform;
use crate::testing::{assert_within_db, correlation, largest_difference, seeded};

fn first_draw(recipe: &Recipe, seed: u64) -> Draw {
    Draw::sequence(recipe, seed).next().unwrap()
}

fn filtered(kernel: &Kernel, input: &[f32], rate_hz: f32) -> Vec<f32> {
    let mut output = Vec::new();
    kernel.run(&mut Memory::new(rate_hz), input, input.len(), |_, chunk| {
        output.extend(chunk)
    });
    output.truncate(input.len());
    output
}

fn impulse(frames: usize) -> Vec<f32> {
    (0..frames).map(|frame| f32::from(frame == 0)).collect()
}

/// Figure 2 and equation 7, a sample at a time.
fn as_printed(recipe: &Recipe, draw: &Draw, input: &[f32], rate_hz: f32) -> Vec<f32> {
    let gain = f64::from(db_to_gain(recipe.shelf_db));
    let (t, root) = (
        (PI * f64::from(recipe.shelf_hz / rate_hz)).tan(),
        gain.sqrt(),
    );
    let (mut x1, mut y1) = (0.0, 0.0);
    let shelve = |&x: &f32| {
        y1 = ((gain * t + root) * f64::from(x) + (gain * t - root) * x1 - (t - root) * y1)
            / (t + root);
        x1 = f64::from(x);
        y1 as f32
    };
    let (shelved, mut output): (Vec<f32>, _) = (input.iter().map(shelve).collect(), input.to_vec());
    for pulse in draw.pulses(recipe, rate_hz) {
        for (sum, sample) in output.iter_mut().skip(pulse.delay as usize).zip(&shelved) {
            *sum += recipe.amount * pulse.weight * sample;
        }
    }
    output
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn the_engine_is_the_printed_filter(
        (amount, length_ms, decay_db) in (Recipe::AMOUNT, Recipe::LENGTH_MS, Recipe::DECAY_DB),
        (pulses, shelf_hz, shelf_db) in (Recipe::PULSES, Recipe::SHELF_HZ, Recipe::SHELF_DB),
        rate_hz in prop::sample::select(&RATES_HZ[..]),
        seed: u64,
    ) {
        let recipe = Recipe { amount, length_ms, pulses, decay_db, shelf_hz, shelf_db, ..Recipe::default() };
        let program = with(recipe).with(TRIGGER, Trigger::Midi).with(LOOKAHEAD, false).with(LEVEL_MATCH, false).with_seed(seed);
        let input = [impulse(12_000), Random::new(seed).noise(12_000)].concat();
        let expected = as_printed(&recipe, &first_draw(&recipe, seed), &input, rate_hz as f32);
        let output = &Run::of(&[&input], rate_hz, program).output[0];
        prop_assert!(largest_difference(output, &expected) < 1e-4 * peak(&expected));
    }

    #[test]
    fn the_bank_is_its_bells_in_series(
        gains_db in prop::array::uniform24(-24.0..=24.0f32),
        rate_hz in prop::sample::select(&RATES_HZ[..]),
    ) {
        let (rate_hz, size) = (rate_hz as f32, 1 << 16);
        let bells = || (0..BANDS).filter_map(|band| Some((Bell::bark(band, rate_hz)?, gains_db[band])));
        let mut transform = Transform::new(size);
        let bins = transform.of(filtered(&Kernel::equaliser(bells()), &impulse(size), rate_hz));
        let probes: Vec<usize> = (3..24).map(|step| 1.5f32.powi(step) as usize).collect();
        let probes_hz: Vec<f32> = probes.iter().map(|&bin| bin as f32 * rate_hz / size as f32).collect();
        let (warped, mut powers) = (Bell::warp_all(&probes_hz, rate_hz), vec![1.0; probes.len()]);
        bells().for_each(|(bell, gain_db)| bell.scale_powers(gain_db, &warped, &mut powers));
        for (&bin, power) in probes.iter().zip(powers) {
            assert_within_db(bins[bin].norm(), power.sqrt(), 0.2);
        }
    }
}

#[test]
fn pulses_follow_equations_1_to_6() {
    let recipe = Recipe::default();
    let (grid, mut sizes, mut places, mut signs) = (24.0, Vec::new(), Vec::new(), 0.0);
    for draw in Draw::sequence(&recipe, 1).take(500) {
        for (m, pulse) in draw.pulses(&recipe, 48_000.0).enumerate() {
            places.push(pulse.delay as f32 - m as f32 * grid);
            sizes.push(pulse.weight.abs() / db_to_gain(-20.0 * m as f32 / 8.0));
            signs += pulse.weight.signum();
        }
    }
    let span = |values: &[f32]| (values.iter().fold(f32::MAX, |a, &b| a.min(b)), peak(values));
    assert_eq!((places.len(), span(&places)), (4_000, (0.0, grid - 1.0)));
    let (smallest, largest) = span(&sizes);
    assert!((0.4999..0.51).contains(&smallest) && (1.99..2.0001).contains(&largest));
    assert!(signs.abs() < 200.0);
}

#[test]
fn the_shelf_has_its_gain_at_dc_and_half_of_it_at_the_cutoff() {
    for rate_hz in RATES_HZ.map(|rate| rate as f32) {
        for (cutoff_hz, gain_db) in [(50.0, -20.0), (100.0, -5.0), (5_000.0, 6.0), (20.0, -40.0)] {
            let shelf = Shelf::new(cutoff_hz, gain_db, rate_hz);
            let gain = |hz: f32| shelf.response(TAU * hz / rate_hz).norm();
            assert_within_db(gain(0.0), db_to_gain(gain_db), 0.05);
            assert_within_db(gain(cutoff_hz), db_to_gain(gain_db / 2.0), 0.05);
            assert_within_db(gain(rate_hz / 2.0), 1.0, 0.05);
        }
    }
}

#[test]
fn the_predicted_response_is_the_rendered_one() {
    let recipe = Recipe {
        amount: 0.3,
        width: 0.5,
        ..learned_recipe(3.0)
    };
    let design = Design::new(&recipe, &first_draw(&recipe, 3), 1, 48_000.0);
    let mut transform = Transform::new(48_000);
    let bins = transform.of(filtered(&Kernel::new(&design), &impulse(48_000), 48_000.0));
    let probes_hz = [30.0, 141.0, 700.0, 2_500.0, 14_000.0];
    for (hz, power) in probes_hz.into_iter().zip(design.powers(&probes_hz)) {
        assert_within_db(bins[hz as usize].norm(), power.sqrt(), 0.05);
    }
}

#[test]
fn two_filters_in_a_row_are_never_alike() {
    // With two pulses, chance alone would often repeat itself.
    let recipe = Recipe {
        pulses: 2,
        length_ms: 0.5,
        ..Recipe::default()
    };
    let draws = Draw::sequence(&recipe, 1).take(400);
    let gains: Vec<_> = draws
        .map(|draw| Response::of(&recipe, &draw).gains_db)
        .collect();
    let likest = |gap: usize| {
        gains
            .iter()
            .zip(&gains[gap..])
            .map(|(a, b)| correlation(a, b))
            .fold(0.0, f32::max)
    };
    assert!(
        likest(1) < 0.75 && likest(2) > 0.98,
        "{} {}",
        likest(1),
        likest(2)
    );
}

#[test]
fn sixteen_hits_cover_each_bands_range() {
    let draws: Vec<Draw> = Draw::sequence(&Recipe::default(), 5)
        .skip(16)
        .take(16)
        .collect();
    for band in 0..BANDS {
        let visited = draws.iter().fold(0, |bits, draw| {
            bits | 1 << ((draw.bands[band] + 1.0) * 8.0) as u32
        });
        assert_eq!(visited, 0xffff);
    }
}

#[test]
fn variants_differ_line_up_and_keep_the_energy() {
    let hit = [vec![0.0; 500], snare(RATE_HZ)].concat();
    let source = Audio::new(
        vec![hit.clone(), hit.iter().map(|x| x / 2.0).collect()],
        RATE_HZ,
    );
    for method in [Method::One2Many, Method::Vnf, Method::Geq] {
        let make = || {
            Variants::new(&source, &hihat_recipe(), method, 1)
                .take(4)
                .collect::<Vec<_>>()
        };
        let variants = make();
        assert_eq!(variants, make());
        for (variant, next) in variants.iter().zip(&variants[1..]) {
            assert_eq!(variant.frames(), next.frames());
            assert_eq!(variant.channel(0).iter().position(|&x| x != 0.0), Some(500));
            assert_within_db(
                (energy(variant.channel(0)) / energy(&hit)) as f32,
                1.0,
                0.01,
            );
            assert_within_db(
                (energy(variant.channel(0)) / energy(variant.channel(1))) as f32,
                4.0,
                0.01,
            );
            assert!(correlation(variant.channel(0), next.channel(0)) < 0.995);
        }
    }
}

#[test]
fn the_shelf_narrows_the_spread_at_low_frequencies() {
    let spread = |shelf_db| {
        Spread::of(&Recipe {
            shelf_db,
            shelf_hz: 500.0,
            ..Recipe::default()
        })
    };
    let (flat, shelved) = (spread(0.0).deviation_db, spread(-30.0).deviation_db);
    assert!(shelved[0] < 0.1 * flat[0]);
    assert_within_db(shelved[90], flat[90], 1.0);
}
