//! From a recipe to sound.

pub mod bandpass;
pub mod bells;
pub mod curve;
pub mod design;
pub mod detector;
pub mod draw;
pub mod humanizer;
pub mod kernel;
pub mod leveller;
pub mod one2many;
pub mod shelf;
pub mod variants;
pub mod voices;
