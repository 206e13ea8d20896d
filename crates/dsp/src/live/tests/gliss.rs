//! Gliss, in a drone and in keys.

use super::stage::*;

fn chord(tones_hz: &[f64], duration_s: f64) -> Vec<f32> {
    let tones: Vec<_> = tones_hz.iter().map(|&hz| tone(hz, duration_s)).collect();
    let scale = (tones.len() as f32).sqrt().recip();
    (0..frames(duration_s))
        .map(|frame| scale * tones.iter().map(|tone| tone[frame]).sum::<f32>())
        .collect()
}

/// The strongest frequency of a band, in the 60 ms around a time.
fn strongest_hz(samples: &[f32], at_s: f64, band_hz: std::ops::Range<i32>) -> f64 {
    let level = |hz: &i32| amplitude(during(samples, at_s - 0.03, at_s + 0.03), f64::from(*hz));
    band_hz
        .max_by(|a, b| level(a).total_cmp(&level(b)))
        .unwrap()
        .into()
}

/// The change from one sound to another that has lasted for `age_s`.
fn change(from_hz: &[f64], to_hz: &[f64], age_s: f64) -> (Stage, Vec<f32>) {
    let mut stage = Stage::new();
    stage
        .set(GLISS, true)
        .set(GLIDE, 1_000.0)
        .play(&chord(from_hz, 0.7));
    stage.tap(CAPTURE).rest(1.2);
    let next = chord(to_hz, age_s + 1.5);
    stage.play(during(&next, 0.0, age_s));
    let output = stage.tap(CAPTURE).play(during(&next, age_s, age_s + 1.5));
    (stage, output)
}

#[test]
fn a_note_slides_to_the_next_at_an_even_level_even_while_that_still_grows() {
    for age_s in [0.0, 0.7] {
        let (mut stage, output) = change(&[300.0], &[450.0], age_s);
        let course_hz =
            [0.2, 0.4, 0.6, 0.8, 1.0, 1.4].map(|at_s| strongest_hz(&output, at_s, 250..500));
        assert!(course_hz.is_sorted_by(|a, b| *a < b + 2.0), "{course_hz:?}");
        assert!((335.0..415.0).contains(&course_hz[2]), "{course_hz:?}");
        assert!(
            deepest_db(&output) > -2.0 && peak(&output) < 1.4 * LOUD,
            "{} dB, {}",
            deepest_db(&output),
            peak(&output)
        );
        stage.assert_holds(450.0);
    }
}

#[test]
fn each_note_of_a_chord_slides_its_own_way() {
    let (_, output) = change(&[310.0, 1_370.0], &[370.0, 1_130.0], 0.7);
    let [low_hz, high_hz] = [250..450, 1_000..1_500].map(|band| strongest_hz(&output, 0.6, band));
    assert!(
        (325.0..355.0).contains(&low_hz) && (1_190.0..1_310.0).contains(&high_hz),
        "{low_hz} {high_hz}"
    );
}

#[test]
fn a_slide_is_released_like_any_drone_and_gives_way_to_noise() {
    let mut stage = Stage::holding(300.0);
    stage
        .set(GLISS, true)
        .set(GLIDE, 1_000.0)
        .play(&tone(450.0, 0.7));
    stage.tap(CAPTURE).rest(0.4);
    let output = stage.send(Event::LetGo).rest(0.7);
    assert!(rms(during(&output, 0.0, 0.1)) > 0.4 * LOUD && peak(during(&output, 0.52, 0.7)) == 0.0);

    stage.play(&tone(300.0, 0.7));
    stage.tap(CAPTURE).rest(0.5);
    stage.play(&Vec::from_iter(
        crate::signal::random::Random::new(1)
            .noise(frames(0.7))
            .iter()
            .map(|x| 0.14 * x),
    ));
    let output = stage.tap(CAPTURE).rest(1.5);
    assert!(deepest_db(&output) > -2.5 && amplitude(during(&output, 1.2, 1.5), 300.0) < 0.1 * LOUD);
}

#[test]
fn a_key_slides_from_the_one_before() {
    let mut stage = Stage::holding(440.0);
    stage
        .set(PLAY, Play::Keys)
        .set(ROOT, 69)
        .set(GLISS, true)
        .set(GLIDE, 600.0)
        .set(RELEASE, 5.0);
    stage
        .note(NoteEvent::NoteOn(key(0, 69), 1.0))
        .assert_holds(440.0);
    stage
        .note(NoteEvent::NoteOff(key(0, 69)))
        .note(NoteEvent::NoteOn(key(0, 81), 1.0));
    let middle_hz = strongest_hz(&stage.rest(0.6), 0.32, 400..900);
    assert!((580.0..670.0).contains(&middle_hz), "{middle_hz}");
    stage.assert_holds(880.0);
}
