//! Endless and Endless FX: a moment of sound, sustained without a loop.

mod editor;
mod effect;
mod events;
mod instrument;
mod labels;
mod monitor;
mod runner;
mod state;
mod stored;
#[cfg(test)]
mod tests;
mod transport;

pub use effect::EndlessFx;
pub use instrument::Endless;

// Some hosts load only a library's first plugin.
nice_plug::nice_export_clap!(Endless, EndlessFx);
nice_plug::nice_export_vst3!(Endless, EndlessFx);
