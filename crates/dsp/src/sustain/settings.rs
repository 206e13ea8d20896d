//! What the controls say, as plain values.

use std::ops::{Deref, Range, RangeInclusive};

use super::parameters as table;
use crate::audio::Frames;
use crate::parameter::Values;
use crate::texture::{self, Strays};

/// Segment lengths.
pub const LENGTH_S: RangeInclusive<f32> = 0.02..=4.0;
/// Pulses per second.
pub const DENSITY_HZ: RangeInclusive<f32> = 1.0..=10_000.0;
/// Linear-prediction orders.
pub const ORDER: RangeInclusive<usize> = 10..=20_000;
/// Transpositions.
pub const PITCH_SEMITONES: RangeInclusive<f32> = -24.0..=24.0;
/// Of a texture's region, this much from the middle tells its pitch and spectral envelope.
const TEXTURE_SEGMENT_S: f32 = 1.0;

/// How a recording is made endless.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    /// Velvet noise through the segment.
    Velvet,
    /// White noise through a linear-prediction model of the segment.
    Lp,
    /// The segment's spectrum with random phase, as a circular loop.
    Ifft,
    /// Pieces of the region, rearranged.
    Texture(texture::Method),
}

impl Method {
    /// Whether the method rearranges a region, rather than sustaining a segment.
    pub fn is_texture(self) -> bool {
        matches!(self, Self::Texture(_))
    }
}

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
        Settings::default().placement
    }
}

impl Placement {
    /// The frames of `take` that `method` plays.
    pub fn frames(&self, take: &impl Frames, method: Method) -> Range<usize> {
        let total = take.frames();
        let seconds = |s: f32| {
            ((f64::from(s) * f64::from(take.sample_rate_hz())).round() as usize).min(total)
        };
        let share =
            |of: usize, share: f32| (of as f64 * f64::from(share.clamp(0.0, 1.0))).round() as usize;
        let (shortest, longest) = (seconds(*LENGTH_S.start()), seconds(*LENGTH_S.end()));
        if method.is_texture() {
            let [a, b] = self.region.map(|end| share(total, end));
            let length = a
                .abs_diff(b)
                .clamp(shortest, seconds(texture::LONGEST_SOURCE_S as f32));
            let start = a.min(b).min(total - length);
            start..start + length
        } else {
            let length = seconds(self.length_s).clamp(shortest, longest);
            let start = share(total - length, self.position);
            start..start + length
        }
    }
}

/// The settings that shape the sound itself, live or offline.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Settings {
    /// How the sound is made.
    pub method: Method,
    /// What it is made from.
    pub placement: Placement,
    /// Velvet pulses per second.
    pub density_hz: f32,
    /// The order of [`Method::Lp`].
    pub order: usize,
    /// Transposition.
    pub pitch_semitones: f32,
    /// 0 drives both channels with the same noise, 1 with independent noise.
    pub width: f32,
    /// 1 lets partials wander, 0 holds them still.
    pub motion: f32,
    /// 1 keeps the spectral envelope in place as the pitch moves, 0 lets it move along.
    pub formant: f32,
    /// 0 takes a texture's best joins, 1 freer ones.
    pub variety: f32,
    /// The shortest unit of [`texture::Method::Events`].
    pub shortest_event_s: f32,
    /// Picks the noise.
    pub seed: u64,
}

impl Default for Settings {
    fn default() -> Self {
        Self::from(&Values::implied_by(table::ALL, 1))
    }
}

impl From<&Values> for Settings {
    fn from(values: &Values) -> Self {
        use table::*;
        Self {
            method: METHODS[values.count(METHOD)],
            placement: Placement {
                length_s: values.seconds(LENGTH),
                position: values.share(POSITION),
                region: [values.share(REGION_START), values.share(REGION_END)],
            },
            density_hz: values.get(DENSITY),
            order: values.count(table::ORDER),
            pitch_semitones: values.get(PITCH),
            width: values.share(WIDTH),
            motion: values.share(MOTION),
            formant: values.share(FORMANT),
            variety: values.share(VARIETY),
            shortest_event_s: values.seconds(SHORTEST_EVENT),
            seed: values.count(SEED) as u64,
        }
    }
}

impl Settings {
    /// Within the table's ranges. The placement and the order are bounded where they are used.
    pub(super) fn bounded(&self) -> Self {
        use table::*;
        Self {
            density_hz: DENSITY.bound(self.density_hz),
            pitch_semitones: PITCH.bound(self.pitch_semitones),
            width: WIDTH.bound_in(100.0, self.width),
            motion: MOTION.bound_in(100.0, self.motion),
            formant: FORMANT.bound_in(100.0, self.formant),
            variety: VARIETY.bound_in(100.0, self.variety),
            shortest_event_s: SHORTEST_EVENT.bound_in(1e3, self.shortest_event_s),
            ..*self
        }
    }
}

/// All that shapes the sound: [`Settings`], and what they have no field for. Made from `&Settings`,
/// it sounds as those alone always have.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Patch {
    /// The method, the placement and the rest.
    pub settings: Settings,
    pub(crate) is_precise: bool,
    /// 1 puts back as much vibrato as the note had.
    pub(crate) vibrato: f32,
    pub(crate) strays: Strays,
}

impl From<&Values> for Patch {
    fn from(values: &Values) -> Self {
        let vibrato = values.share(table::VIBRATO);
        Self {
            settings: values.into(),
            is_precise: values.is_on(table::PRECISE) || vibrato > 0.0,
            vibrato,
            strays: [Strays::Keep, Strays::Rare, Strays::Drop][values.count(table::STRAYS)],
        }
    }
}

impl From<&Settings> for Patch {
    fn from(settings: &Settings) -> Self {
        Self {
            settings: settings.bounded(),
            is_precise: false,
            vibrato: 0.0,
            strays: Strays::Keep,
        }
    }
}

impl From<&Patch> for Patch {
    fn from(patch: &Patch) -> Self {
        patch.with(patch.settings)
    }
}

impl Patch {
    /// The same with other settings.
    pub fn with(&self, settings: Settings) -> Self {
        let settings = settings.bounded();
        Self { settings, ..*self }
    }
}

impl Deref for Patch {
    type Target = Settings;

    fn deref(&self) -> &Settings {
        &self.settings
    }
}

/// Everything that a model depends on. Equal recipes give equal models.
#[derive(Clone, Debug, PartialEq)]
pub struct Recipe {
    pub(super) take_id: u64,
    pub(super) method: Method,
    /// The frames that are played.
    pub(super) region: Range<usize>,
    /// The frames that are measured: all of the region, except for a texture.
    pub(super) segment: Range<usize>,
    pub(super) order: usize,
    pub(super) shortest_event_s: f32,
    pub(super) seed: u64,
    pub(super) is_precise: bool,
}

impl Recipe {
    /// Settings that the method ignores are left out, so that moving them rebuilds nothing.
    pub(super) fn new(take: &super::Take, placement: &Placement, settings: &Patch) -> Self {
        let method = settings.method;
        let region = placement.frames(take, method);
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
                settings.order.clamp(*ORDER.start(), *ORDER.end())
            } else {
                0
            },
            shortest_event_s: if cuts_events {
                settings.shortest_event_s
            } else {
                0.0
            },
            seed: settings.seed,
            is_precise: settings.is_precise && !method.is_texture(),
        }
    }

    /// The frames of the take that are played.
    pub fn region(&self) -> Range<usize> {
        self.region.clone()
    }
}
