//! Carries a recording on from its end.
//!
//! The sound comes from a [`Renderer`], which knows nothing of how the recording ends. So it is
//! entered where it most resembles that end, and each partial is turned to the recording's phase
//! and brought to its final level. Prediction covers what difference remains.

use std::f32::consts::LN_10;
use std::ops::Range;

use super::ending::{Band, Ending};
use super::frames;
use super::predict::{correction, predict};
use crate::signal::audio::{Audio, Frames};
use crate::signal::level::{db_to_gain, power_to_db};
use crate::signal::spectrum::{Complex32, Transform, hann};
use crate::sustain::Renderer;
use crate::texture::best_fit;

/// This much of the rendered sound is searched for a way in.
const SEARCHED_S: f32 = 10.0;
/// How much of the end must fit there: half a cycle of vibrato, or a few beats of a texture.
const SUSTAIN_FIT_S: f32 = 0.1;
const TEXTURE_FIT_S: f32 = 1.3;
/// Prediction looks back this far, and is trusted for this long. A voice soon proves it wrong.
const PAST_S: f32 = 0.25;
const PREDICTED_S: f32 = 0.05;
/// A partial's phase drifts, so one with a band this wide to itself is measured close to the join,
/// in a window that rises and falls for these times.
const LONE_PARTIAL_HZ: f32 = 70.0;
const CLOSE_WINDOW_S: [f32; 2] = [0.04, 0.015];
/// A partial starts within this much of its lasting level, and settles with this time constant.
const MOST_SWING_DB: f32 = 12.0;
const SETTLING_S: f32 = 0.25;
/// Frames overlap this many times, and then their squared Hann windows sum to 3/8 of that.
const OVERLAP: usize = 4;
/// No band is set further than this from its level in the segment.
const MOST_TREND_DB: f32 = 30.0;
/// A steady noise floor must fade with the note, so every band has this share of the whole's decay.
const LEAST_DECAY_SHARE: f32 = 0.7;

/// What becomes of the level.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Decay {
    /// It stays as the recording ends.
    Held,
    /// Each partial falls as it did in the recording.
    Measured,
    /// It falls by 60 dB in this many seconds.
    Within(f32),
}

/// The frames that follow a recording.
pub struct Continuation {
    renderer: Renderer,
    channels: Vec<Channel>,
    transform: Transform,
    window: Vec<f32>,
    sample_rate_hz: f32,
    /// All of the sound falls by this much, and each band by its own amount more.
    decay_db_per_s: f32,
    bands: Vec<(Range<usize>, f32)>,
    /// The start of the next transform, and the next frame to give out, counted from the join.
    next_transform: i64,
    next_frame: usize,
}

struct Channel {
    /// Rendered, from the next transform's start on.
    input: Vec<f32>,
    /// Filtered, from the next frame on. All but the part that the next transform overlaps is ready.
    output: Vec<f32>,
    /// One for each band.
    responses: Vec<Response>,
    correction: Vec<f32>,
}

/// What is done to one band of the rendered sound.
#[derive(Clone, Copy, Default)]
struct Response {
    turn: f32,
    gain_db: f32,
    /// How much louder it is at the join, as a beating partial may be.
    swing_db: f32,
}

impl Continuation {
    /// `renderer` must give the recording's channels without end. `segment_frames` is how much of
    /// the recording's end it sustains, or `None` if it makes a texture.
    pub fn new(
        recording: &Audio,
        ending: &Ending,
        mut renderer: Renderer,
        segment_frames: Option<usize>,
        decay: Decay,
    ) -> Self {
        let (rate_hz, size, end) = (
            recording.sample_rate_hz(),
            ending.frame_size,
            ending.part().end,
        );
        let fit_s = segment_frames.map_or(TEXTURE_FIT_S, |_| SUSTAIN_FIT_S);
        let heard = segment_frames.map_or(end, |_| ending.part().len());
        let [fit, past] = [fit_s, PAST_S].map(|s| frames(s, rate_hz).min(heard));
        // The filter needs a frame to fill before its output can be compared with the past.
        let lead = past + size;

        let searched = lead + frames(SEARCHED_S, rate_hz);
        let mut rendered = vec![vec![0.0; searched + size]; recording.channel_count()];
        renderer.render(&mut rendered);
        let rendered = Audio::new(rendered, rate_hz);
        let pattern = recording.excerpt(end - fit..end);
        let join = lead + best_fit(&pattern, &rendered.excerpt(lead..searched)) + fit;

        let channel = |(real, made): (&Vec<f32>, &Vec<f32>)| Channel {
            input: made[join - lead..].to_vec(),
            output: vec![0.0; size - size / OVERLAP],
            responses: match segment_frames {
                Some(segment_frames) => {
                    let mut across = real[end.saturating_sub(size / 2)..end].to_vec();
                    across.extend(predict(&real[end - past..end], size / 2));
                    responses(
                        ending,
                        segment_frames,
                        rate_hz,
                        [&across, &made[join - size / 2..]],
                    )
                }
                None => vec![Response::default(); ending.bands.len()],
            },
            correction: Vec::new(),
        };
        let channels = recording.channels().iter().zip(rendered.channels());
        let channels = channels.map(channel).collect();
        let (decay_db_per_s, bands) = decay_rates(ending, decay);
        let mut continuation = Self {
            renderer,
            channels,
            transform: Transform::new(size),
            window: hann(size),
            sample_rate_hz: rate_hz as f32,
            decay_db_per_s,
            bands,
            next_transform: -(lead as i64),
            next_frame: 0,
        };
        continuation.filter(lead);
        for (channel, real) in continuation.channels.iter_mut().zip(recording.channels()) {
            let made: Vec<f32> = channel.output.drain(..lead).skip(size).collect();
            channel.correction =
                correction(&real[end - past..end], &made, frames(PREDICTED_S, rate_hz));
        }
        continuation
    }

    /// Fills `block`, one slice of equal length per channel, with the next frames.
    pub fn render(&mut self, block: &mut [impl AsMut<[f32]>]) {
        let count = block.first_mut().map_or(0, |first| first.as_mut().len());
        self.filter(count);
        let places = self.next_frame..self.next_frame + count;
        let gain =
            |frame: usize| db_to_gain(-self.decay_db_per_s * frame as f32 / self.sample_rate_hz);
        let gains: Vec<f32> = places.clone().map(gain).collect();
        for (channel, samples) in self.channels.iter_mut().zip(block) {
            let made = channel
                .output
                .drain(..count)
                .zip(places.clone())
                .zip(&gains);
            for (sample, ((made, frame), gain)) in samples.as_mut().iter_mut().zip(made) {
                *sample = gain * (made + channel.correction.get(frame).unwrap_or(&0.0));
            }
        }
        self.next_frame = places.end;
    }

    /// Goes on until `count` frames of output are ready.
    fn filter(&mut self, count: usize) {
        let (size, hop) = (self.window.len(), self.window.len() / OVERLAP);
        let scale = 8.0 / (3 * OVERLAP * size) as f32;
        while self.channels[0].output.len() < count + size - hop {
            let missing = size.saturating_sub(self.channels[0].input.len());
            let mut rendered = vec![vec![0.0; missing]; self.channels.len()];
            self.renderer.render(&mut rendered);
            let age_s = (self.next_transform + size as i64 / 2).max(0) as f32 / self.sample_rate_hz;
            let unsettled = (-age_s / SETTLING_S).exp();
            for (channel, rendered) in self.channels.iter_mut().zip(rendered) {
                channel.input.extend(rendered);
                let windowed = channel.input.iter().zip(&self.window).map(|(x, w)| x * w);
                let bins = self.transform.of(windowed);
                for ((band, decay_db_per_s), response) in self.bands.iter().zip(&channel.responses)
                {
                    let db =
                        response.gain_db + unsettled * response.swing_db - decay_db_per_s * age_s;
                    let factor = Complex32::from_polar(scale * db_to_gain(db), response.turn);
                    bins[band.clone()].iter_mut().for_each(|bin| *bin *= factor);
                }
                channel.input.drain(..hop);
                let start = channel.output.len() + hop - size;
                channel.output.resize(start + size, 0.0);
                let filtered = self.transform.inverse().iter().zip(&self.window);
                for (sum, (x, w)) in channel.output[start..].iter_mut().zip(filtered) {
                    *sum += x * w;
                }
            }
            self.next_transform += hop as i64;
        }
    }
}

/// From a frame of the real and of the made sound, each centred on the join.
fn responses(
    ending: &Ending,
    segment_frames: usize,
    rate_hz: u32,
    sounds: [&[f32]; 2],
) -> Vec<Response> {
    let (size, mut transform) = (ending.frame_size, Transform::new(ending.frame_size));
    let [rise, fall] = CLOSE_WINDOW_S.map(|s| frames(s, rate_hz).min(size / 2));
    let close = [
        &vec![0.0; size / 2 - rise],
        &hann(2 * rise)[..rise],
        &hann(2 * fall)[fall..],
    ]
    .concat();
    let [wide, close] = [hann(size), close].map(|window| {
        sounds.map(|x| {
            transform
                .of(x.iter().zip(&window).map(|(x, w)| x * w))
                .to_vec()
        })
    });

    // Noise keeps the turn of the partial below, since each step in phase costs a little power.
    let mut turn = 0.0;
    let response = |band: &Band| {
        let gain_db = final_level_db(band.decay_db_per_s * segment_frames as f32 / rate_hz as f32);
        let mut swing_db = 0.0;
        if band.is_partial {
            let is_lone = band.bins.len() as f32 * rate_hz as f32 / size as f32 >= LONE_PARTIAL_HZ;
            let [real, made] = if is_lone { &close } else { &wide }
                .each_ref()
                .map(|x| &x[band.bins.clone()]);
            let power =
                |bins: &[Complex32]| power_to_db(bins.iter().map(Complex32::norm_sqr).sum());
            turn = real
                .iter()
                .zip(made)
                .map(|(a, b)| a * b.conj())
                .sum::<Complex32>()
                .arg();
            swing_db = (power(real) - power(made) - gain_db).clamp(-MOST_SWING_DB, MOST_SWING_DB);
        }
        Response {
            turn,
            gain_db,
            swing_db,
        }
    };
    ending.bands.iter().map(response).collect()
}

/// How far the end of an exponential lies from its mean power, if it falls by `fall_db` in all.
fn final_level_db(fall_db: f32) -> f32 {
    let fall = fall_db.clamp(-MOST_TREND_DB, MOST_TREND_DB) * LN_10 / 10.0;
    if fall == 0.0 {
        0.0
    } else {
        power_to_db(fall / fall.exp_m1())
    }
}

/// In dB a second: what all bands share, and each band's bins with what it has beyond that.
fn decay_rates(ending: &Ending, decay: Decay) -> (f32, Vec<(Range<usize>, f32)>) {
    let shared = match decay {
        Decay::Held => 0.0,
        Decay::Within(time_s) => 60.0 / time_s.max(1e-3),
        Decay::Measured => LEAST_DECAY_SHARE * ending.decay_db_per_s.max(0.0),
    };
    let extra = |band: &Band| match decay {
        Decay::Measured => (band.decay_db_per_s - shared).max(0.0),
        _ => 0.0,
    };
    (
        shared,
        ending
            .bands
            .iter()
            .map(|band| (band.bins.clone(), extra(band)))
            .collect(),
    )
}
