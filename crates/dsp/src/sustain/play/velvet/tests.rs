//! Tails against moving taps alone.

use proptest::prelude::*;

use super::*;
use crate::audio::{Audio, Frames};
use crate::level::{gain_to_db, rms};
use crate::random::Random;
use crate::sustain::{Player, Settings};
use crate::testing::{largest_difference, seeded, sine};

const RATE_HZ: u32 = 24_000;

/// A tone in noise, so that there is a residual.
fn recording(channel_count: usize, duration_s: f64) -> Audio {
    let channel = |seed| {
        let tone = sine(440.0, RATE_HZ, duration_s);
        let noise = Random::new(seed as u64).noise(tone.len());
        (tone.iter().zip(noise).map(|(a, b)| 0.2 * a + 0.05 * b)).collect()
    };
    Audio::new((0..channel_count).map(channel).collect(), RATE_HZ)
}

fn segment(duration_s: f64) -> Segment {
    let recording = recording(STEREO, duration_s);
    Segment::new(&recording, 0..recording.frames())
}

#[track_caller]
fn assert_same_sound(actual: &[f32], expected: &[f32]) {
    let error_db = gain_to_db(largest_difference(actual, expected) / rms(expected));
    assert!(error_db < -90.0, "{error_db} dB");
}

/// One voice's noise, driven by hand.
struct Rig {
    noise: VelvetNoise,
    arena: Arena,
}

impl Rig {
    fn new(segment: &Segment, spacing_frames: f64) -> Self {
        let (frames, mut noise) = (segment.frames(), VelvetNoise::new());
        noise.start(|channel| PulseTrain::new(1, channel, frames, spacing_frames, 1.0));
        let arena = Arena::new(1, 1, frames, 0);
        Self { noise, arena }
    }

    fn play(&mut self, segment: &Segment, spacing_frames: f64, chunks: usize) -> Vec<f32> {
        let filters = [
            Some(Filter {
                segment,
                gains: [1.0; 2],
            }),
            None,
        ];
        let chunk = |_| {
            let mut output = [[0.0; CHUNK]; STEREO];
            (self.noise).add(filters, spacing_frames, 1.0, &mut self.arena, &mut output);
            output.concat()
        };
        (0..chunks).flat_map(chunk).collect()
    }
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn a_player_sounds_as_its_moving_taps_would_whatever_moves(
        length_s in 0.1..1.5f32, channel_count in 1..3usize, block in 1..700usize, seed: u64,
        moves in prop::collection::vec((0.0..8.0f32, -12.0..12.0f32, -0.5..1.5f32, 0.0..1.0f32), 5),
    ) {
        let mut settings = Settings { density_hz: 10_000.0, seed, ..Settings::default() };
        settings.placement.length_s = length_s;
        let player = || Player::new(&recording(channel_count, 1.5), &settings, RATE_HZ);
        let play = |mut player: Player, block: usize| -> Vec<f32> {
            let stretch = |&(decades, pitch_semitones, motion, width): &(f32, f32, f32, f32)| {
                let settings = Settings { density_hz: 10f32.powf(decades), pitch_semitones, motion, width, ..settings };
                let [mut left, mut right] = [vec![0.0; 30_000], vec![0.0; 30_000]];
                for (left, right) in left.chunks_mut(block).zip(right.chunks_mut(block)) {
                    player.render(&settings, &mut [left, right]);
                }
                [left, right].concat()
            };
            [(4.0, 0.0, 0.3, 1.0)].iter().chain(&moves).flat_map(stretch).collect()
        };
        let (output, direct) = (play(player(), block), play(player().with_direct_taps(), 512));
        assert_same_sound(&output, &direct);
        prop_assert!(output != direct, "no tail was heard");
        prop_assert!(output == play(player(), 512));
    }
}

#[test]
fn the_tail_comes_and_goes_with_density_and_is_not_heard_to() {
    let segment = segment(1.0);
    let (mut rig, mut direct) = (Rig::new(&segment, 2_400.0), Rig::new(&segment, 2_400.0));
    direct.arena = Arena::empty();
    for (spacing_frames, has_tail) in [(2_400.0, false), (2.4, true), (240.0, false), (12.0, true)]
    {
        let [output, expected] =
            [&mut rig, &mut direct].map(|rig| rig.play(&segment, spacing_frames, 500));
        assert_same_sound(&output, &expected);
        assert_eq!(rig.noise.tail.is_some(), has_tail, "{spacing_frames}");
    }
}

#[test]
fn a_dense_tail_takes_over_within_forty_chunks() {
    let segment = segment(4.0);
    let mut rig = Rig::new(&segment, 2.4);
    rig.play(&segment, 2.4, 40);
    // From here on, taps that read past the head would find silence.
    let mut hollow = segment.with_samples(&vec![vec![0.0; segment.frames()]; STEREO]);
    hollow.partitions = segment.partitions;
    assert!(rms(&rig.play(&hollow, 2.4, 1)) > 0.05);
}

#[test]
fn taps_stand_in_until_the_spectra_are_ready() {
    let finished = segment(1.0);
    let mut unfinished = finished.clone();
    unfinished.partitions.begin(finished.frames(), STEREO);
    let (mut rig, mut direct) = (Rig::new(&finished, 6.0), Rig::new(&finished, 6.0));
    direct.arena = Arena::empty();
    while !unfinished.partitions.is_complete() {
        assert!(rig.play(&unfinished, 6.0, 10) == direct.play(&finished, 6.0, 10));
        unfinished.transform_step();
    }
    let output = rig.play(&unfinished, 6.0, 200);
    let expected = direct.play(&finished, 6.0, 200);
    assert_same_sound(&output, &expected);
    assert!(output != expected);
}
