//! The captures as every thread but the audio thread sees them. They outlive any one activation.

use std::sync::{Arc, Mutex, MutexGuard};

use velvet_dsp::live::{CaptureStore, SLOTS, Slot};
use velvet_dsp::parameter::Values;
use velvet_dsp::sustain::{Capture, Take};

use super::handoff::{Receiver, ReleasePool, Sender, lock, mailbox};

/// A store, and how far it has come.
struct Snapshot {
    store: CaptureStore,
    version: Version,
}

#[derive(Clone, Copy, Default, PartialEq)]
struct Version {
    /// What the audio thread sent before it saw the latest edit is out of date.
    edits: u64,
    /// How many of those edits opened a project.
    openings: u64,
}

/// The slots and their history, for saving, editing and display. Not for the audio thread.
#[derive(Default)]
pub struct SharedCaptures {
    contents: Mutex<Contents>,
    pub(super) pool: ReleasePool,
}

#[derive(Default)]
struct Contents {
    store: CaptureStore,
    version: Version,
    /// The two mailboxes of the running engine.
    link: Option<(Sender<Snapshot>, Receiver<Snapshot>)>,
}

/// The audio thread's end of the shared captures. Wait-free.
pub(super) struct EngineLink {
    version: Version,
    inbox: Receiver<Snapshot>,
    outbox: Sender<Snapshot>,
}

impl EngineLink {
    /// The store if it has been edited since the last call, and whether a project was opened.
    pub fn receive(&mut self) -> Option<(CaptureStore, bool)> {
        let Snapshot { store, version } = self.inbox.take()?;
        let before = std::mem::replace(&mut self.version, version);
        Some((store, before.openings != version.openings))
    }

    pub fn send(&mut self, store: CaptureStore) {
        let version = self.version;
        self.outbox.send(Snapshot { store, version });
    }
}

impl SharedCaptures {
    /// The captures as the engine last had them.
    pub fn store(&self) -> CaptureStore {
        self.contents().store.clone()
    }

    /// The captures as they are under `values`, which an engine at rest has not seen.
    pub fn store_under(&self, values: &Values) -> CaptureStore {
        let mut contents = self.contents();
        contents.store.follow(values);
        contents.store.clone()
    }

    /// Changes the captures, here and in the engine.
    pub fn edit<T>(&self, values: &Values, edit: impl FnOnce(&mut CaptureStore) -> T) -> T {
        let mut contents = self.contents();
        contents.store.follow(values);
        let result = edit(&mut contents.store);
        contents.store.follow(values);
        contents.send(&self.pool);
        result
    }

    /// Replaces every slot with a project's. While an engine runs, this builds their models first.
    pub fn open(&self, slots: [Slot; SLOTS], values: &Values) {
        let mut opened = CaptureStore::default();
        opened.open(slots, values);
        opened.playable(values).for_each(|c| self.prepare(c));
        let mut contents = self.contents();
        contents.store.open(opened.slots().clone(), values);
        contents.version.openings += 1;
        contents.send(&self.pool);
    }

    /// Builds the model now if an engine runs, so that it has it from the first frame.
    pub fn prepare(&self, capture: &mut Capture) {
        if capture.model.is_none() && self.contents().link.is_some() {
            capture.model = capture.analyse(&|| false).map(Arc::new);
        }
    }

    /// Links a new engine, and sends it the captures with their models. The engine before it must
    /// be gone.
    pub(super) fn connect(&self, values: &Values) -> EngineLink {
        let ((to_engine, inbox), (outbox, from_engine)) = (mailbox(), mailbox());
        let (version, mut store) = {
            let mut contents = self.contents();
            contents.link = Some((to_engine, from_engine));
            (contents.version, contents.store.clone())
        };
        store.follow(values);
        store.playable(values).for_each(|c| self.prepare(c));
        let mut contents = self.contents();
        // The editor may have loaded a file meanwhile.
        if contents.version == version {
            contents.store = store;
        }
        contents.send(&self.pool);
        EngineLink {
            version,
            inbox,
            outbox,
        }
    }

    /// Takes the last word from an engine that has stopped.
    pub fn disconnect(&self) {
        self.contents().link = None;
    }

    /// Lets go of captures that have been replaced, and frees what nobody needs any more.
    pub fn tidy(&self) {
        drop(self.contents());
        self.pool.tidy();
    }

    fn contents(&self) -> MutexGuard<'_, Contents> {
        let mut contents = lock(&self.contents);
        let news = contents
            .link
            .as_mut()
            .and_then(|(_, from_engine)| from_engine.take());
        if let Some(news) = news.filter(|news| news.version == contents.version) {
            contents.store = news.store;
        }
        contents
    }
}

impl Contents {
    fn send(&mut self, pool: &ReleasePool) {
        for capture in self.store.captures_mut() {
            // The release pool and the recorder's pool would each wait for the other to let go.
            if capture.take.is_pooled() {
                capture.take = Arc::new(Take::copy(&capture.take));
            }
            pool.keep(&capture.take);
            capture.model.iter().for_each(|model| pool.keep(model));
        }
        self.version.edits += 1;
        if let Some((to_engine, _)) = &mut self.link {
            let (store, version) = (self.store.clone(), self.version);
            to_engine.send(Snapshot { store, version });
        }
    }
}
