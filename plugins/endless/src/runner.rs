//! What both plugins do with the host's calls.

use std::sync::Arc;
use std::time::Instant;

use nice_plug::prelude::*;
use velvet_dsp::sustain::live::{Controls, Engine};

use crate::events::translate;
use crate::monitor::Feed;
use crate::state::State;
use crate::workshop::ThreadedWorkshop;

#[derive(Default)]
pub struct Runner {
    pub state: Arc<State>,
    pub feed: Feed,
    active: Option<Active>,
}

struct Active {
    engine: Engine,
    workshop: ThreadedWorkshop,
    sample_rate_hz: u32,
}

impl Runner {
    /// Fails only if no thread can be started.
    pub fn activate(&mut self, layout: &AudioIOLayout, config: &BufferConfig) -> bool {
        self.deactivate();
        let (shelf, sample_rate_hz) = (self.state.shelf(), config.sample_rate.round() as u32);
        let link = shelf.connect(&self.state.knobs.controls().sound);
        let is_offline = config.process_mode == ProcessMode::Offline;
        let workshop =
            ThreadedWorkshop::new(shelf.clone(), link, self.state.window.clone(), is_offline);
        let engine = Engine::new(
            sample_rate_hz,
            layout.main_output_channels.map_or(0, NonZeroU32::get) as usize,
        );
        self.active = workshop.ok().map(|workshop| Active {
            engine,
            workshop,
            sample_rate_hz,
        });
        self.active.is_some()
    }

    /// Frees the engine and ends its worker. The captures stay on the shelf.
    pub fn deactivate(&mut self) {
        self.active = None;
        self.state.shelf().disconnect();
        self.state.shelf().tidy();
    }

    pub fn reset(&mut self) {
        if let Some(active) = &mut self.active {
            active.engine.reset();
        }
    }

    /// Captures `sidechain` if there is one, and otherwise `main`.
    pub fn process<P: Plugin<SysExMessage = ()>>(
        &mut self,
        controls: &Controls,
        main: &mut Buffer,
        sidechain: Option<&AuxiliaryBuffers>,
        context: &mut impl ProcessContext<P>,
    ) -> ProcessStatus {
        let Some(Active {
            engine,
            workshop,
            sample_rate_hz,
        }) = &mut self.active
        else {
            return ProcessStatus::Normal;
        };
        let (frames, main) = (main.samples(), main.as_slice());
        let sidechain = sidechain
            .map(|aux| both_sides(aux.inputs.first().map_or(&[], Buffer::as_slice_immutable)));
        let is_watched = self.state.window.is_open();
        let shows_input = is_watched && self.feed.input(sidechain.unwrap_or(both_sides(main)));

        workshop
            .pace
            .begin_block(frames as f64 / f64::from(*sample_rate_hz), Instant::now());
        workshop.link.deliver(engine);
        engine.steer(controls, workshop);
        let mut done = 0;
        while let Some(event) = context.next_event() {
            let at = (event.timing() as usize).clamp(done, frames);
            engine.process(main, sidechain, done..at, workshop);
            translate(event).for_each(|event| engine.handle(event));
            done = at;
        }
        engine.process(main, sidechain, done..frames, workshop);

        if is_watched
            && (self.feed.output(both_sides(main), engine, *sample_rate_hz) || shows_input)
        {
            self.state.window.repaint();
        }
        // A plugin that slept through a silence would take what came before it for the present.
        ProcessStatus::KeepAlive
    }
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
            $crate::state::State::filter(state);
        }

        fn activate(
            &mut self,
            layout: &AudioIOLayout,
            config: &BufferConfig,
            _: &mut impl ActivateContext<Self>,
        ) -> bool {
            self.runner.activate(layout, config)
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
