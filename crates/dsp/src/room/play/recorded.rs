//! Plays a recording as it is: its first chunk by taps, so with no latency, and the rest by FFT.

use std::ops::Range;

use super::convolution::Convolution;
use crate::CHUNK;
use crate::room::analysis::exact::OUTER_BANDS;
use crate::room::analysis::model::Model;
use crate::room::analysis::model::Recorded;
use crate::room::analysis::paths::ends;
use crate::room::contour::Envelope;
use crate::room::dimensions::{Chunks, Parts, SILENCE};
use crate::room::tail::blend::{Fader, GainRamp};
use crate::signal::convolver::Layout;
use crate::signal::level::db_to_gain;
use crate::signal::line::{self, Line};
use crate::signal::taps::{Tap, sum_taps};

/// Each partition has one gain, so it is at most this many times shorter than its delay.
const EARLY_FINENESS: usize = 4;
const LATE_FINENESS: usize = 6;
const LONGEST_BLOCK: usize = 1 << 15;

/// How long the gain of the first chunk takes to change.
const SMOOTHING_S: f32 = 0.04;
/// Fainter gains become silence, which costs nothing.
const FAINTEST_DB: f32 = -140.0;

pub struct RecordedPlayer {
    /// The taps of each path's first chunk.
    heads: Box<[Box<[Tap]>]>,
    head_fader: Fader,
    head_gain: GainRamp,
    early: Convolution,
    late: Convolution,
}

impl RecordedPlayer {
    pub fn new(model: &Model, recorded: &Recorded) -> Self {
        let (count, length) = (model.paths.len(), model.convolved_frames());
        let whole = model.paths.iter().map(|path| &path.convolved[..]);
        let head = |samples: &[f32]| {
            let taps = samples.iter().take(CHUNK).enumerate();
            let taps = taps.filter(|(_, weight)| **weight != 0.0);
            taps.map(|(delay, &weight)| line::tap(delay, weight))
                .collect()
        };
        let split = recorded.split.min(length);
        let early = Layout::fine(CHUNK, split, LONGEST_BLOCK, EARLY_FINENESS);
        let late = Layout::fine(recorded.split, length, LONGEST_BLOCK, LATE_FINENESS);
        let bands = (0..2).flat_map(|end| recorded.bands.iter().map(move |both| &both[end][..]));
        Self {
            heads: whole.clone().map(head).collect(),
            head_fader: Fader::new(SMOOTHING_S, model.sample_rate_hz),
            head_gain: GainRamp::between(1.0, 1.0),
            early: Convolution::new(early, count, whole.clone().map(|path| &path[..split])),
            late: Convolution::new(late, count, whole.chain(bands)),
        }
    }

    pub fn clear(&mut self) {
        self.early.clear();
        self.late.clear();
    }

    pub fn reshape(&mut self, model: &Model, envelope: &Envelope, is_first: bool) {
        let gain = |band: Option<usize>, frames: Range<usize>| {
            let centre = frames
                .start
                .midpoint(frames.end)
                .saturating_sub(model.onset);
            match envelope.recorded_db(band, centre as f32 / model.sample_rate_hz as f32) {
                _ if !model.has_tail() => 1.0,
                db if db > FAINTEST_DB => db_to_gain(db),
                _ => 0.0,
            }
        };
        match gain(None, 0..CHUNK) {
            head if is_first => self.head_fader.0.jump(head),
            head => self.head_fader.0.aim(head),
        }
        self.early.set_gains(|_, frames| gain(None, frames));
        // The whole recording holds the outer bands too, so their own paths add only the difference.
        self.late.set_gains(|band, frames| match band {
            0 => gain(None, frames),
            _ => gain(Some(OUTER_BANDS[band - 1]), frames.clone()) - gain(None, frames),
        });
    }

    #[inline(always)]
    pub fn render(&mut self, input: &Chunks, output: &mut Parts) {
        self.head_gain = self.head_fader.next();
        self.early.render(input, &mut output.early);
        self.late.render(input, &mut output.late);
    }

    pub fn has_head(&self) -> bool {
        self.heads.iter().any(|taps| !taps.is_empty())
    }

    /// What the first chunk of each path makes of the present chunk of `lines`, `delay` frames late.
    #[inline(always)]
    pub fn head(&self, lines: &[Line], delay: usize) -> Chunks {
        let (mut sums, mut output) = (SILENCE, SILENCE);
        for (index, taps) in self.heads.iter().enumerate() {
            let [from, to] = ends(index, self.heads.len());
            let Some(line) = lines.get(from) else {
                continue;
            };
            let table = [*line.read(delay + CHUNK), *line.read(delay)];
            sum_taps(table.as_flattened(), taps, CHUNK as u32, &mut sums[to]);
        }
        (sums.iter().zip(&mut output)).for_each(|(sum, output)| self.head_gain.add(sum, output));
        output
    }
}
