//! What an editor must ask the X server itself, since neither the host nor the framework says.

use std::error::Error;

use x11rb::connection::Connection;
use x11rb::protocol::xproto::{
    AtomEnum, ConfigureWindowAux, ConnectionExt, CreateGCAux, CreateWindowAux, GetPropertyReply,
    MapState, PropMode, Rectangle, StackMode, Window, WindowClass,
};
use x11rb::rust_connection::RustConnection;
use x11rb::wrapper::ConnectionExt as _;

use super::place::Visibility;

/// The resolution at which a point is a pixel.
const UNSCALED_DPI: f64 = 96.0;
const LINE_HEIGHT: i16 = 20;

/// A connection to the screen that `DISPLAY` names.
pub(super) struct Screen(RustConnection);

impl Screen {
    pub fn connect() -> Option<Self> {
        Some(Self(x11rb::connect(None).ok()?.0))
    }

    /// The pixels per point that a new window will have, if the desktop sets that.
    pub fn scale(&self) -> Option<f64> {
        let resources = x11rb::resource_manager::new_from_default(&self.0).ok()?;
        let dpi: u32 = resources.get_value("Xft.dpi", "").ok()??;
        Some(f64::from(dpi) / UNSCALED_DPI)
    }

    pub fn visibility(&self, window: Window) -> Option<Visibility> {
        let attributes = self.0.get_window_attributes(window).ok()?.reply().ok()?;
        if attributes.map_state != MapState::VIEWABLE {
            return Some(Visibility::Unmapped);
        }
        let states = self.words(self.top_level(window)?, "_NET_WM_STATE")?;
        Some(match states.contains(&self.atom("_NET_WM_STATE_HIDDEN")?) {
            true => Visibility::Minimised,
            false => Visibility::Shown,
        })
    }

    /// The host's window around `window`: the one that the window manager knows.
    pub fn top_level(&self, mut window: Window) -> Option<Window> {
        loop {
            let tree = self.0.query_tree(window).ok()?.reply().ok()?;
            if tree.parent == tree.root || !self.words(window, "WM_STATE")?.is_empty() {
                return Some(window);
            }
            window = tree.parent;
        }
    }

    /// The host's window, if `window` is all that it shows.
    pub fn filled_parent(&self, window: Window) -> Option<Window> {
        let parent = self.0.query_tree(window).ok()?.reply().ok()?.parent;
        let is_managed = !self.words(parent, "WM_STATE")?.is_empty();
        (is_managed && self.size(parent)? == self.size(window)?).then_some(parent)
    }

    pub fn copy_size(&self, from: Window, to: Window) -> Option<()> {
        let [width, height] = self.size(from)?;
        let size = ConfigureWindowAux::new().width(width).height(height);
        self.0.configure_window(to, &size).ok()?.check().ok()
    }

    /// Keeps the dialog with this title above `parent`, if it has appeared and has no parent of its
    /// own. zenity takes none for a file dialog.
    pub fn adopt(&self, title: &str, parent: Window) -> Option<()> {
        let tree = self.0.query_tree(parent).ok()?.reply().ok()?;
        let mut windows = self.words(tree.root, "_NET_CLIENT_LIST")?;
        if windows.is_empty() {
            windows = self.0.query_tree(tree.root).ok()?.reply().ok()?.children;
        }
        let has_title = |window: &Window| {
            (self.property(*window, "_NET_WM_NAME"))
                .is_some_and(|name| name.value == title.as_bytes())
        };
        let is_orphan =
            |window: &Window| self.words(*window, "WM_TRANSIENT_FOR") == Some(Vec::new());
        let dialog = windows.into_iter().filter(has_title).find(is_orphan)?;
        let (name, kind) = (AtomEnum::WM_TRANSIENT_FOR, AtomEnum::WINDOW);
        (self
            .0
            .change_property32(PropMode::REPLACE, dialog, name, kind, &[parent]))
        .ok()?;
        let raised = ConfigureWindowAux::new().stack_mode(StackMode::ABOVE);
        self.0.configure_window(dialog, &raised).ok()?.check().ok()
    }

    /// Writes `lines` in `parent` with the server's own font, for as long as this connection lasts.
    pub fn show_notice(&self, parent: Window, lines: &[&str]) -> Result<(), Box<dyn Error>> {
        let server = &self.0;
        let depth = server.get_geometry(parent)?.reply()?.depth;
        let (width, height) = (720, LINE_HEIGHT as u16 * (lines.len() as u16 + 1));
        let (picture, pen) = (server.generate_id()?, server.generate_id()?);
        server.create_pixmap(depth, picture, parent, width, height)?;
        let black_on_white = CreateGCAux::new().foreground(0).background(u32::MAX);
        server.create_gc(pen, picture, &black_on_white.foreground(u32::MAX))?;
        let (x, y) = (0, 0);
        server.poly_fill_rectangle(
            picture,
            pen,
            &[Rectangle {
                x,
                y,
                width,
                height,
            }],
        )?;
        server.free_gc(pen)?;
        server.create_gc(pen, picture, &black_on_white)?;
        for (line, number) in lines.iter().zip(1..) {
            server.image_text8(
                picture,
                pen,
                LINE_HEIGHT,
                number * LINE_HEIGHT + 4,
                line.as_bytes(),
            )?;
        }
        // As the window's background, the picture is repainted by the server.
        let (notice, class) = (server.generate_id()?, WindowClass::INPUT_OUTPUT);
        let background = CreateWindowAux::new().background_pixmap(picture);
        server.create_window(
            0,
            notice,
            parent,
            x,
            y,
            width,
            height,
            0,
            class,
            0,
            &background,
        )?;
        Ok(server.map_window(notice)?.check()?)
    }

    fn size(&self, window: Window) -> Option<[u32; 2]> {
        let shape = self.0.get_geometry(window).ok()?.reply().ok()?;
        Some([shape.width.into(), shape.height.into()])
    }

    fn atom(&self, name: &str) -> Option<u32> {
        let cookie = self.0.intern_atom(false, name.as_bytes()).ok()?;
        Some(cookie.reply().ok()?.atom)
    }

    /// A property's value, which is empty if `window` lacks it.
    fn property(&self, window: Window, name: &str) -> Option<GetPropertyReply> {
        let (name, words) = (self.atom(name)?, 4_096);
        let cookie = (self.0).get_property(false, window, name, AtomEnum::ANY, 0, words);
        cookie.ok()?.reply().ok()
    }

    fn words(&self, window: Window, name: &str) -> Option<Vec<u32>> {
        Some(
            self.property(window, name)?
                .value32()
                .into_iter()
                .flatten()
                .collect(),
        )
    }
}
