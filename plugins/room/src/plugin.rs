//! What hosts see.

use std::sync::Arc;

use nice_plug::prelude::*;
use velvet_dsp::Processor;
use velvet_dsp::room::parameters::*;
use velvet_dsp::room::{EngineChoice, FitOptions, Room};
use velvet_kit::ui::{self, Peaks};
use velvet_kit::worker::Worker;

use crate::editor::RoomView;
use crate::params::RoomParams;
use crate::store::{RoomReceiver, RoomStore};

/// The reverb plugin.
pub struct VelvetRoom {
    params: Arc<RoomParams>,
    peaks: Arc<Peaks>,
    receiver: RoomReceiver,
    /// Nothing while the plugin is not active.
    running: Option<Running>,
}

struct Running {
    room: Room,
    /// One input channel feeds two outputs.
    spreads_mono: bool,
    is_offline: bool,
    worker: Worker<RoomStore>,
    /// What the worker was last asked for, and how often it has been asked.
    engine: EngineChoice,
    requests: u64,
}

impl Running {
    /// Has the room fitted again when Engine moves. A bounce waits for that.
    fn follow_engine(&mut self, is_block_offline: bool) {
        let engine = EngineChoice::from(self.room.values());
        if std::mem::replace(&mut self.engine, engine) != engine {
            self.requests += 1;
            self.worker.submit(self.requests);
            if self.is_offline || is_block_offline {
                (self.worker).wait(|&done| (done == self.requests).then_some(()));
            }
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
        let (params, receiver) = RoomParams::new();
        Self {
            params: Arc::new(params),
            peaks: Arc::default(),
            receiver,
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
        if !FitOptions::PLAYABLE_RATES_HZ.contains(&sample_rate_hz) {
            return false;
        }
        self.params.room.activate(FitOptions {
            channels,
            ..FitOptions::stereo(sample_rate_hz)
        });
        let Ok(worker) = Worker::spawn("velvet-room", self.params.room.clone()) else {
            return false;
        };
        worker.report_to(self.params.window.clone());
        self.running = Some(Running {
            room: Room::new(sample_rate_hz, channels),
            spreads_mono: count(layout.main_input_channels) < channels,
            is_offline: config.process_mode == ProcessMode::Offline,
            worker,
            engine: EngineChoice::from(&self.params.knobs.values()),
            requests: 0,
        });
        true
    }

    fn reset(&mut self) {
        if let Some(running) = &mut self.running {
            running.room.reset();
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
        let channels = buffer.as_slice();
        self.params.knobs.apply_to(&mut running.room);
        running.follow_engine(self.params.window.is_block_offline());
        let room = &mut running.room;
        room.set_frame_gains_db(self.params.frames.db());
        if self.receiver.serve(room) {
            self.params.window.repaint();
        }
        if let (true, [left, right]) = (running.spreads_mono, &mut *channels) {
            (right.iter_mut().zip(&**left)).for_each(|(right, left)| *right = *left);
        }
        room.process(channels);
        if self.params.window.is_open() && self.peaks.feed(channels) {
            self.params.window.repaint();
        }
        ProcessStatus::Tail(room.tail_frames().unwrap_or(0) as u32)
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
        let knobs = &self.params.knobs;
        context.add_section("Room", |section| {
            let time = [MIX, PREDELAY, DECAY, LOW_DECAY, HIGH_DECAY, SHAPE];
            knobs.add_page(section, "Time", &time);
            knobs.add_page(
                section,
                "Levels",
                &[MIX, EARLY, LATE, WIDTH, GAIN, LOW_CUT, HIGH_CUT],
            );
        });
    }
}

impl Vst3Plugin for VelvetRoom {
    const VST3_CLASS_ID: [u8; 16] = *b"VelvetRoomReverb";
    const VST3_SUBCATEGORIES: &'static [Vst3SubCategory] =
        &[Vst3SubCategory::Fx, Vst3SubCategory::Reverb];
}
