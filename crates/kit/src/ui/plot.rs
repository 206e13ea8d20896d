//! Axes, curves and waveforms.

use std::ops::RangeInclusive;

use egui::{Align2, Color32, Mesh, Painter, Pos2, Rect, Stroke, lerp, pos2, vec2};

use super::canvas::{Canvas, write};
use super::theme::{self, GAP};

const CURVE_WIDTH: f32 = 1.5;
/// The room for labels left of a plot and below it.
const GUTTER: egui::Vec2 = vec2(34.0, 15.0);
/// The least room between labelled lines.
const TICK_SPACING: egui::Vec2 = vec2(56.0, 34.0);
/// A low plot gets this many steps even so, as long as their labels fit.
const FEWEST_STEPS: f32 = 4.0;
const LABEL_HEIGHT: f32 = 20.0;

/// The values along one side of a plot.
#[derive(Clone, Debug)]
pub struct Axis {
    range: RangeInclusive<f32>,
    logarithmic: bool,
    /// Without one, the axis has no grid lines or labels.
    unit: Option<&'static str>,
}

impl Axis {
    /// An even scale with no grid lines or labels.
    pub fn plain(range: RangeInclusive<f32>) -> Self {
        Self {
            range,
            logarithmic: false,
            unit: None,
        }
    }

    /// An even scale, labelled at round values.
    pub fn linear(range: RangeInclusive<f32>, unit: &'static str) -> Self {
        Self {
            range,
            logarithmic: false,
            unit: Some(unit),
        }
    }

    /// A logarithmic scale, labelled at ones, twos and fives.
    pub fn logarithmic(range: RangeInclusive<f32>, unit: &'static str) -> Self {
        Self {
            range,
            logarithmic: true,
            unit: Some(unit),
        }
    }

    /// The audible frequencies.
    pub fn frequency() -> Self {
        Self::logarithmic(20.0..=20_000.0, "Hz")
    }

    /// How far along the axis `value` lies: 0 at its start, 1 at its end.
    fn fraction(&self, value: f32) -> f32 {
        let warp = |x: f32| {
            if self.logarithmic {
                x.max(f32::MIN_POSITIVE).ln()
            } else {
                x
            }
        };
        let (start, end) = (warp(*self.range.start()), warp(*self.range.end()));
        let fraction = (warp(value) - start) / (end - start);
        // Far-off and undefined values stay out of sight without upsetting the tessellator.
        if fraction.is_nan() {
            -1.0
        } else {
            fraction.clamp(-8.0, 8.0)
        }
    }

    fn value(&self, fraction: f32) -> f32 {
        let (start, end) = (*self.range.start(), *self.range.end());
        match self.logarithmic {
            true => start * (end / start).powf(fraction),
            false => lerp(start..=end, fraction),
        }
    }

    /// Round values, about `most` of them at most.
    fn ticks(&self, most: f32) -> Vec<f32> {
        let (start, end) = (*self.range.start(), *self.range.end());
        let span = if self.logarithmic {
            (end / start).log10()
        } else {
            end - start
        };
        if self.unit.is_none() || !span.is_normal() || span < 0.0 {
            return Vec::new();
        }
        let round_from = |low: f32, digits: &'static [f32]| {
            let decades = (low.log10().floor() as i32..).map(|power| 10f32.powi(power));
            decades.flat_map(move |decade| digits.iter().map(move |digit| digit * decade))
        };
        if self.logarithmic {
            let digits: &[f32] = if 2.4 * span <= most {
                &[1.0, 2.0, 5.0]
            } else {
                &[1.0]
            };
            let ticks = round_from(start, digits).take_while(|&tick| tick <= end);
            return ticks.filter(|&tick| tick >= start).collect();
        }
        let least = span / most.max(1.0);
        let step = round_from(least, &[1.0, 2.0, 5.0])
            .find(|&step| step >= least)
            .unwrap_or(span);
        let steps = (start / step - 1e-3).ceil() as i32..=(end / step + 1e-3).floor() as i32;
        steps.map(|index| index as f32 * step).collect()
    }
}

/// `value` as short text: 0.5, 200, 2k.
fn tick_label(value: f32) -> String {
    let tidy = |x: f32| (x * 1e3).round() / 1e3 + 0.0;
    match value.abs() >= 1e3 {
        true => format!("{}k", tidy(value / 1e3)),
        false => tidy(value).to_string(),
    }
}

/// A pair of axes to draw on. Points are `(x, y)` in the axes' units.
#[derive(Clone)]
pub struct Plot {
    /// The area inside the axes.
    pub rect: Rect,
    /// Clipped to that area.
    pub painter: Painter,
    x: Axis,
    y: Axis,
}

impl Canvas<'_> {
    /// Draws the grid and labels of a plot that fills `rect`.
    pub fn plot(&mut self, rect: Rect, x: Axis, y: Axis) -> Plot {
        let mut inside = rect;
        inside.min.x += y.unit.map_or(0.0, |_| GUTTER.x);
        inside.max.y -= x.unit.map_or(0.0, |_| GUTTER.y);
        let painter = self.painter().with_clip_rect(inside);
        let plot = Plot {
            rect: inside,
            painter,
            x,
            y,
        };
        plot.draw_grid(&self.painter());
        plot
    }

    /// Names the colours of a plot, at the right of `rect`. Returns the room left of them.
    pub fn legend(&mut self, mut rect: Rect, entries: &[(&str, Color32)]) -> Rect {
        const SWATCH: f32 = 10.0;
        let painter = self.painter();
        for (label, colour) in entries.iter().rev() {
            let words = write(
                &painter,
                rect,
                Align2::RIGHT_CENTER,
                label,
                theme::small(),
                theme::MUTED,
            );
            let right = words.left() - 5.0;
            painter.hline(
                right - SWATCH..=right,
                rect.center().y,
                Stroke::new(2.0, *colour),
            );
            rect.max.x = right - SWATCH - 1.5 * GAP;
        }
        rect
    }
}

impl Plot {
    /// The same axes, drawing only inside `rect`.
    pub fn within(&self, rect: Rect) -> Self {
        Self {
            painter: self.painter.with_clip_rect(rect),
            ..self.clone()
        }
    }

    /// Where a point is on the screen.
    pub fn position(&self, (x, y): (f32, f32)) -> Pos2 {
        pos2(self.x_of(x), self.y_of(y))
    }

    /// Where a value of the horizontal axis is on the screen.
    pub fn x_of(&self, x: f32) -> f32 {
        lerp(self.rect.x_range(), self.x.fraction(x))
    }

    /// Where a value of the upright axis is on the screen.
    pub fn y_of(&self, y: f32) -> f32 {
        lerp(self.rect.bottom()..=self.rect.top(), self.y.fraction(y))
    }

    /// The point at a position on the screen.
    pub fn point_at(&self, position: Pos2) -> (f32, f32) {
        let fraction = (position - self.rect.min) / self.rect.size();
        (self.x.value(fraction.x), self.y.value(1.0 - fraction.y))
    }

    /// A line through `points`, in the usual width.
    pub fn curve(&self, points: impl IntoIterator<Item = (f32, f32)>, colour: Color32) {
        self.line(points, Stroke::new(CURVE_WIDTH, colour));
    }

    /// A line through `points`.
    pub fn line(&self, points: impl IntoIterator<Item = (f32, f32)>, stroke: Stroke) {
        let positions = points.into_iter().map(|point| self.position(point));
        self.painter.line(positions.collect(), stroke);
    }

    /// A glow under `points` that fades towards the bottom of the plot.
    pub fn fill(&self, points: impl IntoIterator<Item = (f32, f32)>, colour: Color32) {
        const OPACITY_AT_TOP: f32 = 0.4;
        self.strip(points.into_iter().map(|(x, y)| {
            let height = self.y.fraction(y).clamp(0.0, 1.0);
            let top = self.position((x, self.y.value(height)));
            let foot = pos2(top.x, self.rect.bottom());
            [
                (top, colour.gamma_multiply(OPACITY_AT_TOP * height)),
                (foot, Color32::TRANSPARENT),
            ]
        }));
    }

    /// The area between two curves, given as `(x, low, high)`.
    pub fn band(&self, points: impl IntoIterator<Item = (f32, f32, f32)>, colour: Color32) {
        let edges = |(x, low, high)| [high, low].map(|y| (self.position((x, y)), colour));
        self.strip(points.into_iter().map(edges));
    }

    /// A line from zero to each of `points`, with a dot on its end.
    pub fn stems(&self, points: impl IntoIterator<Item = (f32, f32)>, colour: Color32) {
        for (x, y) in points {
            let (foot, head) = (self.position((x, 0.0)), self.position((x, y)));
            self.painter
                .line_segment([foot, head], Stroke::new(CURVE_WIDTH, colour));
            self.painter.circle_filled(head, 2.5, colour);
        }
    }

    /// A waveform from the lowest and highest samples of equal stretches that together cover `x`.
    /// See [`extremes`].
    pub fn waveform(&self, x: RangeInclusive<f32>, extremes: &[(f32, f32)], colour: Color32) {
        let (left, right) = (self.x_of(*x.start()), self.x_of(*x.end()));
        let pixel = 1.0 / self.painter.pixels_per_point();
        let columns = ((right - left) / pixel).round().max(1.0) as usize;
        let mut mesh = Mesh::default();
        for column in (0..columns).filter(|_| !extremes.is_empty()) {
            let first = column * extremes.len() / columns;
            let last = ((column + 1) * extremes.len() / columns).max(first + 1);
            let (low, high) = extremes[first..last]
                .iter()
                .copied()
                .fold(NO_EXTREMES, widest);
            let start = ((left / pixel).round() + column as f32) * pixel;
            let (top, bottom) = (self.y_of(high) - 0.5 * pixel, self.y_of(low) + 0.5 * pixel);
            mesh.add_colored_rect(
                Rect::from_x_y_ranges(start..=start + pixel, top..=bottom),
                colour,
            );
        }
        self.painter.add(mesh);
    }

    /// Joins each pair of an upper and a lower vertex to the next.
    fn strip(&self, pairs: impl Iterator<Item = [(Pos2, Color32); 2]>) {
        let mut mesh = Mesh::default();
        for pair in pairs {
            let upper = mesh.vertices.len() as u32;
            pair.into_iter()
                .for_each(|(position, colour)| mesh.colored_vertex(position, colour));
            if upper > 0 {
                mesh.add_triangle(upper - 2, upper - 1, upper);
                mesh.add_triangle(upper - 1, upper, upper + 1);
            }
        }
        self.painter.add(mesh);
    }

    fn draw_grid(&self, painter: &Painter) {
        let (rect, stroke) = (self.rect, Stroke::new(1.0, theme::LINE));
        let label = |text: String| painter.layout_no_wrap(text, theme::small(), theme::FAINT);

        let ticks = self.x.ticks(rect.width() / TICK_SPACING.x);
        for (index, &tick) in ticks.iter().enumerate() {
            let x = self.x_of(tick);
            painter.vline(x, rect.y_range(), stroke);
            let unit = self.x.unit.filter(|_| index == 0).unwrap_or_default();
            let text = label(format!("{} {unit}", tick_label(tick)).trim().to_owned());
            let left = (x - text.size().x / 2.0)
                .min(rect.right() - text.size().x)
                .max(rect.left());
            painter.galley(pos2(left, rect.bottom() + 3.0), text, theme::FAINT);
        }

        let fewest = FEWEST_STEPS.min(rect.height() / LABEL_HEIGHT);
        let ticks = self.y.ticks(fewest.max(rect.height() / TICK_SPACING.y));
        for (index, &tick) in ticks.iter().rev().enumerate() {
            let y = self.y_of(tick);
            painter.hline(rect.x_range(), y, stroke);
            let unit = self.y.unit.filter(|_| index == 0).unwrap_or_default();
            let text = label(format!("{} {unit}", tick_label(tick)).trim().to_owned());
            let top = (y - text.size().y / 2.0)
                .min(rect.bottom() - text.size().y)
                .max(rect.top());
            let left = (rect.left() - 5.0 - text.size().x).max(rect.left() - GUTTER.x - 4.0);
            painter.galley(pos2(left, top), text, theme::FAINT);
        }
    }
}

const NO_EXTREMES: (f32, f32) = (f32::INFINITY, f32::NEG_INFINITY);

fn widest((low, high): (f32, f32), (other_low, other_high): (f32, f32)) -> (f32, f32) {
    (low.min(other_low), high.max(other_high))
}

/// The lowest and highest sample of each of `count` equal stretches, or of each sample if those are
/// fewer. Work it out once for a recording, not in every frame.
pub fn extremes(samples: &[f32], count: usize) -> Vec<(f32, f32)> {
    let count = count.min(samples.len());
    let edge = |index: usize| (index as u64 * samples.len() as u64 / count as u64) as usize;
    let of_stretch = |index| {
        // Sharing a sample with the last stretch joins the columns of a magnified waveform.
        let stretch = &samples[edge(index).saturating_sub(1)..edge(index + 1)];
        stretch.iter().map(|&x| (x, x)).fold(NO_EXTREMES, widest)
    };
    (0..count).map(of_stretch).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: &Axis, most: f32) -> String {
        let labels: Vec<_> = axis.ticks(most).into_iter().map(tick_label).collect();
        labels.join(" ")
    }

    #[test]
    fn ticks_are_round_and_thin_out_with_the_room() {
        assert_eq!(
            labels(&Axis::frequency(), 10.0),
            "20 50 100 200 500 1k 2k 5k 10k 20k"
        );
        assert_eq!(labels(&Axis::frequency(), 4.0), "100 1k 10k");
        assert_eq!(
            labels(&Axis::linear(-60.0..=0.0, "dB"), 4.0),
            "-60 -40 -20 0"
        );
        assert_eq!(labels(&Axis::linear(0.0..=0.3, "s"), 4.0), "0 0.1 0.2 0.3");
    }

    #[test]
    fn an_empty_or_undefined_range_has_no_ticks() {
        for end in [0.0, -1.0, f32::NAN, f32::INFINITY] {
            assert_eq!(labels(&Axis::linear(0.0..=end, "s"), 4.0), "");
        }
    }

    #[test]
    fn a_single_sample_peak_survives_in_the_outline() {
        let mut samples = vec![0.0; 1_001];
        samples[1_000] = -0.9;
        assert_eq!(extremes(&samples, 2), [(0.0, 0.0), (-0.9, 0.0)]);
        assert_eq!(extremes(&[], 2), []);
    }
}
