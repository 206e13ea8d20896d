//! Peak meters.

use std::sync::atomic::Ordering;

use atomic_float::AtomicF32;
use egui::{Align2, FontId, Rect, Role, Sense, pos2, remap_clamp};
use velvet_dsp::level::{gain_to_db, peak, sanitise};

use super::canvas::{Canvas, write};
use super::theme;

const FLOOR_DB: f32 = -60.0;
const CEILING_DB: f32 = 6.0;
const FALL_DB_PER_S: f32 = 36.0;
const HOLD_S: f64 = 1.2;
const BAR_WIDTH: f32 = 4.0;
/// The scale's numbers, which stand left of the bars.
const NUMBERS_WIDTH: f32 = 17.0;
const NUMBERS_SIZE: f32 = 8.5;
/// The scale takes the first of these steps that keeps its numbers far enough apart.
const STEPS_DB: [usize; 3] = [6, 12, 24];
const NUMBERS_APART: f32 = 18.0;
const LABEL_HEIGHT: f32 = 16.0;

/// The highest levels of a stereo signal since the editor last looked.
#[derive(Default)]
pub struct Peaks([AtomicF32; 2]);

impl Peaks {
    /// Takes in a block; one channel feeds both sides. Returns whether a meter would show it.
    /// Made for the audio thread.
    pub fn feed(&self, channels: &[impl AsRef<[f32]>]) -> bool {
        let mut highest = 0.0f32;
        for (side, channel) in self.0.iter().zip(channels.iter().cycle()) {
            let level = sanitise(peak(channel.as_ref()));
            side.fetch_max(level, Ordering::Relaxed);
            highest = highest.max(level);
        }
        gain_to_db(highest) > FLOOR_DB
    }

    /// The levels as amplitudes, which then start again from silence.
    pub fn take(&self) -> [f32; 2] {
        self.0
            .each_ref()
            .map(|side| side.swap(0.0, Ordering::Relaxed))
    }
}

/// One bar's ballistics, kept as its last rise so that they do not depend on the frame rate.
#[derive(Clone, Copy)]
struct Bar {
    risen_to_db: f32,
    risen_at_s: f64,
    held_db: f32,
    held_at_s: f64,
}

impl Bar {
    const SILENT: Self = Self {
        risen_to_db: FLOOR_DB,
        risen_at_s: 0.0,
        held_db: FLOOR_DB,
        held_at_s: 0.0,
    };

    /// Returns the level to show.
    fn follow(&mut self, input_db: f32, now_s: f64) -> f32 {
        let fallen_db = self.risen_to_db - FALL_DB_PER_S * (now_s - self.risen_at_s) as f32;
        if input_db > fallen_db {
            (self.risen_to_db, self.risen_at_s) = (input_db, now_s);
        }
        let level_db = input_db.max(fallen_db);
        if level_db >= self.held_db || now_s - self.held_at_s > HOLD_S {
            (self.held_db, self.held_at_s) = (level_db, now_s);
        }
        level_db
    }
}

impl Canvas<'_> {
    /// An upright stereo meter with its scale and label, fed the highest amplitudes since the last frame.
    /// It needs a width of 26 or more.
    pub fn meter(&mut self, rect: Rect, label: &str, peaks: [f32; 2]) {
        let tip = "Peak level, from -60 to +6 dBFS.";
        let id = self.sense(rect, Sense::hover(), Role::Meter, label, tip).id;
        let now_s = self.ui.input(|input| input.time);
        let mut bars = self
            .ui
            .data(|data| data.get_temp(id))
            .unwrap_or([Bar::SILENT; 2]);

        let painter = self.painter();
        let (scale, caption) = rect.split_top_bottom_at_y(rect.bottom() - LABEL_HEIGHT);
        write(
            &painter,
            caption,
            Align2::CENTER_BOTTOM,
            label,
            theme::small(),
            theme::MUTED,
        );
        let y = |db| remap_clamp(db, FLOOR_DB..=CEILING_DB, scale.bottom()..=scale.top());
        let bars_left = (scale.center().x + (NUMBERS_WIDTH - 2.0 * BAR_WIDTH - 1.0) / 2.0).round();
        let has_room = |step: &usize| y(-(*step as f32)) - y(0.0) >= NUMBERS_APART;
        let step_db = STEPS_DB.into_iter().find(has_room).unwrap_or(STEPS_DB[2]);
        let marks_db = (0..-FLOOR_DB as usize)
            .step_by(step_db)
            .map(|db| -(db as i32));
        for db in marks_db.clone() {
            let (place, font) = (
                pos2(bars_left - 2.0, y(db as f32)),
                FontId::proportional(NUMBERS_SIZE),
            );
            painter.text(place, Align2::RIGHT_CENTER, db, font, theme::FAINT);
        }
        for (side, (bar, peak)) in bars.iter_mut().zip(peaks).enumerate() {
            let level_db = bar.follow(gain_to_db(sanitise(peak)), now_s);
            let left = bars_left + (BAR_WIDTH + 1.0) * side as f32;
            let span = |top: f32, bottom: f32| {
                Rect::from_x_y_ranges(left..=left + BAR_WIDTH, top..=bottom)
            };
            painter.rect_filled(span(scale.top(), scale.bottom()), 1.5, theme::LINE);
            if bar.held_db > FLOOR_DB {
                let over = bar.held_db > 0.0;
                let (fill, cap) = if over {
                    (theme::ALARM, theme::ALARM)
                } else {
                    (self.accent, theme::TEXT)
                };
                painter.rect_filled(span(y(level_db), scale.bottom()), 1.5, fill);
                painter.rect_filled(span(y(bar.held_db), y(bar.held_db) + 1.5), 0.0, cap);
                self.animate();
            }
            for at in marks_db.clone().map(|db| y(db as f32)) {
                painter.rect_filled(span(at - 0.5, at + 0.5), 0.0, theme::WELL);
            }
        }
        let held_db = f64::from(bars[0].held_db.max(bars[1].held_db));
        self.ui
            .ctx()
            .accesskit_node_builder(id, |node| node.set_numeric_value(held_db));
        self.ui.data_mut(|data| data.insert_temp(id, bars));
    }
}
