//! Endless as an instrument: notes, formants and auto capture.

use velvet_testhost::measure::{
    Peak, assert_within_db, cents, click_db, correlation, peak, rms, strongest_hz,
};

use super::*;

/// A second of harmonics that fall by 6 dB an octave, up to `top_hz`.
fn sawtooth(root_hz: f64, top_hz: f64) -> Vec<f32> {
    let mut samples = tone(root_hz);
    for number in 2..=(top_hz / root_hz) as u32 {
        samples
            .iter_mut()
            .zip(tone(root_hz * f64::from(number)))
            .for_each(|(sum, x)| *sum += x / number as f32);
    }
    samples
}

/// Keys mode with `input` captured and analysed.
fn sampler(input: Vec<f32>, method: &str) -> Plugin {
    let mut plugin = endless();
    plugin
        .set("Play", "Keys")
        .set("Method", method)
        .set("Motion", 0)
        .set("Release", 5);
    assert_eq!(peak(plugin.render(&freezing(input, 1.7)).channel(0)), 0.0);
    plugin
}

fn play(plugin: &mut Plugin, key: u8, events: impl IntoIterator<Item = Event>) -> Vec<f32> {
    let score = Score::seconds(0.72)
        .at(0.0, Event::NoteOn(key, 1.0))
        .at(0.7, Event::NoteOff(key));
    let output = plugin.render(
        &events
            .into_iter()
            .fold(score, |score, event| score.at(0.0, event)),
    );
    during(&output, 0, 0.1..0.7).to_vec()
}

#[test]
fn notes_over_four_octaves_are_in_tune_and_do_not_alias() {
    for method in ["Velvet", "LP", "IFFT"] {
        // Between two keys, and with harmonics that every higher note pushes past the Nyquist frequency.
        let mut plugin = sampler(sawtooth(271.3, 21_000.0), method);
        for key in [36, 47, 60, 61, 69, 77, 84] {
            let peaks = spectrum_peaks(&play(&mut plugin, key, []), RATE_HZ);
            let root = peaks[0];
            assert!(
                cents(root.frequency_hz, key_hz(key.into())).abs() < 3.0,
                "{method}, key {key}: {root:?}"
            );
            let is_stray = |peak: &&Peak| {
                ((peak.frequency_hz / root.frequency_hz + 0.5).fract() - 0.5).abs() > 0.1
            };
            let stray = peaks.iter().find(is_stray).unwrap();
            assert!(
                stray.level_db < root.level_db - 70.0,
                "{method}, key {key}: {stray:?} beside {root:?}"
            );
        }
    }
}

#[test]
fn root_bend_and_per_note_tuning_move_the_pitch() {
    let mut plugin = sampler(tone(300.0), "Velvet");
    for (events, expected_hz) in [
        (vec![Event::tuning(60, 0.5)], key_hz(60.5)),
        (
            vec![Event::tuning(61, 5.0), Event::bend(-1.0)],
            key_hz(58.0),
        ),
        (vec![Event::set("Bend Range", 24)], key_hz(36.0)),
        (vec![Event::bend(0.0), Event::set("Root", "C3")], 600.0),
    ] {
        assert!(
            cents(
                strongest_hz(&play(&mut plugin, 60, events), RATE_HZ),
                expected_hz
            )
            .abs()
                < 1.0
        );
    }
}

#[test]
fn a_note_starts_on_its_sample_at_its_velocity_with_its_own_noise() {
    for method in METHODS {
        let mut plugin = sampler(noise(), method);
        let mut note = |velocity| {
            plugin.set("Attack", 1).render(
                &Score::seconds(0.3)
                    .at_frame(1_001, Event::NoteOn(60, velocity))
                    .at(0.28, Event::NoteOff(60)),
            )
        };
        let [loud, soft] = [1.0, 0.5].map(&mut note);
        assert_eq!(
            loud.channel(0).iter().position(|&sample| sample != 0.0),
            Some(1_001),
            "{method}"
        );
        assert_within_db(rms(&loud.channel(0)[1_100..1_500]), signal::NOISE_RMS, 1.5);
        assert_within_db(rms(soft.channel(0)), 0.5 * rms(loud.channel(0)), 0.5);
        assert!(
            correlation(loud.channel(0), soft.channel(0)).abs() < 0.1,
            "{method}"
        );
    }
}

#[test]
fn the_seventeenth_note_steals_the_first_without_a_click() {
    let mut plugin = sampler(tone(300.0), "Velvet");
    let keys = (0..17).map(|index| 48 + 2 * index);
    let score = keys.clone().fold(Score::seconds(1.5), |score, key| {
        score.at(f64::from(key - 48) * 0.02, Event::NoteOn(key, 0.2))
    });
    let output = plugin.render(&score);
    let expected_hz: Vec<f32> = keys.skip(1).map(|key| key_hz(key.into())).collect();
    assert!(
        final_tones_hz(&output, 16)
            .iter()
            .zip(expected_hz)
            .all(|(found, expected)| (found - expected).abs() < 1.0)
    );
    // Cutting a voice off would read about -20 dB.
    assert!(click_db(output.channel(0)) < -55.0);
}

#[test]
fn the_pedal_holds_notes_and_nothing_hangs() {
    let endings: [fn(&mut Plugin) -> Score; 4] = [
        |_| {
            Score::seconds(0.2)
                .at(0.0, Event::pedal(false))
                .at(0.0, Event::NoteOff(64))
        },
        |_| Score::seconds(0.2).at(0.0, Event::all_notes_off()),
        |_| {
            Score::seconds(0.2)
                .at(0.0, Event::set("Play", "Drone"))
                .at(0.05, Event::set("Play", "Keys"))
        },
        |plugin| {
            plugin.reset();
            Score::seconds(0.2)
        },
    ];
    let mut plugin = sampler(tone(300.0), "Velvet");
    for (index, ending) in endings.into_iter().enumerate() {
        let chord = [
            Event::pedal(true),
            Event::NoteOn(57, 1.0),
            Event::NoteOn(64, 1.0),
            Event::NoteOff(57),
        ];
        let held = plugin.render(
            &chord
                .into_iter()
                .fold(Score::seconds(0.6), |score, event| score.at(0.0, event)),
        );
        assert_eq!(final_tones_hz(&held, 2), [220.0, 330.0]);
        let score = ending(&mut plugin);
        assert_eq!(
            peak(during(&plugin.render(&score), 0, 0.1..0.2)),
            0.0,
            "ending {index}"
        );
    }
}

/// A voice with formants at 700 and 1,700 Hz, both multiplied by `scale`.
fn vowel(root_hz: f32, scale: f32) -> Vec<f32> {
    let mut samples = vec![0.0; RATE_HZ as usize];
    for frequency_hz in (1..)
        .map(|number| root_hz * number as f32)
        .take_while(|&hz| hz < 5_000.0)
    {
        let resonance = |formant_hz: f32| {
            let ratio = frequency_hz / (scale * formant_hz);
            (1.0 - ratio * ratio).hypot(ratio / 6.0).recip()
        };
        let gain = 0.05 * resonance(700.0) * resonance(1_700.0);
        samples
            .iter_mut()
            .zip(tone(frequency_hz.into()))
            .for_each(|(sum, x)| *sum += gain * x);
    }
    samples
}

/// The vertices of parabolas through the two highest humps in the harmonics' levels.
fn formants_hz(samples: &[f32], root_hz: f32) -> [f32; 2] {
    let peaks = spectrum_peaks(samples, RATE_HZ);
    let level_db = |number: u32| {
        peaks
            .iter()
            .find(|peak| (peak.frequency_hz / root_hz - number as f32).abs() < 0.1)
            .unwrap()
            .level_db
    };
    let levels_db: Vec<f32> = (1..(3_200.0 / root_hz) as u32).map(level_db).collect();
    let humps = (2..)
        .zip(levels_db.windows(3))
        .filter(|(_, db)| db[1] > db[0] && db[1] > db[2]);
    let humps_hz: Vec<f32> = humps
        .map(|(number, db)| {
            root_hz * (number as f32 + 0.5 * (db[0] - db[2]) / (db[0] - 2.0 * db[1] + db[2]))
        })
        .collect();
    [humps_hz[0], humps_hz[1]]
}

#[test]
fn a_vowel_moved_by_a_fifth_keeps_its_formants_and_its_loudness() {
    let source = vowel(120.0, 1.0);
    for (semitones, formant) in [(-7.0f32, 100), (7.0, 100), (7.0, 0)] {
        let output = endless()
            .set("Motion", 0)
            .set("Pitch", semitones)
            .set("Formant", formant)
            .render(&freezing(source.clone(), 2.2));
        let (moved, ratio) = (during(&output, 0, 1.5..2.2), (semitones / 12.0).exp2());
        // Harmonics sample the envelope coarsely, so the same voice singing that note is the reference.
        let sung = vowel(120.0 * ratio, if formant == 0 { ratio } else { 1.0 });
        let [found_hz, expected_hz] =
            [moved, &sung].map(|samples| formants_hz(samples, 120.0 * ratio));
        for (found_hz, expected_hz) in found_hz.into_iter().zip(expected_hz) {
            assert!(
                (found_hz / expected_hz - 1.0).abs() < 0.05,
                "{found_hz} against {expected_hz} Hz at {semitones}"
            );
        }
        assert_within_db(rms(moved), rms(&source), 1.0);
    }
}

#[test]
fn auto_captures_a_melody_note_by_note() {
    let melody_hz = [196.0, 220.0, 233.0, 392.0, 147.0];
    let pluck = |root_hz| {
        (0..)
            .zip(sawtooth(root_hz, 2_000.0))
            .map(|(frame, x)| x * (-6.0 * frame as f32 / RATE_HZ as f32).exp())
            .collect::<Vec<_>>()
    };
    let mut plugin = endless();
    plugin.set("Auto", true).set("Motion", 0);
    for root_hz in melody_hz {
        let output = plugin.render(&Score::seconds(1.1).input(&[pluck(root_hz)]));
        assert_eq!(final_tones_hz(&output, 1), [root_hz as f32]);
    }
    assert_eq!(
        peak(
            &plugin
                .set("Auto", false)
                .render(&Score::seconds(0.7))
                .channel(0)[30_000..]
        ),
        0.0
    );
}

#[test]
fn the_remote_pages_reach_every_parameter() {
    let mut plugin = endless();
    let paged: Vec<String> = plugin
        .remote_pages()
        .into_iter()
        .flat_map(|page| page.parameters)
        .collect();
    assert!(
        plugin
            .parameters()
            .iter()
            .all(|parameter| paged.contains(&parameter.name))
    );
}
