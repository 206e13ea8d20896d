//! All but the head of a voice's filters, by partitioned convolution with its pulses.
//!
//! A tail can start at any time. The moving taps are a record of every pulse that still sounds, so
//! it runs through that record faster than real time, until it has caught up.

use std::ops::Range;

use super::FILTERS;
use super::arena::Arena;
use super::moving_taps::MovingTaps;
use super::partitions::Partitions;
use crate::convolver::{Convolution, Layout, Path};
use crate::sustain::STEREO;
use crate::{CHUNK, Chunk};

/// Measured: a partition costs as much as this many moving taps.
pub(super) const TAPS_PER_PARTITION: usize = 6;
/// Catching up may cost this fraction of what the taps that stand in do.
const CATCH_UP_DIVISOR: usize = 3;

pub(super) struct Tail {
    layout: Layout,
    lease: Range<usize>,
    channels: [Channel; STEREO],
    channel_count: usize,
}

#[derive(Clone, Copy)]
struct Channel {
    convolution: Convolution,
    /// The first frame of the next chunk of pulses, and the number of its first pulse.
    frame: i64,
    pulse: usize,
    /// The first frame that depends on no pulse from before the tail's start.
    filled_at: i64,
    /// The filters that are being applied.
    applied: [Option<Applied>; FILTERS],
}

#[derive(Clone, Copy)]
struct Applied {
    identity: usize,
    /// The first frame of output that is right.
    right_at: i64,
}

impl Tail {
    /// The samples that a stereo tail borrows for a filter of `frames`.
    pub fn memory(frames: usize) -> usize {
        STEREO * Convolution::new(Partitions::layout_for(frames), 1, FILTERS).memory()
    }

    /// `None` if `arena` has no room.
    pub fn start(layout: Layout, taps: &[MovingTaps], arena: &mut Arena) -> Option<Self> {
        let (convolution, now) = (Convolution::new(layout, 1, FILTERS), taps[0].frame());
        let channel = Channel {
            convolution,
            frame: now - convolution.filling_frames() as i64,
            pulse: 0,
            filled_at: now,
            applied: [None; FILTERS],
        };
        Some(Self {
            layout,
            lease: arena.lend(taps.len() * convolution.memory())?,
            channels: [channel; STEREO],
            channel_count: taps.len(),
        })
    }

    pub fn stop(self, arena: &mut Arena) {
        arena.take_back(self.lease);
    }

    pub fn fits(&self, layout: &Layout, channel_count: usize) -> bool {
        self.layout == *layout && self.channel_count == channel_count
    }

    /// The taps' present chunk through each of the `wanted` filters, as far as they are ready.
    pub fn render(
        &mut self,
        channel: usize,
        taps: &MovingTaps,
        wanted: [Option<&Partitions>; FILTERS],
        arena: &mut Arena,
    ) -> [Option<Chunk>; FILTERS] {
        let length = self.lease.len() / self.channel_count;
        let memory = &mut arena.memory(&self.lease)[channel * length..][..length];
        let (state, now) = (&mut self.channels[channel], taps.frame());
        let ready = wanted.map(|filter| filter.filter(|filter| filter.is_complete()));
        let mut outputs = [[0.0; CHUNK]; FILTERS];
        // Two chunks at least, or it would never catch up.
        let mut budget = (taps.count() / (CATCH_UP_DIVISOR * TAPS_PER_PARTITION))
            .max(2 * self.layout.cost(1, FILTERS));
        while state.frame < now && budget > 0 {
            // Output that is long past is not worked out.
            let is_near = now - state.frame <= state.convolution.settling_frames() as i64;
            let filters = ready.map(|filter| filter.filter(|_| is_near));
            outputs = state.advance(channel, taps, filters, memory);
            budget = budget.saturating_sub(self.layout.cost(1, filters.iter().flatten().count()));
        }
        std::array::from_fn(|filter| {
            let applied = state.applied[filter]?;
            (state.frame == now && now >= applied.right_at).then_some(outputs[filter])
        })
    }
}

impl Channel {
    /// Takes in one chunk of pulses, and returns the chunk of output that follows it.
    fn advance(
        &mut self,
        channel: usize,
        taps: &MovingTaps,
        filters: [Option<&Partitions>; FILTERS],
        memory: &mut [f32],
    ) -> [Chunk; FILTERS] {
        let pulses = [taps.pulses(self.frame, &mut self.pulse)];
        self.frame += CHUNK as i64;
        let settled_at = self.frame + self.convolution.settling_frames() as i64;
        for (applied, filter) in self.applied.iter_mut().zip(filters) {
            *applied = filter.map(Partitions::identity).map(|identity| {
                let right_at = settled_at.max(self.filled_at);
                (applied.filter(|applied| applied.identity == identity))
                    .unwrap_or(Applied { identity, right_at })
            });
        }
        let path = |output: usize| {
            filters[output].map(|filter| Path {
                input: 0,
                output,
                spectra: filter.spectra(channel),
            })
        };
        let paths: &[Path] = match (path(0), path(1)) {
            (Some(first), Some(second)) => &[first, second],
            (Some(only), None) | (None, Some(only)) => &[only],
            (None, None) => &[],
        };
        let mut outputs = [[0.0; CHUNK]; FILTERS];
        self.convolution
            .process(memory, &pulses, paths, &mut outputs);
        outputs
    }
}
