//! Line charts.

use std::ops::RangeInclusive;

use plotters::prelude::*;

use super::style::{self, COLOURS, Drawn, GRID, Scale};

const STROKE: u32 = 2;
const DASH: i32 = 7;
const LEGEND_SAMPLE: i32 = 24;
/// The share of a fitted vertical range that is left free above and below the curves.
const HEADROOM: f64 = 0.08;

/// An axis, which fits the curves unless it is given a range.
pub struct Axis {
    label: String,
    logarithmic: bool,
    range: Option<RangeInclusive<f32>>,
}

impl Axis {
    /// `label` should name the unit, as in "Level (dB)".
    pub fn linear(label: &str) -> Self {
        Self {
            label: label.into(),
            logarithmic: false,
            range: None,
        }
    }

    /// Logarithmic, in hertz.
    pub fn frequency() -> Self {
        Self {
            logarithmic: true,
            ..Self::linear("Frequency (Hz)")
        }
    }

    /// Curves that leave `range` run along its edge.
    pub fn within(self, range: RangeInclusive<f32>) -> Self {
        let range = Some(range);
        Self { range, ..self }
    }

    fn can_show(&self, value: f32) -> bool {
        value.is_finite() && (value > 0.0 || !self.logarithmic)
    }

    fn scale(&self, values: impl Iterator<Item = f32>, headroom: f64) -> Scale {
        let (values, headroom): (Vec<f32>, _) = match &self.range {
            Some(range) => (vec![*range.start(), *range.end()], 0.0),
            None => (values.collect(), headroom),
        };
        let shown = values.iter().filter(|&&value| self.can_show(value));
        let shown = shown.map(|&value| f64::from(value));
        let low = shown.clone().reduce(f64::min).unwrap_or(1.0);
        let high = shown.fold(low, f64::max);
        let spare = headroom * if high > low { high - low } else { 1.0 };
        match self.logarithmic {
            true => Scale::logarithmic(low, high),
            false => Scale::linear(low - spare, high + spare),
        }
    }
}

/// One curve. Points that are not finite are left out.
pub struct Line {
    label: String,
    points: Vec<(f32, f32)>,
    colour: Option<usize>,
    dashed: bool,
}

impl Line {
    /// An empty `label` keeps it out of the legend.
    pub fn new(label: &str, points: impl IntoIterator<Item = (f32, f32)>) -> Self {
        Self {
            label: label.into(),
            points: points.into_iter().collect(),
            colour: None,
            dashed: false,
        }
    }

    /// Takes this colour of the palette, rather than that of its place among the lines.
    pub fn colour(self, index: usize) -> Self {
        let colour = Some(index);
        Self { colour, ..self }
    }

    pub fn dashed(self) -> Self {
        let dashed = true;
        Self { dashed, ..self }
    }
}

/// Curves on two axes.
pub struct Lines {
    pub x: Axis,
    pub y: Axis,
    pub lines: Vec<Line>,
}

impl Lines {
    pub(super) fn draw<'a, B: DrawingBackend + 'a>(
        &self,
        builder: &mut ChartBuilder<'a, '_, B>,
    ) -> Drawn<B> {
        let points = || self.lines.iter().flat_map(|line| &line.points);
        let x = self.x.scale(points().map(|point| point.0), 0.0);
        let y = self.y.scale(points().map(|point| point.1), HEADROOM);
        let mut chart = style::chart(builder, (&self.x.label, x), (&self.y.label, y))?;

        let mut drawn = Vec::new();
        for (index, line) in self.lines.iter().enumerate() {
            let stroke = COLOURS[line.colour.unwrap_or(index) % COLOURS.len()].stroke_width(STROKE);
            let path = self.visible(line, x, y);
            drawn.extend_from_slice(&path);
            let series = match line.dashed {
                true => chart.draw_series(DashedLineSeries::new(path, DASH, DASH / 2, stroke))?,
                false => chart.draw_series(LineSeries::new(path, stroke))?,
            };
            if !line.label.is_empty() {
                let gap = if line.dashed { DASH / 2 } else { 0 };
                series.label(style::tidy(&line.label)).legend(move |at| {
                    let half = LEGEND_SAMPLE / 2;
                    EmptyElement::at(at)
                        + PathElement::new([(0, 0), (half - gap, 0)], stroke)
                        + PathElement::new([(half + gap, 0), (LEGEND_SAMPLE, 0)], stroke)
                });
            }
        }
        if self.lines.iter().all(|line| line.label.is_empty()) {
            return Ok(());
        }
        chart
            .configure_series_labels()
            .position(emptiest_corner(&drawn, x, y))
            .label_font(style::label_font())
            .background_style(WHITE.mix(0.85))
            .border_style(GRID)
            .draw()
    }

    fn visible(&self, line: &Line, x: Scale, y: Scale) -> Vec<(f64, f64)> {
        (line.points.iter())
            .filter(|point| self.x.can_show(point.0) && self.y.can_show(point.1))
            .map(|&(along, up)| (f64::from(along), f64::from(up).clamp(y.low, y.high)))
            .filter(|point| (x.low..=x.high).contains(&point.0))
            .collect()
    }
}

/// Where a legend hides the fewest points.
fn emptiest_corner(points: &[(f64, f64)], x: Scale, y: Scale) -> SeriesLabelPosition {
    const REACH: f64 = 0.3;
    let hidden = |corner_x: f64, corner_y: f64| {
        let is_near = |point: &&(f64, f64)| {
            (x.share(point.0) - corner_x).abs() < REACH
                && (y.share(point.1) - corner_y).abs() < REACH
        };
        points.iter().filter(is_near).count()
    };
    let corners = [
        (hidden(1.0, 1.0), SeriesLabelPosition::UpperRight),
        (hidden(0.0, 1.0), SeriesLabelPosition::UpperLeft),
        (hidden(0.0, 0.0), SeriesLabelPosition::LowerLeft),
        (hidden(1.0, 0.0), SeriesLabelPosition::LowerRight),
    ];
    let emptiest = corners.into_iter().min_by_key(|corner| corner.0);
    emptiest.map_or(SeriesLabelPosition::UpperRight, |corner| corner.1)
}
