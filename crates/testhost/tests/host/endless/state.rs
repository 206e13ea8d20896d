//! A capture's life across saving, loading and restarts.

use velvet_testhost::host::{state_from_json, state_to_json};
use velvet_testhost::measure::peak;

use super::*;

fn frozen(frequency_hz: f64, method: &str) -> Plugin {
    let mut plugin = endless();
    plugin
        .set("Method", method)
        .set("Motion", 0)
        .render(&freezing(tone(frequency_hz), 1.15));
    plugin
}

/// Other sound at the input shows up any capture that should not happen.
fn carry_on(plugin: &mut Plugin) -> Audio {
    let other = signal::sine(1_000.0, plugin.sample_rate_hz(), 1.2);
    plugin.render(&Score::seconds(1.2).input(&[other]))
}

#[test]
fn a_saved_capture_sounds_as_the_original_does() {
    for method in METHODS {
        let mut original = frozen(440.0, method);
        let (state, mut fresh, mut running) =
            (original.save_state(), endless(), frozen(300.0, "Velvet"));
        fresh.load_state(&state).unwrap();
        running.load_state(&state).unwrap();
        let expected = carry_on(original.deactivate());
        assert_eq!(final_tones_hz(&expected, 1), [440.0], "{method}");
        assert!(carry_on(&mut fresh) == expected, "{method}");
        assert_eq!(
            final_tones_hz(&carry_on(&mut running), 1),
            [440.0],
            "{method}"
        );
        assert!(carry_on(running.reset()) == expected, "{method}");
        assert!(fresh.save_state() == state);
    }
}

#[test]
fn a_capture_keeps_its_pitch_at_any_rate() {
    let mut plugin = frozen(440.0, "IFFT");
    for rate_hz in [22_050, 44_100, 192_000] {
        assert_eq!(
            final_tones_hz(&carry_on(plugin.set_sample_rate(rate_hz)), 1),
            [440.0]
        );
    }
}

#[test]
fn the_whole_take_is_stored_compactly() {
    let mut plugin = endless();
    let input = [tone(200.0).repeat(2), tone(300.0), tone(400.0).repeat(9)].concat();
    plugin.set("Motion", 0).render(
        &Score::seconds(12.1)
            .input(&[input])
            .at(12.0, Event::set("Freeze", true)),
    );
    let state = plugin.save_state();
    let raw_bytes = 10 * RATE_HZ as usize * 2 * size_of::<f32>();
    assert!(state.len() < raw_bytes / 2);
    let mut reopened = endless();
    reopened.load_state(&state).unwrap();
    assert_eq!(
        final_tones_hz(&carry_on(reopened.set("Position", 0)), 1),
        [300.0]
    );
}

#[test]
fn every_layer_is_stored() {
    let mut plugin = endless();
    plugin.set("Layers", 3).set("Motion", 0);
    for frequency_hz in [200.0, 300.0, 400.0, 500.0] {
        plugin
            .set("Freeze", false)
            .render(&freezing(tone(frequency_hz), 1.15));
    }
    let mut reopened = endless();
    reopened.load_state(&plugin.save_state()).unwrap();
    assert_eq!(
        final_tones_hz(&carry_on(&mut reopened), 3),
        [300.0, 400.0, 500.0]
    );
}

#[test]
fn a_capture_saved_with_freeze_off_waits_for_it() {
    let state = frozen(440.0, "Velvet").set("Freeze", false).save_state();
    let mut reopened = endless();
    reopened.load_state(&state).unwrap();
    let output = reopened.render(&Score::seconds(1.5).at(0.5, Event::set("Freeze", true)));
    assert_eq!(
        (
            peak(during(&output, 0, 0.0..0.5)),
            final_tones_hz(&output, 1)
        ),
        (0.0, vec![440.0])
    );
}

#[test]
fn damaged_audio_is_refused_and_the_capture_stays() {
    let mut json = state_to_json(&frozen(300.0, "LP").save_state());
    let mut captures = json["fields"]["captures"].as_str().unwrap().to_owned();
    let middle = captures.len() / 2;
    captures.replace_range(middle..middle + 8, "AAAABBBB");
    json["fields"]["captures"] = captures.into();
    let mut plugin = frozen(440.0, "Velvet");
    let before = plugin.save_state();
    assert!(plugin.load_state(&state_from_json(&json)).is_err());
    assert!(plugin.save_state() == before);
    assert_eq!(final_tones_hz(&carry_on(&mut plugin), 1), [440.0]);
}
