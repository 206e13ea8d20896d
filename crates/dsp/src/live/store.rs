//! Every capture that is kept: those in the slots, and those that Undo can bring back.

use std::ops::Range;
use std::sync::Arc;

use super::controls::chosen_slot;
use super::hold::{HeldBy, Recording, Step};
use crate::parameter::Values;
use crate::signal::audio::Frames;
use crate::sustain::parameters::{LAYERS, MOST_LAYERS, SLOTS};
use crate::sustain::{Capture, Method, Placement, Take};

/// How many replacements can be undone.
pub const MOST_UNDOS: usize = 8;

/// The captures that sound, newest first.
pub type Captures = [Option<Capture>; MOST_LAYERS];
/// One slot's captures, newest first. Layers says how many of them sound.
pub type Slot = [Option<StoredCapture>; MOST_LAYERS];

/// The note that Snap found in a take.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Snap {
    /// The segment is the end of these frames, …
    pub frames: Range<usize>,
    /// … for as long as Position has the value that it had then.
    pub position: f32,
}

impl Snap {
    /// The note in `frames`, found while Position was `position`.
    pub fn new(frames: Range<usize>, position: f32) -> Self {
        Self { frames, position }
    }

    fn place(&self, take: &Take, asked: Placement) -> Placement {
        let note_s = self.frames.len() as f32 / take.sample_rate_hz() as f32;
        let length_s = asked.length_s.min(note_s);
        let placement = Placement { length_s, ..asked };
        let length = placement.frames(take, Method::Velvet).len();
        let (start, slack) = (
            self.frames.end.saturating_sub(length),
            take.frames() - length,
        );
        Placement {
            position: (start as f32 / slack.max(1) as f32).min(1.0),
            ..placement
        }
    }
}

/// Tells captures apart, while their takes change as they settle.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Identity {
    pub recording: u64,
    pub note: u64,
}

/// A capture, with what decides its placement.
#[derive(Clone)]
pub struct StoredCapture {
    /// What is played.
    pub capture: Capture,
    /// Length, Position and the region, as it last followed them.
    pub placement: Placement,
    /// The note that was held, if Snap was on.
    pub snap: Option<Snap>,
    pub(super) identity: Identity,
}

impl From<Capture> for StoredCapture {
    fn from(capture: Capture) -> Self {
        let (recording, note) = (capture.take.id(), capture.take.id());
        Self {
            placement: capture.placement,
            capture,
            snap: None,
            identity: Identity { recording, note },
        }
    }
}

impl StoredCapture {
    /// A capture that has no model yet.
    pub fn new(
        take: Arc<Take>,
        placement: Placement,
        snap: Option<Snap>,
        values: impl Into<Values>,
    ) -> Self {
        let values = &values.into();
        let mut stored = Self {
            snap,
            ..Capture::new(take, placement, values).into()
        };
        stored.follow(values);
        stored
    }

    /// Says whether the capture has changed. Its model stays if it still fits.
    fn follow(&mut self, values: &Values) -> bool {
        let Self {
            capture, placement, ..
        } = self;
        let snap = (self.snap.as_ref()).filter(|snap| snap.position == placement.position);
        let placed = snap.map_or(*placement, |snap| snap.place(&capture.take, *placement));
        let wanted = Capture::new(capture.take.clone(), placed, values);
        let has_moved = std::mem::replace(&mut capture.placement, placed) != placed;
        let is_stale = wanted.recipe != capture.recipe;
        if is_stale {
            *capture = wanted;
        }
        has_moved || is_stale
    }
}

/// What a slot held.
#[derive(Clone)]
struct Replaced {
    slot: usize,
    captures: Slot,
}

/// The slots and their history. Nothing here allocates, a clone included.
#[derive(Clone, Default)]
pub struct CaptureStore {
    slots: [Slot; SLOTS],
    /// First what Undo brings back, newest first, and then what Redo does, newest last.
    history: [Option<Replaced>; MOST_UNDOS],
    redo_count: usize,
    /// Position and the region when they were last followed: only a move of them is passed on.
    followed: Option<Placement>,
    /// How often the engine has recorded into each slot.
    recordings: [u64; SLOTS],
    /// Whether each slot holds Auto's latest capture, and the history what came before its run.
    is_in_auto_run: [bool; SLOTS],
}

impl CaptureStore {
    /// Every slot.
    pub fn slots(&self) -> &[Slot; SLOTS] {
        &self.slots
    }

    /// The captures that sound under `values`.
    pub fn layers(&self, values: impl Into<Values>) -> Captures {
        let sounding = self.sounding(&values.into());
        std::array::from_fn(|layer| Some(sounding.get(layer)?.as_ref()?.capture.clone()))
    }

    /// The captures that would sound in each slot.
    pub fn playable<'a, V>(
        &'a mut self,
        values: &V,
    ) -> impl Iterator<Item = &'a mut Capture> + use<'a, V>
    where
        for<'v> &'v V: Into<Values>,
    {
        let (slots, layers) = (self.slots.iter_mut(), values.into().count(LAYERS));
        let stored = slots.flat_map(move |slot| slot.iter_mut().flatten().take(layers));
        stored.map(|stored| &mut stored.capture)
    }

    /// Every capture, those of the history too.
    pub fn captures_mut(&mut self) -> impl Iterator<Item = &mut Capture> {
        let history = self.history.iter_mut().flatten();
        let all = self
            .slots
            .iter_mut()
            .chain(history.map(|r| &mut r.captures));
        all.flatten().flatten().map(|stored| &mut stored.capture)
    }

    /// Grows with every recording that the engine makes.
    pub fn recording_count(&self) -> u64 {
        self.recordings.iter().sum()
    }

    /// Brings the captures into line with `values`, and says whether any has changed. Each slot's
    /// newest follows Length. Only the chosen slot's follows Position and the region.
    pub fn follow(&mut self, values: impl Into<Values>) -> bool {
        let values = &values.into();
        let asked = Placement::from(values);
        let before = self.followed.replace(asked);
        if let Some(StoredCapture { placement, .. }) = &mut self.slots[chosen_slot(values)][0] {
            if before.is_none_or(|before| before.position != asked.position) {
                placement.position = asked.position;
            }
            if before.is_none_or(|before| before.region != asked.region) {
                placement.region = asked.region;
            }
        }
        let mut has_changed = false;
        for slot in &mut self.slots {
            for (layer, stored) in slot.iter_mut().flatten().enumerate() {
                if layer == 0 {
                    stored.placement.length_s = asked.length_s;
                }
                has_changed |= stored.follow(values);
            }
        }
        has_changed
    }

    /// Puts a project's `slots` in place of these. They were saved with `values`.
    pub fn open(&mut self, slots: [Slot; SLOTS], values: impl Into<Values>) {
        let values = &values.into();
        for (slot, captures) in slots.into_iter().enumerate() {
            self.replace(slot, captures);
        }
        self.followed = Some(Placement::from(values));
        self.follow(values);
    }

    /// Puts `captures` in `slot`. If that displaces a take, Undo can bring it back.
    pub fn replace(&mut self, slot: usize, captures: Slot) {
        let id = |stored: &StoredCapture| stored.capture.take.id();
        self.is_in_auto_run[slot] = false;
        let replaced = std::mem::replace(&mut self.slots[slot], captures);
        let stays = |old| {
            self.slots[slot]
                .iter()
                .flatten()
                .any(|new| id(new) == id(old))
        };
        if !replaced.iter().flatten().all(stays) {
            self.remember(slot, replaced);
        }
    }

    /// Exchanges two slots, each with its history.
    pub fn exchange(&mut self, a: usize, b: usize) {
        self.slots.swap(a, b);
        self.is_in_auto_run.swap(a, b);
        for Replaced { slot, .. } in self.history.iter_mut().flatten() {
            if [a, b].contains(slot) {
                *slot = a + b - *slot;
            }
        }
    }

    /// Moves the segment or the region of the newest capture in `slot`.
    pub fn place(&mut self, slot: usize, change: impl FnOnce(&mut Placement)) {
        if let Some(newest) = &mut self.slots[slot][0] {
            change(&mut newest.placement);
        }
    }

    /// Whether [`CaptureStore::undo`] would do anything.
    pub fn can_undo(&self) -> bool {
        self.history_count() > self.redo_count
    }

    /// Whether [`CaptureStore::redo`] would do anything.
    pub fn can_redo(&self) -> bool {
        self.redo_count > 0
    }

    /// Gives a slot back what was last replaced, and returns its number. What it held is kept.
    pub fn undo(&mut self) -> Option<usize> {
        let count = self.can_undo().then(|| self.history_count())?;
        self.history[..count].rotate_left(1);
        self.redo_count += 1;
        self.swap(count - 1)
    }

    /// The reverse of [`CaptureStore::undo`].
    pub fn redo(&mut self) -> Option<usize> {
        let count = self.can_redo().then(|| self.history_count())?;
        self.history[..count].rotate_right(1);
        self.redo_count -= 1;
        self.swap(0)
    }

    pub(super) fn sounding(&self, values: &Values) -> &[Option<StoredCapture>] {
        &self.slots[chosen_slot(values)][..values.count(LAYERS)]
    }

    /// A new capture displaces the oldest of the `layers` that sound, and leaves the silenced ones.
    /// If it does not `stack`, it sounds alone. A whole run of Auto's is one step of Undo.
    pub(super) fn record(
        &mut self,
        mut stored: StoredCapture,
        &Recording { step, by, .. }: &Recording,
        values: &Values,
        stacks: bool,
    ) {
        let (slot, layers) = (chosen_slot(values), values.count(LAYERS));
        self.recordings[slot] += 1;
        if let Some(newest) = self.slots[slot][0].as_mut().filter(|_| step != Step::New) {
            stored.identity.recording = newest.identity.recording;
            if step == Step::Longer {
                stored.identity.note = newest.identity.note;
            }
            *newest = stored;
            return;
        }
        let mut captures = match stacks || layers == 1 {
            true => self.slots[slot].clone(),
            false => Slot::default(),
        };
        captures[..layers].rotate_right(1);
        captures[0] = Some(stored);
        if by != HeldBy::Auto {
            return self.replace(slot, captures);
        }
        let replaced = std::mem::replace(&mut self.slots[slot], captures);
        let starts_run = !std::mem::replace(&mut self.is_in_auto_run[slot], true);
        if starts_run && replaced[0].is_some() {
            self.remember(slot, replaced);
        }
    }

    /// Says whether Auto had a run.
    pub(super) fn end_auto_run(&mut self) -> bool {
        std::mem::take(&mut self.is_in_auto_run).contains(&true)
    }

    /// Gives `slot` back what it held `before` its last recording, which leaves no trace.
    pub(super) fn take_back(&mut self, slot: usize, before: Slot) {
        let id = |slot: &Slot| slot[0].as_ref().map(|stored| stored.identity.recording);
        let is_same = |last: &mut Replaced| last.slot == slot && id(&last.captures) == id(&before);
        if id(&self.slots[slot]) != id(&before) && self.history[0].take_if(is_same).is_some() {
            self.history.rotate_left(1);
        }
        self.slots[slot] = before;
    }

    /// Takes on a store that was edited on another thread. A recording that this one has made
    /// since that one was copied from it goes to the history.
    pub(super) fn adopt(&mut self, edited: Self) {
        let own = std::mem::replace(self, edited);
        for (slot, captures) in own.slots.into_iter().enumerate() {
            if own.recordings[slot] > self.recordings[slot] {
                self.recordings[slot] = own.recordings[slot];
                self.remember(slot, captures);
            }
        }
    }

    /// Gives the slots' captures the models that `layers` have for them.
    pub(super) fn take_models(&mut self, layers: &Captures) {
        for StoredCapture { capture, .. } in self.slots.iter_mut().flatten().flatten() {
            let layer = layers.iter().flatten().find(|l| l.recipe == capture.recipe);
            if let Some(model) = layer.and_then(|layer| layer.model.clone()) {
                capture.model = Some(model);
            }
        }
    }

    /// Makes the chosen slot's newest capture take up Position and the region as they next are.
    pub(super) fn forget_controls(&mut self) {
        self.followed = None;
    }

    /// Forgets the oldest replacement that takes up pages of the recorder.
    pub(super) fn free_pages(&mut self) {
        let is_pooled = |stored: &StoredCapture| stored.capture.take.is_pooled();
        let holds_pages = |replaced: &Option<Replaced>| {
            (replaced.iter().flat_map(|r| r.captures.iter().flatten())).any(is_pooled)
        };
        if let Some(oldest) = self.history.iter().rposition(holds_pages) {
            let is_redo = oldest + self.redo_count >= self.history_count();
            self.redo_count -= usize::from(is_redo);
            self.history[oldest] = None;
            self.history[oldest..].rotate_left(1);
        }
    }

    /// Forgets all but the newest `count` replacements.
    pub(super) fn limit_history(&mut self, count: usize) {
        self.redo_count = (self.redo_count + count).saturating_sub(self.history_count().max(count));
        self.history[count..].fill(None);
    }

    fn history_count(&self) -> usize {
        self.history.iter().flatten().count()
    }

    /// What Undo has displaced can no longer be redone, but counts as replaced like the rest.
    fn remember(&mut self, slot: usize, mut captures: Slot) {
        let (count, undone) = (self.history_count(), std::mem::take(&mut self.redo_count));
        self.history[..count].rotate_right(undone);
        self.history[..undone].reverse();
        self.history.rotate_right(1);
        drop_models(&mut captures);
        self.history[0] = Some(Replaced { slot, captures });
    }

    fn swap(&mut self, index: usize) -> Option<usize> {
        let Replaced { slot, captures } = self.history[index].as_mut()?;
        std::mem::swap(captures, &mut self.slots[*slot]);
        self.is_in_auto_run[*slot] = false;
        drop_models(captures);
        Some(*slot)
    }
}

/// A model can be larger than its take, and is soon rebuilt.
fn drop_models(captures: &mut Slot) {
    (captures.iter_mut().flatten()).for_each(|stored| stored.capture.model = None);
}
