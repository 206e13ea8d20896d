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
mod beat;
mod detours;
mod diagonal;
mod envelopes;
mod fit;
mod graph;
mod methods;
mod movement;
mod player;
mod source;
mod span;
mod splice;
mod strays;
mod walk;
mod wear;

#[cfg(test)]
mod tests;

use std::ops::Range;

use crate::Audio;
pub use advice::{Advice, advise};
pub use beat::{beat_s, whole_beats};
use envelopes::Envelopes;
pub(crate) use fit::best_fit;
use graph::Graph;
pub use movement::Likeness;
pub use player::Player;
use source::Source;
pub(crate) use source::quantile;
use strays::Stray;
pub use strays::Strays;

/// The Variety that suits most sounds.
pub const DEFAULT_VARIETY: f32 = 0.3;
/// The shortest event that suits most sounds.
pub const DEFAULT_SHORTEST_EVENT_S: f32 = 1.0;
/// The longest source that a [`Model`] is meant for.
pub const LONGEST_SOURCE_S: f64 = 60.0;

/// How a source is cut and joined.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// Grains of 600 to 1,000 ms from anywhere.
    Random,
    /// Whole events, cut at the minima between energy peaks.
    Events,
    /// Each grain is followed by one that is near it in six descriptors.
    Similar,
    /// Segments in a new order, with 100 ms atoms swapped for similar ones.
    Montage,
    /// Jumps to where rhythm, timbre and swell all carry on.
    Texture,
}

/// Where a source can be cut and joined. It holds positions only, and is the same for every seed.
#[derive(Clone, Debug)]
pub struct Model {
    /// The source without silence or fades at its ends. The graph counts frames from its start.
    span: Range<usize>,
    units: Vec<Range<usize>>,
    graph: Graph,
    /// Counted from the source's start.
    strays: Vec<Stray>,
}

impl Model {
    /// `None` only if `cancelled` says so. `shortest_event_s` matters to [`Method::Events`] alone.
    pub fn analyse(
        source: &Audio,
        method: Method,
        shortest_event_s: f32,
        cancelled: &dyn Fn() -> bool,
    ) -> Option<Self> {
        let span = span::without_silent_ends(source);
        let source = Source::new(source, span.clone(), cancelled);
        let envelopes = Envelopes::of(&source)?;
        let plan = match method {
            Method::Random => methods::random::plan(&source),
            Method::Events => methods::events::plan(&source, &envelopes, shortest_event_s),
            Method::Similar => methods::similar::plan(&source)?,
            Method::Montage => methods::montage::plan(&source, &envelopes)?,
            Method::Texture => methods::texture::plan(&source, &envelopes)?,
        };
        let unit = |ends: &[usize]| span.start + ends[0]..span.start + ends[1];
        let strays = strays::find(&source, &envelopes)?.into_iter();
        Some(Self {
            strays: strays.map(|stray| stray.moved(span.start)).collect(),
            units: plan.boundaries.windows(2).map(unit).collect(),
            graph: Graph::build(plan, &source, &envelopes)?,
            span,
        })
    }

    /// The source's grains, events or segments, in order, as frames of the source. With
    /// [`Method::Random`] and [`Method::Texture`], which cut anywhere, they are typical ones.
    pub fn units(&self) -> &[Range<usize>] {
        &self.units
    }

    /// The sounds that are unlike the rest, in order, as frames of the source. See [`Strays`].
    pub fn strays(&self) -> impl Iterator<Item = Range<usize>> {
        self.strays.iter().map(Stray::reach)
    }
}
