//! What the plugins share: a worker thread, stored state, parameter units, and the editors' look.

pub mod ui;
