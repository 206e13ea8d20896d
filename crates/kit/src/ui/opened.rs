//! An editor for as long as it has a window, on that window's thread.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use egui::{Context, Ui, Vec2, ViewportCommand, vec2};
use nice_plug::context::gui::GuiContext;
use nice_plug_egui::baseview::{HandlerError, WindowSize};
use nice_plug_egui::{Frame, NiceEguiApp};

use super::gestures::Gestures;
use super::place::{Place, Visibility};
use super::shell::Shell;
use super::{View, Window, keys, theme, zoom};
use crate::handoff::lock;

/// How often a window that is drawing checks that it can be seen.
const LOOK_INTERVAL: Duration = Duration::from_millis(250);
/// A host that has not made room by then never will, so the zoom gives way.
const SLOWEST_HOST: Duration = Duration::from_secs(3);
/// Hosts give a window a token size while they lay it out, which is no wish of the user's.
const TOKEN_SIZE_PERCENT: u32 = 40;

/// Its end is how the editor learns that the window has closed.
pub(super) struct Opened<V> {
    shell: Arc<Mutex<Shell<V>>>,
    window: Window,
    gestures: Gestures,
    place: Option<Arc<Place>>,
    seen_at: Option<Instant>,
    /// The page's size and the zoom that the window was last fitted to.
    fitted: Option<(Vec2, f32)>,
    /// When the host was asked for a size that it has yet to give.
    asked_at: Option<Instant>,
    /// When this window took that size, which the host's should then have too.
    granted_at: Option<Instant>,
    /// The host's window, if the editor filled it before asking.
    filled_host: Option<u32>,
    /// The zoom of the last frame.
    zoom: f32,
}

impl<V> Opened<V> {
    pub fn new(shell: Arc<Mutex<Shell<V>>>, window: Window, gestures: Gestures) -> Self {
        Self {
            zoom: window.zoom(),
            shell,
            window,
            gestures,
            place: None,
            seen_at: None,
            fitted: None,
            asked_at: None,
            filled_host: None,
            granted_at: None,
        }
    }

    fn visibility(&mut self) -> Visibility {
        if self.seen_at.is_some_and(|at| at.elapsed() < LOOK_INTERVAL) {
            return Visibility::Shown;
        }
        let visibility = (self.place.as_deref()).map_or(Visibility::Shown, Place::visibility);
        self.seen_at = (visibility == Visibility::Shown).then(Instant::now);
        visibility
    }

    /// Resizes the window after a change of page or zoom, unless it was the host that made room.
    fn fit(&mut self, context: &Context, actual: WindowSize) {
        let (page, room) = (self.window.size(), points(actual, actual.scale_factor));
        let fitting = zoom::fitting(page, room).min(*zoom::PERCENT.end());
        let before = self.fitted.replace((page, self.zoom));
        if before != self.fitted {
            let is_same_page = before.is_none_or(|(other, _)| other == page);
            // Said in either case, or the framework would scale the window by the change of zoom.
            let size = if is_same_page && fitting == self.window.zoom_percent() {
                room / self.zoom
            } else {
                self.asked_at = Some(Instant::now());
                self.filled_host =
                    (self.filled_host).or_else(|| self.place.as_ref()?.filled_host());
                page
            };
            context.send_viewport_cmd(ViewportCommand::InnerSize(size));
        }
    }

    /// Makes up for a host that has not done as it was asked.
    fn follow_up(&mut self, context: &Context, actual: WindowSize) {
        if self
            .asked_at
            .take_if(|at| at.elapsed() > SLOWEST_HOST)
            .is_some()
        {
            let fitting = zoom::fitting(self.window.size(), points(actual, actual.scale_factor));
            (self.window).set_zoom_percent(fitting.min(self.window.zoom_percent()));
        }
        // By now a host that refuses the size has put the old one back.
        if self
            .granted_at
            .take_if(|at| at.elapsed() > LOOK_INTERVAL)
            .is_some()
            && let Some((place, host)) = self.place.as_ref().zip(self.filled_host)
        {
            place.fit_host(host);
        }
        if self.asked_at.or(self.granted_at).is_some() {
            context.request_repaint_after(LOOK_INTERVAL);
        }
    }
}

fn points(size: WindowSize, screen_scale: f64) -> Vec2 {
    let size = size.physical.to_logical(screen_scale);
    vec2(size.width, size.height)
}

impl<V: View> NiceEguiApp for Opened<V> {
    fn build(
        &mut self,
        context: Context,
        _: GuiContext,
        frame: &mut Frame,
    ) -> Result<(), HandlerError> {
        frame.set_clear_color(theme::BACKDROP.into());
        let native = frame.baseview_window();
        self.window.set_screen_scale(Some(native.scale_factor()));
        self.place = Some(Arc::new(Place::of(native.platform_handle())));
        let mut shell = lock(&self.shell);
        shell.jobs.dialogs.parent = self.place.clone();
        shell.open(&context);
        Ok(())
    }

    fn ui(&mut self, ui: &mut Ui, frame: &mut Frame) {
        self.zoom = ui.ctx().zoom_factor();
        let visibility = self.visibility();
        self.window.set_open(visibility == Visibility::Shown);
        match visibility {
            Visibility::Shown => lock(&self.shell).show(ui, &mut self.gestures),
            Visibility::Unmapped => self.gestures.end_all(),
            Visibility::Minimised => {
                self.gestures.end_all();
                ui.ctx().request_repaint_after(2 * LOOK_INTERVAL);
            }
        }
        self.fit(ui.ctx(), frame.baseview_window().size());
        self.follow_up(ui.ctx(), frame.baseview_window().size());
        frame.set_key_capture(keys::capture(ui.ctx()));
    }

    /// Whoever resized the window, the zoom follows, so that the editor is never cut off.
    fn resized(&mut self, size: WindowSize) {
        let screen_scale = size.scale_factor / f64::from(self.zoom);
        self.window.set_screen_scale(Some(screen_scale));
        let percent = zoom::fitting(self.window.size(), points(size, screen_scale));
        if percent > TOKEN_SIZE_PERCENT {
            self.granted_at = self.asked_at.take().map(|_| Instant::now());
            self.window.set_zoom_percent(percent);
            self.window.repaint();
        }
    }
}

impl<V> Drop for Opened<V> {
    fn drop(&mut self) {
        lock(&self.shell).jobs.dialogs.parent = None;
        self.window.set_open(false);
        self.window.set_screen_scale(None);
    }
}
