//! A kept recording, stored in pages that it can share with the recorder and with other takes.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::signal::audio::Frames;
use crate::signal::buffer::STEREO;

/// A stored take may come from a project at a higher rate than the present one.
pub(crate) const HIGHEST_TAKE_RATE_HZ: u32 = 192_000;
pub(crate) const PAGE_FRAMES: usize = 16_384;

/// Up to [`PAGE_FRAMES`] of each channel.
pub(crate) type Page = [Vec<f32>; STEREO];

/// An immutable mono or stereo recording.
#[derive(Debug)]
pub struct Take {
    id: u64,
    /// Every page but the last is full.
    pub(crate) pages: Vec<Arc<Page>>,
    /// Frames of the first page that precede the take.
    skipped: usize,
    frames: usize,
    channel_count: usize,
    sample_rate_hz: u32,
    is_pooled: bool,
}

impl Take {
    /// A copy of the first two channels of `source`.
    pub fn new(source: &impl Frames) -> Self {
        let channels: Vec<usize> = (0..source.channel_count().min(STEREO)).collect();
        Self::of_channels(source, &channels)
    }

    pub(crate) fn of_channels(source: &impl Frames, channels: &[usize]) -> Self {
        let mut take = Self::empty(channels.len(), source.sample_rate_hz(), 0);
        for start in (0..source.frames()).step_by(PAGE_FRAMES) {
            let mut page = Page::default();
            for (samples, &channel) in page.iter_mut().zip(channels) {
                samples.resize(PAGE_FRAMES.min(source.frames() - start), 0.0);
                source.read(channel, start, samples);
            }
            take.pages.push(Arc::new(page));
        }
        take.seal(0, source.frames());
        take.is_pooled = false;
        take
    }

    /// A take for the recorder's pool.
    pub(crate) fn empty(channel_count: usize, sample_rate_hz: u32, page_capacity: usize) -> Self {
        let pages = Vec::with_capacity(page_capacity);
        Self {
            id: 0,
            pages,
            skipped: 0,
            frames: 0,
            channel_count,
            sample_rate_hz,
            is_pooled: true,
        }
    }

    /// Whether its pages come from the live engine's pool, which holds only a few takes.
    pub fn is_pooled(&self) -> bool {
        self.is_pooled
    }

    /// The same take, with the same ID, in memory of its own.
    pub fn copy(&self) -> Self {
        Self {
            id: self.id,
            ..Self::new(self)
        }
    }

    /// Marks which frames of its pages the take holds, and gives it a new identity.
    pub(crate) fn seal(&mut self, skipped: usize, frames: usize) {
        static NEXT_ID: AtomicU64 = AtomicU64::new(1);
        self.id = NEXT_ID.fetch_add(1, Ordering::Relaxed);
        (self.skipped, self.frames) = (skipped, frames);
    }

    /// Differs between any two takes in this process, but for a take and its copy.
    pub fn id(&self) -> u64 {
        self.id
    }
}

impl Frames for Take {
    fn sample_rate_hz(&self) -> u32 {
        self.sample_rate_hz
    }

    fn channel_count(&self) -> usize {
        self.channel_count
    }

    fn frames(&self) -> usize {
        self.frames
    }

    fn read(&self, channel: usize, start: usize, output: &mut [f32]) {
        let (mut wanted, past_end) =
            output.split_at_mut(self.frames.saturating_sub(start).min(output.len()));
        past_end.fill(0.0);
        let mut at = self.skipped.saturating_add(start);
        while !wanted.is_empty() {
            let run =
                &self.pages[at / PAGE_FRAMES][channel % self.channel_count][at % PAGE_FRAMES..];
            let (filled, rest) = wanted.split_at_mut(run.len().min(wanted.len()));
            filled.copy_from_slice(&run[..filled.len()]);
            at += filled.len();
            wanted = rest;
        }
    }
}
