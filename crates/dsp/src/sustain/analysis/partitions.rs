//! A segment as a filter: its head for moving taps, and its spectra for tails. Voices share them.

use crate::CHUNK;
use crate::signal::buffer::STEREO;
use crate::signal::convolver::{Layout, Spectra, prepare};

/// A voice plays through the segment and its residual.
pub const FILTERS: usize = 2;
/// What moving taps play beside a following tail. At the highest density that costs about as much
/// as a further stage would.
pub const HEAD_FRAMES: usize = 1_024;
/// Longer blocks would save little, and a tail takes two of them to take up a new filter.
const LONGEST_BLOCK: usize = 8_192;
/// A leading tail has about this many partitions, …
const LEADING_PARTITIONS: usize = 8;
/// … so a longer segment has none, and saves the memory for its spectra.
const LONGEST_LED_FRAMES: usize = LEADING_PARTITIONS * LONGEST_BLOCK;

/// When a tail takes its pulses.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Timing {
    /// As they come, through growing partitions, whatever Density does.
    Following,
    /// Early, through long partitions alone, at half the cost. Density and Width must keep still.
    Leading,
}

impl Timing {
    const ALL: [Self; 2] = [Self::Following, Self::Leading];

    /// Empty where a segment of `frames` has no such tail.
    pub fn layout(self, frames: usize) -> Layout {
        let block = frames.div_ceil(LEADING_PARTITIONS).next_power_of_two();
        match self {
            Self::Following => Layout::new(HEAD_FRAMES, frames, LONGEST_BLOCK),
            Self::Leading if frames > LONGEST_LED_FRAMES => Layout::default(),
            Self::Leading => Layout::ahead(frames, block.max(HEAD_FRAMES)),
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Partitions {
    /// With a chunk of silence on either side, as a padded segment has.
    heads: Box<[[f32; HEAD_FRAMES + 2 * CHUNK]; STEREO]>,
    /// For each channel and timing.
    spectra: [[Spectra; 2]; STEREO],
    channel_count: usize,
}

impl Partitions {
    /// Room for a segment of `frames`, of which `resident_frames` are mapped in advance.
    pub fn with_capacity(frames: usize, resident_frames: usize) -> Self {
        prepare(LONGEST_BLOCK);
        let reserve = |timing: Timing| {
            let [frames, resident] = [frames, resident_frames].map(|frames| match timing {
                Timing::Following => frames.next_multiple_of(LONGEST_BLOCK),
                Timing::Leading => frames
                    .next_multiple_of(LONGEST_BLOCK)
                    .min(LONGEST_LED_FRAMES),
            });
            Spectra::reserved(frames, resident)
        };
        Self {
            heads: Box::new([[0.0; _]; _]),
            spectra: [(); STEREO].map(|()| Timing::ALL.map(reserve)),
            channel_count: 1,
        }
    }

    /// Starts afresh, with nothing transformed.
    pub fn begin(&mut self, frames: usize, channel_count: usize) {
        for timing in Timing::ALL {
            let layout = timing.layout(frames);
            (self.spectra.iter_mut()).for_each(|spectra| spectra[timing as usize].begin(layout));
        }
        self.channel_count = channel_count;
    }

    /// Transforms a little more of one channel's `samples`.
    pub fn advance(&mut self, channel: usize, samples: &[f32]) {
        if let Some(head) = samples.get(..HEAD_FRAMES) {
            self.heads[channel][CHUNK..][..HEAD_FRAMES].copy_from_slice(head);
        }
        if let Some(spectra) = (self.spectra[channel].iter_mut()).find(|s| !s.is_complete()) {
            spectra.advance(samples, LONGEST_BLOCK);
        }
    }

    pub fn is_complete(&self) -> bool {
        (self.spectra[self.channel_count - 1].iter()).all(Spectra::is_complete)
    }

    /// Mono reads as stereo.
    pub fn head(&self, channel: usize) -> &[f32] {
        &self.heads[channel.min(self.channel_count - 1)]
    }

    pub fn spectra(&self, channel: usize, timing: Timing) -> &Spectra {
        &self.spectra[channel.min(self.channel_count - 1)][timing as usize]
    }
}
