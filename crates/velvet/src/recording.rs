//! A recording that is fit to be played.

use velvet_dsp::audio::{Audio, Frames};

use crate::error::Error;

const RATES_HZ: std::ops::RangeInclusive<u32> = 4_000..=768_000;

/// Sound in memory, at any sample rate: not empty, not silent, and with only finite samples.
/// Of more than two channels, the first two are kept.
#[derive(Clone, Debug)]
pub struct Recording(Audio);

impl Recording {
    /// From a list of samples for each channel. Shorter channels are padded with silence.
    pub fn new(mut channels: Vec<Vec<f32>>, sample_rate_hz: u32) -> Result<Self, Error> {
        channels.truncate(2);
        let first_fault = |channel: &Vec<f32>| channel.iter().position(|x| !x.is_finite());
        let is_still = |channel: &Vec<f32>| channel.iter().all(|&x| x == channel[0]);
        if !RATES_HZ.contains(&sample_rate_hz) {
            Err(Error::RecordingRate(sample_rate_hz))
        } else if channels.iter().all(Vec::is_empty) {
            Err(Error::Empty)
        } else if let Some(frame) = channels.iter().filter_map(first_fault).min() {
            Err(Error::NotFinite { frame })
        } else if channels.iter().all(is_still) {
            Err(Error::Silent)
        } else {
            Ok(Self(Audio::new(channels, sample_rate_hz)))
        }
    }

    /// From frames of `channel_count` samples each.
    pub fn from_interleaved(
        samples: &[f32],
        channel_count: usize,
        sample_rate_hz: u32,
    ) -> Result<Self, Error> {
        let channel = |index| {
            samples
                .iter()
                .skip(index)
                .step_by(channel_count)
                .copied()
                .collect()
        };
        Self::new(
            (0..channel_count.min(2)).map(channel).collect(),
            sample_rate_hz,
        )
    }

    /// How long it lasts.
    pub fn duration_s(&self) -> f64 {
        self.0.duration_s()
    }

    /// The sound from its first audible frame on, and no more of it than `longest_s`.
    pub(crate) fn sounding(
        &self,
        shortest_s: f64,
        longest_s: f64,
        rate_hz: u32,
    ) -> Result<Audio, Error> {
        /// 60 dB below the peak.
        const AUDIBLE_SHARE: f32 = 1e-3;
        let (audio, channels) = (&self.0, self.0.channels().iter());
        let peak = (channels.clone().map(|c| velvet_dsp::level::peak(c))).fold(0.0, f32::max);
        let first =
            |channel: &Vec<f32>| channel.iter().position(|x| x.abs() > AUDIBLE_SHARE * peak);
        let start = channels.filter_map(first).min().ok_or(Error::Silent)?;
        let most = (longest_s * f64::from(audio.sample_rate_hz())) as usize;
        let sounding = audio.excerpt(start..audio.frames().min(start.saturating_add(most)));
        match sounding.duration_s() {
            duration_s if duration_s < shortest_s => Err(Error::TooShort {
                duration_s,
                shortest_s,
            }),
            _ => Ok(sounding.resampled(rate_hz)),
        }
    }
}

/// Reads WAV, AIFF, CAF, FLAC, MP3, Ogg, Opus, M4A, or the sound of a video.
#[cfg(feature = "read")]
pub fn read(path: impl AsRef<std::path::Path>) -> Result<Recording, Error> {
    let audio = velvet_files::read(path.as_ref())?.audio;
    let sample_rate_hz = audio.sample_rate_hz();
    Recording::new(audio.into_channels(), sample_rate_hz)
}
