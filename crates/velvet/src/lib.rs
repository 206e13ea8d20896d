//! Velvet for games and apps.

mod error;
mod preset;

pub use error::Error;
