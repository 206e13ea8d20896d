//! The half of a freezer that any thread may hold.

use std::sync::{Arc, Mutex};

use rtrb::{Consumer, Producer, RingBuffer};
use velvet_dsp::live::{Capacity, PERFORMANCE};
use velvet_dsp::parameter::{Parameter, Value, Values};
use velvet_dsp::processor::NoteEvent;
use velvet_dsp::sustain::parameters::{CAPTURE, FREEZE};
use velvet_files::preset::Plugin;

use crate::error::Error;
use crate::preset;
use crate::worker::handoff::{Receiver, Sender, lock, mailbox};
use crate::worker::{Owner, Report, SharedCaptures};

/// Events that can wait for the next block.
const MOST_EVENTS: usize = 512;
/// The switches that act when they go on, however briefly.
pub(super) const TRIGGERS: [&Parameter; 2] = [FREEZE, CAPTURE];

/// The settings, and how often each of the [`TRIGGERS`] has gone on.
#[derive(Clone, Copy)]
pub(super) struct Settings {
    pub values: Values,
    pub presses: [u32; TRIGGERS.len()],
}

/// The audio thread's end. Wait-free.
pub(super) struct Inbox {
    pub settings: Receiver<Settings>,
    pub events: Consumer<NoteEvent>,
}

struct Outbox {
    latest: Settings,
    settings: Sender<Settings>,
    events: Producer<NoteEvent>,
    failure: Option<String>,
}

pub(super) struct Shared {
    capacity: Capacity,
    captures: SharedCaptures,
    outbox: Mutex<Outbox>,
}

/// Operates a [`Freezer`](crate::Freezer) from any thread. Clones operate the same one.
///
/// A change is heard from the next block on. The calls take a lock that the audio thread never does.
#[derive(Clone)]
pub struct FreezerControls(pub(super) Arc<Shared>);

impl FreezerControls {
    pub(super) fn new(values: Values, capacity: Capacity) -> (Self, Inbox) {
        let ((sender, settings), (producer, events)) = (mailbox(), RingBuffer::new(MOST_EVENTS));
        let presses = Default::default();
        let outbox = Outbox {
            latest: Settings { values, presses },
            settings: sender,
            events: producer,
            failure: None,
        };
        let shared = Shared {
            capacity,
            captures: SharedCaptures::default(),
            outbox: Mutex::new(outbox),
        };
        (Self(Arc::new(shared)), Inbox { settings, events })
    }

    /// Moves one of the [`endless`](crate::endless) parameters, as far as its range and the capacity allow.
    pub fn set(&self, parameter: &Parameter, value: impl Value) {
        self.change(|values| _ = values.set(parameter, value));
    }

    /// The present settings.
    pub fn values(&self) -> Values {
        self.0.values()
    }

    /// Changes to the sound of a factory preset, as far as the capacity allows. What is captured,
    /// and whether it is held, stay as they are.
    pub fn set_preset(&self, name: &str) -> Result<(), Error> {
        let preset = preset::factory(Plugin::Endless, name)?;
        let settings = preset.read(Plugin::Endless.parameters(), &[])?;
        self.change(|values| {
            for (parameter, value) in settings {
                if !PERFORMANCE.contains(&parameter) {
                    values.set(parameter, value);
                }
            }
        });
        Ok(())
    }

    /// Plays a key, the pedal or the wheel. Returns false if 512 events are waiting already.
    pub fn send(&self, event: NoteEvent) -> bool {
        lock(&self.0.outbox).events.push(event).is_ok()
    }

    /// Why an analysis has failed, if one has since the last call. The sound goes on without it.
    pub fn take_failure(&self) -> Option<String> {
        lock(&self.0.outbox).failure.take()
    }

    fn change(&self, change: impl FnOnce(&mut Values)) {
        let Outbox {
            latest, settings, ..
        } = &mut *lock(&self.0.outbox);
        let before = latest.values;
        change(&mut latest.values);
        latest.values = self.0.capacity.limit(latest.values);
        for (count, trigger) in latest.presses.iter_mut().zip(TRIGGERS) {
            let is_pressed = latest.values.is_on(trigger) && !before.is_on(trigger);
            *count = count.wrapping_add(is_pressed.into());
        }
        settings.send(*latest);
    }
}

impl Report for Shared {
    fn failure(&self, message: String) {
        lock(&self.outbox).failure = Some(message);
    }
}

impl Owner for Shared {
    fn shared(&self) -> &SharedCaptures {
        &self.captures
    }

    fn values(&self) -> Values {
        lock(&self.outbox).latest.values
    }
}
