//! Recordings held in memory.

use std::borrow::Cow;
use std::ops::Range;

use crate::signal::level::{energy, sanitise};

/// Random access to a recording, wherever its samples live.
pub trait Frames {
    /// Frames per second.
    fn sample_rate_hz(&self) -> u32;

    /// At least one.
    fn channel_count(&self) -> usize;

    /// Samples per channel.
    fn frames(&self) -> usize;

    /// Fills `output` from frame `start` on, with silence past the end. A `channel` past the last
    /// wraps round, so mono reads as stereo. Never allocates or panics.
    fn read(&self, channel: usize, start: usize, output: &mut [f32]);

    /// Length in seconds.
    fn duration_s(&self) -> f64 {
        self.frames() as f64 / f64::from(self.sample_rate_hz())
    }

    /// A copy of the frames in `range`.
    fn excerpt(&self, range: Range<usize>) -> Audio {
        let copy = |channel| {
            let mut samples = vec![0.0; range.len()];
            self.read(channel, range.start, &mut samples);
            samples
        };
        let channels = (0..self.channel_count()).map(copy).collect();
        Audio::new(channels, self.sample_rate_hz())
    }
}

/// A recording: one or more channels of equal length, with only finite samples.
#[derive(Clone, Debug, PartialEq)]
pub struct Audio {
    channels: Vec<Vec<f32>>,
    sample_rate_hz: u32,
}

impl Audio {
    /// Pads shorter channels with silence, and [`sanitise`]s every sample.
    pub fn new(mut channels: Vec<Vec<f32>>, sample_rate_hz: u32) -> Self {
        let frames = channels.iter().map(Vec::len).max().unwrap_or(0);
        channels.resize(channels.len().max(1), Vec::new());
        for channel in &mut channels {
            channel.resize(frames, 0.0);
            channel.iter_mut().for_each(|x| *x = sanitise(*x));
        }
        Self {
            channels,
            sample_rate_hz: sample_rate_hz.max(1),
        }
    }

    /// A recording with one channel.
    pub fn mono(samples: Vec<f32>, sample_rate_hz: u32) -> Self {
        Self::new(vec![samples], sample_rate_hz)
    }

    /// The samples of every channel.
    pub fn channels(&self) -> &[Vec<f32>] {
        &self.channels
    }

    /// The samples of one channel; an `index` past the last wraps round.
    pub fn channel(&self, index: usize) -> &[f32] {
        &self.channels[index % self.channels.len()]
    }

    /// Gives up the samples.
    pub fn into_channels(self) -> Vec<Vec<f32>> {
        self.channels
    }

    /// The samples as little-endian bytes, one whole channel after another.
    pub fn to_le_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(self.channel_count() * self.frames() * size_of::<f32>());
        for channel in &self.channels {
            bytes.extend(channel.iter().flat_map(|sample| sample.to_le_bytes()));
        }
        bytes
    }

    /// Undoes [`Audio::to_le_bytes`]; `None` unless the bytes are one or more whole frames.
    pub fn from_le_bytes(bytes: &[u8], channel_count: usize, sample_rate_hz: u32) -> Option<Self> {
        let (samples, rest) = bytes.as_chunks();
        let frames = samples.len().checked_div(channel_count)?;
        let is_whole = rest.is_empty() && frames > 0 && frames * channel_count == samples.len();
        let decode = |run: &[[u8; 4]]| run.iter().copied().map(f32::from_le_bytes).collect();
        is_whole.then(|| Self::new(samples.chunks(frames).map(decode).collect(), sample_rate_hz))
    }

    /// The mean of the channels.
    pub fn mixdown(&self) -> Vec<f32> {
        let scale = 1.0 / self.channels.len() as f32;
        (0..self.frames())
            .map(|frame| scale * self.channels.iter().map(|c| c[frame]).sum::<f32>())
            .collect()
    }

    /// The same sound around zero. To any measure of level, a constant offset is the steadiest
    /// thing in a recording, and makes its pauses seem loud. One too small for that is left.
    pub fn without_offset(&self) -> Cow<'_, Self> {
        const LEAST_SHARE_OF_ENERGY: f64 = 0.005;
        let frames = self.frames().max(1) as f64;
        let mean =
            |channel: &Vec<f32>| channel.iter().copied().map(f64::from).sum::<f64>() / frames;
        let offsets: Vec<f64> = self.channels.iter().map(mean).collect();
        let whole: f64 = self.channels.iter().map(|channel| energy(channel)).sum();
        if frames * offsets.iter().map(|x| x * x).sum::<f64>() <= LEAST_SHARE_OF_ENERGY * whole {
            return Cow::Borrowed(self);
        }
        let centred = |(channel, offset): (&Vec<f32>, f64)| {
            channel.iter().map(|x| x - offset as f32).collect()
        };
        let channels = self.channels.iter().zip(offsets).map(centred).collect();
        Cow::Owned(Self::new(channels, self.sample_rate_hz))
    }

    /// The same sound at another sample rate, with no added delay.
    pub fn resampled(&self, sample_rate_hz: u32) -> Self {
        let (count, frames) = (self.channel_count(), self.frames());
        let sample_rate_hz = sample_rate_hz.max(1);
        if sample_rate_hz == self.sample_rate_hz || frames == 0 {
            return Self {
                sample_rate_hz,
                ..self.clone()
            };
        }
        let interleaved = velvet_fft::resample(&self.channels, self.sample_rate_hz, sample_rate_hz)
            .expect("channels have equal length, and rates are above zero");
        let channel = |c| interleaved.iter().skip(c).step_by(count).copied().collect();
        Self::new((0..count).map(channel).collect(), sample_rate_hz)
    }
}

impl Frames for Audio {
    fn sample_rate_hz(&self) -> u32 {
        self.sample_rate_hz
    }

    fn channel_count(&self) -> usize {
        self.channels.len()
    }

    fn frames(&self) -> usize {
        self.channels[0].len()
    }

    fn read(&self, channel: usize, start: usize, output: &mut [f32]) {
        let rest = self.channel(channel).get(start..).unwrap_or_default();
        let (heard, past_end) = output.split_at_mut(rest.len().min(output.len()));
        heard.copy_from_slice(&rest[..heard.len()]);
        past_end.fill(0.0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{largest_difference, sine};

    #[test]
    fn ragged_and_non_finite_input_is_mended() {
        let audio = Audio::new(vec![vec![1.0, f32::NAN], vec![f32::INFINITY]], 48_000);
        assert_eq!(audio.channels(), [[1.0, 0.0], [0.0, 0.0]]);
    }

    #[test]
    fn reading_past_the_end_gives_silence() {
        let excerpt = Audio::mono(vec![1.0, 2.0], 48_000).excerpt(1..4);
        assert_eq!(excerpt.channel(1), [2.0, 0.0, 0.0]);
    }

    #[test]
    fn resampling_keeps_pitch_level_and_time() {
        let moved = Audio::mono(sine(100.0, 44_100, 1.0), 44_100).resampled(96_000);
        let middle = 4_000..90_000;
        let expected = sine(100.0, 96_000, 1.0);
        assert!(largest_difference(&moved.channel(0)[middle.clone()], &expected[middle]) < 0.01);
    }
}
