//! Where a room comes from, how a project stores that, and the models fitted to it.

use std::collections::VecDeque;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use serde::{Deserialize, Serialize};
use velvet_dsp::audio::Frames;
use velvet_dsp::room::{Design, EngineChoice, FitOptions, Layout, Model, Response};
use velvet_kit::handoff::lock;
use velvet_kit::stored::StoredAudio;

/// The latest models of all instances, newest first, since hosts activate plugins again and again
/// and projects repeat their rooms. A light one takes about 0.1 MB, and an exact one holds its recording.
static MODELS: Mutex<VecDeque<(Key, Arc<Model>)>> = Mutex::new(VecDeque::new());
const MOST_MODELS: usize = 16;
const MOST_RECORDED_SAMPLES: usize = 1 << 22;

/// The source's fingerprint, and what it is fitted for.
type Key = (u64, FitOptions, EngineChoice);

/// A room, before it is fitted.
#[derive(Clone, PartialEq)]
pub enum Source {
    Factory(Design),
    File(File),
}

/// A room that was loaded.
#[derive(Clone, PartialEq)]
pub struct File {
    pub name: String,
    /// Where it was, for stepping through its folder. The room never needs it again.
    pub path: Option<PathBuf>,
    pub response: Response,
}

/// A [`Source`] in a host's project.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum StoredSource {
    Factory(String),
    File {
        name: String,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        path: Option<String>,
        /// The layout's ID. A room of format 1 has none, also when it is saved again.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        read_as: Option<String>,
        audio: StoredAudio,
    },
}

impl Default for Source {
    fn default() -> Self {
        Self::Factory(Design::FACTORY[0])
    }
}

impl Source {
    pub fn name(&self) -> &str {
        match self {
            Self::Factory(design) => design.name,
            Self::File(file) => &file.name,
        }
    }

    pub fn file(&self) -> Option<&File> {
        match self {
            Self::Factory(_) => None,
            Self::File(file) => Some(file),
        }
    }

    pub fn path(&self) -> Option<&Path> {
        self.file()?.path.as_deref()
    }

    pub fn store(&self) -> StoredSource {
        match self {
            Self::Factory(design) => StoredSource::Factory(design.name.into()),
            Self::File(File { name, response, .. }) => StoredSource::File {
                name: name.clone(),
                path: self.path().and_then(Path::to_str).map(String::from),
                read_as: (!response.is_of_format_1()).then(|| response.layout().id().into()),
                audio: StoredAudio::encode(response.recording()),
            },
        }
    }

    /// Nothing if `stored` is damaged.
    pub fn restore(stored: &StoredSource) -> Option<Self> {
        Some(match stored {
            StoredSource::Factory(name) => Self::Factory(Design::named(name)?),
            StoredSource::File {
                name,
                path,
                read_as,
                audio,
            } => {
                let response = Response::new(&audio.decode()?).ok()?;
                Self::File(File {
                    name: name.clone(),
                    path: path.as_ref().map(PathBuf::from),
                    response: match read_as {
                        Some(id) => response.with_layout(Layout::named(id)?)?,
                        None => response.stored_in_format_1(),
                    },
                })
            }
        })
    }

    /// Fits the room, unless that was done lately. Gives up if `go_on` refuses a share of the work.
    pub fn model(
        &self,
        options: FitOptions,
        engine: EngineChoice,
        go_on: &mut dyn FnMut(f32) -> bool,
    ) -> Option<Arc<Model>> {
        let key = (self.fingerprint(), options, engine);
        if let Some((_, model)) = lock(&MODELS).iter().find(|(known, _)| *known == key) {
            return Some(Arc::clone(model));
        }
        let mut fit = |response: &Response| Model::fit_as(engine, response, &options, go_on);
        let model = Arc::new(match self {
            Self::Factory(design) => fit(&design.room())?,
            Self::File(file) => fit(&file.response)?,
        });
        let (mut models, mut samples) = (lock(&MODELS), 0);
        models.push_front((key, Arc::clone(&model)));
        models.truncate(MOST_MODELS);
        models.retain(|(_, model)| {
            let fits = samples + model.recorded_samples() <= MOST_RECORDED_SAMPLES;
            samples += usize::from(fits) * model.recorded_samples();
            fits
        });
        Some(model)
    }

    fn fingerprint(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        match self {
            Self::Factory(design) => design.name.hash(&mut hasher),
            Self::File(File { response, .. }) => {
                let audio = response.recording();
                (audio.sample_rate_hz(), audio.frames(), audio.to_le_bytes()).hash(&mut hasher);
                (response.layout(), response.is_of_format_1()).hash(&mut hasher);
            }
        }
        hasher.finish()
    }
}
