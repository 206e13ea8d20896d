//! Each slot's name and level.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use nice_plug::params::persist::PersistentField;
use serde::{Deserialize, Serialize};
use velvet_dsp::live::SLOTS;
use velvet_dsp::parameter::amplitude;
use velvet_dsp::sustain::parameters::GAIN;
use velvet_kit::handoff::lock;

const LONGEST_NAME: usize = 32;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Label {
    pub name: String,
    /// In the range of Gain.
    pub level_db: f32,
}

#[derive(Default)]
pub struct Labels {
    names: Mutex<[String; SLOTS]>,
    /// The bits of each level, since the audio thread reads them.
    levels_db: [AtomicU32; SLOTS],
}

impl Labels {
    pub fn get(&self, slot: usize) -> Label {
        let (name, level_db) = (lock(&self.names)[slot].clone(), self.level_db(slot));
        Label { name, level_db }
    }

    pub fn put(&self, slot: usize, Label { name, level_db }: Label) {
        let printable = name.trim().chars().filter(|letter| !letter.is_control());
        lock(&self.names)[slot] = printable.take(LONGEST_NAME).collect();
        self.levels_db[slot].store(GAIN.bound(level_db).to_bits(), Relaxed);
    }

    /// Wait-free.
    pub fn gains(&self) -> [f32; SLOTS] {
        std::array::from_fn(|slot| match self.level_db(slot) {
            0.0 => 1.0,
            level_db => amplitude(level_db),
        })
    }

    fn level_db(&self, slot: usize) -> f32 {
        f32::from_bits(self.levels_db[slot].load(Relaxed))
    }
}

impl PersistentField<'_, Vec<Label>> for Labels {
    fn set(&self, saved: Vec<Label>) {
        (0..SLOTS).for_each(|slot| self.put(slot, saved.get(slot).cloned().unwrap_or_default()));
    }

    fn map<F: Fn(&Vec<Label>) -> R, R>(&self, read: F) -> R {
        read(&(0..SLOTS).map(|slot| self.get(slot)).collect())
    }
}
