//! From a model to sound.

pub mod beats;
pub mod envelope;
pub mod formant;
pub mod looper;
pub mod noise;
pub mod oscillators;
pub mod player;
pub mod render;
pub mod shaping;
pub mod sound;
pub mod source;
pub mod stand_in;
mod tone;
pub mod tracks;
pub mod velvet;
pub mod vibrato;
pub mod voice;
