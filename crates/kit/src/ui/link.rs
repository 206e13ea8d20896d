//! The calls to the host that only the patched framework has.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};

use nice_plug::prelude::ParamPtr;

use super::Window;

/// The framework's `HostLink` if it has one, and otherwise the stand-in below.
pub(super) type Link = <() as Choice>::Link;

pub(super) trait Choice {
    type Link;
}

const _: () = {
    // Within this block, a `HostLink` among these names hides the stand-in.
    #[allow(unused_imports, reason = "it has none without the patches")]
    use nice_plug::wrapper::*;

    impl Choice for () {
        type Link = HostLink;
    }
};

/// Only a build without the patches uses this name, and so only that build gets the warning.
/// Lints and tests make no plugin that anyone loads.
#[cfg_attr(
    not(any(clippy, test, feature = "testing")),
    deprecated = "this build lacks the framework's patches, so its plugins can crash a host. \
                  Build them with `cargo xtask bundle`"
)]
#[allow(dead_code, reason = "the patches replace it")]
type HostLink = Unpatched;

/// Stands in under plain `cargo build`, and tells the host nothing.
#[allow(dead_code, reason = "the patches replace it")]
#[derive(Clone, Default)]
pub(super) struct Unpatched(());

#[allow(dead_code, reason = "the patches replace it")]
impl Unpatched {
    pub fn current() -> Self {
        Self(())
    }

    pub fn mark_dirty(&self) {}

    pub fn offline_flag(&self) -> Arc<AtomicBool> {
        Arc::default()
    }

    pub fn has_menu(&self) -> bool {
        false
    }

    pub fn open_menu(&self, _: ParamPtr, _place: [i32; 2]) {}

    pub fn suggested_scale(&self) -> Option<f64> {
        None
    }
}

/// A thread that sleeps until [`Window::mark_changed`], and passes that on. Reaching the host's own
/// thread can take a lock, so the audio thread must not do it itself.
pub(super) struct ChangeReporter {
    closing: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

impl ChangeReporter {
    pub fn spawn(window: &Window, link: Link) -> io::Result<Self> {
        let closing = Arc::new(AtomicBool::new(false));
        let (closed, watched) = (closing.clone(), window.clone());
        let report = move || {
            while !closed.load(Ordering::Relaxed) {
                if watched.take_change() {
                    link.mark_dirty();
                }
                thread::park();
            }
        };
        let builder = thread::Builder::new().name("velvet-changes".into());
        let thread = builder.spawn(report)?;
        window.wake_on_change(thread.thread().clone());
        Ok(Self {
            closing,
            thread: Some(thread),
        })
    }
}

impl Drop for ChangeReporter {
    fn drop(&mut self) {
        self.closing.store(true, Ordering::Relaxed);
        // The thread itself frees a plugin that the host let go of during a report.
        let is_another = |other: &mut JoinHandle<()>| other.thread().id() != thread::current().id();
        if let Some(thread) = self.thread.take() {
            thread.thread().unpark();
            drop(Some(thread).take_if(is_another).map(JoinHandle::join));
        }
    }
}
