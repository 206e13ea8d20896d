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

mod capacity;
mod capturing;
mod controls;
mod endless;
mod engine;
mod export;
mod expression;
mod features;
mod hold;
mod keyboard;
mod legato;
mod limiter;
mod metronome;
mod midi;
mod onsets;
mod output;
mod playback;
mod pooled_voice;
mod pulse;
mod recorder;
mod segments;
mod slide;
mod store;
mod switches;
mod voices;
mod worker;

#[cfg(test)]
mod tests;

pub use capacity::{Capacity, OutOfMemory, TAKE_S};
pub use controls::{PERFORMANCE, chosen_root, chosen_slot};
pub use endless::Endless;
pub use engine::Engine;
pub use export::{cut, render_bars, render_loop};
pub use hold::HeldBy;
pub use playback::Playback;
pub use store::{CaptureStore, Captures, MOST_UNDOS, Slot, Snap, StoredCapture};
pub use worker::{AnalysisWorker, InlineAnalysis, Urgency};

pub use crate::legacy::live::*;
pub use crate::processor::{NoteEvent as Event, NoteName};
pub use crate::signal::cuts::{HIGH_CUT_OFF_HZ, LOW_CUT_OFF_HZ};
pub use crate::sustain::parameters::{MOST_LAYERS, Play, SLOTS};
