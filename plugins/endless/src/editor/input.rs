//! The live input, scrolling through the ten seconds that Freeze would keep.

use std::collections::VecDeque;

use egui::{Align2, Rect, Stroke};
use velvet_dsp::level::db_to_gain;
use velvet_dsp::live::TAKE_S;
use velvet_dsp::parameter::Values;
use velvet_dsp::sustain::parameters::{AUTO, METHOD, THRESHOLD};
use velvet_dsp::sustain::{Method, Placement};
use velvet_kit::ui::{Axis, Canvas, Plot, heading_of, theme};

use crate::monitor::Monitor;

const COLUMNS: usize = 1_400;
/// -70 dBFS. Anything quieter counts as nothing.
const AUDIBLE: f32 = 3e-4;
/// After this long with no samples, the host has stopped processing.
const STALLED_S: f64 = 0.5;
const DROP: &str = "Or drop an audio file on this window.";

#[derive(Default)]
pub struct Input {
    /// The lowest and highest sample of each stretch, oldest first, as heights.
    columns: VecDeque<(f32, f32)>,
    growing: (f32, f32),
    growing_frames: usize,
    heard_at_s: f64,
}

/// A square root makes quiet playing and the threshold visible on a fixed scale.
fn height(sample: f32) -> f32 {
    sample.abs().sqrt().copysign(sample)
}

impl Input {
    /// Takes in what has arrived since the last frame.
    pub fn listen(&mut self, canvas: &Canvas, monitor: &Monitor) {
        let now_s = canvas.ui.input(|input| input.time);
        let frames_per_column = (TAKE_S * monitor.sample_rate_hz() as f32) as usize / COLUMNS;
        self.columns.resize(COLUMNS, (0.0, 0.0));
        monitor.input.drain(|[left, right]| {
            let (low, high) = self.growing;
            self.growing = (low.min(left).min(right), high.max(left).max(right));
            self.growing_frames += 1;
            if self.growing_frames >= frames_per_column {
                self.columns.pop_front();
                self.columns.push_back((height(low), height(high)));
                (self.growing, self.growing_frames, self.heard_at_s) = ((0.0, 0.0), 0, now_s);
            }
        });
        if !self.is_silent() && (0.0..STALLED_S).contains(&(now_s - self.heard_at_s)) {
            canvas.animate();
        }
    }

    pub fn is_silent(&self) -> bool {
        let audible = height(AUDIBLE);
        self.columns
            .iter()
            .all(|&(low, high)| high.max(-low) < audible)
    }

    /// The whole display, before anything has been captured.
    pub fn show_alone(
        &mut self,
        canvas: &mut Canvas,
        rect: Rect,
        values: &Values,
        is_sidechain: bool,
    ) {
        let inside = canvas.display(rect, "Input");
        if self.is_silent() && is_sidechain {
            let route = "Send a track to this plugin's sidechain input, play it, and press Freeze.";
            canvas.notice(inside, "Nothing at the sidechain yet", &[route, DROP]);
        } else if self.is_silent() {
            let route = "Play this track, and press Freeze while a note rings.";
            canvas.notice(inside, "Nothing at the input yet", &[route, DROP]);
        } else {
            let mut legend = vec![("What Freeze would hold", canvas.accent)];
            legend.extend(values.is_on(AUTO).then_some(("Threshold", theme::TEXT)));
            canvas.legend(heading_of(rect), &legend);
            let plot = canvas.plot(
                inside,
                Axis::linear(-TAKE_S..=0.0, "s"),
                Axis::plain(-1.0..=1.0),
            );
            self.draw(&plot, canvas, values);
        }
    }

    pub fn show_beside_take(&mut self, canvas: &mut Canvas, rect: Rect, values: &Values) {
        let inside = canvas.display(rect, "Input");
        if self.is_silent() {
            canvas.text(
                rect,
                Align2::CENTER_CENTER,
                "No signal",
                theme::body(),
                theme::FAINT,
            );
        } else {
            let plot = canvas.plot(
                inside,
                Axis::linear(-TAKE_S..=0.0, "s"),
                Axis::plain(-1.0..=1.0),
            );
            self.draw(&plot, canvas, values);
        }
    }

    fn draw(&mut self, plot: &Plot, canvas: &Canvas, values: &Values) {
        let placement = Placement::from(values);
        let held_s = match values.choice::<Method>(METHOD).is_texture() {
            true => placement.region.map(|share| (share - 1.0) * TAKE_S),
            false => {
                let end_s = (placement.position - 1.0) * (TAKE_S - placement.length_s);
                [end_s - placement.length_s, end_s]
            }
        };
        let [start, end] = held_s.map(|seconds| plot.x_of(seconds));
        let held = Rect::from_x_y_ranges(start.min(end)..=start.max(end), plot.rect.y_range());
        let columns = self.columns.make_contiguous();
        plot.waveform(-TAKE_S..=0.0, columns, theme::FAINT);
        plot.painter
            .rect_filled(held, 0.0, canvas.accent.gamma_multiply(0.1));
        plot.within(held)
            .waveform(-TAKE_S..=0.0, columns, canvas.accent);
        for sign in [-1.0, 1.0].into_iter().filter(|_| values.is_on(AUTO)) {
            let y = plot.y_of(sign * height(db_to_gain(values.get(THRESHOLD))));
            plot.painter
                .hline(plot.rect.x_range(), y, Stroke::new(1.0, theme::TEXT));
        }
    }
}
