//! What hosts see.

use std::ops::Range;
use std::sync::Arc;

use nice_plug::prelude::*;
use velvet_dsp::variation::{Depths, Humanizer, Settings};
use velvet_kit::handoff::{Receiver, mailbox};
use velvet_kit::plugin::SIDECHAIN_EFFECT_LAYOUTS;
use velvet_kit::ui::{self, Peaks};

use crate::editor::One2ManyView;
use crate::learned;
use crate::monitor::{Feed, Monitor};
use crate::params::Knobs;

/// The lookahead, the longest filter and its ringing all fit in this.
const TAIL_S: f32 = 0.25;

/// The plugin.
pub struct One2Many {
    knobs: Arc<Knobs>,
    new_depths: Receiver<Option<Depths>>,
    pub(crate) depths: Option<Depths>,
    /// `None` until the host activates the plugin.
    humanizer: Option<Humanizer>,
    sample_rate_hz: u32,
    was_playing: bool,
    monitor: Monitor,
    /// Until the editor takes it.
    feed: Option<Feed>,
    output_peaks: Arc<Peaks>,
}

impl Default for One2Many {
    fn default() -> Self {
        let ((sender, new_depths), (monitor, feed)) = (mailbox(), Monitor::new());
        Self {
            knobs: Arc::new(Knobs::new(sender)),
            new_depths,
            depths: None,
            humanizer: None,
            sample_rate_hz: 0,
            was_playing: false,
            monitor,
            feed: Some(feed),
            output_peaks: Arc::default(),
        }
    }
}

impl One2Many {
    pub(crate) fn view(&mut self) -> Option<One2ManyView> {
        Some(One2ManyView::new(
            self.knobs.clone(),
            self.feed.take()?,
            self.output_peaks.clone(),
        ))
    }

    fn latency_frames(&self, lookahead: bool) -> u32 {
        Humanizer::latency_frames(self.sample_rate_hz, lookahead) as u32
    }

    /// Processes some frames of the host's block.
    fn play(
        &mut self,
        settings: &Settings,
        main: &mut Buffer,
        aux: &AuxiliaryBuffers,
        span: Range<usize>,
    ) {
        let Some(humanizer) = &mut self.humanizer else {
            return;
        };
        let mut channels: [&mut [f32]; 2] = Default::default();
        for (part, channel) in channels.iter_mut().zip(main.as_slice()) {
            *part = channel.get_mut(span.clone()).unwrap_or_default();
        }
        let mut sidechain: [&[f32]; 2] = Default::default();
        let keys = aux.inputs.iter().flat_map(Buffer::as_slice_immutable);
        for (part, key) in sidechain.iter_mut().zip(keys) {
            *part = key.get(span.start..).unwrap_or_default();
        }
        let is_watched = self.knobs.window.is_open();
        humanizer.process(settings, &mut channels, &sidechain, &mut |event| {
            if is_watched {
                self.monitor.note(event, self.sample_rate_hz);
            }
        });
    }

    fn update_editor(&mut self, output: &Buffer) {
        let draw = self.humanizer.as_ref().and_then(Humanizer::draw);
        if self.monitor.end_block(draw) | self.output_peaks.feed(output.as_slice_immutable()) {
            self.knobs.window.repaint();
        }
    }
}

impl Plugin for One2Many {
    const NAME: &'static str = "One2Many";
    const AUDIO_IO_LAYOUTS: &'static [AudioIOLayout] = SIDECHAIN_EFFECT_LAYOUTS;
    const MIDI_INPUT: MidiConfig = MidiConfig::Basic;

    type Editor = ui::Editor<One2ManyView>;

    velvet_kit::suite_items!();

    fn params(&self) -> Arc<dyn Params> {
        self.knobs.clone()
    }

    fn editor(&mut self, _: AsyncExecutor<Self>) -> Option<Self::Editor> {
        ui::editor(self.view()?)
    }

    fn filter_state(state: &mut PluginState) {
        velvet_kit::state::refuse_unless(state, learned::is_whole);
    }

    fn activate(
        &mut self,
        layout: &AudioIOLayout,
        config: &BufferConfig,
        context: &mut impl ActivateContext<Self>,
    ) -> bool {
        let channel_count = layout.main_output_channels.map_or(1, NonZeroU32::get);
        self.sample_rate_hz = config.sample_rate.round() as u32;
        self.humanizer = Some(Humanizer::new(self.sample_rate_hz, channel_count as usize));
        context.set_latency_samples(self.latency_frames(self.knobs.lookahead.value()));
        true
    }

    fn reset(&mut self) {
        self.humanizer.iter_mut().for_each(Humanizer::reset);
    }

    fn process(
        &mut self,
        main: &mut Buffer,
        aux: &mut AuxiliaryBuffers,
        context: &mut impl ProcessContext<Self>,
    ) -> ProcessStatus {
        self.depths = self.new_depths.take().unwrap_or(self.depths);
        let settings = self.knobs.settings(self.depths);
        context.set_latency_samples(self.latency_frames(settings.lookahead));
        // Not every host resets before a bounce, but all of them start the transport.
        let is_playing = context.transport().playing;
        if !std::mem::replace(&mut self.was_playing, is_playing) && is_playing {
            self.humanizer.iter_mut().for_each(Humanizer::rewind);
        }

        let (frames, mut done) = (main.samples(), 0);
        while let Some(event) = context.next_event() {
            // A note with no velocity is MIDI's other way to end one.
            if matches!(event, NoteEvent::NoteOn { velocity, .. } if velocity > 0.0) {
                let frame = (event.timing() as usize).clamp(done, frames);
                self.play(&settings, main, aux, done..frame);
                self.humanizer
                    .iter_mut()
                    .for_each(|humanizer| humanizer.note_on(&settings));
                done = frame;
            }
        }
        self.play(&settings, main, aux, done..frames);
        if self.knobs.window.is_open() {
            self.update_editor(main);
        }
        ProcessStatus::Tail((TAIL_S * self.sample_rate_hz as f32) as u32)
    }
}

impl ClapPlugin for One2Many {
    const CLAP_ID: &'static str = "velvet.one2many";
    const CLAP_DESCRIPTION: Option<&'static str> = Some("Gives every hit a fresh timbre");
    const CLAP_MANUAL_URL: Option<&'static str> = None;
    const CLAP_SUPPORT_URL: Option<&'static str> = None;
    const CLAP_FEATURES: &'static [ClapFeature] = &[
        ClapFeature::AudioEffect,
        ClapFeature::Filter,
        ClapFeature::Stereo,
        ClapFeature::Mono,
    ];

    fn remote_controls(&self, context: &mut impl RemoteControlsContext) {
        self.knobs.remote_controls(context);
    }
}

impl Vst3Plugin for One2Many {
    const VST3_CLASS_ID: [u8; 16] = *b"VelvetOne2Many01";
    const VST3_SUBCATEGORIES: &'static [Vst3SubCategory] =
        &[Vst3SubCategory::Fx, Vst3SubCategory::Filter];
}
