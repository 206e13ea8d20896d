//! Builds the engine's models on the worker thread, and decides when a late one is waited for.

use std::io;
use std::sync::Arc;

use velvet_dsp::live::{AnalysisWorker, CaptureStore, Captures, Endless, Urgency};
use velvet_dsp::parameter::Values;
use velvet_dsp::sustain::{Capture, Model, Recipe, Take};

use super::captures::{EngineLink, SharedCaptures};
use super::handoff::Sender;
use super::thread::{Report, Work, Worker};

/// The front end that an engine plays for.
pub trait Owner: Report {
    /// Its captures.
    fn shared(&self) -> &SharedCaptures;

    /// Its present settings. The audio thread never asks.
    fn values(&self) -> Values;

    /// Whether the present block belongs to a bounce. Must not wait.
    fn is_block_offline(&self) -> bool {
        false
    }

    /// The engine has changed the captures, perhaps by a new recording. Must not wait.
    fn captures_changed(&self, _has_recorded: bool) {}
}

/// What the worker has made and the engine has not yet fetched.
#[derive(Clone, Default)]
struct Built {
    models: Vec<Arc<Model>>,
    copies: Vec<Arc<Take>>,
}

impl Built {
    fn model(&self, recipe: &Recipe) -> Option<Arc<Model>> {
        let mut models = self.models.iter();
        models.find(|model| model.recipe() == recipe).cloned()
    }

    fn copy(&self, take: &Take) -> Option<Arc<Take>> {
        let mut copies = self.copies.iter();
        copies.find(|copy| copy.id() == take.id()).cloned()
    }
}

/// Builds an [`Endless`]'s models on a thread of its own. This is the audio thread's side.
pub struct ThreadedAnalysis {
    worker: Worker<Builder>,
    owner: Arc<dyn Owner>,
    /// When the owner was last told of a change.
    recording_count: u64,
    link: EngineLink,
    /// Whether every block belongs to a bounce, so that waiting causes no dropout.
    is_offline: bool,
}

impl ThreadedAnalysis {
    /// Starts the thread, and analyses the owner's captures. Any engine before must be gone.
    pub fn new(owner: &Arc<impl Owner>, is_offline: bool) -> io::Result<Self> {
        let builder = Builder {
            owner: owner.clone(),
            built: Built::default(),
        };
        let worker = Worker::spawn("endless", builder)?;
        worker.report_to(owner.clone());
        Ok(Self {
            worker,
            owner: owner.clone(),
            recording_count: owner.shared().store().recording_count(),
            link: owner.shared().connect(&owner.values()),
            is_offline,
        })
    }

    /// Before a block, gives `endless` the captures if another thread has changed them. Wait-free.
    pub fn deliver_edits(endless: &mut Endless<Self>, block_frames: usize) {
        match endless.worker.link.receive() {
            Some((store, true)) => {
                endless.open(store);
                // A host may send the project's Freeze a block after its captures.
                endless.locate(block_frames);
            }
            Some((store, false)) => endless.edit(store),
            None => {}
        }
    }
}

impl AnalysisWorker for ThreadedAnalysis {
    fn publish(&mut self, captures: Captures) {
        self.worker.submit(captures);
    }

    fn fetch(&mut self, recipe: &Recipe, urgency: Urgency) -> Option<Arc<Model>> {
        if self.is_offline() && urgency != Urgency::Late {
            self.worker.wait(|built| built.model(recipe))
        } else {
            self.worker.poll(|built| built.model(recipe))
        }
    }

    fn is_offline(&self) -> bool {
        self.is_offline || self.owner.is_block_offline()
    }

    fn save(&mut self, store: &CaptureStore) {
        self.link.send(store.clone());
        let count = store.recording_count();
        let before = std::mem::replace(&mut self.recording_count, count);
        self.owner.captures_changed(before < count);
    }

    fn copy_of(&mut self, take: &Take) -> Option<Arc<Take>> {
        self.worker.poll(|built| built.copy(take))
    }
}

/// The worker's side.
struct Builder {
    owner: Arc<dyn Owner>,
    built: Built,
}

impl Builder {
    fn shared(&self) -> &SharedCaptures {
        self.owner.shared()
    }

    fn answer(&self, answers: &mut Sender<Arc<Built>>) {
        let built = Arc::new(self.built.clone());
        self.shared().pool.keep(&built);
        answers.send(built);
    }

    fn copy_pooled_takes(&mut self, store: &mut CaptureStore) {
        let before = std::mem::take(&mut self.built.copies);
        for Capture { take, .. } in store.captures_mut().filter(|c| c.take.is_pooled()) {
            if self.built.copy(take).is_none() {
                let copy = before.iter().find(|copy| copy.id() == take.id()).cloned();
                let copy = copy.unwrap_or_else(|| Arc::new(take.copy()));
                self.shared().pool.keep(&copy);
                self.built.copies.push(copy);
            }
        }
    }
}

impl Work for Builder {
    type Job = Captures;
    type Done = Arc<Built>;

    fn run(
        &mut self,
        layers: Captures,
        cancelled: &dyn Fn() -> bool,
        answers: &mut Sender<Arc<Built>>,
    ) {
        let mut store = self.shared().store();
        self.copy_pooled_takes(&mut store);
        // The oldest layer has waited longest. The other slots follow, so that they are ready.
        let mut wanted: Vec<_> = layers.into_iter().flatten().rev().collect();
        let is_layer = |other: &Capture| wanted.iter().any(|c| c.take.id() == other.take.id());
        let playable = store.playable(&self.owner.values());
        let others: Vec<_> = (playable.filter(|c| !is_layer(c)).map(|c| c.clone())).collect();
        wanted.extend(others);
        wanted.retain(|capture| capture.model.is_none());
        (self.built.models).retain(|model| wanted.iter().any(|c| c.recipe == *model.recipe()));
        self.answer(answers);
        for capture in wanted {
            if self.built.model(&capture.recipe).is_none() {
                let Some(model) = capture.analyse(cancelled).map(Arc::new) else {
                    return;
                };
                self.shared().pool.keep(&model);
                self.built.models.push(model);
                self.answer(answers);
            }
        }
    }

    fn chores(&mut self) {
        self.shared().tidy();
    }
}
