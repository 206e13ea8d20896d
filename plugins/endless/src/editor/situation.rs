//! Says what holds the sound, or why there is none.

use velvet_dsp::live::HeldBy;
use velvet_dsp::parameter::Values;
use velvet_dsp::sustain::parameters::*;

/// What the editor knows of the engine.
pub struct Situation {
    pub values: Values,
    pub held_by: Option<HeldBy>,
    pub has_capture: bool,
    pub has_input: bool,
    pub is_sidechain: bool,
}

impl Situation {
    /// How things stand, and what to do about it.
    pub fn in_words(&self) -> (String, &'static str) {
        let is_on = |parameter| self.values.is_on(parameter);
        let slot = self.values.count(SLOT);
        let (state, advice) = match self.held_by {
            _ if is_on(BYPASS) => ("Bypassed", "Turn Bypass off"),
            Some(_) if self.values.amplitude(GAIN) == 0.0 => {
                ("Gain is all the way down", "Turn it up")
            }
            Some(HeldBy::Capture) => ("Held by Capture", ""),
            Some(HeldBy::Pedal) => ("Held by the pedal", ""),
            Some(HeldBy::Auto) => ("Held by Auto", ""),
            Some(HeldBy::Keys) => ("Held by keys", ""),
            Some(_) => ("Held by Freeze", ""),
            None if self.has_capture && is_on(PLAY) => {
                ("No key is down", "Play a note, or click a key")
            }
            None if self.has_capture
                && is_on(FREEZE)
                && (self.has_input || is_on(STOP_WITH_HOST)) =>
            {
                ("The sound was let go", "Press Capture to hold one")
            }
            None if self.has_capture && is_on(FREEZE) => {
                ("The host is not processing", "Start playback")
            }
            None if self.has_capture && (is_on(LOCK) || !self.has_input) => {
                ("Freeze is off", "Press it to play the capture")
            }
            None if self.has_capture => ("Freeze is off", "Press it to hold a new sound"),
            None if is_on(LOCK) => {
                return (format!("Slot {slot} is empty"), "Turn Lock off to record");
            }
            None if self.has_input => {
                return (
                    format!("Slot {slot} is empty"),
                    "Press Freeze to hold a sound",
                );
            }
            None if self.is_sidechain => ("No sidechain signal", "Connect a track, and play it"),
            None => ("No input", "Play something on this track"),
        };
        (state.into(), advice)
    }
}
