//! Takes from whatever people have: files, folders, patterns, or one recording of many strokes.

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use velvet_dsp::Audio;
use velvet_dsp::audio::Frames;
use velvet_dsp::variation::{FEWEST_TAKES, LONGEST_TAKE_S, LearnError, MOST_TAKES, Strokes, Takes};

use crate::{Length, in_words, printable, shown};

/// The longest recording that is cut into strokes.
const LONGEST_RECORDING_S: f64 = 1_200.0;

/// What [`gather`] found.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Gathered {
    /// Those that are fit to learn from.
    pub takes: Takes,
    /// How many strokes there were, if one recording was cut.
    pub strokes: Option<usize>,
    /// A line for each file or stroke that is left out, which names it and says why.
    pub left_out: Vec<String>,
}

/// Why nothing was gathered: one line, which names the cause and any file that is at fault.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct GatherError(String);

/// Adds to `takes` a take from each file that `paths` name, hold or match. A bad file is an error
/// if it was named, and is otherwise left out. A full set of files stands alone, and so do the
/// strokes of a lone file that has enough to learn from.
///
/// `read` reads a file as the part of the work between two shares. Its error must name the file.
pub fn gather(
    paths: &[PathBuf],
    takes: Takes,
    mut read: impl FnMut(&Path, Length, RangeInclusive<f32>) -> Result<Audio, String>,
) -> Result<Gathered, GatherError> {
    let files: Result<Vec<_>, _> = paths.iter().map(|path| files_of(path)).collect();
    let files = files?.concat();
    if files.len() > MOST_TAKES {
        return Err(GatherError(LearnError::TooMany(files.len()).to_string()));
    }
    let takes = if files.len() < FEWEST_TAKES {
        takes
    } else {
        Takes::default()
    };
    let mut gathered = Gathered {
        takes,
        ..Gathered::default()
    };
    let (is_alone, share) = (files.len() == 1, |index| index as f32 / files.len() as f32);
    let longest_s = if is_alone {
        LONGEST_RECORDING_S
    } else {
        LONGEST_TAKE_S
    };
    for (index, file) in files.iter().enumerate() {
        let added = read(
            file,
            Length::AtMost(longest_s),
            share(index)..=share(index + 1),
        )
        .and_then(|audio| {
            if is_alone && gathered.cut(&audio) {
                return Ok(());
            }
            (gathered.takes.add(audio)).map_err(|error| format!("{}: {error}", name(file)))
        });
        match added {
            Ok(()) => {}
            Err(cause) if paths.contains(file) => return Err(GatherError(cause)),
            Err(cause) => gathered.left_out.push(cause),
        }
    }
    Ok(gathered)
}

impl Gathered {
    /// Takes the strokes of `recording`, unless it can pass for one take and has too few.
    fn cut(&mut self, recording: &Audio) -> bool {
        let strokes = Strokes::find(recording);
        let line = |(time_s, flaw)| format!("the stroke at {time_s:.2} s: {flaw}");
        let left_out: Vec<_> = strokes.left_out().map(line).collect();
        let is_many = strokes.count() - left_out.len() >= FEWEST_TAKES
            || recording.duration_s() > LONGEST_TAKE_S;
        if is_many {
            (self.takes, self.strokes) = (Takes::of_strokes(&strokes), Some(strokes.count()));
            self.left_out = left_out;
        }
        is_many
    }
}

/// The file itself, or those in a folder or that match a pattern, in order of name. Hidden files
/// and inner folders are passed over.
fn files_of(path: &Path) -> Result<Vec<PathBuf>, GatherError> {
    let unfit = |cause: String| GatherError(format!("{}: {cause}", shown(path)));
    let pattern = path
        .to_str()
        .filter(|text| !path.exists() && text.contains(['*', '?', '[']));
    let (mut files, nothing): (Vec<PathBuf>, _) = if path.is_dir() {
        let entries = path.read_dir().map_err(|error| unfit(in_words(&error)))?;
        (
            entries.flatten().map(|entry| entry.path()).collect(),
            "the folder holds no files",
        )
    } else if let Some(matches) = pattern.and_then(|pattern| glob::glob(pattern).ok()) {
        (
            matches.flatten().collect(),
            "no file has this name or matches it",
        )
    } else {
        return Ok(vec![path.into()]);
    };
    files.retain(|file| file.is_file() && !name(file).starts_with('.'));
    files.sort();
    match files.is_empty() {
        true => Err(unfit(nothing.into())),
        false => Ok(files),
    }
}

fn name(file: &Path) -> String {
    printable(&file.file_name().unwrap_or_default().to_string_lossy())
}
