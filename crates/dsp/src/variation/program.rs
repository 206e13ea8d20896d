//! All that One2Many plays by: its parameters, and what was learned of each band.

use super::Octaves;
use super::parameters::*;
use super::recipe::{Depths, Recipe, bound};
use crate::parameter::{Parameter, Value, Values};

/// The shares of each octave that a typical drum's strokes do not have in common.
const USUAL_SCATTER: Octaves = [0.0, 0.0, 0.2, 0.5, 0.8, 1.0, 1.0, 1.0];

/// How much hits differ as wholes. Each is the standard deviation of an even distribution, so no
/// hit strays by more than √3 times as much.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct HitSpreads {
    /// Of the level.
    pub level_db: f32,
    /// Of the pitch.
    pub pitch_cents: f32,
    /// Of the decay time's natural logarithm, which for small values is a share of that time.
    pub decay: f32,
    /// Of the attack's time.
    pub timing_ms: f32,
}

impl HitSpreads {
    pub(crate) fn bounded(&self) -> Self {
        Self {
            level_db: LEVEL_SPREAD.bound(self.level_db),
            pitch_cents: PITCH_SPREAD.bound(self.pitch_cents),
            decay: DECAY_SPREAD.bound_in(100.0, self.decay),
            timing_ms: TIMING_SPREAD.bound(self.timing_ms),
        }
    }
}

impl From<&Values> for HitSpreads {
    fn from(values: &Values) -> Self {
        Self {
            level_db: values.get(LEVEL_SPREAD),
            pitch_cents: values.get(PITCH_SPREAD),
            decay: values.share(DECAY_SPREAD),
            timing_ms: values.get(TIMING_SPREAD),
        }
    }
}

/// What a [`One2Many`](super::One2Many) or [`Variants`](super::Variants) plays by.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Program {
    /// The [parameters](super::parameters).
    pub values: Values,
    depths: Option<Depths>,
    scatter_bands: Option<Octaves>,
}

impl Default for Program {
    fn default() -> Self {
        Self::from(&Values::new(ALL))
    }
}

impl From<&Values> for Program {
    fn from(values: &Values) -> Self {
        Self {
            values: *values,
            depths: None,
            scatter_bands: None,
        }
    }
}

impl From<&Program> for Program {
    fn from(program: &Program) -> Self {
        *program
    }
}

impl Program {
    /// The Scatter, in percent, at which learned bands apply as written.
    pub const SCATTER_AS_WRITTEN: f32 = 50.0;

    /// The same, but for one parameter.
    #[must_use]
    pub fn with(mut self, parameter: &Parameter, value: impl Value) -> Self {
        self.values.set(parameter, value);
        self
    }

    /// The same with any seed.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        let values = self.values.with_seed(seed);
        Self { values, ..self }
    }

    /// The same with what was learned of each band; `None` is the plain filter, or the usual scatter.
    #[must_use]
    pub fn with_bands(self, depths: Option<Depths>, scatter: Option<Octaves>) -> Self {
        Self {
            depths: depths.map(Depths::bounded),
            scatter_bands: scatter.map(|bands| bands.map(|share| bound(share, 0.0..=1.0))),
            ..self
        }
    }

    /// The same with another filter.
    #[must_use]
    pub fn with_recipe(self, recipe: &Recipe) -> Self {
        self.with(AMOUNT, recipe.amount)
            .with(LENGTH, recipe.length_ms)
            .with(PULSES, recipe.pulses as f32)
            .with(DECAY, recipe.decay_db)
            .with(SHELF_FREQ, recipe.shelf_hz)
            .with(SHELF_GAIN, recipe.shelf_db)
            .with(WIDTH, 100.0 * recipe.width)
            .with_bands(recipe.depths, self.scatter_bands)
    }

    /// What the filters are like.
    pub fn recipe(&self) -> Recipe {
        let depths = self.depths;
        Recipe {
            depths,
            ..Recipe::from(&self.values)
        }
    }

    /// The share of each octave's power that is scattered, if it has been learned.
    pub fn scatter_bands(&self) -> Option<Octaves> {
        self.scatter_bands
    }

    /// How much hits differ as wholes.
    pub fn spreads(&self) -> HitSpreads {
        HitSpreads::from(&self.values)
    }

    pub(crate) fn scatter_shares(&self) -> Octaves {
        let scale = self.values.share(SCATTER) / (Self::SCATTER_AS_WRITTEN / 100.0);
        let bands = self.scatter_bands.unwrap_or(USUAL_SCATTER);
        bands.map(|share| (scale * share).min(1.0))
    }

    /// Whether hits get more than a filter.
    pub(crate) fn reshapes_hits(&self) -> bool {
        self.values.get(SCATTER) > 0.0 || self.spreads() != HitSpreads::default()
    }
}
