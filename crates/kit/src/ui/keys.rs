//! Which keys an editor takes, and which control has them.
//!
//! Tab and Shift+Tab move the focus, and Escape or a click drops it. Until a control has it, every
//! key but Tab goes to the host. The space bar always does, unless a field is open.

use egui::{
    Context, Event, FocusDirection, Id, Key, LayerId, Modifiers, Order, Popup, Response, Stroke,
    StrokeKind,
};
use nice_plug_egui::KeyCapture;

use super::canvas::Canvas;
use super::{menu, theme};

const CONTROL_KEYS: &str = "Tab Enter Escape ArrowUp ArrowDown ArrowLeft ArrowRight PageUp PageDown Home End Delete Backspace";

/// The keys to keep from the host until the next frame.
pub(super) fn capture(context: &Context) -> KeyCapture {
    if context.text_edit_focused() {
        return KeyCapture::CaptureAll;
    }
    let has_focus = context.memory(|memory| memory.focused().is_some());
    let names = match has_focus || Popup::is_any_open(context) {
        true => CONTROL_KEYS,
        false => "Tab",
    };
    KeyCapture::CaptureKeys(names.split(' ').flat_map(str::parse).collect())
}

pub(super) fn begin_frame(context: &Context) {
    if context.text_edit_focused() {
        return;
    }
    // egui would take the space bar for a click, and the arrows for a move to another control.
    let is_space = |event: &Event| {
        matches!(
            event,
            Event::Key {
                key: Key::Space,
                ..
            }
        )
    };
    context.input_mut(|input| input.events.retain(|event| !is_space(event)));
    if !context.input(|input| input.key_pressed(Key::Tab)) {
        context.memory_mut(|memory| memory.move_focus(FocusDirection::None));
    }
    menu::take_keys(context);
}

/// Rings the control that has the focus.
pub(super) fn end_frame(context: &Context) {
    if let Some(id) = context.data_mut(|data| data.remove_temp::<Option<Id>>(returning())?) {
        context.memory_mut(|memory| memory.request_focus(id));
    }
    if context.input(|input| input.key_pressed(Key::Tab)) {
        // Backwards, and past the last control, the focus arrives a frame later.
        context.request_repaint();
    }
    let focused = context.memory(|memory| memory.focused());
    let response = focused.and_then(|id| context.read_response(id));
    if let Some(control) = response.filter(|it| it.has_focus() && !context.text_edit_focused()) {
        let layer = LayerId::new(Order::Middle, Id::unique("focus"));
        let (radius, ring) = (theme::CONTROL_RADIUS, Stroke::new(2.0, theme::TEXT));
        (context.layer_painter(layer)).rect_stroke(control.rect, radius, ring, StrokeKind::Outside);
    }
}

fn lender() -> Id {
    Id::unique("focus lent by")
}

fn returning() -> Id {
    Id::unique("focus returns to")
}

/// Notes which control has the focus as a field opens, and keeps its Enter from closing the field.
pub(super) fn lend_focus(context: &Context) {
    context.input_mut(|input| input.consume_key(Modifiers::NONE, Key::Enter));
    let focused = context.memory(|memory| memory.focused());
    context.data_mut(|data| data.insert_temp(lender(), focused));
}

/// Gives the focus back once this frame is over, if a key closed the field.
pub(super) fn return_focus(context: &Context) {
    let by_key = context.input(|i| i.key_pressed(Key::Enter) || i.key_pressed(Key::Escape));
    context.data_mut(|data| {
        let lender = data.remove_temp::<Option<Id>>(lender()).flatten();
        data.insert_temp(returning(), lender.filter(|_| by_key));
    });
}

impl Canvas<'_> {
    /// How often `key` was pressed in this frame while `control` had the focus.
    pub fn presses(&self, control: &Response, key: Key) -> i32 {
        match control.has_focus() {
            true => self.ui.input(|input| input.num_presses(key) as i32),
            false => 0,
        }
    }

    /// The arrow keys' steps on `control` in this frame: to the right, and up.
    pub fn arrows(&self, control: &Response) -> [i32; 2] {
        [
            [Key::ArrowRight, Key::ArrowLeft],
            [Key::ArrowUp, Key::ArrowDown],
        ]
        .map(|[more, less]| self.presses(control, more) - self.presses(control, less))
    }
}
