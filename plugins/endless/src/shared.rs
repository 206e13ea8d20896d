//! The captures as every thread but the audio thread sees them. They outlive any one activation.

use std::sync::{Arc, Mutex, MutexGuard};

use velvet_dsp::sustain::live::Captures;
use velvet_dsp::sustain::{Capture, Placement, Settings, Take};
use velvet_kit::handoff::{Keeper, Receiver, Sender, lock, mailbox};

/// Captures, and the number of the load that they descend from.
struct Snapshot {
    loads: u64,
    captures: Captures,
    origin: Origin,
}

#[derive(Clone, Copy, PartialEq)]
enum Origin {
    /// A file that the user has picked, and will want to hear.
    File,
    /// A project, or the engine itself.
    Project,
}

#[derive(Default)]
pub struct SharedCaptures {
    contents: Mutex<Contents>,
    pub keeper: Keeper,
}

#[derive(Default)]
struct Contents {
    captures: Captures,
    /// Counts loads. What the audio thread sent before it saw the latest one is out of date.
    loads: u64,
    /// The two mailboxes of the running engine.
    link: Option<(Sender<Snapshot>, Receiver<Snapshot>)>,
}

/// The audio thread's end of the shared captures. Wait-free.
pub struct EngineLink {
    loads: u64,
    inbox: Receiver<Snapshot>,
    outbox: Sender<Snapshot>,
}

impl EngineLink {
    /// Any captures that have been loaded since the last call, and whether they are to be heard.
    pub fn receive(&mut self) -> Option<(Captures, bool)> {
        let snapshot = self.inbox.take()?;
        self.loads = snapshot.loads;
        Some((snapshot.captures, snapshot.origin == Origin::File))
    }

    pub fn send(&mut self, captures: Captures) {
        self.outbox.send(Snapshot {
            loads: self.loads,
            captures,
            origin: Origin::Project,
        });
    }
}

impl SharedCaptures {
    /// The captures as they are now, newest first.
    pub fn captures(&self) -> Captures {
        self.contents().captures.clone()
    }

    /// Replaces the captures with `takes`, newest first. While an engine runs, this builds their
    /// models before it returns.
    pub fn load(&self, takes: impl IntoIterator<Item = (Take, Placement)>, settings: &Settings) {
        self.load_from(Origin::Project, takes, settings);
    }

    /// Like [`SharedCaptures::load`], and the next Freeze plays the take instead of capturing over it.
    pub fn load_file(&self, take: Take, settings: &Settings) {
        self.load_from(Origin::File, [(take, settings.placement)], settings);
    }

    fn load_from(
        &self,
        origin: Origin,
        takes: impl IntoIterator<Item = (Take, Placement)>,
        settings: &Settings,
    ) {
        let mut takes = takes.into_iter();
        let capture = |(take, placement)| Capture::new(Arc::new(take), placement, settings);
        let mut captures = std::array::from_fn(|_| takes.next().map(capture));
        if self.contents().link.is_some() {
            prepare(&mut captures, settings);
        }
        self.contents().replace(captures, origin, &self.keeper);
    }

    /// Links a new engine, and sends it the captures with their models. The engine
    /// before it must be gone.
    pub fn connect(&self, settings: &Settings) -> EngineLink {
        let ((to_engine, inbox), (outbox, from_engine)) = (mailbox(), mailbox());
        let (loads, mut captures) = {
            let contents = self.contents();
            (contents.loads, contents.captures.clone())
        };
        prepare(&mut captures, settings);
        let mut contents = self.contents();
        if contents.loads != loads {
            // The editor loaded a file meanwhile.
            captures = contents.captures.clone();
        }
        contents.link = Some((to_engine, from_engine));
        contents.replace(captures, Origin::Project, &self.keeper);
        EngineLink {
            loads,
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
        self.keeper.tidy();
    }

    fn contents(&self) -> MutexGuard<'_, Contents> {
        let mut contents = lock(&self.contents);
        let news = contents
            .link
            .as_mut()
            .and_then(|(_, from_engine)| from_engine.take());
        if let Some(news) = news.filter(|news| news.loads == contents.loads) {
            contents.captures = news.captures;
        }
        contents
    }
}

impl Contents {
    fn replace(&mut self, captures: Captures, origin: Origin, keeper: &Keeper) {
        for capture in captures.iter().flatten() {
            keeper.keep(&capture.take);
            capture.model.iter().for_each(|model| keeper.keep(model));
        }
        self.loads += 1;
        if let Some((to_engine, _)) = &mut self.link {
            to_engine.send(Snapshot {
                loads: self.loads,
                captures: captures.clone(),
                origin,
            });
        }
        self.captures = captures;
    }
}

/// Builds the models now, so that a bounce has them from its first frame.
fn prepare(captures: &mut Captures, settings: &Settings) {
    for (layer, capture) in captures.iter_mut().flatten().enumerate() {
        *capture = capture.as_layer(layer, settings);
        if capture.model.is_none() {
            capture.model = capture.analyse(&|| false).map(Arc::new);
        }
    }
}
