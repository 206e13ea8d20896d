//! Work that an editor starts, done off its thread and the audio thread.

use std::collections::VecDeque;
use std::error::Error;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};

use atomic_float::AtomicF32;
use velvet_files::preset::Preset;
use velvet_files::{Length, Loaded, Warning, printable, read_with};

use super::Window;
use super::dialogs::{Dialogs, Question};

/// How a [`Job`] ended. An error's text goes to the status line, so it must name the cause.
pub type Outcome = Result<Done, Box<dyn Error + Send + Sync>>;

pub(super) type SaveTo = Box<dyn FnOnce(PathBuf) -> Job + Send>;

/// A piece of background work. It hands its result to the plugin itself, as its last step, so that
/// an error keeps the current sound and closing the window loses no audio. What [`Done`] asks for
/// waits for an open window.
pub struct Job {
    label: String,
    work: Box<dyn FnOnce(&Progress) -> Outcome + Send>,
}

impl Job {
    /// `label` stands beside the progress bar, as in "Loading rain.wav".
    pub fn new(
        label: impl Into<String>,
        work: impl FnOnce(&Progress) -> Outcome + Send + 'static,
    ) -> Self {
        Self {
            label: label.into(),
            work: Box::new(work),
        }
    }
}

/// What a finished [`Job`] asks of the editor.
pub struct Done {
    pub(super) message: String,
    pub(super) changed: bool,
    pub(super) preset: Option<Preset>,
    pub(super) values: Vec<(&'static str, f32)>,
}

impl Done {
    /// The job changed what the project stores. `message` goes to the status line.
    pub fn changed(message: impl Into<String>) -> Self {
        Self {
            changed: true,
            ..Self::unchanged(message)
        }
    }

    /// The job left the project as it was.
    pub fn unchanged(message: impl Into<String>) -> Self {
        Self {
            message: message.into(),
            changed: false,
            preset: None,
            values: Vec::new(),
        }
    }

    /// Adds a file's flaw, if it has one, to the message.
    pub fn with_warning(mut self, warning: Option<Warning>) -> Self {
        if let Some(warning) = warning {
            self.message += &format!(" ({warning})");
        }
        self
    }

    /// Has the editor set the parameter with this ID to a plain value.
    pub fn with_value(mut self, id: &'static str, plain: f32) -> Self {
        self.values.push((id, plain));
        self
    }

    /// Has the editor apply `preset`, as a job cannot set parameters.
    pub fn with_preset(self, preset: Preset) -> Self {
        Self {
            preset: Some(preset),
            ..self
        }
    }
}

/// How far a [`Job`] has come, and whether it is still wanted.
#[derive(Default)]
pub struct Progress {
    share: AtomicF32,
    cancelled: AtomicBool,
}

impl Progress {
    /// Reports the share done, from 0 to 1. If this returns false, stop with any error.
    pub fn report(&self, share: f32) -> bool {
        self.share.store(share.clamp(0.0, 1.0), Ordering::Relaxed);
        !self.cancelled.load(Ordering::Relaxed)
    }

    /// The same, as an error to pass on.
    pub fn check(&self, share: f32) -> Result<(), &'static str> {
        self.report(share).then_some(()).ok_or("cancelled")
    }

    /// Reads an audio file as the part of the job between two shares.
    /// An error names the file without its folder, which would push the cause out of sight.
    pub fn read(
        &self,
        path: &Path,
        length: Length,
        part: std::ops::RangeInclusive<f32>,
    ) -> Result<Loaded, String> {
        read_with(path, length, &mut |share| {
            self.report(egui::lerp(part.clone(), share))
        })
        .map_err(|error| format!("{}: {}", file_name(path), error.fault))
    }
}

/// The last part of `path`, fit to show.
pub fn file_name(path: &Path) -> String {
    printable(
        &path
            .file_name()
            .unwrap_or(path.as_os_str())
            .to_string_lossy(),
    )
}

struct Running {
    label: String,
    progress: Arc<Progress>,
    thread: JoinHandle<Outcome>,
}

/// An editor's jobs, which run one at a time in the order given.
#[derive(Default)]
pub(super) struct Jobs {
    waiting: VecDeque<Job>,
    running: Option<Running>,
    pub dialogs: Dialogs,
    /// The host has yet to be told.
    pub project_changed: bool,
}

impl Jobs {
    pub fn start(&mut self, job: Job) {
        self.waiting.push_back(job);
    }

    pub fn choose_audio(&mut self, title: &str, several: bool) {
        self.dialogs.ask(Question::Audio {
            title: title.to_owned(),
            several,
        });
    }

    pub fn save_audio(&mut self, stem: &str, job: SaveTo) {
        self.dialogs.ask(Question::Save {
            stem: stem.to_owned(),
            job,
        });
    }

    /// Starts the next job if none is running, or returns the outcome of one that has ended.
    pub fn poll(&mut self, window: &Window) -> Option<Outcome> {
        if let Some(ended) = self.running.take_if(|running| running.thread.is_finished()) {
            let failed = |_| Err(format!("{} failed unexpectedly", ended.label).into());
            return Some(match ended.thread.join().unwrap_or_else(failed) {
                Err(_) if ended.progress.cancelled.load(Ordering::Relaxed) => {
                    Ok(Done::unchanged("Cancelled"))
                }
                outcome => outcome,
            });
        }
        if self.running.is_none() {
            let Job { label, work } = self.waiting.pop_front()?;
            let progress = Arc::new(Progress::default());
            let (reported, window) = (progress.clone(), window.clone());
            // The job tells the host itself, since the window may have closed by then.
            let work = move || {
                let outcome = work(&reported);
                if outcome.as_ref().is_ok_and(|done| done.changed) {
                    window.mark_changed();
                }
                outcome
            };
            let builder = thread::Builder::new().name("velvet-job".into());
            match builder.spawn(work) {
                Ok(thread) => {
                    self.running = Some(Running {
                        label,
                        progress,
                        thread,
                    })
                }
                Err(error) => return Some(Err(format!("{label} could not start: {error}").into())),
            }
        }
        None
    }

    /// The running job's label and share done.
    pub fn current(&self) -> Option<(&str, f32)> {
        let Running {
            label, progress, ..
        } = self.running.as_ref()?;
        Some((label, progress.share.load(Ordering::Relaxed)))
    }

    pub fn is_busy(&self) -> bool {
        self.running.is_some() || !self.waiting.is_empty() || self.dialogs.is_open()
    }

    pub fn cancel(&mut self) {
        self.waiting.clear();
        if let Some(running) = &self.running {
            running.progress.cancelled.store(true, Ordering::Relaxed);
        }
    }
}

impl Drop for Jobs {
    fn drop(&mut self) {
        // No job may outlive the plugin, whose code the host can unload.
        self.cancel();
        if let Some(running) = self.running.take() {
            drop(running.thread.join());
        }
    }
}
