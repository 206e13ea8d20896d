//! Plays Velvet's sounds through [`kira`]. `examples/kira.rs` shows how.

use std::convert::Infallible;

use kira::info::Info;
use kira::{Frame, interpolate_frame};

use crate::remote::Remote;
use crate::stream::Stream;

/// An [`Ambience`](crate::Ambience) or a [`OneShot`](crate::OneShot) for a manager or a track to
/// play. Its handle is the sound's [`Remote`].
pub struct SoundData<Sound>(pub Sound);

impl<Sound: Stream> kira::sound::SoundData for SoundData<Sound> {
    type Error = Infallible;
    type Handle = Remote<Sound>;

    fn into_sound(self) -> Result<(Box<dyn kira::sound::Sound>, Self::Handle), Infallible> {
        let remote = self.0.remote();
        let playing = Playing {
            sound: self.0,
            frames: [Frame::ZERO; 4],
            fraction: 0.0,
            has_ended: false,
        };
        Ok((Box::new(playing), remote))
    }
}

/// The device's rate can differ from the sound's, and change, so it is interpolated as kira's own are.
struct Playing<Sound> {
    sound: Sound,
    frames: [Frame; 4],
    /// How far the output lies past the second of `frames`.
    fraction: f64,
    has_ended: bool,
}

impl<Sound: Stream> kira::sound::Sound for Playing<Sound> {
    fn process(&mut self, output: &mut [Frame], step_s: f64, _: &Info) {
        // A ratio of whole rates is exactly 1 where they are the same.
        let step = f64::from(self.sound.sample_rate_hz()) / step_s.recip().round().max(1.0);
        for frame in output {
            self.fraction += step;
            while self.fraction >= 1.0 {
                let next = self.sound.next();
                let [left, right] = next.unwrap_or_default();
                let [_, a, b, c] = self.frames;
                self.frames = [a, b, c, Frame::new(left, right)];
                (self.fraction, self.has_ended) = (self.fraction - 1.0, next.is_none());
            }
            let [a, b, c, d] = self.frames;
            *frame = interpolate_frame(a, b, c, d, self.fraction as f32);
        }
    }

    fn finished(&self) -> bool {
        self.has_ended
    }
}
