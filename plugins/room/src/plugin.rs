//! What hosts see.

use std::sync::Arc;

use nice_plug::prelude::*;
use velvet_dsp::room::{FitOptions, Reverb, Settings};
use velvet_kit::ui::{self, Peaks};

use crate::editor::RoomView;
use crate::params::RoomParams;
use crate::room::{Door, Room};

/// The reverb plugin.
pub struct VelvetRoom {
    params: Arc<RoomParams>,
    peaks: Arc<Peaks>,
    door: Door,
    /// Nothing while the plugin is not active.
    running: Option<Running>,
}

struct Running {
    reverb: Reverb,
    /// One input channel feeds two outputs.
    spreads_mono: bool,
    /// The length of the tail, and the settings that it was worked out for.
    tail: Option<(u32, Settings)>,
}

impl Running {
    fn tail_frames(&mut self, settings: &Settings) -> u32 {
        match (self.tail, self.reverb.model()) {
            (Some((frames, known)), _) if known == *settings => frames,
            (_, Some(model)) => {
                let frames = (model.tail_s(settings) * model.sample_rate_hz() as f32) as u32;
                self.tail.insert((frames, *settings)).0
            }
            (_, None) => 0,
        }
    }
}

impl VelvetRoom {
    pub(crate) fn view(&self) -> RoomView {
        RoomView::new(Arc::clone(&self.params), Arc::clone(&self.peaks))
    }
}

impl Default for VelvetRoom {
    fn default() -> Self {
        let (room, door) = Room::new();
        Self {
            params: Arc::new(RoomParams::new(room)),
            peaks: Arc::default(),
            door,
            running: None,
        }
    }
}

const fn layout(inputs: u32, outputs: u32) -> AudioIOLayout {
    AudioIOLayout {
        main_input_channels: NonZeroU32::new(inputs),
        main_output_channels: NonZeroU32::new(outputs),
        ..AudioIOLayout::const_default()
    }
}

impl Plugin for VelvetRoom {
    const NAME: &'static str = "Velvet Room";
    const AUDIO_IO_LAYOUTS: &'static [AudioIOLayout] = &[layout(2, 2), layout(1, 2), layout(1, 1)];

    type Editor = ui::Editor<RoomView>;

    velvet_kit::suite_items!();

    fn params(&self) -> Arc<dyn Params> {
        self.params.clone()
    }

    fn editor(&mut self, _: AsyncExecutor<Self>) -> Option<Self::Editor> {
        ui::editor(self.view())
    }

    fn filter_state(state: &mut PluginState) {
        RoomParams::filter(state);
    }

    fn activate(
        &mut self,
        layout: &AudioIOLayout,
        config: &BufferConfig,
        _: &mut impl ActivateContext<Self>,
    ) -> bool {
        let count = |channels: Option<NonZeroU32>| channels.map_or(0, |n| n.get() as usize);
        let channels = count(layout.main_output_channels);
        let sample_rate_hz = config.sample_rate.round() as u32;
        if !FitOptions::SAMPLE_RATES_HZ.contains(&sample_rate_hz) {
            return false;
        }
        self.params.room.activate(FitOptions {
            channels,
            ..FitOptions::stereo(sample_rate_hz)
        });
        self.running = Some(Running {
            reverb: Reverb::new(sample_rate_hz, channels),
            spreads_mono: count(layout.main_input_channels) < channels,
            tail: None,
        });
        true
    }

    fn reset(&mut self) {
        if let Some(running) = &mut self.running {
            running.reverb.reset();
        }
    }

    fn process(
        &mut self,
        buffer: &mut Buffer,
        _: &mut AuxiliaryBuffers,
        _: &mut impl ProcessContext<Self>,
    ) -> ProcessStatus {
        let Some(running) = &mut self.running else {
            return ProcessStatus::Normal;
        };
        let (settings, channels) = (self.params.settings(), buffer.as_slice());
        if self.door.serve(&mut running.reverb) {
            running.tail = None;
            self.params.window.repaint();
        }
        if let (true, [left, right]) = (running.spreads_mono, &mut *channels) {
            (right.iter_mut().zip(&**left)).for_each(|(right, left)| *right = *left);
        }
        running.reverb.process(&settings, channels);
        if self.params.window.is_open() && self.peaks.feed(channels) {
            self.params.window.repaint();
        }
        ProcessStatus::Tail(running.tail_frames(&settings))
    }

    fn deactivate(&mut self) {
        self.running = None;
    }
}

impl ClapPlugin for VelvetRoom {
    const CLAP_ID: &'static str = "velvet.room";
    const CLAP_DESCRIPTION: Option<&'static str> =
        Some("A measured room as a light reverb that can be reshaped while it plays");
    const CLAP_MANUAL_URL: Option<&'static str> = None;
    const CLAP_SUPPORT_URL: Option<&'static str> = None;
    const CLAP_FEATURES: &'static [ClapFeature] = &[
        ClapFeature::AudioEffect,
        ClapFeature::Reverb,
        ClapFeature::Stereo,
        ClapFeature::Mono,
    ];

    fn remote_controls(&self, context: &mut impl RemoteControlsContext) {
        let p = &self.params;
        let time = [
            &p.mix,
            &p.predelay,
            &p.decay,
            &p.low_decay,
            &p.high_decay,
            &p.shape,
        ];
        let levels = [&p.mix, &p.early, &p.late, &p.width, &p.gain];
        context.add_section("Room", |section| {
            for (name, params) in [("Time", &time[..]), ("Levels", &levels[..])] {
                section.add_page(name, |page| params.iter().for_each(|p| page.add_param(*p)));
            }
        });
    }
}

impl Vst3Plugin for VelvetRoom {
    const VST3_CLASS_ID: [u8; 16] = *b"VelvetRoomReverb";
    const VST3_SUBCATEGORIES: &'static [Vst3SubCategory] =
        &[Vst3SubCategory::Fx, Vst3SubCategory::Reverb];
}
