//! Velvet noise through a mix of two filters, at about the same cost at any density and length.
//!
//! Moving taps can play all of a filter, and they do when that is cheap or nothing else is ready.
//! Otherwise a [`Tail`] takes over all of it, or all but its head. The samples are the same either
//! way, so the change needs no crossfade.

mod arena;
mod moving_taps;
mod offline;
mod pulses;
mod tail;

#[cfg(test)]
mod tests;

pub(crate) use arena::Arena;
use moving_taps::MovingTaps;
pub(super) use offline::ConvolvedTrain;
pub(super) use pulses::PulseTrain;
use tail::Tail;

use crate::Chunk;
use crate::signal::buffer::{STEREO, add_ramped};
use crate::signal::convolver::Layout;
use crate::sustain::analysis::partitions::{FILTERS, HEAD_FRAMES, Partitions, Timing};
use crate::sustain::analysis::segment::Segment;

/// A tail starts once taps cost this many times as much, and stops once they cost the same.
const STARTING_ADVANTAGE: f32 = 1.25;
/// Up to this many taps can stand in for every layer's tail at once, at no notice. With more, a
/// tail does not count on Density keeping still, nor on a silent filter staying so.
const STANDBY_TAPS: usize = 4_000;
/// Density and Width count as still after this many chunks.
const STILL_CHUNKS: usize = 750;
/// Catching up may cost this fraction of what the taps that stand in do.
const CATCH_UP_DIVISOR: usize = 5;
/// A noise would like to warm up if it starts with more taps than this, over all filters, …
const MOST_STARTING_TAPS: f64 = 10_000.0;
/// … for this many chunks, and one more for each so many frames of the segment. Stored projects
/// rely on all three.
const WARM_UP_CHUNKS: usize = 96;
const FRAMES_PER_WARM_UP_CHUNK: usize = 1_536;
/// In each of them it draws this many pulses, or works as hard as this many taps would.
const WARM_UP_PULSES: f64 = 1_500.0;
const WARM_UP_TAPS: usize = 3_000;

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

/// What a chunk of velvet noise is made from.
#[derive(Clone, Copy)]
pub(super) struct Mix<'a> {
    pub segment: Filter<'a>,
    pub residual: Option<Filter<'a>>,
    pub spacing_frames: f64,
    pub width: f32,
    pub channel_count: usize,
}

impl<'a> Mix<'a> {
    pub fn filters(&self) -> [Option<Filter<'a>>; FILTERS] {
        [Some(self.segment), self.residual]
    }

    /// How many taps are on the segment once the spacing has stayed for as long.
    pub fn steady_taps(&self) -> f64 {
        self.frames() as f64 / self.spacing_frames
    }

    pub fn warm_up_chunks(&self) -> usize {
        let is_heavy = self.steady_taps() * self.heard_count() as f64 > MOST_STARTING_TAPS;
        usize::from(is_heavy) * (WARM_UP_CHUNKS + self.frames() / FRAMES_PER_WARM_UP_CHUNK)
    }

    fn frames(&self) -> usize {
        self.segment.segment.frames()
    }

    fn heard_count(&self) -> usize {
        let heard = self
            .filters()
            .into_iter()
            .flatten()
            .filter(Filter::is_heard);
        heard.count()
    }

    fn layout(&self, timing: Timing) -> &'a Layout {
        self.segment.segment.partitions.spectra(0, timing).layout()
    }

    fn partitions(&self, is_standing_by: bool) -> [Option<&'a Partitions>; FILTERS] {
        self.filters().map(|filter| {
            let filter = filter.filter(|filter| is_standing_by || filter.is_heard())?;
            Some(&filter.segment.partitions)
        })
    }
}

/// The pulses of one voice.
pub(crate) struct VelvetNoise {
    taps: [MovingTaps; STEREO],
    tail: Option<Tail>,
    /// Whether nothing has been done since the start, so that any tail is an earlier voice's.
    is_fresh: bool,
    /// The last chunk's spacing and width.
    pattern: Option<(f64, f32)>,
    /// Chunks until they count as still.
    moving_chunks: usize,
}

impl VelvetNoise {
    pub fn new() -> Self {
        Self {
            taps: [(); STEREO].map(|()| MovingTaps::new()),
            tail: None,
            is_fresh: true,
            pattern: None,
            moving_chunks: 0,
        }
    }

    /// Keeps room for segments of `length_s` alone.
    pub fn shrink_to(&mut self, length_s: f32) {
        (self.taps.iter_mut()).for_each(|taps| taps.shrink_to(length_s));
    }

    /// Maps enough memory for any density and length.
    pub fn make_resident(&mut self) {
        self.taps.iter_mut().for_each(MovingTaps::make_resident);
    }

    pub(super) fn start(&mut self, train: impl Fn(usize) -> PulseTrain) {
        for (channel, taps) in self.taps.iter_mut().enumerate() {
            taps.start(train(channel));
        }
        (self.is_fresh, self.pattern, self.moving_chunks) = (true, None, 0);
    }

    /// Gives back what was borrowed from `arena`, for a voice that has ended.
    pub fn release(&mut self, arena: &mut Arena) {
        if let Some(tail) = self.tail.take() {
            tail.stop(arena);
        }
    }

    /// Before the first chunk, draws some of the lead's pulses, or runs a tail through some.
    pub(super) fn warm_up(&mut self, mix: &Mix, arena: &mut Arena) {
        if std::mem::take(&mut self.is_fresh) {
            self.release(arena);
        }
        let (taps, filters) = (&mut self.taps[..mix.channel_count], mix.partitions(true));
        let frames = (WARM_UP_PULSES * mix.spacing_frames) as usize;
        let mut is_ready = filters.iter().flatten().all(|filter| filter.is_complete());
        for taps in taps.iter_mut() {
            is_ready &= taps.fill(frames, mix.width);
        }
        if is_ready && self.tail.is_none() {
            self.tail = Tail::start(
                Timing::Following,
                *mix.layout(Timing::Following),
                taps,
                arena,
            );
        }
        if let Some(tail) = &mut self.tail {
            for (channel, taps) in taps.iter().enumerate() {
                tail.advance(channel, taps, filters, WARM_UP_TAPS, arena);
            }
        }
    }

    /// Adds the next chunk.
    pub(super) fn add(&mut self, mix: &Mix, arena: &mut Arena, output: &mut [Chunk]) {
        for taps in &mut self.taps[..mix.channel_count] {
            taps.advance(mix.frames(), mix.spacing_frames, mix.width);
        }
        self.choose_tail(mix, arena);
        let partitions = mix.partitions(self.taps[0].count() > STANDBY_TAPS);
        for (channel, (chunk, taps)) in output.iter_mut().zip(&self.taps).enumerate() {
            if let Some(tail) = &mut self.tail {
                tail.advance(
                    channel,
                    taps,
                    partitions,
                    taps.count() / CATCH_UP_DIVISOR,
                    arena,
                );
            }
            for (index, filter) in mix.filters().into_iter().enumerate() {
                let Some(Filter { segment, gains }) = filter.filter(Filter::is_heard) else {
                    continue;
                };
                let gains = gains.map(|gain| gain * segment.gain(channel));
                let tail = (self.tail.as_ref()).and_then(|tail| {
                    Some((tail.timing, tail.output(channel, index, taps.frame())?))
                });
                match tail {
                    Some((Timing::Leading, all)) => add_ramped(chunk, all, gains),
                    Some((Timing::Following, &(mut sum))) => {
                        taps.add_head(segment.partitions.head(channel), &mut sum);
                        add_ramped(chunk, &sum, gains);
                    }
                    None => add_ramped(chunk, &taps.sum(segment.padded(channel)), gains),
                }
            }
        }
    }

    /// Starts or stops a tail, by what the heard filters cost with it and without it.
    fn choose_tail(&mut self, mix: &Mix, arena: &mut Arena) {
        let timing = self.choose_timing(mix);
        let (layout, heard) = (mix.layout(timing), mix.heard_count());
        let share = match timing {
            Timing::Following => 1.0 - HEAD_FRAMES as f32 / mix.frames() as f32,
            Timing::Leading => 1.0,
        };
        let saved = share * (heard * self.taps[0].count()) as f32;
        let advantage = saved / Tail::cost(layout, heard) as f32;
        // The first chunk has all of the lead's pulses to draw, which is work enough.
        if std::mem::take(&mut self.is_fresh) {
            self.release(arena);
        } else if let Some(tail) = &self.tail {
            if advantage < 1.0 || !tail.fits(layout, mix.channel_count) {
                self.release(arena);
            }
        } else if advantage > STARTING_ADVANTAGE {
            self.tail = Tail::start(timing, *layout, &self.taps[..mix.channel_count], arena);
        }
    }

    fn choose_timing(&mut self, mix: &Mix) -> Timing {
        let pattern = (mix.spacing_frames, mix.width);
        self.moving_chunks = match self.pattern.replace(pattern) {
            Some(last) if last != pattern => STILL_CHUNKS,
            _ => self.moving_chunks.saturating_sub(1),
        };
        let is_leading = (self.tail.as_ref()).is_some_and(|tail| tail.timing == Timing::Leading);
        let is_light = self.taps[0].count().max(mix.steady_taps() as usize) <= STANDBY_TAPS;
        let can_lead = self.moving_chunks == 0 && !mix.layout(Timing::Leading).frames().is_empty();
        if can_lead && (is_leading || is_light) {
            Timing::Leading
        } else {
            Timing::Following
        }
    }

    /// How far into the segment about `most` of the taps are.
    pub(super) fn sample_places(&self, most: usize) -> impl Iterator<Item = usize> {
        self.taps[0].sample_places(most)
    }
}
