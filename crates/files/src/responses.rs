//! Impulse responses as they lie in a folder: in order, and some as a left and a right file.

use std::path::{Path, PathBuf};

use velvet_dsp::Audio;
use velvet_dsp::audio::Frames;
use velvet_dsp::room::{Layout, Response};

use crate::EXTENSIONS;

/// What names call the two sides.
const SIDES: [[&str; 2]; 5] = [
    ["L", "R"],
    ["l", "r"],
    ["Left", "Right"],
    ["left", "right"],
    ["LEFT", "RIGHT"],
];

/// The left and the right file, if `path` is one of two whose names differ only in a word for the
/// side, as `Hall L.wav` and `Hall R.wav` do.
pub fn pair(path: &Path) -> Option<[PathBuf; 2]> {
    let name = path.file_name()?.to_str()?;
    let with_sides = |at: usize, word: &str, sides: [&str; 2]| {
        let (before, after) = (&name[..at], &name[at + word.len()..]);
        // A capital after a small letter starts a word too, as in `HallL`.
        let is_joined = |c: char| {
            c.is_alphabetic() && (c.is_uppercase() || word.starts_with(char::is_lowercase))
        };
        let is_word = !before.ends_with(is_joined) && !after.starts_with(char::is_alphabetic);
        let paths = sides.map(|side| path.with_file_name(format!("{before}{side}{after}")));
        (is_word && paths.iter().all(|path| path.is_file())).then_some(paths)
    };
    let mut words = SIDES
        .into_iter()
        .flat_map(|sides| sides.map(|word| (word, sides)));
    words.find_map(|(word, sides)| {
        name.rmatch_indices(word)
            .find_map(|(at, _)| with_sides(at, word, sides))
    })
}

/// Two mono files as stereo, or two stereo files as true stereo. Nothing if they are neither, or
/// differ in their sample rate.
pub fn join(left: &Audio, right: &Audio) -> Option<Response> {
    let format = |audio: &Audio| (audio.channel_count(), audio.sample_rate_hz());
    let layout = *[Layout::Stereo, Layout::TrueStereo].get(left.channel_count() - 1)?;
    (format(left) == format(right)).then_some(())?;
    let both = Audio::new(
        [left.channels(), right.channels()].concat(),
        left.sample_rate_hz(),
    );
    Response::new(&both).ok()?.with_layout(layout)
}

/// The other audio files in the folder of `path`, in the order in which a button steps through them,
/// round to where it started. A pair counts once, by its left file.
pub fn following(path: &Path, is_backwards: bool) -> std::io::Result<Vec<PathBuf>> {
    let folder = path
        .parent()
        .filter(|folder| *folder != "")
        .unwrap_or(Path::new("."));
    let first_of_pair = |path: &Path| pair(path).map_or(path.to_owned(), |[left, _]| left);
    let is_audio = |path: &PathBuf| {
        let is_hidden = path
            .file_name()
            .is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
        let is_known = |end: &std::ffi::OsStr| {
            EXTENSIONS
                .iter()
                .any(|known| end.eq_ignore_ascii_case(known))
        };
        path.extension().is_some_and(is_known) && !is_hidden && path.is_file()
    };
    let own = order(&first_of_pair(path));
    let files = folder
        .read_dir()?
        .flatten()
        .map(|entry| entry.path())
        .filter(is_audio);
    let mut files: Vec<_> = files
        .filter(|path| first_of_pair(path) == *path && order(path) != own)
        .collect();
    files.sort_by_cached_key(|path| (order(path) < own, order(path)));
    if is_backwards {
        files.reverse();
    }
    Ok(files)
}

/// Sorts by name in any case, with `Hall 2` before `Hall 10`.
fn order(path: &Path) -> (Vec<(u64, String)>, std::ffi::OsString) {
    let name = path.file_name().unwrap_or_default();
    let letters: Vec<char> = name.to_string_lossy().to_lowercase().chars().collect();
    let runs = letters
        .chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit())
        .map(String::from_iter);
    let keys = runs.map(|run| (run.parse().unwrap_or(u64::MAX), run));
    (keys.collect(), name.to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn folder(names: &[&str]) -> tempfile::TempDir {
        let folder = tempfile::tempdir().unwrap();
        names
            .iter()
            .for_each(|name| std::fs::write(folder.path().join(name), "").unwrap());
        folder
    }

    #[test]
    fn either_file_finds_a_pair_that_differs_in_a_whole_word() {
        for (names, is_pair) in [
            (["Hall L.wav", "Hall R.wav"], true),
            (["hall.l.aif", "hall.r.aif"], true),
            (["Large Left 48k.wav", "Large Right 48k.wav"], true),
            (["PlateL.wav", "PlateR.wav"], true),
            (["Lake.wav", "Rake.wav"], false),
            (["tool.wav", "toor.wav"], false),
            (["Hall L.wav", "Church R.wav"], false),
        ] {
            let folder = folder(&names);
            let paths = names.map(|name| folder.path().join(name));
            for path in &paths {
                assert_eq!(pair(path), is_pair.then(|| paths.clone()), "{names:?}");
            }
        }
    }

    #[test]
    fn a_folder_is_stepped_through_in_natural_order_and_round() {
        let folder = folder(&[
            "a 10.wav", "A 2.FLAC", "b L.wav", "b R.wav", "c.wav", "._c.wav", "c.txt",
        ]);
        let after = |name: &str, is_backwards| -> Vec<_> {
            let files = following(&folder.path().join(name), is_backwards).unwrap();
            files
                .iter()
                .map(|path| path.file_name().unwrap().to_owned())
                .collect()
        };
        assert_eq!(after("b R.wav", false), ["c.wav", "A 2.FLAC", "a 10.wav"]);
        assert_eq!(after("c.wav", true), ["b L.wav", "a 10.wav", "A 2.FLAC"]);
        assert_eq!(after("a 5 (deleted).wav", false)[0], "a 10.wav");
    }
}
