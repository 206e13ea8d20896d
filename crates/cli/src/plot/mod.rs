//! Figures made of rows of panels, saved as PNG or SVG.

mod lines;
mod spectrogram;
mod style;
mod waveform;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow};
use image::ImageEncoder;
use image::codecs::png::PngEncoder;
use plotters::prelude::*;

pub use lines::{Axis, Line, Lines};
use spectrogram::Spectrogram;
use style::Area;
use waveform::Waveform;

const WIDTH: u32 = 1_400;
const ROW_HEIGHT: u32 = 320;
const TITLE_HEIGHT: u32 = 50;

/// The value parser for `--plot`, which refuses an unknown format before any work is done.
pub fn path(text: &str) -> Result<PathBuf, String> {
    let path = PathBuf::from(text);
    match has_extension(&path, "png") || has_extension(&path, "svg") {
        true => Ok(path),
        false => Err("the name must end in .png or .svg".into()),
    }
}

fn has_extension(path: &Path, wanted: &str) -> bool {
    path.extension()
        .is_some_and(|found| found.eq_ignore_ascii_case(wanted))
}

/// One chart. It keeps only what it will draw, however long the sound.
pub struct Panel {
    title: String,
    content: Content,
}

enum Content {
    Lines(Lines),
    Spectrogram(Spectrogram),
    Waveform(Waveform),
}

impl Panel {
    /// Curves with a legend.
    pub fn lines(title: &str, lines: Lines) -> Self {
        Self::new(title, Content::Lines(lines))
    }

    /// Level over time and logarithmic frequency. Those in one row share a colour scale.
    pub fn spectrogram(title: &str, samples: &[f32], sample_rate_hz: u32) -> Self {
        let spectrogram = Spectrogram::of(samples, sample_rate_hz);
        Self::new(title, Content::Spectrogram(spectrogram))
    }

    /// Peak and RMS outlines. Those in one row share an amplitude scale.
    pub fn waveform(title: &str, samples: &[f32], sample_rate_hz: u32) -> Self {
        let waveform = Waveform::of(samples, sample_rate_hz);
        Self::new(title, Content::Waveform(waveform))
    }

    fn new(title: &str, content: Content) -> Self {
        let title = title.into();
        Self { title, content }
    }

    fn draw<B: DrawingBackend>(&self, area: &Area<B>, row: &[Self]) -> style::Drawn<B> {
        let mut builder = style::frame(area, &self.title);
        match &self.content {
            Content::Lines(lines) => lines.draw(&mut builder),
            Content::Spectrogram(own) => {
                let tops = row.iter().filter_map(|panel| match &panel.content {
                    Content::Spectrogram(other) => Some(other.top_db()),
                    _ => None,
                });
                own.draw(&mut builder, tops.fold(f32::MIN, f32::max))
            }
            Content::Waveform(own) => {
                let peaks = row.iter().filter_map(|panel| match &panel.content {
                    Content::Waveform(other) => Some(other.peak()),
                    _ => None,
                });
                own.draw(&mut builder, peaks.fold(0.0, f32::max))
            }
        }
    }
}

/// A title above rows of panels.
pub struct Figure {
    title: String,
    rows: Vec<Vec<Panel>>,
}

impl Figure {
    pub fn new(title: &str) -> Self {
        let (title, rows) = (title.into(), Vec::new());
        Self { title, rows }
    }

    /// Adds panels side by side.
    pub fn row(mut self, panels: impl IntoIterator<Item = Panel>) -> Self {
        self.rows.push(panels.into_iter().collect());
        self
    }

    /// Writes SVG if the name ends in `.svg`, and otherwise PNG.
    pub fn save(&self, path: &Path) -> Result<()> {
        let encoded = match has_extension(path, "svg") {
            true => self.svg().map(String::into_bytes),
            false => self.png(),
        };
        let bytes = encoded.with_context(|| format!("cannot draw {}", path.display()))?;
        Ok(velvet_files::write_file(path, &bytes)?)
    }

    fn size(&self) -> (u32, u32) {
        (WIDTH, TITLE_HEIGHT + ROW_HEIGHT * self.rows.len() as u32)
    }

    fn svg(&self) -> Result<String> {
        let mut text = String::new();
        self.draw(SVGBackend::with_string(&mut text, self.size()).into_drawing_area())?;
        Ok(text)
    }

    fn png(&self) -> Result<Vec<u8>> {
        let (width, height) = self.size();
        let (mut pixels, mut bytes) = (vec![0; (3 * width * height) as usize], Vec::new());
        self.draw(BitMapBackend::with_buffer(&mut pixels, self.size()).into_drawing_area())?;
        PngEncoder::new(&mut bytes).write_image(&pixels, width, height, image::ColorType::Rgb8)?;
        Ok(bytes)
    }

    fn draw<B: DrawingBackend>(&self, page: Area<B>) -> Result<()> {
        style::install_font()?;
        let draw_all = || {
            page.fill(&WHITE)?;
            let (heading, body) = page.split_vertically(TITLE_HEIGHT);
            style::heading(&heading, &self.title)?;
            for (row, strip) in self
                .rows
                .iter()
                .zip(body.split_evenly((self.rows.len(), 1)))
            {
                for (panel, area) in row.iter().zip(strip.split_evenly((1, row.len()))) {
                    panel.draw(&area, row)?;
                }
            }
            page.present()
        };
        draw_all().map_err(|error| anyhow!("{error}"))
    }
}

#[cfg(test)]
mod tests;
