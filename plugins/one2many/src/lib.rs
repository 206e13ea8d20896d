//! One2Many: a fresh timbre for every hit.

mod editor;
mod learned;
mod monitor;
mod plugin;
mod state;

pub use plugin::One2Many;

nice_plug::nice_export_clap!(One2Many);
nice_plug::nice_export_vst3!(One2Many);
