//! Audio files in, WAV out, and presets.
//!
//! Every error prints as one line that names the file and the cause. Everything is written through
//! a [`PendingFile`], so a failure never leaves half a file under the final name.

mod pending;
pub mod preset;
mod read;
pub mod variation;
mod wav;

use std::path::Path;

pub use pending::{PendingFile, WriteError, abandon_pending_files, protect_inputs, write_file};
pub use read::{EXTENSIONS, Length, Loaded, ReadError, ReadFault, Warning, read, read_with};
pub use wav::{Clipping, Depth, MOST_OUTPUT_CHANNELS, WavFormat, WavWriter, write_wav};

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

fn shown(path: &Path) -> String {
    printable(&path.to_string_lossy())
}

/// The system's words for `error`, without its number.
fn in_words(error: &std::io::Error) -> String {
    let text = error.to_string();
    printable(text.split(" (os error").next().unwrap_or_default())
}
