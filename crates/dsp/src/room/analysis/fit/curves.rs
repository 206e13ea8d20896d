//! Finds the frames, and the smooth decay of each band with its noise floor taken away.

use std::array::from_fn;
use std::f32::consts::LN_10;
use std::ops::Range;

use crate::CHUNK;
use crate::room::analysis::check::{self, DecayMap};
use crate::room::analysis::decay::{self, chunk_s, chunks};
use crate::room::bands::{self, heard_energies, model_energies};
use crate::room::contour::{Contour, Curve, FIRST_LOOPED_FRAME, KNOTS};
use crate::room::dimensions::FRAMES;
use crate::signal::level::power_to_db;

/// The bands from 354 Hz to 2 kHz.
const MIDDLE_BANDS: Range<usize> = 4..9;

/// Chunks before this hold the direct sound.
const REVERBERATION_FROM_S: f32 = 0.012;

/// The frames last until this little energy is left in the slowest octave, within these limits.
const FRAMED_DB: f32 = -45.0;
const FRAMED_S: Range<f32> = 0.5..20.0;

/// Below this a band is continued and not copied: it may be noise that was faded out.
const TRUSTED_DB: f32 = -50.0;
/// A band that meets its noise sooner than this has no decay of its own to measure.
const SHORTEST_DECAY_S: f32 = 0.06;
/// Levels are averaged over the time that the band takes to fall this far.
const AVERAGED_DB: f32 = 12.0;
/// The slopes that are believed, in decibels per second.
const SLOPES: Range<f32> = -1_500.0..-1.5;
/// A slower one is believed too if it falls this far, which no noise floor does.
const CLEAR_FALL_DB: f32 = 30.0;
/// A curve always falls at least this share as fast as its band does overall.
const LEAST_SLOPE_SHARE: f32 = 0.2;

/// The energies of the model's bands. A fit that follows a decay map looks only at what is heard.
pub fn band_energies(samples: &[f32], is_close: bool, rate: u32) -> Vec<Vec<f32>> {
    match is_close {
        true => heard_energies(samples, rate),
        false => model_energies(samples, rate),
    }
}

/// How many chunks of a band can be taken at their word: at least those that `maps` find heard.
pub fn trusted_length(energies: &[f32], band: usize, maps: &[DecayMap], rate: u32) -> usize {
    let heard = |map: &DecayMap| map.heard_length(check::octave_of(bands::centre_hz(band)));
    (maps.iter().map(heard)).fold(fall_length(energies, TRUSTED_DB, rate), usize::max)
}

/// The chunks until `depth_db` of the reverberation is left, or until the noise floor.
fn fall_length(energies: &[f32], depth_db: f32, rate: u32) -> usize {
    let end = decay::usable_length(energies, rate);
    let start = chunks(REVERBERATION_FROM_S, rate).min(end);
    start + decay::remaining_db(&energies[start..end]).partition_point(|&db| db > depth_db)
}

/// The decay of `channels` together, at `borders_s` or at frames that suit it. A close fit gives
/// their `maps`.
pub fn contour(
    channels: &[Vec<f32>],
    maps: &[DecayMap],
    borders_s: Option<[f32; FRAMES + 1]>,
    rate: u32,
) -> Contour {
    let times_s =
        Contour::knots_s(borders_s.unwrap_or_else(|| growing_borders_s(channels, maps, rate)));
    let energies = mean_energies(channels, |c| band_energies(c, !maps.is_empty(), rate));
    let middle_energy = |chunk| energies[MIDDLE_BANDS].iter().map(|b| b[chunk]).sum::<f32>();
    let middle: Vec<f32> = (0..energies[0].len()).map(middle_energy).collect();
    let trend = |energies, band, fallback_slope| {
        Trend::of(
            energies,
            trusted_length(energies, band, maps, rate),
            fallback_slope,
            rate,
        )
    };
    let middle = trend(
        &middle,
        MIDDLE_BANDS.start + MIDDLE_BANDS.len() / 2,
        SLOPES.start,
    );
    let mut contour = Contour {
        times_s,
        bands: from_fn(|band| trend(&energies[band], band, middle.slope).curve(&times_s)),
        middle: middle.curve(&times_s),
        least_fall_db_per_s: 0.0,
    };
    if !maps.is_empty() {
        let length_s = channels[0].len() as f32 / rate as f32;
        contour.least_fall_db_per_s = least_fall_db_per_s(&contour, length_s);
        // Nor may the feedback loop bring back what a fade-out has ended.
        let [from_s, to_s] = [FIRST_LOOPED_FRAME, FRAMES].map(|frame| contour.border_s(frame));
        for map in maps {
            let fall_db = map.fall_db(chunks(from_s, rate)..chunks(to_s, rate));
            contour.least_fall_db_per_s =
                contour.least_fall_db_per_s.max(fall_db / (to_s - from_s));
        }
    }
    contour
}

/// A recording that was cut short is carried on, but is over by about twice its length.
fn least_fall_db_per_s(contour: &Contour, length_s: f32) -> f32 {
    const OVER_DB: f32 = 90.0;
    const GRACE_S: f32 = 0.4;
    let loudest_db =
        |knot: usize| (contour.bands.iter()).fold(f32::MIN, |db, curve| db.max(curve[knot]));
    let left_db = OVER_DB - (loudest_db(0) - loudest_db(KNOTS - 1));
    let end_s = contour.border_s(FRAMES);
    left_db.max(0.0) / (2.0 * length_s + GRACE_S - end_s).max(GRACE_S)
}

fn mean_energies(
    channels: &[Vec<f32>],
    measure: impl Fn(&[f32]) -> Vec<Vec<f32>>,
) -> Vec<Vec<f32>> {
    let mut means = measure(&channels[0]);
    for (other, count) in channels[1..].iter().zip(1u8..) {
        for (mean, energy) in means.iter_mut().flatten().zip(measure(other).concat()) {
            *mean = (*mean * f32::from(count) + energy) / f32::from(count + 1);
        }
    }
    means
}

fn growing_borders_s(channels: &[Vec<f32>], maps: &[DecayMap], rate: u32) -> [f32; FRAMES + 1] {
    let octaves = mean_energies(channels, |channel| decay::octave_energies(channel, rate));
    let lengths = octaves.iter().map(|o| fall_length(o, FRAMED_DB, rate));
    let heard =
        (maps.iter()).flat_map(|map| (0..check::OCTAVES).map(|octave| map.heard_length(octave)));
    let end_s = lengths.chain(heard).max().unwrap_or(0) as f32 * chunk_s(rate);
    Contour::growing_borders_s(end_s.clamp(FRAMED_S.start, FRAMED_S.end))
}

/// A band's reverberation, and how fast it falls in decibels per second.
struct Trend<'a> {
    /// The trusted chunks.
    energies: &'a [f32],
    slope: f32,
    /// The slope of the later part, which carries on below the noise.
    late_slope: f32,
    rate: u32,
}

impl<'a> Trend<'a> {
    fn of(energies: &'a [f32], end: usize, fallback_slope: f32, rate: u32) -> Self {
        /// The part of the trusted length that gives the late slope; the rest is bent by noise.
        const LATE_SHARES: [f32; 2] = [0.4, 0.9];
        let shortest = chunks(SHORTEST_DECAY_S, rate).min(energies.len());
        let start = chunks(REVERBERATION_FROM_S, rate);
        let levels_db = decay::smoothed_db(&energies[start..], rate);
        let slope_over = |[from, to]: [f32; 2]| {
            let [from, to] = [from, to].map(|s| (s * end.saturating_sub(start) as f32) as usize);
            (decay::slope(&levels_db[from..to]) / chunk_s(rate)).max(SLOPES.start)
        };
        let slope = slope_over([0.0, 1.0]);
        let fall_db = -slope * end as f32 * chunk_s(rate);
        if end < shortest || slope > SLOPES.end && fall_db < CLEAR_FALL_DB {
            return Self {
                energies: &energies[..shortest],
                slope: fallback_slope,
                late_slope: fallback_slope,
                rate,
            };
        }
        Self {
            energies: &energies[..end],
            slope,
            late_slope: slope_over(LATE_SHARES).min(slope / 2.0),
            rate,
        }
    }

    /// Power per sample at each of `times_s`.
    fn curve(&self, times_s: &[f32; KNOTS]) -> Curve {
        let (length, step_s) = (self.energies.len(), chunk_s(self.rate));
        let first = chunks(REVERBERATION_FROM_S, self.rate);
        let window = chunks(AVERAGED_DB / -self.slope, self.rate).clamp(1, length - first);
        // How far the mean over the window lies below the level at its start.
        let nepers = -self.slope * window as f32 * step_s * LN_10 / 10.0;
        let sag_db = -power_to_db(-(-nepers).exp_m1() / nepers);
        let mut curve = times_s.map(|time_s| {
            let start = chunks(time_s, self.rate).clamp(first, length - window);
            let power = decay::mean(&self.energies[start..][..window]) / CHUNK as f32;
            let beyond_s = time_s - start as f32 * step_s;
            let slope = if beyond_s > 0.0 {
                self.late_slope
            } else {
                self.slope
            };
            power_to_db(power) + sag_db + slope * beyond_s
        });
        for knot in 1..KNOTS {
            let least_db = LEAST_SLOPE_SHARE * self.slope * (times_s[knot] - times_s[knot - 1]);
            curve[knot] = curve[knot].min(curve[knot - 1] + least_db);
        }
        curve
    }
}
