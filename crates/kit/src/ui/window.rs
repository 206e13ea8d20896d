//! What the audio thread and the host's project know of an editor's window.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock};
use std::thread::Thread;

use egui::Vec2;
use nice_plug::params::persist::PersistentField;
use nice_plug_egui::RepaintNotifier;
use serde::{Deserialize, Serialize};

use super::zoom;
use crate::handoff::lock;

const FORMAT_VERSION: u32 = 1;

/// A handle to the window's state. Keep one among the parameters, as `#[persist = "window"]`.
#[derive(Clone, Default)]
pub struct Window(Arc<Inner>);

#[derive(Default)]
struct Inner {
    open: AtomicBool,
    notifier: RepaintNotifier,
    stored: Mutex<StoredWindow>,
    /// The host has yet to hear of a change to the project.
    changed: AtomicBool,
    change_reporter: OnceLock<Thread>,
    offline_flag: OnceLock<Arc<AtomicBool>>,
    complaint: Mutex<Option<String>>,
    page_sizes: Mutex<Vec<Vec2>>,
    /// Pixels per point before zooming, while there is a window.
    screen_scale: Mutex<Option<f64>>,
}

/// The part of a [`Window`] that is saved with the project.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct StoredWindow {
    version: u32,
    zoom_percent: u32,
    preset: Option<String>,
    options: BTreeMap<String, u32>,
    page: usize,
    is_side_b: bool,
    /// The settings of the side of A/B that is not heard, as the text of a preset.
    other_side: Option<String>,
}

impl Default for StoredWindow {
    fn default() -> Self {
        Self {
            version: FORMAT_VERSION,
            zoom_percent: 100,
            preset: None,
            options: BTreeMap::new(),
            page: 0,
            is_side_b: false,
            other_side: None,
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

    /// Tells the host that the project has changed in something that is no parameter, so that it
    /// asks before closing. Wait-free, from any thread, whether or not the window is open.
    pub fn mark_changed(&self) {
        if !self.0.changed.swap(true, Ordering::AcqRel)
            && let Some(reporter) = self.0.change_reporter.get()
        {
            reporter.unpark();
        }
    }

    /// Whether the host says that the present block belongs to a bounce, as some do without
    /// activating the plugin again. Wait-free.
    pub fn is_block_offline(&self) -> bool {
        (self.0.offline_flag.get()).is_some_and(|flag| flag.load(Ordering::Relaxed))
    }

    pub(super) fn watch_offline(&self, flag: Arc<AtomicBool>) {
        self.0.offline_flag.get_or_init(|| flag);
    }

    /// Shows an error in the status line, now or when next opened. Not for the audio thread.
    pub fn complain(&self, message: impl Into<String>) {
        *lock(&self.0.complaint) = Some(message.into());
        self.repaint();
    }

    /// Which of [`View::page_sizes`](super::View::page_sizes) is shown.
    pub fn page(&self) -> usize {
        let last = lock(&self.0.page_sizes).len().saturating_sub(1);
        self.stored().page.min(last)
    }

    /// Turns to another page. The window takes its size, and the project keeps the choice.
    pub fn set_page(&self, page: usize) {
        self.edit(|stored| stored.page = page);
    }

    /// A setting of the editor's own that is no parameter.
    pub fn option(&self, key: &str) -> Option<u32> {
        self.stored().options.get(key).copied()
    }

    /// Keeps such a setting with the project.
    pub fn set_option(&self, key: &str, value: u32) {
        self.edit(|stored| stored.options.extend([(key.to_owned(), value)]));
    }

    pub(super) fn take_change(&self) -> bool {
        self.0.changed.swap(false, Ordering::AcqRel)
    }

    pub(super) fn wake_on_change(&self, reporter: Thread) {
        self.0.change_reporter.get_or_init(|| reporter).unpark();
    }

    pub(crate) fn take_complaint(&self) -> Option<String> {
        lock(&self.0.complaint).take()
    }

    pub(super) fn set_page_sizes(&self, sizes: Vec<Vec2>) {
        *lock(&self.0.page_sizes) = sizes;
    }

    /// The present page's size at 100 %.
    pub(super) fn size(&self) -> Vec2 {
        let page = self.page();
        lock(&self.0.page_sizes)
            .get(page)
            .copied()
            .unwrap_or(Vec2::ONE)
    }

    pub(super) fn screen_scale(&self) -> Option<f64> {
        *lock(&self.0.screen_scale)
    }

    pub(super) fn set_screen_scale(&self, scale: Option<f64>) {
        *lock(&self.0.screen_scale) = scale;
    }

    pub(super) fn set_open(&self, open: bool) {
        self.0.open.store(open, Ordering::Relaxed);
    }

    pub(super) fn notifier(&self) -> RepaintNotifier {
        self.0.notifier.clone()
    }

    pub(super) fn zoom_percent(&self) -> u32 {
        zoom::allowed(self.stored().zoom_percent)
    }

    pub(super) fn zoom(&self) -> f32 {
        zoom::factor(self.zoom_percent())
    }

    pub(super) fn set_zoom_percent(&self, percent: u32) {
        self.edit(|stored| stored.zoom_percent = zoom::allowed(percent));
    }

    /// The name of the preset that was last chosen or saved.
    pub fn preset(&self) -> Option<String> {
        self.stored().preset.clone()
    }

    /// Names the present settings in the header.
    pub fn set_preset(&self, name: &str) {
        self.edit(|stored| stored.preset = Some(name.to_owned()));
    }

    pub(super) fn is_side_b(&self) -> bool {
        self.stored().is_side_b
    }

    pub(super) fn other_side(&self) -> Option<String> {
        self.stored().other_side.clone()
    }

    pub(super) fn set_sides(&self, is_side_b: bool, other_side: String) {
        self.edit(|stored| (stored.is_side_b, stored.other_side) = (is_side_b, Some(other_side)));
    }

    /// Changes what the project stores of the window, and tells the host if that is news.
    fn edit(&self, change: impl FnOnce(&mut StoredWindow)) {
        let mut stored = self.stored();
        let before = stored.clone();
        change(&mut stored);
        if *stored != before {
            self.mark_changed();
            self.repaint();
        }
    }

    fn stored(&self) -> MutexGuard<'_, StoredWindow> {
        lock(&self.0.stored)
    }
}

impl crate::worker::Report for Window {
    fn failure(&self, message: String) {
        self.complain(message);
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
    fn only_a_real_change_is_reported_to_the_host() {
        let window = restored(r#"{"zoom_percent": 150}"#);
        window.set_zoom_percent(150);
        assert!(!window.take_change());
        window.set_option("momentary", 1);
        assert!(window.take_change() && !window.take_change());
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
