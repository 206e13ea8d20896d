//! The pitch of a whole sound, for a sampler.

use std::sync::Arc;

use super::model::Capture;
use crate::Audio;
use crate::parameter::Values;
use crate::sustain::parameters::ALL;
use crate::sustain::recipe::Placement;
use crate::sustain::take::Take;

/// The root of the middle four seconds of `audio`, as a fractional MIDI key; `None` if it is unpitched.
pub fn root_key(audio: &Audio) -> Option<f32> {
    let placement = Placement {
        length_s: f32::MAX,
        position: 0.5,
        ..Placement::default()
    };
    let values = Values::new(ALL);
    let capture = Capture::new(Arc::new(Take::new(audio)), placement, values);
    capture.analyse(&|| false)?.root()
}
