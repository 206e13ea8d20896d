//! The kept captures, and the buffers in which they are made ready to play.
//!
//! A buffer's sound never changes under a voice. A new take or a changed recipe is cut into a free
//! buffer, and the old buffer stays as it is until its voices have faded.

use std::sync::Arc;

use super::controls::Controls;
use super::{AnalysisWorker, Captures, MOST_LAYERS, Urgency};
use crate::CHUNK;
use crate::audio::Frames;
use crate::sustain::analysis::segment::{Cutter, Segment};
use crate::sustain::play::source::Sound;
use crate::sustain::{Capture, HIGHEST_TAKE_RATE_HZ, LENGTH_S, Method, Take};

/// Every layer, every layer fading out, and two more for captures in quick succession.
pub(super) const BUFFERS: usize = 2 * MOST_LAYERS + 2;
/// The first buffers get this much memory mapped in advance.
const RESIDENT_S: [f32; 3] = [*LENGTH_S.end(), 0.5, 0.5];
/// Cutting is spread over this long at most, …
const CUTTING_S: f32 = 0.004;
/// … in no smaller portions than this.
const FEWEST_STEPS: usize = 24;
/// The crossfade when a recipe changes. A layer is not recut again until it is over.
pub(super) const RECUT_S: f32 = 0.08;
/// No model falls due earlier than this, since until then a bounce cannot be told from live play.
const EARLIEST_DUE_S: f32 = 0.6;

struct Buffer {
    capture: Option<Capture>,
    segment: Segment,
    /// The frame on which the buffer became a layer.
    ready_at: u64,
    /// The frame on which its model takes over; `None` once that has passed.
    due_at: Option<u64>,
    /// The model's root, or until there is one, that of the buffer which this one replaced.
    root: Option<f32>,
}

struct Cutting {
    buffer: usize,
    /// The layer that the buffer will replace; `None` for a new capture.
    layer: Option<usize>,
    steps_per_chunk: usize,
}

/// What the voices need to know of.
pub(super) enum Change {
    /// The first layer is a new capture.
    Captured { buffer: usize },
    /// Voices on one buffer should move to another, or to the same buffer's new prerender.
    Moved { from: usize, to: usize },
    /// There is no free buffer until something that is fading has gone.
    Crowded,
}

pub(super) struct SegmentPool {
    sample_rate_hz: f32,
    buffers: Vec<Buffer>,
    /// Buffer numbers, newest first.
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

impl SegmentPool {
    pub fn new(sample_rate_hz: u32) -> Self {
        let capacity = (LENGTH_S.end() * sample_rate_hz.max(HIGHEST_TAKE_RATE_HZ) as f32) as usize;
        let buffer = |index| {
            let resident = RESIDENT_S.get(index).unwrap_or(&0.0) * sample_rate_hz as f32;
            let segment = Segment::with_capacity(capacity, resident as usize);
            Buffer {
                capture: None,
                segment,
                ready_at: 0,
                due_at: None,
                root: None,
            }
        };
        Self {
            sample_rate_hz: sample_rate_hz as f32,
            buffers: (0..BUFFERS).map(buffer).collect(),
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

    pub fn sound(&self, buffer: usize) -> Option<Sound<'_>> {
        let Buffer {
            capture, segment, ..
        } = &self.buffers[buffer];
        capture.as_ref().map(|capture| Sound { capture, segment })
    }

    pub fn root(&self, buffer: usize) -> Option<f32> {
        self.buffers[buffer].root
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
        std::array::from_fn(|layer| self.buffers[*self.layers.get(layer)?].capture.clone())
    }

    /// Whether [`SegmentPool::load`] would find a buffer for each of `captures`.
    pub fn has_room_for(&self, captures: &Captures, in_use: impl Fn(usize) -> bool) -> bool {
        (0..BUFFERS).filter(|&buffer| !in_use(buffer)).count() >= captures.iter().flatten().count()
    }

    /// Makes `captures` the layers, all at once, in buffers that are not `in_use`. Their models are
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
            let Some(buffer) = self.free_buffer(&in_use) else {
                break;
            };
            let segment = &mut self.buffers[buffer].segment;
            self.cutter
                .begin(segment, &*wanted.take, wanted.recipe.segment.clone());
            self.cutter.advance(segment, &*wanted.take, usize::MAX);
            let root = wanted.model.as_ref().and_then(|model| model.root());
            self.buffers[buffer].capture = Some(wanted);
            self.make_ready(buffer, root, now);
            self.layers.push(buffer);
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
        for buffer in 0..BUFFERS {
            if self.buffers[buffer].capture.is_some() && self.is_free(buffer, &in_use) {
                self.buffers[buffer].capture = None;
            }
        }
        let mut held = self
            .buffers
            .iter_mut()
            .filter(|buffer| buffer.capture.is_some());
        held.any(|buffer| buffer.segment.transform_step());
        if let Some((capture, layer)) = self.next_cut(controls, now) {
            self.cutting = None;
            let Some(buffer) = self.free_buffer(&in_use) else {
                return Some(Change::Crowded);
            };
            self.begin_cut(buffer, capture, layer);
        }
        let Cutting {
            buffer,
            layer,
            steps_per_chunk,
        } = self.cutting.take()?;
        let Buffer {
            capture, segment, ..
        } = &mut self.buffers[buffer];
        if !self
            .cutter
            .advance(segment, &*capture.as_ref()?.take, steps_per_chunk)
        {
            self.cutting = Some(Cutting {
                buffer,
                layer,
                steps_per_chunk,
            });
            return None;
        }
        match layer {
            None => self.add_layer(buffer, controls, now),
            Some(layer) => {
                let from = std::mem::replace(&mut self.layers[layer], buffer);
                self.make_ready(buffer, self.buffers[from].root, now);
                Some(Change::Moved { from, to: buffer })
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
        let buffer = &mut self.buffers[index];
        let capture = buffer
            .capture
            .as_mut()
            .filter(|capture| capture.model.is_none())?;
        let urgency = match buffer.due_at {
            _ if is_starting => Urgency::Starting,
            Some(due_at) if now < due_at => return None,
            Some(_) => Urgency::Due,
            None => Urgency::Late,
        };
        buffer.due_at = buffer.due_at.filter(|_| is_starting);
        let model = capture
            .model
            .insert(worker.fetch(&capture.recipe, urgency)?);
        (buffer.root, self.is_unpublished) = (model.root(), true);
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
        for (layer, &buffer) in self
            .layers
            .iter()
            .enumerate()
            .filter(|_| self.cutting.is_none())
        {
            let buffer = &mut self.buffers[buffer];
            let kept = buffer.capture.as_mut()?;
            let wanted = kept.as_layer(layer, &controls.sound);
            if wanted.recipe == kept.recipe {
                kept.placement = wanted.placement;
            } else if now >= buffer.ready_at + rest_frames {
                return Some((wanted, Some(layer)));
            }
        }
        None
    }

    fn begin_cut(&mut self, buffer: usize, capture: Capture, layer: Option<usize>) {
        let steps = self.cutter.begin(
            &mut self.buffers[buffer].segment,
            &*capture.take,
            capture.recipe.segment.clone(),
        );
        let chunks = ((CUTTING_S * self.sample_rate_hz) as usize / CHUNK).max(1);
        self.cutting = Some(Cutting {
            buffer,
            layer,
            steps_per_chunk: steps.div_ceil(chunks).max(FEWEST_STEPS),
        });
        (self.buffers[buffer].capture, self.waiting) = (Some(capture), None);
    }

    /// A silent segment displaces no capture if the freeze too came in silence. Otherwise it is
    /// kept, since Position may mend it. At the take's end the segment is the better judge: the
    /// recorder takes DC, or one louder chunk of hiss, for sound.
    fn add_layer(&mut self, buffer: usize, controls: &Controls, now: u64) -> Option<Change> {
        if self.buffers[buffer].segment.is_silent()
            && (self.ends_in_silence || controls.sound.placement.position >= 1.0)
            && !controls.sound.method.is_texture()
            && !self.layers.is_empty()
        {
            return None;
        }
        self.layers.insert(0, buffer);
        self.layers.truncate(if self.are_layers_current {
            controls.layers
        } else {
            1
        });
        self.are_layers_current = true;
        self.make_ready(buffer, None, now);
        Some(Change::Captured { buffer })
    }

    fn make_ready(&mut self, buffer: usize, root: Option<f32>, now: u64) {
        let frames = |seconds: f32| (seconds * self.sample_rate_hz) as u64;
        let buffer = &mut self.buffers[buffer];
        let due_at = buffer
            .capture
            .as_ref()
            .map(|capture| (now + frames(build_time_s(capture))).max(frames(EARLIEST_DUE_S)));
        (
            buffer.ready_at,
            buffer.due_at,
            buffer.root,
            self.is_unpublished,
        ) = (now, due_at, root, true);
    }

    fn is_free(&self, buffer: usize, in_use: impl Fn(usize) -> bool) -> bool {
        !self.layers.contains(&buffer)
            && self
                .cutting
                .as_ref()
                .is_none_or(|cutting| cutting.buffer != buffer)
            && !in_use(buffer)
    }

    fn free_buffer(&self, in_use: impl Fn(usize) -> bool) -> Option<usize> {
        (0..BUFFERS).find(|&buffer| self.is_free(buffer, &in_use))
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
