//! A live freeze, in two halves: one for the audio thread, and one for the others.

mod builder;
mod controls;
mod player;

pub use builder::FreezerBuilder;
pub use controls::FreezerControls;
pub use player::Freezer;
