//! Splits a segment into partials and the noise between them.

mod residual;
mod scale;

use std::f32::consts::TAU;
use std::ops::Range;

use residual::Levels;
use scale::Scale;

use super::segment::{Segment, taper};
use crate::signal::buffer::STEREO;
use crate::signal::spectrum::{Complex32, Transform, fast_size, hann};

pub(crate) const MOST_PARTIALS: usize = 256;
const LOWEST_HZ: f32 = 20.0;
/// A partial needs this many cycles in the segment to stand apart from 0 Hz.
const FEWEST_CYCLES: f32 = 3.0;
/// A peak counts when it is 14 dB above the noise; noise alone gets there once in 10¹⁰ bins.
const PROMINENCE: f32 = 25.0;
/// Peaks 80 dB below the strongest are not worth an oscillator.
const RANGE: f32 = 1e-8;
/// The noise level is read from this quantile, which partials hardly move, …
const NOISE_QUANTILE: f32 = 0.3;
/// … and noise has this quantile at this share of its mean power: -ln(1 - 0.3).
const QUANTILE_OVER_MEAN: f32 = 0.357;

/// How the phases of partials stand to each other.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Phases {
    /// Each voice draws its own.
    Random,
    /// As at the segment's middle, which keeps the waveform and the image.
    Measured,
}

/// One steady sinusoid.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Partial {
    pub frequency_hz: f64,
    /// Amplitude and phase in each channel, at the output's level.
    pub phasors: [Complex32; STEREO],
}

impl Partial {
    pub fn power(&self) -> f32 {
        self.phasors
            .iter()
            .map(|phasor| phasor.norm_sqr())
            .sum::<f32>()
            / (2 * STEREO) as f32
    }

    /// Turns the sides so that their sum loses what the sum of these bins does. One bin's phases
    /// would miss that when the partial beats, or moves between the sides.
    fn keep_mono_sum(&mut self, left: &[Complex32], right: &[Complex32]) {
        let cross: Complex32 = left.iter().zip(right).map(|(l, r)| r * l.conj()).sum();
        let size = |bins: &[Complex32]| bins.iter().map(Complex32::norm_sqr).sum::<f32>().sqrt();
        let correlation = cross.re / (size(left) * size(right)).max(f32::MIN_POSITIVE);
        let wanted = correlation.clamp(-1.0, 1.0).acos().copysign(cross.im);
        let [left, right] = &mut self.phasors;
        let error = (Complex32::cis(wanted) * *left * right.conj()).arg();
        // The louder side moves less, and so carries on from the recording more exactly.
        let share = left.norm() / (left.norm() + right.norm()).max(f32::MIN_POSITIVE);
        *left *= Complex32::cis(error * (share - 1.0));
        *right *= Complex32::cis(error * share);
    }
}

/// The partials, lowest first, and the segment without them. `None` if there are none. Peaks
/// are gathered into one over `cluster_hz` at most.
pub(crate) fn separate(
    segment: &Segment,
    cluster_hz: f32,
    phases: Phases,
) -> Option<(Vec<Partial>, Segment)> {
    let mut transform = Transform::new(fast_size(2 * segment.frames().max(2_048)));
    let scale = Scale::new(segment, transform.size(), cluster_hz);
    let powers = peak_spectrum(segment, &mut transform);
    let noise = noise_level(&powers, &scale);
    let peaks = pick_peaks(&powers, &noise, &scale);
    if peaks.is_empty() {
        return None;
    }
    let spans = spans(&peaks, &powers, &noise, &scale);
    let mut partials: Vec<_> = peaks
        .iter()
        .map(|&peak| Partial {
            frequency_hz: centroid(
                &powers,
                scale.around(peak, scale.cluster(peak), powers.len()),
            ) * f64::from(scale.hz_per_bin),
            phasors: [Complex32::ZERO; STEREO],
        })
        .collect();

    let spectra: Vec<_> = (0..segment.channel_count())
        .map(|channel| {
            transform
                .of(segment.samples(channel).iter().copied())
                .to_vec()
        })
        .collect();
    let plain: Vec<f32> = (0..powers.len())
        .map(|bin| {
            spectra
                .iter()
                .map(|spectrum| spectrum[bin].norm_sqr())
                .sum()
        })
        .collect();
    let kept = Levels {
        windowed: &powers,
        plain: &plain,
        noise: &noise,
        scale: &scale,
    }
    .residual_gains(&peaks, &spans);
    let mut residual = Vec::new();
    for (channel, spectrum) in spectra.iter().enumerate() {
        let to_power = 2.0 * segment.gain(channel).powi(2) / transform.size() as f32;
        for ((partial, span), &peak) in partials.iter_mut().zip(&spans).zip(&peaks) {
            let removed: f32 = span
                .clone()
                .map(|bin| spectrum[bin].norm_sqr() * (1.0 - kept[bin].norm_sqr()).max(0.0))
                .sum();
            // Filling to the end gives a mono segment's partials to both channels.
            partial.phasors[channel..].fill(Complex32::from_polar(
                (2.0 * to_power * removed).sqrt(),
                spectrum[peak].arg(),
            ));
        }
        let to_samples = 1.0 / transform.size() as f32;
        for ((slot, bin), gain) in transform.bins.iter_mut().zip(spectrum).zip(&kept) {
            *slot = bin * (gain * to_samples);
        }
        let mut samples = transform.inverse()[..segment.frames()].to_vec();
        taper(&mut samples, segment.sample_rate_hz());
        residual.push(samples);
    }
    if phases == Phases::Measured {
        let middle = segment.frames() as f64 / 2.0 / transform.size() as f64;
        for (partial, &peak) in partials.iter_mut().zip(&peaks) {
            let to_middle = Complex32::cis(TAU * (peak as f64 * middle).fract() as f32);
            partial.phasors = partial.phasors.map(|phasor| phasor * to_middle);
            if let [left, right] = &spectra[..] {
                let near = scale.around(peak, scale.cluster(peak), powers.len());
                partial.keep_mono_sum(&left[near.clone()], &right[near]);
            }
        }
    }
    Some((partials, segment.with_samples(&residual)))
}

/// Sorts partials that have been tuned, and makes one of those that now have the same frequency.
pub(crate) fn merge_unisons(partials: &mut Vec<Partial>) {
    partials.sort_by(|a, b| {
        a.frequency_hz
            .total_cmp(&b.frequency_hz)
            .then(b.power().total_cmp(&a.power()))
    });
    partials.dedup_by(|weaker, kept| {
        let is_unison = weaker.frequency_hz == kept.frequency_hz;
        if is_unison {
            let gain = (1.0 + weaker.power() / kept.power().max(f32::MIN_POSITIVE)).sqrt();
            kept.phasors = kept.phasors.map(|phasor| phasor * gain);
        }
        is_unison
    });
}

/// The power of all channels under a Hann window, whose sidelobes fall fast enough to pick peaks.
/// Noise has the same level in it as in the plain spectrum.
fn peak_spectrum(segment: &Segment, transform: &mut Transform) -> Vec<f32> {
    const HANN_POWER: f32 = 3.0 / 8.0;
    let window = hann(segment.frames());
    let mut powers = vec![0.0; transform.bins.len()];
    for channel in 0..segment.channel_count() {
        let bins = transform.of(segment
            .samples(channel)
            .iter()
            .zip(&window)
            .map(|(x, w)| x * w));
        powers
            .iter_mut()
            .zip(bins)
            .for_each(|(power, bin)| *power += bin.norm_sqr() / HANN_POWER);
    }
    powers
}

/// The mean power of the noise about each bin. Taking the higher of the two sides keeps a slope or
/// an edge in the spectrum from looking like a peak.
fn noise_level(powers: &[f32], scale: &Scale) -> Vec<f32> {
    const READINGS_PER_NEIGHBOURHOOD: f32 = 4.0;
    let mut sorted = Vec::new();
    let mut quantile = |run: &[f32]| {
        sorted.clear();
        sorted.extend_from_slice(run);
        *sorted
            .select_nth_unstable_by((NOISE_QUANTILE * run.len() as f32) as usize, f32::total_cmp)
            .1
    };
    let mut levels = Vec::with_capacity(powers.len());
    while levels.len() < powers.len() {
        let reach = scale.neighbourhood(levels.len());
        let end = (levels.len() + (reach / READINGS_PER_NEIGHBOURHOOD) as usize).min(powers.len());
        let centre = levels.len().midpoint(end);
        let around = scale.around(centre, reach, powers.len());
        let level =
            quantile(&powers[around.start..=centre]).max(quantile(&powers[centre..around.end]));
        levels.resize(end, level / QUANTILE_OVER_MEAN);
    }
    levels
}

/// The bins of the strongest prominent peaks, lowest first.
fn pick_peaks(powers: &[f32], noise: &[f32], scale: &Scale) -> Vec<usize> {
    let lowest = (LOWEST_HZ / scale.hz_per_bin).max(FEWEST_CYCLES * scale.resolution) as usize;
    let weakest = RANGE * crate::signal::level::peak(powers);
    let stands_out = |&bin: &usize| {
        let power = powers[bin];
        power > weakest.max(PROMINENCE * noise[bin])
            && power > powers[bin - 1]
            && power >= powers[bin + 1]
            && powers[scale.around(bin, scale.cluster(bin), powers.len())]
                .iter()
                .all(|&other| other <= power)
    };
    let mut peaks: Vec<usize> = (lowest..powers.len() - 1).filter(stands_out).collect();
    peaks.sort_by(|&a, &b| powers[b].total_cmp(&powers[a]));
    peaks.truncate(MOST_PARTIALS);
    peaks.sort_unstable();
    peaks
}

/// The bins that each peak gathers: its neighbourhood and whatever its leakage covers, as far as
/// half way to the next peak.
fn spans(peaks: &[usize], powers: &[f32], noise: &[f32], scale: &Scale) -> Vec<Range<usize>> {
    let span = |&peak: &usize| {
        let near = scale.around(peak, scale.neighbourhood(peak), powers.len());
        let leaks_into =
            |bin: &usize| powers[peak] * scale.taper_leakage(bin.abs_diff(peak)) > noise[*bin];
        let start = (0..near.start)
            .rev()
            .take_while(leaks_into)
            .last()
            .unwrap_or(near.start);
        start..near.end + (near.end..powers.len()).take_while(leaks_into).count()
    };
    let mut spans: Vec<_> = peaks.iter().map(span).collect();
    for (upper, pair) in (1..).zip(peaks.windows(2)) {
        let border = pair[0].midpoint(pair[1]);
        spans[upper - 1].end = spans[upper - 1].end.min(border);
        spans[upper].start = spans[upper].start.max(border);
    }
    spans
}

fn centroid(powers: &[f32], bins: Range<usize>) -> f64 {
    // Squaring keeps the noise and the neighbours from pulling at a clean peak.
    let weight = |bin: usize| f64::from(powers[bin]).powi(2);
    bins.clone()
        .map(|bin| bin as f64 * weight(bin))
        .sum::<f64>()
        / bins.map(weight).sum::<f64>()
}
