//! The default fit: band gains, corrected until the rendered response decays as the recording does.
//!
//! Gains worked out from the recording alone miss by several decibels, since sparse noise has a
//! spectrum of its own, allpass filters smear frames together and bands leak into each other.

use std::array::from_fn;

use std::ops::Range;

use super::coherence::Coherence;
use super::curves::{band_energies, trusted_length};
use super::octaves::{self, Octave};
use super::start;
use super::target::{Corrections, Target, render};
use crate::CHUNK;
use crate::room::analysis::check::{self, DecayMap};
use crate::room::analysis::decay::{self, LATE_S, chunk_s, chunks};
use crate::room::bands;
use crate::room::contour::FIRST_LOOPED_FRAME;
use crate::room::dimensions::{FRAMES, frames};
use crate::room::tail::allpass::prime_delay;
use crate::room::tail::network::{Colouring, TailModel, TailsModel, velvet};
use crate::signal::level::power_to_db;
use crate::signal::random::Random;

/// Allpass delays as shares of the longest, which is this share of the decay time, within limits:
/// the cascade must die away faster than the room.
const ALLPASS_SHARES: [f32; 8] = [0.13, 0.18, 0.25, 0.34, 0.45, 0.6, 0.78, 1.0];
const ALLPASS_PER_DECAY: f32 = 0.012;
const LONGEST_ALLPASS_S: Range<f32> = 0.004..0.012;

/// Pulses in the time of the longest allpass delay, in the first frame and in the last.
const PULSES_PER_ALLPASS: [f32; 2] = [2.0, 0.8];
/// A close fit has this many times as many in its first frames, where single ones would stand out.
const FIRST_FRAMES_DENSITY: [f32; 3] = [3.0, 2.0, 1.5];

/// Rounds of matching each frame's energy, then of matching each octave's figures.
const FRAME_ROUNDS: usize = 7;
const OCTAVE_ROUNDS: usize = 8;
const CLOSE_OCTAVE_ROUNDS: usize = 14;
/// How far a gain may move from the smooth decay, in the basic fit and in a close one.
const CORRECTION_DB: Range<f32> = -20.0..12.0;
const CLOSE_CORRECTION_DB: Range<f32> = -60.0..18.0;

/// Some noise suits a room badly. Up to four are tried, until one comes this near a match.
const GOOD_ENOUGH: [f32; 4] = [1.5; 4];
/// A close fit has more to match, so it asks less as it goes on, and goes on for longer.
const CLOSE_ENOUGH: [f32; 5] = [2.0, 3.0, 3.5, 4.5, 4.5];
/// It leaves a noise when this many rounds in a row have gained less than this share.
const PATIENCE: usize = 3;
const LEAST_GAIN: f32 = 0.04;
/// What a spike in the tail counts as, so that other noise is preferred.
const SPIKE_ERROR: f32 = 8.0;
/// After this far from a match, no other noise will do either.
const HOPELESS: f32 = 25.0;

/// Fits one side, or two together with the `coherence` between them. Each has its own random numbers.
pub fn fit(
    targets: &[Target],
    coherence: Option<&Coherence>,
    randoms: &mut [Random],
    go_on: &mut dyn FnMut(f32) -> bool,
) -> Option<TailsModel> {
    let goals: Vec<Goal> = targets.iter().map(Goal::of).collect();
    let is_close = targets[0].map.is_some();
    let (rounds, limits_db, enough) = match is_close {
        true => (
            FRAME_ROUNDS + CLOSE_OCTAVE_ROUNDS,
            CLOSE_CORRECTION_DB,
            &CLOSE_ENOUGH[..],
        ),
        false => (
            FRAME_ROUNDS + OCTAVE_ROUNDS,
            CORRECTION_DB,
            &GOOD_ENOUGH[..],
        ),
    };
    let uncorrected = Corrections {
        db: Default::default(),
        limits_db,
    };
    let mut best: Option<(f32, TailsModel)> = None;
    for (noise, &enough) in enough.iter().enumerate() {
        let split_hz = bass_split_hz(targets, noise);
        let noises = targets.iter().zip(&mut *randoms);
        let smooth: Vec<_> = noises
            .map(|(target, random)| smooth_tail(target, split_hz, random))
            .collect();
        let mut corrections = vec![uncorrected.clone(); targets.len()];
        let mut coupling = coherence.map(Coherence::first_guess);
        let mut record = (0, f32::MAX);
        for round in 0..rounds {
            // Most fits end with the first noise, so each gets half of the way that is left.
            let done = noise as f32 + round as f32 / rounds as f32;
            go_on(1.0 - (-done).exp2()).then_some(())?;
            let sides = corrections
                .iter()
                .zip(&smooth)
                .map(|(c, smooth)| c.applied(smooth));
            let tails = TailsModel {
                sides: sides.collect(),
                coupling: coupling.clone(),
            };
            let rendered = render(targets, &tails, goals.iter().map(|goal| goal.frames).max()?);
            if let Some((coherence, coupling)) = coherence
                .zip(coupling.as_mut())
                .filter(|_| round < FRAME_ROUNDS)
            {
                coherence.correct(&rendered, coupling);
            }
            let sides = goals.iter().zip(&rendered).zip(&mut corrections);
            if round < FRAME_ROUNDS {
                sides.for_each(|((goal, rendered), gains)| goal.match_frames(rendered, gains));
                continue;
            }
            let errors = sides.map(|((goal, rendered), gains)| goal.match_octaves(rendered, gains));
            let error = errors.fold(0.0, f32::max);
            if best.as_ref().is_none_or(|(least, _)| error < *least) {
                best = Some((error, tails));
            }
            if error < (1.0 - LEAST_GAIN) * record.1 {
                record = (round, error);
            }
            if error < 1.0 || (is_close && round >= record.0 + PATIENCE) {
                break;
            }
        }
        let least = best.as_ref()?.0;
        if least < enough || (is_close && noise > 0 && least > HOPELESS) {
            break;
        }
    }
    best.map(|(_, tails)| tails)
}

/// Where the lowest band ends and the next starts. The bands' skirts are too wide for a spectrum that
/// is steep there, so a close fit draws the louder one back from the quieter.
fn bass_split_hz(targets: &[Target], noise: usize) -> [f32; 2] {
    const RUMBLE_HZ: f32 = 62.0;
    const THIN_BASS_HZ: f32 = 112.0;
    const THIN_DB: f32 = -13.0;
    let edge_hz = bands::edges_hz(0)[1];
    let is_thin = |map: &DecayMap| {
        let late = |octave: usize| {
            map.energies[octave]
                .iter()
                .skip(chunks(LATE_S, targets[0].sample_rate_hz))
        };
        power_to_db(late(0).sum()) - power_to_db(late(1).sum()) < THIN_DB
    };
    match targets[0].map {
        Some(_) if targets.iter().filter_map(|target| target.map).any(is_thin) => {
            [edge_hz, THIN_BASS_HZ]
        }
        // Rumble may come to the fore only late, so every second noise allows for it.
        Some(_) if noise % 2 == 1 => [RUMBLE_HZ, edge_hz],
        _ => [edge_hz; 2],
    }
}

/// New velvet noise, with gains that follow the contour.
fn smooth_tail(target: &Target, bass_split_hz: [f32; 2], random: &mut Random) -> TailModel {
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
        let denser = target.map.and(FIRST_FRAMES_DENSITY.get(frame));
        let density_hz = density_hz * denser.unwrap_or(&1.0);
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
        let share =
            start::left_to_tail(band, time_s, target.bass_s) / bands::white_share(band, rate);
        band_db + power_to_db(share) - middle_db(time_s)
    };
    TailModel {
        sample_rate_hz: rate,
        frames: pulses,
        colouring: Colouring::Bands {
            gains_db: Box::new(from_fn(|f| from_fn(|b| gain_db(b, contour.centre_s(f))))),
            bass_split_hz,
            looped: rejoin..border(FRAMES),
        },
        allpass_delays: allpass_delays.into(),
        lowpass_hz: target.lowpass_hz,
        has_basic_loop: target.map.is_none(),
    }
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
        let compared = frames(COMPARED * contour.border_s(FRAMES), rate);
        // A cell is compared whole or not at all.
        let cells = target.map.iter().flat_map(|map| &map.cells[0]);
        let length = (cells.filter(|cell| cell.chunks.start * CHUNK < compared))
            .fold(compared, |length, cell| length.max(cell.chunks.end * CHUNK))
            .min(target.samples.len());
        let mut bands = band_energies(target.samples, target.map.is_some(), rate);
        let maps = target.map.map_or(&[][..], std::slice::from_ref);
        for (index, band) in bands.iter_mut().enumerate() {
            band.truncate(trusted_length(band, index, maps, rate).min(length / CHUNK));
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
        for (band, got) in band_energies(rendered, self.target.map.is_some(), rate)
            .iter()
            .enumerate()
        {
            let (wanted, [low_hz, high_hz]) = (&self.bands[band], bands::edges_hz(band));
            let is_cut = self.target.lowpass_hz.is_some_and(|hz| hz <= low_hz);
            let is_trusted =
                |&f: &usize| !is_cut && chunks(contour.centre_s(f), rate) < wanted.len();
            let trusted = (0..FRAMES).take_while(is_trusted).count();
            for frame in 0..trusted {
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
                corrections.reduce(frame, band, around(got) - around(wanted));
            }
            let known: Vec<f32> = corrections.db[..trusted].iter().map(|c| c[band]).collect();
            (corrections.db[trusted..].iter_mut()).for_each(|c| c[band] = decay::mean(&known));
        }
    }

    /// Corrects every octave, and returns the largest error before that, where 1 is a match.
    fn match_octaves(&self, rendered: &[f32], corrections: &mut Corrections) -> f32 {
        let energies = check::energies(rendered, self.target.sample_rate_hz);
        let correct = |octave: &Octave| octave.correct(self.target, &energies, corrections);
        let has_spike = self.target.map.is_some_and(|map| map.has_spike(rendered));
        self.octaves
            .iter()
            .map(correct)
            .fold(f32::from(has_spike) * SPIKE_ERROR, f32::max)
    }
}
