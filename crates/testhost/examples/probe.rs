//! A plugin that shows what the framework hands it, for the tests of the host and the patches.
//!
//! Its output is Level × (what the output buffer held + the sidechain) + the number of held notes.
//! Its latency is the Latency parameter, plus 1,000 when it was activated for offline rendering.

use std::sync::Arc;

use nice_plug::prelude::*;

const OFFLINE_LATENCY_FRAMES: u32 = 1_000;

#[derive(Default)]
struct Probe {
    params: Arc<ProbeParams>,
    held_notes: f32,
    offline: bool,
}

#[derive(Enum, PartialEq)]
enum Choice {
    First,
    Second,
}

#[derive(Params)]
struct ProbeParams {
    #[id = "level"]
    level: FloatParam,
    #[id = "latency"]
    latency: IntParam,
    #[id = "choice"]
    choice: EnumParam<Choice>,
}

impl Default for ProbeParams {
    fn default() -> Self {
        Self {
            level: FloatParam::new("Level", 1.0, FloatRange::Linear { min: 0.0, max: 2.0 }),
            latency: IntParam::new("Latency", 0, IntRange::Linear { min: 0, max: 100 }),
            choice: EnumParam::new("Choice", Choice::First),
        }
    }
}

impl Probe {
    fn latency_frames(&self) -> u32 {
        self.params.latency.value() as u32 + u32::from(self.offline) * OFFLINE_LATENCY_FRAMES
    }
}

/// A layout with a stereo sidechain; 0 is no main input.
const fn layout(input: u32, output: u32) -> AudioIOLayout {
    AudioIOLayout {
        main_input_channels: NonZeroU32::new(input),
        main_output_channels: NonZeroU32::new(output),
        aux_input_ports: const { &[new_nonzero_u32(2)] },
        ..AudioIOLayout::const_default()
    }
}

impl Plugin for Probe {
    const NAME: &str = "Probe";
    const VENDOR: &str = "Velvet";
    const URL: &str = "";
    const EMAIL: &str = "";
    const VERSION: &str = "1";
    const AUDIO_IO_LAYOUTS: &[AudioIOLayout] = &[layout(2, 2), layout(1, 1), layout(0, 2)];
    const MIDI_INPUT: MidiConfig = MidiConfig::MidiCCs;
    const SAMPLE_ACCURATE_AUTOMATION: bool = true;

    type Editor = ();
    type SysExMessage = ();
    type BackgroundTask = ();

    fn params(&self) -> Arc<dyn Params> {
        self.params.clone()
    }

    fn filter_state(state: &mut PluginState) {
        if state.version != Self::VERSION {
            state.params.clear();
            state.fields.clear();
        }
    }

    fn activate(
        &mut self,
        _: &AudioIOLayout,
        config: &BufferConfig,
        context: &mut impl ActivateContext<Self>,
    ) -> bool {
        self.offline = config.process_mode == ProcessMode::Offline;
        context.set_latency_samples(self.latency_frames());
        true
    }

    fn reset(&mut self) {
        self.held_notes = 0.0;
    }

    fn process(
        &mut self,
        buffer: &mut Buffer,
        aux: &mut AuxiliaryBuffers,
        context: &mut impl ProcessContext<Self>,
    ) -> ProcessStatus {
        if self.params.choice.value() == Choice::Second {
            // The tests check that this is caught.
            std::hint::black_box(Box::new(0));
        }
        context.set_latency_samples(self.latency_frames());
        let (level, frames) = (self.params.level.value(), buffer.samples());
        let sidechain = aux.inputs[0].as_slice_immutable();
        assert!(sidechain.iter().all(|channel| channel.len() == frames));
        let mut next = context.next_event();
        for frame in 0..frames {
            while let Some(event) = next.take_if(|event| event.timing() as usize <= frame) {
                match event {
                    NoteEvent::NoteOn { .. } => self.held_notes += 1.0,
                    NoteEvent::NoteOff { .. } => self.held_notes -= 1.0,
                    _ => {}
                }
                next = context.next_event();
            }
            for (output, sidechain) in buffer.as_slice().iter_mut().zip(sidechain) {
                output[frame] = level * (output[frame] + sidechain[frame]) + self.held_notes;
            }
        }
        ProcessStatus::KeepAlive
    }
}

impl ClapPlugin for Probe {
    const CLAP_ID: &str = "velvet.probe";
    const CLAP_DESCRIPTION: Option<&str> = None;
    const CLAP_MANUAL_URL: Option<&str> = None;
    const CLAP_SUPPORT_URL: Option<&str> = None;
    const CLAP_FEATURES: &[ClapFeature] = &[ClapFeature::AudioEffect];

    fn remote_controls(&self, context: &mut impl RemoteControlsContext) {
        context.add_section("Probe", |section| {
            section.add_page("Main", |page| page.add_param(&self.params.level));
        });
    }
}

impl Vst3Plugin for Probe {
    const VST3_CLASS_ID: [u8; 16] = *b"VelvetProbePlugi";
    const VST3_SUBCATEGORIES: &[Vst3SubCategory] = &[Vst3SubCategory::Fx];
}

nice_export_clap!(Probe);
nice_export_vst3!(Probe);
