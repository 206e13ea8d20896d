//! The five ways of proposing joins. Durations here are nominal; see [`Scale`](super::source::Scale).

pub mod events;
pub mod montage;
pub mod random;
pub mod similar;
pub mod texture;

mod exits;
mod shortlist;
