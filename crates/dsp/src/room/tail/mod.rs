//! The velvet-noise tail. The fit renders it to correct its gains, and the player runs it.

pub mod allpass;
pub mod blend;
pub mod colour;
mod feedback;
mod lowpass;
pub mod network;
