//! From a model to sound.

pub mod convolver;
pub mod envelope;
pub mod formant;
pub mod looper;
pub mod player;
pub mod pulses;
pub mod render;
pub mod source;
pub mod tones;
pub mod varispeed;
pub mod velvet;
pub mod voice;
