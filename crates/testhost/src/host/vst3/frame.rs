//! The host's side of a VST3 editor: the handler that takes its edits, its frame and the run loop.

use std::ptr;
use std::sync::Mutex;
use std::thread::{self, ThreadId};

use vst3::Steinberg::Linux::*;
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::*;
use vst3::{Class, ComPtr, ComRef};

use crate::host::Edit;

/// Something that a VST3 plugin told its host.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Call {
    /// A step of a gesture.
    Edit(Edit),
    /// The project has changed.
    Dirty,
    /// The user wants the menu of the parameter with this ID.
    Menu(u32),
}

#[derive(Default)]
pub struct Handler {
    pub on_restart: Mutex<Option<Box<dyn Fn() + Send + Sync>>>,
    pub calls: Mutex<Vec<(Call, ThreadId)>>,
}

impl Handler {
    fn note(&self, call: Call) -> tresult {
        self.calls
            .lock()
            .unwrap()
            .push((call, thread::current().id()));
        kResultOk
    }
}

impl Class for Handler {
    type Interfaces = (IComponentHandler, IComponentHandler2, IComponentHandler3);
}

impl IComponentHandlerTrait for Handler {
    unsafe fn beginEdit(&self, id: ParamID) -> tresult {
        self.note(Call::Edit(Edit::Begin(id)))
    }

    unsafe fn performEdit(&self, id: ParamID, _: ParamValue) -> tresult {
        self.note(Call::Edit(Edit::Change(id)))
    }

    unsafe fn endEdit(&self, id: ParamID) -> tresult {
        self.note(Call::Edit(Edit::End(id)))
    }

    unsafe fn restartComponent(&self, _: int32) -> tresult {
        self.on_restart
            .lock()
            .unwrap()
            .iter()
            .for_each(|hook| hook());
        kResultOk
    }
}

impl IComponentHandler2Trait for Handler {
    unsafe fn setDirty(&self, _: TBool) -> tresult {
        self.note(Call::Dirty)
    }

    unsafe fn requestOpenEditor(&self, _: FIDString) -> tresult {
        kNotImplemented
    }

    unsafe fn startGroupEdit(&self) -> tresult {
        kNotImplemented
    }

    unsafe fn finishGroupEdit(&self) -> tresult {
        kNotImplemented
    }
}

impl IComponentHandler3Trait for Handler {
    unsafe fn createContextMenu(&self, _: *mut IPlugView, id: *const ParamID) -> *mut IContextMenu {
        // SAFETY: the plugins ask only for a parameter's menu.
        self.note(Call::Menu(unsafe { *id }));
        // An open menu runs a message loop of its own, in which the editor goes on drawing.
        #[cfg(windows)]
        for _ in 0..20 {
            crate::win32::dispatch_messages();
            std::thread::sleep(std::time::Duration::from_millis(20));
        }
        ptr::null_mut()
    }
}

/// A view's frame, or the host's context. Each has a run loop on Linux.
#[derive(Default)]
pub struct Frame {
    pub wanted_size: Mutex<Option<[u32; 2]>>,
    pub handlers: Mutex<Vec<(ComPtr<IEventHandler>, FileDescriptor)>>,
}

impl Frame {
    pub fn run_handlers(&self) {
        #[cfg(windows)]
        crate::win32::dispatch_messages();
        let handlers = self.handlers.lock().unwrap().clone();
        for (handler, descriptor) in handlers {
            // SAFETY: it is registered. Its socket never blocks, so it need not be polled first.
            unsafe { handler.onFDIsSet(descriptor) };
        }
    }
}

impl Class for Frame {
    type Interfaces = (IPlugFrame, IRunLoop);
}

impl IPlugFrameTrait for Frame {
    unsafe fn resizeView(&self, view: *mut IPlugView, size: *mut ViewRect) -> tresult {
        // SAFETY: the SDK's contract, which also has the host answer with `onSize` at once.
        unsafe {
            *self.wanted_size.lock().unwrap() = Some([(*size).right as u32, (*size).bottom as u32]);
            ComRef::from_raw_unchecked(view).onSize(size)
        }
    }
}

impl IRunLoopTrait for Frame {
    unsafe fn registerEventHandler(&self, new: *mut IEventHandler, fd: FileDescriptor) -> tresult {
        // SAFETY: the SDK's contract.
        let handler = unsafe { ComRef::from_raw_unchecked(new) }.to_com_ptr();
        self.handlers.lock().unwrap().push((handler, fd));
        kResultOk
    }

    unsafe fn unregisterEventHandler(&self, old: *mut IEventHandler) -> tresult {
        (self.handlers.lock().unwrap()).retain(|(handler, _)| handler.as_ptr() != old);
        kResultOk
    }

    unsafe fn registerTimer(&self, _: *mut ITimerHandler, _: TimerInterval) -> tresult {
        kNotImplemented
    }

    unsafe fn unregisterTimer(&self, _: *mut ITimerHandler) -> tresult {
        kNotImplemented
    }
}
