//! What a voice plays, and how it is driven.

use std::f32::consts::FRAC_PI_2;

use super::shaping::Shaping;
use super::velvet::PulseTrain;
use crate::Chunk;
use crate::signal::buffer::add_ramped;
use crate::sustain::analysis::model::{Capture, Model, Steady};
use crate::sustain::analysis::segment::Segment;
use crate::sustain::analysis::tracks::Tracks;
use crate::sustain::method::DENSITY_HZ;

/// What a voice plays.
#[derive(Clone, Copy)]
pub(crate) struct Sound<'a> {
    pub capture: &'a Capture,
    pub segment: &'a Segment,
}

impl<'a> Sound<'a> {
    pub fn model(self) -> Option<&'a Model> {
        self.capture.model.as_deref()
    }

    /// With the segment at a flat pitch, if the model has one.
    pub fn flattened(self) -> Self {
        let flat = self.model().and_then(|model| model.flattened.as_ref());
        let segment = flat.map_or(self.segment, |flat| &flat.segment);
        Self { segment, ..self }
    }

    pub(super) fn tracks(self) -> Option<&'a Tracks> {
        self.model()?.tracks.as_ref()
    }

    pub fn steady(self) -> Option<&'a Steady> {
        self.model()?.steady.as_ref()
    }
}

/// How a source is driven.
#[derive(Clone, Copy)]
pub(crate) struct Drive {
    /// Pulses per second of the source's own time.
    pub density_hz: f32,
    pub shaping: Shaping,
    pub width: f32,
    pub motion: f32,
    pub steering: crate::texture::Steering,
    pub channel_count: usize,
    /// Whether the stream is played above its own pitch.
    pub is_raised: bool,
}

impl Drive {
    pub fn spacing_frames(&self, sound: Sound) -> f64 {
        f64::from(sound.segment.sample_rate_hz())
            / f64::from(self.density_hz.min(*DENSITY_HZ.end()))
    }

    pub(super) fn train(&self, sound: Sound, seed: u64, channel: usize) -> PulseTrain {
        PulseTrain::new(
            seed,
            channel,
            sound.segment.frames(),
            self.spacing_frames(sound),
            self.width,
        )
    }

    /// Until there are partials to hold still, the noise is all there is.
    pub(super) fn motion_for(&self, sound: Sound) -> f32 {
        /// Less is a rounding error, and would cost a whole filter.
        const LEAST_MOTION: f32 = 1e-5;
        let (motion, lived) = (self.motion, self.shaping.lived_motion);
        match sound.tracks().and_then(|tracks| tracks.movement.as_ref()) {
            _ if sound.steady().is_none() => 1.0,
            Some(_) if motion < lived + LEAST_MOTION => 0.0,
            Some(_) => (motion - lived) / (1.0 - lived),
            None => motion,
        }
    }
}

/// Adds what `read(false)` gives, except that Width turns the right channel over to `read(true)`,
/// a signal like it but uncorrelated. What has no gain is never read.
pub(super) fn add_widened(
    output: &mut Chunk,
    channel: usize,
    gains: [f32; 2],
    widths: [f32; 2],
    mut read: impl FnMut(bool) -> Chunk,
) {
    let widths = if channel == 0 { [0.0; 2] } else { widths };
    for (is_own, shares) in [(false, widths.map(|width| 1.0 - width)), (true, widths)] {
        if shares != [0.0; 2] && gains != [0.0; 2] {
            let equal_power = |share: f32| {
                if share == 1.0 {
                    share
                } else {
                    (FRAC_PI_2 * share).sin()
                }
            };
            add_ramped(
                output,
                &read(is_own),
                [0, 1].map(|end| gains[end] * equal_power(shares[end])),
            );
        }
    }
}
