//! MIDI as keyboards send it.

use super::stage::*;

/// With A4 captured, and silent.
fn keys() -> Stage {
    let mut stage = Stage::holding(440.0);
    stage.set(PLAY, Play::Keys).set(ROOT, 69).rest(0.6);
    stage
}

fn control(stage: &mut Stage, channel: u8, messages: &[(u8, u8)]) {
    for &(number, value) in messages {
        stage.send(Event::Controller(channel, number, f32::from(value) / 127.0));
    }
}

#[test]
fn volume_and_expression_scale_the_sound_unless_controllers_is_off() {
    for (is_on, gain) in [(true, 0.0645), (false, 1.0)] {
        let mut stage = Stage::holding(300.0);
        control(stage.set(CONTROLLERS, is_on), 0, &[(7, 64), (11, 64)]);
        assert_within_db(stage.held([300.0])[0], gain * LOUD, 1.0);
    }
}

#[test]
fn sostenuto_holds_only_the_keys_that_were_down() {
    let mut stage = keys();
    control(
        stage.note(NoteEvent::NoteOn(key(0, 69), 1.0)),
        0,
        &[(66, 127)],
    );
    control(
        stage.note(NoteEvent::NoteOn(key(0, 81), 1.0)),
        0,
        &[(66, 100)],
    );
    stage
        .note(NoteEvent::NoteOff(NoteName::default()))
        .assert_holds(440.0);
    control(&mut stage, 0, &[(66, 0)]);
    assert_eq!(stage.held([440.0]), [0.0]);
}

#[test]
fn the_bend_range_follows_its_registered_parameter_until_the_knob_moves() {
    let mut stage = keys();
    control(
        &mut stage,
        0,
        &[(101, 0), (100, 0), (6, 12), (38, 0), (99, 1), (6, 3)],
    );
    stage
        .note(NoteEvent::NoteOn(key(0, 69), 1.0))
        .note(NoteEvent::Bend(0, 2.0));
    stage.assert_holds(880.0);
    stage.set(BEND_RANGE, 0).assert_holds(440.0);
}

#[test]
fn a_zone_bends_each_note_by_its_own_channel_and_all_by_the_master() {
    for (master, member, announces) in [(0, 3, true), (15, 13, true), (0, 3, false)] {
        let mut stage = keys();
        match announces {
            true => control(&mut stage, master, &[(101, 0), (100, 6), (6, 7)]),
            false => _ = stage.set(BEND_RANGE, 48),
        }
        stage.note(NoteEvent::NoteOn(key(member, 67), 1.0));
        stage
            .note(NoteEvent::Bend(member, 0.5))
            .note(NoteEvent::Bend(master, 2.0));
        stage
            .note(NoteEvent::Bend(member + 1, -2.0))
            .assert_holds(880.0);
    }
}

#[test]
fn pressure_raises_one_note_and_timbre_brightens_it() {
    let mut stage = keys();
    stage
        .note(NoteEvent::NoteOn(key(1, 57), 0.5))
        .note(NoteEvent::NoteOn(key(2, 117), 0.5));
    let tones_hz = [220.0, 7_040.0];
    let plain = stage.held(tones_hz);
    let channel = NoteName {
        key: None,
        ..key(1, 0)
    };
    for (event, gains) in [
        (Event::Pressure(channel, 1.0), [2.0, 1.0]),
        (Event::Pressure(key(2, 117), 0.5), [2.0, 1.5]),
        (Event::Controller(2, 74, 0.0), [2.0, 0.55]),
        (Event::Controller(1, 74, 0.0), [2.0, 0.55]),
    ] {
        let levels = stage.send(event).held(tones_hz);
        (0..2).for_each(|note| assert_within_db(levels[note], gains[note] * plain[note], 1.5));
    }
}

#[test]
fn a_program_change_chooses_a_slot_until_slot_moves() {
    let mut stage = Stage::holding(300.0);
    stage.send(Event::Program(4)).play(&tone(450.0, 0.7));
    stage
        .tap(CAPTURE)
        .send(Event::Program(100))
        .assert_holds(450.0);
    assert!(stage.endless.engine().store().slots()[4][0].is_some());
    stage
        .send(Event::Program(0))
        .set(GAIN, 0.1)
        .assert_holds(300.0);
    stage.set(SLOT, 5).assert_holds(450.0);
}
