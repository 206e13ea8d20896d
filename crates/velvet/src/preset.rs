//! The factory presets, by name.

use velvet_files::preset::{Plugin, Preset};

use crate::error::Error;

pub(crate) fn factory(plugin: Plugin, name: &str) -> Result<Preset, Error> {
    plugin.factory_preset(name).ok_or_else(|| {
        let names: Vec<_> = plugin.factory_presets().map(|(name, _)| name).collect();
        let (name, known) = (name.to_owned(), names.join(", "));
        Error::UnknownPreset { name, known }
    })
}
