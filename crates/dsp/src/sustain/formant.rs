//! Holds the spectral envelope in place while the pitch moves.

use super::history::History;
use super::segment::Segment;
use super::{STEREO, add_ramped, interpolate};
use crate::spectrum::{Complex32, Transform, fast_size};
use crate::taps::{Tap, sum_taps};
use crate::{CHUNK, Chunk};

/// An unpitched sound's envelope is read in bands this wide, and no sound's in narrower ones.
const NARROWEST_BAND_HZ: f32 = 80.0;
/// The envelope is floored 70 dB below its top, where there is only noise to go by.
const ENVELOPE_RANGE: f32 = 1e-7;
/// The most that the filter boosts or cuts: 30 dB, in nepers.
const DEEPEST_NEPERS: f32 = 3.45;
/// The filter is about this long: enough to shape a first formant.
const FILTER_S: f32 = 0.008;
const LONGEST_FILTER: usize = 1_024;
/// While the pitch moves, the filter is redesigned once in this many chunks.
const REDESIGN_INTERVAL: u32 = 4;

/// A spectral envelope: the curve through the levels of the harmonics.
pub(super) struct Contour {
    band_hz: f32,
    /// The log amplitude in the band around each multiple of `band_hz`, from the first on.
    nepers: Vec<f32>,
}

impl Contour {
    pub fn measure(segment: &Segment, root_hz: Option<f32>) -> Self {
        let band_hz = root_hz.map_or(NARROWEST_BAND_HZ, |hz| hz * (NARROWEST_BAND_HZ / hz).ceil());
        let mut transform = Transform::new(fast_size(
            segment.frames().max(segment.sample_rate_hz() as usize / 8),
        ));
        let bands_per_bin = segment.sample_rate_hz() as f32 / transform.size() as f32 / band_hz;
        let mut powers = vec![0.0; ((transform.bins.len() as f32 * bands_per_bin) as usize).max(1)];
        let last = powers.len() - 1;
        for channel in 0..segment.channel_count() {
            for (index, bin) in transform
                .of(segment.samples(channel).iter().copied())
                .iter()
                .enumerate()
            {
                powers[((index as f32 * bands_per_bin - 0.5) as usize).min(last)] += bin.norm_sqr();
            }
        }
        let top = crate::level::peak(&powers).max(f32::MIN_POSITIVE);
        Self {
            band_hz,
            nepers: powers
                .iter()
                .map(|power| (power / top).max(ENVELOPE_RANGE).ln() / 2.0)
                .collect(),
        }
    }

    /// The log gain that moves the envelope back, at `frequency_hz` in the shifted sound.
    fn correction(&self, frequency_hz: f32, shift: Shift) -> f32 {
        let at = |hz: f32| interpolate(&self.nepers, (hz / self.band_hz - 1.0).max(0.0));
        // Partial correction leaves the envelope part of the way along, rather than showing it twice.
        let wanted = at(frequency_hz / shift.envelope_ratio);
        (wanted - at(frequency_hz / shift.pitch_ratio)).clamp(-DEEPEST_NEPERS, DEEPEST_NEPERS)
    }

    /// The log gain that leaves the corrected sound, below `top_hz`, as loud as before.
    fn makeup(&self, shift: Shift, top_hz: f32) -> f32 {
        let (mut before, mut after) = (f32::MIN_POSITIVE, f32::MIN_POSITIVE);
        for (band, nepers) in (1..).zip(&self.nepers) {
            let frequency_hz = band as f32 * self.band_hz * shift.pitch_ratio;
            if frequency_hz < top_hz {
                before += (2.0 * nepers).exp();
                after += (2.0 * (nepers + self.correction(frequency_hz, shift))).exp();
            }
        }
        (before / after).ln() / 2.0
    }
}

/// How far the pitch has moved, and how far the envelope should.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Shift {
    pitch_ratio: f32,
    envelope_ratio: f32,
}

impl Shift {
    /// `None` if the envelope needs no correction.
    pub fn new(semitones: f32, formant: f32) -> Option<Self> {
        (semitones != 0.0 && formant > 0.0).then(|| Self {
            pitch_ratio: (semitones / 12.0).exp2(),
            envelope_ratio: ((1.0 - formant) * semitones / 12.0).exp2(),
        })
    }
}

/// Designs correction filters without allocating. Voices share one.
pub(super) struct Designer {
    transform: Transform,
    sample_rate_hz: f32,
}

impl Designer {
    pub fn new(sample_rate_hz: u32) -> Self {
        let sample_rate_hz = sample_rate_hz as f32;
        let taps = fast_size((FILTER_S * sample_rate_hz) as usize).min(LONGEST_FILTER);
        Self {
            transform: Transform::new(2 * taps),
            sample_rate_hz,
        }
    }

    fn filter_length(&self) -> usize {
        self.transform.size() / 2
    }

    /// The minimum-phase response, by way of the cepstrum, so that the filter adds no delay.
    fn design(&mut self, contour: &Contour, shift: Shift) -> impl Iterator<Item = f32> {
        let (size, length) = (self.transform.size() as f32, self.filter_length());
        let makeup = contour.makeup(shift, self.sample_rate_hz / 2.0);
        for (index, bin) in self.transform.bins.iter_mut().enumerate() {
            let nepers =
                makeup + contour.correction(index as f32 * self.sample_rate_hz / size, shift);
            *bin = Complex32::from(nepers / size);
        }
        let cepstrum = self.transform.inverse();
        for (index, value) in cepstrum.iter_mut().enumerate().skip(1) {
            // Folds the cepstrum onto its causal half, and tapers it so that the response is short.
            *value *= 2.0 * (1.0 - (index as f32 / length as f32).powi(4)).max(0.0);
        }
        self.transform
            .forward()
            .iter_mut()
            .for_each(|bin| *bin = bin.exp() / size);
        self.transform.inverse()[..length].iter().copied()
    }
}

/// One voice's correction filter.
pub(super) struct FormantFilter {
    histories: [History; STEREO],
    taps: Vec<Tap>,
    /// What the taps were designed for; `None` passes the sound untouched.
    shift: Option<Shift>,
    /// Chunks until the next redesign is allowed; `None` before the first chunk.
    rest: Option<u32>,
}

impl FormantFilter {
    pub fn new(designer: &Designer) -> Self {
        let length = designer.filter_length();
        Self {
            histories: [(); STEREO].map(|()| History::new(length - 1 + CHUNK)),
            taps: (0..length as u32)
                .rev()
                .map(|position| Tap {
                    position,
                    weight: 0.0,
                })
                .collect(),
            shift: None,
            rest: None,
        }
    }

    pub fn start(&mut self) {
        self.histories.iter_mut().for_each(History::clear);
        (self.shift, self.rest) = (None, None);
    }

    pub fn process(
        &mut self,
        chunks: &mut [Chunk],
        wanted: Option<(&Contour, Shift)>,
        designer: &mut Designer,
    ) {
        self.histories
            .iter_mut()
            .zip(&*chunks)
            .for_each(|(history, chunk)| history.push(chunk));
        let is_first = self.rest.is_none();
        let rest = self.rest.unwrap_or(0).saturating_sub(1);
        let redesigns = rest == 0 && wanted.map(|(_, shift)| shift) != self.shift;
        self.rest = Some(if redesigns { REDESIGN_INTERVAL } else { rest });

        let input = [0, 1].map(|channel| chunks[channel % chunks.len()]);
        self.filter(chunks);
        if redesigns {
            self.shift = wanted.map(|(_, shift)| shift);
            if let Some((contour, shift)) = wanted {
                self.taps
                    .iter_mut()
                    .zip(designer.design(contour, shift))
                    .for_each(|(tap, weight)| tap.weight = weight);
            }
            let mut fresh = input;
            self.filter(&mut fresh[..chunks.len()]);
            for (chunk, fresh) in chunks.iter_mut().zip(&fresh) {
                let change = std::array::from_fn(|frame| fresh[frame] - chunk[frame]);
                add_ramped(chunk, &change, [if is_first { 1.0 } else { 0.0 }, 1.0]);
            }
        }
    }

    fn filter(&self, chunks: &mut [Chunk]) {
        if self.shift.is_some() {
            for (chunk, history) in chunks.iter_mut().zip(&self.histories) {
                chunk.fill(0.0);
                sum_taps(history.recent(), &self.taps, 0, chunk);
            }
        }
    }
}
