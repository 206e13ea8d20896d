//! An engine hum for a game: half a second of sound that follows the throttle for ever.
//!
//! `cargo run -p velvet-dsp --example game` calls the audio callback as a sound card would, and
//! prints what comes out.

use std::f32::consts::TAU;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use velvet_dsp::level::{gain_to_db, rms};
use velvet_dsp::random::Random;
use velvet_dsp::sustain::{Player, Settings};
use velvet_dsp::{Audio, CHUNK};

const RATE_HZ: u32 = 48_000;

/// Everything that the audio thread owns.
struct EngineSound {
    player: Player,
    settings: Settings,
    /// Set by the game's own thread.
    throttle_percent: Arc<AtomicU32>,
}

impl EngineSound {
    /// At load time: this analyses and allocates.
    fn new(recording: &Audio, throttle_percent: Arc<AtomicU32>) -> Self {
        let settings = Settings {
            motion: 0.3,
            formant: 0.5,
            ..Settings::default()
        };
        Self {
            player: Player::new(recording, &settings, RATE_HZ),
            settings,
            throttle_percent,
        }
    }

    /// The audio callback: no allocation, no lock, and any number of interleaved frames.
    fn fill(&mut self, frames: &mut [[f32; 2]]) {
        self.settings.pitch_semitones = 0.12 * self.throttle_percent.load(Ordering::Relaxed) as f32;
        for run in frames.chunks_mut(CHUNK) {
            let (mut left, mut right) = ([0.0; CHUNK], [0.0; CHUNK]);
            self.player.render(
                &self.settings,
                &mut [&mut left[..run.len()], &mut right[..run.len()]],
            );
            for (index, frame) in run.iter_mut().enumerate() {
                *frame = [left[index], right[index]];
            }
        }
    }
}

/// Stands in for a recording from the game's assets.
fn idling_engine() -> Audio {
    let hum = |frame: usize| {
        (1..6u8)
            .map(|n| {
                (TAU * 55.0 * f32::from(n) * frame as f32 / RATE_HZ as f32).sin() / f32::from(n)
            })
            .sum::<f32>()
    };
    let noise = Random::new(1)
        .noise(RATE_HZ as usize / 2)
        .into_iter()
        .enumerate();
    Audio::mono(
        noise
            .map(|(frame, hiss)| 0.2 * hum(frame) + 0.01 * hiss)
            .collect(),
        RATE_HZ,
    )
}

fn main() {
    let throttle_percent = Arc::new(AtomicU32::new(0));
    let mut sound = EngineSound::new(&idling_engine(), throttle_percent.clone());
    let mut second = vec![[0.0; 2]; RATE_HZ as usize];
    for percent in (0..=100).step_by(25) {
        throttle_percent.store(percent, Ordering::Relaxed);
        second.chunks_mut(480).for_each(|buffer| sound.fill(buffer));
        println!(
            "throttle {percent:3} %: {:.1} dBFS",
            gain_to_db(rms(second.as_flattened()))
        );
    }
}
