//! A recording, with its channels chosen and its start found.

use std::sync::Arc;

use super::character::{Character, Warning};
use crate::Audio;
use crate::room::dimensions::frames;
use crate::signal::audio::Frames;
use crate::signal::level::{db_to_gain, energy, peak, power_to_db};

/// The direct sound starts where a sample first reaches this share of the peak.
const ONSET_SHARE: f32 = 0.1;
/// This much is kept before it.
const LEAD_S: f32 = 0.001;

/// A recording at a lower rate is resampled to this.
const LOWEST_RATE_HZ: u32 = 8_000;
/// The channels of true stereo. No layout uses more.
const MOST_KEPT: usize = 4;

/// Why a recording cannot serve as a room. Only [`ResponseError::Silent`] is ever returned: what the
/// others name is played.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ResponseError {
    /// Every sample is zero.
    #[error("this is no impulse response: it is silent")]
    Silent,
    /// It ends right after the direct sound.
    #[error("this is no impulse response of a room: it lasts less than 0.05 s")]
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

/// How a recording's channels are read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Layout {
    /// One channel.
    Mono,
    /// Left and right.
    Stereo,
    /// Four channels: left to left, left to right, right to left and right to right.
    TrueStereo,
    /// Ambisonics or any other set of channels, of which the first is used.
    FirstOfMany,
}

impl Layout {
    /// Every layout.
    pub const ALL: [Self; 4] = [
        Self::Mono,
        Self::Stereo,
        Self::TrueStereo,
        Self::FirstOfMany,
    ];

    /// What flags and projects call it.
    pub fn id(self) -> &'static str {
        ["mono", "stereo", "true-stereo", "b-format"][self as usize]
    }

    /// The layout with this [`Layout::id`].
    pub fn named(id: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|layout| layout.id() == id)
    }

    /// How many channels a recording needs to be read this way.
    pub fn least_channels(self) -> usize {
        [1, 2, MOST_KEPT, 3][self as usize]
    }
}

impl std::fmt::Display for Layout {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(match self {
            Self::Mono => "mono",
            Self::Stereo => "stereo",
            Self::TrueStereo => "true stereo (LL, LR, RL, RR)",
            Self::FirstOfMany => "multichannel, channel 1 (W in B-format)",
        })
    }
}

/// Where a response comes from. Stored projects rely on the sound of the last two.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Origin {
    File,
    /// It keeps the basic fit unless that is wrong.
    Format1,
    /// It always keeps the basic fit.
    Factory,
}

/// An impulse response, and how it is read.
#[derive(Clone, Debug, PartialEq)]
pub struct Response {
    recording: Arc<Audio>,
    layout: Layout,
    /// The channels of `recording` that `layout` plays.
    picked: Vec<usize>,
    /// Those channels, from the frame `start` on.
    audio: Arc<Audio>,
    pub(crate) start: usize,
    pub(crate) character: Character,
    pub(crate) origin: Origin,
}

impl Response {
    /// No more than this much of a recording is played.
    pub const LONGEST_S: f64 = 60.0;

    /// Reads the channels as what they hold suggests.
    pub fn new(recording: &Audio) -> Result<Self, ResponseError> {
        let rate = recording.sample_rate_hz();
        let frames = (recording.frames()).min((Self::LONGEST_S * f64::from(rate)) as usize);
        let live = live_channels(recording);
        let layout = match (recording.channel_count(), live.len()) {
            (1 | 2, 1) => Layout::Mono,
            (2, _) => Layout::Stereo,
            (4, 2..) if is_true_stereo(recording) => Layout::TrueStereo,
            _ => Layout::FirstOfMany,
        };
        let unused = recording.channel_count().saturating_sub(MOST_KEPT);
        let kept = recording.channels()[unused.min(*live.first().unwrap_or(&0))..].iter();
        let kept = kept.take(MOST_KEPT).map(|c| c[..frames].to_vec());
        let mut kept = Audio::new(kept.collect(), rate);
        if rate < LOWEST_RATE_HZ {
            kept = kept.resampled(LOWEST_RATE_HZ);
        }
        Self::read(Arc::new(kept), layout).ok_or(ResponseError::Silent)
    }

    /// The same recording, read as `layout`. Nothing if it has too few channels, or those are silent.
    pub fn with_layout(&self, layout: Layout) -> Option<Self> {
        Self::read(Arc::clone(&self.recording), layout)
    }

    /// For a room that a project of format 1 stored: it sounds as it did, unless that was wrong.
    pub fn stored_in_format_1(self) -> Self {
        Self {
            origin: Origin::Format1,
            character: Character::Room,
            ..self
        }
    }

    fn read(recording: Arc<Audio>, layout: Layout) -> Option<Self> {
        (recording.channel_count() >= layout.least_channels()).then_some(())?;
        let live = live_channels(&recording);
        let picked = match layout {
            Layout::Mono | Layout::FirstOfMany => vec![*live.first()?],
            Layout::Stereo | Layout::TrueStereo => (0..layout.least_channels()).collect(),
        };
        let heard = (picked.iter().filter(|c| live.contains(c))).map(|&c| recording.channel(c));
        let rate = recording.sample_rate_hz();
        let start = (heard.clone().map(onset).min()?).saturating_sub(frames(LEAD_S, rate));
        let loudest = heard.max_by(|a, b| energy(a).total_cmp(&energy(b)))?;
        let character = Character::of(loudest, start, rate);
        let audio = match (start, picked.len() == recording.channel_count()) {
            (0, true) => Arc::clone(&recording),
            _ => Arc::new(excerpt(&recording, &picked, start)),
        };
        Some(Self {
            recording,
            layout,
            picked,
            audio,
            start,
            character,
            origin: Origin::File,
        })
    }

    /// The channels that are played, from just before the direct sound.
    pub fn audio(&self) -> &Audio {
        &self.audio
    }

    /// All that any layout plays, to be stored beside [`Response::layout`].
    pub fn recording(&self) -> &Audio {
        &self.recording
    }

    /// The channels that are played, with whatever comes before the direct sound.
    pub(crate) fn untrimmed(&self) -> Audio {
        excerpt(&self.recording, &self.picked, 0)
    }

    /// How the recording's channels are read.
    pub fn layout(&self) -> Layout {
        self.layout
    }

    /// Whether this came from [`Response::stored_in_format_1`].
    pub fn is_of_format_1(&self) -> bool {
        self.origin == Origin::Format1
    }

    /// Why this may be no impulse response. It is played all the same.
    pub fn warning(&self) -> Option<Warning> {
        match self.character {
            Character::Doubtful(warning) => Some(warning),
            _ => None,
        }
    }
}

fn excerpt(recording: &Audio, channels: &[usize], start: usize) -> Audio {
    let copy = |&channel: &usize| recording.channel(channel)[start..].to_vec();
    Audio::new(
        channels.iter().map(copy).collect(),
        recording.sample_rate_hz(),
    )
}

/// Where the direct sound starts.
pub(crate) fn onset(samples: &[f32]) -> usize {
    let threshold = ONSET_SHARE * peak(samples);
    (samples.iter().position(|x| x.abs() > threshold)).unwrap_or(0)
}

fn live_channels(recording: &Audio) -> Vec<usize> {
    /// A channel this far below the loudest is an unused input.
    const DEAD_DB: f32 = -40.0;
    let peaks: Vec<f32> = recording.channels().iter().map(|c| peak(c)).collect();
    let least = peak(&peaks) * db_to_gain(DEAD_DB);
    (0..peaks.len()).filter(|&c| peaks[c] > least).collect()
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
