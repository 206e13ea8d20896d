//! All that One2Many plays by: the [`Settings`], and what changes a hit's waveform.

use super::parameters::*;
use super::settings::bound;
use super::{Octaves, Settings};
use crate::parameter::Values;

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

/// What a [`One2Many`](super::One2Many) or [`Variants`](super::Variants) plays by.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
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

    /// The share of each octave's power that is scattered.
    pub(crate) fn scatter_shares(&self) -> Octaves {
        let scale = self.scatter / Self::SCATTER_AS_WRITTEN;
        let bands = self.scatter_bands.unwrap_or(USUAL_SCATTER);
        bands.map(|share| (scale * share).min(1.0))
    }

    /// Whether hits get more than a filter.
    pub(crate) fn reshapes_hits(&self) -> bool {
        self.scatter > 0.0 || self.spreads != HitSpreads::default()
    }

    pub(crate) fn bounded(&self) -> Self {
        Self {
            settings: self.settings.bounded(),
            scatter: SCATTER.bound_in(100.0, self.scatter),
            scatter_bands: (self.scatter_bands)
                .map(|bands| bands.map(|share| bound(share, 0.0..=1.0))),
            spreads: self.spreads.bounded(),
        }
    }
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
        Self {
            scatter: values.share(SCATTER),
            spreads: HitSpreads {
                level_db: values.get(LEVEL_SPREAD),
                pitch_cents: values.get(PITCH_SPREAD),
                decay: values.share(DECAY_SPREAD),
                timing_ms: values.get(TIMING_SPREAD),
            },
            ..Self::from(&Settings::from(values))
        }
    }
}
