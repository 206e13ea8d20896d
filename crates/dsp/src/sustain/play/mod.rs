//! From a model to sound.

pub mod beats;
pub mod envelope;
pub mod formant;
pub mod looper;
pub mod noise;
pub mod player;
pub mod render;
pub mod source;
pub mod stand_in;
pub mod tones;
pub mod varispeed;
pub mod velvet;
pub mod vibrato;
pub mod voice;
