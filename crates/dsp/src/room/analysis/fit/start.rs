//! The part of a response that is kept as measured: the direct sound and the early reflections.
//!
//! The bass is kept for longer. It has so few independent values a second that no noise can stand
//! in for it in a small room, and it carries the room's modes.

use std::f32::consts::FRAC_PI_2;
use std::ops::Range;

use crate::CHUNK;
use crate::room::analysis::decay::chunks;
use crate::room::analysis::response::onset;
use crate::room::bands::centre_hz;
use crate::room::contour::EARLY_S;
use crate::room::dimensions::frames;
use crate::room::tail::allpass::{Cascade, prime_delay};
use crate::signal::level::{db_to_gain, energy, peak};
use crate::signal::spectrum::{Transform, fast_size};

/// The early part's bass ends here: a whole number of blocks at 48 kHz.
pub const BASS_S: f32 = 0.192;
/// For a room whose bass no noise will match.
pub const LONG_BASS_S: f32 = 2.0 * BASS_S;

/// The direct sound lasts this long, ends no later than this, and fades over this long.
const DIRECT_S: f32 = 0.002;
const LATEST_DIRECT_S: f32 = 0.01;
const DIRECT_FADE_S: f32 = 0.001;

/// When the early part fades out, and where its bass starts.
const FADE_S: Range<f32> = 0.078..EARLY_S;
const BASS_EDGE_HZ: Range<f32> = 420.0..580.0;

/// Allpass delays that make a second side's early reflections from a mono recording's.
const OTHER_SIDE_S: [f32; 3] = [0.0007, 0.0013, 0.0023];

/// From 1 before `span` to 0 after it, at constant power with its complement.
fn fade(span: &Range<f32>, at: f32) -> f32 {
    let left = (span.end - at) / (span.end - span.start).max(f32::EPSILON);
    (FRAC_PI_2 * left.clamp(0.0, 1.0)).sin()
}

fn bass_fade_s(end_s: f32) -> Range<f32> {
    0.875 * end_s..end_s
}

/// `samples` up to the end of `span_s`, fading out over it.
fn faded(samples: &[f32], span_s: &Range<f32>, rate: u32) -> Vec<f32> {
    let gain = |n: usize| fade(span_s, n as f32 / rate as f32);
    let sample = |n: usize| samples.get(n).map_or(0.0, |x| x * gain(n));
    (0..frames(span_s.end, rate)).map(sample).collect()
}

pub fn minus(mut samples: Vec<f32>, other: &[f32]) -> Vec<f32> {
    samples.iter_mut().zip(other).for_each(|(x, y)| *x -= y);
    samples
}

/// How many frames at the start always count as the direct sound: a chunk, or up to 3 ms.
pub fn head(rate: u32) -> usize {
    const LONGEST_S: f32 = 0.003;
    1 << ((LONGEST_S * rate as f32) as usize).max(CHUNK).ilog2()
}

pub fn direct(samples: &[f32], rate: u32) -> Vec<f32> {
    let end_s = (onset(samples) as f32 / rate as f32 + DIRECT_S)
        .min(LATEST_DIRECT_S)
        .max(head(rate) as f32 / rate as f32);
    faded(samples, &(end_s..end_s + DIRECT_FADE_S), rate)
}

/// All that follows `direct`, up to a sudden end.
pub fn early_until(end_s: f32, samples: &[f32], direct: &[f32], rate: u32) -> Vec<f32> {
    minus(faded(samples, &(end_s..end_s), rate), direct)
}

/// What follows `direct` until the tail takes over.
pub fn early(samples: &[f32], direct: &[f32], bass_s: f32, rate: u32) -> Vec<f32> {
    let whole = faded(samples, &FADE_S, rate);
    let later = minus(faded(samples, &bass_fade_s(bass_s), rate), &whole);
    let mut transform = Transform::new(fast_size(2 * later.len()));
    let size = transform.size() as f32;
    for (index, bin) in transform.of(later.iter().copied()).iter_mut().enumerate() {
        *bin *= fade(&BASS_EDGE_HZ, index as f32 * rate as f32 / size) / size;
    }
    let mut early = transform.inverse()[..later.len()].to_vec();
    early.iter_mut().zip(whole).for_each(|(x, y)| *x += y);
    minus(early, direct)
}

/// The share of a band's power that [`early`] leaves to the tail, with a little to correct from.
pub fn left_to_tail(band: usize, time_s: f32, bass_s: f32) -> f32 {
    const LEAST: f32 = 1e-3;
    /// The bass comes out of its narrow filters this much later than the rest.
    const BASS_DELAY_S: f32 = 0.008;
    let kept = match centre_hz(band) < (BASS_EDGE_HZ.start + BASS_EDGE_HZ.end) / 2.0 {
        true => fade(&bass_fade_s(bass_s), time_s + BASS_DELAY_S),
        false => fade(&FADE_S, time_s),
    };
    (1.0 - kept * kept).max(LEAST)
}

/// Keeps the spectrum and the timing of `early`, and changes its waveform above the bass.
pub fn decorrelate(early: &mut Vec<f32>, rate: u32) {
    let length = early.len();
    let mut cascade = Cascade::new(&OTHER_SIDE_S.map(|delay_s| prime_delay(delay_s, rate)));
    early.resize(length.next_multiple_of(CHUNK), 0.0);
    (early.as_chunks_mut().0.iter_mut()).for_each(|chunk| cascade.process(chunk));
    early.truncate(length);
}

/// How many frames of silence to take out from between the direct sound and the reverberation.
/// Reverb units leave such a gap as their predelay.
pub fn gap(paths: &[Vec<f32>], rate: u32) -> usize {
    /// A gap lies this far below the reverberation, starts this soon, and lasts this long.
    const SILENT_DB: f32 = -30.0;
    const LATEST_START_S: f32 = 0.025;
    const SHORTEST_S: f32 = 0.04;
    /// This much of it stays, since so much of the start counts as the direct sound.
    const KEPT_S: f32 = 0.012;
    let energy = |chunk: usize| {
        paths
            .iter()
            .map(|p| energy(&p[chunk * CHUNK..][..CHUNK]) as f32)
            .sum()
    };
    let from = chunks(LATEST_START_S, rate);
    let energies: Vec<f32> = (from..paths[0].len() / CHUNK).map(energy).collect();
    let silent = peak(&energies) * db_to_gain(SILENT_DB).powi(2);
    match energies.iter().position(|&energy| energy > silent) {
        Some(length) if length > chunks(SHORTEST_S, rate) => {
            (from + length - chunks(KEPT_S, rate)) * CHUNK
        }
        _ => 0,
    }
}

/// Whether a response starts with a sound that stands clear of all that follows.
pub fn has_direct_sound(samples: &[f32], rate: u32) -> bool {
    const CLEAR_DB: f32 = 6.0;
    let direct = direct(samples, rate);
    let loudest = |samples: &[f32]| {
        samples
            .windows(CHUNK)
            .step_by(CHUNK / 4)
            .map(energy)
            .fold(0.0, f64::max) as f32
    };
    loudest(&direct) > loudest(&minus(samples.to_vec(), &direct)) * db_to_gain(CLEAR_DB).powi(2)
}
