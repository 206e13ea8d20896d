//! The live engine: it records its input, freezes it, and plays the result as a drone or from keys.
//!
//! ```text
//! input ─▶ recorder ─take─▶ store ─▶ segments ─sounds─▶ voices ─▶ output stage
//!     └──▶ onsets ─▶ hold ───┘          ⇅ worker (models, built on another thread)
//! ```
//!
//! ```
//! use velvet_dsp::{live::Endless, sustain::parameters::*};
//! use velvet_dsp::{Processor, level::rms, random::Random};
//!
//! let mut endless = Endless::offline(48_000, 1);
//! endless.process(&mut [&mut Random::new(0).noise(48_000)]);
//! endless.set(DENSITY, 500.0);
//! endless.set(FREEZE, 1.0);
//! let mut block = vec![0.0; 48_000];
//! endless.process(&mut [&mut block]);
//! assert!(rms(&block) > 0.1, "the sound goes on when the input has stopped");
//! ```

mod capturing;
mod controls;
mod endless;
mod engine;
mod export;
mod features;
mod hold;
mod keyboard;
mod legato;
mod limiter;
mod onsets;
mod output;
mod pooled_voice;
mod recorder;
mod segments;
mod store;
mod voices;

#[cfg(test)]
mod tests;

use std::sync::Arc;

pub use controls::{chosen_root, chosen_slot};
pub use endless::{Endless, InlineAnalysis};
pub use engine::Engine;
pub use export::{cut, render_loop};
pub use hold::HeldBy;
pub use store::{CaptureStore, MOST_UNDOS, Slot, Snap, StoredCapture};

pub use self::AnalysisWorker as Workshop;
pub use crate::legacy::live::*;
pub use crate::processor::{NoteEvent as Event, NoteName};
pub use crate::signal::cuts::{HIGH_CUT_OFF_HZ, LOW_CUT_OFF_HZ};
pub use crate::sustain::parameters::{MOST_LAYERS, Play, SLOTS};
use crate::sustain::{Capture, Model, Recipe, Take};

/// How much of the input before a freeze is kept.
pub const TAKE_S: f32 = 10.0;

/// The captures that sound, newest first.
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

/// Where the engine has its models built. Every call comes from the audio thread.
///
/// The engine drops takes and models on the audio thread, so whoever supplies one must hold a
/// reference to it until the engine has let go.
pub trait AnalysisWorker {
    /// The captures that sound have changed. Those without a model need [`Capture::analyse`].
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
