//! What was learned from takes: kept in the host's project, and handed to the audio thread.

use std::collections::BTreeMap;
use std::sync::Mutex;

use nice_plug::params::persist::PersistentField;
use nice_plug::prelude::PluginState;
use velvet_dsp::variation::Depths;
use velvet_files::preset::{Plugin, Preset, PresetError, Value};
use velvet_files::variation::Learned;
use velvet_kit::handoff::{Sender, lock};

/// The same values as in a preset, and none if nothing is learned.
type Stored = BTreeMap<String, Value>;

/// The audio thread never touches this: it has the other end of the sender.
pub struct LearnedField(Mutex<(Option<Learned>, Sender<Option<Depths>>)>);

impl LearnedField {
    pub fn new(sender: Sender<Option<Depths>>) -> Self {
        Self(Mutex::new((None, sender)))
    }

    pub fn get(&self) -> Option<Learned> {
        lock(&self.0).0
    }

    pub fn replace(&self, learned: Option<Learned>) {
        let (kept, sender) = &mut *lock(&self.0);
        *kept = learned;
        sender.send(learned.map(|learned| learned.depths));
    }
}

impl PersistentField<'_, Stored> for LearnedField {
    fn set(&self, stored: Stored) {
        if let Ok(learned) = decode(stored) {
            self.replace(learned);
        }
    }

    fn map<F: Fn(&Stored) -> R, R>(&self, read: F) -> R {
        let mut preset = Preset::new(Plugin::One2Many, "");
        self.get().inspect(|learned| learned.write(&mut preset));
        read(&preset.values)
    }
}

/// Whether the field in `state` is there and undamaged.
pub fn is_whole(state: &PluginState) -> bool {
    velvet_kit::state::field(state, "learned").is_some_and(|stored| decode(stored).is_ok())
}

fn decode(values: Stored) -> Result<Option<Learned>, PresetError> {
    let preset = Preset {
        values,
        ..Preset::new(Plugin::One2Many, "")
    };
    preset.refuse_unknown(&Learned::IDS)?;
    Learned::read(&preset)
}
