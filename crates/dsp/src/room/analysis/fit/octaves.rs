//! The last step of the default fit: the smallest change of frame gains that gives each octave the
//! recording's T30, early decay time and late energy, and in a close fit its decay map too.

use std::array::from_fn;

use super::target::{Corrections, Target};
use crate::CHUNK;
use crate::room::analysis::check::{self, Cell, OCTAVES};
use crate::room::analysis::decay::{self, Figures, chunk_s};
use crate::room::bands::{BANDS, centre_hz};
use crate::room::dimensions::FRAMES;
use crate::signal::level::{db_to_gain, dot};

/// Errors this small count as a match: T30 and early decay time as shares, and late energy.
const GOOD_T30: f32 = 0.01;
const GOOD_EARLY_DECAY: f32 = 0.02;
const GOOD_LATE_DB: f32 = 0.25;
const GOOD_CELL_DB: f32 = 1.0;

/// The trial change by which a frame's effect is found, and the largest change in one round.
const PROBE_DB: f32 = 0.5;
const LARGEST_STEP_DB: f32 = 2.5;
/// What a change of 1 dB in one frame costs, against an error that only just counts as a match.
const RIDGE: f32 = 0.3;
const SWEEPS: usize = 30;

/// What the recording measures in one octave.
pub struct Octave {
    index: usize,
    /// If it holds a decay, with the chunks over which they were taken.
    figures: Option<(Figures, usize)>,
    /// None in the basic fit.
    cells: Vec<Cell>,
    /// The energy of the direct sound and the early part, in each chunk that is compared.
    start: Vec<f32>,
}

/// The octaves as measured over the first `frames`.
pub fn goals(target: &Target, frames: usize) -> Vec<Octave> {
    let rate = target.sample_rate_hz;
    let octave = |(index, (energies, mut start)): (usize, (Vec<f32>, Vec<f32>))| {
        let end = decay::usable_length(&energies, rate).min(frames / CHUNK);
        let has_t30 = (1..OCTAVES - 1).contains(&index);
        let cells = target.map.iter().flat_map(|map| &map.cells[index]);
        start.resize(frames / CHUNK, 0.0);
        Octave {
            index,
            figures: Figures::of(&energies, end, rate)
                .filter(|_| has_t30)
                .zip(Some(end)),
            cells: cells
                .filter(|cell| cell.chunks.end <= start.len())
                .cloned()
                .collect(),
            start,
        }
    };
    let [all, starts] = [target.samples, &target.start].map(|x| check::energies(x, rate));
    all.into_iter()
        .zip(starts)
        .enumerate()
        .map(octave)
        .collect()
}

impl Octave {
    /// Corrects this octave's bands, and returns its largest error before that, where 1 is a match.
    pub fn correct(&self, target: &Target, rendered: &[Vec<f32>], gains: &mut Corrections) -> f32 {
        let energies = &rendered[self.index][..self.start.len()];
        let errors = self.errors(energies, target.sample_rate_hz);
        let worst = (errors.iter()).fold(0f32, |worst, error| worst.max(error.abs()));
        if worst > 1.0 {
            let excess_db = least_cause(&self.effects(target, energies, &errors), errors);
            for band in (0..BANDS).filter(|&band| check::octave_of(centre_hz(band)) == self.index) {
                for (frame, db) in excess_db.into_iter().enumerate() {
                    gains.reduce(frame, band, db.clamp(-LARGEST_STEP_DB, LARGEST_STEP_DB));
                }
            }
        }
        worst
    }

    /// The errors of the three figures and of each cell, in units of a match.
    fn errors(&self, energies: &[f32], rate: u32) -> Vec<f32> {
        let figures = self.figures.and_then(|(wanted, end)| {
            let got = Figures::of(energies, end, rate)?;
            Some([
                (got.t30_s / wanted.t30_s).ln() / GOOD_T30,
                (got.early_decay_s / wanted.early_decay_s).ln() / GOOD_EARLY_DECAY,
                (got.late_db - wanted.late_db) / GOOD_LATE_DB,
            ])
        });
        let cells = self
            .cells
            .iter()
            .map(|cell| cell.error_db(energies) / GOOD_CELL_DB);
        figures
            .unwrap_or_default()
            .into_iter()
            .chain(cells)
            .collect()
    }

    /// How each error moves with a decibel in each frame, judged by scaling the tail's energy there.
    fn effects(&self, target: &Target, energies: &[f32], errors: &[f32]) -> Vec<[f32; FRAMES]> {
        let (contour, rate) = (target.contour, target.sample_rate_hz);
        let centre = |frame: usize| contour.centre_s(frame) / chunk_s(rate);
        let rise = db_to_gain(PROBE_DB).powi(2) - 1.0;
        let by_frame: [Vec<f32>; FRAMES] = from_fn(|frame| {
            let before = (frame > 0).then(|| centre(frame - 1));
            let after = (frame + 1 < FRAMES).then(|| centre(frame + 1));
            let mut raised = energies.to_vec();
            let reach = after.map_or(usize::MAX, |after| after as usize);
            let chunks = raised.iter_mut().zip(&self.start).enumerate().take(reach);
            for (chunk, (energy, start)) in chunks.skip(before.map_or(0, |b| b as usize + 1)) {
                let offset = chunk as f32 - centre(frame);
                let neighbour = if offset < 0.0 { before } else { after };
                let share = neighbour.map_or(1.0, |at| 1.0 - offset / (at - centre(frame)));
                *energy += rise * share * (*energy - start).max(0.0);
            }
            self.errors(&raised, rate)
        });
        let effect = |(index, error): (usize, &f32)| {
            from_fn(|frame| (by_frame[frame][index] - error) / PROBE_DB)
        };
        errors.iter().enumerate().map(effect).collect()
    }
}

/// The smallest gains that explain `errors`: ridge regression, by Kaczmarz's method.
fn least_cause(effects: &[[f32; FRAMES]], errors: Vec<f32>) -> [f32; FRAMES] {
    let (mut gains_db, mut unexplained) = ([0.0; FRAMES], errors);
    for _ in 0..SWEEPS {
        for (effect, error) in effects.iter().zip(&mut unexplained) {
            let step = (*error - dot(effect, &gains_db)) / (dot(effect, effect) + RIDGE);
            *error -= RIDGE * step;
            (gains_db.iter_mut().zip(effect)).for_each(|(db, effect)| *db += step * effect);
        }
    }
    gains_db
}
