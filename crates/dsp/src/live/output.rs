//! The last stage: filters and gain on the frozen sound, and the dry signal beneath it.

use std::ops::Range;

use super::limiter::Limiter;
use crate::CHUNK;
use crate::parameter::Values;
use crate::signal::cuts::Cuts;
use crate::signal::ramp::Ramp;
use crate::sustain::STEREO;
use crate::sustain::parameters::{BYPASS, DRY, GAIN, HIGH_CUT, LOW_CUT, TRAILS};

const SMOOTHING_S: f32 = 0.02;

pub(super) struct OutputStage {
    cuts: Cuts,
    gain: Ramp,
    dry: Ramp,
    limiter: Limiter,
}

impl OutputStage {
    pub fn new(sample_rate_hz: u32) -> Self {
        let sample_rate_hz = sample_rate_hz as f32;
        let ramp = Ramp::new(0.0, SMOOTHING_S, sample_rate_hz);
        Self {
            cuts: Cuts::new(sample_rate_hz),
            gain: ramp,
            dry: ramp,
            limiter: Limiter::new(sample_rate_hz),
        }
    }

    /// Follows `values` and MIDI's `volume`, with [`Ramp::aim`] or [`Ramp::jump`].
    pub fn set_values(&mut self, values: &Values, volume: f32, approach: fn(&mut Ramp, f32)) {
        self.cuts
            .set_cutoffs([values.get(LOW_CUT), values.get(HIGH_CUT)], approach);
        let [gain, dry] = match values.is_on(BYPASS) {
            true if values.is_on(TRAILS) => [values.amplitude(GAIN), 1.0],
            true => [0.0, 1.0],
            false => [GAIN, DRY].map(|level| values.amplitude(level)),
        };
        approach(&mut self.gain, volume * gain);
        approach(&mut self.dry, dry);
    }

    /// How long the filters may ring.
    pub fn tail_frames(&self) -> usize {
        self.cuts.tail_frames()
    }

    /// Once a chunk: lets the filters' tails end in true silence.
    pub fn flush(&mut self) {
        self.cuts.flush();
    }

    /// Filters and scales the frozen sound.
    pub fn shape(&mut self, [left, right]: [&mut [f32]; STEREO]) {
        self.cuts.process([left, right]);
        let mut gains = [0.0; CHUNK];
        for (left, right) in left.chunks_mut(CHUNK).zip(right.chunks_mut(CHUNK)) {
            self.gain.fill(&mut gains[..left.len()]);
            for ((left, right), gain) in left.iter_mut().zip(right).zip(&gains) {
                (*left, *right) = (gain * *left, gain * *right);
            }
        }
    }

    /// Replaces `span` of `main`, the dry signal, by its mix with `wet`. A chunk at most.
    pub fn mix(
        &mut self,
        main: &mut [&mut [f32]],
        span: Range<usize>,
        wet: [&[f32]; STEREO],
        limits: bool,
    ) {
        let [mut levels, mut dry_peaks, mut peaks] = [[0.0f32; CHUNK]; 3];
        self.dry.fill(&mut levels[..span.len()]);
        for (channel, wet) in main.iter_mut().zip(wet) {
            let frames = channel[span.clone()].iter_mut().zip(wet).zip(&levels);
            for (((sample, &wet), &level), (dry_peak, peak)) in
                frames.zip(dry_peaks.iter_mut().zip(&mut peaks))
            {
                let dry = level * *sample;
                let dry = if (level != 0.0) & dry.is_finite() {
                    dry
                } else {
                    0.0
                };
                // Adding nothing would still turn -0 into 0.
                *sample = if wet == 0.0 { dry } else { dry + wet };
                (*dry_peak, *peak) = (dry_peak.max(dry.abs()), peak.max(sample.abs()));
            }
        }
        if !limits {
            peaks.fill(0.0);
        }
        if !self.limiter.passes(&peaks) {
            for ((frame, peak), dry_peak) in span.zip(peaks).zip(dry_peaks) {
                let gain = self.limiter.advance(peak, dry_peak);
                (main.iter_mut().take(STEREO)).for_each(|channel| channel[frame] *= gain);
            }
        }
    }
}
