//! How much hits differ from each other, band by band: the analysis of the paper's section 5.1.

use std::array;

use crate::Audio;
use crate::signal::audio::Frames;
use crate::signal::level::{peak, power_to_db};
use crate::signal::spectrum::{BARK_EDGES_HZ, band_energies};
use crate::variation::{BANDS, Bands};

/// A band 60 dB below the strongest is not heard.
const LEAST_HEARD: f32 = 1e-6;
/// An empty band counts as this share, so that its level is finite.
const LEAST_SHARE: f32 = 1e-12;
/// A hit starts [`LEAD_IN_S`] before it first comes within 60 dB of its peak.
const LEAST_START: f32 = 1e-3;
const LEAD_IN_S: f32 = 0.02;

/// How one hit's energy is shared among the Bark bands. Level, length and leading silence play no
/// part in it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Spectrum {
    shares: Bands,
    /// How many bands lie wholly below the Nyquist frequency.
    whole_bands: usize,
}

impl Spectrum {
    /// Of all channels together.
    pub fn of(hit: &Audio) -> Self {
        let energies = energies_between(hit, &BARK_EDGES_HZ);
        Self::from_energies(array::from_fn(|band| energies[band]), hit.sample_rate_hz())
    }

    pub(crate) fn from_energies(energies: Bands, sample_rate_hz: u32) -> Self {
        let is_whole = |edge_hz: &&f32| 2.0 * **edge_hz < sample_rate_hz as f32;
        let whole_bands = BARK_EDGES_HZ[1..].iter().filter(is_whole).count();
        Self {
            shares: energies,
            whole_bands,
        }
        .within(whole_bands)
    }

    /// Shared among the first `bands` alone.
    fn within(&self, bands: usize) -> Self {
        let total = self.shares[..bands]
            .iter()
            .sum::<f32>()
            .max(f32::MIN_POSITIVE);
        let share = |band| {
            if band < bands {
                self.shares[band] / total
            } else {
                0.0
            }
        };
        Self {
            shares: array::from_fn(share),
            whole_bands: bands,
        }
    }

    pub(crate) fn is_silent(&self) -> bool {
        self.shares == [0.0; BANDS]
    }

    fn levels_db(&self) -> Bands {
        self.shares.map(|share| power_to_db(share.max(LEAST_SHARE)))
    }
}

/// The energy of all channels between each pair of edges, as if the hit peaked at full scale.
pub(crate) fn energies_between(hit: &Audio, edges_hz: &[f32]) -> Vec<f32> {
    let top = hit
        .channels()
        .iter()
        .map(|channel| peak(channel))
        .fold(f32::MIN_POSITIVE, f32::max);
    let starts = hit.channels().iter().filter_map(|channel| {
        channel
            .iter()
            .position(|sample| sample.abs() > LEAST_START * top)
    });
    let lead_in = (LEAD_IN_S * hit.sample_rate_hz() as f32) as usize;
    let start = starts.min().unwrap_or(0).saturating_sub(lead_in);
    let mut sums = vec![0.0; edges_hz.len() - 1];
    for channel in hit.channels() {
        let scaled: Vec<f32> = channel[start..].iter().map(|sample| sample / top).collect();
        let energies = band_energies(&scaled, hit.sample_rate_hz(), edges_hz);
        sums.iter_mut()
            .zip(energies)
            .for_each(|(sum, energy)| *sum += energy);
    }
    sums
}

/// The differences between every two of a set of energy-matched hits. Bands that are not heard
/// hold 0.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Profile {
    /// Their standard deviation.
    pub spread_db: Bands,
    /// The largest of them.
    pub largest_db: Bands,
}

impl Profile {
    /// Of the bands that every hit's sample rate has room for. Fewer than two hits do not differ.
    pub fn of(hits: &[Spectrum]) -> Self {
        Self::above(hits, LEAST_HEARD)
    }

    /// Of the bands with more than `least` times the strongest band's energy.
    pub(crate) fn above(hits: &[Spectrum], least: f32) -> Self {
        let mut profile = Self::default();
        let whole_bands = hits.iter().map(|hit| hit.whole_bands).min().unwrap_or(0);
        let hits: Vec<Spectrum> = hits.iter().map(|hit| hit.within(whole_bands)).collect();
        let levels_db: Vec<Bands> = hits.iter().map(Spectrum::levels_db).collect();
        let totals: Bands = array::from_fn(|band| hits.iter().map(|hit| hit.shares[band]).sum());
        let count = hits.len() as f32;
        for band in (0..BANDS).filter(|&band| count > 1.0 && totals[band] > least * peak(&totals)) {
            let levels = || levels_db.iter().map(|levels| levels[band]);
            let mean = levels().sum::<f32>() / count;
            let squares: f32 = levels().map(|level| (level - mean).powi(2)).sum();
            // The difference of two hits has twice the variance of one.
            profile.spread_db[band] = (2.0 * squares / (count - 1.0)).sqrt();
            profile.largest_db[band] =
                levels().fold(f32::MIN, f32::max) - levels().fold(f32::MAX, f32::min);
        }
        profile
    }

    /// The root mean square by which another spread misses this one, over the bands heard here.
    pub fn error_db(&self, spread_db: &Bands) -> f32 {
        let (count, squares) = self
            .misses_db(spread_db)
            .fold((0, 0.0), |(count, sum), miss| {
                (count + 1, sum + miss * miss)
            });
        (squares / count.max(1) as f32).sqrt()
    }

    pub(crate) fn where_heard_in(mut self, other: &Self) -> Self {
        for band in (0..BANDS).filter(|&band| other.spread_db[band] == 0.0) {
            (self.spread_db[band], self.largest_db[band]) = (0.0, 0.0);
        }
        self
    }

    pub(crate) fn misses_db(&self, spread_db: &Bands) -> impl Iterator<Item = f32> {
        let pairs = self.spread_db.iter().zip(spread_db);
        pairs
            .filter(|(own, _)| **own > 0.0)
            .map(|(own, other)| other - own)
    }
}
