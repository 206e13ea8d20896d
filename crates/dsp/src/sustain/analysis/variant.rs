//! The published method and the precise one: all in which they differ.

use std::any::Any;
use std::fmt::Debug;

use super::partials::{self, Partial, Phases};
use super::root;
use super::segment::Segment;
use super::vibrato::Flattened;
use crate::parameter::Values;
use crate::sustain::method::Method;
use crate::sustain::parameters::{DENSITY, METHOD, MOTION, PRECISE, VIBRATO};

/// One way to split a segment into partials and noise, and to start playing them.
pub(crate) trait Variant: Any + Debug + Sync {
    fn timing(&self) -> Timing;

    fn phases(&self) -> Phases;

    /// The segment at a flat pitch, if that is what is to be played.
    fn flatten(&self, segment: &Segment) -> Option<Flattened>;

    /// `None` if the segment has no partials.
    fn split(&self, segment: &Segment) -> Option<Split>;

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

/// Vibrato needs the precise method.
pub(crate) fn chosen(values: &Values) -> &'static dyn Variant {
    match values.is_on(PRECISE) || values.get(VIBRATO) > 0.0 {
        true => &Precise,
        false => &Published,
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
    fn new((partials, residual): (Vec<Partial>, Segment), segment: &Segment) -> Self {
        let root = root::detect(&partials, segment.power(0).midpoint(segment.power(1)));
        Self {
            partials,
            residual,
            root,
        }
    }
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

    fn flatten(&self, _: &Segment) -> Option<Flattened> {
        None
    }

    fn split(&self, segment: &Segment) -> Option<Split> {
        /// Wide enough to gather a harmonic's vibrato.
        const CLUSTER_HZ: f32 = 45.0;
        let separated = partials::separate(segment, CLUSTER_HZ, Phases::Random)?;
        Some(Split::new(separated, segment))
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

    fn flatten(&self, segment: &Segment) -> Option<Flattened> {
        Flattened::new(segment)
    }

    fn split(&self, segment: &Segment) -> Option<Split> {
        /// With vibrato taken out, only partials that would beat are gathered. A bell has others
        /// hardly further apart.
        const CLUSTER_HZ: f32 = 20.0;
        let separated = partials::separate(segment, CLUSTER_HZ, Phases::Measured)?;
        let mut split = Split::new(separated, segment);
        if let Some(root_hz) = split.root.map(root::hz) {
            root::lock_harmonics(&mut split.partials, root_hz.into(), segment.duration_s());
        }
        Some(split)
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
