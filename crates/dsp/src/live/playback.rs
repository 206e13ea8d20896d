//! A prepared recording through the output stage: Endless, with no input to record.

use super::output::OutputStage;
use crate::parameter::Values;
use crate::signal::audio::Frames;
use crate::signal::ramp::{Ramp, smooth_step};
use crate::sustain::parameters::{ATTACK, LIMIT, RELEASE};
use crate::sustain::{Player, STEREO};
use crate::{CHUNK, Chunk};

/// A [`Player`] with Attack, Release, the filters, Gain and Limit. Only `new` allocates.
pub struct Playback {
    player: Player,
    output: OutputStage,
    frame_s: f32,
    /// Rises to 1 over the attack, and falls to 0 over the release.
    fade: f32,
}

impl Playback {
    /// See [`Player::new`].
    pub fn new(recording: &impl Frames, values: &Values, sample_rate_hz: u32) -> Self {
        let mut output = OutputStage::new(sample_rate_hz);
        output.set_values(values, 1.0, Ramp::jump);
        Self {
            player: Player::new(recording, values, sample_rate_hz),
            output,
            frame_s: 1.0 / sample_rate_hz as f32,
            fade: 0.0,
        }
    }

    /// The next stereo chunk; `None` once it is not held and has faded out.
    pub fn render(&mut self, values: &Values, is_held: bool) -> Option<[Chunk; STEREO]> {
        let step = match is_held {
            true => self.frame_s / values.seconds(ATTACK),
            false if self.fade == 0.0 => return None,
            false => -self.frame_s / values.seconds(RELEASE),
        };
        let [mut wet, mut mixed] = [[[0.0; CHUNK]; STEREO]; 2];
        self.player.render(values, &mut wet);
        self.output.flush();
        self.output.set_values(values, 1.0, Ramp::aim);
        self.output.shape(wet.each_mut().map(Chunk::as_mut_slice));
        if !(is_held && self.fade == 1.0) {
            let fade_at = |frames: usize| (self.fade + step * frames as f32).clamp(0.0, 1.0);
            let frames = wet.iter_mut().flat_map(|chunk| chunk.iter_mut().zip(1..));
            frames.for_each(|(sample, frames)| *sample *= smooth_step(fade_at(frames)));
            self.fade = fade_at(CHUNK);
        }
        let main = &mut mixed.each_mut().map(Chunk::as_mut_slice);
        let wet = wet.each_ref().map(Chunk::as_slice);
        self.output.mix(main, 0..CHUNK, wet, values.is_on(LIMIT));
        Some(mixed)
    }
}
