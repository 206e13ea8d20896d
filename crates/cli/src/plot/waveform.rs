//! Waveforms, as peak and RMS outlines.

use plotters::prelude::*;
use velvet_dsp::level::rms;

use super::style::{self, COLOURS, Drawn, Scale};

const MOST_COLUMNS: usize = 1_300;
const HEADROOM: f32 = 1.05;

struct Column {
    time_s: f64,
    lowest: f32,
    highest: f32,
    rms: f32,
}

pub struct Waveform {
    columns: Vec<Column>,
    duration_s: f64,
}

impl Waveform {
    pub fn of(samples: &[f32], sample_rate_hz: u32) -> Self {
        let frames_per_column = samples.len().div_ceil(MOST_COLUMNS).max(1);
        let seconds = |frames: usize| frames as f64 / f64::from(sample_rate_hz);
        let column = |(index, run): (usize, &[f32])| Column {
            time_s: seconds(index * frames_per_column),
            lowest: run.iter().copied().fold(0.0, f32::min),
            highest: run.iter().copied().fold(0.0, f32::max),
            rms: rms(run),
        };
        let runs = samples.chunks(frames_per_column).enumerate();
        Self {
            columns: runs.map(column).collect(),
            duration_s: seconds(samples.len()),
        }
    }

    pub fn peak(&self) -> f32 {
        let peaks = self.columns.iter().map(|c| c.highest.max(-c.lowest));
        peaks.fold(0.0, f32::max)
    }

    pub fn draw<'a, B: DrawingBackend + 'a>(
        &self,
        builder: &mut ChartBuilder<'a, '_, B>,
        peak: f32,
    ) -> Drawn<B> {
        let reach = f64::from(if peak > 0.0 { HEADROOM * peak } else { 1.0 });
        let time = ("Time (s)", Scale::linear(0.0, self.duration_s));
        let mut chart = style::chart(builder, time, ("Amplitude", Scale::linear(-reach, reach)))?;
        let peaks = self.outline(|c| (c.lowest, c.highest));
        let body = self.outline(|c| (c.lowest.max(-c.rms), c.highest.min(c.rms)));
        let (light, dark) = (COLOURS[5], COLOURS[0]);
        chart.draw_series([Polygon::new(peaks, light), Polygon::new(body, dark)])?;
        Ok(())
    }

    /// Along the top, and back along the bottom.
    fn outline(&self, span: impl Fn(&Column) -> (f32, f32)) -> Vec<(f64, f64)> {
        let top = self.columns.iter().map(|c| (c.time_s, span(c).1.into()));
        let bottom = self.columns.iter().map(|c| (c.time_s, span(c).0.into()));
        top.chain(bottom.rev()).collect()
    }
}
