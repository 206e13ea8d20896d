//! `Ambience` and `OneShot`, as a game uses them.

use velvet::endless::{GAIN, HIGH_CUT, METHOD, Method, RELEASE, SEED};
use velvet::{Ambience, Error, OneShot, Recording, Stream};
use velvet_dsp::level::{gain_to_db, peak, rms};
use velvet_dsp::random::Random;
use velvet_files::preset::Plugin;

const RATE_HZ: u32 = 22_050;

fn recording(samples: Vec<f32>) -> Recording {
    Recording::new(vec![samples], RATE_HZ).unwrap()
}

fn noise(frames: usize, level: f32) -> Vec<f32> {
    Random::new(frames as u64)
        .noise(frames)
        .iter()
        .map(|x| level * x)
        .collect()
}

fn drops() -> Recording {
    let mut random = Random::new(2);
    let drop = |_| [noise(600, 0.2), noise(2_000 + random.index(8_000), 0.005)].concat();
    recording((0..16).flat_map(drop).collect())
}

/// 200 Hz, falling by `decay` nepers a frame.
fn tone(frames: usize, decay: f32) -> Vec<f32> {
    let at =
        |n: f32| (std::f32::consts::TAU * 200.0 * n / RATE_HZ as f32).sin() * (-decay * n).exp();
    (0..frames).map(|frame| 0.3 * at(frame as f32)).collect()
}

fn left(stream: &mut impl Stream, frames: usize) -> Vec<f32> {
    stream.take(frames).map(|[left, _]| left).collect()
}

fn steepest(samples: &[f32]) -> f32 {
    peak(&Vec::from_iter(samples.windows(2).map(|x| x[1] - x[0])))
}

#[test]
fn an_ambience_chooses_its_method_unless_it_is_told() {
    let (drops, hum) = (drops(), recording(tone(66_000, 0.0)));
    assert!(
        Ambience::new(&drops, RATE_HZ)
            .unwrap()
            .method()
            .is_texture()
    );
    assert_eq!(
        Ambience::new(&hum, RATE_HZ).unwrap().method(),
        Method::Velvet
    );
    let told = Ambience::builder(&drops, RATE_HZ).set(METHOD, Method::Ifft);
    assert_eq!(told.build().unwrap().method(), Method::Ifft);
}

#[test]
fn pitch_and_level_hold_at_any_rate() {
    for rate_hz in [22_050, 48_000, 192_000] {
        let mut hum = Ambience::new(&recording(tone(20_000, 0.0)), rate_hz).unwrap();
        let second = left(&mut hum, rate_hz as usize);
        let cycles = second.windows(2).filter(|x| x[0] < 0.0 && x[1] >= 0.0);
        assert!(cycles.count().abs_diff(200) < 4, "{rate_hz}");
        assert!(gain_to_db(rms(&second) / 0.212).abs() < 1.5, "{rate_hz}");
    }
}

#[test]
fn the_seed_decides_the_samples_and_the_block_size_does_not() {
    let drops = drops();
    let [whole, cut, other] = [(1, 40_000), (1, 74), (2, 40_000)].map(|(seed, block)| {
        let ambience = Ambience::builder(&drops, RATE_HZ).set(SEED, seed).build();
        let (mut ambience, mut samples) = (ambience.unwrap(), vec![f32::NAN; 40_000]);
        samples
            .chunks_mut(block)
            .for_each(|block| ambience.fill(block));
        samples
    });
    assert!(whole == cut && whole != other);
}

#[test]
fn an_ambience_starts_moves_and_stops_with_no_click() {
    let source = tone(20_000, 0.0);
    let mut hum = Ambience::new(&recording(source.clone()), RATE_HZ).unwrap();
    let remote = hum.remote();
    let mut played = [vec![0.0], left(&mut hum, 8_000)].concat();
    std::thread::scope(|scope| _ = scope.spawn(|| remote.set(GAIN, -12.0)));
    hum.set(HIGH_CUT, 200.0);
    played.extend(left(&mut hum, 8_000));
    let change_db = gain_to_db(rms(&played[10_000..]) / rms(&played[2_000..8_000]));
    assert!((change_db + 15.0).abs() < 1.5, "{change_db}");
    remote.set(RELEASE, 100.0);
    remote.stop();
    let release = left(&mut hum, 8_000);
    assert!(release.len().abs_diff(2_205) < 128, "{}", release.len());
    played.extend(release.into_iter().chain([0.0]));
    assert!(steepest(&played) < 1.5 * steepest(&source));
}

#[test]
fn hits_differ_come_on_time_and_follow_their_velocity() {
    let body = tone(4_000, 0.002).into_iter().zip(noise(4_000, 0.5));
    let hit: Vec<f32> = body.map(|(tone, noise)| tone * (1.0 + noise)).collect();
    let late = recording([vec![0.0; 5_000], hit.clone()].concat());
    let mut step = OneShot::new(&late, RATE_HZ).unwrap();
    let [first, second, soft] = [1.0, 1.0, 0.25].map(|velocity| {
        step.trigger(velocity);
        left(&mut step, 6_400)
    });
    let start = first.iter().position(|x| x.abs() > 0.01).unwrap();
    assert!(start.abs_diff(220) < 8, "{start}");
    let difference: Vec<f32> = first.iter().zip(&second).map(|(a, b)| a - b).collect();
    assert!(rms(&difference) > 0.05 * rms(&first));
    for (played, level) in [(&second, 1.0), (&soft, 0.25)] {
        let error_db = gain_to_db(rms(&played[220..4_220]) / (level * rms(&hit)));
        assert!(error_db.abs() < 1.5, "{error_db}");
    }
    step.trigger(1.0);
    step.remote().stop();
    let last = left(&mut step, 100_000);
    assert!(last.len() < 20_000 && peak(&last) > 0.1);
}

#[test]
fn a_hit_beyond_the_voices_fades_out_the_oldest() {
    use velvet::one2many::BYPASS;
    let source = tone(20_000, 0.0);
    let level = |voices| {
        let hit = recording(source.clone());
        let builder = OneShot::builder(&hit, RATE_HZ).set(BYPASS, true);
        let mut step = builder.voices(voices).build().unwrap();
        // Whole chunks and nearly whole cycles apart, so that the hits add up.
        let played = [7_040, 7_040].map(|frames| {
            step.trigger(1.0);
            left(&mut step, frames)
        });
        assert!(steepest(&played.concat()) < 2.1 * steepest(&source));
        rms(&played[1][1_000..]) / rms(&source)
    };
    assert!((level(1) - 1.0).abs() < 0.02 && level(2) > 1.2);
}

#[test]
fn every_factory_preset_sounds() {
    let (drops, hit) = (drops(), recording(tone(4_000, 0.002)));
    for (name, _) in Plugin::Endless.factory_presets() {
        let mut ambience = Ambience::builder(&drops, RATE_HZ)
            .preset(name)
            .build()
            .unwrap();
        assert!(peak(&left(&mut ambience, 44_100)) > 1e-4, "{name}");
    }
    for (name, _) in Plugin::One2Many.factory_presets() {
        let mut step = OneShot::builder(&hit, RATE_HZ)
            .preset(name)
            .build()
            .unwrap();
        step.trigger(1.0);
        assert!(peak(&left(&mut step, 4_000)) > 0.05, "{name}");
    }
}

#[test]
fn what_cannot_be_played_is_refused_by_its_cause() {
    let refusal = |samples: &[f32], channels, rate_hz| {
        let recording = Recording::from_interleaved(samples, channels, rate_hz);
        recording
            .and_then(|r| Ambience::new(&r, RATE_HZ))
            .err()
            .unwrap()
    };
    let sound = noise(2_000, 0.1);
    assert!(matches!(refusal(&[], 2, RATE_HZ), Error::Empty));
    assert!(matches!(refusal(&sound, 0, RATE_HZ), Error::Empty));
    assert!(matches!(refusal(&sound, 1, 0), Error::RecordingRate(0)));
    assert!(matches!(refusal(&[0.5; 2_000], 1, RATE_HZ), Error::Silent));
    assert!(matches!(
        refusal(&sound[..99], 1, RATE_HZ),
        Error::TooShort { .. }
    ));
    let spoiled = [&sound[..], &[0.0, f32::NAN]].concat();
    assert!(matches!(
        refusal(&spoiled, 2, RATE_HZ),
        Error::NotFinite { frame: 1_000 }
    ));

    let (short, long) = (recording(sound), recording(noise(31 * 22_050, 0.1)));
    assert!(matches!(
        OneShot::new(&long, RATE_HZ),
        Err(Error::TooLong { .. })
    ));
    assert!(matches!(OneShot::new(&short, 0), Err(Error::SampleRate(0))));
    let unknown = OneShot::builder(&short, RATE_HZ)
        .preset("step")
        .build()
        .err();
    assert!(unknown.unwrap().to_string().contains("footsteps"));
    let missing = velvet::read("no-such.wav").unwrap_err();
    assert!(matches!(missing, Error::Read(_)) && missing.to_string().contains("no-such.wav"));
}

#[test]
fn no_recording_or_setting_makes_a_sound_panic_or_leave_the_finite() {
    let mut random = Random::new(1);
    for (frames, level) in [(450, 1e30), (451, 1e-30), (3_000, 1.0), (50_000, 1e-42)] {
        let recording = recording(noise(frames, level));
        let (Ok(mut ambience), Ok(mut step)) = (
            Ambience::new(&recording, 8_000),
            OneShot::new(&recording, 8_000),
        ) else {
            assert!(level < 1e-20, "{frames} frames at {level}");
            continue;
        };
        for parameter in velvet::endless::ALL.iter().chain(velvet::one2many::ALL) {
            let value = [f32::NAN, f32::INFINITY, -1e9, random.unit()][random.index(4)];
            ambience.set(parameter, value);
            step.set(parameter, value);
            step.trigger(value);
            let played = [left(&mut ambience, 200), left(&mut step, 200)].concat();
            assert!(played.iter().all(|x| x.is_finite()), "{}", parameter.id);
        }
    }
}
