//! A track's channels and its sidechain, as they come in, and the hits that they hold.

use super::detector::Detector;
use crate::signal::grid::Run;
use crate::signal::level::{peak, sanitise};
use crate::signal::line::Line;
use crate::signal::vector;
use crate::variation::SIDES;
use crate::{CHUNK, Chunk};

pub(crate) struct Input {
    pub lines: Box<[Line]>,
    /// Whether hits are looked for in the sidechain, which is otherwise not kept.
    pub is_keyed: bool,
    sidechain: [Chunk; SIDES],
}

impl Input {
    pub fn new(channel_count: usize, reach: usize) -> Self {
        Self {
            lines: (0..channel_count).map(|_| Line::straight(reach)).collect(),
            is_keyed: false,
            sidechain: [[0.0; CHUNK]; SIDES],
        }
    }

    /// Copies a run into the present chunk.
    pub fn take(&mut self, channels: &[&mut [f32]], sidechain: &[&[f32]], run: Run) {
        let start = run.in_block().start;
        for (index, line) in self.lines.iter_mut().enumerate() {
            let channel = channels.get(index).map_or(&[][..], |channel| channel);
            copy_safely(channel, start, &mut line.present_mut()[run.in_chunk()]);
        }
        if self.is_keyed {
            for (index, key) in self.sidechain.iter_mut().enumerate() {
                let channel = sidechain.get(index).copied().unwrap_or_default();
                copy_safely(channel, start, &mut key[run.in_chunk()]);
            }
        }
    }

    /// The largest magnitude in the first `frames` of the present chunk.
    pub fn peak(&self, frames: usize) -> f32 {
        let peaks = self.lines.iter().map(|line| peak(&line.read(0)[..frames]));
        peaks.fold(0.0, f32::max)
    }

    pub fn is_key_silent(&self) -> bool {
        !self.is_keyed || peak(self.sidechain.as_flattened()) == 0.0
    }

    /// Hands the detector a whole chunk.
    pub fn feed(&self, detector: &mut Detector) {
        if self.is_keyed {
            return detector.bands.hear(0, self.sidechain.each_ref());
        }
        for (pair, lines) in self.lines.chunks(SIDES).enumerate() {
            let (left, right) = (&lines[0], &lines[lines.len() - 1]);
            detector.bands.hear(pair, [left.read(0), right.read(0)]);
        }
    }
}

/// Copies from frame `start` of `source`. Samples within full scale keep their exact bits.
#[inline]
fn copy_safely(source: &[f32], start: usize, target: &mut [f32]) {
    let source = source.get(start..).unwrap_or_default();
    let (copied, missing) = target.split_at_mut(source.len().min(target.len()));
    missing.fill(0.0);
    let is_tame = vector::run_loops(
        #[inline(always)]
        || {
            (copied.iter_mut().zip(source)).fold(true, |all, (copy, &sample)| {
                *copy = sample;
                all & (sample.abs() <= 1.0)
            })
        },
    );
    if !is_tame {
        let wild = copied
            .iter_mut()
            .filter(|sample| !(-1.0..=1.0).contains(*sample));
        wild.for_each(|sample| *sample = sanitise(*sample));
    }
}
