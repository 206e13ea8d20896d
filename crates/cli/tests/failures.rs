//! What the command does when things go wrong: one line, a failing status, and no file lost.

use std::fs;
use std::process::{Command, Output};

use tempfile::TempDir;
use velvet_dsp::Audio;
use velvet_dsp::random::Random;
use velvet_files::{Depth, write_wav};

const VELVET: &str = env!("CARGO_BIN_EXE_velvet");
const OLD: &[u8] = b"an earlier result";

/// A folder with a second of noise in `in.wav`, and an earlier `out.wav`.
struct Desk(TempDir);

impl Desk {
    fn new() -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        desk.record("in.wav", 22_050, 0.1);
        desk.put("out.wav", OLD);
        desk
    }

    fn record(&self, name: &str, frames: usize, level: f32) {
        let samples = Random::new(1)
            .noise(frames)
            .iter()
            .map(|x| level * x)
            .collect();
        let path = self.0.path().join(name);
        write_wav(&path, &Audio::mono(samples, 22_050), Depth::Int16).unwrap();
    }

    fn put(&self, name: &str, bytes: &[u8]) {
        fs::write(self.0.path().join(name), bytes).unwrap();
    }

    fn get(&self, name: &str) -> Vec<u8> {
        fs::read(self.0.path().join(name)).unwrap()
    }

    fn files(&self) -> Vec<fs::DirEntry> {
        fs::read_dir(self.0.path()).unwrap().flatten().collect()
    }

    fn velvet(&self, arguments: &str) -> Command {
        let mut command = Command::new(VELVET);
        command.args(arguments.split(' ')).current_dir(&self.0);
        command
    }

    /// Runs `command`, which must fail for `cause` and leave the folder as it was.
    #[track_caller]
    fn assert_refused(&self, mut command: Command, cause: &str) {
        let before = (self.files().len(), self.get("in.wav"));
        let output = command.output().unwrap();
        let message = errors(&output);
        assert!(matches!(output.status.code(), Some(1 | 2)), "{output:?}");
        assert!(
            message.starts_with("error: ") && message.contains(cause),
            "{cause}: {message}"
        );
        assert_eq!(message.lines().count(), 1, "{message}");
        assert!(before == (self.files().len(), self.get("in.wav")) && self.get("out.wav") == OLD);
    }
}

fn errors(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into_owned()
}

#[test]
fn every_help_has_an_example_and_every_shell_a_script() {
    let desk = Desk::new();
    let printed = |arguments: &str| {
        let output = desk.velvet(arguments).output().unwrap();
        assert!(output.status.success(), "{arguments}");
        String::from_utf8(output.stdout).unwrap()
    };
    for subcommand in ["extend", "vary", "learn", "humanize", "room", "completions"] {
        let help = printed(&format!("{subcommand} --help"));
        let (_, examples) = help.split_once("Example").expect(subcommand);
        assert!(examples.contains(&format!("velvet {subcommand} ")));
    }
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        assert!(printed(&format!("completions {shell}")).contains("seconds"));
    }
}

#[test]
fn a_mistake_on_the_command_line_is_named() {
    let desk = Desk::new();
    for (arguments, cause) in [
        ("extnd in.wav", "'extend'"),
        ("extend", "<IN>"),
        ("extend in.wav --sconds 1", "'--seconds'"),
        ("extend in.wav --seconds nan", "expected a time from"),
        ("extend in.wav --channels 65", "whole number from 1 to 64"),
        ("extend in.wav --method best", "velvet, lp, ifft"),
        ("extend in.wav --plot a.gif", ".png or .svg"),
    ] {
        desk.assert_refused(desk.velvet(arguments), cause);
    }
}

#[test]
fn every_subcommand_names_what_is_wrong_with_its_input() {
    let desk = Desk::new();
    desk.put("empty.wav", b"");
    desk.put("text.wav", b"no audio here");
    desk.record("silent.wav", 22_050, 0.0);
    desk.record("short.wav", 3, 0.1);
    for usage in [
        "extend IN -o out.wav",
        "vary IN --count 2 -o hits",
        "learn IN in.wav in.wav -o out.wav",
        "humanize IN -o out.wav",
        "room IN -o out.wav",
    ] {
        for (name, cause) in [
            ("absent.wav", "absent.wav: "),
            ("empty.wav", "empty.wav: empty"),
            ("text.wav", "text.wav: not an audio file"),
            ("silent.wav", "silent.wav: silent"),
            ("short.wav", "short.wav: "),
        ] {
            // Three samples are a filter, which a room plays.
            if (name, &usage[..4]) != ("short.wav", "room") {
                desk.assert_refused(desk.velvet(&usage.replace("IN", name)), cause);
            }
        }
    }
}

#[test]
fn an_output_that_would_lose_something_is_refused() {
    let desk = Desk::new();
    for (arguments, cause) in [
        ("extend in.wav -o ./in.wav", "overwrite an input"),
        ("humanize in.wav -o in.wav", "overwrite an input"),
        ("room in.wav -o in.wav", "overwrite an input"),
        ("extend in.wav -o a.png --plot ./a.png", "two outputs"),
        ("extend in.wav -o absent/a.wav", "folder does not exist"),
        ("extend in.wav -o in.wav/a.wav", "cannot write in.wav/a.wav"),
        (
            "extend in.wav -o out.wav --plot absent/a.png",
            "cannot write",
        ),
        ("extend in.wav -o out.wav --seconds 86400", "4 GB"),
    ] {
        desk.assert_refused(desk.velvet(arguments), cause);
    }
}

#[test]
fn truncation_and_clipping_are_warned_of() {
    let desk = Desk::new();
    desk.put("cut.wav", &desk.get("in.wav")[..30_000]);
    let arguments = "extend cut.wav -o out.wav --seconds 0.2 --bits 16 --gain 30";
    let output = desk.velvet(arguments).output().unwrap();
    assert!(output.status.success() && desk.get("out.wav") != OLD);
    let warnings = errors(&output);
    assert!(warnings.contains("warning: cut.wav: truncated") && warnings.contains("clipped"));
}

#[test]
fn a_closed_pipe_does_not_stop_the_work() {
    let desk = Desk::new();
    for arguments in [
        "--help",
        "completions bash",
        "extend in.wav -o out.wav --seconds 1 --bits 16 --gain 30",
    ] {
        let (_, pipe) = std::io::pipe().unwrap();
        let mut command = desk.velvet(arguments);
        command.stdout(pipe.try_clone().unwrap()).stderr(pipe);
        assert!(command.status().unwrap().success(), "{arguments}");
    }
    assert_eq!(desk.get("out.wav").len(), 44 + 2 * 22_050);
}

#[cfg(unix)]
mod unix {
    use std::process::Stdio;
    use std::time::Duration;

    use super::*;

    impl Desk {
        /// The command, under `limits` set by a shell.
        fn limited(&self, limits: &str, arguments: &str) -> Command {
            let mut shell = Command::new("sh");
            let script = format!("{limits}; exec \"$0\" {arguments}");
            shell.args(["-c", &script, VELVET]).current_dir(&self.0);
            shell
        }
    }

    #[test]
    fn a_full_disk_leaves_no_file() {
        // With its signal ignored, a limit on file size fails a write just as a full disk does.
        let desk = Desk::new();
        let command = desk.limited("ulimit -f 100", "extend in.wav -o out.wav --seconds 5");
        desk.assert_refused(command, "cannot write out.wav");
    }

    #[cfg(target_os = "linux")]
    #[test]
    fn huge_claims_are_refused_under_a_memory_cap() {
        let desk = Desk::new();
        for (offset, cause) in [
            (22, "channel count"),
            (24, "sample rate"),
            (40, "too large"),
        ] {
            let mut bytes = desk.get("in.wav");
            let width = if offset == 22 { 2 } else { 4 };
            bytes[offset..offset + width].fill(0xf0);
            desk.put("huge.wav", &bytes);
            desk.assert_refused(
                desk.limited("ulimit -v 200000", "extend huge.wav -o out.wav"),
                cause,
            );
        }
    }

    #[test]
    fn an_interruption_leaves_no_file() {
        for signal in ["-INT", "-TERM", "-HUP"] {
            let desk = Desk::new();
            let mut command = desk.velvet("extend in.wav -o out.wav --seconds 40000 --gain 0");
            let mut child = command.stdout(Stdio::null()).spawn().unwrap();
            let is_under_way =
                |file: &fs::DirEntry| file.metadata().is_ok_and(|m| m.len() > 100_000);
            while !desk.files().iter().any(is_under_way) {
                assert!(child.try_wait().unwrap().is_none());
                std::thread::sleep(Duration::from_millis(5));
            }
            Command::new("kill")
                .args([signal, &child.id().to_string()])
                .status()
                .unwrap();
            assert_eq!(child.wait().unwrap().code(), Some(130));
            assert!(desk.files().len() == 2 && desk.get("out.wav") == OLD);
        }
    }
}

#[cfg(windows)]
mod windows {
    use super::*;

    #[test]
    fn nul_takes_the_output_and_leaves_no_file() {
        let desk = Desk::new();
        for name in ["NUL", "nul", r"\\.\NUL"] {
            let arguments = format!("extend in.wav --seconds 1 -o {name}");
            let output = desk.velvet(&arguments).output().unwrap();
            assert!(output.status.success(), "{output:?}");
        }
        assert_eq!(desk.files().len(), 2);
    }

    #[test]
    fn patterns_are_expanded_since_the_shell_does_not() {
        let desk = Desk::new();
        fs::create_dir(desk.0.path().join("snare")).unwrap();
        for (name, frames) in [("1", 9_000), ("2", 11_000), ("3", 13_000)] {
            desk.record(&format!("snare/{name}.wav"), frames, 0.1);
        }
        for arguments in [
            r"learn snare\*.wav -o snare.json",
            "extend i?.wav --seconds 1 -o out.wav",
        ] {
            let output = desk.velvet(arguments).output().unwrap();
            assert!(output.status.success(), "{output:?}");
        }
        assert!(
            desk.get("out.wav").starts_with(b"RIFF") && desk.get("snare.json").starts_with(b"{")
        );
    }
}
