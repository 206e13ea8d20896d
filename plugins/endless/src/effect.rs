//! Endless FX, the insert effect.

use std::sync::Arc;

use nice_plug::prelude::*;
use velvet_dsp::sustain::live::Controls;
use velvet_kit::params::{bypass, gain, gain_of};
use velvet_kit::plugin::SIDECHAIN_EFFECT_LAYOUTS;

use crate::editor::EndlessView;
use crate::params::LOUDEST_DB;
use crate::runner::{Runner, shared_plugin_items};
use crate::state::State;

#[derive(Clone, Copy, Debug, Enum, PartialEq)]
pub enum Source {
    #[id = "main"]
    Main,
    #[id = "sidechain"]
    Sidechain,
}

#[derive(Params)]
pub struct EffectParams {
    #[nested]
    state: Arc<State>,
    #[id = "dry"]
    pub dry: FloatParam,
    #[id = "source"]
    pub source: EnumParam<Source>,
    #[id = "bypass"]
    bypass: BoolParam,
}

impl EffectParams {
    fn controls(&self) -> Controls {
        let controls = self.state.knobs.controls();
        if self.bypass.value() {
            Controls {
                locked: true,
                gain: 0.0,
                dry: 1.0,
                ..controls
            }
        } else {
            Controls {
                dry: gain_of(&self.dry),
                ..controls
            }
        }
    }
}

/// Endless as an insert: it captures its input or its sidechain, and passes the input on.
pub struct EndlessFx {
    runner: Runner,
    params: Arc<EffectParams>,
}

impl Default for EndlessFx {
    fn default() -> Self {
        let runner = Runner::default();
        let params = EffectParams {
            state: runner.state.clone(),
            dry: gain("Dry", 0.0, LOUDEST_DB),
            source: EnumParam::new("Source", Source::Main),
            bypass: bypass(),
        };
        Self {
            runner,
            params: Arc::new(params),
        }
    }
}

impl EndlessFx {
    pub(crate) fn view(&self) -> EndlessView {
        EndlessView::new(&self.runner, Some(self.params.clone()))
    }
}

impl Plugin for EndlessFx {
    const NAME: &'static str = "Endless FX";
    const AUDIO_IO_LAYOUTS: &'static [AudioIOLayout] = SIDECHAIN_EFFECT_LAYOUTS;

    shared_plugin_items!();

    fn params(&self) -> Arc<dyn Params> {
        self.params.clone()
    }

    fn process(
        &mut self,
        main: &mut Buffer,
        aux: &mut AuxiliaryBuffers,
        context: &mut impl ProcessContext<Self>,
    ) -> ProcessStatus {
        let sidechain = (self.params.source.value() == Source::Sidechain).then_some(&*aux);
        self.runner
            .process(&self.params.controls(), main, sidechain, context)
    }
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
        self.runner.state.knobs.remote_controls(context);
        context.add_section("Effect", |section| {
            section.add_page("Routing", |page| {
                page.add_param(&self.params.dry);
                page.add_param(&self.params.source);
            });
        });
    }
}

impl Vst3Plugin for EndlessFx {
    const VST3_CLASS_ID: [u8; 16] = *b"VelvetEndlessFx1";
    const VST3_SUBCATEGORIES: &'static [Vst3SubCategory] =
        &[Vst3SubCategory::Fx, Vst3SubCategory::Generator];
}
