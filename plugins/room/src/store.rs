//! The instance's present room, and its way to the audio thread.
//!
//! A room is fitted on the thread that asks for it: the host's when it activates the plugin or
//! loads a project, and a job's when the user chooses one. So the first sample after a load already
//! has the right room, in every host. Only a change of Engine, which the audio thread is the first to
//! see, goes through the worker.

use std::sync::{Arc, Mutex, MutexGuard};

use nice_plug::params::persist::PersistentField;
use velvet_dsp::room::{Engine, EngineChoice, FitOptions, Model, Room};
use velvet_kit::handoff::{Receiver, Sender, lock, mailbox};
use velvet_kit::knobs::Knobs;
use velvet_kit::worker::Work;

use crate::recent::Recent;
use crate::source::{Source, StoredSource};

/// Each new room frees the spent ones, of which there are two at most by then.
const MOST_SPENT: usize = 4;

/// For every thread but the audio thread.
#[derive(Clone)]
pub struct RoomStore {
    state: Arc<Mutex<State>>,
    /// The framework sets parameters before fields, so a loaded room finds its own Engine here.
    knobs: Arc<Knobs>,
    pub recent: Recent,
}

struct State {
    source: Arc<Source>,
    /// What the host has asked for; nothing until it first activates the plugin.
    options: Option<FitOptions>,
    engine: EngineChoice,
    /// The fit of `source`; nothing while one is due.
    model: Option<Arc<Model>>,
    fresh: Sender<Box<Engine>>,
    spent: rtrb::Consumer<Box<Engine>>,
}

impl State {
    fn request(&self) -> (Option<FitOptions>, EngineChoice) {
        (self.options, self.engine)
    }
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
    pub fn new(knobs: Arc<Knobs>) -> (Self, RoomReceiver) {
        let ((sender, receiver), (producer, consumer)) =
            (mailbox(), rtrb::RingBuffer::new(MOST_SPENT));
        let state = State {
            source: Arc::default(),
            options: None,
            engine: EngineChoice::default(),
            model: None,
            fresh: sender,
            spent: consumer,
        };
        let end = RoomReceiver {
            fresh: receiver,
            spent: producer,
        };
        let (state, recent) = (Arc::new(Mutex::new(state)), Recent::default());
        (
            Self {
                state,
                knobs,
                recent,
            },
            end,
        )
    }

    /// With the model dropped if Engine has moved since it was fitted.
    fn state(&self) -> MutexGuard<'_, State> {
        let (mut state, engine) = (lock(&self.state), EngineChoice::from(&self.knobs.values()));
        if std::mem::replace(&mut state.engine, engine) != engine {
            state.model = None;
        }
        state
    }

    pub fn source(&self) -> Arc<Source> {
        Arc::clone(&self.state().source)
    }

    /// Nothing while a fit is due.
    pub fn model(&self) -> Option<Arc<Model>> {
        self.state().model.clone()
    }

    /// Fits `source` and then makes it the room, so that giving up changes nothing. A room that
    /// is chosen meanwhile stays.
    pub fn change(&self, source: Source, go_on: &mut dyn FnMut(f32) -> bool) -> Option<()> {
        let before = self.source();
        let (options, engine) = self.state().request();
        source.model(or_usual(options), engine, go_on)?;
        Arc::ptr_eq(&before, &self.source()).then_some(())?;
        self.choose(source);
        self.fit(&mut |_| true)
    }

    /// Sends the audio thread a silent room that suits `options`.
    pub fn activate(&self, options: FitOptions) {
        let mut state = self.state();
        (state.options, state.model) = (Some(options), None);
        drop(state);
        self.fit(&mut |_| true);
    }

    /// Makes `source` the stored room. The last one plays on until [`RoomStore::fit`] is called.
    pub fn choose(&self, source: Source) {
        if *self.source() != source {
            let source = Arc::new(source);
            self.recent.add(&source);
            let mut state = self.state();
            (state.source, state.model) = (source, None);
        }
    }

    /// Fits the chosen room if that is due, and sends it to the audio thread. Gives up if `go_on`
    /// refuses a share of the work.
    pub fn fit(&self, go_on: &mut dyn FnMut(f32) -> bool) -> Option<()> {
        // The lock is free during the fit, so what was asked for may have changed by its end.
        loop {
            let (source, request) = match &*self.state() {
                state if state.model.is_some() => return Some(()),
                state => (Arc::clone(&state.source), state.request()),
            };
            let (options, choice) = request;
            let model = source.model(or_usual(options), choice, go_on)?;
            let engine = options.map(|_| Box::new(Engine::new(Arc::clone(&model))));
            let mut state = self.state();
            let is_wanted = Arc::ptr_eq(&state.source, &source) && state.request() == request;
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

impl Work for RoomStore {
    /// The number of a change of Engine, which comes back once its room has been sent.
    type Job = u64;
    type Done = u64;

    fn run(&mut self, job: u64, cancelled: &dyn Fn() -> bool, answers: &mut Sender<u64>) {
        if self.fit(&mut |_| !cancelled()).is_some() {
            answers.send(job);
        }
    }

    fn chores(&mut self) {
        let spent = lock(&self.state).spent.pop();
        drop(spent);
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
        let is_active = self.state().options.is_some();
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
    use velvet_dsp::room::{Design, parameters};

    use super::*;

    #[test]
    fn a_room_that_is_chosen_during_a_load_stays() {
        let (room, _receiver) = RoomStore::new(Arc::new(Knobs::new(parameters::ALL, &[])));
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
