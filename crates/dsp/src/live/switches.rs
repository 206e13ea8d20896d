//! Turns Freeze, Capture, Slot and the pedal into commands, which may wait for the host's grid.

use super::controls::{chosen_slot, plays_keys};
use super::hold::HeldBy;
use super::metronome::{Metronome, Spacing};
use crate::parameter::Values;
use crate::sustain::parameters::{CAPTURE, FREEZE, PEDAL, Pedal, SYNC};

/// A press this soon after a line, and within a quarter of the step, counts for that line.
const LATE_S: f32 = 0.1;
/// Two presses of a latching pedal this close together are a double tap.
pub(super) const DOUBLE_TAP_S: f32 = 0.35;

/// What has been asked for since the last line. It is done in the order of the fields.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Commands {
    pub slot: Option<usize>,
    /// By [`HeldBy`].
    pub releases: [bool; HeldBy::COUNT],
    pub presses: [bool; HeldBy::COUNT],
}

pub(super) struct Switches {
    sample_rate_hz: f32,
    waiting: Commands,
    /// The slot that a program change chose, until Slot moves.
    program: Option<usize>,
    is_pedal_down: bool,
    last_tap: Option<u64>,
    /// The last frame on which the playhead started, jumped or wrapped. It counts as a line, or
    /// a loop that is shorter than the grid's step would have none.
    pub jumped_at: u64,
}

impl Switches {
    pub fn new(sample_rate_hz: u32) -> Self {
        Self {
            sample_rate_hz: sample_rate_hz as f32,
            waiting: Commands::default(),
            program: None,
            is_pedal_down: false,
            last_tap: None,
            jumped_at: 0,
        }
    }

    pub fn program(&self) -> Option<usize> {
        self.program
    }

    pub fn follow(&mut self, before: &Values, values: &Values) {
        let goes_on = |switch| values.is_on(switch) && !before.is_on(switch);
        if chosen_slot(values) != chosen_slot(before) {
            (self.program, self.waiting.slot) = (None, Some(chosen_slot(values)));
        }
        if before.is_on(FREEZE) && !values.is_on(FREEZE) {
            // In Keys a tap is enough, since Freeze only captures.
            let still_captures =
                self.waiting.presses[HeldBy::Freeze as usize] && plays_keys(values);
            self.release(HeldBy::Freeze);
            self.waiting.presses[HeldBy::Capture as usize] |= still_captures;
        }
        self.waiting.presses[HeldBy::Freeze as usize] |= goes_on(FREEZE);
        self.waiting.presses[HeldBy::Capture as usize] |= goes_on(CAPTURE);
    }

    /// A project opens. Returns what is left to do: its switches hold, but record nothing.
    pub fn open(&mut self) -> Commands {
        self.program = None;
        self.cancel_presses();
        self.take()
    }

    pub fn choose_program(&mut self, slot: usize) {
        (self.program, self.waiting.slot) = (Some(slot), Some(slot));
    }

    /// The pedal of a drone. Says whether its last press, which has been carried out, was only the
    /// first half of a double tap.
    pub fn set_pedal(&mut self, is_down: bool, values: &Values, now: u64) -> bool {
        // A pedal that sends its travel says "down" many times.

        let was_down = std::mem::replace(&mut self.is_pedal_down, is_down);
        match values.choice(PEDAL) {
            _ if !is_down => self.release(HeldBy::Pedal),
            Pedal::Hold => self.waiting.presses[HeldBy::Pedal as usize] = true,
            Pedal::Latch if !was_down => return self.tap(now),
            Pedal::Latch => {}
        }
        false
    }

    /// Forgets the presses that wait.
    pub fn cancel_presses(&mut self) {
        self.waiting.presses.fill(false);
    }

    /// How long the commands have yet to wait; `None` if there are none.
    pub fn frames_left(&self, values: &Values, metronome: &Metronome, now: u64) -> Option<usize> {
        let wait = |spacing| {
            let step = metronome.step(spacing, now);
            let late = ((LATE_S * self.sample_rate_hz) as i64).min((step.end - step.start) / 4);
            let is_on_time = now as i64 <= step.start.max(self.jumped_at as i64) + late;
            if is_on_time {
                0
            } else {
                (step.end - now as i64) as usize
            }
        };
        let spacing = Spacing::of_sync(values.choice(SYNC)).filter(|_| metronome.is_locked);
        (self.waiting != Commands::default()).then(|| spacing.map_or(0, wait))
    }

    pub fn take(&mut self) -> Commands {
        std::mem::take(&mut self.waiting)
    }

    fn tap(&mut self, now: u64) -> bool {
        let is_near = |last: u64| (now - last) as f32 <= DOUBLE_TAP_S * self.sample_rate_hz;
        let is_double = self.last_tap.take().is_some_and(is_near);
        let was_waiting =
            std::mem::replace(&mut self.waiting.presses[HeldBy::Capture as usize], true);
        if is_double {
            self.cancel_presses();
            self.release(HeldBy::Freeze);
        } else {
            self.last_tap = Some(now);
        }
        is_double && !was_waiting
    }

    fn release(&mut self, by: HeldBy) {
        (
            self.waiting.releases[by as usize],
            self.waiting.presses[by as usize],
        ) = (true, false);
    }
}
