//! Which recordings count as rooms, and how their channels are read.

use proptest::prelude::*;

use super::*;
use crate::signal::level::peak;
use crate::testing::{seeded, sine};

fn room(seed: u64) -> Vec<f32> {
    synthetic([0.5; 7], 0.7, RATE_HZ, seed)
}

fn scaled(samples: Vec<f32>, gain: f32) -> Vec<f32> {
    samples.into_iter().map(|x| gain * x).collect()
}

#[test]
fn only_silence_is_refused_and_what_looks_like_music_has_a_warning() {
    let read = |samples, rate| Response::new(&Audio::mono(samples, rate));
    assert_eq!(read(vec![0.0; 9_000], RATE_HZ), Err(ResponseError::Silent));
    let note = sine(440.0, RATE_HZ, 2.0).into_iter().enumerate();
    let note = note.map(|(n, x)| x * (-(n as f32) / 8_000.0).exp());
    for (samples, rate, warning) in [
        (room(1)[..1_000].to_vec(), RATE_HZ, ""),
        ([vec![1.0], vec![0.0; 9_000]].concat(), RATE_HZ, ""),
        (room(1)[..2_000].to_vec(), 4_000, ""),
        (Random::new(1).noise(48_000), RATE_HZ, "does not die away"),
        (note.collect(), RATE_HZ, "a played note"),
        ([room(1), room(2)].concat(), RATE_HZ, "starts at 0.7 s"),
    ] {
        let said = read(samples, rate).unwrap().warning();
        assert_eq!(said.is_none(), warning.is_empty(), "{said:?}");
        assert!(said.is_none_or(|said| said.to_string().contains(warning)));
    }
}

#[test]
fn channels_are_read_by_what_they_hold() {
    let at = |gains: &[f32]| -> Vec<Vec<f32>> {
        let channel = |(seed, &gain)| scaled(room(seed), gain);
        (0..).zip(gains).map(channel).collect()
    };
    let mut fuma = at(&[1.0, 1.0, 0.8, 0.9]);
    fuma[3][..200].fill(0.0);
    fuma[3][..600].iter_mut().for_each(|x| *x *= 0.3);
    for (channels, layout, kept) in [
        (at(&[1.0]), Layout::Mono, &[0][..]),
        (at(&[0.0, 1.0]), Layout::Mono, &[1]),
        (at(&[1.0, 0.5]), Layout::Stereo, &[0, 1]),
        (at(&[1.0, 0.6, 0.6, 1.0]), Layout::TrueStereo, &[0, 1, 2, 3]),
        (at(&[1.0, 0.58, 0.58, 0.58]), Layout::FirstOfMany, &[0]),
        (fuma, Layout::FirstOfMany, &[0]),
    ] {
        let response = Response::new(&Audio::new(channels.clone(), RATE_HZ)).unwrap();
        assert_eq!(response.layout(), layout);
        assert!((kept.iter().map(|&c| &channels[c])).eq(response.audio().channels()));
    }
}

#[test]
fn a_trimmed_response_can_be_stored_and_read_again() {
    let late = Audio::mono(
        with_noise([vec![0.0; 999], room(1)].concat(), -80.0),
        RATE_HZ,
    );
    let response = Response::new(&late).unwrap();
    assert_eq!(response.audio().channel(0)[..], late.channel(0)[951..]);
    assert_eq!(Response::new(response.recording()), Ok(response));
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn any_recording_is_refused_or_gives_a_bounded_room(
        t30_s in prop::array::uniform7(0.02..1.0f32),
        length_s in 0.05..0.8f32,
        rate in prop::sample::select(vec![8_000, 11_025, 32_000]),
        project_rate in prop::sample::select(vec![8_000, 22_050, 44_100]),
        noise_db in -200.0..-40f32,
        level_db in -200.0..60f32,
        is_paper: bool,
    ) {
        let samples = with_noise(synthetic(t30_s, length_s, rate, 1), noise_db);
        if let Ok(response) = Response::new(&Audio::mono(scaled(samples, db_to_gain(level_db)), rate)) {
            let fit = if is_paper { Fit::Paper } else { Fit::Best };
            let model = Arc::new(Model::fit(&response, &FitOptions { fit, ..mono_options(project_rate) }));
            let mut samples = Random::new(1).noise(project_rate as usize);
            let mut room = Room::new(project_rate, 1);
            room.load(model);
            room.set(MIX, 100.0);
            room.process(&mut [&mut samples]);
            prop_assert!(samples.iter().all(|x| x.is_finite()));
            prop_assert!((0.3..60.0).contains(&peak(&samples)), "{}", peak(&samples));
        }
    }
}
