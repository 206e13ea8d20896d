//! What a precise voice plays until its model arrives: the segment itself.
//!
//! Noise gives each partial a random level, from which the steady ones would then lurch. The
//! recording has the right levels, and phases that they can carry on from.

use crate::signal::buffer::{STEREO, add_ramped};
use crate::signal::level::dot;
use crate::signal::ramp::smooth_step;
use crate::signal::random::Random;
use crate::sustain::analysis::segment::{Segment, edge_frames};
use crate::{CHUNK, Chunk};

/// Playing starts this long before the segment's middle. Partials are measured there, and that is
/// about when the model takes over.
const LEAD_S: f32 = 0.08;
/// The crossfade to the model, and to an earlier place when the segment runs out.
const CROSSFADE_S: f32 = 0.03;
/// A jump lands where the waveform matches best within this long, a period of the lowest notes, …
const SEARCH_S: f32 = 0.012;
/// … of which this many places are tried.
const SEARCH_PLACES: usize = 256;

/// A crossfade that keeps the level of two signals with a known correlation.
#[derive(Clone, Copy)]
struct Crossfade {
    chunks_done: usize,
    chunks: usize,
    correlation: f32,
}

impl Crossfade {
    fn new(frames: usize, correlation: f32) -> Self {
        Self {
            chunks_done: 0,
            chunks: (frames / CHUNK).max(1),
            correlation: correlation.clamp(0.0, 1.0),
        }
    }

    /// The next chunk of the mix, and whether that was the last.
    fn mix(&mut self, old: &[Chunk; STEREO], new: &[Chunk; STEREO]) -> ([Chunk; STEREO], bool) {
        let gains = [self.chunks_done, self.chunks_done + 1].map(|done| {
            let share = smooth_step(done as f32 / self.chunks as f32);
            let power = 1.0 - 2.0 * share * (1.0 - share) * (1.0 - self.correlation);
            [1.0 - share, share].map(|gain| gain / power.sqrt())
        });
        let mut output = [[0.0; CHUNK]; STEREO];
        for (side, chunk) in output.iter_mut().enumerate() {
            add_ramped(chunk, &old[side], gains.map(|[old, _]| old));
            add_ramped(chunk, &new[side], gains.map(|[_, new]| new));
        }
        self.chunks_done += 1;
        (output, self.chunks_done >= self.chunks)
    }
}

pub(super) struct StandIn {
    /// The next frame of the segment to be played.
    position: usize,
    /// The place that is being left after a jump.
    leaving: Option<(usize, Crossfade)>,
    handover: Option<Crossfade>,
    random: Random,
}

impl StandIn {
    pub fn new(segment: &Segment, seed: u64) -> Self {
        let start = (segment.frames() / 2).saturating_sub(frames_in(LEAD_S, segment));
        Self {
            position: start.max(margin(segment)),
            leaving: None,
            handover: None,
            random: Random::new(seed),
        }
    }

    /// The next frame of the segment to be played, until the handover has begun.
    pub fn position(&self) -> Option<usize> {
        self.handover.is_none().then_some(self.position)
    }

    /// Begins to give way to a stream that has this correlation with it.
    pub fn hand_over(&mut self, segment: &Segment, correlation: f32) {
        self.handover = Some(Crossfade::new(frames_in(CROSSFADE_S, segment), correlation));
    }

    /// The next chunk, with `successor` in it during the handover, and whether that was the last.
    pub fn render(
        &mut self,
        segment: &Segment,
        successor: impl FnOnce() -> [Chunk; STEREO],
    ) -> ([Chunk; STEREO], bool) {
        let own = self.play(segment);
        match &mut self.handover {
            Some(crossfade) => crossfade.mix(&own, &successor()),
            None => (own, false),
        }
    }

    fn play(&mut self, segment: &Segment) -> [Chunk; STEREO] {
        let (start, end) = (margin(segment), segment.frames() - margin(segment));
        let fade_frames = frames_in(CROSSFADE_S, segment).min((end - start) / 4);
        if self.leaving.is_none() && self.position + fade_frames + CHUNK > end {
            self.jump(segment, start..start.midpoint(end), fade_frames);
        }
        let new = read(segment, &mut self.position);
        let Some((position, crossfade)) = &mut self.leaving else {
            return new;
        };
        let (mixed, has_ended) = crossfade.mix(&read(segment, position), &new);
        self.leaving.take_if(|_| has_ended);
        mixed
    }

    fn jump(&mut self, segment: &Segment, within: std::ops::Range<usize>, fade_frames: usize) {
        let samples = segment.samples(segment.louder_channel());
        let reach = frames_in(SEARCH_S, segment).min(within.len()).max(1);
        let run = |start: usize| {
            samples
                .get(start..start + reach.min(fade_frames))
                .unwrap_or_default()
        };
        let here = run(self.position);
        let correlation = |start: usize| {
            let there = run(start);
            dot(here, there)
                / (dot(here, here) * dot(there, there))
                    .sqrt()
                    .max(f32::MIN_POSITIVE)
        };
        let first = within.start + self.random.index(within.len().saturating_sub(reach) + 1);
        let places = (first..first + reach).step_by(reach.div_ceil(SEARCH_PLACES));
        let best = places.map(|place| (correlation(place), place));
        let (correlation, place) = best
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .unwrap_or((0.0, first));
        self.leaving = Some((self.position, Crossfade::new(fade_frames, correlation)));
        self.position = place;
    }
}

fn read(segment: &Segment, position: &mut usize) -> [Chunk; STEREO] {
    let start = std::mem::replace(position, *position + CHUNK);
    [0, 1].map(|channel| {
        let rest = segment.padded(channel).get(CHUNK + start..);
        *rest.and_then(<[f32]>::first_chunk).unwrap_or(&[0.0; CHUNK])
    })
}

/// The frames at each end that are not played, since they are faded.
fn margin(segment: &Segment) -> usize {
    (edge_frames(segment.frames(), segment.sample_rate_hz()) as usize).min(segment.frames() / 4)
}

fn frames_in(duration_s: f32, segment: &Segment) -> usize {
    (duration_s * segment.sample_rate_hz() as f32) as usize
}
