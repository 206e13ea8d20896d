//! Audio files in and out, and presets.
//!
//! Every error prints as one line that names the file and the cause. Everything is written through
//! a [`PendingFile`], so a failure never leaves half a file under the final name.

mod legacy;
#[cfg(feature = "audio")]
mod metadata;
mod pending;
pub mod preset;
#[cfg(feature = "audio")]
mod read;
#[cfg(feature = "audio")]
pub mod responses;
pub mod variation;
#[cfg(feature = "audio")]
mod write;

use std::path::Path;

#[cfg(feature = "audio")]
pub use metadata::Metadata;
pub use pending::{PendingFile, WriteError, abandon_pending_files, protect_inputs, write_file};
#[cfg(feature = "audio")]
pub use read::{
    Damage, EXTENSIONS, Length, Loaded, ReadError, ReadFault, Recording, Warning, read, read_with,
};
#[cfg(feature = "audio")]
pub use write::{
    AudioWriter, Clipping, Container, Depth, MOST_OUTPUT_CHANNELS, WavFormat, WavWriter, write_wav,
};

/// `text` with control characters written out as escapes, so that it stays on one line and cannot
/// steer a terminal.
pub fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for character in text.chars() {
        if character.is_control() || matches!(character, '\u{fffe}' | '\u{ffff}') {
            shown.extend(character.escape_default());
        } else {
            shown.push(character);
        }
    }
    shown
}

/// Where Vorbis and Opus keep the channel that WAV has at `index`. They put the centre second and
/// the subwoofer last.
#[cfg(feature = "audio")]
fn vorbis_channel(index: usize, channel_count: usize) -> usize {
    match channel_count {
        3 | 5 => [0, 2, 1, 3, 4][index],
        6 => [0, 2, 1, 5, 3, 4][index],
        7 => [0, 2, 1, 6, 5, 3, 4][index],
        8 => [0, 2, 1, 7, 5, 6, 3, 4][index],
        _ => index,
    }
}

fn shown(path: &Path) -> String {
    printable(&path.to_string_lossy())
}

/// The system's words for `error`, without its number.
fn in_words(error: &std::io::Error) -> String {
    let text = error.to_string();
    printable(text.split(" (os error").next().unwrap_or_default())
}
