//! Compares a model's response with the recording, over time and frequency.

use std::f32::consts::SQRT_2;
use std::ops::Range;

use super::decay::{self, Decay, chunks, mean};
use super::response::onset;
use crate::room::bands::{self, HEARD_HZ};
use crate::signal::level::power_to_db;

/// The octaves from 62.5 Hz to 16 kHz. All but the outer two have a T30.
pub const OCTAVES: usize = 9;

/// Time is cut at the end of the direct sound, then here, and at each half octave from here on.
const DIRECT_S: f32 = 0.01;
const FIRST_CUT_S: f32 = 0.05;

/// What lies this far below the loudest reverberation is masked by it.
const MASKED_DB: f32 = -50.0;
/// What lies less than this above the recording's noise floor need not be played.
const ABOVE_NOISE_DB: f32 = 10.0;
/// What comes this near to being heard is followed too, to be on the safe side.
const MARGIN_DB: f32 = 1.5;

/// Why a recording is played by convolution.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Mismatch {
    /// It is a cabinet or a filter.
    #[error("it has no reverberation to model")]
    NoReverberation,
    /// It swells, holds its level or holds several sounds.
    #[error("it does not decay as a room does")]
    NoDecay,
    /// The model cannot run at this sample rate.
    #[error("the model cannot play at this sample rate")]
    SampleRate,
    /// The root mean square of the model's errors over octaves and time, in decibels.
    #[error("the model's decay is {0:.1} dB off")]
    Decay(f32),
    /// The most that the model is too loud in any octave at any time, in decibels.
    #[error("the model is {0:.1} dB too loud in places")]
    Surplus(f32),
    /// The model's largest error in T30, in percent.
    #[error("the model's decay time is {0:.0} % off")]
    DecayTime(f32),
    /// The model's sides are not as alike as the recording's.
    #[error("the model's stereo image is wrong")]
    Coherence,
    /// It holds distinct echoes or a spring's chirps.
    #[error("the model would change its echoes")]
    Echoes,
    /// It takes over 40 s to fall by 60 dB, most of which the model would leave to its loop.
    #[error("it decays too slowly for the model")]
    SlowDecay,
}

pub fn centre_hz(octave: usize) -> f32 {
    62.5 * (octave as f32).exp2()
}

/// The octave that holds `frequency_hz`, or the nearest.
pub fn octave_of(frequency_hz: f32) -> usize {
    ((frequency_hz / centre_hz(0)).log2().round() as usize).min(OCTAVES - 1)
}

/// The energy of each octave in every chunk.
pub fn energies(samples: &[f32], rate: u32) -> Vec<Vec<f32>> {
    let edges_hz = |hz: f32| [hz / SQRT_2, (hz * SQRT_2).min(HEARD_HZ[1])];
    let edges_hz: [_; OCTAVES] = std::array::from_fn(|octave| edges_hz(centre_hz(octave)));
    bands::energies(samples, &edges_hz, rate)
}

/// One octave over one stretch of time.
#[derive(Clone)]
pub struct Cell {
    pub chunks: Range<usize>,
    /// The recording's level, or if that is not heard, at least the masked level.
    level_db: f32,
    /// If not, a model may be as much quieter as it likes.
    pub is_heard: bool,
}

impl Cell {
    /// How much too loud a model with these `energies` is.
    pub fn error_db(&self, energies: &[f32]) -> f32 {
        let error_db = power_to_db(mean_over(energies, &self.chunks)) - self.level_db;
        if self.is_heard {
            error_db
        } else {
            error_db.max(0.0)
        }
    }
}

/// With silence past the end.
fn mean_over(energies: &[f32], span: &Range<usize>) -> f32 {
    let known = energies.iter().take(span.end).skip(span.start);
    known.sum::<f32>() / span.len().max(1) as f32
}

/// One channel of a recording, in cells.
pub struct DecayMap {
    pub energies: Vec<Vec<f32>>,
    /// For each octave; none for one that the sample rate cannot hold.
    pub cells: Vec<Vec<Cell>>,
    masked_db: f32,
    onset: usize,
    rate: u32,
}

impl DecayMap {
    pub fn new(samples: &[f32], rate: u32) -> Self {
        /// No cell is cut within this share of the end.
        const LAST_SHARE: f32 = 0.9;
        const HIGHEST_CENTRE: f32 = 0.4;
        let (energies, first) = (energies(samples, rate), onset(samples));
        let length = energies[0].len();
        let length_s = (samples.len() - first) as f32 / rate as f32;
        let later_s = std::iter::successors(Some(FIRST_CUT_S), |time_s| Some(time_s * SQRT_2));
        let cuts_s = [DIRECT_S].into_iter().chain(later_s);
        let cuts = (cuts_s.take_while(|&time_s| time_s < LAST_SHARE * length_s))
            .map(|time_s| chunks(first as f32 / rate as f32 + time_s, rate));
        let cuts: Vec<usize> = [0].into_iter().chain(cuts).chain([length]).collect();
        let spans = || cuts.windows(2).map(|ends| ends[0]..ends[1]);
        let loudest = |octave| {
            spans()
                .skip(1)
                .map(|span| mean_over(octave, &span))
                .fold(0.0, f32::max)
        };
        let loudest = energies
            .iter()
            .map(|octave| loudest(octave))
            .fold(0.0, f32::max);
        let masked_db = power_to_db(loudest) + MASKED_DB;
        let cells = |(octave, energies): (usize, &Vec<f32>)| {
            let heard_db = masked_db.max(noise_db(energies, rate) + ABOVE_NOISE_DB) - MARGIN_DB;
            let cell = |chunks: Range<usize>| {
                let level_db = power_to_db(mean_over(energies, &chunks));
                Cell {
                    chunks,
                    level_db: if level_db > heard_db {
                        level_db
                    } else {
                        level_db.max(masked_db)
                    },
                    is_heard: level_db > heard_db,
                }
            };
            let fits = centre_hz(octave) < HIGHEST_CENTRE * rate as f32;
            spans().filter(|_| fits).map(cell).collect()
        };
        Self {
            cells: energies.iter().enumerate().map(cells).collect(),
            energies,
            masked_db,
            onset: first,
            rate,
        }
    }

    /// The chunks until an octave is last heard.
    pub fn heard_length(&self, octave: usize) -> usize {
        let last = self.cells[octave].iter().rfind(|cell| cell.is_heard);
        last.map_or(0, |cell| cell.chunks.end)
    }

    /// The most that an octave falls from the `looped` chunks to as many after them, as far as
    /// that is heard.
    pub fn fall_db(&self, looped: Range<usize>) -> f32 {
        let next = looped.end..(looped.end + looped.len()).min(self.energies[0].len());
        let level_db = |energies, span| power_to_db(mean_over(energies, span)).max(self.masked_db);
        let fall_db = |energies| level_db(energies, &looped) - level_db(energies, &next);
        let octaves = self.energies.iter().filter(|_| !next.is_empty());
        octaves
            .map(|energies| fall_db(energies))
            .fold(0.0, f32::max)
    }

    /// The root mean square of the errors where the recording is heard, and the largest surplus.
    pub fn errors_db(&self, rendered: &[Vec<f32>]) -> [f32; 2] {
        let (mut squares, mut surplus_db) = (Vec::new(), 0f32);
        for (cells, energies) in self.cells.iter().zip(rendered) {
            for cell in cells {
                let error_db = cell.error_db(energies);
                squares.extend(cell.is_heard.then_some(error_db * error_db));
                surplus_db = surplus_db.max(error_db);
            }
        }
        [mean(&squares).sqrt(), surplus_db]
    }

    /// How far the recording's level jumps about where the model's does not, in windows as short
    /// as the ear's, in decibels. Two noises differ by about 1.
    fn roughness_db(&self, rendered: &[Vec<f32>]) -> f32 {
        const WINDOW_S: f32 = 0.012;
        /// Those wide enough for noise to hold a steady level in such a window.
        const STEADY_OCTAVES: Range<usize> = 5..8;
        /// Echoes count down to this far above the masked level.
        const CLEAR_DB: f32 = 20.0;
        let window = chunks(WINDOW_S, self.rate).max(1);
        let levels_db = |all: &[Vec<f32>]| -> Vec<f32> {
            let sum = |start| {
                (all[STEADY_OCTAVES].iter())
                    .map(|o| mean_over(&o[start..], &(0..window)))
                    .sum()
            };
            let starts = chunks(decay::LATE_S, self.rate)..self.energies[0].len();
            starts.step_by(window).map(sum).map(power_to_db).collect()
        };
        let pairs = levels_db(&self.energies)
            .into_iter()
            .zip(levels_db(rendered));
        let clear_db = self.masked_db + CLEAR_DB;
        let error = |(a, b): (f32, f32)| {
            (a.max(b) > clear_db).then(|| (a.max(clear_db) - b.max(clear_db)).powi(2))
        };
        mean(&pairs.filter_map(error).collect::<Vec<_>>()).sqrt()
    }

    /// Whether a model has a peak so far above the recording's that it seems to start later.
    pub fn has_spike(&self, rendered: &[f32]) -> bool {
        onset(rendered) > self.onset + crate::CHUNK
    }

    /// What is wrong with a model's response, if anything that would be heard.
    pub fn mismatch(
        &self,
        rendered: &[f32],
        [measured, modelled]: &[Decay; 2],
    ) -> Option<Mismatch> {
        const MOST_ERROR_DB: f32 = 1.3;
        const MOST_SURPLUS_DB: f32 = 5.5;
        /// The least change of a decay time that is heard.
        const MOST_T30_PERCENT: f32 = 5.0;
        const MOST_ROUGHNESS_DB: f32 = 3.0;
        let has_spike = self.has_spike(rendered);
        let rendered = energies(rendered, self.rate);
        let [error_db, surplus_db] = self.errors_db(&rendered);
        let is_heard =
            |&octave: &usize| self.heard_length(octave + 1) > chunks(decay::LATE_S, self.rate);
        let percent =
            |o: usize| Some(100.0 * (modelled.t30_s[o]? / measured.t30_s[o]? - 1.0).abs());
        let percent = (0..measured.t30_s.len())
            .filter(is_heard)
            .filter_map(percent)
            .fold(0.0, f32::max);
        [
            (error_db > MOST_ERROR_DB, Mismatch::Decay(error_db)),
            (surplus_db > MOST_SURPLUS_DB, Mismatch::Surplus(surplus_db)),
            (percent > MOST_T30_PERCENT, Mismatch::DecayTime(percent)),
            (
                has_spike || self.roughness_db(&rendered) > MOST_ROUGHNESS_DB,
                Mismatch::Echoes,
            ),
        ]
        .into_iter()
        .find_map(|(is_wrong, mismatch)| is_wrong.then_some(mismatch))
    }
}

/// The level that a recording ends at, or that of a steady floor before it was padded with silence.
fn noise_db(energies: &[f32], rate: u32) -> f32 {
    const PADDING_DB: f32 = 120.0;
    let (levels_db, final_db) = (
        decay::smoothed_db(energies, rate),
        decay::final_db(energies),
    );
    let is_padded = final_db < decay::maximum(&levels_db).1 - PADDING_DB;
    let floor_db = is_padded.then(|| decay::faded_floor_db(energies, &levels_db, rate));
    floor_db.flatten().unwrap_or(final_db)
}
