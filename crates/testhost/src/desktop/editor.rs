//! A host's window with a plugin's editor inside it.

use std::path::PathBuf;
use std::process::Command;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use x11rb::connection::Connection;
use x11rb::protocol::Event;
use x11rb::protocol::xproto::{
    AtomEnum, ConfigureWindowAux, ConnectionExt, CreateWindowAux, EventMask, PropMode, Window,
    WindowClass,
};
use x11rb::rust_connection::RustConnection;
use x11rb::wrapper::ConnectionExt as _;

use super::{Guest, Picture, drag};
use crate::host::Plugin;
use crate::workspace;

/// How long anything may take, on a busy machine that draws in software.
const PATIENCE: Duration = Duration::from_secs(60);
const TICK: Duration = Duration::from_millis(10);
/// Between the steps of a click or drag, so that the editor sees them in different frames.
const STEP: Duration = Duration::from_millis(150);

/// The screen that `DISPLAY` names.
pub struct Desktop {
    connection: RustConnection,
    root: Window,
}

/// An open editor, at the screen's top left corner. Dropping it closes it.
pub struct Editor<'a, P: Guest = Plugin> {
    /// Whose it is.
    pub plugin: &'a mut P,
    connection: &'a RustConnection,
    /// The host's window.
    pub frame: Window,
}

impl Desktop {
    /// Connects to the screen.
    pub fn connect() -> Result<Self> {
        let (connection, screen) = x11rb::connect(None)?;
        let root = connection.setup().roots[screen].root;
        Ok(Self { connection, root })
    }

    /// Sets the screen's resolution as a desktop does: 192 is a HiDPI screen at 200 %.
    pub fn set_dpi(&self, dpi: u32) -> Result<()> {
        let (name, text) = (AtomEnum::RESOURCE_MANAGER, format!("Xft.dpi:\t{dpi}\n"));
        let change = self.connection.change_property8(
            PropMode::REPLACE,
            self.root,
            name,
            AtomEnum::STRING,
            text.as_bytes(),
        );
        Ok(change?.check()?)
    }

    /// Opens the plugin's editor, and waits until it has drawn itself.
    pub fn open<'a, P: Guest>(&'a self, plugin: &'a mut P) -> Result<Editor<'a, P>> {
        let mut editor = self.attach(plugin)?;
        editor.wait_for("the first frame", |editor| {
            editor.picture().is_ok_and(|picture| picture.is_drawn())
        })?;
        Ok(editor)
    }

    /// Opens it without waiting.
    pub fn attach<'a, P: Guest>(&'a self, plugin: &'a mut P) -> Result<Editor<'a, P>> {
        let (connection, size) = (&self.connection, plugin.first_size()?);
        let (frame, class) = (connection.generate_id()?, WindowClass::INPUT_OUTPUT);
        let listens = CreateWindowAux::new()
            .background_pixel(0)
            .event_mask(EventMask::KEY_PRESS);
        let (width, height) = (size[0].try_into()?, size[1].try_into()?);
        connection.create_window(
            0, frame, self.root, 0, 0, width, height, 0, class, 0, &listens,
        )?;
        connection.map_window(frame)?.check()?;
        plugin.attach(frame)?;
        Ok(Editor {
            plugin,
            connection,
            frame,
        })
    }
}

impl<P: Guest> Editor<'_, P> {
    /// Serves the editor's requests for this long.
    pub fn wait(&mut self, duration: Duration) -> Result<()> {
        let started = Instant::now();
        while started.elapsed() < duration {
            if let Some(size) = self.plugin.serve() {
                self.set_frame_size(size)?;
            }
            std::thread::sleep(TICK);
        }
        Ok(())
    }

    /// Resizes the host's window as a user does, to the nearest size that the editor takes.
    pub fn resize(&mut self, size: [u32; 2]) -> Result<()> {
        let agreed = self.plugin.resize(size)?;
        self.set_frame_size(agreed)
    }

    fn set_frame_size(&self, [width, height]: [u32; 2]) -> Result<()> {
        let size = ConfigureWindowAux::new().width(width).height(height);
        Ok(self
            .connection
            .configure_window(self.frame, &size)?
            .check()?)
    }

    /// Serves them until `has_happened`, and names `what` if it never does.
    pub fn wait_for(
        &mut self,
        what: &str,
        mut has_happened: impl FnMut(&mut Self) -> bool,
    ) -> Result<()> {
        let started = Instant::now();
        loop {
            self.wait(TICK)?;
            if has_happened(self) {
                return Ok(());
            }
            ensure!(started.elapsed() < PATIENCE, "waited in vain for {what}");
        }
    }

    /// Runs `xdotool` once for each of these commands, pausing after each.
    pub fn act(&mut self, commands: &[&str]) -> Result<()> {
        for command in commands {
            workspace::output_of(Command::new("xdotool").args(command.split(' ')))?;
            self.wait(STEP)?;
        }
        Ok(())
    }

    /// Clicks at a pixel.
    pub fn click(&mut self, [x, y]: [u16; 2]) -> Result<()> {
        self.act(&[&format!("mousemove {x} {y}"), "click 1"])
    }

    /// Drops files on the editor as a file manager does.
    pub fn drop_files(&mut self, paths: &[PathBuf]) -> Result<()> {
        self.drop_files_at([1, 1], paths)
    }

    /// The same at a place in the editor, with the mouse left where it is.
    pub fn drop_files_at(&mut self, [x, y]: [i16; 2], paths: &[PathBuf]) -> Result<()> {
        let (connection, inner) = (self.connection, self.inner()?);
        let root = connection.get_geometry(inner)?.reply()?.root;
        let at = connection
            .translate_coordinates(inner, root, x, y)?
            .reply()?;
        drag::drop_files(connection, self.frame, inner, [at.dst_x, at.dst_y], paths)
    }

    /// What the host's window shows.
    pub fn picture(&self) -> Result<Picture> {
        Picture::of(self.connection, self.frame)
    }

    /// The editor's size in pixels, if the host's window has that size too.
    pub fn size(&self) -> Result<[u16; 2]> {
        let size = |window| -> Result<_> {
            let shape = self.connection.get_geometry(window)?.reply()?;
            Ok([shape.width, shape.height])
        };
        let (inner, outer) = (size(self.inner()?)?, size(self.frame)?);
        ensure!(
            inner == outer,
            "an editor of {inner:?} sits in a window of {outer:?}"
        );
        Ok(inner)
    }

    /// How many key presses have reached the host since the last call.
    pub fn take_host_keys(&mut self) -> usize {
        let events = std::iter::from_fn(|| self.connection.poll_for_event().ok().flatten());
        events
            .filter(|event| matches!(event, Event::KeyPress(_)))
            .count()
    }

    fn inner(&self) -> Result<Window> {
        let tree = self.connection.query_tree(self.frame)?.reply()?;
        tree.children
            .first()
            .copied()
            .context("the editor has no window")
    }
}

impl<P: Guest> Drop for Editor<'_, P> {
    fn drop(&mut self) {
        self.plugin.detach();
        drop(
            self.connection
                .destroy_window(self.frame)
                .map(|request| request.check()),
        );
    }
}
