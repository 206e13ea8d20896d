//! Finds where a recording really starts and ends.
//!
//! Quiet is not the same as silent: the lull between two waves and the gap between two ticks belong
//! to the sound. So an end is trimmed only if it is far quieter than anything inside.

use std::ops::Range;

use super::source::{Scale, quantile};
use crate::Audio;
use crate::signal::audio::Frames;
use crate::signal::level::{energy, power_to_db};

const BLOCK_S: f32 = 0.03;
/// Nothing this far below the loudest block counts for anything.
const AUDIBLE_RANGE_DB: f32 = 70.0;
/// The level that this many blocks reach is "loud", so that one bang does not set it.
const LOUD_BLOCKS: usize = 16;
/// Blocks this far below "loud" are silence.
const SILENCE_DB: f32 = 35.0;
/// The floor is the level that this share of the interior lies below.
const FLOOR_SHARE: f32 = 0.1;
/// An end that sinks this far below the floor is a fade.
const FADE_DEPTH_DB: f32 = 18.0;
/// A steady sound's floor is hardly below its peaks, so a fade is over when it comes this near.
const FLOOR_MARGIN_DB: f32 = 0.5;

/// A lone sound is unbroken within this much of its peak, …
const LONE_RANGE_DB: f32 = 22.0;
/// … and for at least this share of the time, all else is this far below that peak.
const BACKGROUND_SHARE: f32 = 0.4;
const BACKGROUND_DB: f32 = 28.0;

pub fn without_silent_ends(audio: &Audio) -> Range<usize> {
    choose_blocks(audio, kept_blocks).unwrap_or(0..audio.frames())
}

/// The one sound of a recording that is otherwise a faint background.
pub fn lone_sound(audio: &Audio) -> Option<Range<usize>> {
    choose_blocks(audio, |levels_db| {
        let peak_db = levels_db.iter().copied().reduce(f32::max)?;
        let is_near = |level_db: &f32| *level_db >= peak_db - LONE_RANGE_DB;
        let sound = levels_db.iter().position(is_near)?..levels_db.iter().rposition(is_near)? + 1;
        let background_db = quantile(levels_db.iter().copied(), BACKGROUND_SHARE);
        let is_alone = background_db <= peak_db - BACKGROUND_DB;
        (is_alone && levels_db[sound.clone()].iter().all(is_near)).then_some(sound)
    })
}

/// The frames of the blocks that `choose` picks by their levels.
fn choose_blocks(
    audio: &Audio,
    choose: impl Fn(&[f32]) -> Option<Range<usize>>,
) -> Option<Range<usize>> {
    let block = Scale::new(audio.frames(), audio.sample_rate_hz()).frames(BLOCK_S);
    let count = audio.frames() / block;
    let edge = |index: usize| (index as u64 * audio.frames() as u64 / count as u64) as usize;
    let level_db = |index: usize| {
        let frames = edge(index)..edge(index + 1);
        let channels = audio.channels().iter();
        let sum: f64 = channels.map(|c| energy(&c[frames.clone()])).sum();
        power_to_db(sum as f32 / frames.len() as f32)
    };
    let levels_db: Vec<f32> = (0..count).map(level_db).collect();
    choose(&levels_db).map(|chosen| edge(chosen.start)..edge(chosen.end))
}

fn kept_blocks(levels_db: &[f32]) -> Option<Range<usize>> {
    let above = |limit_db: f32| levels_db.iter().copied().filter(move |&l| l >= limit_db);
    let extent = |limit_db: f32| {
        let reaches = |&level: &f32| level >= limit_db;
        Some(levels_db.iter().position(reaches)?..levels_db.iter().rposition(reaches)? + 1)
    };

    let audible = above(quantile(levels_db.iter().copied(), 1.0) - AUDIBLE_RANGE_DB);
    let loud_share = 1.0 - LOUD_BLOCKS as f32 / audible.clone().count() as f32;
    let silence_db = quantile(audible, loud_share.max(0.5)) - SILENCE_DB;
    let sounding = extent(silence_db)?;
    // The two ends together may be as long as a gap inside, which keeps a sparse rhythm whole.
    let gaps = levels_db[sounding.clone()].split(|&level| level >= silence_db);
    let margin = gaps.map(<[f32]>::len).max()? / 2;
    let mut kept =
        sounding.start.saturating_sub(margin)..levels_db.len().min(sounding.end + margin);

    let interior = extent(quantile(above(silence_db), 0.5))?;
    let floor_db = quantile(levels_db[interior].iter().copied(), FLOOR_SHARE);
    let unfaded = extent(floor_db - FLOOR_MARGIN_DB)?;
    let fades = |end: &[f32]| end.iter().any(|&level| level < floor_db - FADE_DEPTH_DB);
    // The block next to a fade or to silence may hold some of it.
    let spare = usize::from(unfaded.len() > 2);
    if fades(&levels_db[..unfaded.start]) {
        kept.start = kept.start.max(unfaded.start + spare);
    }
    if fades(&levels_db[unfaded.end..]) {
        kept.end = kept.end.min(unfaded.end - spare);
    }
    (!kept.is_empty()).then_some(kept)
}
