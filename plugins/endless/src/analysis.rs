//! Builds the engine's models on the worker thread, and decides when a late one is waited for.

use std::io;
use std::sync::Arc;
use std::time::Instant;

use velvet_dsp::sustain::live::{AnalysisWorker, Captures, MOST_LAYERS, Urgency};
use velvet_dsp::sustain::{Model, Recipe};
use velvet_kit::handoff::Sender;
use velvet_kit::pace::Pace;
use velvet_kit::ui::Window;
use velvet_kit::worker::{Work, Worker};

use crate::shared::{EngineLink, SharedCaptures};

/// The models that the engine has asked for and not yet taken up, by layer.
type Models = [Option<Arc<Model>>; MOST_LAYERS];

/// The audio thread's side.
pub struct ThreadedAnalysis {
    worker: Worker<Builder>,
    window: Window,
    pub link: EngineLink,
    pub pace: Pace,
}

impl ThreadedAnalysis {
    pub fn new(
        shared: Arc<SharedCaptures>,
        link: EngineLink,
        window: Window,
        is_offline: bool,
    ) -> io::Result<Self> {
        let worker = Worker::spawn(
            "endless",
            Builder {
                shared,
                built: Models::default(),
            },
        )?;
        Ok(Self {
            worker,
            window,
            link,
            pace: Pace::new(is_offline),
        })
    }
}

impl AnalysisWorker for ThreadedAnalysis {
    fn publish(&mut self, captures: Captures) {
        if captures
            .iter()
            .flatten()
            .any(|capture| capture.model.is_none())
        {
            self.worker.submit(captures.clone());
        }
        self.link.send(captures);
        self.window.repaint();
    }

    fn fetch(&mut self, recipe: &Recipe, urgency: Urgency) -> Option<Arc<Model>> {
        let may_wait = match urgency {
            Urgency::Starting if !self.pace.is_declared_offline() => return None,
            Urgency::Starting | Urgency::Due => self.pace.may_wait(),
            Urgency::Late => false,
        };
        if !may_wait {
            return self.worker.poll(|models| find(models, recipe));
        }
        let model = self.worker.wait(|models| find(models, recipe));
        self.pace.forgive_wait(Instant::now());
        model
    }
}

fn find(models: &Models, recipe: &Recipe) -> Option<Arc<Model>> {
    models
        .iter()
        .flatten()
        .find(|model| model.recipe() == recipe)
        .cloned()
}

/// The worker's side.
struct Builder {
    shared: Arc<SharedCaptures>,
    built: Models,
}

impl Work for Builder {
    type Job = Captures;
    type Done = Models;

    fn run(
        &mut self,
        captures: Captures,
        cancelled: &dyn Fn() -> bool,
        answers: &mut Sender<Models>,
    ) {
        let wanted = captures.map(|capture| capture.filter(|capture| capture.model.is_none()));
        self.built = wanted
            .each_ref()
            .map(|capture| find(&self.built, &capture.as_ref()?.recipe));
        answers.send(self.built.clone());
        // The oldest layer has waited longest.
        for (layer, capture) in wanted.iter().enumerate().rev() {
            if let Some(capture) = capture.as_ref().filter(|_| self.built[layer].is_none()) {
                let Some(model) = capture.analyse(cancelled).map(Arc::new) else {
                    return;
                };
                self.shared.keeper.keep(&model);
                self.built[layer] = Some(model);
                answers.send(self.built.clone());
            }
        }
    }

    fn chores(&mut self) {
        self.shared.tidy();
    }
}
