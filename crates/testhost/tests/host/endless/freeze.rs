//! Freezing, automating and bouncing a drone.

use velvet_dsp::taps::vector_lanes;
use velvet_testhost::measure::{
    assert_within_db, band_distance_db, click_db, peak, rms, third_octaves_db,
};

use super::*;

#[test]
fn a_frozen_sound_carries_on_after_the_input_stops() {
    assert!(vector_lanes() > 1, "this processor has no vector unit");
    let low_noise: Vec<f32> = noise()
        .windows(4)
        .map(|run| run.iter().sum())
        .chain([0.0; 3])
        .collect();
    for method in METHODS {
        let score = freezing(low_noise.clone(), 6.0).at(5.0, Event::set("Freeze", false));
        let output = endless()
            .set("Method", method)
            .set("Length", "1 s")
            .render(&score);
        assert_eq!(peak(during(&output, 0, 0.0..1.0)), 0.0);
        let held = during(&output, 1, 1.05..5.0);
        held.chunks_exact(4_800)
            .for_each(|run| assert_within_db(rms(run), rms(&low_noise), 1.0));
        let [held_db, source_db] =
            [held, &low_noise].map(|samples| third_octaves_db(samples, RATE_HZ));
        assert!(band_distance_db(&held_db, &source_db) < 0.6, "{method}");
        assert_eq!(peak(during(&output, 0, 5.6..6.0)), 0.0);
    }
}

#[test]
fn the_pedal_freezes_too() {
    let score = Score::seconds(3.0)
        .input(&[noise()])
        .at(1.0, Event::pedal(true))
        .at(2.0, Event::pedal(false));
    let output = endless().render(&score);
    assert_within_db(rms(during(&output, 0, 1.1..2.0)), signal::NOISE_RMS, 0.3);
    assert_eq!(peak(during(&output, 0, 2.6..3.0)), 0.0);
}

#[test]
fn no_control_clicks_when_it_jumps_or_sweeps() {
    let jumps = [
        ("Density", "10"),
        ("Density", "10000"),
        ("Gain", "-inf"),
        ("Gain", "6 dB"),
        ("Density", "2000"),
        ("Motion", "0"),
        ("Width", "0"),
        ("Pitch", "7"),
        ("Formant", "100"),
        ("Pitch", "-12"),
        ("Formant", "0"),
        ("Low Cut", "400"),
        ("High Cut", "100"),
        ("Low Cut", "Off"),
        ("High Cut", "Off"),
        ("Seed", "5"),
        ("Length", "100"),
        ("Position", "40"),
        ("Method", "LP"),
        ("Width", "60"),
        ("Motion", "50"),
        ("Method", "IFFT"),
        ("Motion", "100"),
        ("Method", "Random"),
        ("Method", "Velvet"),
        ("Freeze", "Off"),
    ];
    let mut plugin = endless();
    plugin
        .set("Precise", false)
        .set("Vibrato", 0)
        .set("Limit", false)
        .set("Snap", false)
        .set("Width", 100)
        .set("Motion", 100);
    plugin.render(&freezing(tone(220.0), 1.5));
    let sweeps = Score::seconds(1.0)
        .sweep("Density", 0.0..1.0, 0.2, 0.9)
        .sweep("Gain", 0.0..1.0, 0.3, 0.75)
        .sweep("Position", 0.0..1.0, 1.0, 0.5);
    let mut before = plugin.render(&sweeps);
    let click = click_db(before.channel(1));
    assert!(click < -70.0, "the sweeps click at {click} dB");
    for (name, value) in jumps {
        let output = plugin.render(&Score::seconds(0.6).at(0.0, Event::set(name, value)));
        let click = click_db(&[before.channel(1), output.channel(1)].concat());
        assert!(click < -60.0, "{name} to {value} clicks at {click} dB");
        before = output;
    }
}

#[test]
fn gain_and_the_cuts_do_what_they_say() {
    for (name, value, expected_db) in [
        ("Gain", "-6 dB", -6.0),
        ("Low Cut", "1 kHz", -3.0),
        ("High Cut", "250 Hz", -24.1),
    ] {
        let output = endless()
            .set("Motion", 0)
            .set(name, value)
            .render(&freezing(tone(1_000.0), 2.0));
        let expected = rms(&tone(1_000.0)) * velvet_dsp::level::db_to_gain(expected_db);
        assert_within_db(rms(during(&output, 0, 1.5..2.0)), expected, 0.2);
    }
}

fn performance() -> Score {
    freezing(noise(), 2.6)
        .sweep("Density", 1.1..1.3, 0.8, 0.5)
        .at(1.7, Event::set("Pitch", 3))
        .at(1.8, Event::set("Length", 200))
}

#[test]
fn every_block_size_gives_the_same_samples() {
    for method in METHODS {
        let render = |blocks: &[usize]| {
            endless()
                .set("Method", method)
                .render(&performance().blocks(blocks))
        };
        let expected = render(&[8_192]);
        for blocks in [&[64][..], &[1, 0, 37, 511, 2, 4_096]] {
            assert!(
                render(blocks) == expected,
                "{method} in blocks of {blocks:?}"
            );
        }
        assert!(method != "Velvet" || render(&[1]) == expected);
    }
}

#[test]
fn bounces_are_identical_whether_or_not_the_host_says_that_it_bounces() {
    for method in METHODS {
        let score = performance()
            .at(0.0, Event::set("Freeze", false))
            .at(0.0, Event::set("Pitch", 0))
            .at(0.0, Event::set("Length", 500))
            .at(0.0, Event::set("Density", 2_000));
        let mut plugin = endless();
        let first = plugin.set("Method", method).render(&score);
        assert!(
            plugin.reset().render(&score) == first,
            "{method} after a reset"
        );
    }
}

#[test]
fn an_instance_can_be_removed_in_the_middle_of_a_job() {
    let mut survivor = endless();
    survivor.set("Method", "LP").render(&freezing(noise(), 1.1));
    for _ in 0..4 {
        let mut doomed = endless();
        doomed
            .set("Method", "LP")
            .set("Order", 20_000)
            .render(&freezing(noise(), 1.02));
    }
    assert_within_db(
        rms(survivor.render(&Score::seconds(1.0)).channel(0)),
        signal::NOISE_RMS,
        0.3,
    );
}
