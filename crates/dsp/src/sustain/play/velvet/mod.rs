//! Velvet noise through a mix of two filters, at about the same cost at any density and length.
//!
//! Moving taps can play all of a filter, and they do when that is cheap or nothing else is ready.
//! Otherwise they play its head, and a [`Tail`] plays the rest. The samples are the same either
//! way, so the change needs no crossfade.

mod arena;
mod moving_taps;
mod offline;
mod partitions;
mod pulses;
mod tail;

#[cfg(test)]
mod tests;

pub(crate) use arena::Arena;
use moving_taps::MovingTaps;
pub(super) use offline::ConvolvedTrain;
use partitions::HEAD_FRAMES;
pub(crate) use partitions::Partitions;
pub(super) use pulses::PulseTrain;
use tail::{TAPS_PER_PARTITION, Tail};

use crate::sustain::analysis::segment::Segment;
use crate::sustain::{STEREO, add_ramped};
use crate::{CHUNK, Chunk};

/// The segment and its residual.
const FILTERS: usize = 2;
/// A tail starts once taps cost this many times as much, and stops once they cost the same.
const STARTING_ADVANTAGE: f32 = 1.25;
/// With more taps than this, a silent filter's tail runs on: if Motion called for that filter in
/// every layer at once, taps could not stand in for it in time.
const STANDBY_TAPS: usize = 4_000;

/// A segment that the pulses play through. All of a mix have the same length.
#[derive(Clone, Copy)]
pub(super) struct Filter<'a> {
    pub segment: &'a Segment,
    /// At the two ends of the chunk.
    pub gains: [f32; 2],
}

impl Filter<'_> {
    fn is_heard(&self) -> bool {
        self.gains != [0.0; 2]
    }
}

/// The pulses of one voice.
pub(crate) struct VelvetNoise {
    taps: [MovingTaps; STEREO],
    tail: Option<Tail>,
    /// Whether a chunk has been played. The first has all of the lead's pulses to draw, so no tail starts in it.
    is_under_way: bool,
}

impl VelvetNoise {
    pub fn new() -> Self {
        Self {
            taps: [(); STEREO].map(|()| MovingTaps::new()),
            tail: None,
            is_under_way: false,
        }
    }

    /// Maps enough memory for any density and length.
    pub fn make_resident(&mut self) {
        self.taps.iter_mut().for_each(MovingTaps::make_resident);
    }

    pub(super) fn start(&mut self, train: impl Fn(usize) -> PulseTrain) {
        for (channel, taps) in self.taps.iter_mut().enumerate() {
            taps.start(train(channel));
        }
        self.is_under_way = false;
    }

    /// Gives back what was borrowed from `arena`, for a voice that has ended.
    pub fn release(&mut self, arena: &mut Arena) {
        if let Some(tail) = self.tail.take() {
            tail.stop(arena);
        }
    }

    /// Adds the next chunk.
    pub(super) fn add(
        &mut self,
        filters: [Option<Filter>; FILTERS],
        spacing_frames: f64,
        width: f32,
        arena: &mut Arena,
        output: &mut [Chunk],
    ) {
        let Some(Filter { segment, .. }) = filters[0] else {
            return;
        };
        for taps in &mut self.taps[..output.len()] {
            taps.advance(segment.frames(), spacing_frames, width);
        }
        let heard = filters.iter().flatten().filter(|f| f.is_heard()).count();
        self.choose_path(segment, heard, output.len(), arena);

        let is_standing_by = self.taps[0].count() > STANDBY_TAPS;
        let wanted = filters.map(|filter| {
            let filter = filter.filter(|filter| is_standing_by || filter.is_heard())?;
            Some(&filter.segment.partitions)
        });
        for (channel, (chunk, taps)) in output.iter_mut().zip(&self.taps).enumerate() {
            let tails = (self.tail.as_mut()).map_or([None; FILTERS], |tail| {
                tail.render(channel, taps, wanted, arena)
            });
            for (filter, tail) in filters.iter().zip(tails) {
                let Some(Filter { segment, gains }) = filter.filter(Filter::is_heard) else {
                    continue;
                };
                let mut sum = tail.unwrap_or([0.0; CHUNK]);
                match tail {
                    Some(_) => taps.add_head(segment.partitions.head(channel), &mut sum),
                    None => taps.add(segment.padded(channel), &mut sum),
                }
                add_ramped(chunk, &sum, gains.map(|gain| gain * segment.gain(channel)));
            }
        }
    }

    /// Starts or stops the tail, by what `heard` filters cost with it and without it.
    fn choose_path(&mut self, segment: &Segment, heard: usize, channels: usize, arena: &mut Arena) {
        let layout = segment.partitions.layout();
        let past_head = 1.0 - HEAD_FRAMES as f32 / segment.frames().max(1) as f32;
        let taps_cost = past_head * (heard * self.taps[0].count()) as f32;
        let tail_cost = (TAPS_PER_PARTITION * layout.cost(1, heard)) as f32;
        let is_under_way = std::mem::replace(&mut self.is_under_way, true);
        match &self.tail {
            Some(tail) if is_under_way && taps_cost > tail_cost && tail.fits(layout, channels) => {}
            Some(_) => self.release(arena),
            None if is_under_way && taps_cost > STARTING_ADVANTAGE * tail_cost => {
                self.tail = Tail::start(*layout, &self.taps[..channels], arena);
            }
            None => {}
        }
    }

    /// How far into the segment about `most` of the taps are.
    pub(super) fn sample_places(&self, most: usize) -> impl Iterator<Item = usize> {
        self.taps[0].sample_places(most)
    }
}
