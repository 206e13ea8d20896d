//! The manual's plot of cost against Density.

use std::path::PathBuf;

use anyhow::{Result, anyhow};
use plotters::prelude::*;
use plotters::style::register_font;
use xtask::workspace;

const FONT: &str = "sans-serif";
/// Told apart with any kind of colour blindness.
const COLOURS: [RGBColor; 3] = [
    RGBColor(213, 94, 0),
    RGBColor(140, 140, 140),
    RGBColor(0, 114, 178),
];

/// Draws named curves of pulses per second and percent of a core, and returns where the file is.
pub fn draw(curves: &[(&str, Vec<(f64, f64)>)]) -> Result<PathBuf> {
    register_font(FONT, FontStyle::Normal, epaint_default_fonts::UBUNTU_LIGHT)
        .map_err(|_| anyhow!("the built-in font is damaged"))?;
    let path = workspace::target_dir()?.join("density.svg");
    let area = SVGBackend::new(&path, (760, 420)).into_drawing_area();
    area.fill(&WHITE)?;
    let mut chart = ChartBuilder::on(&area)
        .caption(
            "One stereo drone, Length 4 s, 48 kHz, blocks of 64",
            (FONT, 20),
        )
        .margin(14)
        .margin_right(28)
        .x_label_area_size(44)
        .y_label_area_size(56)
        .build_cartesian_2d((1.0..1e4).log_scale(), (0.02..30.0).log_scale())?;
    let plain = |value: &f64| format!("{}", *value as f32);
    (chart.configure_mesh())
        .light_line_style(WHITE)
        .label_style((FONT, 16))
        .x_label_formatter(&plain)
        .y_label_formatter(&plain)
        .x_desc("Density (pulses per second)")
        .y_desc("Share of one core (%)")
        .draw()?;
    for ((name, points), colour) in curves.iter().zip(COLOURS) {
        let style = colour.stroke_width(3);
        (chart.draw_series(LineSeries::new(points.iter().copied(), style))?)
            .label(*name)
            .legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], style));
    }
    (chart.configure_series_labels())
        .position(SeriesLabelPosition::UpperLeft)
        .label_font((FONT, 16))
        .background_style(WHITE)
        .draw()?;
    area.present()?;
    Ok(path.clone())
}
