//! Reading audio files, by their content and whatever their name.

mod alac;
mod collector;
mod compressed;
mod header;
mod pcm;

use std::fmt;
use std::fs::File;
use std::io::{self, Seek};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};

use velvet_dsp::Audio;

use crate::{in_words, shown};
use collector::{Collector, MOST_CHANNELS, SAMPLE_RATES_HZ};
use header::Content;

/// Usual endings of the files that [`read`] takes, for a file dialog's filter.
pub const EXTENSIONS: &[&str] = &[
    "wav", "wave", "bwf", "rf64", "aif", "aiff", "aifc", "caf", "flac", "ogg", "oga", "mp3",
];

/// How much of a file the caller can use.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Length {
    /// All that the general limits allow: three hours, or 2³⁰ samples over all channels.
    Any,
    /// A file longer than this many seconds is refused.
    AtMost(f64),
    /// A file longer than this many seconds gives its start, and [`Warning::Shortened`].
    First(f64),
}

/// A file's sound.
#[derive(Clone, Debug)]
pub struct Loaded {
    /// Not empty, and not all zeros.
    pub audio: Audio,
    /// What the user should know about it.
    pub warning: Option<Warning>,
}

/// A flaw in a file that could still be read. It prints as a line for the user.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Warning {
    /// The file ends early, after this many seconds.
    Truncated(f64),
    /// The header has no length, as when a recorder loses power. This many seconds follow it.
    Unfinished(f64),
    /// Some of the file could not be decoded, and was left out.
    Damaged,
    /// Only this many seconds were wanted; see [`Length::First`].
    Shortened(f64),
}

impl fmt::Display for Warning {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Truncated(held_s) => {
                write!(
                    formatter,
                    "truncated; using the {held_s:.2} s that it holds"
                )
            }
            Self::Unfinished(held_s) => write!(
                formatter,
                "its header is unfinished; using the {held_s:.2} s that it holds"
            ),
            Self::Damaged => write!(formatter, "damaged; using the parts that can be read"),
            Self::Shortened(kept_s) => write!(formatter, "using only the first {kept_s:.0} s"),
        }
    }
}

/// Why a file gave no sound.
#[derive(Debug, thiserror::Error)]
#[error("{}: {fault}", shown(path))]
pub struct ReadError {
    /// The file.
    pub path: PathBuf,
    /// The cause.
    pub fault: ReadFault,
}

/// The cause of a [`ReadError`].
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ReadFault {
    /// The system refused: there is no such file, say.
    #[error("{}", in_words(.0))]
    System(#[from] io::Error),
    /// It is a folder, a pipe or a device.
    #[error("not a file")]
    NotAFile,
    /// It has no bytes, or a header and no samples.
    #[error("empty: it holds no audio")]
    Empty,
    /// Every sample is zero.
    #[error("silent: every sample is zero")]
    Silent,
    /// Its content is in no known format.
    #[error("not an audio file that Velvet reads (WAV, AIFF, CAF, FLAC, Ogg Vorbis or MP3)")]
    NotAudio,
    /// The container is known, and the encoding inside is not.
    #[error("unsupported encoding; save it as PCM WAV or FLAC")]
    Unsupported,
    /// It breaks its format's rules, as described.
    #[error("damaged: {0}")]
    Damaged(&'static str),
    /// It holds or claims more than this many seconds.
    #[error("too large: longer than the limit of {0:.0} s")]
    TooLong(f64),
    /// It claims this sample rate.
    #[error(
        "its sample rate of {0} Hz is outside {low} to {high} Hz",
        low = SAMPLE_RATES_HZ.start(),
        high = SAMPLE_RATES_HZ.end()
    )]
    SampleRate(u32),
    /// It claims this many channels.
    #[error("its channel count of {0} is outside 1 to {MOST_CHANNELS}")]
    ChannelCount(usize),
    /// The samples do not fit in memory.
    #[error("too large for the memory that is free")]
    OutOfMemory,
    /// The caller's progress function said to stop.
    #[error("cancelled")]
    Cancelled,
}

/// Reads WAV, RF64, AIFF, AIFC, CAF, FLAC, Ogg Vorbis or MP3.
pub fn read(path: &Path) -> Result<Loaded, ReadError> {
    read_with(path, Length::Any, &mut |_| true)
}

/// Like [`read`], and tells `progress` the share done, from 0 to 1. It returns whether to go on.
pub fn read_with(
    path: &Path,
    length: Length,
    progress: &mut dyn FnMut(f32) -> bool,
) -> Result<Loaded, ReadError> {
    // A decoder that trips over a damaged file must not take a host down with it.
    catch_unwind(AssertUnwindSafe(|| decode(path, length, progress)))
        .unwrap_or(Err(ReadFault::Damaged("the decoder failed on it")))
        .map_err(|fault| ReadError {
            path: path.into(),
            fault,
        })
}

fn decode(
    path: &Path,
    length: Length,
    progress: &mut dyn FnMut(f32) -> bool,
) -> Result<Loaded, ReadFault> {
    let metadata = path.metadata()?;
    if !metadata.is_file() {
        return Err(ReadFault::NotAFile);
    }
    if metadata.len() == 0 {
        return Err(ReadFault::Empty);
    }
    let mut file = File::open(path)?;
    let collector = Collector::new(length, progress);
    match header::inspect(&mut file, metadata.len())? {
        Content::Alac(layout) => alac::decode(file, layout, collector),
        Content::Pcm(layout) => pcm::decode(file, &layout, collector),
        Content::Other => {
            file.rewind()?;
            compressed::decode(file, collector)
        }
    }
}
