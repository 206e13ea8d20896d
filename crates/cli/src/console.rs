//! Messages for the user. Unlike `println!`, nothing here panics on a closed pipe.

use std::cell::RefCell;
use std::fmt::Arguments;
use std::io::{self, ErrorKind, Write};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use anyhow::Context;
use velvet_files::printable;

/// Whether standard output carries audio, so that no message may go there.
static IS_OUTPUT_TAKEN: AtomicBool = AtomicBool::new(false);

thread_local! {
    /// The file that this thread is working on, if it is one of many.
    static SUBJECT: RefCell<Option<String>> = const { RefCell::new(None) };
}

/// Prints one line of results. If nobody is reading, the work still goes on.
macro_rules! say {
    ($($format:tt)*) => { $crate::console::say(format_args!($($format)*)) };
}

/// Prints one line that starts with "warning:" on standard error.
macro_rules! warn {
    ($($format:tt)*) => { $crate::console::complain("warning", format_args!($($format)*)) };
}

/// Sends results to standard error from now on.
pub fn leave_standard_output() {
    IS_OUTPUT_TAKEN.store(true, Relaxed);
}

/// Starts each of this thread's lines with `path`, since others come between them.
pub fn speak_of(path: &Path) {
    SUBJECT.set(Some(format!("{}: ", path.display())));
}

pub fn is_one_of_many() -> bool {
    SUBJECT.with_borrow(Option::is_some)
}

fn text(line: Arguments) -> String {
    let (line, subject) = (line.to_string(), SUBJECT.with_borrow(Clone::clone));
    let subject = subject.filter(|subject| !line.starts_with(subject));
    printable(&(subject.unwrap_or_default() + &line))
}

pub fn say(line: Arguments) {
    let _ = match IS_OUTPUT_TAKEN.load(Relaxed) {
        true => writeln!(io::stderr(), "{}", text(line)),
        false => writeln!(io::stdout(), "{}", text(line)),
    };
}

pub fn complain(severity: &str, line: Arguments) {
    let _ = writeln!(io::stderr(), "{severity}: {}", text(line));
}

/// Prints output that is the command's whole purpose, so that losing it is an error.
pub fn deliver(bytes: &[u8]) -> anyhow::Result<()> {
    let mut output = io::stdout();
    match output.write_all(bytes).and_then(|()| output.flush()) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        result => result.context("cannot write to standard output"),
    }
}
