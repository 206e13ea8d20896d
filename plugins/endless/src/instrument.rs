//! Endless, the instrument.

use std::sync::Arc;

use nice_plug::prelude::*;
use velvet_dsp::parameter::Table;
use velvet_dsp::sustain::parameters::{BYPASS, DRY, SOURCE, TRAILS};
use velvet_kit::plugin::with_sidechain;

use crate::editor::EndlessView;
use crate::runner::{Runner, shared_plugin_items};

/// What only an effect has.
const HIDDEN: Table = &[DRY, SOURCE, BYPASS, TRAILS];

/// Captures its sidechain, and plays the capture as a drone or from keys.
pub struct Endless {
    runner: Runner,
}

impl Default for Endless {
    fn default() -> Self {
        let runner = Runner::new(HIDDEN);
        Self { runner }
    }
}

impl Endless {
    pub(crate) fn view(&self) -> EndlessView {
        EndlessView::new(&self.runner, false)
    }
}

impl Plugin for Endless {
    const NAME: &'static str = "Endless";
    // With a main input as well, Ardour leaves the sidechain silent.
    const AUDIO_IO_LAYOUTS: &'static [AudioIOLayout] =
        &[with_sidechain(0, 2, 2), with_sidechain(0, 1, 2)];

    shared_plugin_items!();
}

impl ClapPlugin for Endless {
    const CLAP_ID: &'static str = "velvet.endless";
    const CLAP_DESCRIPTION: Option<&'static str> =
        Some("Captures a moment from its sidechain and sustains it without a loop");
    const CLAP_MANUAL_URL: Option<&'static str> = None;
    const CLAP_SUPPORT_URL: Option<&'static str> = None;
    const CLAP_FEATURES: &'static [ClapFeature] = &[
        ClapFeature::Instrument,
        ClapFeature::Sampler,
        ClapFeature::Stereo,
    ];

    fn remote_controls(&self, context: &mut impl RemoteControlsContext) {
        self.runner.remote_controls(context);
    }
}

impl Vst3Plugin for Endless {
    const VST3_CLASS_ID: [u8; 16] = *b"VelvetEndlessIns";
    const VST3_SUBCATEGORIES: &'static [Vst3SubCategory] =
        &[Vst3SubCategory::Instrument, Vst3SubCategory::Sampler];
}
