//! What a player can change without fitting the room again.

use std::ops::RangeInclusive;

use super::FRAMES;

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
    pub const PREDELAY_S: RangeInclusive<f32> = 0.0..=0.25;
    /// The range of `early_db`, `late_db` and `gain_db`. Its bottom is silence.
    pub const LEVEL_DB: RangeInclusive<f32> = -80.0..=12.0;
    /// The range of `width`.
    pub const WIDTH: RangeInclusive<f32> = 0.0..=2.0;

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

    pub(super) fn bounded(&self) -> Self {
        Self {
            mix: bound(self.mix, SHARE, 1.0),
            predelay_s: bound(self.predelay_s, Self::PREDELAY_S, 0.0),
            early_db: bound(self.early_db, Self::LEVEL_DB, 0.0),
            late_db: bound(self.late_db, Self::LEVEL_DB, 0.0),
            width: bound(self.width, Self::WIDTH, 1.0),
            gain_db: bound(self.gain_db, Self::LEVEL_DB, 0.0),
            bypass: self.bypass,
            shaping: self.shaping.bounded(),
        }
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            mix: 0.25,
            ..Self::WET
        }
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
        /// Each band control has its full effect at the first frequency, and none at the second.
        const LOW_HZ: [f32; 2] = [180.0, 600.0];
        const HIGH_HZ: [f32; 2] = [5_000.0, 1_700.0];
        let reach = |[full, none]: [f32; 2]| {
            ((frequency_hz / none).ln() / (full / none).ln()).clamp(0.0, 1.0)
        };
        self.decay * self.low_decay.powf(reach(LOW_HZ)) * self.high_decay.powf(reach(HIGH_HZ))
    }

    pub(super) fn bounded(&self) -> Self {
        Self {
            decay: bound(self.decay, Self::DECAY, 1.0),
            low_decay: bound(self.low_decay, Self::DECAY, 1.0),
            high_decay: bound(self.high_decay, Self::DECAY, 1.0),
            shape: bound(self.shape, Self::SHAPE, 0.0),
            frame_gains_db: (self.frame_gains_db).map(|db| bound(db, Self::FRAME_GAIN_DB, 0.0)),
        }
    }
}

const SHARE: RangeInclusive<f32> = 0.0..=1.0;

fn bound(value: f32, range: RangeInclusive<f32>, if_nan: f32) -> f32 {
    if value.is_nan() {
        if_nan
    } else {
        value.clamp(*range.start(), *range.end())
    }
}
