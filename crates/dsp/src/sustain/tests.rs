//! The sound of the sustain methods, measured on offline renders.

mod precise;
mod tracked;

use proptest::prelude::*;

use super::parameters::{ALL, DENSITY, FORMANT, METHOD, MOTION, ORDER, PITCH, WIDTH};
use super::*;
use crate::parameter::Values;
use crate::signal::audio::{Audio, Frames};
use crate::signal::filter::{Svf, Tuning};
use crate::signal::level::{gain_to_db, peak, power_to_db, rms};
use crate::signal::random::Random;
use crate::signal::spectrum::{Transform, band_energies, fast_size, hann, third_octave_edges_hz};
use crate::testing::{assert_within_db, correlation, largest_difference, seeded, sine};

const RATE_HZ: u32 = 24_000;
const METHODS: [Method; 3] = [Method::Velvet, Method::Lp, Method::Ifft];

/// The papers' methods, with nothing added.
fn published() -> Values {
    Values::implied_by(ALL, 1)
}

fn settings(method: Method) -> Values {
    published().with(METHOD, method).with(ORDER, 2_000)
}

fn extend(
    source: &Audio,
    settings: Values,
    channel_count: usize,
    duration_s: u64,
) -> Vec<Vec<f32>> {
    Renderer::new(
        source,
        settings,
        channel_count,
        duration_s * u64::from(source.sample_rate_hz()),
        false,
    )
    .into_channels()
}

fn coloured_noise(seed: u64, duration_s: f32) -> Vec<f32> {
    let (tuning, mut filter) = (Tuning::new(900.0, 2.0, RATE_HZ as f32), Svf::default());
    let noise = Random::new(seed).noise((duration_s * RATE_HZ as f32) as usize);
    noise
        .into_iter()
        .map(|x| 0.1 * filter.split(&tuning, x).low + 0.01 * x)
        .collect()
}

/// Half a second of sines, each a frequency and an amplitude, over noise.
fn tones(partials: impl IntoIterator<Item = (f64, f32)>, noise_rms: f32) -> Audio {
    let mut samples: Vec<f32> = Random::new(5)
        .noise(RATE_HZ as usize / 2)
        .iter()
        .map(|x| noise_rms * x)
        .collect();
    for (frequency_hz, amplitude) in partials {
        samples
            .iter_mut()
            .zip(sine(frequency_hz, RATE_HZ, 0.5))
            .for_each(|(sum, x)| *sum += amplitude * x);
    }
    Audio::mono(samples, RATE_HZ)
}

fn harmonics(
    root_hz: f64,
    numbers: impl IntoIterator<Item = u32>,
) -> impl Iterator<Item = (f64, f32)> {
    numbers
        .into_iter()
        .map(move |number| (root_hz * f64::from(number), 0.2 / number as f32))
}

/// The standard deviation in dB of the level at one frequency, over tenths of a second.
fn flutter_db(samples: &[f32], frequency_hz: f64) -> f32 {
    let window = hann(RATE_HZ as usize / 10);
    let mut transform = Transform::new(window.len());
    let bin = (frequency_hz / 10.0).round() as usize;
    let level = |run: &[f32]| {
        power_to_db(transform.of(run.iter().zip(&window).map(|(x, w)| x * w))[bin].norm_sqr())
    };
    let levels: Vec<f32> = samples.chunks_exact(window.len()).map(level).collect();
    let mean = levels.iter().sum::<f32>() / levels.len() as f32;
    rms(&levels.iter().map(|db| db - mean).collect::<Vec<_>>())
}

#[test]
fn every_method_keeps_level_and_colour() {
    let source = Audio::mono(coloured_noise(1, 1.0), RATE_HZ);
    let edges_hz = &third_octave_edges_hz()[3..23];
    let powers = |samples: &[f32]| {
        band_energies(samples, RATE_HZ, edges_hz)
            .into_iter()
            .map(|energy| energy / samples.len() as f32)
            .collect::<Vec<_>>()
    };
    for method in METHODS {
        let output = extend(&source, settings(method), 1, 20).remove(0);
        assert_within_db(rms(&output), rms(source.channel(0)), 0.2);
        let errors_db: Vec<f32> = powers(&output)
            .iter()
            .zip(powers(source.channel(0)))
            .map(|(a, b)| power_to_db(a / b))
            .collect();
        assert!(rms(&errors_db) < 0.5, "{method:?}: {errors_db:?}");
    }
}

proptest! {
    #![proptest_config(seeded(16))]

    #[test]
    fn level_depends_on_neither_density_nor_length_nor_pitch(
        decades in 1.0..4.0f32, length_s in 0.02..1.0f32, pitch_semitones in -24.0..24.0f32, method in 0..3usize,
    ) {
        // White noise loses the most when it is pitched up.
        let source = Audio::mono(Random::new(2).noise((length_s * RATE_HZ as f32) as usize), RATE_HZ);
        let settings = settings(METHODS[method]).with(DENSITY, 10f32.powf(decades)).with(PITCH, pitch_semitones).with(ORDER, 100);
        assert_within_db(rms(&extend(&source, settings, 1, 8)[0]), rms(source.channel(0)), 0.5);
    }

    #[test]
    fn fft_convolution_gives_the_samples_of_the_moving_taps(
        density_hz in 1_000.0..10_000.0f32, motion in 0.0..1.0f32, width in 0.0..1.0f32, seed: u64,
    ) {
        let source = tones([(440.0, 0.2)], 0.05);
        let settings = published().with(DENSITY, density_hz).with(MOTION, 100.0 * motion).with(WIDTH, 100.0 * width).with_seed(seed);
        let [direct, convolved] = [false, true].map(|convolves| {
            let mut player = Player::new(&source, settings, RATE_HZ).with_direct_taps();
            let (voice, sound) = player.start(&settings, 2, seed);
            if convolves {
                voice.fix(sound, &play::voice::Voicing::new(&settings, 0.0, 2));
            }
            let mut output = [vec![0.0; 90_000], vec![0.0; 90_000]];
            player.render(settings, &mut output);
            output.concat()
        });
        prop_assert!(direct != convolved && largest_difference(&direct, &convolved) < 1e-4 * peak(&direct));
    }

    #[test]
    fn the_root_is_found_within_five_cents(note in 33.0..90.0f32, first in 1..3u32, step in 1..3usize) {
        // Full series, odd harmonics only, and a missing fundamental.
        let numbers = (first..7).step_by(if first == 1 { step } else { 1 });
        let source = tones(harmonics(440.0 * (f64::from(note - 69.0) / 12.0).exp2(), numbers), 0.01);
        let root = model(&source).root().unwrap();
        prop_assert!((root - note).abs() < 0.05, "{root}");
    }
}

fn model(source: &Audio) -> Model {
    Capture::new(Take::new(source).into(), Placement::default(), published())
        .analyse(&|| false)
        .unwrap()
}

#[test]
fn noise_has_no_root_and_a_chord_has_its_lowest_note() {
    assert_eq!(
        model(&Audio::mono(coloured_noise(3, 0.5), RATE_HZ)).root(),
        None
    );
    let chord = [261.63, 329.63, 392.0]
        .into_iter()
        .flat_map(|hz| harmonics(hz, 1..6));
    assert_eq!(
        model(&tones(chord, 0.001)).root().map(f32::round),
        Some(60.0)
    );
}

#[test]
fn width_goes_from_the_image_to_independent_noise_and_keeps_the_panning() {
    let left = coloured_noise(4, 0.5);
    let source = Audio::new(
        vec![left.clone(), left.iter().map(|x| -0.25 * x).collect()],
        RATE_HZ,
    );
    for method in METHODS {
        for (width, expected) in [(0.0, -1.01..-0.999), (0.5, -0.8..-0.4), (1.0, -0.05..0.05)] {
            let output = extend(&source, settings(method).with(WIDTH, 100.0 * width), 2, 6);
            assert!(
                expected.contains(&correlation(&output[0], &output[1])),
                "{method:?} at {width}"
            );
            assert_within_db(rms(&output[1]), 0.25 * rms(&output[0]), 0.5);
        }
    }
}

#[test]
fn sixteen_channels_are_decorrelated() {
    let source = Audio::mono(Random::new(1).noise(6_000), RATE_HZ);
    for method in METHODS
        .into_iter()
        .chain([Method::Texture(crate::texture::Method::Random)])
    {
        let output = extend(&source, settings(method).with(ORDER, 50), 16, 2);
        for (index, channel) in output.iter().enumerate() {
            assert!(
                output[..index]
                    .iter()
                    .all(|other| correlation(channel, other).abs() < 0.2),
                "{method:?}"
            );
        }
    }
}

#[test]
fn without_motion_partials_stand_still_at_the_same_loudness() {
    let source = tones(harmonics(220.0, 1..6), 0.005);
    for method in METHODS {
        let render = |motion| {
            extend(
                &source,
                settings(method).with(MOTION, 100.0 * motion),
                2,
                30,
            )
            .remove(1)
        };
        let [still, half, moving] = [0.0, 0.5, 1.0].map(render);
        let flutters = [&still, &half, &moving].map(|output| flutter_db(output, 440.0));
        assert!(
            flutters[0] < 0.2 && flutters[1] > 1.0 && flutters[2] > flutters[1],
            "{method:?}: {flutters:?}"
        );
        assert_within_db(rms(&still), rms(source.channel(0)), 0.1);
        let hiss = |samples: &[f32]| {
            (band_energies(samples, RATE_HZ, &[2e3, 8e3])[0] / samples.len() as f32).sqrt()
        };
        assert_within_db(hiss(&still), hiss(source.channel(0)), 0.5);
    }
}

#[test]
fn half_motion_is_as_loud_as_the_source() {
    let source = tones(harmonics(220.0, 1..6), 0.005);
    for method in METHODS {
        // A partial beats slowly against its own noise, so one seed says little.
        let render = |seed| {
            let settings = settings(method).with(MOTION, 50.0).with_seed(seed);
            extend(&source, settings, 1, 8).remove(0)
        };
        let outputs: Vec<f32> = (0..24).flat_map(render).collect();
        assert_within_db(rms(&outputs), rms(source.channel(0)), 0.4);
    }
}

#[test]
fn a_partial_in_loud_noise_stands_still_too() {
    let source = tones([(440.0, 0.05)], 0.12);
    let settings = published().with(MOTION, 0.0);
    let flutter = flutter_db(&extend(&source, settings, 1, 20)[0], 440.0);
    assert!(flutter < 0.8, "{flutter} dB");
}

#[test]
fn keeping_formants_keeps_the_level_of_even_a_bare_tone() {
    for pitch_semitones in [-24.0, -5.0, 0.5, 7.0, 24.0] {
        for source in [
            tones([(220.0, 0.2)], 1e-4),
            tones([(130.0, 0.2), (171.0, 0.1), (2_000.0, 0.01)], 1e-3),
        ] {
            let settings = published()
                .with(MOTION, 0.0)
                .with(FORMANT, 100.0)
                .with(PITCH, pitch_semitones);
            let change_db =
                gain_to_db(rms(&extend(&source, settings, 1, 1)[0]) / rms(source.channel(0)));
            assert!(change_db.abs() < 3.0, "{change_db} dB at {pitch_semitones}");
        }
    }
}

#[test]
fn motion_leaves_a_sound_with_no_partials_alone() {
    for seed in 0..8 {
        let source = Audio::mono(coloured_noise(seed, 0.5), RATE_HZ);
        let [still, moving] = [0.0, 1.0]
            .map(|motion| extend(&source, published().with(MOTION, 100.0 * motion), 1, 1));
        assert!(still == moving);
    }
}

#[test]
fn a_loop_runs_round_with_no_click_and_no_beat() {
    let source = tones([(100.3, 0.2), (251.7, 0.1)], 0.0);
    for method in METHODS {
        for (motion, pitch_semitones) in [(1.0, 0.0), (0.5, -3.3), (0.0, 7.0)] {
            let settings = settings(method)
                .with(MOTION, 100.0 * motion)
                .with(PITCH, pitch_semitones);
            let once = Renderer::new(&source, settings, 1, 31_007, true)
                .into_channels()
                .remove(0);
            let twice = once.repeat(2);
            let bend = |samples: &[f32]| {
                samples
                    .windows(3)
                    .map(|x| (x[0] - 2.0 * x[1] + x[2]).abs())
                    .fold(0.0, f32::max)
            };
            assert!(
                once.len() == 31_007 && bend(&twice) <= 1.02 * bend(&once),
                "{method:?} at {motion}"
            );
            assert!(
                motion > 0.0 || flutter_db(&twice, 150.3) < 0.1,
                "{method:?}"
            );
        }
    }
}

#[test]
fn a_render_is_the_same_in_blocks() {
    let (source, settings) = (tones([(440.0, 0.2)], 0.01), published().with(MOTION, 30.0));
    let renderer = || Renderer::new(&source, settings, 1, 10_000, true);
    let (mut in_blocks, mut output) = (renderer(), vec![0.0; 10_000]);
    output
        .chunks_mut(777)
        .for_each(|block| in_blocks.render(&mut [block]));
    assert!(output == renderer().into_channels()[0]);
}

#[test]
fn only_an_ifft_loop_at_its_own_pitch_or_below_repeats() {
    let source = Audio::mono(Random::new(1).noise(4_000), 8_000);
    let repetition = |method, pitch_semitones| {
        let settings = settings(method)
            .with(ORDER, 50)
            .with(PITCH, pitch_semitones);
        let mut output = [vec![0.0; 480_000]];
        Player::new(&source, settings, 8_000).render(settings, &mut output);
        output[0]
            .chunks(16_000)
            .for_each(|run| assert_within_db(rms(run), 1.0, 0.3));
        let mut transform = Transform::new(fast_size(960_000));
        transform
            .of(output[0].iter().copied())
            .iter_mut()
            .for_each(|bin| *bin = bin.norm_sqr().into());
        let lags = transform.inverse();
        peak(&lags[8_000..240_000]) / lags[0]
    };
    assert!(repetition(Method::Lp, 0.0) < 0.06 && repetition(Method::Ifft, 12.0) < 0.06);
    assert!(repetition(Method::Ifft, 0.0) > 0.8);
}

#[test]
fn silence_and_direct_current_give_silence() {
    for method in METHODS {
        for level in [0.0, 0.5] {
            let settings = settings(method)
                .with(MOTION, 0.0)
                .with(FORMANT, 100.0)
                .with(PITCH, 5.0);
            let output =
                extend(&Audio::mono(vec![level; 4_096], RATE_HZ), settings, 1, 1).remove(0);
            assert!(gain_to_db(rms(&output)) < -200.0, "{method:?}");
        }
    }
}

#[test]
fn a_setting_that_is_not_a_number_does_no_lasting_harm() {
    let recording = Audio::mono(Random::new(0).noise(24_000), 48_000);
    let sound = published();
    let (mut player, mut block) = (Player::new(&recording, sound, 48_000), [0.0; 24_000]);
    let poison = ([PITCH, MOTION, WIDTH, DENSITY].into_iter())
        .fold(sound.with(FORMANT, f32::INFINITY), |values, parameter| {
            values.with(parameter, f32::NAN)
        });
    for settings in [poison, sound] {
        player.render(settings, &mut [&mut block]);
        assert_within_db(rms(&block), 1.0, 1.0);
    }
}
