//! What a host's window needs of a plugin in either format, and CLAP's way of giving it.

use std::time::Duration;

use anyhow::{Context, Result, ensure};
use clack_extensions::gui::{self, GuiConfiguration, GuiSize, PluginGui};

use crate::host::Plugin;

/// A plugin whose editor can be put in a window. Sizes are in pixels.
pub trait Guest {
    /// The size that the editor reports before it has a window.
    fn first_size(&mut self) -> Result<[u32; 2]>;
    /// Opens the editor in an X11 or Win32 window, which must outlive it.
    fn attach(&mut self, window: u32) -> Result<()>;
    /// Does the main thread's work, and returns any new size that the editor asked for.
    fn serve(&mut self) -> Option<[u32; 2]>;
    /// Offers a size, as when the user drags the host's window, and returns the one agreed on.
    fn resize(&mut self, size: [u32; 2]) -> Result<[u32; 2]>;
    /// Closes the editor.
    fn detach(&mut self);
}

impl Guest for Plugin {
    fn first_size(&mut self) -> Result<[u32; 2]> {
        let size = (self.extension::<PluginGui>()).get_size(&self.instance().plugin_handle());
        size.map(sides).context("the editor has no size")
    }

    fn attach(&mut self, window: u32) -> Result<()> {
        let gui = self.extension::<PluginGui>();
        #[allow(unsafe_code)]
        let parent = match cfg!(windows) {
            // SAFETY: the window outlives the editor.
            true => unsafe { gui::Window::from_win32_hwnd(window as usize as *mut _) },
            #[allow(clippy::useless_conversion, reason = "it has 32 bits only on Windows")]
            false => gui::Window::from_x11_handle(window.into()),
        };
        let (api_type, is_floating) = (parent.api_type(), false);
        gui.create(
            &self.instance().plugin_handle(),
            GuiConfiguration {
                api_type,
                is_floating,
            },
        )?;
        // A host may answer by asking for the size, which is locked until `create` returns.
        let asked = self.requests().take_editor_size();
        ensure!(asked.is_none(), "the editor called the host from `create`");
        let handle = self.instance().plugin_handle();
        #[allow(unsafe_code)]
        // SAFETY: the window outlives the editor.
        unsafe { gui.set_parent(&handle, parent) }?;
        // Hosts take their time here.
        std::thread::sleep(Duration::from_millis(150));
        Ok(gui.show(&handle)?)
    }

    fn serve(&mut self) -> Option<[u32; 2]> {
        self.idle();
        self.requests().take_editor_size().map(sides)
    }

    fn resize(&mut self, [width, height]: [u32; 2]) -> Result<[u32; 2]> {
        let (gui, handle) = (
            self.extension::<PluginGui>(),
            self.instance().plugin_handle(),
        );
        ensure!(gui.can_resize(&handle), "its size is fixed");
        let size =
            (gui.adjust_size(&handle, GuiSize { width, height })).context("no size suits")?;
        gui.set_size(&handle, size)?;
        Ok(sides(size))
    }

    fn detach(&mut self) {
        (self.extension::<PluginGui>()).destroy(&self.instance().plugin_handle());
    }
}

fn sides(size: GuiSize) -> [u32; 2] {
    [size.width, size.height]
}
