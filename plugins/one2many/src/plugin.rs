//! What hosts see.

use std::sync::Arc;

use nice_plug::prelude::*;
use velvet_dsp::Processor;
use velvet_dsp::processor::{self, Event, NoteName};
use velvet_dsp::variation;
use velvet_dsp::variation::parameters::*;
use velvet_kit::handoff::{Receiver, mailbox};
use velvet_kit::plugin::{SIDECHAIN_EFFECT_LAYOUTS, process_between_events};
use velvet_kit::ui::{self, Peaks};

use crate::editor::One2ManyView;
use crate::learned::Learning;
use crate::monitor::{Feed, Monitor};
use crate::state::State;

/// The plugin.
pub struct One2Many {
    state: Arc<State>,
    news: Receiver<Learning>,
    learning: Learning,
    /// It has no format until the host activates the plugin.
    pub(crate) engine: variation::One2Many<Monitor>,
    was_playing: bool,
    /// Until the editor takes it.
    feed: Option<Feed>,
    output_peaks: Arc<Peaks>,
}

impl Default for One2Many {
    fn default() -> Self {
        let ((sender, news), (monitor, feed)) = (mailbox(), Monitor::new());
        Self {
            state: Arc::new(State::new(sender)),
            news,
            learning: Learning::default(),
            engine: variation::One2Many::with_observer(0, 0, monitor),
            was_playing: false,
            feed: Some(feed),
            output_peaks: Arc::default(),
        }
    }
}

impl One2Many {
    pub(crate) fn view(&mut self) -> Option<One2ManyView> {
        let (state, output) = (self.state.clone(), self.output_peaks.clone());
        Some(One2ManyView::new(state, self.feed.take()?, output))
    }

    fn update_editor(&mut self, output: &Buffer) {
        let draw = self.engine.draw().copied();
        let has_news = self.engine.observer.end_block(draw.as_ref());
        if has_news | self.output_peaks.feed(output.as_slice_immutable()) {
            self.state.window.repaint();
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
        self.state.clone()
    }

    fn editor(&mut self, _: AsyncExecutor<Self>) -> Option<Self::Editor> {
        ui::editor(self.view()?)
    }

    fn filter_state(state: &mut PluginState) {
        State::filter(state);
    }

    fn activate(
        &mut self,
        layout: &AudioIOLayout,
        config: &BufferConfig,
        context: &mut impl ActivateContext<Self>,
    ) -> bool {
        let channel_count = layout.main_output_channels.map_or(1, NonZeroU32::get);
        let sample_rate_hz = config.sample_rate.round() as u32;
        self.engine
            .set_format(sample_rate_hz, channel_count as usize);
        self.engine.observer.sample_rate_hz = sample_rate_hz;
        self.state.knobs.apply_to(&mut self.engine);
        context.set_latency_samples(self.engine.latency_frames() as u32);
        true
    }

    fn reset(&mut self) {
        self.engine.reset();
    }

    fn process(
        &mut self,
        main: &mut Buffer,
        aux: &mut AuxiliaryBuffers,
        context: &mut impl ProcessContext<Self>,
    ) -> ProcessStatus {
        let engine = &mut self.engine;
        if let Some(learning) = self.news.take() {
            engine.set_bands(learning.extras.depths(), learning.extras.scatter_bands);
            self.learning = learning;
        }
        self.state.knobs.apply_to(engine);
        (self.learning.stand_ins(&self.state.knobs))
            .for_each(|(parameter, value)| engine.set(parameter, value));
        context.set_latency_samples(engine.latency_frames() as u32);
        // Not every host resets before a bounce, but all of them start the transport.
        let is_playing = context.transport().playing;
        if !std::mem::replace(&mut self.was_playing, is_playing) && is_playing {
            engine.handle(Event::Started);
        }
        engine.observer.is_watched = self.state.window.is_open();
        process_between_events(engine, main, aux, context, |engine, event| {
            if let NoteEvent::NoteOn { velocity, .. } = event {
                let note = processor::NoteEvent::NoteOn(NoteName::default(), velocity);
                engine.handle(Event::Note(note));
            }
        });
        if engine.observer.is_watched {
            self.update_editor(main);
        }
        ProcessStatus::Tail(self.engine.tail_frames().unwrap_or(0) as u32)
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
        context.add_section("One2Many", |section| {
            let filter = [
                AMOUNT, LENGTH, PULSES, DECAY, SHELF_FREQ, SHELF_GAIN, WIDTH, GAIN,
            ];
            self.state.knobs.add_page(section, "Filter", &filter);
            let hits = [TRIGGER, SENSITIVITY, HOLD, LOOKAHEAD, LEVEL_MATCH, SEED];
            self.state.knobs.add_page(section, "Hits", &hits);
            let stroke = [
                SCATTER,
                LEVEL_SPREAD,
                PITCH_SPREAD,
                DECAY_SPREAD,
                TIMING_SPREAD,
            ];
            self.state.knobs.add_page(section, "Stroke", &stroke);
        });
    }
}

impl Vst3Plugin for One2Many {
    const VST3_CLASS_ID: [u8; 16] = *b"VelvetOne2Many01";
    const VST3_SUBCATEGORIES: &'static [Vst3SubCategory] =
        &[Vst3SubCategory::Fx, Vst3SubCategory::Filter];
}
