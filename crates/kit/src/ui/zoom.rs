//! The zoom that fits a window, and the corner that drags it.

use std::ops::RangeInclusive;

use egui::{CursorIcon, Event, Id, Rect, Role, Sense, Stroke, Vec2, vec2};

use super::canvas::Canvas;
use super::{Window, theme};

pub(super) const PERCENT: RangeInclusive<u32> = 75..=200;
const CORNER: f32 = theme::MARGIN;

pub(super) fn allowed(percent: u32) -> u32 {
    percent.clamp(*PERCENT.start(), *PERCENT.end())
}

pub(super) fn factor(percent: u32) -> f32 {
    percent as f32 / 100.0
}

/// The largest zoom, allowed or not, at which `page` fits `room`, give or take a rounded pixel.
pub(super) fn fitting(page: Vec2, room: Vec2) -> u32 {
    (100.0 * ((room + Vec2::ONE) / page).min_elem()) as u32
}

impl Canvas<'_> {
    /// The grip at the bottom right of `whole`, for hosts whose windows have none.
    pub(super) fn corner(&mut self, whole: Rect, window: &Window) {
        let grip = Rect::from_min_max(whole.max - Vec2::splat(CORNER), whole.max);
        let response = self.sense(grip, Sense::DRAG, Role::Button, "Corner", "Drag to zoom.");
        for reach in [4.0, 8.0] {
            let ends =
                [vec2(reach, 0.0), vec2(0.0, reach)].map(|end| grip.max - end - vec2(2.0, 2.0));
            self.painter()
                .line_segment(ends, Stroke::new(1.0, theme::FAINT));
        }
        // The pointer's moves were measured at the zoom of the frame before.
        let (id, zoom) = (Id::unique("zoom before"), self.ui.ctx().zoom_factor());
        let measured_at =
            (self.ui).data_mut(|data| std::mem::replace(data.get_temp_mut_or(id, zoom), zoom));
        let moved_to = self.ui.input(|input| {
            input.events.iter().rev().find_map(|event| match event {
                Event::PointerMoved(place) => Some(place.to_vec2()),
                _ => None,
            })
        });
        if let Some(place) = moved_to.filter(|_| response.dragged()) {
            let share = (place * measured_at / grip.center().to_vec2()).max_elem();
            window.set_zoom_percent((100.0 * share).round() as u32);
        }
        response.on_hover_and_drag_cursor(CursorIcon::ResizeNwSe);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_window_made_for_a_zoom_gives_that_zoom_back() {
        for page in [vec2(1_000.0, 700.0), vec2(741.0, 333.0)] {
            for (percent, scale) in PERCENT.flat_map(|zoom| [1.0, 1.25, 2.0].map(|s| (zoom, s))) {
                let pixels = (page * factor(percent) * scale).round();
                assert_eq!(fitting(page, pixels / scale), percent);
            }
        }
    }
}
