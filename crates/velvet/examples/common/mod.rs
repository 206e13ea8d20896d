//! Stands in for a game's assets, and for its speakers.

use velvet::{Error, Recording};

pub const RATE_HZ: u32 = 48_000;

/// A second of a tone that falls by `decay` nepers a frame.
pub fn tone(hz: f32, decay: f32) -> Result<Recording, Error> {
    let at =
        |frame: f32| (std::f32::consts::TAU * hz * frame / 44_100.0).sin() * (-decay * frame).exp();
    Recording::new(
        vec![(0..44_100).map(|frame| 0.2 * at(frame as f32)).collect()],
        44_100,
    )
}

/// The level of a second of stereo, and how many cycles its left side has.
pub fn measure(second: &[f32]) -> (f32, usize) {
    let power = second.iter().map(|x| x * x).sum::<f32>() / second.len() as f32;
    let left: Vec<f32> = second.iter().step_by(2).copied().collect();
    let rises = left
        .windows(2)
        .filter(|pair| pair[0] < 0.0 && pair[1] >= 0.0);
    (power.sqrt(), rises.count())
}

/// What the examples play: a hum, the hum an octave up, its release, silence, and a knock.
#[cfg(test)]
pub fn check(seconds: &[(f32, usize)]) {
    let [hum, raised, _, silence, knock] = seconds.try_into().unwrap();
    assert!(
        (hum.0 - 0.141).abs() < 0.02 && hum.1.abs_diff(110) < 4,
        "{hum:?}"
    );
    assert!(
        (raised.0 - 0.141).abs() < 0.02 && raised.1.abs_diff(220) < 6,
        "{raised:?}"
    );
    assert!(silence.0 == 0.0 && knock.0 > 0.005, "{silence:?} {knock:?}");
}
