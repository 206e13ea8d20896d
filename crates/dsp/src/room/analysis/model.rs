//! A fitted room.

use super::check::Mismatch;
use super::decay::Decay;
use crate::room::bands::{BANDS, centre_hz};
use crate::room::contour::{Contour, Envelope};
use crate::room::controls::{Controls, Shaping};
use crate::room::dimensions::{FRAMES, MOST_CHANNELS};
use crate::room::parameters::{DECAY, PREDELAY};
use crate::room::tail::network::TailsModel;
use crate::signal::level::{db_to_gain, gain_to_db};

/// The tail is over when every band has fallen this far.
const TAIL_DEPTH_DB: f32 = 90.0;
/// The longest tail that is reported or rendered.
const LONGEST_TAIL_S: f32 = 120.0;
/// How long the allpass filters ring on.
const RINGING_S: f32 = 0.3;

/// Why a room cannot be given a decay time.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum DecayTimeError {
    /// It is a cabinet or the like.
    #[error("this response has no decay time to set")]
    NoDecay,
    /// Decay reaches only from the first time to the second.
    #[error("this room's decay time runs from {0:.2} s to {1:.2} s")]
    OutOfRange(f32, f32),
}

/// The way from one input to one output.
#[derive(Clone, Debug)]
pub(crate) struct Path {
    /// What the dry signal stands in for.
    pub direct: Vec<f32>,
    /// What is played as measured: the early part, or in an exact room everything.
    pub convolved: Vec<f32>,
}

/// What plays the tail.
#[derive(Clone, Debug)]
pub(crate) enum Late {
    /// One set of tails, or in true stereo one for each input.
    Velvet(Vec<TailsModel>),
    Recorded(Recorded),
}

/// A room at one sample rate, scaled so that it is as loud as its input.
#[derive(Clone, Debug)]
pub struct Model {
    pub(crate) sample_rate_hz: u32,
    pub(crate) paths: Vec<Path>,
    pub(crate) late: Late,
    /// The frames of silence before the contour's time starts.
    pub(crate) onset: usize,
    pub(crate) contour: Contour,
    /// Brings the model back to the level of the recording.
    pub(crate) measured_gain: f32,
    pub(crate) measured: Decay,
    pub(crate) modelled: Decay,
    pub(crate) mismatch: Option<Mismatch>,
}

/// What an exact room needs besides its paths.
#[derive(Clone, Debug)]
pub struct Recorded {
    /// The first frame that counts as the tail.
    pub split: usize,
    /// The bass and the treble of each path, or nothing.
    pub bands: Vec<[Vec<f32>; 2]>,
    /// Whether the paths hold the direct sound.
    pub has_direct: bool,
}

impl Model {
    /// The rate that this was fitted for.
    pub fn sample_rate_hz(&self) -> u32 {
        self.sample_rate_hz
    }

    /// Whether the recording itself is played, by convolution.
    pub fn is_exact(&self) -> bool {
        matches!(self.late, Late::Recorded(_))
    }

    /// What the light model gets wrong: the reason for an exact room, or a warning about any other.
    pub fn mismatch(&self) -> Option<Mismatch> {
        self.mismatch
    }

    /// Whether the recording's direct sound is played, and not left to the dry signal.
    pub fn plays_direct_sound(&self) -> bool {
        matches!(&self.late, Late::Recorded(recorded) if recorded.has_direct)
    }

    /// Whether there is a tail for Late, the decay controls, Shape and the drawn frames to act on.
    pub fn has_tail(&self) -> bool {
        match &self.late {
            Late::Velvet(_) => true,
            Late::Recorded(recorded) => self.convolved_frames() > recorded.split,
        }
    }

    /// Whether Low Decay and High Decay have bands to act on.
    pub fn has_bands(&self) -> bool {
        match &self.late {
            Late::Velvet(pairs) => pairs[0].sides[0].has_bands(),
            Late::Recorded(recorded) => !recorded.bands.is_empty(),
        }
    }

    /// The silence before the room answers. Levels and frames are timed from its end.
    pub fn onset_s(&self) -> f32 {
        self.onset as f32 / self.sample_rate_hz as f32
    }

    /// The time in which the middle frequencies fall by 60 dB, before any reshaping.
    pub fn decay_time_s(&self) -> Option<f32> {
        /// The octaves at 500 Hz and 1 kHz, as is usual.
        const MIDDLE: std::ops::Range<usize> = 2..4;
        let times_s: Vec<f32> = self.modelled.t30_s[MIDDLE]
            .iter()
            .flatten()
            .copied()
            .collect();
        (self.has_tail() && !times_s.is_empty()).then(|| super::decay::mean(&times_s))
    }

    /// The value of Decay that gives this decay time.
    pub fn decay_for(&self, time_s: f32) -> Result<f32, DecayTimeError> {
        /// The ends of the range are shown rounded, and may be typed back.
        const SLACK: f32 = 1.02;
        let natural_s = self.decay_time_s().ok_or(DecayTimeError::NoDecay)?;
        let (least, most) = (DECAY.min, DECAY.max);
        match (least / SLACK..=most * SLACK).contains(&(time_s / natural_s)) {
            true => Ok((time_s / natural_s).clamp(least, most)),
            false => Err(DecayTimeError::OutOfRange(
                least * natural_s,
                most * natural_s,
            )),
        }
    }

    /// Which engine plays, and why, in a sentence.
    pub fn summary(&self) -> String {
        match (self.is_exact(), self.mismatch) {
            (true, Some(reason)) => format!("Exact convolution, since {reason}."),
            (true, None) => "Exact convolution with the whole recording.".into(),
            (false, Some(fault)) => format!("The light model, although {fault}."),
            (false, None) => "The light model, which matches the recording.".into(),
        }
    }

    /// How many samples of the recording it holds.
    pub fn recorded_samples(&self) -> usize {
        self.paths.len() * self.convolved_frames()
    }

    pub(crate) fn channel_count(&self) -> usize {
        self.paths.len().min(MOST_CHANNELS)
    }

    pub(crate) fn convolved_frames(&self) -> usize {
        self.paths[0].convolved.len()
    }

    /// How long the room holds its input, leaving aside what goes round the feedback loop.
    pub(crate) fn memory_s(&self) -> f32 {
        match self.late {
            Late::Velvet(_) => self.onset_s() + self.contour.border_s(FRAMES) + RINGING_S,
            Late::Recorded(_) => {
                self.convolved_frames() as f32 / self.sample_rate_hz as f32 + RINGING_S
            }
        }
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
    pub fn tail_s(&self, controls: impl Into<Controls>) -> f32 {
        let (controls, contour): (Controls, _) = (controls.into(), &self.contour);
        let (shaping, predelay_s) = (controls.shaping(), controls.values.seconds(PREDELAY));
        if self.is_exact() {
            return predelay_s + self.memory_s();
        }
        let loudest_db = (contour.bands.iter()).fold(f32::MIN, |most, curve| most.max(curve[0]));
        let drawn_db = shaping.frame_gains_db.into_iter().fold(0.0, f32::max);
        let band_s = |band: usize| {
            let curve = &contour.bands[band];
            let drop_db = (TAIL_DEPTH_DB + drawn_db + curve[0] - loudest_db).max(0.0);
            let stretch = shaping.decay_at(centre_hz(band));
            contour.fall_time_s(curve, drop_db) * stretch
        };
        let natural_s = (0..BANDS).map(band_s).fold(0.0, f32::max);
        let room_s = match shaping.shape {
            0.0 => natural_s,
            1.0.. => contour.border_s(FRAMES),
            _ => natural_s.max(contour.border_s(FRAMES)),
        };
        (predelay_s + self.onset_s() + room_s + RINGING_S).min(LONGEST_TAIL_S)
    }

    /// The level that the response has at each of `times_s` under `controls`, on the scale of
    /// [`Decay::levels_db`]. It is worked out from [`Model::modelled`], with nothing rendered.
    pub fn levels_db(
        &self,
        controls: impl Into<Controls>,
        times_s: impl Iterator<Item = f32>,
    ) -> Vec<f32> {
        let shaping = controls.into().shaping();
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
        if self.is_exact() {
            let level_db = |time_s: f32| {
                let recorded_db = levels_db
                    .get((time_s / step_s) as usize)
                    .unwrap_or(&f32::MIN);
                recorded_db + f32::from(self.has_tail()) * shaped.recorded_db(None, time_s)
            };
            return times_s.map(level_db).collect();
        }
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
}
