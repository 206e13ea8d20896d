use super::*;
use crate::testing::sine;

#[test]
fn steady_noise_and_dying_notes_are_sustained() {
    assert_eq!(advise(&shaped_noise(8.0, |_| 1.0)), Advice::Steady);
    let dying = |time_s: f32| (-time_s / 2.0).exp();
    assert_eq!(advise(&shaped_noise(6.0, dying)), Advice::Steady);

    let partials = [220.0, 221.3, 330.0, 554.0].map(|hz| sine(hz, RATE_HZ, 6.0));
    let at = |n: usize| dying(seconds(n)) * partials.iter().map(|p| p[n]).sum::<f32>();
    let chord = advise(&Audio::mono((0..frames(6.0)).map(at).collect(), RATE_HZ));
    assert!(matches!(chord, Advice::Pitched { share } if share > 0.9) && !chord.is_texture());
}

#[test]
fn only_what_sounds_counts_towards_length() {
    let advice = advise(&shaped_noise(10.0, |time_s| f32::from(time_s > 9.0)));
    assert_eq!(
        advice.to_string(),
        "it sounds for only 1.0 s, too little to rearrange"
    );
    assert!(!advise(&shaped_noise(5.0, |_| 0.0)).is_texture());
    assert!(!advise(&shaped_noise(0.0, |_| 1.0)).is_texture());
}

#[test]
fn one_note_amid_hiss_is_sustained_whatever_its_length_and_offset() {
    let (hiss, tone) = (shaped_noise(6.0, |_| 1.0), sine(220.0, RATE_HZ, 6.0));
    let take = |sound: &[f32], length_s: f32, offset: f32| {
        let level = |n: usize| f32::from((2.0..2.0 + length_s).contains(&seconds(n)));
        let sample = |n: usize| offset + 0.2 * level(n) * sound[n] + 0.003 * hiss.channel(0)[n];
        Audio::mono((0..frames(6.0)).map(sample).collect(), RATE_HZ)
    };
    for (length_s, offset) in [(0.2, 0.0), (0.4, 0.0), (1.0, 0.3), (3.0, -0.1)] {
        let advice = advise(&take(&tone, length_s, offset));
        assert!(!advice.is_texture(), "{length_s}: {advice}");
    }
    // A door in a quiet room is no note.
    assert!(advise(&take(hiss.channel(0), 0.25, 0.0)).is_texture());
}

#[test]
fn rhythm_bursts_and_swells_are_told_apart() {
    let rhythm = advise(&pulse_train(6.0, 0.25));
    assert_eq!(
        rhythm.to_string(),
        "it has a rhythm that repeats every 0.25 s"
    );
    let crackle = advise(&bursts(6.0, &[0.5, 0.9, 2.1, 2.2, 3.7, 4.35, 5.6], 0.005));
    assert!(matches!(crackle, Advice::Bursts { .. }), "{crackle:?}");
    let waves = advise(&shaped_noise(10.0, |time_s| {
        1.0 + 0.5 * (2.0 * time_s).sin()
    }));
    assert!(matches!(waves, Advice::Swells { .. }), "{waves:?}");
    assert!([rhythm, crackle, waves].iter().all(|a| a.is_texture()));
}

#[test]
fn a_drum_loop_is_no_drone_however_exact_or_short() {
    let tone = sine(55.0, RATE_HZ, 0.4);
    let kick = (tone.iter().enumerate()).map(|(n, x)| x * (-5.0 * seconds(n)).exp());
    let kicks = Audio::mono(kick.collect::<Vec<_>>().repeat(10), RATE_HZ);
    for source in [kicks, pulse_train(1.8, 0.4)] {
        assert_eq!(
            advise(&source).to_string(),
            "it has a rhythm that repeats every 0.40 s"
        );
    }
}

#[test]
fn a_beat_is_the_shortest_time_after_which_all_repeats() {
    let tick_tock: Vec<f32> = (0..24)
        .map(|n| 0.1 + 0.25 * n as f32 + 0.04 * (n % 2) as f32)
        .collect();
    let beat_s_of = |source: Audio| beat_s(&source).map(|s| (100.0 * s).round() / 100.0);
    assert_eq!(beat_s_of(pulse_train(6.0, 0.25)), Some(0.25));
    assert_eq!(beat_s_of(bursts(6.0, &tick_tock, 0.01)), Some(0.5));
    assert_eq!(beat_s_of(shaped_noise(6.0, |_| 1.0)), None);
}

#[test]
fn likeness_tells_a_kept_beat_from_a_lost_one() {
    let source = pulse_train(6.0, 0.25);
    let likeness = |method| {
        let take = Take::of(&source, Some(&analyse(&source, method)), 30.0);
        Likeness::of(&source, &Audio::mono(take.samples, RATE_HZ))
    };
    let [kept, lost] = [Method::Texture, Method::Random].map(|method| {
        let (_, [before, after]) = likeness(method).beat.unwrap();
        after / before
    });
    assert!(kept > 0.8 && lost < 0.6, "{kept}, {lost}");

    let noise = shaped_noise(6.0, |_| 1.0);
    let [before_db, after_db] = Likeness::of(&source, &noise).bursts_db;
    assert!(before_db > after_db + 10.0);
    assert_eq!(Likeness::of(&noise, &source).beat, None);
}
