//! Tails against moving taps alone.

mod engine;

use proptest::prelude::*;

use super::*;
use crate::CHUNK;
use crate::parameter::Values;
use crate::signal::audio::{Audio, Frames};
use crate::signal::level::{gain_to_db, rms};
use crate::signal::random::Random;
use crate::sustain::parameters::{ALL, DENSITY, LENGTH, MOTION, PITCH, WIDTH};
use crate::sustain::{Player, parameters};
use crate::testing::{assert_within_db, largest_difference, seeded, sine};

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

fn mix(segment: &Segment, spacing_frames: f64) -> Mix<'_> {
    Mix {
        segment: Filter {
            segment,
            gains: [1.0; 2],
        },
        residual: None,
        spacing_frames,
        width: 1.0,
        channel_count: STEREO,
    }
}

/// The spectra of `segment` without its samples: through this, taps past the head give silence.
fn hollow(segment: &Segment) -> Segment {
    let mut hollow = segment.with_samples(&vec![vec![0.0; segment.frames()]; STEREO]);
    hollow.partitions = segment.partitions.clone();
    hollow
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

    fn direct(segment: &Segment, spacing_frames: f64) -> Self {
        let arena = Arena::empty();
        Self {
            arena,
            ..Self::new(segment, spacing_frames)
        }
    }

    fn play(&mut self, segment: &Segment, spacing_frames: f64, chunks: usize) -> Vec<f32> {
        let mix = mix(segment, spacing_frames);
        let chunk = |_| {
            let mut output = [[0.0; CHUNK]; STEREO];
            (self.noise).add(&mix, &mut self.arena, &mut output);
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
        let settings = Values::implied_by(ALL, 1).with(DENSITY, 10_000.0).with_seed(seed);
        let settings = settings.with(LENGTH, 1e3 * length_s);
        let player = || Player::new(&recording(channel_count, 1.5), settings, RATE_HZ);
        let play = |mut player: Player, block: usize| -> Vec<f32> {
            let stretch = |&(decades, pitch_semitones, motion, width): &(f32, f32, f32, f32)| {
                let settings = settings.with(DENSITY, 10f32.powf(decades)).with(PITCH, pitch_semitones).with(MOTION, 100.0 * motion).with(WIDTH, 100.0 * width);
                let [mut left, mut right] = [vec![0.0; 30_000], vec![0.0; 30_000]];
                for (left, right) in left.chunks_mut(block).zip(right.chunks_mut(block)) {
                    player.render(settings, &mut [left, right]);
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
fn tails_come_and_go_with_density_and_are_not_heard_to() {
    use Timing::{Following, Leading};
    let segment = segment(1.0);
    let (mut rig, mut direct) = (Rig::new(&segment, 24.0), Rig::direct(&segment, 24.0));
    let stretches = [
        (24.0, 200, Some(Leading)),
        (12.0, 200, Some(Following)),
        (12.0, 800, Some(Leading)),
        (2.4, 900, Some(Following)),
        (2_400.0, 400, None),
        (48.0, 400, Some(Following)),
    ];
    for (spacing_frames, chunks, timing) in stretches {
        let [output, expected] =
            [&mut rig, &mut direct].map(|rig| rig.play(&segment, spacing_frames, chunks));
        assert_same_sound(&output, &expected);
        assert_eq!(
            rig.noise.tail.as_ref().map(|tail| tail.timing),
            timing,
            "{spacing_frames}"
        );
    }
}

#[test]
fn a_tail_soon_takes_over() {
    for (length_s, spacing_frames, chunks) in [(4.0, 2.4, 60), (1.0, 24.0, 100)] {
        let segment = segment(length_s);
        let mut rigs = [Rig::new, Rig::direct].map(|rig| rig(&segment, spacing_frames));
        rigs.iter_mut()
            .for_each(|rig| drop(rig.play(&segment, spacing_frames, chunks)));
        let mut hollow = hollow(&segment);
        // Other spectra would have to be taken up anew.
        let mut whole = segment;
        std::mem::swap(&mut hollow.partitions, &mut whole.partitions);
        let output = rigs[0].play(&hollow, spacing_frames, 9);
        assert_same_sound(&output, &rigs[1].play(&whole, spacing_frames, 9));
    }
}

#[test]
fn after_warming_up_the_first_chunk_is_the_same_and_needs_no_taps_past_the_head() {
    // The shortest segment that asks for it, and the longest at 48 and at 192 kHz.
    for (length_s, spacing_frames) in [(1.05, 4.8), (8.0, 4.8), (32.0, 19.2)] {
        let segment = segment(length_s);
        let (hollow, mut rig) = (hollow(&segment), Rig::new(&segment, spacing_frames));
        let mut both = mix(&hollow, spacing_frames);
        both.residual = Some(both.segment);
        (0..both.warm_up_chunks()).for_each(|_| rig.noise.warm_up(&both, &mut rig.arena));
        let expected = Rig::direct(&segment, spacing_frames).play(&segment, spacing_frames, 20);
        assert_same_sound(&rig.play(&hollow, spacing_frames, 20), &expected);
    }
}

#[test]
fn a_precise_voice_keeps_its_level_while_it_warms_up_and_then_sounds_as_taps_would() {
    let mut values = Values::new(parameters::ALL);
    values.set(parameters::DENSITY, 10_000.0);
    values.set(parameters::LENGTH, 1_500.0);
    let recording = recording(STEREO, 1.5);
    let player = || Player::new(&recording, values, RATE_HZ);
    let [output, direct] = [player(), player().with_direct_taps()].map(|mut player| {
        let mut output = [vec![0.0; 12_000], vec![0.0; 12_000]];
        player.render(values, &mut output);
        output.concat()
    });
    assert_same_sound(&output, &direct);
    assert!(output[..3_000] == direct[..3_000] && output != direct);
    for run in output.chunks(600) {
        assert_within_db(rms(run), rms(recording.channel(0)), 1.5);
    }
}

#[test]
fn taps_stand_in_until_the_spectra_are_ready() {
    let finished = segment(1.0);
    let mut unfinished = finished.clone();
    unfinished.partitions.begin(finished.frames(), STEREO);
    let (mut rig, mut direct) = (Rig::new(&finished, 4.0), Rig::direct(&finished, 4.0));
    while !unfinished
        .partitions
        .spectra(0, Timing::Following)
        .is_complete()
    {
        assert!(rig.play(&unfinished, 4.0, 10) == direct.play(&finished, 4.0, 10));
        unfinished.transform_step();
    }
    let output = rig.play(&unfinished, 4.0, 200);
    let expected = direct.play(&finished, 4.0, 200);
    assert_same_sound(&output, &expected);
    assert!(output != expected);
}
