//! What the live engine is told: controls and note events.

use crate::sustain::Settings;

/// At this frequency the low cut is out of the path.
pub const LOW_CUT_OFF_HZ: f32 = 10.0;
/// At this frequency the high cut is out of the path.
pub const HIGH_CUT_OFF_HZ: f32 = 20_000.0;

/// What makes the capture sound.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Play {
    /// It sounds while frozen.
    Drone,
    /// Notes play it.
    Keys,
}

/// Every control of the live engine.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Controls {
    /// What shapes the sound itself.
    pub sound: Settings,
    /// Turning this on captures.
    pub freeze: bool,
    /// While this is on, nothing new is captured.
    pub locked: bool,
    /// Drone or keys.
    pub play: Play,
    /// The MIDI note that plays the capture untransposed; `None` uses the detected one.
    pub root: Option<f32>,
    /// Captures each new note in the input.
    pub auto: bool,
    /// The least level, as a root mean square, that `auto` takes for a note.
    pub threshold: f32,
    /// The crossfade from one capture to the next, unless they are closer together than this.
    pub glide_s: f32,
    /// How many captures sound together.
    pub layers: usize,
    /// The fade-in.
    pub attack_s: f32,
    /// The fade-out.
    pub release_s: f32,
    /// The corner of a highpass on the frozen sound.
    pub low_cut_hz: f32,
    /// The corner of a lowpass on the frozen sound.
    pub high_cut_hz: f32,
    /// The level of the frozen sound, as an amplitude ratio.
    pub gain: f32,
    /// The level of what the main channels held, as an amplitude ratio.
    pub dry: f32,
}

impl Default for Controls {
    fn default() -> Self {
        Self {
            sound: Settings::default(),
            freeze: false,
            locked: false,
            play: Play::Drone,
            root: None,
            auto: false,
            threshold: 0.01,
            glide_s: 0.15,
            layers: 1,
            attack_s: 0.02,
            release_s: 0.5,
            low_cut_hz: LOW_CUT_OFF_HZ,
            high_cut_hz: HIGH_CUT_OFF_HZ,
            gain: 1.0,
            dry: 0.0,
        }
    }
}

/// Which notes an event is for; `None` matches any.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct NoteName {
    /// The host's own number for the note.
    pub id: Option<i32>,
    /// The MIDI channel, from 0.
    pub channel: Option<u8>,
    /// The MIDI key.
    pub key: Option<u8>,
}

impl NoteName {
    pub(super) fn matches(&self, other: &Self) -> bool {
        fn agree<T: PartialEq>(a: Option<T>, b: Option<T>) -> bool {
            a.is_none() || b.is_none() || a == b
        }
        agree(self.id, other.id) && agree(self.channel, other.channel) && agree(self.key, other.key)
    }
}

/// Something that a player does.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Event {
    /// A key goes down, with a velocity from 0 to 1.
    NoteOn(NoteName, f32),
    /// Keys come up.
    NoteOff(NoteName),
    /// Notes stop at once, whatever the pedal and the release say.
    Choke(NoteName),
    /// Notes are retuned by this many semitones.
    Tuning(NoteName, f32),
    /// A channel's pitch wheel moves to this many semitones.
    Bend(u8, f32),
    /// The sustain pedal goes down or up. It freezes a drone, and holds keys.
    Pedal(bool),
    /// Every note is released, and the pedal with them.
    AllNotesOff,
}
