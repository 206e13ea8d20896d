//! Endless and Endless FX, through their bundle.

mod effect;
mod freeze;
mod keys;
#[cfg(target_os = "linux")]
mod memory;
mod slots;
mod snap;
mod stage;
mod state;

use velvet_dsp::Audio;
use velvet_testhost::host::{DEFAULT_RATE_HZ, Event, Plugin, Score};
use velvet_testhost::measure::{during, spectrum_peaks};
use velvet_testhost::{signal, suite};

const RATE_HZ: u32 = DEFAULT_RATE_HZ;
const METHODS: [&str; 4] = ["Velvet", "LP", "IFFT", "Texture"];

fn endless() -> Plugin {
    let mut plugin = Plugin::checked(suite::ENDLESS);
    // A tenth of the default is a hundredth of the work.
    plugin.set("Order", 1_000);
    plugin
}

/// `input`, which lasts a second, with Freeze pressed at its end.
fn freezing(input: Vec<f32>, duration_s: f64) -> Score {
    Score::seconds(duration_s)
        .input(&[input])
        .at(1.0, Event::set("Freeze", true))
}

fn key_hz(key: f32) -> f32 {
    440.0 * ((key - 69.0) / 12.0).exp2()
}

fn tone(frequency_hz: f64) -> Vec<f32> {
    signal::sine(frequency_hz, RATE_HZ, 1.0)
}

fn noise() -> Vec<f32> {
    signal::noise(1, RATE_HZ, 1.0)
}

/// The `count` strongest frequencies in the left channel's last half second, lowest first.
fn final_tones_hz(output: &Audio, count: usize) -> Vec<f32> {
    use velvet_dsp::audio::Frames;
    let end_s = output.duration_s();
    let peaks = spectrum_peaks(
        during(output, 0, end_s - 0.5..end_s),
        output.sample_rate_hz(),
    );
    let mut tones_hz: Vec<f32> = peaks
        .iter()
        .take(count)
        .map(|peak| peak.frequency_hz.round())
        .collect();
    tones_hz.sort_by(f32::total_cmp);
    tones_hz
}
