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
