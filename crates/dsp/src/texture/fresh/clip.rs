//! Audio in 16 bits, scaled to its own peak. Bed and events together then fit in little more memory
//! than the source.

use crate::signal::level::peak;

#[derive(Clone, Debug)]
pub struct Clip {
    channels: Vec<Box<[i16]>>,
    scale: f32,
}

impl Clip {
    /// `channels` are at least one, of equal length.
    pub fn new(channels: &[impl AsRef<[f32]>]) -> Self {
        let channels = || channels.iter().map(AsRef::as_ref);
        let scale = channels().map(peak).fold(1e-20, f32::max) / f32::from(i16::MAX);
        let quantise = |&x: &f32| (x / scale + 0.5f32.copysign(x)) as i16;
        Self {
            channels: Vec::from_iter(channels().map(|c| c.iter().map(quantise).collect())),
            scale,
        }
    }

    pub fn frames(&self) -> usize {
        self.channels[0].len()
    }

    pub fn channel_count(&self) -> usize {
        self.channels.len()
    }

    /// As [`Frames::read`](crate::signal::audio::Frames::read).
    pub fn read(&self, channel: usize, start: usize, output: &mut [f32]) {
        let samples = &self.channels[channel % self.channels.len()];
        let samples = samples.get(start..).unwrap_or_default();
        let (heard, past_end) = output.split_at_mut(samples.len().min(output.len()));
        (heard.iter_mut().zip(samples))
            .for_each(|(x, &sample)| *x = self.scale * f32::from(sample));
        past_end.fill(0.0);
    }
}
