//! Stands in for the X server's answers on systems that have none.

use std::error::Error;

use super::place::Visibility;

pub(super) enum Screen {}

impl Screen {
    pub fn connect() -> Option<Self> {
        None
    }

    pub fn scale(&self) -> Option<f64> {
        match *self {}
    }

    pub fn visibility(&self, _window: u32) -> Option<Visibility> {
        match *self {}
    }

    pub fn top_level(&self, _window: u32) -> Option<u32> {
        match *self {}
    }

    pub fn filled_parent(&self, _window: u32) -> Option<u32> {
        match *self {}
    }

    pub fn copy_size(&self, _from: u32, _to: u32) -> Option<()> {
        match *self {}
    }

    pub fn adopt(&self, _title: &str, _parent: u32) -> Option<()> {
        match *self {}
    }

    pub fn show_notice(&self, _parent: u32, _lines: &[&str]) -> Result<(), Box<dyn Error>> {
        match *self {}
    }
}
