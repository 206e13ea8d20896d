//! A room that is played as it was recorded. Its decay is measured only so that it can be reshaped.

use std::array::from_fn;

use super::character::Character;
use super::check::Mismatch;
use super::decay::{self, Decay};
use super::fit::start;
use super::model::{Late, Model, Path, Recorded};
use super::paths::Paths;
use super::response::Response;
use crate::CHUNK;
use crate::room::bands::{self, BANDS};
use crate::room::contour::{Contour, Curve, EARLY_S, KNOTS, TAIL_FROM_S};
use crate::room::controls::Shaping;
use crate::room::dimensions::frames;
use crate::signal::audio::Frames;
use crate::signal::level::{energy, power_to_db};
use crate::signal::spectrum::{Transform, fast_size};

/// Bands triple the memory, so there are none past this many samples over all paths.
const MOST_BANDED_SAMPLES: usize = 1 << 22;

/// The bands of a [`Contour`] that stand for the bass and the treble.
pub const OUTER_BANDS: [usize; 2] = [0, BANDS - 1];

/// If a `mismatch` is the reason, a room is trimmed as its model would be, and its direct sound is
/// left to the dry signal. Anything else is played whole.
pub fn model(response: &Response, rate: u32, outputs: usize, mismatch: Option<Mismatch>) -> Model {
    let (trimmed, own_rate) = (response.audio(), response.audio().sample_rate_hz());
    let is_trimmed = mismatch.is_some() && response.character == Character::Room;
    let has_direct = !(is_trimmed
        && (response.is_of_format_1() || start::has_direct_sound(trimmed.channel(0), own_rate)));
    let Paths {
        recorded,
        count,
        measured_gain,
    } = match is_trimmed {
        true => Paths::new(trimmed, rate, outputs, has_direct),
        false => Paths::new(&response.untrimmed(), rate, outputs, true),
    };
    let sounding = |path: &Vec<f32>| {
        path.iter()
            .rposition(|&x| x != 0.0)
            .map_or(1, |last| last + 1)
    };
    let length = recorded.iter().map(sounding).max().unwrap_or(1);
    let has_lead = !is_trimmed && response.character != Character::Swell;
    let onset =
        usize::from(has_lead) * frames(response.start as f32 / own_rate as f32, rate).min(length);
    let path = |index: usize| {
        let mut samples = recorded[index % recorded.len()].clone();
        samples.resize(length, 0.0);
        let direct = if has_direct {
            Vec::new()
        } else {
            start::direct(&samples, rate)
        };
        Path {
            convolved: start::minus(samples, &direct),
            direct,
        }
    };
    let paths: Vec<Path> = (0..count).map(path).collect();

    // A multiple of a large power of two lets the tail start with long partitions.
    let step = (frames(EARLY_S, rate) / 8).max(CHUNK).next_power_of_two();
    let split = ((onset + frames(EARLY_S, rate)) / step).max(1) * step;
    let is_banded = length > split && length * count <= MOST_BANDED_SAMPLES;
    let banded = paths.iter().filter(|_| is_banded);
    let bands: Vec<_> = banded
        .map(|path| outer_bands(&path.convolved, rate))
        .collect();

    let loudest = (0..count)
        .max_by(|&a, &b| energy(&paths[a].convolved).total_cmp(&energy(&paths[b].convolved)));
    let loudest = loudest.unwrap_or(0);
    let measured = Decay::of(recorded[0].get(onset..).unwrap_or_default(), rate);
    Model {
        sample_rate_hz: rate,
        contour: contour(&paths[loudest].convolved, bands.get(loudest), onset, rate),
        paths,
        late: Late::Recorded(Recorded {
            split,
            bands,
            has_direct,
        }),
        onset,
        measured_gain,
        modelled: measured.clone(),
        measured,
        mismatch,
    }
}

/// What Low Decay and High Decay reach, with no delay.
fn outer_bands(samples: &[f32], rate: u32) -> [Vec<f32>; 2] {
    /// Keeps the filters' ringing from wrapping round.
    const PADDING_S: f32 = 0.1;
    let mut transform = Transform::new(fast_size(samples.len() + frames(PADDING_S, rate)));
    let size = transform.size() as f32;
    [0, 1].map(|end| {
        for (index, bin) in transform.of(samples.iter().copied()).iter_mut().enumerate() {
            *bin *= Shaping::reach(index as f32 * rate as f32 / size)[end] / size;
        }
        transform.inverse()[..samples.len()].to_vec()
    })
}

fn contour(whole: &[f32], outer: Option<&[Vec<f32>; 2]>, onset: usize, rate: u32) -> Contour {
    const SHORTEST_S: f32 = 2.0 * TAIL_FROM_S;
    let end_s = ((whole.len() - onset) as f32 / rate as f32).max(SHORTEST_S);
    let times_s = Contour::knots_s(Contour::growing_borders_s(end_s));
    let curve = |samples: &[f32]| envelope(&samples[onset..], &times_s, rate);
    let [low, middle, high] = match outer {
        Some([low, high]) => {
            let middle = start::minus(start::minus(whole.to_vec(), low), high);
            [curve(low), curve(&middle), curve(high)]
        }
        None => [curve(whole); 3],
    };
    let band = |band| match Shaping::reach(bands::centre_hz(band)) {
        [reach, _] if reach > 0.5 => low,
        [_, reach] if reach > 0.5 => high,
        _ => middle,
    };
    Contour {
        times_s,
        bands: from_fn(band),
        middle,
        least_fall_db_per_s: 0.0,
    }
}

/// The level at each knot, with its dips filled in: no gain may raise the silence between echoes.
fn envelope(samples: &[f32], times_s: &[f32; KNOTS], rate: u32) -> Curve {
    const DIRECT_S: f32 = 0.012;
    const LEAST_REACH_S: f32 = 0.02;
    const DEEPEST_DB: f32 = 120.0;
    let around_db = |time_s: f32, reach_s: f32| {
        let [from, to] =
            [time_s - reach_s, time_s + reach_s].map(|s| frames(s, rate).min(samples.len()));
        power_to_db((energy(&samples[from..to]) / (to - from).max(1) as f64) as f32)
    };
    let mut levels_db: Curve = from_fn(|knot| match knot {
        0 => around_db(DIRECT_S + LEAST_REACH_S, LEAST_REACH_S),
        _ => around_db(
            times_s[knot],
            (times_s[knot.max(2)] - times_s[knot.max(2) - 1]).max(LEAST_REACH_S),
        ),
    });
    // The first level was taken after the direct sound, so it is carried back to the start.
    let measured_s = DIRECT_S + LEAST_REACH_S;
    let fall_db = (levels_db[0] - levels_db[1]).clamp(0.0, DEEPEST_DB / 4.0);
    levels_db[0] += fall_db * measured_s / (times_s[1] - measured_s);
    let highest_db = |run: &[f32]| decay::maximum(run).1;
    let floor_db = highest_db(&levels_db) - DEEPEST_DB;
    from_fn(|knot| {
        highest_db(&levels_db[..=knot])
            .min(highest_db(&levels_db[knot..]))
            .max(floor_db)
    })
}
