//! Spectrograms on a logarithmic frequency axis.

use plotters::prelude::*;
use velvet_dsp::level::power_to_db;
use velvet_dsp::spectrum::{fast_size, for_each_frame};

use super::style::{self, Drawn, Scale};

const COLUMNS: usize = 600;
const ROWS: usize = 220;
const LOWEST_HZ: f64 = 40.0;
const HIGHEST_HZ: f64 = 20_000.0;
/// A frame lasts this long, or this share of a short sound.
const FRAME_S: f64 = 0.04;
const FEWEST_FRAMES: usize = 8;
const RANGE_DB: f32 = 80.0;
/// From silence to the top, evenly spaced and ever lighter.
const GRADIENT: [[f32; 3]; 5] = [
    [8.0, 6.0, 24.0],
    [70.0, 20.0, 115.0],
    [180.0, 55.0, 110.0],
    [248.0, 140.0, 80.0],
    [255.0, 250.0, 200.0],
];

pub struct Spectrogram {
    /// Power per hertz, from the lowest row up. Never empty.
    columns_db: Vec<[f32; ROWS]>,
    duration_s: f64,
    highest_hz: f64,
}

impl Spectrogram {
    pub fn of(samples: &[f32], sample_rate_hz: u32) -> Self {
        let rate_hz = f64::from(sample_rate_hz);
        let size = fast_size(((FRAME_S * rate_hz) as usize).min(samples.len() / FEWEST_FRAMES));
        let (highest_hz, bin_hz) = (HIGHEST_HZ.min(rate_hz / 2.0), rate_hz / size as f64);
        let edge = |row: usize| {
            let hz = LOWEST_HZ * (highest_hz / LOWEST_HZ).powf(row as f64 / ROWS as f64);
            ((hz / bin_hz).round() as usize).min(size / 2)
        };
        let edges: Vec<usize> = (0..=ROWS).map(edge).collect();

        // Each column shows the one frame at its centre, so the first and last reach into silence.
        let mut frames = Vec::with_capacity(COLUMNS * size);
        for column in 0..COLUMNS {
            let centre = (2 * column + 1) * samples.len() / (2 * COLUMNS);
            frames.resize(frames.len() + (size / 2).saturating_sub(centre), 0.0);
            let end = samples.len().min(centre + size / 2);
            frames.extend_from_slice(&samples[centre.saturating_sub(size / 2)..end]);
            frames.resize((column + 1) * size, 0.0);
        }
        let mut columns_db = Vec::with_capacity(COLUMNS);
        for_each_frame(&frames, size, size, |bins| {
            columns_db.push(std::array::from_fn(|row| {
                let band = &bins[edges[row]..edges[row + 1].max(edges[row] + 1)];
                power_to_db(band.iter().sum::<f32>() / (band.len() as f32 * bin_hz as f32))
            }));
        });
        Self {
            columns_db,
            duration_s: samples.len() as f64 / rate_hz,
            highest_hz,
        }
    }

    pub fn top_db(&self) -> f32 {
        // The floor keeps silence dark.
        let floor_db = power_to_db(0.0) + RANGE_DB;
        (self.columns_db.as_flattened().iter()).fold(floor_db, |top, &level| top.max(level))
    }

    pub fn draw<'a, B: DrawingBackend + 'a>(
        &self,
        builder: &mut ChartBuilder<'a, '_, B>,
        top_db: f32,
    ) -> Drawn<B> {
        let time = ("Time (s)", Scale::linear(0.0, self.duration_s));
        let frequency = Scale::logarithmic(LOWEST_HZ, self.highest_hz);
        let chart = style::chart(builder, time, ("Frequency (Hz)", frequency))?;
        let area = chart.plotting_area().strip_coord_spec();
        let (width, height) = area.dim_in_pixel();
        let mut pixels = Vec::new();
        for y in (0..height as usize).rev() {
            for x in 0..width as usize {
                let column = &self.columns_db[x * COLUMNS / width as usize];
                let level_db = column[y * ROWS / height as usize];
                pixels.extend(colour(1.0 + (level_db - top_db) / RANGE_DB));
            }
        }
        let picture: Option<BitMapElement<_>> =
            BitMapElement::with_owned_buffer((0, 0), (width, height), pixels);
        picture.map_or(Ok(()), |picture| area.draw(&picture))
    }
}

fn colour(share: f32) -> [u8; 3] {
    let place = share.clamp(0.0, 1.0) * (GRADIENT.len() - 1) as f32;
    let below = (place as usize).min(GRADIENT.len() - 2);
    let (from, to, blend) = (GRADIENT[below], GRADIENT[below + 1], place - below as f32);
    [0, 1, 2].map(|part| (from[part] + blend * (to[part] - from[part])) as u8)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tone_lights_the_row_of_its_frequency_while_it_sounds() {
        let phase_step = std::f32::consts::TAU * 2_000.0 / 48_000.0;
        let mut samples: Vec<f32> = (0..24_000).map(|n| (phase_step * n as f32).sin()).collect();
        samples.resize(48_000, 0.0);
        let picture = Spectrogram::of(&samples, 48_000);
        let row = Scale::logarithmic(LOWEST_HZ, HIGHEST_HZ).share(2_000.0) * ROWS as f64;
        let below_top = |column: usize, row| picture.top_db() - picture.columns_db[column][row];
        assert!(below_top(COLUMNS / 4, row as usize) < 6.0);
        assert!(below_top(COLUMNS / 4, row as usize + 20) > 50.0);
        assert!(below_top(3 * COLUMNS / 4, row as usize) > RANGE_DB);
    }
}
