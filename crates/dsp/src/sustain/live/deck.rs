//! The kept captures, and the slots in which they are made ready to play.
//!
//! A slot's sound never changes under a voice. A new take or a changed recipe is cut into a free
//! slot, and the old slot stays as it is until its voices have faded.

use std::sync::Arc;

use super::controls::Controls;
use super::{AnalysisWorker, Captures, MOST_LAYERS, Urgency};
use crate::CHUNK;
use crate::audio::Frames;
use crate::sustain::analysis::segment::{Cutter, Segment};
use crate::sustain::play::source::Sound;
use crate::sustain::{Capture, LENGTH_S, Method, Take};

/// Every layer, every layer fading out, and two more for captures in quick succession.
pub(super) const SLOTS: usize = 2 * MOST_LAYERS + 2;
/// The first slots get this much memory mapped in advance.
const RESIDENT_SLOTS: usize = 3;
const RESIDENT_S: f32 = 1.0;
/// A stored take may come from a project at a higher rate than the present one.
const HIGHEST_TAKE_RATE_HZ: u32 = 192_000;
/// Cutting is spread over this long at most, …
const CUTTING_S: f32 = 0.004;
/// … in no smaller portions than this.
const FEWEST_STEPS: usize = 24;
/// The crossfade when a recipe changes. A layer is not recut again until it is over.
pub(super) const RECUT_S: f32 = 0.08;
/// No model falls due earlier than this, since until then a bounce cannot be told from live play.
const EARLIEST_DUE_S: f32 = 0.6;

struct Slot {
    capture: Option<Capture>,
    segment: Segment,
    /// The frame on which the slot became a layer.
    ready_at: u64,
    /// The frame on which its model takes over; `None` once that has passed.
    due_at: Option<u64>,
    /// The model's root, or until there is one, that of the slot which this one replaced.
    root: Option<f32>,
}

struct Cutting {
    slot: usize,
    /// The layer that the slot will replace; `None` for a new capture.
    layer: Option<usize>,
    steps_per_chunk: usize,
}

/// What the voices need to know of.
pub(super) enum Change {
    /// The first layer is a new capture.
    Captured { slot: usize },
    /// Voices on one slot should move to another, or to the same slot's new prerender.
    Moved { from: usize, to: usize },
    /// There is no free slot until something that is fading has gone.
    Crowded,
}

pub(super) struct Deck {
    sample_rate_hz: f32,
    slots: Vec<Slot>,
    /// Slot numbers, newest first.
    layers: Vec<usize>,
    waiting: Option<Arc<Take>>,
    /// Whether the take that was last offered ends in silence.
    ends_in_silence: bool,
    cutter: Cutter,
    cutting: Option<Cutting>,
    /// Whether the layers have played a part since processing started. If not, a new capture does
    /// not stack on them, so that a bounce never hears what the one before left behind.
    pub are_layers_current: bool,
    is_unpublished: bool,
}

impl Deck {
    pub fn new(sample_rate_hz: u32) -> Self {
        let capacity = (LENGTH_S.end() * sample_rate_hz.max(HIGHEST_TAKE_RATE_HZ) as f32) as usize;
        let slot = |index| {
            let resident = if index < RESIDENT_SLOTS {
                RESIDENT_S * sample_rate_hz as f32
            } else {
                0.0
            };
            let segment = Segment::with_capacity(capacity, resident as usize);
            Slot {
                capture: None,
                segment,
                ready_at: 0,
                due_at: None,
                root: None,
            }
        };
        Self {
            sample_rate_hz: sample_rate_hz as f32,
            slots: (0..SLOTS).map(slot).collect(),
            layers: Vec::with_capacity(MOST_LAYERS + 1),
            waiting: None,
            ends_in_silence: false,
            cutter: Cutter::new(),
            cutting: None,
            are_layers_current: false,
            is_unpublished: false,
        }
    }

    pub fn layers(&self) -> &[usize] {
        &self.layers
    }

    pub fn sound(&self, slot: usize) -> Option<Sound<'_>> {
        let Slot {
            capture, segment, ..
        } = &self.slots[slot];
        capture.as_ref().map(|capture| Sound { capture, segment })
    }

    pub fn root(&self, slot: usize) -> Option<f32> {
        self.slots[slot].root
    }

    /// Whether a take has been frozen but is not a layer yet.
    pub fn is_capturing(&self) -> bool {
        self.waiting.is_some()
            || self
                .cutting
                .as_ref()
                .is_some_and(|cutting| cutting.layer.is_none())
    }

    pub fn offer(&mut self, take: Arc<Take>, ends_in_silence: bool) {
        (self.waiting, self.ends_in_silence) = (Some(take), ends_in_silence);
    }

    pub fn captures(&self) -> Captures {
        std::array::from_fn(|layer| self.slots[*self.layers.get(layer)?].capture.clone())
    }

    /// Whether [`Deck::load`] would find a slot for each of `captures`.
    pub fn has_room_for(&self, captures: &Captures, in_use: impl Fn(usize) -> bool) -> bool {
        (0..SLOTS).filter(|&slot| !in_use(slot)).count() >= captures.iter().flatten().count()
    }

    /// Makes `captures` the layers, all at once, in slots that are not `in_use`. Their models are
    /// kept if the controls still ask for them.
    pub fn load(
        &mut self,
        captures: Captures,
        controls: &Controls,
        now: u64,
        in_use: impl Fn(usize) -> bool,
    ) {
        (
            self.waiting,
            self.cutting,
            self.are_layers_current,
            self.is_unpublished,
        ) = (None, None, false, true);
        self.layers.clear();
        for (layer, kept) in captures
            .into_iter()
            .flatten()
            .take(controls.layers)
            .enumerate()
        {
            let wanted = kept.as_layer(layer, &controls.sound);
            let Some(slot) = self.free_slot(&in_use) else {
                break;
            };
            let segment = &mut self.slots[slot].segment;
            self.cutter
                .begin(segment, &*wanted.take, wanted.recipe.segment.clone());
            self.cutter.advance(segment, &*wanted.take, usize::MAX);
            let root = wanted.model.as_ref().and_then(|model| model.root());
            self.slots[slot].capture = Some(wanted);
            self.make_ready(slot, root, now);
            self.layers.push(slot);
        }
    }

    /// One chunk's share of cutting.
    pub fn advance(
        &mut self,
        controls: &Controls,
        now: u64,
        in_use: impl Fn(usize) -> bool,
    ) -> Option<Change> {
        if self.layers.len() > controls.layers {
            self.layers.truncate(controls.layers);
            self.cutting
                .take_if(|cutting| cutting.layer >= Some(controls.layers));
            self.is_unpublished = true;
        }
        for slot in 0..SLOTS {
            if self.slots[slot].capture.is_some() && self.is_free(slot, &in_use) {
                self.slots[slot].capture = None;
            }
        }
        if let Some((capture, layer)) = self.next_cut(controls, now) {
            self.cutting = None;
            let Some(slot) = self.free_slot(&in_use) else {
                return Some(Change::Crowded);
            };
            self.begin_cut(slot, capture, layer);
        }
        let Cutting {
            slot,
            layer,
            steps_per_chunk,
        } = self.cutting.take()?;
        let Slot {
            capture, segment, ..
        } = &mut self.slots[slot];
        if !self
            .cutter
            .advance(segment, &*capture.as_ref()?.take, steps_per_chunk)
        {
            self.cutting = Some(Cutting {
                slot,
                layer,
                steps_per_chunk,
            });
            return None;
        }
        match layer {
            None => self.add_layer(slot, controls, now),
            Some(layer) => {
                let from = std::mem::replace(&mut self.layers[layer], slot);
                self.make_ready(slot, self.slots[from].root, now);
                Some(Change::Moved { from, to: slot })
            }
        }
    }

    /// Tells the worker of any change.
    pub fn publish(&mut self, worker: &mut impl AnalysisWorker) {
        if std::mem::take(&mut self.is_unpublished) {
            worker.publish(self.captures());
        }
    }

    /// Takes up a layer's model if it is due and built, or at any rate if `is_starting`.
    pub fn collect(
        &mut self,
        layer: usize,
        now: u64,
        is_starting: bool,
        worker: &mut impl AnalysisWorker,
    ) -> Option<Change> {
        let index = self.layers[layer];
        let slot = &mut self.slots[index];
        let capture = slot
            .capture
            .as_mut()
            .filter(|capture| capture.model.is_none())?;
        let urgency = match slot.due_at {
            _ if is_starting => Urgency::Starting,
            Some(due_at) if now < due_at => return None,
            Some(_) => Urgency::Due,
            None => Urgency::Late,
        };
        slot.due_at = slot.due_at.filter(|_| is_starting);
        let model = capture
            .model
            .insert(worker.fetch(&capture.recipe, urgency)?);
        (slot.root, self.is_unpublished) = (model.root(), true);
        model.loops.is_some().then_some(Change::Moved {
            from: index,
            to: index,
        })
    }

    /// A new take comes before anything else; otherwise a layer that the controls have left behind.
    fn next_cut(&mut self, controls: &Controls, now: u64) -> Option<(Capture, Option<usize>)> {
        if let Some(take) = &self.waiting {
            return Some((
                Capture::new(take.clone(), controls.sound.placement, &controls.sound),
                None,
            ));
        }
        let rest_frames = (RECUT_S * self.sample_rate_hz) as u64;
        for (layer, &slot) in self
            .layers
            .iter()
            .enumerate()
            .filter(|_| self.cutting.is_none())
        {
            let slot = &mut self.slots[slot];
            let kept = slot.capture.as_mut()?;
            let wanted = kept.as_layer(layer, &controls.sound);
            if wanted.recipe == kept.recipe {
                kept.placement = wanted.placement;
            } else if now >= slot.ready_at + rest_frames {
                return Some((wanted, Some(layer)));
            }
        }
        None
    }

    fn begin_cut(&mut self, slot: usize, capture: Capture, layer: Option<usize>) {
        let steps = self.cutter.begin(
            &mut self.slots[slot].segment,
            &*capture.take,
            capture.recipe.segment.clone(),
        );
        let chunks = ((CUTTING_S * self.sample_rate_hz) as usize / CHUNK).max(1);
        self.cutting = Some(Cutting {
            slot,
            layer,
            steps_per_chunk: steps.div_ceil(chunks).max(FEWEST_STEPS),
        });
        (self.slots[slot].capture, self.waiting) = (Some(capture), None);
    }

    /// A silent segment displaces no capture if the freeze too came in silence. Otherwise it is
    /// kept, since Position may mend it. At the take's end the segment is the better judge: the
    /// recorder takes DC, or one louder chunk of hiss, for sound.
    fn add_layer(&mut self, slot: usize, controls: &Controls, now: u64) -> Option<Change> {
        if self.slots[slot].segment.is_silent()
            && (self.ends_in_silence || controls.sound.placement.position >= 1.0)
            && !controls.sound.method.is_texture()
            && !self.layers.is_empty()
        {
            return None;
        }
        self.layers.insert(0, slot);
        self.layers.truncate(if self.are_layers_current {
            controls.layers
        } else {
            1
        });
        self.are_layers_current = true;
        self.make_ready(slot, None, now);
        Some(Change::Captured { slot })
    }

    fn make_ready(&mut self, slot: usize, root: Option<f32>, now: u64) {
        let frames = |seconds: f32| (seconds * self.sample_rate_hz) as u64;
        let slot = &mut self.slots[slot];
        let due_at = slot
            .capture
            .as_ref()
            .map(|capture| (now + frames(build_time_s(capture))).max(frames(EARLIEST_DUE_S)));
        (slot.ready_at, slot.due_at, slot.root, self.is_unpublished) = (now, due_at, root, true);
    }

    fn is_free(&self, slot: usize, in_use: impl Fn(usize) -> bool) -> bool {
        !self.layers.contains(&slot)
            && self
                .cutting
                .as_ref()
                .is_none_or(|cutting| cutting.slot != slot)
            && !in_use(slot)
    }

    fn free_slot(&self, in_use: impl Fn(usize) -> bool) -> Option<usize> {
        (0..SLOTS).find(|&slot| self.is_free(slot, &in_use))
    }
}

/// The time allowed for building a model: several times what it takes, and the same on every
/// machine, so that the model takes over on the same frame in every bounce.
fn build_time_s(capture: &Capture) -> f32 {
    const ANALYSIS_S: f32 = 0.15;
    const TEXTURE_S_PER_S: f32 = 0.02;
    const PLAIN_RATE_HZ: f32 = 96_000.0;
    let rate_hz = capture.take.sample_rate_hz() as f32;
    let method_s = match capture.recipe.method {
        Method::Velvet => 0.0,
        Method::Ifft => 0.15,
        Method::Lp => 0.35,
        Method::Texture(_) => TEXTURE_S_PER_S * capture.recipe.region.len() as f32 / rate_hz,
    };
    (ANALYSIS_S + method_s) * (rate_hz / PLAIN_RATE_HZ).max(1.0)
}
