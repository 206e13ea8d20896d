//! Says which event sounds when. Each time the score passes an event, one of its kind is due: on the
//! beat if they are steady, and else after a random part of their usual gap.

use super::steering::Steering;
use crate::signal::random::Random;
use crate::texture::fresh::equaliser::HOP;
use crate::texture::fresh::layers::{LONGEST_LEAD_S, Layers, MOST_KIN};
use crate::texture::playhead::Run;

const MOST_CUES: usize = 96;
/// An event is late by up to this many of its kind's gaps, but not so late that it leaves its swell.
const LATE_GAPS: f32 = 1.0;
const LATEST_S: f32 = 0.7;
/// This share of the events come at any time within this long, so that no order of them lasts.
const LOOSE_SHARE: f32 = 0.2;
const LOOSE_S: f32 = 6.0;
/// A jump matches the beat to within this long. A beat that near to it must come once and only once.
const BEAT_TOLERANCE_S: f32 = 0.02;

/// An event that is due.
#[derive(Clone, Copy, Default)]
pub struct Cue {
    pub event: usize,
    /// The frame of the output at which its onset falls.
    pub onset: u64,
    /// It sounds if its rate is above this when the time comes.
    pub least_rate: f32,
}

pub struct Schedule {
    random: Random,
    cues: [Cue; MOST_CUES],
    count: usize,
    /// The frame of the source at which the last run ended, and the first event after it.
    reached: Option<(usize, usize)>,
    /// When the last steady event was due.
    last_beat: u64,
}

impl Schedule {
    pub fn new(seed: u64) -> Self {
        Self {
            random: Random::new(seed),
            cues: [Cue::default(); MOST_CUES],
            count: 0,
            reached: None,
            last_beat: 0,
        }
    }

    /// Cues the events of a run of the score, whose start is heard at frame `now` of the output.
    pub fn follow(&mut self, layers: &Layers, run: Run, now: u64, steering: &Steering) {
        let tolerance = (BEAT_TOLERANCE_S * layers.sample_rate_hz as f32) as usize;
        let (start, reached) = (
            run.start,
            self.reached.filter(|reached| reached.0 == run.start),
        );
        let first_after =
            |frame: usize| layers.events.partition_point(|event| event.onset() < frame);
        let mut index = reached.map_or_else(
            || first_after(start.saturating_sub(tolerance)),
            |reached| reached.1,
        );
        while let Some(event) = layers
            .events
            .get(index)
            .filter(|event| event.onset() < start + run.frames)
        {
            let onset = (now + event.onset() as u64).saturating_sub(run.start as u64);
            if !event.habits.is_steady {
                if event.onset() >= start {
                    self.cue(layers, index, onset, steering);
                }
            } else if onset >= self.last_beat {
                self.cue(layers, index, onset, steering);
                self.last_beat = onset + tolerance as u64;
            }
            index += 1;
        }
        self.reached = Some((run.start + run.frames, index));
    }

    fn cue(&mut self, layers: &Layers, index: usize, onset: u64, steering: &Steering) {
        let (habits, luck) = (&layers.events[index].habits, self.random.unit());
        let copies = steering.rate(&layers.events[index]).ceil().max(1.0) as usize;
        for copy in 0..copies {
            let [swap, looseness, lateness] = [(); 3].map(|()| self.random.unit());
            let other = habits.kin.get(self.random.index(MOST_KIN));
            let other = other
                .filter(|_| swap < steering.fresh)
                .map(|&other| other as usize);
            let late_s = match habits.is_steady {
                true => habits.gap_s * copy as f32 / copies as f32,
                false if copy > 0 => lateness * habits.gap_s.min(LOOSE_S),
                false if looseness < LOOSE_SHARE => lateness * steering.fresh * LOOSE_S,
                false => lateness * steering.fresh * (LATE_GAPS * habits.gap_s).min(LATEST_S),
            };
            self.push(Cue {
                event: other.unwrap_or(index),
                onset: onset + (late_s * layers.sample_rate_hz as f32) as u64,
                least_rate: copy as f32 + luck,
            });
        }
    }

    /// One cue too many is dropped.
    pub fn push(&mut self, cue: Cue) {
        if let Some(place) = self.cues.get_mut(self.count) {
            (*place, self.count) = (cue, self.count + 1);
        }
    }

    /// Takes a cue whose event may have to start within the hop from frame `now` on.
    pub fn take_due(&mut self, layers: &Layers, now: u64) -> Option<Cue> {
        let lead = (LONGEST_LEAD_S * layers.sample_rate_hz as f32) as usize;
        let is_due = |cue: &Cue| cue.onset < now + (HOP + lead) as u64;
        let index = self.cues[..self.count].iter().position(is_due)?;
        self.count -= 1;
        self.cues.swap(index, self.count);
        Some(self.cues[self.count])
    }
}
