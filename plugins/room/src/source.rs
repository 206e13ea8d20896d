//! Where a room comes from, how a project stores that, and the models fitted to it.

use std::collections::VecDeque;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::{Arc, Mutex};

use serde::{Deserialize, Serialize};
use velvet_dsp::audio::Frames;
use velvet_dsp::room::{Design, FitOptions, Model, Response};
use velvet_kit::handoff::lock;
use velvet_kit::stored::StoredAudio;

/// The latest models of all instances, newest first, since hosts activate plugins again and again
/// and projects repeat their rooms. Each takes about 0.1 MB.
static MODELS: Mutex<VecDeque<(u64, FitOptions, Arc<Model>)>> = Mutex::new(VecDeque::new());
const MOST_MODELS: usize = 16;

/// A room, before it is fitted.
#[derive(PartialEq)]
pub enum Source {
    Factory(Design),
    File {
        name: String,
        /// How the file's channels were read.
        layout: String,
        response: Response,
    },
}

/// A [`Source`] in a host's project.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum StoredSource {
    Factory(String),
    File {
        name: String,
        layout: String,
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
            Self::File { name, .. } => name,
        }
    }

    pub fn store(&self) -> StoredSource {
        match self {
            Self::Factory(design) => StoredSource::Factory(design.name.into()),
            Self::File {
                name,
                layout,
                response,
            } => StoredSource::File {
                name: name.clone(),
                layout: layout.clone(),
                audio: StoredAudio::encode(response.audio()),
            },
        }
    }

    /// Nothing if `stored` is damaged.
    pub fn restore(stored: &StoredSource) -> Option<Self> {
        Some(match stored {
            StoredSource::Factory(name) => Self::Factory(Design::named(name)?),
            StoredSource::File {
                name,
                layout,
                audio,
            } => Self::File {
                name: name.clone(),
                layout: layout.clone(),
                response: Response::new(&audio.decode()?).ok()?,
            },
        })
    }

    /// Fits the room, unless that was done lately. Gives up if `go_on` refuses a share of the work.
    pub fn model(
        &self,
        options: FitOptions,
        go_on: &mut dyn FnMut(f32) -> bool,
    ) -> Option<Arc<Model>> {
        let fingerprint = self.fingerprint();
        let is_same = |(f, o, _): &&(u64, FitOptions, _)| (*f, *o) == (fingerprint, options);
        if let Some((.., model)) = lock(&MODELS).iter().find(is_same) {
            return Some(Arc::clone(model));
        }
        let mut fit = |response: &Response| Model::fit_while(response, &options, go_on);
        let model = Arc::new(match self {
            Self::Factory(design) => fit(&Response::new(&design.response()).ok()?)?,
            Self::File { response, .. } => fit(response)?,
        });
        let mut models = lock(&MODELS);
        models.push_front((fingerprint, options, Arc::clone(&model)));
        models.truncate(MOST_MODELS);
        Some(model)
    }

    fn fingerprint(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        match self {
            Self::Factory(design) => design.name.hash(&mut hasher),
            Self::File { response, .. } => {
                let audio = response.audio();
                (audio.sample_rate_hz(), audio.frames(), audio.to_le_bytes()).hash(&mut hasher);
            }
        }
        hasher.finish()
    }
}
