//! The README and the manual: every `velvet` command line runs, and every link leads somewhere.

use std::fs;
use std::path::{Path, PathBuf};

/// Each page's path and text.
fn pages() -> Vec<(PathBuf, String)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let manual = fs::read_dir(root.join("docs")).unwrap();
    let paths = manual.map(|entry| entry.unwrap().path());
    let page = |path: PathBuf| (path.clone(), fs::read_to_string(path).unwrap());
    paths
        .chain(["README.md", "CHANGELOG.md"].map(|name| root.join(name)))
        .map(page)
        .collect()
}

/// Each heading, as GitHub spells it in a link.
fn anchors(text: &str) -> Vec<String> {
    let headings = text.lines().filter(|line| line.starts_with('#'));
    let anchor = |heading: &str| {
        let words = heading.trim_start_matches('#').trim().to_lowercase();
        let is_kept = |c: &char| c.is_alphanumeric() || " -_".contains(*c);
        String::from_iter(words.chars().filter(is_kept)).replace(' ', "-")
    };
    headings.map(anchor).collect()
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let (mut count, mut broken) = (0, Vec::new());
    for (page, text) in pages() {
        let starts = text.split("](").skip(1).chain(text.split("src=\"").skip(1));
        for link in starts.filter_map(|rest| rest.split([')', '"']).next()) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let path = if file.is_empty() {
                page.clone()
            } else {
                page.with_file_name(file)
            };
            let has_anchor = |text: String| anchors(&text).iter().any(|own| own == anchor);
            if !path.exists()
                || !(anchor.is_empty() || fs::read_to_string(path).is_ok_and(has_anchor))
            {
                broken.push(format!("{}: {link}", page.display()));
            }
            count += 1;
        }
    }
    assert!(count > 50 && broken.is_empty(), "of {count}: {broken:#?}");
}

#[cfg(unix)]
mod command_lines {
    use std::process::Command;

    use velvet_dsp::Audio;
    use velvet_dsp::random::Random;
    use velvet_files::{Depth, write_wav};

    use super::*;

    /// Low, since one example writes an hour.
    const RATE_HZ: u32 = 8_000;

    /// A tone in noise, which falls by `fall_db_per_s`.
    fn sound(seed: u64, duration_s: f32, tone: f32, fall_db_per_s: f32) -> Vec<f32> {
        let noise = Random::new(seed).noise((duration_s * RATE_HZ as f32) as usize);
        let sample = |(frame, noise): (usize, f32)| {
            let time_s = frame as f32 / RATE_HZ as f32;
            (tone * (1_400.0 * time_s).sin() + 0.02 * noise)
                * 10f32.powf(-fall_db_per_s * time_s / 20.0)
        };
        noise.into_iter().enumerate().map(sample).collect()
    }

    /// The files that the examples name. They are all WAV, since files are read by their content.
    fn write_inputs(folder: &Path) {
        let hit = |seed| sound(seed, 0.3, 0.1, 200.0);
        let holed = [
            sound(1, 3.0, 0.0, 0.0),
            vec![0.0; 4_000],
            sound(2, 62.0, 0.0, 0.0),
        ];
        for (names, samples) in [
            (
                "cabin.wav rain.wav rain.ogg memo.m4a short.wav room.wav cafe.wav dawn-1.wav dawn-2.wav",
                sound(1, 4.0, 0.0, 0.0),
            ),
            ("piano.flac cut-off.wav voice.wav", sound(1, 2.0, 0.3, 10.0)),
            (
                "interview.wav scene.wav takes/1.wav takes/2.wav",
                holed.concat(),
            ),
            ("step.wav snare.wav snare/1.wav", hit(1)),
            ("snare/2.wav", hit(2)),
            ("snare/3.wav", hit(3)),
            (
                "hats.wav twenty-strokes.wav",
                (1..=20).flat_map(hit).collect(),
            ),
            ("hall.wav", sound(1, 1.2, 0.0, 60.0)),
        ] {
            let audio = Audio::mono(samples, RATE_HZ);
            for path in names.split(' ').map(|name| folder.join(name)) {
                fs::create_dir_all(path.parent().unwrap()).unwrap();
                write_wav(&path, &audio, Depth::Float32).unwrap();
            }
        }
    }

    /// A page's lines run in order, so that one can use what another has written.
    #[test]
    fn every_one_runs() {
        let velvet = Path::new(env!("CARGO_BIN_EXE_velvet"));
        let mut count = 0;
        for (page, text) in pages() {
            let folder = tempfile::tempdir().unwrap();
            write_inputs(folder.path());
            let fenced = text.split("```").skip(1).step_by(2).flat_map(str::lines);
            let code = fenced.chain(text.lines().filter_map(|line| line.strip_prefix("    ")));
            for line in code.filter(|line| line.starts_with("velvet ")) {
                let mut shell = Command::new("/bin/sh");
                shell
                    .args(["-c", line])
                    .env("PATH", velvet.parent().unwrap());
                let output = shell.current_dir(&folder).output().unwrap();
                let complaint = String::from_utf8_lossy(&output.stderr);
                assert!(
                    output.status.success(),
                    "{}: {line}\n{complaint}",
                    page.display()
                );
                count += 1;
            }
        }
        assert!(count > 20, "only {count} lines were found");
    }
}
