//! The platform's file dialogs, awaited off the editor's thread.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use directories::UserDirs;
use rfd::{AsyncFileDialog, FileHandle};

use super::jobs::{Job, SaveTo};
use super::place::Place;

/// A system with no dialog to show answers like a user who cancels, only sooner than any user.
const QUICKEST_USER: Duration = Duration::from_millis(400);
/// A dialog that has not been found without a parent by then has one.
const SLOWEST_DIALOG: Duration = Duration::from_secs(30);
const NO_DIALOG: &str =
    "No file dialog opened: install xdg-desktop-portal or zenity, or drop the file on this window";

pub(super) enum Question {
    Audio { title: String, several: bool },
    Preset,
    Save { stem: String, job: SaveTo },
}

pub(super) enum Answer {
    Open(Vec<PathBuf>),
    Run(Job),
    Failed(String),
}

/// The chosen files, none if the user cancelled, or `None` if no dialog could be shown.
pub(super) type Chosen = Option<Vec<PathBuf>>;

#[derive(Default)]
pub(super) struct Dialogs {
    open: Option<(Question, JoinHandle<Chosen>)>,
    /// Stands in for the user and the platform, in tests.
    pub scripted: Option<Chosen>,
    /// Where the last file came from or went.
    pub folder: Option<PathBuf>,
    /// The plugin's name, with which every title starts.
    pub owner: &'static str,
    /// The editor's window, while it has one.
    pub parent: Option<Arc<Place>>,
    /// The title of a dialog that may have opened with no parent, and when it was asked for.
    orphan: Option<(String, Instant)>,
}

impl Dialogs {
    /// Opens a dialog, unless one is open already.
    pub fn ask(&mut self, question: Question) {
        if self.open.is_some() {
            return;
        }
        let builder = thread::Builder::new().name("velvet-dialog".into());
        let thread = match self.scripted.clone() {
            Some(chosen) => builder.spawn(|| chosen),
            None => builder.spawn(native(&question, self.blank(&question))),
        };
        self.open = thread.ok().map(|thread| (question, thread));
    }

    /// A dialog with its title, folder and parent.
    fn blank(&mut self, question: &Question) -> AsyncFileDialog {
        let title = match question {
            Question::Audio { title, .. } => title,
            Question::Preset => "Open a preset",
            Question::Save { .. } => "Save a WAV file",
        };
        let title = format!("{}: {title}", self.owner);
        let dialog = AsyncFileDialog::new().set_title(&title);
        self.orphan = Some((title, Instant::now()));
        let dialog = self
            .folder
            .iter()
            .fold(dialog, AsyncFileDialog::set_directory);
        match &self.parent {
            Some(place) => place.parent(dialog),
            None => dialog,
        }
    }

    pub fn is_open(&self) -> bool {
        self.open.is_some()
    }

    pub fn poll(&mut self) -> Option<Answer> {
        if let (Some(place), Some(_)) = (&self.parent, &self.open) {
            (self.orphan).take_if(|(title, asked_at)| {
                asked_at.elapsed() > SLOWEST_DIALOG || place.adopt(title)
            });
        }
        let (question, thread) = self.open.take_if(|(_, thread)| thread.is_finished())?;
        let chosen = thread.join().ok().flatten();
        if let Some(paths) = &chosen {
            self.folder = paths.first()?.parent().map(Path::to_owned);
        }
        Some(match (question, chosen) {
            (Question::Save { job, .. }, Some(mut paths)) => Answer::Run(job(as_wav(paths.pop()?))),
            (Question::Save { stem, job }, None) => match self.unasked_path(&stem) {
                Ok(path) => Answer::Run(job(path)),
                Err(message) => Answer::Failed(message),
            },
            (_, Some(paths)) => Answer::Open(paths),
            (_, None) => Answer::Failed(NO_DIALOG.into()),
        })
    }

    /// Where a file goes when the user cannot be asked: the last folder, or their music folder.
    fn unasked_path(&self, stem: &str) -> Result<PathBuf, String> {
        let music =
            || UserDirs::new().map(|user| user.audio_dir().unwrap_or(user.home_dir()).to_owned());
        let folder = self.folder.clone().or_else(music);
        let folder = folder.ok_or("There is no file dialog, and no home folder to save in")?;
        Ok(unused(folder.join(format!("{stem}.wav"))))
    }
}

/// Sets the dialog up on this thread, as macOS needs, and returns the wait for it.
fn native(question: &Question, dialog: AsyncFileDialog) -> impl FnOnce() -> Chosen + Send + use<> {
    type Files = std::pin::Pin<Box<dyn Future<Output = Option<Vec<FileHandle>>> + Send>>;
    fn one(file: impl Future<Output = Option<FileHandle>> + Send + 'static) -> Files {
        Box::pin(async { Some(vec![file.await?]) })
    }

    let asked_at = Instant::now();
    let files: Files = match question {
        Question::Audio { several, .. } => {
            // Filters are case-sensitive on Linux, and recorders write capitals.
            let cases = |end: &&str| [end.to_string(), end.to_uppercase()];
            let extensions: Vec<_> = velvet_files::EXTENSIONS.iter().flat_map(cases).collect();
            let dialog = dialog
                .add_filter("Audio", &extensions)
                .add_filter("All files", &["*"]);
            match several {
                true => Box::pin(dialog.pick_files()),
                false => one(dialog.pick_file()),
            }
        }
        Question::Preset => one(dialog.add_filter("Preset", &["json"]).pick_file()),
        Question::Save { stem, .. } => one(dialog
            .add_filter("WAV", &["wav"])
            .set_file_name(format!("{stem}.wav"))
            .save_file()),
    };
    move || match pollster::block_on(files) {
        Some(files) => Some(files.iter().map(|file| file.path().to_owned()).collect()),
        None => (asked_at.elapsed() > QUICKEST_USER).then(Vec::new),
    }
}

/// Adds a missing extension. The dialog has not asked about replacing a file of that longer name.
fn as_wav(path: PathBuf) -> PathBuf {
    match path
        .extension()
        .is_some_and(|end| end.eq_ignore_ascii_case("wav"))
    {
        true => path,
        false => unused(path.with_added_extension("wav")),
    }
}

/// `path`, with a number added to its name if a file has that name already.
pub(super) fn unused(mut path: PathBuf) -> PathBuf {
    let text =
        |part: Option<&std::ffi::OsStr>| part.unwrap_or_default().to_string_lossy().into_owned();
    let (stem, extension) = (text(path.file_stem()), text(path.extension()));
    for number in 2.. {
        if !path.exists() {
            break;
        }
        path.set_file_name(format!("{stem} {number}.{extension}"));
    }
    path
}
