//! The parameters of One2Many.

use crate::parameter::Taper::{Linear, Skewed, Whole};
use crate::parameter::{Choice, Parameter, Unit};

/// What counts as a hit: the choices of [`TRIGGER`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Trigger {
    /// A transient in the input.
    #[default]
    Audio,
    /// A transient in the sidechain.
    Sidechain,
    /// A note.
    Midi,
}

impl Choice for Trigger {
    const ALL: &[Self] = &[Self::Audio, Self::Sidechain, Self::Midi];
}

crate::parameters! {
    /// How much hits differ: the gain of the filtered path (g_w). It scales learned bands too. At 0 there is no filter.
    AMOUNT = Parameter::new("amount", "Amount").number(Skewed, 0.0..=1.0, Unit::Times).default(0.2);
    /// The span of the pulses (L_s). Short shifts broad colours; long adds fine detail and softens the attack.
    LENGTH = Parameter::new("length", "Length").number(Skewed, 0.5..=50.0, Unit::Milliseconds).default(4.0);
    /// The number of pulses in each filter (M).
    PULSES = Parameter::new("pulses", "Pulses").number(Whole, 2.0..=32.0, Unit::Count).default(8.0);
    /// The fall of the pulses over the Length (L_dB).
    DECAY = Parameter::new("decay", "Decay").number(Linear, 0.0..=60.0, Unit::Decibels).default(20.0);
    /// Where the low shelf has half its gain in dB (F_c).
    SHELF_FREQ = Parameter::new("shelf_freq", "Shelf Freq").number(Skewed, 20.0..=5_000.0, Unit::Hertz).default(100.0);
    /// The gain of the low shelf (G_lo). Lower keeps the low end steadier.
    SHELF_GAIN = Parameter::new("shelf_gain", "Shelf Gain").number(Linear, -40.0..=6.0, Unit::Decibels).default(-5.0);
    /// Higher finds fainter hits. It does not depend on the input level.
    SENSITIVITY = Parameter::new("sensitivity", "Sensitivity").percent(100.0).default(50.0);
    /// The shortest gap between hits, so that a chord or a flam counts once.
    HOLD = Parameter::new("hold", "Hold").number(Skewed, 10.0..=1_000.0, Unit::Milliseconds).default(45.0);
    /// Where hits come from.
    TRIGGER = Parameter::new("trigger", "Trigger").not_in_presets().no_flag().choice(&[
        ("Audio", "Transients in this track."),
        ("Sidechain", "Transients in the sidechain."),
        ("MIDI", "Any note on any channel."),
    ]);
    /// Delays the sound by 10 ms, which the host makes up for, so that each filter is in place before its attack. Scatter and the spreads need it.
    LOOKAHEAD = Parameter::new("lookahead", "Lookahead").default(1.0).not_in_presets().no_flag().not_automatable();
    /// Holds each hit's energy to what came in.
    LEVEL_MATCH = Parameter::new("level_match", "Level Match").default(1.0);
    /// At its lowest both channels share a filter, so the image and the mono sum hold; at its highest each has its own.
    WIDTH = Parameter::new("width", "Width").percent(100.0);
    /// The output level.
    GAIN = Parameter::new("gain", "Gain").gain();
    /// Picks the sequence of filters.
    SEED = Parameter::seed();
    /// Fades to the untouched input, with the same latency.
    BYPASS = Parameter::bypass();
    /// Gives each hit its own fine structure, and keeps its attack and each band's envelope. At half, learned bands apply as learned.
    SCATTER = Parameter::new("scatter", "Scatter").percent(100.0).default(25.0).implied(&[(1, 0.0)]);
    /// The standard deviation of the hits' level.
    LEVEL_SPREAD = Parameter::new("level_spread", "Level Spread").number(Linear, 0.0..=6.0, Unit::Decibels);
    /// The standard deviation of the hits' pitch.
    PITCH_SPREAD = Parameter::new("pitch_spread", "Pitch Spread").number(Skewed, 0.0..=100.0, Unit::Cents);
    /// The standard deviation of the hits' decay time.
    DECAY_SPREAD = Parameter::new("decay_spread", "Decay Spread").percent(50.0);
    /// The standard deviation of the hits' timing. No hit can be much early, so a wide spread is centred late.
    TIMING_SPREAD = Parameter::new("timing_spread", "Timing Spread").number(Skewed, 0.0..=20.0, Unit::Milliseconds);
}

/// The parameters of [`HitSpreads`](super::HitSpreads).
pub const SPREADS: [&Parameter; 4] = [LEVEL_SPREAD, PITCH_SPREAD, DECAY_SPREAD, TIMING_SPREAD];
