//! Velvet Room's settings as structs, and the player that took them.

use std::ops::RangeInclusive;

use crate::Processor;
use crate::parameter::Values;
use crate::room::parameters::*;
use crate::room::{Controls, Engine, FRAMES, Model, Room};

/// The controls of a [`Reverb`]. Values are held within their ranges.
#[deprecated(
    since = "0.3.0",
    note = "use `Controls`, or set the parameters of a `Room`"
)]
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

    /// Gives [`Model::impulse_response`] the measured balance.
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
}

impl Default for Settings {
    fn default() -> Self {
        Self::new(&Values::new(ALL), [0.0; FRAMES])
    }
}

/// The controls that bend the room's decay.
#[deprecated(since = "0.3.0", note = "use `Controls`")]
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
    pub const DECAY: RangeInclusive<f32> = DECAY.min..=DECAY.max;
    /// The range of `shape`.
    pub const SHAPE: RangeInclusive<f32> = SHAPE.min..=SHAPE.max;
    /// What the whole values of `shape` are called.
    pub const SHAPE_NAMES: [&str; 4] = SHAPE_NAMES;
    /// The range of each of `frame_gains_db`.
    pub const FRAME_GAIN_DB: RangeInclusive<f32> = FRAME_GAIN.min..=FRAME_GAIN.max;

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
        Controls::from(self).decay_at(frequency_hz)
    }
}

impl From<&Settings> for Controls {
    fn from(settings: &Settings) -> Self {
        let (mut values, shaping) = (Values::implied_by(ALL, 2), &settings.shaping);
        for (parameter, value) in [
            (MIX, 100.0 * settings.mix),
            (PREDELAY, 1e3 * settings.predelay_s),
            (EARLY, settings.early_db),
            (LATE, settings.late_db),
            (WIDTH, 100.0 * settings.width),
            (GAIN, settings.gain_db),
            (BYPASS, settings.bypass.into()),
            (DECAY, shaping.decay),
            (LOW_DECAY, shaping.low_decay),
            (HIGH_DECAY, shaping.high_decay),
            (SHAPE, shaping.shape),
        ] {
            values.set(parameter, value);
        }
        Self::new(values, shaping.frame_gains_db)
    }
}

impl From<&Shaping> for Controls {
    fn from(&shaping: &Shaping) -> Self {
        Self::from(&Settings {
            shaping,
            ..Settings::WET
        })
    }
}

/// Plays a room with no latency. Nothing here allocates or frees, except [`Reverb::new`].
#[deprecated(since = "0.3.0", note = "use `Room`")]
pub struct Reverb(Room);

impl Reverb {
    /// A reverb with no room yet, for one or two channels.
    pub fn new(sample_rate_hz: u32, channels: usize) -> Self {
        Self(Room::new(sample_rate_hz, channels))
    }

    /// Whether [`Reverb::change_room`] would cut no fade short.
    pub fn can_change_room(&self) -> bool {
        self.0.can_change_room()
    }

    /// Crossfades to `room`. Returns a room that was still fading out, for freeing.
    pub fn change_room(&mut self, room: Box<Engine>) -> Option<Box<Engine>> {
        self.0.replace_room(room)
    }

    /// See [`Room::take_spent_room`].
    pub fn take_spent_room(&mut self) -> Option<Box<Engine>> {
        self.0.take_spent_room()
    }

    /// See [`Room::model`].
    pub fn model(&self) -> Option<&Model> {
        self.0.model()
    }

    /// See [`Room::is_resting`].
    pub fn is_resting(&self) -> bool {
        self.0.is_resting()
    }

    /// Falls silent and keeps the room.
    pub fn reset(&mut self) {
        self.0.reset();
    }

    /// Replaces the input in `channels`, which have equal length, with the output.
    pub fn process(&mut self, settings: &Settings, channels: &mut [&mut [f32]]) {
        let controls = Controls::from(settings);
        self.0.set_all(&controls.values);
        self.0.set_frame_gains_db(controls.frame_gains_db);
        self.0.process(channels);
    }
}
