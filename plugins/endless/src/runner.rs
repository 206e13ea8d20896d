//! What both plugins do with the host's calls.

use std::error::Error;
use std::sync::Arc;

use nice_plug::prelude::*;
use velvet_dsp::Processor;
use velvet_dsp::live::{AnalysisWorker, Capacity, Endless};
use velvet_dsp::parameter::{Parameter, Table};
use velvet_dsp::processor::Event;
use velvet_dsp::sustain::parameters::*;
use velvet_kit::plugin::{SidechainPins, process_between_events};
use velvet_kit::worker::ThreadedAnalysis;

use crate::events::translate;
use crate::monitor::Feed;
use crate::state::State;
use crate::transport::{self, Motion, Playhead};

pub struct Runner {
    pub state: Arc<State>,
    pub feed: Feed,
    active: Option<Active>,
}

struct Active {
    endless: Endless<ThreadedAnalysis>,
    sample_rate_hz: u32,
    pins: SidechainPins,
    playhead: Playhead,
    /// Whether no frame has been processed since activation or a reset.
    is_restarting: bool,
    /// Whether the host has said of the last block, or at activation, that it bounces.
    is_bouncing: bool,
}

impl Runner {
    /// The host is not offered the parameters that are `hidden`.
    pub fn new(hidden: Table) -> Self {
        Self {
            state: Arc::new(State::new(hidden)),
            feed: Feed::default(),
            active: None,
        }
    }

    /// Pages of eight for a controller.
    pub fn remote_controls(&self, context: &mut impl RemoteControlsContext) {
        const PAGES: [(&str, [&Parameter; 8]); 9] = [
            (
                "Freeze",
                [
                    FREEZE, METHOD, LENGTH, POSITION, DENSITY, MOTION, PITCH, GAIN,
                ],
            ),
            (
                "Shape",
                [
                    ATTACK, RELEASE, LOW_CUT, HIGH_CUT, WIDTH, FORMANT, ORDER, SEED,
                ],
            ),
            (
                "Play",
                [PLAY, ROOT, AUTO, THRESHOLD, GLIDE, LAYERS, ATTACK, RELEASE],
            ),
            (
                "Capture",
                [
                    FREEZE, SLOT, LOCK, SNAP, VIBRATO, PRECISE, BEND_RANGE, LIMIT,
                ],
            ),
            (
                "Texture",
                [
                    FREEZE,
                    METHOD,
                    REGION_START,
                    REGION_END,
                    VARIETY,
                    SHORTEST_EVENT,
                    STRAYS,
                    GAIN,
                ],
            ),
            (
                "Stage",
                [CAPTURE, FREEZE, SLOT, GLIDE, DUCK, SYNC, PULSE, PEDAL],
            ),
            (
                "Song",
                [
                    CAPTURE,
                    SLOT,
                    LOCK,
                    SYNC,
                    GLIDE,
                    GLISS,
                    STOP_WITH_HOST,
                    CONTROLLERS,
                ],
            ),
            (
                "Life",
                [
                    LIFE,
                    DRIFT,
                    DRIFT_TIME,
                    TILT,
                    RESTORE,
                    OCTAVE_UP,
                    OCTAVE_DOWN,
                    FADE,
                ],
            ),
            (
                "Character",
                [
                    FRESH, INTENSITY, EVENTS, VARIETY, TRACKING, PRECISE, MOTION, VIBRATO,
                ],
            ),
        ];
        context.add_section("Endless", |section| {
            for (name, page) in PAGES {
                self.state.knobs.add_page(section, name, &page);
            }
        });
    }

    /// Fails if the system refuses the memory or a thread, and the editor then says so.
    pub fn activate(&mut self, layout: &AudioIOLayout, config: &BufferConfig) -> bool {
        self.deactivate();
        match self.start(layout, config) {
            Ok(active) => self.active = Some(active),
            Err(cause) => (self.state.window).complain(format!("Endless cannot start: {cause}")),
        }
        self.active.is_some()
    }

    fn start(
        &self,
        layout: &AudioIOLayout,
        config: &BufferConfig,
    ) -> Result<Active, Box<dyn Error>> {
        let (rate_hz, capacity) = (config.sample_rate.round() as u32, Capacity::FULL);
        let is_offline = config.process_mode == ProcessMode::Offline;
        let worker =
            capacity.reserve(rate_hz, || ThreadedAnalysis::new(&self.state, is_offline))??;
        let channel_count = layout.main_output_channels.map_or(0, NonZeroU32::get) as usize;
        let values = self.state.knobs.values();
        // With no Source to choose and no main input, these hold for good.
        let values = values.with(SOURCE, Input::Sidechain).with(DRY, DRY.min);
        Ok(Active {
            endless: Endless::with_capacity(rate_hz, channel_count, worker, values, capacity)?,
            sample_rate_hz: rate_hz,
            pins: SidechainPins::default(),
            playhead: Playhead::default(),
            is_restarting: true,
            is_bouncing: is_offline,
        })
    }

    /// Frees the engine and ends its worker. The captures stay.
    pub fn deactivate(&mut self) {
        self.active = None;
        self.state.shared().disconnect();
        self.state.shared().tidy();
    }

    pub fn reset(&mut self) {
        if let Some(active) = &mut self.active {
            active.endless.reset();
            active.is_restarting = true;
        }
    }

    pub fn process<P: Plugin<SysExMessage = ()>>(
        &mut self,
        main: &mut Buffer,
        aux: &mut AuxiliaryBuffers,
        context: &mut impl ProcessContext<P>,
    ) -> ProcessStatus {
        let Some(Active {
            endless,
            sample_rate_hz,
            pins,
            playhead,
            is_restarting,
            is_bouncing,
        }) = &mut self.active
        else {
            return ProcessStatus::Normal;
        };
        pins.fill(aux);
        // Ardour starts an export with no reset, and nothing that was played before may reach it.
        let was_bouncing = std::mem::replace(is_bouncing, endless.worker.is_offline());
        if *is_bouncing && !was_bouncing {
            endless.reset();
            *is_restarting = true;
        }
        let (transport, frames) = (context.transport(), main.samples());
        match playhead.follow(transport, frames) {
            Motion::Wrap if !*is_restarting => endless.wrap(frames),
            Motion::Steady if !*is_restarting => {}
            _ => endless.locate(frames),
        }
        *is_restarting &= frames == 0;
        endless.handle(Event::Transport(transport::translate(transport)));
        self.feed.transport(transport);
        follow_state(endless, &self.state, frames);
        if self.feed.take_let_go() {
            endless.handle(Event::LetGo);
        }

        let input = match endless.values().is_on(SOURCE) {
            true => aux
                .inputs
                .first()
                .map_or(&[][..], Buffer::as_slice_immutable),
            false => main.as_slice_immutable(),
        };
        let is_watched = self.state.window.is_open();
        let shows_input = is_watched && self.feed.input(both_sides(input));
        (self.feed.key_events(is_watched)).for_each(|event| endless.handle(Event::Note(event)));
        process_between_events(endless, main, aux, context, |endless, event| {
            translate(event).for_each(|event| endless.handle(event));
        });
        let output = both_sides(main.as_slice_immutable());
        if is_watched
            && (self.feed.output(output, endless.engine(), *sample_rate_hz) || shows_input)
        {
            self.state.window.repaint();
        }
        // A plugin that slept through a silence would take what came before it for the present.
        ProcessStatus::KeepAlive
    }
}

/// A project's parameters wait for its captures, or its Freeze would be taken for a press.
fn follow_state(endless: &mut Endless<ThreadedAnalysis>, state: &State, block_frames: usize) {
    let before = *endless.values();
    state.knobs.apply_to(endless);
    if state.is_loading() {
        return endless.set_all(&before);
    }
    ThreadedAnalysis::deliver_edits(endless, block_frames);
    endless.set_slot_gains(state.labels.gains());
}

/// Mono feeds both sides, and no channels feed neither.
fn both_sides<'a>(channels: &'a [&mut [f32]]) -> [&'a [f32]; 2] {
    let side = |index: usize| {
        channels
            .get(index)
            .or(channels.first())
            .map_or(&[][..], |channel| &**channel)
    };
    [side(0), side(1)]
}

/// The parts of `Plugin` in which Endless and Endless FX do not differ.
macro_rules! shared_plugin_items {
    () => {
        velvet_kit::suite_items!();

        const MIDI_INPUT: MidiConfig = MidiConfig::MidiCCs;

        type Editor = velvet_kit::ui::Editor<$crate::editor::EndlessView>;

        fn editor(&mut self, _: AsyncExecutor<Self>) -> Option<Self::Editor> {
            velvet_kit::ui::editor(self.view())
        }

        fn filter_state(state: &mut PluginState) {
            $crate::state::State::filter(state, HIDDEN);
        }

        fn activate(
            &mut self,
            layout: &AudioIOLayout,
            config: &BufferConfig,
            _: &mut impl ActivateContext<Self>,
        ) -> bool {
            self.runner.activate(layout, config)
        }

        fn params(&self) -> Arc<dyn Params> {
            self.runner.state.clone()
        }

        fn process(
            &mut self,
            main: &mut Buffer,
            aux: &mut AuxiliaryBuffers,
            context: &mut impl ProcessContext<Self>,
        ) -> ProcessStatus {
            self.runner.process(main, aux, context)
        }

        fn reset(&mut self) {
            self.runner.reset();
        }

        fn deactivate(&mut self) {
            self.runner.deactivate();
        }
    };
}

pub(crate) use shared_plugin_items;
