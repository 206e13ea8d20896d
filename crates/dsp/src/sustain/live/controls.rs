//! The live engine's parameters, as plain values.

use std::ops::Deref;

use super::SLOTS;
use crate::level::{db_to_gain, sanitise};
use crate::parameter::Values;
use crate::sustain::parameters::*;
use crate::sustain::{Patch, Settings};

/// At this frequency the low cut is out of the path.
pub const LOW_CUT_OFF_HZ: f32 = 10.0;
/// At this frequency the high cut is out of the path.
pub const HIGH_CUT_OFF_HZ: f32 = 20_000.0;

/// What makes the capture sound.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Play {
    /// It sounds while frozen.
    Drone,
    /// Notes play it.
    Keys,
}

/// The controls of the live engine. [`LivePatch`] has the rest.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Controls {
    /// What shapes the sound itself.
    pub sound: Settings,
    /// Turning this on captures.
    pub freeze: bool,
    /// While this is on, nothing new is captured.
    pub locked: bool,
    /// Drone or keys.
    pub play: Play,
    /// The MIDI note that plays the capture untransposed; `None` uses the detected one.
    pub root: Option<f32>,
    /// Captures each new note in the input.
    pub auto: bool,
    /// The least level, as a root mean square, that `auto` takes for a note.
    pub threshold: f32,
    /// The crossfade from one capture to the next, unless they are closer together than this.
    pub glide_s: f32,
    /// How many captures sound together.
    pub layers: usize,
    /// The fade-in.
    pub attack_s: f32,
    /// The fade-out.
    pub release_s: f32,
    /// The corner of a highpass on the frozen sound.
    pub low_cut_hz: f32,
    /// The corner of a lowpass on the frozen sound.
    pub high_cut_hz: f32,
    /// The level of the frozen sound, as an amplitude ratio.
    pub gain: f32,
    /// The level of what the main channels held, as an amplitude ratio.
    pub dry: f32,
}

impl Default for Controls {
    fn default() -> Self {
        Self {
            dry: 0.0,
            ..Self::from(&Values::implied_by(ALL, 1))
        }
    }
}

impl From<&Values> for Controls {
    fn from(values: &Values) -> Self {
        let is_bypassed = values.is_on(BYPASS);
        Self {
            sound: values.into(),
            freeze: values.is_on(FREEZE),
            locked: is_bypassed || values.is_on(LOCK),
            play: [Play::Drone, Play::Keys][values.count(PLAY)],
            root: Some(values.get(ROOT)).filter(|&note| note != ROOT.min),
            auto: values.is_on(AUTO),
            threshold: db_to_gain(values.get(THRESHOLD)),
            glide_s: values.seconds(GLIDE),
            layers: values.count(LAYERS),
            attack_s: values.seconds(ATTACK),
            release_s: values.seconds(RELEASE),
            low_cut_hz: values.get(LOW_CUT),
            high_cut_hz: values.get(HIGH_CUT),
            gain: if is_bypassed {
                0.0
            } else {
                values.amplitude(GAIN)
            },
            dry: if is_bypassed {
                1.0
            } else {
                values.amplitude(DRY)
            },
        }
    }
}

impl Controls {
    fn bounded(&self) -> Self {
        Self {
            sound: self.sound.bounded(),
            root: self.root.filter(|note| note.is_finite()),
            threshold: sanitise(self.threshold),
            glide_s: GLIDE.bound_in(1e3, self.glide_s),
            layers: LAYERS.bound(self.layers as f32) as usize,
            attack_s: ATTACK.bound_in(1e3, self.attack_s),
            release_s: RELEASE.bound_in(1e3, self.release_s),
            low_cut_hz: LOW_CUT.bound(self.low_cut_hz),
            high_cut_hz: HIGH_CUT.bound(self.high_cut_hz),
            gain: sanitise(self.gain),
            dry: sanitise(self.dry),
            ..*self
        }
    }
}

/// Every control of the live engine: [`Controls`], and what they have no field for. Made from
/// `&Controls`, it acts as those alone always have.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct LivePatch {
    /// Freeze, the sound's settings and the rest.
    pub controls: Controls,
    /// The slot that is recorded and played, from 0.
    pub slot: usize,
    /// Once bounded, its settings are those of `controls`.
    pub(super) patch: Patch,
    pub(super) snaps: bool,
    pub(super) limits: bool,
    /// What the pitch wheel's semitones are multiplied by.
    pub(super) bend_scale: f32,
}

impl From<&Values> for LivePatch {
    fn from(values: &Values) -> Self {
        Self {
            controls: values.into(),
            slot: values.count(SLOT) - 1,
            patch: values.into(),
            snaps: values.is_on(SNAP),
            limits: values.is_on(LIMIT),
            bend_scale: values.get(BEND_RANGE) / BEND_RANGE.default,
        }
    }
}

impl From<&Controls> for LivePatch {
    fn from(controls: &Controls) -> Self {
        let implied = Self::from(&Values::implied_by(ALL, 1));
        let controls = *controls;
        Self::from(&Self {
            controls,
            ..implied
        })
    }
}

impl From<&LivePatch> for LivePatch {
    fn from(other: &LivePatch) -> Self {
        let controls = other.controls.bounded();
        Self {
            controls,
            slot: other.slot.min(SLOTS - 1),
            patch: other.patch.with(controls.sound),
            ..*other
        }
    }
}

impl LivePatch {
    /// All that shapes the sound.
    pub fn patch(&self) -> Patch {
        self.patch.with(self.sound)
    }

    /// Whether a capture goes on following its note. A texture is made of many.
    pub(super) fn follows_notes(&self) -> bool {
        self.snaps && !self.sound.method.is_texture()
    }
}

impl Deref for LivePatch {
    type Target = Controls;

    fn deref(&self) -> &Controls {
        &self.controls
    }
}
