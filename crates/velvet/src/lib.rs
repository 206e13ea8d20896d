//! Much more of one short recording, for games and apps.
//!
//! - An [`Ambience`] plays a recording for ever, with no audible loop.
//! - A [`OneShot`] plays a hit with a fresh timbre each time.
//! - A [`Freezer`] holds whatever was just played into it.
//!
//! Each is built on any thread, and then played on the audio thread with no allocation or lock.
//! The features are `read`, for audio files, which is on by default; `rodio`; and `kira`.

mod ambience;
mod builder;
mod error;
mod freezer;
#[cfg(feature = "kira")]
pub mod kira;
mod one_shot;
mod preset;
mod recording;
mod remote;
#[cfg(feature = "rodio")]
pub mod rodio;
mod stream;
pub mod worker;

pub use ambience::Ambience;
pub use builder::Builder;
pub use error::Error;
pub use freezer::{Freezer, FreezerBuilder, FreezerControls};
pub use one_shot::OneShot;
pub use recording::Recording;
#[cfg(feature = "read")]
pub use recording::read;
pub use remote::Remote;
pub use stream::Stream;
pub use velvet_dsp::processor::{Event, NoteEvent, NoteName};
pub use velvet_dsp::variation::parameters as one2many;

#[cfg(doctest)]
#[doc = include_str!("../../../docs/library.md")]
struct Manual;

/// The parameters of an [`Ambience`] and a [`Freezer`], and their choices.
pub mod endless {
    pub use velvet_dsp::sustain::Method;
    pub use velvet_dsp::sustain::parameters::*;
    pub use velvet_dsp::texture::{Method as TextureMethod, Strays};
}
