//! How a note's spectrum changes from its attack to its end: what Restore, Drift and Fade play.

use std::array::from_fn;
use std::f32::consts::{LN_10, TAU};
use std::ops::Range;

use super::note::Note;
use crate::signal::level::{dot, peak, sum};
use crate::signal::random::Random;
use crate::signal::shelves::{BANDS, Spectrum, band_of, border_hz, loudness_weight};
use crate::signal::spectrum::Complex32;
use crate::sustain::analysis::partials::Partial;
use crate::texture::quantile;

/// Fade's time is that for 60 dB.
pub(crate) const FADE_NEPERS: f32 = 3.0 * LN_10;
/// The most partials that Restore brings back after they have died away.
pub(crate) const MOST_LOST: usize = 96;
/// This many spectra tell the timbre just after the attack. The rest of the note is cut into at
/// most this many stretches, of at least this many spectra.
const EARLY_SPECTRA: usize = 2;
const MOST_STRETCHES: usize = 12;
const SHORTEST_STRETCH: usize = 4;
/// The noise in a band is read at this quantile, which is this share of its mean in one spectrum.
const NOISE_QUANTILE: f32 = 0.3;
const QUANTILE_OVER_MEAN: f32 = 0.5;
/// A partial's power lies within this share of its frequency, or this many bins.
const WIDTH_SHARE: f32 = 0.03;
const FEWEST_BINS: f32 = 2.5;
/// A lost partial stood this far above the noise and within this range of the strongest (15 and
/// 70 dB), and has since fallen to this share (-12 dB).
const LOST_PROMINENCE: f32 = 30.0;
const LOST_RANGE: f32 = 1e-7;
const LOST_SHARE: f32 = 0.06;
/// How far a partial and the noise are moved at most: 52 and 20 dB.
const FARTHEST_NEPERS: [f32; 2] = [6.0, 2.3];
/// Drift goes at least 2.5 dB an octave brighter and darker, so that it moves a steady note too.
const LEAST_DRIFT_NEPERS: f32 = 0.29;
/// A note that has fallen by 4 dB shows its own rates of decay in full.
const TRUSTED_FALL_NEPERS: f32 = 0.46;

/// One value for each *component*: the partials, then the lost partials, then the noise in each band.
pub(crate) struct Timbres {
    /// Each one's power in the segment, weighted for loudness.
    pub powers: Vec<f32>,
    /// In nepers from there: just after the attack, and at the note's brightest and darkest.
    pub early: Vec<f32>,
    pub bright: Vec<f32>,
    pub dark: Vec<f32>,
    /// How much faster than the whole each one fades, with 0 for as fast.
    pub decays: Vec<f32>,
    /// The partials in each band, and the lost ones.
    pub in_band: [[Range<usize>; BANDS]; 2],
    pub noise: Spectrum,
}

/// The mean spectrum over some of a note.
struct Stretch {
    time_s: f32,
    powers: Vec<f32>,
    /// Per bin.
    noise: [f32; BANDS],
    hz_per_bin: f32,
}

impl Stretch {
    fn new(note: &Note, spectra: Range<usize>) -> Self {
        let powers = note.mean(spectra.clone());
        let bin = |hz: f32| ((hz / note.hz_per_bin) as usize).min(powers.len());
        let noise = from_fn(|band| {
            let bins = bin(border_hz(band) / 2.0)..bin(border_hz(band));
            quantile(powers[bins].iter().copied(), NOISE_QUANTILE) / QUANTILE_OVER_MEAN + 1e-30
        });
        Self {
            time_s: (spectra.start + spectra.end) as f32 / 2.0 * note.hop_s,
            powers,
            noise,
            hz_per_bin: note.hz_per_bin,
        }
    }

    /// The power between two frequencies, and how much of it is noise.
    fn between(&self, [low_hz, high_hz]: [f32; 2]) -> (f32, f32) {
        let bin = |hz: f32| ((hz / self.hz_per_bin).round() as usize).min(self.powers.len());
        let bins = bin(low_hz)..bin(high_hz).max(bin(low_hz + self.hz_per_bin));
        let noise = bins.len() as f32 * self.noise[band_of(low_hz.midpoint(high_hz))];
        (sum(&self.powers[bins]), noise)
    }
}

impl Timbres {
    /// Also returns the lost partials, lowest first, at their faint level in the segment.
    pub(super) fn new(note: &Note, partials: &[Partial], noise: Spectrum) -> (Self, Vec<Partial>) {
        let (count, held) = (note.spectra.len(), Stretch::new(note, note.held.clone()));
        let (early, step) = (
            EARLY_SPECTRA.min(count),
            (count / MOST_STRETCHES).max(SHORTEST_STRETCH),
        );
        let later = (early..count - 1)
            .step_by(step)
            .map(|start| start..count.min(start + step));
        let stretches = std::iter::once(0..early).chain(later);
        let stretches: Vec<_> = stretches
            .map(|spectra| Stretch::new(note, spectra))
            .collect();
        let lost = lost_partials(&stretches[0], &held, partials);

        // For each component and stretch: its level against the segment's, and whether it is clear of noise.
        let mut courses: Vec<Vec<(f32, bool)>> = Vec::new();
        let (mut frequencies_hz, mut powers) = (Vec::new(), Vec::new());
        for (group, is_lost) in [(partials, false), (&lost, true)] {
            for (index, partial) in group.iter().enumerate() {
                let edges_hz = edges_hz(group, index, note.hz_per_bin);
                let (power, noise) = held.between(edges_hz);
                let own = partial.power().max(1e-30);
                let reference = if is_lost {
                    own
                } else {
                    (power - noise).max(own / 2.0)
                };
                let level = |stretch: &Stretch| {
                    let (power, noise) = stretch.between(edges_hz);
                    let ratio = (power - noise).max(noise.min(reference) / 4.0) / reference;
                    (nepers(ratio, FARTHEST_NEPERS[0]), power > 3.0 * noise)
                };
                courses.push(stretches.iter().map(level).collect());
                frequencies_hz.push(partial.frequency_hz as f32);
                powers.push(own * loudness_weight(partial.frequency_hz as f32));
            }
        }
        for (index, band) in noise.iter().enumerate() {
            let level = |stretch: &Stretch| {
                nepers(stretch.noise[index] / held.noise[index], FARTHEST_NEPERS[1])
            };
            // A steady floor must fade with the note, so the noise's own decay is not taken.
            courses.push(
                stretches
                    .iter()
                    .map(|stretch| (level(stretch), false))
                    .collect(),
            );
            frequencies_hz.push(band.centroid_hz);
            powers.push(band.power + 1e-30);
        }

        let axis = Axis::new(&frequencies_hz, &powers);
        let timbre =
            |stretch: usize| axis.level(courses.iter().map(|course| course[stretch].0).collect());
        let mut timbres: Vec<_> = (0..stretches.len()).map(timbre).collect();
        let early = timbres[0].clone();
        timbres.sort_by(|a, b| axis.slope(a).total_cmp(&axis.slope(b)));
        let in_band = |group: &[Partial], first: usize| {
            let below =
                |band| first + group.partition_point(|p| band_of(p.frequency_hz as f32) < band);
            from_fn(|band| below(band)..below(band + 1))
        };
        let timbres = Self {
            early,
            bright: axis.at_least(&timbres[timbres.len() - 1], LEAST_DRIFT_NEPERS),
            dark: axis.at_least(&timbres[0], -LEAST_DRIFT_NEPERS),
            decays: decays(&stretches, &courses, &axis),
            in_band: [in_band(partials, 0), in_band(&lost, partials.len())],
            noise,
            powers,
        };
        (timbres, lost)
    }
}

fn nepers(power_ratio: f32, farthest: f32) -> f32 {
    (power_ratio.max(1e-30).ln() / 2.0).clamp(-farthest, farthest)
}

/// Where the power of partial number `index` is gathered: no further than half way to its neighbours.
fn edges_hz(partials: &[Partial], index: usize, hz_per_bin: f32) -> [f32; 2] {
    let hz = partials[index].frequency_hz as f32;
    let reach_hz = (WIDTH_SHARE * hz).max(FEWEST_BINS * hz_per_bin);
    [(index.wrapping_sub(1), -1.0), (index + 1, 1.0)].map(|(other, side)| {
        let gap_hz = partials
            .get(other)
            .map_or(hz, |other| (other.frequency_hz as f32 - hz).abs());
        hz + side * reach_hz.min(gap_hz / 2.0)
    })
}

/// The peaks of the `early` spectrum that have since died away, and so are none of the `partials`.
fn lost_partials(early: &Stretch, held: &Stretch, partials: &[Partial]) -> Vec<Partial> {
    let (weakest, mut random) = (LOST_RANGE * peak(&early.powers), Random::new(0));
    let lost = early.powers.windows(5).zip(2..).filter_map(|(near, bin)| {
        let noise = early.noise[band_of(bin as f32 * early.hz_per_bin)];
        (near[2] > weakest.max(LOST_PROMINENCE * noise) && near[2] >= peak(near)).then_some(())?;
        let [below, top, above] = [1, 2, 3].map(|at| (near[at] + noise).ln());
        let offset = 0.5 * (below - above) / (below - 2.0 * top + above).min(-1e-6);
        let hz = (bin as f32 + offset) * early.hz_per_bin;
        let (power, left) = (sum(near), sum(&held.powers[bin - 2..=bin + 2]));
        let reach_hz = (FEWEST_BINS * early.hz_per_bin).max(WIDTH_SHARE / 4.0 * hz);
        let is_held = partials
            .iter()
            .any(|p| (p.frequency_hz as f32 - hz).abs() < reach_hz);
        // What is left is mostly noise, which the residual plays.
        let faint = (left / 4.0).max(power * (-2.0 * FARTHEST_NEPERS[0]).exp());
        let phasor = Complex32::from_polar((2.0 * faint).sqrt(), TAU * random.unit());
        let partial = Partial {
            frequency_hz: hz.into(),
            phasors: [phasor; 2],
        };
        (!is_held && left < LOST_SHARE * power).then_some((power, partial))
    });
    let mut lost: Vec<_> = lost.collect();
    lost.sort_by(|a, b| b.0.total_cmp(&a.0));
    lost.truncate(MOST_LOST);
    lost.sort_by(|a, b| a.1.frequency_hz.total_cmp(&b.1.frequency_hz));
    lost.into_iter().map(|(_, partial)| partial).collect()
}

/// The components along the logarithm of frequency.
struct Axis {
    /// Each one's share of the power.
    shares: Vec<f32>,
    /// Each one's distance from the centroid, within the three octaves to either side.
    octaves: Vec<f32>,
    /// Amplitudes that sum to 1, since weak partials colour a sound more than their power says.
    weights: Vec<f32>,
}

impl Axis {
    fn new(frequencies_hz: &[f32], powers: &[f32]) -> Self {
        let normalised = |values: Vec<f32>| Vec::from_iter(values.iter().map(|x| x / sum(&values)));
        let weights = normalised(powers.iter().map(|power| power.sqrt()).collect());
        let octaves: Vec<f32> = frequencies_hz.iter().map(|hz| hz.max(1.0).log2()).collect();
        let centre = dot(&octaves, &weights);
        Self {
            shares: normalised(powers.to_vec()),
            octaves: octaves
                .iter()
                .map(|at| (at - centre).clamp(-3.0, 3.0))
                .collect(),
            weights,
        }
    }

    /// The share of the power that is left with each component at its one of `levels`.
    fn power(&self, levels: impl Iterator<Item = f32>) -> f32 {
        (self.shares.iter().zip(levels))
            .map(|(share, level)| share * (2.0 * level).exp())
            .sum()
    }

    /// The same timbre, as loud as the segment.
    fn level(&self, mut levels: Vec<f32>) -> Vec<f32> {
        let loudness = self.power(levels.iter().copied()).ln() / 2.0;
        levels.iter_mut().for_each(|level| *level -= loudness);
        levels
    }

    /// In nepers an octave.
    fn slope(&self, levels: &[f32]) -> f32 {
        let moment = |values: &[f32]| -> f32 {
            let terms = values.iter().zip(&self.octaves).zip(&self.weights);
            terms
                .map(|((value, octave), weight)| value * octave * weight)
                .sum()
        };
        moment(levels) / moment(&self.octaves).max(0.05)
    }

    /// `levels`, tilted further if they slope less far than `slope` in its direction.
    fn at_least(&self, levels: &[f32], slope: f32) -> Vec<f32> {
        let missing = slope * (1.0 - self.slope(levels) / slope).clamp(0.0, 2.0);
        self.level(
            (levels.iter().zip(&self.octaves))
                .map(|(level, at)| level + missing * at)
                .collect(),
        )
    }
}

/// How fast a level falls, in nepers a second. `None` with fewer than two readings.
fn fall_rate(readings: impl Iterator<Item = (f32, f32)>) -> Option<f32> {
    let (mut times_s, levels): (Vec<f32>, Vec<f32>) = readings.unzip();
    let mean_s = sum(&times_s) / times_s.len() as f32;
    times_s.iter_mut().for_each(|time_s| *time_s -= mean_s);
    (times_s.len() > 1).then(|| -dot(&times_s, &levels) / dot(&times_s, &times_s))
}

/// Each component's own rate of decay as far as the note shows it, and else one that rises with the
/// root of its frequency, as a string's does. They are scaled so that the whole fades at a rate of 1.
fn decays(stretches: &[Stretch], courses: &[Vec<(f32, bool)>], axis: &Axis) -> Vec<f32> {
    const RATES: [f32; 2] = [0.25, 10.0];
    /// A beat can make a high partial seem to last, so none falls slower than this share of the usual.
    const LEAST_SHARE: f32 = 0.4;
    let times_s = || stretches.iter().map(|stretch| stretch.time_s);
    let totals = stretches
        .iter()
        .map(|stretch| (sum(&stretch.powers) + 1e-30).ln() / 2.0);
    let whole = fall_rate(times_s().zip(totals)).unwrap_or(0.0);
    let observed_s = stretches[stretches.len() - 1].time_s - stretches[0].time_s;
    let trust = (whole * observed_s / TRUSTED_FALL_NEPERS)
        .clamp(0.0, 1.0)
        .powi(2);
    let rate = |(course, octaves): (&Vec<(f32, bool)>, &f32)| {
        let usual = (octaves / 2.0).exp2();
        let clear = times_s().zip(course).filter(|(_, (_, is_clear))| *is_clear);
        match fall_rate(clear.map(|(time_s, (level, _))| (time_s, *level))) {
            Some(own) if trust > 0.0 => {
                (usual + trust * (own / whole - usual)).max(LEAST_SHARE * usual)
            }
            Some(_) => usual,
            None => usual.max(1.0),
        }
    };
    let rates: Vec<f32> = (courses.iter().zip(&axis.octaves))
        .map(rate)
        .map(|rate| rate.clamp(RATES[0], RATES[1]))
        .collect();
    let [mut low, mut high] = [1.0 / RATES[1], 1.0 / RATES[0]];
    for _ in 0..12 {
        let scale = low.midpoint(high);
        match axis.power(rates.iter().map(|rate| FADE_NEPERS * (1.0 - scale * rate))) > 1.0 {
            true => low = scale,
            false => high = scale,
        }
    }
    rates.iter().map(|rate| high * rate - 1.0).collect()
}
