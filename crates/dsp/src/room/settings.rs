//! What a player can change without fitting the room again.

use std::ops::RangeInclusive;

use super::FRAMES;
use super::parameters::*;
use crate::parameter::Values;

/// The controls of a [`Reverb`](super::Reverb). Values are held within their ranges.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Settings {
    /// From 0, only the input, to 1, only the room, at constant power.
    pub mix: f32,
    /// How long the room waits.
    pub predelay_s: f32,
    /// Level of the early reflections.
    pub early_db: f32,
    /// Level of the tail.
    pub late_db: f32,
    /// Scales the difference between the room's channels: 0 is mono, 1 as fitted.
    pub width: f32,
    /// Level of the whole output.
    pub gain_db: f32,
    /// Fades to the untouched input.
    pub bypass: bool,
    /// How the room's level moves over time.
    pub shaping: Shaping,
}

impl Settings {
    /// The range of `predelay_s`.
    pub const PREDELAY_S: RangeInclusive<f32> = 0.0..=PREDELAY.max / 1e3;
    /// The range of `early_db`, `late_db` and `gain_db`. Its bottom is silence.
    pub const LEVEL_DB: RangeInclusive<f32> = GAIN.min..=GAIN.max;
    /// The range of `width`.
    pub const WIDTH: RangeInclusive<f32> = 0.0..=WIDTH.max / 100.0;

    /// The room alone, as it was fitted.
    pub const WET: Self = Self {
        mix: 1.0,
        predelay_s: 0.0,
        early_db: 0.0,
        late_db: 0.0,
        width: 1.0,
        gain_db: 0.0,
        bypass: false,
        shaping: Shaping::NATURAL,
    };

    /// Gives [`Model::impulse_response`](super::Model::impulse_response) the measured balance.
    pub const AS_MEASURED: Self = Self {
        mix: 0.5,
        ..Self::WET
    };

    /// The parameters' `values`, and a drawn gain for each frame of the tail.
    pub fn new(values: &Values, frame_gains_db: [f32; FRAMES]) -> Self {
        Self {
            mix: values.share(MIX),
            predelay_s: values.seconds(PREDELAY),
            early_db: values.get(EARLY),
            late_db: values.get(LATE),
            width: values.share(WIDTH),
            gain_db: values.get(GAIN),
            bypass: values.is_on(BYPASS),
            shaping: Shaping {
                decay: values.get(DECAY),
                low_decay: values.get(LOW_DECAY),
                high_decay: values.get(HIGH_DECAY),
                shape: values.get(SHAPE),
                frame_gains_db,
            },
        }
    }

    pub(super) fn bounded(&self) -> Self {
        Self {
            mix: MIX.bound_in(100.0, self.mix),
            predelay_s: PREDELAY.bound_in(1e3, self.predelay_s),
            early_db: EARLY.bound(self.early_db),
            late_db: LATE.bound(self.late_db),
            width: WIDTH.bound_in(100.0, self.width),
            gain_db: GAIN.bound(self.gain_db),
            bypass: self.bypass,
            shaping: self.shaping.bounded(),
        }
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self::new(&Values::new(ALL), [0.0; FRAMES])
    }
}

/// The controls that bend the room's decay.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shaping {
    /// Multiplies the decay time at every frequency.
    pub decay: f32,
    /// Multiplies it again below about 300 Hz.
    pub low_decay: f32,
    /// Multiplies it again above about 3 kHz.
    pub high_decay: f32,
    /// Moves from natural (0) through gated (1) and reversed (2) to swelling (3).
    pub shape: f32,
    /// A drawn gain for each frame of the tail.
    pub frame_gains_db: [f32; FRAMES],
}

impl Shaping {
    /// The range of the three decay factors.
    pub const DECAY: RangeInclusive<f32> = 0.25..=4.0;
    /// The range of `shape`.
    pub const SHAPE: RangeInclusive<f32> = 0.0..=3.0;
    /// What the whole values of `shape` are called.
    pub const SHAPE_NAMES: [&str; 4] = ["Natural", "Gated", "Reversed", "Swelling"];
    /// The range of each of `frame_gains_db`.
    pub const FRAME_GAIN_DB: RangeInclusive<f32> = -24.0..=24.0;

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
    pub(super) fn reach(frequency_hz: f32) -> [f32; 2] {
        /// Each has its full effect at the first frequency, and none at the second.
        const EDGES_HZ: [[f32; 2]; 2] = [[180.0, 600.0], [5_000.0, 1_700.0]];
        EDGES_HZ
            .map(|[full, none]| ((frequency_hz / none).ln() / (full / none).ln()).clamp(0.0, 1.0))
    }

    pub(super) fn bounded(&self) -> Self {
        Self {
            decay: DECAY.bound(self.decay),
            low_decay: LOW_DECAY.bound(self.low_decay),
            high_decay: HIGH_DECAY.bound(self.high_decay),
            shape: SHAPE.bound(self.shape),
            frame_gains_db: self.frame_gains_db.map(|db| FRAME_GAIN.bound(db)),
        }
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
