//! The top of the window: the plugin's name, presets, A/B, bypass and zoom.

use egui::{Align2, Rect, Stroke, Vec2, vec2};

use super::canvas::Canvas;
use super::field::Entry;
use super::layout::{REST, columns};
use super::library::Library;
use super::parameter::Parameter;
use super::theme::{self, CONTROL_HEIGHT, GAP};
use super::{Identity, Window};

const ZOOM_STEPS_PERCENT: [u32; 7] = [75, 90, 100, 125, 150, 175, 200];
const PRESET_WIDTH: f32 = 220.0;
/// All but the preset's name, which gives way in a narrow window.
const OTHERS_WIDTH: f32 = 590.0;
const BUTTON_WIDTH: f32 = 52.0;
const BYPASS_WIDTH: f32 = 76.0;
const ZOOM_WIDTH: f32 = 72.0;
pub(super) const NAME_FIELD: &str = "Preset name";
/// The signs of the emblem's pulses: a scrap of velvet noise.
const EMBLEM: [f32; 5] = [0.6, -0.8, 1.0, -0.55, 0.4];

/// What the user asked of the preset controls.
pub(super) enum Request {
    /// The entry at this place in the library.
    Load(usize),
    Rescan,
    Browse,
    Save(String),
    SwitchSides,
    CopyToOtherSide,
}

pub(super) struct Header<'a> {
    pub identity: &'a Identity,
    pub window: &'a Window,
    pub library: &'a Library,
    pub bypass: Option<Parameter<'a>>,
    pub preset: &'a str,
    pub is_edited: bool,
}

impl Header<'_> {
    pub fn show(&self, canvas: &mut Canvas, rect: Rect) -> Option<Request> {
        let presets = 2.0 * (CONTROL_HEIGHT + GAP) + PRESET_WIDTH.min(rect.width() - OTHERS_WIDTH);
        let buttons = 3.0 * BUTTON_WIDTH + 2.0 * GAP;
        let [title, presets, buttons, bypass, zoom] =
            columns(rect, [REST, presets, buttons, BYPASS_WIDTH, ZOOM_WIDTH]);
        let [previous, name, next] = columns(presets, [CONTROL_HEIGHT, REST, CONTROL_HEIGHT]);
        let [save, sides, copy] = columns(buttons, [REST; 3]);
        self.title(canvas, title);
        let nudge = vec2(GAP / 2.0, 0.0);
        let stepped_back = self.step(
            canvas,
            previous.translate(nudge),
            "Previous preset",
            Vec2::LEFT,
        );
        let named = self.name(canvas, name);
        let stepped_on = self.step(canvas, next.translate(-nudge), "Next preset", Vec2::RIGHT);
        if canvas.button(
            save,
            "Save",
            "Keep these settings as a preset: type a name and press Enter.",
        ) {
            let own = self.library.file_of(self.preset).map(|_| self.preset);
            canvas.open_entry(NAME_FIELD, own.unwrap_or("My preset").to_owned());
        }
        let compared = self.sides(canvas, sides, copy.translate(-nudge));
        if let Some(parameter) = self.bypass {
            canvas.toggle_parameter(bypass, parameter, "Pass the input through unchanged.");
        }
        self.zoom(canvas, zoom);
        stepped_back.or(stepped_on).or(named).or(compared)
    }

    fn sides(&self, canvas: &mut Canvas, rect: Rect, copy: Rect) -> Option<Request> {
        let side = usize::from(self.window.is_side_b());
        let tip = "Two sets of settings to compare. The project keeps both.";
        let switched = canvas.segments(rect, "Compare", &["A", "B"], side, &[tip]);
        let tip = "Copy these settings to the other side.";
        let is_copied = canvas.button(copy, ["A to B", "B to A"][side], tip);
        (switched.map(|_| Request::SwitchSides)).or(is_copied.then_some(Request::CopyToOtherSide))
    }

    fn title(&self, canvas: &mut Canvas, mut rect: Rect) {
        let stroke = Stroke::new(2.0, canvas.accent);
        for (index, sign) in EMBLEM.into_iter().enumerate() {
            let foot = rect.left_center() + vec2(3.0 + 4.0 * index as f32, sign.signum() * 2.0);
            canvas
                .painter()
                .line_segment([foot, foot - vec2(0.0, 11.0 * sign)], stroke);
        }
        rect.min.x += 30.0;
        let name = self.identity.name;
        let place = canvas.text(
            rect,
            Align2::LEFT_CENTER,
            name,
            theme::strong(17.0),
            theme::TEXT,
        );
        if !name.starts_with("Velvet") {
            canvas.heading(
                rect.with_min_x(place.right() + GAP)
                    .translate(vec2(0.0, 2.0)),
                "Velvet",
            );
        }
    }

    fn zoom(&self, canvas: &mut Canvas, rect: Rect) {
        let current = self.window.zoom_percent();
        canvas.menu(
            rect,
            "Zoom",
            &format!("{current} %"),
            "The size of this window.",
            |menu| {
                for percent in ZOOM_STEPS_PERCENT {
                    if menu.item(&format!("{percent} %"), percent == current) {
                        self.window.set_zoom_percent(percent);
                    }
                }
            },
        );
    }

    fn step(
        &self,
        canvas: &mut Canvas,
        rect: Rect,
        name: &str,
        direction: Vec2,
    ) -> Option<Request> {
        if !canvas.arrow(rect, name, direction) {
            return None;
        }
        // Entries that cannot be loaded, or that another's name hides, would trap the arrows.
        let entries = &self.library.entries;
        let current = self.library.position(self.preset).unwrap_or(0);
        let stride = if direction == Vec2::RIGHT {
            1
        } else {
            entries.len() - 1
        };
        let mut others =
            (1..=entries.len()).map(|steps| (current + steps * stride) % entries.len());
        let is_usable = |&index: &usize| {
            entries[index].preset.is_ok()
                && self.library.position(&entries[index].name) == Some(index)
        };
        others.find(is_usable).map(Request::Load)
    }

    /// The preset menu, or in its place the field for a new preset's name.
    fn name(&self, canvas: &mut Canvas, rect: Rect) -> Option<Request> {
        let field = Rect::from_center_size(rect.center(), vec2(rect.width(), CONTROL_HEIGHT));
        match canvas.entry(field, NAME_FIELD) {
            Entry::Open => return None,
            Entry::Entered(name)
                if canvas.ui.input(|input| input.key_pressed(egui::Key::Enter)) =>
            {
                return Some(Request::Save(name.trim().to_owned()));
            }
            _ => {}
        }
        let shown = format!("{}{}", self.preset, if self.is_edited { " *" } else { "" });
        let tip =
            "Factory presets and your own. A star means that the settings have changed since.";
        let current = self.library.position(self.preset);
        let mut request = None;
        let opened = canvas.menu(rect, "Preset", &shown, tip, |menu| {
            let first_own = self
                .library
                .entries
                .iter()
                .position(|entry| entry.path.is_some());
            menu.heading("Factory");
            for (index, entry) in self.library.entries.iter().enumerate() {
                if first_own == Some(index) {
                    menu.heading("Yours");
                }
                if menu.item(&entry.name, current == Some(index)) {
                    request = Some(Request::Load(index));
                }
            }
            menu.heading("File");
            if menu.item("Open a preset…", false) {
                request = Some(Request::Browse);
            }
        });
        request.or(opened.then_some(Request::Rescan))
    }
}
