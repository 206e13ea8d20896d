//! The live engine: it records its input, freezes it, and plays the result as a drone or from keys.
//!
//! ```text
//! input ─▶ recorder ─take─▶ segments ─sounds─▶ voices ─▶ output stage
//!     └──▶ onsets ───┘         ⇅ worker (models, built on another thread)
//! ```

mod controls;
pub(super) mod endless;
mod engine;
mod export;
mod keyboard;
mod onsets;
mod output;
mod pooled_voice;
mod recorder;
mod segments;
mod voices;

#[cfg(test)]
mod tests;

use std::sync::Arc;

pub use controls::{Controls, HIGH_CUT_OFF_HZ, LOW_CUT_OFF_HZ, Play};
pub use endless::InlineAnalysis;
pub use engine::Engine;
pub use export::{cut, render_loop};

pub use self::AnalysisWorker as Workshop;
use super::{Capture, Model, Recipe};
pub use crate::processor::{NoteEvent as Event, NoteName};

/// The most captures that sound together.
pub const MOST_LAYERS: usize = 4;
/// How much of the input before a freeze is kept.
pub const TAKE_S: f32 = 10.0;

/// The kept captures, newest first.
pub type Captures = [Option<Capture>; MOST_LAYERS];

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

/// Where the engine has its models built. Both calls come from the audio thread.
///
/// The engine drops takes and models on the audio thread, so whoever supplies one must hold a
/// reference to it until the engine has let go.
pub trait AnalysisWorker {
    /// The captures have changed. Those without a model need [`Capture::analyse`].
    fn publish(&mut self, captures: Captures);

    /// The model for `recipe`, if it has been built.
    fn fetch(&mut self, recipe: &Recipe, urgency: Urgency) -> Option<Arc<Model>>;
}
