//! Running a plugin's audio side beside its editor.

#![expect(unsafe_code, reason = "a host lends its buffers as raw slices")]

use std::collections::VecDeque;

use nice_plug::context::process::SendEventError;
use nice_plug::prelude::*;

use super::Rig;
use crate::ui::View;
use crate::ui::canvas::FRAME;

/// An activated plugin, in the first of its layouts.
pub struct Player<P: Plugin> {
    /// The plugin.
    pub plugin: P,
    context: Context<P>,
}

struct Context<P: Plugin> {
    transport: Transport,
    events: VecDeque<PluginNoteEvent<P>>,
}

impl<P: Plugin> Player<P> {
    /// The rate that it runs at.
    pub const SAMPLE_RATE_HZ: u32 = 48_000;
    const BLOCK: usize = Self::SAMPLE_RATE_HZ as usize * FRAME.as_millis() as usize / 1_000;

    /// Activates `plugin` for offline rendering, so that results do not depend on the machine.
    pub fn new(plugin: P) -> Self {
        let context = Context {
            transport: Transport::new(Self::SAMPLE_RATE_HZ as f32),
            events: VecDeque::new(),
        };
        let mut player = Self { plugin, context };
        player.activate();
        player
    }

    /// Deactivates and activates the plugin, as hosts do before an export.
    pub fn reactivate(&mut self) {
        self.plugin.deactivate();
        self.activate();
    }

    fn activate(&mut self) {
        let config = BufferConfig {
            sample_rate: Self::SAMPLE_RATE_HZ as f32,
            min_buffer_size: None,
            max_buffer_size: Self::BLOCK as u32,
            process_mode: ProcessMode::Offline,
        };
        assert!((self.plugin).activate(&P::AUDIO_IO_LAYOUTS[0], &config, &mut self.context));
        self.plugin.reset();
    }

    /// What the plugin is told of the transport. It does not move by itself.
    pub fn transport(&mut self) -> &mut Transport {
        &mut self.context.transport
    }

    /// Queues an event for the next block.
    pub fn send(&mut self, event: PluginNoteEvent<P>) {
        self.context.events.push_back(event);
    }

    /// Plays `input` into both sides of the main input and of the sidechain, and returns the left
    /// output. It draws a frame after every `blocks_per_frame` blocks of 25 ms, and at the end.
    pub fn play(
        &mut self,
        rig: &mut Rig<impl View>,
        input: &[f32],
        blocks_per_frame: usize,
    ) -> Vec<f32> {
        let mut output = Vec::new();
        for stretch in input.chunks(Self::BLOCK * blocks_per_frame) {
            for block in stretch.chunks(Self::BLOCK) {
                output.extend(self.process(block));
                rig.now_s += FRAME.as_secs_f64();
            }
            rig.now_s -= FRAME.as_secs_f64();
            rig.frame();
        }
        output
    }

    /// Plays one block in the same way, and draws no frame.
    pub fn process(&mut self, input: &[f32]) -> Vec<f32> {
        let layout = P::AUDIO_IO_LAYOUTS[0];
        let copies = |count: NonZeroU32| vec![input.to_vec(); count.get() as usize];
        let mut main = layout.main_output_channels.map(copies).unwrap_or_default();
        let mut sides: Vec<_> = layout.aux_input_ports.iter().copied().map(copies).collect();
        let mut inputs: Vec<_> = sides.iter_mut().map(|side| lend(side)).collect();
        let mut aux = AuxiliaryBuffers {
            inputs: &mut inputs,
            outputs: &mut [],
        };
        self.plugin
            .process(&mut lend(&mut main), &mut aux, &mut self.context);
        main.swap_remove(0)
    }
}

fn lend(channels: &mut [Vec<f32>]) -> Buffer<'_> {
    let (mut buffer, frames) = (Buffer::default(), channels[0].len());
    // SAFETY: the slices have `frames` samples each, and are borrowed for the buffer's life.
    unsafe {
        buffer.set_slices(frames, |slices| {
            slices.extend(channels.iter_mut().map(Vec::as_mut_slice))
        })
    };
    buffer
}

impl<P: Plugin> ActivateContext<P> for Context<P> {
    fn plugin_api(&self) -> PluginApi {
        PluginApi::Clap
    }
    fn execute(&self, _: P::BackgroundTask) {}
    fn set_latency_samples(&self, _: u32) {}
    fn set_current_voice_capacity(&self, _: u32) {}
}

impl<P: Plugin> ProcessContext<P> for Context<P> {
    fn plugin_api(&self) -> PluginApi {
        PluginApi::Clap
    }
    fn transport(&self) -> &Transport {
        &self.transport
    }
    fn next_event(&mut self) -> Option<PluginNoteEvent<P>> {
        self.events.pop_front()
    }
    fn try_send_event(
        &mut self,
        _: PluginNoteEvent<P>,
    ) -> Result<(), (PluginNoteEvent<P>, SendEventError)> {
        Ok(())
    }
    fn execute_background(&self, _: P::BackgroundTask) {}
    fn execute_gui(&self, _: P::BackgroundTask) {}
    fn set_latency_samples(&self, _: u32) {}
    fn request_restart(&self) {}
    fn set_current_voice_capacity(&self, _: u32) {}
}
