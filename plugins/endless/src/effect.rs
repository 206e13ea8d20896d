//! Endless FX, the insert effect.

use std::sync::Arc;

use nice_plug::prelude::*;
use velvet_dsp::parameter::Table;
use velvet_dsp::sustain::parameters::{DRY, SOURCE, TRAILS};
use velvet_kit::plugin::SIDECHAIN_EFFECT_LAYOUTS;

use crate::editor::EndlessView;
use crate::runner::{Runner, shared_plugin_items};

const HIDDEN: Table = &[];

/// Endless as an insert: it captures its input or its sidechain, and passes the input on.
pub struct EndlessFx {
    runner: Runner,
}

impl Default for EndlessFx {
    fn default() -> Self {
        let runner = Runner::new(HIDDEN);
        Self { runner }
    }
}

impl EndlessFx {
    pub(crate) fn view(&self) -> EndlessView {
        EndlessView::new(&self.runner, true)
    }
}

impl Plugin for EndlessFx {
    const NAME: &'static str = "Endless FX";
    const AUDIO_IO_LAYOUTS: &'static [AudioIOLayout] = SIDECHAIN_EFFECT_LAYOUTS;

    shared_plugin_items!();
}

impl ClapPlugin for EndlessFx {
    const CLAP_ID: &'static str = "velvet.endless-fx";
    const CLAP_DESCRIPTION: Option<&'static str> =
        Some("Captures a moment from its input and sustains it without a loop");
    const CLAP_MANUAL_URL: Option<&'static str> = None;
    const CLAP_SUPPORT_URL: Option<&'static str> = None;
    const CLAP_FEATURES: &'static [ClapFeature] = &[
        ClapFeature::AudioEffect,
        ClapFeature::Stereo,
        ClapFeature::Mono,
    ];

    fn remote_controls(&self, context: &mut impl RemoteControlsContext) {
        self.runner.remote_controls(context);
        context.add_section("Effect", |section| {
            (self.runner.state.knobs).add_page(section, "Routing", &[DRY, SOURCE, TRAILS]);
        });
    }
}

impl Vst3Plugin for EndlessFx {
    const VST3_CLASS_ID: [u8; 16] = *b"VelvetEndlessFx1";
    const VST3_SUBCATEGORIES: &'static [Vst3SubCategory] =
        &[Vst3SubCategory::Fx, Vst3SubCategory::Generator];
}
