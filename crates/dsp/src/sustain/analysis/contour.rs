//! The spectral envelope, which Formant holds in place.

use super::segment::Segment;
use crate::signal::buffer::interpolate;
use crate::signal::level::energy;
use crate::signal::shelves::{BANDS, Band, Spectrum, band_of, centre_hz, loudness_weight};
use crate::signal::spectrum::{Complex32, Transform, fast_size};

/// An unpitched sound's envelope is read in bands this wide, and no sound's in narrower ones.
const NARROWEST_BAND_HZ: f32 = 80.0;
const SLICE_HZ: f32 = 16.0;
/// The envelope is floored 70 dB below its top, where there is only noise to go by.
const ENVELOPE_RANGE: f32 = 1e-7;
/// The most that the filter boosts or cuts: 30 dB, in nepers.
const DEEPEST_NEPERS: f32 = 3.45;

/// A spectral envelope: the curve through the levels of the harmonics.
pub(crate) struct Contour {
    pub sample_rate_hz: f32,
    band_hz: f32,
    /// The log amplitude in the band around each multiple of `band_hz`, from the first on.
    nepers: Vec<f32>,
    /// From 0 Hz on. These tell what a filter does to the loudness.
    slices: Vec<Slice>,
    /// By octaves, at the level at which the segment is played.
    pub spectrum: Spectrum,
}

/// A narrow part of the spectrum.
struct Slice {
    power: f32,
    /// Where the power lies, which counts on a filter's steep flank.
    centroid_hz: f32,
}

impl Contour {
    pub fn measure(segment: &Segment, root_hz: Option<f32>) -> Self {
        let sample_rate_hz = segment.sample_rate_hz() as f32;
        let band_hz = root_hz.map_or(NARROWEST_BAND_HZ, |hz| hz * (NARROWEST_BAND_HZ / hz).ceil());
        let mut transform = Transform::new(fast_size(
            segment.frames().max((sample_rate_hz / SLICE_HZ) as usize),
        ));
        let hz_per_bin = sample_rate_hz / transform.size() as f32;
        let [mut bands, mut slices] = [band_hz, SLICE_HZ]
            .map(|width_hz| vec![0.0; ((sample_rate_hz / 2.0 / width_hz) as usize).max(1)]);
        let mut moments = slices.clone();
        let add = |powers: &mut [f32], at: f32, power: f32| {
            powers[(at as usize).min(powers.len() - 1)] += power
        };
        for channel in 0..segment.channel_count() {
            for (index, bin) in transform
                .of(segment.samples(channel).iter().copied())
                .iter()
                .enumerate()
            {
                let frequency_hz = index as f32 * hz_per_bin;
                add(&mut bands, frequency_hz / band_hz - 0.5, bin.norm_sqr());
                add(&mut slices, frequency_hz / SLICE_HZ, bin.norm_sqr());
                add(
                    &mut moments,
                    frequency_hz / SLICE_HZ,
                    frequency_hz * bin.norm_sqr(),
                );
            }
        }
        let top = crate::signal::level::peak(&bands).max(f32::MIN_POSITIVE);
        let nepers = bands
            .iter()
            .map(|power| (power / top).max(ENVELOPE_RANGE).ln() / 2.0)
            .collect();
        let slice = |(power, moment): (f32, f32)| Slice {
            power: power / top,
            centroid_hz: moment / power.max(f32::MIN_POSITIVE),
        };
        let slices: Vec<_> = slices.into_iter().zip(moments).map(slice).collect();
        Self {
            spectrum: by_octaves(&slices, segment),
            sample_rate_hz,
            band_hz,
            nepers,
            slices,
        }
    }

    /// The log gain that gives `frequency_hz` the level of the place in the envelope where
    /// transposing by `ratio` will put it.
    pub fn correction(&self, frequency_hz: f32, ratio: f32) -> f32 {
        let at = |hz: f32| interpolate(&self.nepers, (hz / self.band_hz - 1.0).max(0.0));
        (at(frequency_hz * ratio) - at(frequency_hz)).clamp(-DEEPEST_NEPERS, DEEPEST_NEPERS)
    }

    /// The gain that undoes the change in loudness below `top_hz` from a filter with this
    /// `response`, which runs from 0 Hz to the Nyquist frequency.
    pub fn makeup(&self, response: &[Complex32], top_hz: f32) -> f32 {
        let bins_per_hz = 2.0 * (response.len() - 1) as f32 / self.sample_rate_hz;
        let (mut before, mut after) = (f32::MIN_POSITIVE, f32::MIN_POSITIVE);
        for slice in self.slices.iter().take((top_hz / SLICE_HZ) as usize) {
            before += slice.power;
            after +=
                slice.power * interpolate(response, slice.centroid_hz * bins_per_hz).norm_sqr();
        }
        (before / after).sqrt()
    }
}

fn by_octaves(slices: &[Slice], segment: &Segment) -> Spectrum {
    let played = |channel| energy(segment.samples(channel)) as f32 * segment.gain(channel).powi(2);
    let total: f32 = slices.iter().map(|slice| slice.power).sum();
    let scale = played(0).midpoint(played(1)) / total.max(f32::MIN_POSITIVE);
    let mut sums = [(0.0, 0.0); BANDS];
    for &Slice { power, centroid_hz } in slices {
        let (power, sums) = (
            power * loudness_weight(centroid_hz),
            &mut sums[band_of(centroid_hz)],
        );
        *sums = (sums.0 + power, sums.1 + power * centroid_hz);
    }
    std::array::from_fn(|band| match sums[band] {
        (power, moment) if power.is_normal() => Band {
            power: scale * power,
            centroid_hz: moment / power,
        },
        _ => Band {
            power: 0.0,
            centroid_hz: centre_hz(band),
        },
    })
}
