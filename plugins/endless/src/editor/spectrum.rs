//! The spectrum of what was captured against that of the output.

use std::collections::VecDeque;
use std::ops::Range;

use egui::Rect;
use velvet_dsp::audio::Frames;
use velvet_dsp::level::{dot, power_to_db};
use velvet_dsp::parameter::Values;
use velvet_dsp::spectrum::{Transform, hann};
use velvet_dsp::sustain::parameters::METHOD;
use velvet_dsp::sustain::{Capture, Method, Take};
use velvet_kit::ui::{Axis, Canvas, heading_of, theme};

use crate::monitor::Monitor;

const SIZE: usize = 8_192;
const POINTS: usize = 240;
const LOWEST_HZ: f32 = 20.0;
const HIGHEST_HZ: f32 = 20_000.0;
/// Each point holds the power in a band this wide, so that pink noise reads flat.
const BAND_OCTAVES: f32 = 1.0 / 8.0;
const FLOOR_DB: f32 = -80.0;
/// Enough frames of a long region for a steady curve.
const MOST_FRAMES: usize = 16;
const AVERAGING_S: f32 = 0.25;
/// After this long with no samples, the host has stopped processing.
const STALLED_S: f64 = 0.5;

/// The power at each point.
type Curve = Vec<f32>;

#[derive(Default)]
pub struct Spectrum {
    /// Made when first needed, so that an editor that is never opened costs nothing.
    analyser: Option<Analyser>,
    /// The take's ID and the frames that `source` was measured on.
    measured: (u64, Range<usize>),
    source: Curve,
    output: Curve,
    recent: [VecDeque<f32>; 2],
    heard_at_s: f64,
}

fn frequency_hz(point: usize) -> f32 {
    LOWEST_HZ * (HIGHEST_HZ / LOWEST_HZ).powf(point as f32 / (POINTS - 1) as f32)
}

fn points(curve: &Curve) -> impl Iterator<Item = (f32, f32)> {
    let point = |(index, &power)| (frequency_hz(index), power_to_db(power));
    curve.iter().enumerate().map(point)
}

impl Spectrum {
    pub fn show(
        &mut self,
        canvas: &mut Canvas,
        rect: Rect,
        capture: Option<&Capture>,
        values: &Values,
        monitor: &Monitor,
    ) {
        self.listen(canvas, monitor);
        match capture {
            Some(capture) => self.measure(&capture.take, capture.recipe.region()),
            None => (self.source, self.measured) = Default::default(),
        }
        let inside = canvas.display(rect, "Spectrum");
        let source = if values.choice::<Method>(METHOD).is_texture() {
            "Region"
        } else {
            "Segment"
        };
        let entries = [(source, theme::MUTED), ("Output", canvas.accent)];
        canvas.legend(heading_of(rect), &entries);
        let plot = canvas.plot(
            inside,
            Axis::frequency(),
            Axis::linear(FLOOR_DB..=0.0, "dB"),
        );
        plot.fill(points(&self.output), canvas.accent);
        plot.line(points(&self.source), egui::Stroke::new(1.0, theme::MUTED));
        plot.curve(points(&self.output), canvas.accent);
    }

    fn listen(&mut self, canvas: &Canvas, monitor: &Monitor) {
        let (now_s, rate_hz) = (
            canvas.ui.input(|input| input.time),
            monitor.sample_rate_hz(),
        );
        let mut arrived = 0;
        monitor.output.drain(|frame| {
            self.recent
                .iter_mut()
                .zip(frame)
                .for_each(|(side, sample)| side.push_back(sample));
            arrived += 1;
        });
        if arrived > 0 {
            let analyser = self.analyser.get_or_insert_with(Analyser::new);
            for side in &mut self.recent {
                side.drain(..side.len().saturating_sub(SIZE));
                analyser.add(side.make_contiguous());
            }
            let weight = 1.0 - (-(arrived as f32) / (AVERAGING_S * rate_hz as f32)).exp();
            self.output.resize(POINTS, 0.0);
            for (average, power) in self.output.iter_mut().zip(analyser.take_curve(rate_hz)) {
                *average += weight * (power - *average);
            }
            self.heard_at_s = now_s;
        }
        let is_flowing = (0.0..STALLED_S).contains(&(now_s - self.heard_at_s));
        if is_flowing
            && self
                .output
                .iter()
                .any(|&power| power_to_db(power) > FLOOR_DB)
        {
            canvas.animate();
        } else {
            self.output.clear();
        }
    }

    fn measure(&mut self, take: &Take, frames: Range<usize>) {
        if self.measured == (take.id(), frames.clone()) {
            return;
        }
        let analyser = self.analyser.get_or_insert_with(Analyser::new);
        let mut samples = vec![0.0; frames.len().min(SIZE)];
        let slack = frames.len() - samples.len();
        let count = (1 + slack.div_ceil(SIZE / 2)).min(MOST_FRAMES);
        for index in 0..count {
            for side in 0..take.channel_count() {
                take.read(
                    side,
                    frames.start + slack * index / (count - 1).max(1),
                    &mut samples,
                );
                analyser.add(&samples);
            }
        }
        (self.source, self.measured) = (
            analyser.take_curve(take.sample_rate_hz()),
            (take.id(), frames),
        );
    }
}

/// Averages the power spectra of frames.
struct Analyser {
    transform: Transform,
    window: Vec<f32>,
    sums: Vec<f32>,
    count: usize,
}

impl Analyser {
    fn new() -> Self {
        Self {
            transform: Transform::new(SIZE),
            window: Vec::new(),
            sums: vec![0.0; SIZE / 2 + 1],
            count: 0,
        }
    }

    /// Takes in a frame of at most [`SIZE`] samples.
    fn add(&mut self, samples: &[f32]) {
        if self.window.len() != samples.len() {
            self.window = hann(samples.len());
        }
        let scale = 2.0 / (SIZE as f32 * dot(&self.window, &self.window).max(f32::MIN_POSITIVE));
        let bins = self
            .transform
            .of(samples.iter().zip(&self.window).map(|(x, w)| x * w));
        self.sums
            .iter_mut()
            .zip(bins)
            .for_each(|(sum, bin)| *sum += scale * bin.norm_sqr());
        self.count += 1;
    }

    /// The mean of the frames since the last call.
    fn take_curve(&mut self, sample_rate_hz: u32) -> Curve {
        let half_band = (BAND_OCTAVES / 2.0).exp2();
        let band = |point| {
            // Bin k covers k to k + 1 on this scale, and counts by its share of the band.
            let centre = frequency_hz(point) * SIZE as f32 / sample_rate_hz as f32;
            let (low, high) = (centre / half_band + 0.5, centre * half_band + 0.5);
            let bins = self
                .sums
                .iter()
                .enumerate()
                .take(high.ceil() as usize)
                .skip(low as usize);
            let share = |bin: usize| high.min(bin as f32 + 1.0) - low.max(bin as f32);
            bins.map(|(bin, sum)| sum * share(bin)).sum::<f32>() / self.count.max(1) as f32
        };
        let curve = (0..POINTS).map(band).collect();
        self.sums.fill(0.0);
        self.count = 0;
        curve
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tone_reads_its_own_frequency_and_level_at_any_length_and_rate() {
        for (frames, rate_hz) in [(SIZE, 48_000), (2_000, 22_050), (SIZE, 192_000)] {
            let step = std::f32::consts::TAU * 2_000.0 / rate_hz as f32;
            let mut analyser = Analyser::new();
            analyser.add(
                &(0..frames)
                    .map(|n| 0.1 * (step * n as f32).sin())
                    .collect::<Vec<_>>(),
            );
            let curve = analyser.take_curve(rate_hz);
            let (hz, db) = points(&curve).max_by(|a, b| a.1.total_cmp(&b.1)).unwrap();
            assert!((hz / 2_000.0).log2().abs() < BAND_OCTAVES / 2.0, "{hz} Hz");
            assert!((db + 23.0).abs() < 0.2, "{db} dB");
        }
    }
}
