//! The scrolling input, what the detector makes of it, and a mark on each hit.

use std::collections::VecDeque;

use egui::{Rect, Shape, Stroke, pos2};
use rtrb::Consumer;
use velvet_dsp::variation::Trigger;
use velvet_kit::ui::{Axis, Canvas, Plot, REST, heading_of, rows, theme};

use crate::monitor::{COLUMNS, Column, HISTORY_S};

const DETECTOR_HEIGHT: f32 = 42.0;
/// The waveform is scaled to its peak, but by no more than 60 dB.
const SMALLEST_SCALE: f32 = 1e-3;
/// The rises that the detector's lane spans. Its scale is logarithmic.
const RISES_DB: (f32, f32) = (0.03, 40.0);
/// The room that the title takes, left of the count of hits.
const TITLE_WIDTH: f32 = 38.0;
const MARK_SIZE: f32 = 4.0;
const MARK_OPACITY: f32 = 0.3;

pub struct Hits {
    /// Oldest first, and always [`COLUMNS`] of them.
    columns: VecDeque<Column>,
}

impl Default for Hits {
    fn default() -> Self {
        Self {
            columns: vec![Column::default(); COLUMNS].into(),
        }
    }
}

impl Hits {
    pub fn take_in(&mut self, feed: &mut Consumer<Column>) {
        while let Ok(column) = feed.pop() {
            self.columns.pop_front();
            self.columns.push_back(column);
        }
    }

    pub fn show(&self, canvas: &mut Canvas, rect: Rect, trigger: Trigger) {
        let inside = canvas.display(rect, "Hits");
        if self.columns.iter().all(Column::is_blank) {
            return canvas.notice(inside, "Waiting for sound", advice(trigger));
        }
        let count = self.columns.iter().filter(|column| column.is_hit).count();
        let [waveform, detector] = match trigger {
            Trigger::Midi => [inside, Rect::NOTHING],
            _ => rows(inside, [REST, DETECTOR_HEIGHT]),
        };
        let attack = if trigger == Trigger::Sidechain {
            "Sidechain attack"
        } else {
            "Attack"
        };
        let legend = [
            ("Hit", canvas.accent),
            (attack, theme::MUTED),
            ("Threshold", theme::TEXT),
        ];
        let shown = if trigger == Trigger::Midi {
            &legend[..1]
        } else {
            &legend
        };
        let mut heading = canvas.legend(heading_of(rect), shown);
        heading.min.x += TITLE_WIDTH;
        let tally = match (count, trigger) {
            (0, Trigger::Midi) => "None: send MIDI notes to One2Many".into(),
            (0, Trigger::Sidechain) => "None: route a track to the sidechain".into(),
            _ => format!("{count} in the last {HISTORY_S} s"),
        };
        canvas.text(
            heading,
            egui::Align2::LEFT_CENTER,
            &tally,
            theme::small(),
            theme::MUTED,
        );

        self.show_waveform(canvas, waveform);
        if trigger != Trigger::Midi {
            self.show_detector(canvas, detector);
        }
        self.show_marks(&scrolling(canvas, inside, 0.0..=1.0), canvas);
    }

    fn show_waveform(&self, canvas: &mut Canvas, rect: Rect) {
        let scale = self
            .columns
            .iter()
            .map(|column| column.peak)
            .fold(SMALLEST_SCALE, f32::max);
        let extremes: Vec<_> = self
            .columns
            .iter()
            .map(|column| (-column.peak, column.peak))
            .collect();
        let plot = scrolling(
            canvas,
            rect.shrink2(egui::vec2(0.0, MARK_SIZE)),
            -scale..=scale,
        );
        // The newest hit has the colour of its filter in the displays below.
        let newest = self.columns.iter().rposition(|column| column.is_hit);
        let newest = newest.map_or(COLUMNS, |hit| hit.saturating_sub(1));
        plot.waveform(0.0..=newest as f32, &extremes[..newest], theme::FAINT);
        plot.waveform(
            newest as f32..=COLUMNS as f32,
            &extremes[newest..],
            canvas.accent,
        );
    }

    fn show_detector(&self, canvas: &mut Canvas, rect: Rect) {
        let height = |db: f32| db.clamp(RISES_DB.0, RISES_DB.1).ln();
        let plot = scrolling(canvas, rect, height(RISES_DB.0)..=height(RISES_DB.1));
        plot.painter
            .rect_filled(rect, theme::CONTROL_RADIUS, theme::BACKDROP);
        let rises = self
            .placed()
            .map(|(x, column)| (x, height(0.0), height(column.rise_db)));
        plot.band(rises, theme::MUTED);
        let known = self
            .placed()
            .filter(|(_, column)| column.threshold_db > 0.0);
        let thresholds = known.map(|(x, column)| (x, height(column.threshold_db)));
        plot.line(thresholds, Stroke::new(1.0, theme::TEXT));
        let tip = "An attack that rises through the threshold is a hit. Sensitivity lowers the threshold.";
        canvas.handle(rect, "Detector", tip);
    }

    fn show_marks(&self, plot: &Plot, canvas: &Canvas) {
        let stroke = Stroke::new(1.0, canvas.accent.gamma_multiply(MARK_OPACITY));
        for (x, _) in self.placed().filter(|(_, column)| column.is_hit) {
            let (x, top) = (plot.x_of(x), plot.rect.top());
            plot.painter.vline(x, plot.rect.y_range(), stroke);
            let corners = vec![
                pos2(x - MARK_SIZE, top),
                pos2(x + MARK_SIZE, top),
                pos2(x, top + 1.5 * MARK_SIZE),
            ];
            plot.painter
                .add(Shape::convex_polygon(corners, canvas.accent, Stroke::NONE));
        }
    }

    fn placed(&self) -> impl Iterator<Item = (f32, &Column)> {
        self.columns
            .iter()
            .enumerate()
            .map(|(index, column)| (index as f32, column))
    }
}

fn scrolling(canvas: &mut Canvas, rect: Rect, heights: std::ops::RangeInclusive<f32>) -> Plot {
    canvas.plot(
        rect,
        Axis::plain(0.0..=COLUMNS as f32),
        Axis::plain(heights),
    )
}

fn advice(trigger: Trigger) -> &'static [&'static str] {
    match trigger {
        Trigger::Audio => &[
            "Play drums, footsteps or any repeated hit through this track.",
            "Each hit is marked here, and gets a filter of its own.",
        ],
        Trigger::Sidechain => &[
            "Route the track that holds the hits to One2Many's sidechain.",
            "Each of them gives this track a new filter.",
        ],
        Trigger::Midi => &[
            "Send MIDI notes to One2Many, and play sound through this track.",
            "Each note gives it a new filter.",
        ],
    }
}
