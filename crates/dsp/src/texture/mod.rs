//! Concatenative textures: a recording goes on for ever by being cut and joined to itself.
//!
//! Each [`Method`] proposes joins in its own way, and [`Model::analyse`] stores them as a graph.
//! A [`Player`] walks that graph, weighing how well a join matches against what it played lately.
//!
//! ```
//! use velvet_dsp::texture::{DEFAULT_SHORTEST_EVENT_S, DEFAULT_VARIETY, Method, Model, Player};
//! use velvet_dsp::{Audio, CHUNK, random::Random};
//!
//! let rain = Audio::mono(Random::new(1).noise(96_000), 48_000);
//! let model = Model::analyse(&rain, Method::Texture, DEFAULT_SHORTEST_EVENT_S, &|| false);
//! let mut player = Player::new();
//! player.start(7, 0);
//! let mut output = [[0.0; CHUNK]];
//! player.render(&rain, 0..96_000, model.as_ref(), DEFAULT_VARIETY, &mut output);
//! assert_ne!(output, [[0.0; CHUNK]]);
//! ```

mod advice;
mod align;
mod detours;
mod diagonal;
mod envelopes;
mod fit;
mod fresh;
mod graph;
mod impulses;
mod methods;
mod model;
mod movement;
mod penalty;
mod player;
mod playhead;
mod pool;
mod source;
mod span;
mod splice;
mod strays;
mod stream;
mod walk;

#[cfg(test)]
mod tests;

pub use advice::{Advice, advise};
pub(crate) use fit::best_fit;
pub(crate) use fresh::Steering;
pub use fresh::Stem;
pub use model::{
    DEFAULT_SHORTEST_EVENT_S, DEFAULT_VARIETY, LONGEST_FRESH_SOURCE_S, LONGEST_SOURCE_S, Method,
    Model,
};
pub use movement::{Likeness, beat_s};
pub use player::Player;
pub use pool::pool;
pub(crate) use source::quantile;
pub use strays::Strays;
pub(crate) use stream::Stream;

pub use crate::legacy::texture::*;
