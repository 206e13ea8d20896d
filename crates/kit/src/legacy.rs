//! What earlier releases offered. Nothing in the workspace calls it.

#![allow(deprecated)]

use velvet_dsp::Processor;

use crate::knobs::Knobs;

/// The old name of [`ReleasePool`](crate::handoff::ReleasePool).
#[deprecated(since = "0.3.0", note = "use `ReleasePool`")]
pub type Keeper = velvet::worker::handoff::ReleasePool;

impl Knobs {
    /// The old name of [`Knobs::apply_to`].
    #[deprecated(since = "0.3.0", note = "use `apply_to`")]
    pub fn steer(&self, engine: &mut impl Processor) {
        self.apply_to(engine);
    }
}

/// When the audio thread may wait for its worker.
pub mod pace {
    use std::time::Instant;

    /// Whether the host is bouncing. Only its word counts: one that renders ahead of a live output runs
    /// as far ahead of the wall clock as a bounce does, and a wait there can be a dropout.
    #[derive(Debug, Default)]
    #[deprecated(since = "0.3.0", note = "ask the host whether it renders offline")]
    pub struct Pace {
        declared_offline: bool,
    }

    impl Pace {
        /// Starts afresh, with what the host says of itself.
        pub fn new(declared_offline: bool) -> Self {
            Self { declared_offline }
        }

        /// Has no effect.
        pub fn begin_block(&mut self, _duration_s: f64, _now: Instant) {}

        /// Has no effect.
        pub fn forgive_wait(&mut self, _now: Instant) {}

        /// Whether the host said that it renders offline.
        pub fn is_declared_offline(&self) -> bool {
            self.declared_offline
        }

        /// Whether the audio thread may wait without causing a dropout.
        pub fn may_wait(&self) -> bool {
            self.declared_offline
        }
    }
}
