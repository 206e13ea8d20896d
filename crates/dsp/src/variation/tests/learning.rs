//! Profiles, and fitting recipes to them.

use super::reshaping::octave;
use super::*;
use crate::Audio;
use crate::signal::audio::Frames;
use crate::signal::level::{db_to_gain, energy, peak};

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

fn learn(hits: impl IntoIterator<Item = Audio>) -> Result<FilterFit, LearnError> {
    let mut takes = Takes::default();
    hits.into_iter().try_for_each(|hit| takes.add(hit))?;
    takes
        .fit_parts(false, false, &mut |_| true)
        .map(|fit| fit.filter)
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
    let fit = learn(takes.clone()).unwrap();
    let error_db = |recipe: &Recipe| {
        let variants = Variants::new(&takes[0], recipe, Method::One2Many, 1).take(48);
        let spectra: Vec<_> = variants.map(|variant| Spectrum::of(&variant)).collect();
        fit.real.error_db(&Profile::of(&spectra).spread_db)
    };
    let (learned, printed) = (error_db(&fit.recipe), error_db(&Recipe::default()));
    assert!(
        learned < 0.6 && printed > 2.0 * learned,
        "{learned} {printed}"
    );
    assert!((fit.error_db() - learned).abs() < 0.2);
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
    let takes = takes_of([0.0, 3.0, 6.0].into_iter().map(take));
    assert_eq!(
        takes
            .fit_parts(false, false, &mut |_| false)
            .map(|fit| fit.filter),
        Err(LearnError::Stopped)
    );
}

fn takes_of(hits: impl Iterator<Item = Audio>) -> Takes {
    let mut takes = Takes::default();
    hits.for_each(|hit| takes.add(hit).unwrap());
    takes
}

/// Three modes, with the level, pitch, decay and lead-in of `take` of 12. Each of those has a
/// standard deviation of 1 before it is scaled: by 2 dB, 25 cents, 15 % and 3 ms.
fn synthetic_take(take: usize) -> Vec<f32> {
    let [level, pitch, decay, timing] =
        [1, 5, 7, 11].map(|step| ((take * step + step / 2) % 12) as f32 / 13f32.sqrt());
    let sample = |frame: usize| {
        let time_s = frame as f32 / RATE_HZ as f32;
        let modes = [180.0, 410.0, 1_130.0]
            .map(|hz| (TAU * hz * (pitch * 25.0 / 1_200.0).exp2() * time_s).sin());
        0.1 * db_to_gain(2.0 * level)
            * modes.iter().sum::<f32>()
            * (-time_s / 0.035 / (0.15 * decay).exp()).exp()
    };
    let lead = std::iter::repeat_n(0.0, frames(0.003 * timing, RATE_HZ));
    lead.chain((0..).map(sample)).take(24_000).collect()
}

#[test]
fn learning_recovers_known_spreads_from_takes_and_from_one_recording() {
    let separate = takes_of((0..12).map(|take| Audio::mono(synthetic_take(take), RATE_HZ)));
    // Their order is shuffled, so that the timing does not pass for a change of tempo.
    let order = [4, 9, 7, 0, 1, 6, 11, 10, 3, 5, 8, 2];
    let recording = Audio::mono(
        order.into_iter().flat_map(synthetic_take).collect(),
        RATE_HZ,
    );
    for (takes, timing_tolerance) in [
        (separate, 0.05),
        (Takes::of_strokes(&Strokes::find(&recording)), 0.3),
    ] {
        let found = takes.fit(true, &mut |_| true).unwrap().program.spreads();
        let errors = [
            found.level_db / 2.0,
            found.pitch_cents / 25.0,
            found.decay / 0.15,
            found.timing_ms / 3.0,
        ]
        .map(|ratio| ratio - 1.0);
        assert!(
            peak(&errors[..3]) < 0.12 && errors[3].abs() < timing_tolerance,
            "{found:?}"
        );
    }
}

#[test]
fn learning_scatters_the_octaves_in_which_the_takes_differ_and_invents_no_spread() {
    // The same low modes in every take, under noise of its own above 2 kHz, after any silence.
    let take = |seed: u64| {
        let noise = octave(&Random::new(seed).noise(9_600), 5_000.0, RATE_HZ);
        let hiss = (0..)
            .zip(noise)
            .map(|(n, x)| x * (n as f32 / -1_500.0).exp());
        let hit = hiss
            .zip(synthetic_take(1))
            .map(|(hiss, modes)| hiss + 0.1 * modes);
        Audio::mono(
            std::iter::repeat_n(0.0, 3_000 * seed as usize)
                .chain(hit)
                .collect(),
            RATE_HZ,
        )
    };
    let fitted = takes_of((0..8).map(take)).fit(true, &mut |_| true).unwrap();
    let (bands, spreads) = (
        fitted.program.scatter_bands().unwrap(),
        fitted.program.spreads(),
    );
    assert!(
        bands[0] < 0.1 && bands[5] > 0.8 && bands[6] > 0.8,
        "{bands:?}"
    );
    assert!(
        spreads.pitch_cents < 2.0 && spreads.timing_ms == 0.0 && spreads.level_db < 0.7,
        "{spreads:?}"
    );
}

#[test]
fn learning_never_scatters_a_kicks_fundamental() {
    let take = |pitch_hz| Audio::mono(drum(pitch_hz, 0.06, 0.003, RATE_HZ), RATE_HZ);
    let fitted = takes_of([45.0, 60.0, 50.0, 66.0].into_iter().map(take)).fit(false, &mut |_| true);
    assert_eq!(fitted.unwrap().program.scatter_bands().unwrap()[0], 0.0);
}

#[test]
fn a_recording_is_cut_at_its_strokes_and_the_odd_ones_are_left_out() {
    let hit = snare(RATE_HZ);
    let mut track = pattern(std::slice::from_ref(&hit), 6, 24_000);
    track.resize(9 * 24_000, 0.0);
    for (start, gain) in [(7 * 24_000, 0.1), (9 * 24_000 - 1_200, 1.0)] {
        track[start..]
            .iter_mut()
            .zip(&hit)
            .for_each(|(sum, x)| *sum += gain * x);
    }
    let recording = Audio::mono(track, RATE_HZ);
    let strokes = Strokes::find(&recording);
    let left_out: Vec<_> = strokes
        .left_out()
        .map(|(time_s, flaw)| format!("{time_s:.1} {flaw}"))
        .collect();
    assert_eq!(
        left_out,
        [
            "3.5 20 dB softer than the others",
            "4.5 cut short before it has died away"
        ]
    );
    assert_eq!(
        (strokes.count(), Takes::of_strokes(&strokes).count()),
        (8, 6)
    );
    assert!(strokes.takes().all(|(_, take)| take.frames() > 23_000
        && (energy(take.channel(0)) / energy(&hit) - 1.0).abs() < 1e-3));
    assert_eq!(
        Strokes::find(&Audio::mono(vec![0.0; 999], RATE_HZ)).count(),
        0
    );
}
