//! One input to one output, or many into a folder on all cores.

use std::collections::HashSet;
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf, is_separator};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;

use anyhow::{Context, Result, ensure};
use velvet_files::EXTENSIONS;

use crate::{console, input, output};

/// Where results go.
#[derive(clap::Args)]
pub struct Destination {
    /// A .wav, .flac, .aif or .ogg file; - for standard output; or a folder, as many inputs need
    /// [default: a new name after IN's, in this folder]
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    /// The format of results that are named after their inputs
    #[arg(long, value_name = "ENDING", default_value = "wav", value_parser = ["wav", "flac", "aif", "ogg"])]
    format: String,
}

/// What a subcommand adds to the inputs and outputs.
pub struct Extras<'a> {
    /// Ends a name that is made up in this folder, as in `rain-endless.wav`.
    pub suffix: &'a str,
    /// Files that are read besides, such as a preset.
    pub inputs: Vec<&'a Path>,
    /// A file that is written besides, with its flag. It can describe only one result.
    pub output: Option<(&'a str, &'a Path)>,
}

impl Destination {
    /// Calls `work` with each input and its output. Among many, one that fails is reported, and
    /// the rest are done.
    pub fn for_each(
        &self,
        inputs: &[PathBuf],
        extras: &Extras,
        work: impl Fn(&Path, &Path) -> Result<()> + Sync,
    ) -> Result<()> {
        let is_many = inputs.len() > 1 || inputs.iter().any(|input| input.is_dir());
        let inputs = input::expand(inputs)?;
        if let Some((flag, _)) = extras.output {
            ensure!(inputs.len() == 1, "{flag} takes one input at a time");
        }
        let outputs = self.outputs(&inputs, is_many, extras.suffix)?;
        let work = |input: &Path, output: &Path| {
            let outputs = [output]
                .into_iter()
                .chain(extras.output.map(|extra| extra.1));
            output::check(outputs, &[&extras.inputs[..], &[input]].concat())?;
            work(input, output)
        };
        if !is_many {
            return work(&inputs[0], &outputs[0]);
        }

        let taken: HashSet<PathBuf> = inputs.iter().map(|input| output::place(input)).collect();
        if let Some(output) = outputs.iter().find(|o| taken.contains(&output::place(o))) {
            return Err(velvet_files::WriteError::IsInput(output.clone()).into());
        }
        let (next, failures) = (AtomicUsize::new(0), AtomicUsize::new(0));
        let worker = || {
            let indices = std::iter::repeat_with(|| next.fetch_add(1, Relaxed));
            for (input, output) in indices.map_while(|n| inputs.get(n).zip(outputs.get(n))) {
                console::speak_of(input);
                if let Err(error) = work(input, output) {
                    console::complain("error", format_args!("{error:#}"));
                    failures.fetch_add(1, Relaxed);
                }
            }
        };
        let cores = thread::available_parallelism().map_or(1, usize::from);
        thread::scope(|scope| (0..cores.min(inputs.len())).for_each(|_| drop(scope.spawn(worker))));
        let (failures, count) = (failures.into_inner(), inputs.len());
        ensure!(failures == 0, "{failures} of {count} files failed");
        Ok(())
    }

    /// The files among `inputs`, and the one output that is made from all of them.
    pub fn for_all(&self, inputs: &[PathBuf], extras: &Extras) -> Result<(Vec<PathBuf>, PathBuf)> {
        let inputs = input::expand(inputs)?;
        let output = self.outputs(&inputs[..1], false, extras.suffix)?.remove(0);
        let read = extras
            .inputs
            .iter()
            .copied()
            .chain(inputs.iter().map(PathBuf::as_path));
        let written = [&*output]
            .into_iter()
            .chain(extras.output.map(|extra| extra.1));
        output::check(written, &Vec::from_iter(read))?;
        Ok((inputs, output))
    }

    /// A name that the user did not choose is numbered, so that no two results share one. In the
    /// current folder it also replaces no file.
    fn outputs(&self, inputs: &[PathBuf], is_many: bool, suffix: &str) -> Result<Vec<PathBuf>> {
        let (folder, suffix) = match &self.output {
            None => (Path::new(""), suffix),
            Some(path) if path.is_dir() || path.to_string_lossy().ends_with(is_separator) => {
                (&**path, "")
            }
            Some(path) if !is_many => return Ok(vec![path.clone()]),
            Some(path) => {
                let ending = path
                    .extension()
                    .unwrap_or_default()
                    .to_string_lossy()
                    .to_lowercase();
                ensure!(
                    !input::is_standard(path) && !EXTENSIONS.contains(&&*ending),
                    "-o {} names one file, and many inputs need a folder",
                    path.display()
                );
                (&**path, "")
            }
        };
        fs::create_dir_all(folder)
            .with_context(|| format!("cannot make the folder {}", folder.display()))?;
        // Many file systems ignore case.
        let mut used = HashSet::new();
        let name = |input: &PathBuf| {
            let numbered = |number: u32| {
                let mut name = match input::is_standard(input) {
                    true => OsString::from("input"),
                    false => input.file_stem().unwrap_or_default().into(),
                };
                let number = if number == 1 {
                    String::new()
                } else {
                    format!("-{number}")
                };
                name.push(format!("{suffix}{number}.{}", self.format));
                folder.join(name)
            };
            let is_free = |path: &PathBuf| {
                (self.output.is_some() || !path.exists())
                    && used.insert(path.as_os_str().to_ascii_lowercase())
            };
            (1..)
                .map(numbered)
                .find(is_free)
                .expect("some number is free")
        };
        Ok(inputs.iter().map(name).collect())
    }
}
