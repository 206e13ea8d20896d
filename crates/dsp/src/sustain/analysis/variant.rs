//! The published method, the precise one and the tracked one: all in which they differ.

use std::any::Any;
use std::fmt::Debug;
use std::ops::Range;

use super::partials::{self, Partial, Phases};
use super::root;
use super::segment::Segment;
use super::tracks::note::REACH_S;
use super::tracks::{Excerpt, Tracks};
use super::vibrato::Flattened;
use crate::parameter::{Parameter, Values};
use crate::sustain::method::Method;
use crate::sustain::parameters::*;
use crate::sustain::take::Take;

/// One way to split a segment into partials and noise, and to start playing them.
pub(crate) trait Variant: Any + Debug + Sync {
    fn timing(&self) -> Timing;

    fn phases(&self) -> Phases;

    /// Of the `frames` of `take`, which `segment` holds.
    fn analyse(&self, take: &Take, frames: Range<usize>, segment: &Segment) -> Analysis;

    /// How much of the take before and after the segment the analysis reads.
    fn reach_s(&self) -> [f32; 2] {
        [0.0; 2]
    }

    /// In a loop the partials meet in phase. Those that move need a crossfade this long besides.
    fn tone_seam_s(&self) -> f32 {
        0.0
    }

    /// The share of the partials that is played as noise.
    fn motion(&self, values: &Values) -> f32;

    /// How far the partials are decorrelated, when the noise is by `width`.
    fn tone_width(&self, width: f32) -> f32;
}

impl PartialEq for dyn Variant {
    fn eq(&self, other: &Self) -> bool {
        (self as &dyn Any).type_id() == (other as &dyn Any).type_id()
    }
}

/// Vibrato needs the precise method, and whatever is made from the tracks needs those.
pub(crate) fn chosen(values: &Values) -> &'static dyn Variant {
    let is_raised = |parameter: &Parameter| values.get(parameter) > parameter.min;
    if [DRIFT, RESTORE, OCTAVE_UP, OCTAVE_DOWN, FADE]
        .into_iter()
        .any(is_raised)
    {
        return &Tracked;
    }
    match [[PRECISE, VIBRATO], [TRACKING, LIFE]].map(|either| either.into_iter().any(is_raised)) {
        [false, _] => &Published,
        [true, false] => &Precise,
        [true, true] => &Tracked,
    }
}

/// How a live capture starts to sound. Stored projects rely on these.
pub(crate) struct Timing {
    /// Cutting the segment is spread over this long at most.
    pub cutting_s: f32,
    /// The time allowed for a velvet model: this much, and this much for each second of segment.
    pub analysis_s: [f32; 2],
    /// No model falls due earlier than this after processing starts.
    pub earliest_due_s: f32,
    /// Whether the recording plays until the model is there and has warmed up. If not, noise does.
    pub has_stand_in: bool,
    /// Starting costs about three chunks' work, so further notes of a chord wait a chunk.
    pub most_starts_per_chunk: usize,
}

pub(crate) struct Split {
    /// Lowest first.
    pub partials: Vec<Partial>,
    pub residual: Segment,
    /// As a fractional MIDI note.
    pub root: Option<f32>,
}

impl Split {
    /// `None` if the segment has no partials.
    fn new(segment: &Segment, cluster_hz: f32, phases: Phases, score: root::Score) -> Option<Self> {
        let (partials, residual) = partials::separate(segment, cluster_hz, phases)?;
        let root = root::detect(
            &partials,
            segment.power(0).midpoint(segment.power(1)),
            score,
        );
        Some(Self {
            partials,
            residual,
            root,
        })
    }

    /// Of a segment with a flat pitch, with its harmonics in tune.
    fn locked(segment: &Segment, score: root::Score, tolerance: &root::Tolerance) -> Option<Self> {
        /// Only partials that would beat are gathered. A bell has others hardly further apart.
        const CLUSTER_HZ: f32 = 20.0;
        let mut split = Self::new(segment, CLUSTER_HZ, Phases::Measured, score)?;
        if let Some(root_hz) = split.root.map(root::hz) {
            root::lock_harmonics(
                &mut split.partials,
                root_hz.into(),
                segment.duration_s(),
                tolerance,
            );
        }
        Some(split)
    }
}

#[derive(Default)]
pub(crate) struct Analysis {
    /// What is played in place of a segment whose pitch moves.
    pub flattened: Option<Flattened>,
    pub split: Option<Split>,
    pub tracks: Option<Tracks>,
}

/// As in the paper, with partials at random phases.
#[derive(Debug)]
pub(crate) struct Published;

impl Variant for Published {
    fn timing(&self) -> Timing {
        Timing {
            cutting_s: 0.004,
            analysis_s: [0.15, 0.0],
            earliest_due_s: 0.6,
            has_stand_in: false,
            most_starts_per_chunk: usize::MAX,
        }
    }

    fn phases(&self) -> Phases {
        Phases::Random
    }

    fn analyse(&self, _: &Take, _: Range<usize>, segment: &Segment) -> Analysis {
        /// Wide enough to gather a harmonic's vibrato.
        const CLUSTER_HZ: f32 = 45.0;
        Analysis {
            split: Split::new(segment, CLUSTER_HZ, Phases::Random, root::by_coverage),
            ..Analysis::default()
        }
    }

    fn motion(&self, values: &Values) -> f32 {
        values.share(MOTION)
    }

    fn tone_width(&self, width: f32) -> f32 {
        width
    }
}

/// Holds the partials as they were played: in tune with each other, and in phase between the sides.
#[derive(Debug)]
pub(crate) struct Precise;

impl Variant for Precise {
    fn timing(&self) -> Timing {
        Timing {
            cutting_s: 0.02,
            analysis_s: [0.04, 0.06],
            earliest_due_s: 0.0,
            has_stand_in: true,
            most_starts_per_chunk: 6,
        }
    }

    fn phases(&self) -> Phases {
        Phases::Measured
    }

    fn analyse(&self, _: &Take, _: Range<usize>, segment: &Segment) -> Analysis {
        let flattened = Flattened::new(segment);
        let segment = flattened.as_ref().map_or(segment, |flat| &flat.segment);
        Analysis {
            split: Split::locked(segment, root::by_coverage, &root::STRICT),
            flattened,
            tracks: None,
        }
    }

    fn motion(&self, values: &Values) -> f32 {
        /// Steady partials would hide Density. So as it falls from the first of these to the
        /// second, Motion rises to the top, and only the grains are left.
        const THINNING_HZ: [f32; 2] = [2_000.0, 8.0];
        let (motion, [full_hz, sparse_hz]) = (values.share(MOTION), THINNING_HZ);
        if values.choice::<Method>(METHOD) != Method::Velvet {
            return motion;
        }
        let thinness = (values.get(DENSITY) / full_hz).log(sparse_hz / full_hz);
        1.0 - (1.0 - motion) * (1.0 - thinness.clamp(0.0, 1.0).powi(2))
    }

    /// The partials keep their image until Width passes half way.
    fn tone_width(&self, width: f32) -> f32 {
        (2.0 * width - 1.0).max(0.0)
    }
}

/// The precise method, with each partial followed through the whole note.
#[derive(Debug)]
pub(crate) struct Tracked;

impl Variant for Tracked {
    fn timing(&self) -> Timing {
        Timing {
            analysis_s: [0.05, 0.06],
            ..Precise.timing()
        }
    }

    fn phases(&self) -> Phases {
        Phases::Measured
    }

    fn analyse(&self, take: &Take, frames: Range<usize>, segment: &Segment) -> Analysis {
        let (excerpt, flattened) = Excerpt::new(take, frames, segment);
        let (segment, tolerance) = match &flattened {
            Some(flat) => (&flat.segment, &root::LOOSE),
            None => (segment, &root::STRICT),
        };
        let mut split = Split::locked(segment, root::by_support, tolerance);
        if let Some(split) = &mut split {
            partials::merge_unisons(&mut split.partials);
        }
        let tracks = match &split {
            Some(split) => Tracks::new(&excerpt, &split.partials, &split.residual),
            None => Tracks::new(&excerpt, &[], segment),
        };
        Analysis {
            flattened,
            split,
            tracks: Some(tracks),
        }
    }

    fn reach_s(&self) -> [f32; 2] {
        REACH_S
    }

    fn tone_seam_s(&self) -> f32 {
        0.02
    }

    fn motion(&self, values: &Values) -> f32 {
        Precise.motion(values)
    }

    fn tone_width(&self, width: f32) -> f32 {
        Precise.tone_width(width)
    }
}
