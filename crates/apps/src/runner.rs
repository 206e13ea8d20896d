//! Plays a plugin in blocks of any length.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use anyhow::{Context, Result, ensure};
use nice_plug::context::process::SendEventError;
use nice_plug::prelude::*;

use crate::options::Options;

/// A device's longer blocks are played in pieces.
pub const BLOCK_FRAMES: usize = 512;
const MOST_EVENTS: usize = 2_048;

/// Left and right.
pub type Frame = [f32; 2];

/// Only the audio thread takes this while a device runs, so it never waits.
pub type SharedRunner = Arc<Mutex<Box<dyn Play>>>;

/// A plugin, whichever it is.
pub trait Play: Send {
    /// Call it only while no device runs.
    fn activate(&mut self, sample_rate_hz: u32) -> Result<()>;

    /// Queues a MIDI message for this frame of the next block.
    fn send(&mut self, frame: usize, message: &[u8]);

    /// It runs on from block to block, unless a device sets it.
    fn transport(&mut self) -> &mut Transport;

    /// Replaces up to [`BLOCK_FRAMES`] of input with output. An empty `sidechain` is silent.
    fn process(&mut self, main: &mut [Frame], sidechain: &[Frame]);
}

pub struct Runner<P: Plugin> {
    plugin: P,
    layout: AudioIOLayout,
    active_hz: Option<u32>,
    host: Host<P>,
    main: Bus,
    sidechain: Bus,
}

impl<P: Plugin> Runner<P> {
    pub fn shared(plugin: P, options: &Options) -> Result<SharedRunner> {
        let layouts = P::AUDIO_IO_LAYOUTS;
        let number = options.audio_layout.parse::<usize>().ok();
        let layout = number.and_then(|number| layouts.get(number.checked_sub(1)?));
        let layout = *layout.with_context(|| {
            let line =
                |(layout, number): (&AudioIOLayout, u32)| format!("\n{number}: {}", layout.name());
            let lines: String = layouts.iter().zip(1..).map(line).collect();
            format!("--audio-layout is one of these:{lines}")
        })?;
        let mut transport = Transport::new(0.0);
        transport.playing = true;
        transport.tempo = Some(options.tempo);
        transport.time_sig_numerator = Some(options.timesig_num);
        transport.time_sig_denominator = Some(options.timesig_denom);
        let events = VecDeque::with_capacity(MOST_EVENTS);
        Ok(Arc::new(Mutex::new(Box::new(Self {
            plugin,
            layout,
            active_hz: None,
            host: Host { transport, events },
            main: Bus::new(layout.main_output_channels),
            sidechain: Bus::new(layout.aux_input_ports.first().copied()),
        }))))
    }
}

impl<P: Plugin> Play for Runner<P> {
    fn activate(&mut self, sample_rate_hz: u32) -> Result<()> {
        // A change of device at the same rate leaves a held sound as it is.
        match self.active_hz {
            Some(rate_hz) if rate_hz == sample_rate_hz => return Ok(()),
            Some(_) => self.plugin.deactivate(),
            None => {}
        }
        let config = BufferConfig {
            sample_rate: sample_rate_hz as f32,
            min_buffer_size: None,
            max_buffer_size: BLOCK_FRAMES as u32,
            process_mode: ProcessMode::Realtime,
        };
        let is_active = self.plugin.activate(&self.layout, &config, &mut self.host);
        self.active_hz = is_active.then_some(sample_rate_hz);
        ensure!(is_active, "{} cannot run at {sample_rate_hz} Hz", P::NAME);
        self.plugin.reset();
        self.host.transport.sample_rate = config.sample_rate;
        self.host.transport.pos_samples = Some(0);
        Ok(())
    }

    fn send(&mut self, frame: usize, message: &[u8]) {
        let has_room = P::MIDI_INPUT != MidiConfig::None && self.host.events.len() < MOST_EVENTS;
        let event = NoteEvent::from_midi(frame as u32, message).ok();
        self.host.events.extend(event.filter(|_| has_room));
    }

    fn transport(&mut self) -> &mut Transport {
        &mut self.host.transport
    }

    #[expect(
        unsafe_code,
        reason = "the framework's buffers borrow for as long as they live"
    )]
    fn process(&mut self, main: &mut [Frame], sidechain: &[Frame]) {
        let frames = main.len();
        let sidechain = self.sidechain.lend(sidechain, frames);
        // SAFETY: this only shortens the lifetime that the buffer names, and the plugin keeps nothing.
        let sidechain = unsafe { &mut *std::ptr::from_mut(sidechain).cast::<Buffer>() };
        let mut aux = AuxiliaryBuffers {
            inputs: &mut std::slice::from_mut(sidechain)
                [..self.layout.aux_input_ports.len().min(1)],
            outputs: &mut [],
        };
        let buffer = self.main.lend(main, frames);
        self.plugin.process(buffer, &mut aux, &mut self.host);
        let channels = buffer.as_slice_immutable();
        for (index, frame) in main.iter_mut().enumerate() {
            *frame = [0, channels.len() - 1].map(|side| channels[side][index]);
        }
        self.host.events.clear();
        let position = &mut self.host.transport.pos_samples;
        *position = position.map(|position| position + frames as i64);
    }
}

/// One or two channels, as the framework wants them.
struct Bus {
    // Declared first, since it points into the samples.
    buffer: Buffer<'static>,
    channels: Vec<[f32; BLOCK_FRAMES]>,
}

impl Bus {
    fn new(channel_count: Option<NonZeroU32>) -> Self {
        let mut bus = Self {
            buffer: Buffer::default(),
            channels: vec![[0.0; BLOCK_FRAMES]; channel_count.map_or(1, NonZeroU32::get) as usize],
        };
        // The buffer allocates now, and not on the audio thread.
        bus.lend(&[], 0);
        bus
    }

    /// A buffer of `frames` that starts with `input`.
    #[expect(
        unsafe_code,
        reason = "the framework's buffers borrow for as long as they live"
    )]
    fn lend(&mut self, input: &[Frame], frames: usize) -> &mut Buffer<'static> {
        let is_mono = self.channels.len() == 1;
        let channels = self.channels.iter_mut().enumerate().map(|(side, channel)| {
            let channel = &mut channel[..frames];
            channel.fill(0.0);
            for (sample, frame) in channel.iter_mut().zip(input) {
                *sample = if is_mono {
                    frame[0].midpoint(frame[1])
                } else {
                    frame[side]
                };
            }
            // SAFETY: the samples outlive the buffer, and are reached only through it until the next call.
            unsafe { &mut *std::ptr::from_mut(channel) }
        });
        // SAFETY: every slice has `frames` samples.
        unsafe {
            self.buffer.set_slices(frames, |slices| {
                slices.clear();
                slices.extend(channels);
            });
        }
        &mut self.buffer
    }
}

/// What a plugin may ask of its host. Velvet's have no tasks, and send no events.
struct Host<P: Plugin> {
    transport: Transport,
    events: VecDeque<PluginNoteEvent<P>>,
}

impl<P: Plugin> ActivateContext<P> for Host<P> {
    fn plugin_api(&self) -> PluginApi {
        PluginApi::Standalone
    }
    fn execute(&self, _: P::BackgroundTask) {}
    fn set_latency_samples(&self, _: u32) {}
    fn set_current_voice_capacity(&self, _: u32) {}
}

impl<P: Plugin> ProcessContext<P> for Host<P> {
    fn plugin_api(&self) -> PluginApi {
        PluginApi::Standalone
    }
    fn transport(&self) -> &Transport {
        &self.transport
    }
    fn next_event(&mut self) -> Option<PluginNoteEvent<P>> {
        self.events.pop_front()
    }
    fn try_send_event(
        &mut self,
        event: PluginNoteEvent<P>,
    ) -> Result<(), (PluginNoteEvent<P>, SendEventError)> {
        Err((event, SendEventError::HostBufferFull))
    }
    fn execute_background(&self, _: P::BackgroundTask) {}
    fn execute_gui(&self, _: P::BackgroundTask) {}
    fn set_latency_samples(&self, _: u32) {}
    fn request_restart(&self) {}
    fn set_current_voice_capacity(&self, _: u32) {}
}
