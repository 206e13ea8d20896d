//! The input's half of the engine: it listens, and records into the store when the hold says so.

use std::ops::Range;
use std::sync::Arc;

use super::capacity::Capacity;
use super::controls::{chosen_slot, follows_notes, is_locked, is_texture, threshold};
use super::hold::{EARLY_PRESS_S, HeldBy, Hold, Recording, STARTING_S, Step, Stored};
use super::onsets::OnsetDetector;
use super::recorder::Recorder;
use super::store::{CaptureStore, Captures, Slot, Snap, StoredCapture};
use super::switches::{Commands, DOUBLE_TAP_S};
use super::worker::AnalysisWorker;
use crate::parameter::Values;
use crate::signal::audio::Frames;
use crate::signal::level::{dot, sanitise, sum};
use crate::sustain::analysis::segment::SILENT_POWER;
use crate::sustain::parameters::{AUTO, CAPTURE, FREEZE, PLAY, SLOTS, SNAP};
use crate::sustain::{Placement, STEREO, Take};
use crate::{CHUNK, Chunk};

/// A stretch's level is judged from at most this many runs of it, so that no block pays much.
const MOST_PROBES: usize = 32;
const PROBE_FRAMES: usize = 1_024;

/// A press that may yet turn out to have been meant otherwise.
struct Press {
    by: HeldBy,
    frame: u64,
    slot: usize,
    before: Slot,
}

pub(super) struct Capturer {
    sample_rate_hz: u32,
    undos: usize,
    /// The input of the present chunk so far.
    pub heard: [Chunk; STEREO],
    recorder: Recorder,
    onsets: OnsetDetector,
    pub hold: Hold,
    store: CaptureStore,
    last_press: Option<Press>,
    /// The frames in which a host catches up with its automation, around its loop's last wrap.
    wrap: Range<u64>,
    /// Whether each slot has played a part since processing started. If not, a new capture does not
    /// stack on its layers, so that a bounce never hears what the one before left behind.
    pub has_sounded: [bool; SLOTS],
    /// Set when a recording is begun.
    pub fresh_recording: Option<u64>,
    /// Whether the worker has yet to hear of a change to the store.
    pub is_unpublished: bool,
}

impl Capturer {
    pub fn new(sample_rate_hz: u32, channel_count: usize, capacity: &Capacity) -> Self {
        Self {
            sample_rate_hz,
            undos: capacity.undos,
            heard: [[0.0; CHUNK]; STEREO],
            recorder: Recorder::new(sample_rate_hz, channel_count, capacity),
            onsets: OnsetDetector::new(sample_rate_hz),
            hold: Hold::new(sample_rate_hz),
            store: CaptureStore::default(),
            last_press: None,
            wrap: 0..0,
            has_sounded: [false; SLOTS],
            fresh_recording: None,
            is_unpublished: false,
        }
    }

    pub fn restart(&mut self) {
        self.heard = [[0.0; CHUNK]; STEREO];
        self.recorder.clear();
        self.onsets.clear();
        self.hold.restart();
        (self.last_press, self.wrap) = (None, 0..0);
    }

    pub fn store(&self) -> &CaptureStore {
        &self.store
    }

    /// `change` says whether it has changed anything.
    pub fn change_store(&mut self, change: impl FnOnce(&mut CaptureStore) -> bool) {
        self.is_unpublished |= change(&mut self.store);
    }

    pub fn adopt(&mut self, store: CaptureStore) {
        self.store.adopt(store);
        self.last_press = None;
        self.hold.settle();
        self.is_unpublished = true;
    }

    /// Follows a change of the values. While the engine `is_opening`, a switch that is on records nothing.
    pub fn set_values(&mut self, before: &Values, values: &Values, is_opening: bool) {
        if values == before && !is_opening && !self.is_unpublished {
            return;
        }
        self.is_unpublished |= self.store.follow(values);
        let has_auto_ended = before.is_on(AUTO) && !values.is_on(AUTO);
        if is_locked(values) || has_auto_ended {
            self.hold.settle();
        }
        if has_auto_ended {
            self.hold.release(HeldBy::Auto);
        }
        self.is_unpublished |= !values.is_on(AUTO) && self.store.end_auto_run();
        if before.get(PLAY) != values.get(PLAY) {
            self.hold.release(HeldBy::Pedal);
            self.hold.release(HeldBy::Capture);
        }
        if is_opening {
            (self.has_sounded, self.fresh_recording) = ([false; SLOTS], None);
            for (by, switch) in [(HeldBy::Freeze, FREEZE), (HeldBy::Capture, CAPTURE)] {
                if values.is_on(switch) {
                    self.hold.take(by);
                }
            }
        }
    }

    /// The host's loop wraps `now`, with a block of `block_frames`.
    pub fn wrap(&mut self, now: u64, block_frames: usize) {
        let lag = self.frames(STARTING_S).max(block_frames as u64);
        self.wrap = now.saturating_sub(self.frames(EARLY_PRESS_S))..now + lag + 1;
    }

    /// Carries out `commands`. `values` have their slot already.
    pub fn obey(&mut self, mut commands: Commands, values: &Values, now: u64) {
        if commands.slot.is_some() {
            self.hold.settle();
            // At a wrap, hosts send what was drawn on one frame in any order, and up to a block apart.
            let is_at_wrap = |frame| self.wrap.contains(&frame) && self.wrap.contains(&now);
            let early = (self.last_press.as_ref()).filter(|press| is_at_wrap(press.frame));
            if let Some(by) = early
                .map(|press| press.by)
                .filter(|&by| self.hold.is_held(by))
            {
                self.take_back_press();
                self.hold.release(by);
                commands.presses[by as usize] |= !commands.releases[by as usize];
            }
        }
        let of = |flags: [bool; HeldBy::COUNT]| {
            HeldBy::DRONE
                .into_iter()
                .filter(move |&by| flags[by as usize])
        };
        of(commands.releases).for_each(|by| self.hold.release(by));
        // Presses that come together make one capture, and Capture's is never a repeat.
        let first =
            of(commands.presses).rfind(|&by| by == HeldBy::Capture || !self.hold.is_held(by));
        first
            .into_iter()
            .for_each(|by| self.press(by, commands.slot.is_some(), values, now));
        of(commands.presses).for_each(|by| self.hold.take(by));
    }

    fn press(&mut self, by: HeldBy, has_slot_moved: bool, values: &Values, frame: u64) {
        let (note, slot) = (self.onsets.heard_note(frame), chosen_slot(values));
        let before = self.store.slots()[slot].clone();
        let stored = match before[0] {
            None => Stored::Nothing,
            Some(_) if has_slot_moved => Stored::Unheard,
            Some(_) => Stored::Current,
        };
        if let Some(recording) = self.hold.press(by, note, stored, values, frame) {
            self.record(&recording, values, frame);
        }
        self.last_press = (!is_locked(values)).then_some(Press {
            by,
            frame,
            slot,
            before,
        });
    }

    pub fn take_back_press(&mut self) {
        if let Some(Press { slot, before, .. }) = self.last_press.take() {
            self.store.take_back(slot, before);
            self.hold.settle();
            self.is_unpublished = true;
        }
    }

    fn frames(&self, seconds: f32) -> u64 {
        (seconds * self.sample_rate_hz as f32) as u64
    }

    /// Takes in the next frames of the present chunk. Whatever `input` lacks counts as silence.
    pub fn hear(&mut self, input: [&[f32]; STEREO], in_chunk: Range<usize>) {
        for (heard, input) in self.heard.iter_mut().zip(input) {
            let heard = &mut heard[in_chunk.clone()];
            heard.fill(0.0);
            (heard.iter_mut().zip(input)).for_each(|(heard, &sample)| *heard = sanitise(sample));
        }
        let heard = self.heard.each_ref().map(|heard| &heard[in_chunk.clone()]);
        self.recorder.record(heard);
    }

    /// Acts on the chunk that ends `now`.
    pub fn listen(&mut self, values: &Values, now: u64) {
        let threshold = values.is_on(AUTO).then_some(threshold(values));
        self.onsets.hear(
            &self.heard,
            now,
            threshold,
            threshold.is_some() && follows_notes(values),
        );
        let oldest = now.saturating_sub(self.frames(DOUBLE_TAP_S));
        self.last_press.take_if(|press| press.frame < oldest);
        if let Some(recording) = self.hold.listen(&self.onsets, values, now) {
            self.record(&recording, values, now);
        }
        if std::mem::take(&mut self.recorder.is_running_low) {
            self.store.free_pages();
            self.is_unpublished = true;
        }
    }

    /// Hands the store to `worker`, with the models that its `layers` have been given.
    pub fn publish(&mut self, layers: &Captures, worker: &mut impl AnalysisWorker) {
        self.store.take_models(layers);
        worker.save(&self.store);
        self.is_unpublished = false;
    }

    fn record(&mut self, recording: &Recording, values: &Values, now: u64) {
        let frames = recording.note.frames(self.sample_rate_hz);
        let frames_ago = [frames.start, frames.end].map(|frame| now.saturating_sub(frame) as usize);
        let stored = match recording.by {
            HeldBy::Auto => self.capture_note(frames_ago, values),
            _ => self.capture_all(frames_ago, values),
        };
        let Some(stored) = stored else {
            return;
        };
        if recording.step == Step::New {
            self.fresh_recording = Some(stored.identity.recording);
        }
        let stacks = std::mem::replace(&mut self.has_sounded[chosen_slot(values)], true);
        self.store.record(stored, recording, values, stacks);
        self.store.limit_history(self.undos);
        self.hold.recorded(recording);
        self.is_unpublished = true;
    }

    /// Auto's take is the note alone, since it may make several a second.
    fn capture_note(&mut self, ago: [usize; 2], values: &Values) -> Option<StoredCapture> {
        let take = self.recorder.take(ago[1], ago[0] - ago[1])?;
        let whole = 0..take.frames();
        // The end of a note can sound like an onset, but only quiet follows it.
        is_louder(&take, whole.clone(), (threshold(values) / 2.0).powi(2))
            .then(|| stored(take, whole, values))
    }

    /// A silent segment displaces no capture if the press too came in silence. Otherwise it is
    /// kept, since Position may mend it. At the take's end the segment is the better judge: the
    /// recorder takes DC, or one louder chunk of hiss, for sound.
    fn capture_all(&mut self, ago: [usize; 2], values: &Values) -> Option<StoredCapture> {
        let take = self.recorder.latest()?;
        let [start, end] = ago.map(|ago| take.frames().saturating_sub(ago));
        let stored = stored(take, start..end, values);
        let capture = &stored.capture;
        let is_worthless = (self.recorder.quiet_frames() > 0 || capture.placement.position >= 1.0)
            && !is_texture(values)
            && self.store.slots()[chosen_slot(values)][0].is_some()
            && !is_louder(&capture.take, capture.recipe.region(), SILENT_POWER);
        (!is_worthless).then_some(stored)
    }
}

fn stored(take: Arc<Take>, note: Range<usize>, values: &Values) -> StoredCapture {
    let placement = Placement::from(values);
    let snap =
        (values.is_on(SNAP) && !note.is_empty()).then(|| Snap::new(note, placement.position));
    StoredCapture::new(take, placement, snap, values)
}

/// Whether either channel's mean square in `frames`, without DC, is above `power`.
fn is_louder(take: &Take, frames: Range<usize>, power: f32) -> bool {
    let length = frames.len().clamp(1, PROBE_FRAMES);
    let count = frames.len().div_ceil(length).min(MOST_PROBES);
    (0..take.channel_count()).any(|channel| {
        let (run, mut energy) = (&mut [0.0; PROBE_FRAMES][..length], 0.0);
        (0..count).any(|probe| {
            let offset = (frames.len() - length) * probe / (count - 1).max(1);
            take.read(channel, frames.start + offset, run);
            let mean = sum(run) / length as f32;
            run.iter_mut().for_each(|sample| *sample -= mean);
            energy += dot(run, run);
            energy > power * (count * length) as f32
        })
    })
}
