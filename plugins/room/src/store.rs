//! The instance's present room, and its way to the audio thread.
//!
//! A room is fitted on the thread that asks for it: the host's when it activates the plugin or
//! loads a project, and a job's when the user chooses one. So the first sample after a load already
//! has the right room, in every host, and the audio thread never has anything to wait for.

use std::sync::{Arc, Mutex};

use nice_plug::params::persist::PersistentField;
use velvet_dsp::room::{Engine, FitOptions, Model, Room};
use velvet_kit::handoff::{Receiver, Sender, lock, mailbox};

use crate::source::{Source, StoredSource};

/// Each new room frees the spent ones, of which there are two at most by then.
const MOST_SPENT: usize = 4;

/// For every thread but the audio thread.
pub struct RoomStore(Mutex<State>);

struct State {
    source: Arc<Source>,
    /// What the host has asked for; nothing until it first activates the plugin.
    options: Option<FitOptions>,
    /// The fit of `source`; nothing while one is due.
    model: Option<Arc<Model>>,
    fresh: Sender<Box<Engine>>,
    spent: rtrb::Consumer<Box<Engine>>,
}

/// The audio thread's end.
pub struct RoomReceiver {
    fresh: Receiver<Box<Engine>>,
    spent: rtrb::Producer<Box<Engine>>,
}

impl RoomReceiver {
    /// Starts the newest room if `room` is ready for one, and says whether it did. Wait-free.
    pub fn serve(&mut self, room: &mut Room) -> bool {
        if !self.spent.is_full()
            && let Some(spent) = room.take_spent_room()
        {
            let pushed = self.spent.push(spent);
            debug_assert!(pushed.is_ok(), "there was space");
        }
        room.change_room(|| self.fresh.take())
    }
}

impl RoomStore {
    pub fn new() -> (Self, RoomReceiver) {
        let ((sender, receiver), (producer, consumer)) =
            (mailbox(), rtrb::RingBuffer::new(MOST_SPENT));
        let state = State {
            source: Arc::default(),
            options: None,
            model: None,
            fresh: sender,
            spent: consumer,
        };
        let end = RoomReceiver {
            fresh: receiver,
            spent: producer,
        };
        (Self(Mutex::new(state)), end)
    }

    pub fn source(&self) -> Arc<Source> {
        Arc::clone(&lock(&self.0).source)
    }

    /// Nothing while a fit is due.
    pub fn model(&self) -> Option<Arc<Model>> {
        lock(&self.0).model.clone()
    }

    /// Fits `source` and then makes it the room, so that giving up changes nothing. A room that
    /// is chosen meanwhile stays.
    pub fn change(&self, source: Source, go_on: &mut dyn FnMut(f32) -> bool) -> Option<()> {
        let before = self.source();
        let options = lock(&self.0).options;
        source.model(or_usual(options), go_on)?;
        Arc::ptr_eq(&before, &self.source()).then_some(())?;
        self.choose(source);
        self.fit(&mut |_| true)
    }

    /// Sends the audio thread a silent room that suits `options`.
    pub fn activate(&self, options: FitOptions) {
        let mut state = lock(&self.0);
        (state.options, state.model) = (Some(options), None);
        drop(state);
        self.fit(&mut |_| true);
    }

    /// Makes `source` the stored room. The last one plays on until [`RoomStore::fit`] is called.
    pub fn choose(&self, source: Source) {
        if *self.source() != source {
            let mut state = lock(&self.0);
            (state.source, state.model) = (Arc::new(source), None);
        }
    }

    /// Fits the chosen room if that is due, and sends it to the audio thread. Gives up if `go_on`
    /// refuses a share of the work.
    pub fn fit(&self, go_on: &mut dyn FnMut(f32) -> bool) -> Option<()> {
        // The lock is free during the fit, so what was asked for may have changed by its end.
        loop {
            let (source, options) = match &*lock(&self.0) {
                state if state.model.is_some() => return Some(()),
                state => (Arc::clone(&state.source), state.options),
            };
            let model = source.model(or_usual(options), go_on)?;
            let engine = options.map(|_| Box::new(Engine::new(Arc::clone(&model))));
            let mut state = lock(&self.0);
            let is_wanted = Arc::ptr_eq(&state.source, &source) && state.options == options;
            if is_wanted && state.model.is_none() {
                while state.spent.pop().is_ok() {}
                state.model = Some(model);
                engine
                    .into_iter()
                    .for_each(|engine| state.fresh.send(engine));
            }
        }
    }
}

/// An editor can be open before the host has named a sample rate.
fn or_usual(options: Option<FitOptions>) -> FitOptions {
    const USUAL_RATE_HZ: u32 = 48_000;
    options.unwrap_or(FitOptions::stereo(USUAL_RATE_HZ))
}

impl PersistentField<'_, StoredSource> for RoomStore {
    fn set(&self, stored: StoredSource) {
        Source::restore(&stored)
            .into_iter()
            .for_each(|source| self.choose(source));
        let is_active = lock(&self.0).options.is_some();
        if is_active {
            self.fit(&mut |_| true);
        }
    }

    fn map<F: Fn(&StoredSource) -> R, R>(&self, f: F) -> R {
        f(&self.source().store())
    }
}

#[cfg(test)]
mod tests {
    use velvet_dsp::room::Design;

    use super::*;

    #[test]
    fn a_room_that_is_chosen_during_a_load_stays() {
        let (room, _receiver) = RoomStore::new();
        // No other test has left a model at this rate, so there is a fit to interrupt.
        room.activate(FitOptions::stereo(24_000));
        let [loading, chosen] = [1, 2].map(|index| move || Source::Factory(Design::FACTORY[index]));
        let interrupt = &mut |_| {
            room.choose(chosen());
            true
        };
        assert!(room.change(loading(), interrupt).is_none());
        assert!(*room.source() == chosen());
    }
}
