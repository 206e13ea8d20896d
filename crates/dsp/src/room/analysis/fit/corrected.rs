//! The default fit: band gains, corrected until the rendered response decays as the recording does.
//!
//! Gains worked out from the recording alone miss by several decibels, since sparse noise has a
//! spectrum of its own, allpass filters smear frames together and bands leak into each other.

use std::array::from_fn;

use std::ops::Range;

use super::curves::trusted_length;
use super::octaves::{self, Octave};
use super::{Target, start};
use crate::CHUNK;
use crate::level::power_to_db;
use crate::random::Random;
use crate::room::FRAMES;
use crate::room::analysis::bands::{self, BANDS, model_energies};
use crate::room::analysis::contour::FIRST_LOOPED_FRAME;
use crate::room::analysis::decay::{self, chunk_s, chunks};
use crate::room::analysis::response::frames;
use crate::room::play::allpass::prime_delay;
use crate::room::play::tail::{Colouring, TailModel, velvet};

/// Allpass delays as shares of the longest, which is this share of the decay time, within limits:
/// the cascade must die away faster than the room.
const ALLPASS_SHARES: [f32; 8] = [0.13, 0.18, 0.25, 0.34, 0.45, 0.6, 0.78, 1.0];
const ALLPASS_PER_DECAY: f32 = 0.012;
const LONGEST_ALLPASS_S: Range<f32> = 0.004..0.012;

/// Pulses in the time of the longest allpass delay, in the first frame and in the last.
const PULSES_PER_ALLPASS: [f32; 2] = [2.0, 0.8];

/// Rounds of matching each frame's energy, then of matching each octave's figures.
const FRAME_ROUNDS: usize = 7;
const OCTAVE_ROUNDS: usize = 8;
/// The share of an error that one round corrects.
const DAMPING: f32 = 0.8;
/// How far a gain may move from the smooth decay.
const CORRECTION_DB: Range<f32> = -20.0..12.0;

/// Some noise suits a room badly. Up to this many are tried, until one comes this near a match.
const NOISES: usize = 4;
const GOOD_ENOUGH: f32 = 1.5;

/// Decibels for each band of each frame.
pub type Corrections = [[f32; BANDS]; FRAMES];

pub fn fit(
    target: &Target,
    random: &mut Random,
    go_on: &mut dyn FnMut(f32) -> bool,
) -> Option<TailModel> {
    let goal = Goal::of(target);
    let mut best: Option<(f32, TailModel)> = None;
    for noise in 0..NOISES {
        let smooth = smooth_tail(target, random);
        let mut corrections = Corrections::default();
        for round in 0..FRAME_ROUNDS + OCTAVE_ROUNDS {
            // Most fits end with the first noise, so each gets half of the way that is left.
            let done = noise as f32 + round as f32 / (FRAME_ROUNDS + OCTAVE_ROUNDS) as f32;
            go_on(1.0 - (-done).exp2()).then_some(())?;
            let tail = corrected(&smooth, &corrections);
            let rendered = target.render(&tail, goal.frames);
            if round < FRAME_ROUNDS {
                goal.match_frames(&rendered, &mut corrections);
                continue;
            }
            let error = goal.match_octaves(&rendered, &mut corrections);
            if best.as_ref().is_none_or(|(least, _)| error < *least) {
                best = Some((error, tail));
            }
            if error < 1.0 {
                break;
            }
        }
        if best.as_ref().is_some_and(|(error, _)| *error < GOOD_ENOUGH) {
            break;
        }
    }
    best.map(|(_, tail)| tail)
}

/// New velvet noise, with gains that follow the contour.
fn smooth_tail(target: &Target, random: &mut Random) -> TailModel {
    let (contour, rate) = (target.contour, target.sample_rate_hz);
    let decay_s = 2.0 * contour.fall_time_s(&contour.middle, 30.0);
    let longest_s =
        (ALLPASS_PER_DECAY * decay_s).clamp(LONGEST_ALLPASS_S.start, LONGEST_ALLPASS_S.end);
    let allpass_delays = ALLPASS_SHARES.map(|share| prime_delay(share * longest_s, rate));
    let smear: usize = allpass_delays.iter().sum();
    let border = |frame| frames(contour.border_s(frame), rate) - smear;
    let rejoin = border(FIRST_LOOPED_FRAME).next_multiple_of(CHUNK);
    let middle_db = |time_s| contour.level_db(&contour.middle, time_s);

    let pulses = from_fn(|frame| {
        let [first, last] = PULSES_PER_ALLPASS;
        let density_hz = (first + (last - first) * frame as f32 / (FRAMES - 1) as f32) / longest_s;
        let delays = border(frame)..border(frame + 1);
        let count = (density_hz * delays.len() as f32 / rate as f32).round() as usize;
        let mut pulses = velvet(delays, count, random);
        for pulse in &mut pulses {
            // A tap that straddled the chunk where the loop rejoins would hear it on and off.
            if (rejoin - CHUNK..rejoin).contains(&pulse.delay) {
                pulse.delay = rejoin;
            }
            pulse.level_db += middle_db((pulse.delay + smear) as f32 / rate as f32);
        }
        pulses
    });
    let gain_db = |band: usize, time_s: f32| {
        let band_db = contour.level_db(&contour.bands[band], time_s);
        let share = start::left_to_tail(band, time_s) / bands::white_share(band, rate);
        band_db + power_to_db(share) - middle_db(time_s)
    };
    TailModel {
        sample_rate_hz: rate,
        frames: pulses,
        colouring: Colouring::Bands {
            gains_db: Box::new(from_fn(|f| from_fn(|b| gain_db(b, contour.centre_s(f))))),
            looped: rejoin..border(FRAMES),
        },
        allpass_delays: allpass_delays.into(),
    }
}

fn corrected(smooth: &TailModel, corrections: &Corrections) -> TailModel {
    let mut tail = smooth.clone();
    if let Colouring::Bands { gains_db, .. } = &mut tail.colouring {
        for (db, correction) in (gains_db.iter_mut().flatten()).zip(corrections.as_flattened()) {
            *db += correction;
        }
    }
    tail
}

/// Takes most of an error off a gain.
pub fn correct_gain(correction: &mut f32, error_db: f32) {
    *correction = (*correction - DAMPING * error_db).clamp(CORRECTION_DB.start, CORRECTION_DB.end);
}

/// What the recording measures, and so what the model should.
struct Goal<'a> {
    target: &'a Target<'a>,
    /// How much of the response is compared.
    frames: usize,
    /// The trusted chunks of each band.
    bands: Vec<Vec<f32>>,
    octaves: Vec<Octave>,
}

impl<'a> Goal<'a> {
    fn of(target: &'a Target) -> Self {
        /// Past this many times the frames' length, too little is left to count.
        const COMPARED: f32 = 1.3;
        let (contour, rate) = (target.contour, target.sample_rate_hz);
        let length = frames(COMPARED * contour.border_s(FRAMES), rate).min(target.samples.len());
        let mut bands = model_energies(target.samples, rate);
        for band in &mut bands {
            band.truncate(trusted_length(band, rate).min(length / CHUNK));
        }
        Self {
            target,
            frames: length,
            bands,
            octaves: octaves::goals(target, length),
        }
    }

    /// Moves each gain by the error in its band around its frame.
    fn match_frames(&self, rendered: &[f32], corrections: &mut Corrections) {
        /// No gain can act on less time than this, or than this many periods of its bandwidth.
        const LEAST_REACH_S: f32 = 0.02;
        const LEAST_PERIODS: f32 = 3.0;
        let (contour, rate) = (self.target.contour, self.target.sample_rate_hz);
        for (band, got) in model_energies(rendered, rate).iter().enumerate() {
            let (wanted, [low_hz, high_hz]) = (&self.bands[band], bands::edges_hz(band));
            let is_trusted = |&f: &usize| chunks(contour.centre_s(f), rate) < wanted.len();
            let trusted = (0..FRAMES).take_while(is_trusted).count();
            for (frame, corrections) in corrections[..trusted].iter_mut().enumerate() {
                let reach_s = (contour.border_s(frame + 1) - contour.border_s(frame))
                    .max(LEAST_REACH_S.max(LEAST_PERIODS / (high_hz - low_hz)));
                let [centre, reach] = [contour.centre_s(frame), reach_s].map(|s| s / chunk_s(rate));
                let around = |energies: &[f32]| {
                    let span =
                        (centre - reach) as usize..wanted.len().min((centre + reach) as usize);
                    let weight =
                        |chunk: usize| (1.0 - (chunk as f32 - centre).abs() / reach).max(0.0);
                    power_to_db(span.map(|chunk| weight(chunk) * energies[chunk]).sum())
                };
                correct_gain(&mut corrections[band], around(got) - around(wanted));
            }
            let known: Vec<f32> = corrections[..trusted].iter().map(|c| c[band]).collect();
            (corrections[trusted..].iter_mut()).for_each(|c| c[band] = decay::mean(&known));
        }
    }

    /// Corrects every octave, and returns the largest error before that, where 1 is a match.
    fn match_octaves(&self, rendered: &[f32], corrections: &mut Corrections) -> f32 {
        let energies = decay::octave_energies(rendered, self.target.sample_rate_hz);
        let correct = |octave: &Octave| octave.correct(self.target, &energies, corrections);
        self.octaves.iter().map(correct).fold(0.0, f32::max)
    }
}
