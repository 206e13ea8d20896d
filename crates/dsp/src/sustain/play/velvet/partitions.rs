//! A segment as a filter: its head for moving taps, and the spectra of the rest. Voices share them.

use crate::CHUNK;
use crate::convolver::{Layout, Spectra, prepare};
use crate::sustain::STEREO;

/// What moving taps always play. At the highest density that costs about as much as a further stage would.
pub(super) const HEAD_FRAMES: usize = 1_024;
/// Longer blocks would save little, and a tail takes two of them to follow a new filter.
const LONGEST_BLOCK: usize = 8_192;

#[derive(Clone, Debug)]
pub(crate) struct Partitions {
    /// With a chunk of silence on either side, as a padded segment has.
    heads: Box<[[f32; HEAD_FRAMES + 2 * CHUNK]; STEREO]>,
    spectra: [Spectra; STEREO],
    channel_count: usize,
}

impl Partitions {
    /// Room for a segment of `frames`, of which `resident_frames` are mapped in advance.
    pub fn with_capacity(frames: usize, resident_frames: usize) -> Self {
        prepare(LONGEST_BLOCK);
        let resident_frames = Self::layout_for(resident_frames).frames().len();
        Self {
            heads: Box::new([[0.0; _]; _]),
            spectra: [(); STEREO]
                .map(|()| Spectra::reserved(frames + LONGEST_BLOCK, resident_frames)),
            channel_count: 1,
        }
    }

    pub(super) fn layout_for(frames: usize) -> Layout {
        Layout::new(HEAD_FRAMES, frames, LONGEST_BLOCK)
    }

    /// Starts afresh, with nothing transformed.
    pub fn begin(&mut self, frames: usize, channel_count: usize) {
        let layout = Self::layout_for(frames);
        (self.spectra.iter_mut()).for_each(|spectra| spectra.begin(layout));
        self.channel_count = channel_count;
    }

    /// Transforms a little more of one channel's `samples`.
    pub fn advance(&mut self, channel: usize, samples: &[f32]) {
        if let Some(head) = samples.get(..HEAD_FRAMES) {
            self.heads[channel][CHUNK..][..HEAD_FRAMES].copy_from_slice(head);
        }
        self.spectra[channel].advance(samples, LONGEST_BLOCK);
    }

    pub fn is_complete(&self) -> bool {
        self.spectra[self.channel_count - 1].is_complete()
    }

    /// The same for as long as these partitions live, and for no others meanwhile.
    pub(super) fn identity(&self) -> usize {
        self.heads.as_ptr().addr()
    }

    pub(super) fn layout(&self) -> &Layout {
        self.spectra[0].layout()
    }

    /// Mono reads as stereo.
    pub(super) fn head(&self, channel: usize) -> &[f32] {
        &self.heads[channel % self.channel_count]
    }

    pub(super) fn spectra(&self, channel: usize) -> &Spectra {
        &self.spectra[channel % self.channel_count]
    }
}
