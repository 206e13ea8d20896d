//! Plays a model. Only the constructors allocate.

pub mod allpass;
mod blend;
pub mod colour;
pub mod early;
pub mod engine;
mod feedback;
mod line;
pub mod processor;
pub mod reverb;
pub mod tail;
