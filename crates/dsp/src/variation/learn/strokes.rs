//! Cuts one recording of many strokes into takes.

use std::ops::Range;

use super::spreads::median;
use crate::Audio;
use crate::signal::audio::Frames;
use crate::signal::level::{gain_to_db, peak};
use crate::signal::ramp::smooth_step;
use crate::variation::parameters::{AMOUNT, HOLD, LEVEL_MATCH, SCATTER};
use crate::variation::{Event, Humanizer, Program, frames_in};

/// The most takes that are learned from at once.
pub const MOST_TAKES: usize = 1_000;
/// The longest recording that counts as one hit.
pub const LONGEST_TAKE_S: f64 = 30.0;
/// Onsets that are closer than this are one stroke, as in a clap or a flam.
const HOLD_MS: f32 = 70.0;
/// A stroke this far from the usual level is another dynamic, or bleed. So soon after a stroke,
/// it is that stroke's own rattle.
const LEVEL_TOLERANCE_DB: f32 = 12.0;
const RATTLE_MS: f32 = 150.0;
/// A stroke is cut short if it is under half the usual length, and ends less than this far down.
const LEAST_FALL_DB: f32 = 20.0;
const ENDING_MS: f32 = 20.0;
/// An abrupt cut would splash into the quiet bands.
const FADE_MS: f32 = 3.0;
const BLOCK_FRAMES: usize = 8_192;

/// Why a stroke is left out.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Flaw {
    /// It is this many decibels below the usual stroke.
    #[error("{0:.0} dB softer than the others")]
    Soft(f32),
    /// It is this many above.
    #[error("{0:.0} dB louder than the others")]
    Loud(f32),
    /// The next stroke, or the end of the recording, comes too soon.
    #[error("cut short before it has died away")]
    CutShort,
    /// There are enough already.
    #[error("past the first {MOST_TAKES} strokes")]
    Surplus,
}

/// The strokes of one recording.
pub struct Strokes<'a> {
    recording: &'a Audio,
    strokes: Vec<(Range<usize>, Option<Flaw>)>,
}

impl<'a> Strokes<'a> {
    /// Each stroke runs from just before its attack to just before the next.
    pub fn find(recording: &'a Audio) -> Self {
        let frames = |duration_ms| frames_in(duration_ms, recording.sample_rate_hz() as f32);
        let level_db = |span: &Range<usize>| {
            let peaks = recording
                .channels()
                .iter()
                .map(|channel| peak(&channel[span.clone()]));
            gain_to_db(peaks.fold(0.0, f32::max))
        };
        let (mut edges, mut spans) = (onsets(recording), Vec::<Range<usize>>::new());
        edges.push(recording.frames());
        for span in edges.windows(2).map(|pair| pair[0]..pair[1]) {
            match spans.last_mut() {
                Some(last)
                    if last.len() < frames(RATTLE_MS)
                        && level_db(&span) < level_db(last) - LEVEL_TOLERANCE_DB =>
                {
                    last.end = span.end;
                }
                _ => spans.push(span),
            }
        }

        // Faint sounds may outnumber the strokes, so the usual level is that of the upper quartile.
        let mut levels_db: Vec<f32> = spans.iter().map(level_db).collect();
        levels_db.sort_by(f32::total_cmp);
        let usual_db = levels_db
            .get(3 * levels_db.len().saturating_sub(1) / 4)
            .copied()
            .unwrap_or(0.0);
        let mut lengths: Vec<f32> = spans
            .iter()
            .map(|span| span.len() as f32)
            .chain([0.0])
            .collect();
        let (usual_length, mut kept) = (median(&mut lengths), 0);
        let judge = |span: Range<usize>| {
            let ending = span.end - frames(ENDING_MS).min(span.len())..span.end;
            let (excess_db, fall_db) = (
                level_db(&span) - usual_db,
                level_db(&span) - level_db(&ending),
            );
            let flaw = match excess_db {
                _ if excess_db < -LEVEL_TOLERANCE_DB => Some(Flaw::Soft(-excess_db)),
                _ if excess_db > LEVEL_TOLERANCE_DB => Some(Flaw::Loud(excess_db)),
                _ if (span.len() as f32) < usual_length / 2.0 && fall_db < LEAST_FALL_DB => {
                    Some(Flaw::CutShort)
                }
                _ => (kept == MOST_TAKES).then_some(Flaw::Surplus),
            };
            kept += usize::from(flaw.is_none());
            (span, flaw)
        };
        let strokes = spans.into_iter().map(judge).collect();
        Self { recording, strokes }
    }

    /// How many there are, with those that are left out.
    pub fn count(&self) -> usize {
        self.strokes.len()
    }

    /// The time in seconds of each that is left out, and why it is.
    pub fn left_out(&self) -> impl Iterator<Item = (f64, Flaw)> {
        (self.strokes.iter()).filter_map(|(span, flaw)| Some((self.seconds(span.start), (*flaw)?)))
    }

    /// The time in seconds at which each of the others starts, and its sound.
    pub(crate) fn takes(&self) -> impl Iterator<Item = (f64, Audio)> {
        let rate_hz = self.recording.sample_rate_hz();
        let (fade, longest) = (
            frames_in(FADE_MS, rate_hz as f32),
            LONGEST_TAKE_S as usize * rate_hz as usize,
        );
        let kept = self.strokes.iter().filter(|(_, flaw)| flaw.is_none());
        kept.map(move |(span, _)| {
            let mut channels = (self
                .recording
                .excerpt(span.start..span.end.min(span.start + longest)))
            .into_channels();
            for channel in &mut channels {
                let gains = || (0..fade).map(|frame| smooth_step(frame as f32 / fade as f32));
                channel
                    .iter_mut()
                    .rev()
                    .zip(gains())
                    .for_each(|(sample, gain)| *sample *= gain);
                // A recording may start on its first attack.
                if span.start > 0 {
                    channel
                        .iter_mut()
                        .zip(gains())
                        .for_each(|(sample, gain)| *sample *= gain);
                }
            }
            (self.seconds(span.start), Audio::new(channels, rate_hz))
        })
    }

    fn seconds(&self, frame: usize) -> f64 {
        frame as f64 / f64::from(self.recording.sample_rate_hz())
    }
}

/// The frames, a few milliseconds before each attack, at which the player would change its filter.
fn onsets(recording: &Audio) -> Vec<usize> {
    let program = Program::default()
        .with(AMOUNT, 0.0)
        .with(SCATTER, 0.0)
        .with(HOLD, HOLD_MS)
        .with(LEVEL_MATCH, false);
    let mut humanizer = Humanizer::new(recording.sample_rate_hz(), recording.channel_count());
    let mut onsets = Vec::new();
    for start in (0..recording.frames()).step_by(BLOCK_FRAMES) {
        let mut block = (recording.excerpt(start..recording.frames().min(start + BLOCK_FRAMES)))
            .into_channels();
        let mut channels: Vec<_> = block.iter_mut().map(Vec::as_mut_slice).collect();
        let mut note: &mut dyn FnMut(Event) = &mut |event| {
            if let Event::Hit { frame } = event {
                onsets.push(frame as usize);
            }
        };
        humanizer.play(&program, &mut channels, &[], &mut note);
    }
    onsets
}
