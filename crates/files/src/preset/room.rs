//! What a Velvet Room preset holds besides parameters.

use velvet_dsp::room::parameters::FRAME_GAIN;
use velvet_dsp::room::{Design, FRAMES};

use super::{Preset, PresetError};

/// The room and the drawn frames of a preset.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct RoomExtras {
    /// The factory room that it names, if any.
    pub room: Option<Design>,
    /// Flat if it names none.
    pub frame_gains_db: [f32; FRAMES],
}

impl RoomExtras {
    /// Their keys in a preset.
    pub const IDS: &[&str] = &["room", "frames"];

    /// Takes them from `preset`.
    pub fn read(preset: &Preset) -> Result<Self, PresetError> {
        let has = |id: &str| preset.values.contains_key(id);
        let room = has("room").then(|| preset.choice("room", &Design::FACTORY.map(|d| d.name)));
        let gains_db =
            has("frames").then(|| preset.numbers("frames", FRAME_GAIN.min..=FRAME_GAIN.max));
        Ok(Self {
            room: room.transpose()?.map(|index| Design::FACTORY[index]),
            frame_gains_db: gains_db.transpose()?.unwrap_or_default(),
        })
    }
}
