//! Divides the input into notes, for Snap and Auto.
//!
//! A note begins when the spectrum grows where it has not lately been, so it is found over a
//! ringing note of the same level too, or when the pitch slurs to another.

use std::collections::VecDeque;
use std::ops::Range;

use super::features::{FeatureExtractor, Features, WINDOW_S};
use super::legato::SlurDetector;
use crate::Chunk;
use crate::sustain::STEREO;

/// An attack begins when this share of the spectrum is new, and is over below the second.
const ONSET_NOVELTY: f32 = 0.16;
const SETTLED_NOVELTY: f32 = 0.08;
/// Vibrato and a change of vowel pass the first too, so more is asked while the pitch carries on.
const PITCHED_ONSET_NOVELTY: f32 = 0.3;
/// A strum's later strings each add little. It goes on while this much is new, …
const STRING_NOVELTY: f32 = 0.06;
/// … with no longer pause than this, and for no longer than the second.
const STRING_GAP_S: f32 = 0.035;
const LONGEST_STRUM_S: f32 = 0.35;
/// One string's attack has left the window by then.
const PLUCK_S: f32 = 0.095;
/// The novelty rises about this long after an attack begins.
const LATENESS_S: f32 = 0.008;
/// Left out after an onset, for the pick or the hammer.
const ATTACK_S: f32 = 0.045;
/// Left out before an onset, in case it was heard late.
const MARGIN_S: f32 = 0.01;
/// The end of a slur counts as the next note's attack, for this long at most.
const SLUR_ATTACK_S: f32 = 0.03;
/// A note with less than this after its attack makes it up from the attack.
const SHORTEST_SEGMENT_S: f32 = 0.045;
/// The level must fall to this share of Auto's threshold before crossing it is an onset again.
const HYSTERESIS: f32 = 0.5;
/// Crossing the threshold this soon after an onset belongs to that onset.
const SLOWEST_RISE_S: f32 = 0.1;
/// A note has died when it is 24 dB below its peak, and ended when it was last within 12 dB.
const DEAD_POWER: f32 = 0.004;
const ENDING_POWER: f32 = 0.063;
/// A note rings on within 10 dB of its peak, and is tonal at this mean clarity.
const RINGING_POWER: f32 = 0.1;
const TONAL_CLARITY: f32 = 0.55;
/// A note that has died is looked for this far back.
const RECALL_S: f32 = 1.5;

/// A note of the input, in frames since processing started.
#[derive(Clone, Copy, Default)]
pub(super) struct Note {
    pub onset: u64,
    /// When it is heard as this note: at its onset, or for a slur when its pitch is reached.
    pub arrival: u64,
    /// The end of its attack.
    start: u64,
    /// As far as it is known to last.
    end: u64,
    pub is_over: bool,
    /// Grows as further strings of a strum move its start.
    pub strum_hops: u32,
}

impl Note {
    /// How much of it follows the attack.
    pub fn sustained_frames(&self) -> u64 {
        self.end.saturating_sub(self.start)
    }

    /// The frames that are worth holding.
    pub fn frames(&self, sample_rate_hz: u32) -> Range<u64> {
        let shortest = (SHORTEST_SEGMENT_S * sample_rate_hz as f32) as u64;
        let start = self.start.min(self.end.saturating_sub(shortest));
        start.max(self.onset).min(self.end)..self.end
    }
}

/// An attack that may yet turn out to be the click of a note's end.
#[derive(Clone, Copy)]
struct Attack {
    onset: u64,
    heard_at: u64,
    power_before: f32,
}

/// What a note has been like since its attack.
pub(super) struct Body {
    pub mean_power: f32,
    pub is_tonal: bool,
    /// Whether it is still near its peak.
    pub rings_on: bool,
}

struct Hop {
    frame: u64,
    power: f32,
    clarity: f32,
    /// The note so far, if the window lay past its attack.
    note: Option<Note>,
}

pub(super) struct OnsetDetector {
    sample_rate_hz: f32,
    extractor: FeatureExtractor,
    slurs: SlurDetector,
    /// The last [`RECALL_S`], oldest first.
    hops: VecDeque<Hop>,
    state: State,
}

#[derive(Default)]
struct State {
    note: Note,
    previous: Note,
    unconfirmed: Option<Attack>,
    /// The onset of an attack that has not settled.
    in_attack: Option<u64>,
    /// The last frame on which the spectrum was settled.
    settled_at: u64,
    /// The last frame on which the note's strum went on.
    strummed_at: u64,
    is_loud: bool,
    is_pitched: bool,
}

impl OnsetDetector {
    pub fn new(sample_rate_hz: u32) -> Self {
        let extractor = FeatureExtractor::new(sample_rate_hz);
        let hop_count = (RECALL_S * sample_rate_hz as f32) as usize / extractor.hop_frames();
        Self {
            sample_rate_hz: sample_rate_hz as f32,
            extractor,
            slurs: SlurDetector::new(),
            hops: VecDeque::with_capacity(hop_count.max(1)),
            state: State::default(),
        }
    }

    pub fn clear(&mut self) {
        self.extractor.clear();
        self.slurs.clear();
        self.hops.clear();
        self.state = State::default();
    }

    /// Hears the chunk that ends `now`. Rising past a `threshold` is an onset too. If it
    /// `joins_strums`, a note's attack lasts until its last string.
    pub fn hear(
        &mut self,
        input: &[Chunk; STEREO],
        now: u64,
        threshold: Option<f32>,
        joins_strums: bool,
    ) {
        let Some(features) = self.extractor.hear(input) else {
            return;
        };
        self.hear_pitch(features.pitch_semitones, now);
        let swells = self.crosses(threshold, features.power)
            && now > self.state.note.onset + self.frames(SLOWEST_RISE_S);
        if !(joins_strums && self.hear_strum(features.novelty, now)) {
            self.hear_attack(&features, swells, now);
        }
        self.confirm_attack(&features, now);
        if self.hops.len() == self.hops.capacity() {
            self.hops.pop_front();
        }
        let note = self.latest(now);
        self.hops.push_back(Hop {
            frame: now,
            power: features.power,
            clarity: features.clarity,
            note: (now >= note.start + self.frames(WINDOW_S)).then_some(note),
        });
    }

    /// The latest note, if it is louder than `threshold` and no other seems to be starting.
    pub fn loud_note(&self, threshold: f32, now: u64) -> Option<Note> {
        let is_loud = self.hops.back()?.power > threshold * threshold;
        (is_loud && self.state.unconfirmed.is_none()).then(|| self.latest(now))
    }

    /// The note that a player would mean: the latest, or one that has just died away.
    pub fn heard_note(&self, now: u64) -> Note {
        self.dead_note().unwrap_or_else(|| self.latest(now))
    }

    pub fn body(&self, note: &Note) -> Body {
        let first = note.start + self.frames(WINDOW_S / 2.0);
        let hops = (self.hops.iter().rev()).skip_while(|hop| hop.frame > note.end.max(first));
        let own = hops
            .enumerate()
            .take_while(|(index, hop)| *index == 0 || hop.frame >= first);
        let (mut count, mut energy, mut clarity, mut peak, mut last) =
            (0.0, 0.0, 0.0, 0.0f32, None);
        for (_, hop) in own {
            (count, energy, clarity) = (count + 1.0, energy + hop.power, clarity + hop.clarity);
            peak = peak.max(hop.power);
            last.get_or_insert(hop.power);
        }
        Body {
            mean_power: energy / f32::max(count, 1.0),
            is_tonal: clarity > TONAL_CLARITY * count,
            rings_on: !note.is_over && last > Some(RINGING_POWER * peak),
        }
    }

    /// The note before the latest.
    pub fn previous_note(&self) -> Note {
        self.state.previous
    }

    fn latest(&self, now: u64) -> Note {
        let away_frames = match self.slurs.hops_away() {
            0 => 0,
            hops => self.hops_ago(hops) + self.frames(MARGIN_S),
        };
        let before = |attack: Attack| attack.onset.saturating_sub(self.frames(MARGIN_S));
        let next = self.state.unconfirmed.map_or(now, before);
        Note {
            end: next.min(now.saturating_sub(away_frames)),
            ..self.state.note
        }
    }

    /// A breath or a key's thump after a note has an onset too, but unlike a soft note no pitch.
    fn dead_note(&self) -> Option<Note> {
        let State {
            note, is_pitched, ..
        } = self.state;
        let hops = || {
            let hops = (self.hops.iter()).filter_map(|hop| Some((hop.power, hop.note?)));
            hops.filter(|(_, own)| own.onset == note.onset || !is_pitched)
        };
        let peak = hops().fold(0.0, |peak, (power, _)| power.max(peak));
        (self.hops.back()).filter(|hop| hop.power < DEAD_POWER * peak)?;
        // The window's power lags, so the note's end is taken from half a window earlier.
        let (_, last) = hops().rfind(|(power, _)| *power > ENDING_POWER * peak)?;
        Some(Note {
            end: last.end.saturating_sub(self.frames(WINDOW_S / 2.0)),
            is_over: true,
            ..last
        })
    }

    fn crosses(&mut self, threshold: Option<f32>, power: f32) -> bool {
        let was_loud = self.state.is_loud;
        let share = if was_loud { HYSTERESIS } else { 1.0 };
        self.state.is_loud = threshold.is_some_and(|threshold| power.sqrt() > share * threshold);
        self.state.is_loud && !was_loud
    }

    fn hear_pitch(&mut self, pitch_semitones: Option<f32>, now: u64) {
        self.state.is_pitched = pitch_semitones.is_some();
        let slur = self.slurs.hear(pitch_semitones);
        if let Some(slur) = slur.filter(|_| self.state.unconfirmed.is_none()) {
            let left = now.saturating_sub(self.hops_ago(slur.hops));
            let arrival = now.saturating_sub(self.hops_ago(slur.hops_arrived));
            let onset = left.max(arrival.saturating_sub(self.frames(SLUR_ATTACK_S)));
            self.begin_note(onset, arrival, left.saturating_sub(self.frames(MARGIN_S)));
        }
    }

    /// Says whether what is new is a further string of the latest note.
    fn hear_strum(&mut self, novelty: f32, now: u64) -> bool {
        let [gap, longest, pluck] =
            [STRING_GAP_S, LONGEST_STRUM_S, PLUCK_S].map(|s| self.frames(s));
        let State {
            note,
            strummed_at,
            in_attack,
            unconfirmed,
            ..
        } = &mut self.state;
        let goes_on = now < *strummed_at + gap && now < note.onset + longest;
        if novelty < STRING_NOVELTY
            || !goes_on
            || unconfirmed.is_some()
            || self.slurs.is_following()
        {
            return false;
        }
        *strummed_at = now;
        let is_further =
            now > note.onset + pluck || (in_attack.is_none() && novelty > ONSET_NOVELTY);
        if is_further {
            (note.start, note.strum_hops, *in_attack) =
                (note.start.max(now), note.strum_hops + 1, Some(note.onset));
        }
        is_further
    }

    fn hear_attack(&mut self, features: &Features, swells: bool, now: u64) {
        let least = match self.slurs.is_following() {
            true => PITCHED_ONSET_NOVELTY,
            false => ONSET_NOVELTY,
        };
        let [lateness, window] = [LATENESS_S, WINDOW_S].map(|seconds| self.frames(seconds));
        let state = &mut self.state;
        if features.novelty < SETTLED_NOVELTY {
            (state.in_attack, state.settled_at) = (None, now);
        }
        let is_new = (features.novelty > least && state.in_attack.is_none()) || swells;
        if is_new && state.unconfirmed.is_none() {
            let onset = (state.settled_at.saturating_sub(lateness)).max(now.saturating_sub(window));
            let hops_ago = (now - onset) as usize / self.extractor.hop_frames();
            let before = self.hops.iter().rev().nth(hops_ago);
            state.in_attack = Some(onset);
            state.unconfirmed = Some(Attack {
                onset,
                heard_at: now,
                power_before: before.map_or(0.0, |hop| hop.power),
            });
        } else if features.novelty > least && state.in_attack == Some(state.note.onset) {
            state.note.start = state.note.start.max(now.saturating_sub(window / 2));
        }
    }

    /// A rise in level confirms an attack as soon as it is measured. Without one, sound must follow.
    fn confirm_attack(&mut self, features: &Features, now: u64) {
        let Some(attack) = self.state.unconfirmed else {
            return;
        };
        let power = features.latest_power;
        let has_risen = now > attack.heard_at && power > 2.0 * attack.power_before;
        let is_due = now >= attack.heard_at + self.frames(WINDOW_S);
        if has_risen || (is_due && power > DEAD_POWER * attack.power_before) {
            self.begin_note(attack.onset, attack.onset, self.latest(now).end);
            self.slurs.clear();
            self.state.strummed_at = now;
        }
        self.state.unconfirmed.take_if(|_| has_risen || is_due);
    }

    fn begin_note(&mut self, onset: u64, arrival: u64, previous_end: u64) {
        self.state.previous = Note {
            end: previous_end,
            is_over: true,
            ..self.state.note
        };
        self.state.note = Note {
            onset,
            arrival,
            start: onset + self.frames(ATTACK_S),
            ..Note::default()
        };
    }

    /// How long ago the middle of that hop's window was.
    fn hops_ago(&self, hops: usize) -> u64 {
        (hops * self.extractor.hop_frames()) as u64 + self.frames(WINDOW_S / 2.0)
    }

    fn frames(&self, seconds: f32) -> u64 {
        (seconds * self.sample_rate_hz) as u64
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::CHUNK;
    use crate::signal::random::Random;
    use crate::testing::sine;

    #[test]
    fn an_offset_is_not_taken_for_the_note_that_has_just_ended() {
        let heard = |offset: f32| {
            let (tone, hiss) = (sine(220.0, 48_000, 2.0), Random::new(1).noise(96_000));
            let level = |n: usize| 0.1 * f32::from((24_000..60_000).contains(&n));
            let input: Vec<f32> = (0..96_000)
                .map(|n| offset + level(n) * tone[n] + 1e-4 * hiss[n])
                .collect();
            let mut detector = OnsetDetector::new(48_000);
            for (index, chunk) in input.as_chunks().0.iter().enumerate() {
                detector.hear(&[*chunk; STEREO], ((index + 1) * CHUNK) as u64, None, false);
            }
            detector.heard_note(96_000).frames(48_000)
        };
        for offset in [0.0, 0.01, -0.3] {
            let note = heard(offset);
            assert!(
                note.start >= 24_000 && note.end <= 61_000 && note.end > note.start + 24_000,
                "{offset}: {note:?}"
            );
        }
    }
}
