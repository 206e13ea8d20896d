//! A fitted room.

use std::sync::Arc;

use super::bands::BANDS;
use super::contour::{Contour, Envelope};
use super::decay::Decay;
use super::response::frames;
use crate::Audio;
use crate::level::{db_to_gain, gain_to_db};
use crate::room::FRAMES;
use crate::room::play::engine::Engine;
use crate::room::play::reverb::{Reverb, mix_gains};
use crate::room::play::tail::TailModel;
use crate::room::settings::{Settings, Shaping};

/// The tail is over when every band has fallen this far.
const TAIL_DEPTH_DB: f32 = 90.0;
/// The longest tail that is reported or rendered.
const LONGEST_TAIL_S: f32 = 120.0;
/// How long the allpass filters ring on.
const RINGING_S: f32 = 0.3;

/// One channel of a [`Model`].
#[derive(Clone, Debug)]
pub(crate) struct Channel {
    /// These two sum to the start of the measured response.
    pub direct: Vec<f32>,
    pub early: Vec<f32>,
    pub tail: TailModel,
}

/// A room at one sample rate, scaled so that its reverberation is as loud as its input.
#[derive(Clone, Debug)]
pub struct Model {
    pub(crate) sample_rate_hz: u32,
    pub(crate) channels: Vec<Channel>,
    pub(crate) contour: Contour,
    /// Brings the model back to the level of the recording.
    pub(crate) measured_gain: f32,
    pub(crate) measured: Decay,
    pub(crate) modelled: Decay,
}

impl Model {
    /// The rate that this was fitted for.
    pub fn sample_rate_hz(&self) -> u32 {
        self.sample_rate_hz
    }

    /// The decay of the recording's first channel.
    pub fn measured(&self) -> &Decay {
        &self.measured
    }

    /// The decay of the model's first channel, rendered, and measured over the same time spans.
    pub fn modelled(&self) -> &Decay {
        &self.modelled
    }

    /// When each frame starts, and when the last one ends.
    pub fn frame_borders_s(&self) -> [f32; FRAMES + 1] {
        std::array::from_fn(|frame| self.contour.border_s(frame))
    }

    /// How long the output lasts after the input stops.
    pub fn tail_s(&self, settings: &Settings) -> f32 {
        let (settings, contour) = (settings.bounded(), &self.contour);
        let loudest_db = (contour.bands.iter()).fold(f32::MIN, |most, curve| most.max(curve[0]));
        let drawn_db = (settings.shaping.frame_gains_db.into_iter()).fold(0.0, f32::max);
        let band_s = |band: usize| {
            let curve = &contour.bands[band];
            let drop_db = (TAIL_DEPTH_DB + drawn_db + curve[0] - loudest_db).max(0.0);
            let stretch = settings.shaping.decay_at(super::bands::centre_hz(band));
            contour.fall_time_s(curve, drop_db) * stretch
        };
        let natural_s = (0..BANDS).map(band_s).fold(0.0, f32::max);
        let room_s = match settings.shaping.shape {
            0.0 => natural_s,
            1.0.. => contour.border_s(FRAMES),
            _ => natural_s.max(contour.border_s(FRAMES)),
        };
        (settings.predelay_s + room_s + RINGING_S).min(LONGEST_TAIL_S)
    }

    /// The level that the response has at each of `times_s` under `shaping`, on the scale of
    /// [`Decay::levels_db`]. It is worked out from [`Model::modelled`], with nothing rendered.
    pub fn levels_db(&self, shaping: &Shaping, times_s: impl Iterator<Item = f32>) -> Vec<f32> {
        let shaping = shaping.bounded();
        let (shaped, natural) = (
            Envelope::new(&self.contour, &shaping),
            Envelope::new(&self.contour, &Shaping::NATURAL),
        );
        let total_db = |envelope: &Envelope, time_s: f32| {
            let power = |band| f64::from(db_to_gain(envelope.band_db(band, time_s))).powi(2);
            gain_to_db((0..BANDS).map(power).sum::<f64>().sqrt() as f32)
        };
        let Decay {
            levels_db, step_s, ..
        } = &self.modelled;
        // The rendered level gives the detail, except in a short room's silence.
        let last_s = (self
            .contour
            .fall_time_s(&self.contour.middle, TAIL_DEPTH_DB))
        .min((levels_db.len() - 1) as f32 * step_s);
        let level_db = |time_s: f32| {
            let known_s = self.contour.unlooped_s(time_s).min(last_s);
            let detail_db = levels_db[(known_s / step_s) as usize] - total_db(&natural, known_s);
            total_db(&shaped, time_s) + shaped.overlay_db(time_s) + detail_db
        };
        times_s.map(level_db).collect()
    }

    /// What the real-time engine makes of an impulse in every channel, at the recording's level.
    /// The recording's direct sound stands in for the dry signal.
    pub fn impulse_response(self: &Arc<Self>, settings: &Settings) -> Audio {
        let (settings, rate) = (settings.bounded(), self.sample_rate_hz);
        let mut channels =
            vec![vec![0.0; frames(self.tail_s(&settings), rate)]; self.channels.len()];
        channels.iter_mut().for_each(|channel| channel[0] = 1.0);
        let mut reverb = Reverb::new(rate, channels.len());
        reverb.change_room(Box::new(Engine::new(Arc::clone(self))));
        let mut slices: Vec<_> = channels.iter_mut().map(Vec::as_mut_slice).collect();
        reverb.process(&settings, &mut slices);
        let gain = self.measured_gain / mix_gains(Settings::AS_MEASURED.mix)[0];
        for (samples, channel) in channels.iter_mut().zip(&self.channels) {
            let dry = std::mem::take(&mut samples[0]);
            (samples.iter_mut().zip(&channel.direct)).for_each(|(x, direct)| *x += dry * direct);
            samples.iter_mut().for_each(|x| *x *= gain);
        }
        Audio::new(channels, rate)
    }
}
