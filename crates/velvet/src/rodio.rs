//! Plays Velvet's sounds through [`rodio`]. `examples/rodio.rs` shows how.

use std::num::NonZero;
use std::time::Duration;

use rodio::{ChannelCount, Sample, SampleRate};

use crate::remote::Remote;
use crate::stream::Stream;

/// An [`Ambience`](crate::Ambience) or a [`OneShot`](crate::OneShot) as a rodio source.
pub struct Source<Sound> {
    sound: Sound,
    right: Option<f32>,
}

impl<Sound: Stream> Source<Sound> {
    /// The source for a mixer, and the controls for the game.
    pub fn new(sound: Sound) -> (Self, Remote<Sound>) {
        let remote = sound.remote();
        (Self { sound, right: None }, remote)
    }
}

impl<Sound: Stream> Iterator for Source<Sound> {
    type Item = Sample;

    #[inline]
    fn next(&mut self) -> Option<Sample> {
        let sample = self.right.take().or_else(|| {
            let [left, right] = self.sound.next()?;
            self.right = Some(right);
            Some(left)
        });
        #[allow(
            clippy::useless_conversion,
            reason = "a feature of rodio makes its samples f64"
        )]
        sample.map(Sample::from)
    }
}

impl<Sound: Stream> rodio::Source for Source<Sound> {
    fn current_span_len(&self) -> Option<usize> {
        None
    }

    fn channels(&self) -> ChannelCount {
        const { NonZero::new(2).unwrap() }
    }

    fn sample_rate(&self) -> SampleRate {
        NonZero::new(self.sound.sample_rate_hz()).unwrap_or(NonZero::<u32>::MIN)
    }

    fn total_duration(&self) -> Option<Duration> {
        None
    }
}
