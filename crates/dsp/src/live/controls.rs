//! What the live engine's parameters mean together.

use crate::parameter::{Table, Values};
use crate::signal::level::db_to_gain;
use crate::sustain::Method;
use crate::sustain::parameters::*;

/// What decides which sound is captured, and whether it is held. A preset that is chosen in the
/// middle of a performance leaves these alone.
pub const PERFORMANCE: Table = &[
    FREEZE,
    CAPTURE,
    AUTO,
    THRESHOLD,
    PLAY,
    SLOT,
    LOCK,
    SOURCE,
    BYPASS,
    PEDAL,
    SYNC,
    STOP_WITH_HOST,
];

/// The slot that is recorded and played, from 0.
pub fn chosen_slot(values: &Values) -> usize {
    values.count(SLOT) - 1
}

/// The key that plays a capture untransposed; `None` leaves it to be detected.
pub fn chosen_root(values: &Values) -> Option<f32> {
    Some(values.get(ROOT)).filter(|&note| note != ROOT.min)
}

pub(super) fn plays_keys(values: &Values) -> bool {
    values.choice::<Play>(PLAY) == Play::Keys
}

/// Whether nothing new may be captured.
pub(super) fn is_locked(values: &Values) -> bool {
    values.is_on(LOCK) || values.is_on(BYPASS)
}

/// Whether Bypass has released the sound, in place of fading it out.
pub(super) fn is_trailing(values: &Values) -> bool {
    values.is_on(BYPASS) && values.is_on(TRAILS)
}

/// The least level, as a root mean square, that Auto takes for a note.
pub(super) fn threshold(values: &Values) -> f32 {
    db_to_gain(values.get(THRESHOLD))
}

pub(super) fn is_texture(values: &Values) -> bool {
    values.choice::<Method>(METHOD).is_texture()
}

/// Whether a capture goes on following its note. A texture is made of many.
pub(super) fn follows_notes(values: &Values) -> bool {
    values.is_on(SNAP) && !is_texture(values)
}

/// `values` as the voices take them: Pulse cuts its grains from a dense stream.
pub(super) fn as_played(values: &Values) -> Values {
    match values.choice(PULSE) {
        PulseGrid::Off => *values,
        _ => values.with(DENSITY, values.get(DENSITY).max(DENSITY.default)),
    }
}
