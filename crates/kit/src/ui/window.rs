//! What the audio thread and the host's project know of an editor's window.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use nice_plug::params::persist::PersistentField;
use nice_plug_egui::RepaintNotifier;
use serde::{Deserialize, Serialize};

const FORMAT_VERSION: u32 = 1;
const ZOOM_PERCENT: RangeInclusive<u32> = 75..=200;

/// A handle to the window's state. Keep one among the parameters, as `#[persist = "window"]`.
#[derive(Clone, Default)]
pub struct Window(Arc<Inner>);

#[derive(Default)]
struct Inner {
    open: AtomicBool,
    notifier: RepaintNotifier,
    stored: Mutex<StoredWindow>,
}

/// The part of a [`Window`] that is saved with the project.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default)]
pub struct StoredWindow {
    version: u32,
    zoom_percent: u32,
    preset: Option<String>,
    options: BTreeMap<String, u32>,
}

impl Default for StoredWindow {
    fn default() -> Self {
        Self {
            version: FORMAT_VERSION,
            zoom_percent: 100,
            preset: None,
            options: BTreeMap::new(),
        }
    }
}

impl Window {
    /// Whether anybody is looking. The audio thread feeds the displays only then. Wait-free.
    pub fn is_open(&self) -> bool {
        self.0.open.load(Ordering::Relaxed)
    }

    /// Wakes a still editor because there is something new to show. Wait-free.
    pub fn repaint(&self) {
        self.0.notifier.request_repaint();
    }

    /// A setting of the editor's own that is no parameter.
    pub fn option(&self, key: &str) -> Option<u32> {
        self.stored().options.get(key).copied()
    }

    /// Keeps such a setting with the project.
    pub fn set_option(&self, key: &str, value: u32) {
        self.stored().options.insert(key.to_owned(), value);
    }

    pub(super) fn set_open(&self, open: bool) {
        self.0.open.store(open, Ordering::Relaxed);
    }

    pub(super) fn notifier(&self) -> RepaintNotifier {
        self.0.notifier.clone()
    }

    pub(super) fn zoom_percent(&self) -> u32 {
        let percent = self.stored().zoom_percent;
        percent.clamp(*ZOOM_PERCENT.start(), *ZOOM_PERCENT.end())
    }

    pub(super) fn zoom(&self) -> f32 {
        self.zoom_percent() as f32 / 100.0
    }

    pub(super) fn set_zoom_percent(&self, percent: u32) {
        self.stored().zoom_percent = percent;
    }

    pub(super) fn preset(&self) -> Option<String> {
        self.stored().preset.clone()
    }

    pub(super) fn set_preset(&self, name: &str) {
        self.stored().preset = Some(name.to_owned());
    }

    fn stored(&self) -> MutexGuard<'_, StoredWindow> {
        self.0.stored.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl PersistentField<'_, StoredWindow> for Window {
    fn set(&self, stored: StoredWindow) {
        if stored.version == FORMAT_VERSION {
            *self.stored() = stored;
            self.repaint();
        }
    }

    fn map<F: Fn(&StoredWindow) -> R, R>(&self, read: F) -> R {
        read(&self.stored())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn restored(json: &str) -> Window {
        let window = Window::default();
        window.set(serde_json::from_str(json).unwrap());
        window
    }

    #[test]
    fn zoom_preset_and_options_come_back_with_the_project() {
        let window = Window::default();
        window.set_zoom_percent(150);
        window.set_preset("Pad");
        window.set_option("momentary", 1);
        let copy = restored(&window.map(|stored| serde_json::to_string(stored).unwrap()));
        assert_eq!(copy.zoom(), 1.5);
        assert_eq!(copy.preset().as_deref(), Some("Pad"));
        assert_eq!(copy.option("momentary"), Some(1));
    }

    #[test]
    fn an_absurd_or_future_zoom_gives_a_usable_window() {
        assert_eq!(restored(r#"{"zoom_percent": 0}"#).zoom(), 0.75);
        assert_eq!(restored(r#"{"zoom_percent": 90000}"#).zoom(), 2.0);
        assert_eq!(
            restored(r#"{"version": 2, "zoom_percent": 150}"#).zoom(),
            1.0
        );
    }
}
