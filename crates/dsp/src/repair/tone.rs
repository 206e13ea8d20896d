//! A room's tone: noise with its spectrum and image, and its hum.
//!
//! Pauses are too short to resolve hum or the drone of an engine. Long frames resolve them, and
//! nearly always hold speech. So the pauses set the level in each part of the spectrum, and the
//! quietest long frames in each bin say how it is shared out there.

use std::f64::consts::TAU;
use std::ops::Range;

use super::frames;
use super::pauses::{LONG_FRAMES, Sounding};
use crate::signal::level::{dot, sum};
use crate::signal::random::Random;
use crate::signal::spectrum::{Complex, Complex32, Transform, hann};
use crate::texture::quantile;

/// No more frames than these are measured, evenly chosen.
const MOST_PAUSES: usize = 64;
const MOST_LONG_FRAMES: usize = 48;
/// Fewer say nothing about a quantile.
const FEWEST_LONG_FRAMES: usize = 6;
/// Above this the ear does not resolve what the pauses cannot.
const FINE_BELOW_HZ: f32 = 2_000.0;
/// The quantile that is read in each bin, and its share of the mean power of noise: -ln(1 - 0.25).
const QUIET_SHARE: f32 = 0.25;
const QUIET_OVER_MEAN: f32 = 0.288;

/// Hum is this many times above the median of the bins within reach, …
const HUM_CONTRAST: f32 = 12.0;
const HUM_REACH: usize = 16;
/// … and its power at the first quantile is this share of that at the second. Noise has 0.15.
const STEADY_SHARES: [f32; 2] = [0.1, 0.5];
const HUM_STEADINESS: f32 = 0.4;
/// A Hann window spreads it over this many bins either way.
const HUM_BINS: usize = 2;
/// Its phase is measured over this long beside a hole.
const HUM_PHASE_S: f32 = 0.2;
/// Random phases are drawn from this many.
const PHASES: usize = 256;

pub struct Tone {
    sample_rate_hz: u32,
    channels: Vec<Channel>,
    pause_count: usize,
}

struct Channel {
    offset: f32,
    /// Of the noise, in each bin of a long frame.
    amplitudes: Vec<f32>,
    /// The pauses' spectra, bin after bin, each bin scaled to unit power. Drawing from the same pause
    /// in all channels gives them the room's own likeness to each other.
    spectra: Vec<Complex32>,
    hums: Vec<Hum>,
}

struct Hum {
    radians_per_frame: f64,
    amplitude: f64,
}

fn evenly(items: &[usize], most: usize) -> Vec<usize> {
    let count = items.len().min(most);
    (0..count).map(|n| items[n * items.len() / count]).collect()
}

/// The bins of the frames at `starts`, one bin of all frames after another, scaled so that a
/// frame's powers sum to its mean square.
fn spectra(
    samples: &[f32],
    offset: f32,
    starts: &[usize],
    size: usize,
    bins: usize,
) -> Vec<Complex32> {
    let (window, mut transform) = (hann(size), Transform::new(size));
    let scale = (2.0 / (size as f32 * dot(&window, &window))).sqrt();
    let mut spectra = vec![Complex32::ZERO; bins * starts.len()];
    for (frame, &start) in starts.iter().enumerate() {
        let windowed = samples[start..]
            .iter()
            .zip(&window)
            .map(|(x, w)| scale * w * (x - offset));
        let slots = spectra[frame..].iter_mut().step_by(starts.len());
        slots
            .zip(transform.of(windowed))
            .for_each(|(slot, bin)| *slot = *bin);
    }
    spectra
}

impl Tone {
    /// From the frames in `range`, of which `pauses` are some.
    pub fn learn(sounding: &Sounding, range: Range<usize>, pauses: &[usize]) -> Self {
        let size = sounding.frame_size;
        let pauses: Vec<usize> = pauses.iter().map(|&frame| sounding.starts[frame]).collect();
        let pauses = evenly(&pauses, MOST_PAUSES);
        let unbroken = sounding.starts[range].windows(2 * LONG_FRAMES - 1);
        let unbroken =
            unbroken.filter(|run| run[run.len() - 1] + size == run[0] + LONG_FRAMES * size);
        let long: Vec<usize> = unbroken
            .step_by(LONG_FRAMES / 2)
            .map(|run| run[0])
            .collect();
        let long = evenly(&long, MOST_LONG_FRAMES);
        let fine_share = (FINE_BELOW_HZ / sounding.sample_rate_hz as f32).min(0.5);
        let fine_bins = match long.len() {
            FEWEST_LONG_FRAMES.. => (fine_share * (LONG_FRAMES * size) as f32) as usize,
            _ => 0,
        };
        let channel = |samples: &Vec<f32>| Channel::learn(samples, size, &pauses, &long, fine_bins);
        Self {
            sample_rate_hz: sounding.sample_rate_hz,
            channels: sounding.channels.iter().map(channel).collect(),
            pause_count: pauses.len(),
        }
    }

    /// Makes `span` of every channel of `take`, with any hum in phase at both ends of `hole`.
    pub fn render(
        &self,
        take: &[Vec<f32>],
        span: Range<usize>,
        hole: &Range<usize>,
        random: &mut Random,
    ) -> Vec<Vec<f32>> {
        let mut made = self.noise(take.len(), span.len(), random);
        let window = hann(frames(HUM_PHASE_S, self.sample_rate_hz));
        for ((made, real), channel) in made.iter_mut().zip(take).zip(self.channels.iter().cycle()) {
            made.iter_mut().for_each(|x| *x += channel.offset);
            for hum in &channel.hums {
                hum.add(made, span.start, hole, real, &window);
            }
        }
        made
    }

    fn noise(&self, channel_count: usize, length: usize, random: &mut Random) -> Vec<Vec<f32>> {
        let bins = self.channels[0].amplitudes.len();
        let (size, hop) = (2 * (bins - 1), bins - 1);
        let window: Vec<f32> = hann(size).iter().map(|w| w.sqrt()).collect();
        let turn = |n: usize| Complex32::cis(TAU as f32 * n as f32 / PHASES as f32);
        let turns: [Complex32; PHASES] = std::array::from_fn(turn);
        let mut transform = Transform::new(size);
        let mut made = vec![vec![0.0; length]; channel_count];
        for centre in (0..length + hop).step_by(hop) {
            let draw = |bin: usize| {
                let first = (bin + LONG_FRAMES / 2) / LONG_FRAMES * self.pause_count;
                (
                    first + random.index(self.pause_count),
                    turns[random.index(PHASES)],
                )
            };
            let draws: Vec<(usize, Complex32)> = (0..bins).map(draw).collect();
            for (made, channel) in made.iter_mut().zip(self.channels.iter().cycle()) {
                let slots = transform.bins.iter_mut().zip(&channel.amplitudes);
                for ((slot, amplitude), &(index, turn)) in slots.zip(&draws) {
                    *slot = channel.spectra[index] * turn * amplitude;
                }
                let frame = transform
                    .inverse()
                    .iter()
                    .zip(&window)
                    .skip(hop.saturating_sub(centre));
                for (sum, (x, w)) in made[centre.saturating_sub(hop)..].iter_mut().zip(frame) {
                    *sum += x * w;
                }
            }
        }
        made
    }
}

impl Channel {
    fn learn(
        samples: &[f32],
        size: usize,
        pauses: &[usize],
        long: &[usize],
        fine_bins: usize,
    ) -> Self {
        let sums = pauses
            .iter()
            .map(|&start| sum(&samples[start..start + size]));
        let offset = sums.sum::<f32>() / (pauses.len() * size) as f32;
        let mut heard = spectra(samples, offset, pauses, size, size / 2 + 1);
        let normalise = |bin: &mut [Complex32]| {
            let power = bin.iter().map(Complex32::norm_sqr).sum::<f32>() / bin.len() as f32;
            let scale = 1.0 / (power + f32::MIN_POSITIVE).sqrt();
            bin.iter_mut().for_each(|value| *value *= scale);
            power / LONG_FRAMES as f32
        };
        let coarse: Vec<f32> = heard.chunks_mut(pauses.len()).map(normalise).collect();
        let between = |bin: usize| {
            let share = (bin % LONG_FRAMES) as f32 / LONG_FRAMES as f32;
            (1.0 - share) * coarse[bin / LONG_FRAMES] + share * coarse[bin.div_ceil(LONG_FRAMES)]
        };
        let mut powers: Vec<f32> = (0..=LONG_FRAMES * size / 2).map(between).collect();
        let mut hums = Vec::new();
        if fine_bins > 0 {
            let fine = spectra(samples, offset, long, LONG_FRAMES * size, fine_bins);
            hums = refine(&mut powers[..fine_bins], &fine, LONG_FRAMES * size);
        }
        Self {
            offset,
            amplitudes: powers.iter().map(|power| (power / 2.0).sqrt()).collect(),
            spectra: heard,
            hums,
        }
    }
}

/// Gives `powers` the fine structure of the long frames' `spectra`, and takes the hum out of it.
fn refine(powers: &mut [f32], spectra: &[Complex32], size: usize) -> Vec<Hum> {
    let by_bin: Vec<&[Complex32]> = spectra.chunks(spectra.len() / powers.len()).collect();
    let at = |bin: usize, share| quantile(by_bin[bin].iter().map(Complex32::norm_sqr), share);
    let quiet = (0..powers.len()).map(|bin| at(bin, QUIET_SHARE) + f32::MIN_POSITIVE);
    let quiet: Vec<f32> = quiet.collect();
    let around =
        |bin: usize, reach: usize| bin.saturating_sub(reach)..quiet.len().min(bin + reach + 1);
    let is_hum = |&bin: &usize| {
        quiet[around(bin, HUM_BINS)]
            .iter()
            .all(|&other| other <= quiet[bin])
            && quiet[bin] > HUM_CONTRAST * quantile(quiet[around(bin, HUM_REACH)].to_vec(), 0.5)
            && at(bin, STEADY_SHARES[0]) > HUM_STEADINESS * at(bin, STEADY_SHARES[1])
    };
    let peaks: Vec<usize> = (HUM_BINS + 2..quiet.len() - HUM_BINS - 1)
        .filter(is_hum)
        .collect();

    let mut fine: Vec<f32> = quiet.iter().map(|power| power / QUIET_OVER_MEAN).collect();
    for &peak in &peaks {
        // A steady sinusoid's quantile is its mean.
        fine[around(peak, 1)].copy_from_slice(&quiet[around(peak, 1)]);
    }
    // One step of Richardson-Lucy: blurred as a short frame blurs, it then matches the pauses.
    let ratios: Vec<f32> = powers
        .iter()
        .zip(blur(&fine))
        .map(|(want, is)| want / is)
        .collect();
    for ((power, fine), ratio) in powers.iter_mut().zip(fine).zip(blur(&ratios)) {
        *power = fine * ratio;
    }

    let hum = |&peak: &usize| {
        let floor = powers[peak - HUM_BINS - 1].min(powers[peak + HUM_BINS + 1]);
        let above = powers[around(peak, HUM_BINS)].iter_mut();
        let power: f32 = above
            .map(|p| *p - std::mem::replace(p, p.min(floor)).min(floor))
            .sum();
        // Under a Hann window, a sinusoid's place follows exactly from three bins' amplitudes.
        let [below, top, above] = [peak - 1, peak, peak + 1].map(|bin| quiet[bin].sqrt());
        let place = peak as f32 + 2.0 * (above - below) / (below + 2.0 * top + above);
        Hum {
            radians_per_frame: TAU * f64::from(place) / size as f64,
            amplitude: f64::from(2.0 * power).sqrt(),
        }
    };
    peaks.iter().map(hum).collect()
}

/// Spreads the bins of a long frame by the main lobe of a short frame's Hann window.
fn blur(powers: &[f32]) -> Vec<f32> {
    let lobe: Vec<f32> = hann(4 * LONG_FRAMES + 1).iter().map(|w| w * w).collect();
    let (reach, last, total) = (lobe.len() / 2, powers.len() - 1, sum(&lobe));
    let blurred = |bin: usize| {
        let near = (bin..bin + lobe.len()).map(|other| powers[other.abs_diff(reach).min(last)]);
        near.zip(&lobe)
            .map(|(power, weight)| power * weight)
            .sum::<f32>()
            / total
    };
    (0..powers.len()).map(blurred).collect()
}

impl Hum {
    /// Its phase at frame 0, as measured from `start` on; `None` if the take is too short there.
    fn phase(&self, real: &[f32], start: Option<usize>, window: &[f32]) -> Option<f64> {
        let (start, step) = (start?, Complex::cis(-self.radians_per_frame));
        let mut turn = Complex::cis(-self.radians_per_frame * start as f64);
        let mut total = Complex::ZERO;
        for (x, w) in real.get(start..start + window.len())?.iter().zip(window) {
            total += turn * f64::from(x * w);
            turn *= step;
        }
        Some(total.arg())
    }

    /// Adds itself to `made`, which starts at frame `start`, gliding from one side's phase to the other's.
    fn add(
        &self,
        made: &mut [f32],
        start: usize,
        hole: &Range<usize>,
        real: &[f32],
        window: &[f32],
    ) {
        let before = self.phase(real, hole.start.checked_sub(window.len()), window);
        let after = self.phase(real, Some(hole.end), window);
        let first = before.or(after).unwrap_or(0.0);
        let glide = Complex::cis(after.unwrap_or(first) - first).arg() / hole.len() as f64;
        let mut phasor = Complex::from_polar(
            self.amplitude,
            first + self.radians_per_frame * start as f64,
        );
        let steps = [0.0, glide].map(|glide| Complex::cis(self.radians_per_frame + glide));
        for (frame, sample) in (start..).zip(made) {
            *sample += phasor.re as f32;
            phasor *= steps[usize::from(hole.contains(&frame))];
        }
    }
}
