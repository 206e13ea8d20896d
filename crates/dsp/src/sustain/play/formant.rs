//! Holds the spectral envelope in place while the pitch moves.
//!
//! The correction comes before the transposition. There the partials stand still, so a filter that
//! lags behind a sweep can never catch one in a boost.

use crate::signal::buffer::STEREO;
use crate::signal::line::Line;
use crate::signal::ramp::smooth_step;
use crate::signal::spectrum::{Transform, fast_size};
use crate::signal::taps::{Tap, sum_taps};
use crate::sustain::analysis::contour::Contour;
use crate::{CHUNK, Chunk};

/// The filter is about this long: enough to shape a first formant.
const FILTER_S: f32 = 0.008;
const LONGEST_FILTER: usize = 1_024;
/// While the pitch moves, the filter is redesigned once in this many chunks.
const REDESIGN_INTERVAL: u32 = 4;

/// A transposition that needs correcting.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Shift {
    pitch_ratio: f32,
    /// How far the partials move against the envelope, which goes the rest of the way with them.
    through_envelope: f32,
}

impl Shift {
    /// `None` if the envelope needs no correction.
    pub fn new(semitones: f32, formant: f32) -> Option<Self> {
        (semitones != 0.0 && formant > 0.0).then(|| Self {
            pitch_ratio: (semitones / 12.0).exp2(),
            through_envelope: (formant * semitones / 12.0).exp2(),
        })
    }
}

/// Designs correction filters without allocating. Voices share one.
pub(crate) struct Designer {
    transform: Transform,
    /// Reads a filter's response finely enough to interpolate.
    gauge: Transform,
    sample_rate_hz: f32,
}

impl Designer {
    pub fn new(sample_rate_hz: u32) -> Self {
        let sample_rate_hz = sample_rate_hz as f32;
        let taps = fast_size((FILTER_S * sample_rate_hz) as usize).min(LONGEST_FILTER);
        Self {
            transform: Transform::new(2 * taps),
            gauge: Transform::new(4 * taps),
            sample_rate_hz,
        }
    }

    fn filter_length(&self) -> usize {
        self.transform.size() / 2
    }

    /// Sets the weights of `taps`, and keeps the sound as loud as it was.
    fn design(&mut self, contour: &Contour, shift: Shift, taps: &mut [Tap]) {
        let response = self.minimum_phase(contour, shift);
        taps.iter_mut()
            .zip(response)
            .for_each(|(tap, &weight)| tap.weight = weight);
        // A short filter smooths a steep envelope, so loudness is read from what it really does.
        let response = self.gauge.of(taps.iter().map(|tap| tap.weight));
        let makeup = contour.makeup(response, self.sample_rate_hz / 2.0 / shift.pitch_ratio);
        taps.iter_mut().for_each(|tap| tap.weight *= makeup);
    }

    /// The response with the least delay, by way of the cepstrum.
    fn minimum_phase(&mut self, contour: &Contour, shift: Shift) -> &[f32] {
        let (size, length) = (self.transform.size() as f32, self.filter_length());
        for (index, bin) in self.transform.bins.iter_mut().enumerate() {
            let frequency_hz = index as f32 * contour.sample_rate_hz / size;
            *bin = (contour.correction(frequency_hz, shift.through_envelope) / size).into();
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
        &self.transform.inverse()[..length]
    }
}

/// One correction filter. With no shift it passes the sound untouched.
#[derive(Clone)]
struct Correction {
    shift: Option<Shift>,
    taps: Vec<Tap>,
}

impl Correction {
    fn apply(&self, history: &Line, input: &Chunk) -> Chunk {
        if self.shift.is_none() {
            return *input;
        }
        let mut output = [0.0; CHUNK];
        sum_taps(history.past(), &self.taps, 0, &mut output);
        output
    }
}

/// One voice's correction, which follows the pitch by crossfading from each design to the next.
pub(crate) struct FormantFilter {
    histories: [Line; STEREO],
    current: Correction,
    earlier: Correction,
    /// Chunks left of the crossfade; `None` before the first chunk, which needs none.
    fading: Option<u32>,
}

impl FormantFilter {
    pub fn new(designer: &Designer) -> Self {
        let length = designer.filter_length();
        let taps = (0..length as u32)
            .rev()
            .map(|position| Tap {
                position,
                weight: 0.0,
            })
            .collect();
        let current = Correction { shift: None, taps };
        let histories = [(); STEREO].map(|()| Line::straight(length - 1 + CHUNK));
        Self {
            histories,
            earlier: current.clone(),
            current,
            fading: None,
        }
    }

    pub fn start(&mut self) {
        self.histories.iter_mut().for_each(Line::clear);
        (self.current.shift, self.fading) = (None, None);
    }

    pub fn process(
        &mut self,
        chunks: &mut [Chunk],
        wanted: Option<(&Contour, Shift)>,
        designer: &mut Designer,
    ) {
        let mut fading = self.fading.unwrap_or(0);
        if fading == 0 && wanted.map(|(_, shift)| shift) != self.current.shift {
            self.redesign(wanted, designer);
            fading = self.fading.map_or(0, |_| REDESIGN_INTERVAL);
        }
        self.fading = Some(fading.saturating_sub(1));
        for (chunk, history) in chunks.iter_mut().zip(&mut self.histories) {
            history.push(chunk);
            if fading == 0 && self.current.shift.is_none() {
                continue;
            }
            let mut output = self.current.apply(history, chunk);
            if fading > 0 {
                let earlier = self.earlier.apply(history, chunk);
                for (frame, (sample, earlier)) in (1..).zip(output.iter_mut().zip(earlier)) {
                    let left =
                        (fading as f32 - frame as f32 / CHUNK as f32) / REDESIGN_INTERVAL as f32;
                    // The filters may differ by tens of decibels, so a straight fade's corners click.
                    *sample += smooth_step(left) * (earlier - *sample);
                }
            }
            *chunk = output;
        }
    }

    fn redesign(&mut self, wanted: Option<(&Contour, Shift)>, designer: &mut Designer) {
        std::mem::swap(&mut self.current, &mut self.earlier);
        self.current.shift = wanted.map(|(_, shift)| shift);
        if let Some((contour, shift)) = wanted {
            designer.design(contour, shift, &mut self.current.taps);
        }
    }
}
