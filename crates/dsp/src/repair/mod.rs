//! Mends recordings offline: carries one on past its end, or fills its holes with room tone.
//!
//! ```
//! use velvet_dsp::{Audio, level::rms, random::Random, repair};
//!
//! let mut samples = Random::new(1).noise(96_000);
//! samples[40_000..50_000].fill(0.0);
//! let take = Audio::mono(samples, 48_000);
//! let holes = repair::silences(&take, 0.0);
//! let filled = repair::fill(take, &holes, None, 0, &mut |_| {}).unwrap();
//! assert!(rms(&filled.audio.channel(0)[40_000..50_000]) > 0.8);
//! ```
//!
//! Neither crossfades with the recording, which would change it. Each makes a sound like it that
//! starts a little early, predicts how the difference between the two would go on, and adds that.

mod continuation;
mod ending;
mod fill;
mod pauses;
mod predict;
mod tone;

#[cfg(test)]
mod tests;

pub use continuation::{Continuation, Decay};
pub use ending::Ending;
pub use fill::{Filled, NoRoomTone, fill, silences};

fn frames(duration_s: f32, sample_rate_hz: u32) -> usize {
    (duration_s * sample_rate_hz as f32).round() as usize
}
