//! How wide a partial and its leakage are in a segment's spectrum.

use std::f32::consts::PI;
use std::ops::Range;

use crate::sustain::analysis::segment::{Segment, edge_frames};

/// The widths, in bins, that the analysis works with.
pub struct Scale {
    pub hz_per_bin: f32,
    /// One over the segment's duration: the narrowest thing that it can tell apart.
    pub resolution: f32,
    /// One over the duration of the segment's fades.
    edge_resolution: f32,
    widest_cluster_hz: f32,
}

impl Scale {
    pub fn new(segment: &Segment, size: usize, widest_cluster_hz: f32) -> Self {
        Self {
            widest_cluster_hz,
            hz_per_bin: segment.sample_rate_hz() as f32 / size as f32,
            resolution: size as f32 / segment.frames().max(1) as f32,
            edge_resolution: size as f32 / edge_frames(segment.frames(), segment.sample_rate_hz()),
        }
    }

    /// Peaks closer than this are one partial with vibrato, beats or sidelobes. Notes a semitone
    /// apart stay two.
    pub fn cluster(&self, bin: usize) -> f32 {
        const SHARE: f32 = 0.035;
        (SHARE * bin as f32)
            .min(self.widest_cluster_hz / self.hz_per_bin)
            .max(3.0 * self.resolution)
    }

    /// How far to either side the noise level is read.
    pub fn neighbourhood(&self, bin: usize) -> f32 {
        const SHARE: f32 = 0.1;
        const NARROWEST_HZ: f32 = 60.0;
        (SHARE * bin as f32)
            .max(NARROWEST_HZ / self.hz_per_bin)
            .max(24.0 * self.resolution)
    }

    /// Generously, the share of a peak's power that the Hann window itself puts `distance` bins away.
    pub fn hann_leakage(&self, distance: usize) -> f32 {
        const MARGIN: f32 = 4.0;
        let lobes = (distance as f32 / self.resolution - 0.5).max(1.1);
        // The window lies on top of the segment's fades, and lets a little of their leakage through.
        let height_at_fade = (PI * self.resolution / self.edge_resolution).sin().powi(2);
        MARGIN
            * ((PI * lobes * (lobes * lobes - 1.0)).powi(-2)
                + height_at_fade.powi(2) * self.taper_leakage(distance.max(1)))
    }

    /// At most this share of a peak's power lies `distance` bins away in the tapered segment.
    pub fn taper_leakage(&self, distance: usize) -> f32 {
        let [lobes, edge_lobes] =
            [self.resolution, self.edge_resolution].map(|width| PI * distance as f32 / width);
        ((3.0 / (edge_lobes * edge_lobes)).min(1.0) / lobes).powi(2)
    }

    /// The mean of `powers` over the width of a main lobe.
    pub fn smoothed(&self, powers: &[f32], bin: usize) -> f32 {
        let near = &powers[self.around(bin, 2.0 * self.resolution, powers.len())];
        near.iter().sum::<f32>() / near.len() as f32
    }

    pub fn around(&self, bin: usize, reach: f32, bins: usize) -> Range<usize> {
        bin.saturating_sub(reach as usize)..(bin + reach as usize + 1).min(bins)
    }
}
