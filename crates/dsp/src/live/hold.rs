//! The state machine that decides what Freeze, Capture, the pedal and Auto do. The manual draws it.

use super::controls::{follows_notes, is_locked, plays_keys, threshold};
use super::onsets::{Note, OnsetDetector};
use crate::parameter::Values;
use crate::sustain::parameters::{AUTO, LENGTH};

/// A press this soon after a start or a jump is the host catching up with its automation.
pub(super) const STARTING_S: f32 = 0.05;
/// People press on the beat, so a note that starts this soon after a press is the one meant.
pub(super) const EARLY_PRESS_S: f32 = 0.08;
/// A struck note is known this long after its onset.
const QUICKEST_DETECTION_S: f32 = 0.04;
/// A note shorter than this only leads to the next, as a consonant does.
const SHORTEST_NOTE_S: f32 = 0.1;
/// An onset is known at most this long after it.
const SLOWEST_DETECTION_S: f32 = 0.15;
/// With Snap, a note is recorded when this much of it has followed its attack, and again at each
/// further length: at once, then well enough to tell its pitch, then with two cycles of vibrato.
const SNAP_LENGTHS_S: [f32; 3] = [0.025, 0.15, 0.5];
/// Without Snap, Auto records once. Waiting any longer would feel like latency.
const PLAIN_LENGTH_S: f32 = 0.25;
/// Recording a note again must make it this much longer, to be worth a crossfade.
const LEAST_GROWTH: f32 = 1.5;

/// A note is soft at 8 dB below the held one, …
const SOFT_POWER: f32 = 0.16;
/// … and must then ring on for this long after its attack, or without a pitch for the second.
const SOFT_NOTE_S: f32 = 0.12;
const LONGEST_LIFT_S: f32 = 0.4;

/// What keeps a capture sounding.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum HeldBy {
    /// The Freeze parameter.
    Freeze,
    /// The sustain pedal.
    Pedal,
    /// Auto, once it has captured a note.
    Auto,
    /// MIDI notes.
    Keys,
    /// Capture, or a latching pedal.
    Capture,
}

impl HeldBy {
    pub(super) const COUNT: usize = 5;
    /// Those that hold a drone.
    pub(super) const DRONE: [Self; 4] = [Self::Freeze, Self::Pedal, Self::Capture, Self::Auto];
}

/// What the chosen slot holds when a press comes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Stored {
    Nothing,
    /// The slot was chosen with the press, so nobody asked to hear its capture.
    Unheard,
    Current,
}

/// An order to record.
#[derive(Clone, Copy)]
pub(super) struct Recording {
    pub note: Note,
    pub by: HeldBy,
    pub step: Step,
    /// It is not carried out before this frame, unless it moves to another note.
    pub due_at: u64,
}

/// How a recording stands to the slot's newest capture.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Step {
    /// It is a capture of its own.
    New,
    /// It is the note that an early press was meant for.
    OtherNote,
    /// It is more of the same note.
    Longer,
}

#[derive(Clone, Copy)]
enum Phase {
    /// A press plays what is stored, if anything is.
    Starting { until_frame: u64 },
    /// The next press plays captures that were loaded to be heard.
    Loaded,
    /// A press records, and so does a new note under Auto.
    Ready,
    /// The recording follows its note, and moves to one that starts before `until_frame`.
    Settling {
        until_frame: u64,
        /// What is done when there is enough of the note.
        next: Recording,
        recorded_frames: u64,
    },
}

pub(super) struct Hold {
    sample_rate_hz: f32,
    phase: Phase,
    /// By [`HeldBy`].
    holders: [bool; HeldBy::COUNT],
    /// The onset of the last note that was followed, which Auto then leaves alone.
    last_onset: Option<u64>,
    /// The mean square of the last note that Auto recorded.
    held_power: f32,
}

impl Hold {
    /// As processing starts.
    pub fn new(sample_rate_hz: u32) -> Self {
        let mut hold = Self {
            sample_rate_hz: sample_rate_hz as f32,
            phase: Phase::Ready,
            holders: [false; _],
            last_onset: None,
            held_power: 0.0,
        };
        hold.start(0, 0);
        hold
    }

    pub fn holder(&self) -> Option<HeldBy> {
        (HeldBy::DRONE.into_iter()).find(|&by| self.holders[by as usize])
    }

    pub fn is_held(&self, by: HeldBy) -> bool {
        self.holders[by as usize]
    }

    pub fn is_settling(&self) -> bool {
        matches!(self.phase, Phase::Settling { .. })
    }

    /// Whether what has been recorded is too short to tell its pitch, and may yet grow.
    pub fn is_provisional(&self) -> bool {
        let Phase::Settling {
            next,
            recorded_frames,
            ..
        } = self.phase
        else {
            return false;
        };
        next.step != Step::New && recorded_frames < self.frames(SHORTEST_NOTE_S)
    }

    /// Playback starts or jumps `now`, with a block of `block_frames`.
    pub fn start(&mut self, now: u64, block_frames: usize) {
        let until_frame = now + self.frames(STARTING_S).max(block_frames as u64);
        if !matches!(self.phase, Phase::Loaded) {
            self.phase = Phase::Starting { until_frame };
        }
    }

    /// Processing starts again.
    pub fn restart(&mut self) {
        let is_loaded = matches!(self.phase, Phase::Loaded);
        *self = Self::new(self.sample_rate_hz as u32);
        if is_loaded {
            self.load();
        }
    }

    /// Captures have been loaded to be heard.
    pub fn load(&mut self) {
        if self.holder().is_none() {
            self.phase = Phase::Loaded;
        }
    }

    /// Leaves the slot's captures as they are, until the next press or note.
    pub fn settle(&mut self) {
        if !matches!(self.phase, Phase::Starting { .. }) {
            self.phase = Phase::Ready;
        }
    }

    /// Holds the drone, and records nothing. What was loaded to be heard now is.
    pub fn take(&mut self, by: HeldBy) {
        self.holders[by as usize] = true;
        if matches!(self.phase, Phase::Loaded) {
            self.phase = Phase::Ready;
        }
    }

    /// Turning Freeze off ends every hold, even that of a pedal whose release never came.
    pub fn release(&mut self, by: HeldBy) {
        match by {
            HeldBy::Freeze => self.holders.fill(false),
            _ => self.holders[by as usize] = false,
        }
    }

    /// Freeze comes on, or the pedal goes down, while `note` is heard.
    pub fn press(
        &mut self,
        by: HeldBy,
        note: Note,
        stored: Stored,
        values: &Values,
        now: u64,
    ) -> Option<Recording> {
        let is_repeated = self.is_held(by) && by != HeldBy::Capture;
        let plays_stored = match self.phase {
            _ if is_repeated || is_locked(values) => true,
            Phase::Starting { until_frame } => now <= until_frame && stored != Stored::Nothing,
            Phase::Loaded => !plays_keys(values),
            Phase::Ready | Phase::Settling { .. } => false,
        };
        let is_changing =
            by == HeldBy::Capture && self.holder().is_some() && stored == Stored::Current;
        self.take(by);
        if plays_stored {
            return None;
        }
        let mut recording = Recording {
            note,
            by,
            step: Step::New,
            due_at: 0,
        };
        self.phase = Phase::Ready;
        if !follows_notes(values) {
            return Some(recording);
        }
        // With a sound to cover the wait, neither an attack nor the note before need be heard.
        let until_frame = now + self.frames(EARLY_PRESS_S);
        let is_stale = note.is_over || Some(note.onset) <= self.last_onset;
        let is_in_attack = note.sustained_frames() < self.frames(SNAP_LENGTHS_S[0]);
        let waits = is_changing && (is_stale || is_in_attack);
        if waits && !is_in_attack {
            recording.due_at = until_frame + self.frames(QUICKEST_DETECTION_S);
        }
        self.follow(
            recording,
            until_frame,
            if waits { 0 } else { note.sustained_frames() },
        );
        (!waits).then_some(recording)
    }

    /// Once a chunk: starts on a new note for Auto, and says when to record.
    pub fn listen(
        &mut self,
        onsets: &OnsetDetector,
        values: &Values,
        now: u64,
    ) -> Option<Recording> {
        let Phase::Settling {
            until_frame,
            mut next,
            mut recorded_frames,
        } = self.phase
        else {
            self.await_note(onsets, values, now);
            return None;
        };
        let (note, onset) = (onsets.heard_note(now), next.note.onset);
        let is_leading = onset <= until_frame && note.onset < onset + self.frames(SHORTEST_NOTE_S);
        let earliest = until_frame.saturating_sub(self.frames(EARLY_PRESS_S + SLOWEST_DETECTION_S));
        let is_meant = (earliest..=until_frame).contains(&note.arrival) || is_leading;
        // What was recorded in the middle of a strum is half the chord before.
        let is_strummed = note.onset == onset && note.strum_hops > next.note.strum_hops;
        if note.onset == onset && !is_strummed {
            next.note = note;
        } else if is_strummed || (note.onset > onset && is_meant) {
            (next.note, next.due_at, recorded_frames) = (note, 0, 0);
            if next.step == Step::Longer {
                next.step = Step::OtherNote;
            }
        } else {
            let previous = Some(onsets.previous_note()).filter(|note| note.onset == onset);
            next.note = previous.unwrap_or(next.note);
            next.note.is_over = true;
        }

        let wanted = self.next_length(values, recorded_frames, next.note.is_over);
        let is_auto = next.by == HeldBy::Auto;
        let is_due = wanted.is_some_and(|frames| next.note.sustained_frames() >= frames)
            && now >= next.due_at
            && !(is_auto && next.step == Step::New && self.may_be_a_lift(onsets, &next.note));
        if is_due && is_auto {
            self.held_power = onsets.body(&next.note).mean_power;
        }
        if is_due {
            recorded_frames = next.note.sustained_frames();
        }
        self.follow(next, until_frame, recorded_frames);
        let is_complete = wanted.is_none() || next.note.is_over;
        let may_move = note.onset <= onset && now < until_frame + self.frames(SLOWEST_DETECTION_S);
        if is_complete && !is_due && !may_move {
            self.settle();
        }
        is_due.then_some(next)
    }

    /// A recording has been made: not every order finds sound to record.
    pub fn recorded(&mut self, recording: &Recording) {
        if let Phase::Settling { next, .. } = &mut self.phase {
            next.step = Step::Longer;
        }
        if recording.by == HeldBy::Auto && recording.step == Step::New {
            self.take(HeldBy::Auto);
        }
    }

    fn await_note(&mut self, onsets: &OnsetDetector, values: &Values, now: u64) {
        let is_starting =
            matches!(self.phase, Phase::Starting { until_frame } if now <= until_frame);
        if values.is_on(AUTO)
            && !is_starting
            && let Some(note) = onsets.loud_note(threshold(values), now)
            && Some(note.onset) > self.last_onset
        {
            let (by, step, due_at) = (HeldBy::Auto, Step::New, 0);
            self.follow(
                Recording {
                    note,
                    by,
                    step,
                    due_at,
                },
                0,
                0,
            );
            // A note that began under Lock is passed over for good.
            if is_locked(values) {
                self.settle();
            }
        }
    }

    /// Lifting the fingers makes a sound too. So what is much softer than the held note must show
    /// that it is a note: by ringing on with a pitch, or else by outlasting any lift.
    fn may_be_a_lift(&self, onsets: &OnsetDetector, note: &Note) -> bool {
        if !self.is_held(HeldBy::Auto) {
            return false;
        }
        let body = onsets.body(note);
        let proof_s = if body.is_tonal {
            SOFT_NOTE_S
        } else {
            LONGEST_LIFT_S
        };
        let is_proven = body.rings_on && note.sustained_frames() >= self.frames(proof_s);
        body.mean_power < SOFT_POWER * self.held_power && !is_proven
    }

    fn follow(&mut self, next: Recording, until_frame: u64, recorded_frames: u64) {
        self.last_onset = self.last_onset.max(Some(next.note.onset));
        self.phase = Phase::Settling {
            until_frame,
            next,
            recorded_frames,
        };
    }

    /// How much of the note is worth recording next. Of one that is over, any growth is.
    fn next_length(&self, values: &Values, recorded: u64, is_over: bool) -> Option<u64> {
        let lengths_s = match follows_notes(values) {
            true => &SNAP_LENGTHS_S[..],
            false => &[PLAIN_LENGTH_S],
        };
        let frames = |length_s: &f32| self.frames(length_s.min(values.seconds(LENGTH)));
        let least = ((LEAST_GROWTH * recorded as f32) as u64).max(frames(&SNAP_LENGTHS_S[0]));
        let next = lengths_s.iter().map(frames).find(|&next| next >= least);
        next.map(|next| if is_over { least } else { next })
    }

    fn frames(&self, seconds: f32) -> u64 {
        (seconds * self.sample_rate_hz) as u64
    }
}
