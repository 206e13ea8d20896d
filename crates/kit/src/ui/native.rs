//! The editor as its host sees it: a size, and a window to open, resize and close.

use std::error::Error;
use std::sync::{Arc, Mutex};

use egui::{Vec2, vec2};
use nice_plug::context::gui::GuiContext;
use nice_plug::editor::dpi::{LogicalSize, NativeSize};
use nice_plug::editor::{EditorHandle, HostMethods, ParentWindowHandle, ResizeHint, SpawnedEditor};
use nice_plug_egui::{
    EguiEditorHandle, EguiEditorState, EguiNiceSettings, baseview, create_egui_editor,
};

use super::canvas::FRAME;
use super::gestures::Gestures;
use super::link::{ChangeReporter, Link};
use super::opened::Opened;
use super::screen::Screen;
use super::shell::Shell;
use super::{View, Window, zoom};
use crate::worker::catch_panic;

/// What `Plugin::editor` returns. It draws nothing until the host opens it.
pub fn editor<V: View>(view: V) -> Option<Editor<V>> {
    let (shell, link) = (Shell::new(view), Link::current());
    let window = shell.content.window.clone();
    window.watch_offline(link.offline_flag());
    Some(Editor {
        name: shell.content.identity.name,
        _reporter: ChangeReporter::spawn(&window, link.clone()).ok(),
        shell: Arc::new(Mutex::new(shell)),
        window,
        link,
    })
}

/// A plugin's `Editor` type. Unlike the framework's own, its size follows the stored page and zoom.
pub struct Editor<V> {
    name: &'static str,
    window: Window,
    shell: Arc<Mutex<Shell<V>>>,
    link: Link,
    _reporter: Option<ChangeReporter>,
}

fn logical(size: Vec2) -> LogicalSize<f32> {
    LogicalSize::new(size.x, size.y)
}

impl<V: View> nice_plug::editor::Editor for Editor<V> {
    type Handle = Handle;

    fn spawn(
        &self,
        parent: Option<ParentWindowHandle>,
        wait_for_parent: bool,
        fallback_scale_factor: Option<f64>,
        host_context: GuiContext,
        host: Option<HostMethods>,
    ) -> Result<SpawnedEditor<Handle>, Box<dyn Error>> {
        let window = self.window.clone();
        let state = EguiEditorState::from_size(logical(window.size()), window.zoom());
        let settings = EguiNiceSettings::new()
            .with_tile(self.name)
            .with_resize_hint(ResizeHint::RESIZABLE)
            .with_repaint_poll_interval(FRAME);
        let gestures = Gestures::new(host_context.clone(), self.link.clone());
        let opened = Opened::new(self.shell.clone(), window.clone(), gestures);
        let editor = create_egui_editor(state, window.notifier(), settings, opened)
            .ok_or("the editor could not be made")?;
        let scale = fallback_scale_factor;
        let spawn = || editor.spawn(parent, wait_for_parent, scale, host_context, host);
        let native = match catch_panic(spawn).unwrap_or_else(|cause| Err(cause.into())) {
            Ok(spawned) => Native::Drawn(spawned),
            Err(cause) => {
                let is_hosted = parent.is_some() || wait_for_parent;
                let cause = format!("{} could not open its window: {cause}", self.name);
                let screen = Screen::connect().filter(|_| is_hosted).ok_or(&*cause)?;
                nice_plug::nice_error!("{cause}");
                let failed = Native::Failed { screen, cause };
                parent.inspect(|parent| failed.explain_in(*parent));
                failed
            }
        };
        Ok(SpawnedEditor {
            handle: Handle(window),
            window: native,
        })
    }

    fn size(&self) -> NativeSize<u32> {
        // Hosts ask before there is a window to tell the screen's scale.
        let scale = (self.window.screen_scale())
            .or_else(|| Screen::connect()?.scale())
            .or_else(|| self.link.suggested_scale());
        let size = logical(self.window.size() * self.window.zoom());
        NativeSize::from_size(size.into(), scale.unwrap_or(1.0))
    }

    fn resize_hint(&self) -> ResizeHint {
        // With several pages there is no one shape to keep. `adjust_size` keeps the present one.
        ResizeHint::RESIZABLE
    }

    #[expect(unsafe_code, reason = "the framework declares it so")]
    unsafe fn assume_standalone_in_process(&self) {
        // SAFETY: both functions ask the same of their caller.
        unsafe { baseview::assume_standalone_in_process() }
    }
}

/// The host's handle on an open editor.
pub struct Handle(Window);

/// What is in the host's window.
#[expect(private_interfaces, reason = "only the framework names this type")]
#[allow(
    clippy::large_enum_variant,
    reason = "there is one for each open window"
)]
pub enum Native {
    Drawn(SpawnedEditor<EguiEditorHandle>),
    /// Most hosts would show an empty window and say nothing, so the cause is written there.
    Failed {
        screen: Screen,
        cause: String,
    },
}

impl Native {
    fn explain_in(&self, parent: ParentWindowHandle) {
        const ADVICE: &str =
            "It needs OpenGL. The sound is not affected, and the host's own controls still work.";
        if let (Self::Failed { screen, cause }, ParentWindowHandle::XlibWindow(id)) = (self, parent)
        {
            #[allow(clippy::unnecessary_cast, reason = "it has 32 bits only on Windows")]
            drop(screen.show_notice(id as u32, &[cause, ADVICE]));
        }
    }

    /// Passes one of the host's calls on to the framework's window, if there is one.
    fn call(
        &self,
        call: impl FnOnce(&EguiEditorHandle, &baseview::Window) -> Result<(), baseview::Error>,
    ) -> Result<(), baseview::Error> {
        match self {
            Self::Drawn(spawned) => call(&spawned.handle, &spawned.window),
            Self::Failed { .. } => Ok(()),
        }
    }
}

impl EditorHandle for Handle {
    type Window = Native;
    type Error = baseview::Error;

    fn run_until_closed(native: Native) -> Result<(), Self::Error> {
        match native {
            Native::Drawn(spawned) => spawned.window.run_until_closed(),
            Native::Failed { .. } => Ok(()),
        }
    }

    fn set_parent(&self, parent: ParentWindowHandle, native: &Native) -> Result<(), Self::Error> {
        native.explain_in(parent);
        native.call(|handle, window| handle.set_parent(parent, window))
    }

    fn show(&self, native: &Native) -> Result<(), Self::Error> {
        native.call(EguiEditorHandle::show)
    }

    fn hide(&self, native: &Native) -> Result<(), Self::Error> {
        native.call(EguiEditorHandle::hide)?;
        self.0.set_open(false);
        Ok(())
    }

    fn set_size(&self, size: NativeSize<u32>, native: &Native) -> Result<(), Self::Error> {
        native.call(|handle, window| handle.set_size(size, window))
    }

    fn host_main_thread_callback(&self, native: &Native) {
        if let Native::Drawn(SpawnedEditor { handle, window }) = native {
            handle.host_main_thread_callback(window);
        }
    }

    fn adjust_size(&self, size: NativeSize<u32>, _: &Native) -> Option<NativeSize<u32>> {
        let (page, scale) = (self.0.size(), self.0.screen_scale()?);
        let room = size.cast::<f32>().to_logical(scale);
        let percent = zoom::allowed(zoom::fitting(page, vec2(room.width, room.height)));
        let size = logical(page * zoom::factor(percent));
        Some(NativeSize::from_size(size.into(), scale))
    }

    fn set_fallback_scale_factor(&self, scale: f64, native: &Native) -> Result<(), Self::Error> {
        native.call(|handle, window| handle.set_fallback_scale_factor(scale, window))
    }

    fn state_changed(&self) {
        // A hidden editor is not woken, or automation would keep it busy.
        if self.0.is_open() {
            self.0.repaint();
        }
    }

    fn param_value_changed(&self, _: &str, _: f32) {
        self.state_changed();
    }

    fn param_modulation_changed(&self, _: &str, _: f32) {
        self.state_changed();
    }
}
