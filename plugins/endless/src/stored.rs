//! The captures as a host's project has them.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use nice_plug::params::persist::PersistentField;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use velvet_dsp::audio::{Audio, Frames};
use velvet_dsp::live::{MOST_LAYERS, SLOTS, Slot, Snap, StoredCapture};
use velvet_dsp::parameter::Values;
use velvet_dsp::sustain::{Placement, Take};
use velvet_kit::handoff::lock;
use velvet_kit::knobs::Knobs;
use velvet_kit::stored::StoredAudio;
use velvet_kit::worker::SharedCaptures;

pub struct CapturesField {
    pub shared: SharedCaptures,
    /// The framework sets parameters before fields, so these are already the loaded ones.
    knobs: Arc<Knobs>,
    /// Each take that was last saved or loaded, by its ID, so that none is packed twice.
    packed: Mutex<HashMap<u64, Arc<StoredAudio>>>,
}

impl CapturesField {
    pub fn new(knobs: Arc<Knobs>) -> Self {
        Self {
            shared: SharedCaptures::default(),
            knobs,
            packed: Mutex::default(),
        }
    }
}

impl PersistentField<'_, Vec<SavedCapture>> for CapturesField {
    fn set(&self, saved: Vec<SavedCapture>) {
        let (values, before) = (self.knobs.values(), self.shared.store());
        let (mut slots, mut packed) = (<[Slot; SLOTS]>::default(), HashMap::new());
        for (number, (slot, before)) in (1..).zip(slots.iter_mut().zip(before.slots())) {
            let own = saved.iter().filter(|saved| saved.slot_number() == number);
            for (layer, saved) in own.take(MOST_LAYERS).enumerate() {
                slot[layer] = saved.restore(layer, before, &values);
                if let Some(stored) = slot[layer].as_ref().filter(|_| saved.audio.is_packed()) {
                    packed.insert(stored.capture.take.id(), saved.audio.clone());
                }
            }
        }
        *lock(&self.packed) = packed;
        self.shared.open(slots, &values);
    }

    fn map<F: Fn(&Vec<SavedCapture>) -> R, R>(&self, read: F) -> R {
        let store = self.shared.store_under(&(&self.knobs.values()).into());
        let (mut saved, mut packed) = (Vec::new(), lock(&self.packed));
        let before = std::mem::take(&mut *packed);
        for (number, slot) in (1..).zip(store.slots()) {
            for stored in slot.iter().flatten() {
                let take = &*stored.capture.take;
                let audio = before.get(&take.id()).cloned();
                let audio = audio.unwrap_or_else(|| Arc::new(StoredAudio::encode(take)));
                packed.insert(take.id(), audio.clone());
                saved.push(SavedCapture::new(number, stored, audio));
            }
        }
        read(&saved)
    }
}

/// Whether every capture is sound, and has a place.
pub fn is_whole(saved: &[SavedCapture]) -> bool {
    let count_in = |slot| saved.iter().filter(|c| c.slot_number() == slot).count();
    (1..=SLOTS).all(|slot| count_in(slot) <= MOST_LAYERS)
        && (saved.iter()).all(|c| (1..=SLOTS).contains(&c.slot_number()) && c.decode().is_some())
}

#[derive(Serialize, Deserialize)]
pub struct SavedCapture {
    /// From 1. Format 1 has none.
    #[serde(default)]
    slot: Option<usize>,
    length_s: f32,
    position: f32,
    region: [f32; 2],
    #[serde(default, skip_serializing_if = "Option::is_none")]
    snap: Option<SavedSnap>,
    #[serde(serialize_with = "write_shared", deserialize_with = "read_shared")]
    audio: Arc<StoredAudio>,
}

#[derive(Serialize, Deserialize)]
struct SavedSnap {
    frames: Range<usize>,
    position: f32,
}

impl SavedCapture {
    fn new(slot_number: usize, stored: &StoredCapture, audio: Arc<StoredAudio>) -> Self {
        let snap = (stored.snap.clone()).map(
            |Snap {
                 frames, position, ..
             }| SavedSnap { frames, position },
        );
        Self {
            slot: Some(slot_number),
            length_s: stored.placement.length_s,
            position: stored.placement.position,
            region: stored.placement.region,
            snap,
            audio,
        }
    }

    fn slot_number(&self) -> usize {
        self.slot.unwrap_or(1)
    }

    fn decode(&self) -> Option<Audio> {
        let mut shares = self.region.into_iter().chain([self.position]);
        let is_placed = self.length_s.is_finite() && shares.all(|x| (0.0..=1.0).contains(&x));
        self.audio.decode().filter(|audio| {
            let fits =
                |snap: &SavedSnap| !snap.frames.is_empty() && snap.frames.end <= audio.frames();
            is_placed && audio.channel_count() <= 2 && self.snap.as_ref().is_none_or(fits)
        })
    }

    /// Hosts load the same state again and again, as for their own undo. So if a capture that
    /// was in the slot `before` has the same audio, it is not replaced, and keeps its model.
    fn restore(&self, layer: usize, before: &Slot, values: &Values) -> Option<StoredCapture> {
        let audio = self.decode()?;
        let is_same = |take: &Take| {
            take.frames() == audio.frames() && take.excerpt(0..take.frames()) == audio
        };
        let mut stored = match before
            .iter()
            .flatten()
            .find(|old| is_same(&old.capture.take))
        {
            Some(old) => old.clone(),
            None => {
                let take = Arc::new(Take::new(&audio));
                StoredCapture::new(take, Placement::default(), None, values)
            }
        };
        stored.snap =
            (self.snap.as_ref()).map(|snap| Snap::new(snap.frames.clone(), snap.position));
        stored.placement = match self.slot {
            // In format 1 the newest capture has no placement but that of the parameters.
            None if layer == 0 => Placement::from(values),
            _ => Placement {
                length_s: self.length_s,
                position: self.position,
                region: self.region,
            },
        };
        Some(stored)
    }
}

fn write_shared<S: Serializer>(audio: &Arc<StoredAudio>, to: S) -> Result<S::Ok, S::Error> {
    StoredAudio::serialize(audio, to)
}

fn read_shared<'a, D: Deserializer<'a>>(from: D) -> Result<Arc<StoredAudio>, D::Error> {
    StoredAudio::deserialize(from).map(Arc::new)
}
