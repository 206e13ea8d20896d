//! Dragging and resizing the part of the take that is played.

use egui::{CursorIcon, Rangef};
use velvet_dsp::sustain::LENGTH_S;
use velvet_dsp::sustain::parameters::{LENGTH, POSITION, REGION_END, REGION_START};
use velvet_kit::knobs::Knobs;
use velvet_kit::ui::{Canvas, Plot, Until};

/// How far outside the region, and at most inside it, an edge can be gripped.
const EDGE_REACH: f32 = 7.0;

/// What the pointer has hold of, and how many seconds from its start the pointer is.
#[derive(Clone, Copy)]
pub struct Grip {
    part: Part,
    offset_s: f32,
    /// The region when it was gripped, since the parameters lag behind the pointer.
    before_s: Rangef,
    is_moving: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Part {
    Start,
    End,
    Whole,
}

/// The region as it stands.
pub struct Region<'a> {
    pub knobs: &'a Knobs,
    pub is_texture: bool,
    pub seconds: Rangef,
    pub take_s: f32,
}

impl Region<'_> {
    /// Follows the pointer over `plot`, whose horizontal axis is the take in seconds.
    pub fn follow(&self, canvas: &mut Canvas, plot: &Plot, grip: &mut Option<Grip>) {
        let tip = "Drag the lit region to move it, or drag an edge to resize it.";
        let reach = plot.rect.expand2(egui::vec2(EDGE_REACH, 0.0));
        let response = canvas.handle(reach, "Region", tip);
        let (press, latest) = canvas
            .ui
            .input(|input| (input.pointer.press_origin(), input.pointer.latest_pos()));
        let is_down = response.is_pointer_button_down_on();
        if let Some(press) = press.filter(|_| is_down && grip.is_none()) {
            *grip = Some(self.grip_at(plot, press.x));
        }
        if let Some((grip, pointer)) = grip.as_mut().zip(latest) {
            grip.is_moving |= press.is_some_and(|press| press != pointer);
            if grip.is_moving {
                self.send(
                    canvas,
                    grip.part,
                    self.moved(grip, plot.point_at(pointer).0),
                );
            }
        }
        let near = || Some(self.grip_at(plot, response.hover_pos()?.x));
        if let Some(grip) = grip.or_else(near) {
            let is_whole = grip.part == Part::Whole;
            canvas.ui.ctx().set_cursor_icon(if is_whole {
                CursorIcon::Grab
            } else {
                CursorIcon::ResizeHorizontal
            });
        }
        grip.take_if(|_| !is_down);
    }

    fn grip_at(&self, plot: &Plot, x: f32) -> Grip {
        let (start, end) = (plot.x_of(self.seconds.min), plot.x_of(self.seconds.max));
        let inward = EDGE_REACH.min((end - start) / 4.0);
        let at_s = plot.point_at(egui::pos2(x, 0.0)).0;
        let (part, offset_s, is_moving) = if (start - EDGE_REACH..start + inward).contains(&x) {
            (Part::Start, at_s - self.seconds.min, false)
        } else if (end - inward..end + EDGE_REACH).contains(&x) {
            (Part::End, at_s - self.seconds.max, false)
        } else if (start..end).contains(&x) {
            (Part::Whole, at_s - self.seconds.min, false)
        } else {
            // A press elsewhere fetches the region.
            (Part::Whole, self.seconds.span() / 2.0, true)
        };
        Grip {
            part,
            offset_s,
            before_s: self.seconds,
            is_moving,
        }
    }

    fn moved(&self, grip: &Grip, pointer_s: f32) -> Rangef {
        let (at_s, Rangef { min, max }) = (pointer_s - grip.offset_s, grip.before_s);
        let shortest_s = *LENGTH_S.start();
        let longest_s = if self.is_texture {
            self.take_s
        } else {
            *LENGTH_S.end()
        };
        let length =
            |wanted_s: f32, room_s: f32| wanted_s.max(shortest_s).min(longest_s).min(room_s);
        match grip.part {
            Part::Start => Rangef::new(max - length(max - at_s, max), max),
            Part::End => Rangef::new(min, min + length(at_s - min, self.take_s - min)),
            Part::Whole => {
                let start_s = at_s.min(self.take_s - (max - min)).max(0.0);
                Rangef::new(start_s, start_s + max - min)
            }
        }
    }

    fn send(&self, canvas: &mut Canvas, part: Part, seconds: Rangef) {
        let knobs = self.knobs;
        if self.is_texture {
            canvas.put(
                &knobs[REGION_START],
                100.0 * seconds.min / self.take_s,
                Until::Release,
            );
            canvas.put(
                &knobs[REGION_END],
                100.0 * seconds.max / self.take_s,
                Until::Release,
            );
            return;
        }
        if part != Part::Whole {
            canvas.put(&knobs[LENGTH], 1e3 * seconds.span(), Until::Release);
        }
        let slack_s = self.take_s - seconds.span();
        if slack_s > 0.0 {
            canvas.put(
                &knobs[POSITION],
                100.0 * seconds.min / slack_s,
                Until::Release,
            );
        }
    }
}
