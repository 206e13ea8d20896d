//! The controls that shape a held sound.

use crate::parameter::Values;
use crate::sustain::parameters::*;

/// Life takes the place of this much of Motion, and falls to nothing with it.
const LIFE_MOTION: f32 = 0.1;
const SHORTEST_FADE_S: f32 = 0.5;

#[derive(Clone, Copy)]
pub(crate) struct Shaping {
    life: f32,
    pub vibrato: f32,
    drift: f32,
    pub drift_time_s: f32,
    restore: f32,
    octaves: [f32; 2],
    pub tilt_db: f32,
    pub fade_s: Option<f32>,
    /// The part of Motion that Life stands in for.
    pub lived_motion: f32,
}

impl Shaping {
    pub const AMOUNTS: usize = 6;

    pub fn new(values: &Values) -> Self {
        let (life, motion) = (values.share(LIFE), values.share(MOTION));
        Self {
            life: life * (motion / LIFE_MOTION).min(1.0),
            vibrato: values.share(VIBRATO),
            drift: values.share(DRIFT),
            drift_time_s: values.get(DRIFT_TIME),
            restore: values.share(RESTORE),
            octaves: [values.amplitude(OCTAVE_UP), values.amplitude(OCTAVE_DOWN)],
            tilt_db: values.get(TILT),
            fade_s: (values.get(FADE) > 0.0).then(|| values.get(FADE).max(SHORTEST_FADE_S)),
            lived_motion: motion.min(LIFE_MOTION * life.min(1.0)),
        }
    }

    /// Life, Vibrato, Drift, Restore and the two octaves.
    pub fn amounts(&self) -> [f32; Self::AMOUNTS] {
        [
            self.life,
            self.vibrato,
            self.drift,
            self.restore,
            self.octaves[0],
            self.octaves[1],
        ]
    }
}
