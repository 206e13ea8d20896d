//! A gain for each frame of the tail, drawn with the pointer.

use egui::{Align2, CursorIcon, Key, Rect, Response, Stroke, lerp, pos2, vec2};
use velvet_dsp::room::parameters::FRAME_GAIN;
use velvet_dsp::room::{FRAMES, Model};
use velvet_kit::params::Unit;
use velvet_kit::ui::{Axis, Canvas, Plot, REST, columns, heading_of, rows, theme};

use super::{BUTTON_WIDTH, SMALL_CONTROL_HEIGHT};
use crate::params::FrameGains;

const TIMES_HEIGHT: f32 = 8.0;
/// A time stands under every this many frames.
const FRAMES_PER_TIME: usize = 4;
/// Each side of a bar leaves this share of its frame's width free.
const BAR_MARGIN: f32 = 0.08;
/// Gains snap to steps of this size, and to zero from this near.
const STEP_DB: f32 = 0.5;
const DETENT_DB: f32 = 1.0;

const TIP: &str = "Drag to draw the level of each stretch of the tail. Double-click to reset one. The arrow keys work too.";

#[derive(Default)]
pub struct Pencil {
    /// The frame and gain where the present stroke last was.
    last: Option<(usize, f32)>,
    /// The frame that the arrow keys move.
    chosen: usize,
}

impl Pencil {
    /// Draws the display, and returns the frame under the pointer.
    pub fn show(
        &mut self,
        canvas: &mut Canvas,
        rect: Rect,
        gains: &FrameGains,
        model: Option<&Model>,
        predelay_s: f32,
    ) -> Option<usize> {
        let [inside, times] = rows(canvas.display(rect, "Frame gains"), [REST, TIMES_HEIGHT]);
        let plot = canvas.plot(
            inside,
            Axis::plain(0.0..=FRAMES as f32),
            Axis::linear(FRAME_GAIN.min..=FRAME_GAIN.max, "dB"),
        );
        let response = canvas.focusable_handle(plot.rect, "Frames", TIP);
        let response = response.on_hover_cursor(CursorIcon::Crosshair);
        let pointed = self.draw(canvas, &plot, &response, gains);
        let pointed = self.follow_keys(canvas, &response, gains).or(pointed);
        let gains_db = gains.db();
        paint_bars(canvas, &plot, &gains_db, pointed);

        let [readout, flatten] = columns(heading_of(rect), [REST, BUTTON_WIDTH]);
        let flatten =
            Rect::from_center_size(flatten.center(), vec2(BUTTON_WIDTH, SMALL_CONTROL_HEIGHT));
        let is_drawn = gains_db != [0.0; FRAMES];
        if canvas
            .used(is_drawn)
            .button(flatten, "Flatten", "Set every frame back to 0 dB.")
        {
            gains.set_db([0.0; FRAMES]);
            canvas.mark_changed();
        }

        let (borders_s, delay_s) = (model?.frame_borders_s(), predelay_s + model?.onset_s());
        let time = |edge: usize| Unit::Milliseconds.show(1e3 * (delay_s + borders_s[edge]));
        for edge in (0..=FRAMES).step_by(FRAMES_PER_TIME) {
            let align = match edge {
                0 => Align2::LEFT_CENTER,
                FRAMES => Align2::RIGHT_CENTER,
                _ => Align2::CENTER_CENTER,
            };
            let anchor = pos2(plot.x_of(edge as f32), times.top());
            canvas
                .painter()
                .text(anchor, align, time(edge), theme::small(), theme::FAINT);
        }
        let (text, colour) = match pointed {
            Some(frame) => {
                let gain = Unit::Decibels.show(gains_db[frame]);
                (
                    format!("{} to {}:  {gain}", time(frame), time(frame + 1)),
                    theme::TEXT,
                )
            }
            None => (
                "Drag to draw. Later frames are longer.".into(),
                theme::FAINT,
            ),
        };
        canvas.text(readout, Align2::RIGHT_CENTER, &text, theme::small(), colour);
        pointed
    }

    /// Returns the chosen frame while the display has the focus.
    fn follow_keys(
        &mut self,
        canvas: &mut Canvas,
        response: &Response,
        gains: &FrameGains,
    ) -> Option<usize> {
        let [across, up] = canvas.arrows(response);
        self.chosen = (self.chosen.saturating_add_signed(across as isize)).min(FRAMES - 1);
        let (is_reset, mut gains_db) = (canvas.presses(response, Key::Delete) > 0, gains.db());
        if is_reset || up != 0 {
            let db = &mut gains_db[self.chosen];
            *db = if is_reset {
                0.0
            } else {
                snapped(*db + up as f32 * DETENT_DB)
            };
            gains.set_db(gains_db);
            canvas.mark_changed();
        }
        response.has_focus().then_some(self.chosen)
    }

    /// Follows the pointer, and returns the frame under it.
    fn draw(
        &mut self,
        canvas: &mut Canvas,
        plot: &Plot,
        response: &Response,
        gains: &FrameGains,
    ) -> Option<usize> {
        let is_down = response.is_pointer_button_down_on();
        if !is_down && self.last.take().is_some() {
            canvas.mark_changed();
        }
        let (place, db) = plot.point_at(response.interact_pointer_pos().or(response.hover_pos())?);
        let (frame, mut gains_db) = ((place as usize).min(FRAMES - 1), gains.db());
        if response.double_clicked() {
            gains_db[frame] = 0.0;
        } else if is_down {
            // A quick stroke skips frames, which then lie on the line between its two ends.
            let (from, from_db) = self.last.replace((frame, db)).unwrap_or((frame, db));
            let (first, steps) = (from.min(frame), from.abs_diff(frame));
            for (index, gain_db) in gains_db.iter_mut().enumerate().skip(first).take(steps + 1) {
                let share = index.abs_diff(frame) as f32 / steps.max(1) as f32;
                *gain_db = snapped(lerp(db..=from_db, share));
            }
        } else {
            return Some(frame);
        }
        gains.set_db(gains_db);
        canvas.animate();
        Some(frame)
    }
}

fn snapped(db: f32) -> f32 {
    let (lowest_db, highest_db) = (FRAME_GAIN.min, FRAME_GAIN.max);
    match db.clamp(lowest_db, highest_db) {
        db if db.abs() < DETENT_DB => 0.0,
        db => (db / STEP_DB).round() * STEP_DB,
    }
}

fn paint_bars(canvas: &Canvas, plot: &Plot, gains_db: &[f32; FRAMES], pointed: Option<usize>) {
    for (frame, &db) in gains_db.iter().enumerate() {
        let [left, right] = [BAR_MARGIN, 1.0 - BAR_MARGIN].map(|x| plot.x_of(frame as f32 + x));
        let (zero, level) = (plot.y_of(0.0), plot.y_of(db));
        let is_pointed = pointed == Some(frame);
        let column = Rect::from_x_y_ranges(left..=right, plot.rect.y_range());
        let bar = Rect::from_two_pos(pos2(left, zero), pos2(right, level));
        let shade = theme::TEXT.gamma_multiply(if is_pointed { 0.07 } else { 0.02 });
        plot.painter.rect_filled(column, 2.0, shade);
        plot.painter
            .rect_filled(bar, 0.0, canvas.accent.gamma_multiply(0.3));
        let cap = if is_pointed {
            theme::TEXT
        } else {
            canvas.accent
        };
        plot.painter
            .hline(left..=right, level, Stroke::new(2.0, cap));
    }
}
