//! How much the engine has room for, and so how much memory it reserves.

use std::sync::Mutex;

use super::store::MOST_UNDOS;
use crate::parameter::Values;
use crate::sustain::parameters::{LAYERS, LENGTH, MOST_LAYERS, SLOT, SLOTS};
use crate::sustain::take::PAGE_FRAMES;
use crate::sustain::{HIGHEST_TAKE_RATE_HZ, LENGTH_S};

/// How much of the input before a freeze is kept, at full capacity.
pub const TAKE_S: f32 = 10.0;
pub(super) const MOST_NOTES: usize = 16;
/// A texture measures a segment this long, whatever Length says.
const LEAST_LENGTH_S: f32 = 1.0;
const LONGEST_TAKE_S: f32 = 60.0;

/// The system refused the memory that a [`Capacity`] needs.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[error("the system refused {} MB of memory", bytes.div_ceil(1_000_000))]
#[non_exhaustive]
pub struct OutOfMemory {
    /// What the engine reserves, and what its captures and their analysis need besides.
    pub bytes: usize,
}

/// What an engine has room for. Slot, Layers and Length act as if they stopped at these.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Capacity {
    /// From 1 to 8.
    pub slots: usize,
    /// From 1 to 4.
    pub layers: usize,
    /// Keys that sound together, from 1 to 16.
    pub notes: usize,
    /// Replacements that can be undone, from 0 to 8.
    pub undos: usize,
    /// How much of the input a freeze keeps, from 1 to 60 s.
    pub take_s: f32,
    /// The longest Length, from 1 to 4 s.
    pub length_s: f32,
    /// The highest rate of a take that is loaded. The engine's own rate always fits.
    pub take_rate_hz: u32,
}

impl Capacity {
    /// Room for all that the parameters allow, as in the plugins.
    pub const FULL: Self = Self {
        slots: SLOTS,
        layers: MOST_LAYERS,
        notes: MOST_NOTES,
        undos: MOST_UNDOS,
        take_s: TAKE_S,
        length_s: *LENGTH_S.end(),
        take_rate_hz: HIGHEST_TAKE_RATE_HZ,
    };

    /// An upper bound on what an engine reserves when it is built.
    pub fn bytes(&self, sample_rate_hz: u32) -> usize {
        const MB: usize = 1 << 20;
        let own = self.bounded();
        let frames = own.segment_frames(sample_rate_hz);
        // A stereo frame takes 8 bytes, and its spectra 16. A tap takes 8 in each channel.
        let recorder = own.pages(sample_rate_hz) * PAGE_FRAMES * 8;
        let segments = own.buffers() * (24 * frames + 3 * MB / 2);
        let voices = own.voices() * ((200_000.0 * own.length_s) as usize + MB / 4);
        recorder + segments + voices + own.tails() * (17 * frames + 2 * MB) + 2 * MB
    }

    /// Runs `build` if the system grants its memory, and the worker's too. Asking for it all at once
    /// covers the thousands of small allocations, any of which would abort.
    pub fn reserve<T>(
        &self,
        sample_rate_hz: u32,
        build: impl FnOnce() -> T,
    ) -> Result<T, OutOfMemory> {
        /// Two engines must not count on the same memory.
        static TURN: Mutex<()> = Mutex::new(());
        /// The takes' worth of memory in which an analysis works.
        const ANALYSIS_TAKES: usize = 16;
        let (own, _turn) = (self.bounded(), TURN.lock());
        let takes = own.slots * own.layers + own.undos + ANALYSIS_TAKES;
        let bytes = (takes * 8).saturating_mul(own.take_frames(sample_rate_hz));
        let bytes = bytes.saturating_add(own.bytes(sample_rate_hz));
        let mut probe = Vec::<u8>::new();
        (probe.try_reserve_exact(bytes)).map_err(|_| OutOfMemory { bytes })?;
        drop(std::hint::black_box(probe));
        Ok(build())
    }

    pub(super) fn bounded(&self) -> Self {
        Self {
            slots: self.slots.clamp(1, SLOTS),
            layers: self.layers.clamp(1, MOST_LAYERS),
            notes: self.notes.clamp(1, MOST_NOTES),
            undos: self.undos.min(MOST_UNDOS),
            take_s: LONGEST_TAKE_S.min(LEAST_LENGTH_S.max(self.take_s)),
            length_s: LENGTH_S.end().min(LEAST_LENGTH_S.max(self.length_s)),
            take_rate_hz: self.take_rate_hz.min(HIGHEST_TAKE_RATE_HZ),
        }
    }

    /// `values`, as an engine with this room takes them.
    pub fn limit(&self, values: Values) -> Values {
        let own = self.bounded();
        values
            .with(SLOT, values.count(SLOT).min(own.slots))
            .with(LAYERS, values.count(LAYERS).min(own.layers))
            .with(LENGTH, values.get(LENGTH).min(1e3 * own.length_s))
    }

    pub(super) fn take_frames(&self, sample_rate_hz: u32) -> usize {
        (self.take_s * sample_rate_hz as f32) as usize
    }

    /// Takes that can be alive at once. They share pages when they follow each other closely.
    pub(super) fn takes(&self) -> usize {
        12 * self.layers
    }

    /// For the history, every layer and as many again on their way out, and each take's last page.
    pub(super) fn pages(&self, sample_rate_hz: u32) -> usize {
        let take_pages = self.take_frames(sample_rate_hz).div_ceil(PAGE_FRAMES) + 1;
        (1 + self.slots.min(2) * self.layers) * take_pages + self.takes()
    }

    pub(super) fn segment_frames(&self, sample_rate_hz: u32) -> usize {
        (self.length_s * sample_rate_hz.max(self.take_rate_hz) as f32).ceil() as usize
    }

    /// Every layer, every layer fading out, and two more for captures in quick succession.
    pub(super) fn buffers(&self) -> usize {
        2 * self.layers + 2
    }

    /// Every note and every layer in mid-crossfade, and room for every note to move once more.
    pub(super) const fn voices(&self) -> usize {
        3 * self.notes + 2 * self.layers
    }

    /// Voices on the longest segment that can have a tail: every layer, and up to two that are fading.
    pub(super) fn tails(&self) -> usize {
        self.layers + self.layers.min(2)
    }
}
