//! The calls that a plugin makes to its host.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, OnceLock};
use std::thread::{self, ThreadId};

use clack_extensions::context_menu::{
    ContextMenuBuilder, ContextMenuTarget, HostContextMenu, HostContextMenuImpl,
};
use clack_extensions::gui::{GuiSize, HostGui, HostGuiImpl};
use clack_extensions::latency::{HostLatency, HostLatencyImpl};
use clack_extensions::params::{
    HostParams, HostParamsImplMainThread, HostParamsImplShared, ParamClearFlags, ParamRescanFlags,
};
use clack_extensions::state::{HostState, HostStateImpl};
use clack_extensions::tail::{HostTail, HostTailImpl};
use clack_extensions::thread_check::{HostThreadCheck, HostThreadCheckImpl};
use clack_host::prelude::*;

thread_local! {
    static IS_AUDIO_THREAD: Cell<bool> = const { Cell::new(false) };
}

/// Runs `call` with this thread in the audio thread's role, so that one thread can play both.
pub(super) fn as_audio_thread<T>(call: impl FnOnce() -> T) -> T {
    IS_AUDIO_THREAD.set(true);
    let result = call();
    IS_AUDIO_THREAD.set(false);
    result
}

/// This host, to `clack`.
pub struct Callbacks;

impl HostHandlers for Callbacks {
    type Shared<'a> = Requests;
    type MainThread<'a> = MainThread<'a>;
    type AudioProcessor<'a> = AudioThread<'a>;

    fn declare_extensions(builder: &mut HostExtensions<Self>, _: &Requests) {
        builder
            .register::<HostContextMenu>()
            .register::<HostGui>()
            .register::<HostLatency>()
            .register::<HostParams>()
            .register::<HostState>()
            .register::<HostTail>()
            .register::<HostThreadCheck>();
    }
}

/// What a plugin has asked for and not yet been given.
#[derive(Default)]
pub struct Requests {
    pub(super) restart: AtomicBool,
    pub(super) callback: AtomicBool,
    pub(super) flush: AtomicBool,
    pub(super) dirty: AtomicBool,
    pub(super) is_activating: AtomicBool,
    /// The first call that came at a time, or from a thread, that CLAP forbids.
    pub(super) breach: OnceLock<&'static str>,
    tail_changed: AtomicBool,
    main_thread: Option<ThreadId>,
    editor_size: Mutex<Option<GuiSize>>,
    menu: Mutex<Option<u32>>,
}

impl Requests {
    pub(super) fn new() -> Self {
        Self {
            main_thread: Some(thread::current().id()),
            ..Self::default()
        }
    }

    fn require(&self, is_allowed: bool, call: &'static str) {
        if !is_allowed || !self.is_main_thread() {
            self.breach.get_or_init(|| call);
        }
    }

    /// The ID of the parameter whose menu the editor last asked for, once.
    pub fn take_menu(&self) -> Option<u32> {
        self.menu.lock().ok()?.take()
    }

    /// Whether the plugin has said that its tail has changed, once.
    pub fn take_tail_change(&self) -> bool {
        self.tail_changed.swap(false, Ordering::Relaxed)
    }

    /// Whether the plugin wants to be activated again, as it does when its latency changes.
    pub fn wants_restart(&self) -> bool {
        self.restart.load(Ordering::Relaxed)
    }

    /// The size that the editor last asked for, once.
    pub fn take_editor_size(&self) -> Option<GuiSize> {
        self.editor_size.lock().ok()?.take()
    }
}

impl SharedHandler<'_> for Requests {
    fn request_restart(&self) {
        self.restart.store(true, Ordering::Relaxed);
    }

    fn request_process(&self) {}

    fn request_callback(&self) {
        self.callback.store(true, Ordering::Relaxed);
    }
}

impl HostParamsImplShared for Requests {
    fn request_flush(&self) {
        self.flush.store(true, Ordering::Relaxed);
    }
}

impl HostThreadCheckImpl for Requests {
    fn is_main_thread(&self) -> bool {
        !IS_AUDIO_THREAD.get() && self.main_thread == Some(thread::current().id())
    }

    fn is_audio_thread(&self) -> bool {
        IS_AUDIO_THREAD.get()
    }
}

impl HostGuiImpl for Requests {
    fn resize_hints_changed(&self) {}

    fn request_resize(&self, size: GuiSize) -> Result<(), HostError> {
        *self
            .editor_size
            .lock()
            .map_err(|_| HostError::Message("the host panicked"))? = Some(size);
        Ok(())
    }

    fn request_show(&self) -> Result<(), HostError> {
        Ok(())
    }

    fn request_hide(&self) -> Result<(), HostError> {
        Ok(())
    }

    fn closed(&self, _was_destroyed: bool) {}
}

/// The calls that a plugin may make only while it processes.
pub struct AudioThread<'a>(pub(super) &'a Requests);

impl<'a> AudioProcessorHandler<'a> for AudioThread<'a> {}

impl HostTailImpl for AudioThread<'_> {
    fn changed(&mut self) {
        if !self.0.is_audio_thread() {
            self.0.breach.get_or_init(|| "tail.changed");
        }
        self.0.tail_changed.store(true, Ordering::Relaxed);
    }
}

/// This host reads values and latency afresh each time, so it needs no news of them.
pub struct MainThread<'a>(pub(super) &'a Requests);

impl<'a> MainThreadHandler<'a> for MainThread<'a> {}

impl HostLatencyImpl for MainThread<'_> {
    fn changed(&self) {
        (self.0).require(
            self.0.is_activating.load(Ordering::Relaxed),
            "latency.changed",
        );
    }
}

impl HostStateImpl for MainThread<'_> {
    fn mark_dirty(&self) {
        self.0.require(true, "state.mark_dirty");
        self.0.dirty.store(true, Ordering::Relaxed);
    }
}

impl HostContextMenuImpl for MainThread<'_> {
    fn populate(&self, _: ContextMenuTarget, _: &mut ContextMenuBuilder) -> Result<(), HostError> {
        Ok(())
    }

    fn perform(&self, _: ContextMenuTarget, _: ClapId) -> Result<(), HostError> {
        Ok(())
    }

    fn can_popup(&self) -> bool {
        true
    }

    fn popup(&self, target: ContextMenuTarget, _: i32, _: i32, _: i32) -> Result<(), HostError> {
        self.0.require(true, "context_menu.popup");
        if let (ContextMenuTarget::Param(id), Ok(mut menu)) = (target, self.0.menu.lock()) {
            *menu = Some(id.get());
        }
        Ok(())
    }
}

impl HostParamsImplMainThread for MainThread<'_> {
    fn rescan(&self, _: ParamRescanFlags) {}

    fn clear(&self, _: ClapId, _: ParamClearFlags) {}
}
