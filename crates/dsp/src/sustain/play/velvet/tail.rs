//! What moving taps leave of a voice's filters, by partitioned convolution with its pulses.
//!
//! A tail can start at any time. The moving taps are a record of every pulse that still sounds, so
//! it runs through that record faster than real time, until it has caught up.

use std::ops::Range;

use super::arena::Arena;
use super::moving_taps::{MovingTaps, Reader};
use crate::signal::buffer::STEREO;
use crate::signal::convolver::{Convolution, Layout, Path, Spectra};
use crate::sustain::analysis::partitions::{FILTERS, Partitions, Timing};
use crate::{CHUNK, Chunk};

/// Measured: a partition costs as much as this many moving taps.
const TAPS_PER_PARTITION: usize = 6;

pub(super) struct Tail {
    pub timing: Timing,
    layout: Layout,
    lease: Range<usize>,
    channels: [Channel; STEREO],
    channel_count: usize,
}

struct Channel {
    convolution: Convolution,
    reader: Reader,
    /// The first frame of output that depends on no pulse from before the tail's start.
    filled_at: i64,
    /// The filters that are being applied.
    applied: [Option<Applied>; FILTERS],
    /// The latest chunk through each.
    outputs: [Chunk; FILTERS],
}

#[derive(Clone, Copy)]
struct Applied {
    identity: usize,
    /// The first frame of output that is right.
    right_at: i64,
}

impl Tail {
    /// What a chunk of one channel costs, in moving taps.
    pub fn cost(layout: &Layout, filter_count: usize) -> usize {
        TAPS_PER_PARTITION * layout.cost(1, filter_count)
    }

    /// `None` if `arena` has no room.
    pub fn start(
        timing: Timing,
        layout: Layout,
        taps: &[MovingTaps],
        arena: &mut Arena,
    ) -> Option<Self> {
        let (convolution, now) = (Convolution::new(layout, 1, FILTERS), taps[0].frame());
        let past_frames = convolution.filling_frames() - layout.lead_frames();
        Some(Self {
            timing,
            layout,
            lease: arena.lend(taps.len() * convolution.memory())?,
            channels: [(); STEREO].map(|()| Channel {
                convolution,
                reader: Reader::at(now - past_frames as i64),
                filled_at: now,
                applied: [None; FILTERS],
                outputs: [[0.0; CHUNK]; FILTERS],
            }),
            channel_count: taps.len(),
        })
    }

    pub fn stop(self, arena: &mut Arena) {
        arena.take_back(self.lease);
    }

    pub fn fits(&self, layout: &Layout, channel_count: usize) -> bool {
        self.layout == *layout && self.channel_count == channel_count
    }

    /// Works towards the taps' present chunk, at the cost of about `budget_taps` at most.
    pub fn advance(
        &mut self,
        channel: usize,
        taps: &MovingTaps,
        filters: [Option<&Partitions>; FILTERS],
        budget_taps: usize,
        arena: &mut Arena,
    ) {
        let length = self.lease.len() / self.channel_count;
        let memory = &mut arena.memory(&self.lease)[channel * length..][..length];
        let (state, lead) = (
            &mut self.channels[channel],
            self.layout.lead_frames() as i64,
        );
        let ready = filters.map(|filter| {
            Some(filter?.spectra(channel, self.timing)).filter(|spectra| spectra.is_complete())
        });
        // Two chunks at least, or it would never catch up.
        let mut budget = budget_taps.max(2 * Self::cost(&self.layout, FILTERS));
        loop {
            let behind = taps.frame() + lead - state.reader.frame();
            if behind == 0 || budget == 0 {
                return;
            }
            // Output that is long past is not worked out.
            let is_near = behind <= state.convolution.settling_frames() as i64;
            let filters = if is_near { ready } else { [None; FILTERS] };
            state.advance(taps, filters, lead, memory);
            let count = filters.iter().flatten().count();
            budget = budget.saturating_sub(Self::cost(&self.layout, count));
        }
    }

    /// The chunk from `frame` on through one filter, if the tail is there and has taken the filter up.
    pub fn output(&self, channel: usize, filter: usize, frame: i64) -> Option<&Chunk> {
        let state = &self.channels[channel];
        let is_there = state.reader.frame() == frame + self.layout.lead_frames() as i64;
        (is_there && frame >= state.applied[filter]?.right_at).then_some(&state.outputs[filter])
    }
}

impl Channel {
    /// Takes in one chunk of pulses.
    fn advance(
        &mut self,
        taps: &MovingTaps,
        filters: [Option<&Spectra>; FILTERS],
        lead_frames: i64,
        memory: &mut [f32],
    ) {
        let mut pulses = [[0.0; CHUNK]];
        self.reader.read(taps, &mut pulses[0]);
        let frame = self.reader.frame() - lead_frames;
        let right_at = (frame + self.convolution.settling_frames() as i64).max(self.filled_at);
        for (applied, filter) in self.applied.iter_mut().zip(filters) {
            *applied = filter.map(Spectra::identity).map(|identity| {
                (applied.filter(|applied| applied.identity == identity))
                    .unwrap_or(Applied { identity, right_at })
            });
        }
        let path = |output: usize| {
            filters[output].map(|spectra| Path {
                input: 0,
                output,
                spectra,
            })
        };
        let paths: &[Path] = match (path(0), path(1)) {
            (Some(first), Some(second)) => &[first, second],
            (Some(only), None) | (None, Some(only)) => &[only],
            (None, None) => &[],
        };
        paths
            .iter()
            .for_each(|path| self.outputs[path.output] = [0.0; CHUNK]);
        (self.convolution).process(memory, &pulses, paths, &mut self.outputs);
    }
}
