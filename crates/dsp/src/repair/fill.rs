//! Fills the holes in a take with the tone of the room around them.

use std::f32::consts::FRAC_PI_2;
use std::ops::Range;

use super::frames;
use super::pauses::{FADE_S, Sounding};
use super::predict::correction;
use super::tone::Tone;
use crate::signal::audio::{Audio, Frames};
use crate::signal::random::{Random, child_seed};

/// A live signal rests on zero for less than this.
const SHORTEST_SILENCE_S: f32 = 0.005;
/// A-law has no zero, and rests on this level or its opposite.
const A_LAW_SILENCE: f32 = 1.0 / 4_096.0;
/// The tone is learned from this much sound on each side of a hole, …
const CONTEXT_S: f32 = 8.0;
/// … and serves the holes in this much more.
const REUSE_S: f32 = 4.0;
/// A separate recording of the tone is used up to this length.
const LONGEST_TONE_S: f32 = 60.0;
/// One side of a hole is another room if it goes on this long without the common pauses, and yet
/// has pauses of its own that are this steady.
const SHORTEST_ROOM_S: f32 = 3.0;
const STEADY_EXCESS: f32 = 0.12;

/// An editor's fade is followed in blocks this long, for as long as they have this share of the
/// tone's power.
const FADE_BLOCK_S: f32 = 0.002;
const FADED_SHARE: f32 = 0.25;
/// Prediction looks back this far from an edge.
const PAST_S: f32 = 0.02;
/// It goes on for the longest if only the room is heard there, and less as a voice is louder.
const PREDICTED_S: Range<f32> = 0.001..0.015;

/// A take with its holes filled.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Filled {
    /// Outside `stretches`, every sample is as it was.
    pub audio: Audio,
    /// The holes in order, joined where they touch, and widened over any fades into them.
    pub stretches: Vec<Range<usize>>,
}

/// There is nothing to learn a tone from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("no room tone to learn from: it needs a fifth of a second of unbroken sound")]
#[non_exhaustive]
pub struct NoRoomTone;

/// The stretches in which no channel exceeds `ceiling`. At 0, they are digital silence, which
/// in A-law is not quite zero.
pub fn silences(take: &Audio, ceiling: f32) -> Vec<Range<usize>> {
    let shortest = frames(SHORTEST_SILENCE_S, take.sample_rate_hz()).max(1);
    // Every value of A-law is a multiple of that level, which tells it from finer codings.
    let is_a_law = |x: &f32| (x / A_LAW_SILENCE).fract() == 0.0;
    let has_a_law_steps = take.channels().iter().flatten().all(is_a_law);
    let ceiling = ceiling.max(if has_a_law_steps { A_LAW_SILENCE } else { 0.0 });
    let sounds = |&frame: &usize| take.channels().iter().any(|c| c[frame].abs() > ceiling);
    let (mut found, mut probe) = (Vec::new(), 0);
    // A silence that is long enough cannot lie between two probes.
    while probe < take.frames() {
        let end = (probe..take.frames()).find(sounds).unwrap_or(take.frames());
        let start = (0..end).rfind(sounds).map_or(0, |last| last + 1);
        if end - start >= shortest {
            found.push(start..end);
        }
        probe = end + shortest;
    }
    found
}

/// Replaces `holes` with room tone, learned from the pauses around each or from those in `tone`.
/// `progress` is told the share done.
pub fn fill(
    take: Audio,
    holes: &[Range<usize>],
    tone: Option<&Audio>,
    seed: u64,
    progress: &mut dyn FnMut(f32),
) -> Result<Filled, NoRoomTone> {
    let (rate_hz, holes) = (take.sample_rate_hz(), merged(holes, take.frames()));
    if holes.is_empty() {
        return Ok(Filled {
            audio: take,
            stretches: holes,
        });
    }
    let given = tone.map(|tone| {
        let longest = frames(LONGEST_TONE_S, tone.sample_rate_hz());
        tone.excerpt(0..tone.frames().min(longest))
            .resampled(rate_hz)
    });
    let source = given.as_ref().unwrap_or(&take);
    let mut avoided = silences(source, 0.0);
    avoided.extend(holes.iter().filter(|_| given.is_none()).cloned());
    let avoided = merged(&avoided, source.frames());
    let mut rooms = Rooms {
        sounding: Sounding::new(source.channels(), rate_hz, &avoided).ok_or(NoRoomTone)?,
        is_one_room: given.is_some(),
        latest: None,
    };

    let mut patches: Vec<(Range<usize>, Vec<Vec<f32>>)> = Vec::new();
    for (index, hole) in holes.iter().enumerate() {
        let earliest = patches.last().map_or(0, |(stretch, _)| stretch.end);
        let latest = holes
            .get(index + 1)
            .map_or(take.frames(), |next| next.start);
        let margin = frames(FADE_S + PAST_S, rate_hz);
        let span = hole.start.saturating_sub(margin).max(earliest)..latest.min(hole.end + margin);
        let mut random = Random::new(child_seed(seed, hole.start as u64));
        let made = rooms.render(take.channels(), span.clone(), hole, &mut random);
        patches.push(join(&take, made, span, hole));
        progress(hole.end as f32 / take.frames() as f32);
    }

    let mut channels = take.into_channels();
    let apply = |(stretch, patch): (Range<usize>, Vec<Vec<f32>>)| {
        for (channel, samples) in channels.iter_mut().zip(patch) {
            channel[stretch.clone()].copy_from_slice(&samples);
        }
        stretch
    };
    let stretches = patches.into_iter().map(apply).collect();
    let audio = Audio::new(channels, rate_hz);
    Ok(Filled { audio, stretches })
}

/// Sorted, apart, not empty and within the take.
fn merged(holes: &[Range<usize>], frames: usize) -> Vec<Range<usize>> {
    let mut holes: Vec<_> = holes.iter().map(|h| h.start..h.end.min(frames)).collect();
    holes.retain(|hole| !hole.is_empty());
    holes.sort_by_key(|hole| hole.start);
    holes.dedup_by(|next, last| {
        let touches = next.start <= last.end;
        if touches {
            last.end = last.end.max(next.end);
        }
        touches
    });
    holes
}

/// The tone at each place in a take.
struct Rooms<'a> {
    sounding: Sounding<'a>,
    is_one_room: bool,
    /// With the frame of `sounding` around which it was learned.
    latest: Option<(usize, Tone)>,
}

impl Rooms<'_> {
    fn render(
        &mut self,
        take: &[Vec<f32>],
        span: Range<usize>,
        hole: &Range<usize>,
        random: &mut Random,
    ) -> Vec<Vec<f32>> {
        let mut render = |tone: &Tone| tone.render(take, span.clone(), hole, random);
        let sounding = &mut self.sounding;
        let count = sounding.starts.len();
        let (place, reach) = match self.is_one_room {
            true => (0, count),
            false => (
                sounding.starts.partition_point(|&start| start < hole.start),
                sounding.count(CONTEXT_S),
            ),
        };
        let sides = [
            place.saturating_sub(reach)..place,
            place..count.min(place + reach),
        ];
        let around = sides[0].start..sides[1].end;
        let pauses = sounding.pauses(around.clone()).frames;
        let mut is_another_room = |side: &Range<usize>| {
            side.len() >= sounding.count(SHORTEST_ROOM_S)
                && !pauses.iter().any(|pause| side.contains(pause))
                && sounding.pauses(side.clone()).least_excess <= STEADY_EXCESS
        };
        if sides.iter().any(&mut is_another_room) {
            self.latest = None;
            let [before, after] = sides.map(|side| {
                let pauses = sounding.pauses(side.clone()).frames;
                render(&Tone::learn(sounding, side, &pauses))
            });
            return crossfade(
                before,
                &after,
                hole.start - span.start..hole.end - span.start,
            );
        }
        let is_near = |(learned, _): &(usize, Tone)| place - learned <= sounding.count(REUSE_S);
        let latest = self.latest.take().filter(is_near);
        let latest = latest.unwrap_or_else(|| (place, Tone::learn(sounding, around, &pauses)));
        render(&self.latest.insert(latest).1)
    }
}

fn crossfade(mut before: Vec<Vec<f32>>, after: &[Vec<f32>], fade: Range<usize>) -> Vec<Vec<f32>> {
    for (before, after) in before.iter_mut().zip(after) {
        for (frame, (sample, after)) in before.iter_mut().zip(after).enumerate() {
            let share = (frame.saturating_sub(fade.start) as f32 / fade.len() as f32).min(1.0);
            let (rising, falling) = (FRAC_PI_2 * share).sin_cos();
            *sample = falling * *sample + rising * after;
        }
    }
    before
}

/// Fits the tone that was `made` for `span` to both edges of `hole`. Returns what it replaces, and with what.
fn join(
    take: &Audio,
    mut made: Vec<Vec<f32>>,
    span: Range<usize>,
    hole: &Range<usize>,
) -> (Range<usize>, Vec<Vec<f32>>) {
    let rate_hz = take.sample_rate_hz();
    let mut real = take.excerpt(span.clone()).into_channels();
    // The far edge is the near one with time reversed.
    let edges = [hole.start - span.start, span.end - hole.end].map(|edge| {
        let edge = lead_in(&real, &mut made, edge, hole.len() / 2, rate_hz);
        real.iter_mut()
            .chain(&mut made)
            .for_each(|samples| samples.reverse());
        edge
    });
    for samples in &mut made {
        samples.truncate(span.len() - edges[1]);
        samples.drain(..edges[0]);
    }
    (span.start + edges[0]..span.end - edges[1], made)
}

/// Bends up to `room` frames of `made` to follow from `real`, which stops or has faded out at
/// `edge`. Returns where `made` takes over.
fn lead_in(
    real: &[Vec<f32>],
    made: &mut [Vec<f32>],
    edge: usize,
    room: usize,
    rate_hz: u32,
) -> usize {
    // Differences stress the treble, whose level is steady even in a block this short.
    let treble = |channels: &[Vec<f32>], range: Range<usize>| {
        let pairs = channels
            .iter()
            .flat_map(|channel| channel[range.clone()].windows(2));
        pairs.map(|pair| (pair[1] - pair[0]).powi(2)).sum::<f32>() / range.len().max(1) as f32
    };
    let [block, fade, past] = [FADE_BLOCK_S, FADE_S, PAST_S].map(|s| frames(s, rate_hz).max(2));
    let tone = treble(made, 0..edge + room.min(past));
    let mut ends = (edge.saturating_sub(fade).max(block)..=edge)
        .rev()
        .step_by(block);
    let edge =
        (ends.find(|&end| treble(real, end - block..end) >= FADED_SHARE * tone)).unwrap_or(edge);

    let past = edge.saturating_sub(past)..edge;
    let quietness = (2.0 * tone / (treble(real, past.clone()) + f32::MIN_POSITIVE)).min(1.0);
    let predicted = frames(
        (quietness * PREDICTED_S.end).max(PREDICTED_S.start),
        rate_hz,
    )
    .min(room);
    for (real, made) in real.iter().zip(made) {
        let bend = correction(&real[past.clone()], &made[past.clone()], predicted);
        made[edge..]
            .iter_mut()
            .zip(bend)
            .for_each(|(x, bend)| *x += bend);
    }
    edge
}
