//! The live engine's parameters, as plain values.

use crate::level::{db_to_gain, sanitise};
use crate::parameter::Values;
use crate::sustain::Settings;
use crate::sustain::parameters::*;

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

/// Every control of the live engine.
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
            locked: is_bypassed,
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
    pub(super) fn bounded(&self) -> Self {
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
