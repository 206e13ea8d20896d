//! What only Endless FX has.

use velvet_testhost::measure::{assert_within_db, click_db, peak, rms};

use super::*;

fn effect() -> Plugin {
    let mut plugin = Plugin::checked(suite::ENDLESS_FX);
    plugin.set("Motion", 0);
    plugin
}

#[test]
fn the_dry_signal_is_bit_exact_and_on_time() {
    let input = [noise(), vec![-0.0; 100]].concat();
    let bits = |samples: &[f32]| {
        samples
            .iter()
            .map(|sample| sample.to_bits())
            .collect::<Vec<_>>()
    };
    for channels in [2, 1] {
        let mut plugin = effect();
        plugin
            .set_layout(channels, channels)
            .set("Dry", "0 dB")
            .set("Low Cut", 500);
        let output =
            plugin.render_raw(&Score::frames(input.len()).input(std::slice::from_ref(&input)));
        assert!(bits(&output.channels[channels - 1]) == bits(&input));
        assert_eq!(plugin.latency_frames(), 0);
    }
}

#[test]
fn it_captures_the_source_that_is_chosen() {
    for (channels, source, expected_hz) in [
        (2, "Main", 300.0),
        (2, "Sidechain", 500.0),
        (1, "Main", 300.0),
        (1, "Sidechain", 500.0),
    ] {
        let score = freezing(tone(300.0), 2.0).sidechain(&[tone(500.0)]);
        let output = effect()
            .set_layout(channels, channels)
            .set("Source", source)
            .set("Dry", "-inf")
            .render(&score);
        assert_eq!(peak(during(&output, 0, 0.0..1.0)), 0.0);
        assert_eq!(final_tones_hz(&output, 1), [expected_hz]);
        assert_within_db(rms(during(&output, 0, 1.5..2.0)), rms(&tone(300.0)), 0.1);
    }
}

#[test]
fn bypass_leaves_the_input_alone_and_keeps_the_capture() {
    let mut plugin = effect();
    plugin
        .set("Dry", "-12 dB")
        .render(&freezing(tone(300.0), 1.5));
    let bypassed = plugin
        .set("Bypass", true)
        .set("Auto", true)
        .render(&(Score::seconds(1.0).input(&[noise()])).at(0.7, Event::pedal(true)));
    assert!(bypassed.channel(0)[2_000..] == noise()[2_000..]);
    assert_eq!(
        final_tones_hz(&plugin.set("Bypass", false).render(&Score::seconds(0.6)), 1),
        [300.0]
    );
}

#[test]
fn it_plays_keys_too() {
    let score = freezing(tone(300.0), 2.2).at(1.5, Event::NoteOn(69, 1.0));
    assert_eq!(
        final_tones_hz(&effect().set("Play", "Keys").render(&score), 1),
        [440.0]
    );
}

#[test]
fn a_loud_freeze_stays_below_full_scale_and_the_input_alone_is_untouched() {
    let gain = 0.97 / peak(&tone(110.0));
    let loud: Vec<f32> = tone(110.0).repeat(5).iter().map(|x| gain * x).collect();
    let score = freezing(loud.clone(), 5.0).at(3.0, Event::set("Freeze", false));
    let [limited, free] = [true, false].map(|limit| {
        // A little sharp, so that the two meet in every phase.
        let mut plugin = Plugin::checked(suite::ENDLESS_FX);
        plugin.set("Limit", limit).set("Pitch", 0.3).render(&score)
    });
    assert!(peak(free.channel(0)) > 1.8 && peak(limited.channel(0)) <= 0.99);
    assert!(click_db(limited.channel(0)) < -40.0);
    assert!(limited.channel(0)[..48_000] == loud[..48_000]);
    assert!(limited.channel(0)[180_000..] == loud[180_000..]);
}

#[test]
fn a_sidechain_with_only_its_left_pin_is_heard_on_both_sides() {
    let score = freezing(tone(300.0), 2.0).sidechain(&[tone(500.0), vec![0.0]]);
    for mut plugin in [effect(), endless()] {
        if plugin.layout().input > 0 {
            plugin.set("Source", "Sidechain");
        }
        let output = plugin.render(&score);
        for side in [0, 1] {
            assert_within_db(rms(during(&output, side, 1.5..2.0)), rms(&tone(500.0)), 1.0);
        }
    }
}
