//! The live engine as a [`Processor`].

use super::capacity::{Capacity, OutOfMemory};
use super::engine::Engine;
use super::store::CaptureStore;
use super::worker::{AnalysisWorker, InlineAnalysis};
use crate::parameter::{Parameter, Values};
use crate::processor::{Event, Processor};
use crate::sustain::parameters::{ALL, CAPTURE, FREEZE, SLOTS, SOURCE};

/// Endless, driven by its [parameters](crate::sustain::parameters).
pub struct Endless<Worker = InlineAnalysis> {
    /// Builds the models.
    pub worker: Worker,
    engine: Engine,
    values: Values,
    /// Whether the engine has yet to be given new values or captures.
    is_stale: bool,
}

impl Endless {
    /// For files and tests: it analyses each capture within `process`, which allocates and takes time.
    pub fn offline(sample_rate_hz: u32, channel_count: usize) -> Self {
        Self::new(sample_rate_hz, channel_count, InlineAnalysis::default())
    }
}

impl<Worker: AnalysisWorker> Endless<Worker> {
    /// With no capture, for one or two channels.
    pub fn new(sample_rate_hz: u32, channel_count: usize, worker: Worker) -> Self {
        Self::with_values(sample_rate_hz, channel_count, worker, Values::new(ALL))
    }

    /// Starts from `values`, and maps in advance what their Layers and Length will need.
    pub fn with_values(
        sample_rate_hz: u32,
        channel_count: usize,
        worker: Worker,
        values: Values,
    ) -> Self {
        let engine = Engine::with_capacity(sample_rate_hz, channel_count, &values, Capacity::FULL);
        Self::around(engine, worker, values)
    }

    /// The same with room for `capacity` alone, or an error where the others would abort.
    pub fn with_capacity(
        sample_rate_hz: u32,
        channel_count: usize,
        worker: Worker,
        values: Values,
        capacity: Capacity,
    ) -> Result<Self, OutOfMemory> {
        let build = || Engine::with_capacity(sample_rate_hz, channel_count, &values, capacity);
        let engine = capacity.reserve(sample_rate_hz, build)?;
        Ok(Self::around(engine, worker, values))
    }

    fn around(engine: Engine, worker: Worker, values: Values) -> Self {
        Self {
            worker,
            engine,
            values,
            is_stale: true,
        }
    }

    /// Plays velvet noise by moving taps alone: see [`Player::with_direct_taps`](crate::sustain::Player::with_direct_taps).
    pub fn with_direct_taps(mut self) -> Self {
        self.engine.use_direct_taps();
        self
    }

    /// For what a display shows.
    pub fn engine(&self) -> &Engine {
        &self.engine
    }

    /// See [`Engine::open`].
    pub fn open(&mut self, store: CaptureStore) {
        self.engine.open(store);
        self.is_stale = true;
    }

    /// See [`Engine::edit`].
    pub fn edit(&mut self, store: CaptureStore) {
        self.engine.edit(store);
        self.is_stale = true;
    }

    /// See [`Engine::locate`].
    pub fn locate(&mut self, block_frames: usize) {
        self.engine.locate(block_frames);
    }

    /// See [`Engine::wrap`].
    pub fn wrap(&mut self, block_frames: usize) {
        self.engine.wrap(block_frames);
    }

    /// See [`Engine::set_slot_gains`].
    pub fn set_slot_gains(&mut self, gains: [f32; SLOTS]) {
        self.engine.set_slot_gains(gains);
    }

    /// Values that were set together take effect together: Freeze must see the new Length.
    fn apply_values(&mut self) {
        if std::mem::take(&mut self.is_stale) {
            self.engine.set_values(self.values, &mut self.worker);
        }
    }
}

impl<Worker: AnalysisWorker> Processor for Endless<Worker> {
    fn values(&self) -> &Values {
        &self.values
    }

    fn set(&mut self, parameter: &Parameter, value: f32) {
        self.is_stale |= self.values.set(parameter, value);
    }

    fn handle(&mut self, event: Event) {
        // Where the playhead is decides what a press that comes with it does.
        if !matches!(event, Event::Started | Event::Looped | Event::Transport(_)) {
            self.apply_values();
        }
        self.engine.handle_any(event);
    }

    fn process_with_sidechain(&mut self, channels: &mut [&mut [f32]], sidechain: &[&[f32]]) {
        self.apply_values();
        let left = sidechain.first().copied().unwrap_or_default();
        let right = sidechain.get(1).copied().unwrap_or(left);
        let sidechain = self.values.is_on(SOURCE).then_some([left, right]);
        (self.engine).process(channels, sidechain, 0..usize::MAX, &mut self.worker);
    }

    fn reset(&mut self) {
        self.engine.reset();
        self.is_stale = true;
    }

    fn tail_frames(&self) -> Option<usize> {
        let may_start = self.is_stale && (self.values.is_on(FREEZE) || self.values.is_on(CAPTURE));
        self.engine.tail_frames().filter(|_| !may_start)
    }
}
