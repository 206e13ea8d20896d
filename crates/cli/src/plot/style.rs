//! What all panels have in common: font, colours, frame and grid.

use plotters::coord::Shift;
use plotters::coord::ranged1d::{DefaultFormatting, KeyPointHint};
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use plotters::style::register_font;
use velvet_files::printable;

pub type Area<B> = DrawingArea<B, Shift>;
pub type Drawn<B, T = ()> = Result<T, DrawingAreaErrorKind<<B as DrawingBackend>::ErrorType>>;
pub type Chart<'a, B> = ChartContext<'a, B, Cartesian2d<Scale, Scale>>;

/// SVG viewers take this as a generic family; for PNG it names the embedded font.
const FONT: &str = "sans-serif";
const HEADING_SIZE: u32 = 26;
const CAPTION_SIZE: u32 = 20;
const LABEL_SIZE: u32 = 17;
const MARGIN: u32 = 14;
const MOST_TITLE_CHARACTERS: usize = 110;
const MOST_TICKS: usize = 10;

pub const GRID: RGBColor = RGBColor(226, 226, 232);
/// Told apart with any kind of colour blindness.
pub const COLOURS: [RGBColor; 8] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(30, 30, 30),
    RGBColor(140, 140, 140),
];

pub fn install_font() -> anyhow::Result<()> {
    register_font(FONT, FontStyle::Normal, epaint_default_fonts::UBUNTU_LIGHT)
        .map_err(|_| anyhow::anyhow!("the built-in font is damaged"))
}

pub fn label_font() -> TextStyle<'static> {
    (FONT, LABEL_SIZE).into()
}

/// A user's text, on one line of bounded length.
pub fn tidy(text: &str) -> String {
    let text = printable(text);
    match text.char_indices().nth(MOST_TITLE_CHARACTERS) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text,
    }
}

pub fn heading<B: DrawingBackend>(area: &Area<B>, title: &str) -> Drawn<B> {
    let inset = 3 * MARGIN as i32 / 2;
    area.draw_text(&tidy(title), &(FONT, HEADING_SIZE).into(), (inset, inset))
}

/// Room for a caption and two labelled axes.
pub fn frame<'a, B: DrawingBackend>(area: &'a Area<B>, title: &str) -> ChartBuilder<'a, 'a, B> {
    let mut builder = ChartBuilder::on(area);
    builder
        .caption(tidy(title), (FONT, CAPTION_SIZE))
        .margin(MARGIN)
        .margin_right(2 * MARGIN)
        .x_label_area_size(3 * MARGIN)
        .y_label_area_size(5 * MARGIN);
    builder
}

/// An axis with round ticks. Its ends are finite and in order.
#[derive(Clone, Copy)]
pub struct Scale {
    pub low: f64,
    pub high: f64,
    pub logarithmic: bool,
}

impl Scale {
    pub fn linear(low: f64, high: f64) -> Self {
        Self {
            low,
            high: if high > low { high } else { low + 1.0 },
            logarithmic: false,
        }
    }

    /// `low` must be above zero.
    pub fn logarithmic(low: f64, high: f64) -> Self {
        Self {
            logarithmic: true,
            ..Self::linear(low, high)
        }
    }

    /// How far along the axis `value` lies, from 0 to 1.
    pub fn share(&self, value: f64) -> f64 {
        match self.logarithmic {
            true => (value / self.low).ln() / (self.high / self.low).ln(),
            false => (value - self.low) / (self.high - self.low),
        }
    }

    fn label(&self, value: f64) -> String {
        let (value, suffix) = match self.logarithmic && value >= 1e3 {
            true => (value / 1e3, "k"),
            false => (value, ""),
        };
        // Rounding hides the error in a sum of steps, and adding zero turns -0 into 0.
        format!("{}{suffix}", (value * 1e9).round() / 1e9 + 0.0)
    }
}

impl Ranged for Scale {
    type FormatOption = DefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (start, end): (i32, i32)) -> i32 {
        start + (self.share(*value) * f64::from(end - start)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if !self.logarithmic || hint.max_num_points() == 0 {
            return RangedCoordf64::from(self.range()).key_points(hint);
        }
        (self.low.log10().floor() as i32..=self.high.log10() as i32)
            .flat_map(|decade| [1.0, 2.0, 5.0].map(|step| step * 10f64.powi(decade)))
            .filter(|tick| (self.low..=self.high).contains(tick))
            .collect()
    }

    fn range(&self) -> std::ops::Range<f64> {
        self.low..self.high
    }
}

/// An empty chart, with its grid and labels drawn.
pub fn chart<'a, B: DrawingBackend>(
    builder: &mut ChartBuilder<'a, '_, B>,
    (x_label, x): (&str, Scale),
    (y_label, y): (&str, Scale),
) -> Drawn<B, Chart<'a, B>> {
    let mut chart = builder.build_cartesian_2d(x, y)?;
    chart
        .configure_mesh()
        .x_labels(MOST_TICKS)
        .y_labels(MOST_TICKS)
        .max_light_lines(0)
        .bold_line_style(GRID)
        .label_style(label_font())
        .x_label_formatter(&|value| x.label(*value))
        .y_label_formatter(&|value| y.label(*value))
        .x_desc(tidy(x_label))
        .y_desc(tidy(y_label))
        .draw()?;
    Ok(chart)
}
