//! Changing chords with one foot, and letting them go.

use super::stage::*;

#[test]
fn capture_replaces_the_held_note_with_no_gap_wherever_the_press_falls() {
    // The note before has rung on, or has died away.
    for (late_s, level_before) in [
        (-0.05, 1.0),
        (-0.05, 0.2),
        (0.0, 0.2),
        (0.02, 0.0),
        (0.3, 1.0),
    ] {
        let mut stage = Stage::new();
        let mut input = [tone(300.0, 1.5), tone(450.0, 1.0)].concat();
        for (frame, sample) in input[frames(0.8)..frames(1.5)].iter_mut().enumerate() {
            *sample *= (1.0 - frame as f32 / frames(0.4) as f32).max(level_before);
        }
        stage.play(during(&input, 0.0, 0.7));
        stage.tap(CAPTURE).play(during(&input, 0.7, 1.5 + late_s));
        let change = stage.tap(CAPTURE).play(during(&input, 1.5 + late_s, 2.5));
        assert!(
            deepest_db(&change) > -2.0,
            "{} dB at {late_s} s",
            deepest_db(&change)
        );
        stage.assert_holds(450.0);
        assert_eq!(stage.endless.engine().held_by(), Some(HeldBy::Capture));
    }
}

#[test]
fn a_slot_that_is_chosen_with_a_capture_is_never_heard_as_it_was() {
    let mut stage = Stage::holding(1_100.0);
    stage.set(SLOT, 2).play(&tone(300.0, 0.7));
    stage.tap(CAPTURE).play(&tone(300.0, 1.0));
    let output = stage.set(SLOT, 1).tap(CAPTURE).play(&tone(450.0, 0.7));
    assert!(amplitude(during(&output, 0.0, 0.15), 1_100.0) < 0.01 * LOUD);
    stage.assert_holds(450.0);
}

#[test]
fn a_latching_pedal_captures_on_each_press_and_a_double_tap_lets_go_and_loses_nothing() {
    let mut stage = Stage::new();
    let press = |stage: &mut Stage| {
        for is_down in [true, true, false] {
            stage.note(NoteEvent::Pedal(is_down));
        }
    };
    stage.set(PEDAL, Pedal::Latch).play(&tone(300.0, 0.7));
    press(&mut stage);
    stage.note(NoteEvent::AllNotesOff).assert_holds(300.0);

    stage.play(&tone(450.0, 0.7));
    press(&mut stage);
    stage.play(&tone(450.0, 0.25));
    press(&mut stage);
    assert_eq!(peak(during(&stage.rest(1.0), 0.6, 1.0)), 0.0);
    assert!(!stage.can_undo());
    stage.set(LOCK, true).tap(CAPTURE).assert_holds(300.0);
}

#[test]
fn a_chord_that_is_dying_away_fades_through_glide_under_the_next() {
    let [alone, under] = [false, true].map(|presses| {
        let mut stage = Stage::new();
        stage
            .set(RELEASE, 3_000.0)
            .set(GLIDE, 1_000.0)
            .play(&tone(300.0, 0.7));
        stage.set(FREEZE, true).rest(0.5);
        stage.set(FREEZE, false).play(&tone(1_100.0, 0.3));
        let output = stage.set(FREEZE, presses).rest(1.2);
        [0.1, 1.05].map(|at_s| amplitude(during(&output, at_s, at_s + 0.1), 300.0))
    });
    assert_within_db(under[0], alone[0], 1.0);
    assert!(under[1] < 0.01 * alone[1]);
}

#[test]
fn trails_lets_the_release_ring_through_bypass_and_the_sound_comes_back() {
    for trails in [false, true] {
        let mut stage = Stage::holding(300.0);
        stage
            .set(RELEASE, 1_000.0)
            .set(TRAILS, trails)
            .set(BYPASS, true);
        let input = tone(1_100.0, 1.5);
        let output = stage.play(&input);
        assert_eq!(
            amplitude(during(&output, 0.1, 0.2), 300.0) > 0.5 * LOUD,
            trails
        );
        assert!(during(&output, 1.1, 1.5) == during(&input, 1.1, 1.5));
        stage.set(BYPASS, false).assert_holds(300.0);
    }
}

#[test]
fn stop_releases_with_the_host_and_freeze_comes_back_with_it() {
    let mut stage = Stage::new();
    stage
        .set(STOP_WITH_HOST, true)
        .roll(120.0, 0.0)
        .play(&tone(300.0, 0.7));
    stage.set(FREEZE, true).assert_holds(300.0);
    stage.transport.is_playing = false;
    assert_eq!(peak(during(&stage.rest(1.0), 0.6, 1.0)), 0.0);
    stage.endless.reset();
    assert_eq!(peak(&stage.rest(0.2)), 0.0);
    stage.roll(120.0, 0.0).assert_holds(300.0);

    stage.set(STOP_WITH_HOST, false).rest(0.1);
    stage.transport.is_playing = false;
    stage.assert_holds(300.0);
}

#[test]
fn duck_makes_room_for_the_player_in_their_own_band() {
    let mut stage = Stage::holding(300.0);
    stage.set(DUCK, 12.0);
    for (played_hz, gain) in [(5_000.0, 1.0), (330.0, 0.25)] {
        let output = stage.play(&tone(played_hz, 0.6));
        assert_within_db(
            amplitude(during(&output, 0.3, 0.6), 300.0),
            gain * LOUD,
            2.0,
        );
    }
    stage.rest(1.0);
    stage.assert_holds(300.0);
}

#[test]
fn a_slot_keeps_its_level_as_it_fades_into_another() {
    let mut stage = Stage::holding(300.0);
    stage.set(SLOT, 2).play(&tone(450.0, 0.7));
    stage.tap(CAPTURE).rest(1.0);
    stage
        .endless
        .set_slot_gains([1.0, 0.1, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0]);
    assert_within_db(stage.held([450.0])[0], 0.1 * LOUD, 1.0);
    let change = stage.set(GLIDE, 500.0).set(SLOT, 1).rest(0.3);
    assert!(amplitude(&change, 450.0) < 0.11 * LOUD);
    stage.assert_holds(300.0);
}

#[test]
fn the_tail_is_endless_while_a_sound_is_held_and_then_as_long_as_its_release() {
    let mut stage = Stage::holding(300.0);
    assert_eq!(stage.endless.tail_frames(), None);
    stage.send(Event::LetGo);
    assert_eq!(stage.endless.tail_frames(), Some(frames(0.5)));
    stage.rest(0.5);
    assert_eq!(
        (stage.endless.tail_frames(), peak(&stage.rest(0.1))),
        (Some(0), 0.0)
    );
}
