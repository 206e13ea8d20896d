//! Reading audio files, by their content and whatever their name.

mod aac;
mod alac;
mod annotations;
mod burst;
mod codec;
mod collector;
mod compressed;
mod header;
mod matroska;
mod mp4;
mod mpeg;
mod ogg;
mod pcm;
mod signature;
mod window;

use std::fmt;
use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};

use velvet_dsp::Audio;

use crate::{Metadata, in_words, shown};
pub(crate) use collector::MOST_CHANNELS;
use collector::{Collector, MOST_SAMPLES, SAMPLE_RATES_HZ};
use header::Content;
#[cfg(feature = "encoders")]
pub(crate) use ogg::checksum as ogg_checksum;
use signature::Kind;
use window::Window;
pub(crate) use window::big_endian;

/// The most samples that are read, in their widest encoding.
const MOST_STREAM_BYTES: u64 = 8 * MOST_SAMPLES as u64;
/// Taggers that do not understand each other can each leave their own.
const MOST_LEADING_TAGS: usize = 8;

/// Usual endings of the files that [`read`] takes, for a file dialog's filter.
pub const EXTENSIONS: &[&str] = &[
    "wav", "wave", "bwf", "rf64", "w64", "aif", "aiff", "aifc", "caf", "flac", "ogg", "oga",
    "opus", "mp3", "mp2", "aac", "m4a", "m4b", "mp4", "m4v", "mov", "webm", "mka", "mkv",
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

/// A file's sound, and what else the file says of it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Recording {
    /// Not empty, and not all zeros.
    pub audio: Audio,
    /// What the user should know about it.
    pub warning: Option<Warning>,
    /// For a result that lines up with it.
    pub metadata: Metadata,
    /// The frames that stand in for damage, in order. See [`Warning::Silenced`].
    pub gaps: Vec<Range<usize>>,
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
    /// It is High Efficiency AAC, whose top octave is not decoded.
    LowerBandOnly,
    /// Damaged parts are silent, and the rest keeps its time.
    Silenced(Damage),
}

/// The first of the places at which a file is damaged.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Damage {
    /// Where it starts.
    pub start_s: f64,
    /// How long it is.
    pub length_s: f64,
    /// Whether it decoded as a burst far above full scale, or else not at all.
    pub is_burst: bool,
    /// How many places there are, with this one.
    pub places: usize,
    /// As [`Warning::Shortened`], if that applies too.
    pub kept_s: Option<f64>,
}

impl fmt::Display for Damage {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let length = match self.length_s {
            ..0.001 => format!("{:.2} ms", 1e3 * self.length_s),
            _ => format!("{:.3} s", self.length_s),
        };
        write!(formatter, "damaged at {:.3} s: ", self.start_s)?;
        match self.is_burst {
            true => write!(formatter, "a burst of {length} is left out")?,
            false => write!(formatter, "{length} cannot be decoded, and is left out")?,
        }
        match self.places {
            1 => {}
            2 => write!(formatter, ", as is 1 later place")?,
            places => write!(formatter, ", as are {} later places", places - 1)?,
        }
        match self.kept_s {
            Some(kept_s) => write!(formatter, "; {}", Warning::Shortened(kept_s)),
            None => write!(formatter, "; the rest keeps its time"),
        }
    }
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
            Self::LowerBandOnly => write!(formatter, "HE-AAC; using it without its top octave"),
            Self::Silenced(damage) => damage.fmt(formatter),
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
    #[error(
        "not an audio file that Velvet reads (WAV, AIFF, CAF, FLAC, Ogg, MP3, AAC, MP4 or WebM)"
    )]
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
    /// It is a video without sound.
    #[error("it has no sound track")]
    NoSoundTrack,
    /// A stream went on past any file that could be read.
    #[error("too large: more than the limit of {} GiB", MOST_STREAM_BYTES >> 30)]
    StreamTooLong,
    /// It is in the format or the encoding named, which is not decoded.
    #[error("unsupported encoding: {0}; save it as PCM WAV or FLAC")]
    NotDecoded(String),
}

/// Reads an audio file, or the sound of a video. [`EXTENSIONS`] names the formats.
pub fn read(path: &Path) -> Result<Loaded, ReadError> {
    read_with(path, Length::Any, &mut |_| true)
}

/// Like [`read`], and tells `progress` the share done, from 0 to 1. It returns whether to go on.
pub fn read_with(
    path: &Path,
    length: Length,
    progress: &mut dyn FnMut(f32) -> bool,
) -> Result<Loaded, ReadError> {
    let Recording { audio, warning, .. } = Recording::read(path, length, progress)?;
    Ok(Loaded { audio, warning })
}

impl Recording {
    /// Like [`read_with`].
    pub fn read(
        path: &Path,
        length: Length,
        progress: &mut dyn FnMut(f32) -> bool,
    ) -> Result<Self, ReadError> {
        let open = || match path.metadata()?.is_file() {
            true => Ok(Window::whole(File::open(path)?)?),
            false => Err(ReadFault::NotAFile),
        };
        Self::of(open(), path, length, progress)
    }

    /// Reads a pipe to its end. Errors call it `name`.
    pub fn read_stream(
        stream: impl Read,
        name: &Path,
        length: Length,
        progress: &mut dyn FnMut(f32) -> bool,
    ) -> Result<Self, ReadError> {
        // Most formats cannot be read without going back. The copy has no name, so none is left.
        let copy = || {
            let mut file = tempfile::tempfile()?;
            match io::copy(&mut stream.take(MOST_STREAM_BYTES), &mut file)? {
                MOST_STREAM_BYTES => Err(ReadFault::StreamTooLong),
                _ => Ok(Window::whole(file)?),
            }
        };
        Self::of(copy(), name, length, progress)
    }

    /// Reads a whole file that is in memory. Errors call it `name`.
    pub fn read_bytes(bytes: Vec<u8>, name: &Path, length: Length) -> Result<Self, ReadError> {
        Self::of(Ok(Window::of_bytes(bytes)), name, length, &mut |_| true)
    }

    fn of(
        file: Result<Window, ReadFault>,
        name: &Path,
        length: Length,
        progress: &mut dyn FnMut(f32) -> bool,
    ) -> Result<Self, ReadError> {
        // A decoder that trips over a damaged file must not take a host down with it.
        catch_unwind(AssertUnwindSafe(|| decode(file?, length, progress)))
            .unwrap_or(Err(ReadFault::Damaged("the decoder failed on it")))
            .map_err(|fault| ReadError {
                path: name.into(),
                fault,
            })
    }
}

fn decode(
    mut file: Window,
    length: Length,
    progress: &mut dyn FnMut(f32) -> bool,
) -> Result<Recording, ReadFault> {
    // Taggers put ID3 in front of files of every kind.
    for _ in 0..MOST_LEADING_TAGS {
        let heading = file.peek(0..u64::MAX, mpeg::HEADING_BYTES as u64)?;
        let tag_bytes = mpeg::tag_bytes(&heading).filter(|_| heading.starts_with(b"ID3"));
        file = file.part(tag_bytes.unwrap_or(0)..u64::MAX);
    }
    if file.len() == 0 {
        return Err(ReadFault::Empty);
    }
    let (kind, file) = signature::recognise(file)?;
    let mut collector = Collector::new(file.clone(), length, progress);
    match kind {
        Kind::Chunks(container) => {
            match header::inspect(&file, container, &mut collector.metadata)? {
                Content::Pcm(layout) => pcm::decode(file, layout, collector),
                Content::Alac(layout) => alac::decode(file, layout, collector),
                Content::Adpcm => compressed::decode(file, Default::default(), collector),
                Content::Mpeg(range) => mpeg::decode(file.part(range), collector),
                Content::Ogg(range) => ogg::decode(file.part(range), collector),
            }
        }
        Kind::Flac => {
            annotations::of_flac(&file, &mut collector.metadata)?;
            compressed::decode(file, Default::default(), collector)
        }
        Kind::Matroska => {
            let outline = compressed::Outline::Matroska(matroska::Blocks::new(file.clone())?);
            compressed::decode(file, outline, collector)
        }
        Kind::Mp4 => match mp4::prepare(file)? {
            mp4::Movie::Uncompressed(track) => track.decode(collector),
            mp4::Movie::Coded(file, outline) => {
                compressed::decode(file, compressed::Outline::Mp4(outline), collector)
            }
        },
        Kind::Mpeg => mpeg::decode(file, collector),
        Kind::Ogg => ogg::decode(file, collector),
    }
}
