//! Velvet Room: a measured room as a light reverb that can be reshaped while it plays.

mod editor;
mod params;
mod plugin;
mod recent;
mod source;
mod store;

pub use plugin::VelvetRoom;

nice_plug::nice_export_clap!(VelvetRoom);
nice_plug::nice_export_vst3!(VelvetRoom);
