//! Turns a [`Response`] into a [`Model`].

mod corrected;
mod curves;
mod octaves;
mod paper;
mod start;

use std::ops::{Range, RangeInclusive};

use super::bands::{self, model_energies};
use super::contour::{Contour, Envelope};
use super::decay::{self, Decay};
use super::model::{Channel, Model};
use super::response::Response;
use crate::room::MOST_CHANNELS;
use crate::room::settings::Shaping;

use crate::audio::Frames;
use crate::level::peak;
use crate::random::{Random, child_seed};

/// The bands by which loudness is matched, 88 Hz to 8 kHz.
const LOUDNESS_BANDS: Range<usize> = 1..13;

/// How the tail is fitted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Fit {
    /// Frames that suit the room, with gains in sixteen bands that are corrected against the
    /// rendered response.
    #[default]
    Best,
    /// As the paper prints it: fixed frames up to 2 s, each with an order-10 all-pole filter.
    /// The tail ends with the last frame, and follows no band's decay control.
    Paper,
}

/// What a model is fitted for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FitOptions {
    /// The method.
    pub fit: Fit,
    /// The rate that the model will play at.
    pub sample_rate_hz: u32,
    /// One or two.
    pub channels: usize,
    /// Chooses the velvet noise.
    pub seed: u64,
}

impl FitOptions {
    /// The rates that a room can play at.
    pub const SAMPLE_RATES_HZ: RangeInclusive<u32> = 8_000..=768_000;

    /// The best fit, in two channels.
    pub fn stereo(sample_rate_hz: u32) -> Self {
        Self {
            fit: Fit::Best,
            sample_rate_hz,
            channels: MOST_CHANNELS,
            seed: 0,
        }
    }
}

/// One channel of the recording, at the model's rate and level.
struct Target<'a> {
    samples: &'a [f32],
    /// The direct sound and the early part, as the model plays them.
    start: Vec<f32>,
    contour: &'a Contour,
    sample_rate_hz: u32,
}

impl Target<'_> {
    /// The first `frames` of the model's response with this tail.
    fn render(&self, tail: &crate::room::play::tail::TailModel, frames: usize) -> Vec<f32> {
        let mut response = tail.response(&Envelope::new(self.contour, &Shaping::NATURAL), frames);
        (response.iter_mut().zip(&self.start)).for_each(|(x, start)| *x += start);
        response
    }

    /// For each octave, the chunks that pass before the recording meets its noise floor.
    fn octave_ends(&self) -> Vec<usize> {
        let octaves = decay::octave_energies(self.samples, self.sample_rate_hz);
        let end = |octave: &Vec<f32>| decay::usable_length(octave, self.sample_rate_hz);
        octaves.iter().map(end).collect()
    }
}

impl Model {
    /// Fits a room, which takes less time than its response lasts.
    pub fn fit(response: &Response, options: &FitOptions) -> Self {
        Self::fit_while(response, options, &mut |_| true).expect("nothing stops the fit")
    }

    /// Like [`Model::fit`], but tells `go_on` the share that is done, and gives up if it says no.
    pub fn fit_while(
        response: &Response,
        options: &FitOptions,
        go_on: &mut dyn FnMut(f32) -> bool,
    ) -> Option<Self> {
        let (lowest_hz, highest_hz) = FitOptions::SAMPLE_RATES_HZ.into_inner();
        let rate = options.sample_rate_hz.clamp(lowest_hz, highest_hz);
        let count = options.channels.clamp(1, MOST_CHANNELS);
        let (recorded, measured_gain) = levelled(response, rate, count);
        go_on(0.0).then_some(())?;
        let borders_s = (options.fit == Fit::Paper).then(paper::borders_s);
        let contour = curves::contour(&recorded, borders_s, rate);
        let (mut channels, mut decays) = (Vec::new(), None);
        for index in 0..count {
            let samples = &recorded[index % recorded.len()];
            let direct = start::direct(samples, rate);
            let mut early = match options.fit {
                Fit::Best => start::early(samples, &direct, rate),
                Fit::Paper => start::early_until(paper::EARLY_S, samples, &direct, rate),
            };
            if index >= recorded.len() {
                start::decorrelate(&mut early, rate);
            }
            let mut start = early.clone();
            start.iter_mut().zip(&direct).for_each(|(x, y)| *x += y);
            let target = Target {
                samples,
                start,
                contour: &contour,
                sample_rate_hz: rate,
            };
            let random = &mut Random::new(child_seed(options.seed, index as u64));
            let go_on = &mut |share: f32| go_on((index as f32 + share) / count as f32);
            let tail = match options.fit {
                Fit::Best => corrected::fit(&target, random, go_on)?,
                Fit::Paper => paper::fit(&target, random),
            };
            decays.get_or_insert_with(|| {
                let (ends, rendered) = (target.octave_ends(), target.render(&tail, samples.len()));
                [samples, &rendered].map(|response| Decay::up_to(response, &ends, rate))
            });
            channels.push(Channel {
                direct,
                early,
                tail,
            });
        }
        let [measured, modelled] = decays?;
        Some(Self {
            sample_rate_hz: rate,
            channels,
            contour,
            measured_gain,
            measured,
            modelled,
        })
    }
}

/// At most `count` channels at `rate`, scaled so that their reverberation passes pink noise at its
/// own level, and the gain that undoes this.
fn levelled(response: &Response, rate: u32, count: usize) -> (Vec<Vec<f32>>, f32) {
    let mut channels = response.audio().resampled(rate).into_channels();
    channels.truncate(count);
    let mut scale_by = |measure: &dyn Fn(&[Vec<f32>]) -> f32| {
        let level = measure(&channels).max(f32::MIN_POSITIVE);
        channels.iter_mut().flatten().for_each(|x| *x /= level);
        level
    };
    // By the peak first, so that no square underflows.
    let peak = scale_by(&|channels| channels.iter().map(|c| peak(c)).fold(0.0, f32::max));
    let loudness = scale_by(&|channels| {
        let powers: Vec<f32> = channels.iter().map(|c| pink_power(c, rate)).collect();
        decay::mean(&powers).sqrt()
    });
    // A response with the same gain has smaller samples at a higher rate.
    let rate_ratio = response.audio().sample_rate_hz() as f32 / rate as f32;
    (channels, peak * loudness * rate_ratio)
}

/// The power gain for pink noise of all that lies between the direct sound and the noise floor.
fn pink_power(samples: &[f32], rate: u32) -> f32 {
    let mut reverberation = samples.to_vec();
    let direct = start::direct(samples, rate);
    (reverberation.iter_mut().zip(direct)).for_each(|(x, direct)| *x -= direct);
    let energies = model_energies(&reverberation, rate);
    let (mut power, mut octaves) = (0.0, 0.0);
    for band in LOUDNESS_BANDS.filter(|&band| 2.0 * bands::centre_hz(band) < rate as f32) {
        let [low_hz, high_hz] = bands::edges_hz(band);
        let width = (high_hz / low_hz).log2();
        let end =
            decay::usable_length(&energies[band], rate).max(decay::chunks(decay::LATE_S, rate));
        let energy: f32 = energies[band].iter().take(end).sum();
        power += width * energy / bands::white_share(band, rate);
        octaves += width;
    }
    power / octaves
}
