//! Messages for the user. Unlike `println!`, nothing here panics on a closed pipe.

use std::fmt::Arguments;
use std::io::{self, ErrorKind, Write};

use anyhow::Context;
use velvet_files::printable;

/// Prints one line of results. If nobody is reading, the work still goes on.
macro_rules! say {
    ($($format:tt)*) => { $crate::console::say(format_args!($($format)*)) };
}

/// Prints one line that starts with "warning:" on standard error.
macro_rules! warn {
    ($($format:tt)*) => { $crate::console::complain("warning", format_args!($($format)*)) };
}

pub fn say(line: Arguments) {
    let _ = writeln!(io::stdout(), "{}", printable(&line.to_string()));
}

pub fn complain(severity: &str, line: Arguments) {
    let _ = writeln!(io::stderr(), "{severity}: {}", printable(&line.to_string()));
}

/// Prints output that is the command's whole purpose, so that losing it is an error.
pub fn deliver(bytes: &[u8]) -> anyhow::Result<()> {
    let mut output = io::stdout();
    match output.write_all(bytes).and_then(|()| output.flush()) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        result => result.context("cannot write to standard output"),
    }
}
