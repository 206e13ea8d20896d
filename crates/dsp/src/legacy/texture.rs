//! What has moved out of `texture`.

use crate::sustain::{self, Renderer};

/// The length near `frames` at which a loop is back on its beat.
#[deprecated(since = "0.3.0", note = "use `sustain::whole_beats`")]
pub fn whole_beats(
    renderer: Renderer,
    channel_count: usize,
    sample_rate_hz: u32,
    beat_s: f32,
    frames: usize,
) -> usize {
    sustain::whole_beats(renderer, channel_count, sample_rate_hz, beat_s, frames)
}
