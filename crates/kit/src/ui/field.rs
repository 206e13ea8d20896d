//! The field that values and names are typed into.

use egui::text::{CCursor, CCursorRange};
use egui::{
    Align2, CursorIcon, Frame, Id, Key, Rect, Role, Sense, Stroke, StrokeKind, TextEdit, UiBuilder,
};

use super::canvas::{Canvas, write};
use super::keys;
use super::theme::{self, CONTROL_RADIUS};

const LONGEST_ENTRY: usize = 64;

/// The state of a text field.
pub(super) enum Entry {
    Closed,
    Open,
    Entered(String),
}

impl Canvas<'_> {
    /// A closed field.
    pub(super) fn typed_value(
        &mut self,
        rect: Rect,
        sense: Sense,
        name: &str,
        shown: &str,
        tip: &str,
    ) {
        let response = self.sense(rect, sense, Role::Button, name, tip);
        let (painter, context) = (self.painter(), self.ui.ctx());
        context.accesskit_node_builder(response.id, |node| node.set_value(shown));
        if response.hovered() {
            painter.rect_filled(rect, CONTROL_RADIUS, theme::RAISED);
        }
        write(
            &painter,
            rect,
            Align2::CENTER_CENTER,
            shown,
            theme::body(),
            theme::TEXT,
        );
        if response.on_hover_cursor(CursorIcon::Text).clicked() {
            self.open_entry(name, shown.to_owned());
        }
    }

    /// A box that shows `shown` and can be typed into. Returns what was entered.
    pub fn field(&mut self, rect: Rect, name: &str, shown: &str, tip: &str) -> Option<String> {
        let entered = match self.entry(rect, name) {
            Entry::Open => return None,
            Entry::Entered(text) => Some(text),
            Entry::Closed => None,
        };
        self.painter()
            .rect_filled(rect, CONTROL_RADIUS, theme::WELL);
        self.typed_value(rect, Sense::click(), name, shown, tip);
        entered
    }

    /// Opens the field called `name` with `text` selected in it.
    pub(super) fn open_entry(&mut self, name: &str, text: String) {
        let (id, context) = (entry_id(name), self.ui.ctx());
        let mut state = egui::text_edit::TextEditState::default();
        let all = CCursorRange::two(CCursor::new(0), CCursor::new(text.chars().count()));
        state.cursor.set_char_range(Some(all));
        state.store(context, id);
        keys::lend_focus(context);
        context.data_mut(|data| data.insert_temp(id, (text, true)));
        context.request_repaint();
    }

    /// Shows the field called `name` if it is open. Enter or a click elsewhere enters its text;
    /// Escape, or leaving the window, drops it.
    pub(super) fn entry(&mut self, rect: Rect, name: &str) -> Entry {
        let id = entry_id(name);
        let Some((mut text, is_new)) = self.ui.data(|data| data.get_temp::<(String, bool)>(id))
        else {
            return Entry::Closed;
        };
        let (painter, outline) = (self.ui.painter(), Stroke::new(1.0, self.accent));
        painter.rect(
            rect,
            CONTROL_RADIUS,
            theme::WELL,
            outline,
            StrokeKind::Inside,
        );
        if is_new {
            self.ui.memory_mut(|memory| memory.request_focus(id));
        }
        let field = TextEdit::singleline(&mut text)
            .id(id)
            .frame(Frame::NONE)
            .char_limit(LONGEST_ENTRY)
            .min_size(rect.size())
            .align(Align2::CENTER_CENTER);
        let mut inside = self.ui.new_child(UiBuilder::new().max_rect(rect));
        let response = inside.add(field).accessible_name(name);
        if response.has_focus() {
            self.ui.data_mut(|data| data.insert_temp(id, (text, false)));
            return Entry::Open;
        }
        response.surrender_focus();
        keys::return_focus(self.ui.ctx());
        self.ui.data_mut(|data| data.remove::<(String, bool)>(id));
        self.ui.ctx().request_repaint();
        match self.ui.input(|i| i.key_pressed(Key::Escape) || !i.focused) {
            true => Entry::Closed,
            false => Entry::Entered(text),
        }
    }
}

fn entry_id(name: &str) -> Id {
    Id::unique(("entry", name))
}
