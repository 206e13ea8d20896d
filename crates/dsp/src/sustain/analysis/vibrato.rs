//! Follows the pitch of a sung or bowed note through its segment, and takes the movement out.
//!
//! Noise through a segment with vibrato smears each harmonic into a band. Resampled to a flat
//! pitch, the harmonics are lines again, and one varispeed then moves them all together.

use std::f32::consts::TAU;
use std::ops::Range;

use super::segment::{Segment, taper};
use crate::CHUNK;
use crate::signal::buffer::interpolate;
use crate::signal::level::{dot, peak};
use crate::signal::spectrum::{Complex32, Transform, fast_size, for_each_frame, hann};
use crate::signal::varispeed::Varispeed;

const LOWEST_HZ: f32 = 55.0;
/// A sound whose successive periods correlate less than this has no one pitch.
const LEAST_PERIODICITY: f32 = 0.5;
/// The shortest lag that correlates nearly as well as the best is the period.
const NEARLY_AS_PERIODIC: f32 = 0.9;
const HIGHEST_HARMONIC_HZ: f32 = 5_000.0;
/// Frames of this many periods keep the harmonics apart.
const FRAME_PERIODS: f32 = 4.0;
const SHORTEST_HOP_S: f32 = 0.0015;
/// Two semitones. More is a change of note.
const WIDEST_DEVIATION: f32 = 0.12;
const SLOWEST_RATE_HZ: f32 = 3.5;
const FASTEST_RATE_HZ: f32 = 9.0;
/// A singer's rate drifts, so one sinusoid fits no more of the curve than this.
const LONGEST_FIT_S: f32 = 0.6;
/// About two cents, which nobody hears.
const SHALLOWEST_DEPTH: f32 = 0.001;

/// The regular part of a note's pitch movement.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Vibrato {
    pub rate_hz: f32,
    /// The peak deviation, as a share of the frequency.
    pub depth: f32,
}

/// Where a pitch is looked for.
struct Search {
    highest_hz: f32,
    /// Each pass follows this many harmonics. The first uses few, since a wide vibrato carries high
    /// ones into their neighbours' places.
    passes: [usize; 3],
    /// This many harmonics count even above [`HIGHEST_HARMONIC_HZ`].
    fewest_harmonics: f32,
    /// Flattening must narrow the spectrum to this share. It widens that of a chord, whose notes do
    /// not move together.
    narrowing: f32,
}

/// For a segment alone. Stored projects rely on it.
const VOICES: Search = Search {
    highest_hz: 1_600.0,
    passes: [4, 12, 24],
    fewest_harmonics: 0.0,
    narrowing: 0.96,
};

/// Up to a piccolo's highest note. A violin's body, or a room, leaves its harmonics wide even when flat.
const INSTRUMENTS: Search = Search {
    highest_hz: 4_500.0,
    passes: [3, 8, 24],
    fewest_harmonics: 4.5,
    narrowing: 0.98,
};

/// The speeds that make a pitch flat.
pub(crate) struct Warp {
    /// For each chunk of the flat sound.
    pub speeds: Vec<f32>,
    /// For each chunk, the frame of the original that it starts on.
    starts: Vec<f32>,
}

impl Warp {
    /// Brings all of a note to the mean pitch of its `segment`.
    pub fn of_note(samples: &[f32], segment: Range<usize>, rate_hz: f32) -> Option<Self> {
        Self::new(samples, segment, rate_hz, &INSTRUMENTS)
    }

    /// `None` for noise, chords, and notes that are flat already.
    fn new(samples: &[f32], segment: Range<usize>, rate_hz: f32, search: &Search) -> Option<Self> {
        let mut period = period_frames(&samples[segment.clone()], rate_hz, search.highest_hz)?;
        let top_hz = HIGHEST_HARMONIC_HZ.max(search.fewest_harmonics * rate_hz / period);
        let mut speeds = vec![1.0; samples.len().div_ceil(CHUNK)];
        let (mut flat, window) = (samples.to_vec(), hann(segment.len().div_ceil(CHUNK)));
        for harmonics in search.passes {
            let highest = top_hz.min(0.4 * rate_hz) * period / rate_hz;
            let deviations = deviations(&flat, period, harmonics.min(highest as usize), rate_hz)?;
            let mean =
                dot(&deviations[segment.start / CHUNK..], &window) / window.iter().sum::<f32>();
            period /= 1.0 + mean;
            for (speed, deviation) in speeds.iter_mut().zip(deviations) {
                *speed *= (1.0 + mean) / (1.0 + deviation);
            }
            [flat, _] = resample([samples; 2], &speeds);
        }
        let advance = |frame: &mut f32, speed: &f32| {
            Some(std::mem::replace(frame, *frame + speed * CHUNK as f32))
        };
        let starts = speeds.iter().scan(0.0, advance).collect();
        let warp = Self { speeds, starts };
        let start = (warp.place_of(segment.start as f32) as usize).min(flat.len() - segment.len());
        let mut transform = Transform::new(fast_size(segment.len()));
        let [before, after] = [&samples[segment.clone()], &flat[start..][..segment.len()]]
            .map(|x| spread(x, top_hz / rate_hz, &mut transform));
        (after < search.narrowing * before).then_some(warp)
    }

    /// One or two channels at the flat pitch.
    pub fn apply(&self, channels: &[impl AsRef<[f32]>]) -> Vec<Vec<f32>> {
        let pair = [0, channels.len() - 1].map(|channel| channels[channel].as_ref());
        resample(pair, &self.speeds)
            .into_iter()
            .take(channels.len())
            .collect()
    }

    /// Where `frame` of the original has gone.
    pub fn place_of(&self, frame: f32) -> f32 {
        let chunk = self.starts.partition_point(|&start| start <= frame).max(1) - 1;
        (chunk * CHUNK) as f32 + frame - self.starts[chunk]
    }
}

/// A segment resampled to a flat pitch.
pub(crate) struct Flattened {
    pub segment: Segment,
    pub vibrato: Option<Vibrato>,
    warp: Warp,
    /// Where the segment starts in what was warped, before and after.
    origins: [usize; 2],
}

impl Flattened {
    /// `None` for noise, chords, and notes that are flat already.
    pub fn new(original: &Segment) -> Option<Self> {
        let (samples, rate_hz) = (
            original.samples(original.louder_channel()),
            original.sample_rate_hz(),
        );
        let warp = Warp::new(samples, 0..samples.len(), rate_hz as f32, &VOICES)?;
        let channels =
            Vec::from_iter((0..original.channel_count()).map(|channel| original.samples(channel)));
        Some(Self::cut(original, &warp.apply(&channels), warp, [0; 2]))
    }

    /// What `warp` has made of `original`, which lies in the `flat` channels.
    pub fn cut(original: &Segment, flat: &[Vec<f32>], warp: Warp, origins: [usize; 2]) -> Self {
        let (start, frames, rate_hz) = (origins[1], original.frames(), original.sample_rate_hz());
        let mut channels: Vec<_> = flat
            .iter()
            .map(|samples| samples[start..][..frames].to_vec())
            .collect();
        channels
            .iter_mut()
            .for_each(|samples| taper(samples, rate_hz));
        let speeds = &warp.speeds[start / CHUNK..(start + frames).div_ceil(CHUNK)];
        Self {
            segment: original.with_samples(&channels),
            vibrato: fit(speeds, rate_hz as f32 / CHUNK as f32),
            warp,
            origins,
        }
    }

    /// Where `frame` of the original segment has gone.
    pub fn place_of(&self, frame: f32) -> f32 {
        self.warp.place_of(self.origins[0] as f32 + frame) - self.origins[1] as f32
    }
}

/// The mean period, from the autocorrelation of frames too short for vibrato to blur it.
fn period_frames(samples: &[f32], rate_hz: f32, highest_hz: f32) -> Option<f32> {
    let size = fast_size((FRAME_PERIODS * rate_hz / LOWEST_HZ) as usize);
    let mut transform = Transform::new(size);
    let mut correlate = |samples: &[f32]| {
        transform.bins.fill(Complex32::ZERO);
        for_each_frame(samples, size, size / 2, |powers| {
            (transform.bins.iter_mut().zip(powers)).for_each(|(sum, power)| sum.re += power);
        });
        transform.inverse()[..size / FRAME_PERIODS as usize].to_vec()
    };
    // The window alone correlates less at long lags, which dividing by it makes up for.
    let (own, window) = (
        correlate(samples),
        correlate(&vec![1.0; size.min(samples.len())]),
    );
    let likeness: Vec<f32> = (own.iter().zip(&window))
        .map(|(x, w)| x / own[0] * window[0] / w.max(0.3 * window[0]))
        .collect();
    let lags = (rate_hz / highest_hz).max(1.0) as usize..likeness.len() - 1;
    let is_peak = |&lag: &usize| likeness[lag] > likeness[lag - 1].max(likeness[lag + 1]);
    let peaks: Vec<usize> = lags.filter(is_peak).collect();
    let best = peaks.iter().map(|&lag| likeness[lag]).fold(0.0, f32::max);
    let enough = (NEARLY_AS_PERIODIC * best).max(LEAST_PERIODICITY);
    let lag = peaks.into_iter().find(|&lag| likeness[lag] >= enough)?;
    Some(lag as f32)
}

/// For each chunk, the share by which the pitch lies above that of `period`, read from how far the
/// harmonics turn between frames. `None` if `samples` is too short to tell.
fn deviations(samples: &[f32], period: f32, harmonics: usize, rate_hz: f32) -> Option<Vec<f32>> {
    let hop = period.max(SHORTEST_HOP_S * rate_hz) as usize;
    let window = hann((FRAME_PERIODS * period).max(FRAME_PERIODS * hop as f32) as usize);
    let mut transform = Transform::new(fast_size(window.len()));
    let bins_per_harmonic = transform.size() as f32 / period;
    let mut earlier = vec![Complex32::ZERO; harmonics];
    let mut curve = Vec::new();
    for frame in samples.windows(window.len()).step_by(hop) {
        let bins = transform.of(frame.iter().zip(&window).map(|(x, w)| x * w));
        let (mut sum, mut total) = (0.0, f32::MIN_POSITIVE);
        for (number, earlier) in (1..).map(|number| number as f32).zip(&mut earlier) {
            let now = bins[(number * bins_per_harmonic).round() as usize];
            let expected = TAU * number * hop as f32 / period;
            let turn = now * std::mem::replace(earlier, now).conj() * Complex32::cis(-expected);
            // A high harmonic moves further, and so tells the pitch more exactly.
            let weight = number * number * turn.norm();
            (sum, total) = (sum + weight * turn.arg() / expected, total + weight);
        }
        curve.push((sum / total).clamp(-WIDEST_DEVIATION, WIDEST_DEVIATION));
    }
    let curve = curve.get(1..).filter(|curve| curve.len() > 2)?;
    let first = (window.len() + hop) as f32 / 2.0;
    // The varispeed reaches each chunk's speed at the chunk's end.
    let at = |chunk: usize| (((chunk + 1) * CHUNK) as f32 - first).max(0.0) / hop as f32;
    let chunks = 0..samples.len().div_ceil(CHUNK);
    Some(chunks.map(|chunk| interpolate(curve, at(chunk))).collect())
}

/// Two channels of equal length, played at a speed for each chunk.
fn resample(channels: [&[f32]; 2], speeds: &[f32]) -> [Vec<f32>; 2] {
    let (mut varispeed, mut read) = (Varispeed::new(), 0);
    let mut output = [Vec::new(), Vec::new()];
    varispeed.start(speeds[0].into());
    for &speed in speeds {
        let chunks = varispeed.render(speed.into(), || {
            read += CHUNK;
            let at = |samples: &[f32], frame| *samples.get(read - CHUNK + frame).unwrap_or(&0.0);
            channels.map(|samples| std::array::from_fn(|frame| at(samples, frame)))
        });
        (output.iter_mut().zip(chunks)).for_each(|(samples, chunk)| samples.extend(chunk));
    }
    output
        .iter_mut()
        .for_each(|samples| samples.truncate(channels[0].len()));
    output
}

/// The sum of the magnitudes over their root sum of squares: the lower, the more like lines.
/// They count up to `top_share` of the sample rate.
fn spread(samples: &[f32], top_share: f32, transform: &mut Transform) -> f32 {
    let top = (top_share * transform.size() as f32) as usize;
    let bins = transform.of(samples.iter().zip(hann(samples.len())).map(|(x, w)| x * w));
    let magnitudes: Vec<f32> = bins.iter().take(top).map(|bin| bin.norm()).collect();
    let scale = peak(&magnitudes).max(f32::MIN_POSITIVE).recip();
    let scaled = || magnitudes.iter().map(|magnitude| scale * magnitude);
    scaled().sum::<f32>() / scaled().map(|x| x * x).sum::<f32>().sqrt()
}

/// The sinusoid that best fits the middle of `speeds`, once any glide is taken out.
fn fit(speeds: &[f32], step_rate_hz: f32) -> Option<Vibrato> {
    let margin = speeds
        .len()
        .saturating_sub((LONGEST_FIT_S * step_rate_hz) as usize)
        / 2;
    let mut curve = speeds[margin..speeds.len() - margin].to_vec();
    let count = curve.len() as f32;
    let time: Vec<f32> = (0..curve.len())
        .map(|n| n as f32 - (count - 1.0) / 2.0)
        .collect();
    let mean = curve.iter().sum::<f32>() / count;
    curve.iter_mut().for_each(|speed| *speed -= mean);
    let slope = dot(&curve, &time) / dot(&time, &time);
    (curve.iter_mut().zip(&time)).for_each(|(speed, time)| *speed -= slope * time);

    let at_rate = |rate_hz: f32| {
        let turn = |time: &f32| Complex32::cis(TAU * rate_hz * time / step_rate_hz);
        let sum: Complex32 = curve
            .iter()
            .zip(&time)
            .map(|(x, time)| x * turn(time))
            .sum();
        let depth = 2.0 * sum.norm() / count;
        Vibrato { rate_hz, depth }
    };
    // Less than a cycle cannot be told from a glide.
    let slowest_hz = SLOWEST_RATE_HZ.max(step_rate_hz / count);
    let rates_hz = (0..).map(|step| slowest_hz + 0.1 * step as f32);
    let fits = rates_hz
        .take_while(|&rate_hz| rate_hz <= FASTEST_RATE_HZ)
        .map(at_rate);
    let best = fits.max_by(|a, b| a.depth.total_cmp(&b.depth))?;
    // The rest of the movement is heard as depth too, though it is less regular.
    let whole = (2.0 * dot(&curve, &curve) / count).sqrt();
    let depth = (best.depth * whole).sqrt();
    (depth > SHALLOWEST_DEPTH).then_some(Vibrato { depth, ..best })
}
