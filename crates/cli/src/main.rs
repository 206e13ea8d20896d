//! The `velvet` command: the plugins' engines, on files.

#[macro_use]
mod console;

mod extend;
mod fill;
mod humanize;
mod learn;
mod room;
mod variation;
mod vary;

mod batch;
mod delivery;
mod flags;
mod input;
mod number;
mod output;
mod plot;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use clap_complete::Shell;

/// What shells report for a command that Ctrl-C ended.
const INTERRUPTED: i32 = 130;
/// The command line itself is wrong.
const USAGE: u8 = 2;

/// Makes much more of one short recording
#[derive(Parser)]
#[command(
    name = "velvet",
    version,
    after_help = "Example:\n  velvet extend rain.wav --seconds 10:00 -o long-rain.wav"
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Extend(extend::Args),
    Fill(fill::Args),
    Vary(vary::Args),
    Learn(learn::Args),
    Humanize(humanize::Args),
    Room(room::Args),
    /// Print a script that completes this command in a shell
    #[command(after_help = "Example:\n  source <(velvet completions bash)")]
    Completions {
        /// The shell that will run the script
        shell: Shell,
    },
}

fn main() -> ExitCode {
    // Windows' shells leave patterns such as *.wav to the program.
    let cli = match Cli::try_parse_from(wild::args_os()) {
        Ok(cli) => cli,
        Err(error) => return explain_usage(&error),
    };
    // Past a limit on file size the signal would kill us. Blocked, it leaves an error to handle.
    #[cfg(unix)]
    let _ = nix::sys::signal::SigSet::from(nix::sys::signal::SIGXFSZ).thread_block();
    clean_up_when_interrupted();
    match run(cli.command) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            console::complain("error", format_args!("{error:#}"));
            ExitCode::FAILURE
        }
    }
}

fn run(command: Command) -> anyhow::Result<()> {
    match command {
        Command::Extend(args) => extend::run(args),
        Command::Fill(args) => fill::run(args),
        Command::Vary(args) => vary::run(args),
        Command::Learn(args) => learn::run(args),
        Command::Humanize(args) => humanize::run(args),
        Command::Room(args) => room::run(args),
        Command::Completions { shell } => print_completions(shell),
    }
}

fn print_completions(shell: Shell) -> anyhow::Result<()> {
    // The generator panics if it cannot write, so it never gets the real output.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "velvet", &mut script);
    console::deliver(&script)
}

/// Prints help as it is, and a mistake on one line like any other error.
fn explain_usage(error: &clap::Error) -> ExitCode {
    let text = error.to_string();
    let Some(mistake) = text.strip_prefix("error: ") else {
        let _ = error.print();
        return ExitCode::from(error.exit_code() as u8);
    };
    let is_advice = |line: &&str| !line.starts_with("Usage:") && !line.starts_with("For more");
    let lines = mistake.lines().take_while(is_advice).map(str::trim);
    let lines: Vec<&str> = lines.filter(|line| !line.is_empty()).collect();
    let cause = lines.join(" ").replace(" tip: ", "; ");
    console::complain("error", format_args!("{cause} (see --help)"));
    ExitCode::from(USAGE)
}

fn clean_up_when_interrupted() {
    let leave = || velvet_files::abandon_pending_files(|| std::process::exit(INTERRUPTED));
    let _ = ctrlc::set_handler(leave);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_arguments_are_consistent() {
        Cli::command().debug_assert();
    }
}
