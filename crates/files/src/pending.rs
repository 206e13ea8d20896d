//! Files that take their final name only once they are whole.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use tempfile::TempPath;

use crate::{in_words, shown};

/// Why a file was not written.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum WriteError {
    /// The system refused: a full disk or an unwritable folder, say.
    #[error("cannot write {}: {}", shown(.0), in_words(.1))]
    System(PathBuf, io::Error),
    /// The path leads to a file that is being read.
    #[error("cannot write {}: that would overwrite an input", shown(.0))]
    IsInput(PathBuf),
    /// The format cannot hold the content, for the reason given.
    #[error("cannot write {}: {reason}", shown(.0), reason = .1)]
    Unfit(PathBuf, String),
}

/// Every temporary that is now on disk.
fn temporaries() -> MutexGuard<'static, Vec<PathBuf>> {
    static PATHS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());
    PATHS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes every unfinished file, and holds up all other writers while `exit` ends the process.
pub fn abandon_pending_files(exit: impl FnOnce()) {
    let paths = temporaries();
    for path in paths.iter() {
        let _ = fs::remove_file(path);
    }
    exit();
}

/// A hidden file beside its destination, listed in [`temporaries`] for as long as it exists.
struct Temporary {
    /// `None` once it has been moved into place.
    path: Option<TempPath>,
    destination: PathBuf,
}

impl Temporary {
    fn beside(destination: PathBuf) -> io::Result<(File, Self)> {
        let folder = destination.parent().ok_or(ErrorKind::IsADirectory)?;
        if !folder.exists() {
            return Err(io::Error::other("its folder does not exist"));
        }
        let mut listed = temporaries();
        let (file, path) = tempfile::Builder::new()
            .prefix(".velvet-")
            .suffix(".part")
            .make_in(folder, |path| File::create_new(path))?
            .into_parts();
        listed.push(path.to_path_buf());
        let path = Some(path);
        Ok((file, Self { path, destination }))
    }

    /// Hands the file to `dispose`, at a moment when no interruption can come between.
    fn release(&mut self, dispose: impl FnOnce(TempPath) -> io::Result<()>) -> io::Result<()> {
        let Some(path) = self.path.take() else {
            return Ok(());
        };
        let mut listed = temporaries();
        listed.retain(|other| *other != *path);
        dispose(path)
    }

    fn move_into_place(mut self) -> io::Result<()> {
        let destination = self.destination.clone();
        self.release(|path| path.persist(destination).map_err(|failure| failure.error))
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        let _ = self.release(TempPath::close);
    }
}

/// A file being written. Dropped without [`PendingFile::commit`], it leaves no trace, and whatever
/// had its name is untouched.
pub struct PendingFile {
    // Declared first, since Windows cannot remove a file that is open.
    file: File,
    /// `None` for a device or pipe, which must be written in place and never replaced.
    temporary: Option<Temporary>,
    path: PathBuf,
}

impl PendingFile {
    /// Starts a file that will replace `path`, or what `path` links to.
    pub fn create(path: &Path) -> Result<Self, WriteError> {
        Self::open(path).map_err(|error| WriteError::System(path.into(), error))
    }

    fn open(path: &Path) -> io::Result<Self> {
        let through_temporary = |destination| {
            Temporary::beside(destination).map(|(file, temporary)| (file, Some(temporary)))
        };
        let in_place = || File::options().write(true).open(path);
        let (file, temporary) = match fs::metadata(path) {
            _ if is_windows_null(path) => (in_place()?, None),
            Ok(old) if old.is_dir() => return Err(io::Error::other("it is a folder")),
            Ok(old) if old.permissions().readonly() => {
                return Err(io::Error::other("it is read-only"));
            }
            Ok(old) if old.is_file() => {
                let (file, temporary) = through_temporary(path.canonicalize()?)?;
                // Some file systems have no permissions to keep.
                let _ = file.set_permissions(old.permissions());
                (file, temporary)
            }
            Ok(_) => (in_place()?, None),
            Err(error) if error.kind() == ErrorKind::NotFound => {
                through_temporary(std::path::absolute(path)?)?
            }
            Err(error) => return Err(error),
        };
        Ok(Self {
            file,
            temporary,
            path: path.into(),
        })
    }

    /// Writes to standard output, as it comes.
    pub fn standard_output() -> Result<Self, WriteError> {
        #[cfg(unix)]
        let handle = std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned();
        #[cfg(windows)]
        let handle = std::os::windows::io::AsHandle::as_handle(&io::stdout()).try_clone_to_owned();
        let path = PathBuf::from("standard output");
        Ok(Self {
            file: (handle.map_err(|error| WriteError::System(path.clone(), error))?).into(),
            temporary: None,
            path,
        })
    }

    /// For an encoder that does its own writing. It must be closed before [`PendingFile::commit`].
    #[cfg(feature = "audio")]
    pub(crate) fn handle(&self) -> io::Result<File> {
        self.file.try_clone()
    }

    pub(crate) fn failure(&self, error: io::Error) -> WriteError {
        WriteError::System(self.path.clone(), error)
    }

    /// The name that the file will have.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Appends `bytes`, unbuffered.
    pub fn write(&mut self, bytes: &[u8]) -> Result<(), WriteError> {
        let written = self.file.write_all(bytes);
        written.map_err(|error| self.failure(error))
    }

    /// Waits for the disk to take the file, and then gives it its name.
    pub fn commit(self) -> Result<(), WriteError> {
        let Some(temporary) = self.temporary else {
            return Ok(());
        };
        let stored = self.file.sync_all();
        drop(self.file);
        stored
            .and_then(|()| temporary.move_into_place())
            .map_err(|error| WriteError::System(self.path, error))
    }
}

/// Whether `path` is `NUL`, of which Windows gives no metadata that would show it as a device.
fn is_windows_null(path: &Path) -> bool {
    let is_null = |full: PathBuf| full.as_os_str().eq_ignore_ascii_case(r"\\.\NUL");
    cfg!(windows) && std::path::absolute(path).is_ok_and(is_null)
}

/// Writes the whole of `bytes` to `path`, or changes nothing.
pub fn write_file(path: &Path, bytes: &[u8]) -> Result<(), WriteError> {
    let mut file = PendingFile::create(path)?;
    file.write(bytes)?;
    file.commit()
}

/// Refuses an `output` that is one of `inputs`, under any spelling or through any link.
pub fn protect_inputs(
    output: &Path,
    inputs: impl IntoIterator<Item = impl AsRef<Path>>,
) -> Result<(), WriteError> {
    // Comparing opens both, which would wait for ever on a pipe.
    let is_output =
        |input: &Path| input.is_file() && same_file::is_same_file(input, output).unwrap_or(false);
    if output.is_file() && inputs.into_iter().any(|input| is_output(input.as_ref())) {
        return Err(WriteError::IsInput(output.into()));
    }
    Ok(())
}
