//! What the plugins tell a host alike.

use nice_plug::prelude::{AudioIOLayout, NonZeroU32, new_nonzero_u32};

/// Stereo and mono, each with a sidechain as wide. Stereo is first, as some hosts try no other.
pub const SIDECHAIN_EFFECT_LAYOUTS: &[AudioIOLayout] = &[
    with_sidechain(&[new_nonzero_u32(2)]),
    with_sidechain(&[new_nonzero_u32(1)]),
];

const fn with_sidechain(channels: &'static [NonZeroU32; 1]) -> AudioIOLayout {
    AudioIOLayout {
        main_input_channels: Some(channels[0]),
        main_output_channels: Some(channels[0]),
        aux_input_ports: channels,
        ..AudioIOLayout::const_default()
    }
}

/// The items of `Plugin` that are the same throughout the suite.
#[macro_export]
macro_rules! suite_items {
    () => {
        const VENDOR: &'static str = "Velvet";
        const URL: &'static str = "";
        const EMAIL: &'static str = "";
        const VERSION: &'static str = env!("CARGO_PKG_VERSION");
        const SAMPLE_ACCURATE_AUTOMATION: bool = true;

        type SysExMessage = ();
        // The framework's one background thread serves all instances, and waking it takes a lock.
        type BackgroundTask = ();
    };
}
