//! From takes to a program. It fits by rendering variants, so it builds on the players.

pub mod fit;
pub mod likeness;
pub mod profile;
pub mod spreads;
pub mod strokes;
pub mod takes;
