//! Where an editor's window is: whether it can be seen, and what its dialogs stay above.

use nice_plug::editor::ParentWindowHandle;
use nice_plug_egui::baseview::PlatformHandle;
use raw_window_handle::{
    DisplayHandle, HandleError, HasDisplayHandle, HasWindowHandle, RawWindowHandle, WindowHandle,
};
use rfd::AsyncFileDialog;

use super::screen::Screen;

#[derive(Clone, Copy, PartialEq)]
#[cfg_attr(not(target_os = "linux"), expect(dead_code))]
pub(super) enum Visibility {
    Shown,
    /// The server will ask for a frame when the window is shown again.
    Unmapped,
    /// Still mapped, for the desktop's previews, so nothing will say when it is restored.
    Minimised,
}

pub(super) struct Place {
    editor: PlatformHandle,
    /// On X11, the server and the editor's ID there.
    x11: Option<(Screen, u32)>,
}

impl Place {
    pub fn of(editor: PlatformHandle) -> Self {
        let id = match editor.window_handle().map(|handle| handle.as_raw()) {
            Ok(RawWindowHandle::Xlib(handle)) => Some(handle.window as _),
            Ok(RawWindowHandle::Xcb(handle)) => Some(handle.window.get()),
            _ => None,
        };
        let x11 = id.and_then(|id| Some((Screen::connect()?, id)));
        Self { editor, x11 }
    }

    pub fn visibility(&self) -> Visibility {
        let asked = (self.x11.as_ref()).and_then(|(screen, id)| screen.visibility(*id));
        asked.unwrap_or(Visibility::Shown)
    }

    /// The host's window, if the editor is all that it shows.
    pub fn filled_host(&self) -> Option<u32> {
        (self.x11.as_ref()).and_then(|(screen, id)| screen.filled_parent(*id))
    }

    /// Gives that window the editor's size. Qtractor grants a size and leaves its window as it was.
    pub fn fit_host(&self, host: u32) {
        (self.x11.as_ref()).and_then(|(screen, id)| screen.copy_size(*id, host));
    }

    pub fn parent(&self, dialog: AsyncFileDialog) -> AsyncFileDialog {
        let id = (self.x11.as_ref()).and_then(|(screen, id)| screen.top_level(*id));
        match id.map(|id| ParentWindowHandle::XlibWindow(id as _)) {
            Some(top_level) => dialog.set_parent(&Parent(top_level, &self.editor)),
            None => dialog.set_parent(&self.editor),
        }
    }

    /// Gives an open dialog the parent that it did not take. Returns whether there was one.
    pub fn adopt(&self, title: &str) -> bool {
        let adopt = |(screen, id): &(Screen, u32)| screen.adopt(title, screen.top_level(*id)?);
        self.x11.as_ref().and_then(adopt).is_some()
    }
}

/// The host's window, on the editor's display.
struct Parent<'a>(ParentWindowHandle, &'a PlatformHandle);

impl HasWindowHandle for Parent<'_> {
    fn window_handle(&self) -> Result<WindowHandle<'_>, HandleError> {
        self.0.window_handle()
    }
}

impl HasDisplayHandle for Parent<'_> {
    fn display_handle(&self) -> Result<DisplayHandle<'_>, HandleError> {
        self.1.display_handle()
    }
}
