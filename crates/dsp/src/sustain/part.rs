//! The part of a recording that is sustained, with as much around it as the analysis reads.

use std::ops::Range;

use super::analysis::variant;
use super::method::Method;
use super::parameters::METHOD;
use crate::parameter::Values;
use crate::signal::audio::{Audio, Frames};

/// What a [`Renderer`](super::Renderer) sustains. The sound around it tells Life, Drift, Restore and
/// Fade about the rest of the note.
#[derive(Clone, Debug)]
pub struct Part {
    pub(super) audio: Audio,
    pub(super) frames: Range<usize>,
}

impl Part {
    /// Copies `frames` of `recording`, and what `values` need to either side.
    pub fn new(recording: &impl Frames, frames: Range<usize>, values: &Values) -> Self {
        let reach_s = match values.choice::<Method>(METHOD).is_texture() {
            true => [0.0; 2],
            false => variant::chosen(values).reach_s(),
        };
        let [before, after] = reach_s.map(|s| (s * recording.sample_rate_hz() as f32) as usize);
        let end = frames.end.min(recording.frames());
        let (start, first) = (
            frames.start.min(end),
            frames.start.min(end).saturating_sub(before),
        );
        Self {
            audio: recording.excerpt(first..recording.frames().min(end + after)),
            frames: start - first..end - first,
        }
    }

    /// With all of its sound put through `change`, which may filter or resample it.
    #[must_use]
    pub fn map(self, change: impl FnOnce(Audio) -> Audio) -> Self {
        let before = self.audio.frames().max(1) as u64;
        let audio = change(self.audio);
        let place = |frame: usize| (frame as u64 * audio.frames() as u64 / before) as usize;
        Self {
            frames: place(self.frames.start)..place(self.frames.end),
            audio,
        }
    }

    /// The part alone.
    pub fn excerpt(&self) -> Audio {
        self.audio.excerpt(self.frames.clone())
    }
}
