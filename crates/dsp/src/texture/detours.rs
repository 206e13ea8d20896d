//! Plays a source without its strays.
//!
//! The walk knows nothing of them. Whatever reads a stray that is not to be heard gets its stand-in,
//! so no method, join or crossfade can let one through.

use std::ops::Range;

use super::splice::Splice;
use super::strays::{MOST_STRAYS, Stray, Strays};
use crate::CHUNK;
use crate::signal::audio::Frames;

/// Once heard, a rare stray rests while the source's length is played this many times.
const RARE_LENGTHS: usize = 7;

/// Which strays a player is leaving out.
#[derive(Clone, Debug)]
pub struct Detours {
    pub mode: Strays,
    is_hidden: [bool; MOST_STRAYS],
    /// Frames played since each was last heard.
    rested: [usize; MOST_STRAYS],
}

impl Detours {
    pub fn new(mode: Strays) -> Self {
        Self {
            mode,
            is_hidden: [false; MOST_STRAYS],
            rested: [0; MOST_STRAYS],
        }
    }

    /// Decides for the next run, between two cuts. `played` is the last run. A stray that the player
    /// is within, at `now`, stays as it is, since a change there would click.
    pub fn update(
        &mut self,
        strays: &[Stray],
        played: Range<usize>,
        now: Option<usize>,
        frames: usize,
    ) {
        let states = self.is_hidden.iter_mut().zip(&mut self.rested);
        for (stray, (is_hidden, rested)) in strays.iter().zip(states) {
            let reach = stray.reach();
            let was_heard = !*is_hidden && played.start < reach.end && reach.start < played.end;
            *rested = if was_heard {
                0
            } else {
                rested.saturating_add(played.len())
            };
            if !now.is_some_and(|now| reach.contains(&now)) {
                *is_hidden = match self.mode {
                    Strays::Keep => false,
                    Strays::Rare => *rested < RARE_LENGTHS * frames,
                    Strays::Drop => true,
                };
            }
        }
    }

    /// Reads up to a chunk from frame `start` of the region that begins at `origin`.
    pub fn read(
        &self,
        strays: &[Stray],
        source: &impl Frames,
        channel: usize,
        [origin, start]: [usize; 2],
        output: &mut [f32],
    ) {
        source.read(channel, origin + start, output);
        let end = start + output.len();
        let within =
            |range: Range<usize>| range.start.clamp(start, end)..range.end.clamp(start, end);
        for (stray, _) in strays.iter().zip(&self.is_hidden).filter(|pair| *pair.1) {
            let (Stray { away, back }, reach) = (stray, stray.reach());
            let (inside, leaving) = (away.from + away.half_fade, back.to - back.half_fade);
            for (part, cut) in [
                (reach.start..inside, Some(away)),
                (inside..leaving, None),
                (leaving..reach.end, Some(back)),
            ] {
                let now = within(part.clone());
                if now.is_empty() {
                    continue;
                }
                let own = &mut output[now.start - start..now.end - start];
                let other = &mut [0.0; CHUNK][..now.len()];
                source.read(channel, origin + now.start + away.to - away.from, other);
                if part.start != reach.start || cut.is_none() {
                    own.swap_with_slice(other);
                }
                if let Some(cut) = cut {
                    let rate_hz = source.sample_rate_hz();
                    Splice::default().mix(cut, now.start - part.start, rate_hz, own, other);
                }
            }
        }
    }
}
