//! Signals and measures for this crate's tests.

use std::f64::consts::TAU;

use proptest::test_runner::{Config, RngSeed};

use crate::signal::level::{dot, energy, gain_to_db};

/// Property tests that run the same `cases` every time.
pub fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}

/// A sine with unit amplitude.
pub fn sine(frequency_hz: f64, sample_rate_hz: u32, duration_s: f64) -> Vec<f32> {
    let rate = f64::from(sample_rate_hz);
    (0..(duration_s * rate).round() as u32)
        .map(|n| (TAU * frequency_hz * f64::from(n) / rate).sin() as f32)
        .collect()
}

/// The normalised correlation at zero lag.
pub fn correlation(a: &[f32], b: &[f32]) -> f32 {
    dot(a, b) / (energy(a) * energy(b)).sqrt() as f32
}

/// The largest difference between two signals of equal length; infinite if either holds a NaN.
pub fn largest_difference(a: &[f32], b: &[f32]) -> f32 {
    assert_eq!(a.len(), b.len());
    let gaps = a.iter().zip(b).map(|(a, b)| (a - b).abs());
    gaps.fold(0.0, |most, gap| {
        if gap.is_nan() {
            f32::INFINITY
        } else {
            most.max(gap)
        }
    })
}

/// Asserts that two amplitudes are within `tolerance_db` of each other.
#[track_caller]
pub fn assert_within_db(actual: f32, expected: f32, tolerance_db: f32) {
    let error_db = gain_to_db(actual / expected);
    assert!(
        error_db.abs() <= tolerance_db,
        "{actual} is {error_db:+.2} dB from {expected}"
    );
}
