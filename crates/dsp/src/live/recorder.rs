//! Keeps the last seconds of the input, and hands them out as takes without copying them.
//!
//! Pages and takes come from pools that hold a reference to each, so dropping one elsewhere never
//! frees it. One that only the pool holds is free for reuse.

use std::collections::VecDeque;
use std::sync::Arc;

use super::capacity::Capacity;
use crate::CHUNK;
use crate::signal::level::dot;
use crate::sustain::analysis::segment::SILENT_POWER;
use crate::sustain::take::{PAGE_FRAMES, Page, Take};
use crate::sustain::{STEREO, reserved};

/// The history, and a few seconds more in which the worker copies a frozen take out of the pool.
const RESIDENT_TAKES: f32 = 1.3;
/// With fewer free pages than this, the pool is running low.
const SPARE_PAGES: usize = 8;

pub(super) struct Recorder {
    channel_count: usize,
    take_frames: usize,
    /// The page being written.
    open: Page,
    /// Full pages, oldest first.
    history: VecDeque<Arc<Page>>,
    pages: Vec<Arc<Page>>,
    takes: Vec<Arc<Take>>,
    /// Frames in the whole chunks since the last one that was not silent.
    quiet_frames: usize,
    /// Set when a page is taken from a pool that is running low.
    pub is_running_low: bool,
}

impl Recorder {
    pub fn new(sample_rate_hz: u32, channel_count: usize, capacity: &Capacity) -> Self {
        let take_frames = capacity.take_frames(sample_rate_hz);
        let take_pages = take_frames.div_ceil(PAGE_FRAMES) + 1;
        let page = |index: usize| -> Page {
            let is_resident = (index as f32) < RESIDENT_TAKES * take_pages as f32;
            let frames = |is_needed: bool| usize::from(is_needed) * PAGE_FRAMES;
            [0, 1]
                .map(|channel| reserved(frames(channel < channel_count), frames(is_resident), 1.0))
        };
        Self {
            channel_count,
            take_frames,
            open: page(0),
            history: VecDeque::with_capacity(take_pages),
            pages: (0..capacity.pages(sample_rate_hz))
                .map(|index| Arc::new(page(index)))
                .collect(),
            takes: (0..capacity.takes())
                .map(|_| Arc::new(Take::empty(channel_count, sample_rate_hz, take_pages)))
                .collect(),
            quiet_frames: usize::MAX,
            is_running_low: false,
        }
    }

    pub fn clear(&mut self) {
        self.history.clear();
        self.open.iter_mut().for_each(Vec::clear);
        self.quiet_frames = usize::MAX;
    }

    /// Appends a span of sanitised input that does not cross a multiple of the chunk size.
    pub fn record(&mut self, [left, right]: [&[f32]; STEREO]) {
        if self.channel_count == STEREO {
            self.open[0].extend_from_slice(left);
            self.open[1].extend_from_slice(right);
        } else {
            self.open[0].extend(
                left.iter()
                    .zip(right)
                    .map(|(left, right)| 0.5 * (left + right)),
            );
        }
        if self.open[0].len().is_multiple_of(CHUNK) {
            self.quiet_frames = if self.ends_in_silence(CHUNK) {
                self.quiet_frames.saturating_add(CHUNK)
            } else {
                0
            };
        }
        if self.open[0].len() == PAGE_FRAMES {
            self.turn_page();
        }
    }

    /// How long the input has been silent, to within a chunk.
    pub fn quiet_frames(&self) -> usize {
        if self.ends_in_silence(self.open[0].len() % CHUNK) {
            self.quiet_frames
        } else {
            0
        }
    }

    /// All that is kept, unless it is silent.
    pub fn latest(&mut self) -> Option<Arc<Take>> {
        (self.quiet_frames() < self.take_frames).then(|| self.take(0, self.take_frames))?
    }

    /// Up to `frames` that ended `frames_ago`.
    pub fn take(&mut self, frames_ago: usize, frames: usize) -> Option<Arc<Take>> {
        let end =
            (self.history.len() * PAGE_FRAMES + self.open[0].len()).checked_sub(frames_ago)?;
        let start = end.saturating_sub(frames.min(self.take_frames));
        let last = self.copy_open_page()?;
        let spare = self
            .takes
            .iter_mut()
            .find(|spare| Arc::strong_count(spare) == 1)?;
        let take = Arc::get_mut(spare)?;
        // Another thread may have let this take go since the free ones were emptied.
        take.pages.clear();
        take.pages.extend(
            self.history
                .iter()
                .chain([&last])
                .skip(start / PAGE_FRAMES)
                .cloned(),
        );
        take.seal(start % PAGE_FRAMES, end - start);
        (end > start).then(|| spare.clone())
    }

    /// Whether the last `frames` of the open page have less energy than a chunk of silence may.
    fn ends_in_silence(&self, frames: usize) -> bool {
        self.open[..self.channel_count].iter().all(|page| {
            let last = &page[page.len().saturating_sub(frames)..];
            dot(last, last) < SILENT_POWER * CHUNK as f32
        })
    }

    fn turn_page(&mut self) {
        if self.history.len() * PAGE_FRAMES >= self.take_frames {
            self.history.pop_front();
        }
        match self.copy_open_page() {
            Some(page) => self.history.push_back(page),
            // The pool is spent. A shorter history is better than one with a hole in it.
            None => self.history.clear(),
        }
        self.open.iter_mut().for_each(Vec::clear);
    }

    fn copy_open_page(&mut self) -> Option<Arc<Page>> {
        for take in self.takes.iter_mut().filter_map(Arc::get_mut) {
            take.pages.clear();
        }
        // The first free page is the likeliest to be resident.
        let free = (self.pages.iter()).position(|page| Arc::strong_count(page) == 1);
        self.is_running_low = free.is_none_or(|free| free + SPARE_PAGES >= self.pages.len());
        let free = &mut self.pages[free?];
        for (copy, samples) in Arc::get_mut(free)?.iter_mut().zip(&self.open) {
            copy.clear();
            copy.extend_from_slice(samples);
        }
        Some(free.clone())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::signal::audio::Frames;

    #[test]
    fn every_take_holds_the_last_ten_seconds_however_many_follow() {
        let mut recorder = Recorder::new(4_000, STEREO, &Capacity::FULL);
        let mut takes = Vec::new();
        for span in 1..=5_000 {
            let left: Vec<f32> = (span * 32 - 32..span * 32)
                .map(|frame| frame as f32 / 100.0)
                .collect();
            recorder.record([&left, &[0.5; 32]]);
            if span % 700 == 0 {
                takes.push((span * 32, recorder.latest().unwrap()));
            }
        }
        for (end, take) in takes {
            let expected: Vec<f32> = ((end - 40_000).max(0)..end)
                .map(|frame| frame as f32 / 100.0)
                .collect();
            let audio = take.excerpt(0..take.frames());
            assert!(audio.channel(0) == expected && audio.channel(1).iter().all(|&x| x == 0.5));
        }
    }
}
