//! Slots and Lock, and the ways in which a host or a player could lose a capture.

use std::time::{Duration, Instant};

use velvet_dsp::audio::Frames;
use velvet_testhost::host::state_to_json;
use velvet_testhost::measure::{assert_within_db, click_db, peak, rms};

use super::*;

/// With Freeze off again, and a tone stored in each of the first slots.
fn holding(tones_hz: &[f64]) -> Plugin {
    let mut plugin = endless();
    for (slot, &hz) in (1..).zip(tones_hz) {
        let score = freezing(tone(hz), 1.1).at(1.05, Event::set("Freeze", false));
        plugin.set("Slot", slot).render(&score);
    }
    plugin.set("Slot", 1);
    plugin
}

/// Other sound at the input shows up any capture that should not happen.
fn other_input() -> Score {
    Score::seconds(1.5).input(&[tone(1_000.0).repeat(2)])
}

fn captures(plugin: &mut Plugin) -> String {
    state_to_json(&plugin.save_state())["fields"]["captures"].to_string()
}

#[test]
fn freeze_that_comes_with_a_start_or_a_jump_plays_what_is_stored() {
    let mut plugin = holding(&[300.0]);
    let before = captures(&mut plugin);
    for (block_frames, late_frames) in [(512, 0), (512, 512), (64, 2_400), (8_192, 8_192)] {
        let score = other_input().blocks(&[block_frames]);
        let score = score.at_frame(late_frames, Event::set("Freeze", true));
        let stopped = other_input().blocks(&[block_frames]).playhead(0.0, false);
        let running = other_input().blocks(&[block_frames]).playhead(0.0, true);
        for (lead_in, score, resets) in [
            (other_input(), score.clone(), true),
            (stopped.clone(), score.clone().playhead(0.0, true), false),
            (stopped, score.clone().playhead(30.0, false), false),
            (running, score.playhead(30.0, true), false),
        ] {
            plugin.set("Freeze", false).render(&lead_in.lasting_s(0.3));
            if resets {
                plugin.reset();
            }
            let output = plugin.render(&score.lasting_s(0.8));
            assert_eq!(
                final_tones_hz(&output, 1),
                [300.0],
                "{late_frames} frames late"
            );
        }
    }
    assert!(captures(&mut plugin) == before);

    let later = other_input().playhead(60.0, true);
    let later = later.at(0.2, Event::set("Freeze", true));
    let output = plugin.set("Freeze", false).render(&later);
    assert_eq!(final_tones_hz(&output, 1), [1_000.0]);
}

#[test]
fn a_capture_by_automation_the_pedal_or_auto_marks_the_project_and_playing_one_does_not() {
    for event in [
        Event::set("Freeze", true),
        Event::pedal(true),
        Event::set("Auto", true),
    ] {
        let (mut plugin, score) = (endless(), other_input().at(0.6, event));
        plugin.load_state(&holding(&[300.0]).save_state()).unwrap();
        plugin.set("Lock", true).render(&score);
        assert!(!plugin.take_dirty());
        plugin
            .set("Freeze", false)
            .set("Auto", false)
            .set("Lock", false);
        plugin.reset().render(&score);
        let patience = Instant::now() + Duration::from_secs(30);
        while !plugin.take_dirty() {
            assert!(Instant::now() < patience, "the host was not told");
            std::thread::sleep(Duration::from_millis(5));
        }
    }
}

#[test]
fn turning_freeze_off_stops_a_drone_whose_pedal_never_came_up() {
    let score = (Score::seconds(4.5).input(&[noise()]))
        .at(1.0, Event::pedal(true))
        .at(3.0, Event::set("Freeze", true))
        .at(3.1, Event::set("Freeze", false))
        .at(4.0, Event::pedal(true));
    let output = endless().render(&score);
    assert_eq!(peak(during(&output, 0, 3.7..4.0)), 0.0);
    assert_within_db(rms(during(&output, 0, 4.1..4.5)), signal::NOISE_RMS, 1.0);
}

#[test]
fn lowering_layers_silences_captures_and_keeps_them() {
    let mut plugin = endless();
    plugin.set("Layers", 3);
    for hz in [200.0, 300.0, 400.0] {
        plugin.set("Freeze", false).render(&freezing(tone(hz), 1.1));
    }
    let lowered = plugin.set("Layers", 1).render(&Score::seconds(1.2));
    assert_within_db(rms(during(&lowered, 0, 0.7..1.2)), rms(&tone(400.0)), 1.0);
    plugin
        .set("Freeze", false)
        .render(&freezing(tone(500.0), 1.1));
    let mut reopened = endless();
    reopened.load_state(&plugin.save_state()).unwrap();
    let raised = reopened.set("Layers", 3).render(&other_input());
    assert_eq!(final_tones_hz(&raised, 3), [200.0, 300.0, 500.0]);
}

#[test]
fn locked_slots_are_played_by_automation_and_every_bounce_is_the_same() {
    for method in ["Velvet", "IFFT"] {
        let mut plugin = holding(&[200.0, 300.0, 400.0]);
        plugin
            .set("Lock", true)
            .set("Auto", true)
            .set("Method", method);
        let score = (other_input().lasting_s(4.0))
            .at(0.0, Event::set("Slot", 1))
            .at(0.0, Event::set("Freeze", false))
            .at(0.7, Event::set("Freeze", true))
            .at(1.5, Event::set("Slot", 3))
            .at(2.3, Event::set("Slot", 2))
            .at(3.1, Event::set("Slot", 8));
        let first = plugin.reset().render(&score);
        for (end_s, hz) in [(1.5, 200.0), (2.3, 400.0), (3.1, 300.0)] {
            let so_far = first.excerpt(0..(end_s * f64::from(RATE_HZ)) as usize);
            assert_eq!(final_tones_hz(&so_far, 1), [hz], "{method}");
        }
        assert_eq!(peak(during(&first, 0, 3.7..4.0)), 0.0);
        assert!(click_db(first.channel(0)) < -60.0, "{method}");
        assert!(plugin.reset().render(&score) == first, "{method}");
        assert!(plugin.deactivate().render(&score) == first, "{method}");
    }
}

#[test]
fn position_moves_the_chosen_slot_alone() {
    let mut plugin = endless();
    for (slot, first_hz) in [(1, 200.0), (2, 300.0)] {
        let score = Score::seconds(2.1).input(&[[tone(first_hz), tone(2.0 * first_hz)].concat()]);
        plugin.set("Freeze", false).set("Slot", slot).reset();
        plugin.render(&score.at(2.0, Event::set("Freeze", true)));
    }
    plugin.set("Position", 0).render(&Score::seconds(0.1));
    let mut reopened = endless();
    reopened.load_state(&plugin.save_state()).unwrap();
    for (slot, hz) in [(2, 300.0), (1, 400.0)] {
        let output = reopened.set("Slot", slot).render(&other_input());
        assert_eq!(final_tones_hz(&output, 1), [hz]);
    }
}

/// At a low rate, since the test's own build is slow to read and write JSON.
#[test]
fn eight_whole_takes_come_back_each_in_its_slot() {
    const RATE_HZ: u32 = 8_000;
    let mut plugin = endless();
    plugin.set_sample_rate(RATE_HZ);
    // Twice round, so that the recorder's pool could not hold them all.
    for slot in (1..=8).chain(1..=8) {
        let side = |hz| signal::sine(hz * f64::from(slot), RATE_HZ, 10.5);
        let score = Score::seconds(10.7).input(&[side(200.0), side(210.0)]);
        plugin.set("Freeze", false).set("Slot", slot);
        plugin.render(&score.at(10.5, Event::set("Freeze", true)));
    }
    let (state, mut reopened) = (plugin.save_state(), endless());
    assert_eq!(
        captures(&mut plugin).matches(r#"frames\":80000,"#).count(),
        8
    );
    reopened.load_state(&state).unwrap();
    assert!(reopened.save_state() == state);
    for slot in 1..=8 {
        let output = reopened.set("Slot", slot).render(&Score::seconds(0.7));
        assert_eq!(final_tones_hz(&output, 1), [200.0 * slot as f32]);
    }
}
