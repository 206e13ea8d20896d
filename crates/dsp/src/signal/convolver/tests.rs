//! The convolver against plain sums.

use proptest::prelude::*;

use super::gains::FADE_FRAMES;
use super::spectra::Analyse;
use super::*;
use crate::signal::level::{gain_to_db, peak};
use crate::signal::random::Random;
use crate::testing::{largest_difference, seeded};

/// Noise with most samples left out, so that a plain sum is quick.
fn sparse(seed: u64, frames: usize) -> Vec<f32> {
    let mut random = Random::new(seed);
    let mut samples = vec![0.0; frames.next_multiple_of(CHUNK)];
    (0..200).for_each(|_| samples[random.index(frames)] = random.between(-1.0, 1.0));
    samples
}

/// Adds `input` through `response` from `head` on.
fn add_plainly(input: &[f32], response: &[f32], head: usize, output: &mut [f32]) {
    for (at, x) in input.iter().enumerate().filter(|(_, x)| **x != 0.0) {
        let sums = output[at..].iter_mut().zip(response).skip(head);
        sums.for_each(|(sum, h)| *sum += x * h);
    }
}

/// What `process` gives for each chunk of `input` in turn, in line with the input.
fn run(input: &[f32], mut process: impl FnMut(usize, &[Chunk], &mut [Chunk])) -> Vec<f32> {
    let mut output = vec![[0.0; CHUNK]; input.len() / CHUNK];
    for (index, chunk) in input.as_chunks().0[..output.len() - 1].iter().enumerate() {
        process(index * CHUNK, &[*chunk], &mut output[index + 1..][..1]);
    }
    output.into_flattened()
}

fn only(spectra: &Spectra) -> [Path<'_>; 1] {
    [Path {
        input: 0,
        output: 0,
        spectra,
    }]
}

#[track_caller]
fn assert_matches(actual: &[f32], expected: &[f32]) {
    let error_db = gain_to_db(largest_difference(actual, expected) / peak(expected));
    assert!(error_db < -115.0, "{error_db} dB");
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn partitions_tile_the_response(head in 1..40usize, frames in 0..4_000_000usize, bits in 6..18u32, fineness in 2..8usize) {
        let layout = Layout::fine(head * CHUNK, frames, 1 << bits, fineness);
        let mut end = head * CHUNK;
        for partition in layout.partitions() {
            prop_assert!(partition.start == end && end < frames && partition.len() <= 1 << bits);
            prop_assert!(partition.len() == CHUNK || partition.start >= fineness * partition.len());
            end = partition.end;
        }
        prop_assert!(end >= frames);
    }

    #[test]
    fn four_paths_with_gains_match_plain_sums(head in 1..9usize, frames in 600..40_000usize, bits in 6..14u32, fineness in 2..5usize) {
        let (head, length) = (head * CHUNK, (3 * frames).next_multiple_of(CHUNK));
        let layout = Layout::fine(head, frames, 1 << bits, fineness);
        let inputs = [8, 9].map(|seed| sparse(seed, length));
        let mut responses = [0, 1, 2, 3].map(|seed| Random::new(seed).noise(frames));
        let spectra = responses.each_ref().map(|response| Spectra::new(layout, response));
        let paths = [0, 1, 2, 3].map(|path| Path { input: path / 2, output: path % 2, spectra: &spectra[path] });
        let gain = |path: usize, frames: Range<usize>| [1.0, 0.5, 0.0][(path + frames.start / frames.len()) % 3];

        let mut convolver = Convolver::new(layout, 2, 2, 4);
        (0..99).for_each(|_| convolver.process(&[[1.0; CHUNK]; 2], &paths, &mut [[0.0; CHUNK]; 2]));
        convolver.clear();
        convolver.set_gains(gain);
        let mut outputs = [vec![0.0; CHUNK], vec![0.0; CHUNK]];
        for index in 0..length / CHUNK - 1 {
            let mut chunks = [[0.0; CHUNK]; 2];
            convolver.process(&inputs.each_ref().map(|input| input.as_chunks().0[index]), &paths, &mut chunks);
            outputs.iter_mut().zip(chunks).for_each(|(output, chunk)| output.extend(chunk));
        }

        let mut expected = [vec![0.0; length], vec![0.0; length]];
        for (index, (path, response)) in paths.iter().zip(&mut responses).enumerate() {
            for partition in layout.partitions() {
                let samples = &mut response[partition.start..partition.end.min(frames)];
                samples.iter_mut().for_each(|x| *x *= gain(index, partition.clone()));
            }
            add_plainly(&inputs[path.input], response, head, &mut expected[path.output]);
        }
        assert_matches(&outputs.concat(), &expected.concat());
    }

    #[test]
    fn dirty_memory_and_late_paths_are_forgotten_on_time(frames in 2_000..60_000usize, late_chunks in 0..1_200usize) {
        let (layout, response) = (Layout::new(256, frames, 4_096), Random::new(1).noise(frames));
        let (spectra, mut convolution) = (Spectra::new(layout, &response), Convolution::new(layout, 1, 1));
        let given_at = late_chunks * CHUNK;
        let right_at = convolution.filling_frames().max(given_at + convolution.settling_frames());
        let (input, mut memory) = (sparse(2, right_at + 9_000), vec![f32::NAN; convolution.memory()]);
        let output = run(&input, |frame, input, output| {
            let paths = &only(&spectra)[..usize::from(frame + CHUNK >= given_at)];
            convolution.process(&mut memory, input, paths, output);
        });
        let mut expected = vec![0.0; input.len()];
        add_plainly(&input, &response, 256, &mut expected);
        assert_matches(&output[right_at..], &expected[right_at..]);
    }
}

#[test]
fn the_longest_blocks_are_as_exact() {
    let (frames, head) = (400_000, 131_072);
    let (layout, response) = (
        Layout::new(head, frames, head),
        Random::new(1).noise(frames),
    );
    assert_eq!(layout.longest_block(), 65_536);
    let (spectra, input) = (Spectra::new(layout, &response), sparse(2, 500_000));
    let mut convolver = Convolver::new(layout, 1, 1, 1);
    let output = run(&input, |_, input, output| {
        convolver.process(input, &only(&spectra), output)
    });
    let mut expected = vec![0.0; input.len()];
    add_plainly(&input, &response, head, &mut expected);
    assert_matches(&output, &expected);
}

#[test]
fn new_gains_arrive_smoothly_and_exactly() {
    const FRAMES: usize = 16_384;
    let layout = Layout::new(CHUNK, FRAMES, 1_024);
    let spectra = Spectra::new(layout, &[1.0 / (FRAMES - CHUNK) as f32; FRAMES]);
    let mut convolver = Convolver::new(layout, 1, 1, 1);
    let change_at = FRAMES + 5 * CHUNK;
    let output = run(&[1.0; 2 * FRAMES], |frame, input, output| {
        convolver.set_gains(|_, _| if frame < change_at { 1.0 } else { 0.25 });
        convolver.process(input, &only(&spectra), output);
    });
    let (moving, settled) = output[FRAMES..].split_at(5 * CHUNK + FADE_FRAMES + 2 * 1_024);
    assert!((moving[0] - 1.0).abs() < 1e-5 && settled.iter().all(|x| (x - 0.25).abs() < 1e-5));
    let steepest = largest_difference(&moving[1..], &moving[..moving.len() - 1]);
    assert!(steepest < 0.76 / FADE_FRAMES as f32, "{steepest}");
}

#[test]
fn spectra_made_in_steps_are_the_same() {
    let (layout, response) = (Layout::new(128, 9_001, 1_024), Random::new(1).noise(9_001));
    let (mut stepped, mut steps) = (Spectra::reserved(layout.frames().len(), 0), 0);
    stepped.begin(layout);
    while !stepped.is_complete() {
        stepped.advance(&response, 1_000);
        steps += 1;
    }
    assert!(steps > 5 && *stepped.values == *Spectra::new(layout, &response).values);
}

#[test]
fn a_processor_without_vectors_gets_the_same_sound() {
    let (layout, response) = (
        Layout::new(4_096, 6_144, 2_048),
        Random::new(1).noise(6_144),
    );
    let mut spectra = Spectra::new(layout, &[]);
    pulp::Scalar::new().vectorize(Analyse {
        samples: &response[4_096..],
        spectrum: &mut spectra.values,
    });
    let (input, mut convolution) = (sparse(2, 20_000), Convolution::new(layout, 1, 1));
    let mut memory = vec![0.0; convolution.memory()];
    let output = run(&input, |_, inputs, outputs| {
        pulp::Scalar::new().vectorize(Process {
            convolution: &mut convolution,
            memory: &mut memory,
            gains: &mut [],
            inputs,
            paths: &only(&spectra),
            outputs,
        });
    });
    let mut expected = vec![0.0; input.len()];
    add_plainly(&input, &response, 4_096, &mut expected);
    assert_matches(&output, &expected);
}

#[test]
fn a_bounce_does_not_change_with_the_width_of_the_vectors() {
    for block in [64, 128, 512, 8_192, 32_768] {
        let (layout, response) = (Layout::ahead(block, block), Random::new(1).noise(block));
        let (wide, mut narrow) = (Spectra::new(layout, &response), Spectra::new(layout, &[]));
        vector::run(Analyse {
            samples: &response,
            spectrum: &mut narrow.values,
        });
        let (input, mut convolution) =
            (sparse(2, 5 * block + 2_000), Convolution::new(layout, 1, 1));
        let mut convolver = Convolver::new(layout, 1, 1, 1);
        let mut memory = Memory::new(convolution.memory(), 0);
        let expected = run(&input, |_, inputs, outputs| {
            vector::run(Process {
                convolution: &mut convolution,
                memory: &mut memory,
                gains: &mut [],
                inputs,
                paths: &only(&narrow),
                outputs,
            });
        });
        let output = run(&input, |_, input, output| {
            convolver.process(input, &only(&wide), output)
        });
        assert!(
            peak(&output) > 0.1 && output == expected,
            "blocks of {block}"
        );
    }
}
