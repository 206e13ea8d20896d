//! What acts on any sound as a whole: Tilt, and the level of Fade.

use std::array::from_fn;

use super::shaping::Shaping;
use super::sound::Sound;
use crate::signal::buffer::{STEREO, add_ramped};
use crate::signal::level::db_to_gain;
use crate::signal::ramp::Ramp;
use crate::signal::shelves::{
    BANDS, Band, Shelves, Spectrum, border_hz, centre_hz, loudness_weight,
};
use crate::signal::vector;
use crate::sustain::analysis::segment::Segment;
use crate::sustain::analysis::tracks::timbres::FADE_NEPERS;
use crate::{CHUNK, Chunk};

const TILT_SMOOTHING_S: f32 = 0.15;
/// Tilt's makeup follows a new reading of the spectrum with this time constant.
const SPECTRUM_SMOOTHING_S: f32 = 0.03;
/// After this many times its length a fade is cut to silence, over the last half of one.
const FADE_END: f64 = 3.0;
/// With Fade turned off, the sound comes back by 60 dB in this long.
const RECOVERY_S: f32 = 0.4;

/// The last stage of a voice.
pub(super) struct Tone {
    step_s: f32,
    tilt_db: Ramp,
    shelves: Shelves,
    /// What Tilt keeps the loudness of; `None` while it is flat.
    spectrum: Option<Spectrum>,
    /// In fade times: 1 at -60 dB.
    fade: f64,
    gain: f32,
}

impl Tone {
    pub fn new(sample_rate_hz: u32) -> Self {
        let chunk_rate_hz = sample_rate_hz as f32 / CHUNK as f32;
        Self {
            step_s: 1.0 / chunk_rate_hz,
            tilt_db: Ramp::new(0.0, TILT_SMOOTHING_S, chunk_rate_hz),
            shelves: Shelves::new(sample_rate_hz as f32),
            spectrum: None,
            fade: 0.0,
            gain: 1.0,
        }
    }

    pub fn start(&mut self, shaping: &Shaping) {
        self.tilt_db.jump(shaping.tilt_db);
        self.shelves.clear();
        (self.spectrum, self.fade, self.gain) = (None, 0.0, 1.0);
    }

    /// Carries on the fade of a voice on the same note.
    pub fn follow(&mut self, old: &Self) {
        (self.fade, self.gain) = (old.fade, old.gain);
    }

    /// Moves on by a chunk, and returns how far the fade has come.
    pub fn advance(&mut self, shaping: &Shaping) -> f32 {
        self.tilt_db.aim(shaping.tilt_db);
        let step = self.step_s / shaping.fade_s.unwrap_or(-RECOVERY_S);
        self.fade = (self.fade + f64::from(step)).clamp(0.0, FADE_END);
        self.fade as f32
    }

    /// `sound` is heard at `pitch_ratio`, and with `band_powers` times its own in each band.
    pub fn process(
        &mut self,
        chunks: &mut [Chunk; STEREO],
        sound: Sound,
        pitch_ratio: impl FnOnce() -> f32,
        band_powers: [f32; BANDS],
    ) {
        if self.tilt_db.value() != 0.0 || !self.tilt_db.is_settled() {
            let contour = sound.model().and_then(|model| model.contour.as_ref());
            let own =
                contour.map_or_else(|| rough_spectrum(sound.segment), |contour| contour.spectrum);
            self.tilt(chunks, own, pitch_ratio(), band_powers);
        } else {
            self.spectrum = None;
            self.shelves.bypass();
        }
        if self.fade > 0.0 || self.gain != 1.0 {
            let gain = (-FADE_NEPERS * self.fade as f32).exp()
                * (2.0 * (FADE_END - self.fade)).min(1.0) as f32;
            let gains = [std::mem::replace(&mut self.gain, gain), gain];
            for chunk in chunks {
                let plain = std::mem::replace(chunk, [0.0; CHUNK]);
                add_ramped(chunk, &plain, gains);
            }
        }
    }

    fn tilt(
        &mut self,
        chunks: &mut [Chunk; STEREO],
        own: Spectrum,
        pitch_ratio: f32,
        band_powers: [f32; BANDS],
    ) {
        let powers: [f32; BANDS] = from_fn(|band| own[band].power * band_powers[band] + 1e-30);
        let total: f32 = powers.iter().sum();
        let heard = from_fn(|band| Band {
            power: powers[band] / total,
            centroid_hz: own[band].centroid_hz * pitch_ratio,
        });
        let (spectrum, share) = (
            self.spectrum.get_or_insert(heard),
            self.step_s / SPECTRUM_SMOOTHING_S,
        );
        for (band, heard) in spectrum.iter_mut().zip(heard) {
            band.power += share.min(1.0) * (heard.power + 1e-12 - band.power);
            band.centroid_hz += share.min(1.0) * (heard.centroid_hz - band.centroid_hz);
        }
        // The outer bands lie four octaves from 1 kHz.
        let step = db_to_gain(self.tilt_db.advance() / 4.0);
        let gains = from_fn(|band| step.powi(band as i32));
        let power = spectrum.iter().map(|band| band.power).sum();
        vector::run_loops(
            #[inline(always)]
            || self.shelves.process(chunks, &gains, spectrum, power),
        );
    }
}

/// What is known of a segment before it has a model.
fn rough_spectrum(segment: &Segment) -> Spectrum {
    let below = |band: usize| match band {
        0 => 0.0,
        _ => segment.share_below(2.0 * border_hz(band - 1) / segment.sample_rate_hz() as f32),
    };
    from_fn(|band| Band {
        power: (below(band + 1) - below(band)).max(0.0) * loudness_weight(centre_hz(band)),
        centroid_hz: centre_hz(band),
    })
}
