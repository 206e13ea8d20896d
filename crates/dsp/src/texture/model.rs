//! The result of analysing a source.

use std::ops::Range;

use super::envelopes::Envelopes;
use super::graph::Graph;
use super::source::Source;
use super::strays::{self, Stray};
use super::{methods, span};
use crate::Audio;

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
    pub(super) span: Range<usize>,
    units: Vec<Range<usize>>,
    pub(super) graph: Graph,
    /// Counted from the source's start.
    pub(super) strays: Vec<Stray>,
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

    /// The sounds that are unlike the rest, in order, as frames of the source. See [`Strays`](super::Strays).
    pub fn strays(&self) -> impl Iterator<Item = Range<usize>> {
        self.strays.iter().map(Stray::reach)
    }
}
