//! From takes to a recipe, and from a recipe to pictures of its filters.

pub mod fit;
pub mod learn;
pub mod likeness;
pub mod profile;
pub mod response;
pub mod spreads;
pub mod strokes;
