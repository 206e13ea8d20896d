//! The settings structs of `variation`.

use std::ops::RangeInclusive;
use std::sync::OnceLock;

use crate::legacy::put;
use crate::parameter::Values;
use crate::signal::level::gain_to_db;
use crate::variation::parameters::*;
use crate::variation::recipe::bound;
use crate::variation::{HitSpreads, Octaves, Program, Recipe};

pub(crate) type ReleasedPatch = OnceLock<Patch>;

/// The controls of a [`Humanizer`](crate::variation::Humanizer).
#[derive(Clone, Copy, Debug, PartialEq)]
#[deprecated(since = "0.3.0", note = "use `Program`")]
pub struct Settings {
    /// What the filters are like.
    pub recipe: Recipe,
    /// From 0, which finds only stark hits, to 1, which finds the faintest.
    pub sensitivity: f32,
    /// The shortest gap between hits.
    pub hold_ms: f32,
    /// What counts as a hit.
    pub trigger: Trigger,
    /// Delays the sound, so that each filter is in place before its attack.
    pub lookahead: bool,
    /// Holds each hit's energy to what came in.
    pub level_match: bool,
    /// The output gain, as an amplitude ratio.
    pub gain: f32,
    /// Picks the sequence of filters.
    pub seed: u64,
    /// Passes the input, with the same latency.
    pub bypass: bool,
}

impl Settings {
    /// The range of [`Settings::sensitivity`].
    pub const SENSITIVITY: RangeInclusive<f32> = 0.0..=1.0;
    /// The range of [`Settings::hold_ms`].
    pub const HOLD_MS: RangeInclusive<f32> = 10.0..=1_000.0;
    /// The range of [`Settings::gain`], which ends just past +12 dB.
    pub const GAIN: RangeInclusive<f32> = 0.0..=4.0;
}

impl Default for Settings {
    fn default() -> Self {
        Self::from(&Values::new(ALL))
    }
}

impl From<&Values> for Settings {
    fn from(values: &Values) -> Self {
        Self {
            recipe: values.into(),
            sensitivity: values.share(SENSITIVITY),
            hold_ms: values.get(HOLD),
            trigger: values.choice(TRIGGER),
            lookahead: values.is_on(LOOKAHEAD),
            level_match: values.is_on(LEVEL_MATCH),
            gain: values.amplitude(GAIN),
            seed: values.seed(SEED),
            bypass: values.is_on(BYPASS),
        }
    }
}

/// What a [`One2Many`](crate::variation::One2Many) or [`Variants`](crate::variation::Variants) plays by.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[deprecated(since = "0.3.0", note = "use `Program`")]
pub struct Patch {
    /// The filter, the trigger and the output.
    pub settings: Settings,
    /// From 0 to 1.
    pub scatter: f32,
    /// The share of each octave's power that is scattered at [`Patch::SCATTER_AS_WRITTEN`], if it
    /// has been learned.
    pub scatter_bands: Option<Octaves>,
    /// How much hits differ as wholes.
    pub spreads: HitSpreads,
}

impl Patch {
    /// The scatter at which its bands apply as written. Their shares are in proportion to it.
    pub const SCATTER_AS_WRITTEN: f32 = 0.5;
}

impl From<&Settings> for Patch {
    /// With no scatter and no spreads.
    fn from(settings: &Settings) -> Self {
        Self {
            settings: *settings,
            scatter: 0.0,
            scatter_bands: None,
            spreads: HitSpreads::default(),
        }
    }
}

impl From<&Values> for Patch {
    fn from(values: &Values) -> Self {
        Self::from(&Program::from(values))
    }
}

impl From<&Program> for Patch {
    fn from(program: &Program) -> Self {
        Self {
            settings: Settings {
                recipe: program.recipe(),
                ..Settings::from(&program.values)
            },
            scatter: program.values.share(SCATTER),
            scatter_bands: program.scatter_bands(),
            spreads: program.spreads(),
        }
    }
}

impl From<&Patch> for Program {
    fn from(patch: &Patch) -> Self {
        let (settings, spreads) = (&patch.settings, &patch.spreads);
        let mut values = Values::implied_by(ALL, 2)
            .with(TRIGGER, settings.trigger)
            .with(LOOKAHEAD, settings.lookahead)
            .with(LEVEL_MATCH, settings.level_match)
            .with(BYPASS, settings.bypass);
        values.set_unbounded(GAIN, gain_to_db(bound(settings.gain, Settings::GAIN)));
        for (parameter, scale, field) in [
            (SENSITIVITY, 100.0, settings.sensitivity),
            (HOLD, 1.0, settings.hold_ms),
            (SCATTER, 100.0, patch.scatter),
            (LEVEL_SPREAD, 1.0, spreads.level_db),
            (PITCH_SPREAD, 1.0, spreads.pitch_cents),
            (DECAY_SPREAD, 100.0, spreads.decay),
            (TIMING_SPREAD, 1.0, spreads.timing_ms),
        ] {
            put(&mut values, parameter, scale, field);
        }
        Self::from(&values.with_seed(settings.seed))
            .with_bands(None, patch.scatter_bands)
            .with_recipe(&settings.recipe)
    }
}
