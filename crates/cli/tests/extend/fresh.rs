//! `--stems`, `--pool`, `--intensity`, long sources and surround.

use super::*;

/// Noise with a click every 0.3 to 1.1 s.
fn drops(duration_s: f32) -> Vec<f32> {
    let (mut samples, mut random, mut start) = (noise(duration_s, 0.01), Random::new(2), 0);
    while let Some(drop) = samples.get_mut(start..start + 200) {
        drop.iter_mut().for_each(|sample| *sample *= 30.0);
        start += frames(random.between(0.3, 1.1));
    }
    samples
}

#[test]
fn stems_sum_to_the_result_and_never_replace_an_input() {
    let folder = folder(1.0);
    write(&folder, "rain.wav", vec![drops(6.0)]);
    extend(
        &folder,
        "rain.wav -o out.wav --stems --seconds 8 --peak -20",
    )
    .unwrap();
    let [whole, bed, events] =
        ["out.wav", "out-bed.wav", "out-events.wav"].map(|name| read(&folder, name).mixdown());
    assert!((0..whole.len()).all(|n| (bed[n] + events[n] - whole[n]).abs() < 1e-6));
    assert!(rms(&events) > 2.0 * rms(&bed) && rms(&bed) > 0.0);
    for (arguments, cause) in [
        ("out-bed.wav -o out.wav --stems", "out-bed.wav"),
        ("rain.wav -o - --stems", "three files"),
        ("rain.wav --method lp --stems", "--stems needs a texture"),
    ] {
        assert!(
            extend(&folder, arguments).unwrap_err().contains(cause),
            "{arguments}"
        );
    }
}

#[test]
fn a_curve_steers_even_an_even_source() {
    let folder = folder(3.0);
    extend(
        &folder,
        "in.wav -o out.wav --seconds 6 --intensity 0:01=-100,0:05=100",
    )
    .unwrap();
    let levels_db = Vec::from_iter(
        read(&folder, "out.wav")
            .channel(0)
            .chunks(frames(1.0))
            .map(|s| gain_to_db(rms(s) / LEVEL)),
    );
    assert!(
        levels_db.is_sorted() && levels_db[0] < -3.0 && levels_db[5] > 3.0,
        "{levels_db:?}"
    );
}

#[test]
fn pooled_files_are_all_heard_at_one_level_and_must_agree_in_channels() {
    let folder = folder(3.0);
    let rumble = Vec::from_iter(noise(3.0, 0.5).windows(2).map(|pair| pair[0] + pair[1]));
    let rumble = Audio::mono(rumble, RATE_HZ).resampled(44_100);
    velvet_files::write_wav(&folder.path().join("dull.wav"), &rumble, Depth::Float32).unwrap();
    extend(&folder, "in.wav dull.wav --pool -o out.wav --seconds 30").unwrap();
    let output = read(&folder, "out.wav");
    assert_eq!(output.sample_rate_hz(), 44_100);
    assert!(gain_to_db(rms(output.channel(0)) / LEVEL).abs() < 1.5);
    let bands =
        velvet_dsp::spectrum::band_energies(output.channel(0), 44_100, &[0.0, 5_512.0, 22_000.0]);
    // The first file has half of its power in the lower band, and the second 82 %.
    assert!(
        (0.58..0.75).contains(&(bands[0] / (bands[0] + bands[1]))),
        "{bands:?}"
    );

    write(&folder, "wide.wav", vec![noise(1.0, LEVEL); 2]);
    let refusal = extend(&folder, "in.wav wide.wav --pool -o out.wav").unwrap_err();
    assert!(
        refusal.contains("in.wav has 1, and wide.wav has 2"),
        "{refusal}"
    );
}

#[test]
fn sound_past_the_first_minute_is_used_only_with_fresh() {
    let folder = folder(1.0);
    write(
        &folder,
        "long.wav",
        vec![[drops(62.0), noise(40.0, 0.1)].concat()],
    );
    for (flags, is_heard) in [("", true), (" --method texture", false)] {
        extend(
            &folder,
            &format!("long.wav -o out.wav --seconds 200{flags}"),
        )
        .unwrap();
        let output = read(&folder, "out.wav");
        let loud = output
            .channel(0)
            .chunks(frames(1.0))
            .filter(|second| rms(second) > 0.08);
        assert_eq!(loud.count() > 10, is_heard, "{flags}");
    }
}

#[test]
fn a_sustained_ambisonic_recording_keeps_its_direction() {
    let (folder, gains) = (folder(1.0), [0.7, 0.5, -0.6, 0.4]);
    let chord = tone(220.0, 3.0, 0.0)
        .into_iter()
        .zip(noise(3.0, 0.03))
        .map(|(a, b)| a + b)
        .collect();
    for (sound, method) in [(noise(3.0, LEVEL), "texture"), (chord, "velvet")] {
        write(
            &folder,
            "b.wav",
            gains
                .map(|gain| sound.iter().map(|x| gain * x).collect())
                .into(),
        );
        assert!(
            extend(&folder, "b.wav -o out.wav --seconds 10")
                .unwrap()
                .contains(method)
        );
        let output = read(&folder, "out.wav");
        for (channel, gain) in output.channels().iter().zip(gains) {
            let error = channel
                .iter()
                .zip(output.channel(0))
                .map(|(x, w)| x - gain / gains[0] * w);
            assert!(rms(&Vec::from_iter(error)) < 0.1 * rms(channel));
        }
    }
}
