//! What the plugins share: a worker thread, stored state, parameter units, and the editors' look.

pub mod knobs;
mod legacy;
pub mod params;
pub mod plugin;
pub mod state;
pub mod stored;
pub mod ui;

pub use legacy::pace;
pub use velvet::worker;

/// Passing values to and from the audio thread.
pub mod handoff {
    pub use velvet::worker::handoff::*;

    #[allow(deprecated)]
    pub use crate::legacy::Keeper;
}
