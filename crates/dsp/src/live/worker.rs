//! What the engine asks of whoever builds its models.

use std::sync::Arc;

use super::store::{CaptureStore, Captures};
use crate::sustain::{Model, Recipe, Take};

/// How long the engine can wait for a model.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Urgency {
    /// Processing is starting: the model is wanted at once, if the host has said that it renders
    /// offline, and otherwise only if it is already there.
    Starting,
    /// The model is due on this frame: wait for it if that can cause no dropout.
    Due,
    /// The model is late already, so never wait.
    Late,
}

/// Where the engine has its models built. Every call comes from the audio thread.
///
/// The engine drops takes and models on the audio thread, so whoever supplies one must hold a
/// reference to it until the engine has let go.
pub trait AnalysisWorker {
    /// The captures that sound have changed. Those without a model need [analysis](crate::sustain::Capture::analyse).
    fn publish(&mut self, captures: Captures);

    /// The model for `recipe`, if it has been built.
    fn fetch(&mut self, recipe: &Recipe, urgency: Urgency) -> Option<Arc<Model>>;

    /// Whether the host renders offline, so that a slow block causes no dropout.
    fn is_offline(&self) -> bool {
        false
    }

    /// What is stored has changed, in any slot.
    fn save(&mut self, _store: &CaptureStore) {}

    /// [`Take::copy`] of a pooled take of the store, if it has been made. Without such copies the
    /// engine has room for about eight whole takes, and then forgets what Undo would bring back.
    fn copy_of(&mut self, _take: &Take) -> Option<Arc<Take>> {
        None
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
