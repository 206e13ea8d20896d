//! The last step of the default fit: the smallest change of frame gains that gives each octave the
//! recording's T30, early decay time and late energy.

use std::array::from_fn;
use std::f32::consts::SQRT_2;

use super::Target;
use super::corrected::{Corrections, correct_gain};
use crate::CHUNK;
use crate::level::{db_to_gain, dot};
use crate::room::FRAMES;
use crate::room::analysis::bands::{BANDS, centre_hz};
use crate::room::analysis::decay::{self, Figures, OCTAVES_HZ, chunk_s, octave_energies};

/// Errors this small count as a match: T30 and early decay time as shares, and late energy.
const GOOD_T30: f32 = 0.01;
const GOOD_EARLY_DECAY: f32 = 0.02;
const GOOD_LATE_DB: f32 = 0.25;

/// The trial change by which a frame's effect is found, and the largest change in one round.
const PROBE_DB: f32 = 0.5;
const LARGEST_STEP_DB: f32 = 2.5;
/// What a change of 1 dB in one frame costs, against an error that only just counts as a match.
const RIDGE: f32 = 0.3;
const SWEEPS: usize = 30;

/// The three errors, each in units of a match.
type Errors = [f32; 3];

/// What the recording measures in one octave.
pub struct Octave {
    index: usize,
    figures: Figures,
    /// The energy of the direct sound and the early part, in each chunk that is compared.
    start: Vec<f32>,
}

/// The octaves that hold a decay, as measured over the first `frames`.
pub fn goals(target: &Target, frames: usize) -> Vec<Octave> {
    let rate = target.sample_rate_hz;
    let octave = |(index, (energies, mut start)): (usize, (Vec<f32>, Vec<f32>))| {
        let end = decay::usable_length(&energies, rate).min(frames / CHUNK);
        start.resize(end, 0.0);
        Some(Octave {
            index,
            figures: Figures::of(&energies, end, rate)?,
            start,
        })
    };
    let [all, starts] = [target.samples, &target.start].map(|x| octave_energies(x, rate));
    let both = all.into_iter().zip(starts);
    both.enumerate().filter_map(octave).collect()
}

impl Octave {
    /// Corrects this octave's bands, and returns its largest error before that, where 1 is a match.
    pub fn correct(&self, target: &Target, rendered: &[Vec<f32>], gains: &mut Corrections) -> f32 {
        let energies = &rendered[self.index][..self.start.len()];
        let Some(errors) = self.errors(energies, target.sample_rate_hz) else {
            return 0.0;
        };
        let worst = (errors.iter()).fold(0f32, |worst, error| worst.max(error.abs()));
        if worst > 1.0 {
            let edges_hz = OCTAVES_HZ[self.index] / SQRT_2..OCTAVES_HZ[self.index] * SQRT_2;
            let excess_db = least_cause(&self.effects(target, energies, errors), errors);
            for band in (0..BANDS).filter(|&band| edges_hz.contains(&centre_hz(band))) {
                for (gains, db) in gains.iter_mut().zip(excess_db) {
                    correct_gain(
                        &mut gains[band],
                        db.clamp(-LARGEST_STEP_DB, LARGEST_STEP_DB),
                    );
                }
            }
        }
        worst
    }

    fn errors(&self, energies: &[f32], rate: u32) -> Option<Errors> {
        let (got, wanted) = (Figures::of(energies, energies.len(), rate)?, self.figures);
        Some([
            (got.t30_s / wanted.t30_s).ln() / GOOD_T30,
            (got.early_decay_s / wanted.early_decay_s).ln() / GOOD_EARLY_DECAY,
            (got.late_db - wanted.late_db) / GOOD_LATE_DB,
        ])
    }

    /// How each error moves with a decibel in each frame, judged by scaling the tail's energy there.
    fn effects(&self, target: &Target, energies: &[f32], errors: Errors) -> [[f32; FRAMES]; 3] {
        let (contour, rate) = (target.contour, target.sample_rate_hz);
        let centre = |frame: usize| contour.centre_s(frame) / chunk_s(rate);
        let rise = db_to_gain(PROBE_DB).powi(2) - 1.0;
        let by_frame: [Errors; FRAMES] = from_fn(|frame| {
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
            let moved = self.errors(&raised, rate).unwrap_or(errors);
            from_fn(|figure| (moved[figure] - errors[figure]) / PROBE_DB)
        });
        from_fn(|figure| by_frame.map(|effects| effects[figure]))
    }
}

/// The smallest gains that explain `errors`: ridge regression, by Kaczmarz's method.
fn least_cause(effects: &[[f32; FRAMES]; 3], errors: Errors) -> [f32; FRAMES] {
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
