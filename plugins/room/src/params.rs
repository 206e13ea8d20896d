//! The parameters, and all else that a project stores.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use atomic_float::AtomicF32;
use nice_plug::params::persist::PersistentField;
use nice_plug::prelude::*;
use velvet_dsp::room::parameters::{ALL, FRAME_GAIN};
use velvet_dsp::room::{Controls, FRAMES};
use velvet_kit::knobs::Knobs;
use velvet_kit::state::{self, Format};
use velvet_kit::ui::Window;

use crate::recent::Recent;
use crate::source::{Source, StoredSource};
use crate::store::{RoomReceiver, RoomStore};

#[derive(Params)]
pub struct RoomParams {
    #[nested]
    pub knobs: Arc<Knobs>,
    #[persist = "format"]
    format: Format,
    #[persist = "frames"]
    pub frames: FrameGains,
    #[persist = "room"]
    pub room: RoomStore,
    #[persist = "recent"]
    recent: Recent,
    #[persist = "window"]
    pub window: Window,
}

impl RoomParams {
    pub fn new() -> (Self, RoomReceiver) {
        let knobs = Arc::new(Knobs::new(ALL, &[]));
        let (room, receiver) = RoomStore::new(Arc::clone(&knobs));
        let params = Self {
            knobs,
            format: Format,
            frames: FrameGains::default(),
            recent: room.recent.clone(),
            room,
            window: Window::default(),
        };
        (params, receiver)
    }

    pub fn controls(&self) -> Controls {
        Controls::new(self.knobs.values(), self.frames.db())
    }

    /// Refuses a whole state if any part of it is damaged.
    pub fn filter(state: &mut PluginState) {
        state::refuse_unless(state, |state| {
            let frames = state::field::<[f32; FRAMES]>(state, "frames");
            let source = state::field::<StoredSource>(state, "room");
            frames.is_some_and(|all| all.iter().all(|db| FRAME_GAIN.bound(*db) == *db))
                && source.as_ref().and_then(Source::restore).is_some()
        });
        state::upgrade(state, ALL);
    }
}

/// The drawn gain of each frame of the tail.
#[derive(Default)]
pub struct FrameGains([AtomicF32; FRAMES]);

impl FrameGains {
    pub fn db(&self) -> [f32; FRAMES] {
        self.0.each_ref().map(|db| db.load(Ordering::Relaxed))
    }

    pub fn set_db(&self, gains_db: [f32; FRAMES]) {
        for (slot, db) in self.0.iter().zip(gains_db) {
            slot.store(db, Ordering::Relaxed);
        }
    }
}

impl PersistentField<'_, [f32; FRAMES]> for FrameGains {
    fn set(&self, gains_db: [f32; FRAMES]) {
        self.set_db(gains_db);
    }

    fn map<F: Fn(&[f32; FRAMES]) -> R, R>(&self, f: F) -> R {
        f(&self.db())
    }
}
