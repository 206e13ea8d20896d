//! What a tail is fitted to, and the corrections that bring it there.

use std::ops::Range;

use crate::room::analysis::check::DecayMap;
use crate::room::analysis::decay::{self, Decay};
use crate::room::bands::BANDS;
use crate::room::contour::{Contour, Envelope};
use crate::room::controls::Shaping;
use crate::room::dimensions::FRAMES;
use crate::room::tail::network::{Colouring, TailModel, TailsModel};

/// The share of an error that one round corrects.
const DAMPING: f32 = 0.8;

/// One channel of the recording, at the model's rate and level.
pub struct Target<'a> {
    pub samples: &'a [f32],
    /// The direct sound and the early part, as the model plays them.
    pub start: Vec<f32>,
    pub contour: &'a Contour,
    /// What a close fit follows. The basic fit has none.
    pub map: Option<&'a DecayMap>,
    /// How long the early part keeps the bass.
    pub bass_s: f32,
    pub lowpass_hz: Option<f32>,
    pub sample_rate_hz: u32,
}

/// The first `frames` of the model's response with these tails, for each of `targets`.
pub fn render(targets: &[Target], tails: &TailsModel, frames: usize) -> Vec<Vec<f32>> {
    let mut sides = tails.response(
        &Envelope::new(targets[0].contour, &Shaping::NATURAL),
        frames,
    );
    for (response, target) in sides.iter_mut().zip(targets) {
        (response.iter_mut().zip(&target.start)).for_each(|(x, start)| *x += start);
    }
    sides
}

impl Target<'_> {
    /// The decay of the recording and of `rendered`, both until the recording meets its noise floor.
    pub fn decays(&self, rendered: &[f32]) -> [Decay; 2] {
        let rate = self.sample_rate_hz;
        let octaves = decay::octave_energies(self.samples, rate);
        let ends: Vec<_> = octaves
            .iter()
            .map(|o| decay::usable_length(o, rate))
            .collect();
        [self.samples, rendered].map(|response| Decay::up_to(response, &ends, rate))
    }
}

/// Decibels for each band of each frame.
#[derive(Clone)]
pub struct Corrections {
    pub db: [[f32; BANDS]; FRAMES],
    pub limits_db: Range<f32>,
}

impl Corrections {
    /// Takes most of an error off a gain.
    pub fn reduce(&mut self, frame: usize, band: usize, error_db: f32) {
        let db = &mut self.db[frame][band];
        *db = (*db - DAMPING * error_db).clamp(self.limits_db.start, self.limits_db.end);
    }

    pub fn applied(&self, smooth: &TailModel) -> TailModel {
        let mut tail = smooth.clone();
        if let Colouring::Bands { gains_db, .. } = &mut tail.colouring {
            for (db, correction) in (gains_db.iter_mut().flatten()).zip(self.db.as_flattened()) {
                *db += correction;
            }
        }
        tail
    }
}
