//! The parameters of Velvet Room.

use crate::parameter::Taper::{Linear, Skewed};
use crate::parameter::{Parameter, Unit};

const fn factor(id: &'static str, name: &'static str) -> Parameter {
    Parameter::new(id, name)
        .number(Skewed, 0.25..=4.0, Unit::Times)
        .default(1.0)
}

/// The range of each drawn frame, which is stored but is no parameter of the host's.
pub const FRAME_GAIN: Parameter = Parameter::new("frames", "Frame gains")
    .number(Linear, -24.0..=24.0, Unit::Decibels)
    .default(0.0);

/// What the whole values of [`SHAPE`] are called.
pub const SHAPE_NAMES: [&str; 4] = ["Natural", "Gated", "Reversed", "Swelling"];

crate::parameters! {
    /// From the dry sound to the room alone, at constant power. Use 100 % on a send.
    MIX = Parameter::new("mix", "Mix").percent(100.0).default(25.0);
    /// Delays the room. It changes by crossfading, so the pitch never bends.
    PREDELAY = Parameter::new("predelay", "Predelay").number(Skewed, 0.0..=250.0, Unit::Milliseconds);
    /// Multiplies the decay time, and the length of a shape. A longer decay is also louder, as in a real room.
    DECAY = factor("decay", "Decay");
    /// A further factor on the decay time, in full below 180 Hz and not at all above 600 Hz.
    LOW_DECAY = factor("low_decay", "Low Decay");
    /// A further factor on the decay time, in full above 5 kHz and not at all below 1.7 kHz.
    HIGH_DECAY = factor("high_decay", "High Decay");
    /// The level of the early reflections: the first 0.1 s, and 0.2 s below 500 Hz.
    EARLY = Parameter::new("early", "Early").gain();
    /// The level of the tail.
    LATE = Parameter::new("late", "Late").gain();
    /// The stereo width of the room. It does not change the mono sum.
    WIDTH = Parameter::new("width", "Width").percent(200.0).default(100.0);
    /// The level of the whole output.
    GAIN = Parameter::new("gain", "Gain").gain();
    /// Blends from Natural (0) through Gated (1) and Reversed (2) to Swelling (3).
    SHAPE = Parameter::new("shape", "Shape").number(Linear, 0.0..=3.0, Unit::Blend(&SHAPE_NAMES));
    /// Fades to the untouched input.
    BYPASS = Parameter::bypass();
    /// What plays the room. A change fits the room again, so it cannot be automated.
    ENGINE = Parameter::new("engine", "Engine").not_automatable().choice(&[
        ("Auto", "The light model where it matches the recording, and convolution where it does not."),
        ("Model", "Always the light model, even where it does not match."),
        ("Exact", "Plain convolution with the whole recording, its direct sound included."),
    ]);
    /// Removes what lies below this frequency from the room, by 12 dB per octave.
    LOW_CUT = Parameter::low_cut();
    /// Removes what lies above this frequency from the room, by 12 dB per octave.
    HIGH_CUT = Parameter::high_cut();
    /// How far the room steps back while you play, in the bands that you use.
    DUCK = Parameter::new("duck", "Duck").number(Linear, 0.0..=24.0, Unit::Decibels);
    /// Bypass stops feeding the room, and lets its tail ring out.
    TRAILS = Parameter::new("trails", "Trails").not_in_presets().no_flag();
    /// Keeps the room moving under held notes, so that it favours none of them. Short sounds hear it as measured.
    MODULATION = Parameter::new("modulation", "Modulation").percent(100.0).default(50.0).implied(&[(2, 0.0)]);
}
