//! Profiles, and fitting recipes to them.

use super::*;
use crate::Audio;
use crate::level::db_to_gain;

/// Two tones, the higher `tilt_db` above the lower.
fn two_tones(tilt_db: f32, rate_hz: u32) -> Vec<f32> {
    let sample = |frame| {
        let time_s = frame as f32 / rate_hz as f32;
        let envelope = (TAU * 2.5 * time_s).sin().powi(2);
        envelope
            * ((TAU * 250.0 * time_s).sin() + db_to_gain(tilt_db) * (TAU * 4_000.0 * time_s).sin())
    };
    (0..frames(0.2, rate_hz)).map(sample).collect()
}

fn learn(hits: impl IntoIterator<Item = Audio>) -> Result<Lesson, LearnError> {
    let mut takes = Takes::default();
    hits.into_iter().try_for_each(|hit| takes.add(hit))?;
    takes.learn(&mut |_| true)
}

#[test]
fn a_profile_ignores_level_length_leading_silence_and_rate() {
    let takes = [
        (-43.0, 22_050, 1.0, 0),
        (-40.0, 48_000, 1e-4, 30_000),
        (-37.0, 96_000, 30.0, 700),
    ];
    let spectra = takes.map(|(tilt_db, rate_hz, gain, silence)| {
        let tones = two_tones(tilt_db, rate_hz)
            .into_iter()
            .map(|x| gain * x)
            .collect();
        Spectrum::of(&Audio::mono(
            [vec![0.0; silence], tones, vec![0.0; silence]].concat(),
            rate_hz,
        ))
    });
    let profile = Profile::of(&spectra);
    // The six differences are ±3, ±3 and ±6 dB.
    assert!(
        (profile.spread_db[17] - 18f32.sqrt()).abs() < 0.05
            && (profile.largest_db[17] - 6.0).abs() < 0.05
    );
    assert!(
        profile.spread_db[2] < 0.01 && profile.spread_db[10] == 0.0 && profile.spread_db[23] == 0.0
    );
}

#[test]
fn learning_follows_a_profile_that_the_printed_filter_cannot() {
    // Takes with their own noise and pitch, and a mode at 1.6 kHz that comes and goes.
    let mut random = Random::new(1);
    let take = |_| {
        let (mode, pitch_hz) = (
            0.1 * db_to_gain(random.between(-8.0, 8.0)),
            random.between(175.0, 205.0),
        );
        let sample = |frame| {
            let time_s = frame as f32 / RATE_HZ as f32;
            let tones = (TAU * pitch_hz * time_s).sin() + mode * (TAU * 1_600.0 * time_s).sin();
            (tones + 0.3 * random.between(-1.0, 1.0)) * (-time_s / 0.02).exp()
        };
        Audio::mono((0..9_600).map(sample).collect(), RATE_HZ)
    };
    let takes: Vec<Audio> = (0..8).map(take).collect();
    let lesson = learn(takes.clone()).unwrap();
    let error_db = |recipe: &Recipe| {
        let variants = Variants::new(&takes[0], recipe, Method::One2Many, 1).take(48);
        let spectra: Vec<_> = variants.map(|variant| Spectrum::of(&variant)).collect();
        lesson.real.error_db(&Profile::of(&spectra).spread_db)
    };
    let (learned, printed) = (error_db(&lesson.recipe), error_db(&Recipe::default()));
    assert!(
        learned < 0.6 && printed > 2.0 * learned,
        "{learned} {printed}"
    );
    assert!((lesson.error_db() - learned).abs() < 0.2);
}

#[test]
fn useless_takes_are_refused_and_learning_can_be_stopped() {
    let take = |tilt_db| Audio::mono(two_tones(tilt_db, RATE_HZ), RATE_HZ);
    assert_eq!(learn([take(0.0), take(3.0)]), Err(LearnError::TooFew(2)));
    assert_eq!(learn([0.0; 3].map(take)), Err(LearnError::Identical));
    assert_eq!(
        learn([Audio::mono(vec![0.0; 99], RATE_HZ)]),
        Err(LearnError::Silent)
    );
    let mut takes = Takes::default();
    [0.0, 3.0, 6.0]
        .into_iter()
        .for_each(|db| takes.add(take(db)).unwrap());
    assert_eq!(takes.learn(&mut |_| false), Err(LearnError::Stopped));
}
