//! How a note moves once its attack, its decay and any glide are taken out: what Life plays.

use std::ops::Range;

use super::envelopes::{Row, TRACKS};
use crate::signal::buffer::STEREO;
use crate::signal::fast::exp;
use crate::signal::level::{dot, rms, sum};

/// Less than this holds no cycle of a vibrato or a beat.
const SHORTEST_S: f32 = 0.28;
/// A trend is a straight line, with one more bend for each so many seconds: of level, and of pitch.
const LEVEL_BEND_S: f32 = 0.9;
const PITCH_BEND_S: f32 = 0.35;
/// A partial has begun once it is within 10 dB of its level in the segment. If that takes longer
/// than a beat's dip, it belongs to a later string of a chord, and has an attack of this length.
const BEGUN_NEPERS: f32 = -1.15;
const LONGEST_DIP_S: f32 = 0.12;
const ATTACK_S: f32 = 0.06;
/// No partial rises more than 10 dB above its mean.
const HIGHEST_NEPERS: f32 = 1.15;
/// The pitch is judged over about two cycles of vibrato. Half a semitone from the segment's is
/// another note, and with less than this share of its vibrato the note had not yet settled.
const JUDGED_S: f32 = 0.3;
const OTHER_NOTE: f32 = 0.03;
const SETTLED_SHARE: f32 = 0.6;
/// About five cents.
const LEAST_VIBRATO: f32 = 0.003;
/// The pitch curve is scaled within these limits to the depth that it has in the segment.
const VIBRATO_SCALE: [f32; 2] = [0.5, 1.5];
/// Under a vibrato, what is left in the phases is mostly that vibrato's echo in the body and the room.
/// Joins break its step with the pitch, so in full it would sound like a chorus.
const PHASE_SHARE_UNDER_VIBRATO: f32 = 0.5;

pub(crate) struct Movement {
    /// Each level has a mean power of 1, and each phase and the pitch a mean of 0.
    pub rows: Vec<Row>,
    pub row_rate_hz: f32,
    /// How much louder each partial would be with its levels doubled, in nepers.
    pub excess: [[f32; TRACKS]; STEREO],
    /// The row that stands for the segment's first frame; it may lie outside the rows.
    pub segment_row: f32,
}

impl Movement {
    /// From those of the `steady` rows that belong with the `segment`'s. `None` if they are too few.
    pub(super) fn new(
        all: &[Row],
        steady: Range<usize>,
        segment: Range<f32>,
        row_rate_hz: f32,
        tracks: usize,
    ) -> Option<Self> {
        let count = |duration_s: f32| (duration_s * row_rate_hz) as usize;
        let held =
            (segment.start as usize).max(steady.start)..(segment.end as usize).min(steady.end);
        let kept = same_note(
            all.get(..steady.end)?,
            steady.start,
            held.clone(),
            count(JUDGED_S),
        )?;
        let mut rows = all[kept.clone()].to_vec();
        if rows.len() < count(SHORTEST_S) {
            return None;
        }
        let [level_trends, pitch_trends] = [LEVEL_BEND_S, PITCH_BEND_S]
            .map(|bend_s| polynomials(rows.len(), 2 + rows.len() / count(bend_s)));
        let mut depth = 0.0;
        edit(
            &mut rows,
            |row| &mut row.pitch,
            |pitch| {
                detrend(pitch, &pitch_trends);
                depth = rms(&pitch[held.start - kept.start..held.end - kept.start]);
                let scale = (depth / rms(pitch).max(f32::MIN_POSITIVE))
                    .clamp(VIBRATO_SCALE[0], VIBRATO_SCALE[1]);
                pitch.iter_mut().for_each(|pitch| *pitch *= scale);
            },
        );
        let phase_share = if depth > LEAST_VIBRATO {
            PHASE_SHARE_UNDER_VIBRATO
        } else {
            1.0
        };
        let mut excess = [[0.0; TRACKS]; STEREO];
        for track in 0..tracks {
            let has_begun =
                |row: &Row| row.levels[0][track].max(row.levels[1][track]) > BEGUN_NEPERS;
            let start = match rows.iter().position(has_begun).unwrap_or(rows.len()) {
                start if start > count(LONGEST_DIP_S) => start + count(ATTACK_S),
                _ => 0,
            };
            let start = (start + count(SHORTEST_S) / 2 < rows.len()).then_some(start);
            edit(
                &mut rows,
                |row| &mut row.phases[track],
                |phases| {
                    mirror(phases, start);
                    detrend(phases, &pitch_trends);
                    phases.iter_mut().for_each(|phase| *phase *= phase_share);
                },
            );
            for (channel, excess) in excess.iter_mut().enumerate() {
                edit(
                    &mut rows,
                    |row| &mut row.levels[channel][track],
                    |levels| {
                        mirror(levels, start);
                        detrend(levels, &level_trends);
                        for ceiling in [HIGHEST_NEPERS, f32::MAX] {
                            let mean = mean_level(levels, 1.0);
                            (levels.iter_mut())
                                .for_each(|level| *level = (*level - mean).min(ceiling));
                        }
                        excess[track] = mean_level(levels, 2.0);
                    },
                );
            }
        }
        Some(Self {
            rows,
            row_rate_hz,
            excess,
            segment_row: segment.start - kept.start as f32,
        })
    }
}

/// `held`, and the rows from `first` on to either side of it for as long as they have its pitch and its vibrato.
fn same_note(rows: &[Row], first: usize, held: Range<usize>, span: usize) -> Option<Range<usize>> {
    let measure = |range: Range<usize>| {
        let mut pitch: Vec<f32> = rows[range].iter().map(|row| row.pitch).collect();
        let mean = sum(&pitch) / pitch.len() as f32;
        pitch.iter_mut().for_each(|pitch| *pitch -= mean);
        (mean, rms(&pitch))
    };
    let (mean, depth) = (!held.is_empty()).then(|| measure(held.clone()))?;
    let is_alike = |start: usize| {
        let (other_mean, other_depth) = measure(start..rows.len().min(start + span));
        (other_mean - mean).abs() < OTHER_NOTE
            && (depth < LEAST_VIBRATO || other_depth > SETTLED_SHARE * depth)
    };
    let start = (first..held.start)
        .rev()
        .take_while(|&start| is_alike(start))
        .last();
    let end = (held.end..=rows.len())
        .take_while(|&end| is_alike(end.saturating_sub(span).max(first)))
        .last();
    // The last stretch that is alike is only partly so.
    let start = start.map_or(held.start, |start| match start == first {
        true => start,
        false => held.start.min(start + span / 2),
    });
    let end = end.map_or(held.end, |end| match end == rows.len() {
        true => end,
        false => held.end.max(end.saturating_sub(span / 2)),
    });
    Some(start..end)
}

/// Lets `change` work on one value of every row.
fn edit(rows: &mut [Row], value: impl Fn(&mut Row) -> &mut f32, change: impl FnOnce(&mut [f32])) {
    let mut column: Vec<f32> = rows.iter_mut().map(|row| *value(row)).collect();
    change(&mut column);
    (rows.iter_mut().zip(column)).for_each(|(row, new)| *value(row) = new);
}

/// Fills what lies before `start` with reflections of the rest, or all with 0 if there is no start.
fn mirror(values: &mut [f32], start: Option<usize>) {
    let Some(start) = start else {
        return values.fill(0.0);
    };
    let length = values.len() - start;
    for distance in 0..start {
        let folded = distance % (2 * length);
        values[start - 1 - distance] = values[start + folded.min(2 * length - 1 - folded)];
    }
}

/// The first `count` polynomials that are orthonormal over `length` points.
fn polynomials(length: usize, count: usize) -> Vec<Vec<f32>> {
    let mut all: Vec<Vec<f32>> = Vec::new();
    while all.len() < count {
        let raised = |(at, x): (usize, &f32)| x * (at as f32 - length as f32 / 2.0);
        let mut next = match all.last() {
            Some(last) => last.iter().enumerate().map(raised).collect(),
            None => vec![1.0; length],
        };
        detrend(&mut next, &all);
        let size = dot(&next, &next).sqrt();
        all.push(next.iter().map(|x| x / size).collect());
    }
    all
}

fn detrend(values: &mut [f32], trends: &[Vec<f32>]) {
    for trend in trends {
        let amount = dot(values, trend);
        (values.iter_mut().zip(trend)).for_each(|(value, x)| *value -= amount * x);
    }
}

/// The level of the mean power, with `levels` at `depth`.
fn mean_level(levels: &[f32], depth: f32) -> f32 {
    let powers = levels.iter().map(|level| exp(2.0 * depth * level));
    (powers.sum::<f32>() / levels.len() as f32).ln() / 2.0
}
