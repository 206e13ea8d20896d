//! The editor in a real window.

use std::cell::RefCell;
use std::error::Error;
use std::rc::Rc;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use atomic_float::AtomicF64;
use egui::{Context, Ui, Vec2, ViewportCommand};
use nice_plug::context::gui::GuiContext;
use nice_plug::editor::dpi::{LogicalSize, NativeSize, Size};
use nice_plug::editor::{
    HostCallbacks, HostMethods, ParentWindowHandle, ResizeHint, SpawnedEditor,
};
use nice_plug_egui::baseview::{HandlerError, WindowSize};
use nice_plug_egui::{
    EguiEditorHandle, EguiEditorState, EguiNiceSettings, Frame, KeyCapture, NiceEguiApp,
    create_egui_editor,
};

use super::canvas::FRAME;
use super::gestures::Gestures;
use super::shell::Shell;
use super::{Identity, View, Window, theme};

/// What `Plugin::editor` returns. It does no work until the host opens it.
pub fn editor<V: View>(view: V) -> Option<Editor<V>> {
    let shell = Shell::new(view);
    Some(Editor {
        identity: shell.content.identity,
        window: shell.content.window.clone(),
        shell: Arc::new(Mutex::new(shell)),
        screen_scale: Arc::new(AtomicF64::new(1.0)),
    })
}

/// A plugin's `Editor` type. Unlike the framework's own, its size follows the stored zoom.
pub struct Editor<V> {
    identity: Identity,
    window: Window,
    shell: Arc<Mutex<Shell<V>>>,
    /// Pixels per point before zooming, as last seen.
    screen_scale: Arc<AtomicF64>,
}

fn logical(size: Vec2) -> LogicalSize<f32> {
    LogicalSize::new(size.x, size.y)
}

impl<V> Editor<V> {
    fn zoomed_size(&self) -> Size {
        logical(self.identity.size * self.window.zoom()).into()
    }
}

impl<V: View> nice_plug::editor::Editor for Editor<V> {
    type Handle = EguiEditorHandle;

    fn spawn(
        &self,
        parent: Option<ParentWindowHandle>,
        wait_for_parent: bool,
        fallback_scale_factor: Option<f64>,
        host_context: GuiContext,
        host: Option<HostMethods>,
    ) -> Result<SpawnedEditor<Self::Handle>, Box<dyn Error>> {
        let state = EguiEditorState::from_size(logical(self.identity.size), self.window.zoom());
        let settings = EguiNiceSettings::new()
            .with_tile(self.identity.name)
            // Or the window could not follow the zoom. Hosts are still told that its size is fixed.
            .with_resize_hint(ResizeHint::RESIZABLE)
            .with_repaint_poll_interval(FRAME);
        let opened = Opened {
            shell: self.shell.clone(),
            gestures: Gestures::new(host_context.clone()),
            screen_scale: self.screen_scale.clone(),
            zoom: self.window.zoom(),
            is_sized: false,
        };
        let (callbacks, host) = host.map(SharedCallbacks::split).unzip();

        let promised = self.size();
        let spawned = create_egui_editor(state, self.window.notifier(), settings, opened)
            .ok_or("the editor could not be made")?
            .spawn(
                parent,
                wait_for_parent,
                fallback_scale_factor,
                host_context,
                host,
            )?;
        // Only a window can tell the screen's scale, and hosts ask for the size before there is one.
        if let Some(mut callbacks) = callbacks.filter(|_| self.size() != promised) {
            let scale = self.screen_scale.load(Ordering::Relaxed);
            drop(callbacks.request_resize(self.zoomed_size(), scale));
        }
        Ok(spawned)
    }

    fn size(&self) -> NativeSize<u32> {
        NativeSize::from_size(
            self.zoomed_size(),
            self.screen_scale.load(Ordering::Relaxed),
        )
    }

    #[expect(unsafe_code, reason = "the framework declares it so")]
    unsafe fn assume_standalone_in_process(&self) {
        // SAFETY: both functions ask the same of their caller.
        unsafe { nice_plug_egui::baseview::assume_standalone_in_process() }
    }
}

/// The host's callbacks, which the window would otherwise keep to itself.
#[derive(Clone)]
struct SharedCallbacks(Rc<RefCell<Box<dyn HostCallbacks>>>);

impl SharedCallbacks {
    fn split(host: HostMethods) -> (Self, HostMethods) {
        let shared = Self(Rc::new(RefCell::new(host.callbacks)));
        let callbacks = Box::new(shared.clone());
        (shared, HostMethods { callbacks, ..host })
    }
}

impl HostCallbacks for SharedCallbacks {
    fn request_resize(&mut self, size: Size, scale: f64) -> Result<(), Box<dyn Error>> {
        self.0.try_borrow_mut()?.request_resize(size, scale)
    }

    fn destroyed(&mut self) {
        if let Ok(mut callbacks) = self.0.try_borrow_mut() {
            callbacks.destroyed();
        }
    }
}

/// Lives as long as one window, so its end is how the editor learns that the window has closed.
struct Opened<V> {
    shell: Arc<Mutex<Shell<V>>>,
    gestures: Gestures,
    screen_scale: Arc<AtomicF64>,
    /// The zoom that the window's size was last set for.
    zoom: f32,
    /// A new window ignores the scale that the host suggests until it is first resized.
    is_sized: bool,
}

fn lock<V>(shell: &Mutex<Shell<V>>) -> MutexGuard<'_, Shell<V>> {
    shell.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<V: View> NiceEguiApp for Opened<V> {
    fn build(
        &mut self,
        context: Context,
        _: GuiContext,
        frame: &mut Frame,
    ) -> Result<(), HandlerError> {
        frame.set_clear_color(theme::BACKDROP.into());
        self.screen_scale.store(
            frame.baseview_window().size().scale_factor,
            Ordering::Relaxed,
        );
        lock(&self.shell).open(&context);
        Ok(())
    }

    fn ui(&mut self, ui: &mut Ui, frame: &mut Frame) {
        let mut shell = lock(&self.shell);
        shell.show(ui, &mut self.gestures);
        if !self.is_sized || self.zoom != ui.ctx().zoom_factor() {
            // Scaling the current size instead would let rounding errors add up.
            (self.zoom, self.is_sized) = (ui.ctx().zoom_factor(), true);
            ui.ctx()
                .send_viewport_cmd(ViewportCommand::InnerSize(shell.content.identity.size));
        }
        frame.set_key_capture(match ui.ctx().text_edit_focused() {
            true => KeyCapture::CaptureAll,
            false => KeyCapture::IgnoreAll,
        });
    }

    fn resized(&mut self, size: WindowSize) {
        self.screen_scale
            .store(size.scale_factor / f64::from(self.zoom), Ordering::Relaxed);
    }
}

impl<V> Drop for Opened<V> {
    fn drop(&mut self) {
        lock(&self.shell).content.window.set_open(false);
    }
}
