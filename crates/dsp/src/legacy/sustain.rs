//! The settings structs of `sustain`.

use std::ops::Deref;

use super::put;
#[doc(hidden)]
pub use crate::live::{self, Endless};
use crate::parameter::Values;
use crate::sustain::parameters::*;
use crate::sustain::{Method, Placement};

/// The settings that shape the sound itself, live or offline.
#[derive(Clone, Copy, Debug, PartialEq)]
#[deprecated(since = "0.3.0", note = "use `parameter::Values`")]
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
    /// The shortest unit of the Events method.
    pub shortest_event_s: f32,
    /// Picks the noise.
    pub seed: u64,
}

impl Default for Settings {
    fn default() -> Self {
        Self::from(&Values::implied_by(ALL, 1))
    }
}

impl From<&Values> for Settings {
    fn from(values: &Values) -> Self {
        Self {
            method: values.choice(METHOD),
            placement: values.into(),
            density_hz: values.get(DENSITY),
            order: values.count(ORDER),
            pitch_semitones: values.get(PITCH),
            width: values.share(WIDTH),
            motion: values.share(MOTION),
            formant: values.share(FORMANT),
            variety: values.share(VARIETY),
            shortest_event_s: values.seconds(SHORTEST_EVENT),
            seed: values.seed(SEED),
        }
    }
}

impl Settings {
    /// `values`, with these settings in place of their own.
    pub(super) fn over(&self, mut values: Values) -> Values {
        for (parameter, scale, field) in [
            (LENGTH, 1e3, self.placement.length_s),
            (POSITION, 100.0, self.placement.position),
            (REGION_START, 100.0, self.placement.region[0]),
            (REGION_END, 100.0, self.placement.region[1]),
            (DENSITY, 1.0, self.density_hz),
            (PITCH, 1.0, self.pitch_semitones),
            (WIDTH, 100.0, self.width),
            (MOTION, 100.0, self.motion),
            (FORMANT, 100.0, self.formant),
            (VARIETY, 100.0, self.variety),
            (SHORTEST_EVENT, 1e3, self.shortest_event_s),
        ] {
            put(&mut values, parameter, scale, field);
        }
        if values.count(ORDER) != self.order {
            values.set(ORDER, self.order);
        }
        values.with(METHOD, self.method).with_seed(self.seed)
    }
}

/// All that shapes the sound: [`Settings`], and what they have no field for. Made from `&Settings`,
/// it sounds as those alone always have.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[deprecated(since = "0.3.0", note = "use `parameter::Values`")]
pub struct Patch {
    /// The method, the placement and the rest.
    pub settings: Settings,
    rest: Values,
}

impl From<&Values> for Patch {
    fn from(values: &Values) -> Self {
        let (settings, rest) = (values.into(), *values);
        Self { settings, rest }
    }
}

impl From<&Settings> for Patch {
    fn from(settings: &Settings) -> Self {
        Self::from(&Values::from(settings))
    }
}

impl From<&Patch> for Patch {
    fn from(patch: &Patch) -> Self {
        patch.with(patch.settings)
    }
}

impl From<&Settings> for Values {
    fn from(settings: &Settings) -> Self {
        settings.over(Self::implied_by(ALL, 1))
    }
}

impl From<&Patch> for Values {
    fn from(patch: &Patch) -> Self {
        patch.settings.over(patch.rest)
    }
}

impl From<Patch> for Values {
    fn from(patch: Patch) -> Self {
        Self::from(&patch)
    }
}

impl Patch {
    /// The same with other settings.
    pub fn with(&self, settings: Settings) -> Self {
        Self::from(&settings.over(self.rest))
    }
}

impl Deref for Patch {
    type Target = Settings;

    fn deref(&self) -> &Settings {
        &self.settings
    }
}
