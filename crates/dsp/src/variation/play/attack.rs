//! Where a hit begins.

use crate::signal::audio::{Audio, Frames};
use crate::signal::level::{energy, peak};
use crate::variation::frames_in;

/// A hit's waveform and pitch are judged on this much, from its attack on.
pub(crate) const BODY_MS: f32 = 150.0;
/// The attack is where a hit first comes within 20 dB of its peak.
const ATTACK_SHARE: f32 = 0.1;

/// Where a hit begins, in its loudest channel.
#[derive(Clone, Copy)]
pub(crate) struct Attack {
    pub channel: usize,
    pub frame: usize,
}

impl Attack {
    pub fn of(hit: &Audio) -> Self {
        let energies: Vec<f64> = hit
            .channels()
            .iter()
            .map(|channel| energy(channel))
            .collect();
        let loudest = (0..energies.len()).max_by(|&a, &b| energies[a].total_cmp(&energies[b]));
        let channel = loudest.unwrap_or(0);
        let least = ATTACK_SHARE * peak(hit.channel(channel));
        let frame = hit
            .channel(channel)
            .iter()
            .position(|sample| sample.abs() > least);
        Self {
            channel,
            frame: frame.unwrap_or(0),
        }
    }

    /// [`BODY_MS`] of `hit` at `rate_hz`, with a peak near 1.
    pub fn body(self, hit: &Audio, rate_hz: u32) -> Vec<f32> {
        let mut body = vec![0.0; frames_in(BODY_MS, hit.sample_rate_hz() as f32)];
        hit.read(self.channel, self.frame, &mut body);
        let top = peak(&body).max(f32::MIN_POSITIVE);
        let body = Audio::mono(
            body.iter().map(|sample| sample / top).collect(),
            hit.sample_rate_hz(),
        );
        body.resampled(rate_hz).into_channels().swap_remove(0)
    }
}
