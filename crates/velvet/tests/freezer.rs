//! The freezer, as a program uses it.

use velvet::{Error, Freezer};
use velvet_dsp::level::{gain_to_db, rms};
use velvet_dsp::processor::{NoteEvent, NoteName};
use velvet_dsp::random::Random;
use velvet_dsp::sustain::parameters::*;
use velvet_files::preset::Plugin;

const RATE_HZ: u32 = 22_050;

/// Plays a second of noise at `level`.
fn play(freezer: &mut Freezer, level: f32) -> Vec<f32> {
    let mut samples = Random::new(1).noise(RATE_HZ as usize);
    samples.iter_mut().for_each(|sample| *sample *= level);
    (samples.chunks_mut(500)).for_each(|block| freezer.process(&mut [block]));
    samples
}

fn held_db(freezer: &mut Freezer) -> f32 {
    gain_to_db(rms(&play(freezer, 0.0)[RATE_HZ as usize / 2..]))
}

#[test]
fn another_thread_freezes_it_and_a_press_between_two_blocks_counts() {
    let (mut freezer, controls) = Freezer::builder(RATE_HZ, 1).slots(1).build().unwrap();
    for (level, level_db) in [(0.1, -20.0), (0.01, -40.0)].repeat(10) {
        play(&mut freezer, level);
        let controls = controls.clone();
        let press = move || [false, true].map(|is_on| controls.set(FREEZE, is_on));
        std::thread::spawn(press).join().unwrap();
        assert!((held_db(&mut freezer) - level_db).abs() < 1.0 && freezer.is_holding());
    }
}

#[test]
fn every_factory_preset_fits_and_sounds() {
    for (name, preset) in Plugin::Endless.factory_presets() {
        let builder = Freezer::builder(RATE_HZ, 1).slots(1).offline();
        let (mut freezer, controls) = builder.preset(name).build().unwrap();
        controls.set(FREEZE, false);
        assert_eq!(controls.values(), preset.settings(&[]).unwrap());
        play(&mut freezer, 0.1);
        controls.set(FREEZE, true);
        let key = NoteName {
            key: Some(60),
            ..NoteName::default()
        };
        assert!(controls.send(NoteEvent::NoteOn(key, 1.0)));
        play(&mut freezer, 0.0);
        assert!(held_db(&mut freezer) > -50.0, "{name}");
    }
}

#[test]
fn settings_stop_at_the_capacity() {
    let (_, controls) = Freezer::builder(RATE_HZ, 1).slots(2).build().unwrap();
    for (parameter, most) in [(SLOT, 2.0), (LAYERS, 1.0), (LENGTH, 1_000.0)] {
        controls.set(parameter, parameter.max);
        assert_eq!(controls.values().get(parameter), most);
    }
}

#[test]
fn interleaved_frames_give_the_same_samples() {
    let [planar, interleaved] = [false, true].map(|interleaves| {
        let (mut freezer, controls) = Freezer::builder(RATE_HZ, 2).offline().build().unwrap();
        let mut samples = Random::new(1).noise(40_000);
        for (index, block) in samples.chunks_mut(1_000).enumerate() {
            controls.set(FREEZE, index > 20);
            if interleaves {
                freezer.process_interleaved(block);
                continue;
            }
            let side = |side| Vec::from_iter(block.iter().skip(side).step_by(2).copied());
            let [mut left, mut right] = [0, 1].map(side);
            freezer.process(&mut [&mut left, &mut right]);
            let frames: Vec<_> = left.into_iter().zip(right).map(<[f32; 2]>::from).collect();
            block.copy_from_slice(frames.as_flattened());
        }
        samples
    });
    assert!(planar == interleaved && planar != Random::new(1).noise(40_000));
}

#[test]
fn what_cannot_be_built_is_named() {
    let error = |builder: velvet::FreezerBuilder| builder.build().err().unwrap();
    assert!(matches!(
        error(Freezer::builder(0, 2)),
        Error::SampleRate(0)
    ));
    assert!(matches!(
        error(Freezer::builder(RATE_HZ, 6)),
        Error::FreezerChannels(6)
    ));
    let unknown = error(Freezer::builder(RATE_HZ, 2).preset("pad"));
    assert!(unknown.to_string().contains("steady-pad"));
}
