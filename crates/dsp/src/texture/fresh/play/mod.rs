//! Plays layers in real time.

mod bed;
mod context;
mod events;
mod grains;
mod oscillators;
mod player;
mod schedule;
mod score;
mod steering;
mod voice;

pub use player::Player;
pub use steering::{Steering, Stem};
