//! Menus: a button's, and the one that a right click on a control opens.

use egui::{
    Align2, Color32, Context, Id, Key, Modifiers, Popup, PopupAnchor, PopupKind, Rect, Role,
    ScrollArea, Sense, SetOpenCommand, Ui, Vec2, WidgetInfo, vec2,
};

use super::buttons::{MARK_WIDTH, chevron};
use super::canvas::{Canvas, write};
use super::gestures::Until;
use super::parameter::Parameter;
use super::theme::{self, CONTROL_HEIGHT, CONTROL_RADIUS, GAP};
use crate::knobs::Knob;

const NARROWEST_MENU: f32 = 96.0;
const TALLEST_MENU: f32 = 420.0;
const CONTEXT_MENU_WIDTH: f32 = 180.0;

impl Canvas<'_> {
    /// A button that shows `shown` and opens a menu, whose lines `fill` adds. Returns whether it was
    /// clicked.
    pub fn menu(
        &mut self,
        rect: Rect,
        name: &str,
        shown: &str,
        tip: &str,
        fill: impl FnOnce(&mut Menu),
    ) -> bool {
        let response = self.key(rect, Role::ComboBox, name, tip);
        let (rect, painter, context) = (response.rect, self.painter(), self.ui.ctx());
        context.accesskit_node_builder(response.id, |node| node.set_value(shown));
        let (words, mark) = rect.split_left_right_at_x(rect.right() - MARK_WIDTH);
        let words = words.with_min_x(words.left() + GAP);
        write(
            &painter,
            words,
            Align2::CENTER_CENTER,
            shown,
            theme::body(),
            theme::TEXT,
        );
        chevron(&painter, mark.center() - vec2(2.0, 0.0), Vec2::DOWN);

        let popup = Popup::menu(&response).gap(4.0);
        Menu::show(popup, rect.width(), self.accent, fill);
        response.clicked()
    }

    /// Gives a control that the view draws itself the menu that a right click opens on the kit's.
    pub fn context_menu(&mut self, rect: Rect, knob: &Knob) {
        self.parameter_menu(rect, knob.into(), false);
    }

    /// Returns whether the user asked to type a value.
    pub(super) fn parameter_menu(
        &mut self,
        rect: Rect,
        parameter: Parameter,
        can_type: bool,
    ) -> bool {
        let is_clicked = self.ui.input(|input| input.pointer.secondary_clicked())
            && self.ui.rect_contains_pointer(rect);
        let (id, context) = (
            Id::unique(("menu", parameter.name())),
            self.ui.ctx().clone(),
        );
        let popup = Popup::new(
            id,
            context.clone(),
            PopupAnchor::PointerFixed,
            self.ui.layer_id(),
        )
        .kind(PopupKind::Menu)
        .open_memory(is_clicked.then_some(SetOpenCommand::Bool(true)));
        let mut wants_to_type = false;
        Menu::show(popup, CONTEXT_MENU_WIDTH, self.accent, |menu| {
            let default = parameter.default();
            if menu.item(
                &format!("Reset to {}", parameter.format(default, true)),
                false,
            ) {
                self.gestures.set(parameter, default, Until::Now);
            }
            wants_to_type = can_type && menu.item("Type a value…", false);
            if self.gestures.link.has_menu() && menu.item("Host's menu…", false) {
                // Hosts count in pixels, but in points on macOS.
                let scale = match cfg!(target_os = "macos") {
                    true => context.zoom_factor(),
                    false => context.pixels_per_point(),
                };
                let place = [rect.center().x, rect.center().y].map(|along| (along * scale) as i32);
                self.gestures.link.open_menu(parameter.pointer(), place);
            }
        });
        wants_to_type
    }
}

/// The keyboard's hold on the open menu. The focus stays with the menu's button.
#[derive(Clone, Copy, Default)]
struct Cursor {
    line: Option<usize>,
    /// How many lines the menu had when last drawn, and which was the current one.
    lines: usize,
    current: Option<usize>,
    has_moved: bool,
    is_entered: bool,
}

fn cursor_id() -> Id {
    Id::unique("menu cursor")
}

/// Keeps an open menu's keys from the control under it.
pub(super) fn take_keys(context: &Context) {
    if context.input(|input| input.key_pressed(Key::Tab)) {
        Popup::close_all(context);
    }
    if !Popup::is_any_open(context) {
        return context.data_mut(|data| data.remove::<Cursor>(cursor_id()));
    }
    let [down, up, enter] = [Key::ArrowDown, Key::ArrowUp, Key::Enter]
        .map(|key| context.input_mut(|input| input.count_and_consume_key(Modifiers::NONE, key)));
    context.data_mut(|data| {
        let cursor = data.get_temp_mut_or_default::<Cursor>(cursor_id());
        let steps = down as isize - up as isize;
        (cursor.has_moved, cursor.is_entered) = (steps != 0 && cursor.lines > 0, enter > 0);
        if cursor.has_moved {
            let outside = if steps > 0 { -1 } else { 0 };
            let from = (cursor.line.or(cursor.current)).map_or(outside, |line| line as isize);
            cursor.line = Some((from + steps).rem_euclid(cursor.lines as isize) as usize);
        }
    });
}

/// An open menu.
pub struct Menu<'a> {
    ui: &'a mut Ui,
    accent: Color32,
    cursor: Cursor,
}

impl Menu<'_> {
    fn show(popup: Popup, width: f32, accent: Color32, fill: impl FnOnce(&mut Menu)) {
        popup.show(|ui| {
            ui.set_width(width.max(NARROWEST_MENU) - ui.spacing().menu_margin.sum().x);
            let cursor: Cursor = ui
                .data(|data| data.get_temp(cursor_id()))
                .unwrap_or_default();
            let list = ScrollArea::vertical()
                .max_height(TALLEST_MENU)
                .min_scrolled_height(TALLEST_MENU);
            list.show(ui, |ui| {
                let cursor = Cursor { lines: 0, ..cursor };
                let mut menu = Menu { ui, accent, cursor };
                fill(&mut menu);
                (menu.ui).data_mut(|data| data.insert_temp(cursor_id(), menu.cursor));
            });
            if cursor.is_entered {
                Popup::close_all(ui.ctx());
                ui.ctx().request_repaint();
            }
        });
    }

    /// Adds a line, marked if it is the `current` one. Returns whether it was picked.
    pub fn item(&mut self, label: &str, current: bool) -> bool {
        let rect = self.next_line();
        let id = Id::unique(("menu item", self.ui.next_auto_id()));
        let response = self.ui.interact(rect, id, Sense::CLICK);
        response.widget_info(|| WidgetInfo::labeled(Role::MenuItem, true, label));
        let line = Some(self.cursor.lines);
        let is_at_cursor = self.cursor.line == line;
        self.cursor.current = line.filter(|_| current).or(self.cursor.current);
        self.cursor.lines += 1;
        if is_at_cursor && self.cursor.has_moved {
            response.scroll_to_me(None);
        }
        let painter = self.ui.painter();
        if response.hovered() || is_at_cursor {
            painter.rect_filled(rect, CONTROL_RADIUS - 1.0, theme::HOVERED);
        }
        let ink = if current { self.accent } else { theme::TEXT };
        write(
            painter,
            rect.shrink2(vec2(GAP, 0.0)),
            Align2::LEFT_CENTER,
            label,
            theme::body(),
            ink,
        );
        response.clicked() || is_at_cursor && self.cursor.is_entered
    }

    /// Adds the title of a group of lines.
    pub fn heading(&mut self, title: &str) {
        let rect = self.next_line().shrink2(vec2(GAP, 0.0));
        let (title, font) = (title.to_uppercase(), theme::strong(10.0));
        write(
            self.ui.painter(),
            rect,
            Align2::LEFT_CENTER,
            &title,
            font,
            theme::FAINT,
        );
    }

    pub(super) fn widen(&mut self, width: f32) {
        self.ui.set_width(width);
    }

    fn next_line(&mut self) -> Rect {
        let size = vec2(self.ui.available_width(), CONTROL_HEIGHT);
        self.ui.allocate_space(size).1
    }
}
