//! The reverb as a [`Processor`].

use std::cell::Cell;
use std::sync::Arc;

use crate::Audio;
use crate::parameter::{Parameter, Values};
use crate::processor::{Event, Processor};
use crate::room::parameters::{ALL, HIGH_CUT, LOW_CUT};
use crate::room::{Engine, FRAMES, Model, Reverb, Settings};

/// Velvet Room, driven by its [parameters](crate::room::parameters). Engine says how the next
/// room is to be [fitted](Model::fit_as), and does nothing to the one that is playing.
pub struct Room {
    reverb: Reverb,
    values: Values,
    settings: Settings,
    /// Nothing after a change that may have moved it.
    tail_frames: Cell<Option<usize>>,
}

impl Room {
    /// With no room yet, for one or two channels.
    pub fn new(sample_rate_hz: u32, channel_count: usize) -> Self {
        Self {
            reverb: Reverb::new(sample_rate_hz, channel_count),
            values: Values::new(ALL),
            settings: Settings::default(),
            tail_frames: Cell::new(None),
        }
    }

    /// Crossfades to a room that was fitted for this sample rate and channel count. This allocates:
    /// on the audio thread, use [`Room::change_room`].
    pub fn load(&mut self, model: Arc<Model>) {
        self.reverb.change_room(Box::new(Engine::new(model)));
        self.tail_frames.set(None);
    }

    /// Once the last room has been [taken](Room::take_spent_room), asks for the `next`, and says
    /// whether there was one.
    pub fn change_room(&mut self, next: impl FnOnce() -> Option<Box<Engine>>) -> bool {
        let next = self.reverb.can_change_room().then(next).flatten();
        let changed = next.inspect(|_| self.tail_frames.set(None));
        changed.is_some_and(|room| self.reverb.change_room(room).is_none())
    }

    /// The last room, once it has faded out, to be freed away from the audio thread.
    pub fn take_spent_room(&mut self) -> Option<Box<Engine>> {
        self.reverb.take_spent_room()
    }

    /// See [`Reverb::is_resting`].
    pub fn is_resting(&self) -> bool {
        self.reverb.is_resting()
    }

    /// [`Model::impulse_response`] under these settings, of a room that has yet to play.
    pub fn into_impulse_response(self, model: &Arc<Model>) -> Audio {
        model.respond(self.reverb, &self.settings)
    }

    /// Sets the drawn gain of each frame of the tail.
    pub fn set_frame_gains_db(&mut self, gains_db: [f32; FRAMES]) {
        if std::mem::replace(&mut self.settings.shaping.frame_gains_db, gains_db) != gains_db {
            self.tail_frames.set(None);
        }
    }
}

impl Processor for Room {
    fn values(&self) -> &Values {
        &self.values
    }

    fn set(&mut self, parameter: &Parameter, value: f32) {
        if self.values.set(parameter, value) {
            self.settings = Settings::new(&self.values, self.settings.shaping.frame_gains_db);
            self.reverb
                .set_cutoffs_hz([LOW_CUT, HIGH_CUT].map(|cut| self.values.get(cut)));
            self.tail_frames.set(None);
        }
    }

    fn handle(&mut self, _: Event) {}

    fn process_with_sidechain(&mut self, channels: &mut [&mut [f32]], _: &[&[f32]]) {
        self.reverb.process(&self.settings, channels);
    }

    fn reset(&mut self) {
        self.reverb.reset();
    }

    fn tail_frames(&self) -> Option<usize> {
        let frames = |model: &Model| model.tail_s(&self.settings) * model.sample_rate_hz() as f32;
        let work_out = || Some(self.reverb.model().map_or(0.0, frames) as usize);
        self.tail_frames
            .set(self.tail_frames.get().or_else(work_out));
        self.tail_frames.get()
    }
}
