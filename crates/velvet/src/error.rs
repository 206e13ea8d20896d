//! Why a sound could not be built.

use std::ops::RangeInclusive;

/// The sample rates that everything works at.
pub(crate) const RATES_HZ: RangeInclusive<u32> = 8_000..=192_000;

/// Why a sound could not be built. Playing one never fails.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The output's sample rate, in hertz, is out of range.
    #[error("a sample rate of {0} Hz is outside {min} to {max} Hz", min = RATES_HZ.start(), max = RATES_HZ.end())]
    SampleRate(u32),
    /// The recording's sample rate, in hertz, is out of range.
    #[error("the recording's sample rate of {0} Hz is outside 4000 to 768000 Hz")]
    RecordingRate(u32),
    /// The recording has no samples.
    #[error("the recording is empty")]
    Empty,
    /// The recording's samples never change.
    #[error("the recording is silent")]
    Silent,
    /// The recording holds NaN or infinity.
    #[error("frame {frame} of the recording is not a finite number")]
    NotFinite {
        /// The first such frame.
        frame: usize,
    },
    /// There is too little sound to work with.
    #[error(
        "the recording sounds for {duration_s:.4} s, and at least {shortest_s:.3} s are needed"
    )]
    TooShort {
        /// From its first sound to its end.
        duration_s: f64,
        /// The limit.
        shortest_s: f64,
    },
    /// The recording is too long to be one hit.
    #[error("the recording lasts {duration_s:.1} s, and a hit at most {longest_s} s")]
    TooLong {
        /// How long it is.
        duration_s: f64,
        /// The limit.
        longest_s: f64,
    },
    /// A file could not be read.
    #[cfg(feature = "read")]
    #[error(transparent)]
    Read(#[from] velvet_files::ReadError),
    /// No factory preset has this name.
    #[error("there is no preset \"{name}\": the presets are {known}")]
    UnknownPreset {
        /// What was asked for.
        name: String,
        /// The names that there are.
        known: String,
    },
    /// A [`Freezer`](crate::Freezer) was asked for this many channels.
    #[error("a freezer has one or two channels, not {0}")]
    FreezerChannels(usize),
    /// The system refused the memory. A smaller capacity may fit.
    #[error(transparent)]
    OutOfMemory(#[from] velvet_dsp::live::OutOfMemory),
    /// The system refused a thread.
    #[error("the worker thread could not be started: {0}")]
    Thread(#[source] std::io::Error),
    /// A preset could not be used.
    #[error(transparent)]
    Preset(#[from] velvet_files::preset::PresetError),
}
