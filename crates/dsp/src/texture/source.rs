//! The part of a recording that analysis works on.

use std::ops::Range;

use crate::Audio;
use crate::signal::audio::Frames;
use crate::signal::spectrum::{Transform, hann};

/// In a source shorter than this, every duration shrinks in proportion.
const SHORTEST_UNSCALED_S: f32 = 3.0;

/// Turns the methods' nominal durations into frames.
#[derive(Clone, Copy, Debug)]
pub struct Scale {
    frames_per_s: f32,
}

impl Scale {
    pub fn new(frames: usize, sample_rate_hz: u32) -> Self {
        let shrunk = frames.max(1) as f32 / SHORTEST_UNSCALED_S;
        let frames_per_s = shrunk.min(sample_rate_hz as f32);
        Self { frames_per_s }
    }

    /// At least one.
    pub fn frames(self, nominal_s: f32) -> usize {
        ((nominal_s * self.frames_per_s).round() as usize).max(1)
    }

    pub fn seconds(self, frames: usize) -> f32 {
        frames as f32 / self.frames_per_s
    }
}

pub struct Source<'a> {
    pub channels: Vec<&'a [f32]>,
    pub frames: usize,
    pub sample_rate_hz: u32,
    pub scale: Scale,
    cancelled: &'a dyn Fn() -> bool,
}

impl<'a> Source<'a> {
    pub fn new(audio: &'a Audio, span: Range<usize>, cancelled: &'a dyn Fn() -> bool) -> Self {
        Self {
            channels: audio.channels().iter().map(|c| &c[span.clone()]).collect(),
            frames: span.len(),
            sample_rate_hz: audio.sample_rate_hz(),
            scale: Scale::new(span.len(), audio.sample_rate_hz()),
            cancelled,
        }
    }

    /// Rounded up. What compares every moment with every other is limited to a minute's worth, so
    /// that a long source costs no more for each second.
    pub fn minutes(&self) -> usize {
        self.frames
            .div_ceil(60 * self.sample_rate_hz as usize)
            .max(1)
    }

    /// `None` once the analysis is no longer wanted.
    pub fn go_on(&self) -> Option<()> {
        (!(self.cancelled)()).then_some(())
    }

    /// Calls `each` with the power per bin of frames centred on 0, `hop`, 2 `hop` and so on, at
    /// least once. The channels' powers are summed, so that opposite phases cannot cancel.
    pub fn for_each_spectrum(
        &self,
        size: usize,
        hop: usize,
        mut each: impl FnMut(&[f32]),
    ) -> Option<()> {
        let (window, mut transform) = (hann(size), Transform::new(size));
        let (mut powers, scale) = (vec![0.0; size / 2 + 1], (size as f32).powi(-2));
        for centre in (0..=self.frames).step_by(hop) {
            self.go_on()?;
            // Frames at the ends move inwards, so that they do not seem quieter.
            let start = (centre + size / 2).min(self.frames).saturating_sub(size);
            powers.fill(0.0);
            for channel in &self.channels {
                let bins = transform.of(channel[start..].iter().zip(&window).map(|(x, w)| x * w));
                for (power, bin) in powers.iter_mut().zip(bins) {
                    *power += scale * bin.norm_sqr();
                }
            }
            each(&powers);
        }
        Some(())
    }
}

/// The value that `share` of `values` lie below; 0 if there are none.
pub fn quantile(values: impl IntoIterator<Item = f32>, share: f32) -> f32 {
    let mut values: Vec<f32> = values.into_iter().collect();
    let Some(last) = values.len().checked_sub(1) else {
        return 0.0;
    };
    let rank = (share * last as f32).round() as usize;
    *values.select_nth_unstable_by(rank, f32::total_cmp).1
}

/// The mean of the values within `reach` places of each.
pub fn moving_mean(values: &[f32], reach: usize) -> Vec<f32> {
    let mean = |centre: usize| {
        let near = &values[centre.saturating_sub(reach)..values.len().min(centre + reach + 1)];
        near.iter().sum::<f32>() / near.len() as f32
    };
    (0..values.len()).map(mean).collect()
}

/// Adds to `chosen`, which stays sorted, each of `candidates` that is `spacing` from all so far.
pub fn add_spaced(
    chosen: &mut Vec<usize>,
    candidates: impl IntoIterator<Item = usize>,
    spacing: usize,
) {
    for candidate in candidates {
        let place = chosen.partition_point(|&other| other < candidate);
        let neighbours = &chosen[place.saturating_sub(1)..chosen.len().min(place + 1)];
        if neighbours.iter().all(|n| n.abs_diff(candidate) >= spacing) {
            chosen.insert(place, candidate);
        }
    }
}
