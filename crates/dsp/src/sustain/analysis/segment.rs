//! The segment, made ready for taps: without DC, tapered, padded and measured.

use std::ops::Range;

use super::partitions::Partitions;
use crate::CHUNK;
use crate::signal::audio::Frames;
use crate::signal::buffer::STEREO;
use crate::signal::level::{energy, sum};
use crate::signal::ramp::smooth_step;
use crate::signal::spectrum::{Transform, hann};

/// Each edge fades over this share of the segment; bare edges would leak across the spectrum.
const TAPER_SHARE: f32 = 0.05;
/// Short segments need a larger share to keep the leakage as narrow.
const SHORTEST_TAPER_S: f32 = 0.01;
/// -90 dBFS.
pub(crate) const SILENT_POWER: f32 = 1e-9;
/// Frames that one step of cutting works through.
const STEP_FRAMES: usize = 2_048;
const PROBE_FRAMES: usize = 256;
const PROBE_BINS: usize = PROBE_FRAMES / 2 + 1;
const PROBES: usize = 24;

/// A segment and its measurements.
#[derive(Clone, Debug)]
pub(crate) struct Segment {
    /// A chunk of silence on either side lets a tap enter and leave in mid-chunk.
    padded: [Vec<f32>; STEREO],
    frames: usize,
    channel_count: usize,
    sample_rate_hz: u32,
    /// Mean square of each channel before tapering: the level that the output should have.
    power: [f32; STEREO],
    /// Sum of squares of each channel after tapering.
    energy: [f32; STEREO],
    /// Power below each of a few frequencies, up to the Nyquist frequency.
    power_below: [f32; PROBE_BINS],
    /// A [`Cutter`] leaves these to [`Segment::transform_step`].
    pub partitions: Partitions,
}

impl Segment {
    /// Cuts `range` from the first two channels of `source`.
    pub fn new(source: &impl Frames, range: Range<usize>) -> Self {
        let (mut segment, mut cutter) = (Self::with_capacity(range.len(), 0), Cutter::new());
        cutter.begin(&mut segment, source, range);
        cutter.advance(&mut segment, source, usize::MAX);
        while segment.transform_step() {}
        segment
    }

    /// Room for `frames`, of which `resident_frames` are mapped in advance.
    pub(crate) fn with_capacity(frames: usize, resident_frames: usize) -> Self {
        Self {
            padded: [(); STEREO].map(|()| {
                crate::signal::buffer::reserved(frames + 2 * CHUNK, resident_frames, 1.0)
            }),
            frames: 0,
            channel_count: 1,
            sample_rate_hz: 1,
            power: [0.0; STEREO],
            energy: [0.0; STEREO],
            power_below: [0.0; PROBE_BINS],
            partitions: Partitions::with_capacity(frames, resident_frames),
        }
    }

    /// Takes the partitions one chunk's work further. Returns false if there is nothing to do,
    /// because they are complete or the segment is still being cut.
    pub(crate) fn transform_step(&mut self) -> bool {
        let is_cut = self.padded[0].len() == self.frames + 2 * CHUNK;
        let is_due = is_cut && !self.partitions.is_complete();
        if is_due {
            for (channel, padded) in self.padded[..self.channel_count].iter().enumerate() {
                (self.partitions).advance(channel, &padded[CHUNK..][..self.frames]);
            }
        }
        is_due
    }

    /// The tapered samples of one channel; mono reads as stereo.
    pub fn samples(&self, channel: usize) -> &[f32] {
        &self.padded(channel)[CHUNK..][..self.frames]
    }

    pub(crate) fn padded(&self, channel: usize) -> &[f32] {
        &self.padded[channel % self.channel_count]
    }

    pub(crate) fn frames(&self) -> usize {
        self.frames
    }

    pub(crate) fn channel_count(&self) -> usize {
        self.channel_count
    }

    pub(crate) fn sample_rate_hz(&self) -> u32 {
        self.sample_rate_hz
    }

    pub(crate) fn duration_s(&self) -> f64 {
        self.frames as f64 / f64::from(self.sample_rate_hz)
    }

    pub(crate) fn power(&self, channel: usize) -> f32 {
        self.power[channel % self.channel_count]
    }

    /// The sides may cancel in their sum, so what needs one signal takes this one.
    pub(crate) fn louder_channel(&self) -> usize {
        usize::from(self.power(1) > self.power(0))
    }

    /// The gain that brings unit white noise through one channel to the segment's level.
    pub(crate) fn gain(&self, channel: usize) -> f32 {
        let energy = self.energy[channel % self.channel_count];
        if energy > 0.0 {
            (self.power(channel) / energy).sqrt()
        } else {
            0.0
        }
    }

    /// The share of the power that lies below `top`, itself a share of the Nyquist frequency.
    pub(crate) fn share_below(&self, top: f32) -> f32 {
        let total = self.power_below[PROBE_BINS - 1];
        let at = (top * (PROBE_BINS - 1) as f32 - 0.5).max(0.0);
        if total > 0.0 {
            crate::signal::buffer::interpolate(&self.power_below, at) / total
        } else {
            1.0
        }
    }

    /// A segment with the same levels and gains, but other samples.
    pub(crate) fn with_samples(&self, channels: &[Vec<f32>]) -> Self {
        let mut other = self.clone();
        for (padded, samples) in other.padded.iter_mut().zip(channels) {
            padded[CHUNK..][..self.frames].copy_from_slice(samples);
        }
        other.partitions.begin(self.frames, self.channel_count);
        while other.transform_step() {}
        other
    }
}

/// Fades both edges as those of a segment are faded, so that they leak nothing across the spectrum.
pub fn taper(samples: &mut [f32], sample_rate_hz: u32) {
    taper_run(samples.len(), sample_rate_hz, 0, samples);
}

/// How long each of the two fades is in a segment of `frames`.
pub(crate) fn edge_frames(frames: usize, sample_rate_hz: u32) -> f32 {
    let shortest = (SHORTEST_TAPER_S * sample_rate_hz as f32).min(frames as f32 / 2.0);
    (TAPER_SHARE * frames as f32).max(shortest)
}

/// The fades' gain at each of the frames `run` of a segment of `frames`; `None` between the fades.
fn fades(
    frames: usize,
    sample_rate_hz: u32,
    run: Range<usize>,
) -> Option<impl Iterator<Item = f32>> {
    let edge = edge_frames(frames, sample_rate_hz);
    let gain = move |frame: i32| {
        let at = frame as f32 + 0.5;
        smooth_step((at.min(frames as f32 - at) / edge).min(1.0))
    };
    (run.start.min(frames - run.end) < edge.ceil() as usize)
        .then(|| (run.start as i32..run.end as i32).map(gain))
}

/// Fades the edges of `samples`, which begin `start` frames into a segment of `frames`.
fn taper_run(frames: usize, sample_rate_hz: u32, start: usize, samples: &mut [f32]) {
    if let Some(gains) = fades(frames, sample_rate_hz, start..start + samples.len()) {
        (samples.iter_mut().zip(gains)).for_each(|(sample, gain)| *sample *= gain);
    }
}

/// Cuts a segment in steps, so that no one audio block pays for all of it.
pub(crate) struct Cutter {
    start: usize,
    steps_done: usize,
    sums: [f64; STEREO],
    probe: Transform,
    probe_window: Vec<f32>,
}

impl Cutter {
    pub fn new() -> Self {
        let (probe, probe_window) = (Transform::new(PROBE_FRAMES), hann(PROBE_FRAMES));
        Self {
            start: 0,
            steps_done: 0,
            sums: [0.0; STEREO],
            probe,
            probe_window,
        }
    }

    /// Empties `segment`, and returns how many steps refilling it will take.
    pub fn begin(
        &mut self,
        segment: &mut Segment,
        source: &impl Frames,
        range: Range<usize>,
    ) -> usize {
        (self.start, self.steps_done, self.sums) = (range.start, 0, [0.0; STEREO]);
        segment.frames = range.len().min(segment.padded[0].capacity() - 2 * CHUNK);
        segment.channel_count = source.channel_count().min(STEREO);
        segment.sample_rate_hz = source.sample_rate_hz();
        segment
            .partitions
            .begin(segment.frames, segment.channel_count);
        (segment.power, segment.energy) = ([0.0; STEREO], [0.0; STEREO]);
        for padded in &mut segment.padded {
            padded.clear();
            padded.resize(CHUNK, 0.0);
        }
        2 * segment.frames.div_ceil(STEP_FRAMES)
    }

    /// Takes up to `steps` more steps, and says whether the segment is ready.
    pub fn advance(&mut self, segment: &mut Segment, source: &impl Frames, steps: usize) -> bool {
        let per_pass = segment.frames.div_ceil(STEP_FRAMES);
        let end = self.steps_done.saturating_add(steps).min(2 * per_pass);
        for step in self.steps_done..end {
            let start = step % per_pass * STEP_FRAMES;
            let run = start..segment.frames.min(start + STEP_FRAMES);
            for channel in 0..segment.channel_count {
                if step < per_pass {
                    self.copy(segment, source, channel, run.clone());
                } else {
                    self.shape(segment, channel, run.clone());
                }
            }
        }
        self.steps_done = end;
        if end == 2 * per_pass {
            self.finish(segment);
        }
        end == 2 * per_pass
    }

    fn copy(
        &mut self,
        segment: &mut Segment,
        source: &impl Frames,
        channel: usize,
        run: Range<usize>,
    ) {
        let padded = &mut segment.padded[channel];
        padded.resize(CHUNK + run.end, 0.0);
        let samples = &mut padded[CHUNK + run.start..];
        source.read(channel, self.start + run.start, samples);
        self.sums[channel] += f64::from(match fades(segment.frames, segment.sample_rate_hz, run) {
            Some(gains) => gains.zip(samples).map(|(gain, x)| gain * *x).sum(),
            None => sum(samples),
        });
    }

    fn shape(&self, segment: &mut Segment, channel: usize, run: Range<usize>) {
        // The mean is weighted by the fades. A plain one would turn a tone's last part cycle into DC.
        let weight = segment.frames as f32 - edge_frames(segment.frames, segment.sample_rate_hz);
        let mean = self.sums[channel] as f32 / weight;
        let samples = &mut segment.padded[channel][CHUNK..][run.clone()];
        samples.iter_mut().for_each(|sample| *sample -= mean);
        segment.power[channel] += energy(samples) as f32 / segment.frames as f32;
        taper_run(segment.frames, segment.sample_rate_hz, run.start, samples);
        segment.energy[channel] += energy(samples) as f32;
    }

    fn finish(&mut self, segment: &mut Segment) {
        let mut powers = [0.0; PROBE_BINS];
        for padded in &mut segment.padded[..segment.channel_count] {
            padded.resize(segment.frames + 2 * CHUNK, 0.0);
            for probe in 0..PROBES {
                let start = padded.len().saturating_sub(PROBE_FRAMES) * probe / (PROBES - 1);
                let windowed = padded[start..]
                    .iter()
                    .zip(&self.probe_window)
                    .map(|(x, w)| x * w);
                for (power, bin) in powers.iter_mut().zip(self.probe.of(windowed)) {
                    *power += bin.norm_sqr();
                }
            }
        }
        let mut total = 0.0;
        segment.power_below = powers.map(|power| {
            total += power;
            total
        });
    }
}
