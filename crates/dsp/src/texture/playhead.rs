//! A read position that follows cuts, and crossfades through them.

use super::splice::{Cut, Splice};
use crate::CHUNK;

/// The way to the next cut, and through its fade.
#[derive(Clone, Copy, Debug, Default)]
pub struct Playhead {
    /// The middle of the last cut.
    pub entry: usize,
    /// The next frame to play; during a fade, that of the outgoing side.
    pub now: usize,
    pub cut: Cut,
}

impl Playhead {
    /// The entry and the next frame on the far side of the cut, once its fade is over.
    pub fn landing(&self) -> Option<(usize, usize)> {
        let Cut { to, half_fade, .. } = self.cut;
        (self.now >= self.cut.from + half_fade).then_some((to, to + half_fade))
    }

    /// Moves on by at most `frames` and at most a chunk, and stops where a fade starts or ends.
    pub fn advance(&mut self, frames: usize) -> Run {
        let (start, cut) = (self.now, self.cut);
        let faded = start.checked_sub(cut.start());
        let until = faded.map_or(cut.start(), |_| cut.from + cut.half_fade);
        let frames = until.saturating_sub(start).min(frames).min(CHUNK);
        self.now += frames;
        Run {
            start,
            frames,
            fade: faded.map(|faded| (cut, faded)),
        }
    }
}

/// Frames that a playhead has passed: all of them inside a fade, or none.
#[derive(Clone, Copy, Debug)]
pub struct Run {
    pub start: usize,
    pub frames: usize,
    /// The cut, and how much of its fade lies before the run.
    fade: Option<(Cut, usize)>,
}

impl Run {
    /// Overwrites the start of `output` with one channel, which `read` gives from any frame on.
    pub fn play(
        &self,
        read: impl Fn(usize, &mut [f32]),
        splice: &mut Splice,
        sample_rate_hz: u32,
        output: &mut [f32],
    ) {
        let output = &mut output[..self.frames];
        read(self.start, output);
        if let Some((cut, faded)) = self.fade {
            let incoming = &mut [0.0; CHUNK][..self.frames];
            read(cut.to - cut.half_fade + faded, incoming);
            splice.mix(&cut, faded, sample_rate_hz, output, incoming);
        }
    }
}
