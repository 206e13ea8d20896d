//! From a recipe to sound.

pub mod attack;
pub mod bandpass;
pub mod bells;
pub mod curve;
pub mod design;
pub mod detector;
pub mod draw;
pub mod envelope;
pub mod follower;
pub mod humanizer;
pub mod input;
pub mod kernel;
pub mod leveller;
pub mod one2many;
pub mod playheads;
pub mod response;
pub mod scatter;
pub mod shelf;
pub mod variants;
pub mod voices;
pub mod wash;
