//! Splits a segment into partials and the noise between them.

use std::f32::consts::{PI, TAU};
use std::ops::Range;

use super::STEREO;
use super::segment::{Segment, edge_frames, taper};
use crate::random::Random;
use crate::spectrum::{Complex32, Transform, fast_size, hann};

pub(super) const MOST_PARTIALS: usize = 256;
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
/// Noise that strays this far above its mean, away from a partial, is still left alone.
const NOISE_SLACK: f32 = 2.0;
/// A real partial has sidebands, from breath, bow or beating. Low down they reach into the next
/// third octave and are part of the colour, so up to this share (-21 dB) stays as noise, …
const HALO_SHARE: f32 = 8e-3;
/// … and above this frequency, where they would only be heard as wobble, ever less.
const HALO_CORNER_HZ: f32 = 250.0;
/// The Hann window hides the sidebands that a partial's rise and decay make at the segment's ends.
const SIDEBAND_ALLOWANCE: f32 = 4.0;
/// No halo stays this close to a peak.
const CORE_LOBES: f32 = 2.0;

/// One steady sinusoid.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Partial {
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
}

/// The partials, lowest first, and the segment without them. `None` if there are none.
pub(super) fn separate(segment: &Segment) -> Option<(Vec<Partial>, Segment)> {
    let mut transform = Transform::new(fast_size(2 * segment.frames().max(2_048)));
    let scale = Scale::new(segment, transform.size());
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
    Some((partials, segment.with_samples(&residual)))
}

/// The widths, in bins, that the analysis works with.
struct Scale {
    hz_per_bin: f32,
    /// One over the segment's duration: the narrowest thing that it can tell apart.
    resolution: f32,
    /// One over the duration of the segment's fades.
    edge_resolution: f32,
}

impl Scale {
    fn new(segment: &Segment, size: usize) -> Self {
        Self {
            hz_per_bin: segment.sample_rate_hz() as f32 / size as f32,
            resolution: size as f32 / segment.frames().max(1) as f32,
            edge_resolution: size as f32 / edge_frames(segment.frames(), segment.sample_rate_hz()),
        }
    }

    /// Peaks closer than this are one partial with vibrato, beats or sidelobes. Notes a semitone
    /// apart stay two.
    fn cluster(&self, bin: usize) -> f32 {
        const SHARE: f32 = 0.035;
        const WIDEST_HZ: f32 = 45.0;
        (SHARE * bin as f32)
            .min(WIDEST_HZ / self.hz_per_bin)
            .max(3.0 * self.resolution)
    }

    /// How far to either side the noise level is read.
    fn neighbourhood(&self, bin: usize) -> f32 {
        const SHARE: f32 = 0.1;
        const NARROWEST_HZ: f32 = 60.0;
        (SHARE * bin as f32)
            .max(NARROWEST_HZ / self.hz_per_bin)
            .max(24.0 * self.resolution)
    }

    /// Generously, the share of a peak's power that the Hann window itself puts `distance` bins away.
    fn hann_leakage(&self, distance: usize) -> f32 {
        const MARGIN: f32 = 4.0;
        let lobes = (distance as f32 / self.resolution - 0.5).max(1.1);
        // The window lies on top of the segment's fades, and lets a little of their leakage through.
        let height_at_fade = (PI * self.resolution / self.edge_resolution).sin().powi(2);
        MARGIN
            * ((PI * lobes * (lobes * lobes - 1.0)).powi(-2)
                + height_at_fade.powi(2) * self.taper_leakage(distance.max(1)))
    }

    /// At most this share of a peak's power lies `distance` bins away in the tapered segment.
    fn taper_leakage(&self, distance: usize) -> f32 {
        let [lobes, edge_lobes] =
            [self.resolution, self.edge_resolution].map(|width| PI * distance as f32 / width);
        ((3.0 / (edge_lobes * edge_lobes)).min(1.0) / lobes).powi(2)
    }

    /// The mean of `powers` over the width of a main lobe.
    fn smoothed(&self, powers: &[f32], bin: usize) -> f32 {
        let near = &powers[self.around(bin, 2.0 * self.resolution, powers.len())];
        near.iter().sum::<f32>() / near.len() as f32
    }

    fn around(&self, bin: usize, reach: f32, bins: usize) -> Range<usize> {
        bin.saturating_sub(reach as usize)..(bin + reach as usize + 1).min(bins)
    }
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
    let weakest = RANGE * crate::level::peak(powers);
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

/// The spectra that decide what the residual keeps, each summed over the channels.
struct Levels<'a> {
    /// Under the Hann window.
    windowed: &'a [f32],
    /// As the segment is played.
    plain: &'a [f32],
    noise: &'a [f32],
    scale: &'a Scale,
}

impl Levels<'_> {
    /// Per bin, the gain that leaves the noise and a halo within the spans, and everything outside.
    fn residual_gains(&self, peaks: &[usize], spans: &[Range<usize>]) -> Vec<Complex32> {
        let Self {
            windowed,
            plain,
            noise,
            scale,
        } = *self;
        let (mut gains, mut random) = (vec![Complex32::ONE; plain.len()], Random::new(0));
        for (&peak, span) in peaks.iter().zip(spans) {
            let cluster = scale.around(peak, scale.cluster(peak), plain.len());
            let core = scale.around(peak, CORE_LOBES * scale.resolution, plain.len());
            let halo = self.halo_share(peak, span, &core);
            // Around a very clean partial, what was read as noise is the window's own leakage.
            let false_noise =
                windowed[peak] * scale.hann_leakage(scale.neighbourhood(peak) as usize / 2);
            for bin in span.clone() {
                let slack = if cluster.contains(&bin) {
                    1.0
                } else {
                    NOISE_SLACK
                };
                // A smooth gain rings briefly, so the residual still fits in the segment.
                let as_noise =
                    slack * (noise[bin] - false_noise).max(0.0) / scale.smoothed(plain, bin);
                let as_noise = as_noise.min(1.0);
                let as_halo = if core.contains(&bin) {
                    0.0
                } else {
                    halo.min(1.0 - as_noise)
                };
                // Skirts lie at the segment's ends, where the fades would take them. Random phase
                // spreads them over the whole transform, of which the segment is only a part.
                let spread =
                    Complex32::from_polar((as_halo * scale.resolution).sqrt(), TAU * random.unit());
                gains[bin] = as_noise.sqrt() + spread;
            }
        }
        gains
    }

    /// The share of a peak's skirts that stays as noise. A clean tone has skirts only from the
    /// segment's fades, and keeps none of them.
    fn halo_share(&self, peak: usize, span: &Range<usize>, core: &Range<usize>) -> f32 {
        let Self {
            windowed,
            plain,
            noise,
            scale,
        } = *self;
        let sideband = |bin: usize| {
            (windowed[bin] - noise[bin] - windowed[peak] * scale.hann_leakage(bin.abs_diff(peak)))
                .max(0.0)
        };
        let sidebands = SIDEBAND_ALLOWANCE * span.clone().map(sideband).sum::<f32>();
        let lowness = (HALO_CORNER_HZ / (peak as f32 * scale.hz_per_bin)).min(1.0);
        let budget = HALO_SHARE * lowness * lowness * plain[span.clone()].iter().sum::<f32>();
        let skirts: f32 = span
            .clone()
            .filter(|bin| !core.contains(bin))
            .map(|bin| plain[bin])
            .sum();
        sidebands.min(budget) / skirts.max(f32::MIN_POSITIVE)
    }
}
