//! Analysis: everything about a capture that is too slow to work out on the audio thread.

use std::sync::Arc;

use super::contour::Contour;
use super::prerender::{Loops, Prerenderer};
use super::root;
use super::segment::Segment;
use super::tones::Tones;
use super::tracks::Tracks;
use super::variant::{Analysis, Split};
use super::vibrato::Flattened;
use crate::parameter::Values;
use crate::signal::audio::Frames;
use crate::signal::buffer::STEREO;
use crate::signal::level::{dot, energy};
use crate::sustain::method::Method;
use crate::sustain::recipe::{Placement, Recipe};
use crate::sustain::take::Take;
use crate::texture;

/// A listener hardly notices a loop of this length coming round.
const SHORTEST_LOOP_S: f64 = 8.0;
/// A shorter seamless loop has no room for the joins of Life.
const SHORTEST_MOVING_LOOP_S: f32 = 0.6;

/// A take, the part of it that is played, and its model once there is one.
#[derive(Clone)]
pub struct Capture {
    /// The whole recording.
    pub take: Arc<Take>,
    /// Which part is played.
    pub placement: Placement,
    /// What the model must be built for.
    pub recipe: Recipe,
    /// Built from `recipe`.
    pub model: Option<Arc<Model>>,
}

impl Capture {
    /// A capture that has no model yet.
    pub fn new(take: Arc<Take>, placement: Placement, values: impl Into<Values>) -> Self {
        Self {
            recipe: Recipe::new(&take, &placement, &values.into()),
            take,
            placement,
            model: None,
        }
    }

    /// What the capture should be as layer number `layer` under `values`. Only the newest, 0,
    /// follows their placement. The model stays if it still fits.
    pub fn as_layer(&self, layer: usize, values: impl Into<Values>) -> Self {
        let values = values.into();
        let placement = if layer == 0 {
            Placement::from(&values)
        } else {
            self.placement
        };
        let wanted = Self::new(self.take.clone(), placement, values);
        Self {
            model: self.model.clone().filter(|_| wanted.recipe == self.recipe),
            ..wanted
        }
    }

    /// Builds the model, unless `cancelled` turns true first. Not for the audio thread.
    pub fn analyse(&self, cancelled: &dyn Fn() -> bool) -> Option<Model> {
        let segment = Segment::new(&*self.take, self.recipe.segment.clone());
        let texture = match self.recipe.method {
            Method::Texture(_) => Some(plan_texture(&*self.take, &self.recipe, cancelled)?),
            _ => None,
        };
        Model::build(
            self,
            &segment,
            Scope {
                finds_partials: true,
                texture,
            },
            cancelled,
        )
    }
}

pub(crate) fn plan_texture(
    source: &impl Frames,
    recipe: &Recipe,
    cancelled: &dyn Fn() -> bool,
) -> Option<Arc<texture::Model>> {
    let Method::Texture(method) = recipe.method else {
        return None;
    };
    let region = source.excerpt(recipe.region());
    let model = texture::Model::analyse(&region, method, recipe.shortest_event_s, cancelled)?;
    Some(Arc::new(match recipe.has_layers {
        true => model.with_layers(&region, cancelled)?,
        false => model,
    }))
}

/// How much of a model to build.
pub(crate) struct Scope {
    /// Motion, Root and Formant need the partials; a render that uses none of them need not wait.
    pub finds_partials: bool,
    pub texture: Option<Arc<texture::Model>>,
}

/// The immutable result of analysing a capture.
pub struct Model {
    recipe: Recipe,
    root: Option<f32>,
    pub(crate) flattened: Option<Flattened>,
    pub(crate) contour: Option<Contour>,
    pub(crate) loops: Option<Loops>,
    pub(crate) steady: Option<Steady>,
    pub(crate) tracks: Option<Tracks>,
    pub(crate) texture: Option<Arc<texture::Model>>,
}

impl Model {
    pub(crate) fn build(
        Capture { take, recipe, .. }: &Capture,
        segment: &Segment,
        scope: Scope,
        cancelled: &dyn Fn() -> bool,
    ) -> Option<Self> {
        let (variant, finds_partials) = (recipe.variant, scope.finds_partials);
        let analyse = || variant.analyse(take, recipe.segment.clone(), segment);
        let Analysis {
            flattened,
            split,
            tracks,
        } = finds_partials.then(analyse).unwrap_or_default();
        let segment = flattened.as_ref().map_or(segment, |flat| &flat.segment);
        let root = split.as_ref().and_then(|split| split.root);
        let contour = finds_partials.then(|| Contour::measure(segment, root.map(root::hz)));

        let loop_frames = (SHORTEST_LOOP_S * f64::from(segment.sample_rate_hz())) as usize;
        let order = (recipe.method == Method::Lp).then_some(recipe.order);
        let mut prerenderer = matches!(recipe.method, Method::Lp | Method::Ifft)
            .then(|| Prerenderer::new(loop_frames, recipe.seed));
        let mut prerender = |segment: &Segment| match &mut prerenderer {
            Some(prerenderer) => prerenderer.render(segment, order, cancelled).map(Some),
            None => Some(None),
        };
        let loops = prerender(segment)?;
        let steady = match split.filter(|_| !recipe.method.is_texture()) {
            Some(Split {
                partials, residual, ..
            }) => {
                let residual_loops = prerender(&residual)?;
                let overlaps = std::array::from_fn(|channel| {
                    match loops.as_ref().zip(residual_loops.as_ref()) {
                        Some((full, rest)) => {
                            let [full, rest] = [full, rest]
                                .map(|loops| loops[channel % loops.len()].as_flattened());
                            Overlap::measure(full, rest, 1.0 / full.len() as f32)
                        }
                        None => Overlap::measure(
                            segment.samples(channel),
                            residual.samples(channel),
                            segment.gain(channel).powi(2),
                        ),
                    }
                });
                let tones = Tones::new(partials, segment.sample_rate_hz(), variant.phases());
                Some(Steady {
                    tones,
                    residual,
                    residual_loops,
                    overlaps,
                })
            }
            None => None,
        };
        Some(Self {
            recipe: recipe.clone(),
            root,
            flattened,
            contour,
            loops,
            steady,
            tracks,
            texture: scope.texture,
        })
    }

    /// Tunes every partial to a whole number of cycles in `span_s`, and the vibrato in `loop_s`.
    pub(crate) fn make_periodic(&mut self, span_s: f64, loop_s: f32) {
        let steady = self.steady.iter_mut().map(|steady| &mut steady.tones);
        for tones in steady.chain(self.tracks.iter_mut().flat_map(Tracks::tones_mut)) {
            *tones = tones.periodic(span_s);
        }
        if let Some(vibrato) = self
            .flattened
            .as_mut()
            .and_then(|flat| flat.vibrato.as_mut())
        {
            vibrato.rate_hz = (vibrato.rate_hz * loop_s).round() / loop_s;
        }
        if let Some(tracks) = self
            .tracks
            .as_mut()
            .filter(|_| loop_s < SHORTEST_MOVING_LOOP_S)
        {
            tracks.movement = None;
        }
    }

    /// What the model was built for.
    pub fn recipe(&self) -> &Recipe {
        &self.recipe
    }

    /// The pitch as a fractional MIDI note, or `None` for an unpitched sound.
    pub fn root(&self) -> Option<f32> {
        self.root
    }

    /// The plan of a texture method, with positions counted from the region's start.
    pub fn texture(&self) -> Option<&texture::Model> {
        self.texture.as_deref()
    }
}

/// What Motion fades to: steady partials, and the noise that lies between them.
pub(crate) struct Steady {
    pub tones: Tones,
    pub residual: Segment,
    pub residual_loops: Option<Loops>,
    overlaps: [Overlap; STEREO],
}

impl Steady {
    /// The tones' share of the power at `motion`.
    pub fn tone_share(&self, motion: f32) -> f32 {
        let tones = |channel| self.tone_gain(channel, motion).powi(2) * self.tones.powers[channel];
        let whole = self.overlaps[0].full + self.overlaps[1].full;
        (tones(0) + tones(1)) / whole.max(f32::MIN_POSITIVE)
    }

    /// The gain at which the tones make up for the power that the noise gives up at `motion`.
    pub fn tone_gain(&self, channel: usize, motion: f32) -> f32 {
        let Overlap {
            full,
            cross,
            residual,
        } = self.overlaps[channel];
        let still = 1.0 - motion;
        let missing = full * (1.0 - motion * motion)
            - 2.0 * motion * still * cross
            - still * still * residual;
        let power = self.tones.powers[channel];
        if power > 0.0 {
            (missing.max(0.0) / power).sqrt()
        } else {
            0.0
        }
    }
}

/// The output power of the full noise, of the residual noise, and of their product.
#[derive(Clone, Copy)]
struct Overlap {
    full: f32,
    cross: f32,
    residual: f32,
}

impl Overlap {
    fn measure(full: &[f32], residual: &[f32], scale: f32) -> Self {
        Self {
            full: scale * energy(full) as f32,
            cross: scale * dot(full, residual),
            residual: scale * energy(residual) as f32,
        }
    }
}
