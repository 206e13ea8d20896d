//! The files that an instance has played lately.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use nice_plug::params::persist::PersistentField;
use velvet_kit::handoff::lock;
use velvet_kit::ui::file_name;

use crate::source::Source;

const MOST_FILES: usize = 8;

#[derive(Clone)]
pub enum RecentFile {
    /// Played in this session, so it comes back even if its file has gone.
    Kept(Arc<Source>),
    /// Named by the project.
    OnDisk(PathBuf),
}

impl RecentFile {
    pub fn name(&self) -> String {
        match self {
            Self::Kept(source) => source.name().into(),
            Self::OnDisk(path) => file_name(path),
        }
    }

    pub fn path(&self) -> Option<PathBuf> {
        match self {
            Self::Kept(source) => source.path().map(PathBuf::from),
            Self::OnDisk(path) => Some(path.clone()),
        }
    }

    pub fn is(&self, source: &Source) -> bool {
        match source.path() {
            Some(path) => self.path().as_deref() == Some(path),
            None => {
                self.path().is_none() && source.file().is_some() && self.name() == source.name()
            }
        }
    }
}

/// Newest first. A project stores their paths.
#[derive(Clone, Default)]
pub struct Recent(Arc<Mutex<Vec<RecentFile>>>);

impl Recent {
    pub fn files(&self) -> Vec<RecentFile> {
        lock(&self.0).clone()
    }

    /// Puts `source` first, if it is a file.
    pub fn add(&self, source: &Arc<Source>) {
        let mut files = lock(&self.0);
        files.retain(|file| !file.is(source));
        files.splice(
            ..0,
            source.file().map(|_| RecentFile::Kept(Arc::clone(source))),
        );
        // A room that came with the project may exist nowhere else, so one with a path goes first.
        if files.len() > MOST_FILES {
            let oldest = files
                .iter()
                .rposition(|file| file.path().is_some_and(|path| path.is_file()));
            files.remove(oldest.filter(|&index| index > 0).unwrap_or(MOST_FILES));
        }
    }
}

impl PersistentField<'_, Vec<String>> for Recent {
    fn set(&self, paths: Vec<String>) {
        let mut files = lock(&self.0);
        let file = |path: PathBuf| {
            let kept = files
                .iter()
                .find(|file| file.path().as_ref() == Some(&path));
            kept.cloned().unwrap_or(RecentFile::OnDisk(path))
        };
        let stored: Vec<_> = paths
            .into_iter()
            .take(MOST_FILES)
            .map(PathBuf::from)
            .map(file)
            .collect();
        files.retain(|file| file.path().is_none());
        files.splice(..0, stored);
        files.truncate(MOST_FILES);
    }

    fn map<F: Fn(&Vec<String>) -> R, R>(&self, f: F) -> R {
        let paths = self.files().into_iter().filter_map(|file| file.path());
        f(&paths
            .filter_map(|path| path.into_os_string().into_string().ok())
            .collect())
    }
}
