//! Measures of sound for the host tests.

use std::ops::Range;

use velvet_dsp::Audio;
use velvet_dsp::audio::Frames;
use velvet_dsp::level::{dot, energy, power_to_db};
pub use velvet_dsp::level::{gain_to_db, peak, rms};
use velvet_dsp::spectrum::{Transform, band_energies, fast_size, hann, third_octave_edges_hz};

/// One channel's samples between two times in seconds.
#[track_caller]
pub fn during(audio: &Audio, channel: usize, seconds: Range<f64>) -> &[f32] {
    let frame = |seconds: f64| (seconds * f64::from(audio.sample_rate_hz())).round() as usize;
    &audio.channel(channel)[frame(seconds.start)..frame(seconds.end)]
}

/// The RMS level in dBFS, no lower than -300.
pub fn level_db(samples: &[f32]) -> f32 {
    gain_to_db(rms(samples))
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

/// The largest difference between two recordings of the same shape.
#[track_caller]
pub fn largest_difference(a: &Audio, b: &Audio) -> f32 {
    assert_eq!(
        (a.channel_count(), a.frames()),
        (b.channel_count(), b.frames())
    );
    let pairs = a
        .channels()
        .iter()
        .flatten()
        .zip(b.channels().iter().flatten());
    pairs.fold(0.0, |largest, (a, b)| largest.max((a - b).abs()))
}

/// The normalised correlation at zero lag.
pub fn correlation(a: &[f32], b: &[f32]) -> f32 {
    dot(a, b) / (energy(a) * energy(b)).sqrt() as f32
}

/// The largest sudden step, in dB relative to the peak. For sounds with nothing above a fiftieth
/// of the sample rate: they read below -80 dB unless they click.
pub fn click_db(samples: &[f32]) -> f32 {
    // The fourth difference, scaled so that a step reads as its height.
    let step = |x: &[f32]| (x[0] - 4.0 * x[1] + 6.0 * x[2] - 4.0 * x[3] + x[4]).abs() / 3.0;
    gain_to_db(samples.windows(5).map(step).fold(0.0, f32::max) / peak(samples))
}

/// A peak of a spectrum.
#[derive(Clone, Copy, Debug)]
pub struct Peak {
    /// Its frequency, interpolated between bins.
    pub frequency_hz: f32,
    /// The amplitude in dBFS of a sine that would give it.
    pub level_db: f32,
}

/// The peaks of the spectrum, strongest first. The window's side lobes are over 80 dB down.
pub fn spectrum_peaks(samples: &[f32], sample_rate_hz: u32) -> Vec<Peak> {
    let window: Vec<f32> = hann(samples.len()).iter().map(|w| w.powi(5)).collect();
    let scale = 2.0 / window.iter().sum::<f32>();
    let size = fast_size(2 * samples.len());
    let mut transform = Transform::new(size);
    let bins = transform.of(samples.iter().zip(&window).map(|(x, w)| scale * x * w));
    let levels_db: Vec<f32> = bins.iter().map(|bin| power_to_db(bin.norm_sqr())).collect();
    let mut peaks = Vec::new();
    for (index, &[below, top, above]) in levels_db.array_windows().enumerate() {
        if top > below && top >= above {
            let offset = 0.5 * (below - above) / (below - 2.0 * top + above);
            peaks.push(Peak {
                frequency_hz: ((index + 1) as f32 + offset) * sample_rate_hz as f32 / size as f32,
                level_db: top - 0.25 * (below - above) * offset,
            });
        }
    }
    peaks.sort_by(|a, b| b.level_db.total_cmp(&a.level_db));
    peaks
}

/// The frequency of the strongest peak; NaN for silence.
pub fn strongest_hz(samples: &[f32], sample_rate_hz: u32) -> f32 {
    spectrum_peaks(samples, sample_rate_hz)
        .first()
        .map_or(f32::NAN, |peak| peak.frequency_hz)
}

/// How far `frequency_hz` is above `reference_hz`.
pub fn cents(frequency_hz: f32, reference_hz: f32) -> f32 {
    1_200.0 * (frequency_hz / reference_hz).log2()
}

/// The level in dBFS of each third octave from 50 Hz to 16 kHz.
pub fn third_octaves_db(samples: &[f32], sample_rate_hz: u32) -> Vec<f32> {
    let energies = band_energies(samples, sample_rate_hz, &third_octave_edges_hz());
    energies
        .iter()
        .map(|energy| power_to_db(energy / samples.len() as f32))
        .collect()
}

/// The mean difference between two lists of band levels, over the bands in which `reference_db`
/// is within 40 dB of its strongest.
pub fn band_distance_db(levels_db: &[f32], reference_db: &[f32]) -> f32 {
    const AUDIBLE_RANGE_DB: f32 = 40.0;
    let floor_db = reference_db.iter().copied().fold(f32::MIN, f32::max) - AUDIBLE_RANGE_DB;
    let audible = levels_db
        .iter()
        .zip(reference_db)
        .filter(|(_, reference)| **reference > floor_db);
    let gaps: Vec<f32> = audible
        .map(|(level, reference)| (level - reference).abs())
        .collect();
    gaps.iter().sum::<f32>() / gaps.len() as f32
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::signal::{SINE_AMPLITUDE, noise, sine};

    #[test]
    fn a_small_step_in_a_tone_reads_as_its_height() {
        let mut tone = sine(900.0, 48_000, 0.1);
        assert!(click_db(&tone) < -80.0);
        tone[1_000..]
            .iter_mut()
            .for_each(|sample| *sample += 0.01 * SINE_AMPLITUDE);
        assert!((click_db(&tone) + 40.0).abs() < 0.5);
    }

    #[test]
    fn a_tone_is_one_peak_at_its_frequency_and_level() {
        let peaks = spectrum_peaks(&sine(441.7, 48_000, 0.25), 48_000);
        assert!(cents(peaks[0].frequency_hz, 441.7).abs() < 0.1);
        assert!((peaks[0].level_db - gain_to_db(SINE_AMPLITUDE)).abs() < 0.05);
        assert!(peaks[1].level_db < peaks[0].level_db - 80.0);
    }

    #[test]
    fn band_distance_shows_a_gain() {
        let quiet = noise(1, 48_000, 0.25);
        let loud: Vec<f32> = quiet.iter().map(|sample| 2.0 * sample).collect();
        let [loud, quiet] = [loud, quiet].map(|samples| third_octaves_db(&samples, 48_000));
        assert!((band_distance_db(&loud, &quiet) - 6.02).abs() < 0.01);
    }
}
