//! Operating an editor in tests, with no window, host or graphics card.

mod host;
mod player;
mod raster;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use egui::{Event, Key, Modifiers, Pos2, Rect, Role, Vec2};
use egui_kittest::kittest::{NodeT, Queryable};
use egui_kittest::{Harness, Node};
use nice_plug::context::gui::GuiContext;
use tempfile::TempDir;

use super::View;
use super::canvas::{FRAME, UNUSED};
use super::gestures::Gestures;
use super::shell::Shell;
use super::status::Status;
pub use host::Gesture;
use host::Host;
pub use player::Player;
use raster::Screen;

const LONGEST_WAIT: Duration = Duration::from_secs(120);
/// Enough for a menu to measure itself and open, or a zoom to take hold.
const SETTLING_FRAMES: usize = 3;
/// Longer than a double click, a wheel gesture or a meter's fall.
const REST_S: f32 = 1.0;

/// An open editor, with a host that applies and records its gestures.
/// Controls are found by name: `"Gain"`, `"Gain value"`, `"Method: LP"`, `"Preset"`, `"Save"`.
pub struct Rig<V: View> {
    harness: Harness<'static, (Shell<V>, Gestures)>,
    host: Arc<Host>,
    screen: Screen,
    folder: TempDir,
    now_s: f64,
}

#[derive(Debug)]
struct Dropped(PathBuf);

impl egui::DroppedFile for Dropped {
    fn path(&self) -> &Path {
        &self.0
    }

    fn bytes(&self) -> Result<Vec<u8>, String> {
        std::fs::read(&self.0).map_err(|error| error.to_string())
    }
}

impl<V: View> Rig<V> {
    /// Opens `view`. The user's presets are kept in [`Rig::folder`], and dialogs are cancelled.
    pub fn new(view: V) -> Self {
        let folder = TempDir::new().expect("a temporary folder");
        let mut shell = Shell::new(view);
        shell.content.library.folder = Some(folder.path().join("presets"));
        shell.jobs.dialogs.folder = Some(folder.path().to_owned());
        shell.jobs.dialogs.scripted = Some(Some(Vec::new()));
        let host = Arc::new(Host::new(shell.content.params.clone()));
        let gestures = Gestures::new(GuiContext::new(host.clone()), Default::default());

        let screen = Screen::default();
        let mut is_open = false;
        let builder = Harness::builder()
            .with_size(shell.content.window.size())
            .with_step_dt(FRAME.as_secs_f32());
        let builder = builder
            .allow_missing_glyphs()
            .with_accessibility_check(false)
            .renderer(screen.clone());
        let harness = builder.build_ui_state(
            move |ui, (shell, gestures): &mut (Shell<V>, Gestures)| match std::mem::replace(
                &mut is_open,
                true,
            ) {
                true => shell.show(ui, gestures),
                false => shell.open(ui.ctx()),
            },
            (shell, gestures),
        );
        let mut rig = Self {
            harness,
            host,
            screen,
            folder,
            now_s: 1.0,
        };
        rig.settle();
        rig
    }

    /// The plugin's view.
    pub fn view(&mut self) -> &mut V {
        &mut self.shell().content.view
    }

    /// A folder that lasts as long as the rig.
    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    /// Draws one frame, 25 ms after the last.
    pub fn frame(&mut self) {
        self.now_s += FRAME.as_secs_f64();
        let size = self.shell().content.window.size();
        let input = self.harness.input_mut();
        input.time = Some(self.now_s);
        input.screen_rect = Some(Rect::from_min_size(Pos2::ZERO, size));
        self.harness.step();
    }

    /// Lets a second go by.
    pub fn rest(&mut self) {
        self.now_s += f64::from(REST_S);
        self.settle();
    }

    fn settle(&mut self) {
        (0..SETTLING_FRAMES).for_each(|_| self.frame());
    }

    /// Draws frames until dialogs and background jobs have ended.
    pub fn finish_jobs(&mut self) {
        let started = Instant::now();
        self.frame();
        while self.shell().jobs.is_busy() {
            assert!(started.elapsed() < LONGEST_WAIT, "a job never ended");
            std::thread::sleep(FRAME);
            self.frame();
        }
        self.settle();
    }

    /// Whether the last frame asked for another.
    pub fn is_moving(&self) -> bool {
        let mut viewports = self.harness.output().viewport_output.values();
        viewports.any(|viewport| viewport.repaint_delay < Duration::MAX)
    }

    /// Sends one event in a frame of its own.
    pub fn send(&mut self, event: Event) {
        self.harness.input_mut().events.push(event);
        self.frame();
    }

    /// Moves the pointer and presses or releases its button.
    pub fn button(&mut self, pos: Pos2, pressed: bool) {
        let (button, modifiers) = (egui::PointerButton::Primary, Modifiers::NONE);
        self.send(Event::PointerMoved(pos));
        self.send(Event::PointerButton {
            pos,
            button,
            pressed,
            modifiers,
        });
    }

    /// Clicks a control or a line of an open menu.
    pub fn click(&mut self, name: &str) {
        self.drag(self.rect(name).center(), Vec2::ZERO);
    }

    /// Drags from a position, in several moves.
    pub fn drag(&mut self, from: Pos2, by: Vec2) {
        self.now_s += f64::from(REST_S);
        self.button(from, true);
        for share in [0.5, 0.75] {
            self.send(Event::PointerMoved(from + share * by));
        }
        self.button(from + by, false);
        self.send(Event::PointerGone);
        self.settle();
    }

    /// Presses and releases a key.
    pub fn press(&mut self, key: Key) {
        for pressed in [true, false] {
            self.send(Event::Key {
                key,
                physical_key: None,
                pressed,
                repeat: false,
                modifiers: Modifiers::NONE,
            });
        }
        self.settle();
    }

    /// Clicks `name`, which opens a field, types `text` and presses Enter.
    pub fn enter(&mut self, name: &str, text: &str) {
        self.click(name);
        self.send(Event::Text(text.to_owned()));
        self.press(Key::Enter);
    }

    /// Opens the menu called `name` and clicks `item`.
    pub fn pick(&mut self, name: &str, item: &str) {
        self.click(name);
        let line = self
            .harness
            .get_by_role_and_label(Role::MenuItem, item)
            .rect();
        self.drag(line.center(), Vec2::ZERO);
    }

    /// Drops files on the window, and waits for them to load.
    pub fn drop_files(&mut self, paths: &[impl AsRef<Path>]) {
        for path in paths {
            let file = Arc::new(Dropped(path.as_ref().to_owned()));
            self.harness.input_mut().dropped_files.push(file);
        }
        self.finish_jobs();
    }

    /// Clicks `name`, answers its dialog with `paths` (`None`: the system has no dialogs), and waits.
    pub fn answer(&mut self, name: &str, paths: Option<Vec<PathBuf>>) {
        self.shell().jobs.dialogs.scripted = Some(paths);
        self.click(name);
        self.finish_jobs();
    }

    /// Moves the parameter with this ID to a plain value, as a host's automation does.
    pub fn automate(&mut self, id: &str, plain: f32) {
        self.host.automate(id, plain);
        self.frame();
    }

    /// The gestures that ended since the last call.
    pub fn gestures(&self) -> Vec<Gesture> {
        self.host.take_gestures()
    }

    /// Where a control is.
    pub fn rect(&self, name: &str) -> Rect {
        self.control(name).rect()
    }

    /// The text on a menu or under a knob (`"Gain value"`).
    pub fn value(&self, name: &str) -> String {
        self.control(name).value().unwrap_or_default()
    }

    /// Whether a control is dimmed.
    pub fn is_dimmed(&self, name: &str) -> bool {
        let description = self.control(name).accesskit_node().description();
        description.is_some_and(|tip| tip.ends_with(UNUSED))
    }

    /// Whether any control's name or any line of text contains `text`.
    pub fn shows(&self, text: &str) -> bool {
        self.harness
            .query_all_by_label_contains(text)
            .next()
            .is_some()
    }

    /// The status line's message, as an error if it is one.
    pub fn status(&self) -> Result<String, String> {
        match self.harness.state().0.status.clone() {
            Status::Quiet => Ok(String::new()),
            Status::Note(message) => Ok(message),
            Status::Error(message) => Err(message),
        }
    }

    /// Whether all keys would be kept from the host.
    pub fn takes_keys(&self) -> bool {
        self.harness.ctx.text_edit_focused()
    }

    /// Presses Tab until the control called `name` has the focus. Panics if it never does.
    pub fn focus(&mut self, name: &str) {
        const MOST_CONTROLS: usize = 100;
        for _ in 0..MOST_CONTROLS {
            if self.control(name).is_focused() {
                return;
            }
            self.press(Key::Tab);
        }
        panic!("Tab never reaches {name:?}");
    }

    /// Right-clicks a control, and then clicks the line of its menu that starts with `item`.
    pub fn pick_from_context_menu(&mut self, name: &str, item: &str) {
        let (pos, button) = (self.rect(name).center(), egui::PointerButton::Secondary);
        self.send(Event::PointerMoved(pos));
        for pressed in [true, false] {
            let modifiers = Modifiers::NONE;
            self.send(Event::PointerButton {
                pos,
                button,
                pressed,
                modifiers,
            });
        }
        self.settle();
        let mut lines = self.harness.query_all_by_role(Role::MenuItem);
        let line = lines.find(|line| {
            line.accesskit_node()
                .label()
                .is_some_and(|it| it.starts_with(item))
        });
        let place = line.expect("the menu has the line").rect().center();
        drop(lines);
        self.drag(place, Vec2::ZERO);
    }

    /// Whether the host would have been told of a change to the project since the last call.
    pub fn take_change(&mut self) -> bool {
        self.shell().content.window.take_change()
    }

    /// Loads every factory preset, and panics at one that does not fit the plugin. Returns their names.
    pub fn load_factory_presets(&mut self) -> Vec<String> {
        let entries = self.shell().content.library.entries.iter();
        let names: Vec<_> = entries
            .filter(|entry| entry.path.is_none())
            .map(|entry| entry.name.clone())
            .collect();
        for name in &names {
            self.pick("Preset", name);
            assert_eq!(
                (self.status(), &self.value("Preset")),
                (Ok(String::new()), name)
            );
        }
        names
    }

    /// If `VELVET_PICTURES` names a folder, writes the window there as `NAME-ZOOM.png`, at each zoom
    /// in `VELVET_ZOOMS` (such as `75,100,200`; 100 by default).
    pub fn picture(&mut self, name: &str) {
        let Some(folder) = std::env::var_os("VELVET_PICTURES").map(PathBuf::from) else {
            return;
        };
        std::fs::create_dir_all(&folder).expect("VELVET_PICTURES names a folder");
        let window = self.shell().content.window.clone();
        let before = window.zoom_percent();
        for percent in std::env::var("VELVET_ZOOMS")
            .unwrap_or("100".into())
            .split(',')
        {
            window.set_zoom_percent(percent.parse().expect("VELVET_ZOOMS holds percentages"));
            self.settle();
            let (path, size) = (
                folder.join(format!("{name}-{percent}.png")),
                self.shell().content.window.size(),
            );
            let saved = self
                .screen
                .save(&self.harness.ctx, self.harness.output(), size, &path);
            saved.unwrap_or_else(|error| panic!("{}: {error}", path.display()));
        }
        window.set_zoom_percent(before);
        self.settle();
    }

    fn shell(&mut self) -> &mut Shell<V> {
        &mut self.harness.state_mut().0
    }

    fn control<'a>(&'a self, name: &'a str) -> Node<'a> {
        let mut named = self.harness.query_all_by_label(name);
        let control = named.find(|node| node.accesskit_node().role() != Role::Label);
        control.unwrap_or_else(|| panic!("no control is called {name:?}"))
    }
}
