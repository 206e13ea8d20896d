//! The settings structs of `live`.

use std::ops::Deref;

use super::put;
use super::sustain::{Patch, Settings};
use crate::live::{AnalysisWorker, Engine};
use crate::parameter::Values;
use crate::signal::level::{db_to_gain, gain_to_db, sanitise};
use crate::sustain::parameters::*;

pub use crate::live::AnalysisWorker as Workshop;

impl Engine {
    /// The old name of [`Engine::set_values`].
    #[deprecated(since = "0.3.0", note = "use `set_values`")]
    pub fn steer(&mut self, values: impl Into<Values>, worker: &mut impl AnalysisWorker) {
        self.set_values(values, worker);
    }
}

/// The controls of the live engine. [`LivePatch`] has the rest.
#[derive(Clone, Copy, Debug, PartialEq)]
#[deprecated(since = "0.3.0", note = "use `parameter::Values`")]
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
            play: values.choice(PLAY),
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
    /// `values`, with these controls in place of their own.
    fn over(&self, values: Values) -> Values {
        let (own, mut values) = (Self::from(&values), self.sound.over(values));
        for (parameter, scale, field) in [
            (GLIDE, 1e3, self.glide_s),
            (LAYERS, 1.0, self.layers as f32),
            (ATTACK, 1e3, self.attack_s),
            (RELEASE, 1e3, self.release_s),
            (LOW_CUT, 1.0, self.low_cut_hz),
            (HIGH_CUT, 1.0, self.high_cut_hz),
        ] {
            put(&mut values, parameter, scale, field);
        }
        for (parameter, was, amplitude) in [
            (THRESHOLD, own.threshold, self.threshold),
            (GAIN, own.gain, self.gain),
            (DRY, own.dry, self.dry),
        ] {
            if amplitude != was || values.is_on(BYPASS) {
                values.set_unbounded(parameter, gain_to_db(sanitise(amplitude).abs()));
            }
        }
        let root = self.root.filter(|note| note.is_finite());
        values.set_unbounded(ROOT, root.unwrap_or(ROOT.min));
        values
            .with(BYPASS, false)
            .with(FREEZE, self.freeze)
            .with(LOCK, self.locked)
            .with(PLAY, self.play)
            .with(AUTO, self.auto)
    }
}

/// Every control of the live engine: [`Controls`], and what they have no field for. Made from
/// `&Controls`, it acts as those alone always have.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[deprecated(since = "0.3.0", note = "use `parameter::Values`")]
pub struct LivePatch {
    /// Freeze, the sound's settings and the rest.
    pub controls: Controls,
    /// The slot that is recorded and played, from 0.
    pub slot: usize,
    rest: Values,
}

impl From<&Values> for LivePatch {
    fn from(values: &Values) -> Self {
        Self {
            controls: values.into(),
            slot: values.count(SLOT) - 1,
            rest: *values,
        }
    }
}

impl From<&Controls> for LivePatch {
    fn from(controls: &Controls) -> Self {
        Self::from(&Values::from(controls))
    }
}

impl From<&LivePatch> for LivePatch {
    fn from(other: &LivePatch) -> Self {
        Self::from(&Values::from(other))
    }
}

impl From<&Controls> for Values {
    fn from(controls: &Controls) -> Self {
        controls.over(Self::implied_by(ALL, 1))
    }
}

impl From<&LivePatch> for Values {
    fn from(patch: &LivePatch) -> Self {
        (patch.controls.over(patch.rest)).with(SLOT, patch.slot.saturating_add(1))
    }
}

impl From<LivePatch> for Values {
    fn from(patch: LivePatch) -> Self {
        Self::from(&patch)
    }
}

impl LivePatch {
    /// All that shapes the sound.
    pub fn patch(&self) -> Patch {
        Patch::from(&Values::from(self))
    }
}

impl Deref for LivePatch {
    type Target = Controls;

    fn deref(&self) -> &Controls {
        &self.controls
    }
}
