//! Plays a model. Only the constructors allocate.

mod convolution;
pub mod engine;
mod modelled;
mod modulation;
mod predelay;
mod recorded;
pub mod room;
