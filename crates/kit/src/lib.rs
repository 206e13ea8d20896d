//! What the plugins share: a worker thread, stored state, parameter units, and the editors' look.

pub mod handoff;
pub mod knobs;
pub mod pace;
pub mod params;
pub mod plugin;
pub mod state;
pub mod stored;
pub mod ui;
pub mod worker;
