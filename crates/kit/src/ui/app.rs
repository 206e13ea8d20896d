//! What an editor offers when it is a program of its own, with no host.

use std::sync::{Arc, OnceLock};

use egui::{Rect, ViewportCommand};

use super::canvas::Canvas;
use super::layout::{REST, columns};
use super::menu::Menu;

const BUTTON_WIDTH: f32 = 72.0;
const BUTTON_HEIGHT: f32 = 20.0;
/// Devices have long names.
const MENU_WIDTH: f32 = 420.0;

static APP: OnceLock<Arc<dyn App>> = OnceLock::new();

/// The program around an editor. It is asked on the editor's thread, and must not wait.
pub trait App: Send + Sync {
    /// Adds the lines of the Audio menu.
    fn fill_menu(&self, menu: &mut Menu);

    /// That menu has been opened, so this is the time to look for devices.
    fn menu_opened(&self);

    /// What has gone wrong, once.
    fn take_complaint(&self) -> Option<String>;

    /// Whether the window should close.
    fn is_quitting(&self) -> bool;
}

/// Gives every editor in this process an Audio menu. Only the first call counts.
pub fn set_app(app: Arc<dyn App>) {
    APP.get_or_init(|| app);
}

impl Canvas<'_> {
    /// Serves the program, if there is one, and returns what its menu leaves of the window's `foot`.
    pub(super) fn app_menu(&mut self, foot: Rect) -> Rect {
        let Some(app) = APP.get() else {
            return foot;
        };
        if app.is_quitting() {
            self.ui.ctx().send_viewport_cmd(ViewportCommand::Close);
        }
        if let Some(complaint) = app.take_complaint() {
            self.complain(complaint);
        }
        let [button, rest] = columns(foot, [BUTTON_WIDTH, REST]);
        let button = Rect::from_center_size(button.center(), [BUTTON_WIDTH, BUTTON_HEIGHT].into());
        let tip = "The sound card, its input and the MIDI keyboard.";
        let fill = |menu: &mut Menu| {
            menu.widen(MENU_WIDTH);
            app.fill_menu(menu);
        };
        if self.menu(button, "Audio", "Audio", tip, fill) {
            app.menu_opened();
        }
        rest
    }
}
