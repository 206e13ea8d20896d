//! The result of analysing a source.

use std::ops::Range;

use super::envelopes::Envelopes;
use super::fresh::{self, Layers};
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
/// The longest source that Fresh is meant for.
pub const LONGEST_FRESH_SOURCE_S: f64 = 600.0;
/// A bed with a beat follows the joins, and is fresh only if it takes one this often.
const BEAT_RUN_S: Range<f32> = 0.2..0.5;
/// A fade that suits an engine's aligned lows dips its highs, so it is short.
const BEAT_HALF_FADE_S: f32 = 0.008;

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

/// Where a source can be cut and joined. It is the same for every seed.
#[derive(Clone, Debug)]
pub struct Model {
    /// The source without silence or fades at its ends. The graph counts frames from its start.
    pub(super) span: Range<usize>,
    units: Vec<Range<usize>>,
    pub(super) graph: Graph,
    /// Counted from the source's start.
    pub(super) strays: Vec<Stray>,
    /// For Fresh. They count frames from the span's start.
    pub(super) layers: Option<Layers>,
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
            layers: None,
        })
    }

    /// The same with the layers that Fresh plays. `source` is the one that was analysed.
    pub(crate) fn with_layers(self, source: &Audio, cancelled: &dyn Fn() -> bool) -> Option<Self> {
        let start = self.span.start;
        let strays = Vec::from_iter(self.strays().map(|s| s.start - start..s.end - start));
        let layers = match self.span.len() < fresh::FEWEST_FRAMES {
            true => None,
            false => Some(fresh::separate(
                &Source::new(source, self.span.clone(), cancelled),
                &strays,
            )?),
        };
        let graph = match layers.as_ref().is_some_and(|layers| layers.keeps_time) {
            true => self.graph.with_runs(BEAT_RUN_S, BEAT_HALF_FADE_S),
            false => self.graph,
        };
        Some(Self {
            graph,
            layers,
            ..self
        })
    }

    /// The source's grains, events or segments, in order, as frames of the source. With
    /// [`Method::Random`] and [`Method::Texture`], which cut anywhere, they are typical ones.
    pub fn units(&self) -> &[Range<usize>] {
        &self.units
    }

    /// The events that Fresh found, in order of onset, as frames of the source. They may overlap.
    /// `None` if the model was made without Fresh.
    pub fn events(&self) -> Option<impl Iterator<Item = Range<usize>>> {
        let reaches = self
            .layers
            .as_ref()?
            .events
            .iter()
            .map(|event| event.reach());
        Some(reaches.map(|reach| self.span.start + reach.start..self.span.start + reach.end))
    }

    /// The bed's largest sample around `frames` of the source, where an event has been taken from it.
    pub fn bed_peak(&self, frames: Range<usize>) -> Option<f32> {
        let [start, end] =
            [frames.start, frames.end].map(|frame| frame.saturating_sub(self.span.start));
        self.layers.as_ref()?.bed.peak(start..end)
    }

    /// The sounds that are unlike the rest, in order, as frames of the source. See [`Strays`](super::Strays).
    pub fn strays(&self) -> impl Iterator<Item = Range<usize>> {
        self.strays.iter().map(Stray::reach)
    }
}
