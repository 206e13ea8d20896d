//! The look, widgets and window that every editor shares.
//!
//! A plugin describes itself and draws its middle in a [`View`], and returns [`editor`] from
//! `Plugin::editor`. The header, presets, zoom, status line and file handling come with it.

mod app;
mod buttons;
mod canvas;
mod compare;
mod control;
mod dialogs;
mod field;
mod gestures;
mod header;
mod jobs;
mod keys;
mod knob;
mod layout;
mod library;
mod link;
mod menu;
mod meter;
mod native;
mod opened;
mod parameter;
mod place;
mod plot;
mod presets;
#[cfg_attr(not(target_os = "linux"), path = "no_screen.rs")]
mod screen;
mod shell;
mod status;
#[cfg(any(test, feature = "testing"))]
pub mod testing;
#[cfg(test)]
mod tests;
pub mod theme;
mod window;
mod zoom;

use std::path::PathBuf;
use std::sync::Arc;

use egui::{Color32, Rect, Vec2};
use nice_plug::prelude::Params;
use velvet_dsp::parameter::Table;
use velvet_files::preset::{Plugin, Preset, PresetError};

pub use app::{App, set_app};
pub use canvas::{Canvas, heading_of};
pub use gestures::Until;
pub use jobs::{Done, Job, Outcome, Progress, file_name};
pub use layout::{REST, cells, columns, rows};
pub use menu::Menu;
pub use meter::Peaks;
pub use native::{Editor, editor};
pub use plot::{Axis, Plot, extremes};
pub use window::{StoredWindow, Window};

/// What the shared parts of the window need to know of a plugin.
#[derive(Clone, Copy)]
pub struct Identity {
    /// As the header shows it.
    pub name: &'static str,
    /// Its one colour.
    pub accent: Color32,
    /// The whole window at 100 %. The header and status line take 76 of its height, and the
    /// header needs a width of 740.
    pub size: Vec2,
    /// What dropping a file does, as in "Drop to load as the take".
    pub drop_hint: &'static str,
    /// Whose presets it uses.
    pub presets: Plugin,
    /// Not read: the table says which parameters presets leave alone.
    pub unstored: &'static [&'static str],
    /// Not read: the table gives each taper.
    pub logarithmic: &'static [&'static str],
    /// IDs of the values that [`View::save_extras`] may add to a preset.
    pub extras: &'static [&'static str],
}

/// A plugin's own part of its editor.
pub trait View: Send + 'static {
    /// Asked once.
    fn identity(&self) -> Identity;

    /// The plugin's parameters, and the [`Window`] that is stored among them. Asked once.
    fn state(&self) -> (Arc<dyn Params>, Window);

    /// The table that its presets follow.
    fn parameters(&self) -> Table {
        self.identity().presets.parameters()
    }

    /// The whole window at 100 % for each page, if the view has several, such as a simple and a full
    /// one. It draws [`Window::page`], at first 0, and turns with [`Window::set_page`]. Asked once.
    fn page_sizes(&self) -> Vec<Vec2> {
        vec![self.identity().size]
    }

    /// Draws one frame inside `rect`.
    fn show(&mut self, canvas: &mut Canvas, rect: Rect);

    /// The work of taking in files that were dropped or chosen: at least one, and no presets.
    fn load(&mut self, paths: Vec<PathBuf>) -> Job;

    /// The parameters that a preset must leave alone just now, whatever it says of them.
    fn kept_from_presets(&self) -> Table {
        &[]
    }

    /// Adds to a preset whatever belongs in it and is no parameter.
    fn save_extras(&self, _preset: &mut Preset) {}

    /// Whether such values have changed since `preset`, which then gets its star.
    fn extras_differ(&self, _preset: &Preset) -> bool {
        false
    }

    /// Takes such values from a preset, which may have none. After an error nothing may have changed.
    fn load_extras(&mut self, _preset: &Preset) -> Result<(), PresetError> {
        Ok(())
    }
}
