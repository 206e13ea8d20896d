//! A recording that has been checked and trimmed for fitting.

use super::bands;
use super::decay::{self, Figures};
use crate::Audio;
use crate::audio::Frames;
use crate::level::{db_to_gain, energy, peak, power_to_db};
use crate::spectrum::{Transform, fast_size, hann};

/// The direct sound starts where a sample first reaches this share of the peak.
const ONSET_SHARE: f32 = 0.1;
/// This much is kept before it.
const LEAD_S: f32 = 0.001;

const SHORTEST_S: f32 = 0.05;
const LOWEST_RATE_HZ: u32 = 8_000;
/// The band in which a recording is judged, clear of rumble and hiss.
const JUDGED_HZ: [f32; 2] = [200.0, 5_000.0];

/// Why a recording cannot serve as a room.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ResponseError {
    /// Every sample is zero.
    #[error("this is no impulse response: it is silent")]
    Silent,
    /// It ends right after the direct sound.
    #[error("this is no impulse response of a room: it lasts less than {SHORTEST_S} s")]
    TooShort,
    /// It lasts longer than [`Response::LONGEST_S`].
    #[error(
        "this lasts over {} s, too long for an impulse response",
        Response::LONGEST_S
    )]
    TooLong,
    /// Its sample rate is below 8 kHz.
    #[error("a sample rate of {0} Hz is too low for a room; the least is {LOWEST_RATE_HZ} Hz")]
    RateTooLow(u32),
    /// It holds steady, swells or stops dead.
    #[error("this is no impulse response: it does not die away as a room does")]
    NoDecay,
    /// It holds several sounds.
    #[error("this is no impulse response: a second sound starts at {0:.1} s")]
    SecondSound(f32),
    /// It is a played note.
    #[error("this is no impulse response: it is a pitched sound")]
    Pitched,
    /// It is a bare click, or a loudspeaker's response.
    #[error("this is no impulse response of a room: nothing follows the direct sound")]
    NoReverberation,
}

/// How a recording's channels were read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    /// One channel.
    Mono,
    /// Left and right.
    Stereo,
    /// Four channels, from each side to each side, of which the first and the last are used.
    TrueStereo,
    /// Ambisonics or any other set of channels, of which the first is used.
    FirstOfMany,
}

impl std::fmt::Display for Layout {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(match self {
            Self::Mono => "mono",
            Self::Stereo => "stereo",
            Self::TrueStereo => "true stereo, channels 1 and 4",
            Self::FirstOfMany => "multichannel, channel 1 (W in B-format)",
        })
    }
}

/// A room's impulse response: one or two channels that start just before the direct sound.
#[derive(Clone, Debug, PartialEq)]
pub struct Response {
    audio: Audio,
    layout: Layout,
}

impl Response {
    /// The longest recording that is taken.
    pub const LONGEST_S: f64 = 60.0;

    /// Picks the channels, drops leading silence, and checks that what is left is a room.
    pub fn new(recording: &Audio) -> Result<Self, ResponseError> {
        let rate = recording.sample_rate_hz();
        if recording.duration_s() > Self::LONGEST_S {
            return Err(ResponseError::TooLong);
        }
        if rate < LOWEST_RATE_HZ {
            return Err(ResponseError::RateTooLow(rate));
        }
        let (layout, channels) = pick_channels(recording)?;
        let first_onset = channels.iter().map(|c| onset(c)).min().unwrap_or(0);
        let start = first_onset.saturating_sub(frames(LEAD_S, rate));
        let audio = Audio::new(channels.iter().map(|c| c[start..].to_vec()).collect(), rate);
        let loudest = (audio.channels().iter()).max_by(|a, b| energy(a).total_cmp(&energy(b)));
        check(loudest.ok_or(ResponseError::Silent)?, rate)?;
        Ok(Self { audio, layout })
    }

    /// The trimmed channels. [`Response::new`] leaves these as they are, so they can be stored.
    pub fn audio(&self) -> &Audio {
        &self.audio
    }

    /// How the recording's channels were read.
    pub fn layout(&self) -> Layout {
        self.layout
    }
}

pub(crate) fn frames(duration_s: f32, sample_rate_hz: u32) -> usize {
    (duration_s * sample_rate_hz as f32).round() as usize
}

/// Where the direct sound starts.
pub(crate) fn onset(samples: &[f32]) -> usize {
    let threshold = ONSET_SHARE * peak(samples);
    (samples.iter().position(|x| x.abs() > threshold)).unwrap_or(0)
}

fn pick_channels(recording: &Audio) -> Result<(Layout, Vec<&[f32]>), ResponseError> {
    /// A side this far below the other is an unused input.
    const DEAD_DB: f32 = -40.0;
    let all = recording.channels().iter().map(Vec::as_slice);
    let least = all.clone().map(peak).fold(0.0, f32::max) * db_to_gain(DEAD_DB);
    let live: Vec<&[f32]> = all.filter(|channel| peak(channel) > least).collect();
    Ok(match (recording.channel_count(), &live[..]) {
        (_, []) => return Err(ResponseError::Silent),
        (1 | 2, &[only]) => (Layout::Mono, vec![only]),
        (2, _) => (Layout::Stereo, live),
        (4, &[left, .., right]) if is_true_stereo(recording) => {
            (Layout::TrueStereo, vec![left, right])
        }
        (_, &[first, ..]) => (Layout::FirstOfMany, vec![first]),
    })
}

/// In true stereo the first and last channels mirror each other. In B-format the last has less
/// reverberation than the first (AmbiX), or far less direct sound (FuMa).
fn is_true_stereo(recording: &Audio) -> bool {
    const EARLY_S: f32 = 0.01;
    const EARLY_TOLERANCE_DB: f32 = 5.0;
    const LATE_TOLERANCE_DB: f32 = 2.0;
    let [first, last] = [0, 3].map(|index| {
        let channel = recording.channel(index);
        let split = onset(channel) + frames(EARLY_S, recording.sample_rate_hz());
        let (early, late) = channel.split_at(split.min(channel.len()));
        [early, late].map(|part| power_to_db(energy(part) as f32))
    });
    (first[0] - last[0]).abs() < EARLY_TOLERANCE_DB
        && (first[1] - last[1]).abs() < LATE_TOLERANCE_DB
}

fn check(samples: &[f32], rate: u32) -> Result<(), ResponseError> {
    /// A room holds at least this share of its energy after this time.
    const LEAST_REVERBERATION_DB: f32 = -40.0;
    const REVERBERATION_FROM_S: f32 = 0.015;
    /// It is at its loudest this soon, and then falls at least this far.
    const LATEST_PEAK_S: f32 = 1.0;
    const LEAST_FALL_DB: f32 = 20.0;
    /// Its first 10 dB are never this many times slower than what follows.
    const MOST_HOLD: f32 = 2.5;

    if samples.len() < frames(SHORTEST_S, rate) {
        return Err(ResponseError::TooShort);
    }
    let scale = 1.0 / peak(samples);
    let samples: Vec<f32> = samples.iter().map(|x| x * scale).collect();
    let later = &samples[frames(REVERBERATION_FROM_S, rate)..];
    if power_to_db((energy(later) / energy(&samples)) as f32) < LEAST_REVERBERATION_DB {
        return Err(ResponseError::NoReverberation);
    }
    let energies = bands::energies(&samples, &[JUDGED_HZ], rate).remove(0);
    let levels_db = decay::smoothed_db(&energies, rate);
    let (peak, peak_db) = decay::maximum(&levels_db);
    if peak_db - decay::final_db(&energies) < LEAST_FALL_DB {
        return Err(ResponseError::NoDecay);
    }
    if let Some(chunk) = second_sound(&levels_db, peak_db, rate) {
        let time_s = chunk as f32 * decay::chunk_s(rate);
        return Err(ResponseError::SecondSound(time_s));
    }
    let figures = Figures::of(&energies, decay::usable_length(&energies, rate), rate);
    let decays = figures.is_some_and(|f| f.early_decay_s < MOST_HOLD * f.t30_s);
    if !decays || peak > decay::chunks(LATEST_PEAK_S, rate) {
        return Err(ResponseError::NoDecay);
    }
    if is_pitched(later, rate) {
        return Err(ResponseError::Pitched);
    }
    Ok(())
}

/// Where the level climbs back near its peak, later and further than a room's echo does.
fn second_sound(levels_db: &[f32], peak_db: f32, rate: u32) -> Option<usize> {
    /// From the far wall of a nave 100 m long.
    const LATEST_ECHO_S: f32 = 0.6;
    const RISE_DB: f32 = 12.0;
    const NEAR_PEAK_DB: f32 = 10.0;
    let mut lowest_db = f32::MAX;
    levels_db.iter().enumerate().position(|(chunk, &db)| {
        lowest_db = lowest_db.min(db);
        chunk > decay::chunks(LATEST_ECHO_S, rate)
            && db > (lowest_db + RISE_DB).max(peak_db - NEAR_PEAK_DB)
    })
}

/// Whether most of the energy is in partials that stand clear of the spectrum around them.
fn is_pitched(samples: &[f32], rate: u32) -> bool {
    const HEARD_S: f32 = 0.5;
    const NEIGHBOURHOOD_HZ: f32 = 200.0;
    const CLEAR_DB: f32 = 20.0;
    const PITCHED_SHARE: f32 = 0.7;
    let heard = frames(HEARD_S, rate).min(samples.len());
    let mut transform = Transform::new(fast_size(heard));
    let bins_per_hz = transform.size() as f32 / rate as f32;
    let bin = |hz: f32| (hz * bins_per_hz).ceil() as usize;
    let bins = transform.of(samples.iter().zip(hann(heard)).map(|(x, w)| x * w));
    let judged = bins.iter().take(bin(JUDGED_HZ[1])).skip(bin(JUDGED_HZ[0]));
    let mut powers: Vec<f32> = judged.map(|bin| bin.norm_sqr()).collect();
    let mut in_partials = 0.0;
    for powers in powers.chunks_mut(bin(NEIGHBOURHOOD_HZ)) {
        powers.sort_by(f32::total_cmp);
        let clear = powers[powers.len() / 2] * db_to_gain(CLEAR_DB).powi(2);
        in_partials += powers.iter().filter(|&&power| power > clear).sum::<f32>();
    }
    in_partials > PITCHED_SHARE * powers.iter().sum::<f32>()
}
