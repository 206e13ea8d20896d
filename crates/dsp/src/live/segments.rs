//! The buffers in which the captures that sound are made ready to play.
//!
//! A buffer's sound never changes under a voice. A new take or a changed recipe is cut into a free
//! buffer, and the old buffer stays as it is until its voices have faded.

use super::capacity::Capacity;
use super::store::{Captures, Identity, StoredCapture};
use super::worker::{AnalysisWorker, Urgency};
use crate::CHUNK;
use crate::signal::audio::Frames;
use crate::sustain::analysis::segment::{Cutter, Segment};
use crate::sustain::play::sound::Sound;
use crate::sustain::{Capture, LENGTH_S, Method};

/// The first buffers get this much memory mapped in advance.
const RESIDENT_S: [f32; 3] = [*LENGTH_S.end(), 0.5, 0.5];
/// Cutting goes in no smaller portions than this.
const FEWEST_STEPS: usize = 24;
/// The crossfade when a recipe changes. A layer is not recut again until it is over.
pub(super) const RECUT_S: f32 = 0.08;
/// The root of an unpitched capture: C4.
pub(super) const DEFAULT_ROOT: f32 = 60.0;
/// Keys wait this long for a root from a worker that is late, and then take the default.
const ROOT_TIMEOUT_S: f32 = 2.0;

/// The captures that should sound, newest first.
type Wanted<'a> = &'a [Option<StoredCapture>];

struct Buffer {
    capture: Option<Capture>,
    identity: Identity,
    segment: Segment,
    /// The frame on which the buffer became a layer.
    ready_at: u64,
    /// The frame on which its model takes over; `None` once that has passed.
    due_at: Option<u64>,
    /// The model's root, or until there is one, that of an overlapping segment.
    root: Option<f32>,
    /// The level of its slot, as of when that was last the chosen one.
    gain: f32,
}

#[derive(Clone, Copy)]
struct Layer {
    /// The buffer that was cut last.
    latest: usize,
    /// The buffer that sounds. It is an earlier one while more of its note is being analysed.
    heard: usize,
}

struct Cutting {
    buffer: usize,
    steps_per_chunk: usize,
}

/// Where the layers stand after a tick, against the captures that are wanted.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Phase {
    /// Processing starts or a project opens. Every layer is cut at once, before the next frame.
    Opening,
    /// A wanted layer is missing, so the voices stay where they are.
    Replacing,
    /// The last of them has just arrived, and the voices glide.
    Replaced,
    /// Models take over as they fall due, and a changed recipe is cut again.
    Playing,
}

/// What the voices need to know of.
pub(super) enum Change {
    /// A drone should move to another buffer.
    Moved { from: usize, to: usize },
    /// Every voice on the buffer should move to its new prerender.
    Prerendered { buffer: usize },
    /// There is no free buffer until something that is fading has gone.
    Crowded,
}

pub(super) struct SegmentPool {
    pub phase: Phase,
    /// The level of the chosen slot.
    pub slot_gain: f32,
    sample_rate_hz: f32,
    buffers: Vec<Buffer>,
    /// Newest first.
    layers: Vec<Layer>,
    /// The buffer that keys play: the newest layer's, once its root is known.
    keys: Option<usize>,
    cutter: Cutter,
    cutting: Option<Cutting>,
    /// The recording that was just made. Any other has had time to be analysed.
    pub fresh_recording: Option<u64>,
    /// Whether the worker has yet to hear of a change to the layers.
    pub is_unpublished: bool,
}

impl SegmentPool {
    /// `layers` of `length_s` are mapped in advance, and one more to replace the oldest.
    pub fn new(sample_rate_hz: u32, capacity: &Capacity, layers: usize, length_s: f32) -> Self {
        let frames = capacity.segment_frames(sample_rate_hz);
        let buffer = |index| {
            let least_s: f32 = *RESIDENT_S.get(index).unwrap_or(&0.0);
            let resident =
                least_s.max(length_s * f32::from(index <= layers)) * sample_rate_hz as f32;
            Buffer {
                capture: None,
                identity: Identity::default(),
                segment: Segment::with_capacity(frames, frames.min(resident as usize)),
                ready_at: 0,
                due_at: None,
                root: None,
                gain: 1.0,
            }
        };
        Self {
            phase: Phase::Opening,
            slot_gain: 1.0,
            sample_rate_hz: sample_rate_hz as f32,
            buffers: (0..capacity.buffers()).map(buffer).collect(),
            layers: Vec::with_capacity(capacity.layers),
            keys: None,
            cutter: Cutter::new(),
            cutting: None,
            fresh_recording: None,
            is_unpublished: false,
        }
    }

    /// The buffers that drones play, newest first.
    pub fn layers(&self) -> impl Iterator<Item = usize> {
        self.layers.iter().map(|layer| layer.heard)
    }

    pub fn keys(&self) -> Option<usize> {
        self.keys
    }

    pub fn sound(&self, buffer: usize) -> Option<Sound<'_>> {
        let Buffer {
            capture, segment, ..
        } = &self.buffers[buffer];
        capture.as_ref().map(|capture| Sound { capture, segment })
    }

    pub fn root(&self, buffer: usize) -> Option<f32> {
        self.buffers[buffer].root
    }

    pub fn gain(&self, buffer: usize) -> f32 {
        self.buffers[buffer].gain
    }

    pub fn recording(&self, buffer: usize) -> u64 {
        self.buffers[buffer].identity.recording
    }

    pub fn captures_mut(&mut self) -> impl Iterator<Item = &mut Capture> {
        (self.buffers.iter_mut()).filter_map(|buffer| buffer.capture.as_mut())
    }

    pub fn captures(&self) -> Captures {
        std::array::from_fn(|layer| self.buffers[self.layers.get(layer)?.latest].capture.clone())
    }

    /// Whether the layers are the `wanted` recordings, if not yet with their latest recipes.
    pub fn holds(&self, wanted: Wanted) -> bool {
        let wanted = (wanted.iter().flatten()).map(|stored| stored.identity.recording);
        wanted.eq(self.layers().map(|buffer| self.recording(buffer)))
    }

    /// Whether `buffer` must stay as it is, even with no voice on it.
    pub fn needs(&self, buffer: usize) -> bool {
        let is_layer = |layer: &Layer| layer.latest == buffer || layer.heard == buffer;
        self.layers.iter().any(is_layer)
            || self.keys == Some(buffer)
            || (self.cutting.as_ref()).is_some_and(|cutting| cutting.buffer == buffer)
    }

    /// How many buffers are not `in_use`.
    pub fn unused_count(&self, in_use: impl Fn(usize) -> bool) -> usize {
        (0..self.buffers.len()).filter(|&b| !in_use(b)).count()
    }

    /// Cuts all that is `wanted` at once, into buffers that are not `in_use`.
    pub fn load(&mut self, wanted: Wanted, now: u64, in_use: impl Fn(usize) -> bool) {
        self.layers.clear();
        self.phase = Phase::Playing;
        (self.keys, self.cutting, self.is_unpublished) = (None, None, true);
        for stored in wanted.iter().flatten() {
            let Some(buffer) = self.free_buffer(&in_use) else {
                break;
            };
            self.begin_cut(buffer, stored);
            self.cut(usize::MAX);
            // Nothing is known of how long ago it was loaded.
            self.fresh_recording = Some(stored.identity.recording);
            self.add_layer(buffer, wanted, now);
        }
    }

    /// One chunk's share of cutting. If keys are waiting for a root, its analysis is let finish.
    pub fn tick(
        &mut self,
        wanted: Wanted,
        keys_need_root: bool,
        now: u64,
        in_use: impl Fn(usize) -> bool,
    ) -> Option<Change> {
        let held = self.holds(wanted);
        let change = self.advance(wanted, keys_need_root, now, in_use);
        self.phase = match self.phase {
            Phase::Opening => Phase::Opening,
            _ if !self.holds(wanted) => Phase::Replacing,
            _ if held => Phase::Playing,
            _ => Phase::Replaced,
        };
        change
    }

    fn advance(
        &mut self,
        wanted: Wanted,
        keys_need_root: bool,
        now: u64,
        in_use: impl Fn(usize) -> bool,
    ) -> Option<Change> {
        let (buffers, layer_count) = (&self.buffers, self.layers.len());
        let is_wanted = |buffer: usize| place(wanted, buffers[buffer].identity).is_some();
        self.layers.retain(|layer| is_wanted(layer.latest));
        self.cutting.take_if(|cutting| !is_wanted(cutting.buffer));
        self.is_unpublished |= self.layers.len() != layer_count;
        for buffer in 0..self.buffers.len() {
            if self.buffers[buffer].capture.is_some() && !self.needs(buffer) && !in_use(buffer) {
                self.buffers[buffer].capture = None;
            }
        }
        for buffer in &mut self.buffers {
            if buffer.gain != self.slot_gain && place(wanted, buffer.identity).is_some() {
                buffer.gain = self.slot_gain;
            }
        }
        let mut held = (self.buffers.iter_mut()).filter(|buffer| buffer.capture.is_some());
        held.any(|buffer| buffer.segment.transform_step());
        if let Some(stored) = self.next_cut(wanted, keys_need_root, now) {
            self.cutting = None;
            let Some(buffer) = self.free_buffer(&in_use) else {
                return Some(Change::Crowded);
            };
            self.begin_cut(buffer, stored);
        }
        let buffer = self.cut(self.cutting.as_ref()?.steps_per_chunk)?;
        match self.layer_of(self.buffers[buffer].identity) {
            Some(layer) => self.recut(layer, buffer, now),
            None => {
                self.add_layer(buffer, wanted, now);
                None
            }
        }
    }

    /// Fetches a layer's model if it is due and built, or at any rate if `is_starting`.
    pub fn collect(
        &mut self,
        layer: usize,
        now: u64,
        is_starting: bool,
        worker: &mut impl AnalysisWorker,
    ) -> Option<Change> {
        let timeout_frames = self.frames(ROOT_TIMEOUT_S);
        let Layer { latest, heard } = self.layers.get_mut(layer)?;
        let buffer = &mut self.buffers[*latest];
        let capture = (buffer.capture.as_mut()).filter(|capture| capture.model.is_none())?;
        let urgency = match buffer.due_at {
            _ if is_starting => Urgency::Starting,
            Some(due_at) if now < due_at => return None,
            Some(_) => Urgency::Due,
            None => Urgency::Late,
        };
        buffer.due_at = buffer.due_at.filter(|_| is_starting);
        if now > buffer.ready_at + timeout_frames {
            buffer.root.get_or_insert(DEFAULT_ROOT);
        }
        let model = (capture.model).insert(worker.fetch(&capture.recipe, urgency)?);
        (buffer.root, self.is_unpublished) = (model.root().or(Some(DEFAULT_ROOT)), true);
        let (from, to) = (std::mem::replace(heard, *latest), *latest);
        if from != to {
            return Some(Change::Moved { from, to });
        }
        (model.loops.is_some() && !capture.recipe.variant.timing().has_stand_in)
            .then_some(Change::Prerendered { buffer: to })
    }

    /// Gives keys the newest layer, unless they would play it at a wrong pitch.
    pub fn update_keys(&mut self, needs_root: bool) {
        let newest = self.layers().next();
        if newest.is_none_or(|buffer| !needs_root || self.root(buffer).is_some()) {
            self.keys = newest;
        }
    }

    /// A missing layer comes before anything else; otherwise one whose recipe has changed.
    fn next_cut<'a>(
        &self,
        wanted: Wanted<'a>,
        keys_need_root: bool,
        now: u64,
    ) -> Option<&'a StoredCapture> {
        let is_missing = |identity| self.layer_of(identity).is_none();
        let in_hand = (self.cutting.as_ref()).map(|cutting| self.buffers[cutting.buffer].identity);
        let mut all = wanted.iter().flatten();
        let missing = all.clone().find(|stored| is_missing(stored.identity));
        match in_hand {
            Some(identity) => missing.filter(|_| !is_missing(identity)),
            None => missing.or_else(|| all.find(|s| self.is_outdated(s, keys_need_root, now))),
        }
    }

    fn is_outdated(&self, stored: &StoredCapture, keys_need_root: bool, now: u64) -> bool {
        let layer = self.layer_of(stored.identity);
        let buffer = layer.map(|layer| &self.buffers[self.layers[layer].latest]);
        buffer.is_some_and(|buffer| {
            let (new, old) = (&stored.capture.recipe, buffer.capture.as_ref());
            // A sweep of Position would otherwise keep the keys waiting until it ended.
            let awaits_root = keys_need_root && buffer.root.is_none() && buffer.due_at.is_some();
            now >= buffer.ready_at + self.frames(RECUT_S)
                && old.is_some_and(|Capture { recipe: old, .. }| {
                    old != new && !(awaits_root && old.take_id == new.take_id)
                })
        })
    }

    fn begin_cut(&mut self, index: usize, stored: &StoredCapture) {
        let Capture {
            take,
            recipe,
            model,
            ..
        } = &stored.capture;
        let chunks = (self.frames(recipe.variant.timing().cutting_s) as usize / CHUNK).max(1);
        let buffer = &mut self.buffers[index];
        let steps = (self.cutter).begin(&mut buffer.segment, &**take, recipe.segment.clone());
        (buffer.capture, buffer.identity) = (Some(stored.capture.clone()), stored.identity);
        buffer.gain = self.slot_gain;
        buffer.root = (model.as_ref()).map(|model| model.root().unwrap_or(DEFAULT_ROOT));
        self.cutting = Some(Cutting {
            buffer: index,
            steps_per_chunk: steps.div_ceil(chunks).max(FEWEST_STEPS),
        });
    }

    /// Returns the buffer when it is done.
    fn cut(&mut self, steps: usize) -> Option<usize> {
        let buffer = &mut self.buffers[self.cutting.as_ref()?.buffer];
        let take = &*buffer.capture.as_ref()?.take;
        let is_done = self.cutter.advance(&mut buffer.segment, take, steps);
        Some(self.cutting.take_if(|_| is_done)?.buffer)
    }

    fn add_layer(&mut self, buffer: usize, wanted: Wanted, now: u64) {
        let (latest, heard) = (buffer, buffer);
        self.layers.push(Layer { latest, heard });
        let buffers = &self.buffers;
        (self.layers).sort_unstable_by_key(|layer| place(wanted, buffers[layer.latest].identity));
        let recording = self.recording(buffer);
        let fresh = self.fresh_recording.take_if(|fresh| *fresh == recording);
        self.make_ready(buffer, fresh.is_some(), now);
    }

    fn recut(&mut self, layer: usize, to: usize, now: u64) -> Option<Change> {
        self.layers[layer].latest = to;
        self.make_ready(to, true, now);
        let from = self.layers[layer].heard;
        let [old, new] = self.buffers.get_disjoint_mut([from, to]).ok()?;
        let (before, after) = (old.capture.as_ref()?, new.capture.as_ref()?);
        let (a, b) = (&before.recipe.segment, &after.recipe.segment);
        let is_same_take = before.take.id() == after.take.id();
        if is_same_take && a.start < b.end && b.start < a.end {
            new.root = new.root.or(old.root);
        }
        // More of the same note is not worth going back from a model to a stand-in.
        let has_grown = !is_same_take && old.identity == new.identity;
        if has_grown && before.model.is_some() && after.model.is_none() {
            return None;
        }
        self.layers[layer].heard = to;
        Some(Change::Moved { from, to })
    }

    fn make_ready(&mut self, buffer: usize, needs_time: bool, now: u64) {
        let capture = self.buffers[buffer].capture.as_ref();
        let wait_s = capture.filter(|_| needs_time).map_or(0.0, build_time_s);
        let earliest_s = capture.map_or(0.0, |capture| {
            capture.recipe.variant.timing().earliest_due_s
        });
        let due_at = self.frames(earliest_s).max(now + self.frames(wait_s));
        let buffer = &mut self.buffers[buffer];
        (buffer.ready_at, buffer.due_at, self.is_unpublished) = (now, Some(due_at), true);
    }

    fn layer_of(&self, identity: Identity) -> Option<usize> {
        (self.layers()).position(|buffer| self.recording(buffer) == identity.recording)
    }

    fn free_buffer(&self, in_use: impl Fn(usize) -> bool) -> Option<usize> {
        (0..self.buffers.len()).find(|&buffer| !self.needs(buffer) && !in_use(buffer))
    }

    fn frames(&self, seconds: f32) -> u64 {
        (seconds * self.sample_rate_hz) as u64
    }
}

/// Which layer the recording should be, if any.
fn place(wanted: Wanted, identity: Identity) -> Option<usize> {
    (wanted.iter().flatten()).position(|stored| stored.identity.recording == identity.recording)
}

/// The time allowed for building a model: several times what it takes, and the same on every
/// machine, so that the model takes over on the same frame in every bounce.
fn build_time_s(capture: &Capture) -> f32 {
    const ANALYSIS_S: f32 = 0.15;
    const TEXTURE_S_PER_S: f32 = 0.02;
    const LAYERS_S_PER_S: f32 = 0.07;
    const PLAIN_RATE_HZ: f32 = 96_000.0;
    let rate_hz = capture.take.sample_rate_hz() as f32;
    let region_s = capture.recipe.region.len() as f32 / rate_hz;
    let [fixed_s, s_per_s] = capture.recipe.variant.timing().analysis_s;
    let method_s = match capture.recipe.method {
        Method::Velvet => fixed_s + s_per_s * region_s,
        Method::Ifft => ANALYSIS_S + 0.15,
        Method::Lp => ANALYSIS_S + 0.35,
        Method::Texture(_) if capture.recipe.has_layers => ANALYSIS_S + LAYERS_S_PER_S * region_s,
        Method::Texture(_) => ANALYSIS_S + TEXTURE_S_PER_S * region_s,
    };
    method_s * (rate_hz / PLAIN_RATE_HZ).max(1.0)
}
