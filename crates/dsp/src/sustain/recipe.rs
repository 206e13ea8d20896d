//! Which part of a take is played, and what its model depends on.

use std::ops::Range;

use super::analysis::variant::{self, Published, Variant};
use super::method::{LENGTH_S, Method};
use super::parameters::*;
use super::take::Take;
use crate::parameter::Values;
use crate::signal::audio::Frames;
use crate::texture;

/// Of a texture's region, this much from the middle tells its pitch and spectral envelope.
const TEXTURE_SEGMENT_S: f32 = 1.0;

/// Which part of a take is used.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Placement {
    /// The length of the sustained segment.
    pub length_s: f32,
    /// Where the segment sits: 0 at the take's start, 1 at its end.
    pub position: f32,
    /// The two ends of a texture's region, in either order, as shares of the take.
    pub region: [f32; 2],
}

impl Default for Placement {
    fn default() -> Self {
        Self::from(&Values::new(ALL))
    }
}

impl From<&Values> for Placement {
    fn from(values: &Values) -> Self {
        Self {
            length_s: values.seconds(LENGTH),
            position: values.share(POSITION),
            region: [values.share(REGION_START), values.share(REGION_END)],
        }
    }
}

impl Placement {
    /// `values`, with this placement.
    pub fn applied_to(&self, values: &Values) -> Values {
        values
            .with(LENGTH, 1e3 * self.length_s)
            .with(POSITION, 100.0 * self.position)
            .with(REGION_START, 100.0 * self.region[0])
            .with(REGION_END, 100.0 * self.region[1])
    }

    /// The frames of `take` that `method` plays.
    pub fn frames(&self, take: &impl Frames, method: Method) -> Range<usize> {
        self.frames_within(take, method, texture::LONGEST_SOURCE_S)
    }

    fn frames_within(&self, take: &impl Frames, method: Method, texture_s: f64) -> Range<usize> {
        let total = take.frames();
        let seconds = |s: f32| {
            ((f64::from(s) * f64::from(take.sample_rate_hz())).round() as usize).min(total)
        };
        let share =
            |of: usize, share: f32| (of as f64 * f64::from(share.clamp(0.0, 1.0))).round() as usize;
        let (shortest, longest) = (seconds(*LENGTH_S.start()), seconds(*LENGTH_S.end()));
        if method.is_texture() {
            let [a, b] = self.region.map(|end| share(total, end));
            let length = a.abs_diff(b).clamp(shortest, seconds(texture_s as f32));
            let start = a.min(b).min(total - length);
            start..start + length
        } else {
            let length = seconds(self.length_s).clamp(shortest, longest);
            let start = share(total - length, self.position);
            start..start + length
        }
    }
}

pub(crate) fn steering(values: &Values) -> texture::Steering {
    texture::Steering {
        fresh: values.share(FRESH),
        intensity: values.share(INTENSITY),
        events: values.share(EVENTS),
        variety: values.share(VARIETY),
        strays: values.choice(STRAYS),
    }
}

/// The most of a recording that a texture uses with `values`.
pub fn longest_texture_s(values: &Values) -> f64 {
    match steering(values).needs_layers() {
        true => texture::LONGEST_FRESH_SOURCE_S,
        false => texture::LONGEST_SOURCE_S,
    }
}

/// Everything that a model depends on. Equal recipes give equal models.
#[derive(Clone, Debug, PartialEq)]
pub struct Recipe {
    pub(crate) take_id: u64,
    pub(crate) method: Method,
    /// The frames that are played.
    pub(crate) region: Range<usize>,
    /// The frames that are measured: all of the region, except for a texture.
    pub(crate) segment: Range<usize>,
    pub(crate) order: usize,
    pub(crate) shortest_event_s: f32,
    /// Whether a texture is parted into bed and events.
    pub(crate) has_layers: bool,
    pub(crate) seed: u64,
    pub(crate) variant: &'static dyn Variant,
}

impl Recipe {
    /// Settings that the method ignores are left out, so that moving them rebuilds nothing.
    pub(crate) fn new(take: &Take, placement: &Placement, values: &Values) -> Self {
        let method: Method = values.choice(METHOD);
        let region = placement.frames_within(take, method, longest_texture_s(values));
        let measured = (TEXTURE_SEGMENT_S * take.sample_rate_hz() as f32) as usize;
        let margin = if method.is_texture() {
            region.len().saturating_sub(measured) / 2
        } else {
            0
        };
        let cuts_events = method == Method::Texture(texture::Method::Events);
        Self {
            take_id: take.id(),
            method,
            segment: region.start + margin..region.end - margin,
            region,
            order: if method == Method::Lp {
                values.count(ORDER)
            } else {
                0
            },
            shortest_event_s: if cuts_events {
                values.seconds(SHORTEST_EVENT)
            } else {
                0.0
            },
            has_layers: method.is_texture() && steering(values).needs_layers(),
            seed: values.seed(SEED),
            variant: match method {
                Method::Texture(_) => &Published,
                _ => variant::chosen(values),
            },
        }
    }

    /// The frames of the take that are played.
    pub fn region(&self) -> Range<usize> {
        self.region.clone()
    }
}
