//! Sync and Pulse, and the wrap of a host's loop.

use super::stage::*;

/// How long after a press the sound starts, with a tone stored and locked.
fn wait_s(sync: SyncGrid, prepare: impl FnOnce(&mut Stage)) -> f64 {
    let mut stage = Stage::holding(300.0);
    stage
        .set(LOCK, true)
        .set(SYNC, sync)
        .send(Event::LetGo)
        .rest(0.6);
    prepare(&mut stage);
    let output = stage.set(FREEZE, true).rest(8.0);
    output.iter().position(|&x| x != 0.0).unwrap() as f64 / f64::from(RATE_HZ)
}

#[test]
fn a_press_waits_for_the_next_line_unless_it_is_slightly_late() {
    for (sync, bar_beats, position_beats, expected_s) in [
        (SyncGrid::Off, 4.0, 0.5, 0.0),
        (SyncGrid::Sixteenth, 4.0, 0.1, 0.075),
        (SyncGrid::Quarter, 4.0, 2.5, 0.25),
        (SyncGrid::Quarter, 4.0, 2.15, 0.0),
        (SyncGrid::Quarter, 4.0, -1.5, 0.25),
        (SyncGrid::Half, 3.5, 2.5, 0.5),
        (SyncGrid::Bar, 4.0, 5.0, 1.5),
        (SyncGrid::Bar, 3.0, 5.0, 0.5),
        (SyncGrid::TwoBars, 4.0, 4.1, 1.95),
        (SyncGrid::FourBars, 4.0, 17.0, 7.5),
    ] {
        let actual_s = wait_s(sync, |stage| {
            stage.transport.bar_beats = Some(bar_beats);
            stage.roll(120.0, position_beats);
        });
        assert!(
            (actual_s - expected_s).abs() < 2e-4,
            "{sync:?} at {position_beats}: {actual_s}"
        );
    }
}

#[test]
fn a_host_that_rests_or_has_no_tempo_makes_nothing_wait() {
    let changes: [fn(&mut Transport); 3] = [
        |transport| transport.is_playing = false,
        |transport| transport.tempo_bpm = None,
        |transport| transport.tempo_bpm = Some(f64::NAN),
    ];
    for change in changes {
        assert!(
            wait_s(SyncGrid::Bar, |stage| change(
                &mut stage.roll(120.0, 1.0).transport
            )) < 2e-4
        );
    }
}

#[test]
fn a_waiting_press_follows_a_change_of_tempo_and_ends_at_a_wrap() {
    let slowed_s = wait_s(SyncGrid::Bar, |stage| {
        assert_eq!(
            peak(&stage.roll(120.0, 1.0).set(FREEZE, true).rest(0.5)),
            0.0
        );
        stage.transport.tempo_bpm = Some(60.0);
    });
    assert!((slowed_s - 2.0).abs() < 2e-4, "{slowed_s}");
    let wrapped_s = wait_s(SyncGrid::FourBars, |stage| {
        assert_eq!(
            peak(&stage.roll(120.0, 7.0).set(FREEZE, true).rest(0.5)),
            0.0
        );
        stage.send(Event::Looped).roll(120.0, 4.0);
    });
    assert!(wrapped_s < 2e-4);
}

#[test]
fn an_early_tap_and_slot_capture_the_chord_of_the_next_bar_at_any_block_size() {
    let [usual, small] = [256, 37].map(|block_frames| {
        let mut stage = Stage::holding(300.0);
        stage.block_frames = block_frames;
        stage
            .set(SYNC, SyncGrid::Bar)
            .roll(100.0, 3.0)
            .set(SLOT, 2)
            .tap(CAPTURE);
        let output = stage.play(&[tone(700.0, 0.6), tone(450.0, 0.7)].concat());
        assert_within_db(amplitude(during(&output, 0.4, 0.6), 300.0), LOUD, 2.0);
        assert!(deepest_db(&output) > -3.0, "{}", deepest_db(&output));
        stage.assert_holds(450.0);
        stage
            .set(SYNC, SyncGrid::Off)
            .set(SLOT, 1)
            .assert_holds(300.0);
        output
    });
    assert!(usual == small);
}

#[test]
fn freeze_and_slot_at_a_wrap_capture_the_note_being_played_in_that_slot() {
    for (freeze_s, slot_s) in [(0.0, 0.0), (0.0, 0.02), (0.02, 0.0), (-0.02, 0.0)] {
        let mut stage = Stage::holding(300.0);
        stage.set(SLOT, 2).play(&tone(1_100.0, 0.7));
        stage.tap(CAPTURE).send(Event::LetGo).rest(0.5);
        stage.set(SLOT, 1);
        let input = [tone(700.0, 0.6), tone(450.0, 0.7)].concat();
        for (index, block) in input.chunks(frames(0.02)).enumerate() {
            let has_come = |after_s: f64| 0.02 * index as f64 > 0.59 + after_s;
            if index == 30 {
                stage.send(Event::Looped);
            }
            stage
                .set(FREEZE, has_come(freeze_s))
                .set(SLOT, 1 + usize::from(has_come(slot_s)))
                .play(block);
        }
        stage.assert_holds(450.0);
        stage.set(SLOT, 1).assert_holds(300.0);
    }
}

#[test]
fn pulse_starts_a_grain_on_each_step_at_the_level_of_the_steady_sound() {
    for (pulse, tempo_bpm, step_s) in [
        (PulseGrid::Eighth, 100.0, 0.3),
        (PulseGrid::EighthTriplet, 80.0, 0.25),
    ] {
        let mut stage = Stage::holding(2_000.0);
        stage
            .set(PULSE, pulse)
            .set(DENSITY, 1.0)
            .roll(tempo_bpm, 0.0)
            .rest(2.0 * step_s);
        let output = stage.rest(4.0 * step_s);
        assert_within_db(rms(&output), LOUD / 2f32.sqrt(), 1.0);
        for step in 1..4 {
            let level = |at_s: f64| peak(&output[frames(f64::from(step) * step_s + at_s)..][..24]);
            assert!(
                level(-0.001) < 0.02 * LOUD && level(0.003) > 1.4 * LOUD,
                "{pulse:?}"
            );
        }
    }
}

#[test]
fn pulse_keeps_time_by_itself_in_a_host_with_no_tempo() {
    let mut stage = Stage::holding(2_000.0);
    let output = stage.set(PULSE, PulseGrid::Quarter).rest(2.0);
    let levels = Vec::from_iter(output.chunks(frames(0.05)).map(rms));
    assert!(
        levels[10..]
            .iter()
            .zip(&levels[20..])
            .all(|(a, b)| (a - b).abs() < 0.15 * LOUD)
    );
    assert!(deepest_db(&output) < -15.0);
}
