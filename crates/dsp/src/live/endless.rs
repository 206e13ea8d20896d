//! The live engine as a [`Processor`].

use std::sync::Arc;

use super::{AnalysisWorker, CaptureStore, Captures, Engine, Urgency};
use crate::parameter::{Parameter, Values};
use crate::processor::{Event, Processor};
use crate::sustain::parameters::{ALL, SOURCE};
use crate::sustain::{Model, Recipe, Take};

/// Endless, driven by its [parameters](crate::sustain::parameters).
pub struct Endless<Worker = InlineAnalysis> {
    /// Builds the models.
    pub worker: Worker,
    engine: Engine,
    values: Values,
    /// Whether the engine has yet to take up new values or captures.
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
        Self {
            worker,
            engine: Engine::expecting(sample_rate_hz, channel_count, &values),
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

    /// Values that were set together take effect together: Freeze must see the new Length.
    fn steer(&mut self) {
        if std::mem::take(&mut self.is_stale) {
            (self.engine).steer(self.values, &mut self.worker);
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
        match event {
            Event::Note(event) => {
                self.steer();
                self.engine.handle(event);
            }
            Event::Started => self.locate(0),
        }
    }

    fn process_with_sidechain(&mut self, channels: &mut [&mut [f32]], sidechain: &[&[f32]]) {
        self.steer();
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
        self.engine.is_idle().then_some(0)
    }
}

/// Builds each model on the calling thread, when it is due.
#[derive(Default)]
pub struct InlineAnalysis(Captures);

impl AnalysisWorker for InlineAnalysis {
    fn is_offline(&self) -> bool {
        true
    }

    fn publish(&mut self, captures: Captures) {
        self.0 = captures;
    }

    fn fetch(&mut self, recipe: &Recipe, _: Urgency) -> Option<Arc<Model>> {
        let capture = self.0.iter().flatten().find(|c| c.recipe == *recipe)?;
        capture.analyse(&|| false).map(Arc::new)
    }

    fn copy_of(&mut self, take: &Take) -> Option<Arc<Take>> {
        Some(Arc::new(take.copy()))
    }
}
