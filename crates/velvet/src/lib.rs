//! Velvet for games and apps.

mod error;
mod freezer;
mod preset;
pub mod worker;

pub use error::Error;
pub use freezer::{Freezer, FreezerBuilder, FreezerControls};
