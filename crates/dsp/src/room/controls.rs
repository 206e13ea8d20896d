//! What a player can change without fitting the room again.

use std::f32::consts::FRAC_PI_2;

use super::dimensions::FRAMES;
use super::parameters::*;
use crate::parameter::Values;

/// The values of the [parameters](super::parameters), and the drawn frames, which no host sees.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Controls {
    /// Of the table [`ALL`].
    pub values: Values,
    /// A gain for each frame of the tail, which is held within the range of [`FRAME_GAIN`].
    pub frame_gains_db: [f32; FRAMES],
}

impl Controls {
    /// The two together.
    pub fn new(values: Values, frame_gains_db: [f32; FRAMES]) -> Self {
        Self {
            values,
            frame_gains_db,
        }
    }

    /// Gives [`Model::impulse_response`](super::Model::impulse_response) the measured balance.
    pub fn as_measured() -> Self {
        let mut values = Values::new(ALL);
        values.set(MIX, 50.0);
        Self::new(values, [0.0; FRAMES])
    }

    /// The factor on the decay time at `frequency_hz`.
    pub fn decay_at(&self, frequency_hz: f32) -> f32 {
        self.shaping().decay_at(frequency_hz)
    }

    pub(super) fn shaping(&self) -> Shaping {
        Shaping {
            decay: self.values.get(DECAY),
            low_decay: self.values.get(LOW_DECAY),
            high_decay: self.values.get(HIGH_DECAY),
            shape: self.values.get(SHAPE),
            frame_gains_db: self.frame_gains_db.map(|db| FRAME_GAIN.bound(db)),
        }
    }

    /// The gains of the dry sound, the early part and the tail, and the width.
    pub(super) fn levels(&self) -> [f32; 4] {
        let (values, width) = (&self.values, self.values.share(WIDTH));
        if values.is_on(BYPASS) && !self.is_trailing() {
            return [1.0, 0.0, 0.0, width];
        }
        let (mix, gain) = (values.share(MIX), values.amplitude(GAIN));
        let [dry, wet] = [1.0 - mix, mix].map(|share| (FRAC_PI_2 * share).sin() * gain);
        let [early, late] = [EARLY, LATE].map(|level| wet * values.amplitude(level));
        [
            if self.is_trailing() { 1.0 } else { dry },
            early,
            late,
            width,
        ]
    }

    /// Whether Bypass has closed the room's input, in place of its output.
    pub(super) fn is_trailing(&self) -> bool {
        self.values.is_on(BYPASS) && self.values.is_on(TRAILS)
    }
}

/// What a room's gains are worked out from.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Shaping {
    pub decay: f32,
    low_decay: f32,
    high_decay: f32,
    pub shape: f32,
    pub frame_gains_db: [f32; FRAMES],
}

impl Shaping {
    /// The decay as it was fitted.
    pub const NATURAL: Self = Self {
        decay: 1.0,
        low_decay: 1.0,
        high_decay: 1.0,
        shape: 0.0,
        frame_gains_db: [0.0; FRAMES],
    };

    /// The factor on the decay time at `frequency_hz`.
    pub fn decay_at(&self, frequency_hz: f32) -> f32 {
        let [low, high] = Self::reach(frequency_hz);
        self.decay * self.low_decay.powf(low) * self.high_decay.powf(high)
    }

    /// How fully Low Decay and High Decay act at `frequency_hz`, from 0 to 1.
    pub fn reach(frequency_hz: f32) -> [f32; 2] {
        /// Each has its full effect at the first frequency, and none at the second.
        const EDGES_HZ: [[f32; 2]; 2] = [[180.0, 600.0], [5_000.0, 1_700.0]];
        EDGES_HZ
            .map(|[full, none]| ((frequency_hz / none).ln() / (full / none).ln()).clamp(0.0, 1.0))
    }
}

/// The choices of [`ENGINE`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum EngineChoice {
    /// The light model where it matches the recording, and convolution where it does not.
    #[default]
    Auto,
    /// The light model, even where it does not match.
    Model,
    /// Plain convolution with the whole recording.
    Exact,
}

impl From<&Values> for EngineChoice {
    fn from(values: &Values) -> Self {
        [Self::Auto, Self::Model, Self::Exact][values.count(ENGINE)]
    }
}
