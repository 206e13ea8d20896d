//! The presets that a plugin offers: the factory's, built in, and the user's, in their folder.

use std::fs;
use std::path::{Path, PathBuf};

use directories::BaseDirs;
use velvet_files::preset::{Plugin, Preset};

use super::dialogs::unused;

/// The preset that names no value, and so resets them all.
pub(super) const DEFAULT: &str = "Default";
/// Leaves room for a number and the extension within any file system's limit.
const LONGEST_STEM: usize = 56;

pub(super) struct Entry {
    pub name: String,
    /// Or why it cannot be used, which the user learns on choosing it.
    pub preset: Result<Preset, String>,
    /// Only a user's preset has one.
    pub path: Option<PathBuf>,
}

pub(super) struct Library {
    plugin: Plugin,
    pub folder: Option<PathBuf>,
    /// The factory's first, then the user's by name. Empty until the first [`Library::scan`].
    pub entries: Vec<Entry>,
}

impl Library {
    pub fn new(plugin: Plugin) -> Self {
        let in_data = |base: BaseDirs| {
            base.data_dir()
                .join("Velvet")
                .join("presets")
                .join(plugin.id())
        };
        Self {
            plugin,
            folder: BaseDirs::new().map(in_data),
            entries: Vec::new(),
        }
    }

    pub fn scan(&mut self) {
        let factory = self.plugin.factory_presets().map(|(_, preset)| preset);
        let built_in = [Preset::new(self.plugin, DEFAULT)]
            .into_iter()
            .chain(factory);
        let built_in = built_in.map(|preset| Entry {
            name: preset.name.clone(),
            preset: Ok(preset),
            path: None,
        });

        let files = self
            .folder
            .iter()
            .flat_map(fs::read_dir)
            .flatten()
            .flatten();
        let paths = files
            .map(|file| file.path())
            .filter(|path| is_preset(path) && path.is_file());
        let mut own: Vec<_> = paths.map(|path| self.read(path)).collect();
        own.sort_by_key(|entry| entry.name.to_lowercase());
        self.entries = built_in.chain(own).collect();
    }

    /// The entry for a file, wherever it is.
    pub fn read(&self, path: PathBuf) -> Entry {
        let preset = Preset::load(&path, self.plugin).map_err(|error| error.to_string());
        let name = match &preset {
            Ok(preset) => velvet_files::printable(&preset.name),
            Err(_) => super::file_name(&path),
        };
        Entry {
            name,
            preset,
            path: Some(path),
        }
    }

    /// A user's preset hides a factory one of the same name.
    pub fn position(&self, name: &str) -> Option<usize> {
        self.entries.iter().rposition(|entry| entry.name == name)
    }

    /// The file of the user's preset called `name`.
    pub fn file_of(&self, name: &str) -> Option<PathBuf> {
        self.entries[self.position(name)?].path.clone()
    }

    /// Replaces the user's preset of the same name, and never any other file.
    pub fn save(&mut self, preset: &Preset) -> Result<PathBuf, String> {
        let folder = self
            .folder
            .as_ref()
            .ok_or("There is no home folder to keep presets in")?;
        fs::create_dir_all(folder)
            .map_err(|error| format!("cannot make {}: {error}", folder.display()))?;
        let fresh = || unused(folder.join(format!("{}.json", file_stem(&preset.name))));
        let path = self.file_of(&preset.name).unwrap_or_else(fresh);
        preset.save(&path).map_err(|error| error.to_string())?;
        self.scan();
        Ok(path)
    }
}

pub(super) fn is_preset(path: &Path) -> bool {
    path.extension()
        .is_some_and(|end| end.eq_ignore_ascii_case("json"))
}

/// `name` as a file's name on any platform: it can neither leave the folder nor hide in it.
fn file_stem(name: &str) -> String {
    let safe = |c: char| {
        if c.is_alphanumeric() || " -+()".contains(c) {
            c
        } else {
            '_'
        }
    };
    let stem: String = name.chars().take(LONGEST_STEM).map(safe).collect();
    let without_digit = stem
        .trim_end_matches(|c: char| c.is_ascii_digit())
        .to_lowercase();
    let is_windows_device =
        ["con", "prn", "aux", "nul", "com", "lpt"].contains(&without_digit.as_str());
    if is_windows_device { stem + "_" } else { stem }
}
