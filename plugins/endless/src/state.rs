//! Everything that a host saves with its project.

use std::sync::Arc;

use nice_plug::params::persist::PersistentField;
use nice_plug::prelude::{Params, PluginState};
use serde::{Deserialize, Serialize};
use velvet_dsp::audio::Frames;
use velvet_dsp::parameter::Table;
use velvet_dsp::sustain::live::{Controls, MOST_LAYERS};
use velvet_dsp::sustain::parameters::ALL;
use velvet_dsp::sustain::{Capture, Placement, Take};
use velvet_kit::knobs::Knobs;
use velvet_kit::state::{Format, field, refuse_unless, upgrade};
use velvet_kit::stored::StoredAudio;
use velvet_kit::ui::Window;

use crate::shared::SharedCaptures;

#[derive(Params)]
pub struct State {
    #[nested]
    pub knobs: Arc<Knobs>,
    #[persist = "format"]
    format: Format,
    #[persist = "window"]
    pub window: Window,
    #[persist = "captures"]
    captures: CapturesField,
}

impl State {
    /// The host is not offered the parameters that are `hidden`.
    pub fn new(hidden: Table) -> Self {
        let knobs = Arc::new(Knobs::new(ALL, hidden));
        let captures = CapturesField {
            shared: Arc::default(),
            knobs: knobs.clone(),
        };
        Self {
            knobs,
            format: Format,
            window: Window::default(),
            captures,
        }
    }

    pub fn controls(&self) -> Controls {
        Controls::from(&self.knobs.values())
    }

    pub fn shared(&self) -> &Arc<SharedCaptures> {
        &self.captures.shared
    }

    /// Refuses all of a state unless every capture in it is whole.
    pub fn filter(state: &mut PluginState) {
        refuse_unless(state, |state| {
            field::<Vec<StoredCapture>>(state, "captures").is_some_and(|stored| {
                stored.len() <= MOST_LAYERS
                    && stored.iter().all(|capture| capture.decode().is_some())
            })
        });
        upgrade(state, ALL);
    }
}

struct CapturesField {
    shared: Arc<SharedCaptures>,
    /// The framework sets parameters before fields, so these are already the loaded ones.
    knobs: Arc<Knobs>,
}

impl PersistentField<'_, Vec<StoredCapture>> for CapturesField {
    fn set(&self, stored: Vec<StoredCapture>) {
        self.shared.load(
            stored.iter().filter_map(StoredCapture::decode),
            &(&self.knobs.values()).into(),
        );
    }

    fn map<F: Fn(&Vec<StoredCapture>) -> R, R>(&self, read: F) -> R {
        read(
            &self
                .shared
                .captures()
                .iter()
                .flatten()
                .map(StoredCapture::encode)
                .collect(),
        )
    }
}

#[derive(Serialize, Deserialize)]
struct StoredCapture {
    length_s: f32,
    position: f32,
    region: [f32; 2],
    audio: StoredAudio,
}

impl StoredCapture {
    fn encode(capture: &Capture) -> Self {
        let Placement {
            length_s,
            position,
            region,
        } = capture.placement;
        Self {
            length_s,
            position,
            region,
            audio: StoredAudio::encode(&*capture.take),
        }
    }

    fn decode(&self) -> Option<(Take, Placement)> {
        let Self {
            length_s,
            position,
            region,
            ..
        } = *self;
        let is_placed = length_s.is_finite()
            && [position, region[0], region[1]]
                .iter()
                .all(|share| (0.0..=1.0).contains(share));
        let audio = self
            .audio
            .decode()
            .filter(|audio| is_placed && audio.channel_count() <= 2)?;
        Some((
            Take::new(&audio),
            Placement {
                length_s,
                position,
                region,
            },
        ))
    }
}
