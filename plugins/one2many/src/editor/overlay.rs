//! The last few hits over each other, as they came in and as they went out.

use std::collections::VecDeque;

use egui::{Align2, Rect, Stroke};
use rtrb::Consumer;
use velvet_dsp::level::peak;
use velvet_kit::ui::{Axis, Canvas, REST, heading_of, rows, theme};

use super::filters::stroke_for;
use crate::monitor::Trace;

const SHOWN_HITS: usize = 6;
/// Hits are lined up where the input first reaches this share of its peak.
const ATTACK_SHARE: f32 = 0.3;
/// What is shown before and after that, when no hit is late.
const LEAD_MS: f32 = 4.0;
const BODY_MS: f32 = 44.0;
const POINTS: usize = 320;
const HEADROOM: f32 = 1.05;
/// Leaves the Out lane as tall as the In lane, under its labels.
const LABELS_HEIGHT: f32 = 18.0;

struct Hit {
    frames_per_ms: f32,
    /// In and out.
    lanes: [Vec<f32>; 2],
}

impl Hit {
    /// Each lane against time, with the input's peak as 1. A point is the sample of its stretch that
    /// is furthest from 0, so that like hits coincide and noise keeps its height.
    fn lines(&self, end_ms: f32) -> [Vec<(f32, f32)>; 2] {
        let top = peak(&self.lanes[0]).max(f32::MIN_POSITIVE);
        let attack = self.lanes[0]
            .iter()
            .position(|x| x.abs() >= ATTACK_SHARE * top);
        let time_ms = |point: usize| egui::lerp(-LEAD_MS..=end_ms, point as f32 / POINTS as f32);
        let frame =
            |point| (attack.unwrap_or(0) as f32 + time_ms(point) * self.frames_per_ms) as usize;
        self.lanes.each_ref().map(|lane| {
            let point = |point: usize| {
                let stretch = lane.get(frame(point)..frame(point + 1))?.iter();
                Some((
                    time_ms(point),
                    stretch.max_by(|a, b| a.abs().total_cmp(&b.abs()))? / top,
                ))
            };
            (0..POINTS).filter_map(point).collect()
        })
    }
}

#[derive(Default)]
pub struct Overlay {
    /// Newest first.
    hits: VecDeque<Hit>,
}

impl Overlay {
    pub fn take_in(&mut self, feed: &mut Consumer<Trace>) {
        while let Ok(trace) = feed.pop() {
            match (trace, self.hits.front_mut()) {
                (Trace::Start { sample_rate_hz }, _) => {
                    self.hits.truncate(SHOWN_HITS - 1);
                    self.hits.push_front(Hit {
                        frames_per_ms: sample_rate_hz as f32 / 1e3,
                        lanes: Default::default(),
                    });
                }
                (Trace::Frame(samples), Some(hit)) => {
                    (hit.lanes.iter_mut().zip(samples))
                        .for_each(|(lane, sample)| lane.push(sample));
                }
                (Trace::Frame(_), None) => {}
            }
        }
    }

    /// In and out, for each hit.
    pub fn lines(&self, end_ms: f32) -> Vec<[Vec<(f32, f32)>; 2]> {
        self.hits.iter().map(|hit| hit.lines(end_ms)).collect()
    }

    /// There is room for hits that are `latest_ms` late.
    pub fn show(&self, canvas: &mut Canvas, rect: Rect, latest_ms: f32) {
        let inside = canvas.display(rect, "In and out");
        if self.hits.is_empty() {
            return canvas.notice(
                inside,
                "No hits yet",
                &["The last six will lie over each other here."],
            );
        }
        canvas.legend(
            heading_of(rect),
            &[("This hit", canvas.accent), ("Earlier", theme::FAINT)],
        );
        let (end_ms, lane_height) = (
            BODY_MS + latest_ms,
            (inside.height() - LABELS_HEIGHT - theme::GAP) / 2.0,
        );
        let (lines, times_ms) = (self.lines(end_ms), -LEAD_MS..=end_ms);
        let heights = lines
            .iter()
            .flatten()
            .flatten()
            .map(|(_, height)| height.abs());
        let top = HEADROOM * heights.fold(1.0, f32::max);
        let [upper, lower] = rows(inside, [lane_height, REST]);
        let lanes = [
            ("In", upper, Axis::plain(times_ms.clone())),
            ("Out", lower, Axis::linear(times_ms, "ms")),
        ];
        for (lane, (name, rect, times)) in lanes.into_iter().enumerate() {
            let plot = canvas.plot(rect, times, Axis::plain(-top..=top));
            for (age, lines) in lines.iter().enumerate().rev() {
                let colour = stroke_for(canvas, age).color;
                plot.line(lines[lane].iter().copied(), Stroke::new(1.0, colour));
            }
            canvas.text(rect, Align2::RIGHT_TOP, name, theme::small(), theme::MUTED);
        }
        let tip = "The start of each hit on the left channel, lined up and scaled by its input. Copies of one sample make one line.";
        canvas.handle(inside, "Overlay", tip);
    }
}
