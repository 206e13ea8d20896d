//! The level and phase of single partials over time.

use std::f32::consts::TAU;

use crate::signal::buffer::STEREO;
use crate::signal::ramp::smooth_step;
use crate::signal::spectrum::{Complex32, Transform, fast_size};
use crate::sustain::analysis::partials::Partial;
use crate::texture::quantile;

/// This many of the strongest partials are followed.
pub(crate) const TRACKS: usize = 48;
const ROW_RATE_HZ: f32 = 200.0;
/// The recording fades over this long at each end, and rows are right only from this far in.
const FADE_S: f32 = 0.03;
pub(super) const GUARD_S: f32 = 0.05;
/// A partial's movement lies within this share of its frequency, between these limits, and no
/// further than half way to its neighbour.
const REACH_SHARE: f32 = 0.04;
const REACH_HZ: [f32; 2] = [25.0, 90.0];
/// The noise level is read within this share of the frequency, or this distance, …
const NOISE_REACH_SHARE: f32 = 0.12;
const LEAST_NOISE_REACH_HZ: f32 = 70.0;
/// … at this quantile. Sidebands up to this many times as strong are noise, which the residual plays.
const NOISE_QUANTILE: f32 = 0.3;
const NOISE_CEILING: f32 = 6.0;
/// Bins to either side over which sidebands are averaged before they are compared.
const SMOOTHING_BINS: usize = 4;
/// Dips are followed down to 30 dB below the partial's level in the segment.
const FLOOR: f32 = 1e-3;

/// How the followed partials stand at one moment, against the steady ones that stand for them.
#[derive(Clone)]
pub(crate) struct Row {
    /// In nepers.
    pub levels: [[f32; TRACKS]; STEREO],
    /// In radians, unwrapped.
    pub phases: [f32; TRACKS],
    /// The share by which all partials lie above their flat pitch.
    pub pitch: f32,
}

impl Row {
    pub const STILL: Self = Self {
        levels: [[0.0; TRACKS]; STEREO],
        phases: [0.0; TRACKS],
        pitch: 0.0,
    };
}

/// Rows at even steps from the start of `channels`, and the frames between two. Each of `followed` is
/// an index into `partials`, whose phases are those at the frame `middle`.
pub(super) fn follow(
    channels: &[Vec<f32>],
    rate_hz: f32,
    partials: &[Partial],
    followed: &[usize],
    middle: f32,
) -> (Vec<Row>, f32) {
    let frames = channels[0].len();
    let mut transform = Transform::new(fast_size(frames + (GUARD_S * rate_hz) as usize));
    let (size, hz_per_bin) = (transform.size() as f32, rate_hz / transform.size() as f32);
    let mut slow = Transform::new(fast_size((ROW_RATE_HZ / hz_per_bin) as usize));
    let frames_per_row = size / slow.size() as f32;
    let faded = |(frame, x): (usize, &f32)| {
        let inside = frame.min(frames - frame) as f32 / (FADE_S * rate_hz);
        2.0 / size * x * smooth_step(inside.min(1.0))
    };
    let spectra: Vec<_> = (channels.iter())
        .map(|samples| transform.of(samples.iter().enumerate().map(faded)).to_vec())
        .collect();

    let mut rows = vec![Row::STILL; (frames as f32 / frames_per_row) as usize];
    for (track, &index) in followed.iter().enumerate() {
        let (partial, hz) = (&partials[index], partials[index].frequency_hz as f32);
        let reach = |neighbour: Option<&Partial>| {
            let gap_hz = neighbour.map_or(hz, |other| (other.frequency_hz as f32 - hz).abs());
            (REACH_SHARE * hz)
                .clamp(REACH_HZ[0], REACH_HZ[1])
                .min(gap_hz / 2.0)
                / hz_per_bin
        };
        let reaches = [index.wrapping_sub(1), index + 1].map(|other| reach(partials.get(other)));
        let centre = (hz / hz_per_bin).round() as usize;
        let louder = usize::from(partial.phasors[1].norm_sqr() > partial.phasors[0].norm_sqr());
        for (channel, spectrum) in spectra.iter().enumerate() {
            let envelope = envelope(spectrum, centre, reaches, hz_per_bin, &mut slow);
            let steady = partial.phasors[channel];
            let scale = 1.0 / steady.norm_sqr().max(f32::MIN_POSITIVE);
            for (row, z) in rows.iter_mut().zip(&envelope) {
                let level = (z.norm_sqr() * scale).clamp(FLOOR, 1e6).ln() / 2.0;
                // Filling to the end gives a mono recording's levels to both channels.
                (row.levels[channel..].iter_mut()).for_each(|levels| levels[track] = level);
            }
            if channel == louder {
                let lead = (partial.frequency_hz * f64::from(middle / rate_hz)).fract() as f32;
                let cycles_per_row = (centre as f32 * hz_per_bin - hz) * frames_per_row / rate_hz;
                let mut phase = 0.0;
                for (step, (row, z)) in rows.iter_mut().zip(&envelope).enumerate() {
                    let wrapped =
                        (z * steady.conj()).arg() + TAU * (lead + cycles_per_row * step as f32);
                    phase = wrapped - TAU * ((wrapped - phase) / TAU).round();
                    row.phases[track] = phase;
                }
            }
        }
    }
    (rows, frames_per_row)
}

/// What lies within `reaches` bins below and above `centre` and stands out of the noise, moved to 0 Hz.
fn envelope(
    spectrum: &[Complex32],
    centre: usize,
    reaches: [f32; 2],
    hz_per_bin: f32,
    slow: &mut Transform,
) -> Vec<Complex32> {
    /// This many bins tell the noise level well enough.
    const NOISE_READINGS: usize = 128;
    let around = |bin: usize, reach: usize| {
        let bins = spectrum.get(bin.saturating_sub(reach)..spectrum.len().min(bin + reach + 1));
        bins.unwrap_or_default().iter().map(Complex32::norm_sqr)
    };
    let noise_reach =
        (NOISE_REACH_SHARE * centre as f32).max(LEAST_NOISE_REACH_HZ / hz_per_bin) as usize;
    let readings = around(centre, noise_reach).step_by(2 * noise_reach / NOISE_READINGS + 1);
    let noise =
        NOISE_CEILING * quantile(readings, NOISE_QUANTILE) * (2 * SMOOTHING_BINS + 1) as f32;
    let sideband = |bin: usize, distance: usize, reach: f32| match spectrum.get(bin) {
        Some(z) if (distance as f32) < reach.max(1.0) => {
            let power = around(bin, SMOOTHING_BINS)
                .sum::<f32>()
                .max(f32::MIN_POSITIVE);
            // A soft edge rings less.
            let edge = smooth_step((3.0 * (1.0 - distance as f32 / reach.max(1.0))).min(1.0));
            z * edge * (1.0 - noise / power).max(0.0).sqrt()
        }
        _ => Complex32::ZERO,
    };
    let pairs: Vec<_> = (0..slow.bins.len())
        .map(|distance| {
            let below = sideband(centre.wrapping_sub(distance), distance, reaches[0]);
            (
                sideband(centre + distance, distance, reaches[1]),
                below.conj(),
            )
        })
        .collect();
    // One real transform gives the real part, and another the imaginary part.
    let [real, imaginary] = [(0.5.into(), 1.0), (Complex32::new(0.0, -0.5), -1.0)].map(
        |(factor, sign): (Complex32, f32)| {
            (slow.bins.iter_mut().zip(&pairs))
                .for_each(|(bin, (above, below))| *bin = factor * (above + sign * below));
            slow.inverse().to_vec()
        },
    );
    (real.into_iter().zip(imaginary))
        .map(|(re, im)| Complex32::new(re, im))
        .collect()
}
