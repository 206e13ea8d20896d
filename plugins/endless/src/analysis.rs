//! Builds the engine's models on the worker thread, and decides when a late one is waited for.

use std::io;
use std::sync::Arc;

use velvet_dsp::live::{AnalysisWorker, CaptureStore, Captures, Urgency};
use velvet_dsp::sustain::{Capture, Model, Recipe, Take};
use velvet_kit::handoff::Sender;
use velvet_kit::ui::Window;
use velvet_kit::worker::{Work, Worker};

use crate::shared::{EngineLink, SharedCaptures};
use crate::state::State;

/// What the worker has made and the engine has not yet taken up.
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

/// The audio thread's side.
pub struct ThreadedAnalysis {
    worker: Worker<Builder>,
    window: Window,
    /// When the host was last told of a change.
    recording_count: u64,
    pub link: EngineLink,
    /// Whether the host said at activation that it bounces, so that waiting causes no dropout.
    is_offline: bool,
}

impl ThreadedAnalysis {
    pub fn new(state: &Arc<State>, is_offline: bool) -> io::Result<Self> {
        let builder = Builder {
            state: state.clone(),
            built: Built::default(),
        };
        let worker = Worker::spawn("endless", builder)?;
        worker.report_to(state.window.clone());
        Ok(Self {
            worker,
            window: state.window.clone(),
            recording_count: state.shared().store().recording_count(),
            link: state.shared().connect(&state.knobs.values()),
            is_offline,
        })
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
        self.is_offline || self.window.is_block_offline()
    }

    fn save(&mut self, store: &CaptureStore) {
        self.link.send(store.clone());
        self.window.repaint();
        let count = store.recording_count();
        if std::mem::replace(&mut self.recording_count, count) < count {
            self.window.mark_changed();
        }
    }

    fn copy_of(&mut self, take: &Take) -> Option<Arc<Take>> {
        self.worker.poll(|built| built.copy(take))
    }
}

/// The worker's side.
struct Builder {
    state: Arc<State>,
    built: Built,
}

impl Builder {
    fn shared(&self) -> &SharedCaptures {
        self.state.shared()
    }

    fn answer(&self, answers: &mut Sender<Arc<Built>>) {
        let built = Arc::new(self.built.clone());
        self.shared().keeper.keep(&built);
        answers.send(built);
    }

    fn copy_pooled_takes(&mut self, store: &mut CaptureStore) {
        let before = std::mem::take(&mut self.built.copies);
        for Capture { take, .. } in store.captures_mut().filter(|c| c.take.is_pooled()) {
            if self.built.copy(take).is_none() {
                let copy = before.iter().find(|copy| copy.id() == take.id()).cloned();
                let copy = copy.unwrap_or_else(|| Arc::new(take.copy()));
                self.shared().keeper.keep(&copy);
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
        let playable = store.playable(&self.state.knobs.values());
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
                self.shared().keeper.keep(&model);
                self.built.models.push(model);
                self.answer(answers);
            }
        }
    }

    fn chores(&mut self) {
        self.shared().tidy();
    }
}
